/* Each wire rule, with traffic that breaks it and a near miss that breaks none. */
#include "conformance/rules/rules.h"
#include "tests/unit/transcript.h"
#include "tests/unit/unit.h"

#define TEXT "Content-Type: text/plain||"
#define HI "Byte-Range: 1-2/2|" TEXT "hi$"
#define BEGUN "Byte-Range: 1-2048/*|" TEXT "*2048+"
#define ASKED ">SEND|Success-Report: yes|" HI " / <200$ / "
#define CPIM "Byte-Range: 1-*/*|Content-Type: message/cpim||"
#define PARTIES "From: <sip:a>|To: <sip:b>|"
#define MEDIA "m=message 2855 TCP/MSRP *|"
#define LOCAL "Lc=IN IP4 192.0.2.1|" MEDIA "a=path:OWN|"
#define REMOTE "R" MEDIA "a=path:PEER|"
#define ANY "a=accept-types:*"
#define STREAM MEDIA "a=path:OWN|" ANY
#define OTHER "msrp://192.0.2.1:2855/other;tcp"
#define RELAY "msrp://192.0.2.3:2855/relay;tcp"

/* "{a~b}" is a where the rule is broken, and b in the near miss. */
/* clang-format off */
static const struct {
    const char *rule;
    const char *transcript;
} trials[] = {
    {"5.4/active-side-speaks-first", "C< / <{DANCE~SEND}$"},
    {"5.4/active-side-speaks-at-once", "C< / T{30~29}"},
    {"5.4/msrps-needs-tls", "C>{~s} / <SEND|To-Path: msrps://192.0.2.2:1/p;tcp$"},
    {"5.4/one-connection", ">SEND$ / <200$ / C> / >SEND$ / <200$ / C0 / >SEND$ / <{200~506}$"},
    {"6/uri-transport", "<SEND|From-Path: msrp://192.0.2.1:1/g;{udp~TCP}$"},
    {"6/uri-port", "<SEND|From-Path: msrp://{192.0.2.1~gw.example}/g;tcp$"},
    {"6/no-password", "<SEND|From-Path: msrp://bob{:secret~}@192.0.2.1:1/g;tcp$"},
    {"6/no-password", "L" MEDIA "a=path:msrp://bob:{secret~}@192.0.2.1:2855/gateway0123456789;tcp|" ANY},
    {"6/no-password",
     "l" MEDIA "a=path:msrp://{~a:b@}$:$/$;tcp / "
     "L" MEDIA "a=path:msrp://a:b@192.0.2.1:2855/gateway0123456789;tcp|" ANY},
    {"7.1/from-path-is-own", REMOTE ANY " / <SEND|From-Path: {~" RELAY " }PEER$"},
    {"7.1/from-path-is-own", LOCAL ANY " / <SEND|From-Path: {" RELAY "~OWN}$"},
    {"7.1/from-path-is-own", LOCAL ANY " / {T1~l" MEDIA "a=path:$} / <SEND|From-Path: " RELAY "$"},
    {"7.1/from-path-is-own", LOCAL ANY " / C{>~<} / <SEND|From-Path: " RELAY "$"},
    {"7.1/transaction-id-is-free", "<id=usedtwice01 SEND$ / {T1~>200$} / <id=usedtwice01 SEND$"},
    {"7.1/transaction-id-is-random", "<id=0123456789{~a} SEND$"},
    {"7.1/body-has-a-type", "<SEND|Byte-Range: 1-2/2{~|Content-Type: a/b}||hi$"},
    {"7.1/type-is-last",
     "<SEND|{Content-Type: a/b|Byte-Range: 1-2/2~Byte-Range: 1-2/2|Content-Type: a/b}||hi$"},
    {"7.1/no-type-without-a-body", "<SEND|Byte-Range: 1-0/0|Content-Type: a/b{~||}$"},
    {"7.1/crlf-after-the-body",
     "!MSRP transaction1 SEND|To-Path: PEER|From-Path: OWN|Message-ID: m123|Byte-Range: 1-0/0|" TEXT "{~|"
     "}-------transaction1$|"},
    {"7.1/end-line-not-in-the-body", "<SEND|Byte-Range: 1-*/*|" TEXT "a {@~-------transaction1} b$"},
    {"7.1/small-other-bodies", "<DANCE|" TEXT "*{10241~10240}$"},
    {"7.1.1/total-fits-the-flag", "<SEND|Byte-Range: 1-2048/{2048~2049}|" TEXT "*2048+"},
    {"7.1.1/total-fits-the-flag", "<SEND|Byte-Range: 1-2/3|" TEXT "hi{$~#}"},
    {"7.1.1/total-fits-the-flag", "<SEND|" BEGUN " / <SEND|Byte-Range: 1-*/2048|" TEXT "{x~}$"},
    {"7.1/last-chunk-is-flagged",
     "<SEND|Byte-Range: 1-2048/*|" TEXT "*2048{$~+} / <SEND|Byte-Range: 2049-*/*|" TEXT "x$"},
    {"7.1/nothing-after-an-abort",
     "<SEND|Byte-Range: 1-2048/*|" TEXT "*2048{#~+} / <SEND|Byte-Range: 2049-*/*|" TEXT "x$"},
    {"7.1.1/message-id", "<SEND|{-Message-ID~Message-ID: m123}$"},
    {"7.1.1/message-id-is-new", "<SEND|" HI " / <SEND|Byte-Range: 1-2/2|" TEXT "{ho~hi}$"},
    {"7.1.1/same-reports",
     "<SEND|" BEGUN " / <SEND|Failure-Report: {no~yes}|Byte-Range: 2049-*/*|" TEXT "x$"},
    {"7.1.1/same-reports",
     "<SEND|" BEGUN " / <SEND|Success-Report: {yes~no}|Byte-Range: 2049-*/*|" TEXT "x$"},
    {"7.1.1/first-chunk-has-a-range", "<SEND{|" TEXT "hi~}$"},
    {"7.1.1/later-chunks-have-a-range", "<SEND|" BEGUN " / <SEND|{~Byte-Range: 2049-*/*|}" TEXT "x$"},
    {"7.1.1/range-starts-at-one", "<SEND|Byte-Range: {0~1}-0/0$"},
    {"7.1.1/range-end-is-true", "<SEND|Byte-Range: 1-{3~*}/*|" TEXT "hi$"},
    {"7.1.1/total-is-true", "<SEND|Byte-Range: 1-*/{1~2}|" TEXT "hi$"},
    {"7.1.1/chunks-in-order", "<SEND|" BEGUN " / <SEND|Byte-Range: {2050~2049}-*/*|" TEXT "x$"},
    {"7.1.1/chunks-in-order",
     "X / C> / <SEND|From-Path: {~" RELAY " }OWN|Byte-Range: 3000-*/*|" TEXT "*2048+ / "
     "<SEND|From-Path: {~" RELAY " }OWN|" BEGUN},
    {"7.1.1/chunks-in-order",
     "X / C> / {T1~<SEND|" BEGUN "} / <SEND|Byte-Range: 2049-*/*|" TEXT "x$ / <SEND|" BEGUN},
    {"7.1.1/first-chunk-comes-first", "<SEND|Byte-Range: {2~1}-*/*|" TEXT "hi$"},
    {"7.1.1/first-chunk-comes-first", "<SEND|From-Path: {~" RELAY " }OWN|Byte-Range: 2-*/*|" TEXT "hi$"},
    {"7.1.1/first-chunk-comes-first", "{T1~X} / C> / <SEND|Byte-Range: 2-*/*|" TEXT "hi$"},
    {"7.1.1/long-chunks-are-interruptible", "<SEND|Byte-Range: 1-{2049~*}/2049|" TEXT "*2049$"},
    {"7.1.1/no-small-chunks", "<SEND|Byte-Range: 1-*/*|" TEXT "*{2047~2048}+"},
    {"7.1.1/no-transfer-encoding", "<SEND|Content-Transfer-Encoding: {base64~binary}|" HI},
    {"7.1.2/report-asks-for-nothing", ASKED "<REPORT|Status: 000 200{|Failure-Report: no~}$"},
    {"7.1.2/report-has-a-status", ASKED "<REPORT{~|Status: 000 200}$"},
    {"7.1.2/report-has-a-message-id", ASKED "<REPORT|{-Message-ID~Message-ID: message-1}|Status: 000 200$"},
    {"7.1.2/report-names-a-message", ASKED "<REPORT|Message-ID: message-{2~1}|Status: 000 200$"},
    {"7.1.2/no-report-on-a-report", ">{REPORT|Status: 000 200~SEND}$ / <REPORT|Status: 000 400$"},
    {"7.1.2/no-response-to-a-report", ">{REPORT|Status: 000 200~SEND}$ / <200$"},
    {"7.1.3/namespace", ASKED "<REPORT|Status: {001~000} 200$"},
    {"7.1.3/success-only-if-asked", ">SEND|Success-Report: {no~yes}|" HI " / <REPORT|Status: 000 200$"},
    {"7.1.3/success-is-reported", ASKED "<REPORT|Byte-Range: 1-{1~2}/2|Status: 000 200$ / T120"},
    {"7.1.3/success-is-reported", ASKED "T{120~119}"},
    {"7.1.3/success-is-reported", ASKED "H120 / T{120~1}"},
    {"7.1.3/success-is-reported", "(SEND|Success-Report: yes|" HI " / <{200~413}$ / ) / T120"},
    {"7.1.3/success-is-reported", ASKED "{T1~<REPORT|Status: 000 408$} / T120"},
    {"7.1.3/success-is-reported", ASKED "<SEND|" HI " / {>200$~T1} / T120"},
    {"7.1.3/success-is-reported", ASKED "<SEND|" HI " / >{200~415}$ / T120"},
    {"7.1.3/success-is-reported",
     ASKED "<SEND|Success-Report: yes|" HI " / >200$ / >REPORT|Byte-Range: 1-{2~1}/2|Status: 000 200$ / "
     "T120"},
    {"7.1.3/success-is-reported", ASKED "C> / {T1~X} / T120"},
    {"7.1.3/report-range-was-sent", ASKED "<REPORT|Byte-Range: 2-{3~2}/*|Status: 000 200$"},
    {"7.1.3/report-paths",
     ">SEND|From-Path: " RELAY " PEER|Success-Report: yes|" HI " / "
     "<REPORT|To-Path: {~" RELAY " }PEER|Status: 000 200$"},
    {"7.1.3/report-paths", ASKED "<REPORT|From-Path: {" RELAY "~OWN}|Status: 000 200$"},
    {"7.1.4/failure-only-if-asked", ">SEND|Failure-Report: {no~partial}|" HI " / <REPORT|Status: 000 415$"},
    {"7.1.4/failure-has-a-range", ">SEND|" BEGUN " / <REPORT|{~Byte-Range: 1-2048/*|}Status: 000 415$"},
    {"7.1.4/failure-has-a-range", ">SEND|" BEGUN " / <REPORT|Byte-Range: 1-{*~2048}/*|Status: 000 415$"},
    {"7.1.4/no-response-if-unwanted", ">SEND|Failure-Report: {no~partial}|" HI " / <415$"},
    {"7.1.4/no-200-if-partial", ">SEND|Failure-Report: partial|" HI " / <{200~403}$"},
    {"7.2/response-comes", ">SEND$ / T{30~29}"},
    {"7.2/response-comes", ">SEND$ / {T1~X} / T30"},
    {"7.2/response-comes", "(SEND|" HI " / {T1~<413$} / ) / T30"},
    {"7.2/response-comes", "(SEND|" HI " / <id=transaction{9~1} 413$ / ) / T30"},
    {"7.2/response-comes", "(SEND|" HI " / T20 / ) / T{30~29}"},
    {"7.2/response-comes", ">SEND$ / T20 / H60 / T{10~9}"},
    {"7.2/response-comes", ">SEND$ / J60 / T{30~1}"},
    {"7.2/response-matches", "(SEND|" HI " / <413$ / ) / {<413$~T1}"},
    {"7.2/response-matches", ">id=transaction7 SEND$ / <id=transaction{8~7} 200$"},
    {"7.2/response-matches", ">SEND$ / <200$ / {T1~>SEND$} / <200$"},
    {"7.2/response-connection", ">SEND$ / C> / C{1~0} / <200$"},
    {"7.2/response-to-path", ">SEND|From-Path: " RELAY " PEER$ / <200|To-Path: " RELAY "{ PEER~}$"},
    {"7.2/response-to-path", ">DANCE|From-Path: " RELAY " PEER$ / <501|To-Path: " RELAY "{~ PEER}$"},
    {"7.2/response-from-path", ">SEND$ / <{200~481}|From-Path: " RELAY "$"},
    {"7.2/response-flag", ">SEND$ / <200{+~$}"},
    {"7.3/unknown-session",
     LOCAL ANY " / >SEND|To-Path: msrp://192.0.2.1:2855/other;tcp$ / "
     "<{200|From-Path: msrp://192.0.2.1:2855/other;tcp~481}$"},
    {"7.3/unknown-session", LOCAL ANY " / >SEND|To-Path: " OTHER "$ / <{403~481}|From-Path: " OTHER "$"},
    {"7.3/unknown-session", LOCAL ANY " / >SEND|To-Path:{ ~}" OTHER "$ / <400|From-Path: " OTHER "$"},
    {"7.3/unknown-session",
     LOCAL ANY " / >{SEND~DANCE}|To-Path: " OTHER "$ / <{506~501}|From-Path: " OTHER "$"},
    {"7.3.1/unlisted-type", LOCAL "a=accept-types:image/* / >SEND|" HI " / <{200~415}$"},
    {"7.3.1/unlisted-type", LOCAL "a=accept-types:image/* / {T1~" LOCAL ANY "} / >SEND|" HI " / <200$"},
    {"7.3.1/unlisted-type", LOCAL "a=accept-types:image/* / {T1~l" MEDIA ANY "} / >SEND|" HI " / <200$"},
    {"7.3.1/unlisted-type",
     LOCAL "a=accept-types:image/* / >SEND|Content-Type: multipart/{related~mixed}||hi$ / <200$"},
    {"7.3.2/abort-on-failure",
     "<SEND|" BEGUN " / >403$ / >SEND$ / <200$ / <SEND|Byte-Range: 2049-*/*|" TEXT "x{$~#}"},
    {"8.1/media-line", "Lm=message 2855 {msrp/tcp~TCP/MSRP} *|a=path:OWN|" ANY},
    {"8.1/media-line", "Lm=message 2855 TCP/MSRP {0~*}|a=path:OWN|" ANY},
    {"8.1/protocol-fits-the-scheme", "Lm=message 2855 TCP/{TLS/~}MSRP *|a=path:OWN|" ANY},
    {"8.1/port-fits-the-path", "Lm=message 9 TCP/MSRP *|a=path:OWN|a=setup:{passive~active}|" ANY},
    {"8.1/address-fits-the-path", "Lc=IN IP4 192.0.2.9|" MEDIA "a=path:OWN|{~a=msrp-cema|}" ANY},
    {"8.2/path", "l" MEDIA "{a=path:$|~}" ANY " / L" MEDIA ANY},
    {"8.2/path", "L" MEDIA "a=path:{$~OWN}|" ANY},
    {"8.2/path-has-ports", "L" MEDIA "a=path:msrp://gw.example{~:2855}/gateway0123456789;tcp|" ANY},
    {"8.2/uri-is-unique", "A1" STREAM " / A{2~1}" STREAM},
    {"8.2/uri-is-unique", "A1" STREAM " / {T1~E} / A2" STREAM},
    {"8.2/uri-is-unique", "l" MEDIA "a=path:{$~OWN} / A1" STREAM " / A2" STREAM},
    {"8.2/target-path", "R" MEDIA "a=path:" RELAY " PEER / <SEND|To-Path: {~" RELAY " }PEER$"},
    {"8.6/accept-types", LOCAL "{~" ANY "}"},
    {"8.6/attribute-syntax", LOCAL "a=accept-types:text/plain{,~ }text/*;a=\"b c\""},
    {"8.6/attribute-syntax", LOCAL ANY "|a=max-size:{1k~1024}"},
    {"8.6/wrapped-types-are-others",
     LOCAL "a=accept-types:message/cpim text/plain|a=accept-wrapped-types:text/{plain~html}"},
    {"8.6/signalled-type",
     REMOTE "a=accept-types:image/* / {T1~" REMOTE "a=accept-types:text/*} / <SEND|" HI},
    {"8.6/signalled-wrapped-type",
     REMOTE "a=accept-types:message/cpim|a=accept-wrapped-types:text/{html~plain} / "
     "<SEND|" CPIM PARTIES "|" TEXT "hi$"},
    {"8.6/signalled-wrapped-type",
     REMOTE "a=accept-types:message/cpim{~ TEXT/*;a=b} / <SEND|" CPIM PARTIES "|" TEXT "hi$"},
    {"8.6/max-size", REMOTE "a=max-size:{1~2} / <SEND|" HI},
    {"9/framing",
     "!{HTTP~MSRP} transaction1 SEND|To-Path: PEER|From-Path: OWN|Message-ID: m123|-------transaction1$|"},
    {"9/transaction-id", "<id=transaction{_~-}1 SEND$"},
    {"9/method", "<{Dance~DANCE}$"},
    {"9/headers", "<SEND|Success-Report: {maybe~NO}$"},
    {"7.1.1/headers-agree", "<SEND|Success-Report: no|Success-Report: {yes~no}$"},
    {"9/headers", "<SEND|{-From-Path~From-Path: OWN}$"},
    {"9/space-after-the-colon", "<SEND|To-path:{~ }PEER$"},
    {"9/paths-come-first", "<SEND|{Byte-Range: 1-0/0|From-Path: OWN~From-Path: OWN|Byte-Range: 1-0/0}$"},
    {"9/message-id", "<SEND|Message-ID: 123{~4}$"},
    {"9/media-type", "<SEND|Byte-Range: 1-2/2|Content-Type: {\"text/plain\"~text/plain;a=\"b\"}||hi$"},
    {"9/response-has-no-body", ">SEND$ / <200{|" TEXT "hi~}$"},
    {"10.5/stop-on-413",
     "<SEND|" BEGUN " / >413$ / {>SEND$ / <200$~T1} / <SEND|Byte-Range: 2049-*/*|" TEXT "x#"},
    {"10.9/send-is-known", ">{SEND~DANCE}$ / <501$"},
    {"12/unknown-method", ">{DANCE~NICKNAME}$ / <200$"},
    {"12/unknown-method", ">DANCE$ / <{400~481}$"},
    {"12/unknown-method", ">{DANCE~Dance}$ / <400$"},
    {"13/wrap-for-a-cpim-gateway",
     REMOTE "a=accept-types:message/cpim text/plain / {T1~>SEND|" HI "} / <SEND|" HI},
    {"13/cpim-from-and-to", "<SEND|" CPIM "From: <sip:a>|{~To: <sip:b>|}|" TEXT "hi$"},
    {"13/cpim-single-headers", "<SEND|" CPIM PARTIES "{From~To}: <sip:c>||" TEXT "hi$"},
    {"14.1/session-id-is-random", "L" MEDIA "a=path:msrp://192.0.2.1:2855/0123456789abc{~d};tcp|" ANY},
};
/* clang-format on */

