"""The message store and --content: durability, limits, the format, and what a URI can reach."""

import hashlib
import os
import random
import re
import sqlite3
import subprocess
import threading
from contextlib import closing
from pathlib import Path

from support.msrp import Peer
from support.programs import BIN, SANITIZED, SOURCE, TIMEOUT, Case, Completed, main, run
from support.text import Controller

MIB = 1 << 20
BOX = "store:box"
LOCAL = "M{O{MO=SR},L{\nv=0\nc=IN IP4 $\nm=message $ TCP/MSRP *\na=accept-types:*\na=path:$\n}}"


class StoreCase(Case):
    def setUp(self) -> None:
        self.home = self.folder()
        self.store = self.home / "messages.sqlite"

    def start(self, *arguments: object) -> None:
        self.gateway = self.start_gateway("--store", self.store, "--control", self.home / "control", *arguments)
        self.mgc = Controller().to(self.gateway.port)
        self.names: dict[Peer, tuple[str, str]] = {}

    def join(self, context: str = "$") -> Peer:
        reply = self.mgc.call(f"C={context}{{A=${{{LOCAL}}}}}")
        found = re.match(r"Context=(\d+){Add=(\w+).*path:([^\s}]+)", reply, re.S)
        assert found, reply
        peer = Peer(found[3])
        self.assertEqual(peer.send(None), 200)
        self.names[peer] = found[1], found[2]
        return peer

    def modify(self, peer: Peer, descriptors: str) -> str:
        return self.mgc.call("C={}{{MF={}{{{}}}}}".format(*self.names[peer], descriptors))

    def signal(self, peer: Peer, signal: str) -> None:
        self.assertNotIn("Error", self.modify(peer, f"SG{{{signal}}}"))

    def recorder(self, location: str = BOX) -> Peer:
        peer = self.join()
        self.signal(peer, f'recmess/rm{{sl="{location}",app=app}}')
        return peer

    def play(self, location: str = BOX) -> Peer:
        peer = self.join()
        self.signal(peer, f'mess/sm{{mi="*",mcr="{location}"}}')
        return peer

    def ctl(self, *words: str) -> Completed:
        return run("h248-ctl", "--control", self.home / "control", *words)

    def identities(self, location: str = BOX) -> list[str]:
        return [line.split("\t")[1] for line in self.ctl("stored", location).stdout.splitlines()]


