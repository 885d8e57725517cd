#include "codec/msrp/assembly.h"
#include "codec/msrp/cpim.h"
#include "codec/msrp/parser.h"
#include "codec/msrp/uri.h"
#include "codec/sdp/sdp.h"
#include "tests/unit/unit.h"
#include "util/utf8.h"

#define PATHS "To-Path: msrp://a:1/x;tcp\r\nFrom-Path: msrp://b:2/y;tcp\r\n"
#define SEND "MSRP abcd SEND\r\n" PATHS "Message-ID: m123\r\n"
#define TEXT "Content-Type: text/plain\r\n\r\n"

/* Parses `stream` in pieces of `step` octets, and describes each frame. */
static const char *parse(struct slice stream, size_t step)
{
    struct msrp_parser parser = {0};
    struct buffer seen = {0};
    for (; stream.len > 0; stream = slice_skip(stream, step)) {
        msrp_parser_push(&parser, slice_head(stream, step));
        while (msrp_parser_frame(&parser) == MSRP_GOT_END) {
            const struct msrp_frame *frame = &parser.frame;
            buffer_printf(&seen, "[%.*s %u %s %c%s]", SLICE_ARG(frame->head.method),
                          frame->head.status,
                          frame->has_body ? utf8_quote(scratch, frame->body) : "none", frame->flag,
                          frame->head.defect != NULL ? frame->head.defect : "");
        }
    }
    if (parser.problem != NULL)
        buffer_add_str(&seen, parser.problem);
    else if (msrp_parser_is_inside(&parser))
        buffer_add_str(&seen, "unfinished");
    msrp_parser_free(&parser);
    return buffer_move(&seen, scratch).ptr;
}

static void frames_do_not_depend_on_how_the_stream_is_cut(void)
{
    static const char stream[] = SEND "-------abcd$\r\n"                                      /* */
        SEND TEXT "\r\n-------abcd$\r\n"                                                      /* */
        SEND TEXT "-------abcd#\r\n"                                                          /* */
        SEND TEXT "\0\r\n-------abcd\r\n-------abcde$\r\n-------abcd$x\r\r\n-------abcd+\r\n" /* */
                                      "MSRP abcd 415 No\r\n" PATHS "-------abcd$\r\n"         /* */
                                      "MSRP abcd REPORT\r\n" PATHS
                                      "message-id:m123\r\nSTATUS: 000 408\r\n-------abcd$\r\n" SEND;
    for (size_t step = 1; step < sizeof stream; step++)
        ASSERT_TEXT(parse(slice_of(stream, sizeof stream - 1), step),
                    "[SEND 0 none $][SEND 0 \"\" $][SEND 0 \"\" #]"
                    "[SEND 0 \"\\x00\\r\\n-------abcd\\r\\n-------abcde$\\r\\n-------abcd$x\\r\" +]"
                    "[ 415 none $][REPORT 408 none $]unfinished");
}

