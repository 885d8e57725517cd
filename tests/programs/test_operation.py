"""The gateway's configuration, limits, transports, control socket, metrics and log."""

import http.client
import os
import re
import socket
import stat

from support.programs import SOURCE, TIMEOUT, Case, Completed, json_lines, main, run
from support.text import Controller, squeeze
from support.tls import Authority

SAMPLE = (SOURCE / "gateway/h248-gateway.conf").read_text()


class Configuration(Case):
    def test_an_error_has_its_line(self) -> None:
        for text, message in [
            ("[gateway]\n\nlisen = udp:127.0.0.1:0\n", ":3: lisen: unknown key"),
            ("[limit]\ncontexts = 1\n", ":2: contexts: it is in no known section"),
            ("[limits]\ncontexts = 0\n", ":2: contexts: \"0\" is not a number from 1"),
            ("[timers]\nrequest = 5\n", ":2: request: \"5\" is not a time"),
            ("[gateway]\nlog = info\nlog = trace\n", ":3: log: it is given twice"),
            ("[association]\nprofile = ResGW\n", ":2: profile: \"ResGW\" is not a name and a version"),
            ("[gateway]\nphysical = a/*\n", "not the name of one termination"),
            ("[gateway]\nphysical = a/5..b/7\n", "not the two ends of a range"),
            ("[gateway]\nphysical = a/1..a/3\nphysical = A/2\n", "A/2 is given twice"),
        ]:
            self.assert_exit(run("h248-gateway", "--config", self.file(text.encode())), 2, message)

    def test_every_key_of_the_sample_is_real_and_flags_win(self) -> None:
        path = self.file(re.sub(r"^#(?=\S)", "", re.sub(":(9248|2856)", ":0", SAMPLE), flags=re.M).encode("utf-16"))
        (path.parent / "vendor.tbl").write_text("package vendor 0x9001\n")
        (path.parent / "content").mkdir()
        self.need("openssl")
        Authority(path.parent).issue("gateway", "DNS:mg.example")
        mgc = Controller()
        gateway = self.start_gateway("--config", path, "--mgc", mgc.address, "--set=association.encoding=text")
        self.assertIn("<mg.example>:2945", mgc.register())
        self.assertEqual(gateway.ready.count("h248="), 1)
        self.assertEqual(mgc.call("C=-{AV=tdm/1/*{AT{}}}").count("AuditValue"), 31)
        self.assertTrue((path.parent / "gateway.pcap").exists())
        gateway.process.terminate()
        mgc.register()
        gateway.process.wait(TIMEOUT)

    def test_the_sample_has_every_key(self) -> None:
        for section, body in re.findall(r"^\[(\w+)\]\n(.*?)(?=^\[|\Z)", SAMPLE, re.M | re.S):
            known = re.search(r"\] has (.*)", run("h248-gateway", f"--set={section}.?=1").stderr)
            assert known
            self.assertCountEqual(re.findall(r"^#(\S+) =", body, re.M), known[1].split(", "))

    def test_names_outside_the_layout(self) -> None:
        mgc = Controller().to(self.start_gateway("--set=gateway.physical=ds/1/09..ds/1/10").port)
        self.assertEqual(mgc.call("C=${A=DS/1/$,A=ds/$,A=rtp/$}"), "Context=1{Add=ds/1/09,Add=ds/1/10,Add=rtp/1}")
        self.assertIn("Error=432", mgc.call("C=1{A=ds/1/$}"))
        self.assertEqual(mgc.call("C=1{S=rtp/*{AT{}},MF=x40000001}"), "Context=1{Subtract=rtp/1,Modify=ds/1/09}")


