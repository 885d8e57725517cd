#include "codec/h248/digit_map.h"

enum {
    ANY_DIGIT = 0x3ff
};

static const char letters[] = "0123456789abcdefghijkABCDEFGHIJKlstzLSTZ";

/* Reading. Each function takes what it recognises off the front of `text`. */

/* Returns the character, or NUL. */
static char take_one_of(struct slice *text, const char *set)
{
    while (text->len > 0 && char_in(text->ptr[0], " \t\r\n;")) {
        if (text->ptr[0] == ';')
            slice_next_line(text);
        else
            *text = slice_skip(*text, 1);
    }
    if (text->len == 0 || !char_in(text->ptr[0], set))
        return '\0';
    *text = slice_skip(*text, 1);
    return text->ptr[-1];
}

static uint32_t bit_of(char symbol)
{
    for (size_t i = 0; DIGIT_MAP_SYMBOLS[i] != '\0'; i++) {
        if (slice_equal_nocase(slice_of(&symbol, 1), slice_of(&DIGIT_MAP_SYMBOLS[i], 1)))
            return UINT32_C(1) << i;
    }
    return 0;
}

static void add_letter(struct digit_position *position, char letter)
{
    position->symbols |= char_in(letter, "xX") ? ANY_DIGIT : bit_of(letter);
    position->is_long |= char_in(letter, "zZ");
    if (char_in(letter, "sSlL"))
        position->timer = char_in(letter, "sS") ? DIGIT_TIMER_SHORT : DIGIT_TIMER_LONG;
}

static bool take_range(struct slice *text, struct digit_position *position)
{
    while (take_one_of(text, "]") == '\0') {
        if (text->len >= 3 && char_is_digit(text->ptr[0]) && text->ptr[1] == '-' &&
            char_is_digit(text->ptr[2])) {
            for (char digit = text->ptr[0]; digit <= text->ptr[2]; digit++)
                add_letter(position, digit);
            *text = slice_skip(*text, 3);
            continue;
        }
        const char letter = take_one_of(text, letters);
        if (letter == '\0')
            return false;
        add_letter(position, letter);
    }
    return true;
}

static void add_position(struct arena *arena, struct digit_map *map, struct digit_position position)
{
    map->positions = arena_extend(arena, map->positions, map->count, sizeof position);
    map->positions[map->count++] = position;
}

static bool take_alternative(struct arena *arena, struct slice *text, struct digit_map *map)
{
    struct digit_position position = {.is_candidate = true};
    for (size_t count = 0;; count++) {
        char letter = take_one_of(text, letters);
        if (letter == '\0')
            letter = take_one_of(text, "xX[");
        if (letter == '\0') {
            position.is_end = true;
            add_position(arena, map, position);
            return count > 0;
        }
        add_letter(&position, letter);
        if (letter == '[' && !take_range(text, &position))
            return false;
        position.repeats = take_one_of(text, ".") != '\0';
        /* A timer or a Z belongs to the position that follows it. */
        if (position.symbols != 0 || letter == '[') {
            add_position(arena, map, position);
            position = (struct digit_position){.timer = position.timer};
        }
    }
}

/* A position that repeats may also be passed over. */
static void close_over_repeats(struct digit_map *map)
{
    for (struct digit_position *at = map->positions; at < map->positions + map->count; at++) {
        if (at->is_candidate && at->repeats && !at->is_end)
            at[1].is_candidate = true;
    }
}

bool digit_map_compile(struct arena *arena, struct slice body, struct digit_map *map)
{
    *map = (struct digit_map){0};
    const bool listed = take_one_of(&body, "(") != '\0';
    do {
        if (!take_alternative(arena, &body, map))
            return false;
    } while (listed && take_one_of(&body, "|") != '\0');
    if (listed && take_one_of(&body, ")") == '\0')
        return false;
    take_one_of(&body, "");
    close_over_repeats(map);
    return body.len == 0;
}

/* Matching */

static bool takes(const struct digit_position *position, uint32_t bit, bool is_long)
{
    return position->is_candidate && (position->symbols & bit) && position->is_long == is_long;
}

static bool any_takes(const struct digit_map *map, uint32_t bit, bool is_long)
{
    for (size_t i = 0; i < map->count; i++) {
        if (takes(&map->positions[i], bit, is_long))
            return true;
    }
    return false;
}

bool digit_map_feed(struct digit_map *map, char symbol, bool *is_long)
{
    const uint32_t bit = bit_of(symbol);
    /* 7.1.14.5, step 4 */
    *is_long = *is_long && any_takes(map, bit, true);
    if (!any_takes(map, bit, *is_long))
        return false;
    bool entered = false;
    for (struct digit_position *at = map->positions; at < map->positions + map->count; at++) {
        const bool taken = takes(at, bit, *is_long);
        at->is_candidate = entered || (taken && at->repeats);
        entered = taken;
    }
    close_over_repeats(map);
    return true;
}

bool digit_map_is_satisfied(const struct digit_map *map)
{
    for (size_t i = 0; i < map->count; i++) {
        if (map->positions[i].is_candidate && map->positions[i].is_end)
            return true;
    }
    return false;
}

bool digit_map_can_go_on(const struct digit_map *map)
{
    return any_takes(map, UINT32_MAX, false) || any_takes(map, UINT32_MAX, true);
}

enum digit_timer digit_map_timer(const struct digit_map *map)
{
    /* 7.1.14.3: of timers that conflict, the long one wins. */
    enum digit_timer asked = DIGIT_TIMER_START;
    for (size_t i = 0; i < map->count; i++) {
        if (map->positions[i].is_candidate && map->positions[i].timer > asked)
            asked = map->positions[i].timer;
    }
    if (asked != DIGIT_TIMER_START)
        return asked;
    return digit_map_is_satisfied(map) ? DIGIT_TIMER_SHORT : DIGIT_TIMER_LONG;
}
