/* The structures that are there for speed, each against what a plain one would do. */
#include <malloc.h>
#include <stdlib.h>

#include "codec/msrp/assembly.h"
#include "gateway/switch/tickets.h"
#include "net/reply_cache.h"
#include "tests/unit/unit.h"
#include "util/histogram.h"
#include "util/pool.h"

static void percentiles_are_within_one_per_cent_and_never_low(void)
{
    enum {
        COUNT = 1000
    };
    for (uint64_t step = 1; step < UINT64_MAX / COUNT / 7; step *= 7) {
        struct histogram *histogram = memory_new(sizeof *histogram);
        CU_ASSERT_EQUAL(histogram_percentile(histogram, 0.5), 0);
        for (uint64_t i = COUNT; i > 0; i--)
            histogram_add(histogram, i * step);
        for (uint32_t eighths = 1; eighths < 8; eighths++) {
            const uint64_t exact = step * (COUNT / 8) * eighths;
            const uint64_t found = histogram_percentile(histogram, eighths / 8.0);
            CU_ASSERT(found >= exact && found - exact <= exact / 100);
        }
        CU_ASSERT_EQUAL(histogram_percentile(histogram, 1), COUNT * step);
        free(histogram);
    }
}

static void a_block_from_the_pool_holds_its_fit_and_comes_zeroed(void)
{
    for (size_t size = 1; size <= POOL_LARGEST + 1; size += size / 64 + 1) {
        const size_t fit = pool_fit(size);
        CU_ASSERT(fit >= size && fit <= size + size / 4 + 32 && pool_fit(fit) == fit);
        uint8_t *block = pool_take(size);
        CU_ASSERT(malloc_usable_size(block) >= fit);
        memset(block, 0xff, fit);
        pool_give(block, fit);
        block = pool_new(size);
        CU_ASSERT(block[0] == 0 && block[size - 1] == 0);
        pool_give(block, size);
    }
    pool_drain();
}

static void a_ticket_finds_its_holder_until_it_is_returned(void)
{
    enum {
        COUNT = 2000
    };
    static struct ticket held[COUNT];
    struct tickets tickets = {0};
    for (size_t i = 0; i < COUNT; i++)
        tickets_issue(&tickets, &held[i], &held[i]);
    for (size_t i = 0; i < COUNT; i += 3) {
        const struct ticket old = held[i];
        tickets_return(&tickets, &held[i]);
        CU_ASSERT_PTR_NULL(tickets_holder(&tickets, slice_str(old.id.text)));
        tickets_issue(&tickets, &held[i], &held[i]);
        CU_ASSERT_PTR_NULL(tickets_holder(&tickets, slice_str(old.id.text)));
    }
    for (size_t i = 0; i < COUNT; i++)
        CU_ASSERT_PTR_EQUAL(tickets_holder(&tickets, slice_str(held[i].id.text)), &held[i]);
    CU_ASSERT_EQUAL(tickets.count, COUNT);
    CU_ASSERT_PTR_NULL(tickets_holder(&tickets, slice_str("zzzzzzzzzzzzzzzzzzzz")));
    tickets_free(&tickets);
}

static void coverage_has_the_runs_of_a_bitmap(void)
{
    uint64_t state = 1;
    for (size_t round = 0; round < 500; round++) {
        struct msrp_coverage coverage = {0};
        uint64_t bits = 0;
        for (size_t i = 0; i < 6; i++) {
            const uint64_t from = unit_random(&state) % (8 * i + 1);
            const uint64_t to = from + unit_random(&state) % 8;
            REQUIRE(msrp_coverage_add(&coverage, from, to));
            bits |= (UINT64_C(1) << to) - (UINT64_C(1) << from);
            uint64_t listed = 0;
            for (size_t j = 0; j < msrp_coverage_count(&coverage); j++) {
                const struct msrp_span span = msrp_coverage_span(&coverage, j);
                listed |= (UINT64_C(1) << span.to) - (UINT64_C(1) << span.from);
                CU_ASSERT(msrp_coverage_includes(&coverage, span.from, span.to));
                CU_ASSERT_FALSE(msrp_coverage_includes(&coverage, span.from, span.to + 1));
            }
            CU_ASSERT_EQUAL(listed, bits);
            CU_ASSERT_EQUAL(UINT64_C(1) << msrp_coverage_front(&coverage), ~bits & (bits + 1));
        }
        msrp_coverage_free(&coverage);
    }
}

