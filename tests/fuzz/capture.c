/* The capture reader, from the container to the messages. The seeds that have TLS carry their keys
 * in pcapng's block for them. */
#include <stdlib.h>

#include "codec/capture/capture.h"
#include "tests/fuzz/fuzz.h"
#include "util/map.h"

struct seen {
    uint64_t highest_frame;
    uint64_t digest;
    struct map connections;
};

static void take_item(void *context, const struct capture_item *item)
{
    struct seen *seen = context;
    const struct capture_place *place = &item->place;
    const bool is_problem = item->kind == CAPTURE_GAP || item->kind == CAPTURE_MALFORMED ||
                            item->kind == CAPTURE_OPAQUE;
    DEMAND(is_problem == (item->problem != NULL));
    DEMAND((item->kind == CAPTURE_MSRP) == (item->msrp != NULL));
    DEMAND(place->first_frame > 0 && place->first_frame <= place->frame);
    DEMAND(place->time.tv_sec >= 0 && place->time.tv_usec >= 0 && place->time.tv_usec < 1000000);
    DEMAND(item->kind == CAPTURE_GAP || place->source.length > 0);
    DEMAND((place->transport == TRANSPORT_TCP) == (place->connection > 0));
    DEMAND(item->kind != CAPTURE_OPEN ||
           map_get(&seen->connections, MAP_KEY(place->connection)) == NULL);
    map_put(&seen->connections, MAP_KEY(place->connection), seen);
    if (place->frame > seen->highest_frame)
        seen->highest_frame = place->frame;

    /* So that the sanitizer sees every octet read. */
    seen->digest += slice_hash(item->octets);
    if (item->msrp != NULL)
        seen->digest += slice_hash(item->msrp->head.text) + slice_hash(item->msrp->body);
    if (is_problem)
        seen->digest += strlen(item->problem);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    void *copy = memcpy(memory_new(size), data, size);
    struct arena arena = {0};
    struct seen seen = {0};
    struct capture_summary summary;
    struct error error;
    capture_read_stream(memory_check(fmemopen(copy, size, "r")), NULL, take_item, &seen, &arena,
                        &summary, &error);
    DEMAND(seen.highest_frame <= summary.frames[0] + 1);
    map_free(&seen.connections, NULL);
    arena_free(&arena);
    free(copy);
    return 0;
}