static struct slice variant(const char *transcript, bool is_near_miss)
{
    struct buffer out = {0};
    for (struct slice rest = slice_str(transcript); rest.len > 0;) {
        buffer_add(&out, slice_cut(&rest, '{'));
        struct slice good = slice_cut(&rest, '}');
        const struct slice bad = slice_cut(&good, '~');
        buffer_add(&out, is_near_miss ? good : bad);
    }
    return buffer_move(&out, scratch);
}

static void each_trial_breaks_its_rule_and_no_other(void)
{
    for (size_t i = 0; i < COUNT_OF(trials); i++)
        ASSERT_TEXT(transcript_play(scratch, variant(trials[i].transcript, false)),
                    arena_printf(scratch, "rule/%s ", trials[i].rule));
}

static void no_near_miss_breaks_any(void)
{
    for (size_t i = 0; i < COUNT_OF(trials); i++)
        ASSERT_TEXT(arena_printf(scratch, "%s: %s", trials[i].rule,
                                 transcript_play(scratch, variant(trials[i].transcript, true))),
                    arena_printf(scratch, "%s: ", trials[i].rule));
}

static void each_rule_has_a_trial(void)
{
    for (const struct rule *rule = rule_table; rule->id != NULL; rule++) {
        size_t i = 0;
        while (i < COUNT_OF(trials) && strcmp(rule->id + strlen("rule/"), trials[i].rule) != 0)
            i++;
        unit_check(i < COUNT_OF(trials), rule->id, __FILE__, __LINE__);
    }
}

