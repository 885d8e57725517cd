"""h248-conform check: each rule finds its fault, and rests on what is legal or cannot be known."""

import re
from typing import Any

from support import faults, pcap
from support.programs import PCAPS, Case, main, run
from support.session import Packet, Session, encode

ALICE, BOB = "x20000001", "x20000002"


def modify(name: str, descriptors: str = "") -> str:
    return f"Context = 1 {{ Modify = {name} {descriptors and f'{{ {descriptors} }}'} }}"


class CheckCase(Case):
    def judge(self, session: Session, *flags: str) -> Any:
        report = self.folder() / "report.json"
        self.done = run("h248-conform", "check", "--json", report, *flags, self.file(session.dump()))
        return self.report(report)["cases"][0]

    def assert_finds(self, session: Session, *wanted: tuple[str, str, Packet], party: str = "gateway") -> None:
        """Each is a kind, a rule and the packet; there must be no other but skips."""
        findings = [finding for finding in self.judge(session)["findings"] if finding["kind"] != "skip"]
        self.assertEqual([(finding["kind"], finding["rule"], finding["frame"]) for finding in findings],
                         [(kind, rule, session.frame(packet)) for kind, rule, packet in wanted], self.done.stdout)
        self.assertLessEqual({finding.get("party", party).split()[0] for finding in findings}, {party})
        self.assertEqual(self.done.returncode, any(kind != "warning" for kind, _, _ in wanted))

    def assert_fails(self, session: Session, rule: str, packet: Packet, party: str = "gateway") -> None:
        self.assert_finds(session, ("fail", f"rule/{rule}", packet), party=party)

    def assert_passes(self, session: Session, note: str = "") -> None:
        self.assert_finds(session)
        self.assertIn(note, self.done.stdout)


