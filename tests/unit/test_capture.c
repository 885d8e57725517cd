/* What the capture reader promises its callers and h248-codec does not show: the kinds and places
 * of items, series, and forgetting. tests/programs/test_reading.py has the formats. */
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "codec/capture/capture.h"
#include "codec/capture/writer.h"
#include "tests/unit/unit.h"

#define FRAME_START "MSRP abcd SEND\r\nTo-Path: msrp://b:1/x;tcp\r\n"
#define FRAME_END "From-Path: msrp://a:1/y;tcp\r\n-------abcd$\r\n"
#define MESSAGE "!/2 mgc T=1{C=1{S=a}}"

enum {
    MOST_FILES = 3
};

static struct bench {
    const char *paths[MOST_FILES];
    size_t count;
    struct capture_writer *writer;
    struct timeval time;
    struct capture_summary summary;
} bench;

static void next_file(void)
{
    capture_writer_close(bench.writer);
    const char *folder = getenv("TMPDIR") != NULL ? getenv("TMPDIR") : "/tmp";
    char *path = arena_copy(scratch, slice_str(arena_printf(scratch, "%s/captureXXXXXX", folder)));
    const int fd = mkstemp(path);
    REQUIRE(fd >= 0);
    close(fd);
    struct error error;
    bench.paths[bench.count++] = path;
    bench.writer = capture_writer_open(path, &error);
    REQUIRE(bench.writer != NULL);
}

static struct capture_connection connection_from(uint16_t port)
{
    return (struct capture_connection){
        .endpoints = {endpoint_of(hex("c0000201"), port), endpoint_of(hex("c0000202"), 7777)}};
}

static struct capture_connection begin(void)
{
    bench = (struct bench){.time = {1000, 0}};
    next_file();
    return connection_from(1);
}

static void say(struct capture_connection *connection, enum capture_side from, struct slice data)
{
    capture_write_data(bench.writer, bench.time, connection, from, data);
}

/* "kind first-last source port#connection" for each item. */
static void note_item(void *context, const struct capture_item *item)
{
    static const char *const kinds[] = {
        [CAPTURE_H248] = "h248",           [CAPTURE_MSRP] = "msrp", [CAPTURE_CLOSE] = "close",
        [CAPTURE_MALFORMED] = "malformed", [CAPTURE_GAP] = "gap",   [CAPTURE_OPEN] = "open",
        [CAPTURE_OPAQUE] = "opaque"};
    const struct capture_place *place = &item->place;
    buffer_printf(context, "%s %" PRIu64 "-%" PRIu64 " %u#%" PRIu64 "%s%s; ", kinds[item->kind],
                  place->first_frame, place->frame, place->source.port, place->connection,
                  place->is_secure ? " secure" : "", item->may_be_other ? " other" : "");
}

static const char *read_back(void)
{
    capture_writer_close(bench.writer);
    const struct capture_source source = {.paths = bench.paths, .path_count = bench.count};
    struct buffer text = {0};
    struct error error;
    if (!capture_read_source(&source, note_item, &text, scratch, &bench.summary, &error))
        buffer_add_str(&text, error.text);
    for (size_t i = 0; i < bench.count; i++)
        unlink(bench.paths[i]);
    return buffer_move(&text, scratch).ptr;
}

static void a_connection_runs_on_through_a_series(void)
{
    struct capture_connection connection = begin();
    capture_write_open(bench.writer, bench.time, &connection);
    say(&connection, CAPTURE_CLIENT, slice_str(FRAME_START));
    next_file();
    bench.time.tv_sec += 5;
    say(&connection, CAPTURE_CLIENT, slice_str(FRAME_END FRAME_START FRAME_END));
    capture_write_close(bench.writer, bench.time, &connection, CAPTURE_SERVER);
    next_file();
    REQUIRE(truncate(bench.paths[2], 0) == 0);
    ASSERT_TEXT(read_back(), "open 1-1 1#1; msrp 4-6 1#1; msrp 6-6 1#1; close 8-8 7777#1; ");
    CU_ASSERT(bench.summary.frames[0] == 5 && bench.summary.frames[1] == 4);
    CU_ASSERT(bench.summary.first_time.tv_sec == 1000 && bench.summary.last_time.tv_sec == 1005);
    CU_ASSERT_EQUAL(bench.summary.omission_count, 0);
}

