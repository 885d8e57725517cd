"""The codec against OTP megaco, on OTP's 149 sample messages, and against Wireshark."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from support import ber, otp, pcap
from support.programs import PCAPS, Case, json_lines, main, run
from support.wireshark import complaints, tshark

# These have the direction "both". We send 2, and OTP's module knows it only as 3.
BOTH = {"msg74a02", "msg74a04", "msg74a05", "msg78a08", "msg78a09"}
# These give the boolean tdmc/ec the value g165.
G165 = {"msg01a", "msg01b", "msg02"}
# OTP turns the order of audit tokens round, in its own round trip too.
REORDERED = {"msg79a01": "as-otp"}
# With this, the three above have a wrapped form.
TEXT_EC = b"package tdmc 0x000d\nproperty ec 0x0008 string\n"


class Samples(Case):
    def setUp(self) -> None:
        self.need("escript")
        self.place = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.place)
        self.texts = otp.write_samples(self.place)
        self.assertEqual(len(self.texts), 149)
        self.binaries = [text.with_suffix(".ber") for text in self.texts]

    def decode(self, files: list[Path], *options: object) -> list[Any]:
        records = json_lines(run("h248-codec", "decode", "--json", "--layout=otp", *options, *files).stdout)
        self.assertEqual([record.get("error") for record in records], [None] * 149)
        return records

    def encode(self, files: list[Path], *options: object) -> list[bytes]:
        lines = run("h248-codec", "encode", "--hex", "--layout=otp", *options, *files).stdout.split()
        self.assertEqual(len(lines), 149)
        return [bytes.fromhex(line) for line in lines]

    def write(self, extension: str, contents: list[bytes]) -> list[Path]:
        files = [text.with_suffix("." + extension) for text in self.texts]
        for file, data in zip(files, contents):
            file.write_bytes(data)
        return files

    def test_text_and_both_forms_of_ber_decode_to_the_same(self) -> None:
        indefinite = self.write("open.ber", [next(ber.parse(f.read_bytes())).indefinite() for f in self.binaries])
        from_text = self.decode(self.texts, "--values=bare")
        from_binary = self.decode(self.binaries)
        self.assertEqual([r["message"] for r in self.decode(indefinite)], [r["message"] for r in from_binary])
        self.assertEqual({file.stem for file, a, b in zip(self.texts, from_text, from_binary)
                          if a["message"] != b["message"]}, BOTH)
        for records in (from_binary, self.decode(self.texts)):
            self.assertEqual({Path(r["file"]).stem for r in records
                              if any(f["level"] == "error" for f in r.get("findings", []))}, G165)

    def test_otp_decodes_our_encoding_of_its_text(self) -> None:
        ours = self.encode(self.texts, "--values=bare")
        self.write("ours.ber", ours)
        self.assertEqual(set(otp.judge(self.place, "ours.ber")), BOTH | set(REORDERED))
        self.write("ours.ber", [data.replace(b"\x87\1\2", b"\x87\1\3") if text.stem in BOTH else data
                                for text, data in zip(self.texts, ours)])
        self.assertEqual(otp.judge(self.place, "ours.ber"), REORDERED)

    def test_otp_decodes_our_encoding_of_its_binary_after_printing(self) -> None:
        printed = self.write("printed", [record["text"].encode() for record in self.decode(self.binaries)])
        self.write("again.ber", self.encode(printed))
        self.assertEqual(otp.judge(self.place, "again.ber"), REORDERED)

    def test_otp_reads_our_text(self) -> None:
        # OTP refuses the braces that the grammar of version 1 puts on an empty Signals descriptor.
        refused = {"msg18", "msg20"}
        # Its version 2 scanner knows the long token only as EmergencyOffToken.
        for options, also in [(["--compact"], set[str]()), (list[str](), {"msg61a"})]:
            records = self.decode(self.texts, "--values=bare", "--packages", self.file(TEXT_EC), *options)
            self.write("text", [record["text"].strip().encode() for record in records])
            self.assertEqual(set(otp.judge(self.place, "text")) - set(REORDERED), refused | also)

    def test_wireshark_reads_our_wrapped_encoding(self) -> None:
        self.need("tshark")
        wrapped = self.encode(self.texts, "--packages", self.file(TEXT_EC))
        later = [(text.stem, data) for text, data in zip(self.texts, wrapped)
                 if not text.read_bytes().startswith(b"MEGACO/1")]
        capture = self.file(pcap.pcap([pcap.udp(("127.0.0.1", 2945), ("127.0.0.2", 2945), d) for _, d in later]))
        self.assertEqual(len(tshark(capture, 2945, "-Y", "h248.version >= 2")), 114)
        said: dict[str, set[str]] = {}
        for line in complaints(capture, 2945, "-oip.check_checksum:FALSE", "-oudp.check_checksum:FALSE"):
            frame, _, messages = line.partition("\t")
            said.setdefault(messages, set()).add(later[int(frame) - 1][0])
        # Its one fault: it warns of every Error descriptor.
        self.assertEqual(said, {"Errored Command": {
            name for name, _ in later if b"Error =" in (self.place / f"{name}.txt").read_bytes()}})


class Plugin(Case):
    def test_it_names_the_items_of_msrp_and_of_a_vendors_table(self) -> None:
        self.need("tshark")
        table = self.file(b"package acme 0x9000 extends=nt\nproperty colour 1 enum\nvalue red 2\n")
        plugin = self.file(run("h248-codec", "wireshark", "--packages", table).stdout.encode(), "h248lab.lua")
        text = ("!/2 a T=1{C=1{A=${M{O{acme/colour=red,acme/jit=-5}},E=1{msrpstat/mquota{EM{SG{mess/sm{mcr=\"a\"}}},"
                "statrep=[nms,vmr]}}},N=*{OE=1{msrpstat/mquota{qreach=tm},x9001/x0001{x0002=ON}}}}}")
        message = bytes.fromhex(run("h248-codec", "encode", "--hex", "--packages", table, "-",
                                    stdin=text.encode()).stdout)
        packets = [pcap.udp(("127.0.0.1", 2945), ("127.0.0.2", 2945), data)
                   for data in (message, next(ber.parse(message)).indefinite(), message[:-9])]
        fields = [f"-Xlua_script:{plugin}", "-Tfields", *(f"-eh248lab.{f}" for f in ("item", "parameter", "value")),
                  "-e_ws.lua.error"]
        shown = ("acme/colour,acme/jit,msrpstat/mquota,mess/sm,msrpstat/mquota,x9001/x0001\t"
                 "mcr,statrep,qreach,x0002\tred,-5,a,nms,vmr,tm,ON\t")
        self.assertEqual(tshark(self.file(pcap.pcap(packets)), 2945, *fields), [shown, shown, "\t\t\t"])
        self.assertIn("0,IN IP4 $", "".join(tshark(PCAPS / "v1-bare.pcap", 2945, *fields)))


if __name__ == "__main__":
    main()
