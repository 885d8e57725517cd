#include <sys/mman.h>
#include <unistd.h>

#include "net/allow.h"
#include "tests/unit/unit.h"
#include "util/duration.h"
#include "util/file.h"
#include "util/ini.h"
#include "util/map.h"
#include "util/utf8.h"

static void integers_are_read_to_their_limits(void)
{
    int64_t value = 0;
    CU_ASSERT(slice_to_integer(slice_str("-9223372036854775808"), &value) && value == INT64_MIN);
    CU_ASSERT(slice_to_integer(slice_str("0x7fffffffffffffff"), &value) && value == INT64_MAX);
    static const char *const bad[] = {
        "", "-", "0x", "9223372036854775808", "18446744073709551616", "1 ", "+1", "1a", "-0x1"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CU_ASSERT_FALSE(slice_to_integer(slice_str(bad[i]), &value));
}

static void lines_end_in_cr_or_lf_or_both(void)
{
    struct slice rest = slice_str("a\r\nb\rc\n\nd");
    static const char *const lines[] = {"a", "b", "c", "", "d"};
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        ASSERT_SLICE(slice_next_line(&rest), lines[i]);
    CU_ASSERT_EQUAL(rest.len, 0);
}

static void map_keeps_and_forgets_keys(void)
{
    enum {
        COUNT = 1000
    };
    static int values[COUNT];
    struct map map = {0};
    for (int i = 0; i < COUNT; i++)
        map_put(&map, MAP_KEY(i), &values[i]);
    for (int i = 0; i < COUNT; i += 2)
        map_remove(&map, MAP_KEY(i));
    for (int i = 0; i < COUNT; i++)
        CU_ASSERT_PTR_EQUAL(map_get(&map, MAP_KEY(i)), i % 2 == 0 ? NULL : &values[i]);
    CU_ASSERT_EQUAL(map.count, COUNT / 2);
    map_free(&map, NULL);
}

static void escaping_leaves_nothing_for_a_terminal(void)
{
    ASSERT_TEXT(
        utf8_quote(scratch, slice_of("\x1b[2J\0\r\n\xc2\x9b\xc0\xaf\xed\xa0\x80\xc3\xa9", 16)),
        "\"\\x1b[2J\\x00\\r\\n\\xc2\\x9b\\xc0\\xaf\\xed\\xa0\\x80\xc3\xa9\"");
}

static const char *decoded(const char *digits)
{
    struct buffer text = {0};
    struct error error;
    buffer_add(&text, hex(digits));
    const bool ok = file_decode_text(&text, &error);
    const struct slice result = buffer_move(&text, scratch);
    return ok ? result.ptr : arena_copy(scratch, slice_str(error.text));
}

static void text_files_become_utf8(void)
{
    ASSERT_TEXT(decoded("efbbbf 61"), "a");
    ASSERT_TEXT(decoded("fffe 6100 e900 ac20 3dd8 00de"), "a\xc3\xa9\xe2\x82\xac\xf0\x9f\x98\x80");
    ASSERT_TEXT(decoded("feff 0061"), "a");
    ASSERT_TEXT(decoded("6100 6200"), "ab");
    ASSERT_HAS(decoded("fffe 3dd8 6100"), "invalid UTF-16 at offset 2");
}

static bool list_entry(void *context, const struct ini_entry *entry, struct error *error)
{
    if (entry->key != NULL)
        buffer_printf(context, "%s.%s=<%s>", entry->section, entry->key, entry->value);
    return entry->key == NULL || strcmp(entry->key, "bad") != 0 || FAIL(error, "refused");
}

/* The keys of an INI file with that text, or its error. */
static const char *ini_keys(const char *text)
{
    const int fd = memfd_create("ini", MFD_CLOEXEC);
    REQUIRE(fd >= 0 && dprintf(fd, "%s", text) > 0);
    struct buffer keys = {0};
    struct error error;
    const bool ok =
        ini_read_entries(arena_printf(scratch, "/proc/self/fd/%d", fd), list_entry, &keys, &error);
    close(fd);
    const char *listed = buffer_move(&keys, scratch).ptr;
    return ok ? listed : arena_copy(scratch, slice_str(strchr(error.text, ':')));
}

static void ini_files_are_read_as_people_type_them(void)
{
    static const char *const cases[][2] = {
        {"\xef\xbb\xbf[s]\r\n\tk=v \r\n  l : w\r\n", "s.k=<v>s.l=<w>"},
        {"[ s ] ; one\nk = v ; two\n[t]# three\nl = a#b;c", "s.k=<v>t.l=<a#b;c>"},
        {"[s]\nk = \"a ; b\"\nl = \" c \" ; \"d\"\nm = \"\" # e", "s.k=<a ; b>s.l=< c >s.m=<>"},
        {"[s]\nk = \"a\" <b>\nl = \"c", "s.k=<\"a\" <b>>s.l=<\"c>"},
        {"# caf\xe9\n[s]\n; \x92\nk = v", "s.k=<v>"},
        {"[s]\nk = v  # one\nl = bug #12\t#\nm = # two\nn = \"a # b\"",
         "s.k=<v>s.l=<bug #12>s.m=<>s.n=<a # b>"},
        {"\xc2\xa0[s]\nk\xc2\xa0=\xc2\xa0v\nl = \"\xc2\xa0\"", "s.k=<v>s.l=<\xc2\xa0>"},
        {"[s] k = v", ":1: only a comment may follow a [section]"},
        {"[s]\n\nk", ":3: expected [section] or key = value"},
        {"[s\nk = v", ":1: expected [section] or key = value"},
        {"[s]\nk = caf\xe9", ":2: the line is not plain UTF-8 text; save the file as UTF-8"},
        {"# one\n[s]\nbad = 1", ":3: bad: refused"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_TEXT(ini_keys(cases[i][0]), cases[i][1]);
    ASSERT_TEXT(ini_keys(arena_printf(scratch, "# %0300d\nk=%0196d", 0, 0)),
                arena_printf(scratch, ".k=<%0196d>", 0));
    ASSERT_TEXT(ini_keys(arena_printf(scratch, "k=%0197d", 0)),
                ":1: the line is not plain UTF-8 text of up to 198 octets: it has 199");
}

static void a_time_has_a_unit_in_any_case_and_spacing(void)
{
    static const char *const good[] = {"90000ms", "90s", "90 S", "1.5Min", "0.025\th"};
    static const char *const bad[] = {"", "90", "s", "0s", "-1s", "1,5s", "nans", "61min", "1m"};
    uint64_t time = 0;
    for (size_t i = 0; i < COUNT_OF(good); i++)
        CU_ASSERT(duration_parse(slice_str(good[i]), &time) && time == 90000);
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CU_ASSERT_FALSE(duration_parse(slice_str(bad[i]), &time));
}

static bool is_allowed(const struct allow_list *list, const char *host)
{
    struct endpoint endpoint;
    REQUIRE(endpoint_from_host(slice_str(host), 1, &endpoint));
    return allow_has(list, &endpoint);
}

static void only_loopback_is_allowed_by_default(void)
{
    struct allow_list list = {0};
    struct error error;
    CU_ASSERT(is_allowed(&list, "127.9.9.9") && is_allowed(&list, "::1"));
    CU_ASSERT(!is_allowed(&list, "192.0.2.1") && !is_allowed(&list, "7f00::1"));

    REQUIRE(allow_add(scratch, &list, "192.0.2.128/25", &error));
    CU_ASSERT(is_allowed(&list, "192.0.2.255"));
    CU_ASSERT(!is_allowed(&list, "192.0.2.127") && !is_allowed(&list, "127.0.0.1"));
    CU_ASSERT_FALSE(allow_add(scratch, &list, "192.0.2.0/33", &error));
}

SUITE(util, TEST(integers_are_read_to_their_limits), TEST(lines_end_in_cr_or_lf_or_both),
      TEST(map_keeps_and_forgets_keys), TEST(escaping_leaves_nothing_for_a_terminal),
      TEST(text_files_become_utf8), TEST(ini_files_are_read_as_people_type_them),
      TEST(a_time_has_a_unit_in_any_case_and_spacing), TEST(only_loopback_is_allowed_by_default));
