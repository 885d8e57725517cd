"""Replay of captures as they come from the field: several parties and calls, text, gaps and jobs."""

import json
import re
import ssl
from pathlib import Path

from support import pcap, text, tls
from support.programs import PCAPS, main, run
from support.story import CONTEXT, MG, MGC, Leg, ReplayCase, Story, replay

OTHER_MGC, OTHER_MG = ("192.0.2.11", 2945), ("192.0.2.21", 2945)
AUDIT = "{AT{M}}"


def mode(name: str) -> str:
    return f"{{M{{O{{MO={name}}}}}}}"


class Parties(ReplayCase):
    def test_each_gateway_has_its_verdict_and_can_be_chosen(self) -> None:
        self.story.add(1, "x01")
        self.story.add(1, "x01", mg=OTHER_MG)
        self.story.order("C=1{MF=x01}", "C=1{MF=x01{ER=449{}}}", mg=OTHER_MG)
        self.story.order("C=1{MF=x01}", "C=1{MF=x01}")
        path = self.told()
        self.assert_exit(replay(path), 1, f"pass  {path}, gateway 192.0.2.20:2945  (H.248 pass, 2 matched",
                         "1 passed, 1 failed", f"rerun: h248-conform replay --captured-gateway 192.0.2.21:2945 {path}")
        for name in ("192.0.2.20", "192.0.2.20:2945", "[192.0.2.20]:2945"):
            self.assert_exit(replay("--captured-gateway", name, path), 0, "1 passed, 0 failed")
        self.assert_exit(replay("--captured-gateway", "mg9", path), 2,
                         'no gateway "mg9", but 192.0.2.20:2945, 192.0.2.21:2945')

    def test_controllers_have_their_own_transaction_ids_and_can_be_chosen(self) -> None:
        for mgc in (MGC, OTHER_MGC):
            self.story.say(mgc, MG, "T=5{C=${A=$}}")
        self.story.say(MG, OTHER_MGC, "P=5{C=2{A=x02}}")
        self.story.say(MG, MGC, "P=5{C=1{A=x01}}")
        self.story.order("C=1{MF=x01}", "C=1{MF=x01}")
        self.story.order("C=2{S=x02}", "C=2{S=x02}", mgc=OTHER_MGC)
        self.story.order("C=1{S=x01}", "C=1{S=x01}", mgc=OTHER_MGC)
        self.story.order("C=1{MF=x01}", "C=1{ER=411{}}")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 6 matched")
        self.assert_exit(replay("--captured-controller", MGC[0], self.told()), 0, "H.248 pass, 2 matched",
                         "frame 2: the commands of other controllers", "frame 9: the call that this command changes")

    def test_a_gateway_may_answer_from_another_port(self) -> None:
        self.story.add(1, "x01")
        self.story.say(MGC, MG, "T=5{C=1{MF=x01}}")
        self.story.packets.append(pcap.udp((MG[0], 40000), MGC, b"!/3 [192.0.2.20]:2945 P=5{C=1{MF=x01}}"))
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 2 matched")

    def test_the_calls_that_start_inside_the_mc_capture_pass(self) -> None:
        done = replay(self.sample("mc-m3ua.pcap"))
        self.assert_exit(done, 0, "point code 1307690  (H.248 pass, 2 matched",
                         "frame 9: context 17043238 began before the capture", "1 passed, 0 failed, 0 inconclusive")


