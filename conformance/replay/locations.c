#include "conformance/replay/locations.h"

#include "codec/h248/text/print.h"

bool locations_is_of(const struct entry *definition, const char *package)
{
    while (definition->parent != NULL)
        definition = definition->parent;
    return strcmp(definition->name, package) == 0;
}

enum stored_part locations_part(const struct entry *definition)
{
    static const struct {
        const char *package;
        const char *name;
        enum stored_part part;
    } parts[] = {
        {"mess", "mcr", STORED_LOCATION},   {"mess", "mi", STORED_IDENTITY},
        {"delmess", "sl", STORED_LOCATION}, {"delmess", "mi", STORED_IDENTITY},
        {"sminf", "sl", STORED_LOCATION},   {"sminf", "mi", STORED_IDENTITY},
        {"recmess", "sl", STORED_LOCATION}, {"mf", "imf", STORED_SCRIPT},
        {"mf", "omf", STORED_SCRIPT},       {"mf", "sl", STORED_LOCATION},
        {"mf", "mi", STORED_IDENTITY},
    };
    for (size_t i = 0; definition != NULL && i < COUNT_OF(parts); i++) {
        if (strcmp(definition->name, parts[i].name) == 0 &&
            locations_is_of(definition, parts[i].package))
            return parts[i].part;
    }
    return STORED_NOTHING;
}

/* Scripts */

static size_t quote_length(struct slice text)
{
    return slice_starts(text, "\"") ? 1 : slice_starts_nocase(text, "%x22") ? strlen("%x22") : 0;
}

/* The string of a fileinto that starts `text`; SLICE_NONE if it is written in any but the plain
 * way. */
static struct slice filed_into(struct slice text)
{
    text = slice_skip(text, strlen("fileinto"));
    while (text.len > 0 && char_in(text.ptr[0], " \t\r\n"))
        text = slice_skip(text, 1);
    const struct slice rest = slice_skip(text, quote_length(text));
    size_t length = 0;
    while (length < rest.len && rest.ptr[length] != '\\' &&
           quote_length(slice_skip(rest, length)) == 0)
        length++;
    return quote_length(text) > 0 && quote_length(slice_skip(rest, length)) > 0
               ? slice_head(rest, length)
               : SLICE_NONE;
}

/* The name in a require is followed by its closing quote. */
static bool starts_action(struct slice before, struct slice text)
{
    const bool is_quoted =
        quote_length(slice_skip(before, before.len - size_min(before.len, 1))) == 1 ||
        quote_length(slice_skip(before, before.len - size_min(before.len, strlen("%x22")))) > 1;
    return slice_starts_nocase(text, "fileinto") &&
           !(is_quoted && quote_length(slice_skip(text, strlen("fileinto"))) > 0);
}

bool locations_script_is_doubtful(struct slice script)
{
    for (size_t at = 0; at < script.len; at++) {
        const struct slice rest = slice_skip(script, at);
        if (starts_action(slice_head(script, at), rest)) {
            const struct slice location = filed_into(rest);
            if (location.ptr == NULL)
                return true;
            at = (size_t)(location.ptr - script.ptr) + location.len;
        } else if (slice_starts_nocase(rest, "redirect") || slice_starts(rest, "://") ||
                   (rest.len > 2 && char_is_digit(rest.ptr[0]) && char_in(rest.ptr[1], ".:") &&
                    char_is_digit(rest.ptr[2]))) {
            return true;
        }
    }
    return false;
}

/* Requests */

struct map *locations_map(struct stand_ins *stand_ins, const struct entry *definition)
{
    const enum stored_part part = locations_part(definition);
    return part == STORED_LOCATION   ? &stand_ins->locations
           : part == STORED_IDENTITY ? &stand_ins->identities
                                     : NULL;
}

void locations_learn(struct stand_ins *stand_ins, const struct entry *definition,
                     struct slice captured, struct slice live)
{
    struct stand_in *learnt = arena_new(stand_ins->arena, sizeof *learnt);
    *learnt = (struct stand_in){live, true};
    map_put(locations_map(stand_ins, definition), captured, learnt);
}

