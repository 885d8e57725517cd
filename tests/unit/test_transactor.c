#include "codec/h248/ids.h"
#include "net/reply_cache.h"
#include "net/transactor.h"
#include "tests/unit/unit.h"

#define FROM(device, body) "30(a1(800102 a1(8301" device ") a2(a1(" body "))))"
#define REQUEST(id) "a0(8001" id " a1(30(800105 a300)))"

enum {
    MOST_IN_FLIGHT = 1024
};

struct bench {
    struct transactor *transactor;
    struct transactor_settings settings;
    struct timers timers;
    struct partner partner;
    unsigned sent;
    unsigned executed;
    unsigned replied;
    int actions; /* in each reply */
    struct slice latest;
    int outcome; /* -1 until a request has finished */
    struct slice wire[MOST_IN_FLIGHT];
    size_t in_flight;
};

static void on_send(void *context, const struct route *route, struct slice message)
{
    (void)route;
    struct bench *bench = context;
    bench->sent++;
    bench->latest = arena_slice(scratch, message);
    if (bench->in_flight < MOST_IN_FLIGHT)
        bench->wire[bench->in_flight++] = bench->latest;
}

static bool on_execute(void *context, struct partner *from, struct arena *arena,
                       TransactionRequest_t *request, TransactionReply_t *reply)
{
    (void)from;
    (void)request;
    struct bench *bench = context;
    bench->executed++;
    for (int i = 0; i < bench->actions; i++) {
        ActionReply_t *action = BER_APPEND(arena, &reply->transactionResult.choice.actionReplies);
        action->contextId = bench->executed + (unsigned)i;
    }
    return true;
}

static void on_finished(void *context, void *tag, const struct transactor_result *result)
{
    struct bench *bench = context;
    CU_ASSERT_PTR_EQUAL(tag, bench);
    bench->outcome = (int)result->outcome;
    bench->replied +=
        result->outcome == TRANSACTOR_REPLIED &&
        result->reply->transactionResult.choice.actionReplies.list.count == bench->actions;
}

static struct bench *bench_new(const char *name, uint32_t first_id)
{
    struct bench *bench = arena_new(scratch, sizeof *bench);
    MId_t mid = {.present = MId_PR_deviceName};
    ber_string_set(scratch, &mid.choice.deviceName, slice_str(name));
    bench->settings = transactor_defaults((struct h248_vocabulary){registry, H248_AUTO});
    bench->transactor =
        transactor_new(&mid, first_id, &bench->settings, &bench->timers,
                       (struct transactor_handler){on_send, NULL, on_execute, on_finished, bench});
    bench->partner = (struct partner){.version = 2, .encoding = H248_BINARY};
    bench->outcome = -1;
    bench->actions = 1;
    return bench;
}

static void bench_free(struct bench *bench)
{
    transactor_free(bench->transactor);
    timers_free(&bench->timers);
}

static void pass_time(struct bench *bench, uint64_t now)
{
    while (timers_next(&bench->timers) <= now) {
        bench->timers.now = timers_next(&bench->timers);
        timers_run_one(&bench->timers);
    }
    bench->timers.now = now;
}

static void receive(struct bench *bench, const char *digits, uint64_t now)
{
    pass_time(bench, now);
    transactor_receive(bench->transactor, &bench->partner.route, hex(digits));
}

static uint32_t ask(struct bench *bench, uint64_t patience)
{
    TransactionRequest_t request = {0};
    struct error error;
    ber_list_add(scratch, &request.actions, sizeof(ActionRequest_t));
    return transactor_request(bench->transactor, &bench->partner, &request, patience, bench,
                              &error);
}

static void a_request_runs_once_until_long_timer(void)
{
    struct bench *bench = bench_new("g", 7);
    receive(bench, FROM("61", REQUEST("01")), 0);
    receive(bench, FROM("62", REQUEST("01")), 0);
    receive(bench, FROM("41", REQUEST("01")), REPLY_CACHE_LIFETIME - 1);
    CU_ASSERT(bench->executed == 2 && bench->sent == 3);
    ASSERT_HEX(bench->latest, FROM("67", "a2(800101 a2(a1(30(800101 a300))))"));
    receive(bench, FROM("61", REQUEST("01")), REPLY_CACHE_LIFETIME);
    CU_ASSERT_EQUAL(bench->executed, 3);
    bench_free(bench);
}