static void acknowledged_ids_are_known_for_their_lifetime_and_no_others(void)
{
    enum {
        FIRST = 1000,
        LAST = 9000,
        ACKNOWLEDGED = 5000,
    };
    struct reply_cache cache;
    struct reply_part part = {.octets = SLICE_LITERAL("reply")};
    reply_cache_init(&cache);
    for (uint64_t id = FIRST; id <= LAST; id += 2)
        reply_cache_add(
            &cache, &(const struct cached_reply){.key = {7, id}, .parts = &part, .part_count = 1},
            0);
    const size_t whole = cache.octets;
    reply_cache_acknowledge(&cache, (struct reply_key){7, 0}, ACKNOWLEDGED, 0);
    CU_ASSERT(cache.octets < whole * 6 / 10);
    reply_cache_expire(&cache, REPLY_CACHE_LIFETIME - 1);
    for (uint64_t id = 0; id <= LAST + 100; id++) {
        const struct cached_reply *found = reply_cache_find(&cache, (struct reply_key){7, id});
        CU_ASSERT_EQUAL(found != NULL, id >= FIRST && id <= LAST && id % 2 == 0);
        CU_ASSERT(found == NULL || (found->parts == NULL) == (id <= ACKNOWLEDGED));
        CU_ASSERT_PTR_NULL(reply_cache_find(&cache, (struct reply_key){8, id}));
    }
    reply_cache_expire(&cache, REPLY_CACHE_LIFETIME + REPLY_CACHE_SLACK + 1);
    CU_ASSERT(cache.count == 0 && cache.octets == 0);
    reply_cache_free(&cache);
}

static void every_bit_of_a_key_moves_half_the_bits_of_its_hash(void)
{
    uint8_t key[70] = {0};
    for (size_t len = 1; len <= sizeof key; len++) {
        const uint64_t hash = slice_hash(slice_of(key, len));
        CU_ASSERT(hash != slice_hash(slice_of(key, len - 1)));
        for (size_t bit = 0; bit < 8 * len; bit++) {
            key[bit / 8] = 1U << bit % 8 & UINT8_MAX;
            const int moved = __builtin_popcountll(hash ^ slice_hash(slice_of(key, len)));
            CU_ASSERT(moved >= 12 && moved <= 52);
            key[bit / 8] = 0;
        }
    }
}

static void plain_formats_print_as_the_c_library_does(void)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s|%.*s|%u|%zu|%d|%ld|%03u|%%|%c|%x", "a", 2, "bcd", UINT32_MAX, SIZE_MAX,
                  INT32_MIN, INT64_MIN, 7U, 'z', 255U);
    buffer_printf(&text, "|%s|%.*s|%u|%zu", "", 9, "ef", 0U, SIZE_MAX);
    ASSERT_SLICE(buffer_move(&text, scratch),
                 "a|bc|4294967295|18446744073709551615|-2147483648|-9223372036854775808|007|%|z|ff|"
                 "|ef|0|18446744073709551615");
}

SUITE(tables, TEST(percentiles_are_within_one_per_cent_and_never_low),
      TEST(a_block_from_the_pool_holds_its_fit_and_comes_zeroed),
      TEST(a_ticket_finds_its_holder_until_it_is_returned), TEST(coverage_has_the_runs_of_a_bitmap),
      TEST(acknowledged_ids_are_known_for_their_lifetime_and_no_others),
      TEST(every_bit_of_a_key_moves_half_the_bits_of_its_hash),
      TEST(plain_formats_print_as_the_c_library_does));