static void the_forms_of_ts_24247_are_reported(void)
{
    ASSERT_TEXT(transcript_play(
                    scratch,
                    slice_str("Lm=message 9999 msrp/tcp *|a=path:OWN|" ANY
                              " / <id=transaction1 SEND|To-path:PEER|"
                              "From-path:OWN|Byte-Range: 1-2/2|Content-Type: \"text/plain\"||hi$")),
                "rule/8.1/media-line rule/8.1/port-fits-the-path rule/9/space-after-the-colon "
                "rule/9/media-type ");
}

static void what_was_given_is_not_blamed(void)
{
    static const char *const transcripts[] = {
        "lm=message 9999 msrp/tcp *|a=path:msrp://$:$/short;tcp / Lm=message 9999 msrp/tcp "
        "*|a=path:msrp://192.0.2.1:2855/short;tcp",
        ">SEND|" CPIM "|" TEXT "hi$ / <SEND|" CPIM "|" TEXT "hi$",
        ">SEND|Content-Transfer-Encoding: base64|" HI
        " / <SEND|Content-Transfer-Encoding: base64|" HI,
        ">SEND|Byte-Range: 0-1/1|" TEXT "x$ / <id=transaction9 400$ / <REPORT|Status: 000 400$",
    };
    for (size_t i = 0; i < COUNT_OF(transcripts); i++)
        ASSERT_TEXT(transcript_play(scratch, slice_str(transcripts[i])), "");
}

