#include "codec/h248/checker.h"
#include "codec/h248/digit_map.h"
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

static bool is_digit_map(struct slice body)
{
    struct arena arena = {0};
    struct digit_map map;
    const bool valid = digit_map_compile(&arena, body, &map);
    arena_free(&arena);
    return valid;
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
