/* The switch's thirty-second timers, on real sockets and a clock that the test moves. */
#include <poll.h>
#include <unistd.h>

#include "gateway/switch/switch.h"
#include "net/address.h"
#include "tests/unit/unit.h"

enum {
    TIMEOUT = 30000,
    MAX_TURNS = 5000
};

static uint64_t fake_now;

static uint64_t read_clock(void)
{
    return fake_now;
}

static bool always_flows(const void *from, const void *to)
{
    return from == to;
}

static void ignore_failure(void *owner)
{
    (void)owner;
}

static const char *forbid_nothing(void *owner, enum way way, const struct passage *passage)
{
    (void)owner;
    (void)way;
    (void)passage;
    return NULL;
}

static bool hold_nothing(void *owner, enum way way)
{
    (void)owner;
    (void)way;
    return false;
}

static void ignore_count(void *owner, enum way way, const struct passage *passage)
{
    forbid_nothing(owner, way, passage);
}

static const struct switch_handler handler = {.flows = always_flows,
                                              .failed = ignore_failure,
                                              .forbids = forbid_nothing,
                                              .holds = hold_nothing,
                                              .counted = ignore_count};

struct lab {
    struct switch_settings settings;
    struct timers timers;
    struct network network;
    struct msrp_switch *msrp;
    struct session *sessions[2];
    int peers[2];
    struct session_counters counters;
};

static void lab_open(struct lab *lab)
{
    struct error error;
    *lab = (struct lab){
        .network.events = event_base_new(), .peers = {-1, -1}, .settings = switch_defaults()};
    fake_now = 0;
    REQUIRE(endpoint_from_host(slice_str("127.0.0.1"), 0, &lab->settings.plain));
    lab->msrp =
        switch_new(&lab->network, &lab->settings, &lab->timers, read_clock, &handler, &error);
    REQUIRE(lab->msrp != NULL);
    for (size_t i = 0; i < COUNT_OF(lab->sessions); i++) {
        struct sdp local = {0};
        const struct sdp remote = {0};
        sdp_addf(scratch, &local, 'a', "path:msrp://g:1/s%zu;tcp", i);
        const struct session_setup setup = {.label = "test",
                                            .context_id = 1,
                                            .receives = true,
                                            .sends = true,
                                            .local = &local,
                                            .remote = &remote};
        lab->sessions[i] = session_update(lab->msrp, NULL, &setup, &lab->counters);
    }
}

static void lab_close(struct lab *lab)
{
    for (size_t i = 0; i < COUNT_OF(lab->sessions); i++) {
        session_end(lab->sessions[i]);
        if (lab->peers[i] >= 0)
            close(lab->peers[i]);
    }
    switch_free(lab->msrp);
    timers_free(&lab->timers);
    event_base_free(lab->network.events);
}

/* Runs the switch until the peer can read, and returns what it reads; "" for a close. */
static const char *await(const struct lab *lab, size_t peer)
{
    struct pollfd readable = {.fd = lab->peers[peer], .events = POLLIN};
    for (int turn = 0; turn < MAX_TURNS && poll(&readable, 1, 1) == 0; turn++) {
        switch_settle(lab->msrp);
        event_base_loop(lab->network.events, EVLOOP_NONBLOCK);
    }
    char *text = arena_new(scratch, BUFSIZ);
    REQUIRE(recv(readable.fd, text, BUFSIZ - 1, MSG_DONTWAIT) >= 0);
    return text;
}

/* Sends a SEND to session `to`, and returns all that the switch has said up to its response. */
static const char *exchange(struct lab *lab, size_t peer, size_t to, const char *content)
{
    if (lab->peers[peer] < 0) {
        const struct socket_address address = address_to_socket(&lab->settings.plain);
        lab->peers[peer] = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
        REQUIRE(connect(lab->peers[peer], &address.as.any, address.size) == 0);
    }
    const char *frame = arena_printf(
        scratch,
        "MSRP abcd SEND\r\nTo-Path: msrp://g:1/s%zu;tcp\r\nFrom-Path: msrp://p:1/p;tcp\r\n"
        "Message-ID: m123\r\n%s-------abcd$\r\n",
        to, content);
    REQUIRE(write(lab->peers[peer], frame, strlen(frame)) > 0);
    return await(lab, peer);
}

static void advance(struct lab *lab, uint64_t now)
{
    switch_settle(lab->msrp);
    lab->timers.now = fake_now = now;
    while (timers_run_one(&lab->timers))
        switch_settle(lab->msrp);
}

