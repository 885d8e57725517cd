"""Recording, filters, quotas and the mailbox through the controller, and what a crash of either program leaves."""

import re

from support.lab import End, LabCase, Session, cpim, direction
from support.msrp import Frame
from support.programs import main
from support.sip import Agent, Dialog, until
from support.text import Controller as ScriptedGateway

FILTER = b'require "fileinto";\r\nif header :is "Subject" "spam" { discard; }\r\n' \
         b'if header :is "Subject" "later" { fileinto "store:later"; }\r\n'


class MailboxCase(LabCase):
    def start(self, *settings: str, config: str | None = None, gateway: tuple[str, ...] = ()) -> None:
        super().start("waiting.gap=1ms", *settings, config=config, gateway=gateway)

    def subscribe(self, agent: Agent) -> Dialog:
        return agent.establish(agent.start("SUBSCRIBE", agent.uri, {"Event": "message-summary"}))

    def await_counts(self, subscription: Dialog, counts: str) -> str:
        """Returns all the summaries up to the one with those counts."""
        told = ""
        while True:
            summary = subscription.take("NOTIFY").body.decode()
            found = re.search(r"(?im)^multimedia-message: (.*)\r$", summary)
            told += summary
            if found and found[1] == counts:
                return told

    def confirm(self, session: Session, chunk: Frame) -> None:
        session.peer.write(None, method="REPORT", Message_ID=chunk.headers["Message-ID"],
                           Byte_Range=chunk.headers["Byte-Range"], Status="000 200 OK")

    def collect(self, agent: Agent, count: int) -> list[bytes | None]:
        """Takes and confirms that many messages of the mailbox."""
        session, bodies = self.call(agent, "mailbox"), []
        for _ in range(count):
            chunk = session.peer.chunks()[0]
            self.confirm(session, chunk)
            bodies.append(chunk.body)
        session.dialog.bye()
        return bodies

    def filtering(self, more: str = "") -> str:
        return f"[subscriber alice]\n[subscriber bob]\nfilter = {self.file(FILTER)}\n{more}"

    def send(self, session: Session, subject: str) -> bytes:
        message = cpim("text", f"Subject: {subject}")
        self.assertEqual(session.peer.send(message, Content_Type="message/cpim"), 200)
        return message


