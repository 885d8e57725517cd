/* The SIP stack's dialogs, in the races that a program's timing does not offer. */
#include "tests/unit/test_sip_bench.h"

static struct sip_bench *const bench = &sip_bench;

/* Returns the ACK. */
static const struct sip_message *open_as_caller(const char *headers)
{
    sip_bench_open();
    sip_peer_respond(sip_call_peer(), SIP_OK, "p", headers);
    sip_await_story("200");
    return sip_hear("ACK");
}

static void be_called(const char *headers)
{
    sip_bench_open();
    sip_peer_request(NULL, "INVITE", 5, "1", headers);
    sip_await_story("INVITE");
    sip_hear("100");
}

/* Returns the 200, which has not been acknowledged. */
static const struct sip_message *open_as_callee(const char *headers)
{
    be_called(headers);
    sip_respond(bench->server, SIP_OK, NULL);
    return sip_hear("200");
}

static const struct sip_message *hang_up(void)
{
    sip_dialog_end(bench->dialog, "a \"good\" cause");
    const struct sip_message *bye = sip_hear("BYE");
    ASSERT_TEXT(sip_text(bye, "Reason"), "SIP;text=\"a \\\"good\\\" cause\"");
    sip_peer_respond(bye, SIP_OK, NULL, "");
    sip_bench_close();
    return bye;
}

/* As caller */

static void each_2xx_is_acknowledged_and_a_second_fork_is_dismissed(void)
{
    sip_bench_open();
    const struct sip_message *invite = sip_call_peer();
    sip_peer_respond(invite, SIP_RINGING, "q", "");
    sip_peer_respond(invite, SIP_OK, "p", "");
    const struct sip_message *ack = sip_hear("ACK");
    CU_ASSERT_STRING_NOT_EQUAL(sip_text(ack, "Via"), sip_text(invite, "Via"));
    sip_peer_respond(invite, SIP_OK, "p", "");
    ASSERT_TEXT(sip_text(sip_hear("ACK"), "Via"), sip_text(ack, "Via"));

    sip_peer_respond(invite, SIP_OK, "q", "");
    ASSERT_HAS(sip_text(sip_hear("ACK"), "To"), ";tag=q");
    const struct sip_message *bye = sip_hear("BYE");
    ASSERT_HAS(sip_text(bye, "To"), ";tag=q");
    sip_peer_respond(bye, SIP_OK, NULL, "");
    sip_peer_respond(invite, SIP_OK, "q", "");
    sip_hear("ACK");
    sip_await_story("180, 200");
    ASSERT_HAS(sip_text(hang_up(), "To"), ";tag=p");
}

static void cancel_waits_for_a_provisional_response_and_may_cross_a_2xx(void)
{
    sip_bench_open();
    const struct sip_message *invite = sip_call_peer();
    sip_dialog_end(bench->dialog, "too late");
    CU_ASSERT_EQUAL(sip_counters(bench->sip).sent, 1);
    sip_peer_respond(invite, SIP_RINGING, "p", "");
    const struct sip_message *cancel = sip_hear("CANCEL");
    ASSERT_TEXT(sip_text(cancel, "Via"), sip_text(invite, "Via"));
    ASSERT_TEXT(sip_text(cancel, "To"), sip_text(invite, "To"));
    ASSERT_TEXT(sip_text(cancel, "CSeq"), "1 CANCEL");
    sip_peer_respond(invite, SIP_OK, "p", "");
    ASSERT_TEXT(sip_text(sip_hear("ACK"), "CSeq"), "1 ACK");
    const struct sip_message *bye = sip_hear("BYE");
    ASSERT_TEXT(sip_text(bye, "CSeq"), "2 BYE");
    ASSERT_HAS(sip_text(bye, "Reason"), "too late");
    sip_bench_close();
}

static void the_caller_reverses_the_route_set(void)
{
    sip_bench_open();
    const char *near = arena_printf(scratch, "<%s;lr;>", bench->peer_uri);
    sip_peer_respond(sip_call_peer(), SIP_OK, "p",
                     arena_printf(scratch,
                                  "Record-Route: <sip:far.invalid;lr>\r\n"
                                  "Record-Route: <sip:mid.invalid;lr>, %s\r\n"
                                  "Contact: <sip:peer@end.invalid>\r\n",
                                  near));
    sip_await_story("200");
    const char *route =
        arena_printf(scratch, "%s, <sip:mid.invalid;lr>, <sip:far.invalid;lr>", near);
    ASSERT_TEXT(sip_text(sip_hear("ACK"), "Route"), route);
    const struct sip_message *bye = hang_up();
    ASSERT_SLICE(bye->uri, "sip:peer@end.invalid");
    ASSERT_TEXT(sip_text(bye, "Route"), route);
}

