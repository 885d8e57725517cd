#include "codec/h248/ids.h"
#include "codec/h248/text/print.h"
#include "codec/packages/table.h"
#include "tests/unit/unit.h"

static const struct entry *property(const char *name)
{
    static const char table[] =
        "package t 0x9000\n"
        "property b 1 boolean\nproperty i 2 integer\nproperty u 3 unsigned\n"
        "property d 4 double\nproperty s 5 string\nproperty c 6 character\n"
        "property o 7 octets\nproperty n 8 signal-name\nproperty a 9 any\n"
        "property e 10 enum\nvalue yes 1\n";
    struct error error;
    REQUIRE(table_load(registry, "t", slice_str(table), &error));
    return registry_item(registry, ENTRY_PROPERTY, arena_printf(scratch, "t/%s", name));
}

static const char *shown(enum h248_dialect dialect, const char *name, struct slice element)
{
    const struct h248_vocabulary vocabulary = {.registry = registry, .dialect = dialect};
    OCTET_STRING_t string;
    ber_string_set(scratch, &string, element);
    return h248_print_value(scratch, &vocabulary, property(name), &string);
}

static struct slice written(enum h248_dialect dialect, const char *name, const char *text)
{
    const struct h248_vocabulary vocabulary = {.registry = registry, .dialect = dialect};
    struct h248_value value;
    struct error error;
    OCTET_STRING_t element;
    REQUIRE(h248_value_parse(scratch, registry, property(name), slice_str(text), &value, &error));
    h248_value_write(scratch, &vocabulary, property(name), &value, &element);
    return ber_string(&element);
}

static void each_type_has_its_wrapped_and_its_bare_form(void)
{
    static const struct {
        const char *name;
        const char *text;
        const char *wrapped;
        bool quoted;
    } cases[] = {
        {"i", "40", "020128", false},
        {"i", "-129", "0202ff7f", false},
        {"u", "4294967295", "020500ffffffff", false},
        {"d", "-9223372036854775808", "02088000000000000000", false},
        {"b", "ON", "0101ff", false},
        {"b", "OFF", "010100", false},
        {"e", "yes", "0a0101", false},
        {"e", "7", "0a0107", false},
        {"s", "0", "160130", true},
        {"s", "", "1600", true},
        {"s", "\xc3\xa9", "0c02c3a9", true},
        {"c", "\xc3\xa9", "1602c3a9", true},
        {"o", "00ff", "040200ff", false},
        {"n", "mess/sm", "040400ec0001", false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *text = arena_printf(scratch, cases[i].quoted ? "\"%s\"" : "%s", cases[i].text);
        ASSERT_HEX(written(H248_WRAPPED, cases[i].name, cases[i].text), cases[i].wrapped);
        ASSERT_SLICE(written(H248_BARE, cases[i].name, cases[i].text), cases[i].text);
        ASSERT_TEXT(shown(H248_WRAPPED, cases[i].name, hex(cases[i].wrapped)), text);
        ASSERT_TEXT(shown(H248_BARE, cases[i].name, slice_str(cases[i].text)), text);
    }
}

static void a_value_of_the_wrong_type_is_shown_in_hex(void)
{
    static const char *const cases[][2] = {
        {"i", "16023430"}, {"i", "0a0101"}, {"i", "020500ffffffff"}, {"i", "02012800"},
        {"i", "0200"},     {"u", "0201ff"}, {"s", "1601e9"},         {"s", "0c01e9"},
        {"s", "30"},       {"s", ""},       {"c", "16026162"},       {"n", "040100"},
        {"b", "01020000"}, {"a", "0500"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_TEXT(shown(H248_WRAPPED, cases[i][0], hex(cases[i][1])),
                    arena_printf(scratch, "'%s'H", cases[i][1]));
    ASSERT_TEXT(shown(H248_BARE, "i", slice_str("4x")), "'3478'H");
    ASSERT_HEX(written(H248_WRAPPED, "o", "0X00FF"), "040200ff");
}

static void a_wrapped_value_may_take_any_ber_form(void)
{
    ASSERT_TEXT(shown(H248_WRAPPED, "s", hex("3680 040161 040162 0000")), "\"ab\"");
    ASSERT_TEXT(shown(H248_WRAPPED, "i", hex("028101 28")), "40");
    ASSERT_TEXT(shown(H248_WRAPPED, "b", hex("010101")), "ON");
}

static void termination_ids_show_their_wildcards(void)
{
    TerminationID_t id;
    CU_ASSERT(h248_termination_parse(scratch, registry, slice_str("x20000000/$5c"), &id));
    ASSERT_TEXT(h248_termination_text(scratch, registry, &id), "$");
    CU_ASSERT_EQUAL(h248_termination_open_bits(&id), 0x1fffffff);

    /* The second example of H.248.1 A.1 */
    h248_termination_set(scratch, &id, 0x001e00, 3);
    h248_termination_add_wildcard(scratch, &id, 0x17);
    h248_termination_add_wildcard(scratch, &id, 0x07);
    ASSERT_TEXT(h248_termination_text(scratch, registry, &id), "x001e00/$17/$07");
    CU_ASSERT_EQUAL(h248_termination_open_bits(&id), 0xff00ff);

    h248_termination_set(scratch, &id, UINT64_MAX, 8);
    ASSERT_TEXT(h248_termination_text(scratch, registry, &id), "ROOT");
    h248_termination_set(scratch, &id, UINT64_MAX, 4);
    ASSERT_TEXT(h248_termination_text(scratch, registry, &id), "xffffffff");
}

SUITE(values, TEST(each_type_has_its_wrapped_and_its_bare_form),
      TEST(a_value_of_the_wrong_type_is_shown_in_hex), TEST(a_wrapped_value_may_take_any_ber_form),
      TEST(termination_ids_show_their_wildcards));
