"""h248-codec on files that are not captures: binary, text and hex in; text and binary out."""

from typing import Any, Callable

from support import h248, pcap
from support.ber import field, octets, seq, tlv
from support.programs import Case, Completed, json_lines, main, run

TEXT = "MEGACO/2 mgc\nTransaction = %d { Context = 5 { Subtract = x20000001 } }\n"


def subtract(number: int) -> bytes:
    return h248.message(h248.request(number, h248.action(5, h248.command(
        h248.SUBTRACT, h248.termination(b"\x20\0\0\1")))))


def ids(done: Completed) -> list[Any]:
    """The transaction ID of each record, or None for a fault."""
    return [record["message"]["mess"]["messageBody"]["transactions"][0]["transactionRequest"]["transactionId"]
            if "message" in record else None for record in json_lines(done.stdout)]


def output_of(done: Completed) -> bytes:
    return done.stdout.encode(errors="surrogateescape")


def dump(data: bytes, line: Callable[[int, bytes, str], str]) -> str:
    rows = [(at, data[at:at + 16]) for at in range(0, len(data), 16)]
    return "".join(line(at, row, "".join(chr(o) if 32 <= o < 127 else "." for o in row)) + "\n" for at, row in rows)


HEX_FORMS: dict[str, Callable[[bytes], str]] = {
    "plain": lambda data: data.hex() + "\n",
    "upper, spaced": lambda data: data.hex(" ").upper() + "\r\n",
    "colons": lambda data: data.hex(":") + "\n",
    "one 0x": lambda data: "0x" + data.hex() + "\n",
    "C array": lambda data: dump(data, lambda at, row, _: "".join(f"{o:#x}, " for o in row)),
    "escapes": lambda data: '"' + "".join(f"\\x{o:02x}" for o in data) + '"\n',
    "groups": lambda data: dump(data, lambda at, row, _: row.hex(" ", -4)),
    "Wireshark": lambda data: dump(data, lambda at, row, text: f"{at:04x}   {row.hex(' '):47}   {text}"),
    "Wireshark, bare": lambda data: dump(data, lambda at, row, _: f"{at:04x}   {row.hex(' ')}"),
    "xxd": lambda data: dump(data, lambda at, row, text: f"{at:08x}: {row.hex(' ', -2):39}  {text}"),
    "tcpdump": lambda data: dump(data, lambda at, row, text: f"\t0x{at:04x}:  {row.hex(' ', -2):39}  {text}"),
    "xxd, spaces lost": lambda data: dump(data, lambda at, row, text: " ".join(
        f"{at:08x}: {row.hex(' ', -2)} {text}".split())),
    "no-break spaces": lambda data: dump(data, lambda at, row, text: (
        f"{at:04x}   {row.hex(' '):47}   {text}".replace(" ", "\xa0"))),
    "od": lambda data: dump(data, lambda at, row, _: f"{at:07o} {row.hex(' ')}") + f"{len(data):07o}\n",
    "od, in hex": lambda data: dump(data, lambda at, row, _: f"{at:07x} {row.hex(' ')}") + f"{len(data):07x}\n",
    "hexdump -C": lambda data: dump(data, lambda at, row, text: (
        f"{at:08x}  {row[:8].hex(' '):23}  {row[8:].hex(' '):23}  |{text}|")) + f"{len(data):08x}\n",
}


