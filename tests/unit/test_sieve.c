#include "gateway/sieve/address.h"
#include "gateway/sieve/match.h"
#include "gateway/sieve/sieve.h"
#include "gateway/sieve/words.h"
#include "tests/unit/unit.h"
#include "util/utf8.h"

#define REQUIRES "require ['fileinto', 'envelope', 'encoded-character'];"

enum {
    MESSAGE_SIZE = 4096,
    LARGEST_HEADERS = 32768,
};

/* The scripts here are written with single quotes. */
static struct slice requoted(const char *text)
{
    char *copy = arena_copy(scratch, slice_str(text));
    for (char *quote = strchr(copy, '\''); quote != NULL; quote = strchr(quote, '\''))
        *quote = '"';
    return slice_str(copy);
}

static const char *repeated(const char *text, size_t count)
{
    struct buffer out = {0};
    for (size_t i = 0; i < count; i++)
        buffer_add_str(&out, text);
    return buffer_move(&out, scratch).ptr;
}

static struct sieve_message message_of(const char *lines)
{
    struct msrp_header *headers = NULL;
    size_t count = 0;
    for (struct slice rest = slice_str(lines); rest.len > 0; count++) {
        struct slice value = slice_next_line(&rest);
        headers = arena_extend(scratch, headers, count, sizeof *headers);
        headers[count].name = slice_cut(&value, ':');
        headers[count].value = slice_trim(value);
    }
    return (struct sieve_message){headers, count, MESSAGE_SIZE, SLICE_NONE,
                                  slice_str("sip:bob@example.org;transport=tcp")};
}

/* The H.248 error and its text, or the actions. */
static const char *result_of(struct slice text, const char *headers)
{
    struct error error;
    enum sieve_fault fault;
    struct sieve *script = sieve_compile(text, &fault, &error);
    if (script == NULL)
        return arena_printf(scratch, "%u %s", 700 + fault, error.text);
    const struct sieve_message message = message_of(headers);
    struct sieve_outcome outcome;
    struct buffer out = {0};
    if (!sieve_run(script, &message, &outcome, &error))
        buffer_printf(&out, "%s: ", error.text);
    for (size_t i = 0; i < outcome.count; i++) {
        buffer_add_str(&out, outcome.actions[i].kind == SIEVE_REDIRECT ? "to " : "into ");
        utf8_escape(&out, outcome.actions[i].target, "");
        buffer_add_str(&out, ", ");
    }
    buffer_add_str(&out, outcome.keeps ? "kept" : "gone");
    sieve_free(script);
    return buffer_move(&out, scratch).ptr;
}

static const char *result(const char *script)
{
    return result_of(requoted(script), "");
}

static const char *outcome_of_test(const char *test, const char *headers)
{
    return result_of(requoted(arena_printf(scratch, REQUIRES "if %s {discard;}", test)), headers);
}

#define ASSERT_TRUE_OF(test, headers) ASSERT_TEXT(outcome_of_test(test, headers), "gone")
#define ASSERT_FALSE_OF(test, headers) ASSERT_TEXT(outcome_of_test(test, headers), "kept")
#define ASSERT_STRING(written, value)                                                              \
    ASSERT_TEXT(result(REQUIRES "fileinto " written ";"), "into " value ", gone")

static void actions_cancel_the_implicit_keep(void)
{
    ASSERT_TEXT(result(""), "kept");
    ASSERT_TEXT(result("discard;"), "gone");
    ASSERT_TEXT(result("keep; discard;"), "kept");
    ASSERT_TEXT(result("if true { stop; } discard;"), "kept");
    ASSERT_TEXT(result("if false {keep;} elsif true {discard;} elsif true {keep;} else {keep;}"),
                "gone");
    ASSERT_TEXT(result(REQUIRES "fileinto 'im:a@b'; redirect 'A <im:a@b>'; fileinto 'im:a@b';"
                                "redirect 'a@B'; redirect 'A@b (c)'; redirect 'msrp://h:1/s;tcp';"),
                "into im:a@b, to im:a@b, to A@b, to msrp://h:1/s;tcp, gone");
}

