/* The SIP stack's transactions and dialogs, in the races that a program's timing does not offer. */
#include "tests/unit/test_sip_bench.h"

static struct sip_bench *const bench = &sip_bench;

static void open_bench(void)
{
    sip_bench_open("127.0.0.1");
}

static const char *header(const struct sip_message *message, const char *name)
{
    return arena_copy(scratch, sip_header(message, name, 0));
}

static const struct sip_message *call_peer(void)
{
    const struct sip_order order = sip_order_to_peer("INVITE");
    bench->dialog =
        sip_dialog_invite(bench->sip, &order, (struct sip_contact){0}, &sip_bench_handler, NULL);
    return sip_hear("INVITE");
}

/* Returns the ACK. */
static const struct sip_message *open_as_caller(const char *headers)
{
    open_bench();
    sip_peer_respond(call_peer(), SIP_OK, "p", headers);
    sip_await_story("200");
    return sip_hear("ACK");
}

static void be_called(const char *headers)
{
    open_bench();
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
    ASSERT_TEXT(header(bye, "Reason"), "SIP;text=\"a \\\"good\\\" cause\"");
    sip_peer_respond(bye, SIP_OK, NULL, "");
    sip_bench_close();
    return bye;
}

/* Transactions */

static void a_request_is_repeated_until_it_times_out(void)
{
    open_bench();
    const struct sip_order order = sip_order_to_peer("MESSAGE");
    sip_send(bench->sip, &order, sip_note_response, NULL);
    CU_ASSERT_EQUAL(sip_pass(7), 3);
    CU_ASSERT_EQUAL(sip_pass(56), 7);
    CU_ASSERT_TRUE(sip_is_waiting(bench->sip));
    sip_pass(1);
    sip_await_story("408 of its own");

    sip_forget_heard();
    call_peer();
    CU_ASSERT_EQUAL(sip_pass(64), 6);
    sip_await_story("408 of its own");
    sip_bench_close();
}

static void a_provisional_response_slows_or_stops_the_repeats(void)
{
    open_bench();
    const struct sip_order order = sip_order_to_peer("MESSAGE");
    struct sip_client *client = sip_send(bench->sip, &order, sip_note_response, NULL);
    sip_peer_respond(sip_hear("MESSAGE"), SIP_TRYING, NULL, "");
    CU_ASSERT_EQUAL(sip_pass(9), 2);
    sip_abandon(client);
    sip_pass(64);
    sip_forget_heard();

    const struct sip_message *invite = call_peer();
    sip_peer_respond(invite, SIP_TRYING, NULL, "");
    CU_ASSERT_EQUAL(sip_pass(1000), 0);
    for (int i = 0; i < 2; i++) {
        sip_peer_respond(invite, SIP_BUSY, "p", "");
        const struct sip_message *ack = sip_hear("ACK");
        ASSERT_TEXT(header(ack, "Via"), header(invite, "Via"));
        ASSERT_HAS(header(ack, "To"), ";tag=p");
    }
    sip_await_story("486");
    sip_bench_close();
}

static void what_has_no_way_to_go_fails_later(void)
{
    static const char *const formats[][2] = {
        {"sip:peer@lab.invalid:", ""},
        {"sips:peer@127.0.0.1:", ""},
        {"sip:peer@127.0.0.1:", ";transport=sctp"},
        {"sip:peer@127.0.0.1:", ";transport=tcp"},
        {"sip:peer@127.0.0.1:", " SIP/2.0\r\nX: y"},
        {"sip:peer@127.0.0.1:", ""}, /* with an allow list that lacks it */
    };
    struct allow_list allow = {0};
    struct error error;
    open_bench();
    REQUIRE(allow_add(scratch, &allow, "::1", &error));
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        struct sip_order order = sip_order_to_peer("MESSAGE");
        order.target.uri = slice_str(
            arena_printf(scratch, "%s%u%s", formats[i][0], bench->peer.port, formats[i][1]));
        if (i + 1 == COUNT_OF(formats))
            bench->network.allow = &allow;
        sip_send(bench->sip, &order, sip_note_response, NULL);
        CU_ASSERT_EQUAL(bench->story.len, 0);
        sip_await_story("503 of its own");
    }
    sip_bench_close();
}

