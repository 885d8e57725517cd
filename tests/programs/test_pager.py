"""Immediate messages through the controller: passed on, refused, held and delivered."""

import socket
import sqlite3
import time
from contextlib import closing
from email.utils import formatdate, parsedate_to_datetime

from support import controller
from support.programs import main
from support.sip import Agent, Headers, Message, until, uri_of

BOB = "sip:bob@localhost"
CONFIG = """
[message]
types = text/plain image/*
size = 100
held = 3
[subscriber alice]
identity = sip:alice@localhost
[subscriber bob]
identity = sip:bob@localhost
block = sip:eve@localhost
[subscriber carol]
identity = sip:carol@localhost
password = secret
hold = no
[subscriber eve]
identity = sip:eve@localhost
identity = sip:evelyn@localhost
"""
KEPT = {"Resource-Priority": "ets.0, wps.1", "Subject": "Grüße", "Priority": "urgent", "Expires": "3600",
        "Content-Disposition": "render", "Content-Language": "de", "Content-Encoding": "identity",
        "Conversation-ID": "c1", "P-Asserted-Identity": "<sip:alice@localhost>"}
BODIES = (("application/octet-stream", bytes(range(256))), ("text/plain;charset=UTF-8", b"\r\n\r\n two\nlines \r\n"),
          ('multipart/mixed; boundary="b"', b"before\r\n--b\r\n\r\n\0\r\n--b--\r\nafter"), (None, b""),
          ("application/sdp", b"not SDP"), ("image/png", bytes(range(256)) * 100))


class Case(controller.Case):
    def begin(self, *arguments: object, config: str | None = None) -> None:
        self.start_controller(*arguments, config=config)
        self.alice = self.agent("alice")

    def post(self, text: str, headers: Headers | None = None, to: str = BOB) -> Message:
        return self.alice.start("MESSAGE", to, headers, text.encode(), "text/plain")

    def answer(self, request: Message, status: int) -> Message:
        response = self.alice.final(request)
        self.assertEqual(response.status, status, response)
        return response

    def hold(self, *texts: str) -> None:
        for text in texts:
            self.answer(self.post(text), 202)

    def deliver(self, agent: Agent, *texts: str, status: int = 200) -> None:
        self.assertEqual([agent.take("MESSAGE", status).body.decode() for _ in texts], list(texts))

    def await_held(self, count: int) -> None:
        until(lambda: len(self.controller.ctl("messages").splitlines()) == count, self.controller.said)