static void crossing_invites_get_491_and_ours_is_tried_again(void)
{
    const struct sip_message *ack = open_as_caller("");
    const struct sip_content offer = {.type = slice_str("a/b"), .body = slice_str("offer")};
    sip_dialog_reinvite(bench->dialog, &offer);
    const struct sip_message *invite = sip_hear("INVITE");
    sip_peer_request(ack, "INVITE", 1, "2", "");
    sip_peer_request(sip_hear("491"), "ACK", 1, "2", "");
    sip_peer_respond(invite, SIP_REQUEST_PENDING, NULL, "");
    sip_hear("ACK");
    CU_ASSERT_EQUAL(sip_pass(4), 0);
    sip_pass(4);
    invite = sip_hear("INVITE");
    ASSERT_TEXT(sip_text(invite, "CSeq"), "3 INVITE");
    ASSERT_SLICE(invite->body, "offer");
    sip_forget_heard();
    sip_peer_respond(invite, SIP_OK, NULL,
                     arena_printf(scratch, "Contact: <%s;moved>\r\n", bench->peer_uri));
    ASSERT_HAS(sip_hear("ACK")->uri.ptr, ";moved");
    sip_await_story("200");
    ASSERT_HAS(hang_up()->uri.ptr, ";moved");
}

static void a_reinvite_that_outlives_its_dialog_is_still_acknowledged(void)
{
    const struct sip_message *ack = open_as_caller("");
    sip_dialog_reinvite(bench->dialog, NULL);
    const struct sip_message *invite = sip_hear("INVITE");
    sip_dialog_send(bench->dialog, "INFO", NULL, sip_note_response, NULL);
    const struct sip_message *info = sip_hear("INFO");
    sip_peer_request(ack, "BYE", 1, "2", "");
    sip_hear("200");
    sip_peer_respond(info, SIP_OK, NULL, "");
    sip_peer_respond(invite, SIP_OK, NULL, "");
    ASSERT_TEXT(sip_text(sip_hear("ACK"), "CSeq"), "2 ACK");
    CU_ASSERT_FALSE(sip_is_waiting(bench->sip));
    sip_await_story("the peer has hung up");
    sip_bench_close();
}

static void a_reinvite_or_a_cancelled_invite_that_only_rings_times_out(void)
{
    open_as_caller("");
    sip_dialog_reinvite(bench->dialog, NULL);
    sip_peer_respond(sip_hear("INVITE"), SIP_TRYING, NULL, "");
    CU_ASSERT_EQUAL(sip_pass(359), 0);
    sip_await_story("");
    sip_pass(1);
    sip_await_story("408 of its own");
    hang_up();

    sip_bench_open();
    const struct sip_message *invite = sip_call_peer();
    sip_peer_respond(invite, SIP_TRYING, NULL, "");
    sip_dialog_end(bench->dialog, NULL);
    sip_peer_respond(sip_hear("CANCEL"), SIP_OK, "p", "");
    sip_pass(63);
    CU_ASSERT_TRUE(sip_is_waiting(bench->sip));
    sip_pass(1);
    CU_ASSERT_FALSE(sip_is_waiting(bench->sip));
    sip_peer_respond(invite, SIP_OK, "p", "");
    sip_hear("ACK");
    sip_hear("BYE");
    sip_bench_close();
}

/* As callee */

static void our_reinvite_waits_only_so_long_for_the_ack_of_a_refusal(void)
{
    const struct sip_message *ok = open_as_callee("");
    sip_peer_request(ok, "ACK", 5, "2", "");
    sip_peer_request(ok, "INVITE", 6, "3", "");
    sip_await_story("ACK, INVITE");
    sip_respond(bench->server, SIP_NOT_ACCEPTABLE_HERE, NULL);
    sip_dialog_reinvite(bench->dialog, NULL);
    CU_ASSERT_EQUAL(sip_pass(63), 10);
    sip_forget_heard();
    sip_pass(1);
    sip_peer_respond(sip_hear("INVITE"), SIP_OK, NULL, "");
    sip_hear("ACK");
    sip_await_story("200");
    hang_up();
}