class Limits(Case):
    def test_each_has_its_error(self) -> None:
        mgc = Controller().to(self.start_gateway("--set=limits.contexts=2", "--set=limits.terminations=3",
                                                 "--set=limits.terminations-per-context=2").port)
        self.assertIn("Error=434", mgc.call("C=${A=$,A=$,A=$}"))
        self.assertIn("Error=432", mgc.call("C=${A=$,A=$}"))
        self.assertIn("Error=412", mgc.call("C=${A=$}"))
        self.assertIn("root/maxNumberOfContexts=2", mgc.call("C=-{AV=ROOT{AT{M}}}"))

    def test_a_full_reply_cache_refuses_and_forgets_nothing(self) -> None:
        mgc = Controller().to(self.start_gateway("--set=limits.cached-replies=2KiB").port)
        mgc.send("T=4000000000{C=${A=$}}")
        first = mgc.receive()
        self.assertIn("Error=510", [mgc.call("C=${A=$}") for _ in range(20)][-1])
        mgc.send("T=4000000000{C=${A=$}}")
        self.assertEqual(mgc.receive(), first)

    def test_a_full_reply_cache_has_room_again_once_its_replies_are_acknowledged(self) -> None:
        mgc = Controller().to(self.start_gateway("--set=limits.cached-replies=8KiB").port)
        # The IDs may be remembered one by one, so most of the room must go to the replies.
        self.assertIn("Error=510", [mgc.call("C=-{AC=ROOT{AT{E,SG}}}") for _ in range(8)][-1])
        mgc.send("K{1-4000000000}")
        self.assertNotIn("Error", mgc.call("C=${A=$}"))

    def test_a_long_reply_is_error_533_or_segments(self) -> None:
        mgc = Controller().to(self.start_gateway("--set=limits.message=512", "--set=gateway.physical=a/1..a/200").port)
        mgc.version = 2
        self.assertIn("Error=533", mgc.call("C=-{AV=*{AT{}}}"))
        mgc.version = 3
        mgc.send("T=4000000000{C=-{AV=*{AT{}}}}")
        segments = [mgc.receive()]
        while not re.search(r"/(END|&){", segments[-1]):
            segments.append(mgc.receive())
        self.assertEqual(re.findall(r"=4000000000/(\d+)", "".join(segments)),
                         [str(n + 1) for n in range(len(segments))])
        self.assertEqual(re.findall(r"a/(\d+)", "".join(segments)), [str(n + 1) for n in range(200)])
        self.assertLessEqual(max(map(len, segments)), 512)
        mgc.send(" ".join(f"SM=4000000000/{n + 1}" for n in range(len(segments)) if n != 1))
        mgc.send("T=4000000000{C=-{AV=*{AT{}}}}")
        self.assertEqual(mgc.receive(), segments[1])
        self.assertEqual((mgc.call("C=-{AV=ROOT{AT{}}}"), mgc.is_silent()), ("Context=-{AuditValue=ROOT}", True))


class Transports(Case):
    def test_tpkt_in_any_pieces_on_both_families(self) -> None:
        for host in ("127.0.0.1", "::1"):
            capture = self.folder() / "tcp.pcap"
            gateway = self.start_gateway(f"--listen=tcp:{f'[{host}]' if ':' in host else host}:0", "--capture", capture)
            mgc = Controller(kind="tcp", host=host).to(gateway.port)
            mgc.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            packets = b"\3\0\0\4" + b"".join(b"\3\0\0\x17!/1 m T=%d{C=${A=$}}" % n for n in (1, 2, 3))
            for octet in packets[:30]:
                mgc.socket.send(bytes([octet]))
            mgc.socket.send(packets[30:])
            self.assertEqual([re.findall(r"Reply=(\d)", mgc.receive()) for _ in range(3)], [["1"], ["2"], ["3"]])
            mgc.socket.send(b"MEGACO/1 without a TPKT")
            self.assertRaises((EOFError, ConnectionError), mgc.receive)
            self.assertEqual(len(json_lines(run("h248-codec", "decode", "--json", capture).stdout)), 6)


