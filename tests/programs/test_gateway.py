"""The gateway's H.248 side, from a controller that shares no code with it."""

import random
import select

from support import h248
from support.ber import field, octets, parse, seq, tlv
from support.h248 import (ADD, CHOOSE, CHOOSE_CONTEXT, LOCAL, MODIFY, SEND_RECEIVE, SUBTRACT,
                          action, command, description, media, stream)
from support.msrp import Peer
from support.programs import Case, main
from support.text import Controller

CHAT = stream(1, SEND_RECEIVE, description(LOCAL))
ABSENT = h248.termination(b"\x20\xff\xff\xff")


class Commands(Case):
    def setUp(self) -> None:
        self.gateway = self.start_gateway()
        self.mgc = h248.Controller(self.gateway.port)

    def test_add_chooses_everything_that_is_left_open(self) -> None:
        first = self.mgc.add(CHAT)
        second = self.mgc.add(CHAT, context=first.context)
        port = self.gateway.msrp_port
        self.assertEqual(second.context, first.context)
        self.assertNotEqual(self.mgc.add(CHAT).context, first.context)
        self.assertEqual([first.name, second.name],
                         [h248.termination(b"\x20\0\0\1"), h248.termination(b"\x20\0\0\2")])
        self.assertRegex("\n".join(first.sdp()),
                         rf"\Av=0\no=- \d+ 1 IN IP4 127.0.0.1\ns=-\nc=IN IP4 127.0.0.1\nt=0 0\n"
                         rf"m=message {port} TCP/MSRP \*\na=accept-types:\*\n"
                         rf"a=path:msrp://127.0.0.1:{port}/\w{{20}};tcp\Z")
        self.assertNotEqual(first.path(), second.path())

    def test_mandatory_lines_are_added(self) -> None:
        added = self.mgc.add(stream(1, local=description(["m=message $ TCP/MSRP *"])))
        self.assertLessEqual({"v=0", "c=IN IP4 127.0.0.1", "a=accept-types:*"}, set(added.sdp()))
        self.assertEqual(Peer(added.path()).send(None), 200)

    def test_choose_on_modify_gives_the_current_path(self) -> None:
        added = self.mgc.add(CHAT)
        self.assertEqual(self.mgc.change(MODIFY, added, media(CHAT)).results[0].path(), added.path())

    def test_the_first_alternative_that_works_is_taken(self) -> None:
        fax = ["v=0", "m=image $ udptl t38"]
        added = self.mgc.add(stream(1, local=description(fax, LOCAL, LOCAL)))
        self.assertEqual([line[:9] for line in added.sdp() if line[0] == "m"], ["m=message"])

    def test_a_choose_is_answered_in_its_own_length(self) -> None:
        for pattern, chosen in [((b"\0\0\0", b"\x57"), b"\0\0\1"),
                                ((b"\7\x1e\7", b"\x07"), b"\7\x1e\2"),
                                ((bytes(8), b"\x7f"), bytes(7) + b"\3")]:
            answer = self.mgc.call(CHOOSE_CONTEXT, command(ADD, h248.termination(*pattern)))
            self.assertEqual(answer.results[0].name, h248.termination(chosen))
        narrow = command(ADD, h248.termination(b"\0", b"\x41"))
        self.assertEqual(self.mgc.call(CHOOSE_CONTEXT, *[narrow] * 4).errors, [("command", 432)])

    def test_the_answer_has_the_version_and_dialect_of_the_request(self) -> None:
        for version in (1, 2, 3):
            bare = media(stream(1, local=description(LOCAL, bare=True)))
            answer = self.mgc.transact(action(CHOOSE_CONTEXT, command(ADD, CHOOSE, bare)),
                                       version=version)
            self.assertEqual((answer.version, answer.results[0].values()[0]), (version, ("v", b"0")))
        # A Subtract has no value to show a dialect by.
        statistics = self.mgc.change(SUBTRACT, answer.results[0]).results[0].descriptors[0]
        self.assertEqual(list(statistics)[1].at(1).contents, tlv(4, b"0"))

    def test_subtract_returns_statistics_unless_the_audit_is_empty(self) -> None:
        added = self.mgc.add(CHAT)
        Peer(added.path()).send(b"12345")
        statistics = self.mgc.change(SUBTRACT, added).results[0].descriptors[0]
        self.assertEqual(list(statistics)[2].contents, h248.item(0xB, 3) + field(1, tlv(4, b"\2\1\5")))
        self.assertEqual(self.mgc.change(SUBTRACT, self.mgc.add(CHAT), field(1)).results[0].descriptors, [])

    def test_the_last_subtract_removes_the_context(self) -> None:
        first = self.mgc.add(CHAT)
        others = [self.mgc.add(CHAT, context=first.context).name for _ in range(2)]
        self.assertEqual(self.mgc.change(SUBTRACT, first).errors, [])
        answer = self.mgc.call(first.context, command(SUBTRACT, h248.ALL))
        self.assertEqual([result.name for result in answer.results], others)
        self.assertEqual(self.mgc.change(MODIFY, first).errors, [("action", 411)])

    def test_commands_stop_at_the_first_failure_that_is_not_optional(self) -> None:
        good = command(ADD, CHOOSE)
        answer = self.mgc.transact(
            action(CHOOSE_CONTEXT, good, command(MODIFY, ABSENT, optional=True), good,
                   command(SUBTRACT, ABSENT), good), action(CHOOSE_CONTEXT, good))
        self.assertEqual([result.verb for result in answer.results], [ADD, MODIFY, ADD, SUBTRACT])
        self.assertEqual(answer.errors, [("command", 430)] * 2)

    def test_a_refused_command_changes_nothing(self) -> None:
        added = self.mgc.add(CHAT)
        half_good = media(stream(1, h248.INACTIVE), stream(2, local=description(["m=audio 1 x 0"])))
        self.assertEqual(self.mgc.change(MODIFY, added, half_good).errors, [("command", 510)])
        self.assertEqual(Peer(added.path()).send(b"still receiving"), 200)
        audited = self.mgc.change(MODIFY, added, field(7, octets(0, b"\5\x20"))).results[0]
        self.assertEqual(len(list(audited.descriptors[0].at(1, 1))), 1)
        self.assertEqual(audited.sdp(), added.sdp())
        self.mgc.call(CHOOSE_CONTEXT, command(ADD, CHOOSE, half_good))
        self.assertEqual(self.mgc.add(CHAT).context, added.context + 1)

    def test_each_refusal_has_its_code(self) -> None:
        one, other = self.mgc.add(CHAT), self.mgc.add(CHAT)

        def local(*lines: str) -> bytes:
            return command(ADD, CHOOSE, media(stream(1, local=description(list(lines)))))

        def modify(*descriptors: bytes) -> bytes:
            return command(MODIFY, one.name, *descriptors)

        msrp = "m=message $ TCP/MSRP *"
        for refused, code in [
            (command(MODIFY, CHOOSE), 410), (command(SUBTRACT, h248.ROOT), 410),
            (command(ADD, ABSENT), 430), (command(SUBTRACT, h248.termination(b"\1\0", b"\x87")), 431),
            (command(ADD, h248.termination(b"\x40\0\0\0", b"\x5c")), 432),
            (command(ADD, other.name), 433), (command(MODIFY, other.name), 435),
            (modify(media(stream(1, SEND_RECEIVE, properties=h248.prop(0x9999, 1)))), 440),
            (modify(field(12)), 444), (modify(media(), media()), 448), (modify(media(CHAT, CHAT)), 448),
            (local("c=IN IP4 192.0.2.1", msrp), 449), (local(msrp, f"a=path:{other.path()}"), 449),
            (local("m=message 1 TCP/MSRP *"), 449), (local("v=0"), 474), (local(msrp, msrp), 474),
            (local(msrp, "a=max-size:big"), 474), (local(msrp, "a=x\r\ny"), 474),
            (modify(media(stream(1, remote=description(["m=message 9 TCP/MSRP *", "a=path:x"])))), 474),
            (modify(media(*map(stream, range(2, 18)))), 510), (modify(media(stream(1, 9))), 517),
        ]:
            with self.subTest(code=code, command=refused.hex()):
                self.assertEqual(self.mgc.call(one.context, refused).errors, [("command", code)])

    def test_a_repeated_request_is_not_run_again(self) -> None:
        datagram = h248.message(h248.request(2**32 - 1, action(CHOOSE_CONTEXT, command(ADD, CHOOSE))))
        self.assertEqual(self.mgc.exchange(datagram), self.mgc.exchange(datagram))

    def test_indefinite_lengths(self) -> None:
        datagram = h248.message(h248.request(2**31, action(CHOOSE_CONTEXT, command(ADD, CHOOSE, media(CHAT)))))
        self.assertIn("v=0", h248.Reply(self.mgc.exchange(next(parse(datagram)).indefinite())).results[0].sdp())

    def test_a_malformed_datagram_gets_the_error_for_its_place(self) -> None:
        good = h248.message(h248.request(77, action(1, command(SUBTRACT, ABSENT))))
        for datagram, number, error in [
            (b"\xde\xad\xbe\xef", None, ("message", 400)),
            (b"", None, ("message", 400)),
            (h248.message(h248.request(77), version=4), None, ("message", 406)),
            (h248.message(h248.request(-1)), 0, ("transaction", 403)),
            (h248.message(h248.request(77, action(2**32))), 77, ("transaction", 422)),
            (good[:-3], 77, ("action", 442)),
        ]:
            answer = h248.Reply(self.mgc.exchange(datagram))
            self.assertEqual((answer.number, answer.errors), (number, [error]))

    def test_what_precedes_a_malformed_command_is_run_once(self) -> None:
        broken = h248.message(h248.request(76, action(CHOOSE_CONTEXT, command(ADD, CHOOSE), command(ADD, CHOOSE))))[:-3]
        answer = h248.Reply(self.mgc.exchange(broken))
        self.assertEqual(([result.verb for result in answer.results], answer.errors), ([ADD], [("action", 442)]))
        self.assertEqual(h248.Reply(self.mgc.exchange(broken)).results[0].name, answer.results[0].name)

    def test_a_field_that_is_newer_than_its_message_is_refused(self) -> None:
        statistics = command(ADD, CHOOSE, field(8, seq(h248.item(0xB, 1))))
        for version, errors in [(2, [("command", 442)]), (3, [])]:
            self.assertEqual(self.mgc.transact(action(CHOOSE_CONTEXT, statistics), version=version).errors, errors)

    def test_damaged_datagrams_disturb_no_other_call(self) -> None:
        added = self.mgc.add(CHAT)
        peer, vandal = Peer(added.path()), h248.Controller(self.gateway.port)
        rng = random.Random(2)
        for number in range(2000):
            datagram = bytearray(h248.message(h248.request(
                number, action(CHOOSE_CONTEXT, command(ADD, CHOOSE, media(CHAT)))), mid=octets(3, b"vandal")))
            datagram[rng.randrange(len(datagram))] = rng.randrange(256)
            vandal.socket.send(datagram)
            if number % 50 == 0:
                self.assertEqual(self.mgc.change(MODIFY, added).errors, [])
        self.assertEqual(peer.send(b"unharmed"), 200)


