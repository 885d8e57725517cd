#include "conformance/replay/locations.h"

#include "codec/h248/text/print.h"
#include "conformance/replay/playing.h"
#include "util/random.h"
#include "util/utf8.h"

/* What is known of a captured location or identity. */
struct stand_in {
    struct slice live;
    bool is_known; /* all that the location holds was put there in the capture */
};

static bool belongs_to(const struct entry *definition, const char *package)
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
        {"mf", "omf", STORED_SCRIPT},
    };
    for (size_t i = 0; definition != NULL && i < COUNT_OF(parts); i++) {
        if (strcmp(definition->name, parts[i].name) == 0 &&
            belongs_to(definition, parts[i].package))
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

static struct stand_in *location_for(struct player *player, struct slice captured)
{
    struct stand_in *location = map_get(&player->locations, captured);
    if (location == NULL) {
        map_put(&player->locations, captured, ARENA_NEW(player->arena, location));
        /* What is no URI is refused for that, and so must stay none. */
        location->live =
            slice_str(arena_printf(player->arena, "%sreplay-%s",
                                   slice_has(captured, ':') ? "store:" : "", random_id().text));
    }
    return location;
}

static struct slice rewrite_script(struct player *player, struct slice script)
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
        buffer_add(&out, location_for(player, location)->live);
        at = copied = at + location.len;
    }
    buffer_add(&out, slice_skip(script, copied));
    return buffer_move(&out, player->arena);
}