class Control(Case):
    def setUp(self) -> None:
        self.socket = self.folder() / "control"
        self.gateway = self.start_gateway("--control", self.socket, "--metrics=127.0.0.1:0", "--allow=127.0.0.1",
                                          "--set=gateway.physical=line1")
        self.mgc = Controller().to(self.gateway.port)

    def ctl(self, *words: str) -> Completed:
        return run("h248-ctl", "--control", self.socket, *words)

    def test_the_socket_is_its_owners_and_is_never_stolen(self) -> None:
        self.assertEqual(stat.S_IMODE(self.socket.stat().st_mode), 0o600)
        others = ["--listen=udp:127.0.0.1:0", "--msrp=127.0.0.1:0", "--control"]
        self.assert_exit(run("h248-gateway", *others, self.socket), 2, "has that path")
        precious = self.file(b"precious")
        self.assert_exit(run("h248-gateway", *others, precious), 2)
        self.assertEqual(precious.read_bytes(), b"precious")
        self.gateway.stop()
        self.assert_exit(self.ctl("status"), 2, "No such file", "start the program with this path for --control")
        with socket.socket(socket.AF_UNIX) as stale:
            stale.bind(os.fspath(self.socket))
        self.start_gateway("--control", self.socket)
        self.assert_exit(self.ctl("status"), 0, "association: open")

    def test_contexts_and_show(self) -> None:
        context, name = self.mgc.add("M{O{MO=SO,nt/jit=30}},E=8{g/cause},SG{cg/dt}")
        self.assertEqual(self.ctl("contexts").stdout, f"{context} {name}\n")
        self.assertRegex(squeeze(self.ctl("show", name).stdout),
                         rf"^Context={context}{{.*Mode=SendOnly.*nt/jit=30.*Events=8{{g/cause}}.*cg/dt.*nt/dur=.*}}$")

    def test_a_termination_goes_out_of_service(self) -> None:
        self.mgc.call("C=-{MF=line1}")
        self.assert_exit(self.ctl("service", "line1", "forced"), 0)
        self.assertIn("Context=-{ServiceChange=line1{Services{Method=Forced", self.mgc.request()[1])
        self.assertEqual(self.ctl("idle").stdout, "line1 out-of-service\n")
        self.assertIn("Error=503", self.mgc.call("C=${A=line1}"))

    def test_the_log_tells_that_a_controller_has_taken_the_gateway_out_of_service(self) -> None:
        self.mgc.call('C=-{SC=ROOT{SV{MT=FO,RE="905"}}}')
        self.assertRegex(self.gateway.said(), "ServiceChange for ROOT\n.*the whole gateway is now out of service")

    def test_bad_commands_name_the_cause(self) -> None:
        for words, cause in [("frob", "no command"), ("show", "expected: show TERMINATION"),
                             ("show x9", "no termination"),
                             ("raise line1 g/nope", "no event"), ("raise line1 it/ito", "no event"),
                             ("raise line1 g/cause Generalcause=maybe", "maybe"), ("dial line1 12x", "no key"),
                             ("service line1 forced 5", "only graceful"), ("log loud", "not one of"),
                             ("service line1 off", "not one of"), ("delay 5", "not a time"),
                             ("raise line1 g/cause FT", "not NAME=VALUE"), ("raise line1 al/of stream=x", "StreamID"),
                             ("raise line1 al/of colour=red", "no observed parameter colour"),
                             ("raise line1 al/of init=on init=off", "given twice"),
                             ("export store:a name x", "not an offset")]:
            self.assert_exit(self.ctl(*words.split()), 1, cause)
        self.assert_exit(self.ctl(), 2, "a command is needed")
        self.assert_exit(run("h248-ctl", "--control=", "status"), 2, "give the socket")

    def scrape(self, source: str) -> tuple[int, str]:
        host, port = self.gateway.fields["metrics"].split(":")
        connection = http.client.HTTPConnection(host, int(port), TIMEOUT, (source, 0))
        connection.request("GET", "/metrics")
        response = connection.getresponse()
        return response.status, response.read().decode()

    def test_metrics(self) -> None:
        self.mgc.add()
        self.mgc.call("C=9{MF=x01}")
        status, page = self.scrape("127.0.0.1")
        samples = [line for line in page.splitlines() if line[0] != "#"]
        self.assertLessEqual({"h248_contexts 1", 'h248_commands_total{command="Add"} 1',
                              'h248_errors_total{code="411"} 1'}, set(samples))
        for line in samples:
            self.assertRegex(page, rf"# TYPE {re.split('[{ ]', line)[0]} (counter|gauge)\n")
        self.assertEqual((status, samples), (200, self.ctl("counters").stdout.splitlines()))
        self.assertEqual(self.scrape("127.0.0.2")[0], 403)

    def test_a_head_request_gets_no_body(self) -> None:
        port = int(self.gateway.fields["metrics"].split(":")[1])
        with socket.create_connection(("127.0.0.1", port), TIMEOUT) as link:
            link.sendall(b"HEAD /metrics HTTP/1.0\r\n\r\n")
            head, _, body = link.makefile("rb").read().partition(b"\r\n\r\n")
        self.assertEqual((head.split()[1], body), (b"200", b""))

    def test_log_levels(self) -> None:
        self.mgc.add()
        self.assertNotIn("Add", self.gateway.said())
        self.ctl("log", "trace")
        self.mgc.add()
        self.assertRegex(self.gateway.said(),
                         r"(?s)octets from udp:.*A=\$.*context 2: Add x20000002.*\| +Add = x20000002")


if __name__ == "__main__":
    main()
