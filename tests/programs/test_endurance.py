"""The gateway under overload, without descriptors, among bad peers, and when the clock is stepped."""

import contextlib
import glob
import os
import re
import resource
import signal
import socket
import ssl
import struct
import subprocess
import time
from unittest import mock

from support import msrp, tls
from support.chat import ChatCase, remote
from support.load import Load, causes, counters, descriptors, wait_until, work
from support.programs import BIN, SANITIZED, TIMEOUT, main, run
from support.text import Controller

BRIEF = ["--timeout=30", "--duration=200ms", "--message-rate=500"]
AUDIT = "C=-{AV=ROOT{AT{}}}"
AUDITED = "Context=-{AuditValue=ROOT}"


def reset(link: socket.socket) -> None:
    link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    link.close()


class Endurance(ChatCase):
    def serve(self, *settings: str, wrapper: tuple[str, ...] = ()) -> None:
        self.control = self.folder() / "control"
        self.start(f"--control={self.control}", *settings, wrapper=wrapper)
        self.target = f"--gateway={self.gateway.address}"

    def knock(self) -> socket.socket:
        return socket.create_connection(("127.0.0.1", self.gateway.msrp_port), TIMEOUT)

    def assert_it_serves(self) -> None:
        self.assertEqual(Load(self.target, *BRIEF, "--sessions=4").wait()["messages"]["done"], 100)


class Overload(Endurance):
    def test_too_many_sessions_are_refused_and_the_others_lose_nothing(self) -> None:
        for setting, cause in [("--set=limits.contexts=3", "sessions got error 412"),
                               ("--set=limits.terminations=6", "sessions got error 432")]:
            with self.subTest(setting):
                self.serve(setting)
                figures = Load(self.target, *BRIEF, "--sessions=20", "--session-rate=40").wait(1)
                self.assertEqual((list(causes(figures)), figures["most_held"], figures["messages"]["done"]),
                                 ([cause], 6, 100))
                self.assertEqual(counters(self.control)["h248_terminations"], 0)
                self.assert_it_serves()

    def test_a_flood_of_requests_gets_510_and_none_of_those_is_run(self) -> None:
        self.serve("--set=limits.cached-replies=16KiB")
        figures = Load(self.target, "--timeout=30", "--sessions=0", "--transaction-rate=10000",
                       "--duration=200ms", "--in-flight=100").wait(1)
        self.assertEqual(list(causes(figures)), ["transactions got error 510"])
        # Before it starts, load audits twice, and adds and subtracts a termination.
        self.assertEqual(counters(self.control)["h248_transactions_executed_total"],
                         4 + figures["transactions"]["done"])

    def test_a_flood_of_messages_is_slowed_and_none_is_lost(self) -> None:
        self.serve("queue=4096")
        figures = Load(self.target, "--timeout=60", "--sessions=2", "--senders=1", "--message-rate=max",
                       "--in-flight=5000", "--message-size=1000", "--duration=200ms").wait()
        self.assertGreaterEqual(figures["messages"]["done"], 5000)

    def test_a_sender_that_is_held_back_and_closes_loses_nothing(self) -> None:
        self.need("openssl")
        identity = tls.Authority(self.folder()).own
        far = remote("a=path:msrp://127.0.0.1:9/p;tcp", f"a=fingerprint:{identity.fingerprint()}")
        for secure in (False, True):
            self.serve("queue=4096", "--msrps=127.0.0.1:0")
            bob = self.join()
            path = self.add(far=far).path()
            link = msrp.connect(f"msrps://{self.gateway.fields['msrps']}/" if secure else path)
            if secure:
                link = tls.context(identity).wrap_socket(link)
            bodies = [b"%04d" % number * 100 for number in range(80)]
            # So that the end is there before the first frame is read.
            self.gateway.process.send_signal(signal.SIGSTOP)
            link.sendall(b"".join(
                msrp.frame(f"tr{number:04} SEND", path, "msrp://127.0.0.1:9/p;tcp",
                           {"Message-ID": f"id{number:04}", "Failure-Report": "no", "Content-Type": "text/plain"}, body)
                for number, body in enumerate(bodies)))
            link.setblocking(False)
            with contextlib.suppress(ssl.SSLError):
                link.unwrap() if isinstance(link, ssl.SSLSocket) else link.shutdown(socket.SHUT_WR)
            self.gateway.process.send_signal(signal.SIGCONT)
            self.assertEqual([bob.receive() for _ in bodies], bodies)


