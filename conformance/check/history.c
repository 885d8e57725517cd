/* The messages that the reports show: the first of the capture, and those before each finding. */
#include "codec/h248/text/print.h"
#include "conformance/check/checker.h"
#include "conformance/check/reading.h"
#include "conformance/summary.h"

enum {
    FIRST_SHOWN = 200,
    MOST_SHOWN = 400,
    LONGEST_KEPT = 8192,
};

static void describe_h248(struct checker *checker, struct passage *passage)
{
    struct arena *arena = &checker->scratch;
    struct reading reading;
    struct buffer out = {0};
    reading_decode(arena, (struct h248_vocabulary){checker->cli->registry, checker->cli->dialect},
                   passage->octets, NULL, &reading);
    if (reading.message == NULL) {
        passage->summary = "A message that cannot be decoded";
        passage->text = arena_slice(arena, slice_str(reading.fault.error.text));
        return;
    }
    passage->summary =
        summary_of_h248(arena, &reading.vocabulary, reading.message, passage->octets.len);
    h248_print(&out, &reading.vocabulary, H248_PRETTY, reading.message);
    passage->text = buffer_move(&out, arena);
}

static void show(struct checker *checker, const struct history_entry *entry)
{
    const struct capture_place *place = &entry->item.place;
    struct arena *arena = &checker->scratch;
    struct passage passage = {
        .milliseconds = entry->time,
        .frame = place->frame,
        .party = arena_printf(
            arena, "%s",
            endpoint_text(entry->is_from_gateway ? &place->destination : &place->source).text),
        .incoming = entry->is_from_gateway,
        .is_afterwards = checker->has_failed,
        .wire = entry->item.kind == CAPTURE_H248 ? WIRE_H248 : WIRE_MSRP,
        .octets = buffer_slice(&entry->octets),
    };
    if (passage.wire == WIRE_H248) {
        describe_h248(checker, &passage);
    } else {
        struct slice rest = passage.text = passage.octets;
        struct slice start = slice_next_line(&rest);
        slice_next_word(&start);
        slice_next_word(&start);
        passage.summary = arena_copy(arena, slice_trim(start));
    }
    result_add_passage(checker->result, passage);
}

static void show_recent(struct checker *checker)
{
    uint64_t next = checker->history_count -
                    size_min(checker->history_count - checker->history_shown, RECENT_ITEMS);
    for (; next < checker->history_count && checker->result->passage_count < MOST_SHOWN; next++)
        show(checker, &checker->history[next % RECENT_ITEMS]);
    checker->history_shown = checker->history_count;
    checker->has_failed = checker->has_news
                              ? result_verdict(checker->result) >= VERDICT_INCONCLUSIVE
                              : checker->has_failed;
    checker->has_news = false;
}

static void add_frame(struct buffer *out, const struct msrp_frame *frame)
{
    struct msrp_frame start = *frame;
    start.body = slice_head(frame->body, LONGEST_KEPT);
    summary_add_frame(out, &start);
}

void history_add(struct checker *checker, const struct capture_item *item, bool is_from_gateway)
{
    if (item->kind == CAPTURE_H248 || item->kind == CAPTURE_MSRP) {
        struct history_entry *entry = &checker->history[checker->history_count++ % RECENT_ITEMS];
        entry->item = (struct capture_item){.kind = item->kind, .place = item->place};
        entry->time = checker->now.time;
        entry->is_from_gateway = is_from_gateway;
        entry->octets.len = 0;
        if (item->kind == CAPTURE_H248)
            buffer_add(&entry->octets, item->octets);
        else
            add_frame(&entry->octets, item->msrp);
    }
    if (checker->has_news || (checker->wants_ladder && checker->history_count <= FIRST_SHOWN))
        show_recent(checker);
}

void history_finish(struct checker *checker)
{
    if (checker->has_news)
        show_recent(checker);
    for (size_t i = 0; i < RECENT_ITEMS; i++)
        buffer_free(&checker->history[i].octets);
}