class Transactions(CheckCase):
    def setUp(self) -> None:
        self.chat = Session("chat")
        self.request, self.reply = self.chat.find("Modify"), self.chat.find("Modify", 1)
        self.subtract = self.chat.find("Subtract")

    def test_a_reply_that_does_not_match(self) -> None:
        both = f"Context = 1 {{ Modify = {ALICE}, Modify = {BOB} }}"
        failure = f"Modify = {ALICE} {{ Error = 449 {{ }} }}"
        for asked, answered, rule in [
                (modify(ALICE), f"Context = 1 {{ Subtract = {ALICE} }}", "reply-matches"),
                (modify(ALICE), f"Context = 2 {{ Modify = {ALICE} }}", "reply-matches"),
                (modify(ALICE), both, "reply-matches"),
                (both, modify(ALICE), "reply-matches"),
                (both, f"Context = 1 {{ {failure}, Modify = {BOB} }}", "failure-stops"),
                (f"Context = 7 {{ Modify = x20000007 }}, {modify(BOB)}",
                 f"Context = 7 {{ Error = 411 {{ }} }}, {modify(BOB)}", "failure-stops"),
                ("Context = $ { Add = $ }", "Context = $ { Add = x20000009 }", "choose-is-answered"),
                ("Context = $ { Add = $ }", "Context = 9 { Add = $ }", "choose-is-answered"),
                (modify(BOB, "Media { Local {\nc=IN IP4 $\n} }"), modify(BOB), "choose-is-answered")]:
            with self.subTest(answered):
                chat = Session("chat")
                self.assert_fails(chat, f"h248/{rule}", chat.exchange(chat.find("Modify", 1), asked, answered)[1])

    def test_the_legal_forms_of_a_reply(self) -> None:
        both = f"Context = 1 {{ Modify = {ALICE}, Modify = {BOB} }}"
        failure = f"Modify = {ALICE} {{ Error = 449 {{ }} }}"
        after = self.reply
        for asked, answered in [
                (both, f"{modify(ALICE)}, {modify(BOB)}"), (f"{modify(ALICE)}, {modify(BOB)}", both),
                (both, f"Context = 1 {{ {failure} }}"), (both, "Error = 500 { }"),
                (both, f"Context = 1 {{ Modify = {ALICE}, Error = 449 {{ }} }}"),
                (both.replace("Modify", "O-Modify", 1), f"Context = 1 {{ {failure}, Modify = {BOB} }}"),
                (f"Context = 7 {{ O-Modify = x20000007 }}, {modify(BOB)}",
                 f"Context = 7 {{ Error = 411 {{ }} }}, {modify(BOB)}"),
                (modify("*"), both), ("Context = 1 { W-Modify = * }", modify("*")),
                (f"Context = 1 {{ Modify = *, Modify = {BOB} }}", f"{both}, {modify(BOB)}"),
                ("Context = * { AuditValue = * { Audit { } } }",
                 f"Context = 1 {{ AuditValue = {ALICE} }}, Context = 2 {{ AuditValue = x20000009 }}"),
                ("Context = $ { Add = $ }", "Context = $ { Add = $ { Error = 510 { } } }")]:
            after = self.chat.exchange(after, asked, answered)[1]
        self.assert_passes(self.chat)

    def test_a_message_that_cannot_be_decoded(self) -> None:
        self.request.payload = self.request.payload[:-9]
        self.assert_fails(self.chat, "h248/syntax", self.request, "controller")

    def test_the_text_encoding(self) -> None:
        session, reply = faults.planted("wrong-termination")
        for packet in session.packets:
            packet.payload = packet.text.encode() if packet.protocol == pcap.UDP else packet.payload
        self.assertEqual([(finding["rule"], finding["frame"]) for finding in self.judge(session)["findings"]
                          if finding["kind"] == "fail"], [("rule/h248/reply-matches", session.frame(reply))])

    def test_an_id_that_is_used_again(self) -> None:
        again = self.chat.edit(self.chat.repeat(self.request, self.reply), BOB, ALICE)
        self.chat.repeat(self.reply, again)
        self.assert_fails(self.chat, "h248/id-is-unique", again, "controller")
        self.chat.edit(self.chat.packets[self.chat.packets.index(again) + 1], BOB, ALICE)
        self.chat.pause(again, 31)
        self.assert_passes(self.chat)

    def test_repeats_and_their_replies(self) -> None:
        self.chat.repeat(self.request, self.request)
        first = self.chat.repeat(self.request, self.reply)
        self.chat.pause(first, 0.5)
        self.chat.pause(self.subtract, 2)
        self.assert_finds(self.chat, ("warning", "rule/h248/repeat-is-answered", first))
        self.assertEqual(self.judge(self.chat, "--strict")["verdict"], "fail")
        second = self.chat.repeat(self.request, first)
        self.chat.pause(second, 0.5)
        self.assert_fails(self.chat, "h248/repeat-is-answered", second)
        self.chat.repeat(self.reply, second)
        self.assert_passes(self.chat)

    def test_a_repeat_after_an_acknowledgement_needs_no_reply(self) -> None:
        ack = self.chat.edit(self.chat.repeat(self.request, self.reply), r"(?s)Transaction = (\d+).*",
                             r"TransactionResponseAck { \1 }")
        self.chat.repeat(self.request, self.chat.repeat(self.request, ack))
        self.chat.pause(self.subtract, 2)
        self.assert_passes(self.chat)

    def test_a_request_without_a_reply(self) -> None:
        self.reply.is_lost = True
        self.assert_passes(self.chat, "whose reply may have come after the capture: 1")
        self.chat.pause(self.subtract, 31)
        self.assert_finds(self.chat, ("inconclusive", "capture/no-reply", self.request))
        first = self.chat.repeat(self.request, self.request)
        self.chat.pause(self.chat.repeat(self.request, first), 1)
        self.chat.pause(first, 1)
        self.assert_fails(self.chat, "h248/request-is-answered", self.request)

    def test_a_reply_without_a_request(self) -> None:
        self.request.is_lost = True
        self.assert_finds(self.chat, ("inconclusive", "capture/no-request", self.reply))
        self.chat.cut(start=self.reply)
        self.assert_passes(self.chat, "replies to requests from before the capture: 1")

    def over_tcp(self) -> None:
        for packet in self.chat.packets:
            if packet.protocol == pcap.UDP:
                packet.protocol, packet.flags, packet.payload = pcap.TCP, pcap.ACK, pcap.tpkt(packet.payload)

    def test_over_tcp_an_absence_is_proof(self) -> None:
        self.chat.pause(self.request, 31)
        self.chat.pause(self.subtract, 31)
        self.chat.edit(self.reply, r"Reply = \d+", "Reply = 5")
        self.over_tcp()
        self.assert_finds(self.chat, ("fail", "rule/h248/request-is-answered", self.request),
                          ("fail", "rule/h248/reply-has-a-request", self.reply))

    def test_over_tcp_at_most_once_is_only_recommended(self) -> None:
        again = self.chat.repeat(self.reply, self.chat.repeat(self.request, self.reply))
        self.chat.edit(again, BOB, f"{BOB} {{ Error = 500 {{ }} }}")
        self.assert_fails(self.chat, "h248/repeat-is-the-same", again)
        self.over_tcp()
        self.assert_finds(self.chat, ("warning", "rule/h248/repeat-is-the-same", again))

    def test_a_stream_that_is_not_tpkt(self) -> None:
        self.over_tcp()
        self.request.payload = b"\7" + self.request.payload[1:]
        self.assertIn(("rule/h248/syntax", self.chat.frame(self.request)),
                      [(finding.get("rule"), finding["frame"]) for finding in self.judge(self.chat)["findings"]])

    def test_an_error_for_the_whole_message_is_an_answer(self) -> None:
        self.chat.edit(self.reply, r"(?s)Reply.*", "Error = 400 { }")
        self.chat.pause(self.subtract, 31)
        self.over_tcp()
        self.assert_passes(self.chat)

    def test_a_reply_from_another_port_or_ahead_of_its_request(self) -> None:
        self.chat.move(self.chat.find("Subtract", 1), self.chat.packets[self.chat.packets.index(self.subtract) - 1])
        self.reply.source = self.reply.source[0], 4000
        self.chat.pause(self.chat.packets[-1], 40)
        self.assert_passes(self.chat)
        self.assertNotIn("skip", self.done.stdout.splitlines()[2])

    def test_a_reply_after_a_pending(self) -> None:
        self.chat.edit(self.chat.repeat(self.reply, self.request), r"(?s)Reply = (\d+).*", r"Pending = \1 { }")
        self.assert_fails(self.chat, "h248/ack-after-pending", self.reply)
        self.chat.edit(self.reply, "{ Context", "{ ImmAckRequired, Context")
        self.assert_passes(self.chat)

    def test_what_is_on_the_port_and_is_no_h248_blames_nobody(self) -> None:
        done = run("h248-conform", "check", self.file(pcap.pcap([
            pcap.udp(("192.0.2.1", 2945), ("192.0.2.2", 5000), b"something else")])))
        self.assert_exit(done, 1, "0 failed, 1 inconclusive")


