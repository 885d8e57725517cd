"""The gateway's MSRP connections: those that it opens, host names, IPv6, and TLS against Python's."""

import re
import socket
import ssl

from support import tls
from support.msrp import Peer, connect
from support.programs import TIMEOUT, Case, main, run
from support.text import Controller

SECURE = "--msrps=127.0.0.1:0"


class Connections(Case):
    def start(self, *arguments: object, host: str = "127.0.0.1") -> None:
        self.gateway = self.start_gateway(*arguments, host=host)
        self.mgc = Controller(host=host.strip("[]")).to(self.gateway.port)

    def add(self, path: str, *lines: str, dial: bool = False, secure: bool = False) -> str:
        """Returns the gateway's path, and leaves the reply in `self.reply`."""
        protocol = "TCP/TLS/MSRP" if secure or path.startswith("msrps") else "TCP/MSRP"
        remote = "\n".join([f"m=message 9 {protocol} *", f"a=path:{path}", *lines])
        self.reply = self.mgc.call(f"C=${{A=${{M{{O{{MO=SR}},L{{\nm=message $ {protocol} *\n}},R{{\n{remote}\n}}}},"
                                   f"E=1{{msrpcs/fail}}{',SG{msrpcs/conn}' if dial else ''}}}}}")
        found = re.search(r"a=path:(\S+;tcp)", self.reply)
        assert found, self.reply
        return found[1]

    def modify(self, path: str, *lines: str) -> None:
        """Gives the latest termination another Remote with TLS."""
        found = re.match(r"Context=(\d+){Add=(\w+)", self.reply)
        assert found, self.reply
        remote = "\n".join(["m=message 9 TCP/TLS/MSRP *", f"a=path:{path}", *lines])
        self.assertNotIn("Error", self.mgc.call(f"C={found[1]}{{MF={found[2]}{{M{{R{{\n{remote}\n}}}}}}}}"))

    def server(self, host: str = "127.0.0.1") -> tuple[socket.socket, int]:
        server = socket.create_server((host, 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        server.settimeout(TIMEOUT)
        self.addCleanup(server.close)
        return server, server.getsockname()[1]

    def assert_greeted(self, link: socket.socket, path: str, own: str) -> Peer:
        link.settimeout(TIMEOUT)
        peer = Peer(path, own, link=link)
        greeting = peer.read()
        self.assertEqual((greeting.start, greeting.headers["To-Path"], greeting.body), ("SEND", own, None))
        return peer

    def assert_fails(self, why: str) -> None:
        number, notify = self.mgc.request()
        self.assertIn("msrpcs/fail{Stream=1}", notify)
        self.mgc.send(f"P={number}{{C=1{{N=x1}}}}")
        self.assertIn(why, self.gateway.said().splitlines()[-1])


class Plain(Connections):
    def test_ipv6_both_ways(self) -> None:
        self.start(host="[::1]")
        server, port = self.server("::1")
        own = f"msrp://[::1]:{port}/six;tcp"
        path = self.add(own, dial=True)
        self.assert_greeted(server.accept()[0], path, own)
        path = self.add(own)
        self.assertIn("c=IN IP6 ::1", self.reply)
        self.assertEqual(Peer(path.replace("[::1]", "[0:0::0:1]"), link=connect(path)).send(None), 200)

    def test_the_gateway_goes_by_a_host_name(self) -> None:
        self.start("--set=msrp.host=localhost")
        path = self.add("msrp://127.0.0.1:9/peer;tcp")
        self.assertIn("c=IN IP4 localhost", self.reply)
        self.assertEqual(Peer(path.replace("localhost", "127.0.0.1")).send(None), 481)
        self.assertEqual(Peer(path.replace("localhost", "L%4fCALhost"), link=connect(path)).send(None), 200)

    def test_what_is_not_allowed_is_not_connected_to(self) -> None:
        self.start("--allow=127.0.0.1")
        server, port = self.server("127.0.0.2")
        self.add(f"msrp://127.0.0.2:{port}/peer;tcp", dial=True)
        self.assert_fails("not in the --allow networks")
        server.setblocking(False)
        self.assertRaises(BlockingIOError, server.accept)

    def test_a_greeting_that_is_refused_or_ignored(self) -> None:
        self.start("--set=msrp.response-time=1s")
        server, port = self.server()
        own = f"msrp://127.0.0.1:{port}/peer;tcp"
        path = self.add(own, dial=True)
        peer = Peer(path, own, link=server.accept()[0])
        peer.answer(peer.read(), 481)
        self.assert_fails("the SEND that binds it got 481")
        self.assertTrue(peer.is_closed())
        self.add(own, dial=True)
        self.assert_fails("got no response")

    def test_a_closed_port(self) -> None:
        self.start()
        with socket.socket() as unused:
            unused.bind(("127.0.0.1", 0))
            self.add(f"msrp://localhost:{unused.getsockname()[1]}/peer;tcp", dial=True)
            self.assert_fails("cannot connect to localhost")

    def test_a_path_that_cannot_be_followed(self) -> None:
        self.start()
        self.add("msrp://127.0.0.1:9/peer;ws", dial=True)
        self.assert_fails("the path is not for TCP")

    def test_there_is_no_tls_unless_it_is_asked_for(self) -> None:
        self.start()
        self.assertIn("Error=510", self.mgc.call("C=${A=${M{L{\nm=message $ TCP/TLS/MSRP *\n}}}}"))


class Secure(Connections):
    OWN = "msrps://localhost:9/peer;tcp"

    def setUp(self) -> None:
        self.need("openssl")
        self.authority = tls.Authority(self.folder())
        self.peer = self.authority.issue("peer", "DNS:localhost")
        self.trusting = [SECURE, f"--set=tls.authorities={self.authority.own.certificate}"]

    def is_served(self, path: str, identity: tls.Identity | None) -> bool:
        peer = Peer(path, link=tls.context(identity).wrap_socket(connect(path)))
        peer.write(None)
        return not peer.is_closed()

    def test_its_own_certificate_has_the_fingerprint_of_local_and_the_suite_of_the_rfc(self) -> None:
        self.start(SECURE)
        path = self.add(self.OWN)
        client = tls.context(None)
        client.maximum_version = ssl.TLSVersion.TLSv1_2
        client.set_ciphers("AES128-SHA")
        link = client.wrap_socket(connect(path))
        self.assertIn("a=fingerprint:" + tls.fingerprint(link.getpeercert(True)), self.reply)
        self.assertEqual(Peer(path, link=link).send(None), 200)

    def test_tls_1_1_is_refused(self) -> None:
        self.start(SECURE)
        client = tls.context(None)
        client.set_ciphers("ALL:@SECLEVEL=0")
        client.minimum_version = client.maximum_version = ssl.TLSVersion.TLSv1_1
        with self.assertRaisesRegex(ssl.SSLError, "PROTOCOL_VERSION"):
            client.wrap_socket(connect(self.add(self.OWN)))

    def test_a_configured_certificate(self) -> None:
        own = self.authority.issue("gateway", "IP:127.0.0.1")
        self.start(SECURE, f"--set=tls.certificate={own.certificate}", f"--set=tls.key={own.key}")
        path = self.add(self.OWN)
        self.assertIn(own.fingerprint(), self.reply)
        client = ssl.create_default_context(cafile=self.authority.own.certificate)
        link = client.wrap_socket(connect(path), server_hostname="127.0.0.1")
        self.assertEqual(Peer(path, link=link).send(None), 200)
        self.assert_exit(run("h248-gateway", "--listen=udp:127.0.0.1:0", SECURE,
                             f"--set=tls.certificate={own.certificate}", f"--set=tls.key={self.peer.key}"),
                         2, "peer.key: it holds no unencrypted key")

    def test_a_client_by_its_fingerprint(self) -> None:
        self.start(SECURE)
        other = self.authority.issue("other", "DNS:localhost")
        path = self.add(self.OWN, f"a=fingerprint:{self.peer.fingerprint().lower()}",
                        f"a=fingerprint:{other.fingerprint('SHA-1')}")
        for impostor, why in [(None, "has shown no certificate"), (other, "does not have the fingerprint")]:
            self.assertFalse(self.is_served(path, impostor))
            self.assert_fails(why)
        self.assertTrue(self.is_served(path, self.peer))

    def test_a_client_by_its_authority(self) -> None:
        self.start(*self.trusting)
        path = self.add(self.OWN)
        for impostor, why in [(None, "has shown no certificate"),
                              (self.authority.issue("other", "DNS:other.example"), "is not for localhost"),
                              (tls.Authority(self.folder()).issue("forged", "DNS:localhost"), "is not trusted")]:
            self.assertFalse(self.is_served(path, impostor))
            self.assert_fails(why)
        self.assertTrue(self.is_served(path, self.peer))

    def test_a_server_by_its_authority(self) -> None:
        self.start(*self.trusting)
        server, port = self.server()
        own = f"msrps://localhost:{port}/peer;tcp"
        self.add(own, dial=True)
        with self.assertRaisesRegex(ssl.SSLError, "BAD_CERTIFICATE"):
            tls.context(self.authority.issue("other", "DNS:other.example"), True).wrap_socket(server.accept()[0], True)
        self.assert_fails("is not for localhost")
        names: list[str | None] = []
        context = tls.context(self.peer, True)
        context.set_servername_callback(lambda link, name, _: names.append(name))
        path = self.add(own, dial=True)
        self.assert_greeted(context.wrap_socket(server.accept()[0], True), path, own)
        self.assertEqual(names, ["localhost"])

    def test_a_server_that_nothing_vouches_for(self) -> None:
        self.start(SECURE)
        server, port = self.server()
        self.add(f"msrps://localhost:{port}/peer;tcp", dial=True)
        self.assertRaises(ssl.SSLError, tls.context(self.peer, True).wrap_socket, server.accept()[0], True)
        self.assert_fails("is not trusted")

    def test_neither_a_handshake_nor_a_remote_is_awaited_for_ever(self) -> None:
        self.start(SECURE, "--set=msrp.connect-time=100ms")
        self.add(f"msrps://127.0.0.1:{self.server()[1]}/peer;tcp", dial=True)
        self.assert_fails("it has taken too long")
        reply = self.mgc.call("C=${A=${M{O{MO=SR},L{\nm=message $ TCP/TLS/MSRP *\n}},E=1{msrpcs/fail}}}")
        path = re.findall(r"a=path:(\S+;tcp)", reply)[0]
        Peer(path, link=(link := tls.context(self.peer).wrap_socket(connect(path)))).write(b"unvouched")
        self.assert_fails("no Remote has come")
        link.close()

    def test_a_protocol_that_is_left_open_follows_the_path_or_the_peer(self) -> None:
        self.start(SECURE)
        for rest, protocol in [("}", "TCP/MSRP"), ("a=path:msrps://$:$/$;tcp\n}", "TCP/TLS/MSRP"),
                               ("},R{\nm=message 9 TCP/TLS/MSRP *\n}", "TCP/TLS/MSRP")]:
            self.assertRegex(self.mgc.call(f"C=${{A=${{M{{L{{\nm=message $ $ *\n{rest}}}}}}}"),
                             rf"m=message \d+ {protocol} ")

    def test_a_connected_peer_is_held_against_a_new_fingerprint(self) -> None:
        self.start(SECURE)
        path = self.add(self.OWN, f"a=fingerprint:{self.peer.fingerprint()}")
        peer = Peer(path, link=tls.context(self.peer).wrap_socket(connect(path)))
        self.assertEqual(peer.send(None), 200)
        self.modify(self.OWN, f"a=fingerprint:{self.peer.fingerprint('SHA-512')}")
        self.assertEqual(peer.send(None), 200)
        self.modify(self.OWN, f"a=fingerprint:{self.authority.own.fingerprint()}")
        self.assertTrue(peer.is_closed())
        self.assert_fails("does not have the fingerprint")

    def test_a_fingerprint_that_changes_during_the_handshake(self) -> None:
        self.start(SECURE)
        server, port = self.server()
        own = f"msrps://127.0.0.1:{port}/peer;tcp"
        path = self.add(own, f"a=fingerprint:{self.peer.fingerprint()}", dial=True)
        link = server.accept()[0]
        link.settimeout(TIMEOUT)
        self.modify(own, f"a=fingerprint:{self.authority.own.fingerprint()}")
        self.assertTrue(Peer(path, own, link=tls.context(self.peer, True).wrap_socket(link, True)).is_closed())
        self.assert_fails("does not have the fingerprint")

    def test_a_fingerprint_says_nothing_of_a_relay(self) -> None:
        self.start(*self.trusting)
        behind = tls.Authority(self.folder()).own
        path = self.add(f"msrps://localhost:9/relay;tcp {self.OWN}", f"a=fingerprint:{behind.fingerprint()}")
        self.assertFalse(self.is_served(path, behind))
        self.assert_fails("is not trusted")
        self.assertTrue(self.is_served(path, self.peer))

    def test_a_connection_is_not_reused_for_another_fingerprint(self) -> None:
        self.start(SECURE)
        server, port = self.server()
        peers = []
        for number, identity in enumerate([self.peer, self.authority.own]):
            own = f"msrps://127.0.0.1:{port}/peer{number};tcp"
            path = self.add(own, f"a=fingerprint:{identity.fingerprint()}", dial=True)
            peers.append(self.assert_greeted(tls.context(identity, True).wrap_socket(server.accept()[0], True),
                                             path, own))
        self.assertEqual([peer.send(None) for peer in peers], [200, 200])

    def test_a_local_with_tls_does_not_connect_without(self) -> None:
        self.start(SECURE)
        server, port = self.server()
        self.add(f"msrp://127.0.0.1:{port}/peer;tcp", dial=True, secure=True)
        self.assert_fails("Local is for TLS, and the path is not")
        server.setblocking(False)
        self.assertRaises(BlockingIOError, server.accept)

    def test_a_session_with_tls_is_not_served_on_the_plain_port(self) -> None:
        self.start(SECURE)
        path = self.add(self.OWN)
        self.assertEqual(Peer(path, link=connect(f"msrp://127.0.0.1:{self.gateway.msrp_port};tcp")).send(None), 481)
        self.assertTrue(self.is_served(path, None))


if __name__ == "__main__":
    main()
