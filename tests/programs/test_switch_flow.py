"""The switch under load: any chunking, large messages, slow peers, fairness, and its limits."""

import hashlib
import os
import random
import re
import select
import selectors
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

from support import h248
from support.chat import ChatCase, remote
from support.msrp import Peer, frame
from support.programs import SANITIZED, TIMEOUT, main

MIB = 1 << 20


def head(peer: Peer, transaction: str, total: int) -> bytes:
    whole = frame(f"{transaction} SEND", peer.gateway_path, peer.own_path,
                  {"Message-ID": transaction, "Byte-Range": f"1-*/{total}", "Content-Type": "a/b"}, b"")
    return whole[:whole.rindex(b"\r\n-------")]


class Flow(ChatCase):
    def peak_memory(self) -> int:
        found = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{self.gateway.process.pid}/status").read_text())
        assert found
        return int(found[1]) * 1024

    def test_any_chunking_order_and_tcp_split_gives_the_same_octets(self) -> None:
        for seed, size in enumerate([1000, 2048, 8192, 65536]):
            self.start(f"chunk-size={size}")
            alice, bob, rng = self.join(), self.join(), random.Random(seed)
            for number in range(60):
                tricky = [b"\0", b"\r\n", b"-------", b"\r\n-------t0000000000$", "€".encode(), rng.randbytes(700)]
                bodies = {f"message{number}-{n}": b"".join(rng.choices(tricky, k=rng.choice([0, 3, 40, 300])))
                          for n in range(rng.randint(1, 3))}
                frames = [one for name, body in bodies.items() for one in self.cut(rng, alice, name, body)]
                rng.shuffle(frames)
                wire = b"".join(frames)
                while wire:
                    wire = wire[alice.socket.send(wire[:rng.choice([1, 7, 100, 1460, 30000])]):]
                self.assertEqual({alice.read().start[:3] for _ in frames}, {"200"})
                self.assertEqual(self.collect(bob, len(bodies), size), sorted(bodies.values()), (seed, number))
            self.assert_quiet(alice, bob)

    def cut(self, rng: random.Random, peer: Peer, name: str, body: bytes) -> list[bytes]:
        cuts = sorted({0, len(body), *(rng.randint(0, len(body)) for _ in range(rng.randint(0, 6)))})
        pieces = [(rng.choice([start, max(start - 50, 0)]), end) for start, end in zip(cuts, cuts[1:])] or [(0, 0)]
        total = rng.choice([len(body), "*"])
        return [frame(f"t{rng.getrandbits(60):x} SEND", peer.gateway_path, peer.own_path,
                      {"Message-ID": name, "Byte-Range": f"{start + 1}-{rng.choice([end, '*'])}/{total}",
                       "Content-Type": "a/b"}, body[start:end], "$" if end == len(body) else "+")
                for start, end in pieces]

    def collect(self, peer: Peer, count: int, size: int) -> list[bytes]:
        bodies: dict[str, bytes] = {}
        whole: list[bytes] = []
        while len(whole) < count:
            chunk = peer.read()
            peer.answer(chunk)
            name, body = chunk.headers["Message-ID"], chunk.body or b""
            start = len(bodies.get(name, b""))
            self.assertLessEqual(len(body), size)
            self.assertTrue(chunk.headers["Byte-Range"].startswith(
                f"{start + 1}-{'*' if len(body) > 2048 else start + len(body)}/"), chunk.headers)
            bodies[name] = bodies.get(name, b"") + body
            if chunk.flag == "$":
                whole.append(bodies.pop(name))
        self.assertEqual(bodies, {})
        return sorted(whole)

    def test_a_gibibyte_crosses_to_a_slow_reader_in_bounded_memory(self) -> None:
        self.start()
        alice, bob = self.join(), self.join()
        # A sanitizer is slow, and keeps what has been freed.
        count, block = 64 if SANITIZED else 1024, random.Random(1).randbytes(MIB - 8)
        sent, received = hashlib.md5(), hashlib.md5()

        def send() -> None:
            alice.socket.sendall(head(alice, "largest", count * MIB))
            for number in range(count):
                sent.update(piece := number.to_bytes(8, "big") + block)
                alice.socket.sendall(piece)
            alice.socket.sendall(b"\r\n-------largest$\r\n")

        alice.socket.settimeout(10 * TIMEOUT)
        with ThreadPoolExecutor() as pool:
            sending = pool.submit(send)
            time.sleep(1)
            self.assertFalse(sending.done())
            for number in range(count * MIB):
                chunk = bob.read()
                received.update(chunk.body or b"")
                bob.answer(chunk)
                if number < 500:
                    time.sleep(0.002)
                if chunk.flag != "+":
                    break
            sending.result()
        self.assertEqual((chunk.flag, received.digest(), alice.read().start), ("$", sent.digest(), "200 OK"))
        self.assert_quiet(alice)
        if not SANITIZED:
            self.assertLess(self.peak_memory(), 64 * MIB)

    def test_in_a_room_of_100_a_stuck_peer_is_failed_and_the_others_lose_nothing(self) -> None:
        self.start("queue=512KiB", "stall-time=5s")
        alice, stuck, *others = [self.join() for _ in range(100)]
        stuck.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        body = random.Random(2).randbytes(2 * MIB)
        digests = {peer: hashlib.md5() for peer in others}
        # Her response comes only when this process has read nearly all of it for all the others.
        alice.socket.settimeout(10 * TIMEOUT)
        with ThreadPoolExecutor() as pool, selectors.DefaultSelector() as waiting:
            sending = pool.submit(alice.send, body, Message_ID="for-all")
            for peer in others:
                waiting.register(peer.socket, selectors.EVENT_READ, peer)
            while waiting.get_map():
                ready = waiting.select(TIMEOUT)
                self.assertTrue(ready)
                for peer in (key.data for key, _ in ready):
                    while True:
                        peer.answer(chunk := peer.read())
                        digests[peer].update(chunk.body or b"")
                        if b"\r\n-------" not in peer.input:
                            break
                    if chunk.flag != "+":
                        waiting.unregister(peer.socket)
            self.assertEqual(sending.result(), 200)
        self.assertEqual({digest.digest() for digest in digests.values()}, {hashlib.md5(body).digest()})
        self.assert_report(alice, "for-all", 408, f"1-{len(body)}/{len(body)}")
        self.assertEqual(self.gateway.said().count("the room cannot wait"), 1)

    def test_a_long_chunk_is_interrupted_for_a_response_and_for_another_session(self) -> None:
        self.start("chunk-size=1MiB")
        alice, bob = self.join(), self.join()
        self.context = h248.CHOOSE_CONTEXT
        carol, second = self.join(), Peer(self.add().path(), link=bob.socket)
        self.assertEqual(second.send(None), 200)
        bob.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
        body = random.Random(3).randbytes(MIB)
        self.assertEqual(alice.send(body), 200)
        self.assertTrue(select.select([bob.socket], [], [], TIMEOUT)[0])
        bob.write(None)
        carol.send(b"a line")
        frames = [bob.read()]
        while frames[-1].flag != "$" or frames[-1].headers["From-Path"] != bob.gateway_path or not frames[-1].body:
            frames.append(bob.read())
        self.assertEqual([one.start for one in frames].count("200 OK"), 1)
        self.assertIn(b"a line", [one.body for one in frames])
        pieces = [one.body for one in frames if one.body and one.headers["From-Path"] == bob.gateway_path]
        self.assertTrue(b"".join(pieces) == body and min(map(len, pieces[:-1])) >= 2048)

    def test_a_body_never_holds_the_end_line_of_its_chunk(self) -> None:
        self.start()
        alice, bob = self.join(), self.join()
        alice.send(bytes(3000), "+", Message_ID="foreseen", Byte_Range="1-*/9999")
        first = bob.read()
        bob.answer(first)
        trap = f"\r\n-------{first.transaction[:-1]}1$\r\n".encode()
        alice.send(trap, Message_ID="foreseen", Byte_Range="3001-*/*")
        self.assertEqual(bob.receive(), trap)

    def test_a_declared_size_reserves_no_memory(self) -> None:
        self.start()
        alice, _ = self.join(), self.join()
        before = self.peak_memory()
        for number in range(60):
            self.assertEqual(alice.send(b"x", "+", Byte_Range=f"{(number + 1) << 40}-*/{1 << 62}"), 200)
        self.assertLess(self.peak_memory() - before, 4 * MIB)

    def test_the_headers_of_a_delivered_message_are_not_kept(self) -> None:
        # A sanitizer would keep what has been freed.
        with mock.patch.dict(os.environ, ASAN_OPTIONS=os.environ.get("ASAN_OPTIONS", "") + ":quarantine_size_mb=1"):
            self.start()
        alice, bob = self.join(), self.join()
        short, filler = alice.own_path, "x" * 12000
        for name, value, path, is_answered in [("Content_Description", filler, short, True),
                                               ("Content_Type", f"a/b;c={filler}", short, False),
                                               ("Content_Type", "a/b", f"{short};{filler}", True)]:
            alice.own_path = path
            for number in range(900):
                if number == 200:
                    before = self.peak_memory()
                alice.send(b"x", **{name: value})
                chunk = bob.read()
                if is_answered:
                    bob.answer(chunk)
            self.assertLess(self.peak_memory() - before, 5 * MIB, (name, is_answered))

    def test_a_recipient_may_bind_behind_a_long_message_on_the_same_connection(self) -> None:
        self.start()
        alice, late = self.join(), self.add()
        self.assertEqual(alice.send(bytes(MIB)), 200)
        bob = Peer(late.path(), link=alice.socket)
        self.assertEqual((bob.send(None), bob.receive()), (200, bytes(MIB)))

    def test_a_shared_connection_does_not_wait_for_a_recipient_to_connect(self) -> None:
        self.start("queue=64KiB", "out-of-order=4KiB")
        alice, _ = self.join(), self.add()
        self.context = h248.CHOOSE_CONTEXT
        second = Peer(self.add().path(), link=alice.socket)
        self.assert_quiet(second)
        self.assertEqual(alice.send(bytes(MIB), Message_ID="too-early"), 200)
        self.assert_report(alice, "too-early", 413)