class Rarities(Case):
    def setUp(self) -> None:
        self.mgc = Controller().to(self.start_gateway("--set=gateway.physical=a/1..a/3").port)
        self.assertNotIn("Error", self.mgc.call(
            "C=${A=a/1{M{ST=1{O{MO=SR,nt/jit=30},L{\nm=message $ TCP/MSRP *\n}},ST=2{O{MO=SO}}},EB{g/cause,al/of},"
            "DM=plan{(1x)},SG{SL=4{cg/dt{DR=60000},cg/rt}}},A=a/2{M{ST=1{O{MO=SO}},ST=2{O{MO=SO}}}}}"))

    def test_an_audit_of_one_item_returns_that_alone(self) -> None:
        for item, answer in [
            ("EB{al/of}", "{EventBuffer{al/of}}"),
            ("EB{al/on}", ""),
            ("DM=plan", "{DigitMap=plan{(1x)}}"),
            ("SG{SL=4{cg/dt}}", "{Signals{SignalList=4{cg/dt{Duration=60000},cg/rt}}}"),
            ("SG{SL=5{cg/dt}}", ""),
            ("M{TS{SI}}", "{Media{TerminationState{ServiceStates=InService}}}"),
            ("M{ST=1{SA{nt/os}}}", "{Media{Stream=1{Statistics{nt/os=0}}}}"),
        ]:
            self.assertEqual(self.mgc.call(f"C=1{{AV=a/1{{AT{{{item}}}}}}}"), f"Context=1{{AuditValue=a/1{answer}}}")
        self.assertIn("{Stream=1{Local{v=0", self.mgc.call("C=1{AV=a/1{AT{M{ST=1{L{}}}}}}"))

    def test_selections_and_attributes(self) -> None:
        for actions, answer in [
            ("C=1{AV=*{AT{M{O{nt/jit=30}}}}}", "AuditValue=a/1{Media{Stream=1{LocalControl{nt/jit=30}}}}"),
            ("C=1{W-AV=[a/1,a/2]{AT{}}}", "AuditValue=[ a/1,a/2 ]"),
            ("C=1{TP{a/1,a/2,IS,ST=2},CA{TP}}", "Topology{a/1,a/2,Bothway,Stream=1,a/1,a/2,Isolate,Stream=2}"),
            ("C=1{TP{a/1,a/3,OW},A=a/3}", "Add=a/3"),
            ("C=1{IEPS=ON,PR=3}", "Priority=3,IEPSCall=ON"),
            ("C=*{CA{IEPS,PR=3}}", "IEPSCall=ON"),
            ("C=1{MF=a/1{E=1{al/of{strict#exact}}}}", "Modify=a/1{Events=1{al/of{strict=state}}}"),
        ]:
            self.assertEqual(self.mgc.call(actions), f"Context=1{{{answer}}}")

    def test_each_refusal_has_its_code_and_cause(self) -> None:
        modify = "C=1{{MF=a/1{{{}}}}}".format
        audit = "C=1{{AV=a/1{{AT{{{}}}}}}}".format
        local = "{{L{{\nm=message $ TCP/MSRP *\na={}\n}}}}".format
        same = local("path:msrp://$:$/same;tcp")
        for actions, code, cause in [
            (audit("DM=other"), 532, "that digit map"),
            (audit("M{ST=3{O{MO}}}"), 532, "stream 3"),
            (audit("PG{nt-9}"), 532, "that version"),
            (audit("M{TS{SI=OS}}"), 431, "the selection"),
            ("C=*{CA{PR=4}}", 411, "no context matches"),
            ("C=1{CT{nt/jit=3}}", 455, "no property of a context"),
            ("C=1{TP{a/1,a/2,IS,ST=2,a/2,a/1,BW}}", 421, "with a stream and without"),
            ("C=1{TP{a/1,ROOT,IS}}", 410, "cannot have ROOT"),
            ("C=1{TP{a/1,a/2,OWE}}", 522, "OnewayExternal"),
            ("C=*{TP{a/1,a/2,IS}}", 421, "for one context"),
            ("C=1{MF=ROOT}", 410, "NULL context"),
            ("C=-{MF=ROOT{M{O{MO=SR}}}}", 542, "no streams"),
            ('C=-{SC=ROOT{SV{MT=HO,RE="903"}}}', 501, "nothing to hand off"),
            ('C=-{SC=ROOT{SV{MT=DC,RE="900"}}}', 449, "that Method"),
            (modify("M{O{nt/jit=abc}}"), 449, "cannot be 'abc'"),
            (modify("M{O{nt/jit=[1,2]}}"), 449, "not a list"),
            (modify("E=1{al/of{strict=exact,strict=state}}"), 442, "appears twice"),
            (modify("E=1{al/*{strict=exact}}"), 446, "no parameters"),
            (modify("E=1{al/of{DM=plan}}"), 446, "takes no DigitMap"),
            (modify("E=1{al/of{KA,EM{SG{cg/dt}}}}"), 473, "both KeepActive"),
            (modify("E=1{al/of{NBRN{EM{SG{cg/nope}}}}}"), 452, "cg/nope"),
            (modify("SG{SL=1{cg/dt},SL=1{cg/rt}}"), 442, "list 1 appears twice"),
            (modify("SA{nt/os=3}"), 449, "cannot be given a value"),
            (modify("DM{(1x)}"), 472, "has no name"),
            (modify("M" + local("setup:both")), 474, "is no role"),
            (modify("M" + local("path:msrp://$:$/;tcp")), 474, "no valid session ID"),
            (modify(f"M{{ST=1{same},ST=2{same}}}"), 449, "the same path"),
        ]:
            self.assertRegex(self.mgc.call(actions), f"Error={code}{{.*{cause}", actions)


class Addresses(Case):
    def test_ipv6(self) -> None:
        mgc = h248.Controller(self.start_gateway(host="[::1]").port, "::1")
        added = mgc.add(stream(1, local=description(["c=IN IP6 $", "m=message $ TCP/MSRP *"])))
        self.assertIn("c=IN IP6 ::1", added.sdp())
        self.assertEqual(Peer(added.path()).send(None), 200)

    def test_only_the_allowed_networks_are_served(self) -> None:
        gateway = self.start_gateway("--allow", "127.0.0.0/31")
        stranger = h248.Controller(gateway.port, source="127.0.0.2")
        stranger.socket.send(h248.message(h248.request(2**30, action(CHOOSE_CONTEXT, command(ADD, CHOOSE)))))
        added = h248.Controller(gateway.port).add(CHAT)
        self.assertEqual(added.context, 1)
        self.assertEqual(select.select([stranger.socket], [], [], 0)[0], [])
        self.assertTrue(Peer(added.path(), source="127.0.0.2").is_closed())


if __name__ == "__main__":
    main()