class Calls(ReplayCase):
    def test_interleaved_calls_keep_their_ids(self) -> None:
        story = self.story
        story.say(MGC, MG, f"T=1{{C=${{A=${mode('SO')}}}}} T=2{{C=${{A=${mode('RC')}}}}}")
        story.say(MG, MGC, "P=2{C=1{A=x01}}")
        story.say(MGC, MG, f"T=3{{C=1{{AV=x01{AUDIT}}}}}")
        story.say(MG, MGC, f"P=1{{C=2{{A=x02}}}} P=3{{C=1{{AV=x01{mode('RC')}}}}}")
        story.order("C=1{S=x01}", "C=1{S=x01}")
        story.add(1, "x01", mode("LB"))
        story.order(f"C=2{{AV=x02{AUDIT}}},C=1{{AV=x01{AUDIT}}}",
                    f"C=2{{AV=x02{mode('SO')}}},C=1{{AV=x01{mode('LB')}}}")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 6 matched")
        self.assert_exit(run("h248-conform", "run", self.scripted(self.told())), 0)

    def test_a_reply_without_its_request_ends_its_call(self) -> None:
        self.story.add(1, "x01")
        self.story.say(MG, MGC, "P=5{C=1{S=x01}}")
        self.story.order("C=1{MF=x01}", "C=1{ER=411{}}")
        self.assert_exit(replay(self.told()), 1, "frame 3: context 1 is not played from here on", "0 failed")

    def test_one_reply_for_all_stands_for_each_member(self) -> None:
        self.story.order("C=${A=$,A=$}", "C=1{A=x01,A=x02}")
        self.story.order("C=1{W-MF=*{E=7{hangterm/thb{timerx=1}}}}", "C=1{MF=*}")
        self.story.pause(1)
        self.story.notify(1, "x02", "hangterm/thb")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 3 matched")

    def test_an_earlier_call_is_cut_out_of_a_message_and_of_a_transaction(self) -> None:
        story = self.story
        story.say(MGC, MG, f"T=1{{C=90{{S=x90}}}} T=2{{C=91{{MF=x91}},C=${{A=${mode('SO')}}}}}")
        story.say(MG, MGC, "P=1{C=90{S=x90}} P=2{C=91{MF=x91},C=1{A=x01}}")
        story.order(f"C=92{{MF=x92}},C=1{{MF=x01{mode('RC')}}}", "C=92{MF=x92{ER=449{}}}")
        story.order(f"C=1{{AV=x01{AUDIT}}}", f"C=1{{AV=x01{mode('SO')}}}")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 2 matched", "frame 1: context 90 began before",
                         "frame 1: context 91 began before", "frame 3: context 92 began before")

    def test_a_call_that_mixes_with_an_earlier_one_ends_there_and_the_others_go_on(self) -> None:
        for asked in ("C=1{MV=x90}", "C=90{MV=x01}"):
            story = self.story = Story()
            story.add(1, "x01")
            story.add(2, "x02")
            story.order(asked, asked)
            story.order("C=1{S=*}", "C=1{S=x90,S=x91}")
            story.order("C=2{S=x02}", "C=2{S=x02}")
            self.assert_exit(replay(self.told()), 0, "H.248 pass, 3 matched", "frame 5: the call that this command")

    def test_what_the_gateway_lacks_is_a_skip(self) -> None:
        gateway = self.start_gateway()
        for asked, code in [("C=1{A=${MX=H221{$}}}", "501"), ("C=1{A=${SG{x7abc/x0001}}}", "440"),
                            ("C=1{A=x40000009}", "430")]:
            story = self.story = Story()
            story.add(1, "x01")
            story.order(asked, "C=1{A=x40000009}")
            story.order("C=1{S=x40000009}", "C=1{S=x40000009}")
            self.assert_exit(replay("--gateway", gateway.address, self.told()), 2, "0 inconclusive, 1 skipped",
                             f"lacks something that the call needs: {code}")
        story.add(2, "x02")
        self.assert_exit(replay("--gateway", gateway.address, self.told()), 0, "H.248 pass, 1 matched")

    def test_segments_and_repeats_are_put_together(self) -> None:
        story = self.story
        for _ in range(2):
            story.say(MGC, MG, "T=1{C=${A=$,A=$}}")
            story.say(MG, MGC, "P=1/2/END{C=1{A=x02}}")
            story.pause(20)
        self.assert_exit(replay(self.told()), 2, "the capture has no reply to compare with")
        story.say(MG, MGC, "P=1/1{C=1{A=x01}}")
        story.say(MGC, MG, "SM=1/1")
        story.say(MGC, MG, "T=1{C=${A=$,A=$}}")
        story.order("C=1{S=x02},C=1{S=*}", "C=1{S=x02},C=1{S=x01}")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 2 matched")

    def test_live_segments_are_put_together(self) -> None:
        names = [f"x{number:04x}" for number in range(1, 200)]
        self.story.add(1, names[0])
        for name in names[1:]:
            self.story.order("C=1{A=$}", f"C=1{{A={name}}}")
        self.story.order("C=1{S=*}", "C=1{" + ",".join(f"S={name}" for name in names) + "}")
        seen = self.folder() / "seen.pcap"
        gateway = self.start_gateway("--set", "limits.message=2000", "--capture", seen)
        self.assert_exit(replay("--gateway", gateway.address, self.told()), 0, "H.248 pass, 200 matched")
        self.assertIn("/END", run("h248-codec", "decode", seen).stdout)

    def test_text_goes_as_binary_where_every_name_has_an_id(self) -> None:
        for choose, option, is_text in [("$", "--jobs=1", False), ("rtp/$", "--jobs=1", True),
                                        ("$", "--encoding=text", True)]:
            self.story = Story()
            self.story.order(f"C=${{A={choose}{mode('SO')}}}", "C=1{A=RTP/77}")
            self.story.order(f"C=1{{AV=rtp/77{AUDIT}}}", f"C=1{{AV=Rtp/77{mode('SO')}}}")
            folder = self.folder()
            self.assert_exit(replay("--evidence", folder, option, self.told()), 0, "H.248 pass, 2 matched")
            self.assertEqual([b"MEGACO/3" in path.read_bytes() for path in folder.iterdir()], [is_text])
        self.story.order("C=${A=rtp/$}", "C=2{A=rtp/78}")
        self.assert_exit(replay("--encoding=binary", self.told()), 0, "frame 5: a name has no binary form")

    def test_a_capture_without_its_msrp_side(self) -> None:
        folder = self.folder()
        for name in ("chat", "quota", "filter", "mailbox", "ts24247-a52"):
            path = PCAPS / f"{name}.pcap"
            data, kept, at = path.read_bytes(), b"", 24
            while at < len(data):
                end = at + 16 + int.from_bytes(data[at + 8:at + 12], "little")
                kept, at = kept + (data[at:end] if data[at + 16 + 9] == pcap.UDP else b""), end
            (folder / path.name).write_bytes(data[:24] + kept)
        done = replay(folder)
        self.assert_exit(done, 0, "5 passed")
        self.assertEqual(done.stdout.count("the capture has no MSRP side"), 5)

    def test_a_gateway_may_connect_before_it_replies(self) -> None:
        story = self.story
        ours, theirs = "msrp://gw.example.net:7000/leg1;tcp", "msrp://198.51.100.1:8000/same;tcp"
        story.order(
            "C=${A=${M{O{MO=SR},L{\nv=0\nc=IN IP4 $\nm=message $ TCP/MSRP *\na=accept-types:*\na=path:$\n},"
            f"R{{\nv=0\nc=IN IP4 198.51.100.1\nm=message 8000 TCP/MSRP *\na=accept-types:*\na=path:{theirs}\n}}}},"
            "SG{msrpcs/conn}}}", f"C=1{{A=x01{{M{{L{{\nv=0\nm=message 7000 TCP/MSRP *\na=path:{ours}\n}}}}}}}}")
        answer = story.packets.pop()
        leg = Leg(1)
        leg.tcp = pcap.Connection((MG[0], 50000), ("198.51.100.1", 8000))
        leg.gateway_path, leg.peer_path = theirs, ours
        story.packets += leg.tcp.open()
        story.send(leg, None)
        story.packets.append(answer)
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 1 matched; MSRP pass, 1 matched")


