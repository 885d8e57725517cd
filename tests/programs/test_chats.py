"""Chats and rooms through the controller, with SIP and MSRP peers that share no code with it."""

import re
import select
import socket

from support import msrp, tls
from support.lab import End, LabCase, Session, attribute, cpim, direction
from support.programs import main
from support.sip import parameter, until
from support.text import Controller as ScriptedGateway


def reply(gateway: ScriptedGateway, result: str) -> str:
    """To its next request, which it returns."""
    number, request = gateway.request()
    gateway.send(f"P={number}{{{result}}}")
    return request


def added(context: int, termination: str) -> str:
    return f"C={context}{{A={termination}{{M{{L{{\n{End().sdp().decode()}}}}}}}}}"


def register_scripted(case: LabCase) -> ScriptedGateway:
    controller = case.start_controller("--set=gateway.heartbeat=0s", "--set=chat.mend-time=0s")
    gateway = ScriptedGateway("mg").to(controller.h248_port)
    gateway.call('C=-{SC=ROOT{SV{MT=RS,RE="901"}}}')
    reply(gateway, "C=*{S=*}")
    return gateway


class Setting(LabCase):
    def test_each_is_told_the_gateways_path_and_what_the_other_takes(self) -> None:
        self.start("chat.types=text/* image/png message/cpim", "chat.size=4000")
        alice, bob, near, far = self.agent("alice"), self.registered("bob", transport="tcp"), End(), End()
        offer = near.sdp("max-size:9000", "accept-wrapped-types:*", types="text/plain;charset=utf-8 image/* video/mp4")
        offer = offer.replace(b"m=message", b"m=audio 4000 RTP/AVP 0 8\r\na=inactive\r\nm=message")
        request = alice.invite(bob.uri, offer, {"Subject": "Lunch", "Resource-Priority": "wps.1"})
        invite = bob.receive("INVITE")
        self.assertEqual([attribute(invite, name) for name in ("accept-types", "accept-wrapped-types", "max-size")],
                         ["text/plain image/png", "text/* image/png message/cpim", "4000"])
        self.assertEqual((invite["Subject"], invite["Resource-Priority"], invite["Max-Forwards"], direction(invite)),
                         ("Lunch", "wps.1", "69", ["sendrecv"]))
        self.assertIn(f"<{alice.uri}>", invite["From"])
        bob.respond(invite, 180)
        self.assertEqual(alice.response(request).status, 180)
        called = Session(bob.accept(invite, far.sdp("max-size:20", types="text/html application/pdf")), far,
                         far.accept(invite))
        dialog = alice.establish(request)
        answer = dialog.response
        self.assertEqual([attribute(answer, name) for name in ("accept-types", "max-size", "setup")],
                         ["text/html", "20", "passive"])
        self.assertRegex(answer.body.decode(), rf"m=audio 0 RTP/AVP 0\r\nm=message {self.gateway.msrp_port} TCP/MSRP")
        self.assertEqual(len({attribute(answer, "path"), attribute(invite, "path"), near.path, far.path}), 4)

        peer = near.connect(answer)
        self.assertEqual([peer.send(b"plain"), peer.send(b"x" * 21, Content_Type="text/html"),
                          peer.send(b"<p>", Content_Type="text/html")], [415, 413, 200])
        self.assertEqual((called.peer.receive(), called.peer.send(b"back"), peer.receive()), (b"<p>", 200, b"back"))
        called.dialog.bye()
        dialog.take("BYE")
        self.assertTrue(peer.is_closed() and called.peer.is_closed())
        self.assert_nothing_left()

    def test_setup_turns_both_connections_round(self) -> None:
        self.start()
        alice, bob, near, far = self.agent("alice"), self.registered("bob"), End(), End()
        request = alice.invite(bob.uri, near.sdp("setup:passive"))
        invite = bob.receive("INVITE")
        called = Session(bob.accept(invite, far.sdp("setup:active")), far, far.connect(invite))
        dialog = alice.establish(request, ack=False)
        self.assertEqual((attribute(invite, "setup"), attribute(dialog.response, "setup")), ("actpass", "active"))
        until(lambda: dialog.response.repeats > 0, "a repeat of the 200")
        self.assertEqual(select.select([near.listener], [], [], 0)[0], [])
        dialog.ack(dialog.response)
        self.assert_talks(Session(dialog, near, near.accept(dialog.response)), called)

    def test_any_encoding_version_dialect_and_transport_will_do(self) -> None:
        for flags in (("--set=association.encoding=text",), ("--set=gateway.version=1", "--values=bare")):
            self.start(gateway=flags)
            self.assert_talks(*self.pair())
        self.start_controller("--listen=tcp:127.0.0.1:0")
        self.gateway.stop()
        self.controller.h248_address = re.findall(r"h248=(tcp:\S+)", self.controller.ready)[0]
        self.launch_gateway()
        alice, bob = self.pair()
        self.assert_talks(alice, bob)
        self.kill_gateway()
        self.assertIn("its connection has ended", alice.dialog.take("BYE")["Reason"])

    def test_tls_goes_to_both_legs_with_their_fingerprints(self) -> None:
        self.need("openssl")
        self.start(gateway=("--msrps=127.0.0.1:0",))
        identity = tls.Authority(self.folder()).issue("user", "IP:127.0.0.1")
        alice, bob, ends = self.agent("alice"), self.registered("bob"), [End(), End()]
        for end in ends:
            end.path = end.path.replace("msrp:", "msrps:")
        near, far = (end.sdp(f"fingerprint:{identity.fingerprint()}", "setup:active", protocol="TCP/TLS/MSRP")
                     for end in ends)
        request = alice.invite(bob.uri, near)
        invite = bob.receive("INVITE")
        bob.accept(invite, far)
        peers = []
        for end, description in zip(ends, (alice.establish(request).response, invite)):
            path = attribute(description, "path") or ""
            link = tls.context(identity).wrap_socket(msrp.connect(path))
            self.assertEqual(attribute(description, "fingerprint"), tls.fingerprint(link.getpeercert(True)))
            peers.append(msrp.Peer(path, end.path, link=link))
            self.assertEqual(peers[-1].send(None), 200)
        self.assertEqual((peers[0].send(b"secret"), peers[1].receive()), (200, b"secret"))

    def test_the_first_device_to_accept_has_the_chat(self) -> None:
        self.start()
        devices = [self.registered("bob") for _ in range(3)]
        alice, end = self.agent("alice"), End()
        request = alice.invite("sip:bob@localhost", end.sdp())
        devices[0].take("INVITE", 486)
        ringing = devices[1].take("INVITE", 180)
        called = self.answer(devices[2])
        devices[1].take("CANCEL")
        devices[1].respond(ringing, 487)
        dialog = alice.establish(request)
        self.assert_talks(Session(dialog, end, end.connect(dialog.response)), called)


