"""`script`: a case that is made of a capture passes, and fails against a gateway that differs."""

from support import pcap
from support.programs import PCAPS, Completed, main, run
from support.story import MG, MGC, Leg, ReplayCase, script


def run_cases(*arguments: object) -> Completed:
    return run("h248-conform", "run", *arguments)


class Scripts(ReplayCase):
    def test_every_good_bundled_capture_gives_a_case_that_passes(self) -> None:
        folders = {"plain": self.folder(), "tls": self.folder(), "text": self.folder()}
        for capture in sorted(PCAPS.glob("*.pcap")):
            keys = capture.with_suffix(".keys")
            case = self.scripted(capture, *(["--keylog", keys] if keys.exists() else []))
            source = case.read_text()
            self.assertNotIn("127.0.0.1", source)
            self.assertRegex(source, r"Context = \?\{context1\}")
            kind = "tls" if "requires feature tls" in source else "text" if "encoding text" in source else "plain"
            case.rename(folders[kind] / case.name)
        for kind, options in [("plain", ["--encoding=binary"]), ("tls", ["--tls"]), ("text", ["--encoding=text"])]:
            if count := len(list(folders[kind].iterdir())):
                self.assert_exit(run_cases("--jobs", 4, *options, folders[kind]), 0, f"{count} passed")

    def test_a_case_fails_against_a_gateway_that_differs(self) -> None:
        gateway = self.start_gateway("--set", "limits.terminations-per-context=2")
        self.assert_exit(run_cases("--gateway", gateway.address, self.scripted(PCAPS / "chat.pcap")), 0)
        self.assert_exit(run_cases("--gateway", gateway.address, self.scripted(PCAPS / "room.pcap")), 1,
                         "1 failed", "Error = 434")

    def test_a_case_fails_where_the_captured_gateway_differed(self) -> None:
        folder = self.folder()
        changes = [("chat", b"Hello, Bob.", b"Hello, Rob.", "body, from octet 8"),
                   ("refused", b" 415 ", b" 403 ", "expected: 403"),
                   ("chat", b"Status: 000 200", b"Status: 000 408", "expected: 400..599"),
                   ("quota", b"\x04\x03\x02\x01\x08", b"\x04\x03\x02\x01\x09", "vmr = 9"),
                   ("quota", b"\x04\x03\x02\x01\x20", b"\x04\x03\x02\x01\x21", "msrpstat/vms = 33")]
        for number, (name, old, new, _) in enumerate(changes):
            before, found, after = (PCAPS / f"{name}.pcap").read_bytes().rpartition(old)
            self.assertEqual(found, old)
            self.scripted(self.file(before + new + after)).rename(folder / f"{number}.case")
        alice, bob = self.story.join(), self.story.join()
        self.story.send(alice, b"secret")
        self.story.leave(alice, bob)
        self.scripted(self.told()).rename(folder / "stray.case")
        self.assert_exit(run_cases("--jobs", 6, "--timeout", 2, folder), 1, "0 passed, 6 failed",
                         "something came to bob", *(change[3] for change in changes))

    def test_the_habits_of_peers_are_kept(self) -> None:
        story = self.story
        alice, bob = story.join(), story.join()
        for body in (b'${x} ?{y} "\\\r\n\xc2\xa0 # \xc3\xa4', b"\0\xff", b""):
            story.send(alice, body, X_Note="${x}")
            story.deliver(bob, body)
        story.send(alice, b"unwanted", Message_ID="m415")
        story.deliver(bob, b"unwanted", status=415)
        story.send(alice, b"next", Message_ID="next", Success_Report="yes")
        story.report(alice, "m415", "1-8/8", 415)
        story.deliver(bob, b"next")
        story.report(alice, "next", "1-4/4", 200)
        story.request(alice, 0, "NICKNAME", {"Use-Nickname": '"al"'}, status=501)
        intruder = Leg(1)
        intruder.tcp = pcap.Connection(("198.51.100.1", 50001), alice.tcp.ends[1])
        story.packets += intruder.tcp.open()
        story.send(intruder, None, 506)
        story.packets.append(bob.tcp.segment(0, flags=pcap.FIN))
        story.send(alice, b"late", Message_ID="late")
        story.report(alice, "late", "1-4/4", 408)
        alice.gateway_path = "msrp://gw.example.net:7000/none;tcp"
        story.send(alice, b"x", 481)
        story.leave(alice, bob)
        case = self.scripted(self.told())
        self.assert_exit(run_cases(case), 0)
        for step in ("bob answers 415", "alice expect report 400..599 to send1", "alice expect 501", "carol expect 506",
                     "alice expect 481", "bob close"):
            self.assertIn(step, case.read_text())

    def test_a_refused_message_need_not_end(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        headers = {"Message-ID": "long", "Byte-Range": "1-*/6000"}
        self.story.request(alice, 0, "SEND", headers, b"x" * 3000, "+", 200)
        self.story.request(bob, 1, "SEND", headers, b"x" * 3000, "+", 413)
        self.assert_exit(run_cases("--timeout", 2, self.scripted(self.told())), 0)

    def test_what_an_event_from_outside_has_changed_is_not_expected(self) -> None:
        self.story.add(1, "x01", "{E=7{al/of{EM{SG{cg/bt}}}}}")
        self.story.notify(1, "x01", "al/of")
        self.story.order("C=1{AV=x01{AT{SG}}}", "C=1{AV=x01{SG{cg/bt}}}")
        self.assert_exit(run_cases(self.scripted(self.told())), 0)

    def test_variables_are_learnt_beside_an_error(self) -> None:
        self.story.order("C=${A=$,MF=x77}", "C=1{A=x01,MF=x77{ER=430{}}}")
        self.story.order("C=1{AV=x01{AT{M,E}}}", "C=1{AV=x01{M{TS{SI=IV}}}}")
        self.story.order("C=1{S=*}", "C=1{S=x01}")
        self.assert_exit(run_cases(self.scripted(self.told())), 0)

    def test_names_without_an_id_need_text(self) -> None:
        self.story.order("C=${A=rtp/$}", "C=1{A=rtp/7}")
        self.story.order("C=1{S=rtp/7}", "C=1{S=rtp/7}")
        case = self.scripted(self.told())
        self.assertIn("requires encoding text", case.read_text())
        self.assert_exit(run_cases("--encoding=text", case), 0)

    def test_the_mc_capture(self) -> None:
        case = self.scripted(self.sample("mc-m3ua.pcap"))
        self.assertIn("#   frame 9: context 17043238 began before the capture", case.read_text())
        self.assertNotIn(b"10.132".hex(), case.read_text())
        self.assert_exit(run_cases(case), 0)

    def test_what_cannot_be_written(self) -> None:
        self.assert_exit(script(), 2, "script needs one capture")
        self.assert_exit(script(PCAPS), 2, "that folder has several")
        self.assert_exit(script(self.folder() / "none"), 2, "none")
        self.assert_exit(script(self.file(b"no capture")), 2)
        self.story.order("C=1{S=x01}", "C=1{S=x01}")
        self.assert_exit(script(self.told()), 2, "nothing can be played: frame 1: context 1 began before")
        self.story.add(2, "x02")
        self.story.add(2, "x02", mg=("192.0.2.21", 2945))
        done = script(self.told())
        self.assert_exit(done, 2, "--captured-gateway one of: 192.0.2.20:2945, 192.0.2.21:2945")
        self.assertEqual(done.stdout, "")
        self.story.say(MGC, MG, "T=9{C=2{MF=")
        self.assert_exit(script("--captured-gateway", MG[0], self.told()), 1, "frame 7: malformed H.248", "mgc send")


if __name__ == "__main__":
    main()
