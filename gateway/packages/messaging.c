#include "gateway/packages/messaging.h"

#include <inttypes.h>

#include "util/utf8.h"

const char *const messaging_fields[FIELD_COUNT] = {"fr", "to", "cc", "dt", "sb", "sz"};

static struct slice without_quotes(struct arena *arena, struct slice text)
{
    struct buffer out = {0};
    for (buffer_add(&out, slice_cut(&text, '"')); text.ptr != NULL;
         buffer_add(&out, slice_cut(&text, '"')))
        buffer_add_str(&out, "%x22");
    return buffer_move(&out, arena);
}

size_t messaging_field(struct arena *arena, size_t field, const struct cpim *cpim, uint64_t size,
                       enum h248_encoding encoding, struct slice values[MOST_FIELD_VALUES])
{
    static const struct {
        const char *header;
        size_t most;
    } sources[FIELD_COUNT] = {
        {"From", 1},     {"To", MOST_FIELD_VALUES},      {"cc", MOST_FIELD_VALUES},
        {"DateTime", 1}, {"Subject", MOST_FIELD_VALUES}, {NULL, 1}};
    if (sources[field].header == NULL) {
        values[0] = slice_str(arena_printf(arena, "%" PRIu64, size));
        return 1;
    }
    size_t count = 0;
    for (size_t i = 0; i < sources[field].most; i++) {
        const struct slice value = cpim_header(cpim, sources[field].header, i);
        if (value.ptr == NULL)
            break;
        if (utf8_is_printable(value, "\t"))
            values[count++] = encoding == H248_TEXT ? without_quotes(arena, value) : value;
    }
    return count;
}

bool messaging_check_location(const struct check *check, const struct signal_check *signal,
                              struct slice *location)
{
    *location = signal_text(check->core, check->arena, signal->signal, "sl");
    return store_is_location(*location) ||
           REFUSE(check->refusal, H248_UNSUPPORTED_VALUE,
                  "sl of %s/%s must be a URI that can name a location, not %s",
                  signal->item->parent->name, signal->item->name,
                  location->ptr != NULL ? utf8_quote(check->arena, *location) : "CHOOSE");
}

bool messaging_check_identity(const struct check *check, const struct signal_check *signal,
                              struct slice identity)
{
    return store_is_identity(identity) ||
           REFUSE(check->refusal, H248_UNSUPPORTED_VALUE,
                  "mi of %s/%s must be an ident of 4 to 32 characters, not %s",
                  signal->item->parent->name, signal->item->name,
                  utf8_quote(check->arena, identity));
}

struct occurrence *messaging_occurrence(struct stream *stream, const char *path)
{
    struct termination *termination = stream->termination;
    return occurrence_new(
        termination, registry_item(termination->core->registry, ENTRY_EVENT, path), stream->id);
}
