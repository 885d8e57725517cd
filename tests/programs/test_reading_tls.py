"""MSRP over TLS in captures, against Python's ssl, and the key log that the gateway writes."""

import re
import stat

from support import damage, msrp, pcap, tls
from support.programs import Case, Completed, json_lines, main, run
from support.recorded_tls import Recording, chat_over_tls, with_secrets

SERVER = ("192.0.2.2", 7777)
NO_ENCRYPT_THEN_MAC = 1 << 19
OFFER = pcap.udp(("192.0.2.8", 2944), ("192.0.2.9", 2944),
                 b"!/2 a P=1{C=1{A=b{M{L{\nv=0\nc=IN IP4 192.0.2.2\nm=message 7777 TCP/TLS/MSRP *\n}}}}}")


def send(body: str) -> bytes:
    return msrp.frame("abcd SEND", "msrps://b:1/x;tcp", "msrps://a:1/y;tcp",
                      {"Message-ID": "m123", "Content-Type": "text/plain"}, body.encode())


def bodies(done: Completed) -> list[str]:
    return [record["body"] for record in json_lines(done.stdout) if "body" in record]


class Decryption(Case):
    def setUp(self) -> None:
        self.need("openssl")
        self.identity = tls.Authority(self.folder()).own
        self.keylog = self.folder() / "keys"
        self.port = 40000

    def record(self, ciphers: str, *messages: str, options: int = 0) -> Recording:
        """The client and the server speak in turn."""
        self.port += 1
        recording = Recording(self.identity, self.keylog, pcap.Connection(("192.0.2.1", self.port), SERVER),
                              ciphers and f"ECDHE-ECDSA-{ciphers}", options)
        for number, message in enumerate(messages):
            recording.send(number % 2, send(message))
        return recording

    def decode(self, capture: bytes, has_keys: bool = True) -> Completed:
        return run("h248-codec", "decode", "--json", *["--keylog", self.keylog] * has_keys, self.file(capture))

    def test_every_kind_of_suite(self) -> None:
        suites = [(name, 0) for name in ("", "AES128-GCM-SHA256", "AES256-GCM-SHA384", "CHACHA20-POLY1305",
                                         "AES128-CCM", "AES256-CCM8", "ARIA128-GCM-SHA256")]
        suites += [(name, options) for name in ("AES128-SHA", "AES128-SHA256", "AES256-SHA384", "CAMELLIA128-SHA256")
                   for options in (0, NO_ENCRYPT_THEN_MAC)]
        packets, expected = [], []
        for name, options in suites:
            messages = [f"{name} {options}", "x" * 20000, "last"]
            packets += self.record(name, *messages, options=options).packets
            expected += messages
        done = self.decode(pcap.pcap(packets))
        self.assertEqual((done.stderr, done.returncode), ("", 0))
        self.assertEqual(bodies(done), expected)

    def test_records_that_are_cut_and_reordered(self) -> None:
        capture = pcap.pcap(self.record("", "one", "two").packets + self.record("AES128-SHA", "3", "4").packets)
        for change in ("tcp-small-segments", "tcp-reordered-no-handshake", "tcp-answers-first"):
            self.assertEqual(bodies(self.decode(damage.HARMLESS[change](capture))), ["one", "two", "3", "4"], change)

    def test_keys_inside_pcapng(self) -> None:
        self.assertEqual(bodies(self.decode(with_secrets(self.record("", "one").packets, self.keylog), False)), ["one"])

    def test_reading_goes_on_after_lost_records(self) -> None:
        for ciphers in ("", "AES128-GCM-SHA256", "AES128-SHA"):
            recording = self.record(ciphers, "one")
            lost = len(recording.packets)
            for message in ("x" * 3000, "lost too", "two"):
                recording.send(0, send(message))
            del recording.packets[-4], recording.packets[lost + 2]
            done = self.decode(pcap.pcap(recording.packets))
            self.assert_exit(done, 1, "TCP data of the MSRP stream is missing")
            self.assertEqual(bodies(done), ["one", "two"])

    def test_what_cannot_be_read_is_a_fault_only_where_sdp_gave_the_port(self) -> None:
        for ciphers in ("", "AES128-SHA"):
            packets = self.record(ciphers, "one", "two").packets
            other = OFFER.replace(b"7777", b"7778")
            self.assert_exit(self.decode(pcap.pcap([other, *packets]), False), 0, "TLS that cannot be decrypted")
            self.assert_exit(self.decode(pcap.pcap([OFFER, *packets]), False), 1, "no key log has its secrets")
            self.assert_exit(self.decode(pcap.pcap([OFFER, *packets[-4:]])), 1, "its handshake is not in the capture")
            self.keylog.write_text(re.sub("[0-9a-f]{8}$", "0" * 8, self.keylog.read_text(), flags=re.MULTILINE))
            self.assert_exit(self.decode(pcap.pcap([OFFER, *packets])), 1, "do not open a record")

    def test_a_key_log_that_is_none(self) -> None:
        self.assert_exit(self.decode(pcap.pcap([OFFER])), 2, "the key log", "No such file")
        self.keylog.write_text("-----BEGIN PRIVATE KEY-----\n")
        self.assert_exit(self.decode(pcap.pcap([OFFER])), 2, "no line has a label")


class GatewayKeys(Case):
    def test_the_gateways_capture_is_read_with_its_key_log(self) -> None:
        keylog, capture = self.file(b"# kept\n", "keys"), self.folder() / "tls.pcap"
        keylog.chmod(0o644)
        gateway = self.start_gateway("--msrps=127.0.0.1:0", "--keylog", keylog, "--capture", capture)
        expected = chat_over_tls(gateway.port)
        gateway.stop()
        self.assertEqual((stat.S_IMODE(keylog.stat().st_mode), keylog.read_text()[:7]), (0o600, "# kept\n"))
        done = run("h248-codec", "decode", "--json", "--keylog", keylog, capture)
        self.assertEqual((done.stderr, bodies(done)), ("", expected))
        self.assert_exit(run("h248-codec", "decode", capture), 1, "a TLS connection cannot be read")

    def test_a_key_log_that_cannot_be_written(self) -> None:
        self.assert_exit(run("h248-gateway", "--listen=udp:127.0.0.1:0", "--msrp=127.0.0.1:0", "--msrps=127.0.0.1:0",
                             "--keylog", self.folder() / "no" / "keys"), 2, "keys: No such file")


if __name__ == "__main__":
    main()