class Requests(CheckCase):
    """Each request is put into a chat, in text and in binary, and is refused."""

    SM, RM, CONN = ('Signals { mess/sm { mi = "one1", mcr = "store:x" } }', "Signals { recmess/rm { sl = $ } }",
                    "Signals { msrpcs/conn }")
    AUDIO, MSRP = "{\nv=0\nm=audio 9 RTP/AVP 8\n}", "{\nv=0\nm=message 9 TCP/MSRP *\n}"

    def ask(self, chat: Session, after: Packet, actions: str, answer: str = "Error = 500 { }") -> Packet:
        """In text, and under the ID after the chat's last so far. Returns the reply."""
        asked = [packet for packet in chat.packets[:chat.packets.index(after)] if "Transaction" in packet.text][-1]
        number = int(re.findall(r"Transaction = (\d+)", asked.text)[0]) + 1
        for model, body in [(asked, f"Transaction = {number} {{ {actions} }}"),
                            (chat.answer(asked), f"Reply = {number} {{ {answer} }}")]:
            after = chat.repeat(model, after)
            after.text = re.split("Transaction|Reply", model.text)[0] + body
            after.payload = after.text.encode()
        return after

    def chat(self) -> tuple[Session, Packet]:
        chat = Session("chat")
        reply = chat.find("Modify", 1)
        del chat.packets[chat.packets.index(reply) + 1:]
        return chat, reply

    def findings(self, sessions: list[Session]) -> list[list[tuple[str, str]]]:
        folder = self.folder()
        for number, session in enumerate(sessions):
            (folder / f"{number:03}-.pcap").write_bytes(session.dump())
        run("h248-conform", "check", "--json", folder / "all.json", *sorted(folder.glob("*.pcap")))
        cases = [[finding for finding in case["findings"] if finding["kind"] != "skip"]
                 for case in self.report(folder / "all.json")["cases"]]
        self.assertEqual(len(cases), len(sessions))
        self.assertEqual({finding["party"].split()[0] for case in cases for finding in case}, {"controller"})
        return [[(finding["kind"], finding["rule"].removeprefix("rule/controller/")) for finding in case]
                for case in cases]

    def test_each_rule_has_a_breach_and_near_misses(self) -> None:
        def on(descriptors: str, *fillings: str) -> list[str]:
            return [modify(BOB, descriptors % filling) for filling in fillings]

        def topology(*lists: str) -> list[str]:
            return [f"Context = 1 {{ Topology {{ {triples} }}, Add = $ }}" for triples in lists]

        def adding(signals: str, *media: str) -> list[str]:
            return [f"Context = 1 {{ Add = $ {{ {signals}, Media {{ {parts} }} }} }}" for parts in media]

        signal, event, pair = "Signals { %s }", "Events = 5 { %s }", f"{ALICE}, {BOB}, Bothway"
        embedded, box = "Events = 5 { g/cause { Embed { %s } } }", 'sl = "store:x"'
        audio, local, remote = f"Local {self.AUDIO}", f"Local {self.MSRP}", f"Remote {self.MSRP}"
        rows = [  # the breach comes first
            ("signal-is-named", on(signal, "cg/*", "cg/dt")),
            ("signal-is-named", on(embedded % signal, "SignalList = 1 { cg/* }", "SignalList = 1 { cg/dt }")),
            ("timeout-has-a-duration", on(signal, "dg/d1 { SignalType = TimeOut }", "cg/dt { SignalType = TimeOut }",
                                          "dg/d1 { SignalType = TimeOut, Duration = 5 }",
                                          "x7001/x0001 { SignalType = TimeOut }", "dg/d1 { SignalType = OnOff }")),
            ("digit-map-is-given", on(event, "dd/*", "dd/* { DigitMap = { xx } }", "al/*", "dd/d1")),
            ("digit-map-is-given", on(embedded % event, "dd/ce", "dd/ce { DigitMap = { xx } }")),
            ("choose-is-whole", topology(f"{ALICE}, x20000100/$47, Oneway", f"{ALICE}, $, Oneway")),
            ("pair-has-one-scope", topology(f"{pair}, {BOB}, {ALICE}, Isolate, Stream = 1",
                                            f"{pair}, {BOB}, $, Isolate, Stream = 1", f"{pair}, {pair}",
                                            f"{pair}, Stream = 1, {pair}, Stream = 2")),
            ("stream-of-its-own", on("Media { Remote {\nv=0\nm=audio 9 RTP/AVP 8\n%sm=message 9 TCP/MSRP *\n} }",
                                     "", "v=0\n")),
            ("quota-is-given", on(event, "msrpstat/mquota { statrep = [ nms ] }", "msrpstat/mquota { tm = 5 }",
                                  "msrpstat/mquota { x0077 = 5 }", "msrpstat/*")),
            ("sdp-before-conn", adding(self.CONN, f"{local}, Remote {self.AUDIO}", f"{local}, {remote}")),
            ("stream-before-sm", adding(self.SM, audio, local, remote, "Local {\nv=0\nc=IN IP4 $\n}")),
            ("stream-before-rm", adding(self.RM, audio, local) + [
                f"Context = 1 {{ Add = $ {{ {embedded % self.RM} }} }}",
                f"Context = 1 {{ Add = x40000001 {{ {self.RM} }} }}"]),
            ("sm-is-complete", on(signal, 'mess/sm { mi = "one1" }', 'mess/sm { mi = "one1", x0077 = 1 }')),
            ("sm-is-complete", on(signal, 'mess/sm { mcr = "store:x" }', 'mess/sm { mcr = "store:x", mi = $ }')),
            ("dm-is-complete", on(signal, 'delmess/dm { mi = [ "one1" ] }', f"delmess/dm {{ {box} }}")),
            ("mi-is-complete", on(signal, f"sminf/mi {{ {box} }}", f"sminf/mi {{ {box}, mi = $ }}")),
            ("listing-has-no-fields", on(signal % f"sminf/mi {{ {box}, mi = %s, sz = $ }}", "$", '[ "one1" ]')),
            ("rm-is-complete", on(signal, "recmess/rm", "recmess/rm { sl = $ }", "recmess/rm { KeepActive }")),
            ("one-filter-each-way", on('Media { LocalControl { mf/omfr = "sieve:///a", %s } }',
                                       'mf/omf = "keep;"', 'mf/imf = "keep;"', 'mf/omf = ""'))]
        sessions, wanted = [], []
        for rule, requests in rows:
            for number, actions in enumerate(requests):
                for is_text in (True, False):
                    chat, reply = self.chat()
                    self.ask(chat, reply, actions)
                    chat.packets[-2].payload = chat.packets[-2].payload if is_text else encode(chat.packets[-2].text)
                    is_proof = is_text or rule not in ("choose-is-whole", "one-filter-each-way")
                    sessions.append(chat)
                    wanted.append((actions, is_text, [("fail" if is_proof else "warning", rule)] * (number == 0)))
        self.assertEqual([], [(want, found) for want, found in zip(wanted, self.findings(sessions))
                              if want[2] != found])
        self.assertEqual({f"rule/controller/{rule}" for rule, _ in rows},
                         set(re.findall(r"(?m)^\S+", run("h248-conform", "list", "rule/controller").stdout)))

    def test_a_signal_is_early_only_where_the_capture_has_all_that_went_before(self) -> None:
        def story(*between: str, granted: bool = True, name: str = "$") -> Session:
            chat, last = self.chat()
            last = self.ask(chat, last, f"Context = 1 {{ Add = {name} {{ Media {{ Local {self.AUDIO} }} }} }}",
                            "Context = 1 { Add = x20000009 }")
            for descriptors in between:
                last = self.ask(chat, last, modify("x20000009", descriptors),
                                modify("x20000009", "" if granted else "Error = 449 { }"))
            self.ask(chat, last, modify("x20000009", self.SM))
            return chat

        stream = f"Media {{ Stream = 2 {{ Remote {self.MSRP} }} }}"
        late, under_way, lost, unnumbered = story(), story(stream), story(stream), story()
        late.cut(start=late.packets[-2])
        under_way.move(under_way.packets[-3], under_way.packets[-2])
        lost.packets[-3].is_lost = lost.packets[-4].is_lost = True
        for packet in unnumbered.packets[-2:]:
            unnumbered.edit(packet, r"(Transaction|Reply) = \d+", r"\1 = 7000000")
        early = [("fail", "stream-before-sm")]
        self.assertEqual(
            self.findings([story(), story(stream, granted=False), unnumbered,
                           story(stream), story(name="x20000009"), late, under_way, lost]),
            [early, early, [("warning", "stream-before-sm")], [], [], [], [], []])