class SecureConnection(pcap.Connection):
    """Its segments carry TLS records."""

    def __init__(self, plain: pcap.Connection, identity: tls.Identity, keys: Path) -> None:
        super().__init__(*plain.ends)
        client = tls.context(None)
        client.keylog_filename = str(keys)
        self.wires = [ssl.MemoryBIO(), ssl.MemoryBIO()]
        self.sides = [client.wrap_bio(self.wires[1], self.wires[0]),
                      tls.context(identity, True).wrap_bio(self.wires[0], self.wires[1], True)]

    def open(self) -> list[bytes]:
        packets = [super().segment(0, flags=pcap.SYN), super().segment(1, flags=pcap.SYN | pcap.ACK)]
        for side in (0, 1, 0, 1):
            try:
                self.sides[side].do_handshake()
            except ssl.SSLWantReadError:
                pass
            flight = self.wires[side].read()
            self.wires[side].write(flight)
            packets.append(super().segment(side, flight))
        return packets

    def segment(self, side: int, data: bytes = b"", flags: int = pcap.ACK) -> bytes:
        self.wires[side].read()
        self.sides[side].write(data)
        return super().segment(side, self.wires[side].read(), flags)


class Tls(ReplayCase):
    def test_msrp_over_tls_is_played_with_its_keys_and_else_not_judged(self) -> None:
        self.need("openssl")
        story, folder = self.story, self.folder()
        identity, keys = tls.Authority(folder).own, folder / "keys"
        alice, bob = Leg(1), Leg(2)
        for leg in (alice, bob):
            leg.gateway_path, leg.peer_path = (path.replace("msrp:", "msrps:")
                                               for path in (leg.gateway_path, leg.peer_path))
            lines = "\nv=0\nc=IN IP4 {}\nm=message {} TCP/TLS/MSRP *\na=accept-types:*\na=path:{}\n".format
            remote = lines("198.51.100.1", 8000, leg.peer_path) + f"a=fingerprint:{identity.fingerprint()}\n"
            story.order(f"C={'$' if leg is alice else 1}{{A=${{M{{O{{MO=SR}},L{{{lines('$', '$', '$')}}},"
                        f"R{{{remote}}}}}}}}}",
                        f"C=1{{A={leg.text}{{M{{L{{{lines(MG[0], 7000, leg.gateway_path)}}}}}}}}}")
            leg.tcp = SecureConnection(leg.tcp, identity, keys)
            story.packets += leg.tcp.open()
            story.send(leg, None)
        story.send(alice, b"secret")
        story.deliver(bob, b"secret")
        story.order(f"C=1{{S={alice.text}}}", f"C=1{{S={alice.text}{{SA{{msrpstat/nmr=1}}}}}}")
        self.assert_exit(replay("--keylog", keys, self.told()), 0, "H.248 pass, 3 matched; MSRP pass, 4 matched")
        self.assert_exit(run("h248-conform", "run", "--tls", self.scripted(self.told(), "--keylog", keys)), 0)
        self.assert_exit(replay(self.told()), 1, "H.248 pass, 3 matched; MSRP inconclusive",
                         "MSRP over TLS is neither played nor judged")

        self.story = Story()
        self.story.packets += SecureConnection(Leg(7).tcp, identity, keys).open()
        self.story.add(1, "x01")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 1 matched")


