"""Each H.248 expectation fails on a scripted gateway that misbehaves, and passes an unusual one."""

from support.programs import main
from support.scripts import Outcome, ScriptCase

ASK = "mgc send\n  Context = 7 { Modify = x20000001 }\n"
ASKED = "mg expect request\n"
NOTIFY = "mg send\n  Context = 7 {{ Notify = x20000001 {{ ObservedEvents = {} {{ g/cause }} }} }}\nmg expect\n"


def modified(descriptors: str) -> str:
    return f"  Context = 7 {{ Modify = x20000001 {{ {descriptors} }} }}\n"


def notification(request_id: int, within: str = "") -> str:
    return f"mgc expect request {within}\n  Context = 7 {{ Notify = ?{{}} {{ ObservedEvents = {request_id} }} }}\n"


class Replies(ScriptCase):
    def compare(self, answer: str, expectation: str, *arguments: object) -> Outcome:
        return self.play(f"{ASKED}mg answer\n  {answer.strip()}\n", ASK + expectation, *arguments)

    def test_a_reply_is_not_acknowledged_before_its_request_is_repeated(self) -> None:
        # The reply after a Pending has ImmAckRequired, and the gateway discards what has been acknowledged.
        case = self.script("""
            include slow.inc also=""
            mgc send once
                Context = - { AuditValue = ROOT { Audit { } } }
            mgc expect immediate-ack
            mgc repeat
            mgc expect
            finally
            operator delay 0
        """)
        self.assert_verdict(self.judge(case), "pass")

    def test_values(self) -> None:
        for pattern, good, bad in [("40", 40, 41), ("?{in 1|40}", 40, 4), ("?{in 10..20}", 20, 21),
                                   ("?{not 0}", 5, 0), ("?{like 4[0-9]}", 47, 470)]:
            with self.subTest(pattern):
                wanted = "mgc expect\n" + modified(f"Statistics {{ nt/os = {pattern} }}")
                self.assert_verdict(self.compare(modified(f"Statistics {{ nt/os = {good} }}"), wanted), "pass")
                self.assert_verdict(self.compare(modified(f"Statistics {{ nt/os = {bad} }}"), wanted), "fail",
                                    field="Statistics / nt/os", expected=pattern, actual=f"nt/os = {bad}",
                                    place="test.case:3", statement="mgc expect")

    def test_extra_descriptors_another_order_and_another_spelling_pass(self) -> None:
        answer = modified("Packages { nt-1 }, Statistics { nt/or = 2, nt/os = 1 }, "
                          "Media { LocalControl { Mode = SendOnly } }")
        wanted = "mgc expect\n  C=7{MF=X20000001{M{ST=1{O{MO=SO}}},SA{NT/OS=1,nt/or=2}}}\n"
        self.assert_verdict(self.compare(answer, wanted), "pass")

    def test_absence(self) -> None:
        wanted = "mgc expect\n" + modified("!Statistics")
        self.assert_verdict(self.compare(modified("Packages { nt-1 }"), wanted), "pass")
        self.assert_verdict(self.compare(modified("Statistics { nt/os = 1 }"), wanted), "fail",
                            field="Statistics", expected="absent")

    def test_a_missing_item(self) -> None:
        self.assert_verdict(self.compare(modified("Packages { nt-1 }"), "mgc expect\n" + modified("Statistics")),
                            "fail", field="Statistics", actual="absent")

    def test_an_error_or_a_command_that_was_not_asked_for_fails(self) -> None:
        wanted = "mgc expect\n  Context = 7 { Modify = x20000001 }\n"
        for expectation in (wanted, "mgc expect\n"):
            self.assert_verdict(self.compare(modified('Error = 500 { "oops" }'), expectation), "fail",
                                field="Error", expected="none", actual="500")
        two = "Context = 7 { Modify = x20000001, Modify = x20000002 }"
        self.assert_verdict(self.compare(two, wanted), "fail", expected="nothing more", actual="x20000002")
        self.assert_verdict(self.compare(two, wanted.replace(" }", ", ... }")), "pass")

    def test_an_error_may_stand_at_any_level(self) -> None:
        for answer in ["Error = 430 { }", "Context = 7 { Error = 430 { } }", modified("Error = 430 { }")]:
            self.assert_verdict(self.compare(answer, "mgc expect error 411|430\n"), "pass")
        self.assert_verdict(self.compare("Error = 431 { }", "mgc expect error 411|430\n"), "fail",
                            expected="411|430", actual="431")
        self.assert_verdict(self.compare("Context = 7 { Modify = x20000001 }", "mgc expect error\n"), "fail",
                            expected="any", actual="none")

    def test_a_code_that_is_not_the_ideal_one_is_a_warning(self) -> None:
        answer, wanted = "Error = 500 { }", "mgc expect error ideally 430\n"
        self.assert_verdict(self.compare(answer, wanted), "pass", kind="warning", reason="the code is 500")
        self.assert_verdict(self.compare(answer, wanted, "--strict"), "fail", reason="the code is 500")

    def test_levels_and_setup(self) -> None:
        answer = "Error = 500 { }"
        self.assert_verdict(self.compare(answer, "level should\nmgc expect\n"), "pass", kind="warning")
        self.assert_verdict(self.compare(answer, "level should\nmgc expect\n", "--strict"), "fail")
        self.assert_verdict(self.compare(answer, "setup\nmgc expect\nend\nmgc expect nothing\n"), "inconclusive",
                            reason="in the setup")
        self.assert_verdict(self.compare("Error = 501 { }", "mgc expect\n"), "skip", reason="lacks")

    def test_lacking_adds_up_and_holds_where_any_error_is_expected(self) -> None:
        lacking = "lacking 434\nlacking 444\n"
        for code, step, verdict in [(434, "", "skip"), (444, "", "skip"), (500, "", "fail"), (444, "error", "skip"),
                                    (501, "error", "skip"), (500, "error", "pass"), (444, "error 444", "pass")]:
            with self.subTest(code=code, step=step):
                self.assert_verdict(self.compare(f"Error = {code} {{ }}", f"{lacking}mgc expect {step}\n"), verdict)

    def test_a_condensed_audit_is_a_reply_for_each_termination(self) -> None:
        answer = "Context = 7 { AuditValue = Context { x20000001, x20000002 } }"
        for commands, verdict in [("AV = x20000001, AV = x20000002", "pass"), ("AV = x20000001", "fail"),
                                  ("AV = Context { ?{}, x20000002 }", "pass"), ("!AV = x20000002, ...", "fail")]:
            with self.subTest(commands):
                self.assert_verdict(self.compare(answer, f"mgc expect\n  Context = 7 {{ {commands} }}\n"), verdict)

    def test_the_transaction_id(self) -> None:
        gateway = f"{ASKED}mg answer\n  Error = 403 {{ }}\n"
        case = "mgc send exact\n  Transaction = 5 { Context = 7 { Modify = x20000001 } }\nmgc expect error id %d\n"
        self.assert_verdict(self.play(gateway, case % 5), "pass")
        self.assert_verdict(self.play(gateway, case % 0), "fail", field="transaction ID", expected="0", actual="5")

    def test_no_later_step_erases_a_failure(self) -> None:
        self.assert_verdict(self.compare("Error = 500 { }", "mgc expect\nmgc expect any\n"), "fail",
                            place="test.case:3")

    def test_a_captured_value_is_used(self) -> None:
        gateway = (f"{ASKED}mg answer\n{modified('Statistics { nt/os = 77 }')}"
                   "mg expect request\n  Context = 77 { Modify = x20000001 }\n"
                   "mg answer\n  Context = 77 { Modify = x20000001 }\n")
        case = (f"{ASK}mgc expect\n{modified('Statistics { nt/os = ?{n} }')}"
                "mgc send\n  Context = ${n} { Modify = x20000001 }\nmgc expect\n  Context = ${n} { ... }\n")
        self.assert_verdict(self.play(gateway, case), "pass")

    def test_version(self) -> None:
        gateway = f"{ASKED}mg answer version 2\n  Context = 7 {{ Modify = x20000001 }}\n"
        self.assert_verdict(self.play(gateway, ASK + "mgc expect version 2\n"), "pass")
        self.assert_verdict(self.play(gateway, ASK + "mgc expect version 3\n"), "fail", field="version", actual="2")

    def test_a_malformed_reply_fails(self) -> None:
        gateway = f"{ASKED}mg answer cut 2\n  Context = 7 {{ Modify = x20000001 }}\n"
        self.assert_verdict(self.play(gateway, ASK + "mgc expect any\n"), "fail", reason="malformed",
                            clause="Annex A")


