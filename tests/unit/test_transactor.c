#include "net/reply_cache.h"
#include "net/transactor.h"
#include "tests/unit/unit.h"

#define FROM(device, body) "30(a1(800102 a1(8301" device ") a2(a1(" body "))))"
#define REQUEST(id) "a0(8001" id " a1(30(800105 a300)))"

struct bench {
    struct transactor *transactor;
    struct udp_route route;
    unsigned sent;
    unsigned executed;
    struct slice latest;
    int outcome; /* -1 until a request has finished */
};

static void on_send(void *context, const struct udp_route *route, struct slice datagram)
{
    (void)route;
    struct bench *bench = context;
    bench->sent++;
    bench->latest = arena_slice(scratch, datagram);
}

static void on_execute(void *context, const struct transactor_origin *origin,
                       TransactionRequest_t *request, TransactionReply_t *reply)
{
    (void)request;
    struct bench *bench = context;
    ActionReply_t *action =
        BER_APPEND(origin->arena, &reply->transactionResult.choice.actionReplies);
    action->contextId = ++bench->executed;
}

static void on_finished(void *context, void *tag, const struct transactor_result *result)
{
    struct bench *bench = context;
    CU_ASSERT_PTR_EQUAL(tag, bench);
    bench->outcome = (int)result->outcome;
}

static struct bench *bench_new(void)
{
    struct bench *bench = arena_new(scratch, sizeof *bench);
    MId_t mid = {.present = MId_PR_deviceName};
    ber_string_set(scratch, &mid.choice.deviceName, slice_str("g"));
    bench->transactor = transactor_new(
        &mid, 7, (struct transactor_handler){on_send, on_execute, on_finished, bench});
    bench->outcome = -1;
    return bench;
}

static void receive(struct bench *bench, const char *digits, uint64_t now)
{
    transactor_receive(bench->transactor, &bench->route, hex(digits), now);
}

static void a_request_runs_once_until_long_timer(void)
{
    struct bench *bench = bench_new();
    receive(bench, FROM("61", REQUEST("01")), 0);
    receive(bench, FROM("62", REQUEST("01")), 0);
    receive(bench, FROM("61", REQUEST("01")), REPLY_CACHE_LIFETIME - 1);
    CU_ASSERT(bench->executed == 2 && bench->sent == 3);
    ASSERT_HEX(bench->latest, FROM("67", "a2(800101 a2(a1(30(800101 a300))))"));
    receive(bench, FROM("61", REQUEST("01")), REPLY_CACHE_LIFETIME);
    CU_ASSERT_EQUAL(bench->executed, 3);
    transactor_free(bench->transactor);
}

static struct bench *bench_with_request(uint64_t patience)
{
    struct bench *bench = bench_new();
    const TransactionRequest_t request = {0};
    struct error error;
    REQUIRE(transactor_request(bench->transactor, &bench->route, 2, &request, patience, bench, 0,
                               &error));
    return bench;
}

static void a_request_is_repeated_with_back_off(void)
{
    struct bench *bench = bench_with_request(12000);
    struct buffer times = {0};
    for (uint64_t now = 0; bench->outcome < 0; now++) {
        const unsigned before = bench->sent;
        transactor_tick(bench->transactor, now);
        if (bench->sent != before || bench->outcome >= 0)
            buffer_printf(&times, " %lu", now);
    }
    ASSERT_SLICE(buffer_move(&times, scratch), " 500 1500 3500 7500 11500 12000");
    CU_ASSERT_EQUAL(bench->outcome, TRANSACTOR_TIMED_OUT);
    transactor_free(bench->transactor);
}

static void a_pending_buys_time_and_the_reply_is_acknowledged(void)
{
    struct bench *bench = bench_with_request(1000);
    receive(bench, FROM("61", "a1(800107)"), 900);
    receive(bench, FROM("61", "a2(800108 a2(a100))"), 950);
    transactor_tick(bench->transactor, 1899);
    CU_ASSERT_EQUAL(bench->outcome, -1);
    receive(bench, FROM("61", "a2(800107 8100 a2(a100))"), 1899);
    CU_ASSERT_EQUAL(bench->outcome, TRANSACTOR_REPLIED);
    ASSERT_HEX(bench->latest, FROM("67", "a3(30(800107))"));
    transactor_free(bench->transactor);
}

static void answers_are_never_answered(void)
{
    struct bench *bench = bench_new();
    receive(bench, "30(a1(800102 a1(830161) a2(a0(80020190))))", 0);
    receive(bench, FROM("61", "a2(800107 a2(a1(3000)))"), 0);
    CU_ASSERT_EQUAL(bench->sent, 0);
    receive(bench, FROM("61", "a0(800107 a1(3000))"), 0);
    CU_ASSERT_EQUAL(bench->sent, 1);
    transactor_free(bench->transactor);
}

SUITE(transactor, TEST(a_request_runs_once_until_long_timer),
      TEST(a_request_is_repeated_with_back_off),
      TEST(a_pending_buys_time_and_the_reply_is_acknowledged), TEST(answers_are_never_answered));