static void a_bye_that_is_owed_goes_even_without_the_ack(void)
{
    open_as_callee("");
    sip_dialog_end(bench->dialog, "owed");
    sip_pass(63);
    sip_forget_heard();
    sip_pass(1);
    ASSERT_HAS(sip_text(sip_hear("BYE"), "Reason"), "owed");
    sip_bench_close();
}

static void a_2xx_is_repeated_and_without_an_ack_the_session_ends(void)
{
    const struct sip_message *ok = open_as_callee("");
    ASSERT_TEXT(sip_text(ok, "Contact"),
                arena_printf(scratch, "<sip:a%%20room@%s>;isfocus",
                             endpoint_text(&bench->address.endpoint).text));
    sip_peer_request(ok, "ACK", 4, "2", "");
    CU_ASSERT_EQUAL(sip_pass(63), 10);
    sip_forget_heard();
    sip_pass(1);
    sip_await_story("no ACK has come");
    sip_hear("BYE");
    sip_bench_close();
}

static void bye_waits_for_the_ack(void)
{
    const struct sip_message *ok = open_as_callee("");
    sip_dialog_end(bench->dialog, NULL);
    CU_ASSERT_TRUE(sip_is_waiting(bench->sip));
    sip_peer_request(ok, "INFO", 6, "2", "");
    sip_hear("481");
    sip_peer_request(ok, "ACK", 5, "3", "");
    sip_peer_respond(sip_hear("BYE"), SIP_OK, NULL, "");
    CU_ASSERT_EQUAL(sip_pass(100), 0);
    sip_bench_close();
}

static void a_failure_is_repeated_until_its_ack(void)
{
    be_called("");
    sip_refuse(bench->server, SIP_BUSY, NULL, "full\r\nX: y");
    sip_dialog_end(bench->dialog, NULL);
    const struct sip_message *busy = sip_hear("486");
    ASSERT_HAS(sip_text(busy, "Warning"), "\"full  X: y\"");
    CU_ASSERT_EQUAL(sip_pass(3), 2);
    sip_peer_request(busy, "ACK", 5, "1", "");
    sip_peer_request(NULL, "INVITE", 5, "1", "");
    CU_ASSERT_EQUAL(sip_pass(100), 0);
    CU_ASSERT_EQUAL(sip_counters(bench->sip).sent, 4);
    sip_bench_close();
}

static void a_strict_router_gets_the_request_line(void)
{
    sip_bench_open();
    const char *route =
        arena_printf(scratch, "<%s;method=X?a=b>, <sip:far.invalid;lr>", bench->peer_uri);
    sip_peer_request(
        NULL, "INVITE", 5, "1",
        arena_printf(scratch, "Record-Route: %s\r\nContact: <sip:end.invalid>\r\n", route));
    sip_respond(bench->server, SIP_OK, NULL);
    sip_hear("100");
    const struct sip_message *ok = sip_hear("200");
    ASSERT_TEXT(sip_text(ok, "Record-Route"), route);
    sip_peer_request(ok, "ACK", 5, "2", "");
    sip_await_story("INVITE, ACK");
    const struct sip_message *bye = hang_up();
    ASSERT_SLICE(bye->uri, bench->peer_uri);
    ASSERT_TEXT(sip_text(bye, "Route"), "<sip:far.invalid;lr>, <sip:end.invalid>");
}

static void requests_keep_their_order_and_invites_take_turns(void)
{
    const struct sip_message *ok = open_as_callee("");
    const char *moved = arena_printf(scratch, "Contact: <%s;moved>\r\n", bench->peer_uri);
    sip_peer_request(ok, "ACK", 5, "2", "");
    sip_peer_request(ok, "INFO", 4, "3", "");
    sip_hear("500");
    sip_peer_request(ok, "INVITE", 7, "4", moved);
    sip_hear("100");
    sip_dialog_reinvite(bench->dialog, NULL);
    sip_peer_request(ok, "INVITE", 8, "5", "");
    CU_ASSERT_TRUE(sip_header(sip_hear("500"), "Retry-After", 0).len > 0);
    sip_peer_request(ok, "CANCEL", 7, "4", "");
    sip_hear("200");
    sip_peer_request(sip_hear("487"), "ACK", 7, "4", "");
    const struct sip_message *invite = sip_hear("INVITE");
    ASSERT_SLICE(invite->uri, bench->peer_uri);
    sip_peer_respond(invite, SIP_NOT_ACCEPTABLE_HERE, NULL, "");
    sip_hear("ACK");

    sip_peer_request(ok, "UPDATE", 9, "6", moved);
    sip_respond(bench->server, SIP_OK, NULL);
    sip_hear("200");
    sip_await_story("ACK, INVITE, cancelled, 488, UPDATE");
    ASSERT_HAS(hang_up()->uri.ptr, ";moved");
}