class Gaps(ReplayCase):
    def test_what_precedes_a_gap_is_judged(self) -> None:
        for status, said in [(200, "H.248 inconclusive, 2 matched; MSRP inconclusive"), (403, "1 failed")]:
            story = self.story = Story()
            alice, bob = story.join(), story.join()
            story.send(bob, None, status)
            story.send(alice, None)
            story.send(alice, b"lost", None, Failure_Report="no")
            del story.packets[-1]
            story.deliver(bob, b"lost")
            story.packets.append(alice.tcp.segment(1))
            self.assert_exit(replay(self.told()), 1, said, "TCP data", "nothing is played from frame 1")

    def test_another_gateways_malformed_message_does_no_harm(self) -> None:
        self.story.add(1, "x01")
        self.story.add(1, "x01", mg=OTHER_MG)
        self.story.say(MGC, OTHER_MG, "T=9{C=1{MF=")
        for mg in (MG, OTHER_MG):
            self.story.order("C=1{S=x01}", "C=1{S=x01}", mg=mg)
        self.assert_exit(replay(self.told()), 1, "192.0.2.20:2945  (H.248 pass, 2 matched",
                         "192.0.2.21:2945  (H.248 inconclusive, 1 matched", "frame 5: malformed H.248")


class Reports(ReplayCase):
    def test_the_messages_have_their_frames_and_the_evidence_replays(self) -> None:
        folder = self.folder()
        self.story.send(self.story.join(), None, 403)
        self.assert_exit(replay("--json", folder / "r.json", "--html", folder / "r.html", "--junit", folder / "r.xml",
                                "--evidence", folder / "evidence", self.told()), 1, "frame 8  peer 1 <- 200")
        case = json.loads((folder / "r.json").read_text())["cases"][0]
        self.assertEqual([(one.get("frame"), one["direction"], one["summary"][:12]) for one in case["messages"][:7]], [
            (1, "out", "Request: Add"), (2, "in", "Reply: Add"), (None, "out", "connect"),
            (5, "out", "SEND without"), (6, "in", "200 OK"), (7, "out", "SEND without"), (8, "in", "200 OK")])
        self.assertRegex((folder / "r.html").read_text(), r"(?s)<svg.*>mgc<.*>gateway<.*>peer 1<.*Frame 8: ")
        self.assertIn("<failure", (folder / "r.xml").read_text())
        self.assert_exit(replay(case["evidence"]), 0, "H.248 pass, 2 matched; MSRP pass, 2 matched")


