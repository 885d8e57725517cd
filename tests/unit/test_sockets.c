/* What net/ assumes of the kernel and of OpenSSL, on loopback. */
#include <openssl/x509v3.h>
#include <poll.h>
#include <sys/resource.h>
#include <unistd.h>

#include "net/clock.h"
#include "net/listener.h"
#include "net/pipe.h"
#include "net/resolver.h"
#include "net/tls_parts.h"
#include "net/transport.h"
#include "tests/unit/unit.h"

enum {
    PATIENCE = 20000, /* milliseconds, for what must happen */
    HANDSHAKE_FLIGHTS = 4,
};

struct bench {
    struct network network;
    struct endpoint address;
    int peer;
    int accepted;
    struct buffer received;
    struct route route;
    const char *problem;
    bool has_ended;
};

static void open_bench(struct bench *bench)
{
    *bench = (struct bench){.network.events = event_base_new(), .accepted = -1};
    REQUIRE(endpoint_from_host(slice_str("127.0.0.1"), 0, &bench->address));
}

static void close_bench(struct bench *bench)
{
    buffer_free(&bench->received);
    event_base_free(bench->network.events);
}

static void turn(const struct bench *bench, uint64_t started)
{
    REQUIRE(clock_now() - started < PATIENCE);
    event_base_loop(bench->network.events, EVLOOP_ONCE | EVLOOP_NONBLOCK);
    poll(NULL, 0, 1);
}

static void connect_peer(struct bench *bench)
{
    const struct socket_address to = address_to_socket(&bench->address);
    bench->peer = socket(AF_INET, SOCK_STREAM, 0);
    REQUIRE(bench->peer >= 0 && connect(bench->peer, &to.as.any, to.size) == 0);
}

static void say(const struct bench *bench, struct slice octets)
{
    REQUIRE(send(bench->peer, octets.ptr, octets.len, 0) > 0);
}

