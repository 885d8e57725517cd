#include "codec/msrp/frame.h"

#include "codec/msrp/uri.h"
#include "util/utf8.h"

/* Twice what the grammar allows: real stacks use UUIDs. */
enum {
    MAX_ID_LENGTH = 64
};

bool msrp_is_token(struct slice text)
{
    return text.len > 0 && slice_is_word(text, "!#$%&'*+-.^_`{|}~");
}

bool msrp_type_is(struct slice content_type, const char *type)
{
    return slice_is_nocase(slice_trim(slice_cut(&content_type, ';')), type);
}

static bool is_id(struct slice text)
{
    return text.len > 0 && text.len <= MAX_ID_LENGTH && slice_is_word(text, ".-+%=_@:/");
}

static bool parse_status(struct slice text, uint16_t *status)
{
    uint64_t number = 0;
    if (text.len != 3 || !slice_to_unsigned(text, 10, UINT16_MAX, &number))
        return false;
    *status = number & UINT16_MAX;
    return true;
}

bool msrp_parse_start_line(struct slice line, struct msrp_head *head)
{
    *head = (struct msrp_head){.range = {1, MSRP_UNKNOWN, MSRP_UNKNOWN}};
    if (!slice_is(slice_cut(&line, ' '), "MSRP"))
        return false;
    head->transaction_id = slice_cut(&line, ' ');
    const struct slice word = slice_cut(&line, ' ');
    if (!is_id(head->transaction_id) || word.len == 0)
        return false;
    if (parse_status(word, &head->status)) {
        head->comment = line;
        return true;
    }
    head->method = word;
    head->kind = MSRP_OTHER_METHOD;
    if (slice_is(word, "SEND"))
        head->kind = MSRP_SEND;
    else if (slice_is(word, "REPORT"))
        head->kind = MSRP_REPORT;
    return slice_is_word(word, "") && slice_trim(line).len == 0;
}

static bool parse_position(struct slice text, bool may_be_unknown, uint64_t *position)
{
    *position = MSRP_UNKNOWN;
    return (may_be_unknown && slice_is(text, "*")) ||
           slice_to_unsigned(text, 10, INT64_MAX, position);
}

static bool read_range(struct msrp_head *head, struct slice value)
{
    struct msrp_range range;
    if (!parse_position(slice_cut(&value, '-'), false, &range.start) ||
        !parse_position(slice_cut(&value, '/'), true, &range.end) ||
        !parse_position(value, true, &range.total))
        return false;
    /* RFC 4975 7.1.1: an empty chunk ends just before it starts, as in 1-0/0. */
    if (range.start == 0 || range.end < range.start - 1 || range.total < range.start - 1 ||
        (range.end != MSRP_UNKNOWN && range.end > range.total))
        return false;
    head->range = range;
    return true;
}

static bool read_to_path(struct msrp_head *head, struct slice value)
{
    head->to_path = value;
    return true;
}

static bool read_from_path(struct msrp_head *head, struct slice value)
{
    head->from_path = value;
    return true;
}

static bool read_message_id(struct msrp_head *head, struct slice value)
{
    head->message_id = value;
    return is_id(value);
}

static bool read_content_type(struct msrp_head *head, struct slice value)
{
    /* The flows of TS 24.247 put it in quotes. */
    if (value.len >= 2 && value.ptr[0] == '"' && value.ptr[value.len - 1] == '"')
        value = slice_of(value.ptr + 1, value.len - 2);
    head->content_type = value;
    struct slice subtype = slice_trim(slice_cut(&value, ';'));
    const struct slice type = slice_cut(&subtype, '/');
    return msrp_is_token(type) && msrp_is_token(subtype);
}

static bool read_success_report(struct msrp_head *head, struct slice value)
{
    head->success_report = slice_is_nocase(value, "yes");
    return head->success_report || slice_is_nocase(value, "no");
}

static bool read_failure_report(struct msrp_head *head, struct slice value)
{
    if (slice_is_nocase(value, "no"))
        head->failure_report = MSRP_FAILURES_NO;
    else if (slice_is_nocase(value, "partial"))
        head->failure_report = MSRP_FAILURES_PARTIAL;
    else
        return slice_is_nocase(value, "yes");
    return true;
}

static bool read_status(struct msrp_head *head, struct slice value)
{
    uint16_t name_space = 0;
    if (head->kind != MSRP_REPORT)
        return true;
    if (!parse_status(slice_next_word(&value), &name_space) ||
        !parse_status(slice_next_word(&value), &head->status))
        return false;
    head->comment = slice_trim(value);
    return true;
}

#define KIND(kind) (1U << (kind))
#define ALWAYS (KIND(MSRP_RESPONSE) | KIND(MSRP_SEND) | KIND(MSRP_REPORT) | KIND(MSRP_OTHER_METHOD))

static const struct {
    struct slice name;
    bool (*read)(struct msrp_head *head, struct slice value);
    unsigned required_in;
} known_headers[] = {
    {SLICE_LITERAL("To-Path"), read_to_path, ALWAYS},
    {SLICE_LITERAL("From-Path"), read_from_path, ALWAYS},
    {SLICE_LITERAL("Message-ID"), read_message_id, KIND(MSRP_SEND) | KIND(MSRP_REPORT)},
    {SLICE_LITERAL("Byte-Range"), read_range, 0},
    {SLICE_LITERAL("Content-Type"), read_content_type, 0},
    {SLICE_LITERAL("Success-Report"), read_success_report, 0},
    {SLICE_LITERAL("Failure-Report"), read_failure_report, 0},
    {SLICE_LITERAL("Status"), read_status, KIND(MSRP_REPORT)},
};