class Durability(StoreCase):
    def record_until_killed(self, chance: random.Random, sent: dict[str, bytes]) -> list[str]:
        """Returns the messages that were acknowledged. Four are always on their way."""
        peer = self.recorder()
        killer = threading.Timer(chance.uniform(0, 0.03), self.gateway.process.kill)
        waiting: dict[str, str] = {}
        acknowledged = []
        killer.start()
        try:
            for _ in range(2000):
                name = f"message{len(sent)}"
                sent[name] = chance.randbytes(chance.choice([1, 100, 3000, 3000, 150000]))
                waiting[peer.write(sent[name], Message_ID=name)] = name
                if len(waiting) == 4:
                    response = peer.read()
                    self.assertEqual(response.start[:3], "200")
                    acknowledged.append(waiting.pop(response.transaction))
        except (EOFError, ConnectionError):
            pass
        killer.join()
        self.assertEqual(self.gateway.process.wait(TIMEOUT), -9)
        self.gateway.log.close()
        peer.socket.close()
        return acknowledged

    def test_every_acknowledged_message_outlives_a_hundred_kills(self) -> None:
        chance = random.Random(7)
        sent: dict[str, bytes] = {}
        acknowledged: list[str] = []
        kills = 0
        # On a slow disk many a kill comes before the first commit.
        while kills < (10 if SANITIZED else 100) or (len(acknowledged) < 10 and kills < 1000):
            self.start()
            acknowledged += self.record_until_killed(chance, sent)
            kills += 1
        self.start()
        stored = self.identities()
        self.assertGreaterEqual(len(acknowledged), 10)
        self.assertLessEqual(set(acknowledged), set(stored))
        self.assertEqual(stored, [name for name in sent if name in set(stored)])
        listener = self.play()
        for name in stored:
            self.assertTrue(listener.receive() == sent[name], name)

    def test_the_answer_waits_for_the_commit_and_other_traffic_does_not(self) -> None:
        self.start()
        recorded, alice = self.recorder(), self.join()
        bob = self.join(self.names[alice][0])
        with closing(sqlite3.connect(self.store, isolation_level=None)) as other:
            other.execute("BEGIN IMMEDIATE")
            transaction = recorded.write(b"slow", Message_ID="slow1")
            for _ in range(20):
                self.assertEqual(alice.send(b"quick"), 200)
                self.assertEqual(bob.receive(), b"quick")
            recorded.socket.setblocking(False)
            self.assertRaises(BlockingIOError, recorded.socket.recv, 1)
            recorded.socket.settimeout(TIMEOUT)
        response = recorded.read()
        self.assertEqual((response.transaction, response.start[:3], self.identities()), (transaction, "200", ["slow1"]))

    def act_before_the_commit(self, sender: Peer, actions: str) -> None:
        with closing(sqlite3.connect(self.store, isolation_level=None)) as other:
            other.execute("BEGIN IMMEDIATE")
            sender.write(b"held")
            self.assertEqual(sender.send(None), 200)
            self.assertNotIn("Error", self.mgc.call(actions))

    def assert_reported(self, sender: Peer, status: int) -> None:
        self.assertEqual((sender.read().start[:3], sender.read().headers["Status"][:7]), ("200", f"000 {status}"))

    def test_a_party_may_leave_while_a_message_is_committed(self) -> None:
        self.start()
        alice = self.recorder()
        context = self.names[alice][0]
        bob = self.join(context)
        self.act_before_the_commit(alice, f"C=${{MV={self.names[alice][1]}}}")
        self.assert_reported(alice, 403)

        carol = self.join(context)
        self.signal(carol, f'recmess/rm{{sl="{BOX}",app=app,dir=BOTH}}')
        self.act_before_the_commit(carol, f"C={context}{{S={self.names[carol][1]}}}")
        self.assertTrue(carol.is_closed())
        self.assertIn("the stream has ended before it was acknowledged", self.gateway.said())

        dave = self.join(context)
        self.signal(dave, f'recmess/rm{{sl="{BOX}",app=app,dir=INT}}')
        self.act_before_the_commit(bob, f"C={context}{{S={self.names[dave][1]}}}")
        self.assert_reported(bob, 408)
        self.assertEqual((bob.send(None), len(self.identities())), (200, 3))

    def test_a_full_store_refuses_and_takes_messages_again_after_a_deletion(self) -> None:
        self.start("--set=limits.store=256KiB")
        peer = self.recorder()
        statuses = [peer.send(bytes(50000), Message_ID=f"large{number}") for number in range(8)]
        taken = statuses.count(200)
        self.assertIn(taken, range(3, 6))
        self.assertEqual(statuses, [200] * taken + [413] * (8 - taken))
        self.assertEqual(self.identities(), [f"large{number}" for number in range(taken)])
        self.assertIn("disk is full", self.gateway.said())
        self.assertNotIn("Error", self.mgc.call(f'C=-{{MF=ROOT{{SG{{delmess/dm{{sl="{BOX}"}}}}}}}}'))
        self.assertEqual(peer.send(bytes(50000), Message_ID="large7"), 200)
        self.assertEqual(self.identities(), ["large7"])

    def test_a_disk_that_refuses_writes_gives_no_false_200(self) -> None:
        self.need("prlimit")
        self.start()
        peer = self.recorder()
        self.assertEqual(peer.send(b"before", Message_ID="before"), 200)
        subprocess.run(["prlimit", f"--pid={self.gateway.process.pid}", "--fsize=100000"], check=True)
        # One fails in the database, and one while it is spooled.
        self.assertEqual(peer.send(bytes(120000)), 413)
        self.assertEqual(peer.send(bytes(3 * MIB)), 413)
        self.assertEqual(self.identities(), ["before"])

    def test_a_large_message_goes_in_and_out_in_bounded_memory(self) -> None:
        self.start()
        peer = self.recorder()
        count, block = 8 if SANITIZED else 128, random.Random(1).randbytes(MIB - 8)
        sent, played = hashlib.md5(), hashlib.md5()
        for number in range(count):
            sent.update(piece := number.to_bytes(8, "big") + block)
            self.assertEqual(200, peer.send(piece, "+" if number + 1 < count else "$", Message_ID="large",
                                            Byte_Range=f"{number * MIB + 1}-*/{count * MIB}"))
        listener = self.play()
        for _ in range(count * MIB):
            listener.answer(chunk := listener.read())
            played.update(chunk.body or b"")
            if chunk.flag != "+":
                break
        exported = subprocess.check_output([BIN / "h248-ctl", "--control", self.home / "control", "export", BOX,
                                            "large"], timeout=TIMEOUT)
        self.assertEqual({played.digest(), hashlib.md5(exported).digest()}, {sent.digest()})
        if not SANITIZED:
            self.assertLess(self.gateway.peak_memory(), 48 * MIB)

    def test_a_message_that_is_cut_off_or_too_large_leaves_nothing(self) -> None:
        self.start("--set=limits.stored-message=2MiB")
        peer = self.recorder()
        self.assertEqual(peer.send(bytes(2 * MIB + 1)), 413)
        self.assertEqual(peer.send(bytes(MIB), "+"), 200)
        peer.socket.close()
        self.assertEqual(self.recorder().send(b"whole", Message_ID="whole"), 200)
        self.assertEqual(self.identities(), ["whole"])
        self.gateway.stop()
        self.assertEqual([path.name for path in self.home.iterdir()], [self.store.name])