class Notifies(CheckCase):
    def setUp(self) -> None:
        self.quota = Session("quota")
        self.notify, self.events = self.quota.find("ObservedEvents"), self.quota.find("mrq = 2")

    def test_an_event_that_was_not_asked_for(self) -> None:
        self.quota.edit(self.notify, "msrpstat/mquota {.*?}", "msrpcs/fail")
        self.assert_fails(self.quota, "h248/notify-was-asked-for", self.notify)
        for events in ["msrpcs/*", "msrpstat/imi { Embed { Events = 5 { msrpcs/fail } } }"]:
            self.quota.edit(self.events, r"Events = 1 {.*", f"Events = 1 {{ {events} }} }} }} }}")
            self.assert_passes(self.quota)

    def test_a_notify_may_cross_the_next_descriptor_but_not_come_long_after(self) -> None:
        answer = self.quota.answer(self.notify)
        self.quota.move(self.notify, self.quota.answer(self.quota.find("mrq = 10")))
        self.quota.move(answer, self.notify)
        self.assert_passes(self.quota)
        self.quota.pause(self.notify, 31)
        self.assert_fails(self.quota, "h248/notify-was-asked-for", self.notify)

    def test_events_that_the_capture_may_lack(self) -> None:
        self.events.is_lost = self.quota.answer(self.events).is_lost = True
        self.quota.cut(start=self.quota.find("One."))
        self.assert_passes(self.quota)