static void note_defect(struct arena *arena, struct msrp_head *head, const char *subject,
                        const char *problem)
{
    if (head->defect == NULL)
        head->defect = arena_printf(arena, "%s %s", subject, problem);
}

/* `index` is that of the header, among which the two paths come first. */
static bool is_no_bad_path(struct msrp_known_paths *known, size_t index, struct slice value)
{
    if (index >= COUNT_OF(known->texts) ||
        (value.len > 0 && slice_equal(value, slice_of(known->texts[index], known->lengths[index]))))
        return true;
    if (!msrp_path_is_valid(value))
        return false;
    known->lengths[index] = value.len <= MSRP_KNOWN_PATH ? value.len : 0;
    memcpy(known->texts[index], value.ptr, known->lengths[index]);
    return true;
}

static void read_header(struct arena *arena, struct msrp_known_paths *known, struct msrp_head *head,
                        struct slice line, unsigned *seen)
{
    struct slice value = line;
    const struct slice name = slice_cut(&value, ':');
    /* Content headers are passed on, so a control character must not get by. */
    if (value.ptr == NULL || !msrp_is_token(name) || !utf8_is_printable(value, "\t")) {
        note_defect(arena, head, utf8_quote(arena, line), "is not a header");
        return;
    }
    value = slice_trim(value);
    head->headers = arena_extend(arena, head->headers, head->header_count, sizeof *head->headers);
    head->headers[head->header_count++] = (struct msrp_header){name, value};

    for (size_t i = 0; i < COUNT_OF(known_headers); i++) {
        if (name.len != known_headers[i].name.len ||
            !slice_equal_nocase(name, known_headers[i].name))
            continue;
        if (*seen & 1U << i)
            note_defect(arena, head, known_headers[i].name.ptr, "appears twice");
        else if (!known_headers[i].read(head, value) || !is_no_bad_path(known, i, value))
            note_defect(arena, head, known_headers[i].name.ptr, "is malformed");
        *seen |= 1U << i;
        break;
    }
}

/* Only CRLF ends a line here: a lone CR is a defect of the header that holds it. */
static struct slice next_line(struct slice *text)
{
    const struct slice line = slice_cut(text, '\n');
    return slice_head(line, line.len > 0 ? line.len - 1 : 0);
}

void msrp_parse_head(struct arena *arena, struct slice text, struct msrp_known_paths *known,
                     struct msrp_head *head)
{
    struct slice rest = text;
    msrp_parse_start_line(next_line(&rest), head);
    head->text = text;
    unsigned seen = 0;
    while (rest.len > 0)
        read_header(arena, known, head, next_line(&rest), &seen);
    for (size_t i = 0; i < COUNT_OF(known_headers); i++) {
        if (known_headers[i].required_in & KIND(head->kind) && !(seen & 1U << i))
            note_defect(arena, head, known_headers[i].name.ptr, "is missing");
    }
}

static struct slice moved(struct slice part, struct slice from, struct slice to)
{
    return part.ptr != NULL ? slice_of(to.ptr + (part.ptr - from.ptr), part.len) : part;
}

void msrp_head_copy(struct arena *arena, const struct msrp_head *head, struct msrp_head *copy)
{
    *copy = *head;
    copy->text = arena_slice(arena, head->text);
    copy->defect = arena_slice(arena, slice_str(head->defect)).ptr;
    copy->headers = arena_take(arena, head->header_count * sizeof *copy->headers);
    struct slice *const parts[] = {&copy->transaction_id, &copy->method,    &copy->comment,
                                   &copy->to_path,        &copy->from_path, &copy->message_id,
                                   &copy->content_type};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        *parts[i] = moved(*parts[i], head->text, copy->text);
    for (size_t i = 0; i < head->header_count; i++)
        copy->headers[i] =
            (struct msrp_header){moved(head->headers[i].name, head->text, copy->text),
                                 moved(head->headers[i].value, head->text, copy->text)};
}

struct msrp_frame *msrp_frame_copy(struct arena *arena, const struct msrp_frame *frame)
{
    struct msrp_frame *copy = arena_new(arena, sizeof *copy);
    *copy = *frame;
    copy->body = arena_slice(arena, frame->body);
    msrp_head_copy(arena, &frame->head, &copy->head);
    return copy;
}

bool msrp_wants_response(const struct msrp_head *request, uint16_t status)
{
    if (request->kind == MSRP_RESPONSE || request->kind == MSRP_REPORT)
        return false;
    return request->failure_report == MSRP_FAILURES_YES ||
           (request->failure_report == MSRP_FAILURES_PARTIAL && status != MSRP_OK);
}

struct slice msrp_header_value(const struct msrp_head *head, const char *name)
{
    const struct slice wanted = slice_str(name);
    for (size_t i = 0; i < head->header_count; i++) {
        if (head->headers[i].name.len == wanted.len &&
            slice_equal_nocase(head->headers[i].name, wanted))
            return head->headers[i].value;
    }
    return SLICE_NONE;
}

bool msrp_is_content_header(const struct msrp_header *header)
{
    return slice_starts_nocase(header->name, "Content-");
}