class Timing(ScriptCase):
    ANSWER = "mg answer\n  Context = 7 { Modify = x20000001 }\n"

    def test_no_reply(self) -> None:
        self.assert_verdict(self.play(ASKED + "mg answer nothing\n", ASK + "mgc expect within 100ms\n"), "fail",
                            reason="no reply came to mgc within 100 ms")

    def test_pending_and_a_notify_may_come_first(self) -> None:
        gateway = ASKED + "mg answer pending\n" + NOTIFY.format(1) + self.ANSWER
        self.assert_verdict(self.play(gateway, ASK + "mgc expect\n"), "pass")
        self.assert_verdict(self.play(gateway, ASK + "mgc expect pending\nmgc expect\n"), "pass")
        self.assert_verdict(self.play(ASKED + self.ANSWER, ASK + "mgc expect pending within 300ms\n"), "fail",
                            reason="no Pending came")

    def test_a_pending_restarts_the_wait_of_a_group_too(self) -> None:
        gateway = ASKED + "mg answer pending\nwait 600ms\n" * 4 + self.ANSWER
        case = ASK.replace("send", "send once") + "one-of\nmgc expect error 430\nmgc expect\nend\n"
        self.assert_verdict(self.play(gateway, case, "--timeout=2"), "pass")

    def test_a_lost_request_or_reply_is_repeated(self) -> None:
        self.assert_verdict(self.play("mg drop\n" + ASKED + self.ANSWER, ASK + "mgc expect\n"), "pass")
        outcome = self.play(ASKED + self.ANSWER, "mgc drop\n" + ASK + "mgc expect\n")
        self.assert_verdict(outcome, "pass")
        self.assertEqual([message["summary"] for message in outcome.report["cases"][0]["messages"]],
                         ["Request: Modify", "Reply: Modify (dropped)", "Request: Modify", "Reply: Modify"])

    def test_silence(self) -> None:
        case = "alone\n" + ASK + "mgc expect\nmgc expect nothing for %s\n"
        self.assert_verdict(self.play(ASKED + self.ANSWER, case % "100ms"), "pass")
        self.assert_verdict(self.play(ASKED + self.ANSWER + NOTIFY.format(1), case % "20s"), "fail",
                            reason="should not have", actual="Request: Notify")

    def test_requests_in_order_and_in_any_order(self) -> None:
        gateway = ASKED + NOTIFY.format(2) + NOTIFY.format(1) + self.ANSWER
        start = ASK + "mgc expect\n"
        self.assert_verdict(self.play(gateway, start + notification(2) + notification(1)), "pass")
        self.assert_verdict(self.play(gateway, start + notification(1) + notification(2, "within 100ms")), "fail",
                            reason="no request came")
        self.assert_verdict(self.play(gateway, f"{start}any-order\n{notification(1)}{notification(2)}end\n"), "pass")
        self.assert_verdict(
            self.play(gateway, f"{start}any-order within 100ms\n{notification(1)}{notification(3)}end\n"), "fail",
            field="ObservedEvents", expected="3", actual="2")

    def test_one_of(self) -> None:
        case = ASK + "one-of\nmgc expect error 430\nmgc expect error 411\nend\n"
        self.assert_verdict(self.play(ASKED + "mg answer\n  Error = 411 { }\n", case), "pass")
        self.assert_verdict(self.play(ASKED + self.ANSWER, case), "fail", reason="no alternative was met")

    def test_bundled_events_are_taken_one_at_a_time(self) -> None:
        def notify(events: str) -> str:
            return f"Notify = x20000001 {{ ObservedEvents = 1 {{ {events} }} }}"

        def take(events: str) -> str:
            return f"mgc expect request within 1s\n  Context = 7 {{ {notify(events)} }}\n"

        bundle = f"mg send\n  Context = 7 {{ {notify('dd/d1, dd/d2')}, {notify('dd/d3')} }}\nmg expect\n"
        one, two, three, no_more = take("dd/d1"), take("dd/d2"), take("dd/d3"), "mgc expect no request\n"
        whole = take(f"dd/d1, dd/d2 }} }}, {notify('dd/d3')[:-4]}")
        for steps, verdict in [(one + two + three + no_more, "pass"), (whole + no_more, "pass"),
                               (one + two + no_more, "fail"), (two + one, "fail"), (one + one, "fail"),
                               (one + whole, "fail"), (whole + three, "fail"), (one + "mgc answer nothing\n", "fail")]:
            with self.subTest(steps):
                self.assert_verdict(self.play(ASKED + self.ANSWER + bundle, f"alone\n{ASK}mgc expect\n{steps}"),
                                    verdict)

    def test_the_time_stamp_of_an_event(self) -> None:
        def notify(events: str) -> str:
            return f"  Context = 7 {{ Notify = x20000001 {{ ObservedEvents = 1 {{ {events} }} }} }}\n"

        def send(event: str) -> str:
            return f"mg send\n{notify(event)}mg expect\n"

        gateway = ASKED + send("20260101T10000050:dd/d1")
        start = f"alone\n{ASK}mgc expect\nmgc expect request\n{notify('?{day}T?{time}:dd/d1')}"
        later = "20260101T10000150"
        for wanted, expected, actual in [
                ("${day}T?{not ${time}} : dd/d2", "", ""), ("19990101T00000000:dd/d2", "", ""),
                ("dd/d2, !${day}T${time}:dd/d2", "", ""), ("${day}T${time}:dd/d2", "20260101T10000050", later),
                ("!${day}?{}:dd/d2", "not 20260101?{}", later), ("?{like .+}:dd/d2", "?{like .+}", "absent")]:
            with self.subTest(wanted):
                second = send("dd/d2" if actual == "absent" else f"{later}:dd/d2")
                outcome = self.play(gateway + second + self.ANSWER,
                                    f"{start}mgc expect request within 100ms\n{notify(wanted)}")
                if actual:
                    self.assert_verdict(outcome, "fail", field="time stamp", expected=expected, actual=actual)
                else:
                    self.assert_verdict(outcome, "pass")

    def test_a_repeated_request(self) -> None:
        case = ASK + "mgc expect\n" + notification(1) + "mgc answer nothing\nmgc expect repeat within %s\n"
        gateway = ASKED + self.ANSWER + NOTIFY.format(1)
        self.assert_verdict(self.play(gateway, case % "20s"), "pass")
        self.assert_verdict(self.play(gateway.replace("mg send", "mg send once"), case % "700ms"), "fail",
                            reason="no repeated request came")

    def test_backoff(self) -> None:
        case = ASK + "mgc expect\n" + notification(1) + "mgc answer nothing\nmgc expect backoff within %s\n"
        gateway = ASKED + self.ANSWER + NOTIFY.format(1)
        self.assert_verdict(self.play(gateway, case % "20s"), "pass")
        once = gateway.replace("mg send", "mg send once").removesuffix("mg expect\n")
        faster = once + "wait 900ms\nmg repeat\nwait 400ms\nmg repeat\nmg repeat\n"
        self.assert_verdict(self.play(faster, case % "3s"), "fail", reason="no repeat after a longer wait")
        self.assert_verdict(self.play(once + "wait 2500ms\nmg repeat\n", case % "3500ms"), "inconclusive")
        self.assert_verdict(self.play(once + "mg repeat\n", case % "300ms"), "inconclusive", reason="too few")

    def test_an_acknowledgement(self) -> None:
        case = ASK + "mgc expect\n" + notification(1) + "mgc expect ack within %s\n"
        gateway = ASKED + self.ANSWER + NOTIFY.format(1)
        self.assert_verdict(self.play(gateway + "mg send\n  TransactionResponseAck { 0 }\n", case % "20s"),
                            "pass")
        self.assert_verdict(self.play(gateway, case % "100ms"), "fail", reason="no TransactionResponseAck")


