"""Many captures at once: the bundled verdicts, damage, folders, series, jobs, baselines and reports."""

import csv
import gzip
import json
import os
import shutil
import signal
import struct
import subprocess
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from support import damage, faults
from support.load import wait_until
from support.programs import BIN, PCAPS, TIMEOUT, Case, Completed, main, run
from support.session import Session
from support.text_gateway import TextGateway

FAULTY = PCAPS / "faults/against-mode.pcap"


def check(*arguments: object, stdin: bytes = b"") -> Completed:
    return run("h248-conform", "check", *arguments, stdin=stdin)


def broken(case: Any) -> list[str]:
    return [finding["rule"] for finding in case["findings"] if finding["kind"] == "fail"]


class CorpusCase(Case):
    def cases(self, *arguments: object, command: str = "check") -> dict[str, Any]:
        report = self.folder() / "report.json"
        self.done = run("h248-conform", command, "--json", report, *arguments)
        return {case["name"]: case for case in self.report(report)["cases"]}


class Bundled(CorpusCase):
    def setUp(self) -> None:
        with (PCAPS / "verdicts.tsv").open() as table:
            self.rows = {str(PCAPS / row["capture"]): row for row in csv.DictReader(table, delimiter="\t")}

    def test_each_has_its_verdict_under_check(self) -> None:
        cases = self.cases("--strict", PCAPS)
        self.assertEqual(set(cases), set(self.rows))
        self.assertGreaterEqual(len(cases), 25)
        for name, row in self.rows.items():
            failures = [(finding["rule"], str(finding["frame"]), finding["party"].split()[0])
                        for finding in cases[name]["findings"] if finding["kind"] != "skip"]
            self.assertEqual((cases[name]["verdict"], failures),
                             (row["check"], [(row["rule"], row["frame"], "gateway")] * (row["check"] == "fail")), name)

    def test_each_has_its_verdict_under_replay(self) -> None:
        cases = self.cases("--jobs=8", "--timeout=2", *self.rows, command="replay")
        self.assertEqual({name: case["verdict"] for name, case in cases.items()},
                         {name: row["replay"] for name, row in self.rows.items()}, self.done.stdout)

    def test_the_faults_are_where_they_were_planted(self) -> None:
        folder = self.folder()
        subprocess.run([PCAPS / "plant", BIN, folder], check=True, timeout=TIMEOUT)
        self.assertGreaterEqual(len(faults.FAULTS), 10)
        for name in faults.FAULTS:
            path = PCAPS / f"faults/{name}.pcap"
            session, packet = faults.planted(name)
            self.assertEqual((folder / path.name).read_bytes(), path.read_bytes(), name)
            self.assertEqual(self.rows[str(path)]["frame"], str(session.frame(packet)), name)


class Damage(CorpusCase):
    def damaged(self, table: dict[str, Any], *flags: str) -> list[tuple[str, Any, Any]]:
        """The name, the case of the clean file, and that of the damaged one."""
        clean = self.cases(*flags, PCAPS / "chat.pcap", PCAPS / "quota.pcap", PCAPS / "faults")
        folder = self.folder()
        origins = {}
        for number, path in enumerate(clean):
            data = Path(path).read_bytes()
            for name, change in table.items():
                origins[str(folder / f"{name}.{number}-.pcap")] = path
                (folder / f"{name}.{number}-.pcap").write_bytes(change(data))
        cases = self.cases("--jobs=2", *flags, folder)
        self.assertEqual(set(cases), set(origins), self.done.stderr)
        return [(f"{name} of {origins[name]}", clean[origins[name]], case) for name, case in cases.items()]

    def test_what_loses_nothing_changes_no_verdict(self) -> None:
        """Strictly, since a request that is run twice is only a warning over TCP and SCTP."""
        self.assertEqual([(name, case["findings"]) for name, clean, case in self.damaged(damage.HARMLESS, "--strict")
                          if (case["verdict"], broken(case)) != (clean["verdict"], broken(clean))], [])

    def test_a_loss_is_inconclusive_with_its_cause_and_accuses_nobody(self) -> None:
        for name, clean, case in self.damaged(damage.LOSSY):
            causes = [finding["reason"] for finding in case["findings"] if finding["kind"] == "inconclusive"]
            self.assertLessEqual(set(broken(case)), set(broken(clean)), name)
            self.assertTrue(causes, name)

    def test_drops_that_the_file_reports(self) -> None:
        whole = damage.section(damage.read((PCAPS / "chat.pcap").read_bytes()))
        for drops, status, verdict in [(0, 0, "1 passed"), (3, 1, "1 inconclusive")]:
            statistics = damage.block(5, struct.pack("<IIIHHQ", 0, 0, 0, 5, 8, drops))
            self.assert_exit(check(self.file(whole + statistics)), status, verdict)

    def test_tls_is_judged_with_keys_and_inconclusive_without(self) -> None:
        capture, keys = self.folder() / "tls.pcap", self.folder() / "keys"
        gateway = self.start_gateway("--msrps=127.0.0.1:0", "--capture", capture, "--keylog", keys)
        self.assert_exit(run("h248-conform", "run", "--tls", "--gateway", gateway.address, "h248.msrp/6.2/both"), 0)
        gateway.stop()
        self.assert_exit(check(capture), 1, "MSRP over TLS is not judged", "1 inconclusive")
        self.assert_exit(check("--keylog", keys, capture), 0, "MSRP pass")

    def test_a_replay_does_the_same(self) -> None:
        folder = self.folder()
        for name, change in (damage.HARMLESS | damage.LOSSY).items():
            (folder / f"{name}.pcap").write_bytes(change((PCAPS / "chat.pcap").read_bytes()))
        self.assertEqual({Path(name).stem: case["verdict"]
                          for name, case in self.cases("--jobs=16", folder, command="replay").items()},
                         dict.fromkeys(damage.HARMLESS, "pass") | dict.fromkeys(damage.LOSSY, "inconclusive"))


