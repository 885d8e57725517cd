"""What a run leaves behind: the terminal, JUnit, JSON, HTML and the captures."""

import html
import json
import os
import pty
import shlex
import shutil
import subprocess
from xml.etree import ElementTree

from support.programs import BIN, TIMEOUT, json_lines, main, run
from support.scripts import ScriptCase

HOSTILE = r"</pre></svg><script>document.title='owned'</script><img src=x onerror=document.title='owned'>]]>&" \
          r"\x1b[2J\x00\xff\xc3"
CASES = {
    "a-pass": "include pair.inc\nmgc expect nothing for 1ms\n",
    "b-fail": f"""title <b>Bold</b> & "quoted"\nclause RFC 4975 <7>\ninclude room.inc\nalice send "{HOSTILE}"\n"""
              'bob expect message "other" within 1s\n',
    "c-inconclusive": "setup\nmgc expect request within 1ms\nend\nmgc expect nothing\n",
    "d-skip": "requires feature teleport\nmgc expect nothing\n",
}

# Run inside the page, after its own script. It leaves what it saw in the title.
INSPECTION = """<script>
const shown = selector => [...document.querySelectorAll(selector)].filter(e => e.checkVisibility());
const seen = {title: document.title, images: document.images.length, scripts: document.scripts.length};
seen.cases = shown("details").length;
seen.before = shown("#c1 section").length;
const arrow = [...document.querySelectorAll("#c1 svg a")].findLast(a => a.textContent.includes("SEND"));
arrow.dispatchEvent(new MouseEvent("click", {bubbles: true, cancelable: true}));
seen.after = shown("#c1 section").map(section => section.textContent);
document.getElementById("filters").elements.pass.click();
seen.unticked = shown("details").length;
const words = document.getElementById("filters").elements.words;
words.value = "BOLD";
words.dispatchEvent(new Event("input", {bubbles: true}));
seen.searched = shown("details").map(item => item.id);
document.title = JSON.stringify(seen);
</script>"""


class Reports(ScriptCase):
    def setUp(self) -> None:
        self.cases, self.out = self.folder(), self.folder()
        for name, text in CASES.items():
            (self.cases / f"{name}.case").write_text(text)

    def test_the_terminal_explains_a_failure_and_its_command_reruns_it(self) -> None:
        done = run("h248-conform", "run", "--timeout", "9", self.cases)
        self.assert_exit(done, 1, "b-fail.case:5: bob expect message", "clause:   RFC 4975 <7>", "field:    body",
                         'expected: "other"', 'actual:   "</pre>', "last messages:", "bob <- SEND")
        self.assertTrue(done.stdout.replace("\n", "").isprintable())
        command = shlex.split(done.stdout.split("rerun: ")[1].splitlines()[0])
        self.assertIn("--timeout", command)
        self.assert_exit(run(*command), 1, "0 passed, 1 failed, 0 inconclusive")

    def on_a_terminal(self, **environment: str) -> bytes:
        reader, writer = pty.openpty()
        subprocess.run([BIN / "h248-conform", "run", self.cases / "a-pass.case"], stdout=writer, check=True,
                       env={**os.environ, "TERM": "xterm", "NO_COLOR": "", **environment}, timeout=TIMEOUT)
        os.close(writer)
        said = b""
        with open(reader, "rb", buffering=0) as screen:
            while b"skipped" not in said:
                said += screen.read(4096)
        return said

    def test_colour_and_progress(self) -> None:
        self.assertRegex(self.on_a_terminal(), rb"(?s)\[0/1\].*\x1b\[32mpass")
        self.assertNotIn(b"\x1b[32m", self.on_a_terminal(NO_COLOR="1"))

    def test_the_counts_agree(self) -> None:
        outcome = self.judge("--junit", self.out / "junit.xml", "--jobs=4", self.cases, "h248.1/8/optional-command")
        self.assert_exit(outcome.done, 1, "2 passed, 1 failed, 1 inconclusive, 1 skipped")
        self.assertEqual(outcome.report["totals"], {"pass": 2, "fail": 1, "inconclusive": 1, "skip": 1, "warning": 0})
        suite = ElementTree.parse(self.out / "junit.xml").getroot()[0]
        self.assertEqual([suite.get(name) for name in ("tests", "failures", "errors", "skipped")], list("5111"))
        self.assertEqual([len(suite.findall(f".//{name}")) for name in ("testcase", "failure", "error", "skipped")],
                         [5, 1, 1, 1])
        self.assertIn("</pre></svg><script>", suite.findtext(".//failure", ""))

    def test_a_run_that_breaks_off_is_not_green(self) -> None:
        self.assert_exit(run("h248-conform", "run", "--junit", self.out / "junit.xml", "nothing/here"), 2)
        self.assertEqual(ElementTree.parse(self.out / "junit.xml").getroot().get("errors"), "1")
        self.assert_exit(run("h248-conform", "run", "--html", self.out / "no/folder"), 2, "no/folder")

    def test_the_evidence_holds_what_the_report_shows(self) -> None:
        case = self.judge("--evidence", self.out / "new", self.cases / "b-fail.case").report["cases"][0]
        decoded = run("h248-codec", "decode", "--json", case["evidence"])
        captured = [line["protocol"] for line in json_lines(decoded.stdout)]
        self.assertCountEqual(captured, [message["protocol"] for message in case["messages"] if message["size"] > 0])

    def test_the_page_in_a_browser(self) -> None:
        self.need("chromium")
        page = self.out / "report.html"
        self.assert_exit(run("h248-conform", "run", "--html", page, self.cases), 1)
        page.write_text(page.read_text().replace("</body>", INSPECTION + "</body>"))
        dom = subprocess.run(
            [str(shutil.which("chromium")), "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
             "--disable-background-networking", "--disable-component-update", "--disable-sync",
             "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={self.out / 'profile'}",
             *(["--no-sandbox"] if os.geteuid() == 0 else []), "--dump-dom", page.as_uri()],
            check=True, capture_output=True, text=True, timeout=3 * TIMEOUT).stdout
        seen = json.loads(html.unescape(dom.split("<title>")[1].split("</title>")[0]))
        (message,) = seen.pop("after")
        self.assertEqual(seen, {"title": "H.248 conformance", "images": 0, "scripts": 2, "cases": 4, "before": 0,
                                "unticked": 3, "searched": ["c1"]})
        self.assertIn("<img src=x onerror", message)
        self.assertIn("4d 53 52 50", message)


if __name__ == "__main__":
    main()