class Decode(Case):
    def decode(self, contents: bytes | str, *options: str) -> Completed:
        data = contents.encode() if isinstance(contents, str) else contents
        return run("h248-codec", "decode", "--json", *options, self.file(data))

    def test_bad_context_ids_give_offset_and_field(self) -> None:
        for number, cause in [(b"\1\0\0\0\0", "4294967296 is outside"), (b"\xff", "-1 is outside"),
                              (b"", "has no octets")]:
            message = h248.message(h248.request(9, seq(octets(0, number), field(3))))
            done = run("h248-codec", "decode", self.file(message))
            self.assert_exit(done, 1, cause, "at offset 27", "actions[0].contextId")
            record = json_lines(self.decode(message).stdout)[0]
            self.assertEqual((record["mid"], record["error"]["transaction_id"]), ("mgc", 9))

    def test_binary_messages_in_a_row(self) -> None:
        self.assertEqual(ids(self.decode(subtract(1) + subtract(2))), [1, 2])
        self.assertEqual(ids(self.decode(pcap.tpkt(subtract(1)) + pcap.tpkt((TEXT % 2).encode()))), [1, 2])
        for bad in (subtract(2)[:-3], subtract(2)[:20], subtract(2).replace(b"\x80\1\5", b"\x80\1\xff")):
            done = self.decode(subtract(1) + bad + subtract(3))
            self.assert_exit(done, 1, f"message 2, from octet {len(subtract(1))}")
            self.assertEqual(ids(done), [1, None, 3])
        self.assertEqual(ids(self.decode(b"\xff\1junk" + subtract(3))), [None, 3])

    def test_text_messages_in_a_row(self) -> None:
        for bad, place in [("MEGACO/2 mgc\nT=2{C=5{S=?,,}}\n", ":4:13: error: expected Add"),
                           ("MEGACO/2 mgc\nT=2{C=5{S=a}\n", ":5:1: error: expected \",\" or"),
                           ("MEGACO/2 mgc\nER=1{\"a}\n", ":4:6: error: this quoted string never ends"),
                           ("MEGACO/2 mgc\nT=2{C=5{A=${M{L{\nv=0\n", ":4:16: error: this session")]:
            done = self.decode(TEXT % 1 + bad + TEXT % 3)
            self.assert_exit(done, 1, place)
            self.assertEqual(ids(done), [1, None, 3])
        self.assertEqual(ids(self.decode("sent:\n" + TEXT % 1)), [None, 1])

    def test_text_as_editors_save_it(self) -> None:
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be"):
            done = self.decode(("; caf\xe9\n" + TEXT % 1).replace("\n", "\r\n").encode(encoding))
            self.assertEqual((done.returncode, done.stderr, ids(done)), (0, "", [1]))

    def test_text_in_a_capture(self) -> None:
        packets = [pcap.udp(("192.0.2.1", 1), ("192.0.2.2", 2), text)
                   for text in ((TEXT % 1).encode() + b"\0", b"!/1 a\nT=x")]
        done = self.decode(pcap.pcap(packets))
        self.assert_exit(done, 1, "frame 1, line 3, column 1: warning: a NUL", "frame 2, line 2, column 3: error")
        self.assertEqual(ids(done), [1, None])

    def test_hex_as_people_paste_it(self) -> None:
        # Its last line shows characters that are hex digits themselves.
        tricky = [seq(field(
            1, octets(0, b"\2"), field(1, octets(3, b"m" * pad)), field(2, field(
                0, octets(0, b"\1"), octets(1, b"ab cd 0123456789abcdef"))))) for pad in range(1, 17)]
        for name, form in HEX_FORMS.items():
            with self.subTest(name):
                messages = [subtract(1), *tricky]
                for between in ("", "\n"):
                    done = self.decode(between.join(map(form, messages)))
                    self.assertEqual((done.returncode, done.stderr), (0, ""))
                    self.assertEqual([r["octets"] for r in json_lines(done.stdout)], [m.hex() for m in messages])

    def test_hex_of_text_and_of_a_whole_packet(self) -> None:
        self.assertEqual(ids(self.decode(HEX_FORMS["xxd"]((TEXT % 4).encode()))), [4])
        packet = pcap.on_link(pcap.ETHERNET, pcap.udp(("192.0.2.1", 1), ("192.0.2.2", 2), subtract(5)))
        done = self.decode(HEX_FORMS["Wireshark"](packet))
        self.assert_exit(done, 0, "octets before the message")
        self.assertEqual(ids(done), [5])
        text = (TEXT % 6).encode()
        packet = pcap.on_link(pcap.ETHERNET, pcap.udp(("192.0.2.1", 1), ("192.0.2.2", 2), text)) + b"\0"
        before, after = map(len, packet.split(text))
        done = self.decode(HEX_FORMS["Wireshark"](packet), "--strict")
        self.assert_exit(done, 0, f"{before} octets before the message and {after} after")
        self.assertEqual(ids(done), [6])

    def test_hex_with_a_star_for_repeated_lines(self) -> None:
        text = b"!/2 mgc".ljust(80) + b"T=7{C=5{S=*}}"
        lines = HEX_FORMS["hexdump -C"](text).splitlines(keepends=True)
        self.assertEqual(ids(self.decode("".join(lines[:2] + ["*\n"] + lines[5:]))), [7])

    def test_hex_under_the_summary_lines_of_its_tool(self) -> None:
        for form, summary in [("tcpdump", "12:00:00.000001 IP 192.0.2.1.2945 > 192.0.2.2.2945: UDP, length 50\n"),
                              ("Wireshark", "    1   0.000000 192.0.2.1 \u2192 192.0.2.2 H.248 92 T 1\n\n"),
                              ("Wireshark", "Frame (92 bytes):\n")]:
            done = self.decode("".join(summary + HEX_FORMS[form](subtract(number)) for number in (1, 2)))
            self.assertEqual((done.returncode, done.stderr, ids(done)), (0, "", [1, 2]))

    def test_bad_hex_names_its_line_and_decoding_goes_on(self) -> None:
        good = HEX_FORMS["xxd"](subtract(2))
        lines = good.splitlines(keepends=True)
        for bad, problem in [(lines[0] + lines[2], "line 2, column 1: the offset is 20"),
                             ("30 81 0g\n\n", "line 1, column 7: \"0g\""),
                             (subtract(1).hex()[:-1] + "\n\n", "line 1, column 1")]:
            done = self.decode(bad + good)
            self.assert_exit(done, 1, problem)
            self.assertEqual(ids(done), [2])
        self.assertEqual(ids(self.decode(subtract(1).hex()[:-8] + "\n" + subtract(2).hex())), [None, 2])

    def test_msrp_frames_in_a_row_up_to_a_fault(self) -> None:
        frame = ("MSRP abcd SEND\r\nTo-Path: msrp://a:1/x;tcp\r\nFrom-Path: msrp://b:1/y;tcp\r\n"
                 "Message-ID: m123\r\n%s-------abcd$\r\n")
        done = self.decode(frame % "Message-ID: m123\r\n" + frame % "Message-ID: m124\r\n")
        self.assert_exit(done, 1, "MSRP: Message-ID has two values")
        self.assertEqual([record.get("error") for record in json_lines(done.stdout)],
                         [None, {"reason": "Message-ID has two values"}])
        for tail, problem in [("MSRP abcd SEND\r\n", "ends inside an MSRP frame"), ("GET /", "start line")]:
            done = self.decode(frame % "" + tail)
            self.assert_exit(done, 1, problem)
            self.assertEqual(len(json_lines(done.stdout)), 1)

    def test_a_package_is_shown_by_its_id_and_with_its_base(self) -> None:
        self.assert_exit(run("h248-codec", "packages", "0x000c"), 0, "package rtp", "also has the items", "package nt")
        self.assert_exit(run("h248-codec", "packages", "gm"), 0, "lack its own items")
        self.assert_exit(run("h248-codec", "packages", "nt", "rtp"), 2, "at most one operand")
        self.assert_exit(run("h248-codec", "package"), 2, 'unknown command "package": expected decode')

    def test_findings_set_the_exit_status_by_their_level(self) -> None:
        for command, status, strict, level in [("S=trunk", 0, 0, "note"), ("S=*,", 0, 1, "warning"),
                                               ("IEPS=ON", 1, 1, "error")]:
            text = "!/1 a\nT=1{C=1{%s}}" % command
            done = self.decode(text)
            self.assert_exit(done, status, f": {level}: ")
            self.assertEqual([(f["level"], f["line"]) for f in json_lines(done.stdout)[0]["findings"]], [(level, 2)])
            self.assert_exit(self.decode(text, "--strict"), strict)

    def test_a_value_of_the_wrong_type_is_hex_with_a_finding(self) -> None:
        message = h248.message(h248.request(1, h248.action(1, h248.command(h248.ADD, h248.CHOOSE, h248.media(
            h248.stream(1, h248.INACTIVE, properties=h248.prop(0x0B, 7, tlv(h248.IA5, b"40"))))))))
        self.assert_exit(run("h248-codec", "decode", self.file(message)), 1, "nt/jit = '16023430'H",
                         "error: nt/jit: the tag is 16", "propertyParms[0].value[0]")

    def test_a_reply_with_the_longest_list_of_audit_items_is_read(self) -> None:
        text = "!/2 a P=1{C=1{AV=*{%s}}}" % ",".join([" " * 80 + "EB{al/on{1}}"] * 65536)
        done = run("h248-codec", "decode", "--compact", self.file(text.encode()))
        self.assertEqual((done.returncode, done.stdout.count("EB{al/on{1}}")), (0, 65536))

    def test_codes_have_their_titles(self) -> None:
        text = '!/1 a T=1{C=-{SC=ROOT{SV{MT=RS,RE="901"}}}} P=2{ER=430{}}'
        self.assert_exit(run("h248-codec", "decode", self.file(text.encode())), 0, "; 901: Cold", "; 430: Unknown")
        self.assertRegex(run("h248-codec", "codes", "430").stdout, "^error 430 .*Unknown Term.*\n$")
        self.assert_exit(run("h248-codec", "codes", "7"), 2, "no error or reason")