class Refusing(LabCase):
    def test_with_no_gateway_an_invite_gets_503(self) -> None:
        self.start_controller()
        alice = self.agent("alice")
        response = alice.final(alice.invite("sip:conference1@localhost", End().sdp()))
        self.assertEqual((response.status, "no gateway is registered" in response["Warning"]), (503, True))

    def test_each_refusal_names_its_cause(self) -> None:
        self.start("chat.types=text/*", gateway=("--set=limits.terminations-per-context=1",),
                   config="[subscriber bob]\nblock = sip:spam@localhost\n[subscriber carol]\nrecord = no\n")
        alice, end = self.agent("alice"), End()
        self.call(self.agent("first"), "conference1")
        cases: list[tuple[str, bytes, dict[str, str], int, str]] = [
            ("nobody", end.sdp(), {}, 404, ""),
            ("carol", end.sdp(), {}, 480, "away"),
            ("mailbox", end.sdp(), {}, 403, "only a subscriber"),
            ("conference1", end.sdp(), {}, 486, "error 434"),
            ("bob", end.sdp(), {"Max-Forwards": "0"}, 483, "Max-Forwards"),
            ("bob", b"", {}, 488, "no SDP"),
            ("bob", b"hello", {"Content-Type": "text/plain"}, 415, "application/sdp"),
            ("bob", end.sdp(protocol="RTP/AVP"), {}, 488, "no m=message"),
            ("bob", end.sdp(types="image/png"), {}, 488, "has none of text/*"),
            ("bob", end.sdp().replace(b";tcp", b";tcp } , Subtract = *"), {}, 488, "a=path"),
            ("bob", end.sdp().replace(b"c=IN IP4 127.0.0.1", b"c=IN IP4 $"), {}, 488, "c="),
            ("bob", end.sdp(protocol="TCP/TLS/MSRP"), {}, 488, "--msrps"),
        ]
        for user, offer, headers, status, cause in cases:
            response = alice.final(alice.invite(f"sip:{user}@localhost", offer, headers))
            self.assertEqual((response.status, cause in response["Warning"]), (status, True), response)
        spam = self.agent("spam")
        self.assertIn(spam.final(spam.invite("sip:bob@localhost", end.sdp())).status, (403, 603))
        self.controller.await_status(chats=1, parties=1)

    def test_what_a_gateway_refuses_or_garbles_reaches_the_user(self) -> None:
        gateway, alice, end = register_scripted(self), self.agent("alice"), End()
        for result, status in (("ER=412{}", 503), ("ER=449{}", 488), ("C=-{A=ROOT}", 502), ("C=1{A=bare}", 502)):
            request = alice.invite("sip:conference1@localhost", end.sdp())
            reply(gateway, result)
            self.assertEqual(alice.final(request).status, status, result)
        self.assertIn("Subtract=bare", reply(gateway, "C=1{S=bare}"))
        request = alice.invite("sip:conference2@localhost", end.sdp())
        reply(gateway, added(2, "good"))
        dialog = alice.establish(request)

        request = dialog.start("INVITE", None, End().sdp(), "application/sdp")
        self.assertEqual([dialog.request(method).status for method in ("OPTIONS", "INFO")], [200, 405])
        self.assertEqual(dialog.request("UPDATE", None, end.sdp(), "application/sdp").status, 500)
        reply(gateway, "ER=449{}")
        self.assertEqual(alice.final(request).status, 488)
        self.assertEqual(dialog.request("OPTIONS").status, 200)
        dialog.start("INVITE", None, End().sdp(), "application/sdp")
        reply(gateway, "ER=500{}")
        self.assertIn("error 500", dialog.take("BYE")["Reason"])
        self.controller.kill()

    def test_a_callees_refusal_or_useless_answer_ends_it(self) -> None:
        self.start("chat.types=text/*")
        alice, bob = self.agent("alice"), self.registered("bob")
        for status, passed in (486, 486), (603, 603), (422, 488):
            request = alice.invite(bob.uri, End().sdp())
            bob.take("INVITE", status)
            self.assertEqual(alice.final(request).status, passed)
        request = alice.invite(bob.uri, End().sdp())
        bob.accept(bob.receive("INVITE"), End().sdp(types="image/png")).take("BYE")
        self.assertEqual(alice.final(request).status, 488)
        self.assert_nothing_left()


