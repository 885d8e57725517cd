"""Each MSRP expectation fails on a scripted gateway that misbehaves, and passes an unusual one."""

from support.programs import main
from support.scripts import ANSWER_THE_AUDIT, Outcome, ScriptCase

GATEWAY = """
peer leg
leg listen
mg expect request
    Context = 7 { Modify = ?{} { Media { Remote { a=path:?{far} } } } }
leg to ${far}
mg answer
    Context = 7 { Modify = x20000001 { Media { Local { a=path:${leg.path} } } } }
"""
CASE = """
peer alice
alice listen
mgc send
    Context = 7 { Modify = x20000001 { Media { Remote { a=path:${alice.path} } } } }
mgc expect
    Context = 7 { Modify = x20000001 { Media { Local { a=path:?{far} } } } }
"""
CONNECTED = "leg expect connection\n"
AS_A_RELAY = 'leg from "${leg.path} msrp://127.0.0.1:9/behind;tcp"\n'
CONNECT = "alice connect ${far}\n"


def chunk(body: str, byte_range: str, flag: str) -> str:
    return f'leg send "{body}" flag {flag}\n  Message-ID: same1234\n  Byte-Range: {byte_range}\n'


class Expectations(ScriptCase):
    def talk(self, gateway: str, case: str) -> Outcome:
        return self.play(GATEWAY + CONNECTED + gateway, CASE + CONNECT + case)

    def after(self, gateway: str, case: str) -> Outcome:
        """The case goes on once all that the gateway sends has come."""
        return self.talk(gateway + 'leg send application/x-end ""\n',
                         "alice expect chunk application/x-end\n" + case)

    def test_a_response(self) -> None:
        case = 'alice send "hi"\nalice expect 413|415\n'
        late = "leg expect message\nleg answer {}\n"
        self.assert_verdict(self.play(GATEWAY.replace("leg listen", "leg listen\nleg answers 415"),
                                      CASE + CONNECT + case), "pass")
        holding = GATEWAY.replace("leg listen", "leg listen\nleg answers nothing")
        self.assert_verdict(self.play(holding + late.format(413), CASE + CONNECT + case), "pass")
        self.assert_verdict(self.play(holding + late.format(200), CASE + CONNECT + case), "fail",
                            field="status", expected="413|415", actual="200", protocol="msrp")
        self.assert_verdict(self.play(holding, CASE + CONNECT + 'alice send "hi"\nalice expect 200 within 100ms\n'),
                            "fail", reason="no response came to alice within 100 ms")

    def test_a_message_however_it_is_chunked(self) -> None:
        case = 'alice expect message text/plain "abcdef"\n'
        for gateway in ['leg send "abcdef" chunks 1\n', 'leg send TEXT/Plain "abcdef" drip 7\n  X-Extra: 1\n',
                        AS_A_RELAY + chunk("def", "4-6/6", "last") + chunk("abcd", "1-*/*", "more"),
                        'leg send\nleg send "another"\nleg send "abcdef"\n']:
            self.assert_verdict(self.talk(gateway, case), "pass")

    def test_an_empty_last_chunk_that_starts_at_one(self) -> None:
        gateway = chunk("hello", "1-5/*", "more") + chunk("", "1-0/*", "last")
        self.assert_verdict(self.talk(gateway, 'alice expect message "hello"\n'), "pass")

    def test_a_wrong_message(self) -> None:
        case = 'alice expect message text/plain "abcdef" within 1s\n  Subject: ?{like x+}\n  !Secret\n'
        for gateway, field, actual in [('leg send "abcDef"\n', "body, from octet 4", "abcDef"),
                                       ('leg send text/html "abcdef"\n', "Content-Type", "text/html"),
                                       ('leg send "abcdef"\n  Subject: xy\n', "Subject", "xy"),
                                       ('leg send "abcdef"\n  Subject: xx\n  Secret: 1\n', "Secret", "1"),
                                       (chunk("abc", "1-3/6", "more"), "message", "none")]:
            self.assert_verdict(self.talk(gateway, case), "fail", field=field, actual=actual)

    def test_chunks_and_aborts(self) -> None:
        gateway = chunk("abc", "1-3/6", "more") + chunk("d", "4-4/6", "abort")
        self.assert_verdict(self.talk(gateway, 'alice expect chunk "abc" flag more\nalice expect abort\n'), "pass")
        self.assert_verdict(self.talk(chunk("abc", "1-3/6", "more"), 'alice expect chunk "abc" flag last within 1s\n'),
                            "fail", field="flag", actual="+")
        self.assert_verdict(self.after('leg send "abc"\n', "alice expect abort within 50ms\n"), "fail",
                            reason="no aborted message came")

    def test_a_report_in_pieces_and_one_that_falls_short(self) -> None:
        quiet = GATEWAY.replace("leg listen", "leg listen\nleg reports nothing") + "leg expect message\n"
        case = CASE + CONNECT + 'alice send "abcdef"\n  Success-Report: yes\nalice expect report 200 %s\n'
        first, rest = "leg report 200\n  Byte-Range: 1-3/6\n", "leg report 200\n  Byte-Range: 4-6/6\n"
        self.assert_verdict(self.play(quiet + rest + first, case % ""), "pass")
        self.assert_verdict(self.play(quiet + first, case % "within 1s"), "fail", actual="REPORT 200 1-3/6")
        self.assert_verdict(self.play(quiet + "leg report 408\n", case % "within 1s"), "fail",
                            field="status", actual="408")

    def test_silence(self) -> None:
        self.assert_verdict(self.talk("leg send\n", "alice expect nothing\n"), "pass")
        self.assert_verdict(self.talk('leg send "psst"\n', "alice expect nothing for 20s\n"), "fail", actual="psst")
        self.assert_verdict(self.after("", "alice expect no abort\n"), "pass")

    def test_a_reset_and_a_clean_close_both_count(self) -> None:
        for how in ("close", "reset"):
            self.assert_verdict(self.talk(f"leg expect chunk\nleg {how}\n", "alice send\nalice expect close\n"), "pass")
        self.assert_verdict(self.talk("", "alice expect close within 100ms\n"), "fail", reason="no close came")

    def test_a_connection(self) -> None:
        self.assert_verdict(self.play(GATEWAY + "leg connect ${far}\n", CASE + "alice expect connection\n"), "pass")
        self.assert_verdict(self.play(GATEWAY, CASE + "alice expect connection within 100ms\n"), "fail",
                            reason="no connection came")

    def test_malformed_msrp_fails_whatever_is_expected(self) -> None:
        self.assert_verdict(self.talk('leg raw "HTTP/1.1 200 OK\\r\\n"\n', "alice expect close\n"), "fail",
                            reason="malformed MSRP", clause="RFC 4975 9")

    def test_raw_octets_and_a_repeat_arrive(self) -> None:
        frame = ('"MSRP abcd1234 SEND\\r\\nTo-Path: ${far}\\r\\nFrom-Path: ${alice.path}\\r\\nMessage-ID: m1234\\r\\n"'
                 ' "Content-Type: a/b\\r\\n\\r\\n" \'00ff\'H "\\r\\n-------abcd1234$\\r\\n"')
        gateway = "leg expect message a/b '00ff'H\n" * 2 + 'leg send "both"\n'
        case = f'alice raw drip 5 {frame}\nalice expect 200\nalice repeat\nalice expect message "both"\n'
        self.assert_verdict(self.talk(gateway, case), "pass")

    def test_the_wire_rules_watch_each_case(self) -> None:
        def rules(outcome: Outcome) -> dict[str, str]:
            return {finding["rule"]: finding["kind"] for finding in outcome.report["cases"][0]["findings"]}

        gateway = GATEWAY + CONNECTED + r"""
leg raw
    "MSRP d93k SEND\r\nTo-path:${far}\r\nFrom-path:${leg.path}\r\nMessage-ID: 8822\r\n"
    "Content-Type: \"text/plain\"\r\n\r\nhi\r\n-------d93k$\r\n"
"""
        case = CASE + CONNECT + 'alice expect message "hi"\n'
        outcome = self.play(gateway, case)
        self.assert_verdict(outcome, "fail")
        self.assertEqual(rules(outcome), {
            "rule/7.1/transaction-id-is-random": "fail", "rule/7.1.1/first-chunk-has-a-range": "warning",
            "rule/9/space-after-the-colon": "fail", "rule/9/media-type": "fail"})
        lacking = case + "mgc send\n  Context = 7 { Modify = x20000001 }\nmgc expect\n"
        self.assert_verdict(self.play(gateway, lacking), "fail", kind="skip", reason="lacks")
        waivers = self.file(b"[known-failures]\nRule/9 = it predates the RFC\nrule/7.1/ = short IDs\n")
        self.assert_verdict(self.play(gateway, case, "--profile", waivers), "pass")
        self.assert_verdict(self.play(gateway, case, "--profile", waivers, "--strict"), "fail")

    def test_a_frame_with_two_meanings_breaks_no_must(self) -> None:
        gateway = 'leg send "hi"\n  Failure-Report: yes\n  Failure-Report: %s\n'
        self.assert_verdict(self.talk(gateway % "yes", 'alice expect message "hi"\n'), "pass")
        self.assert_verdict(self.talk(gateway % "no", 'alice expect message "hi"\n'), "inconclusive",
                            reason="no one meaning")

    def test_two_terminations_with_one_uri_unless_the_first_has_gone(self) -> None:
        def add(name: str) -> str:
            local = "m=message 9 TCP/MSRP *\na=accept-types:*\na=path:msrp://127.0.0.1:9/0123456789abcdef;tcp"
            return ("mg expect request\nmg answer\n"
                    f"  Context = 7 {{ Add = {name} {{ Media {{ Local {{\n{local}\n}} }} }} }}\n")

        ask = "mgc send\n  Context = 7 { Add = $ }\nmgc expect\n"
        outcome = self.play(add("x20000001") + add("x20000002"), ask + ask)
        self.assert_verdict(outcome, "fail")
        self.assertIn("rule/8.2/uri-is-unique", outcome.done.stdout)
        subtract = "\n  Context = 7 { Subtract = x20000001 }\n"
        self.assert_verdict(self.play(add("x20000001") + "mg expect request\nmg answer" + subtract + add("x20000002"),
                                      ask + "mgc send" + subtract + "mgc expect\n" + ask), "pass")

    def test_a_certificate_that_is_not_the_trusted_one(self) -> None:
        case = CASE + 'set other "SHA-256 00" ":00"*31\nalice trusts ${other}\n' + CONNECT + "alice expect no close\n"
        gateway = self.listen("--tls", self.script(ANSWER_THE_AUDIT + GATEWAY + "wait 50s\n"))
        self.assert_verdict(self.judge("--tls", "--gateway", gateway.address, self.script(case)), "fail",
                            actual="does not have the fingerprint")


if __name__ == "__main__":
    main()
