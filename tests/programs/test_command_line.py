"""Usage errors, unreadable input, completion and installation."""

import os
import subprocess

from support import pcap
from support.manual import PROGRAMS
from support.programs import BIN, PCAPS, SOURCE, TIMEOUT, Case, main, run


class CommandLine(Case):
    def test_bad_usage_names_the_cause(self) -> None:
        table = self.file(b"\npackage a b\n", "bad.tbl")
        for arguments, cause in [
            ("h248-codec", "a command is needed"),
            ("h248-codec decode", "needs a file"),
            ("h248-codec --jsn decode x", "unknown option --jsn"),
            ("h248-codec decode x --values", "--values needs a value"),
            ("h248-codec decode x --values raw", '"raw" is not wrapped'),
            (f"h248-codec packages --packages {table}", "bad.tbl:2:"),
            ("h248-codec packages --packages absent.tbl", "absent.tbl: No such file"),
            ("h248-conform replay", "needs a capture"),
            ("h248-conform run --keylog keys", "about captures"),
            ("h248-conform play x", 'unknown command "play"'),
            ("h248-conform replay x --timeout soon", "--timeout"),
            ("h248-conform replay x --gateway 127.0.0.1:2945", "such as udp:"),
            ("h248-gateway --listen udp:127.0.0.1:70000", "port from 0 to 65535"),
            ("h248-gateway --listen udp:::1:2945", "brackets"),
            ("h248-gateway --msrp 127.0.0.256:1", "not an IP address"),
            ("h248-gateway --msrp tcp:127.0.0.1:1", "leave the transport out"),
            ("h248-gateway --set limits.store=16MB", "KiB, MiB or GiB"),
            (f"h248-gateway --listen udp:127.0.0.1:0 --msrp 127.0.0.1:0 --control {table}", "has that path"),
            ("h248-gateway --allow 127.0.0.0/40", "prefix length"),
            ("h248-gateway --content /none", "--content /none: No such"),
            ("h248-gateway --listen udp:127.0.0.1:0 --msrp 127.0.0.1:0 --capture /dev/full",
             "/dev/full: No space left"),
        ]:
            with self.subTest(arguments):
                self.assert_exit(run(*arguments.split()), 2, cause)

    def test_a_port_in_use(self) -> None:
        gateway = self.start_gateway()
        udp, tcp = gateway.address, gateway.fields["msrp"]
        for program, flag, taken in [("h248-gateway", "--listen", udp), ("h248-gateway", "--msrp", tcp),
                                     ("h248-gateway", "--metrics", tcp), ("h248-controller", "--listen", udp),
                                     ("h248-controller", "--sip", udp)]:
            free = {"h248-gateway": ["--listen=udp:127.0.0.1:0", "--msrp=127.0.0.1:0"],
                    "h248-controller": ["--listen=udp:127.0.0.1:0", "--sip=udp:127.0.0.1:0",
                                        f"--database={self.folder() / 'accounts'}"]}
            self.assert_exit(run(program, *free[program], flag, taken), 2, f"{flag}: cannot bind", taken[4:],
                             "in use", "another port")

    def test_an_unreadable_file_is_named_and_the_others_still_count(self) -> None:
        for path, cause in [(self.folder() / "absent", "No such file"),
                            (self.file(b""), "empty"),
                            (self.file(b"plain words, no more\n" * 3), "not a"),
                            (self.file(pcap.pcap([])[:10]), "not a pcap"),
                            (self.file(pcap.pcap([], link=105)), "link type 802.11")]:
            for command, good in [(("h248-codec", "decode"), "MEGACO/3"),
                                  (("h248-conform", "replay"), "1 passed")]:
                done = run(*command, path, PCAPS / "chunked.pcap")
                self.assert_exit(done, 2, good)
                self.assertRegex(done.stderr, f"{path}: .*{cause}")

    def test_nothing_to_judge(self) -> None:
        empty = self.file(pcap.pcap([]))
        self.assert_exit(run("h248-codec", "decode", empty), 2, "no H.248")
        self.assert_exit(run("h248-conform", "replay", empty), 2, "nothing to judge")
        self.assert_exit(run("h248-conform", "replay", self.folder()), 2, "no .pcap")

    def test_completion(self) -> None:
        script = ('. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
                  '_h248lab "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[*]}"')
        for line, offered in [
            ("h248-conform ", "check list load replay run script"), ("h248-codec de", "decode"),
            ("h248-ctl --control x s", "service show status stored"), ("h248-ctl log w", "warning"),
            ("h248-controller --wi", "--with-gateway"), ("h248-ctl --control x r", "raise registrations"),
            ("h248-gateway --msr", "--msrp --msrps"), ("h248-conform load --max-l", "--max-latency --max-loss"),
            ("h248-gateway --values = b", "bare"), ("h248-conform run --json h248", ""), ("h248-conform replay h", ""),
            ("h248-conform run --tls h248.1/6.1/ev", "h248.1/6.1/events-in-null"),
        ]:
            with self.subTest(line):
                said = subprocess.check_output(["bash", "-c", script, SOURCE / "completion/h248lab.bash",
                                                *line.split(" ")], env={"PATH": f"{BIN}:/usr/bin:/bin"}, text=True)
                self.assertEqual(said.strip(), offered)

    def test_the_programs_work_from_another_prefix(self) -> None:
        prefix = self.folder()
        plain = {"PATH": os.environ["PATH"]}
        subprocess.run(["make", "-C", BIN, "install", f"prefix={prefix}"], env=plain, check=True,
                       stdout=subprocess.DEVNULL)
        chat = prefix / "share/h248lab/pcaps/chat.pcap"
        for program, command, expected in [("h248-conform", "replay", b"1 passed"),
                                           ("h248-codec", "decode", b"nt/os = ")]:
            self.assertIn(expected, subprocess.check_output(
                [prefix / "bin" / program, command, chat], cwd="/", env={"PATH": ""}, timeout=TIMEOUT))
        for program in PROGRAMS:
            self.assertTrue((prefix / "share/man/man1" / f"{program}.1").stat().st_size)
        for name in ("etc/h248lab/h248-gateway.conf", "etc/h248lab/h248-controller.conf",
                     "share/doc/h248lab/examples/chat.py", "share/bash-completion/completions/h248-controller"):
            self.assertTrue((prefix / name).stat().st_size)


if __name__ == "__main__":
    main()