static void strings_are_read_in_every_form(void)
{
    ASSERT_STRING("'a\\\\b\\'\\c'", "a\\b\"c");
    ASSERT_STRING("'a\nb\r\nc'", "a\\r\\nb\\r\\nc");
    ASSERT_STRING("TEXT: # c\n..a\r\n.b\n\n.\n", ".a\\r\\n.b\\r\\n\\r\\n");
    ASSERT_STRING("'$${hex:24 0}${UniCode: 0000e9\n40 }'", "$$\\x00\xc3\xa9@");
    ASSERT_STRING("'${hex:400}${hex:4${hex:30}}${hex:}'", "${hex:400}${hex:40}${hex:}");
    ASSERT_STRING("'${unicode:200000 x}'", "${unicode:200000 x}");
    ASSERT_TEXT(result("require 'fileinto'; fileinto '${hex:40}';"), "into ${hex:40}, gone");
    ASSERT_TEXT(result("\xef\xbb\xbf/***/discard/* ; */;# no line end"), "gone");
}

static void faults_have_a_place_and_a_cause(void)
{
    static const char *const cases[][2] = {
        {"keep;\r\n  keep", "700 line 2, column 7: expected ';', found the end of the script"},
        {"keep;\rkeep;", "700 line 1, column 6: CR without LF"},
        {"keep; }", "column 7: expected a command, found '}'"},
        {"/*/", "column 1: the comment has no end"},
        {"redirect 'a\\", "column 10: the string has no closing quote"},
        {"redirect text:\na", "no line with a single dot"},
        {"redirect 'bob';", "column 10: 'bob' is neither"},
        {"redirect 'sip:';", "is neither"},
        {"redirect 'sip:a@b\nTo: c';", "is neither"},
        {"redirect '<@a:b@c>';", "is neither"},
        {"redirect 'a@b, <c@d>';", "is neither"},
        {"fileinto 'a';", "fileinto needs a require"},
        {"if envelope 'to' 'a' {}", "envelope needs a require"},
        {"keep; require 'fileinto';", "700 line 1, column 7: require must precede"},
        {"if true {} else {} else {}", "column 20: 'else' must follow"},
        {"if anyof () {}", "expected a test, found ')'"},
        {"if header :is :matches 'a' 'b' {}", "':matches' repeats or contradicts"},
        {"if header :domain 'a' 'b' {}", "header does not take ':domain'"},
        {"if header :comparator 'x' 'a' 'b' {}", "the comparator 'x'"},
        {"if address 'Subject' 'a' {}", "'Subject' holds no addresses"},
        {"if size :over 17179869184G {}", "does not fit"},
        {REQUIRES "if envelope 'cc' 'a' {}", "but no 'cc'"},
        {REQUIRES "fileinto '${unicode:DF01}';", "a unicode value must be"},
        {REQUIRES "require '${hex:66}ileinto';", "701 "},
        {"#\n require ['fileinto', 'reject'];\r\nreject;",
         "701 line 2, column 23: require [\"fileinto\", \"reject\"];"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_HAS(result(cases[i][0]), cases[i][1]);
    ASSERT_HAS(result_of(slice_of("keep;\0", 6), ""), "column 6: a script cannot hold NUL");
}

/* The mistakes are those of the example in H.248.MSRP 13.6.4. */
static const char *example(const char *is, const char *end, const char *elsif, const char *headers)
{
    const char *text = arena_printf(
        scratch,
        "require [%%x22fileinto%%x22]; if header %s %%x22Sender%%x22 \"a@example.com\" "
        "{ fileinto %%x22msrp://example.com:8493/s;tcp%%x22%s } %s address :DOMAIN :is "
        "[%%x22From%%x22, %%x22To%%x22] %%x22example.org%%x22 { keep; }",
        is, end, elsif);
    return result_of(sieve_unquote(scratch, slice_str(text)), headers);
}

static void the_example_of_the_draft_needs_three_corrections(void)
{
    ASSERT_HAS(example("is", ";", "elsif", ""), "700 line 1, column 33: expected a string");
    ASSERT_HAS(example(":is", "", "elsif", ""), "expected ';', found '}'");
    ASSERT_HAS(example(":is", ";", "elseif", ""), "expected a command, found 'elseif'");
    ASSERT_TEXT(example(":is", ";", "elsif", "Sender: a@example.com"),
                "into msrp://example.com:8493/s;tcp, gone");
    ASSERT_SLICE(sieve_unquote(scratch, slice_str("\\%x22%%x222%x2")), "\\\"%\"2%x2");
}

static const char *nested(const char *before, const char *open, const char *middle,
                          const char *close, size_t depth, const char *after)
{
    return result(arena_printf(scratch, "%s%s%s%s%s", before, repeated(open, depth), middle,
                               repeated(close, depth), after));
}

static void size_and_nesting_have_limits(void)
{
    ASSERT_TEXT(result(repeated(" ", SIEVE_MAX_SIZE)), "kept");
    ASSERT_TEXT(result(repeated(" ", SIEVE_MAX_SIZE + 1)),
                "700 line 1, column 65537: the script is longer than 65536 octets");
    ASSERT_TEXT(nested("", "if true {", "discard;", "}", SIEVE_MAX_NESTING, ""), "gone");
    ASSERT_HAS(nested("", "if true {", "", "}", SIEVE_MAX_NESTING + 1, ""), "blocks are nested");
    ASSERT_TEXT(nested("if ", "allof(", "true", ")", SIEVE_MAX_NESTING, "{discard;}"), "gone");
    ASSERT_HAS(nested("if ", "not ", "true", "", SIEVE_MAX_NESTING + 1, "{}"), "tests are nested");
}

static void actions_are_counted_along_the_longest_way(void)
{
    struct buffer text = {0};
    for (int i = 1; i <= SIEVE_MAX_ACTIONS; i++)
        buffer_printf(&text, "if true { redirect '%d@a'; }", i);
    ASSERT_HAS(result(buffer_str(&text)), "to 31@a, to 32@a, gone");
    buffer_add_str(&text, "keep;");
    ASSERT_TEXT(result(buffer_str(&text)), "702 32");
    buffer_free(&text);
    ASSERT_TEXT(result(repeated("if false {discard; stop;}", 100)), "kept");
    ASSERT_TEXT(nested("if false {}", "elsif true {discard;}", "", "", 100, ""), "gone");
    ASSERT_TEXT(result(repeated("if false {stop;} keep;", 33)), "702 32");
    ASSERT_TEXT(result(repeated("if false {keep; keep;} else {keep;}", 17)), "702 32");
}

static void headers_and_sizes_are_tested(void)
{
    ASSERT_TRUE_OF("header ['x', 'a'] ['y', 'B']", "A: c\nA: b");
    ASSERT_FALSE_OF("header :comparator 'i;octet' 'a' 'B'", "A: b");
    ASSERT_TRUE_OF("header :contains 'a' ''", "A: b");
    ASSERT_FALSE_OF("anyof (header :contains 'x' '', header 'a' '', exists ['a', 'x'])", "A: b");
    ASSERT_FALSE_OF("anyof (exists 'To:', exists '', address 'To:' 'a@b')", "To: a@b");
    ASSERT_TRUE_OF("allof (size :over 4095, size :under 4097, size :under 1m)", "");
    ASSERT_FALSE_OF("anyof (size :over 4K, size :under 4k, size :over 4G)", "");
}

static bool matches_by_definition(const char *value, const char *pattern)
{
    if (*pattern == '*')
        return matches_by_definition(value, pattern + 1) ||
               (*value != '\0' && matches_by_definition(value + 1, pattern));
    if (*pattern == '\0' || *value == '\0')
        return *pattern == *value;
    if (*pattern == '?')
        return matches_by_definition(value + 1, pattern + 1);
    if (pattern[0] == '\\' && pattern[1] != '\0')
        pattern++;
    return *pattern == *value && matches_by_definition(value + 1, pattern + 1);
}

static const char *random_text(uint64_t *state, const char *alphabet)
{
    const size_t length = unit_random(state) % 8;
    char *text = arena_new(scratch, length + 1);
    for (size_t i = 0; i < length; i++)
        text[i] = alphabet[unit_random(state) % strlen(alphabet)];
    return text;
}

static void wildcards_follow_their_definition(void)
{
    const struct sieve_comparison how = {.type = SIEVE_MATCHES};
    uint64_t state = 1;
    size_t matched = 0;
    for (int i = 0; i < 100000; i++) {
        const char *value = random_text(&state, "aaaabbb*?\\");
        const char *pattern = random_text(&state, "aab**?\\");
        struct sieve_budget budget = {.steps = 100};
        const bool found = sieve_match(how, slice_str(value), slice_str(pattern), &budget);
        REQUIRE(found == matches_by_definition(value, pattern) && !budget.is_exceeded);
        matched += found;
    }
    CU_ASSERT(matched > 1000);
}

static void a_run_has_a_budget(void)
{
    const char *header = arena_printf(scratch, "A: %s", repeated("a", LARGEST_HEADERS));
    ASSERT_FALSE_OF(arena_printf(scratch, "header :matches 'A' '%s*b'", repeated("*a", 1000)),
                    header);
    ASSERT_FALSE_OF(arena_printf(scratch, "header :contains 'A' [%s'b']", repeated("'ab',", 100)),
                    header);
    static const char *const costly[] = {":matches 'A' '*", ":contains 'A' '"};
    for (size_t i = 0; i < COUNT_OF(costly); i++) {
        const char *script =
            arena_printf(scratch, "redirect 'a@b'; if not header %s%sb' {discard;}", costly[i],
                         repeated("a", 1000));
        ASSERT_TEXT(result_of(requoted(script), header),
                    "the script takes more than 10000000 steps on this message: kept");
    }
    ASSERT_HAS(outcome_of_test(arena_printf(scratch, "header [%s'b'] ''", repeated("'b',", 9000)),
                               repeated("A:\n", LARGEST_HEADERS / 4)),
               "steps");
    ASSERT_HAS(outcome_of_test(
                   arena_printf(scratch, "address :domain [%s'to'] ''", repeated("'to',", 9000)),
                   arena_printf(scratch, "To: %s", repeated("a,", LARGEST_HEADERS / 2))),
               "steps");
}

static void encoded_words_become_utf8(void)
{
    static const char *const cases[][2] = {
        {"a =?ISO-8859-1?Q?=E9_b?= \t =?utf-8*en?b?w6k=?= c", "a \xc3\xa9 b\xc3\xa9 c"},
        {"=?iso-8859-15?q?=A4?==?us-ascii?B?YWI?=", "\xe2\x82\xac"
                                                    "ab"},
        {"=?utf-8?q?=C3?= =?utf-8?q?=A9?=", "\xc3\xa9"},
        {"=?utf-8?q?a?= =?x?q?b?=", "a =?x?q?b?="},
        {"=?utf-8?q?=4?= =?utf-8?b?*?= =?utf-8?x?a?= =?windows-1252?q?a=81?= =?utf-8?q?a", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *expected = cases[i][1] != NULL ? cases[i][1] : cases[i][0];
        ASSERT_SLICE(sieve_decode_words(scratch, slice_str(cases[i][0])), expected);
    }
    ASSERT_TRUE_OF("header 'A' 'a${hex:0}b'", "A: =?utf-8?q?a=00b?=");
}

/* Each as its local part, domain and URI; or as it is for ":all" if it has no parts. */
static const char *addresses_in(const char *name, const char *value)
{
    const struct sieve_addresses list =
        sieve_header_addresses(scratch, slice_str(name), slice_str(value));
    struct buffer out = {0};
    for (size_t i = 0; i < list.count; i++) {
        const struct sieve_address *each = &list.items[i];
        if (each->has_parts)
            buffer_printf(&out, "{%.*s|%.*s|%.*s}", SLICE_ARG(each->local), SLICE_ARG(each->domain),
                          SLICE_ARG(each->uri));
        else
            buffer_printf(&out, "{%.*s}", SLICE_ARG(each->all));
    }
    return buffer_move(&out, scratch).ptr;
}

static void addresses_are_found_in_headers(void)
{
    static const char *const cases[][2] = {
        {"\"x, <y@z>\" <a@b> (c@d), G: \"e f\"@[::1], <@r,@s:g@h>;, E:;",
         "{a|b|}{e f|[::1]|}{g|h|}"},
        {"bob, a@b c, N <d@>, e@f", "{bob}{a@b c}{d@}{e|f|}"},
        {"<SIPS:%61;x=y:secret@[::1]:5061;lr?h=v>;tag=1, im:b@c?s=d@e",
         "{a;x=y|[::1]|SIPS:%61;x=y:secret@[::1]:5061}{b|c|im:b@c}"},
        {"Al ( <im:a@b>", "{a|b|im:a@b}"},
        {"<pres:a(@b>, <mailto:c@d>", "{a(|b|pres:a(@b}{c|d|mailto:c@d}"},
        {"<tel:+15550100;ext=1>, <sip:example.com>, <mailto:?to=a@b>",
         "{tel:+15550100}{sip:example.com}{mailto:}"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_TEXT(addresses_in("To", cases[i][0]), cases[i][1]);
    ASSERT_TEXT(addresses_in("To-Path", "msrp://a:1/s;tcp;x=y msrp://u@b:2/t;tcp"),
                "{msrp://a:1/s;tcp}{msrp://u@b:2/t;tcp}");
}

static void uris_are_tested_as_addresses(void)
{
    const char *from = "From: Alice <sip:alice@example.com;user=x>";
    ASSERT_TRUE_OF("allof (address 'from' 'alice@example.com', address :localpart 'from' 'alice',"
                   "address :domain 'from' 'example.com', address 'from' 'sip:alice@example.com')",
                   from);
    ASSERT_FALSE_OF("address :contains :comparator 'i;octet' 'from' ['user', 'Alice']", from);
    ASSERT_TRUE_OF("address 'imdn.Original-To' 'tel:+15550100'",
                   "imdn.Original-To: <tel:+15550100>");
    ASSERT_FALSE_OF("address :localpart :matches 'to' '*'", "To: <tel:+15550100>");
    ASSERT_TRUE_OF("allof (envelope 'TO' 'bob@example.org', envelope 'to' 'sip:bob@example.org',"
                   "envelope :domain 'from' '')",
                   "");
    ASSERT_FALSE_OF("envelope :localpart 'from' 'bob'", "");
}

static bool same(const char *a, const char *b)
{
    return sieve_same_address(slice_str(a), slice_str(b));
}

static void recipients_are_compared_in_any_form(void)
{
    CU_ASSERT(same("bob@example.org", "B <sip:%62ob@EXAMPLE.org:5060;user=x>"));
    CU_ASSERT(same("im:bob@example.org", "sips:bob@example.org"));
    CU_ASSERT(same("TEL:+1-555-0100;a=b", "tel:+15550100"));
    CU_ASSERT(same("msrp://Example.org:9/s;tcp", "MSRP://u@example.org:9/s;TCP"));
    CU_ASSERT_FALSE(same("msrp://u@example.org:9/s;tcp", "msrp://u@example.org:9/S;tcp"));
    CU_ASSERT_FALSE(same("tel:1;phone-context=a", "tel:1;phone-context=b"));
    CU_ASSERT_FALSE(same("bob@example.org", "sip:Bob@example.org"));
    CU_ASSERT_FALSE(same("", "") || same("bob", "bob"));
}

SUITE(sieve, TEST(actions_cancel_the_implicit_keep), TEST(strings_are_read_in_every_form),
      TEST(faults_have_a_place_and_a_cause), TEST(the_example_of_the_draft_needs_three_corrections),
      TEST(size_and_nesting_have_limits), TEST(actions_are_counted_along_the_longest_way),
      TEST(headers_and_sizes_are_tested), TEST(wildcards_follow_their_definition),
      TEST(a_run_has_a_budget), TEST(encoded_words_become_utf8),
      TEST(addresses_are_found_in_headers), TEST(uris_are_tested_as_addresses),
      TEST(recipients_are_compared_in_any_form));
