"""Replay of the gateway's own requests: which are expected, how they are compared and answered."""

import json
from concurrent.futures import ThreadPoolExecutor

from support import pcap, text
from support.programs import main, run
from support.story import CONTEXT, MG, MGC, ReplayCase, Story, replay


class Events(ReplayCase):
    def quota(self, asked: int, event: str | None, error: str = "") -> None:
        story = self.story = Story()
        alice = story.join()
        story.modify(alice, f"E=7{{msrpstat/mquota{{mrq={asked}}}}}")
        story.send(alice, b"hello")
        if event is not None:
            story.notify(CONTEXT, alice.text, event, error)
            story.packets += story.packets[-2:]
        story.leave(alice)

    def test_a_notify_is_compared_by_meaning(self) -> None:
        self.quota(1, "19990101T00000000:msrpstat/mquota{vmr=150,x7777=1,qreach=mrq}")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 4 matched")

    def test_a_captured_value_of_the_wrong_type_is_not_demanded(self) -> None:
        self.quota(1, "msrpstat/mquota{qreach=mrq,vmr='160135'H}")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 4 matched")

    def test_a_notify_that_differs(self) -> None:
        self.quota(1, "msrpstat/mquota{qreach=mrq,vmr=6}")
        self.assert_fails(replay(self.told()), 11, "vmr", '"6"', '"5"')

    def test_a_notify_that_does_not_come(self) -> None:
        self.quota(2, "msrpstat/mquota{qreach=mrq}")
        self.assert_fails(replay("--timeout", 1, self.told()), 11, "event", "a Notify", "nothing within 1 s")

    def test_a_notify_that_should_not_come(self) -> None:
        self.quota(1, None)
        self.assert_fails(replay(self.told()), None, "event", "none", "msrpstat/mquota")

    def test_a_notify_is_answered_as_captured(self) -> None:
        self.quota(1, "msrpstat/mquota{qreach=mrq}", '{ER=458{"ask mgc.example.net"}}')
        case = self.scripted(self.told())
        for command in (["replay", self.told()], ["run", case]):
            report = self.folder() / "report.json"
            self.assert_exit(run("h248-conform", *command, "--json", report), 0)
            sent = [one for one in json.loads(report.read_text())["cases"][0]["messages"] if one["direction"] == "out"]
            self.assertEqual(sum("Error 458" in one["summary"] for one in sent), 1)
            self.assertNotIn("example", str(sent))

    def test_events_may_be_bundled_and_come_before_the_reply(self) -> None:
        story = self.story
        story.add(1, "x01", "{E=7{g/sc},SG{cg/rt{SY=OO,NC={IBS}},cg/bt{SY=OO,NC={IBS}}}}")
        story.say(MGC, MG, "T=1{C=1{MF=x01{SG}}}")
        story.notify(1, "x01", "g/sc{SigID=cg/bt,Meth=SD},g/sc{SigID=cg/rt,Meth=SD}")
        story.say(MG, MGC, "P=1{C=1{MF=x01}}")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 4 matched")
        self.assert_exit(run("h248-conform", "run", self.scripted(self.told())), 0)

    def test_a_peers_close_brings_its_event_about(self) -> None:
        for closes, said in [(True, "H.248 pass, 3 matched"), (False, "the event msrpcs/fail is not expected")]:
            story = self.story = Story()
            alice = story.join()
            story.modify(alice, "E=7{msrpcs/fail}")
            story.packets += [alice.tcp.segment(0, flags=pcap.FIN)] if closes else []
            story.notify(CONTEXT, alice.text, "msrpcs/fail")
            self.assert_exit(replay(self.told()), 0, said)

    def test_events_of_a_line_never_fail_a_gateway(self) -> None:
        story = self.story
        story.add(1, "x01", "{E=7{al/of{EM{E=8{al/on}}},g/sc},SG{cg/rt{SY=OO,NC={IBE}}}}")
        story.add(2, "x02")
        story.notify(1, "x01", "al/of")
        story.notify(1, "x01", "g/sc{SigID=cg/rt,Meth=EV}")
        self.assert_exit(replay(self.told()), 0, "frame 5: the event al/of is not", "frame 7: the event g/sc is not")
        story.order("C=1{AV=x01{AT{E}}}", "C=1{AV=x01{E=8{al/on}}}")
        self.assert_exit(replay(self.told()), 1, "cannot bring about the al/of of frame 5", "0 failed, 1 inconclusive")
        del story.packets[-2:]
        story.order("C=2{MF=x02}", "C=2{ER=449{}}")
        self.assert_fails(replay(self.told()), 10, "error code", "449", "no error")