class Ending(LabCase):
    def test_cancel_at_any_moment_leaves_nothing(self) -> None:
        self.start()
        alice, bob = self.agent("alice"), self.registered("bob")
        for crosses in False, True:
            request = alice.invite(bob.uri, End().sdp())
            invite = bob.take("INVITE", 180)
            self.assertEqual((alice.cancel(request).status, alice.final(request).status), (200, 487))
            bob.take("CANCEL")
            if crosses:
                bob.accept(invite, End().sdp()).take("BYE")
            else:
                bob.respond(invite, 487)
        self.gateway_ctl("delay", "200ms")
        request = alice.invite(bob.uri, End().sdp())
        self.controller.await_status(parties=2)
        self.assertEqual((alice.cancel(request).status, alice.final(request).status), (200, 487))
        self.assert_nothing_left()
        bob.expect_nothing()

    def test_a_failed_connection_ends_both_sides_unless_it_is_mended(self) -> None:
        self.start("chat.mend-time=1s")
        alice, bob = self.pair()
        bob.peer.socket.close()
        until(lambda: "the connection has failed" in self.gateway.said())
        response = bob.dialog.reinvite(bob.end.sdp("setup:passive"))
        bob.peer = bob.end.accept(response)
        alice.agent.expect_nothing(1.2)
        self.assert_talks(alice, bob)
        alice.peer.socket.close()
        for session in alice, bob:
            self.assertIn("an MSRP connection has failed", session.dialog.take("BYE")["Reason"])
        self.assert_nothing_left()

    def test_a_user_who_connects_mends_it_with_the_same_offer(self) -> None:
        self.start("chat.mend-time=1h")
        alice, bob = self.pair()
        alice.peer.socket.close()
        until(lambda: "the connection has failed" in self.gateway.said())
        alice.peer = alice.end.connect(alice.dialog.reinvite(alice.end.sdp()))
        self.assert_talks(alice, bob)

    def test_a_callee_that_cannot_be_connected_to_ends_it(self) -> None:
        self.start("chat.mend-time=1ms")
        alice, bob, far = self.agent("alice"), self.registered("bob"), End()
        request = alice.invite(bob.uri, End().sdp())
        far.listener.shutdown(socket.SHUT_RDWR)
        called = bob.accept(bob.receive("INVITE"), far.sdp())
        for dialog in alice.establish(request), called:
            dialog.take("BYE")
        self.assert_nothing_left()

    def test_a_user_who_has_forgotten_the_session_is_found_out(self) -> None:
        self.start("chat.probe-time=100ms")
        session = self.call(self.agent("alice"), "conference1")
        for status in 200, 405, 481:
            session.dialog.take("OPTIONS", status)
        session.dialog.take("BYE")
        self.assert_nothing_left()

    def test_a_termination_out_of_service_and_a_shutdown_hang_up(self) -> None:
        self.start()
        sessions = self.pair()
        self.gateway_ctl("service", self.gateway_ctl("contexts").split()[1], "forced")
        for session in sessions:
            self.assertIn("out of service", session.dialog.take("BYE")["Reason"])
        sessions = self.pair(sessions[0].agent, sessions[1].agent)
        self.controller.process.terminate()
        for session in sessions:
            self.assertIn("shutting down", session.dialog.take("BYE")["Reason"])
        self.assertEqual((self.controller.process.wait(), self.gateway_ctl("contexts")), (0, ""))

    def test_a_wildcard_takes_the_terminations_that_it_covers_out_of_service(self) -> None:
        gateway, dialogs = register_scripted(self), []
        for context, name in enumerate(("msrp/a/1", "msrp/b/1", "x20000001", "x30000001", "one", "two"), 1):
            agent = self.agent(f"user{context}")
            request = agent.invite(f"sip:conference{context}@localhost", End().sdp())
            reply(gateway, added(context, name))
            dialogs.append(agent.establish(request))
        for scope, names, ended in (("*", "MSRP/b/*", [1]), ("1", "*", [0]), ("-", "x30000000/*d7", [3]),
                                    ("*", "[one,two]", [4, 5]), ("*", "*", [2])):
            self.assertNotIn("Error", gateway.call(f'C={scope}{{SC={names}{{SV{{MT=FO,RE="905"}}}}}}'))
            for index in ended:
                self.assertIn("out of service", dialogs[index].take("BYE")["Reason"])
            self.assertEqual([each for each in dialogs if each.agent.poll(lambda m: m.method == "BYE", 0)], [])
        self.controller.kill()