/* Whether the signal of that parameter leaves nothing of what its location held. */
static bool empties(struct arena *arena, const struct h248_vocabulary *vocabulary,
                    const struct entry *definition, const Signal_t *signal)
{
    bool result = belongs_to(definition, "recmess") || belongs_to(definition, "delmess");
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

static struct slice rewrite_location(struct player *player, struct exchange *exchange,
                                     const struct h248_vocabulary *vocabulary,
                                     const struct ber_node *value, struct slice captured)
{
    const struct entry *definition = h248_node_definition(vocabulary->registry, value);
    const struct ber_node *signal = value;
    while (signal != NULL && !BER_IS(signal->type, Signal))
        signal = signal->parent;
    /* It is the message itself. */
    if (slice_starts_nocase(captured, "data:"))
        return captured;
    struct stand_in *location = location_for(player, captured);
    location->is_known |=
        signal != NULL && empties(player->arena, vocabulary, definition, signal->value);
    exchange->relocated = true;
    if (!location->is_known &&
        (belongs_to(definition, "mess") || belongs_to(definition, "sminf")) &&
        player->reads_unknown == NULL)
        player->reads_unknown = exchange->request_item;
    return location->live;
}

void locations_rewrite(struct player *player, struct exchange *exchange,
                       const struct h248_vocabulary *vocabulary, const struct ber_node *value)
{
    const struct entry *definition = h248_node_definition(vocabulary->registry, value);
    const enum stored_part part = locations_part(definition);
    struct h248_value text;
    struct error ignored;
    if (part == STORED_NOTHING ||
        !h248_value_read(player->arena, vocabulary, definition, ber_string(value->value), &text,
                         &ignored) ||
        slice_is(text.octets, "$"))
        return;
    const struct stand_in *identity =
        part == STORED_IDENTITY ? map_get(&player->identities, text.octets) : NULL;
    if (part == STORED_IDENTITY && identity == NULL)
        return;
    text.octets = part == STORED_SCRIPT ? rewrite_script(player, text.octets)
                  : part == STORED_LOCATION
                      ? rewrite_location(player, exchange, vocabulary, value, text.octets)
                      : identity->live;
    h248_value_write(player->arena, vocabulary, definition, &text, ber_node_mutable(value));
}

/* Replies */

/* The string values of all the signals of a reply, in order. */
struct returned {
    struct arena *arena;
    struct h248_vocabulary vocabulary;
    struct returned_value {
        const struct entry *definition;
        struct slice text;
        bool is_paired;
    } * values;
    size_t count;
};

static bool collect(void *context, const struct ber_node *node)
{
    struct returned *returned = context;
    const struct entry *definition =
        h248_node_is_value(node) ? h248_node_definition(returned->vocabulary.registry, node) : NULL;
    struct h248_value value;
    struct error ignored;
    if (definition != NULL &&
        (locations_part(definition) != STORED_NOTHING || belongs_to(definition, "sminf")) &&
        h248_value_read(returned->arena, &returned->vocabulary, definition, ber_string(node->value),
                        &value, &ignored)) {
        returned->values = arena_extend(returned->arena, returned->values, returned->count,
                                        sizeof *returned->values);
        returned->values[returned->count++] =
            (struct returned_value){definition, value.octets, false};
    }
    return true;
}

static struct returned returned_by(struct player *player, const MegacoMessage_t *message,
                                   const TerminationAudit_t *descriptors)
{
    struct returned returned = {player->arena, plan_vocabulary(player->plan, message), NULL, 0};
    for (int i = 0; descriptors != NULL && i < descriptors->list.count; i++) {
        if (descriptors->list.array[i]->present == AuditReturnParameter_PR_signalsDescriptor)
            ber_walk(BER_TYPE(AuditReturnParameter), descriptors->list.array[i], collect,
                     &returned);
    }
    return returned;
}

/* The first of that parameter which has no pair yet, and that text unless it is SLICE_NONE. */
static struct returned_value *take(const struct returned *live, const struct entry *definition,
                                   struct slice text)
{
    for (struct returned_value *value = live->values; value < live->values + live->count; value++) {
        if (!value->is_paired && value->definition == definition &&
            (text.ptr == NULL || slice_equal(slice_trim(value->text), slice_trim(text)))) {
            value->is_paired = true;
            return value;
        }
    }
    return NULL;
}

static struct map *map_of(struct player *player, const struct entry *definition)
{
    const enum stored_part part = locations_part(definition);
    return part == STORED_NOTHING    ? NULL
           : part == STORED_LOCATION ? &player->locations
                                     : &player->identities;
}

static void differs(const struct comparison *comparison, const struct entry *definition,
                    const char *expected, const char *actual)
{
    compare_differs(comparison,
                    arena_printf(comparison->player->arena, "%s of %s/%s", definition->name,
                                 definition->parent->parent->name, definition->parent->name),
                    expected, actual);
}

void locations_compare(const struct comparison *comparison)
{
    struct player *player = comparison->player;
    const struct returned captured = returned_by(player, comparison->exchange->reply_item->message,
                                                 comparison->captured->descriptors);
    const struct returned live =
        returned_by(player, comparison->exchange->live_message, comparison->live->descriptors);
    /* What is the same is paired first, since no order is laid down. */
    for (struct returned_value *value = captured.values; value < captured.values + captured.count;
         value++) {
        const struct map *map = map_of(player, value->definition);
        const struct stand_in *known = map != NULL ? map_get(map, value->text) : NULL;
        /* A gateway need not repeat what it was told. */
        value->is_paired =
            take(&live, value->definition, known != NULL ? known->live : value->text) != NULL ||
            (known != NULL && map == &player->locations);
    }
    for (const struct returned_value *value = captured.values;
         value < captured.values + captured.count && !player->halted; value++) {
        const struct returned_value *other =
            value->is_paired ? NULL : take(&live, value->definition, SLICE_NONE);
        struct map *map = map_of(player, value->definition);
        struct stand_in *learnt = arena_new(player->arena, sizeof *learnt);
        if (other != NULL && map != NULL) {
            *learnt = (struct stand_in){other->text, true};
            map_put(map, value->text, learnt);
        } else if (!value->is_paired && !slice_starts_nocase(value->text, "data:")) {
            differs(comparison, value->definition, utf8_quote(player->arena, value->text),
                    other != NULL ? utf8_quote(player->arena, other->text) : "no such value");
        }
    }
    for (const struct returned_value *value = live.values;
         captured.count > 0 && value < live.values + live.count && !player->halted; value++) {
        if (!value->is_paired && locations_part(value->definition) == STORED_IDENTITY &&
            belongs_to(value->definition, "sminf"))
            differs(comparison, value->definition, "no further message",
                    utf8_quote(player->arena, value->text));
    }
}