class Relaying(CheckCase):
    def test_a_message_that_crosses_the_change_of_a_mode(self) -> None:
        chat = Session("chat")
        sent, relayed = chat.find("Hello, Bob."), chat.find("Hello, Bob.", 1)
        inactive = "Media { LocalControl { Mode = Inactive } }"
        request, reply = chat.exchange(chat.find("Modify", 1), modify(BOB, inactive), modify(BOB))
        chat.exchange(relayed, modify(BOB, inactive.replace("Inactive", "SendReceive")), modify(BOB))
        self.assert_fails(chat, "relay/mode", relayed)
        chat.move(reply, sent)
        self.assert_passes(chat)
        chat.move(request, sent)
        self.assert_passes(chat)

    def test_a_refused_command_changes_nothing(self) -> None:
        chat = Session("chat")
        chat.exchange(chat.find("Modify", 1), modify(BOB, "Media { LocalControl { Mode = Inactive } }"),
                      modify(BOB, "Error = 517 { }"))
        self.assert_passes(chat)

    def test_another_stream(self) -> None:
        quota = Session("quota")
        for packet in (quota.find("Stream = 1", 3), quota.find("Stream = 1", 2)):
            quota.edit(packet, "Stream = 1", "Stream = 2")
        self.assert_fails(quota, "relay/stream", quota.find("One.", 1))

    def test_topologies(self) -> None:
        for topology, is_cut in [(f"{ALICE}, {BOB}, Oneway", False), (f"{ALICE}, *, Isolate", True),
                                 (f"{ALICE}, {BOB}, Isolate, Stream = 2", False),
                                 (f"{ALICE}, {BOB}, Isolate, {BOB}, {ALICE}, Bothway", False)]:
            with self.subTest(topology):
                quota = Session("quota")
                quota.edit(quota.find("mrq = 2"), "Modify", f"Topology {{ {topology} }}, Modify")
                self.assert_finds(quota, *[("fail", "rule/relay/topology", quota.find("One.", 1))] * is_cut)

    def test_a_topology_may_name_the_termination_that_is_chosen(self) -> None:
        for topology, is_cut in [(f"{ALICE}, $, Oneway", False), (f"$, {ALICE}, Oneway", True)]:
            quota = Session("quota")
            quota.edit(quota.find("Context = 1 { Add = $"), "Add", f"Topology {{ {topology} }}, Add")
            self.assert_finds(quota, *[("fail", "rule/relay/topology", quota.find("One.", 1))] * is_cut)

    def test_a_message_may_go_out_before_its_end_has_come_in(self) -> None:
        for mode, is_wrong in [("SendReceive", False), ("SendOnly", True)]:
            chat = Session("chat")
            sent, relayed = chat.find("Hello, Bob."), chat.find("Hello, Bob.", 1)
            chat.packets = chat.packets[:chat.packets.index(chat.answer(relayed)) + 1]
            chat.exchange(chat.find("Modify", 1), modify(ALICE, f"Media {{ LocalControl {{ Mode = {mode} }} }}"),
                          modify(ALICE))
            chat.move(relayed, chat.packets[chat.packets.index(sent) - 1])
            self.assert_finds(chat, *[("fail", "rule/relay/mode", relayed)] * is_wrong)
            self.assertNotIn("not relayed", self.done.stdout)

    def test_a_message_that_the_gateway_may_have_played_itself(self) -> None:
        session, _ = faults.planted("against-mode")
        session.edit(session.find("mrq = 2"), "Events", 'Signals { mess/sm { mi = "one1", mcr = "store:x" } }, Events')
        self.assert_passes(session)

    def test_a_change_of_type_or_deep_in_the_chunks(self) -> None:
        chat, chunked = Session("chat"), Session("chunked")
        self.assert_fails(chat, "relay/unchanged", chat.edit(chat.find("Hello, Bob.", 1), "text/plain", "text/html"))
        chunked.edit(chunked.find("line 0400", 1), "line 0400", "line 04O0")
        self.assert_fails(chunked, "relay/unchanged", chunked.find("line 0700", 1))

    def add_unseen_member(self, session: Session, after: Packet) -> None:
        """Its connection is not in the capture."""
        session.exchange(after, "Context = 1 { Add = $ { Media { LocalControl { Mode = SendReceive } } } }",
                         "Context = 1 { Add = x20000009 }")

    def test_a_like_message_may_be_that_of_a_member_who_is_not_seen(self) -> None:
        chat = Session("chat")
        other = chat.edit(chat.find("Hello, Bob.", 1), "Hello, Bob.", "Hello, Rob.")
        self.assert_fails(chat, "relay/unchanged", other)
        self.add_unseen_member(chat, chat.find("Modify", 1))
        self.assert_passes(chat)

    def test_so_may_the_same_one_long_after(self) -> None:
        chat = Session("chat")
        relayed = chat.find("Hello, Bob.", 1)
        chat.packets = chat.packets[:chat.packets.index(chat.answer(relayed)) + 1]
        muted = chat.exchange(chat.find("Modify", 1), modify(ALICE, "Media { LocalControl { Mode = SendOnly } }"),
                              modify(ALICE))[1]
        self.add_unseen_member(chat, muted)
        self.assert_fails(chat, "relay/mode", relayed)
        chat.pause(relayed, 6)
        self.assert_passes(chat)

    def test_a_wrapper_is_no_change(self) -> None:
        chat = Session("chat")
        wrapper = "From: <im:a@example.com>\r\nTo: <im:b@example.com>\r\n\r\nContent-Type: text/plain\r\n\r\n"
        chat.edit(chat.find("Hello, Bob.", 1), "1-11/11\r\nContent-Type: text/plain\r\n\r\n",
                  f"1-*/*\r\nContent-Type: message/cpim\r\n\r\n{wrapper}")
        self.assert_passes(chat)
        self.assertNotIn("not relayed", self.done.stdout)

    def lose(self, seconds: float) -> Session:
        """The third of a room sends a message, which nobody gets in that time."""
        room = Session("ts24247-a51")
        for _ in range(2):
            room.remove(room.find("I have called", 1))
        room.pause(room.find("Subtract"), seconds)
        return room

    def test_a_message_is_lost_only_after_ample_time(self) -> None:
        self.assert_passes(self.lose(4), "not relayed before the capture ended or their context changed: 2")
        room = self.lose(6)
        self.assert_fails(room, "relay/delivered", room.find("I have called"))

    def test_what_excuses_a_loss(self) -> None:
        for control in ["Mode = SendReceive, mf/omf = \"discard;\"", "Mode = SendOnly", "ReservedValue = Off"]:
            room = self.lose(6)
            room.edit(room.find("SendReceive", 2), "Mode = SendReceive", control)
            self.assert_passes(room)
        room = self.lose(6)
        room.edit(room.answer(room.find("I have called")), "200 OK", "403 Forbidden")
        self.assert_passes(room)

    def test_statistics_have_two_bounds(self) -> None:
        for old, new, is_wrong in [("nmr = 3", "nmr = 5", False), ("nmr = 3", "nmr = 6", True),
                                   ("vmr = 32", "vmr = 1000", False), ("vmr = 32", "vmr = 31", True),
                                   ("nms = 3", "nms = 4", True), ("nms = 3", "nms = 2", True)]:
            with self.subTest(new):
                quota = Session("quota")
                quota.pause(quota.find("Subtract"), 1)
                reply = quota.edit(quota.find(f"msrpstat/{old}"), old, new)
                self.assert_finds(quota, *[("fail", "rule/relay/statistics", reply)] * is_wrong)

    def test_what_is_acknowledged_and_discarded_need_not_count(self) -> None:
        quota = Session("quota")
        quota.edit(quota.find(" 403"), " 403.*", " 200 OK\r")
        quota.pause(quota.find("Subtract"), 1)
        self.assert_passes(quota)

    def test_statistics_of_a_stream_whose_path_is_not_in_h248(self) -> None:
        chat = Session("chat")
        added = chat.exchange(chat.find("Modify", 1), "Context = $ { Add = $ { Media { Local {\n"
                              "m=message 2855 TCP/MSRP *\n} } } }", "Context = 9 { Add = x20000009 }")[1]
        chat.exchange(added, "Context = 9 { Subtract = x20000009 }",
                      "Context = 9 { Subtract = x20000009 { Statistics { msrpstat/nmr = 4 } } }")
        self.assert_passes(chat)

    def test_a_capture_without_msrp_has_no_wrong_statistics(self) -> None:
        quota = Session("quota")
        quota.packets = [packet for packet in quota.packets if packet.protocol == pcap.UDP]
        self.assert_passes(quota, "MSRP skip")


