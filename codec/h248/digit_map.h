/* Digit maps (H.248.1 7.1.14): their grammar, and the matching of a dial string. */
#ifndef CODEC_H248_DIGIT_MAP_H
#define CODEC_H248_DIGIT_MAP_H

#include "util/arena.h"

/* In their order as bits. */
#define DIGIT_MAP_SYMBOLS "0123456789ABCDEFGHIJK"

enum digit_timer {
    DIGIT_TIMER_START,
    DIGIT_TIMER_SHORT,
    DIGIT_TIMER_LONG,
    DIGIT_TIMER_COUNT,
};

/* The alternatives one after another, each closed by a position that is its end. */
struct digit_map {
    struct digit_position {
        uint32_t symbols;
        bool is_end;
        bool is_long;
        bool repeats;
        enum digit_timer timer; /* that the map asks for here; DIGIT_TIMER_START for none */
        bool is_candidate;
    } * positions;
    size_t count;
};

/* False if `body` is no digit map. The map is then ready for the first event. */
bool digit_map_compile(struct arena *arena, struct slice body, struct digit_map *map);

/* Takes an event, unless it fits no alternative. `is_long` is cleared if it makes no difference. */
bool digit_map_feed(struct digit_map *map, char symbol, bool *is_long);

/* Whether the events so far satisfy an alternative, and whether another event could fit. */
bool digit_map_is_satisfied(const struct digit_map *map);
bool digit_map_can_go_on(const struct digit_map *map);

/* For the wait after an event. */
enum digit_timer digit_map_timer(const struct digit_map *map);

#endif