class Descriptors(Endurance):
    def test_peers_leave_some_for_the_controller_and_the_operator(self) -> None:
        self.serve("--listen=tcp:127.0.0.1:0", wrapper=("prlimit", "--nofile=80"))
        idle = descriptors(self.gateway)
        lingering = [self.knock() for _ in range(25)]
        for link in lingering:
            with contextlib.suppress(ConnectionError):
                link.sendall(b"junk\r\n")
                self.assertEqual(link.recv(1), b"")
        peers = [self.join() for _ in range(30)]
        self.assertLessEqual(descriptors(self.gateway), idle + 40)
        self.assertEqual(self.knock().recv(1), b"")
        self.assertEqual(counters(self.control)["msrp_connections_refused_total"], 1)
        self.assertEqual(Controller(kind="tcp").to(self.gateway.port).call(AUDIT), AUDITED)
        self.assertEqual((peers[0].send(b"full"), peers[29].receive()), (200, b"full"))

    def test_with_none_left_it_serves_on_rests_and_recovers(self) -> None:
        self.serve("--metrics=127.0.0.1:0")
        alice, bob = self.join(), self.join()
        late = self.add()
        pid = self.gateway.process.pid
        before = resource.prlimit(pid, resource.RLIMIT_NOFILE)
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (descriptors(self.gateway), before[1]))
        carol = msrp.Peer(late.path())
        scrape = socket.create_connection(("127.0.0.1", int(self.gateway.fields["metrics"].split(":")[1])), TIMEOUT)
        scrape.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        with subprocess.Popen([BIN / "h248-ctl", "--control", self.control, "status"], stdout=subprocess.PIPE) as ctl:
            worked = work(self.gateway)
            time.sleep(1)
            self.assertLess(work(self.gateway) - worked, 0.2, "it spins")
            self.assertEqual((alice.send(b"still"), bob.receive()), (200, b"still"))
            self.assertIn("cannot accept a connection: Too many open files", self.gateway.said())
            self.assertLess(self.gateway.said().count("\n"), 1000)
            resource.prlimit(pid, resource.RLIMIT_NOFILE, before)
            self.assertIn(b"association: open", ctl.communicate()[0])
        self.assertIn(b" 200 OK", scrape.recv(100))
        self.assertEqual((carol.send(None), carol.receive()), (200, b"still"))


class BadPeers(Endurance):
    def test_resets_at_every_octet_of_a_frame_leave_nothing_behind(self) -> None:
        self.serve("--msrps=127.0.0.1:0", "--listen=tcp:127.0.0.1:0")
        bob = self.join()
        idle = descriptors(self.gateway)
        load = Load(self.target, "--timeout=30", "--sessions=4", "--duration=1s")
        for cut in range(1, 230):
            added = self.add()
            whole = msrp.frame("cut1 SEND", added.path(), "msrp://127.0.0.1:9/p;tcp",
                               {"Message-ID": "cut1", "Byte-Range": "1-40/40", "Content-Type": "text/plain"}, b"x" * 40)
            link = self.knock()
            link.sendall(whole[:min(cut, len(whole) - 1)])
            reset(link)
        for port in re.findall(r"(?:h248=tcp:|msrps=)\S+:(\d+)", self.gateway.ready):
            for opening in (b"", b"\3\0\1\0abc", b"\x16\3\1\2\0\1"):
                link = socket.create_connection(("127.0.0.1", int(port)))
                link.sendall(opening)
                reset(link)
        self.assertEqual(load.wait()["messages"]["done"], 1000)
        wait_until(lambda: descriptors(self.gateway) == idle)
        self.assertEqual(counters(self.control)["msrp_messages_received_total"], 1000)
        bob.socket.close()

    def test_those_that_trickle_hold_up_no_one(self) -> None:
        self.serve("unbound-time=1s")
        alice, bob = self.join(), self.join()
        whole = msrp.frame("slow SEND", alice.gateway_path, alice.own_path,
                           {"Message-ID": "slow", "Content-Type": "text/plain"}, b"drop by drop")
        strangers = [self.knock() for _ in range(50)]
        for octet in whole[:10]:
            for link in (alice.socket, *strangers):
                link.send(bytes([octet]))
        self.assert_it_serves()
        for octet in whole[10:]:
            alice.socket.send(bytes([octet]))
            time.sleep(0.002)
        self.assertEqual((bob.receive(), alice.read().start[:3]), (b"drop by drop", "200"))
        self.assertEqual({link.recv(1) for link in strangers}, {b""})