class Folders(CorpusCase):
    def test_a_bad_file_does_not_stop_the_rest_and_jobs_change_nothing(self) -> None:
        folder = self.folder()
        (folder / "b/deep").mkdir(parents=True)
        (folder / "a.pcap").write_text("no capture")
        (folder / "notes.txt").write_text("passed over")
        shutil.copy(FAULTY, folder / "b/deep/without an ending")
        (folder / "c.PCAP.gz").write_bytes(gzip.compress((PCAPS / "chat.pcap").read_bytes()))
        alone, first = self.cases(folder), self.done
        self.assertEqual([case["verdict"] for case in alone.values()], ["fail", "pass"])
        self.assert_exit(first, 2, "a.pcap: not a pcap", "1 passed, 1 failed")
        self.assertEqual((self.cases("--jobs=3", folder), self.done.stdout, self.done.stderr, self.done.returncode),
                         (alone, first.stdout, first.stderr, 2))

    def test_jobs_end_under_a_parent_that_ignores_its_children(self) -> None:
        done = subprocess.run([BIN / "h248-conform", "check", "--jobs=2", FAULTY, FAULTY], capture_output=True,
                              timeout=TIMEOUT, preexec_fn=lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN))
        self.assertIn(b"0 passed, 2 failed", done.stdout)

    def test_an_interrupt_reaches_the_jobs(self) -> None:
        with TextGateway(lambda _: "~") as gateway, subprocess.Popen(
                [BIN / "h248-conform", "replay", "--jobs=2", "--encoding=text", "--timeout=600", "--gateway",
                 gateway.address, *[PCAPS / "chat.pcap"] * 3], stderr=subprocess.PIPE, stdout=subprocess.PIPE) as job:
            wait_until(lambda: len(gateway.asked) == 2)
            job.send_signal(signal.SIGINT)
            said = job.communicate(timeout=TIMEOUT)[1]
        self.assertEqual((job.returncode, said.count(b"chat.pcap: interrupted"), len(gateway.asked)), (2, 2, 2))

    def test_standard_input(self) -> None:
        self.assert_exit(check("-", stdin=gzip.compress(FAULTY.read_bytes())), 1, "rule/relay/mode")

    def test_nothing_to_judge(self) -> None:
        self.assert_exit(check(self.file(FAULTY.read_bytes()[:24])), 2, "neither H.248 nor MSRP")
        self.assert_exit(check(self.folder()), 2, "the folder has no")
        self.assert_exit(check("--gateway=udp:127.0.0.1:9", FAULTY), 2, "check sends nothing")

    def split(self, *names: str) -> Path:
        """Each file but the last has eleven frames."""
        folder = self.folder()
        for number, name in enumerate(names):
            session, _ = faults.planted("against-mode")
            session.cut(session.packets[11 * number], None if name == names[-1] else session.packets[11 * number + 11])
            (folder / name).write_bytes(session.dump())
        return folder

    def test_a_rotated_series_is_one_capture(self) -> None:
        ring = [f"lab_{number:05}_2026010203{number:04}.pcap" for number in (9, 10, 11)]
        for names, flag in [(ring, "--jobs=1"), (["x.pcap", "x.pcap1", "x.pcap2"], "--jobs=2"),
                            (["part9.pcap", "part10.pcap", "part11.pcap"], "--series")]:
            folder = self.split(*names)
            self.assert_exit(check(folder, flag), 1, f"{names[0]} and 2 more", "0 passed, 1 failed",
                             f"frame 25: the wire breaks rule/relay/mode (frame 3 of {folder / names[2]})")
        self.assertEqual(len(self.cases(folder)), 3)
        self.assertEqual(len(self.cases(self.split(ring[0], ring[2]))), 2)

    def test_the_reports(self) -> None:
        out = self.folder()
        case = self.cases(FAULTY, "--junit", out / "junit.xml", "--html", out / "page.html")[str(FAULTY)]
        self.assertEqual([case["findings"][0][key] for key in ("clause", "party", "frame", "other_frame", "repeats")],
                         ["H.248.1 7.1.7", "gateway 127.0.0.1:2945", 25, 21, 2])
        self.assertIn((25, "in", "SEND"),
                      [(message["frame"], message["direction"], message["summary"]) for message in case["messages"]])
        self.assertRegex(case["summary"], "^[0-9]+ frames")
        self.assertIn("rule/relay/mode", ElementTree.parse(out / "junit.xml").findtext(".//failure", ""))
        self.assertRegex((out / "page.html").read_text(), r"(?s)<svg .*Reply: Add.*Frame 25: SEND")


