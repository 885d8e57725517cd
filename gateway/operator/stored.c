#include "gateway/operator/stored.h"

#include <inttypes.h>
#include <time.h>

enum {
    MOST_LISTED = 100000
};

bool stored_list(struct store *store, const char *location, struct buffer *out, struct error *error)
{
    struct arena arena = {0};
    struct store_entry *entries = NULL;
    size_t count = 0;
    const bool ok =
        store_list(store, &arena, slice_str(location), MOST_LISTED + 1, &entries, &count, error) &&
        (count <= MOST_LISTED ||
         FAIL(error, "there are over %d messages; name a location, or read the file with sqlite3",
              MOST_LISTED));
    for (size_t i = 0; ok && i < count; i++) {
        const time_t time = entries[i].time;
        struct tm parts = {0};
        char when[sizeof "2000-01-01T00:00:00Z"] = "";
        gmtime_r(&time, &parts);
        strftime(when, sizeof when, "%FT%TZ", &parts);
        buffer_printf(out, "%.*s\t%.*s\t%" PRIu64 "\t%s\t%.*s\n", SLICE_ARG(entries[i].location),
                      SLICE_ARG(entries[i].identity), entries[i].size, when,
                      SLICE_ARG(entries[i].content_type));
    }
    arena_free(&arena);
    return ok;
}

bool stored_export(struct store *store, const char *location, const char *identity,
                   const char *offset, struct buffer *out, struct error *error)
{
    uint64_t start = 0;
    if (offset != NULL && !slice_to_unsigned(slice_str(offset), 10, INT64_MAX, &start))
        return FAIL(error, "\"%s\" is not an offset", offset);
    struct source *message = store_get(store, slice_str(location), slice_str(identity), error);
    const bool ok = message != NULL && (start >= message->size ||
                                        source_read(message, start, STORED_PAGE, out, error));
    source_free(message);
    return ok;
}
