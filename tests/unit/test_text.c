#include "tests/unit/text.h"

#include "codec/ber/fault.h"

static void assert_reads_as(const char *text, const char *compact)
{
    const struct parsed parsed = parse_text(slice_str(text));
    ASSERT_TEXT(compact_text(&parsed), compact);
    ASSERT_TEXT(findings_text(&parsed.findings, H248_WARNING), "");
}

static const char *binary_of(const char *text)
{
    const struct parsed parsed = parse_text(slice_str(text));
    struct slice octets;
    struct error error;
    if (parsed.message == NULL)
        return compact_text(&parsed);
    return h248_encode(scratch, parsed.message, &octets, &error)
               ? hex_of(octets)
               : arena_copy(scratch, slice_str(error.text));
}

/* What OTP's samples, which the interop tests read, do not have. */
static void the_rarer_productions_read_and_print_unchanged(void)
{
    static const char *const messages[] = {
        ("AU=0x01020304:0x00000002:0x000102030405060708090a0b\n"
         "!/1 <mg.example>:2944\nER=400{\"a b\"}\n"),
        "!/2 [2001:db8::1]:1\nPN=4294967295{}K{1,3-5}\n",
        "!/2 MTP{0001fe}\nP=0{IA,ER=504{}}\n",
        "!/3 *mg/1@lab.example\nSM=1/2\nP=1/2/&{C=*}\n",
    };
    static const char *const requests[] = {
        "PR=15,EG,TP{x01,x02,IS,ST=2,x01,*,OW,OWB},CA{TP,EG,PR}",
        "O-W-MV=x01/*87{MD[V18,SN]{nt/jit=1},MX=N64{x02,x03},EB{al/on{ST=1,strict=state}}}",
        "MF=[x01,x02]{MD=V32b,EB,E,SG,SA{nt/os},AT{}}",
        "A=${M{TS{root/normalMGExecutionTime<9,BF=SP,SI=TE},O{MO=LB,RV=ON,RG=OFF,nt/jit={1}}}}",
        ("A=${DM=x0001{T:1,S:2,L:3,Z:4,(0|[1-7]x.)},"
         "E=*{dd/ce{DM={xx},EM{SG{cg/dt},E=2{al/*{KA}}}}}}"),
        "A=${SG{SL=1{dg/pt{ST=1,SY=OO,DR=5,NC={TO,IR},KA,tl=[d1,ds],ind=$}}}}",
        "AC=ROOT{AT{MX,MD,E=1{*/*},EB{al/of{ST=1}},SG{SL=1},DM=x0002,PG{nt-1},M{TS{BF}}}}",
        "N=x01{OE=1{20261221T12000000:g/sc{SigID=cg/rt,Meth=TO}},ER=500{}}",
        "SC=ROOT{SV{MT=HO,RE=\"903 MGC\",DL=9,MG=<b.example>,V=3,PF=a/1,20261221T12000000,SIC,M}}",
    };
    static const char *const replies[] = {
        "AV=C{x01,x02},AC=C{ER=431{}},N=x01{ER=500{}},SC=ROOT{SV{AD=[192.0.2.1]:1}},ER=411{}",
        "AV=x01{SA{rtp/pl=0.25,rtp/os=[1,2]},PG{g-1},MX,M{O{MO}}}",
    };
    for (size_t i = 0; i < COUNT_OF(messages); i++)
        assert_reads_as(messages[i], messages[i]);
    for (size_t i = 0; i < COUNT_OF(requests); i++)
        assert_reads_as(in_request(3, requests[i]), in_request(3, requests[i]));
    for (size_t i = 0; i < COUNT_OF(replies); i++)
        assert_reads_as(in_reply(3, replies[i]), in_reply(3, replies[i]));
}

static void case_comments_and_line_ends_mean_nothing(void)
{
    static const char *const ends[] = {"\n", "\r\n", "\r"};
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        struct buffer text = {0};
        struct slice rest = slice_str("\xef\xbb\xbf ; a \"{\n megaco/2 [192.000.2.1]; "
                                      "b\nTRANSACTION\n=\t1{context=-{mODIFY=root"
                                      "{media{local{ ; c }\n\nv=0\ns= \na=x\\}y;z\n  ; d }\n  "
                                      "}},events=1{AL/ON{STRICT=EXACT}}}}} ;\n");
        while (rest.len > 0) {
            buffer_add(&text, slice_cut(&rest, '\n'));
            buffer_add_str(&text, ends[i]);
        }
        assert_reads_as(buffer_move(&text, scratch).ptr,
                        "!/2 [192.0.2.1]\nT=1{C=-{MF=ROOT{M{L{\nv=0\ns= \na=x\\}y;z\n}},"
                        "E=1{al/on{strict=exact}}}}}\n");
    }
}