static void a_series_goes_on_after_a_cut_file_and_names_a_missing_one(void)
{
    const struct capture_connection ends = begin();
    for (size_t i = 0; i < 2; i++) {
        capture_write_udp(bench.writer, bench.time, &ends.endpoints[0], &ends.endpoints[1],
                          slice_str(MESSAGE));
        next_file();
    }
    REQUIRE(truncate(bench.paths[0], 50) == 0 && unlink(bench.paths[2]) == 0);
    ASSERT_HAS(read_back(),
               arena_printf(scratch, "gap 1-1 0#0; h248 1-1 1#0; %s: ", bench.paths[2]));
}

static void a_gap_names_its_sender_and_follows_the_opening(void)
{
    struct capture_connection connection = begin();
    capture_write_open(bench.writer, bench.time, &connection);
    connection.sequences[CAPTURE_CLIENT] += 100;
    say(&connection, CAPTURE_SERVER, slice_str(FRAME_START FRAME_END));
    ASSERT_TEXT(read_back(), "open 1-1 1#1; gap 4-4 1#1; msrp 4-4 7777#1; ");
}

static void a_connection_without_its_handshake_has_no_opening(void)
{
    struct capture_connection connection = begin();
    say(&connection, CAPTURE_CLIENT, slice_str(FRAME_END FRAME_START FRAME_END));
    ASSERT_TEXT(read_back(), "msrp 1-1 1#1; ");
    REQUIRE(bench.summary.omission_count == 1);
    CU_ASSERT_EQUAL(bench.summary.omissions[0].octets, strlen(FRAME_END));
}

static void tls_without_keys_is_told_once_and_from_its_client(void)
{
    struct capture_connection connection = begin();
    capture_write_open(bench.writer, bench.time, &connection);
    for (size_t i = 0; i < 2; i++)
        say(&connection, CAPTURE_SERVER, hex("17 0303 0004 01020304"));
    capture_write_close(bench.writer, bench.time, &connection, CAPTURE_CLIENT);
    ASSERT_TEXT(read_back(), "opaque 4-4 1#1 secure other; ");
}

static void an_idle_connection_is_forgotten_and_a_busy_one_is_not(void)
{
    struct capture_connection idle = begin();
    struct capture_connection busy = connection_from(2);
    struct capture_connection late = connection_from(3);
    say(&busy, CAPTURE_CLIENT, slice_str(FRAME_START));
    say(&idle, CAPTURE_CLIENT, slice_str(FRAME_START));
    bench.time.tv_sec += 40000;
    say(&busy, CAPTURE_CLIENT, slice_str("A: b\r\n"));
    bench.time.tv_sec += 40000;
    say(&late, CAPTURE_CLIENT, slice_str(FRAME_START FRAME_END));
    say(&busy, CAPTURE_CLIENT, slice_str(FRAME_END));
    ASSERT_TEXT(read_back(), "msrp 7-7 3#3; gap 3-3 1#2; msrp 1-9 2#1; ");
}

static void our_own_associations_stay_apart(void)
{
    struct capture_connection first = begin();
    struct capture_connection second = first;
    capture_write_sctp(bench.writer, bench.time, &first, CAPTURE_CLIENT, slice_str(MESSAGE));
    capture_write_sctp(bench.writer, bench.time, &second, CAPTURE_CLIENT, slice_str(MESSAGE));
    ASSERT_TEXT(read_back(), "h248 1-1 1#0; h248 2-2 1#0; ");
}

SUITE(capture, TEST(a_connection_runs_on_through_a_series),
      TEST(a_series_goes_on_after_a_cut_file_and_names_a_missing_one),
      TEST(a_gap_names_its_sender_and_follows_the_opening),
      TEST(a_connection_without_its_handshake_has_no_opening),
      TEST(tls_without_keys_is_told_once_and_from_its_client),
      TEST(an_idle_connection_is_forgotten_and_a_busy_one_is_not),
      TEST(our_own_associations_stay_apart));