static void an_acknowledged_request_is_neither_run_nor_answered(void)
{
    struct bench *bench = bench_new("g", 7);
    receive(bench, FROM("61", REQUEST("01") REQUEST("02") REQUEST("03")), 0);
    receive(bench, FROM("62", "a3(30(800101))"), 1);
    receive(bench, FROM("61", "a3(30(800102 810500ffffffff))"), 1);
    receive(bench, FROM("61", REQUEST("01") REQUEST("02") REQUEST("03")), 2);
    CU_ASSERT(bench->executed == 3 && bench->sent == 4);
    bench_free(bench);
}

static void a_request_is_repeated_with_back_off(void)
{
    struct bench *bench = bench_new("g", 7);
    ask(bench, 20000);
    uint64_t before = 0;
    for (uint64_t full = 500; bench->sent < 7; full = size_min(2 * full, 4000)) {
        const uint64_t now = timers_next(&bench->timers);
        CU_ASSERT(now - before <= full && now - before >= full * 7 / 8);
        pass_time(bench, before = now);
    }
    pass_time(bench, 19999);
    CU_ASSERT_EQUAL(bench->outcome, -1);
    pass_time(bench, 20000);
    CU_ASSERT_EQUAL(bench->outcome, TRANSACTOR_TIMED_OUT);
    bench_free(bench);
}

static void ids_wrap_around_past_zero(void)
{
    struct bench *bench = bench_new("g", UINT32_MAX);
    CU_ASSERT_EQUAL(ask(bench, 1), UINT32_MAX);
    CU_ASSERT_EQUAL(ask(bench, 1), 1);
    receive(bench, FROM("61", "a2(800500ffffffff a2(a100))"), 0);
    CU_ASSERT_EQUAL(bench->outcome, TRANSACTOR_REPLIED);
    bench_free(bench);
}

static void a_pending_buys_time_and_the_reply_is_acknowledged(void)
{
    struct bench *bench = bench_new("g", 7);
    ask(bench, 1000);
    receive(bench, FROM("61", "a1(800107)"), 900);
    receive(bench, FROM("61", "a2(800108 a2(a100))"), 950);
    pass_time(bench, 1899);
    CU_ASSERT_EQUAL(bench->outcome, -1);
    receive(bench, FROM("61", "a2(800107 a2(a100))"), 1899);
    CU_ASSERT_EQUAL(bench->outcome, TRANSACTOR_REPLIED);
    ASSERT_HEX(bench->latest, FROM("67", "a3(30(800107))"));
    bench_free(bench);
}

static void pendings_without_a_reply_come_to_an_end(void)
{
    struct bench *bench = bench_new("g", 7);
    ask(bench, 1000);
    receive(bench, FROM("61", "a1(800107)"), 900);
    pass_time(bench, 1900);
    CU_ASSERT_EQUAL(bench->outcome, TRANSACTOR_TIMED_OUT);

    bench->outcome = -1;
    ask(bench, 1000);
    for (uint64_t i = 0; i < bench->settings.most_pendings_in; i++)
        receive(bench, FROM("61", "a1(800108)"), 2000 + 900 * i);
    CU_ASSERT_EQUAL(bench->outcome, -1);
    receive(bench, FROM("61", "a1(800108)"), bench->timers.now);
    CU_ASSERT_EQUAL(bench->outcome, TRANSACTOR_TIMED_OUT);
    bench_free(bench);
}

static void answers_are_never_answered(void)
{
    struct bench *bench = bench_new("g", 7);
    receive(bench, "30(a1(800102 a1(830161) a2(a0(80020190))))", 0);
    receive(bench, FROM("61", "a2(800107 a2(a1(3000)))"), 0);
    CU_ASSERT_EQUAL(bench->sent, 0);
    receive(bench, FROM("61", "a0(800107 a1(3000))"), 0);
    CU_ASSERT_EQUAL(bench->sent, 1);
    bench_free(bench);
}

/* Each message is lost, doubled and held back with a chance of one in five. */
static void carry(struct bench *from, struct bench *to, uint64_t *seed)
{
    const size_t count = from->in_flight;
    from->in_flight = 0;
    for (size_t i = 0; i < count; i++) {
        const struct slice message = from->wire[i];
        if (unit_random(seed) % 5 == 0) {
            from->wire[from->in_flight++] = message;
        } else if (unit_random(seed) % 5 != 0) {
            for (int copies = unit_random(seed) % 5 == 0 ? 2 : 1; copies > 0; copies--)
                transactor_receive(to->transactor, &to->partner.route, message);
        }
    }
}

