"""The gateway's MSRP side."""

from support import h248
from support.chat import ChatCase, remote
from support.h248 import MODIFY, SEND_RECEIVE, SUBTRACT, media, stream
from support.msrp import Peer, frame
from support.programs import main


def cpim(sender: str, addressee: str) -> bytes:
    return (f"From: <sip:{sender}@example.com>\r\nTo: <sip:{addressee}@example.com>\r\n\r\n"
            "Content-Type: text/plain\r\n\r\nhello").encode()


class Switch(ChatCase):
    def setUp(self) -> None:
        self.start()

    def test_a_message_is_relayed_with_the_paths_of_the_other_leg(self) -> None:
        path = "msrp://127.0.0.1:9/relay;tcp msrp://127.0.0.1:9/bob;tcp"
        alice, bob = self.join(), self.join(far=remote(f"a=path:{path}"))
        body = b"\0\r\n-------tr1$\r\n\xff"
        self.assertEqual(alice.send(body, Message_ID="first", Content_Disposition="inline",
                                    Content_Type="text/x; a=b"), 200)
        [chunk] = bob.chunks()
        self.assertNotEqual(chunk.headers.pop("Message-ID"), "first")
        self.assertEqual((chunk.body, list(chunk.headers.items())), (body, [
            ("To-Path", path), ("From-Path", bob.gateway_path), ("Byte-Range", "1-17/17"),
            ("Content-Disposition", "inline"), ("Content-Type", "text/x; a=b")]))
        self.assert_quiet(alice, bob)

    def test_a_bodiless_send_is_not_relayed_but_an_empty_one_is(self) -> None:
        alice, bob = self.join(), self.join()
        self.assert_quiet(alice, bob)
        alice.send(b"", Byte_Range="1-0/0")
        self.assertEqual(bob.read().body, b"")

    def test_only_the_same_stream_of_the_same_context_hears(self) -> None:
        alice, bob, carol, other_stream = self.join(), self.join(), self.join(), self.join(number=2)
        self.context = h248.CHOOSE_CONTEXT
        other_context = self.join()
        alice.send(b"hello")
        self.assertEqual((bob.receive(), carol.receive()), (b"hello", b"hello"))
        self.assert_quiet(alice, other_stream, other_context)

    def test_modes(self) -> None:
        alice, deaf, mute = self.join(), self.join(mode=h248.RECEIVE_ONLY), self.join(mode=h248.SEND_ONLY)
        unset = self.join(mode=None)
        self.assertEqual((mute.send(b"x"), unset.send(b"x"), alice.send(b"hello")), (403, 403, 200))
        self.assertEqual(mute.receive(), b"hello")
        self.assert_quiet(deaf, unset)
        self.mgc.change(MODIFY, self.terminations[unset], media(stream(1, SEND_RECEIVE)))
        deaf.send(b"now")
        self.assertEqual(unset.receive(), b"now")

    def test_two_senders_with_one_message_id_are_not_mixed(self) -> None:
        alice, bob, carol = self.join(), self.join(mode=h248.RECEIVE_ONLY), self.join()
        alice.send(b"a", "+", Message_ID="same", Byte_Range="1-1/2")
        bob.send(b"b", "+", Message_ID="same", Byte_Range="1-1/2")
        alice.send(b"A", Message_ID="same", Byte_Range="2-2/2")
        bob.send(b"B", Message_ID="same", Byte_Range="2-2/2")
        self.assertEqual((carol.receive(), carol.receive()), (b"aA", b"bB"))

    def test_an_unfinished_message_is_aborted(self) -> None:
        alice, bob = self.join(), self.join()
        alice.send(bytes(3000), "+", Message_ID="aborted")
        self.assertEqual(bob.read().flag, "+")
        alice.send(b"x", "#", Message_ID="aborted", Byte_Range="3001-*/*")
        self.assertEqual(bob.read().flag, "#")
        alice.send(bytes(3000), "+")
        self.assertEqual(bob.read().flag, "+")
        alice.socket.close()
        self.assertEqual(bob.read().flag, "#")

    def test_a_total_that_shrinks_is_not_passed_on(self) -> None:
        alice, bob = self.join(), self.join()
        alice.send(bytes(5000), "+", Message_ID="shrinks", Byte_Range="1-*/*")
        first = bob.read()
        status = alice.send(b"x", "#", Message_ID="shrinks", Byte_Range="1-1/1")
        self.assertEqual([chunk.headers["Byte-Range"] for chunk in [first, *bob.chunks()]],
                         ["1-*/*", "5000-*/*"])
        self.assertEqual(status, 400)

    def test_a_message_waits_for_a_leg_to_connect(self) -> None:
        alice, late = self.join(), self.add()
        alice.send(b"one")
        alice.send(b"two")
        bob = Peer(late.path())
        self.assertEqual((bob.send(None), bob.receive(), bob.receive()), (200, b"one", b"two"))

    def test_refusals(self) -> None:
        alice = self.join("a=accept-types:text/* message/cpim", "a=max-size:64",
                          "a=accept-wrapped-types:image/png")
        bob = self.join()
        wrapper = b"To: <sip:b>\r\n\r\nContent-Type: %s\r\n\r\nx"
        self.assertEqual([
            alice.send(b"x", Content_Type="image/png"),
            alice.send(wrapper % b"image/gif", Content_Type="message/cpim"),
            alice.send(bytes(65)), alice.send(b"x", "+", Byte_Range="1-1/65"),
            alice.send(b"x", Byte_Range="0-1/1"), alice.send(b"xx", Byte_Range="1-*/1"),
            alice.send(None, method="NICKNAME"),
            Peer(alice.gateway_path).send(b"x"),
            Peer(alice.gateway_path.replace(";tcp", "x;tcp")).send(b"x"),
            Peer(alice.gateway_path.replace(";tcp", ";ws")).send(b"x"),
            alice.send(b"x", Byte_Range="0-*/*"),
        ], [415, 415, 413, 413, 400, 400, 501, 506, 481, 481, 400])
        self.assertEqual(alice.send(wrapper % b"image/png", Content_Type="message/cpim"), 200)
        self.assertEqual(bob.receive(), wrapper % b"image/png")
        self.assertEqual((alice.send(bytes(64)), bob.receive()), (200, bytes(64)))

    def test_failure_report_decides_what_is_answered(self) -> None:
        alice = self.join("a=accept-types:text/plain")
        alice.write(b"x", Failure_Report="no", Content_Type="a/b")
        alice.write(b"x", Failure_Report="partial")
        alice.write(None, method="REPORT", Status="000 200")
        self.assertEqual(alice.send(b"x", Failure_Report="partial", Content_Type="a/b"), 415)

    def test_a_later_failure_comes_back_as_a_report(self) -> None:
        alice, bob = self.join(), self.join(far=remote("a=accept-types:text/plain"))
        alice.send(b"hello", Message_ID="refused")
        bob.chunks(403)
        self.assert_report(alice, "refused", 403, "1-5/5")
        alice.send(b"x", Message_ID="unwanted", Content_Type="a/b")
        self.assert_report(alice, "unwanted", 415)
        alice.send(b"x", Message_ID="lost")
        bob.read()
        bob.socket.close()
        self.assert_report(alice, "lost", 408)

    def test_only_the_recipient_can_refuse_a_message(self) -> None:
        alice, bob = self.join(), self.join()
        alice.send(b"hello")
        alice.answer(bob.read(), 403)
        self.assert_quiet(alice)

    def test_a_new_remote_path_frees_the_session(self) -> None:
        old = self.join(far=remote("a=path:msrp://127.0.0.1:9/old;tcp"))
        self.mgc.change(MODIFY, self.terminations[old],
                        media(stream(1, remote=remote("a=path:msrp://127.0.0.1:9/new;tcp"))))
        self.assertEqual(Peer(old.gateway_path).send(None), 200)
        self.assertTrue(old.is_closed())

    def test_a_status_of_zero_is_no_success(self) -> None:
        alice, bob = self.join(), self.join()
        alice.send(b"hello", Message_ID="asked", Success_Report="yes")
        bob.socket.sendall(frame(f"{bob.read().transaction} 000", bob.gateway_path, bob.own_path))
        self.assert_report(alice, "asked", 400)

    def test_success_is_reported_once_every_recipient_has(self) -> None:
        alice, bob, carol = self.join(), self.join(), self.join()
        alice.send(b"hello", Message_ID="asked", Success_Report="yes")
        for peer in (bob, carol):
            [chunk] = peer.chunks()
            self.assert_quiet(peer, alice)
            peer.write(None, method="REPORT", Message_ID=chunk.headers["Message-ID"],
                       Byte_Range="1-5/5", Status="000 200 OK")
        self.assert_report(alice, "asked", 200, "1-5/5")

    def test_subtract_closes_a_connection_unless_it_is_shared(self) -> None:
        peer, second = self.join(), self.add()
        first_path, peer.gateway_path = peer.gateway_path, second.path()
        self.assertEqual(peer.send(None), 200)
        self.mgc.change(SUBTRACT, second)
        self.assertEqual(peer.send(None), 481)
        peer.gateway_path = first_path
        self.assertEqual(peer.send(None), 200)
        self.mgc.change(SUBTRACT, self.terminations[peer])
        self.assertTrue(peer.is_closed())

    def test_a_stream_may_end_in_the_middle_of_a_frame(self) -> None:
        alice, bob = self.join(), self.join()
        alice.socket.sendall(frame("abcd SEND", alice.gateway_path, alice.own_path,
                                   {"Message-ID": "m123", "Content-Type": "a/b"}, bytes(10000))[:-900])
        self.assertEqual(bob.read().flag, "+")
        self.mgc.change(SUBTRACT, self.terminations[alice])
        self.assertEqual(bob.chunks()[-1].flag, "#")

    def test_a_message_may_be_whole_before_its_frame_is(self) -> None:
        alice, bob = self.join(), self.join()
        alice.send(b"world", Message_ID="m123", Byte_Range="6-10/10")
        alice.socket.sendall(frame("abcd SEND", alice.gateway_path, alice.own_path, {
            "Message-ID": "m123", "Byte-Range": "1-5/10", "Content-Type": "a/b"}, b"hello", "+")[:-4])
        self.assertEqual(bob.receive(), b"helloworld")
        # A leak shows when a sanitized gateway stops.
        self.mgc.change(SUBTRACT, self.terminations[alice])

    def test_garbage_closes_only_its_own_connection(self) -> None:
        alice, bob = self.join(), self.join()
        for garbage in (b"GET / HTTP/1.1\r\n\r\n", b"MSRP abcd SEND\r\n-------abcd$\r\n",
                        b"MSRP abcd SEND\r\nX: " + b"x" * 20000):
            vandal = Peer(alice.gateway_path)
            vandal.socket.sendall(garbage)
            self.assertTrue(vandal.is_closed())
        alice.send(b"unharmed")
        self.assertEqual(bob.receive(), b"unharmed")

    def test_an_empty_last_chunk_ends_the_message_where_it_has_got_to(self) -> None:
        alice, bob = self.join(), self.join()
        for size in (5, 5000):
            alice.send(bytes(size), "+", Message_ID=f"size{size}", Byte_Range="1-*/*")
            self.assertEqual(alice.send(b"", Message_ID=f"size{size}", Byte_Range="1-0/*"), 200)
            self.assertEqual(bob.receive(), bytes(size))
        alice.send(b"hello", "+", Message_ID="overtaken", Byte_Range="1-5/*")
        alice.send(b"", Message_ID="overtaken", Byte_Range="1-0/10")
        alice.send(b"world", "+", Message_ID="overtaken", Byte_Range="6-10/*")
        self.assertEqual(bob.receive(), b"helloworld")

    def test_an_end_inside_what_has_been_passed_on_aborts_the_message(self) -> None:
        alice, bob = self.join(), self.join()
        alice.send(bytes(5000), "+", Message_ID="shortened", Byte_Range="1-*/*")
        self.assertEqual(alice.send(b"x", Message_ID="shortened", Byte_Range="9-9/*"), 400)
        self.assertEqual(bob.chunks()[-1].flag, "#")

    def test_max_size_holds_without_a_declared_total(self) -> None:
        alice, bob = self.join("a=max-size:9000"), self.join(far=remote("a=max-size:4000"))
        alice.send(bytes(3000), "+", Message_ID="endless", Byte_Range="1-*/*")
        alice.send(bytes(3000), "+", Message_ID="endless", Byte_Range="3001-*/*")
        self.assertEqual([(len(chunk.body or b""), chunk.flag) for chunk in bob.chunks()], [(2999, "+"), (0, "#")])
        self.assert_report(alice, "endless", 413)
        self.assertEqual(alice.send(b"x", "+", Byte_Range="9000-*/*"), 200)
        self.assertEqual(alice.send(b"x", "+", Byte_Range="9001-*/*"), 413)

    def test_what_waits_is_held_against_a_later_remote(self) -> None:
        alice, late = self.join(), self.add()
        alice.send(b"x", Message_ID="type", Content_Type="a/b")
        alice.send(b"\r\nContent-Type: a/b\r\n\r\nx", Message_ID="wrapped", Content_Type="message/cpim")
        alice.send(bytes(101), Message_ID="size")
        alice.send(bytes(100))
        self.give_remote(late, "a=accept-types:text/plain message/cpim", "a=max-size:100")
        bob = Peer(late.path())
        self.assertEqual((bob.send(None), bob.receive()), (200, bytes(100)))
        for name, status in [("type", 415), ("wrapped", 415), ("size", 413)]:
            self.assert_report(alice, name, status)

    def test_a_wrapper_alone_takes_anything_in_local_and_nothing_in_remote(self) -> None:
        alice, bob = self.join("a=accept-types:message/cpim"), self.join(far=remote("a=accept-types:message/cpim"))
        self.assertEqual(alice.send(cpim("alice", "bob"), Message_ID="unlisted", Content_Type="message/cpim"), 200)
        self.assert_quiet(bob)
        self.assert_report(alice, "unlisted", 415)

    def test_a_short_message_overtakes_a_long_one(self) -> None:
        alice, late = self.join(), self.add()
        alice.send(bytes(200000))
        alice.send(b"a line")
        bob = Peer(late.path())
        bob.send(None)
        self.assertEqual(bob.chunks()[-1].body, b"a line")


