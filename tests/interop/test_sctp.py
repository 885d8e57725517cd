"""H.248 over SCTP: on this kernel if it has SCTP, and else on one that runs as a process."""

import shlex
import socket
import subprocess

from support.programs import BIN, SANITIZED, SOURCE, TIMEOUT, Case, main, run
from support.wireshark import complaints, tshark

JOB = """
{bin}/h248-conform run --transport sctp --evidence {folder} h248.1/7.2.4 h248.1/8.2.2 h248.1/11.5
mkfifo "${{TMPDIR:-{folder}}}/ready"
{bin}/h248-gateway --listen 'sctp:[::1]:0' --msrp '[::1]:0' >"${{TMPDIR:-{folder}}}/ready" &
read -r ready address rest <"${{TMPDIR:-{folder}}}/ready"
{bin}/h248-conform run --gateway "${{address#h248=}}" --encoding text h248.1/8.2.2 h248.1/7.2.4
kill $!
wait
"""


def kernel_has_sctp() -> bool:
    try:
        socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_SCTP).close()
    except OSError:
        return False
    return True


class Sctp(Case):
    def test_cases_pass_whichever_side_connects(self) -> None:
        self.need("tshark")
        folder = self.folder()
        (folder / "root").mkdir()
        (folder / "job").write_text(JOB.format(bin=shlex.quote(str(BIN)), folder=folder))
        if kernel_has_sctp():
            subprocess.run(f"sh {folder}/job >{folder}/output 2>&1", shell=True, check=False, timeout=3 * TIMEOUT)
        else:
            self.assert_exit(run("h248-gateway", "--listen=sctp:127.0.0.1:0"), 2, "this kernel has no SCTP")
            self.need("linux.uml")
            if SANITIZED:
                self.skipTest("User-Mode Linux has no room for AddressSanitizer")
            subprocess.run(["linux.uml", "mem=512M", "rootfstype=hostfs", "rootflags=/", "rw", f"FOLDER={folder}",
                            f"uml_dir={folder}", "con=null", "quiet",
                            f"init={SOURCE / 'tests/interop/sctp_kernel.sh'}"],
                           stdin=subprocess.DEVNULL, capture_output=True, check=False, start_new_session=True,
                           timeout=3 * TIMEOUT)
        self.assertRegex((folder / "output").read_text(), r"(?s)(.*\n[1-9]\d* passed, 0 failed, 0 inconclusive){2}")
        evidence = folder / "h248.1_7.2.4_move.pcap"
        self.assertEqual(complaints(evidence, 0, "-osctp.checksum:CRC-32C"), [])
        self.assertGreaterEqual(len(tshark(evidence, 0, "-Y", "sctp && h248")), 8)


if __name__ == "__main__":
    main()