/* Peer 0 sends a message, which must be reported as lost after thirty seconds and not before. */
static void assert_times_out(struct lab *lab)
{
    ASSERT_HAS(exchange(lab, 0, 0, "Content-Type: a/b\r\n\r\nhello\r\n"), "MSRP abcd 200");
    advance(lab, TIMEOUT - 1);
    CU_ASSERT_PTR_NULL(strstr(exchange(lab, 0, 0, ""), "REPORT"));
    advance(lab, TIMEOUT);
    ASSERT_HAS(await(lab, 0), "Message-ID: m123\r\nByte-Range: 1-5/5\r\nStatus: 000 408");
}

static void a_silent_recipient_is_reported(void)
{
    struct lab lab;
    lab_open(&lab);
    ASSERT_HAS(exchange(&lab, 1, 1, ""), "MSRP abcd 200");
    assert_times_out(&lab);
    lab_close(&lab);
}

static void a_recipient_that_never_confirms_is_reported(void)
{
    struct lab lab;
    lab_open(&lab);
    ASSERT_HAS(exchange(&lab, 1, 1, ""), "MSRP abcd 200");
    ASSERT_HAS(exchange(&lab, 0, 0, "Success-Report: yes\r\nContent-Type: a/b\r\n\r\nhello\r\n"),
               "MSRP abcd 200");
    struct slice chunk = slice_skip(slice_str(await(&lab, 1)), strlen("MSRP "));
    const struct slice id = slice_next_word(&chunk);
    const char *response = arena_printf(scratch,
                                        "MSRP %.*s 200 OK\r\nTo-Path: msrp://g:1/s1;tcp\r\n"
                                        "From-Path: msrp://p:1/p;tcp\r\n-------%.*s$\r\n",
                                        SLICE_ARG(id), SLICE_ARG(id));
    REQUIRE(write(lab.peers[1], response, strlen(response)) > 0);
    ASSERT_HAS(exchange(&lab, 1, 1, ""), "MSRP abcd 200");
    advance(&lab, lab.settings.report_time - 1);
    CU_ASSERT_PTR_NULL(strstr(exchange(&lab, 0, 0, ""), "REPORT"));
    advance(&lab, lab.settings.report_time);
    ASSERT_HAS(await(&lab, 0), "Message-ID: m123\r\nByte-Range: 1-5/5\r\nStatus: 000 408");
    lab_close(&lab);
}

static void a_recipient_that_never_connects_is_reported(void)
{
    struct lab lab;
    lab_open(&lab);
    assert_times_out(&lab);
    lab_close(&lab);
}

static void a_message_that_is_never_finished_is_given_up(void)
{
    struct lab lab;
    lab_open(&lab);
    ASSERT_HAS(exchange(&lab, 0, 0, "Byte-Range: 6-10/10\r\nContent-Type: a/b\r\n\r\nworld\r\n"),
               "MSRP abcd 200");
    advance(&lab, lab.settings.chunk_time - 1);
    CU_ASSERT_PTR_NULL(strstr(exchange(&lab, 0, 9, ""), "REPORT"));
    advance(&lab, lab.settings.chunk_time);
    ASSERT_HAS(await(&lab, 0), "Message-ID: m123\r\nByte-Range: 6-10/10\r\nStatus: 000 408");
    lab_close(&lab);
}

static void a_connection_that_names_no_session_is_closed(void)
{
    struct lab lab;
    lab_open(&lab);
    ASSERT_HAS(exchange(&lab, 0, 9, ""), "MSRP abcd 481");
    ASSERT_HAS(exchange(&lab, 1, 1, ""), "MSRP abcd 200");
    advance(&lab, TIMEOUT - 1);
    ASSERT_HAS(exchange(&lab, 0, 9, ""), "MSRP abcd 481");
    advance(&lab, TIMEOUT);
    ASSERT_TEXT(await(&lab, 0), "");
    ASSERT_HAS(exchange(&lab, 1, 1, ""), "MSRP abcd 200");
    lab_close(&lab);
}

SUITE(switch_timers, TEST(a_silent_recipient_is_reported),
      TEST(a_recipient_that_never_confirms_is_reported),
      TEST(a_recipient_that_never_connects_is_reported),
      TEST(a_message_that_is_never_finished_is_given_up),
      TEST(a_connection_that_names_no_session_is_closed));
