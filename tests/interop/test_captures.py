"""The capture reader against Wireshark's tools, and its TLS against the openssl command."""

import os
import select
import struct
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import Any

from support import damage, msrp, pcap
from support.programs import PCAPS, TIMEOUT, Case, json_lines, main, run
from support.recorded_tls import OWN_PATH, chat_over_tls, secure_path

CHAT = PCAPS / "chat.pcap"


def tool(*command: object) -> list[str]:
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True,
                          timeout=TIMEOUT).stdout.splitlines()


def decode(*arguments: object) -> list[Any]:
    done = run("h248-codec", "decode", "--json", *arguments)
    assert done.returncode == 0, done.stderr
    return json_lines(done.stdout)


def h248_frames(capture: Path, *options: str) -> list[int]:
    return list(map(int, tool("tshark", "-n", "-r", capture, *options, "-Y", "h248.transactionId || h248.mess_element",
                              "-Tfields", "-eframe.number")))


def contents(records: list[Any]) -> list[Any]:
    return [{key: value for key, value in record.items() if key not in ("file", "frame")} for record in records]


class Wireshark(Case):
    def setUp(self) -> None:
        self.need("tshark", "editcap", "mergecap", "capinfos")

    def test_it_finds_h248_in_the_same_frames_of_every_harmless_change(self) -> None:
        # It trusts a wrong IP length, shows copies, needs telling of another port, joins no fragments across paths,
        # and cannot merge sections.
        unlike = ("too-short", "doubled", "sctp-retransmitted", "another-port", "multihomed", "sections", "members")
        folder, packets = self.folder(), damage.read(CHAT.read_bytes())
        files = [folder / name for name in damage.HARMLESS if not any(word in name for word in unlike)]
        for number, file in enumerate(files):
            # They are read as one, so each has its own hosts.
            own = [replace(p.patched(13, "B", number).patched(17, "B", number), time=p.time + number * 10**8)
                   for p in packets]
            file.write_bytes(damage.HARMLESS[file.name](damage.write(own)))
        tool("mergecap", "-a", "-I", "none", "-w", folder / "all", *files)
        theirs = h248_frames(folder / "all", "-osctp.tsn_analysis:FALSE", "-dmpls.label==102,pwethcw")
        ours, before = decode(*files), 0
        for file, line in zip(files, tool("capinfos", "-Trc", *files), strict=True):
            count = int(line.split("\t")[1])
            with self.subTest(change=file.name):
                frames = [r["frame"] for r in ours if r["file"] == str(file) and r["protocol"] == "h248"]
                self.assertEqual(len(frames), 10)
                self.assertEqual(frames, [frame - before for frame in theirs if before < frame <= before + count])
            before += count

    def test_frames_are_numbered_on_through_sections_and_gzip_members(self) -> None:
        capture = self.file(damage.HARMLESS["gzip-members-of-pcapng"](CHAT.read_bytes()))
        self.assertEqual([r["frame"] for r in decode(capture) if r["protocol"] == "h248"], h248_frames(capture))

    def test_it_makes_the_same_streams_of_our_changes_to_tcp(self) -> None:
        def streams(capture: Path) -> list[str]:
            lines = tool("tshark", "-n", "-q", "-r", capture, "-zfollow,tcp,raw,0")[6:-1]
            return ["".join(line.strip() for line in lines if line.startswith("\t") == side) for side in (False, True)]
        clean = streams(CHAT)
        self.assertTrue(all(stream.startswith(b"MSRP ".hex()) for stream in clean))
        worst = damage.changed(damage.wrapping, damage.resegmented(70, 30, damage.backwards), damage.retransmitted)
        self.assertEqual(streams(self.file(worst(CHAT.read_bytes()))), clean)

    def test_blocks_of_every_kind_are_numbered_alike(self) -> None:
        packet = damage.read(CHAT.read_bytes())[0]
        size = len(packet.data)
        capture = self.file(damage.section([packet.patched(4, "H", 1)], extra=b"".join([
            damage.block(3, struct.pack("<I", size) + packet.patched(4, "H", 2).data),
            damage.block(0xBAD, struct.pack("<I", 32473) + b"data"), damage.block(4, bytes(4)),
            damage.block(2, struct.pack("<HH4I", 0, 0, 0, 0, size, size) + packet.patched(4, "H", 3).data),
            damage.block(9, b"__REALTIME_TIMESTAMP=1000000\nMESSAGE=x\n"), damage.block(0x80000001, b"else"),
            damage.block(5, bytes(12))])))
        self.assertEqual([record["frame"] for record in decode(capture)], h248_frames(capture))

    def test_files_that_its_tools_have_written(self) -> None:
        folder, packets = self.folder(), damage.read(CHAT.read_bytes())
        (folder / "h248").write_bytes(damage.changed(damage.each(damage.ethernet), link=pcap.ETHERNET)(
            damage.write([packet for packet in packets if packet.protocol == pcap.UDP])))
        (folder / "msrp").write_bytes(damage.write([packet for packet in packets if packet.protocol == pcap.TCP]))
        tool("mergecap", "-w", folder / "merged", folder / "h248", folder / "msrp")
        for kind in ("pcapng", "nsecpcap", "modpcap"):
            tool("editcap", "-F", kind, CHAT, folder / kind)
        clean = contents(decode(CHAT))
        for name in ("merged", "pcapng", "nsecpcap", "modpcap"):
            self.assertEqual(contents(decode(folder / name)), clean, name)

    def test_it_decrypts_the_gateways_capture_with_its_key_log(self) -> None:
        keylog, capture = self.folder() / "keys", self.folder() / "tls.pcap"
        gateway = self.start_gateway("--msrps=127.0.0.1:0", "--keylog", keylog, "--capture", capture)
        bodies = chat_over_tls(gateway.port)
        gateway.stop()
        port = gateway.fields["msrps"].rpartition(":")[2]
        said = "".join(tool("tshark", "-n", "-q", "-r", capture, f"-otls.keylog_file:{keylog}", "-d",
                            f"tcp.port=={port},tls", "-zfollow,tls,raw,0", "-zfollow,tls,raw,1"))
        for body in bodies:
            self.assertIn(body.encode().hex(), said)