class Jobs(ReplayCase):
    def test_parallel_replays_leave_one_another_alone(self) -> None:
        """All have the same mId and IDs, and each holds for a while something that another needs."""
        line, root, absent = Story(), Story(), Story()
        line.order("C=${A=x40000001}", "C=1{A=x40000001}")
        line.pause(0.1)
        line.order("C=1{S=x40000001}", "C=1{S=x40000001}")
        root.order("C=-{MF=ROOT{E=7{it/ito{mit=10}}}}", "C=-{MF=ROOT}")
        root.pause(0.1)
        root.notify("-", "ROOT", "it/ito")
        absent.add(1, "x01")
        absent.pause(0.1)
        for number in range(1, 40):
            absent.order(f"C=1{{MF=x200000{number:02x}}}", "C=1{ER=430{}}")
        folder = self.folder()
        for copy in range(3):
            for name, data in [("absent", absent.capture()), ("line", line.capture()), ("root", root.capture()),
                               ("chat", (PCAPS / "chat.pcap").read_bytes()),
                               ("filter", (PCAPS / "filter.pcap").read_bytes())]:
                (folder / f"{name}{copy}.pcap").write_bytes(data)
        gateway = self.start_gateway("--set", "gateway.physical=x40000001")
        self.assert_exit(replay("--gateway", gateway.address, "--jobs", 15, "--timing=captured", folder), 0,
                         "15 passed")
        self.assertNotIn("ito", text.Controller().to(gateway.port).call("C=-{AV=ROOT{AT{E}}}"))

    def test_a_physical_termination_is_left_as_it_was_found(self) -> None:
        self.story.order("C=-{MF=x40000001{E=7{al/of}}}", "C=-{MF=x40000001}")
        self.story.order('C=-{SC=x40000001{SV{MT=FO,RE="905"}}}', "C=-{SC=x40000001}")
        self.story.order("C=${A=x40000001}", "C=-{ER=503{}}")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 3 matched")
        gateway = self.start_gateway("--set", "gateway.physical=x40000001")
        self.assert_exit(replay("--gateway", gateway.address, self.told()), 0, "H.248 pass, 3 matched")
        state = text.Controller().to(gateway.port).call("C=-{AV=x40000001{AT{E,M}}}")
        self.assertIn("InService", state)
        self.assertNotIn("al/of", state)