static void a_large_request_falls_back_to_udp(void)
{
    open_bench();
    struct sip_order order = sip_order_to_peer("MESSAGE");
    order.content.type = slice_str("multipart/mixed;boundary=none");
    order.content.body = slice_of(arena_new(scratch, 1300), 1300);
    sip_send(bench->sip, &order, sip_note_response, NULL);
    const struct sip_message *request = sip_hear("MESSAGE");
    ASSERT_HAS(header(request, "Via"), "SIP/2.0/UDP ");
    CU_ASSERT_TRUE(slice_equal(request->body, order.content.body));
    CU_ASSERT_EQUAL(sip_pass(1), 1);
    sip_peer_respond(request, SIP_OK, "p", "");
    sip_await_story("200");
    sip_bench_close();
}

/* A second stack sends it. */
static void a_large_request_goes_by_tcp(void)
{
    struct error error;
    open_bench();
    struct sip *sender = sip_new(&bench->network, &bench->settings, &bench->timers,
                                 (struct sip_handler){NULL, NULL});
    struct address address = bench->address;
    address.endpoint.port = 0;
    REQUIRE(sip_listen(sender, &address, &error));
    struct sip_order order = sip_order_to_peer("MESSAGE");
    order.target.uri =
        slice_str(arena_printf(scratch, "sip:%s", endpoint_text(&bench->address.endpoint).text));
    order.content.type = slice_str("application/octet-stream");
    for (size_t size = 900; size <= 1300; size += 400) {
        order.content.body = slice_of(arena_new(scratch, size), size);
        sip_send(sender, &order, sip_note_response, NULL);
        sip_await_story("MESSAGE");
        const struct sip_message *request = sip_request_of(bench->server);
        ASSERT_HAS(header(request, "Via"), size == 900 ? "/UDP " : "/TCP ");
        CU_ASSERT_EQUAL(request->flow.local.kind, size == 900 ? TRANSPORT_UDP : TRANSPORT_TCP);
        sip_respond(bench->server, SIP_ACCEPTED, NULL);
        sip_await_story("202");
    }
    sip_free(sender);
    sip_bench_close();
}

/* As caller */

static void each_2xx_is_acknowledged_and_a_second_fork_is_dismissed(void)
{
    open_bench();
    const struct sip_message *invite = call_peer();
    sip_peer_respond(invite, SIP_RINGING, "q", "");
    sip_peer_respond(invite, SIP_OK, "p", "");
    const struct sip_message *ack = sip_hear("ACK");
    CU_ASSERT_STRING_NOT_EQUAL(header(ack, "Via"), header(invite, "Via"));
    sip_peer_respond(invite, SIP_OK, "p", "");
    ASSERT_TEXT(header(sip_hear("ACK"), "Via"), header(ack, "Via"));

    sip_peer_respond(invite, SIP_OK, "q", "");
    ASSERT_HAS(header(sip_hear("ACK"), "To"), ";tag=q");
    const struct sip_message *bye = sip_hear("BYE");
    ASSERT_HAS(header(bye, "To"), ";tag=q");
    sip_peer_respond(bye, SIP_OK, NULL, "");
    sip_peer_respond(invite, SIP_OK, "q", "");
    sip_hear("ACK");
    sip_await_story("180, 200");
    ASSERT_HAS(header(hang_up(), "To"), ";tag=p");
}

static void cancel_waits_for_a_provisional_response_and_may_cross_a_2xx(void)
{
    open_bench();
    const struct sip_message *invite = call_peer();
    sip_dialog_end(bench->dialog, "too late");
    CU_ASSERT_EQUAL(sip_counters(bench->sip).sent, 1);
    sip_peer_respond(invite, SIP_RINGING, "p", "");
    const struct sip_message *cancel = sip_hear("CANCEL");
    ASSERT_TEXT(header(cancel, "Via"), header(invite, "Via"));
    ASSERT_TEXT(header(cancel, "To"), header(invite, "To"));
    ASSERT_TEXT(header(cancel, "CSeq"), "1 CANCEL");
    sip_peer_respond(invite, SIP_OK, "p", "");
    ASSERT_TEXT(header(sip_hear("ACK"), "CSeq"), "1 ACK");
    const struct sip_message *bye = sip_hear("BYE");
    ASSERT_TEXT(header(bye, "CSeq"), "2 BYE");
    ASSERT_HAS(header(bye, "Reason"), "too late");
    sip_bench_close();
}

