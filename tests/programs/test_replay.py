"""Replay: what must pass, what must fail and how it is told, and what cannot be judged."""

import re
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support import h248, msrp, pcap
from support.ber import field, integer, octets, parse, seq, tlv
from support.h248 import (ADD, CHOOSE, CHOOSE_CONTEXT, LOCAL, MODIFY, SUBTRACT,
                          action, command, description, media, result, stream)
from support.programs import PCAPS, Completed, json_lines, main, run
from support.story import CONTEXT, MG, MGC, Leg, ReplayCase, Story, replay

GOOD = sorted(PCAPS.glob("*.pcap"))
BUNDLED = len(GOOD)


class ChangedCaptures(ReplayCase):
    def change(self, name: str, old: bytes, new: bytes, occurrence: int) -> tuple[Path, int]:
        """A copy with one occurrence replaced, and the number of the frame that holds it."""
        data = (PCAPS / name).read_bytes()
        at = [found.start() for found in re.finditer(re.escape(old), data)][occurrence]
        frame, end = 0, 24
        while end <= at:
            frame, end = frame + 1, end + 16 + int.from_bytes(data[end + 8:end + 12], "little")
        return self.file(data[:at] + new + data[at + len(old):]), frame

    def test_the_bundled_captures_pass(self) -> None:
        done = replay(*GOOD)
        self.assert_exit(done, 0, f"{BUNDLED} passed, 0 failed, 0 inconclusive, 0 skipped")
        self.assertEqual(len(re.findall(r"H.248 pass, [1-9].*MSRP pass, [1-9]", done.stdout)), BUNDLED - 1)
        self.assertRegex(done.stdout, r"video-call.pcap  \(H.248 pass, [1-9].*MSRP skip")
        self.assertEqual(done.stderr, "")

    def test_a_changed_body(self) -> None:
        path, frame = self.change("chat.pcap", b"Hello, Bob.", b"Hello, Rob.", 1)
        self.assert_fails(replay(path), frame, "body, from octet 8", '"Hello, Rob."', '"Hello, Bob."')

    def test_a_changed_octet_deep_in_a_chunked_body(self) -> None:
        path, _ = self.change("chunked.pcap", b"line 0500", b"line 0X00", 0)
        self.assert_fails(replay(path), None, "body, from octet 4997", "...", "...")

    def test_a_changed_content_type(self) -> None:
        path, frame = self.change("room.pcap", b"Type: text/plain", b"Type: text/plein", 2)
        self.assert_fails(replay(path), frame, "Content-Type", '"text/plein"', '"text/plain"')

    def test_a_changed_msrp_status(self) -> None:
        path, frame = self.change("refused.pcap", b" 415 ", b" 403 ", 0)
        self.assert_fails(replay(path), frame, "status", "403", "415")

    def test_a_message_may_be_declined_with_403_or_413(self) -> None:
        path, _ = self.change("quota.pcap", b" 403 ", b" 413 ", 0)
        self.assert_exit(replay(path), 0)
        case = self.file(run("h248-conform", "script", path).stdout.encode(), "quota.case")
        self.assert_exit(run("h248-conform", "run", case), 0)

    def test_a_changed_report(self) -> None:
        path, frame = self.change("chat.pcap", b"Status: 000 200", b"Status: 000 408", 1)
        self.assert_fails(replay("--timeout", 2, path), frame, "status", "408", "200")

    def test_a_changed_report_path(self) -> None:
        path, frame = self.change("chat.pcap", b"REPORT\r\nTo-Path: msrp://1", b"REPORT\r\nTo-Path: msrp://2", 1)
        self.assert_fails(replay(path), frame, "To-Path", '"msrp://', '"msrp://')

    def test_a_changed_error_code(self) -> None:
        path, frame = self.change("refused.pcap", integer(0, 433), integer(0, 435), 0)
        self.assert_fails(replay(path), frame, "error code", "435 (Termination ID is not", "433 (")

    def test_a_changed_sdp_line(self) -> None:
        path, frame = self.change("chat.pcap", b"types:text/plain", b"types:text/plein", 1)
        self.assert_fails(replay(path), frame, "Stream 1 Local a=accept-types",
                          '"accept-types:text/plein"', '"accept-types:text/plain"')

    def test_a_changed_termination_id(self) -> None:
        path, frame = self.change("chat.pcap", b"\x81\4\x20\0\0\2", b"\x81\4\x20\0\0\7", 2)
        self.assert_fails(replay(path), frame, "termination ID", "x20000007", "x20000002")