class Recording(MailboxCase):
    def test_what_is_recorded_is_counted_played_and_deleted_once_confirmed(self) -> None:
        for flags in (), ("--set=association.encoding=text",), ("--values=bare",):
            self.start(gateway=flags)
            bob = self.agent("bob")
            subscription = self.subscribe(bob)
            alice = self.call(self.agent("alice"), "bob", headers={"Priority": "urgent", "Subject": "Call"})
            first = cpim("one", "From: <sip:forged@localhost>", "To: <sip:bob@localhost>", "Subject: Own")
            self.assertEqual(alice.peer.send(first, Content_Type="message/cpim", Message_ID="same"), 200)
            self.assertRegex(self.await_counts(subscription, "1/0 (1/0)"), r"(?s)From: <sip:alice@.*Subject: Own")
            alice.dialog.bye()
            carol = self.call(self.agent("carol"), "bob", headers={"Subject": "Call"})
            self.assertEqual(carol.peer.send(b"two", Message_ID="same"), 200)
            carol.dialog.bye()
            self.assertRegex(self.await_counts(subscription, "2/0 (1/0)"), r"(?s)From: <sip:carol@.*Subject: Call")

            mailbox = self.call(bob, "mailbox")
            self.assertEqual(direction(mailbox.dialog.response), ["sendonly"])
            chunk = mailbox.peer.chunks()[0]
            self.assertEqual((chunk.body, chunk.headers["Content-Type"]), (first, "message/cpim"))
            self.confirm(mailbox, chunk)
            self.assertEqual(mailbox.peer.receive(), b"two")
            self.await_counts(subscription, "0/1 (0/0)")
            mailbox.dialog.bye()
            self.assertEqual(self.gateway_ctl("stored").count("store:mailbox/bob\t"), 1)
            self.assertEqual(self.collect(bob, 1), [b"two"])
            self.await_counts(subscription, "0/0 (0/0)")
            self.assertEqual(self.gateway_ctl("stored"), "")
            self.assert_nothing_left()

    def test_the_mailbox_waits_for_the_connection_and_plays_what_comes_meanwhile(self) -> None:
        self.start()
        alice, bob, end = self.call(self.agent("alice"), "bob"), self.agent("bob"), End()
        self.assertEqual(alice.peer.send(b"before"), 200)
        dialog = bob.establish(bob.invite("sip:mailbox@localhost", end.sdp()))
        until(lambda: "514" in self.gateway.said())
        mailbox = Session(dialog, end, end.connect(dialog.response))
        self.confirm(mailbox, mailbox.peer.chunks()[0])
        self.assertEqual((alice.peer.send(b"during"), mailbox.peer.receive()), (200, b"during"))
        self.assertEqual(self.call(self.agent("alice"), "mailbox").peer.send(None), 200)

    def test_a_late_confirmation_deletes_no_later_message_of_that_identity(self) -> None:
        self.start()
        subscription = self.subscribe(self.agent("bob"))
        self.assertEqual(self.call(self.agent("alice"), "bob").peer.send(b"old", Message_ID="same"), 200)
        self.await_counts(subscription, "1/0 (0/0)")
        slow = self.call(self.agent("bob"), "mailbox")
        chunk = slow.peer.chunks()[0]
        self.assertEqual(self.collect(self.agent("bob"), 1), [b"old"])
        self.await_counts(subscription, "0/0 (0/0)")
        self.assertEqual(self.call(self.agent("alice"), "bob").peer.send(b"new", Message_ID="same"), 200)
        self.await_counts(subscription, "1/0 (0/0)")
        self.confirm(slow, chunk)
        self.assertEqual(slow.peer.receive(), b"new")

    def test_what_cannot_be_played_stays_new(self) -> None:
        self.start()
        self.assertEqual(self.call(self.agent("alice"), "bob").peer.send(b"too long"), 200)
        self.await_counts(self.subscribe(self.agent("bob")), "1/0 (0/0)")
        on_hold = self.call(self.agent("bob"), "mailbox", "inactive")
        self.call(self.agent("bob"), "mailbox", "max-size:2")
        self.controller.await_log("is kept, since its delivery has the status 000 413")
        self.assertEqual(on_hold.peer.send(None), 200)
        self.await_counts(self.subscribe(self.agent("bob")), "1/0 (0/0)")

    def test_a_full_mailbox_takes_no_more_and_one_beyond_a_list_is_still_counted(self) -> None:
        self.start("waiting.gap=200ms")
        callers = [self.call(self.agent(name), "bob") for name in ("alice", "carol")]
        for caller, count in zip(callers, (1000, 510)):
            for _ in range(count):
                caller.peer.write(b"x")
            self.assertEqual({caller.peer.read().start[:3] for _ in range(count)}, {"200"})
        self.assertEqual(callers[0].peer.send(b"x"), 403)
        self.await_counts(self.subscribe(self.agent("bob")), "1510/0 (0/0)")
        dave = self.agent("dave")
        self.assertEqual(dave.final(dave.invite("sip:bob@localhost", End().sdp())).status, 486)

    def test_one_who_does_not_answer_is_away_too(self) -> None:
        self.start("chat.ring-time=1s")
        alice, bob = self.agent("alice"), self.registered("bob")
        for status in 480, 180:
            end = End()
            request = alice.invite(bob.uri, end.sdp("setup:passive"))
            invite = bob.take("INVITE", status)
            dialog = alice.establish(request)
            self.assertEqual(end.accept(dialog.response).send(b"%d" % status), 200)
            dialog.bye()
        bob.take("CANCEL")
        bob.respond(invite, 487)
        self.assertEqual(self.collect(bob, 2), [b"480", b"180"])
        self.assert_nothing_left()


class Services(MailboxCase):
    def test_a_filter_discards_and_files_and_what_it_files_is_in_the_mailbox(self) -> None:
        for flags in (), ("--set=association.encoding=text",):
            self.start(config=self.filtering(), gateway=flags)
            subscription = self.subscribe(self.agent("bob"))
            alice, bob = self.pair()
            self.assertEqual(bob.dialog.reinvite(bob.end.sdp("setup:passive")).status, 200)
            _, filed, passed = (self.send(alice, subject) for subject in ("spam", "later", "now"))
            self.assertEqual(bob.peer.receive(), passed)
            self.assertIn("From: <sip:alice@localhost>", self.await_counts(subscription, "1/0 (0/0)"))
            self.assertEqual(self.collect(bob.agent, 1), [filed])
            self.await_counts(subscription, "0/0 (0/0)")

    def test_the_largest_filters_fit_a_text_message_and_larger_ones_are_refused_at_the_start(self) -> None:
        fitting, larger = (self.file(b"#" + b'"' * 3000 + b"x" * size + b"\nkeep;\n") for size in (12568, 12569))
        config = f"[subscriber alice]\nfilter = {fitting}\noutgoing-filter = "
        self.start(config=f"{config}{fitting}", gateway=("--set=association.encoding=text",))
        self.call(self.agent("alice"), "conference1")
        with self.assertRaisesRegex(AssertionError, ":1: the filters of alice take 49153 octets"):
            self.start_controller(config=f"{config}{larger}")

    def test_a_quota_counts_what_the_subscriber_sends(self) -> None:
        self.start(config="[subscriber alice]\nquota-messages-sent = 2\n[subscriber bob]\n")
        alice, bob = self.pair()
        for text in b"1", b"2", b"3":
            self.assertEqual((bob.peer.send(text), alice.peer.receive()), (200, text))
        self.assertEqual([alice.peer.send(b"x") for _ in range(3)], [200, 200, 403])
        self.controller.await_log("sip:alice@localhost has reached the quota mrq")

    def test_a_filter_that_the_gateway_refuses_is_named(self) -> None:
        self.start(config=f"[subscriber alice]\noutgoing-filter = {self.file(b'keep')}\n")
        alice = self.agent("alice")
        response = alice.final(alice.invite("sip:conference1@localhost", End().sdp()))
        self.assertEqual((response.status, "error 700" in response["Warning"]), (500, True))


