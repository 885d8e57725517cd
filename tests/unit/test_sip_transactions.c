/* The SIP stack's transactions and connections, on a clock that the test moves. */
#include <unistd.h>

#include "tests/unit/test_sip_bench.h"

static struct sip_bench *const bench = &sip_bench;

/* Transactions */

static void a_request_is_repeated_until_it_times_out(void)
{
    sip_bench_open();
    const struct sip_order order = sip_order_to_peer("MESSAGE");
    sip_send(bench->sip, &order, sip_note_response, NULL);
    CU_ASSERT_EQUAL(sip_pass(7), 3);
    CU_ASSERT_EQUAL(sip_pass(56), 7);
    CU_ASSERT_TRUE(sip_is_waiting(bench->sip));
    sip_pass(1);
    sip_await_story("408 of its own");

    sip_forget_heard();
    sip_call_peer();
    CU_ASSERT_EQUAL(sip_pass(64), 6);
    sip_await_story("408 of its own");
    sip_bench_close();
}

static void a_provisional_response_slows_or_stops_the_repeats(void)
{
    sip_bench_open();
    const struct sip_order order = sip_order_to_peer("MESSAGE");
    struct sip_client *client = sip_send(bench->sip, &order, sip_note_response, NULL);
    sip_peer_respond(sip_hear("MESSAGE"), SIP_TRYING, NULL, "");
    CU_ASSERT_EQUAL(sip_pass(9), 2);
    sip_abandon(client);
    sip_pass(64);
    sip_forget_heard();

    const struct sip_message *invite = sip_call_peer();
    sip_peer_respond(invite, SIP_TRYING, NULL, "");
    CU_ASSERT_EQUAL(sip_pass(1000), 0);
    for (int i = 0; i < 2; i++) {
        sip_peer_respond(invite, SIP_BUSY, "p", "");
        const struct sip_message *ack = sip_hear("ACK");
        ASSERT_TEXT(sip_text(ack, "Via"), sip_text(invite, "Via"));
        ASSERT_HAS(sip_text(ack, "To"), ";tag=p");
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
    sip_bench_open();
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
    sip_bench_open();
    struct sip_order order = sip_order_to_peer("MESSAGE");
    order.content.type = slice_str("multipart/mixed;boundary=none");
    order.content.body = slice_of(arena_new(scratch, 1300), 1300);
    sip_send(bench->sip, &order, sip_note_response, NULL);
    const struct sip_message *request = sip_hear("MESSAGE");
    ASSERT_HAS(sip_text(request, "Via"), "SIP/2.0/UDP ");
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
    sip_bench_open();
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
        ASSERT_HAS(sip_text(request, "Via"), size == 900 ? "/UDP " : "/TCP ");
        CU_ASSERT_EQUAL(request->flow.local.kind, size == 900 ? TRANSPORT_UDP : TRANSPORT_TCP);
        sip_respond(bench->server, SIP_ACCEPTED, NULL);
        sip_await_story("202");
    }
    sip_free(sender);
    sip_bench_close();
}

/* Connections */

static int connect_and_say(const char *text)
{
    const struct socket_address to = address_to_socket(&bench->address.endpoint);
    const int fd = socket(AF_INET, SOCK_STREAM, 0);
    REQUIRE(fd >= 0 && connect(fd, &to.as.any, to.size) == 0);
    REQUIRE(send(fd, text, strlen(text), 0) > 0);
    return fd;
}

static void a_connection_that_stalls_inside_a_message_is_closed(void)
{
    sip_bench_open();
    const int fd = connect_and_say("INFO sip:a SIP/2.0\r\nv: SIP/2.0/TCP a\r\nf: sip:a\r\n"
                                   "t: sip:a\r\ni: c\r\nCSeq: 1 INFO\r\nl: 0\r\n\r\nINFO sip");
    sip_await_story("INFO");
    sip_respond(bench->server, SIP_OK, NULL);
    sip_pass(63);
    CU_ASSERT_EQUAL(sip_counters(bench->sip).connections, 1);
    sip_pass(1);
    CU_ASSERT_EQUAL(sip_counters(bench->sip).connections, 0);
    close(fd);
    sip_bench_close();
}

SUITE(sip_transactions, TEST(a_request_is_repeated_until_it_times_out),
      TEST(a_provisional_response_slows_or_stops_the_repeats),
      TEST(what_has_no_way_to_go_fails_later), TEST(a_large_request_falls_back_to_udp),
      TEST(a_large_request_goes_by_tcp), TEST(a_connection_that_stalls_inside_a_message_is_closed));