class Fates(ChatCase):
    def setUp(self) -> None:
        self.start()

    def test_a_recipient_that_leaves_without_confirming(self) -> None:
        alice, bob = self.join(), self.join()
        alice.send(b"hello", Message_ID="asked", Success_Report="yes")
        bob.receive()
        bob.socket.close()
        self.assert_report(alice, "asked", 408, "1-5/5")
        self.assert_quiet(alice)

    def test_nothing_waits_for_a_leg_that_has_lost_its_connection(self) -> None:
        alice, bob = self.join(), self.join()
        bob.socket.sendall(b"garbage\r\n")
        self.assertTrue(bob.is_closed())
        alice.send(b"x", Message_ID="late")
        self.assert_report(alice, "late", 408)

    def test_a_failed_session_needs_new_sdp(self) -> None:
        path = "msrp://127.0.0.1:9/bob;tcp"
        alice, bob = self.join(), self.join(far=remote(f"a=path:{path}"))
        bob.socket.sendall(b"garbage\r\n")
        self.assertTrue(bob.is_closed())
        again = Peer(bob.gateway_path, path)
        self.mgc.change(MODIFY, self.terminations[bob], media(stream(1, SEND_RECEIVE)))
        self.assertEqual(again.send(b"too soon"), 481)
        self.give_remote(self.terminations[bob], f"a=path:{path}")
        self.assertEqual(alice.send(b"back"), 200)
        self.assertEqual((again.send(None), again.receive()), (200, b"back"))

    def test_a_report_of_a_loss_fails_the_session_and_one_of_a_refusal_does_not(self) -> None:
        alice, bob = self.join(), self.join()
        for status in (403, 413, 415, 408):
            alice.send(b"hello", Message_ID=f"gets{status}")
            [chunk] = bob.chunks()
            bob.write(None, method="REPORT", Message_ID=chunk.headers["Message-ID"], Byte_Range="1-5/5",
                      Status=f"000 {status}")
            self.assert_report(alice, f"gets{status}", status)
        self.assertTrue(bob.is_closed())

    def test_a_message_that_nobody_hears_is_no_success_and_may_come_again(self) -> None:
        alice = self.join()
        alice.send(b"one", Message_ID="plain")
        alice.send(b"two", Message_ID="asked", Success_Report="yes")
        self.assert_report(alice, "asked", 408)
        bob = self.join()
        alice.send(b"one", Message_ID="plain")
        alice.send(b"two", Message_ID="asked")
        self.assertEqual((bob.receive(), bob.receive()), (b"one", b"two"))

    def test_a_message_that_has_failed_may_come_again(self) -> None:
        alice, bob = self.join(), self.join()
        alice.send(b"hello", Message_ID="retried")
        bob.chunks(403)
        self.assert_report(alice, "retried", 403)
        alice.send(b"hello", Message_ID="retried")
        alice.send(b"next")
        self.assertEqual(bob.receive(), b"hello")

    def test_a_duplicate_succeeds_only_with_its_original(self) -> None:
        alice, bob = self.join(), self.join()
        for _ in range(2):
            alice.send(b"hello", Message_ID="twice", Success_Report="yes")
        [chunk] = bob.chunks()
        self.assert_quiet(bob, alice)
        self.confirm(bob, chunk)
        self.assert_report(alice, "twice", 200, "1-5/5")
        alice.send(b"hello", Message_ID="twice", Success_Report="yes")
        self.assert_report(alice, "twice", 200, "1-5/5")
        self.assert_quiet(alice, bob)

    def test_a_duplicate_gets_the_reports_that_its_original_did_not_ask_for(self) -> None:
        alice, bob = self.join(), self.join()
        for status in (200, 403):
            alice.write(b"hello", Message_ID=f"gets{status}", Failure_Report="no")
            alice.send(b"hello", Message_ID=f"gets{status}", Success_Report="yes")
            self.assert_quiet(alice)
            bob.chunks(status)
            self.assert_report(alice, f"gets{status}", status)

    def test_a_report_does_not_go_to_the_peer_of_a_new_path(self) -> None:
        old, bob = self.join(far=remote("a=path:msrp://127.0.0.1:9/old;tcp")), self.join()
        old.send(b"hello")
        self.give_remote(self.terminations[old], "a=path:msrp://127.0.0.1:9/new;tcp")
        new = Peer(old.gateway_path)
        self.assert_quiet(new)
        bob.chunks(403)
        self.assert_quiet(bob, new)

    def test_without_a_remote_a_report_goes_only_to_the_same_uri(self) -> None:
        alice, bob = self.join(), self.join()
        termination = self.terminations[alice]
        for own_path in (alice.own_path, None):
            alice.send(b"hello", Message_ID="mine")
            alice.socket.sendall(b"garbage\r\n")
            self.assertTrue(alice.is_closed())
            self.give_remote(termination)
            alice = Peer(alice.gateway_path, own_path)
            self.assert_quiet(alice)
            bob.chunks(403)
            if own_path:
                self.assert_report(alice, "mine", 403)
            self.assert_quiet(bob, alice)