class Changing(LabCase):
    def test_a_new_path_moves_one_leg_and_the_same_offer_changes_nothing(self) -> None:
        self.start()
        alice, bob = self.pair()
        self.assertEqual(alice.dialog.reinvite(alice.end.sdp()).body, alice.dialog.response.body)
        self.assertEqual(alice.dialog.request("UPDATE").status, 200)
        self.assert_talks(alice, bob)
        alice.end = End()
        response = alice.dialog.request("UPDATE", None, alice.end.sdp(), "application/sdp")
        self.assertTrue(alice.peer.is_closed())
        alice.peer = alice.end.connect(response)
        self.assert_talks(alice, bob)

        offer = bob.dialog.request("INVITE")
        bob.end = End()
        bob.dialog.ack(offer, bob.end.sdp())
        bob.peer = bob.end.accept(offer)
        self.assert_talks(alice, bob)
        alice.agent.expect_nothing()

    def test_new_terms_and_a_hold_are_put_to_the_other_side_first(self) -> None:
        self.start()
        alice, bob = self.pair()
        request = alice.dialog.start("INVITE", None, alice.end.sdp("sendonly", "max-size:5"), "application/sdp")
        reinvite = bob.dialog.receive("INVITE")
        self.assertEqual((direction(reinvite), attribute(reinvite, "max-size")), (["sendonly"], "5"))
        self.assertRegex(reinvite.body.decode(), r"o=- \d+ 2 ")
        bob.dialog.answer(reinvite, bob.end.sdp("recvonly", types="text/plain"))
        response = alice.agent.final(request)
        alice.dialog.ack(response)
        self.assertEqual((direction(response), attribute(response, "accept-types")), (["recvonly"], "text/plain"))
        self.assertEqual((bob.peer.send(b"no"), alice.peer.send(b"yes"), bob.peer.receive()), (403, 200, b"yes"))

        request = alice.dialog.start("INVITE", None, alice.end.sdp(), "application/sdp")
        bob.dialog.answer(bob.dialog.receive("INVITE"), bob.end.sdp())
        alice.dialog.ack(alice.agent.final(request))
        self.assert_talks(alice, bob)
        alice.agent.expect_nothing()

    def test_an_offer_that_is_refused_or_cancelled_leaves_it_as_it_was(self) -> None:
        self.start()
        alice, bob = self.pair()
        self.assertEqual(alice.dialog.reinvite(End().sdp(protocol="TCP/TLS/MSRP")).status, 488)
        request = alice.dialog.start("INVITE", None, End().sdp("max-size:5"), "application/sdp")
        reinvite = bob.dialog.receive("INVITE")
        self.assertEqual((alice.agent.cancel(request).status, alice.agent.final(request).status), (200, 487))
        bob.dialog.answer(reinvite, bob.end.sdp())
        self.assertIsNone(attribute(bob.dialog.take("INVITE", 488), "max-size"))
        self.assert_talks(alice, bob)

    def test_after_glare_no_stale_offer_is_sent(self) -> None:
        self.start()
        alice, bob = self.pair()
        request = alice.dialog.start("INVITE", None, alice.end.sdp("max-size:5"), "application/sdp")
        bob.dialog.take("INVITE", 491)
        answer = bob.dialog.reinvite(bob.end.sdp("max-size:7"))
        response = alice.agent.final(request)
        alice.dialog.ack(response)
        self.assertEqual((attribute(answer, "max-size"), attribute(response, "max-size")), ("5", "7"))
        bob.agent.expect_nothing(4.1)

    def test_an_exchange_that_brings_no_connection_mends_nothing(self) -> None:
        self.start("chat.mend-time=1s")
        alice, bob = self.pair()
        alice.peer.socket.close()
        until(lambda: "the connection has failed" in self.gateway.said())
        request = bob.dialog.start("INVITE", None, bob.end.sdp("max-size:7"), "application/sdp")
        alice.dialog.answer(alice.dialog.receive("INVITE"), alice.end.sdp("setup:active"))
        bob.dialog.ack(bob.agent.final(request))
        self.assertIn("an MSRP connection has failed", bob.dialog.take("BYE")["Reason"])

    def test_taking_the_stream_away_ends_both_sides(self) -> None:
        self.start()
        alice, bob = self.pair()
        alice.dialog.reinvite(alice.end.sdp().replace(b"message %d" % alice.end.port, b"message 0"))
        for session in alice, bob:
            session.dialog.take("BYE")
        self.assert_nothing_left()