class Passing(Case):
    def test_content_and_headers_arrive_as_they_were_sent(self) -> None:
        self.begin()
        date = formatdate(usegmt=True)
        headers = {**KEPT, "Date": date, "From": r'"Alice \"A\"" <sip:alice@localhost>;tag=1',
                   "P-Charging-Vector": "icid-value=1", "Route": f"<sip:127.0.0.1:{self.controller.sip[1]};lr>"}
        for transport, is_away in (("udp", False), ("tcp", False), ("udp", True), ("tcp", True)):
            alice, bob = self.agent("alice", transport=transport), self.agent("bob", transport=transport)
            for content_type, body in BODIES:
                bob.register(0 if is_away else 60)
                sent = alice.start("MESSAGE", BOB, headers, body, content_type)
                if is_away:
                    self.assertEqual(alice.final(sent).status, 202)
                    bob.register()
                got = bob.take("MESSAGE")
                self.assertEqual((got.uri, got.get("Content-Type"), got.body), (bob.contact, content_type, body))
                self.assertEqual({name: got[name] for name in KEPT}, KEPT)
                self.assertEqual((got["Date"], got["Max-Forwards"], uri_of(got["To"])), (date, "69", BOB))
                self.assertEqual(got["From"].partition(";")[0], r'"Alice \"A\"" <sip:alice@localhost>')
                self.assertEqual(got.all("P-Charging-Vector") + got.all("Route") + got.all("Contact"), [])
                if is_away:
                    self.await_held(0)
                else:
                    self.assertEqual(alice.final(sent).status, 200)
            bob.register(0)

    def test_credentials_and_a_private_identity_stay_behind(self) -> None:
        self.begin(config=CONFIG)
        bob, carol = self.registered("bob"), self.agent("carol", "secret")
        headers = {"From": "<sip:anonymous@anonymous.invalid>;tag=1", "Privacy": "header;id",
                   "P-Asserted-Identity": f"<{carol.uri}>"}
        challenge = self.answer(self.post("x", headers), 401)["WWW-Authenticate"]
        sent = carol.make("MESSAGE", BOB, headers)
        carol.send(sent.change({"Authorization": carol.credentials(sent, challenge)}))
        self.assertNotIn("carol", repr(bob.take("MESSAGE")))
        self.assertEqual(carol.final(sent).status, 200)

    def test_the_recipients_answer_comes_back(self) -> None:
        self.begin()
        bob = self.registered("bob")
        for status, name, value, passed in ((415, "Accept", "text/html", 415), (486, "Retry-After", "9", 486),
                                            (302, "Contact", "<sip:b@127.0.0.1:9>", 302),
                                            (480, "Retry-After", "9", 480), (603, "Retry-After", "9", 603),
                                            (202, "Warning", '399 b "x"', 202), (503, "Warning", '399 b "x"', 500)):
            sent = self.post("hello")
            bob.respond(bob.receive("MESSAGE"), status, {name: value})
            self.assertEqual(self.answer(sent, passed)[name], value)
        self.assertEqual(self.controller.ctl("messages"), "")

    def test_it_is_forked_and_the_best_answer_counts(self) -> None:
        self.begin()
        phones = [self.registered("bob"), self.registered("bob", transport="tcp")]
        for statuses, best in (((486, 200), 200), ((500, 415), 415), ((404, 603), 603)):
            sent = self.post("hello")
            for phone, status in zip(phones, statuses):
                self.deliver(phone, "hello", status=status)
            self.answer(sent, best)
        sent = self.post("first come")
        self.deliver(phones[1], "first come")
        self.answer(sent, 200)
        self.deliver(phones[0], "first come")
        self.alice.expect_nothing()

    def test_one_at_a_time(self) -> None:
        self.begin()
        bob = self.registered("bob")
        sent = [self.post(text) for text in "abc"]
        first = bob.receive("MESSAGE")
        bob.expect_nothing()
        bob.respond(first, 603)
        self.deliver(bob, "b", "c")
        self.assertEqual([self.alice.final(each).status for each in sent], [603, 200, 200])

    def test_refusals(self) -> None:
        self.begin(config=CONFIG)
        bob = self.registered("bob")
        self.assertIn("101 octets", self.answer(self.post("x" * 101), 413)["Warning"])
        self.assertEqual(self.answer(self.post("x", {"Content-Type": "text/html"}), 415).members("Accept"),
                         ["text/plain", "image/*"])
        cases: list[tuple[Headers, int]] = [
            ({"Content-Type": None}, 400), ({"Expires": "-1"}, 400), ({"Max-Forwards": "0"}, 483),
            ({"From": "<sip:evelyn@localhost>;tag=1"}, 403), ({"P-Asserted-Identity": "<sip:eve@localhost>"}, 403),
            ({"From": "<sip:eve@localhost>;tag=1", "P-Asserted-Identity": "<sip:alice@localhost>"}, 403),
            ({"From": "<sip:carol@localhost>;tag=1"}, 401), ({"P-Asserted-Identity": "<sip:carol@localhost>"}, 401),
            ({"From": "<sip:carol@localhost>;tag=1", "P-Asserted-Identity": "<sip:alice@localhost>"}, 401),
            ({"P-Asserted-Identity": "<tel:+1555>, <sip:carol@localhost>"}, 401)]
        for headers, status in cases:
            self.answer(self.post("x", headers), status)
        self.answer(self.post("x", to="sip:nobody@localhost"), 404)
        self.assertIn("no holding service", self.answer(self.post("x", to="sip:carol@localhost"), 480)["Warning"])
        sent = self.post("y" * 100, {"From": "<sip:visitor@other.invalid>;tag=1", "Content-Type": "IMAGE/x"})
        self.deliver(bob, "y" * 100)
        self.answer(sent, 200)
        self.assertEqual(self.controller.ctl("messages"), "")

    def test_no_other_spelling_gets_round_a_block_or_a_password(self) -> None:
        self.begin(config="[subscriber carol]\npassword = secret\n[subscriber bob]\nidentity = tel:+15555550100\n"
                          "identity = tel:100;phone-context=a.test\nblock = tel:+15555550199\nblock = spam.test\n")
        for to, name, sender, status in [
            ("tel:+15555550100", "P-Asserted-Identity", "<sip:eve@else.test>, <tel:+15555550199>", 403),
            ("tel:+15555550100", "From", "<sip:+1-555-555-0199@else.test;user=phone>;tag=1", 403),
            ("tel:+15555550100", "From", "<sip:eve@spam.test.>;tag=1", 403),
            ("tel:+15555550100", "From", "<sip:carol@localhost.>;tag=1", 401),
            ("sip:+15555550100@localhost;user=phone", "Subject", "", 202),
            ("tel:100;phone-context=a.test", "Subject", "", 202),
            ("tel:100;phone-context=b.test", "Subject", "", 404),
        ]:
            self.answer(self.post("text", {name: sender or None}, to), status)

    def test_contacts_that_lead_back_make_no_loop(self) -> None:
        self.begin()
        one, alice = self.controller, self.alice
        other = self.start_controller()
        self.agent("bob").register(headers={"Contact": f"<sip:bob@127.0.0.1:{one.sip[1]}>"})
        alice.register(headers={"From": f"<{BOB}>;tag=1", "To": f"<{BOB}>",
                                "Contact": f"<sip:bob@127.0.0.1:{other.sip[1]}>"})
        self.answer(self.post("round"), 482)
        self.assertEqual(one.ctl("messages") + other.ctl("messages"), "")