class OpenSsl(Case):
    def exchange(self, client: subprocess.Popen[bytes], line: bytes, answer: bytes) -> None:
        assert client.stdin and client.stdout
        os.write(client.stdin.fileno(), line)
        said = b""
        while answer not in said:
            self.assertTrue(select.select([client.stdout], [], [], TIMEOUT)[0], said)
            more = os.read(client.stdout.fileno(), 65536)
            self.assertTrue(more, said)
            said += more

    def test_the_suites_of_tls_1_3_with_padding_and_a_key_update(self) -> None:
        self.need("openssl")
        keylog, capture = self.folder() / "keys", self.folder() / "tls.pcap"
        gateway = self.start_gateway("--msrps=127.0.0.1:0", "--keylog", keylog, "--capture", capture)
        expected = []
        for suite in ("TLS_AES_128_GCM_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256"):
            path = secure_path(gateway.port)
            with subprocess.Popen(["openssl", "s_client", "-connect", gateway.fields["msrps"], "-ciphersuites", suite,
                                   "-record_padding", "512"],
                                  stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as client:
                for name in ("before", "after"):
                    expected.append(f"{name} {suite}")
                    self.exchange(client, msrp.frame(f"{name} SEND", path, OWN_PATH, {
                        "Message-ID": name, "Content-Type": "text/plain"}, expected[-1].encode()), b" 200 ")
                    self.exchange(client, b"K\n", b"KEYUPDATE")
        gateway.stop()
        records = [record for record in decode("--keylog", keylog, capture) if record["protocol"] == "msrp"]
        self.assertEqual([record.get("body", record.get("status")) for record in records],
                         [part for body in expected for part in (body, 200)])


if __name__ == "__main__":
    main()