static void exchange_over_a_bad_network(unsigned count, int actions, uint64_t reply_delay)
{
    struct bench *asker = bench_new("a", UINT32_MAX - count / 2);
    struct bench *answerer = bench_new("b", 1);
    uint64_t seed = 11;
    asker->partner.version = H248_HIGHEST_VERSION;
    asker->actions = answerer->actions = actions;
    asker->settings.most_pendings_in = 100;
    answerer->settings.largest_message = 512;
    answerer->settings.reply_delay = reply_delay;
    unsigned asked = 0;
    for (uint64_t now = 0; asker->replied < count && asker->outcome != TRANSACTOR_TIMED_OUT;
         now += 10) {
        pass_time(asker, now);
        pass_time(answerer, now);
        for (; asked < count && asked - asker->replied < 32; asked++)
            ask(asker, REPLY_CACHE_LIFETIME - 1000);
        carry(asker, answerer, &seed);
        carry(answerer, asker, &seed);
    }
    CU_ASSERT(asker->replied == count && answerer->executed == count);
    CU_ASSERT(transactor_counters(answerer->transactor).repeats > count / 10);
    bench_free(asker);
    bench_free(answerer);
}

static void each_runs_once_over_a_bad_network(void)
{
    exchange_over_a_bad_network(10000, 1, 0);
}

static void segments_and_pendings_survive_a_bad_network(void)
{
    exchange_over_a_bad_network(100, 150, 1500);
}

static void transactions_after_a_malformed_one_are_run(void)
{
#define BROKEN(id) "a0(8001" id " a1(30(8000 a300)))"
    struct bench *bench = bench_new("g", 7);
    receive(bench, FROM("61", REQUEST("01") BROKEN("02") REQUEST("03") BROKEN("04") REQUEST("05")),
            0);
    CU_ASSERT(bench->executed == 3 && bench->sent == 5);
    receive(bench,
            "3080 a180 800102 a1(830161) a280 a180 a080 800106 a1(30(8000 a300)) 0000" REQUEST(
                "07") "0000 0000 0000 0000",
            0);
    CU_ASSERT(bench->executed == 4 && bench->sent == 7);
    bench_free(bench);
}

static void the_end_of_malformed_text_is_found_by_its_braces(void)
{
#define GOOD " T=9{C=-{AV=ROOT{AT{}}}}"
#define FOUR_BROKEN "T=1{?}T=2{?}T=3{?}T=4{?}"
    static const struct {
        const char *body;
        unsigned executed;
        unsigned sent;
    } cases[] = {
        {"T=1{C=-{AV=,}}" GOOD, 1, 2},
        {"T=8{C=-{AV=ROOT{AT{}}}} T=1{?} P=2{?} T=3{?}" GOOD, 2, 4},
        {"T=1{? ; }\n}" GOOD, 1, 2},
        {"T=1{?{M{L{\na=x:{\\}\";tcp}}}}" GOOD, 1, 2},
        {"T=1{? \"}" GOOD "\"}", 0, 1},
        {"T=1{C=-{AV=,}" GOOD, 0, 1},
        {"T=1{?}}" GOOD, 0, 1},
        {FOUR_BROKEN FOUR_BROKEN FOUR_BROKEN FOUR_BROKEN GOOD, 0, 16},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bench *bench = bench_new("g", 7);
        transactor_receive(bench->transactor, &bench->partner.route,
                           slice_str(arena_printf(scratch, "!/2 a %s", cases[i].body)));
        ASSERT_TEXT(arena_printf(scratch, "%zu: %u %u", i, bench->executed, bench->sent),
                    arena_printf(scratch, "%zu: %u %u", i, cases[i].executed, cases[i].sent));
        bench_free(bench);
    }
}

SUITE(transactor, TEST(a_request_runs_once_until_long_timer),
      TEST(an_acknowledged_request_is_neither_run_nor_answered),
      TEST(a_request_is_repeated_with_back_off), TEST(ids_wrap_around_past_zero),
      TEST(a_pending_buys_time_and_the_reply_is_acknowledged),
      TEST(pendings_without_a_reply_come_to_an_end), TEST(answers_are_never_answered),
      TEST(transactions_after_a_malformed_one_are_run),
      TEST(the_end_of_malformed_text_is_found_by_its_braces),
      TEST(each_runs_once_over_a_bad_network), TEST(segments_and_pendings_survive_a_bad_network));