/* RFC 4975 7.1.1: its range starts at 1 wherever it stands. */
static void an_empty_chunk_does_not_move_its_message(void)
{
    ASSERT_TEXT(transcript_play(scratch, slice_str("<SEND|" BEGUN " / <SEND|Byte-Range: 1-0/*|" TEXT
                                                   "+ / <SEND|Byte-Range: 2049-*/*|" TEXT "x$")),
                "rule/7.1.1/no-small-chunks ");
}

/* RFC 4975 7.1.1 sets no time for a success REPORT, and says SHOULD of the range-end. */
static void what_the_text_does_not_demand_is_a_warning(void)
{
    static const char *const ids[] = {"rule/7.1.3/success-is-reported",
                                      "rule/7.1.1/range-end-is-true"};
    size_t count = 0;
    for (const struct rule *rule = rule_table; rule->id != NULL; rule++) {
        for (size_t i = 0; i < COUNT_OF(ids); i++)
            count += strcmp(rule->id, ids[i]) == 0 && rule->level == RULE_SHOULD;
    }
    CU_ASSERT_EQUAL(count, COUNT_OF(ids));
}

SUITE(rules, TEST(each_trial_breaks_its_rule_and_no_other), TEST(no_near_miss_breaks_any),
      TEST(each_rule_has_a_trial), TEST(the_forms_of_ts_24247_are_reported),
      TEST(what_was_given_is_not_blamed), TEST(an_empty_chunk_does_not_move_its_message),
      TEST(what_the_text_does_not_demand_is_a_warning));