class Rooms(LabCase):
    def test_all_in_a_room_hear_each_other_and_it_goes_with_the_last(self) -> None:
        self.start()
        members = [self.call(self.agent(name), "conference1") for name in ("alice", "bob", "carol")]
        elsewhere = self.call(self.agent("dave"), "conference2")
        self.assertRegex(members[0].dialog.response["Contact"], r"^<sip:conference1@.*>;isfocus$")
        self.assertEqual(members[0].peer.send(b"hello all"), 200)
        self.assertEqual([member.peer.receive() for member in members[1:]], [b"hello all"] * 2)
        private = cpim("psst", "From: <sip:alice@localhost>", "To: <sip:carol@localhost>")
        self.assertEqual((members[0].peer.send(private, Content_Type="message/cpim"), members[2].peer.receive()),
                         (200, private))
        self.assertEqual([members[1].peer.send(None), elsewhere.peer.send(None)], [200, 200])
        self.assertRegex(self.controller.ctl("chats"),
                         r"^room\t\d+\tsip:conference1@localhost(\tsip:\w+@localhost){3}\n")
        members[0].dialog.bye()
        # Until its termination has gone, it is still a recipient, whose failure would be reported.
        self.assertTrue(members[0].peer.is_closed())
        self.assert_talks(*members[1:])
        for session in *members[1:], elsewhere:
            session.dialog.bye()
        self.assert_nothing_left()

    def test_refer_invites_and_tells_the_outcome(self) -> None:
        self.start()
        alice, bob, carol = self.call(self.agent("alice"), "conference1"), self.registered("bob"), self.agent("carol")
        refer = alice.dialog.request("REFER", {"Refer-To": f"<{bob.uri};method=INVITE>"})
        first = alice.dialog.take("NOTIFY")
        self.assertEqual((refer.status, first.body, parameter(first["Event"], "id")),
                         (202, b"SIP/2.0 100 Trying\r\n", str(refer.sequence)))
        guest = self.answer(bob)
        invite = guest.dialog.opening
        self.assertEqual((invite["Referred-By"], invite["To"], invite["From"].partition(";")[0]),
                         ("<sip:alice@localhost>", f"<{bob.uri}>", "<sip:conference1@localhost>"))
        self.assertTrue(invite["Contact"].endswith(";isfocus"))
        last = alice.dialog.take("NOTIFY")
        self.assertEqual((last.body, last["Subscription-State"][:10]), (b"SIP/2.0 200 OK\r\n", "terminated"))
        self.assert_talks(alice, guest)

        outside = carol.establish(carol.start("REFER", "sip:conference9@localhost", {"Refer-To": bob.uri}), 202)
        outside.take("NOTIFY")
        bob.take("INVITE", 603)
        self.assertEqual(outside.take("NOTIFY").body, b"SIP/2.0 603 Decline\r\n")
        for uri, target, status in [("conference1", None, 400), ("conference1", "<sip:away@localhost>", 480),
                                    ("conference1", f"<{bob.uri};method=BYE>", 403), ("bob", bob.uri, 403)]:
            self.assertEqual(carol.request("REFER", f"sip:{uri}@localhost", {"Refer-To": target}).status, status)
        for session in alice, guest:
            session.dialog.bye()
        self.assert_nothing_left()

    def test_a_room_can_be_blocked(self) -> None:
        self.start(config="[subscriber bob]\nblock = sip:conference1@localhost\n")
        refer = {"Refer-To": self.registered("bob").uri}
        self.assertIn(self.agent("alice").request("REFER", "sip:conference1@localhost", refer).status, (403, 603))

    def test_an_invitation_outlasts_its_referrer(self) -> None:
        self.start()
        alice, bob = self.call(self.agent("alice"), "conference1"), self.registered("bob")
        alice.dialog.request("REFER", {"Refer-To": bob.uri})
        alice.dialog.take("NOTIFY")
        alice.dialog.bye()
        self.assert_talks(self.answer(bob), self.call(self.agent("carol"), "conference1"))
        alice.agent.expect_nothing()


if __name__ == "__main__":
    main()