class Crashes(MailboxCase):
    def test_a_gateway_that_restarts_ends_all_sessions_and_keeps_the_counts(self) -> None:
        self.start()
        sessions = [*self.pair(), self.call(self.agent("carol"), "dave")]
        dave = self.agent("dave")
        self.assertEqual(sessions[2].peer.send(b"kept"), 200)
        self.kill_gateway()
        self.launch_gateway()
        for session in sessions:
            self.assertIn("the gateway is gone", session.dialog.take("BYE")["Reason"])
        subscription = self.subscribe(dave)
        self.await_counts(subscription, "1/0 (0/0)")
        self.assert_talks(*self.pair(sessions[0].agent, sessions[1].agent))
        self.kill_gateway()
        self.launch_gateway(f"--store={self.folder() / 'empty'}")
        self.await_counts(subscription, "0/0 (0/0)")

    def test_a_controller_that_restarts_finds_its_gateway_and_what_came_meanwhile(self) -> None:
        self.start(config=self.filtering("[subscriber carol]\n"))
        chatting, _ = self.pair()
        recording = self.call(self.agent("alice"), "carol")
        self.assertEqual(recording.peer.send(b"before"), 200)
        self.controller.kill()
        self.assertEqual(recording.peer.send(b"meanwhile"), 200)
        filed = self.send(chatting, "later")
        self.controller.restart()
        self.assertTrue(recording.peer.is_closed())
        self.assert_nothing_left(checked=False)
        bob, carol = self.agent("bob"), self.agent("carol")
        self.await_counts(self.subscribe(bob), "1/0 (0/0)")
        self.await_counts(self.subscribe(carol), "2/0 (0/0)")
        self.assertEqual((self.collect(self.agent("bob"), 1), self.collect(self.agent("carol"), 2)),
                         ([filed], [b"before", b"meanwhile"]))

    def test_a_filed_message_is_found_though_its_notify_is_lost(self) -> None:
        self.start(config=self.filtering())
        chatting, _ = self.pair()
        self.controller.kill()
        filed = self.send(chatting, "later")
        self.kill_gateway()
        self.controller.restart()
        self.launch_gateway()
        self.assertEqual(self.collect(self.agent("bob"), 1), [filed])

    def test_a_silent_gateway_is_given_up_and_a_leaving_one_gets_no_calls(self) -> None:
        self.start("gateway.heartbeat=100ms", "gateway.timeout=4s")
        session, bob = self.call(self.agent("alice"), "conference1"), self.agent("bob")
        self.gateway_ctl("service", "ROOT", "graceful")
        until(lambda: "taking no calls" in self.controller.status()["gateway"])
        self.assertEqual(bob.final(bob.invite("sip:conference1@localhost", End().sdp())).status, 503)
        session.agent.expect_nothing()
        self.kill_gateway()
        self.assertIn("it does not answer", session.dialog.take("BYE")["Reason"])
        self.controller.await_status(gateway="none", chats=0)

    def test_a_gateway_that_is_not_known_is_asked_to_register(self) -> None:
        self.start_controller()
        gateway = ScriptedGateway("mg").to(self.controller.h248_port)
        self.assertEqual(gateway.call("C=-{N=ROOT{OE=0{it/ito}}}"), "Context=-{Notify=ROOT}")
        self.assertIn(f"MgcIdToTry=[127.0.0.1]:{self.controller.h248_port}", gateway.request()[1])
        other = ScriptedGateway("mg")
        self.assertIn("Version=2", gateway.call(f'C=-{{SC=ROOT{{SV{{MT=HO,RE="903",V=2,AD={other.port}}}}}}}'))
        self.assertIn("W-Subtract=*", other.request()[1])
        third = ScriptedGateway("third").to(self.controller.h248_port)
        self.assertIn("Error=504", third.call("C=-{N=ROOT{OE=0{it/ito}}}"))


if __name__ == "__main__":
    main()