class Time(Endurance):
    def test_calls_outlive_a_controller_that_vanishes(self) -> None:
        mgc = Controller()
        gateway = self.start_gateway(f"--mgc={mgc.address}", "--set=association.encoding=text",
                                     "--set=timers.request=1s")
        self.addCleanup(gateway.process.send_signal, signal.SIGINT)
        mgc.register()
        add = "A=${M{O{MO=SR},L{v=0\nm=message $ TCP/MSRP *\na=path:$\n}},E=1{msrpcs/fail}}"
        reply = mgc.call(f"C=${{{add},{add},{add}}}")
        mgc.socket.close()
        alice, bob, carol = map(msrp.Peer, re.findall(r"a=path:([^\s}]+)", reply))
        self.assert_quiet(alice, bob, carol)
        reset(carol.socket)
        wait_until(lambda: f"{mgc.address} has failed" in gateway.said())
        self.assertEqual((alice.send(b"alone"), bob.receive()), (200, b"alone"))
        returned = Controller(port=mgc.port)
        self.assertIn("Method=Disconnected", returned.register())
        self.assertIn("msrpcs/fail", returned.request()[1])
        self.assertEqual(returned.call("C=*{S=*{AT{}}}").count("Subtract"), 3)

    def test_a_step_of_the_wall_clock_moves_no_timer(self) -> None:
        self.need("faketime")
        if SANITIZED:
            self.skipTest("libfaketime and AddressSanitizer both want to be loaded first")
        offset = self.file(b"+0")
        with mock.patch.dict(os.environ, LD_PRELOAD=glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")[0],
                             FAKETIME_TIMESTAMP_FILE=str(offset), FAKETIME_NO_CACHE="1",
                             FAKETIME_DONT_FAKE_MONOTONIC="1"):
            self.serve()
        alice, bob = self.join(), self.join()
        mgc = Controller().to(self.gateway.port)
        for years in (+5, -5):
            began = time.monotonic()
            context, name = mgc.add("E=1{g/sc},SG{cg/dt{SY=TO,DR=100,NC={TO}}}")
            self.assertEqual(alice.send(b"across the step"), 200)
            step = offset.with_name("step")
            step.write_text(f"{years:+}y")
            step.replace(offset)
            self.assertEqual(bob.receive(), b"across the step")
            number, notify = mgc.request()
            mgc.send(f"P={number}{{C={context}{{N={name}}}}}")
            self.assertGreater(time.monotonic() - began, 0.99)
            self.assertAlmostEqual(int(re.findall(r"(\d{4})\d{4}T", notify)[0]), time.gmtime().tm_year + years, delta=1)
            self.assertLess(int(re.findall(r"nt/dur=(\d+)", mgc.call(f"C={context}{{S={name}}}"))[0]), 1000 * TIMEOUT)
            self.assert_quiet(alice, bob)


class Log(Endurance):
    def flood(self) -> None:
        for _ in range(500):
            self.mgc.exchange(b"\x30\x03abc")

    def test_a_flood_is_counted_and_hides_no_other_line(self) -> None:
        began = time.monotonic()
        self.serve("--set=limits.log-rate=2")
        self.flood()
        self.join()
        wait_until(lambda: "left out" in self.gateway.said())

        def accounted() -> int:
            return (self.gateway.said().count("malformed H.248")
                    + sum(map(int, re.findall(r"and (\d+) more of this kind", self.gateway.said()))))

        wait_until(lambda: accounted() == 500)
        self.assertLessEqual(self.gateway.said().count("malformed H.248"), 20 + 3 * (time.monotonic() - began + 1))
        self.assertIn("bound to", self.gateway.said())

    def test_nothing_is_left_out_on_request(self) -> None:
        for flag in ("--set=limits.log-rate=0", "--log=debug"):
            self.serve(flag)
            self.flood()
            self.assert_exit(run("h248-ctl", "--control", self.control, "status"), 0)
            self.assertEqual(self.gateway.said().count("malformed H.248"), 500)


if __name__ == "__main__":
    main()