/* Ending a dialog from inside its own callbacks */

static void the_callee_may_end_it_in_any_callback(void)
{
    be_called("");
    bench->ends_at_once = true;
    sip_peer_request(NULL, "CANCEL", 5, "1", "");
    const char *to = sip_text(sip_hear("200"), "To");
    ASSERT_TEXT(sip_text(sip_hear("487"), "To"), to);
    sip_await_story("the caller has cancelled");
    sip_bench_close();

    const struct sip_message *ok = open_as_callee("");
    bench->ends_at_once = true;
    sip_dialog_reinvite(bench->dialog, NULL);
    sip_peer_request(ok, "ACK", 5, "2", "");
    sip_hear("BYE");
    sip_await_story("ACK");
    sip_bench_close();

    ok = open_as_callee("");
    sip_peer_request(ok, "ACK", 5, "2", "");
    bench->ends_at_once = true;
    sip_peer_request(ok, "INFO", 6, "3", "");
    sip_hear("487");
    sip_hear("BYE");
    sip_await_story("ACK, INFO");
    sip_bench_close();
}

static void the_caller_may_end_it_in_any_callback(void)
{
    static const struct {
        uint16_t status;
        const char *story;
        const char *sent[2];
    } rows[] = {
        {SIP_RINGING, "180", {"CANCEL"}},
        {SIP_OK, "200", {"ACK", "BYE"}},
        {SIP_DECLINE, "603", {"ACK"}},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        sip_bench_open();
        bench->ends_at_once = true;
        sip_peer_respond(sip_call_peer(), rows[i].status, "p", "");
        size_t count = 0;
        for (; count < 2 && rows[i].sent[count] != NULL; count++)
            sip_hear(rows[i].sent[count]);
        CU_ASSERT_EQUAL(sip_counters(bench->sip).sent, 1 + count);
        sip_await_story(rows[i].story);
        sip_bench_close();
    }
}

static void it_can_be_freed_with_anything_open(void)
{
    const struct sip_message *ok = open_as_callee("");
    sip_peer_request(ok, "INFO", 6, "2", "");
    sip_dialog_send(bench->dialog, "INFO", NULL, sip_note_response, NULL);
    sip_hear("INFO");
    sip_call_peer();
    sip_free(bench->sip);
    sip_await_story("INFO");
    CU_ASSERT_EQUAL(bench->timers.count, 0);
    bench->sip = sip_new(&bench->network, &bench->settings, &bench->timers,
                         (struct sip_handler){NULL, NULL});
    sip_bench_close();
}

SUITE(sip_dialogs, TEST(each_2xx_is_acknowledged_and_a_second_fork_is_dismissed),
      TEST(cancel_waits_for_a_provisional_response_and_may_cross_a_2xx),
      TEST(the_caller_reverses_the_route_set),
      TEST(crossing_invites_get_491_and_ours_is_tried_again),
      TEST(a_reinvite_that_outlives_its_dialog_is_still_acknowledged),
      TEST(a_reinvite_or_a_cancelled_invite_that_only_rings_times_out),
      TEST(our_reinvite_waits_only_so_long_for_the_ack_of_a_refusal),
      TEST(a_bye_that_is_owed_goes_even_without_the_ack),
      TEST(a_2xx_is_repeated_and_without_an_ack_the_session_ends), TEST(bye_waits_for_the_ack),
      TEST(a_failure_is_repeated_until_its_ack), TEST(a_strict_router_gets_the_request_line),
      TEST(requests_keep_their_order_and_invites_take_turns),
      TEST(the_callee_may_end_it_in_any_callback), TEST(the_caller_may_end_it_in_any_callback),
      TEST(it_can_be_freed_with_anything_open));
