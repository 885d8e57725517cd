#include "tests/unit/test_sip_bench.h"

#include <unistd.h>

#include "net/clock.h"

enum {
    T1 = 600000,
    PATIENCE = 20000, /* milliseconds, for what must happen */
    LARGEST = 65536,
};

struct sip_bench sip_bench;
static struct sip_bench *const bench = &sip_bench;

/* The owner */

static void note(const char *what)
{
    buffer_printf(&bench->story, "%s%s", bench->story.len > 0 ? ", " : "", what);
}

static void note_of_dialog(const char *what)
{
    note(what);
    if (bench->ends_at_once)
        sip_dialog_end(bench->dialog, "enough");
}

void sip_note_response(void *context, uint16_t status, const struct sip_message *response)
{
    (void)context;
    note_of_dialog(arena_printf(scratch, "%u%s", status, response == NULL ? " of its own" : ""));
}

static void on_request_in_dialog(void *context, struct sip_server *server)
{
    (void)context;
    bench->server = server;
    note_of_dialog(arena_copy(scratch, sip_request_of(server)->method));
}

static void on_acknowledged(void *context, const struct sip_message *ack)
{
    (void)context;
    note_of_dialog(arena_copy(scratch, ack->method));
}

static void on_cancelled(void *context)
{
    (void)context;
    note_of_dialog("cancelled");
}

static void on_ended(void *context, const char *why)
{
    (void)context;
    note_of_dialog(why);
}

const struct sip_dialog_handler sip_bench_handler = {on_request_in_dialog, sip_note_response,
                                                     on_acknowledged, on_cancelled, on_ended};

static void on_request(void *context, struct sip_server *server)
{
    const struct sip_contact contact = {slice_str("a room"), slice_str(";isfocus")};
    bench->server = server;
    if (slice_is(sip_request_of(server)->method, "INVITE"))
        bench->dialog = sip_dialog_accept(server, contact, &sip_bench_handler, context);
    note(arena_copy(scratch, sip_request_of(server)->method));
}

/* Time */

static void run_timers(void)
{
    while (timers_run_one(&bench->timers))
        continue;
}

static void turn(uint64_t started)
{
    REQUIRE(clock_now() - started < PATIENCE);
    event_base_loop(bench->network.events, EVLOOP_NONBLOCK);
    run_timers();
}

uint64_t sip_pass(uint64_t units)
{
    struct timers *timers = &bench->timers;
    const uint64_t before = sip_counters(bench->sip).sent;
    run_timers();
    for (uint64_t left = units * T1; left > 0;) {
        const uint64_t step = size_min(left, timers_next(timers) - timers->now);
        for (size_t i = 0; i < timers->count; i++)
            timers->heap[i]->due -= step;
        left -= step;
        run_timers();
    }
    return sip_counters(bench->sip).sent - before;
}

void sip_await_story(const char *expected)
{
    const uint64_t started = clock_now();
    run_timers();
    while (bench->story.len < strlen(expected) && clock_now() - started < PATIENCE / 2)
        turn(started);
    ASSERT_TEXT(buffer_str(&bench->story), expected);
    buffer_free(&bench->story);
}

/* The peer */

static void bind_peer(const char *host)
{
    struct error error;
    do {
        REQUIRE(endpoint_from_host(slice_str(host), 0, &bench->peer));
        bench->peer_tcp = address_bind(&bench->peer, TRANSPORT_TCP, &error);
        REQUIRE(bench->peer_tcp >= 0);
        bench->peer_udp = address_bind(&bench->peer, TRANSPORT_UDP, &error);
    } while (bench->peer_udp < 0 && close(bench->peer_tcp) == 0);
    bench->peer_uri = arena_printf(scratch, "sip:peer@%s", endpoint_text(&bench->peer).text);
}

const struct sip_message *sip_hear(const char *what)
{
    const uint64_t started = clock_now();
    char *octets = arena_take(scratch, LARGEST);
    ssize_t count = 0;
    while ((count = recv(bench->peer_udp, octets, LARGEST, 0)) < 0)
        turn(started);
    struct sip_packet *packet = sip_read_datagram(slice_of(octets, (size_t)count), LARGEST);
    REQUIRE(packet != NULL);
    ASSERT_TEXT(packet->fault, "");
    ASSERT_TEXT(packet->is_request ? arena_copy(scratch, packet->message.method)
                                   : arena_printf(scratch, "%u", packet->message.status),
                what);
    /* It is to last for the test. */
    struct sip_message *copy = arena_copy(scratch, MAP_KEY(packet->message));
    struct sip_field *fields = arena_new(scratch, copy->field_count * sizeof *fields);
    for (size_t i = 0; i < copy->field_count; i++)
        fields[i] = (struct sip_field){arena_slice(scratch, copy->fields[i].name),
                                       arena_slice(scratch, copy->fields[i].value)};
    *copy = (struct sip_message){.uri = arena_slice(scratch, copy->uri),
                                 .status = copy->status,
                                 .sequence = copy->sequence,
                                 .body = arena_slice(scratch, copy->body),
                                 .fields = fields,
                                 .field_count = copy->field_count};
    sip_packet_free(packet);
    return copy;
}

