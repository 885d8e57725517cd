"""No address of a capture is contacted or passed on, by replay or by a script that is made of it.

The programs run in a network namespace that has only loopback, under strace."""

import ipaddress
import os
import re
import subprocess
from pathlib import Path

from support import namespace, pcap
from support.programs import BIN, TIMEOUT, main, run
from support.story import CONTEXT, MG, MGC, Leg, ReplayCase

NUMERIC = ["192.0.2.10", "192.0.2.20", "198.51.100.1", "198.51.100.2", "198.51.100.3", "198.51.100.9",
           "203.0.113.5", "2001:db8::5"]
WORDS = [b"example", b"192.0.2", b"198.51", b"203.0.113", b"2001:db8"]
FOREIGN = WORDS + [ipaddress.ip_address(address).packed for address in NUMERIC]
PACKED = ipaddress.ip_address("203.0.113.5").packed.hex()


class Addresses(ReplayCase):
    def setUp(self) -> None:
        super().setUp()
        self.need("unshare", "strace", "ip")
        story = self.story
        story.order('C=-{SC=ROOT{SV{MT=RS,RE="901",AD=[192.0.2.20]:2946}}}',
                    "C=-{SC=ROOT{SV{MG=<mgc.example.net>:2944}}}", MG, MGC)
        alice, bob = story.join(), story.join()
        story.send(alice, b"hello", Use_Path="msrp://relay.example.net:1/r;tcp", X_Origin="198.51.100.9")
        story.deliver(bob, b"hello")
        self.call_a_peer()
        story.modify(alice, 'SG{recmess/rm{sl="http://store.example.net/box"}}')
        tunnel = b"  v=0\r\no=- 0 0 IN IP4 203.0.113.5\r\nc=IN IP4 203.0.113.5\r\nm=audio 5000 RTP/AVP 96\r\n"
        bearer = (f"native/NSAP=350001{PACKED}{'00' * 13}\nnative/BIR={PACKED}\nnative/IPv4={PACKED}\n"
                  f"native/IPv6={ipaddress.ip_address('2001:db8::5').packed.hex()}\nnative/Port=5000\n")
        story.add(2, "x02", f"{{M{{L{{\n{bearer}}},R{{\n{bearer}}}}},SG{{bt/BIT{{BIT={tunnel.hex()}}}}}}}")
        story.order('C=2{MF=x02{M{O{msi/sb="see host.example.net, 203.0.113.5 or [2001:db8::5]:80"}}}}', "C=2{MF=x02}")
        for parameter in ("AD=[2001:db8::5]:2944", "MG=<mgc.example.net>"):
            story.order(f'C=-{{SC=x40000001{{SV{{MT=RS,RE="900 by 203.0.113.5",{parameter}}}}}}}', "C=-{SC=x40000001}")
        story.order('C=-{SC=ROOT{SV{MT=HO,RE="903",MG=[203.0.113.5]:2944}}}', "C=-{SC=ROOT}")
        story.order("C=2{S=x02}", "C=2{S=x02}")

    def call_a_peer(self) -> None:
        """The gateway connects, to the first hop of a path."""
        leg = Leg(3)
        ours, theirs = leg.gateway_path, f"msrp://relay.example.net:2855/r;tcp {leg.peer_path}"
        self.story.order(
            f"C={CONTEXT}{{A=${{M{{O{{MO=SR}},L{{\nv=0\nc=IN IP4 192.0.2.20\nm=message 7000 TCP/MSRP *\n"
            f"a=accept-types:*\na=path:{ours}\n}},R{{\nv=0\ns=example.net\nc=IN IP6 2001:db8::5\nb=example.net:1\n"
            f"m=message 8000 TCP/MSRP *\na=accept-types:*\na=rtcp:9 IN IP4 203.0.113.5\na=path:{theirs}\n}}}},"
            "SG{msrpcs/conn}}}", f"C={CONTEXT}{{A={leg.text}}}")
        leg.tcp = pcap.Connection((MG[0], 50000), ("203.0.113.5", 2855))
        leg.gateway_path, leg.peer_path = theirs, ours
        self.story.packets += leg.tcp.open()
        self.story.send(leg, None)

    def assert_keeps_to_itself(self, command: str, path: Path, *said: str) -> None:
        """The trace has the tester's gateway too, so it also shows whom that would look up or call."""
        folder = self.folder()
        # LeakSanitizer cannot work under strace.
        done = subprocess.run(
            [*namespace.unshare("n"), "sh", "-c", 'ip link set lo up && exec "$@"', "sh", "strace", "-f", "-xx",
             "-s", "65536", "-e", "trace=%network,write,writev", "-o", str(folder / "trace"),
             str(BIN / "h248-conform"), command, "--evidence", str(folder / "evidence"), str(path)],
            capture_output=True, text=True, timeout=TIMEOUT, check=False,
            env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0"})
        self.assert_exit(done, 0, *said)
        trace = re.sub(rb"\\x(..)", lambda found: bytes.fromhex(found[1].decode()), (folder / "trace").read_bytes())
        # The gateway's IP_PKTINFO has a field that sending does not use.
        trace = trace.replace(b'ipi_addr=inet_addr("0.0.0.0")', b"")
        self.assertEqual(set(re.findall(rb'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]*)"', trace)), {b"127.0.0.1"})
        self.assertNotIn(b"htons(53)", trace)
        evidence = next((folder / "evidence").iterdir())
        for address in FOREIGN:
            self.assertNotIn(address, trace)
            self.assertNotIn(address, evidence.read_bytes())
        sent = run("h248-codec", "decode", evidence).stdout
        for replaced in ("hello", "native/NSAP = 3500017f000001", "native/BIR = 00000001", "native/IPv4 = 7f000001",
                         b"c=IN IP4 127.0.0.1".hex(), "see 127.0.0.1, 127.0.0.1 or", '"900 by 127.0.0.1"'):
            self.assertIn(replaced, sent)

    def test_replay(self) -> None:
        self.assert_keeps_to_itself("replay", self.told(), "H.248 pass, 9 matched; MSRP pass, 5 matched",
                                    "a ServiceChange of ROOT would reach other people's calls")

    def test_a_script(self) -> None:
        case = self.scripted(self.told())
        for address in FOREIGN:
            self.assertNotIn(address, case.read_bytes())
            self.assertNotIn(address.hex(), case.read_text())
        self.assert_keeps_to_itself("run", case, "1 passed")

    def test_what_cannot_be_replaced_is_not_sent(self) -> None:
        for asked in (f"A=${{SG{{h245tp/h245msgout{{h245mc={PACKED}}}}}}}", f"A=${{SG{{bt/BIT{{BIT=2020{PACKED}}}}}}}",
                      f"A=${{M{{O{{x7abc/x0001={int(PACKED, 16)}}}}}}}", "A=line/1@mg.example.net"):
            self.story.packets = []
            self.story.order(f"C=${{{asked}}}", "C=1{A=x01}")
            self.assert_exit(run("h248-conform", "replay", self.told()), 1, "may hold a captured address",
                             "H.248 inconclusive, 0 matched")


if __name__ == "__main__":
    main()
