"""Registration, redirection, hand-off, fail-over and leaving (H.248.1 11)."""

import signal

from support.programs import TIMEOUT, Case, Gateway, main, run
from support.text import Controller

AUDIT = "C=-{AV=ROOT{AT{}}}"
AUDITED = "Context=-{AuditValue=ROOT}"
EVENT = "E=1{al/on{strict=state}}"


class Association(Case):
    def gateway(self, *controllers: Controller, **keys: str) -> Gateway:
        """A key is written section_key_name."""
        gateway = self.start_gateway(
            "--set=association.encoding=text", *(f"--mgc={mgc.address}" for mgc in controllers),
            *(f"--set={key.replace('_', '.', 1).replace('_', '-')}={value}" for key, value in keys.items()))
        # A second signal spares the wait for an answer to its last ServiceChange.
        self.addCleanup(gateway.process.send_signal, signal.SIGINT)
        return gateway

    def test_cold_start_and_a_lower_version(self) -> None:
        mgc = Controller()
        self.gateway(mgc, association_profile="ResGW/1", gateway_mid="<mg.example>", association_restart_delay="200ms")
        number, message = mgc.request()
        self.assertRegex(message, r"^MEGACO/1 <mg.example>\nTransaction=\d+{Context=-{ServiceChange=ROOT{Services{")
        for part in ("Method=Restart", 'Reason="901 Cold Boot"', "Version=3", "Profile=ResGW/1", r"\d{8}T\d{8}"):
            self.assertRegex(message, part)
        self.assertIn("Error=505", mgc.call(AUDIT))
        mgc.send(f"P={number}{{C=-{{SC=ROOT{{SV{{V=2}}}}}}}}")
        self.assertIn("Error=406", mgc.call(AUDIT))
        mgc.version = 2
        mgc.add(EVENT)
        self.assertRegex(mgc.request()[1], "(?s)^MEGACO/2 .*Notify")

    def test_only_the_controller_is_obeyed(self) -> None:
        mgc, standby = Controller(), Controller("standby")
        gateway = self.gateway(mgc, standby)
        mgc.register()
        self.assertEqual(mgc.call(AUDIT), AUDITED)
        for other in (Controller("stranger"), standby):
            self.assertIn("Error=504", other.to(gateway.port).call(AUDIT))
        self.assertEqual(Controller("MGC").to(gateway.port).call(AUDIT), AUDITED)
        impostor = Controller("mgc", host="127.0.0.2")
        impostor.peer = ("127.0.0.1", gateway.port)
        self.assertIn("Error=504", impostor.call(AUDIT))

    def test_redirection_comes_before_the_list(self) -> None:
        first, named, second = Controller(), Controller("named"), Controller("second")
        self.gateway(first, second)
        first.register(f"MG=[127.0.0.1]:{named.port}")
        self.assertIn("Method=Restart", named.register())
        self.assertEqual(named.call(AUDIT), AUDITED)
        self.assertTrue(second.is_silent())

    def test_it_follows_no_redirection_out_of_the_allowed_networks(self) -> None:
        first, outside, second = Controller(), Controller(host="127.0.0.9"), Controller()
        self.gateway(first, second, gateway_allow="127.0.0.1")
        first.register(f"MG=[127.0.0.9]:{outside.port}")
        second.register()
        self.assertTrue(outside.is_silent())
        self.assert_exit(run("h248-gateway", "--msrp=127.0.0.1:0", "--allow=127.0.0.1", "--mgc", outside.address), 2,
                         "not in the --allow networks")

    def test_a_refusal_or_a_profile_it_lacks_sends_it_down_the_list(self) -> None:
        controllers = refusing, other_profile, willing = Controller(), Controller(), Controller()
        self.gateway(*controllers, association_profile="ResGW/1")
        refusing.send(f"P={refusing.request()[0]}{{ER=406{{}}}}")
        other_profile.register("PF=TGW/2")
        willing.register("PF=resgw/1")
        self.assertEqual(willing.call(AUDIT), AUDITED)

    def test_terms_that_cannot_be_met_send_it_down_the_list(self) -> None:
        controllers = newer, nameless, circling, willing = Controller(), Controller(), Controller(), Controller()
        gateway = self.gateway(*controllers, gateway_version="2")
        for mgc in controllers:
            mgc.version = 2
        newer.register("V=3")
        nameless.register("MG=elsewhere")
        for _ in range(9):
            circling.register(f"MG=[127.0.0.1]:{circling.port}")
        willing.register()
        self.assertEqual(willing.call(AUDIT), AUDITED)
        self.assertRegex(gateway.said(), "(?s)wants version 3.*elsewhere is no IP address.*too many redirections")

    def test_a_successor_that_refuses_is_a_failure(self) -> None:
        first, named, second = Controller(), Controller("named"), Controller("second")
        self.gateway(first, second)
        first.register()
        hand_off = 'C=-{{SC=ROOT{{SV{{MT=HO,RE="903",MG={}}}}}}}'.format
        self.assertIn("Error=449", first.call(hand_off("elsewhere")))
        self.assertNotIn("Error", first.call(hand_off(f"[127.0.0.1]:{named.port}")))
        named.send(f"P={named.request()[0]}{{ER=502{{}}}}")
        self.assertIn("Method=Failover", second.register())

    def test_requests_go_to_the_address_that_the_reply_names(self) -> None:
        mgc, other_port = Controller(), Controller()
        self.gateway(mgc)
        mgc.register(f"AD={other_port.port}")
        mgc.add(EVENT)
        self.assertIn("Notify", other_port.request()[1])

    def test_hand_off_keeps_the_contexts_and_takes_the_notify_along(self) -> None:
        old, new = Controller("old"), Controller("new")
        self.gateway(old)
        old.register()
        context, name = old.add(EVENT)
        notify = old.request()[0]
        hand_off = f'T=9{{C=-{{SC=ROOT{{SV{{MT=HO,RE="903",MG=[127.0.0.1]:{new.port}}}}}}}}}'
        old.send(hand_off)
        self.assertRegex(new.register(), 'Method=HandOff.*"903 ')
        self.assertIn(f"Transaction={notify}{{Context={context}{{Notify={name}", new.request()[1])
        self.assertNotIn("Error", new.call(f"C={context}{{MF={name}}}"))
        self.assertIn("Error=504", old.call(AUDIT))
        old.send(hand_off)
        self.assertIn("Reply=9{Context=-{ServiceChange=ROOT}}", old.receive())

    def test_events_that_cause_one_another_come_to_an_end(self) -> None:
        mgc = Controller()
        gateway = self.gateway(mgc, gateway_physical="line1")
        mgc.register()
        mgc.call("C=-{MF=line1{E=1{g/sc{EM{SG{cg/dt{NC={IBE}}}}}},SG{cg/dt{NC={IBE}},cg/bt{DR=1,NC={TO}}}}}")
        self.assertIn("g/sc", mgc.request()[1])
        self.assertEqual(mgc.call(AUDIT), AUDITED)
        self.assertIn("line1: over 1024 events came at once", gateway.said())

    def test_fail_over_and_the_return(self) -> None:
        primary, secondary = Controller(), Controller()
        self.gateway(primary, secondary, timers_request="1500ms")
        primary.register()
        primary.add(EVENT)
        notify, message = primary.request()
        self.assertIn("Notify", message)
        self.assertRegex(secondary.request()[1], 'Method=Failover.*"909 ')
        self.assertRegex(primary.register(), 'Method=Disconnected.*"900 ')
        primary.seen.remove(notify)
        self.assertEqual(primary.request(), (notify, message))

    def test_a_reply_from_another_mid_answers_nothing(self) -> None:
        mgc = Controller()
        self.gateway(mgc)
        mgc.register()
        context, name = mgc.add(EVENT)
        number = mgc.request()[0]
        mgc.mid = "somebody_else"
        mgc.send(f"P={number}{{C={context}{{N={name}}}}}")
        self.assertEqual(mgc.call(AUDIT), AUDITED)
        self.assertIn(f"Transaction={number}{{", mgc.receive())

    def test_a_lost_connection_is_made_again(self) -> None:
        for host in ("127.0.0.1", "::1"):
            closed, mgc = Controller(kind="tcp", host=host), Controller(kind="tcp", host=host)
            mgc.listener.listen()
            self.gateway(closed, mgc)
            mgc.accept()
            self.assertIn("Method=Restart", mgc.register())
            context, name = mgc.add()
            mgc.socket.close()
            mgc.accept()
            self.assertIn("Method=Disconnected", mgc.register())
            self.assertNotIn("Error", mgc.call(f"C={context}{{MF={name}}}"))

    def test_sigterm_leaves_service(self) -> None:
        mgc = Controller()
        gateway = self.gateway(mgc)
        mgc.register()
        mgc.add()
        gateway.process.terminate()
        self.assertRegex(mgc.register(), 'Method=Forced.*"905 ')
        self.assertEqual(gateway.process.wait(TIMEOUT), 0)

    def test_with_a_shutdown_delay_it_waits_for_the_last_call(self) -> None:
        mgc = Controller()
        gateway = self.gateway(mgc, association_shutdown_delay="600s")
        mgc.register()
        context, name = mgc.add()
        gateway.process.terminate()
        self.assertRegex(mgc.register(), "Method=Graceful.*Delay=600")
        self.assertNotIn("Error", mgc.call(f"C={context}{{S={name}}}"))
        self.assertEqual(gateway.process.wait(TIMEOUT), 0)


class Open(Case):
    def test_an_event_goes_to_whoever_asked_for_it(self) -> None:
        control = self.folder() / "control"
        gateway = self.start_gateway("--control", control)
        asker, other = Controller("asker").to(gateway.port), Controller("other").to(gateway.port)
        asker.version = 1
        context, name = asker.add("E=4{g/cause}")
        other.call(f"C={context}{{MF={name}}}")
        self.assert_exit(run("h248-ctl", "--control", control, "raise", name, "g/cause"), 0)
        self.assertRegex(asker.request()[1], "(?s)^MEGACO/1 .*ObservedEvents=4{.*g/cause")
        self.assertTrue(other.is_silent())


if __name__ == "__main__":
    main()