class Baselines(CorpusCase):
    def setUp(self) -> None:
        self.home = self.folder()
        self.baseline = self.home / "known.json"
        (self.home / "captures").mkdir()
        self.capture = Path(shutil.copy(FAULTY, self.home / "captures/call.pcap"))

    def again(self, *flags: str) -> Completed:
        return check("--baseline", self.baseline, *flags, self.home / "captures")

    def test_only_new_findings_fail(self) -> None:
        (self.home / "captures/cut.pcap").write_bytes((PCAPS / "chat.pcap").read_bytes()[:-9])
        self.assert_exit(self.again(), 1, "recorded 2 findings")
        recorded = self.baseline.read_bytes()
        self.assert_exit(self.again("--jobs=2"), 0, "rule/relay/mode, which the baseline knows", "2 passed")
        session, _ = faults.planted("against-mode")
        session.edit(session.find("nmr = 3"), "nmr = 3", "nmr = 1")
        self.capture.write_bytes(session.dump())
        self.assert_exit(self.again(), 1, "fail: frame 54", "which the baseline knows")
        self.assertEqual(self.baseline.read_bytes(), recorded)
        self.assert_exit(check("--baseline", self.baseline, "--update-baseline", self.capture), 0)
        self.assert_exit(self.again(), 0, "2 passed")
        shutil.copy(FAULTY, self.home / "captures/other.pcap")
        self.assert_exit(self.again(), 1, "2 passed, 1 failed")

    def test_one_of_version_1_holds_wherever_it_is_and_counts_repeats(self) -> None:
        text = Path(__file__).with_name("baseline-1.json").read_text()
        self.again()
        self.assertEqual(self.baseline.read_text(), text, "a change to the format needs a new version")
        self.baseline.write_text(text)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.home / "captures")
        self.assert_exit(check("--baseline", "../known.json", "./call.pcap"), 0)
        self.baseline.write_text(text.replace(": 3", ": 2"))
        self.assert_exit(self.again(), 1, "3 times where the baseline has 2")

    def test_a_mended_finding_leaves_on_an_update(self) -> None:
        self.again()
        self.capture.write_bytes(Session("quota").dump())
        self.assert_exit(self.again("--update-baseline"), 0)
        self.assertEqual(json.loads(self.baseline.read_text())["captures"], {})

    def test_a_file_that_is_newer_or_no_baseline_is_refused_untouched(self) -> None:
        start = '{"format": "h248lab-baseline", "version": '
        for text, cause in [(start + "2}", "format version 2"), ("[]", "not a baseline"), ("{\n,", "line 2"),
                            (start + '1, "captures": {"a": {"r": {"p": "1"}}}}', 'under "a"')]:
            self.baseline.write_text(text)
            self.assert_exit(self.again("--update-baseline"), 2, str(self.baseline), cause)
            self.assertEqual(self.baseline.read_text(), text)


if __name__ == "__main__":
    main()