class Encode(Case):
    def encode(self, text: str, *options: object) -> Completed:
        return run("h248-codec", "encode", *options, "-", stdin=text.encode())

    def test_text_becomes_the_ber_that_an_independent_encoder_gives(self) -> None:
        self.assertEqual(output_of(self.encode(TEXT % 1 + TEXT % 2**31)), subtract(1) + subtract(2**31))
        self.assertEqual(self.encode(TEXT % 1, "--hex").stdout, subtract(1).hex() + "\n")
        text = "!/2 mgc T=1{C=${A=${M{ST=1{L{\nv=0\na=x\nv=0\n}}}}}}"
        for dialect in ("wrapped", "bare"):
            local = h248.description(["v=0", "a=x"], ["v=0"], bare=dialect == "bare")
            self.assertEqual(output_of(self.encode(text, "--values", dialect)), h248.message(h248.request(
                1, h248.action(h248.CHOOSE_CONTEXT, h248.command(h248.ADD, h248.CHOOSE, h248.media(
                    h248.stream(local=local)))))))

    def test_a_name_without_an_id_is_refused_until_a_table_has_it(self) -> None:
        text = "!/2 mgc\nT=1{C=5{S=rtp/1}}\n!/2 mgc\nT=2{C=5{A=${SG{acme/beep}}}}\n"
        done = self.encode(text + TEXT % 3)
        self.assert_exit(done, 1, "-:2:11: error", '"rtp/1"', "-:4:16: error", '"acme"', "--layout")
        self.assertEqual(output_of(done), subtract(3))
        done = self.encode(text, "--layout", self.file(b"termination rtp/{29} 0x20000000"),
                           "--packages", self.file(b"package acme 0x9000\nsignal beep 2"))
        self.assert_exit(done, 0)
        self.assertTrue(output_of(done).startswith(subtract(1)))
        self.assertIn(h248.item(0x9000, 2), output_of(done))

    def test_decode_then_encode_gives_the_same_octets_unless_the_text_was_edited(self) -> None:
        quiet = field(5, field(0, h248.item(7, 0x31), octets(5, b"\0"), field(6), octets(20, b"new")))
        message = h248.message(h248.request(1, h248.action(1, h248.command(h248.ADD, h248.CHOOSE, quiet))))
        text = run("h248-codec", "decode", self.file(message)).stdout
        self.assertEqual(output_of(self.encode(text)), message)
        self.assertEqual(output_of(self.encode(text.replace("cg/rt", "cg/bt"))),
                         message.replace(b"\7\0\x31", b"\7\0\x32"))
        self.assert_exit(self.encode(text.replace("cg/rt", "cg/rt { KeepActive }")), 1, "has been changed since")
        self.assert_exit(self.encode(text.replace("cg/rt", "")), 1, "no such field")

    def test_the_mc_capture_survives_text(self) -> None:
        records = json_lines(run("h248-codec", "decode", "--json", "--strict", self.sample("mc-m3ua.pcap")).stdout)
        done = self.encode("".join(record["text"] for record in records))
        again = json_lines(run("h248-codec", "decode", "--json", "-", stdin=output_of(done)).stdout)
        self.assertEqual([r["message"] for r in again], [r["message"] for r in records])
        self.assertEqual([r.get("findings") for r in records], [None] * 39)

    def test_what_cannot_be_encoded_at_all(self) -> None:
        self.assert_exit(self.encode(""), 2, "empty")
        self.assert_exit(run("h248-codec", "encode", self.file(subtract(1))), 2, "binary already")
        self.assert_exit(self.encode(TEXT % 1, "--json"), 2, "--json does not go with encode")
        self.assert_exit(self.encode(TEXT % 1, "--layout", "nowhere"), 2, "nowhere")
        self.assert_exit(self.encode('!/1 a ER=1{"%s"}' % ("x" * 2**20)), 1, "limit of 1048576 octets")


if __name__ == "__main__":
    main()