class Format(StoreCase):
    def assert_refused_untouched(self, *parts: str) -> None:
        before = self.store.read_bytes()
        done = run("h248-gateway", "--listen=udp:127.0.0.1:0", "--msrp=127.0.0.1:0", "--store", self.store)
        self.assert_exit(done, 2, str(self.store), *parts)
        self.assertEqual((self.store.read_bytes(), list(self.home.iterdir())), (before, [self.store]))

    def test_a_store_of_version_1_opens_whole(self) -> None:
        with closing(sqlite3.connect(self.store)) as database:
            database.executescript((SOURCE / "tests/programs/store-1.sql").read_text())
        self.start()
        self.assertEqual(self.ctl("stored").stdout,
                         "store:box\tfirst1\t5\t2026-01-02T03:04:05Z\ttext/plain\n"
                         "store:box\tlarge2\t65539\t2026-01-02T03:04:06Z\timage/png\n")
        listener = self.play()
        first = listener.chunks()[0]
        self.assertEqual((first.body, first.headers["Content-Disposition"]), (b"hello", "inline"))
        self.assertTrue(listener.receive() == bytes(65536) + b"end")

    def test_a_newer_version_is_refused(self) -> None:
        self.start()
        self.gateway.stop()
        with closing(sqlite3.connect(self.store)) as database:
            database.execute("PRAGMA user_version = 2")
        self.assert_refused_untouched("format version 2", "up to 1")

    def test_another_file_is_refused(self) -> None:
        with closing(sqlite3.connect(self.store)) as database:
            database.execute("CREATE TABLE accounts (name)")
        self.assert_refused_untouched("not a message store")
        self.store.write_text("some notes\n")
        self.assert_refused_untouched("not a message store")

    def test_without_a_file_the_store_is_temporary_and_says_so(self) -> None:
        os.environ["TMPDIR"] = str(self.home)
        self.addCleanup(os.environ.pop, "TMPDIR")
        self.gateway = self.start_gateway()
        self.mgc, self.names = Controller().to(self.gateway.port), {}
        self.assertEqual(self.recorder().send(b"brief"), 200)
        self.assertEqual(self.play().receive(), b"brief")
        self.assertIn("store is temporary", self.gateway.said())
        self.gateway.stop()
        self.assertEqual(list(self.home.iterdir()), [])

    def test_a_temporary_store_that_cannot_be_made_takes_nothing(self) -> None:
        os.environ["TMPDIR"] = str(self.home / "absent")
        self.addCleanup(os.environ.pop, "TMPDIR")
        self.gateway = self.start_gateway()
        self.mgc, self.names = Controller().to(self.gateway.port), {}
        peer = self.recorder()
        self.assertEqual((peer.send(b"small"), peer.send(bytes(100000))), (413, 413))
        self.assertRegex(self.gateway.said(), r"(?s)cannot make a folder in \S+absent.*cannot spool it in \S+absent")


