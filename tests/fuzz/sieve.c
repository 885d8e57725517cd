/* A Sieve script, and after a form feed the two parts of an envelope and the headers of a message,
 * a line each. Line ends do not change what a script does. */
#include "gateway/sieve/sieve.h"
#include "tests/fuzz/fuzz.h"
#include "util/buffer.h"

static struct sieve_message read_message(struct arena *arena, struct slice rest)
{
    struct sieve_message message = {.size = rest.len};
    struct msrp_header *headers = NULL;
    message.envelope_from = slice_next_line(&rest);
    message.envelope_to = slice_next_line(&rest);
    while (rest.len > 0) {
        struct slice value = slice_next_line(&rest);
        const struct slice name = slice_cut(&value, ':');
        headers = arena_extend(arena, headers, message.header_count, sizeof *headers);
        /* A copy, so that a read beyond its end is caught. */
        headers[message.header_count++] =
            (struct msrp_header){name, arena_slice(arena, slice_trim(value))};
    }
    message.headers = headers;
    return message;
}

static struct slice with_crlf(struct arena *arena, struct slice text)
{
    struct buffer out = {0};
    for (size_t at = 0; at < text.len; at++) {
        if (text.ptr[at] == '\n' && (at == 0 || text.ptr[at - 1] != '\r'))
            buffer_add_str(&out, "\r");
        buffer_add(&out, slice_of(&text.ptr[at], 1));
    }
    return buffer_move(&out, arena);
}

static void run(const struct sieve *script, const struct sieve_message *message,
                struct sieve_outcome *outcome)
{
    struct error error;
    if (!sieve_run(script, message, outcome, &error))
        DEMAND(outcome->keeps && outcome->count == 0);
    DEMAND(outcome->count <= SIEVE_MAX_ACTIONS);
    for (size_t i = 0; i < outcome->count; i++) {
        const struct sieve_action *action = &outcome->actions[i];
        if (action->kind != SIEVE_REDIRECT)
            continue;
        for (size_t j = 0; j <= i; j++) {
            if (outcome->actions[j].kind == SIEVE_REDIRECT)
                DEMAND(sieve_same_address(action->target, outcome->actions[j].target) == (i == j));
        }
    }
}

static void demand_same_outcome(const struct sieve *first, const struct sieve *second,
                                const struct sieve_message *message)
{
    struct sieve_outcome a;
    struct sieve_outcome b;
    run(first, message, &a);
    run(second, message, &b);
    DEMAND(a.keeps == b.keeps && a.count == b.count);
    for (size_t i = 0; i < a.count; i++)
        DEMAND(slice_equal(a.actions[i].target, b.actions[i].target));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};
    struct slice rest = slice_of(data, size);
    const struct slice text = sieve_unquote(&arena, slice_cut(&rest, '\f'));
    const struct sieve_message message = read_message(&arena, rest);
    DEMAND(sieve_same_address(message.envelope_from, message.envelope_to) ==
           sieve_same_address(message.envelope_to, message.envelope_from));

    /* UTF-16 has other line ends, and holds NUL or starts with an octet that UTF-8 does not have.
     */
    const bool is_wide = slice_has(text, '\0') || (text.len > 0 && slice_octet(text, 0) >= 0xfe);
    const struct slice other = is_wide ? text : with_crlf(&arena, text);
    enum sieve_fault fault;
    struct error error;
    struct sieve *first = sieve_compile(text, &fault, &error);
    struct sieve *second = sieve_compile(other, &fault, &error);
    DEMAND((first == NULL) == (second == NULL) || other.len > SIEVE_MAX_SIZE);
    if (first != NULL && second != NULL)
        demand_same_outcome(first, second, &message);
    sieve_free(first);
    sieve_free(second);
    arena_free(&arena);
    return 0;
}
