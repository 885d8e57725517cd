#include "conformance/report/ladder.h"

enum {
    MOST_LANES = 12, /* further peers share the last */
    LEFT = 110,
    LANE = 270,
    FURTHER_LANE = 110, /* at least */
    LETTER = 9,
    TOP = 44,
    ROW = 30,
    HEAD = 8,
    LONGEST_LABEL = 40,
};

/* The H.248 party, then what is tested, then the peers. */
struct lanes {
    const char *names[MOST_LANES];
    size_t count;
    size_t further; /* the width of each lane after the first peer's */
};

static size_t lane_of(struct lanes *lanes, const struct passage *passage)
{
    if (passage->wire == WIRE_H248) {
        lanes->names[0] = passage->party;
        return 0;
    }
    size_t lane = 2;
    while (lane < lanes->count && strcmp(lanes->names[lane], passage->party) != 0)
        lane++;
    if (lane == MOST_LANES)
        return lane - 1;
    if (lane == lanes->count)
        lanes->names[lanes->count++] = passage->party;
    if (strlen(passage->party) * LETTER > lanes->further)
        lanes->further = size_min(strlen(passage->party) * LETTER, LANE);
    return lane;
}

static size_t x_of(const struct lanes *lanes, size_t lane)
{
    return LEFT + size_min(lane, 2) * LANE + (lane - size_min(lane, 2)) * lanes->further;
}

static void add_label(struct buffer *out, const char *summary)
{
    struct slice label = slice_str(summary);
    const bool cut = label.len > LONGEST_LABEL;
    if (cut)
        label.len = LONGEST_LABEL - 1;
    while (cut && label.len > 0 && (slice_octet(slice_str(summary), label.len) & 0xc0U) == 0x80)
        label.len--;
    markup_add(out, label);
    buffer_add_str(out, cut ? "&#8230;" : "");
}

static void add_arrow(struct buffer *out, const struct passage *passage, struct lanes *lanes,
                      size_t y, size_t width)
{
    const size_t lane = lane_of(lanes, passage);
    const size_t from = x_of(lanes, passage->incoming ? 1 : lane);
    const size_t to = x_of(lanes, passage->incoming ? lane : 1);
    const size_t barb = to > from ? to - HEAD : to + HEAD;
    buffer_add_str(out, "<title>");
    markup_add_str(out, passage->summary);
    buffer_printf(out,
                  "</title><rect y=\"%zu\" width=\"%zu\" height=\"%d\"/>"
                  "<text class=\"time\" x=\"4\" y=\"%zu\">%.3f</text>"
                  "<path d=\"M%zu %zuH%zu\"/><path class=\"head\" d=\"M%zu %zuL%zu %zuv%dz\"/>"
                  "<text x=\"%zu\" y=\"%zu\">",
                  y - ROW + HEAD, width, ROW, y + HEAD / 2, (double)passage->milliseconds / 1000,
                  from, y, to, to, y, barb, y - HEAD / 2, HEAD, size_min(from, to) + HEAD + 2,
                  y - 5);
    add_label(out, passage->summary);
    buffer_add_str(out, "</text>");
}

void ladder_add(struct buffer *out, const struct result *result, const char *prefix)
{
    struct lanes lanes = {.names = {"", result->opposite}, .count = 2, .further = FURTHER_LANE};
    for (size_t i = 0; i < result->passage_count; i++)
        lane_of(&lanes, &result->passages[i]);
    const size_t width = x_of(&lanes, lanes.count - 1) + lanes.further / 2;
    const size_t height = TOP + (result->passage_count + (result->passages_left_out > 0)) * ROW;
    buffer_printf(out, "<svg viewBox=\"0 0 %zu %zu\" width=\"%zu\" aria-label=\"Messages\">", width,
                  height, width);
    for (size_t lane = 0; lane < lanes.count; lane++) {
        buffer_printf(
            out,
            "<path class=\"lane\" d=\"M%zu 22V%zu\"/><text class=\"party\" x=\"%zu\" y=\"15\">",
            x_of(&lanes, lane), height, x_of(&lanes, lane));
        markup_add_str(out, lanes.names[lane]);
        buffer_add_str(out, "</text>");
    }
    size_t y = TOP + HEAD;
    for (size_t i = 0; i < result->passage_count; i++, y += ROW) {
        const struct passage *passage = &result->passages[i];
        if (result->passages_left_out > 0 && i == result->first_recent) {
            buffer_printf(out, "<text x=\"%d\" y=\"%zu\">%zu messages are left out here</text>",
                          LEFT + HEAD, y, result->passages_left_out);
            y += ROW;
        }
        buffer_printf(out, "\n<a href=\"#%s-%zu\" class=\"%s\">", prefix, i,
                      wire_name(passage->wire));
        add_arrow(out, passage, &lanes, y, width);
        buffer_add_str(out, "</a>");
    }
    buffer_add_str(out, "</svg>\n");
}