class Wire(CheckCase):
    def test_a_peer_is_blamed_for_its_own_fault(self) -> None:
        chat = Session("chat")
        response = chat.edit(chat.answer(chat.find("Hello, Bob.", 1)), "To-Path: msrp://127.0.0.1:2855/", r"\g<0>x")
        self.assert_fails(chat, "7.2/response-to-path", response, "peer")

    def test_a_response_that_never_comes(self) -> None:
        chat = Session("chat")
        request = chat.find("Hello, Bob.")
        chat.packets.remove(chat.answer(request))
        self.assert_passes(chat)
        chat.pause(chat.find("Subtract"), 32)
        self.assert_fails(chat, "7.2/response-comes", request)

    def test_a_refusal_may_come_inside_its_request(self) -> None:
        refused = Session("refused")
        request = refused.find("wrongtype")
        response = refused.answer(request)
        rest = refused.repeat(request, response)
        request.payload, rest.payload = request.payload[:-30], request.payload[-30:]
        refused.pause(refused.find("Subtract"), 32)
        self.assert_passes(refused)

    def test_the_gateway_keeps_to_the_remote(self) -> None:
        chat = Session("chat")
        chat.edit(chat.find("Modify"), r"accept-types:\*", "accept-types:image/png")
        self.assert_fails(chat, "8.6/signalled-type", chat.find("Hello, Bob.", 1))