/* As a peer does that closes with input unread. */
static void reset_peer(const struct bench *bench)
{
    const struct linger at_once = {.l_onoff = 1};
    setsockopt(bench->peer, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    close(bench->peer);
}

static void on_accepted(void *context, int fd, const struct endpoint *remote)
{
    struct bench *bench = context;
    (void)remote;
    bench->accepted = fd;
}

static struct listener *listen_for_peer(struct bench *bench)
{
    struct error error;
    struct listener *listener =
        listener_open(&bench->network, TRANSPORT_TCP, &bench->address, on_accepted, bench, &error);
    REQUIRE(listener != NULL);
    connect_peer(bench);
    return listener;
}

/* Pipes */

static void ignore(void *context)
{
    (void)context;
}

static void on_received(void *context, struct slice octets)
{
    struct bench *bench = context;
    buffer_add(&bench->received, octets);
}

static void on_ended(void *context, const char *problem)
{
    struct bench *bench = context;
    bench->has_ended = true;
    bench->problem = problem;
}

static void a_pipe_that_is_reset_while_it_writes_still_reads_what_came_before(void)
{
    static const struct pipe_handler handler = {ignore, on_received, ignore, on_ended};
    for (int is_paused = 0; is_paused <= 1; is_paused++) {
        struct bench bench;
        const uint64_t started = clock_now();
        open_bench(&bench);
        struct listener *listener = listen_for_peer(&bench);
        while (bench.accepted < 0)
            turn(&bench, started);
        struct pipe *pipe =
            pipe_accept(&bench.network, bench.accepted, &bench.address, NULL, &handler, &bench);
        say(&bench, slice_str("413"));
        reset_peer(&bench);
        REQUIRE(poll(&(struct pollfd){.fd = bench.accepted}, 1, PATIENCE) == 1);
        pipe_pause(pipe, is_paused);
        pipe_send(pipe, slice_str("more of the body"));
        while (!bench.has_ended)
            turn(&bench, started);
        /* One that is paused may be waiting for this very end. */
        ASSERT_TEXT(buffer_str(&bench.received), is_paused ? "" : "413");
        ASSERT_HAS(bench.problem, "reset");
        pipe_free(pipe, false);
        listener_close(listener);
        close_bench(&bench);
    }
}

/* H.248 over TCP */

static void on_message(void *context, const struct route *route, struct slice message)
{
    struct bench *bench = context;
    bench->route = *route;
    buffer_add(&bench->received, message);
}

static void on_lost(void *context, const struct route *route, const char *why)
{
    (void)route;
    on_ended(context, why);
}

/* Returns once the peer's first message, "a", has come. */
static struct transport *serve_peer(struct bench *bench, uint64_t started)
{
    struct error error;
    open_bench(bench);
    struct address local = {TRANSPORT_TCP, bench->address};
    const struct transport_handler handler = {on_message, on_lost, bench};
    struct transport *transport = transport_open(&bench->network, &local, true, handler, &error);
    REQUIRE(transport != NULL);
    bench->address = local.endpoint;
    connect_peer(bench);
    say(bench, hex("03000005 61"));
    while (bench->received.len == 0)
        turn(bench, started);
    return transport;
}

static void a_transport_loses_nothing_to_a_slow_peer_and_cuts_off_a_deaf_one(void)
{
    enum {
        PACKET = 50000,
        WITHIN_LIMIT = 250,
        BEYOND_LIMIT = 1500,
    };
    struct bench bench;
    const uint64_t started = clock_now();
    struct transport *transport = serve_peer(&bench, started);
    uint8_t *packet = arena_new(scratch, PACKET);
    const struct slice message = slice_skip(slice_of(packet, PACKET), 4);
    for (size_t i = 0; i < WITHIN_LIMIT; i++) {
        packet[PACKET - 1] = i & UINT8_MAX;
        transport_send(&bench.route, message);
    }
    for (int i = 0; i < WITHIN_LIMIT; i++) {
        for (size_t have = 0; have < PACKET;) {
            const ssize_t count = recv(bench.peer, packet + have, PACKET - have, MSG_DONTWAIT);
            if (count > 0)
                have += (size_t)count;
            else
                turn(&bench, started);
        }
        REQUIRE(slice_be16(slice_of(packet, PACKET), 2) == PACKET && packet[PACKET - 1] == i);
    }
    for (int i = 0; i < BEYOND_LIMIT; i++)
        transport_send(&bench.route, message);
    while (!bench.has_ended)
        turn(&bench, started);
    ASSERT_TEXT(bench.problem, "the peer does not read");
    close(bench.peer);
    transport_close(transport);
    close_bench(&bench);
}

static void a_transport_that_is_reset_still_reads_what_came_before(void)
{
    struct bench bench;
    const uint64_t started = clock_now();
    struct transport *transport = serve_peer(&bench, started);
    say(&bench, hex("03000004 03000005 62"));
    reset_peer(&bench);
    for (int i = 0; i < 2; i++)
        transport_send(&bench.route, slice_str("request"));
    while (!bench.has_ended)
        turn(&bench, started);
    ASSERT_TEXT(buffer_str(&bench.received), "ab");
    transport_close(transport);
    close_bench(&bench);
}

/* Listeners */

static void a_listener_rests_while_descriptors_have_run_out(void)
{
    struct bench bench;
    struct rlimit usual;
    const uint64_t started = clock_now();
    open_bench(&bench);
    struct listener *listener = listen_for_peer(&bench);
    REQUIRE(getrlimit(RLIMIT_NOFILE, &usual) == 0);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &(const struct rlimit){0, usual.rlim_max}) == 0);
    event_base_loop(bench.network.events, EVLOOP_ONCE);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &usual) == 0);
    /* This turn is that of the timer, where a listener that spins would accept. */
    event_base_loop(bench.network.events, EVLOOP_ONCE);
    CU_ASSERT_EQUAL(bench.accepted, -1);
    while (bench.accepted < 0)
        turn(&bench, started);
    close(bench.accepted);
    close(bench.peer);
    listener_close(listener);
    close_bench(&bench);
}

/* Names */

static void on_resolved(void *context, const struct resolution *resolution)
{
    struct bench *bench = context;
    REQUIRE(!bench->has_ended);
    on_ended(bench, resolution->count == 0 ? resolution->problem : NULL);
    bench->address = resolution->addresses[0];
}

static void names_come_from_the_hosts_file_alone_and_a_lookup_can_be_cancelled(void)
{
    static const struct allow_list loopback = {0};
    static const char *const names[] = {"localhost", "absent.invalid"};
    struct bench bench;
    struct error error;
    const uint64_t started = clock_now();
    open_bench(&bench);
    bench.network.allow = &loopback;
    struct resolver *resolver = resolver_new(&bench.network);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        resolver_cancel(resolver_ask(resolver, slice_str(names[i]), 1, on_resolved, &bench));
        resolver_ask(resolver, slice_str(names[i]), 2, on_resolved, &bench);
        for (bench.has_ended = false; !bench.has_ended;)
            turn(&bench, started);
        CU_ASSERT_EQUAL(bench.address.port, i == 0 ? 2 : 0);
    }
    ASSERT_HAS(bench.problem, "not in the hosts file");
    resolver_cancel(resolver_ask(resolver, slice_str(names[1]), 1, on_resolved, &bench));
    resolver_free(resolver);

    REQUIRE(address_parse_host_port("localhost:5", &bench.address, &error));
    ASSERT_TEXT(endpoint_text(&bench.address).text, "127.0.0.1:5");
    close_bench(&bench);
}