static void each_form_of_value_has_its_binary_form(void)
{
    static const char *const cases[][2] = {
        {"nt/jit=0x28", "30(8004000b0007 a1(04(020128)))"},
        {"nt/jit=$", "30(8004000b0007 a100)"},
        {"nt/jit#-1", "30(8004000b0007 a1(04(0201ff)) a2(800102))"},
        {"nt/jit=[1:2]", "30(8004000b0007 a1(04(020101) 04(020102)) a2(8101ff))"},
        {"nt/jit=[1,2]", "30(8004000b0007 a1(04(020101) 04(020102)) a2(8201ff))"},
        {"nt/jit={1,2}", "30(8004000b0007 a1(04(020101) 04(020102)) a2(820100))"},
        {"tdmc/jit=1", "30(8004000d0007 a1(04(020101)))"},
        {"tdmc/gain=automatic", "30(8004000d000a a1(04(020500ffffffff)))"},
        {"x9000/x0001=[on,7,\"7\",'0a0101'H]", "a1(04(0101ff) 04(020107) 04(160137) 04(0a0101))"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_HAS(binary_of(in_request(2, arena_printf(scratch, "A=${M{O{%s}}}", cases[i][0]))),
                   hex_of(hex(cases[i][1])));
    ASSERT_HAS(binary_of(in_reply(2, "S=x01{SA{rtp/pl=1.5}}")), hex_of(hex("04(02(0180000000))")));
}

static void unknown_names_stay_as_written_and_cannot_be_encoded(void)
{
    static const char *const cases[][2] = {
        {"A=Trunk1/*", "Trunk1/*"},
        {"A=${M{O{Acme/Level=[0x10,\"a b\",On]}}}", "has no binary form"},
        {"A=${E=1{al/on{Loud=007}}}", "007"},
        {"A=${E=1{al/on{strict=Lax}}}", "Lax"},
        {"A=${SG{x9000/x0001{x0001=word}}}", "word"},
        {"A=${DM=Dialplan0}", "Dialplan0"},
        {"A=${MX=X-abc{x01}}", "outside"},
        {"AV=x01{AT{EB{al/on{strict}}}}", "al/on{strict}"},
        {"AV=x01{AT{PG{Acme-2}}}", "Acme"},
        {"AV=x01{AT{M{O{Mode#Inactive}}}}", "Mode#Inactive"},
        {"A=${E=1{a/b{dm>3}}}", "has no binary form"},
        {"SC=ROOT{SV{MT=RS,RE=\"901\",X+a=[1,b],X-c>2}}", "X+a=[1,b],X-c>2"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *text = in_request(2, cases[i][0]);
        const struct parsed parsed = parse_text(slice_str(text));
        assert_reads_as(text, text);
        CU_ASSERT(parsed.findings.count == parsed.findings.totals[H248_NOTE] &&
                  parsed.findings.count > 0 && parsed.findings.items[0].text_only);
        ASSERT_HAS(binary_of(text), cases[i][1]);
    }
}

static void assert_bent(struct slice text, const char *compact, const char *warning)
{
    const struct parsed parsed = parse_text(text);
    ASSERT_TEXT(compact_text(&parsed), compact);
    ASSERT_HAS(findings_text(&parsed.findings, H248_WARNING), warning);
    CU_ASSERT_EQUAL(parsed.findings.totals[H248_ERROR], 0);
}

static void what_vendors_bend_is_read_and_reported(void)
{
    static const char plain[] = "!/1 [192.0.2.1]:1\nPN=1{}\n";
    static const char *const headers[][2] = {
        {"!/1[192.0.2.1]:1 PN=1{}", "no white space follows the version"},
        {"! / 1 [192.0.2.1]:1 PN=1{}", "beside a \"/\""},
        {"!/1 [192.0.2.1] : 1 PN=1{}", "of a port"},
        {"!/1 192.0.2.1:1 PN=1{}", "warning 1:5 an IP address lacks"},
        {"!/1 [192.0.2.1]:1 PN=1", "Pending lacks"},
        {"!/1 [192.0.2.1]:1 PN=1{},", "a comma follows"},
        {"!/1\xc2\xa0[192.0.2.1]:1 PN=1{}", "no-break space"},
    };
    static const char *const commands[][3] = {
        {"A=$,", "A=$", "a comma ends a list"},
        {"A=${}", "A=$", "Add has nothing between"},
        {"A=1-2.3", "A=1-2.3", "warning 2:11 the termination name \"1-2.3\" is not a pathNAME"},
        {"A=1", "A=1", "\"1\" is not a pathNAME"},
        {"CA{TP},PR=1", "PR=1,CA{TP}", "2:16 a property of the context follows ContextAudit"},
        {"N=*{ER=1{},OE=1{al/on}}", "N=*{OE=1{al/on},ER=1{}}", "2:20 Error is not the last"},
        {"S=[x01]", "S=x01", "2:11 before version 3, a termination has no brackets"},
        {"W-O-S=*", "O-W-S=*", "in that order"},
        {"S=*,PR=1", "PR=1,S=*", "follows a command"},
        {"A=${E=1{al / on}}", "A=${E=1{al/on}}", "beside a \"/\""},
        {"A=${M{O{nt/jit=\"1\"}}}", "A=${M{O{nt/jit=1}}}", "has quotes"},
        {"A=${M{L{v=0\n  c=IN IP4 $\n}}}", "A=${M{L{\nv=0\nc=IN IP4 $\n}}}",
         "3:3 a line of SDP is in"},
        {"A=${M{L{v=0 \n}}}", "A=${M{L{\nv=0 \n}}}", "ends in white space"},
        {"A=${E=1{al/of(strict=state),al/on (ST=1)}}", "A=${E=1{al/of{strict=state},al/on{ST=1}}}",
         "parentheses"},
        {"A=${M{L{v=0 }}}", "A=${M{L{\nv=0\n}}}", "no line end"},
        {"A=${M{L{v=0\nY=1\n}}}", "A=${M{L{\nv=0\nY=1\n}}}", "\"Y=1\" is not a line of SDP"},
        {"A=${DM{S:1,T:2,x ; c\n x}}", "A=${DM={T:2,S:1,xx}}", "not in the order"},
        {"N=*{OE=1{20261221T120000:dd/ce{ds=12}}}", "N=*{OE=1{20261221T12000000:dd/ce{ds=\"12\"}}}",
         "lacks its quotes"},
    };
    for (size_t i = 0; i < COUNT_OF(headers); i++)
        assert_bent(slice_str(headers[i][0]), plain, headers[i][1]);
    assert_bent(slice_str(in_reply(2, "ER=1{},S=*")), in_reply(2, "S=*,ER=1{}"),
                "2:16 Error is not the last");
    assert_bent(slice_str(in_reply(2, "S=*{SA{nt/os=[1,2]}}")), in_reply(2, "S=*{SA{nt/os=[1,2]}}"),
                "before version 3, a list of values");
    assert_bent(slice_str(in_request(3, "CA{PR=1,ANSLgc}")), in_request(3, "CA{PR=1,ANDLgc}"),
                "ANSLgc stands for ANDLgc");
    assert_bent(slice_of(plain, sizeof plain), plain, "warning 3:1 a NUL");
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        assert_bent(slice_str(in_request(2, commands[i][0])), in_request(2, commands[i][1]),
                    commands[i][2]);
}

static void a_domain_name_has_at_most_64_characters(void)
{
    const char *longest = arena_printf(scratch, "!/1 <%064d>\nPN=1{}\n", 0);
    const char *longer = arena_printf(scratch, "!/1 <%065d>\nPN=1{}\n", 0);
    assert_reads_as(longest, longest);
    assert_bent(slice_str(longer), longer, "1:6 a domain name has more than 64 characters");
}

static void a_fault_names_its_cause_line_and_column(void)
{
    static const char *const cases[][2] = {
        {"", "expected MEGACO/ and a version, found the end of the text, at line 1, column 1"},
        {"!/100 a", "from 0 to 99, found \"100\", at line 1, column 1"},
        {"!/1 [1.2.3] T", "address between \"[\" and \"]\", at line 1, column 5"},
        {"!/1 a\r\n\r\nT=4294967296{", "found \"4294967296\", at line 3, column 3"},
        {"!/1 a\rT=1{C=-1{", "found \"-1\", at line 2, column 7"},
        {"!/1 a ;\xc3\xa9\nER=1{\"\xc3\xa9\" x}", "found \"x\", at line 2, column 10"},
        {"!/1 a\nT=1{\nC=1{A=$\nA=$}}", "\"}\" of Context from line 3, found \"A\", at line 4"},
        {"!/1 a\nT=1{C=1{A=$}", "\"}\" of Transaction from line 2, found the end of the text"},
        {"!/1 a\nT=1{C=1{A=${M{L{v=0\n", "has no \"}\", at line 2, column 16"},
        {"!/1 a\nER=1{\"a\n\n", "never ends, at line 2, column 6"},
        {"!/1 a T=1{C=1{A=${M{O{MO=SR, MO=SR}}}}}", "MO appears twice, and may only once"},
        {"!/1 a T=1{C=1{A=${M{O{MO=up}}}}}", "a mode (SendOnly, ReceiveOnly, SendReceive, Inac"},
        {"!/1 a T=1{C=1{A=${M{O{Mood=SR}}}}}", "\"Mood\" is no keyword here"},
        {"!/1 a T=1{C=1{A=${M{L{},ST=1{L{}}}}}}", "not both, at line 1, column 25"},
        {"!/1 a T=1{C=1{PR=16}}", "a priority from 0 to 15"},
        {"!/1 a T=1{C=1{SC=*{SV{RE=\"900\"}}}}", "Services has no Method"},
        {"!/1 a P=1{C=1{AV=*{M{O{MO=up}}}}}", "found \"up\""},
        {"!/1 a P=1{C=1{S=*{SA{nt/os>1}}}}", "relations cannot stand here"},
        {"!/1 a PN=1{} !/1 a PN=2{}", "found \"!/1\", at line 1, column 14"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct parsed parsed = parse_text(slice_str(cases[i][0]));
        CU_ASSERT_PTR_NULL(parsed.message);
        ASSERT_HAS(compact_text(&parsed), cases[i][1]);
    }
}

static void a_fault_keeps_what_an_answer_needs(void)
{
    static const struct {
        const char *body;
        enum h248_scope scope;
        bool has_id;
        bool in_answer;
    } cases[] = {
        {"T=5{C=1{S=*}} ?", H248_IN_MESSAGE, false, false},
        {"T=5{C=1{S=*}} T=?", H248_IN_TRANSACTION, false, false},
        {"T=7{C=1{S=*},?", H248_IN_TRANSACTION, true, false},
        {"T=7{C=1{S=*,?", H248_IN_ACTION, true, false},
        {"T=7{C=1{S=*{?", H248_IN_COMMAND, true, false},
        {"P=7{C=1{S=*{?", H248_IN_COMMAND, true, true},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct h248_fault fault =
            parse_text(slice_str(arena_printf(scratch, "!/2 mg %s", cases[i].body))).fault;
        CU_ASSERT(fault.version == 2 && fault.mid != NULL && fault.scope == cases[i].scope);
        CU_ASSERT(fault.has_transaction_id == cases[i].has_id &&
                  fault.in_answer == cases[i].in_answer);
        CU_ASSERT(!cases[i].has_id || fault.transaction_id == 7);
    }
}

static const char *repeated(const char *before, const char *part, size_t count, const char *after)
{
    struct buffer text = {0};
    buffer_add_str(&text, before);
    for (size_t i = 0; i < count; i++)
        buffer_add_str(&text, part);
    buffer_add_str(&text, after);
    const struct parsed parsed = parse_text(buffer_move(&text, scratch));
    return parsed.message != NULL ? "read" : compact_text(&parsed);
}

static void each_limit_is_exact_and_named(void)
{
    static const char start[] = "!/3 a PN=1{}";
    ASSERT_TEXT(repeated("!/3 a K{1", ",1", BER_MAX_LIST - 1, "}"), "read");
    ASSERT_HAS(repeated("!/3 a K{1", ",1", BER_MAX_LIST, "}"), "limit of 65536 elements");
    ASSERT_HAS(repeated("!/3 a T=1{C=1{A=${E=1{", "g/sc{NBRN{EM{E=1{", 9000, ""),
               "limit of 40 levels");
    ASSERT_TEXT(repeated(start, " ", H248_MAX_TEXT_SIZE - strlen(start), ""), "read");
    ASSERT_HAS(repeated(start, " ", H248_MAX_TEXT_SIZE - strlen(start), " "),
               "limit of 8388608 octets");
    ASSERT_HAS(repeated("!/3 a ER=1{\"", "12345678", H248_MAX_TEXT_SIZE / 8, "\"}"),
               "limit of 8388608");
}

SUITE(text, TEST(the_rarer_productions_read_and_print_unchanged),
      TEST(case_comments_and_line_ends_mean_nothing), TEST(each_form_of_value_has_its_binary_form),
      TEST(unknown_names_stay_as_written_and_cannot_be_encoded),
      TEST(what_vendors_bend_is_read_and_reported), TEST(a_domain_name_has_at_most_64_characters),
      TEST(a_fault_names_its_cause_line_and_column), TEST(a_fault_keeps_what_an_answer_needs),
      TEST(each_limit_is_exact_and_named));