class VideoCalls(CheckCase):
    BEARER, IMS, MUX, LINE = "x20000001", "x20000002", "x20000003", "x40000001"

    def setUp(self) -> None:
        self.call = Session("video-call")
        self.last = self.call.answer(self.call.find("Notify", -2))
        del self.call.packets[self.call.packets.index(self.last) + 1:]

    def then(self, context: object, asked: str, answered: str = "") -> Packet:
        """One more transaction, in the place of the release. Returns the reply."""
        self.last = self.call.exchange(self.last, f"Context = {context} {{ {asked} }}",
                                       f"Context = {9 if context == '$' else context} {{ {answered or asked} }}")[1]
        return self.last

    def notify(self, context: int, name: str, event: str) -> Packet:
        model = self.call.find("legdet } }")
        request = self.call.repeat(model, self.last)
        self.last = self.call.repeat(self.call.answer(model), request)
        for packet, events in [(request, f"{{ ObservedEvents = 8 {{ {event} }} }}"), (self.last, "")]:
            self.call.edit(packet, r"(?s)(Transaction|Reply) =.*",
                           rf"\1 = {len(self.call.packets)} {{ Context = {context} {{ Notify = {name} {events} }} }}")
        return request

    def test_implied_commands_may_have_replies_of_their_own(self) -> None:
        for form in ("{0} = {1}", "{0} = {1}, {0} = {2}", "{0} = {2}, {0} = {1}"):
            for listed, returned in [(self.LINE, ""), ("$", f"{{ Mux = H223 {{ {self.LINE} }} }}"), ("$", "")]:
                with self.subTest(form=form, listed=listed, returned=returned):
                    self.setUp()
                    self.then("$", f"Add = $ {{ Mux = H223 {{ {listed} }} }}",
                              form.format("Add", f"x20000009 {returned}", self.LINE))
                    for verb in ("Move", "Subtract"):
                        self.then(1, f"{verb} = x20000009", form.format(verb, "x20000009", self.LINE))
                    self.then(1, f"Modify = {self.MUX} {{ Mux = H223 {{ {self.LINE} }} }}",
                              f"Subtract = {self.BEARER}, Add = {self.LINE}, Modify = {self.MUX}")
                    self.assert_passes(self.call)

    def test_so_may_those_of_a_multiplex_from_before_the_capture(self) -> None:
        self.then(77, "Subtract = x20000077", f"Subtract = x20000077, Subtract = {self.LINE}")
        self.assert_passes(self.call)

    def test_no_other_termination_may_be_answered_for(self) -> None:
        for asked, answered in [(self.MUX, (self.MUX, self.IMS)), (self.MUX, (self.BEARER,)),
                                (self.BEARER, (self.BEARER, self.MUX)), (self.IMS, (self.IMS, self.LINE))]:
            with self.subTest(asked=asked, answered=answered):
                self.setUp()
                reply = self.then(1, f"Subtract = {asked}", ", ".join(f"Subtract = {name}" for name in answered))
                self.assert_fails(self.call, "h248/reply-matches", reply)

    def test_a_bearer_moves_with_its_multiplex_and_keeps_its_events(self) -> None:
        self.then("$", f"Add = {self.LINE} {{ Events = 8 {{ g/cause }} }}", f"Add = {self.LINE}")
        self.then(9, f"Add = $ {{ Mux = H223 {{ {self.LINE} }} }}", "Add = x20000009")
        self.then(1, "Move = x20000009")
        self.notify(1, self.LINE, "g/cause")
        self.assert_passes(self.call)
        self.assert_fails(self.call, "h248/notify-was-asked-for", self.notify(1, self.LINE, "nt/netfail"))

    def test_a_bearer_that_has_gone_with_its_multiplex_has_left_its_events(self) -> None:
        self.then(1, f"Add = {self.LINE} {{ Events = 7 {{ nt/netfail }} }}", f"Add = {self.LINE}")
        self.then(1, f"Add = $ {{ Mux = H223 {{ {self.LINE} }} }}", "Add = x20000009")
        self.then(1, "Subtract = x20000009")
        self.then(1, f"Add = $ {{ Mux = H223 {{ {self.LINE} }} }}", "Add = x2000000a")
        self.notify(1, self.LINE, "g/cause")
        self.assert_passes(self.call)

    def test_events_of_the_mn_packages_must_be_asked_for(self) -> None:
        notify = self.call.edit(self.call.find("legdet } }"), "monapref/legdet", "monapref/mpcrec { muxcode = 1 }")
        self.call.pause(notify, 31)
        self.assert_fails(self.call, "h248/notify-was-asked-for", notify)

    def test_rtp_beside_msrp_neither_breaks_nor_hides_a_rule(self) -> None:
        for name, rule in [("wrong-statistic", "statistics"), ("against-mode", "mode")]:
            session, packet = faults.planted(name)
            local = "Media { Stream = 2 { Local {\nv=0\nc=IN IP4 %s\nm=video %s RTP/AVP 34\n} } }"
            session.exchange(session.find("Reply", 1),
                             modify(ALICE, local % ("$", "$") + ", Signals { rtcpfb/fbmesssend }"),
                             modify(ALICE, local % ("127.0.0.1", 7000)))
            session.edit(session.find("nt/os", -1), r"nt/os = \d+", "nt/os = 9000000")
            self.assert_fails(session, f"relay/{rule}", packet)