class Names(StoreCase):
    def content(self) -> Path:
        content = self.home / "content"
        (content / "inner").mkdir(parents=True)
        for folder, text in [(content / "inner", "keep;"), (self.home, "discard;")]:
            (folder / "a b.txt").write_text(text)
        (content / "link.txt").symlink_to(self.home / "a b.txt")
        (content / "up").symlink_to(self.home)
        os.mkfifo(content / "pipe")
        return content

    def test_no_uri_reaches_outside_the_content(self) -> None:
        content = self.content()
        self.start("--content", content)
        peer = self.join()
        for path in ["/inner/a%20b.txt", "inner/a%20b.txt", f"//{content}/inner/a%20b.txt", "///./inner//a%20b.txt"]:
            self.signal(peer, f'mess/sm{{mi=$,mcr="file:{path}"}}')
            self.assertEqual(peer.receive(), b"keep;")
        for path in ["../a%20b.txt", "inner/../../a%20b.txt", "%2e%2e/a%20b.txt", "%2E%2E%2Fa%20b.txt",
                     "%252e%252e/a%20b.txt", "..\\a%20b.txt", "link.txt", "up/a%20b.txt", f"{self.home}/a%20b.txt",
                     f"{content}/../a%20b.txt", "inner/a%20b.txt%00.png", "pipe", "inner", "%zz", ""]:
            with self.subTest(path):
                self.assertIn("Error=514", self.modify(peer, f'SG{{mess/sm{{mi=$,mcr="file:///{path}"}}}}'))
                self.assertIn("Error=449", self.modify(peer, f'M{{O{{MO=SR,mf/imfr="sieve:///{path}"}}}}'))
        self.assertEqual(peer.send(None), 200)

    def test_without_content_no_file_is_read(self) -> None:
        content = self.content()
        self.start()
        self.assertIn("no --content", self.modify(self.join(), f'SG{{mess/sm{{mi=$,mcr="file://{content}/inner"}}}}'))

    def test_a_uri_that_cannot_be_played_has_its_cause(self) -> None:
        self.start("--content", self.content())
        peer = self.join()
        for uri, cause in [("data:text/plain", "no comma"), ("data:;base64,a", "not base64"),
                           ("data:;base64,YQ=x", "not base64"), ("data:,%2", "two hex digits"),
                           ("data:text,a", "no media type"), ("file://other.invalid/a", "on another host"),
                           ("box", "must be a URI")]:
            self.assertIn(cause, self.modify(peer, f'SG{{mess/sm{{mi=$,mcr="{uri}"}}}}'))
        self.assertIn("fetches nothing", self.modify(peer, 'M{O{mf/imfr="http://other.invalid/a"}}'))

    def test_a_recording_that_is_kept_active_keeps_the_location_that_was_chosen(self) -> None:
        self.start()
        peer = self.join()
        first, kept, new = (re.findall(r'sl="(store:\w+)"', self.modify(peer, f"SG{{recmess/rm{{sl=${more}}}}}"))[0]
                            for more in ("", ",KA", ""))
        self.assertEqual(first, kept)
        self.assertNotEqual(first, new)

    def test_a_location_is_only_a_key(self) -> None:
        self.start()
        locations = ["store:x'); DROP TABLE messages; --", "store:x' OR '1'='1", "store:%", "store:x", "store:X",
                     f"file://{self.home}/written"]
        for location in locations:
            self.assertEqual(self.recorder(location).send(location.encode(), Message_ID="same"), 200)
        filer = self.join()
        script = r"require %x22fileinto%x22; fileinto %x22store:\%x22; --%x22;"
        self.assertNotIn("Error", self.modify(filer, f'M{{O{{MO=SR,mf/omf="{script}"}}}}'))
        self.assertEqual(filer.send(b'store:"; --', Message_ID="same"), 200)
        self.mgc.call(f'C=-{{MF=ROOT{{SG{{delmess/dm{{sl="{locations.pop(1)}"}}}}}}}}')
        locations.append('store:"; --')
        self.assertEqual([line.split("\t")[0] for line in self.ctl("stored").stdout.splitlines()], locations)
        for location in locations:
            self.assertEqual(self.ctl("export", location, "same").stdout, location)
        self.assertFalse((self.home / "written").exists())
        self.assert_exit(self.ctl("export", "store:x", "other"), 1, "there is no message other at store:x")

    def test_the_header_of_the_class_can_be_configured(self) -> None:
        self.start("--set=msrp.class-header=X-Kind")
        peer = self.join()
        self.assertNotIn("Error", self.modify(peer, 'M{O{MO=SR,msi/class=["personal"]}}'))
        self.assertEqual(peer.send(b"a", X_Kind="advertisement"), 403)
        self.assertEqual(peer.send(b"a", X_Kind="personal", Message_Class="advertisement"), 200)


if __name__ == "__main__":
    main()
