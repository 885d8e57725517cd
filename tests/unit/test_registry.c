#include "codec/packages/table.h"
#include "tests/unit/unit.h"

static const char *load(const char *text)
{
    struct error error;
    return table_load(registry, "t", slice_str(text), &error)
               ? "ok"
               : arena_copy(scratch, slice_str(error.text));
}

static const struct entry *item(enum entry_kind kind, const char *path)
{
    const struct entry *entry = registry_item(registry, kind, path);
    REQUIRE(entry != NULL);
    return entry;
}

static void the_msrp_packages_have_their_registered_ids(void)
{
    static const char *const names[] = {"msrpstat", "msrpcs", "mess",  "delmess",
                                        "msi",      "mf",     "sminf", "recmess"};
    for (uint32_t i = 0; i < COUNT_OF(names); i++) {
        const struct entry *package = registry_by_id(registry, NULL, ENTRY_PACKAGE, 0xea + i);
        REQUIRE(package != NULL && package->first_child != NULL);
        ASSERT_TEXT(package->name, names[i]);
    }
    CU_ASSERT(item(ENTRY_PROPERTY, "mf/omfr")->id == 4 &&
              item(ENTRY_PROPERTY, "mf/omfr")->flags & ENTRY_PROVISIONAL);
    CU_ASSERT_FALSE(item(ENTRY_PROPERTY, "mf/imfr")->flags & ENTRY_PROVISIONAL);
    CU_ASSERT_EQUAL(item(ENTRY_PROPERTY, "native/m")->id, 0xb00f);
}

/* H.248.1 E.9 counts from 0, unlike most packages. */
static void the_hook_events_number_strict_from_0(void)
{
    static const char *const names[] = {"exact", "state", "failWrong"};
    const struct entry *strict =
        registry_by_id(registry, item(ENTRY_EVENT, "al/of"), ENTRY_PARAMETER, 1);
    for (uint32_t i = 0; i < COUNT_OF(names); i++) {
        const struct entry *value = registry_by_id(registry, strict, ENTRY_VALUE, i);
        REQUIRE(value != NULL);
        ASSERT_TEXT(value->name, names[i]);
    }
}

static void ids_repeat_across_kinds(void)
{
    const struct entry *quota = item(ENTRY_EVENT, "MSRPSTAT/MQuota");
    ASSERT_TEXT(registry_by_id(registry, quota->parent, ENTRY_STATISTIC, 1)->name, "nms");
    ASSERT_TEXT(registry_by_id(registry, quota, ENTRY_PARAMETER, 1)->name, "msq");
    ASSERT_TEXT(registry_by_id(registry, quota, ENTRY_OBSERVED, 1)->name, "qreach");
    CU_ASSERT_PTR_NULL(registry_by_id(registry, quota->parent, ENTRY_SIGNAL, 1));
}

static void an_extension_has_the_items_of_its_base(void)
{
    ASSERT_TEXT(load("package acme 0x9000 extends=nt\nstatistic drops 9 double"), "ok");
    CU_ASSERT_PTR_EQUAL(item(ENTRY_STATISTIC, "acme/os"), item(ENTRY_STATISTIC, "nt/os"));
    CU_ASSERT_PTR_NULL(registry_item(registry, ENTRY_STATISTIC, "nt/drops"));
}

static void an_override_changes_only_what_it_states(void)
{
    ASSERT_TEXT(load("package mf 0xef\n property omfr 2\n property imfr 4\n"), "ok");
    const struct entry *moved = item(ENTRY_PROPERTY, "mf/omfr");
    CU_ASSERT_PTR_EQUAL(registry_by_id(registry, moved->parent, ENTRY_PROPERTY, 2), moved);
    CU_ASSERT(moved->type == VALUE_STRING && moved->flags == ENTRY_LOCAL_CONTROL);
    CU_ASSERT_EQUAL(item(ENTRY_EVENT, "mf/fre")->id, 2);
}