class Innocence(CheckCase):
    def verdicts(self, sessions: list[Session]) -> set[str]:
        folder = self.folder()
        for number, session in enumerate(sessions):
            (folder / f"{number}.pcap").write_bytes(session.dump())
        self.done = run("h248-conform", "check", folder)
        return {line.split()[0] for line in self.done.stdout.splitlines() if line.startswith(("fail", "pass", "inc"))}

    def test_no_start_end_or_lost_packet_makes_a_good_capture_fail(self) -> None:
        sessions = []
        for path in PCAPS.glob("*.pcap"):
            if path.stem.startswith(("chat", "quota", "room", "mailbox", "filter", "chunked", "ts24247-a43", "video")):
                for number in range(len(Session(path.stem).packets)):
                    late, early, holed = Session(path.stem), Session(path.stem), Session(path.stem)
                    late.cut(start=late.packets[number])
                    early.cut(end=early.packets[number])
                    holed.packets[number].is_lost = True
                    holed.pause(holed.packets[-1], 200)
                    sessions += [late, early, holed]
        self.assertEqual(self.verdicts(sessions), {"pass", "inconclusive"}, self.failures())

    def failures(self) -> str:
        return "\nfail ".join(part[:900] for part in self.done.stdout.split("\nfail ")[1:6])

    def test_the_real_mc_capture_passes(self) -> None:
        self.assert_exit(run("h248-conform", "check", self.sample("mc-m3ua.pcap")), 0, "H.248 pass, 39 matched")


if __name__ == "__main__":
    main()
