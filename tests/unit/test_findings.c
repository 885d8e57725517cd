#include "codec/h248/check.h"
#include "tests/unit/text.h"

static const char *in_text(const char *text)
{
    const struct parsed parsed = parse_text(slice_str(text));
    return parsed.message != NULL ? findings_text(&parsed.findings, H248_NOTE)
                                  : compact_text(&parsed);
}

static const char *in_binary(const char *digits)
{
    struct h248_fault fault;
    struct h248_findings findings = {.arena = scratch};
    const MegacoMessage_t *message = h248_decode(scratch, hex(digits), &fault);
    REQUIRE(message != NULL);
    const struct h248_vocabulary vocabulary = {registry, h248_dialect_of(message, H248_AUTO)};
    h248_check_octets(hex(digits), &findings);
    h248_check(&vocabulary, message, &findings, NULL, NULL);
    return findings_text(&findings, H248_NOTE);
}

static const char *with_transaction(int version, const char *transaction)
{
    return in_binary(
        arena_printf(scratch, "30(a1(8001%02x a1(830161) a2(a1(%s))))", version, transaction));
}

static const char *with_descriptor(const char *descriptor)
{
    return with_transaction(
        3, arena_printf(scratch,
                        "a0(800101 a1(30(800101 a3(30(a0(a0(a0(30(a000 810101)) a1(%s))))))))",
                        descriptor));
}

static const char *with_property(const char *property)
{
    return with_descriptor(arena_printf(scratch, "a0(a0(a0(30(%s))))", property));
}