/* TLS */

static void a_tls_file_that_cannot_be_used_is_named(void)
{
    static const struct {
        struct tls_files files;
        const char *error;
    } rows[] = {
        {{.certificate = "/dev/null/a"}, "/dev/null/a: no certificate can be read from it: Not a"},
        {{.certificate = "/dev/null"}, "/dev/null: no certificate can be read from it: no start"},
        {{.key = "key"}, "key: a key needs its certificate"},
        {{.authorities = "/dev/null"}, "/dev/null: no authority can be read from it"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct error error = {""};
        CU_ASSERT_PTR_NULL(tls_identity_new(&rows[i].files, "127.0.0.1", &error));
        ASSERT_HAS(error.text, rows[i].error);
    }
}

static struct tls_identity *new_identity(void)
{
    struct error error;
    struct tls_identity *identity =
        tls_identity_new(&(const struct tls_files){0}, "127.0.0.1", &error);
    REQUIRE(identity != NULL);
    return identity;
}

/* The server trusts an authority that the client's certificate names as its issuer, but whose key
 * has not signed it. */
static void forge_issuer(const struct tls_identity *server, const struct tls_identity *client)
{
    static const uint8_t unit[] = "client";
    X509 *authority = X509_dup(SSL_CTX_get0_certificate(server->context));
    X509 *leaf = X509_dup(SSL_CTX_get0_certificate(client->context));
    X509_EXTENSION *power = X509V3_EXT_conf_nid(NULL, NULL, NID_basic_constraints, "CA:TRUE");
    X509_add_ext(authority, power, -1);
    X509_sign(authority, SSL_CTX_get0_privatekey(server->context), EVP_sha256());
    X509_STORE_add_cert(SSL_CTX_get_cert_store(server->context), authority);
    X509_NAME_add_entry_by_txt(X509_get_subject_name(leaf), "OU", MBSTRING_ASC, unit, -1, -1, 0);
    X509_sign(leaf, SSL_CTX_get0_privatekey(client->context), EVP_sha256());
    CU_ASSERT_EQUAL(SSL_CTX_use_certificate(client->context, leaf), 1);
    X509_EXTENSION_free(power);
    X509_free(authority);
    X509_free(leaf);
}

static void a_chain_that_fails_is_left_for_the_check_to_judge(void)
{
    struct tls_identity *server = new_identity();
    struct tls_identity *client = new_identity();
    forge_issuer(server, client);
    struct tls *ends[] = {tls_new(client, &(const struct tls_wish){.takes_anyone = true}),
                          tls_new(server, NULL)};
    struct buffer wire = {0};
    struct buffer plain = {0};
    struct error error = {""};
    for (size_t flight = 0; flight < HANDSHAKE_FLIGHTS; flight++) {
        tls_receive(ends[flight % 2], buffer_move(&wire, scratch), &plain, &error);
        tls_collect(ends[flight % 2], &wire);
    }
    ASSERT_TEXT(error.text, "");
    CU_ASSERT_TRUE(tls_is_established(ends[1]));
    CU_ASSERT_FALSE(
        tls_check(ends[1], &(const struct tls_wish){.host = slice_str("127.0.0.1")}, &error));
    ASSERT_HAS(error.text, "not trusted: certificate signature failure");
    X509 *own = SSL_CTX_get0_certificate(server->context);
    CU_ASSERT_TRUE(certificate_names(own, slice_str("127.0.0.1")));
    CU_ASSERT_FALSE(certificate_names(own, slice_str("127.0.0.2")));
    buffer_free(&wire);
    buffer_free(&plain);
    tls_free(ends[0]);
    tls_free(ends[1]);
    tls_identity_free(server);
    tls_identity_free(client);
}

SUITE(sockets, TEST(a_pipe_that_is_reset_while_it_writes_still_reads_what_came_before),
      TEST(a_transport_loses_nothing_to_a_slow_peer_and_cuts_off_a_deaf_one),
      TEST(a_transport_that_is_reset_still_reads_what_came_before),
      TEST(names_come_from_the_hosts_file_alone_and_a_lookup_can_be_cancelled),
      TEST(a_tls_file_that_cannot_be_used_is_named),
      TEST(a_listener_rests_while_descriptors_have_run_out),
      TEST(a_chain_that_fails_is_left_for_the_check_to_judge));