class Holding(Case):
    def test_delivered_in_order_and_never_overtaken(self) -> None:
        self.begin()
        self.hold("1", "2", "3")
        bob = self.registered("bob")
        first = bob.receive("MESSAGE")
        self.assertAlmostEqual(parsedate_to_datetime(first["Date"]).timestamp(), time.time(), delta=60)
        self.hold("4")
        bob.register()
        bob.expect_nothing()
        bob.respond(first)
        self.deliver(bob, "2", "3", "4")
        self.await_held(0)
        sent = self.post("5")
        self.deliver(bob, "5")
        self.answer(sent, 200)

    def test_validity(self) -> None:
        self.begin()
        self.answer(self.post("stale", {"Expires": "60", "Date": formatdate(time.time() - 100, usegmt=True)}), 480)
        self.answer(self.post("none", {"Expires": "0"}), 480)
        self.answer(self.post("lasting", {"Expires": "9" * 30}), 202)
        self.answer(self.post("dated", {"Expires": "102", "Date": formatdate(time.time() - 100, usegmt=True)}), 202)
        self.answer(self.post("brief", {"Expires": "1"}), 202)
        self.answer(self.post("undated", {"Expires": "600", "Date": "yesterday"}), 202)
        self.await_held(2)
        self.assertEqual(self.controller.said().count("from sip:alice@localhost has expired undelivered"), 2)
        self.deliver(self.registered("bob"), "lasting", "undated")

    def test_held_when_no_contact_is_reached(self) -> None:
        self.begin()
        closed = self.enterContext(socket.socket())
        closed.bind(("127.0.0.1", 0))
        self.agent("bob").register(headers={"Contact": f"<sip:bob@127.0.0.1:{closed.getsockname()[1]};transport=tcp>"})
        self.hold("refused connection")
        proxied = self.registered("bob")
        self.deliver(proxied, "refused connection")
        self.await_held(0)
        sent = self.post("timed out further on")
        self.deliver(proxied, "timed out further on", status=408)
        self.answer(sent, 202)

    def test_a_silent_contact_counts_as_away(self) -> None:
        self.begin("--set=sip.t1=20ms", config=CONFIG)
        silent, _ = self.registered("bob"), self.registered("carol", "secret")
        sent = [self.post("1"), self.post("2"), self.post("x", to="sip:carol@localhost")]
        self.assertEqual([self.alice.final(each).status for each in sent], [202, 202, 480])
        self.deliver(self.registered("bob"), "1", "2")
        self.assertEqual(silent.receive("MESSAGE").body, b"1")

    def test_the_sender_is_answered_in_time_and_a_late_answer_still_counts(self) -> None:
        self.begin("--set=sip.t1=40ms")
        bob = self.registered("bob")
        self.hold("slow")
        self.deliver(bob, "slow")
        self.await_held(0)
        bob.register()
        bob.expect_nothing()

    def test_a_new_contact_need_not_wait_for_a_silent_one(self) -> None:
        self.begin()
        self.hold("1")
        self.registered("bob").receive("MESSAGE")
        self.assertEqual(self.registered("bob").receive("MESSAGE", timeout=10).body, b"1")

    def test_a_contact_that_reconnects_is_sent_what_it_has_not_answered(self) -> None:
        self.begin()
        self.hold("1")
        bob = self.registered("bob", transport="tcp")
        bob.receive("MESSAGE")
        bob.disconnect()
        bob.register()
        self.assertEqual(bob.receive("MESSAGE", timeout=10).body, b"1")

    def test_a_busy_recipient_is_tried_again(self) -> None:
        self.begin("--set=sip.t1=20ms")
        self.hold("1", "2")
        bob = self.registered("bob")
        self.deliver(bob, "1", status=486)
        self.deliver(bob, "1", "2")

    def test_a_fault_is_tried_again_but_holds_up_the_others_only_so_long(self) -> None:
        self.begin()
        self.hold("one", "two")
        bob = self.agent("bob")
        for _ in range(3):
            bob.register()
            self.deliver(bob, "one", status=500)
        self.deliver(bob, "two")

    def test_what_expires_on_its_way_goes_to_no_new_contact(self) -> None:
        self.begin()
        self.answer(self.post("brief", {"Expires": "2"}), 202)
        self.hold("lasting")
        self.registered("bob")
        self.controller.await_log("has expired undelivered")
        self.deliver(self.registered("bob"), "lasting")

    def test_a_shutdown_holds_what_is_under_way(self) -> None:
        self.begin()
        bob = self.registered("bob")
        request = self.post("one")
        bob.receive("MESSAGE")
        self.controller.process.terminate()
        self.answer(request, 202)

    def test_after_a_restart_a_named_contact_is_not_sought_at_its_old_port(self) -> None:
        self.begin()
        bob = self.agent("bob", transport="tcp")
        bob.register(headers={"Contact": f"<sip:bob@phone.invalid:{bob.port};transport=tcp>"})
        self.controller.restart()
        self.post("one")
        self.deliver(bob, "one")

    def test_a_refused_message_is_set_aside(self) -> None:
        self.begin(config=CONFIG)
        self.hold("odd", "unwanted", "fine")
        bob = self.registered("bob")
        for text, status in (("odd", 415), ("unwanted", 603), ("fine", 200)):
            self.deliver(bob, text, status=status)
        self.await_held(2)
        self.assertRegex(self.controller.ctl("messages", "bob"), r"^bob \S+ old .* refused 415\n.* refused 603\n$")
        self.assertIn("refused with 415", self.controller.said())
        bob.register()
        bob.register(0)
        bob.expect_nothing()
        other = self.registered("bob")
        self.deliver(other, "odd")
        other.register(0)
        self.hold("1", "2", "3")
        self.assertIn("the oldest message that it had refused is deleted", self.controller.said())
        self.assertIn("full", self.answer(self.post("4"), 480)["Warning"])
        other.register()
        self.deliver(other, "1", "2", "3")
        self.await_held(0)

    def test_a_full_disk_is_refused(self) -> None:
        self.start_controller(wrapper=("sh", "-c", 'trap "" XFSZ; ulimit -f 600; exec "$@"', "sh"))
        self.alice = self.agent("alice")
        texts = [str(i).ljust(20000) for i in range(40)]
        statuses = [self.alice.final(self.post(text)).status for text in texts]
        self.assertEqual(set(statuses), {202, 500})
        self.assertIn(str(self.controller.database), self.controller.said())
        self.controller.wrapper = ()
        self.controller.restart()
        self.deliver(self.registered("bob"), *(text for text, status in zip(texts, statuses) if status == 202))
        self.await_held(0)

    def test_nothing_is_accepted_or_repeated_while_the_database_cannot_be_written(self) -> None:
        self.begin()
        self.hold("1", "2")
        with closing(sqlite3.connect(self.controller.database, isolation_level=None)) as database:
            database.execute("BEGIN IMMEDIATE")
            self.answer(self.post("lost"), 500)
            bob = self.registered("bob")
            self.deliver(bob, "1")
            bob.register()
            bob.expect_nothing()
        bob.register()
        self.deliver(bob, "2")
        self.await_held(0)

    def test_a_repeat_that_follows_a_crash_is_not_held_again(self) -> None:
        self.begin(config=CONFIG)
        carol = self.agent("carol", "secret")
        sent = carol.start("MESSAGE", BOB, None, b"once", "text/plain")
        self.assertEqual(carol.final(sent).status, 202)
        self.controller.restart()
        carol.send(sent)
        self.assertEqual(carol.final(sent).status, 202)
        self.hold("next")
        self.deliver(self.registered("bob"), "once", "next")
        self.await_held(0)
        self.controller.restart()
        carol.send(sent)
        self.assertEqual(carol.final(sent).status, 202)
        self.assertEqual(self.controller.ctl("messages"), "")

    def test_sigkill_in_a_stream(self) -> None:
        self.begin()
        accepted: list[int] = []
        for start in (0, 100, 200):
            sent = {number: self.post(str(number)) for number in range(start, start + 100)}
            self.answer(sent[start + 10], 202)
            self.controller.restart()
            self.alice.request("OPTIONS", BOB)
            answered = {each.transaction for each in self.alice.seen.values() if each.status == 202}
            accepted += [number for number, request in sent.items() if request.transaction in answered]
        self.assertGreaterEqual(len(accepted), 33)
        self.hold("999")
        bob = self.registered("bob")
        got = [int(bob.take("MESSAGE").body) for _ in range(20)]
        # Delivery resumes unasked, with the message that had no answer yet.
        unanswered = int(bob.receive("MESSAGE").body)
        self.controller.restart()
        while got[-1] != 999:
            got.append(int(bob.take("MESSAGE").body))
        self.assertEqual((got, got[20]), (sorted(set(got)), unanswered))
        self.assertEqual(set(accepted) - set(got), set())


if __name__ == "__main__":
    main()
