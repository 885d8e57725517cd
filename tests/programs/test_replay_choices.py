"""Replay against a gateway that makes other choices than the captured one, where it may and where it may not."""

from support import h248, pcap
from support.programs import Completed, main, run
from support.story import CONTEXT, MG, MGC, ReplayCase, Story, replay
from support.text_gateway import TextGateway


class ChoiceCase(ReplayCase):
    def against(self, *replies: str) -> Completed:
        """The gateway gives these in turn, and refuses the rest."""
        rest = iter(replies)
        with TextGateway(lambda _: next(rest, "ER=411{}")) as gateway:
            self.asked = gateway.asked
            return replay("--gateway", gateway.address, "--encoding=text", self.told())


class Replies(ChoiceCase):
    def test_commands_may_be_grouped_in_any_way(self) -> None:
        for joined, split in [("C=1{MF=x01,AV=x01}", "C=1{MF=x01},C=1{AV=x01}"),
                              ("C=1{MF=x01,ER=449{}}", "C=1{MF=x01},C=1{ER=449{}}")]:
            for captured, live in [(joined, split), (split, joined)]:
                self.story = Story()
                self.story.add(1, "x01")
                self.story.order("C=1{MF=x01,AV=x01{AT{}}}", captured)
                self.assert_exit(self.against("C=1{A=x01}", live), 0, "H.248 pass, 2 matched")
        self.story = Story()
        self.story.add(1, "x01")
        self.story.order("C=1{MF=x01},C=1{AV=x01{AT{}}}", "C=1{MF=x01},C=1{AV=x01}")
        self.assert_exit(self.against("C=1{A=x01}", "C=1{MF=x01,AV=x01}"), 0, "H.248 pass, 2 matched")
        self.assert_fails(self.against("C=1{A=x01}", "C=1{MF=x01}"), 4, "command", "a reply", "no reply")

    def test_one_reply_for_all_only_if_that_was_asked_for(self) -> None:
        each, union = "C=1{S=x01,S=x02}", "C=1{S=*}"
        for prefix, captured, live, status in [("", union, each, 0), ("W-", each, union, 0), ("", each, union, 1)]:
            self.story = Story()
            self.story.order("C=${A=$,A=$}", "C=1{A=x01,A=x02}")
            self.story.order(f"C=1{{{prefix}S=*}}", captured)
            self.assert_exit(self.against("C=1{A=x01,A=x02}", live), status)


class Ids(ChoiceCase):
    def test_what_has_ended_does_not_stand_for_the_next_holder_of_its_id(self) -> None:
        self.story.add(1, "x01")
        self.story.order("C=1{S=x01}", "C=1{S=x01}")
        self.story.add(2, "x02")
        self.story.order("C=1{S=*}", "C=1{ER=411{}}")
        self.story.order("C=2{S=x01}", "C=2{ER=430{}}")
        done = self.against("C=7{A=x0007}", "C=7{S=x0007}", "C=7{A=x0007}", "C=2147483632{ER=411{}}", "C=7{ER=430{}}")
        self.assert_exit(done, 0)
        self.assertEqual(self.asked[3:5], ["Context=2147483632{Subtract=*}", "Context=7{Subtract=x0106}"])

    def test_an_id_may_come_again_ahead_of_the_reply_that_frees_it(self) -> None:
        self.story.add(1, "x01")
        self.story.say(MGC, MG, "T=1{C=1{S=x01}} T=2{C=${A=$}}")
        self.story.say(MG, MGC, "P=1{C=1{S=x01}} P=2{C=2{A=x02}}")
        self.assert_exit(self.against("C=7{A=x07}", "~C=7{S=x07}", "C=7{A=x07}"), 0, "H.248 pass, 3 matched")
        self.assertEqual(self.asked[3:], ["Context=7{Subtract=x07}"])


