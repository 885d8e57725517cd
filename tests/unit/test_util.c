#include "net/allow.h"
#include "tests/unit/unit.h"
#include "util/file.h"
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
      TEST(text_files_become_utf8), TEST(only_loopback_is_allowed_by_default));