static void the_caller_reverses_the_route_set(void)
{
    open_bench();
    const char *near = arena_printf(scratch, "<%s;lr;>", bench->peer_uri);
    sip_peer_respond(call_peer(), SIP_OK, "p",
                     arena_printf(scratch,
                                  "Record-Route: <sip:far.invalid;lr>\r\n"
                                  "Record-Route: <sip:mid.invalid;lr>, %s\r\n"
                                  "Contact: <sip:peer@end.invalid>\r\n",
                                  near));
    sip_await_story("200");
    const char *route =
        arena_printf(scratch, "%s, <sip:mid.invalid;lr>, <sip:far.invalid;lr>", near);
    ASSERT_TEXT(header(sip_hear("ACK"), "Route"), route);
    const struct sip_message *bye = hang_up();
    ASSERT_SLICE(bye->uri, "sip:peer@end.invalid");
    ASSERT_TEXT(header(bye, "Route"), route);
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
    ASSERT_TEXT(header(invite, "CSeq"), "3 INVITE");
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
    ASSERT_TEXT(header(sip_hear("ACK"), "CSeq"), "2 ACK");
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

    open_bench();
    const struct sip_message *invite = call_peer();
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
    ASSERT_HAS(header(sip_hear("BYE"), "Reason"), "owed");
    sip_bench_close();
}

static void a_2xx_is_repeated_and_without_an_ack_the_session_ends(void)
{
    const struct sip_message *ok = open_as_callee("");
    ASSERT_TEXT(header(ok, "Contact"), arena_printf(scratch, "<sip:a%%20room@%s>;isfocus",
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
    ASSERT_HAS(header(busy, "Warning"), "\"full  X: y\"");
    CU_ASSERT_EQUAL(sip_pass(3), 2);
    sip_peer_request(busy, "ACK", 5, "1", "");
    sip_peer_request(NULL, "INVITE", 5, "1", "");
    CU_ASSERT_EQUAL(sip_pass(100), 0);
    CU_ASSERT_EQUAL(sip_counters(bench->sip).sent, 4);
    sip_bench_close();
}

static void a_strict_router_gets_the_request_line(void)
{
    open_bench();
    const char *route =
        arena_printf(scratch, "<%s;method=X?a=b>, <sip:far.invalid;lr>", bench->peer_uri);
    sip_peer_request(
        NULL, "INVITE", 5, "1",
        arena_printf(scratch, "Record-Route: %s\r\nContact: <sip:end.invalid>\r\n", route));
    sip_respond(bench->server, SIP_OK, NULL);
    sip_hear("100");
    const struct sip_message *ok = sip_hear("200");
    ASSERT_TEXT(header(ok, "Record-Route"), route);
    sip_peer_request(ok, "ACK", 5, "2", "");
    sip_await_story("INVITE, ACK");
    const struct sip_message *bye = hang_up();
    ASSERT_SLICE(bye->uri, bench->peer_uri);
    ASSERT_TEXT(header(bye, "Route"), "<sip:far.invalid;lr>, <sip:end.invalid>");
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
    const char *to = header(sip_hear("200"), "To");
    ASSERT_TEXT(header(sip_hear("487"), "To"), to);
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
        open_bench();
        bench->ends_at_once = true;
        sip_peer_respond(call_peer(), rows[i].status, "p", "");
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
    call_peer();
    sip_free(bench->sip);
    sip_await_story("INFO");
    CU_ASSERT_EQUAL(bench->timers.count, 0);
    bench->sip = sip_new(&bench->network, &bench->settings, &bench->timers,
                         (struct sip_handler){NULL, NULL});
    sip_bench_close();
}

SUITE(sip_dialogs, TEST(a_request_is_repeated_until_it_times_out),
      TEST(a_provisional_response_slows_or_stops_the_repeats),
      TEST(what_has_no_way_to_go_fails_later), TEST(a_large_request_falls_back_to_udp),
      TEST(a_large_request_goes_by_tcp),
      TEST(each_2xx_is_acknowledged_and_a_second_fork_is_dismissed),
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