class Locations(ReplayCase):
    BOX = "http://store.example.net/box"

    def record(self, location: str, returned: str = "") -> Leg:
        alice = self.story.join()
        self.story.modify(alice, f"SG{{recmess/rm{{sl={location}}}}}", returned)
        self.story.send(alice, b"first", Message_ID="msg1")
        self.story.send(alice, b"second", Message_ID="msg2")
        self.story.modify(alice, "SG")
        return alice

    def listing(self, leg: Leg, identities: str) -> None:
        self.story.modify(leg, f'SG{{sminf/mi{{sl="{self.BOX}",mi=$}}}}',
                          f'{{SG{{sminf/mi{{sl="{self.BOX}",mi=[{identities}]}}}}}}')

    def test_each_replay_has_a_location_of_its_own(self) -> None:
        alice = self.record(f'"{self.BOX}",app=app')
        self.listing(alice, '"msg1","msg2"')
        seen = self.folder() / "seen.pcap"
        gateway = self.start_gateway("--capture", seen)
        self.assert_exit(replay("--gateway", gateway.address, self.told(), self.told()), 0, "2 passed")
        self.assertEqual(len(set(re.findall(rb"store:replay-[a-z0-9]{20}", seen.read_bytes()))), 2)
        self.assertNotIn(b"example", seen.read_bytes())

    def test_a_chosen_location_and_identities_are_learnt(self) -> None:
        alice = self.record("$", f'{{SG{{recmess/rm{{sl="{self.BOX}"}}}}}}')
        self.listing(alice, '"0001","0002"')
        self.story.modify(alice, f'SG{{mess/sm{{mcr="{self.BOX}",mi="0002"}}}}')
        self.story.deliver(alice, b"second")
        self.story.order(f'C=-{{MF=ROOT{{SG{{delmess/dm{{sl="{self.BOX}",mi=["0002"]}}}}}}}}', "C=-{MF=ROOT}")
        self.listing(alice, '"0001"')
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 7 matched; MSRP pass, 4 matched")
        self.assert_exit(run("h248-conform", "run", self.scripted(self.told())), 0)

    def test_a_listing_that_differs_fails(self) -> None:
        for identities, detail in [('"msg1"', ("no further message", '"msg2"')),
                                   ('"msg1","msg2","msg3"', ('"msg3"', "no such value"))]:
            self.story = Story()
            self.listing(self.record(f'"{self.BOX}"'), identities)
            self.assert_fails(replay(self.told()), 16, "mi of sminf/mi", *detail)

    def test_what_was_stored_before_the_capture_proves_nothing(self) -> None:
        self.listing(self.record(f'"{self.BOX}",app=app'), '"msg0","msg1","msg2"')
        self.assert_exit(replay(self.told()), 1, "frame 15 asks for what may have been stored before", "0 failed")

    def test_fileinto_names_the_same_location(self) -> None:
        alice = self.story.join()
        sieve = f"require %x22fileinto%x22;\r\nFileInto\t%x22{self.BOX}%x22;"
        self.story.modify(alice, f'M{{O{{MO=SR,mf/omf="{sieve}"}}}},E=7{{mf/fm}}')
        self.story.send(alice, b"filed", Message_ID="msg1")
        self.story.notify(CONTEXT, alice.text, f'mf/fm{{sl="{self.BOX}",mi=["0001"]}}')
        self.story.modify(alice, f'SG{{mess/sm{{mcr="{self.BOX}",mi="0001"}}}}')
        self.story.deliver(alice, b"filed")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 4 matched; MSRP pass, 3 matched")
        case = self.scripted(self.told())
        self.assertNotIn("example", case.read_text())
        self.assert_exit(run("h248-conform", "run", case), 0)

    def test_what_a_filter_was_not_shown_proves_nothing(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.modify(alice, 'M{O{MO=SR,mf/omf="if not exists %x22Sender%x22 { discard; }"}}')
        self.story.send(alice, b"kept", Sender="pal@example.net")
        self.story.deliver(bob, b"kept")
        self.assert_exit(replay("--timeout", 0.5, self.told()), 1, "that replay had to drop", "0 failed")

    def test_a_filter_that_may_name_an_address_is_not_sent(self) -> None:
        for setting in ('omf="redirect %x22a@example.net%x22;"', 'omf="fileinto text:\nbox\n.\n;"',
                        'omf="# 192.0.2.1"', 'omfr="http://example.net/filter"'):
            self.story = Story()
            self.story.modify(self.story.join(), f"M{{O{{mf/{setting}}}}}")
            self.assert_exit(replay(self.told()), 1, "may hold a captured address", "0 failed, 1 inconclusive")


if __name__ == "__main__":
    main()