class Descriptions(ChoiceCase):
    def choose(self, asked: str, captured: str, live: str) -> Completed:
        def media(lines: str) -> str:
            return f"{{M{{L{{\nv=0\n{lines}\n}}}}}}"
        self.story = Story()
        self.story.order(f"C=${{A=${media(asked)}}}", f"C=1{{A=x01{media(captured)}}}")
        return self.against(f"C=1{{A=x01{media(live)}}}")

    def test_any_format_that_was_offered(self) -> None:
        h263, h264 = "\na=rtpmap:96 H263-2000/90000", "\na=rtpmap:98 H264/90000"
        asked = f"m=video $ RTP/AVP 96 98{h263}{h264}\na=fmtp:98 $"
        captured = f"m=video 7000 RTP/AVP 98{h264}\na=fmtp:98 packetization-mode=1"
        self.assert_exit(self.choose(asked, captured, f"m=video 6000 RTP/AVP 96{h263}"), 0)
        for live, detail in [("34", ("m=", "formats of", '"video 6000 RTP/AVP 34')),
                             ("96\na=rtpmap:96 VP8/90000", ("a=rtpmap", '"rtpmap:96 H263', '"rtpmap:96 VP8')),
                             (f"98{h264}", ("a=fmtp", "a chosen value", "absent"))]:
            self.assert_fails(self.choose(asked, captured, f"m=video 6000 RTP/AVP {live}"), 2,
                              f"Stream 1 Local {detail[0]}", *detail[1:])

    def test_any_description_that_was_offered(self) -> None:
        first, second = "m=audio {} RTP/AVP 8\na=ptime:20".format, "m=audio {} RTP/AVPF 4\na=ptime:30".format
        both = f"{first('$')}\nv=0\n{second('$')}"
        self.assert_exit(self.choose(both, first(7000), second(6000)), 0)
        self.assert_fails(self.choose(first("$"), first(7000), second(6000)), 2, "Stream 1 Local m=", "like", '"audio')

    def test_some_of_the_types_and_only_the_lines_that_were_chosen(self) -> None:
        asked = "m=message 0 TCP/MSRP *\na=max-size:{}\na=accept-types:text/plain text/html".format
        self.assert_exit(self.choose(asked("$"), asked(9), "a=max-size:7\na=accept-types:text/html"), 0)
        self.assert_fails(self.choose(asked("$"), asked(9), "a=max-size:7\na=accept-types:image/png"), 2,
                          "Stream 1 Local a=accept-types", '"accept-types:text', '"accept-types:image')


class Refusals(ReplayCase):
    def test_a_failure_report_may_have_any_code(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.send(alice, b"unwanted", Message_ID="m403")
        self.story.deliver(bob, b"unwanted", status=403)
        self.story.report(alice, "m403", "1-8/8", 413)
        self.story.packets.append(bob.tcp.segment(0, flags=pcap.FIN))
        self.story.send(alice, b"late", Message_ID="late")
        self.story.report(alice, "late", "1-4/4", 481)
        self.assert_exit(replay(self.told()), 0, "MSRP pass, 7 matched")
        self.assert_exit(run("h248-conform", "run", self.scripted(self.told())), 0)

    def test_a_response_for_a_report_and_at_another_chunk(self) -> None:
        alice = self.story.join(h248.INACTIVE)
        self.story.send(alice, b"one", Message_ID="reported")
        self.story.report(alice, "reported", "1-3/3", 403)
        for span, flag, status in [("1-1/2", "+", 200), ("2-2/2", "$", 413)]:
            self.story.request(alice, 0, "SEND", {"Message-ID": "long", "Byte-Range": span}, b"x", flag, status)
        self.assert_exit(replay(self.told()), 0, "MSRP pass, 5 matched")

    def test_a_report_for_a_response(self) -> None:
        alice, bob = self.story.join(), self.story.join()
        self.story.packets.append(bob.tcp.segment(0, flags=pcap.FIN))
        self.story.send(alice, b"late", 403)
        self.assert_exit(replay(self.told()), 0, "MSRP pass, 3 matched")

    def test_no_refusal_at_all(self) -> None:
        for flag, said in [("$", "1 failed"), ("+", "at a chunk that was never sent")]:
            self.story = Story()
            alice, _ = self.story.join(), self.story.join()
            self.story.request(alice, 0, "SEND", {"Message-ID": "taken", "Byte-Range": "1-1/*"}, b"x", flag, 413)
            self.assert_exit(replay("--timeout", 1, self.told()), 1, said, "expected: 413")


class Counts(ReplayCase):
    def test_headers_and_empty_sends_may_count_or_not(self) -> None:
        for counts, status in [("nmr=2,msrpstat/vmr=260", 0), ("nmr=3", 1), ("nmr=0", 1), ("nms=1", 1),
                               ("vmr=6", 1), ("vmr=2000", 1)]:
            with self.subTest(counts):
                self.story = Story()
                alice = self.story.join()
                self.story.send(alice, b"hello")
                self.story.order(f"C={CONTEXT}{{S={alice.text}}}",
                                 f"C={CONTEXT}{{S={alice.text}{{SA{{msrpstat/{counts}}}}}}}")
                self.assert_exit(replay(self.told()), status)


if __name__ == "__main__":
    main()