class OtherGateways(ReplayCase):
    def test_other_ids_chunks_and_orders_pass(self) -> None:
        story = self.story
        alice, bob = story.join(), story.join()
        story.send(alice, b"x" * 5000, Message_ID="long", Success_Report="yes")
        story.report(alice, "long", "1-100/5000", 200)
        story.deliver(bob, b"x" * 100, b"x" * 4900)
        story.report(alice, "long", "101-5000/5000", 200)
        story.request(bob, 1, "SEND", {"Message-ID": "keepalive"}, status=200)
        story.send(bob, b"unanswered", None, Failure_Report="no")
        story.deliver(alice, b"unanswered")
        story.leave(bob, alice)
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 3 matched; MSRP pass, 6 matched")

    def test_a_success_report_needs_no_byte_range(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.send(alice, b"hello", Message_ID="asked", Success_Report="yes")
        self.story.deliver(bob, b"hello")
        self.story.request(alice, 1, "REPORT", {"Message-ID": "asked", "Status": "000 200"})
        self.assert_exit(replay(self.told()), 0, "MSRP pass, 5 matched")

    def test_a_peers_refusal_is_played(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.send(alice, b"unwanted", Message_ID="m415")
        self.story.deliver(bob, b"unwanted", status=415)
        self.story.report(alice, "m415", "1-8/8", 415)
        self.assert_exit(replay(self.told()), 0, "MSRP pass, 5 matched")

    def test_a_peers_failure_report_is_played(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.send(alice, b"unwanted", Message_ID="late", Success_Report="yes")
        self.story.request(bob, 1, "SEND", {"Message-ID": "out", "Success-Report": "yes"}, b"unwanted", status=200)
        self.story.request(bob, 0, "REPORT", {"Message-ID": "out", "Byte-Range": "1-8/8", "Status": "000 403"})
        self.story.report(alice, "late", "1-8/8", 403)
        self.assert_exit(replay(self.told()), 0, "MSRP pass, 5 matched")
        self.assert_exit(run("h248-conform", "run", self.scripted(self.told())), 0)

    def test_a_refusal_may_come_before_the_sender_has_finished(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.request(bob, 1, "SEND", {"Message-ID": "early", "Byte-Range": "1-2048/*"},
                           b"x" * 2048, "+", 413)
        self.story.send(alice, b"x" * 9000, Message_ID="long")
        self.story.report(alice, "long", "1-9000/9000", 413)
        self.assert_exit(replay(self.told()), 0, "MSRP pass, 5 matched")

    def test_a_peers_close_is_played(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.packets.append(bob.tcp.segment(0, flags=pcap.FIN))
        self.story.send(alice, b"late", Message_ID="late")
        self.story.report(alice, "late", "1-4/4", 408)
        self.assert_exit(replay(self.told()), 0, "MSRP pass, 4 matched")

    def test_a_close_that_crosses_a_message_waits_for_it(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.packets.append(bob.tcp.segment(0, flags=pcap.FIN))
        self.story.send(alice, b"late", Message_ID="late")
        self.story.request(bob, 1, "SEND", {"Message-ID": "crossing"}, b"late")
        self.story.report(alice, "late", "1-4/4", 408)
        self.assert_exit(replay(self.told()), 0, "MSRP pass, 5 matched")

    def test_an_unknown_or_ended_session(self) -> None:
        alice = self.story.join()
        known, alice.gateway_path = alice.gateway_path, "msrp://gw.example.net:7000/none;tcp"
        self.story.send(alice, b"x", 481)
        alice.gateway_path = known
        self.story.leave(alice)
        self.story.send(alice, b"x", 481)
        self.assert_exit(replay(self.told()), 0, "MSRP pass, 3 matched")

    def test_the_level_of_an_error_does_not_matter(self) -> None:
        alice = self.story.join()
        absent = h248.termination(b"\x20\0\0\1")
        error = field(1, integer(0, 430))
        commands = [command(MODIFY, alice.name), command(MODIFY, absent), command(SUBTRACT, alice.name)]
        self.story.exchange(action(CONTEXT, *commands),
                            action(CONTEXT, result(MODIFY, alice.name), attributes=error))
        self.story.exchange(action(CONTEXT, *commands), action(
            CONTEXT, result(MODIFY, alice.name), result(MODIFY, absent), attributes=error))
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 3 matched")

    def test_retransmissions_and_pendings_are_not_played(self) -> None:
        alice = self.story.join()
        pending = pcap.udp(MG, MGC, h248.message(field(1, integer(0, 101))))
        self.story.packets[1:1] = [pending, self.story.packets[0], self.story.packets[1]]
        self.story.leave(alice)
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 2 matched")

    def test_an_audit_is_compared(self) -> None:
        alice = self.story.join()
        self.story.exchange(action(CONTEXT, command(MODIFY, alice.name, field(7, octets(0, b"\5\x20")))),
                            action(CONTEXT, result(MODIFY, alice.name,
                                                   h248.returned_media(stream(1, h248.INACTIVE)))))
        self.assert_fails(replay(self.told()), 8, "Media Stream 1 streamMode", "inactive", "sendRecv")

    def test_another_context_in_a_reply(self) -> None:
        alice = self.story.join()
        self.story.exchange(action(CONTEXT, command(MODIFY, alice.name)), action(7, result(MODIFY, alice.name)))
        self.assert_fails(replay(self.told()), 8, "context ID", "2147483632", "1")

    def test_a_termination_too_many(self) -> None:
        alice, _ = self.story.join(), self.story.join()
        self.story.leave(alice)
        self.assert_fails(replay(self.told()), 14, "number of terminations", "1", "2")

    def test_a_message_to_another_path(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.send(alice, b"hello")
        bob.peer_path = alice.peer_path
        self.story.deliver(bob, b"hello")
        self.assert_fails(replay(self.told()), 15, "To-Path", '"msrp://', '"msrp://')

    def test_a_success_report_that_falls_short(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.send(alice, b"hello", Message_ID="asked", Success_Report="yes")
        self.story.deliver(bob, b"hello")
        self.story.report(alice, "asked", "1-6/6", 200)
        self.assert_fails(replay("--timeout", 2, self.told()), 17, "Byte-Range", "octets 1-6", "octets 1-5")

    def test_a_report_that_should_not_come(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.packets.append(bob.tcp.segment(0, flags=pcap.FIN))
        self.story.send(alice, b"late")
        self.story.leave(alice, bob)
        self.assert_fails(replay(self.told()), None, "status", "none", "408")

    def test_context_all_is_not_played(self) -> None:
        alice = self.story.join()
        self.story.exchange(action(h248.ALL_CONTEXTS, command(SUBTRACT, h248.ALL)),
                            action(CONTEXT, result(SUBTRACT, alice.name)))
        self.assert_exit(replay(self.told()), 0,
                         "skip: frame 7: the calls so far are not played from here on: context ALL")

    def test_a_message_that_does_not_come(self) -> None:
        alice, bob = self.story.join(), self.story.join(h248.INACTIVE)
        self.story.send(alice, b"hello")
        self.story.deliver(bob, b"hello")
        self.assert_fails(replay("--timeout", 2, self.told()), 15, "body", '"hello"', "nothing within 2 s")

    def test_a_message_that_should_not_come(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.send(alice, b"secret")
        self.assert_exit(replay(self.told()), 1, "ends too soon to tell", "1 inconclusive")
        self.story.leave(alice, bob)
        self.assert_fails(replay(self.told()), None, "body", "none", '"secret"')

    def test_a_response_that_should_not_come(self) -> None:
        alice = self.story.join(h248.INACTIVE)
        self.story.send(alice, b"x", None, Failure_Report="partial")
        self.story.leave(alice)
        self.assert_fails(replay(self.told()), None, "status", "none", "403")

    def test_an_earlier_call_is_skipped_and_the_rest_is_played(self) -> None:
        old = Leg(9)
        self.story.exchange(action(1, command(SUBTRACT, old.name)), action(1, result(SUBTRACT, old.name)))
        self.story.send(old, b"x")
        self.story.join()
        self.assert_exit(replay(self.told()), 0, "skip: frame 1: context 1 began before the capture",
                         "skip: frame 3: 1 MSRP requests", "1 passed")

    def test_a_difference_after_a_lost_reply_is_inconclusive(self) -> None:
        alice, bob = self.story.join(), Leg(2)
        self.story.exchange(action(CONTEXT, command(ADD, CHOOSE)), action(CONTEXT, result(ADD, bob.name)))
        del self.story.packets[-1]
        self.assert_exit(replay(self.told()), 0, "skip: frame 7: the capture has no reply")
        self.story.leave(alice, bob)
        self.assert_exit(replay(self.told()), 1, "lacks the reply to frame 7", "0 failed, 1 inconclusive")

    def test_a_transaction_for_an_earlier_call_and_ours_is_played_in_part(self) -> None:
        alice, old = self.story.join(), Leg(9)
        self.story.exchange(
            action(1, command(MODIFY, old.name))
            + action(CONTEXT, command(MODIFY, alice.name, media(stream(1, h248.INACTIVE)))),
            action(1, result(MODIFY, old.name)) + action(CONTEXT, result(MODIFY, alice.name)))
        self.story.send(alice, b"x", 403)
        self.assert_exit(replay(self.told()), 0, "skip: frame 7: context 1 began before the capture",
                         "H.248 pass, 2 matched; MSRP pass, 2 matched")

    def test_a_refusal_of_a_replaced_remote_address_is_inconclusive(self) -> None:
        for line in ("c=IN IP6 2001:db8::1", "c=IN IP4 198.51.100.999"):
            self.story = Story()
            asked = stream(1, remote=description([line, "m=message 8000 TCP/MSRP *"]))
            self.story.exchange(action(CHOOSE_CONTEXT, command(ADD, CHOOSE, media(asked))),
                                action(0, attributes=field(1, integer(0, 449))))
            self.assert_exit(replay(self.told()), 1, "had to replace", "0 failed, 1 inconclusive")

    def test_a_gap_is_inconclusive(self) -> None:
        alice = self.story.join()
        self.story.send(alice, b"lost")
        del self.story.packets[-2]
        self.story.send(alice, b"kept")
        self.assert_exit(replay(self.told()), 1, "TCP data of the MSRP stream is missing", "1 inconclusive")

    def test_a_loss_that_only_acknowledgements_show_is_inconclusive(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.send(alice, b"lost", None, Failure_Report="no")
        del self.story.packets[-1]
        self.story.deliver(bob, b"lost")
        self.story.packets.append(alice.tcp.segment(1))
        self.assert_exit(replay("--timeout", 1, self.told()), 1, "frame 15: TCP data", "0 failed, 1 inconclusive")

    def test_a_capture_of_one_direction_is_inconclusive(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.send(alice, b"hello")
        self.story.deliver(bob, b"hello")
        self.story.send(alice, None)
        self.story.leave(alice, bob)
        self.story.packets = [packet for packet in self.story.packets
                              if packet[20:22] != (7000).to_bytes(2, "big") and b" 200\r\n" not in packet]
        self.assert_exit(replay(self.told()), 1, "TCP data", "0 failed, 1 inconclusive")

    def test_no_captured_address_reaches_the_gateway(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.send(alice, b"hello", Use_Path="msrp://relay.example.net:1/r;tcp",
                        Content_Location="http://host.example.net/", X_Origin="198.51.100.7")
        self.story.deliver(bob, b"hello")
        local = ["m=message $ TCP/MSRP *", "a=fmtp:* source=198.51.100.9",
                 "a=path:msrp://$:$/$;tcp msrp://relay.example.net:1/r;tcp"]
        self.story.exchange(action(CONTEXT, command(MODIFY, alice.name, media(stream(2, local=description(local))))),
                            action(CONTEXT, result(MODIFY, alice.name)))
        play = field(5, field(0, h248.item(0xEC, 1), field(6, seq(
            octets(0, b"\0\2"), field(1, tlv(4, tlv(h248.IA5, b"http://host.example.net/")))))))
        self.story.exchange(action(CONTEXT, command(MODIFY, alice.name, play)),
                            action(CONTEXT, result(MODIFY, alice.name)))
        seen = self.folder() / "seen.pcap"
        gateway = self.start_gateway("--capture", seen)
        self.assert_exit(replay("--gateway", gateway.address, self.told()), 1,
                         "may have been stored before the capture", "MSRP pass, 4 matched")
        gateway.stop()
        self.assertIn(b"hello", seen.read_bytes())
        for address in (b"example", b"192.0.2", b"198.51", socket.inet_aton(MGC[0])):
            self.assertNotIn(address, seen.read_bytes())


class Targets(ReplayCase):
    def test_a_busy_gateway_keeps_its_calls_and_none_of_ours(self) -> None:
        gateway = self.start_gateway()
        mgc = h248.Controller(gateway.port)
        theirs = mgc.add(stream(1))
        self.story.exchange(action(theirs.context, command(SUBTRACT, h248.ALL)),
                            action(theirs.context, attributes=field(1, integer(0, 411))))
        self.story.send(self.story.join(), b"fails here", 415)
        self.assert_exit(replay("--gateway", gateway.address, self.told(), *GOOD), 1, f"{BUNDLED} passed, 1 failed")
        self.assertEqual(mgc.change(MODIFY, theirs).errors, [])
        self.assertEqual(mgc.call(theirs.context + 1, command(MODIFY, h248.ALL)).errors, [("action", 411)])

    def test_an_ipv6_gateway_and_its_own_capture(self) -> None:
        seen = self.folder() / "seen.pcap"
        gateway = self.start_gateway("--capture", seen, host="[::1]")
        self.assert_exit(replay("--gateway", gateway.address, PCAPS / "room.pcap"), 0)
        gateway.stop()
        self.assertRegex(json_lines(run("h248-codec", "decode", "--json", seen).stdout)[0]["source"], r"^\[::1\]")
        self.assert_exit(replay(seen), 0, "H.248 pass, 5 matched; MSRP pass, 11 matched")

    def test_no_gateway(self) -> None:
        with socket.socket(type=socket.SOCK_DGRAM) as silent:
            silent.bind(("127.0.0.1", 0))
            arguments = ["--gateway", f"udp:127.0.0.1:{silent.getsockname()[1]}", "--timeout", 0.3, PCAPS]
            self.assert_exit(replay(*arguments), 2, "no gateway at", "does not answer")
            # Bound to another peer, the port is still ours but refuses the tester.
            silent.connect(silent.getsockname())
            self.assert_exit(replay(*arguments), 2, "nothing listens")

    def against(self, answer: bytes, capture: Path = PCAPS / "chat.pcap") -> Completed:
        """Replays against a gateway that gives the same answer to everything."""
        with socket.socket(type=socket.SOCK_DGRAM) as mock, ThreadPoolExecutor() as pool:
            mock.bind(("127.0.0.1", 0))
            mock.settimeout(0.05)
            done = pool.submit(replay, "--gateway", f"udp:127.0.0.1:{mock.getsockname()[1]}", capture)
            while not done.done():
                try:
                    datagram, sender = mock.recvfrom(65536)
                except TimeoutError:
                    continue
                number = int(next(parse(datagram)).at(1, 2, 1, 0, 0))
                mock.sendto(h248.message(h248.reply(number, answer)), sender)
            return done.result()

    def against_msrp(self, respond: Callable[[str, str, str], bytes], session: str = "s" * 14) -> Completed:
        """Replays one bodiless SEND. `respond` gets its transaction ID, From-Path and To-Path."""
        self.story = Story()
        self.story.join()
        with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as pool:
            server.settimeout(20)
            port = server.getsockname()[1]
            local = ["c=IN IP4 127.0.0.1", f"m=message {port} TCP/MSRP *", "a=accept-types:*",
                     f"a=path:msrp://127.0.0.1:{port}/{session};tcp"]
            added = result(ADD, h248.termination(b"\1"), h248.returned_media(stream(1, local=description(local))))
            done = pool.submit(self.against, action(1, added), self.told())
            with server.accept()[0] as link, link.makefile() as lines:
                number, to_path, from_path = (lines.readline().split()[1] for _ in range(3))
                link.sendall(respond(number, from_path, to_path))
                return done.result()

    def test_a_gateway_that_breaks_the_framing(self) -> None:
        self.assert_exit(self.against_msrp(lambda number, to, by: msrp.frame(f"{number} 200", to, by)), 0)
        done = self.against_msrp(lambda number, to, by: msrp.frame(f"{number} 200", to, by) + b"junk\r\n")
        self.assert_fails(done, 6, "framing", "an MSRP frame", "a frame does not begin")

    def test_the_wire_rules_watch_a_replay(self) -> None:
        done = self.against_msrp(lambda number, to, by: msrp.frame(f"{number} 200", to, by, flag="+"), "short")
        self.assert_exit(done, 1, "rule/7.2/response-flag", "rule/14.1/session-id-is-random")

    def test_a_gateway_that_responds_with_the_wrong_paths(self) -> None:
        self.assert_fails(self.against_msrp(lambda number, to, by: msrp.frame(f"{number} 200", by, by)),
                          6, "To-Path", '"msrp://', '"msrp://')
        self.assert_fails(self.against_msrp(lambda number, to, by: msrp.frame(f"{number} 200", to, to)),
                          6, "From-Path", '"msrp://', '"msrp://')

    def test_a_gateway_that_gives_out_an_id_twice(self) -> None:
        for context, leg in [(CHOOSE_CONTEXT, Leg(1)), (CONTEXT, Leg(2))]:
            self.story.exchange(action(context, command(ADD, CHOOSE)), action(CONTEXT, result(ADD, leg.name)))
        done = self.against(action(1, result(ADD, h248.termination(b"\1"))), self.told())
        self.assert_fails(done, 4, "chosen ID", "one that is not in use", "termination x01")

    def test_a_gateway_that_gives_out_a_path_twice(self) -> None:
        self.story.join()
        self.story.join()
        self.story.packets = [packet for packet in self.story.packets if packet[9] == pcap.UDP]
        local = description(["c=IN IP4 127.0.0.1", "m=message 9 TCP/MSRP *", "a=path:msrp://127.0.0.1:9/s;tcp"])
        added = result(ADD, h248.termination(b"\1"), h248.returned_media(stream(1, local=local)))
        self.assert_fails(self.against(action(1, added), self.told()), 4,
                          "Stream 1 Local a=path", "a URI that no other", '"msrp://')

    def test_a_gateway_that_answers_wrongly(self) -> None:
        name = h248.termination(b"\1")

        def added(*lines: str) -> bytes:
            return action(1, result(ADD, name, h248.returned_media(stream(1, local=description(list(lines))))))

        chosen = ["c=IN IP4 127.0.0.1", "m=message 9 TCP/MSRP *"]
        for answer, detail in [
            (action(CHOOSE_CONTEXT, result(ADD, name)), ("context ID", "the ID of a new", "$")),
            (action(1, result(ADD, CHOOSE)), ("termination ID", "the ID of one", "$")),
            (action(1, result(MODIFY, name)), ("command", "a reply", "a reply to Modify")),
            (action(1, result(ADD, name)), ("Stream 1 Local c=", "a chosen value", "absent")),
            (added(*LOCAL), ("Stream 1 Local c=", "a chosen value", '"IN IP4 $"')),
            (added(*chosen, "a=path:sip:x"), ("Stream 1 Local a=path", "an MSRP URI", '"sip:x"')),
            (seq(), ("reply", "a reply", "a message that cannot be read")),
        ]:
            with self.subTest(detail):
                self.assert_fails(self.against(answer), 2, *detail)


if __name__ == "__main__":
    main()
