/* The body of a NOTIFY (RFC 3842 5.2, TS 24.606 4.6). */
#include <inttypes.h>

#include "controller/services/parts.h"
#include "util/utf8.h"

enum {
    MOST_ADDITIONS = 10,
    LONGEST_VALUE = 200, /* octets */
    LONGEST_CHARACTER = 4,
};

/* The length of the character with which `text` starts, if that is fit for a line; or else 0. */
static size_t fit_length(struct slice text)
{
    for (size_t length = 1; length <= size_min(text.len, LONGEST_CHARACTER); length++) {
        const struct slice character = slice_head(text, length);
        if (!utf8_is_valid(character))
            continue;
        const uint8_t first = slice_octet(character, 0);
        const bool is_control =
            first < ' ' || first == 0x7f || (first == 0xc2 && slice_octet(character, 1) < 0xa0);
        const bool is_separator = slice_is(character, "\u2028") || slice_is(character, "\u2029");
        return is_control || is_separator ? 0 : length;
    }
    return 0;
}

/* Each run of blanks, and of octets that are not fit for a line, becomes one space. */
static void add_line(struct buffer *out, const char *name, struct slice value)
{
    const size_t start = out->len;
    buffer_printf(out, "%s:", name);
    const size_t empty = out->len;
    bool needs_space = true;
    while (value.len > 0) {
        const size_t length = value.ptr[0] == ' ' ? 0 : fit_length(value);
        if (out->len - empty + length > LONGEST_VALUE)
            break;
        buffer_add_str(out, length > 0 && needs_space ? " " : "");
        buffer_add(out, slice_head(value, length));
        needs_space = length == 0;
        value = slice_skip(value, length > 0 ? length : 1);
    }
    if (out->len == empty)
        out->len = start;
    else
        buffer_add_str(out, "\r\n");
}

static bool is_wanted(const struct text_list *wanted, const char *name)
{
    for (size_t i = 0; i < wanted->count; i++) {
        if (slice_is_nocase(slice_str(wanted->items[i]), name))
            return true;
    }
    return false;
}

static void add_headers(struct buffer *out, const struct text_list *wanted,
                        const struct addition *addition)
{
    const struct deposit *deposit = &addition->deposit;
    const struct {
        const char *name;
        struct slice value;
    } fields[] = {
        {"To", deposit->to},
        {"From", deposit->from},
        {"Subject", deposit->subject},
        {"Date", SLICE_NONE},
        {"Priority", deposit->priority},
        {"Message-ID", deposit->message_id},
        {"Message-Context", deposit->context},
    };
    struct buffer lines = {0};
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        if (!is_wanted(wanted, fields[i].name))
            continue;
        if (strcmp(fields[i].name, "Date") == 0)
            times_add_date(&lines, addition->time);
        else
            add_line(&lines, fields[i].name, fields[i].value);
    }
    buffer_add_str(out, lines.len > 0 ? "\r\n" : "");
    buffer_add(out, buffer_slice(&lines));
    buffer_free(&lines);
}

/* With capitals, as all the examples have it; some phones know no other spelling. */
static void add_counts(struct buffer *out, const char *name, const struct class_counts *counts)
{
    for (size_t i = 0; name[i] != '\0'; i++)
        buffer_printf(out, "%c", i == 0 || name[i - 1] == '-' ? name[i] - 'a' + 'A' : name[i]);
    buffer_printf(out, ": %" PRIu32 "/%" PRIu32 " (%" PRIu32 "/%" PRIu32 ")\r\n", counts->all[0],
                  counts->all[1], counts->urgent[0], counts->urgent[1]);
}

bool summary_write(const struct controller *controller, const char *name, struct slice account_uri,
                   struct told *told, struct buffer *out)
{
    struct summary summary;
    if (!accounts_summarise(controller->accounts, name, &summary))
        return false;
    bool is_waiting = false;
    for (size_t i = 0; i < CLASS_COUNT; i++)
        is_waiting |= summary.classes[i].all[0] > 0;
    buffer_printf(out, "Messages-Waiting: %s\r\n", is_waiting ? "yes" : "no");
    add_line(out, "Message-Account", account_uri);
    for (enum message_class kind = 0; kind < CLASS_COUNT; kind++) {
        const struct class_counts *counts = &summary.classes[kind];
        /* A class that has been emptied keeps its line, or a phone might go on showing it. */
        told->classes[kind] |= counts->all[0] > 0 || counts->all[1] > 0;
        if (told->classes[kind])
            add_counts(out, message_class_name(kind), counts);
    }
    /* RFC 3842 3.5: none in the first, and then only those of what has been added since. */
    if (told->has_begun) {
        struct arena arena = {0};
        struct addition *additions = NULL;
        const size_t count = accounts_list_added(controller->accounts, &arena, name, told->latest,
                                                 MOST_ADDITIONS, &additions);
        for (size_t i = 0; i < count; i++)
            add_headers(out, &controller->config->summary_headers, &additions[i]);
        arena_free(&arena);
    }
    told->has_begun = true;
    if (summary.latest > told->latest)
        told->latest = summary.latest;
    return true;
}