class Limits(ChatCase):
    def test_header_size(self) -> None:
        self.start("header-size=1KiB")
        alice, _ = self.join(), self.join()
        self.assertEqual(alice.send(b"Subject: " + b"s" * 1100 + b"\r\n\r\n\r\n", Content_Type="message/cpim"), 413)
        self.assertEqual(alice.send(None, X_Long="x" * 800), 200)
        alice.write(None, X_Long="x" * 1024)
        self.assertTrue(alice.is_closed())

    def test_open_messages(self) -> None:
        self.start("open-messages=2")
        alice, _ = self.join(), self.join()
        for name in ("oldest", "second", "third"):
            self.assertEqual(alice.send(b"abc", "+", Message_ID=name), 200)
        self.assert_report(alice, "oldest", 413, "1-3/*")

    def test_out_of_order(self) -> None:
        self.start("out-of-order=4KiB")
        alice, _ = self.join(), self.join()
        self.assertEqual([alice.send(bytes(2048), "+", Byte_Range="2-*/*") for _ in range(3)], [200, 200, 413])

    def test_what_is_held_to_tell_a_repetition_is_limited_for_the_whole_session(self) -> None:
        self.start("out-of-order=16KiB")
        alice, bob = self.join(), self.join()
        for name in ("first", "second"):
            alice.send(b"x", Message_ID=name)
            bob.receive()
        alice.send(b"1" * 6000, "+", Message_ID="first")
        self.assert_quiet(bob)
        alice.send(b"2" * 6000, "+", Message_ID="second")
        alice.send(b"later")
        self.assertEqual(bob.read().body, b"2" * 5999)

    def test_headers_count_in_a_queue(self) -> None:
        self.start("queue=8KiB")
        alice, bob, _ = self.join(), self.join(), self.add()
        for name in ("first", "second", "third"):
            alice.send(b"x", Message_ID=name, Content_Description="x" * 5000)
            bob.receive()
        self.assert_report(alice, "third", 413)

    def test_a_peer_that_sends_but_does_not_read(self) -> None:
        self.start()
        alice = self.join()
        alice.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
        # Each response repeats this.
        alice.own_path += ";" + "x" * 15000
        for _ in range(16 * MIB // len(alice.own_path)):
            alice.write(None)
        self.assertEqual(alice.read().start, "200 OK")
        while not alice.is_closed():
            pass
        self.assertIn("the peer sends but does not read", self.gateway.said())

    def test_connections_that_wait_for_their_peers_to_close(self) -> None:
        self.start("unbound-connections=2")
        alice, strangers = self.join(), []
        descriptors = Path(f"/proc/{self.gateway.process.pid}/fd")
        before = len(list(descriptors.iterdir()))
        for _ in range(10):
            strangers.append(Peer(alice.gateway_path))
            strangers[-1].socket.sendall(b"garbage\r\n")
            self.assertTrue(strangers[-1].is_closed())
        self.assert_quiet(alice)
        self.assertEqual(len(list(descriptors.iterdir())) - before, 2)

    def test_unanswered_messages(self) -> None:
        self.start("unanswered-messages=2")
        alice, _ = self.join(), self.join()
        for name in ("first", "second", "third"):
            alice.send(b"x", Message_ID=name)
        self.assert_report(alice, "third", 413)

    def test_remembered_messages(self) -> None:
        self.start("remembered-messages=1")
        alice, bob = self.join(), self.join()
        chunks = []
        for name in ("forgotten", "remembered"):
            alice.send(b"x", Message_ID=name)
            chunks += bob.chunks()
        for chunk in chunks:
            bob.write(None, method="REPORT", Message_ID=chunk.headers["Message-ID"], Status="000 403")
        self.assert_report(alice, "remembered", 403)

    def test_the_queue_of_a_peer_that_has_not_connected(self) -> None:
        self.start("queue=8KiB")
        alice, bob, _ = self.join(), self.join(), self.add()
        for name in ("first", "second", "third"):
            alice.send(bytes(5000), Message_ID=name)
            bob.receive()
        self.assert_report(alice, "third", 413)

    def test_connections(self) -> None:
        self.start("connections=3", "unbound-connections=1")
        alice = self.join()
        oldest = Peer(alice.gateway_path)
        self.assertEqual(oldest.send(None), 506)
        bob, carol = self.join(), self.join()
        self.assertTrue(oldest.is_closed())
        self.assertTrue(Peer(alice.gateway_path).is_closed())
        self.assert_quiet(alice, bob, carol)

    def test_a_held_back_peer_is_not_blamed_for_its_unread_responses(self) -> None:
        self.start("response-time=500ms", "queue=64KiB")
        alice, _ = self.join(far=remote("u=sip:alice@example.com")), self.add()
        carol = self.join(mode=h248.RECEIVE_ONLY)
        # The gateway stops reading here, since the recipient has not connected.
        alice.write(bytes(50000))
        private = b"To: <sip:alice@example.com>\r\n\r\n\r\nmeanwhile"
        carol.send(private, Content_Type="message/cpim")
        self.assertEqual(alice.receive(), private)
        time.sleep(1.2)
        self.assert_quiet(carol)


if __name__ == "__main__":
    main()