class Rooms(ChatCase):
    def setUp(self) -> None:
        self.start()
        self.alice, self.bob = self.join(), self.join(far=remote("a=path:msrp://127.0.0.1:9/old;tcp"))

    def say(self, peer: Peer, sender: str, addressee: str, *audience: Peer) -> int:
        status = peer.send(cpim(sender, addressee), Content_Type="message/cpim")
        for listener in audience:
            self.assertEqual(listener.receive(), cpim(sender, addressee))
        self.assert_quiet(*audience)
        return status

    def test_a_private_message_to_someone_who_has_left(self) -> None:
        carol = self.join()
        self.say(self.bob, "bob", "room", self.alice, carol)
        self.mgc.change(SUBTRACT, self.terminations[self.bob])
        self.assertEqual(self.say(self.alice, "alice", "bob"), 404)
        self.assert_quiet(carol)
        again = self.join()
        self.say(again, "bob", "room", self.alice, carol)
        self.say(self.alice, "alice", "bob", again)
        self.assert_quiet(carol)

    def test_a_name_that_the_controller_gave_cannot_be_inherited(self) -> None:
        carol = self.join(far=remote("u=sip:carol@example.com"))
        self.say(self.bob, "carol", "room", self.alice, carol)
        self.mgc.change(SUBTRACT, self.terminations[carol])
        self.assertEqual(self.say(self.alice, "alice", "carol"), 404)
        again = self.join(far=remote("u=sip:carol@example.com"))
        self.say(self.alice, "alice", "carol", again)
        self.assert_quiet(self.bob)

    def replace_bob(self) -> Peer:
        self.give_remote(self.terminations[self.bob], "a=path:msrp://127.0.0.1:9/new;tcp")
        new = Peer(self.bob.gateway_path)
        self.assert_quiet(new)
        return new

    def test_a_new_peer_does_not_get_what_is_private_to_the_old(self) -> None:
        carol = self.join()
        self.say(self.bob, "bob", "room", self.alice, carol)
        new = self.replace_bob()
        self.assertEqual(self.say(self.alice, "alice", "bob"), 404)
        self.assert_quiet(new, carol)

    def test_between_two_parties_the_addressee_does_not_matter(self) -> None:
        self.say(self.bob, "bob", "alice", self.alice)
        self.say(self.alice, "alice", "bob", self.replace_bob())

    def test_a_leg_that_the_controller_has_named_claims_no_other_name(self) -> None:
        carol = self.join(far=remote("u=sip:carol@example.com"))
        self.say(self.bob, "bob", "room", self.alice, carol)
        self.say(carol, "bob", "room", self.alice, self.bob)
        self.say(self.alice, "alice", "bob", self.bob)
        self.assert_quiet(carol)


if __name__ == "__main__":
    main()
