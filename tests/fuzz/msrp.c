/* The frame parser gives the same whether octets come at once or in pieces, and the wire rules
 * stand whatever either side sends. */
#include "codec/msrp/parser.h"
#include "conformance/rules/watch.h"
#include "tests/fuzz/fuzz.h"

static void ignore(void *context, const struct rule *rule, const char *detail)
{
    (void)context;
    DEMAND(rule->id != NULL && strlen(detail) > 0);
}

/* Appends an account of the frames, and shows them to `link` unless that is NULL. */
static void read_stream(struct slice stream, size_t piece, struct buffer *account,
                        struct watched_link *link)
{
    struct msrp_parser parser = {.head_limit = 1024};
    enum msrp_event event = MSRP_NEED_MORE;
    for (; stream.len > 0 && event != MSRP_BROKEN; stream = slice_skip(stream, piece)) {
        msrp_parser_push(&parser, slice_head(stream, piece));
        while ((event = msrp_parser_frame(&parser)) == MSRP_GOT_END) {
            const struct msrp_frame *frame = &parser.frame;
            buffer_add(account, frame->head.text);
            buffer_add(account, frame->body);
            buffer_printf(account, "%d %c %s", frame->has_body, frame->flag,
                          frame->head.defect != NULL ? frame->head.defect : "");
            if (link != NULL)
                watch_frame(link, frame, 0);
        }
    }
    buffer_add_str(account, event == MSRP_BROKEN ? parser.problem : "");
    msrp_parser_free(&parser);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct wire_watch *watch = watch_new(ignore, NULL);
    struct watched_link *link = watch_open(watch, SIDE_JUDGED, false, 0);
    struct slice rest = slice_of(data, size);
    /* The sides take turns at each form feed. */
    while (rest.len > 0) {
        struct buffer at_once = {0};
        struct buffer in_pieces = {0};
        const struct slice stream = slice_cut(&rest, '\f');
        read_stream(stream, SIZE_MAX, &at_once, link);
        read_stream(stream, 1 + size % 7, &in_pieces, NULL);
        DEMAND(slice_equal(buffer_slice(&at_once), buffer_slice(&in_pieces)));
        buffer_free(&at_once);
        buffer_free(&in_pieces);
        watch_own_octets(link, slice_cut(&rest, '\f'), 0);
    }
    for (uint64_t seconds = 1; seconds <= 120; seconds++)
        watch_time(watch, 1000 * seconds);
    watch_free(watch);
    return 0;
}