class Timers(ReplayCase):
    def timer(self, descriptors: str, seconds: float, event: str) -> Story:
        story = Story()
        alice = story.join()
        story.modify(alice, descriptors)
        story.pause(seconds)
        story.notify(CONTEXT, alice.text, event)
        story.leave(alice)
        return story

    def test_timer_events_work_at_either_pace_and_in_scripts(self) -> None:
        silent = Story()
        silent.order("C=-{MF=ROOT{E=7{it/ito{mit=20}}}}", "C=-{MF=ROOT}")
        for _ in range(2):
            silent.pause(0.2)
            silent.notify("-", "ROOT", "it/ito")
        folder, cases = self.folder(), self.folder()
        for name, story in [
            ("it", silent),
            ("quota", self.timer("E=7{msrpstat/mquota{tm=1}}", 1, "msrpstat/mquota{qreach=tm}")),
            ("hangterm", self.timer("E=7{hangterm/thb{timerx=1}}", 1, "hangterm/thb")),
            ("signal", self.timer("E=7{g/sc},SG{cg/rt{DR=30,NC={TO}}}", 0.3, "g/sc{SigID=cg/rt,Meth=TO}")),
        ]:
            (folder / f"{name}.pcap").write_bytes(story.capture())
            self.scripted(folder / f"{name}.pcap").rename(cases / f"{name}.case")
        with ThreadPoolExecutor() as pool:
            scripts = pool.submit(run, "h248-conform", "run", "--jobs", 4, cases)
            for done in pool.map(lambda pace: replay("--jobs", 4, "--timing", pace, folder), ["fast", "captured"]):
                self.assert_exit(done, 0, "4 passed", "it.pcap  (H.248 pass, 3 matched")
                self.assertEqual(done.stdout.count("H.248 pass, 4 matched"), 3)
            self.assert_exit(scripts.result(), 0, "4 passed")

    def test_a_timer_gets_the_time_that_it_took(self) -> None:
        self.story = self.timer("E=7{hangterm/thb{timerx=60}}", 0.5, "hangterm/thb")
        self.assert_fails(replay("--timeout", 1, self.told()), 9, "event", "a Notify", "nothing within 1.5")

    def test_a_provisioned_time_is_not_waited_for(self) -> None:
        for descriptors, event in [("E=7{hangterm/thb}", "hangterm/thb"),
                                   ("E=7{g/sc},SG{cg/rt{NC={TO}}}", "g/sc{SigID=cg/rt,Meth=TO}")]:
            self.story = self.timer(descriptors, 1, event)
            self.assert_exit(replay(self.told()), 0, "H.248 pass, 3 matched", "is not expected")

    def test_a_timer_that_crosses_a_command_is_not_waited_for(self) -> None:
        self.story = self.timer("E=7{hangterm/thb{timerx=60}}", 60, "hangterm/thb")
        self.story.packets.insert(-3, self.story.packets.pop(-2))
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 3 matched", "is not expected")

    def test_the_delay_of_a_service_change_is_waited_out(self) -> None:
        self.story.add(1, "x01")
        self.story.order('C=1{SC=x01{SV{MT=GR,RE="905",DL=1}}}', "C=1{SC=x01}")
        self.story.pause(3000)
        self.story.order("C=1{AV=x01{AT{M}}}", "C=1{AV=x01{M{TS{SI=OS}}}}")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 3 matched")

    def test_pauses_are_kept_only_on_request(self) -> None:
        for pace, seconds in [("fast", 3000), ("captured", 0.4)]:
            self.story = Story()
            self.story.add(1, "x01")
            self.story.pause(seconds)
            self.story.add(2, "x02")
            report = self.folder() / "report.json"
            self.assert_exit(replay("--timing", pace, "--json", report, self.told()), 0)
        self.assertGreaterEqual(json.loads(report.read_text())["cases"][0]["messages"][2]["milliseconds"], 400)
        self.assertIn("wait 400ms", self.scripted(self.told(), "--timing=captured").read_text())


class ServiceChanges(ReplayCase):
    def register(self, method: str, terms: str = "") -> None:
        self.story.order(f'C=-{{SC=ROOT{{SV{{MT={method},RE="901",V=3}}}}}}', f"C=-{{SC=ROOT{terms}}}", MG, MGC)

    def test_a_registration_is_not_expected_and_a_restart_ends_the_calls(self) -> None:
        self.register("RS")
        self.story.order("C=${A=$}", "ER=505{}")
        self.story.add(1, "x01")
        self.register("DC")
        self.story.order("C=1{MF=x01}", "C=1{MF=x01}")
        self.register("RS")
        self.story.order("C=1{MF=x01}", "C=1{ER=411{}}")
        self.story.add(1, "x01")
        self.assert_exit(replay(self.told()), 0, "H.248 pass, 3 matched", "frame 1: a ServiceChange is not expected",
                         "frame 3: another gateway need not answer with error 505",
                         "frame 11: the calls so far are not played from here on")

    def test_a_live_one_is_answered_as_captured_but_for_addresses(self) -> None:
        self.register("RS", "{SV{MG=<mgc.example.net>:2944,V=2,PF=lab/4}}")
        self.story.add(1, "x01")
        mock = text.Controller("mg")
        with ThreadPoolExecutor() as pool:
            done = pool.submit(replay, "--encoding=text", "--gateway", mock.address, self.told())
            number = mock.request()[0]
            mock.send('T=1{C=-{SC=ROOT{SV{MT=RS,RE="901",V=3}}}}')
            while "Reply=1{" not in (answer := mock.receive()):
                pass
            mock.send(f"P={number}{{C=1{{A=x01}}}}")
            mock.send(f"P={mock.request()[0]}{{C=1{{S=x01}}}}")
            self.assert_exit(done.result(), 0, "H.248 pass, 1 matched")
        self.assertIn("ServiceChange=ROOT{Services{Version=2,Profile=lab/4}}", answer)


if __name__ == "__main__":
    main()
