#include "codec/msrp/frame.h"
#include "conformance/script/loader.h"

enum {
    HIGHEST_STATUS = 999,
    LARGEST_CHUNK = 64 * 1024 * 1024,
};

static bool load_header(struct loader *loader, struct span line, unsigned flags,
                        struct header *header)
{
    header->absent = slice_starts(line.text, "!");
    line = span_trim(span_skip(line, header->absent));
    struct slice value = line.text;
    header->name = slice_cut(&value, ':');
    if (header->name.len == 0 || !slice_is_word(header->name, "-_.") ||
        (value.ptr == NULL && !header->absent))
        return FAIL_AT(loader->error, line.place, "expected \"Header: value\" or \"!Header\"");
    return value.ptr == NULL ||
           template_parse(&loader->scope, span_trim(span_skip(line, header->name.len + 1)), flags,
                          &header->value, loader->error);
}

static bool load_headers(struct loader *loader, struct statement *statement, unsigned flags,
                         struct content *content)
{
    struct span *block = &statement->block;
    for (; block->text.len > 0; *block = span_trim(*block)) {
        const size_t length =
            slice_cut(&(struct slice){block->text.ptr, block->text.len}, '\n').len;
        content->headers = arena_extend(&loader->script->arena, content->headers,
                                        content->header_count, sizeof *content->headers);
        if (!load_header(loader, span_head(*block, length), flags,
                         &content->headers[content->header_count++]))
            return false;
        *block = span_skip(*block, length);
    }
    return true;
}

/* A type, which has a slash or a template in it, and a body. Either may be left out. */
static bool load_content(struct loader *loader, struct statement *statement, unsigned flags,
                         struct content *content)
{
    const struct slice word =
        span_next_word(&(struct span){statement->words.text, statement->words.place}).text;
    if (!slice_starts(word, "\"") && (slice_has(word, '/') || slice_has(word, '{')) &&
        !load_template(loader, statement, flags, "a type", &content->type))
        return false;
    return load_data(loader, &statement->words, flags, &content->body);
}

static bool load_flag(struct loader *loader, struct statement *statement, char *flag)
{
    if (span_take(&statement->words, "last"))
        *flag = MSRP_LAST;
    else if (span_take(&statement->words, "more"))
        *flag = MSRP_MORE;
    else if (span_take(&statement->words, "abort"))
        *flag = MSRP_ABORT;
    else
        return load_expected(loader, statement, "last, more or abort");
    return true;
}

static bool load_drip(struct loader *loader, struct statement *statement, struct step *step)
{
    return load_number(loader, statement, 1, UINT16_MAX, "a count of octets", &step->drip);
}

static bool load_send(struct loader *loader, struct statement *statement, struct step *step)
{
    struct span *words = &statement->words;
    bool ok = load_content(loader, statement, 0, &step->content);
    while (ok && load_has_more(statement)) {
        if (span_take(words, "chunks"))
            ok = load_number(loader, statement, 1, LARGEST_CHUNK, "a size", &step->chunk_size);
        else if (span_take(words, "flag"))
            ok = load_flag(loader, statement, &step->content.flag);
        else if (span_take(words, "drip"))
            ok = load_drip(loader, statement, step);
        else if (span_take(words, "as") && load_has_more(statement))
            step->name = span_next_word(words).text;
        else
            ok = load_expected(loader, statement,
                               "a type, a body in quotes, chunks, flag, drip or as");
    }
    load_define_label(loader, step->party, step->name);
    return ok && load_headers(loader, statement, 0, &step->content);
}

static bool load_status(struct loader *loader, struct statement *statement, struct step *step)
{
    return load_number(loader, statement, 1, HIGHEST_STATUS, "a status", &step->number);
}