/* A mark that the peer sends itself comes after all that was on its way. */
void sip_forget_heard(void)
{
    const struct socket_address own = address_to_socket(&bench->peer);
    const uint64_t started = clock_now();
    char octets[2];
    REQUIRE(sendto(bench->peer_udp, "!", 1, 0, &own.as.any, own.size) == 1);
    while (recv(bench->peer_udp, octets, sizeof octets, 0) != 1)
        turn(started);
}

static void say(struct buffer *message, const char *headers)
{
    const struct socket_address to = address_to_socket(&bench->address.endpoint);
    const struct sip_content content = {.headers = slice_str(headers)};
    const uint64_t before = sip_counters(bench->sip).received;
    const uint64_t started = clock_now();
    if (!sip_content_has(&content, "Contact"))
        sip_add_headerf(message, "Contact", "<%s>", bench->peer_uri);
    sip_add_content(message, &content);
    const struct slice wire = buffer_move(message, scratch);
    REQUIRE(sendto(bench->peer_udp, wire.ptr, wire.len, 0, &to.as.any, to.size) > 0);
    while (sip_counters(bench->sip).received == before)
        turn(started);
}

void sip_peer_respond(const struct sip_message *request, uint16_t status, const char *tag,
                      const char *headers)
{
    struct buffer out = {0};
    buffer_printf(&out, "SIP/2.0 %u So\r\n", status);
    sip_copy_header(&out, request, "Via");
    sip_copy_header(&out, request, "From");
    sip_add_headerf(&out, "To", "%.*s%s%s", SLICE_ARG(sip_header(request, "To", 0)),
                    tag != NULL ? ";tag=" : "", tag != NULL ? tag : "");
    sip_copy_header(&out, request, "Call-ID");
    sip_copy_header(&out, request, "CSeq");
    say(&out, headers);
}

void sip_peer_request(const struct sip_message *heard, const char *method, unsigned sequence,
                      const char *branch, const char *headers)
{
    struct buffer out = {0};
    buffer_printf(&out, "%s sip:lab.invalid SIP/2.0\r\n", method);
    sip_add_headerf(&out, "Via", "SIP/2.0/UDP %s;branch=z9hG4bK%s",
                    endpoint_text(&bench->peer).text, branch);
    sip_add_headerf(&out, "CSeq", "%u %s", sequence, method);
    if (heard == NULL) {
        buffer_add_str(&out, "f: <sip:peer@lab.invalid>;tag=p\r\nt: sip:lab.invalid\r\ni: c\r\n");
    } else {
        sip_add_header(&out, "From", sip_header(heard, heard->status != 0 ? "From" : "To", 0));
        sip_add_header(&out, "To", sip_header(heard, heard->status != 0 ? "To" : "From", 0));
        sip_copy_header(&out, heard, "Call-ID");
    }
    say(&out, headers);
}

struct sip_order sip_order_to_peer(const char *method)
{
    return (struct sip_order){
        .method = method,
        .target.uri = slice_str(bench->peer_uri),
        .from.uri = slice_str("sip:lab.invalid"),
        .to.uri = slice_str("sip:peer@lab.invalid"),
    };
}

const char *sip_text(const struct sip_message *message, const char *name)
{
    return arena_copy(scratch, sip_header(message, name, 0));
}

const struct sip_message *sip_call_peer(void)
{
    const struct sip_order order = sip_order_to_peer("INVITE");
    bench->dialog =
        sip_dialog_invite(bench->sip, &order, (struct sip_contact){0}, &sip_bench_handler, NULL);
    return sip_hear("INVITE");
}

void sip_bench_open(void)
{
    static const char host[] = "127.0.0.1";
    static const struct allow_list loopback = {0};
    struct error error;
    *bench = (struct sip_bench){
        .network = {.events = event_base_new(), .allow = &loopback},
        .timers.now = clock_now(),
        .settings = {T1, LARGEST, 8, 64, "INVITE, BYE", NULL},
    };
    bench->sip = sip_new(&bench->network, &bench->settings, &bench->timers,
                         (struct sip_handler){on_request, NULL});
    REQUIRE(endpoint_from_host(slice_str(host), 0, &bench->address.endpoint));
    REQUIRE(sip_listen(bench->sip, &bench->address, &error));
    bind_peer(host);
}

void sip_bench_close(void)
{
    sip_pass(200);
    sip_await_story("");
    CU_ASSERT_FALSE(sip_is_waiting(bench->sip));
    CU_ASSERT_EQUAL(sip_counters(bench->sip).transactions, 0);
    CU_ASSERT_EQUAL(sip_counters(bench->sip).dialogs, 0);
    CU_ASSERT_EQUAL(bench->timers.count, 0);
    sip_free(bench->sip);
    timers_free(&bench->timers);
    event_base_free(bench->network.events);
    close(bench->peer_udp);
    close(bench->peer_tcp);
}