static void a_bad_row_is_refused_with_its_line(void)
{
    static const char *const cases[][2] = {
        {"\n# note\nprocedure a 1", "t:3: \"procedure\" starts no row"},
        {"property a 1 integer", "t:1: this property row must follow a package"},
        {"package a 0x9000\r\nsignal s 1\r\nobserved o 1",
         "t:3: this observed row must follow an event"},
        {"package a 0x9000\nproperty p 1 string\nvalue v 1",
         "t:3: this value row must follow a row of type enum"},
        {"package a 9f00", "t:1: \"9f00\" is not an ID"},
        {"package a 0xffff", "t:1: \"0xffff\" is not an ID"},
        {"package 3g 0x9000", "t:1: \"3g\" is not a name"},
        {"package x00ea 0x9000", "t:1: the name x00ea would read as a number"},
        {"package a 0x9000\nproperty p 1 float", "t:2: \"float\" is not a type or a flag"},
        {"package a 0x9000\nproperty p 1 integer range=9..1", "t:2: \"9..1\" is not a range"},
        {"package a 0x9000\nproperty p 1 string range=1..9", "t:2: only integer"},
        {"package a 0x9000\nproperty p 1 integer range=1..9 default=0", "t:2: the default 0"},
        {"package a 0x9000 \"open", "t:1: the title has no closing quote"},
        {"package a 0x9000 extends=b", "t:1: the package b is not defined"},
        {"package a 0x9000 extends=nt\npackage nt 0xb extends=a",
         "t:2: the package nt would extend itself"},
        {"package a 0x9000\npackage A 0x9001", "t:2: package a is already defined on line 1"},
        {"\npackage a 0x00ea", "t:2: package a has the ID 0x00ea, which msrpstat already has"},
        {"package a 0x9000 extends=nt\nproperty p 7",
         "t:2: property p has the ID 0x0007, which jit already has"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        ASSERT_HAS(load(cases[i][0]), cases[i][1]);
        registry_free(registry);
        registry = registry_builtin(&error);
    }
}

static const char *print_all(const struct registry *from)
{
    struct buffer text = {0};
    for (const struct entry *entry = from->top.first_child; entry != NULL; entry = entry->next)
        table_print(&text, entry);
    return buffer_move(&text, scratch).ptr;
}

static void printed_tables_load_again(void)
{
    const char *printed = print_all(registry);
    ASSERT_HAS(printed, "parameter msq          0x0001 integer range=0..65535 default=0");
    registry_free(registry);
    registry = registry_new();
    ASSERT_TEXT(load(printed), "ok");
    ASSERT_TEXT(print_all(registry), printed);
}

static void rows_are_read_as_people_type_them(void)
{
    ASSERT_TEXT(load("PACKAGE a 0X9000 Version = 2 extends\t=nt provisional# caf\xe9\n"
                     "\tproperty p 1 string default = *# \"a # b\" # \x92\n"),
                "ok");
    const struct entry *property = item(ENTRY_PROPERTY, "a/p");
    CU_ASSERT(property->parent->version == 2 && property->parent->extends != NULL);
    ASSERT_TEXT(property->default_text, "*#");
    ASSERT_TEXT(property->title, "a # b");

    struct error error;
    struct layout_id id;
    REQUIRE(registry_load_layout(registry, "OTP", &error));
    REQUIRE(layout_load(&registry->layout, scratch, "t",
                        slice_str("termination any 0x00 wildcard = 0x47"), &error));
    CU_ASSERT(layout_find_id(&registry->layout, LAYOUT_TERMINATION, slice_str("any"), &id) &&
              id.wildcards[0] == 0x47);
    /* Perhaps an empty default, and a flag. */
    ASSERT_HAS(load("package b 0x9001\nproperty p 1 default= list"), "default= needs a value");
}

static const struct entry *part(const struct entry *owner, enum entry_kind kind, const char *name)
{
    return registry_by_name(registry, owner, kind, slice_str(name));
}

static void an_extension_adds_to_inherited_rows_for_itself_alone(void)
{
    const struct entry *tones = part(item(ENTRY_EVENT, "dd/etd"), ENTRY_PARAMETER, "tl");
    REQUIRE(tones != NULL);
    CU_ASSERT(tones->type == VALUE_ENUM && tones->flags & ENTRY_LIST);
    ASSERT_TEXT(h248_value_name(registry, tones, 0x21), "do");
    ASSERT_TEXT(h248_value_name(registry, tones, 0), "*");
    CU_ASSERT_PTR_NULL(h248_value_name(registry, tones, 0x30));
    CU_ASSERT_PTR_NOT_NULL(part(item(ENTRY_EVENT, "dd/etd"), ENTRY_OBSERVED, "dur"));
    CU_ASSERT_PTR_NOT_NULL(
        part(item(ENTRY_SIGNAL, "h245tpspc/h245msgout"), ENTRY_PARAMETER, "spc"));
    CU_ASSERT_PTR_NULL(part(item(ENTRY_SIGNAL, "h245tp/h245msgout"), ENTRY_PARAMETER, "spc"));

    ASSERT_TEXT(load("package h245tp 0xb4\nsignal h245msgout 7"), "ok");
    CU_ASSERT_EQUAL(item(ENTRY_SIGNAL, "h245tpspc/h245msgout")->id, 7);
    ASSERT_HAS(load("package a 0x9000 extends=dg\nsignal pt 2"), "t:2: signal pt is inherited");
}

static void a_clash_with_an_inherited_parameter_is_refused(void)
{
    ASSERT_HAS(load("package a 0x9000 extends=dg\nsignal pt 1\nparameter loud 2"),
               "t:3: parameter loud has the ID 0x0002, which ind already has");
}

static void a_registered_package_can_be_given_its_items(void)
{
    const struct entry *package = registry_by_id(registry, NULL, ENTRY_PACKAGE, 0x8c);
    REQUIRE(package != NULL);
    ASSERT_TEXT(package->name, "gm");
    CU_ASSERT(package->flags & ENTRY_NAME_ONLY);
    ASSERT_TEXT(load("package gm 0x8c\nproperty saf 1 boolean"), "ok");
    CU_ASSERT(item(ENTRY_PROPERTY, "gm/saf")->parent == package && package->flags == 0);
    ASSERT_HAS(load("package acme 0x801c"), "t:1: package acme has the ID 0x801c, which alu_etdf");
}

SUITE(registry, TEST(an_extension_adds_to_inherited_rows_for_itself_alone),
      TEST(a_clash_with_an_inherited_parameter_is_refused),
      TEST(a_registered_package_can_be_given_its_items),
      TEST(the_msrp_packages_have_their_registered_ids), TEST(the_hook_events_number_strict_from_0),
      TEST(ids_repeat_across_kinds), TEST(an_extension_has_the_items_of_its_base),
      TEST(an_override_changes_only_what_it_states), TEST(a_bad_row_is_refused_with_its_line),
      TEST(printed_tables_load_again), TEST(rows_are_read_as_people_type_them));
