#include "codec/msrp/frame.h"

#include "codec/msrp/uri.h"
#include "util/utf8.h"

enum {
    USUAL_HEADERS = 8 /* a power of two, as arena_extend expects */
};

bool msrp_is_token(struct slice text)
{
    return text.len > 0 && slice_is_word(text, "!#$%&'*+-.^_`{|}~");
}

bool msrp_type_is(struct slice content_type, const char *type)
{
    return slice_starts_nocase(slice_trim(content_type), type) &&
           slice_is_nocase(slice_trim(slice_cut(&content_type, ';')), type);
}

static bool is_id(struct slice text)
{
    return text.len > 0 && text.len <= MSRP_LONGEST_ID && slice_is_word(text, ".-+%=_@:/");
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
    if (!slice_starts(line, "MSRP "))
        return false;
    line = slice_skip(line, strlen("MSRP "));
    head->transaction_id = slice_cut(&line, ' ');
    if (!is_id(head->transaction_id))
        return false;
    if (slice_is(line, "SEND")) {
        head->kind = MSRP_SEND;
        head->method = line;
        return true;
    }
    if (slice_starts(line, "200 ")) {
        head->status = MSRP_OK;
        head->comment = slice_skip(line, strlen("200 "));
        return true;
    }
    const struct slice word = slice_cut(&line, ' ');
    if (word.len == 0)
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

/* Takes a position off `rest`, and the `separator` behind it unless that is NUL. */
static inline bool take_position(struct slice *rest, bool may_be_unknown, char separator,
                                 uint64_t *position)
{
    const bool is_unknown = may_be_unknown && rest->len > 0 && rest->ptr[0] == '*';
    size_t len = is_unknown;
    int64_t sum = 0;
    for (; !is_unknown && len < rest->len && char_is_digit(rest->ptr[len]); len++) {
        if (__builtin_mul_overflow(sum, 10, &sum) ||
            __builtin_add_overflow(sum, rest->ptr[len] - '0', &sum))
            return false;
    }
    *position = is_unknown ? MSRP_UNKNOWN : (uint64_t)sum;
    const bool has_ended =
        separator == '\0' ? len == rest->len : len < rest->len && rest->ptr[len] == separator;
    *rest = slice_skip(*rest, len + 1);
    return len > 0 && has_ended;
}

static inline bool parse_range(struct slice value, struct msrp_range *range)
{
    return take_position(&value, false, '-', &range->start) &&
           take_position(&value, true, '/', &range->end) &&
           take_position(&value, true, '\0', &range->total) && range->start > 0;
}

static bool read_range(struct msrp_head *head, struct slice value)
{
    struct msrp_range range;
    if (!parse_range(value, &range))
        return false;
    /* RFC 4975 7.1.1: an empty chunk ends just before it starts, as in 1-0/0. */
    if (range.end < range.start - 1 || range.total < range.start - 1 ||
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
    else if (slice_is_nocase(value, "yes"))
        head->failure_report = MSRP_FAILURES_YES;
    else
        return false;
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
    bool may_repeat; /* RFC 4975 9 has any number of `header`, and one place for each of the rest */
} known_headers[] = {
    {SLICE_LITERAL("To-Path"), read_to_path, ALWAYS, false},
    {SLICE_LITERAL("From-Path"), read_from_path, ALWAYS, false},
    {SLICE_LITERAL("Message-ID"), read_message_id, KIND(MSRP_SEND) | KIND(MSRP_REPORT), true},
    {SLICE_LITERAL("Byte-Range"), read_range, 0, true},
    {SLICE_LITERAL("Content-Type"), read_content_type, 0, false},
    {SLICE_LITERAL("Success-Report"), read_success_report, 0, true},
    {SLICE_LITERAL("Failure-Report"), read_failure_report, 0, true},
    {SLICE_LITERAL("Status"), read_status, KIND(MSRP_REPORT), true},
};

static void note_defect(struct arena *arena, struct msrp_head *head, const char *subject,
                        const char *problem)
{
    msrp_note_defect(head, arena_printf(arena, "%s %s", subject, problem));
}

static void note_contradiction(struct arena *arena, struct msrp_head *head, const char *subject,
                               const char *problem)
{
    if (head->defect != NULL)
        return;
    note_defect(arena, head, subject, problem);
    head->is_grammatical = true;
}

/* For a known header whose value was refused. */
static void note_bad_value(struct arena *arena, struct msrp_head *head, size_t index,
                           struct slice value)
{
    const char *name = known_headers[index].name.ptr;
    struct msrp_range range;
    /* RFC 4975 7.1.1: that the end and the total are true is only a SHOULD. */
    if (known_headers[index].read == read_range && parse_range(value, &range))
        note_contradiction(arena, head, name, "contradicts itself");
    else
        note_defect(arena, head, name, "is malformed");
}

static bool say_the_same(const struct msrp_head *a, const struct msrp_head *b)
{
    return slice_equal(a->message_id, b->message_id) && a->range.start == b->range.start &&
           a->range.end == b->range.end && a->range.total == b->range.total &&
           a->success_report == b->success_report && a->failure_report == b->failure_report &&
           a->status == b->status;
}

/* The head keeps what the first header of that name has said. */
static void read_repeat(struct arena *arena, struct msrp_head *head, size_t index,
                        struct slice value)
{
    const char *name = known_headers[index].name.ptr;
    struct msrp_head again = *head;
    if (!known_headers[index].may_repeat)
        note_defect(arena, head, name, "appears twice");
    else if (!known_headers[index].read(&again, value))
        note_bad_value(arena, head, index, value);
    else if (!say_the_same(head, &again))
        note_contradiction(arena, head, name, "has two values");
}

/* RFC 4975 9: utf8text has no control character of ASCII but the tab, and all beyond ASCII. */
static bool is_utf8text(struct slice line)
{
    if (slice_is_within(line, ' ', '~'))
        return true;
    for (size_t i = 0; i < line.len; i++) {
        if ((slice_octet(line, i) < ' ' && line.ptr[i] != '\t') || line.ptr[i] == '\x7f')
            return false;
    }
    return utf8_is_valid(line);
}

static struct slice moved(struct slice part, struct slice from, struct slice to)
{
    return part.ptr != NULL ? slice_of(to.ptr + (part.ptr - from.ptr), part.len) : part;
}

struct reading {
    struct arena *arena;
    struct msrp_known_paths *known;
    struct msrp_head *head;
    struct slice rest;
    unsigned seen; /* a bit for each known header */
};

static inline void add_header(const struct reading *reading, struct slice name, struct slice value)
{
    struct msrp_head *head = reading->head;
    if (head->header_count >= USUAL_HEADERS)
        head->headers =
            arena_extend(reading->arena, head->headers, head->header_count, sizeof *head->headers);
    head->headers[head->header_count++] = (struct msrp_header){name, value};
}

/* `index` is that of the header, among which the two paths come first. */
static bool is_no_bad_path(struct msrp_known_paths *known, size_t index, struct slice value)
{
    if (index >= COUNT_OF(known->texts))
        return true;
    if (!msrp_path_is_valid(value))
        return false;
    known->lengths[index] = value.len <= MSRP_KNOWN_PATH ? value.len : 0;
    memcpy(known->texts[index], value.ptr, known->lengths[index]);
    return true;
}

/* Takes the next line if it is that path, written as usual and the same as last time. */
static inline __attribute__((always_inline)) void read_known_path(struct reading *reading,
                                                                  size_t index, const char *opening)
{
    const struct slice rest = reading->rest;
    const size_t at = strlen(opening);
    const size_t len = reading->known->lengths[index];
    if (len == 0 || rest.len < at + len + 2 || !slice_starts(rest, opening) ||
        rest.ptr[at + len + 1] != '\n' ||
        memcmp(rest.ptr + at, reading->known->texts[index], len) != 0 || rest.ptr[at + len] != '\r')
        return;
    add_header(reading, slice_of(rest.ptr, at - strlen(": ")), slice_of(rest.ptr + at, len));
    known_headers[index].read(reading->head, slice_of(rest.ptr + at, len));
    reading->seen |= 1U << index;
    reading->rest = slice_skip(rest, at + len + 2);
}

/* The index of the known header that `line` is, in its usual spelling; else one past the last. Its
 * first and its last eight octets tell. */
static inline size_t find_usual(struct slice line)
{
    const size_t word = sizeof(uint64_t);
#pragma GCC unroll 8
    for (size_t i = 0; i < COUNT_OF(known_headers); i++) {
        const struct slice name = known_headers[i].name;
        if (name.len >= word && line.len > name.len && line.ptr[name.len] == ':' &&
            memcmp(line.ptr, name.ptr, word) == 0 &&
            memcmp(line.ptr + name.len - word, name.ptr + name.len - word, word) == 0)
            return i;
    }
    return COUNT_OF(known_headers);
}

static size_t find_known(struct slice name)
{
    size_t i = 0;
    while (i < COUNT_OF(known_headers) && (name.len != known_headers[i].name.len ||
                                           !slice_equal_nocase(name, known_headers[i].name)))
        i++;
    return i;
}

static void read_header(struct reading *reading, struct slice line)
{
    struct arena *arena = reading->arena;
    struct msrp_head *head = reading->head;
    size_t i = find_usual(line);
    const bool is_usual = i < COUNT_OF(known_headers);
    struct slice value = is_usual ? slice_skip(line, known_headers[i].name.len + 1) : line;
    const struct slice name =
        is_usual ? slice_head(line, known_headers[i].name.len) : slice_cut(&value, ':');
    /* Content headers are passed on, so a control character must not get by. */
    if (value.ptr == NULL || (!is_usual && !msrp_is_token(name)) || !is_utf8text(line)) {
        note_defect(arena, head, utf8_quote(arena, line), "is not a header");
        return;
    }
    value = slice_trim(value);
    add_header(reading, name, value);
    if (!is_usual && (i = find_known(name)) == COUNT_OF(known_headers))
        return;
    if (reading->seen & 1U << i)
        read_repeat(arena, head, i, value);
    else if (!known_headers[i].read(head, value) || !is_no_bad_path(reading->known, i, value))
        note_bad_value(arena, head, i, value);
    reading->seen |= 1U << i;
}

/* Only CRLF ends a line here: a lone CR is a defect of the header that holds it. */
static struct slice next_line(struct slice *text)
{
    const struct slice line = slice_cut(text, '\n');
    return slice_head(line, line.len > 0 ? line.len - 1 : 0);
}

void msrp_parse_head(struct arena *arena, struct slice text, const struct msrp_head *start,
                     struct msrp_known_paths *known, struct msrp_head *head)
{
    struct reading reading = {arena, known, head, text, 0};
    if (start != NULL) {
        *head = *start;
        head->transaction_id = moved(start->transaction_id, start->text, text);
        head->method = moved(start->method, start->text, text);
        head->comment = moved(start->comment, start->text, text);
        reading.rest = slice_skip(text, start->text.len + 2);
    } else {
        msrp_parse_start_line(next_line(&reading.rest), head);
    }
    head->text = text;
    head->headers = arena_take(arena, USUAL_HEADERS * sizeof *head->headers);
    read_known_path(&reading, 0, "To-Path: ");
    read_known_path(&reading, 1, "From-Path: ");
    while (reading.rest.len > 0)
        read_header(&reading, next_line(&reading.rest));
#pragma GCC unroll 8
    for (size_t i = 0; i < COUNT_OF(known_headers); i++) {
        if (known_headers[i].required_in & KIND(head->kind) && !(reading.seen & 1U << i))
            note_defect(arena, head, known_headers[i].name.ptr, "is missing");
    }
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