static void what_is_newer_than_the_version_is_an_error(void)
{
    static const struct {
        int since;
        const char *item;
        const char *name;
    } cases[] = {
        {2, "TP{x01,x02,IS,ST=1}", "streamID"},
        {2, "AV=*{AT{SA{nt/os}}}", "auditPropertyToken"},
        {2, "A=${DM={Z:1,x}}", "durationTimer"},
        {2, "A=${MX=N64{x01}}", "nx64k"},
        {2, "SC=*{SV{MT=RS,RE=\"900\",M}}", "serviceChangeInfo"},
        {3, "IEPS=ON", "iepscallind"},
        {3, "TP{x01,x02,OWE}", "topologyDirectionExtension"},
        {3, "A=${SA{nt/os}}", "statisticsDescriptor"},
        {3, "A=${SG{cg/rt{NC={IR}}}}", "onIteration"},
        {3, "A=${SG{cg/rt{SPADI=B}}}", "direction"},
        {3, "A=${E=1{al/on{NBNN}}}", "notifyBehaviour"},
        {3, "S=[x01,x02]", "a list of terminations"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ASSERT_TEXT(in_text(in_request(cases[i].since, cases[i].item)), "");
        ASSERT_HAS(in_text(in_request(cases[i].since - 1, cases[i].item)),
                   arena_printf(scratch, "%s needs version %d", cases[i].name, cases[i].since));
    }
    ASSERT_TEXT(in_text(in_request(1, "A=${M{O{MO=SR}},SG{cg/rt{KA}},AT{M}}")), "");
    ASSERT_TEXT(with_transaction(2, "a4(800101 810101)"),
                "error 0:0 segmentReply needs version 3, and the message is version 2\n");
}

static void the_restrictions_in_the_modules_comments_hold(void)
{
    static const char *const cases[][2] = {
        {"A=${SG,\nSG}", "error 3:1 the command has a second signalsDescriptor\n"},
        {"A=${E{al/on}}", "error 2:13 the events have no request ID\n"},
        {"A=${E=1{*/x0001}}", "error 2:17 the package is a wildcard, and the item is not\n"},
        {"A=${E=1{*/on}}", "error 2:17 the package is a wildcard, and the item is not\n"},
        {"A=${SG{al/ri{freq=1,cad=1,freq=2}}}", "warning 2:16 the list has one name twice\n"},
        {"A=${SA{nt/os,nt/or,nt/os}}", "warning 2:13 the list has one name twice\n"},
        {"N=*{OE=1{al/on{init=ON,init=ON}}}", "warning 2:18 the list has one name twice\n"},
        {"A=${SG{al/ri{freq=1,cad=1}},SA{nt/os,rtp/os}}", ""},
        {"A=${E=1{al/on{KA,EM{SG{cg/dt}}}}}",
         "warning 2:17 KeepActive stands beside embedded signals\n"},
        {"A=${E=1{al/on{KA,EM{E=2{al/of{KA,EM{SG}}}}}}}",
         "warning 2:33 KeepActive stands beside embedded signals\n"},
        {"AC=*{AT{DM}}", "warning 2:17 AuditCapability cannot ask for DigitMap or Packages\n"},
        {"AC=*{AT{PG}}", "warning 2:17 AuditCapability cannot ask for DigitMap or Packages\n"},
        {"AV=*{AT{DM,PG}},AC=*{AT{M}}", ""},
        {"A=x01/$08", "warning 2:9 a wildcard starts at bit 8 of an ID that has 8 bits\n"},
        {"A=${DM={(1|)}}", "warning 2:13 \"(1|)\" is not a digit map\n"},
        {"A=${E=1{nt/qualert{th=100}}}", "warning 2:28 th: 100 is outside its package's range\n"},
        {"A=${M{O{tdmc/ec=7}}}", "error 2:25 ec: \"7\" is not a value of the type boolean\n"},
        {"SC=*{SV{MT=RS}}", "error 2:9 a ServiceChange needs one reason, and has 0\n"},
        {"SC=*{SV{MT=RS,RE=\"x\"}}",
         "warning 2:23 the reason \"x\" does not start with its code\n"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_TEXT(in_text(in_request(3, cases[i][0])), cases[i][1]);
    ASSERT_HAS(in_text(in_request(1, "SC=*{SV{MT=RS,RE=\"901\",AD=1,MG=b}}")),
               "error 2:9 ServiceChangeAddress and MgcIdToTry");
    ASSERT_HAS(in_text(in_reply(1, "SC=*{SV{AD=1,MG=b}}")),
               "error 2:9 ServiceChangeAddress and MgcIdToTry");
    ASSERT_HAS(in_text("!/1 a"), "error 1:1 the message holds no transaction");
    ASSERT_HAS(in_text("!/1 a T=1{}"), "error 1:7 the transaction holds no action");
    ASSERT_HAS(in_text("!/1 <a..b> PN=1{}"), "is not a domain name");
    ASSERT_HAS(with_property("8004000b0007 a1(04(020101)) a2(8101ff)"), "a range needs two values");
    ASSERT_HAS(with_property("8004000b0007 a100 a2(800100)"), "a relation needs one value");
}

static void a_value_of_the_wrong_type_is_an_error_only_by_a_confirmed_row(void)
{
    ASSERT_TEXT(with_property("8004000b0007 a1(04(020128))"), "");
    ASSERT_TEXT(with_property("8004000b0007 a1(04(3430) 04(24))"), "");
    ASSERT_TEXT(with_property("8004000b0007 a1(04(160134))"),
                "error 0:0 nt/jit: the tag is 16, not the 02 of the type integer\n");
    ASSERT_HAS(with_property("8004000b0007 a1(04(6f6e))"), "error 0:0 nt/jit: \"on\" is not");
    ASSERT_HAS(with_property("800400ef0004 a1(04(020101))"), "warning 0:0 mf/omfr: the tag is 02");
    ASSERT_HAS(with_property("8004001e0001 a1(04(0a0109))"), "note 0:0 the tables have no value 9");
}

static void extensions_and_loose_encodings_are_told(void)
{
    ASSERT_HAS(with_transaction(3, "a1(800101 8500)"), "note 0:0 the tag 85 is no field");
    ASSERT_HAS(with_transaction(3, "a900"),
               "error 0:0 the tag a9 is no alternative of Transaction");
    ASSERT_HAS(with_transaction(4, "a900"), "note 0:0 the tag a9");
    ASSERT_HAS(with_transaction(3, "a1(80020001)"), "warning 0:0 the number has redundant");
    ASSERT_HAS(with_descriptor("a5(a0(800400070031 a600 870103))"), "warning 0:0 the direction 3");
    ASSERT_HAS(with_descriptor("a5(a0(800400070031 820109 a600))"),
               "error 0:0 9 is no value of SignalType");
    ASSERT_HAS(with_descriptor("a7(8003050020)"), "warning 0:0 bit 10 is set");
}

static void what_is_just_past_a_bound_is_told(void)
{
    static const char *const cases[][2] = {
        {"!/0 a PN=1{}", "version 0 is not known"},
        {"!/1 a P=1{C=1{SC=*{SV{PF=a/100}}}}", "is not a profile"},
        {"!/1 a T=1{C=1{A=${DM={(1|2}}}}", "is not a digit map"},
        {"!/1 a T=1{C=1{A=${E=1{nt/qualert{th=-1}}}}}", "-1 is outside"},
        {"!/1 a T=1{C=1{A=${E=1{al/on{EM{E{al/of}}}}}}}", "have no request ID"},
        {"!/1 a T=1{C=4294967294{A=$}}", "the reserved context ID"},
        {"!/1 a ER=10000{}", "more than four digits"},
        {"AU=0x010203:0x00000002:0x000102030405060708090a0b !/1 a PN=1{}", "4 to 4 octets"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_HAS(in_text(cases[i][0]), cases[i][1]);
    static const char nul[] = "!/1 a T=1{C=1{A=${M{L{\nv=\0\n}}}}}";
    const struct parsed parsed = parse_text(slice_of(nul, sizeof nul - 1));
    ASSERT_HAS(compact_text(&parsed), "holds a NUL octet");
}

static void notes_cannot_crowd_out_an_error(void)
{
    struct buffer commands = {0};
    for (int i = 0; i < 2 * H248_MAX_FINDINGS; i++)
        buffer_printf(&commands, "S=t%d,", i);
    buffer_add_str(&commands, "IEPS=ON");
    const struct parsed parsed =
        parse_text(slice_str(in_request(1, buffer_move(&commands, scratch).ptr)));
    CU_ASSERT_EQUAL(parsed.findings.totals[H248_NOTE], 2 * (size_t)H248_MAX_FINDINGS);
    CU_ASSERT_EQUAL(parsed.findings.count, H248_MAX_FINDINGS + 2);
    ASSERT_HAS(findings_text(&parsed.findings, H248_ERROR), "iepscallind");
}

SUITE(findings, TEST(what_is_newer_than_the_version_is_an_error),
      TEST(the_restrictions_in_the_modules_comments_hold),
      TEST(a_value_of_the_wrong_type_is_an_error_only_by_a_confirmed_row),
      TEST(extensions_and_loose_encodings_are_told), TEST(what_is_just_past_a_bound_is_told),
      TEST(notes_cannot_crowd_out_an_error));