static void a_bad_header_spoils_only_its_frame(void)
{
    static const char *const cases[][2] = {
        {"Byte-Range: 0-4/5\r\n", "Byte-Range is malformed"},
        {"Byte-Range: 1-*/99999999999999999999\r\n", "Byte-Range is malformed"},
        {"Failure-Report: maybe\r\n", "Failure-Report is malformed"},
        {"To-Path: msrp://a:1/x;tcp\r\n", "To-Path appears twice"},
        {"Content-Type: a/b\r\nContent-Type: a/b\r\n", "Content-Type appears twice"},
        {"Content-ID: a\rb\r\n", "is not a header"},
        {"no colon\r\n", "is not a header"},
        {"\r\nbody\r\n", "Content-Type is missing"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *seen =
            parse(slice_str(arena_printf(scratch, SEND "%s-------abcd$\r\n" SEND "-------abcd+\r\n",
                                         cases[i][0])),
                  7);
        ASSERT_HAS(seen, arena_printf(scratch, "%s][SEND 0 none +]", cases[i][1]));
    }
}

/* The defect of a whole frame, with "grammatical: " in front if it is so. */
static const char *defect_of(const char *opening, const char *headers)
{
    struct msrp_parser parser = {0};
    msrp_parser_push(&parser,
                     slice_str(arena_printf(scratch, "%s%s-------abcd$\r\n", opening, headers)));
    REQUIRE(msrp_parser_frame(&parser) == MSRP_GOT_END);
    const struct msrp_head *head = &parser.frame.head;
    const char *text = arena_printf(scratch, "%s%s", head->is_grammatical ? "grammatical: " : "",
                                    head->defect != NULL ? head->defect : "");
    msrp_parser_free(&parser);
    return text;
}

static void what_the_grammar_allows_is_a_defect_only_if_it_has_no_one_meaning(void)
{
    static const char *const cases[][2] = {
        {"message-id: m123\r\n", ""},
        {"Byte-Range: 1-0/0\r\nByte-Range: 01-0/0\r\n", ""},
        {"Success-Report: yes\r\nFailure-Report: no\r\nSuccess-Report: YES\r\n", ""},
        {"Subject: \xc2\x92\t\xc3\xa9\r\n", ""},
        {"Message-ID: m124\r\n", "grammatical: Message-ID has two values"},
        {"Byte-Range: 1-0/0\r\nByte-Range: 1-0/*\r\n", "grammatical: Byte-Range has two values"},
        {"Failure-Report: no\r\nFailure-Report: yes\r\n",
         "grammatical: Failure-Report has two values"},
        {"Success-Report: no\r\nSuccess-Report: yes\r\n",
         "grammatical: Success-Report has two values"},
        {"Byte-Range: 1-6/5\r\n", "grammatical: Byte-Range contradicts itself"},
        {"Byte-Range: 5-3/*\r\n", "grammatical: Byte-Range contradicts itself"},
        {"Byte-Range: 5-*/3\r\n", "grammatical: Byte-Range contradicts itself"},
        /* A breach of the grammar outweighs those, wherever it stands. */
        {"Byte-Range: 1-0/0\r\nByte-Range: 1-\r\n", "Byte-Range is malformed"},
        {"Message-ID: m124\r\nSuccess-Report: ?\r\n", "Success-Report is malformed"},
        {"Success-Report: ?\r\nMessage-ID: m124\r\n", "Success-Report is malformed"},
        {"Message-ID: m124\r\n\r\nbody\r\n", "Content-Type is missing"},
        {"Subject: \xc3\xa9\x7f\r\n", "\"Subject: \xc3\xa9\\x7f\" is not a header"},
        {"Subject: \xe9\r\n", "\"Subject: \\xe9\" is not a header"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_TEXT(defect_of(SEND, cases[i][0]), cases[i][1]);

    static const char report[] = "MSRP abcd REPORT\r\n" PATHS "Message-ID: m123\r\n";
    ASSERT_TEXT(defect_of(report, "Status: 000 200\r\nStatus: 000 200 OK\r\n"), "");
    ASSERT_TEXT(defect_of(report, "Status: 000 200\r\nStatus: 000 408\r\n"),
                "grammatical: Status has two values");
}

static void lost_framing_is_noticed_early(void)
{
    ASSERT_HAS(parse(slice_str("GE"), 1), "start line");
    ASSERT_HAS(parse(slice_str("MSRP abcd\r\n"), 1), "start line");
    ASSERT_HAS(parse(slice_str("MSRP abcd SEND\n"), 1), "LF without CR");
    ASSERT_HAS(parse(slice_str(SEND "-------other$\r\n"), 1), "does not match");
    ASSERT_HAS(
        parse(slice_str(arena_printf(scratch, SEND "X: %*s", MSRP_USUAL_HEAD_LIMIT, "")), 1000),
        "over the limit");
}

static void uris_compare_as_the_rfc_says(void)
{
    static const struct {
        const char *a;
        const char *b;
        bool equal;
    } cases[] = {
        {"msrp://Host:1/s;tcp", "MSRP://user@h%6fst:01/s;TCP;x=y", true},
        {"msrp://[::1]:1/s;tcp", "msrp://[0:0::01]:1/s;tcp", true},
        {"msrp://a:1/s;tcp msrp://b:1/t;tcp", "msrp://a:1/s;tcp  msrp://b:1/t;tcp", true},
        {"msrp://a:/s;tcp", "msrp://a/s;tcp", true},
        {"msrp://a:1/s;tcp", "msrp://a:1/S;tcp", false},
        {"msrp://a:1/s;tcp", "msrps://a:1/s;tcp", false},
        {"msrp://a:2855/s;tcp", "msrp://a/s;tcp", false},
        {"msrp://a:1/s;tcp", "msrp://a:1;tcp", false},
        {"msrp://a:1/s;tcp", "msrp://a:1/s;sctp", false},
        {"msrp://a:1/s;tcp", "msrp://a:1/s;tcp msrp://a:1/s;tcp", false},
        {"msrp://a:1/s", "msrp://a:1/s", false},
        {"msrp://a:65536/s;tcp", "msrp://a:65536/s;tcp", false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        unit_check(msrp_path_equal(slice_str(cases[i].a), slice_str(cases[i].b)) == cases[i].equal,
                   cases[i].b, __FILE__, __LINE__);
}

static void chunks_in_any_order_give_the_message(void)
{
    enum {
        LENGTH = 300,
        ROUNDS = 200
    };
    uint64_t seed = 1;
    uint8_t message[LENGTH];
    for (size_t i = 0; i < LENGTH; i++)
        message[i] = unit_random(&seed) & 0xffU;
    for (int round = 0; round < ROUNDS; round++) {
        struct msrp_assembly assembly = {0};
        struct buffer taken = {0};
        msrp_assembly_set_end(&assembly, LENGTH);
        while (!msrp_assembly_is_whole(&assembly)) {
            const size_t offset = unit_random(&seed) % LENGTH;
            const struct slice chunk =
                slice_head(slice_skip(slice_of(message, LENGTH), offset), unit_random(&seed) % 40);
            REQUIRE(msrp_assembly_add(&assembly, offset, chunk, (size_t)2 * LENGTH));
            const struct slice ready = msrp_assembly_ready(&assembly);
            buffer_add(&taken, ready);
            msrp_assembly_take(&assembly, ready.len);
        }
        CU_ASSERT(slice_equal(buffer_move(&taken, scratch), slice_of(message, LENGTH)));
        msrp_assembly_free(&assembly);
    }
}

static void the_later_chunk_wins_and_a_hole_costs_nothing(void)
{
    struct msrp_assembly assembly = {0};
    CU_ASSERT(msrp_assembly_add(&assembly, 0, slice_str("aaaa"), 8) &&
              msrp_assembly_add(&assembly, 2, slice_str("bbb"), 8));
    ASSERT_SLICE(msrp_assembly_ready(&assembly), "aabbb");
    CU_ASSERT(msrp_assembly_add(&assembly, INT64_MAX, slice_str("c"), 8));
    CU_ASSERT_EQUAL(msrp_assembly_held(&assembly), 6);
    CU_ASSERT_FALSE(msrp_assembly_add(&assembly, 8, slice_str("ddd"), 8));
    CU_ASSERT(msrp_assembly_add(&assembly, 7, slice_str("ee"), 99) &&
              msrp_assembly_add(&assembly, 10, slice_str("ff"), 99) &&
              msrp_assembly_add(&assembly, 8, slice_str("ggg"), 99) &&
              msrp_assembly_add(&assembly, 4, slice_str("hhhh"), 99));
    ASSERT_SLICE(msrp_assembly_ready(&assembly), "aabbhhhhgggf");
    msrp_assembly_free(&assembly);
}

static void accept_types_match_by_type_alone(void)
{
    const struct slice list = slice_str("text/plain;charset=x image/*");
    CU_ASSERT(sdp_accepts(list, slice_str("TEXT/Plain; charset=utf-8")) &&
              sdp_accepts(list, slice_str("image/png")));
    CU_ASSERT(!sdp_accepts(list, slice_str("text/plainer")) &&
              !sdp_accepts(list, slice_str("text/html")));
    CU_ASSERT(sdp_accepts(slice_str("*"), slice_str("a/b")));
    /* Two entries together are no type. */
    CU_ASSERT(!sdp_accepts(slice_str("a/b c/d"), slice_str("a/b c/d")));
}

static void cpim_is_read_in_the_forms_that_are_met(void)
{
    static const struct {
        const char *body;
        const char *inner_type;
        bool is_whole;
    } cases[] = {
        {"To: <a>\r\n\r\ncontent-type: a/b\r\n\r\nx", "a/b", true},
        {"To: <a>\r\nContent-Type: a/b\r\n\r\nx", "a/b", true},
        {"Content-type: Message/CPIM\r\n\r\nTo: <a>\r\n\r\nContent-Type: a/b\r\n\r\nx", "a/b",
         true},
        {"To: <a>\n\nContent-Type:\n a/b;\n c=d\n\nx", "a/b; c=d", true},
        {"To: <a>\r\n\r\n\r\nx", "", true},
        {"To: <a>\r\n\r\nContent-Type: a/b\r\nx", "a/b", false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct cpim cpim;
        const struct slice body = slice_str(cases[i].body);
        CU_ASSERT_EQUAL(cpim_parse(scratch, body, &cpim), cases[i].is_whole);
        ASSERT_SLICE(cpim.inner_type, cases[i].inner_type);
        ASSERT_SLICE(cpim_header(&cpim, "To", 0), "<a>");
        ASSERT_SLICE(slice_skip(body, cpim.length), "x");
    }
}

static void users_compare_without_their_parameters(void)
{
    const struct slice bob = cpim_uri(slice_str("\"Bob <the boss>\" <sip:bob@Example.com;user=x>"));
    CU_ASSERT(cpim_same_user(bob, slice_str("SIP:bob@example.COM")));
    CU_ASSERT(!cpim_same_user(slice_str("sip:bob"), slice_str("sip:bob;x@example.com")));
    CU_ASSERT(!cpim_same_user(bob, slice_str("sip:Bob@example.com")) &&
              !cpim_same_user(bob, slice_str("im:bob@example.com")));
    CU_ASSERT(!cpim_same_user(bob, slice_str("sip:bob")) &&
              !cpim_same_user(SLICE_NONE, SLICE_NONE));
}

SUITE(msrp, TEST(frames_do_not_depend_on_how_the_stream_is_cut),
      TEST(a_bad_header_spoils_only_its_frame),
      TEST(what_the_grammar_allows_is_a_defect_only_if_it_has_no_one_meaning),
      TEST(lost_framing_is_noticed_early), TEST(uris_compare_as_the_rfc_says),
      TEST(chunks_in_any_order_give_the_message),
      TEST(the_later_chunk_wins_and_a_hole_costs_nothing),
      TEST(cpim_is_read_in_the_forms_that_are_met), TEST(users_compare_without_their_parameters),
      TEST(accept_types_match_by_type_alone));