bool load_msrp_step(struct loader *loader, struct statement *statement, struct step *step)
{
    static const char *const verbs[] = {
        [STEP_RAW] = "raw",         [STEP_REPEAT] = "repeat",  [STEP_CONNECT] = "connect",
        [STEP_LISTEN] = "listen",   [STEP_TO] = "to",          [STEP_SEND] = "send",
        [STEP_ANSWERS] = "answers", [STEP_RESPOND] = "answer", [STEP_REPORTS] = "reports",
        [STEP_REPORT] = "report",   [STEP_CLOSE] = "close",    [STEP_RESET] = "reset",
        [STEP_TRY] = "try",         [STEP_FROM] = "from",      [STEP_TRUSTS] = "trusts",
        [STEP_STALL] = "stall",     [STEP_RESUME] = "resume",  [STEP_REFUSE] = "refuse",
    };
    struct span *words = &statement->words;
    step->kind = 0;
    while (step->kind < COUNT_OF(verbs) &&
           (verbs[step->kind] == NULL || !span_take(words, verbs[step->kind])))
        step->kind++;
    switch (step->kind) {
    case STEP_RAW:
        load_define_label(loader, step->party, SLICE_NONE);
        return (!span_take(words, "drip") || load_drip(loader, statement, step)) &&
               load_raw(loader, statement, &step->text);
    case STEP_CONNECT:
    case STEP_TRY:
    case STEP_TO:
    case STEP_FROM:
        return load_template(loader, statement, 0, "an MSRP path", &step->text);
    case STEP_TRUSTS:
        return load_template(loader, statement, 0, "a fingerprint", &step->text);
    case STEP_SEND:
        return load_send(loader, statement, step);
    case STEP_ANSWERS:
    case STEP_REPORTS:
        return span_take(words, "nothing") || load_status(loader, statement, step);
    case STEP_RESPOND:
        return load_status(loader, statement, step);
    case STEP_REPORT:
        return load_status(loader, statement, step) &&
               load_headers(loader, statement, 0, &step->content);
    case STEP_REPEAT:
    case STEP_LISTEN:
    case STEP_REFUSE:
    case STEP_STALL:
    case STEP_RESUME:
    case STEP_CLOSE:
    case STEP_RESET:
        return true;
    default:
        return load_expected(
            loader, statement,
            "connect, try, listen, to, from, trusts, send, expect, answers, answer, reports, "
            "report, raw, repeat, stall, resume, refuse, close or reset");
    }
}

bool load_msrp_expectation(struct loader *loader, struct statement *statement,
                           struct expectation *expectation)
{
    static const char *const kinds[ARRIVAL_KIND_COUNT] = {
        [ARRIVAL_RESPONSE] = "response",     [ARRIVAL_REPORT] = "report", [ARRIVAL_CHUNK] = "chunk",
        [ARRIVAL_MESSAGE] = "message",       [ARRIVAL_ABORT] = "abort",   [ARRIVAL_CLOSE] = "close",
        [ARRIVAL_CONNECTION] = "connection",
    };
    struct span *words = &statement->words;
    struct content *content = &expectation->content;
    enum arrival_kind kind = 0;
    while (kind < ARRIVAL_KIND_COUNT && (kinds[kind] == NULL || !span_take(words, kinds[kind])))
        kind++;
    expectation->kind = kind < ARRIVAL_KIND_COUNT ? kind : ARRIVAL_RESPONSE;
    if (kind == ARRIVAL_CONNECTION || kind == ARRIVAL_CLOSE)
        return true;
    if (expectation->kind == ARRIVAL_RESPONSE || kind == ARRIVAL_REPORT) {
        if (!load_codes(loader, statement, expectation))
            return false;
        if (kind == ARRIVAL_KIND_COUNT && expectation->codes.len == 0)
            return load_expected(loader, statement,
                                 "a status, response, report, message, chunk, abort, connection, "
                                 "close, nothing or no");
        if (!load_label_use(loader, statement, expectation))
            return false;
    } else if (!load_content(loader, statement, TEMPLATE_HOLES, content) ||
               (kind == ARRIVAL_CHUNK && span_take(words, "flag") &&
                !load_flag(loader, statement, &content->flag))) {
        return false;
    }
    return load_headers(loader, statement, TEMPLATE_HOLES, content);
}