class Controllers(ScriptCase):
    REGISTER = """
        mg send
            Context = - { ServiceChange = ROOT { Services { Method = Restart, Reason = "901", Version = 2 } } }
        mg expect
            Context = - { ServiceChange = ROOT { Services { Version = %d } } }
        mg expect request
            Context = - { AuditValue = ROOT }
        mg answer
            Context = - { AuditValue = ROOT }
        mg expect request version 2
            Context = 7 { Modify = x20000001 }
        mg answer
            Context = 7 { Modify = x20000001 }
        """

    def test_a_gateway_registers_and_each_side_judges_the_other(self) -> None:
        controller = self.listen(self.script(ASK + "mgc expect version 2\n"))
        self.assert_verdict(self.judge("--controller", controller.address, self.script(self.REGISTER % 2)), "pass")
        self.assert_exit(controller.wait(), 0, "1 passed")

    def test_a_controller_that_answers_wrongly_fails(self) -> None:
        controller = self.listen("--timeout=1", self.script(ASK + "mgc expect\n"))
        self.assert_verdict(self.judge("--controller", controller.address, self.script(self.REGISTER % 1)), "fail",
                            field="Version", actual="2")

    def test_nobody_registers(self) -> None:
        profile = self.file(b"[timers]\nregistration = 100ms\n")
        self.assert_exit(self.listen("--profile", profile, "h248.1/8").wait(), 2, "no gateway has registered")


class Lists(ScriptCase):
    def test_a_hole_in_a_list_is_one_member(self) -> None:
        for pattern, given, verdict in [('[?{}]', '["a"]', "pass"), ('["a", ?{}]', '["a", "b"]', "pass"),
                                        ('[?{}]', '["a", "b"]', "fail"), ('[?{}, ?{}]', '["a", "b", "c"]', "fail")]:
            reply = "Context = 1 {{ Modify = x20000001 {{ Media {{ LocalControl {{ msi/sb = {} }} }} }} }}"
            self.assert_verdict(self.play(f"mg expect request\nmg answer\n    {reply.format(given)}",
                                          "mgc send\n    Context = 1 { Modify = x20000001 }\n"
                                          f"mgc expect\n    {reply.format(pattern)}\n"), verdict)


if __name__ == "__main__":
    main()
