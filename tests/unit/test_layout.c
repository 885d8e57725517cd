#include "codec/h248/ids.h"
#include "tests/unit/unit.h"

static const char *load(const char *text)
{
    struct error error;
    return layout_load(&registry->layout, &registry->arena, "t", slice_str(text), &error)
               ? "ok"
               : arena_copy(scratch, slice_str(error.text));
}

/* The name as it is printed again, and the ID in the numeric form. */
static const char *mapped(const char *name)
{
    const struct registry nameless = {0};
    TerminationID_t id;
    if (!h248_termination_parse(scratch, registry, slice_str(name), &id))
        return "none";
    return arena_printf(scratch, "%s %s", h248_termination_text(scratch, registry, &id),
                        h248_termination_text(scratch, &nameless, &id));
}

static void names_and_ids_map_both_ways(void)
{
    static const char *const cases[][2] = {
        {"TDM/3/1", "tdm/3/1 x40000061"},
        {"tdm/16777215/31", "tdm/16777215/31 x5fffffff"},
        {"tdm/3/*", "tdm/3/* x40000060/*84"},
        {"tdm/$/1", "tdm/$/1 x40000001/$1c"},
        {"tdm/*", "tdm/* x40000000/*dc"},
        {"x40000061/*84", "x40000061/*84 x40000061/*84"},
        {"tdm/0/1", "A4444 x40000001"},
        {"p0A_01@lab", "p0a_01@lab x0029"},
        {"$", "$ x20000000/$5c"},
        {"root", "ROOT ROOT"},
        {"tdm/3/32", "none"},
        {"tdm/03/1", "none"},
        {"tdm/3", "none"},
        {"x123", "none"},
        {"x01/*07", "none"},
    };
    ASSERT_TEXT(
        load("termination tdm/{24}/{5} 0x40000000 # E1\r\n\r\nTERMINATION A4444 0x40000001\n"
             "termination p{8x}_{2b}@lab 0x0000"),
        "ok");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_TEXT(mapped(cases[i][0]), cases[i][1]);
}

/* The three examples of H.248.1 A.1. */
static void the_otp_layout_has_the_wildcards_of_the_standard(void)
{
    struct error error;
    REQUIRE(registry_load_layout(registry, "otp", &error));
    ASSERT_HAS(mapped("00000001/00011110/*"), " x011e00/*87");
    ASSERT_HAS(mapped("$/00011110/$"), " x001e00/$17/$07");
    ASSERT_HAS(mapped("00000001/$"), " x010000/$4f");
    ASSERT_TEXT(mapped("$"), "$ x000000/$57");
    ASSERT_HAS(mapped("x20000000/$5c"), "x20000000/$5c x");
}

static void a_bad_row_is_refused_with_its_line(void)
{
    static const char *const cases[][2] = {
        {"\nterm a 0x01", "t:2: \"term\" starts no row"},
        {"termination a 1", "t:1: \"1\" is not an ID"},
        {"termination a{9} 0x00", "the fields have 9 bits"},
        {"termination a{4} 0x01", "must be 0"},
        {"termination a{4}{4} 0x00", "need a separator"},
        {"termination a{4}0{4} 0x00", "more digits"},
        {"termination a{x} 0x00", "a field is a number of bits"},
        {"termination a,b 0x00", "a character that a name cannot have"},
        {"termination a 0x00 wild", "not a setting"},
        {"digitmap a 0x00", "two octets"},
        {"termination b 0x00\ntermination B 0x01", "t:2: B is already defined on line 1"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_HAS(load(cases[i][0]), cases[i][1]);
}

SUITE(layout, TEST(names_and_ids_map_both_ways),
      TEST(the_otp_layout_has_the_wildcards_of_the_standard),
      TEST(a_bad_row_is_refused_with_its_line));
