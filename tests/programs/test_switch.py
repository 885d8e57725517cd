"""The gateway's MSRP side."""

from support import h248
from support.chat import ChatCase, remote
from support.h248 import MODIFY, SEND_RECEIVE, SUBTRACT, media, stream
from support.msrp import Peer, frame
from support.programs import main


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
        cpim = b"To: <sip:b>\r\n\r\nContent-Type: %s\r\n\r\nx"
        self.assertEqual([
            alice.send(b"x", Content_Type="image/png"),
            alice.send(cpim % b"image/gif", Content_Type="message/cpim"),
            alice.send(bytes(65)), alice.send(b"x", "+", Byte_Range="1-1/65"),
            alice.send(b"x", Byte_Range="0-1/1"), alice.send(b"xx", Byte_Range="1-*/1"),
            alice.send(None, method="NICKNAME"),
            Peer(alice.gateway_path).send(b"x"),
            Peer(alice.gateway_path.replace(";tcp", "x;tcp")).send(b"x"),
            Peer(alice.gateway_path.replace(";tcp", ";ws")).send(b"x"),
            alice.send(b"x", Byte_Range="0-*/*"),
        ], [415, 415, 413, 413, 400, 400, 501, 506, 481, 481, 400])
        self.assertEqual(alice.send(cpim % b"image/png", Content_Type="message/cpim"), 200)
        self.assertEqual(bob.receive(), cpim % b"image/png")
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


if __name__ == "__main__":
    main()
