#include "codec/h248/checker.h"
#include "codec/h248/ids.h"
#include "util/utf8.h"

/* The IA5Strings whose syntax is given in the comments of H.248.1 A.2, and in A.3. */

static bool is_digits(struct slice text)
{
    uint64_t number = 0;
    return slice_to_unsigned(text, 10, UINT64_MAX, &number);
}

static bool is_domain_name(struct slice name)
{
    return name.len > 0 && slice_is_word(slice_head(name, 1), "") && slice_is_word(name, "-.") &&
           slice_find(name, slice_str("..")) == SLICE_NOT_FOUND;
}

static bool is_profile(struct slice profile)
{
    const struct slice name = slice_cut(&profile, '/');
    return name.len > 0 && char_is_alpha(name.ptr[0]) && slice_is_word(name, "_") &&
           profile.len <= 2 && is_digits(profile);
}

/* Digit maps. Each function takes what it recognises off the front of `map`. */

static const char map_letters[] = "0123456789abcdefghijkABCDEFGHIJKlstzLSTZ";

static bool take_one_of(struct slice *map, const char *set)
{
    while (map->len > 0 && char_in(map->ptr[0], " \t\r\n;")) {
        if (map->ptr[0] == ';')
            slice_next_line(map);
        else
            *map = slice_skip(*map, 1);
    }
    const bool found = map->len > 0 && char_in(map->ptr[0], set);
    *map = slice_skip(*map, found);
    return found;
}

static bool take_range(struct slice *map)
{
    while (!take_one_of(map, "]")) {
        const bool span = map->len >= 3 && char_is_digit(map->ptr[0]) && map->ptr[1] == '-' &&
                          char_is_digit(map->ptr[2]);
        if (span)
            *map = slice_skip(*map, 3);
        else if (!take_one_of(map, map_letters))
            return false;
    }
    return true;
}

static bool take_digit_string(struct slice *map)
{
    for (size_t count = 0;; count++) {
        if (take_one_of(map, "[")) {
            if (!take_range(map))
                return false;
        } else if (!take_one_of(map, map_letters) && !take_one_of(map, "xX")) {
            return count > 0;
        }
        take_one_of(map, ".");
    }
}

static bool is_digit_map(struct slice map)
{
    const bool listed = take_one_of(&map, "(");
    do {
        if (!take_digit_string(&map))
            return false;
    } while (listed && take_one_of(&map, "|"));
    if (listed && !take_one_of(&map, ")"))
        return false;
    take_one_of(&map, "");
    return map.len == 0;
}

void check_strings(struct checker *checker, const struct ber_node *node)
{
    static const struct {
        const char *member;
        bool (*holds)(struct slice text);
        const char *what;
    } rules[] = {
        {"date", is_digits, "a date of eight digits"},
        {"time", is_digits, "a time of eight digits"},
        {"name", is_domain_name, "a domain name"},
        {"deviceName", h248_is_path_name, "a pathNAME"},
        {"profileName", is_profile, "a profile of the form name/version"},
        {"digitMapBody", is_digit_map, "a digit map"},
    };
    for (size_t i = 0; node->type->kind == BER_IA5 && i < COUNT_OF(rules); i++) {
        if (ber_node_is(node, rules[i].member) && !rules[i].holds(ber_string(node->value)))
            check_report(checker, node, H248_WARNING, "%s is not %s",
                         utf8_quote(&checker->scratch, ber_string(node->value)), rules[i].what);
    }
}