static struct stand_in *location_for(struct stand_ins *stand_ins, struct slice captured)
{
    const struct inventor *inventor = &stand_ins->inventor;
    struct stand_in *location = map_get(&stand_ins->locations, captured);
    if (location == NULL) {
        map_put(&stand_ins->locations, captured, ARENA_NEW(stand_ins->arena, location));
        /* What is no URI is refused for that, and so must stay none. */
        location->live = slice_str(inventor->location(inventor->context, slice_has(captured, ':')));
    }
    return location;
}

static struct slice rewrite_script(struct stand_ins *stand_ins, struct slice script)
{
    struct buffer out = {0};
    size_t copied = 0;
    for (size_t at = 0; at < script.len; at++) {
        const struct slice location = starts_action(slice_head(script, at), slice_skip(script, at))
                                          ? filed_into(slice_skip(script, at))
                                          : SLICE_NONE;
        if (location.ptr == NULL)
            continue;
        at = (size_t)(location.ptr - script.ptr);
        buffer_add(&out, slice_skip(slice_head(script, at), copied));
        buffer_add(&out, location_for(stand_ins, location)->live);
        at = copied = at + location.len;
    }
    buffer_add(&out, slice_skip(script, copied));
    return buffer_move(&out, stand_ins->arena);
}

/* Whether the signal of that parameter leaves nothing of what its location held. */
static bool empties(struct arena *arena, const struct h248_vocabulary *vocabulary,
                    const struct entry *definition, const Signal_t *signal)
{
    bool result = locations_is_of(definition, "recmess") || locations_is_of(definition, "delmess");
    for (int i = 0; i < signal->sigParList.list.count; i++) {
        const SigParameter_t *other = signal->sigParList.list.array[i];
        const struct entry *row = h248_parameter_of(vocabulary->registry, definition->parent,
                                                    ENTRY_PARAMETER, &other->sigParameterName);
        if (row != NULL &&
            (locations_part(row) == STORED_IDENTITY ||
             (strcmp(row->name, "app") == 0 && other->value.list.count > 0 &&
              strcmp(h248_print_value(arena, vocabulary, row, other->value.list.array[0]), "ovr") !=
                  0)))
            result = false;
    }
    return result;
}

static struct slice rewrite_location(const struct rewriter *rewriter, const struct ber_node *value,
                                     struct slice captured)
{
    struct arena *arena = rewriter->stand_ins->arena;
    struct exchange *exchange = rewriter->exchange;
    const struct entry *definition = h248_node_definition(rewriter->vocabulary.registry, value);
    const struct ber_node *signal = value;
    while (signal != NULL && !BER_IS(signal->type, Signal))
        signal = signal->parent;
    /* It is the message itself. */
    if (slice_starts_nocase(captured, "data:"))
        return captured;
    struct stand_in *location = location_for(rewriter->stand_ins, captured);
    location->is_known |=
        signal != NULL && empties(arena, &rewriter->vocabulary, definition, signal->value);
    exchange->relocated = true;
    const bool reads = locations_is_of(definition, "mess") || locations_is_of(definition, "sminf");
    for (size_t i = 0; reads && !location->is_known && i < exchange->calls.count; i++)
        call_doubt(exchange->calls.list[i], exchange->request_item,
                   arena_printf(arena,
                                "frame %lu asks for what may have been stored before the capture",
                                exchange->request_item->place.frame));
    return location->live;
}

void locations_rewrite(const struct rewriter *rewriter, const struct ber_node *value)
{
    struct stand_ins *stand_ins = rewriter->stand_ins;
    const struct h248_vocabulary *vocabulary = &rewriter->vocabulary;
    const struct entry *definition = h248_node_definition(vocabulary->registry, value);
    const enum stored_part part = locations_part(definition);
    struct h248_value text;
    struct error ignored;
    if (!h248_value_read(stand_ins->arena, vocabulary, definition, ber_string(value->value), &text,
                         &ignored) ||
        slice_is(text.octets, "$"))
        return;
    const struct stand_in *identity =
        part == STORED_IDENTITY ? map_get(&stand_ins->identities, text.octets) : NULL;
    if (part == STORED_IDENTITY && identity == NULL)
        return;
    text.octets = identity != NULL        ? identity->live
                  : part == STORED_SCRIPT ? rewrite_script(stand_ins, text.octets)
                                          : rewrite_location(rewriter, value, text.octets);
    h248_value_write(stand_ins->arena, vocabulary, definition, &text, ber_node_mutable(value));
}
