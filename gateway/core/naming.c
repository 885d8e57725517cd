/* The IDs of terminations: finding, matching, choosing and provisioning them. Every termination has
 * a binary ID. One that text has named outside the layout has that name as well. */
#include <inttypes.h>

#include "codec/h248/ids.h"
#include "gateway/core/core.h"
#include "util/buffer.h"

/* In the four-octet layout the top three bits tell the kind of termination. */
#define KIND_BITS UINT64_C(0xe0000000)
#define EPHEMERAL_KIND UINT64_C(0x20000000)
#define PHYSICAL_KIND UINT64_C(0x40000000)
enum {
    LAYOUT_LENGTH = 4,
    LONGEST_ALIAS = 64,
    MOST_PHYSICAL = 1000000,
};

static struct termination_key key_of(const TerminationID_t *id)
{
    return (struct termination_key){h248_termination_number(id), ber_string(&id->id).len};
}

static struct slice folded(struct slice alias, uint8_t out[LONGEST_ALIAS + 1])
{
    alias = slice_head(alias, LONGEST_ALIAS + 1);
    for (size_t i = 0; i < alias.len; i++)
        out[i] = octet_lower(slice_octet(alias, i));
    return slice_of(out, alias.len);
}

static struct termination *find_alias(const struct model *model, struct slice alias)
{
    uint8_t key[LONGEST_ALIAS + 1];
    return map_get(&model->aliases, folded(alias, key));
}

void model_index(struct model *model, struct termination *termination, bool present)
{
    uint8_t space[LONGEST_ALIAS + 1];
    const struct slice alias = folded(slice_str(termination->name.alias), space);
    if (present)
        map_put(&model->terminations, MAP_KEY(termination->name.key), termination);
    else
        map_remove(&model->terminations, MAP_KEY(termination->name.key));
    if (alias.len > 0 && present)
        map_put(&model->aliases, alias, termination);
    else if (alias.len > 0)
        map_remove(&model->aliases, alias);
}

struct termination *model_termination(const struct model *model, const TerminationID_t *id)
{
    if (ber_is_verbatim(&id->id))
        return find_alias(model, ber_string(&id->id));
    const struct termination_key key = key_of(id);
    return key.number == UINT64_MAX ? model->root : map_get(&model->terminations, MAP_KEY(key));
}

TerminationID_t *termination_id(struct arena *arena, const struct termination_name *name,
                                enum h248_encoding encoding)
{
    TerminationID_t *id = arena_new(arena, sizeof *id);
    if (name->alias != NULL && encoding == H248_TEXT)
        ber_verbatim_set(arena, &id->id, slice_str(name->alias));
    else
        h248_termination_set(arena, id, name->key.number, name->key.length);
    return id;
}

const char *termination_text(struct arena *arena, const struct termination *termination)
{
    return h248_termination_text(arena, termination->core->registry,
                                 termination_id(arena, &termination->name, H248_TEXT));
}

/* Matching */

/* A wildcard stands for the rest of its level, and at the end of the pattern for all below. */
static bool name_matches(struct slice pattern, struct slice name)
{
    while (pattern.ptr != NULL && name.ptr != NULL) {
        const struct slice level = slice_cut(&pattern, '/');
        const struct slice part = slice_cut(&name, '/');
        const bool open = level.len > 0 && char_in(level.ptr[level.len - 1], "*$");
        if (!slice_equal_nocase(slice_head(level, level.len - open),
                                open ? slice_head(part, level.len - 1) : part))
            return false;
        if (open && pattern.ptr == NULL)
            return true;
    }
    return pattern.ptr == NULL && name.ptr == NULL;
}

static uint64_t fixed_bits(const TerminationID_t *pattern)
{
    return (UINT64_MAX >> (64 - 8 * pattern->id.size)) & ~h248_termination_open_bits(pattern);
}

bool model_matches(struct arena *arena, const TerminationID_t *pattern,
                   const struct termination *termination)
{
    if (ber_is_verbatim(&pattern->id))
        return name_matches(ber_string(&pattern->id),
                            slice_str(termination->name.alias != NULL
                                          ? termination->name.alias
                                          : termination_text(arena, termination)));
    const struct termination_key key = key_of(pattern);
    const uint64_t fixed = fixed_bits(pattern);
    /* With no fixed bit it is plain "*", whatever its length. */
    return fixed == 0 || (key.length == termination->name.key.length &&
                          ((key.number ^ termination->name.key.number) & fixed) == 0);
}

/* Choosing */

/* Spreads the low bits of `serial` over the set bits of `mask`. */
static uint64_t deposit(uint64_t serial, uint64_t mask)
{
    uint64_t result = 0;
    for (; mask != 0; mask &= mask - 1, serial >>= 1) {
        if (serial & 1)
            result |= mask & ~(mask - 1);
    }
    return result;
}

/* Fills in the `open` bits of `key`. */
static bool choose_key(const struct model *model, uint64_t *serial, uint64_t open,
                       struct termination_key *key)
{
    /* If any ID is free, one of this many in a row is. All zeros and ROOT are never given out. */
    const int width = __builtin_popcountll(open);
    const size_t tries =
        size_min(model->terminations.count + 3, width < 32 ? 1UL << width : SIZE_MAX);
    const uint64_t fixed = key->number & ~open;
    for (size_t i = 0; i < tries; i++) {
        const uint64_t chosen = deposit(++*serial, open);
        key->number = fixed | chosen;
        if (chosen != 0 && key->number != UINT64_MAX &&
            map_get(&model->terminations, MAP_KEY(*key)) == NULL)
            return true;
    }
    return false;
}

static bool choose_alias(struct model *model, struct arena *arena, struct slice pattern,
                         struct termination_name *name)
{
    name->key = (struct termination_key){EPHEMERAL_KIND, LAYOUT_LENGTH};
    while (choose_key(model, &model->last_serial, UINT32_MAX & ~KIND_BITS, &name->key)) {
        struct buffer text = {0};
        for (size_t i = 0; i < pattern.len; i++) {
            if (pattern.ptr[i] == '$')
                buffer_printf(&text, "%" PRIu64, name->key.number & ~KIND_BITS);
            else
                buffer_add(&text, slice_of(&pattern.ptr[i], 1));
        }
        const struct slice alias = buffer_move(&text, arena);
        TerminationID_t parsed;
        if (!h248_is_path_name(alias) || slice_has(alias, '*') ||
            h248_termination_parse(arena, model->root->core->registry, alias, &parsed))
            return false;
        name->alias = arena_copy(arena, alias);
        if (find_alias(model, alias) == NULL)
            return true;
    }
    return false;
}

/* Returns whether the pattern names a group of physical terminations. */
static bool choose_physical(const struct model *model, struct arena *arena,
                            const TerminationID_t *pattern, struct termination **idle)
{
    bool any = false;
    struct termination *termination = NULL;
    TAILQ_FOREACH (termination, &model->idle, entry) {
        if (!model_matches(arena, pattern, termination))
            continue;
        any = true;
        if (termination->service == ServiceState_inSvc && !termination->is_leaving) {
            *idle = termination;
            return true;
        }
    }
    for (size_t i = 0; !any && i < model->physical_count; i++)
        any = model_matches(arena, pattern, model->physical[i]);
    return any;
}

bool model_choose(struct model *model, struct arena *arena, const TerminationID_t *pattern,
                  struct termination **idle, struct termination_name *name, struct refusal *refusal)
{
    const bool verbatim = ber_is_verbatim(&pattern->id);
    *idle = NULL;
    *name =
        (struct termination_name){.key = verbatim ? (struct termination_key){0} : key_of(pattern)};
    uint64_t open = verbatim ? 0 : h248_termination_open_bits(pattern);
    if (name->key.length == LAYOUT_LENGTH && (open & KIND_BITS) == KIND_BITS) {
        open &= ~KIND_BITS;
        name->key.number = (name->key.number & ~KIND_BITS) | EPHEMERAL_KIND;
    }
    const uint64_t kind =
        name->key.length == LAYOUT_LENGTH ? name->key.number & ~open & KIND_BITS : 0;
    const bool names_a_group = kind != EPHEMERAL_KIND && (verbatim || fixed_bits(pattern) != 0);
    if ((names_a_group && choose_physical(model, arena, pattern, idle)) || kind == PHYSICAL_KIND)
        return *idle != NULL || REFUSE(refusal, H248_NO_TERMINATION_IDS,
                                       "no physical termination that fits is idle");
    return (verbatim ? choose_alias(model, arena, ber_string(&pattern->id), name)
                     : choose_key(model, &model->last_serial, open, &name->key)) ||
           REFUSE(refusal, H248_NO_TERMINATION_IDS, "no ID that fits the wildcard is free");
}

/* Provisioning */

static bool provision(struct model *model, struct arena *arena, const TerminationID_t *id,
                      struct error *error)
{
    const char *text = h248_termination_text(arena, model->root->core->registry, id);
    struct termination_name name = {.key = {PHYSICAL_KIND, LAYOUT_LENGTH}};
    uint64_t serial = model->aliases.count;
    if (h248_termination_kind(id) != H248_TERMINATION_NAMED ||
        (ber_is_verbatim(&id->id) && !h248_is_path_name(slice_str(text))))
        return FAIL(error, "\"%s\" is not the name of one termination", text);
    if (model_termination(model, id) != NULL)
        return FAIL(error, "%s is given twice", text);
    if (model->physical_count == MOST_PHYSICAL)
        return FAIL(error, "the limit is %d physical terminations", MOST_PHYSICAL);
    if (ber_is_verbatim(&id->id)) {
        name.alias = arena_copy(arena, slice_str(text));
        choose_key(model, &serial, UINT32_MAX & ~KIND_BITS, &name.key);
    } else {
        name.key = key_of(id);
    }
    model->physical = arena_extend(&model->arena, model->physical, model->physical_count,
                                   sizeof *model->physical);
    model->physical[model->physical_count++] = model_create(model, TERMINATION_PHYSICAL, name);
    return true;
}

/* Splits "tdm/1/31" into "tdm/1/" and 31. */
static bool split_number(struct slice name, struct slice *stem, uint64_t *number)
{
    *stem = name;
    while (stem->len > 0 && char_is_digit(name.ptr[stem->len - 1]))
        stem->len--;
    return slice_to_unsigned(slice_skip(name, stem->len), 10, UINT32_MAX, number);
}

static bool provision_range(struct model *model, struct arena *arena, struct slice first,
                            struct slice last, struct error *error)
{
    const struct registry *registry = model->root->core->registry;
    TerminationID_t ids[2];
    struct slice stems[2] = {SLICE_NONE, SLICE_NONE};
    uint64_t from = 0;
    uint64_t to = 0;
    const bool binary = h248_termination_parse(arena, registry, first, &ids[0]) &&
                        h248_termination_parse(arena, registry, last, &ids[1]);
    if (binary) {
        from = h248_termination_number(&ids[0]);
        to = h248_termination_number(&ids[1]);
    }
    const bool alike = binary ? ids[0].id.size == ids[1].id.size &&
                                    ids[0].wildcard.list.count + ids[1].wildcard.list.count == 0
                              : split_number(first, &stems[0], &from) &&
                                    split_number(last, &stems[1], &to) &&
                                    slice_equal_nocase(stems[0], stems[1]);
    if (!alike || to < from)
        return FAIL(error, "%.*s and %.*s are not the two ends of a range", SLICE_ARG(first),
                    SLICE_ARG(last));
    bool ok = true;
    for (uint64_t step = 0; ok && step <= to - from; step++) {
        TerminationID_t id;
        if (binary)
            h248_termination_set(arena, &id, from + step, key_of(&ids[0]).length);
        else
            h248_termination_parse(
                arena, registry,
                slice_str(arena_printf(arena, "%.*s%0*" PRIu64, SLICE_ARG(stems[0]),
                                       (int)(first.len - stems[0].len), from + step)),
                &id);
        ok = provision(model, arena, &id, error);
    }
    return ok;
}

bool model_provision(struct model *model, const char *range, struct error *error)
{
    struct arena arena = {0};
    const struct slice text = slice_str(range);
    const size_t dots = slice_find(text, slice_str(".."));
    TerminationID_t id;
    h248_termination_parse(&arena, model->root->core->registry, text, &id);
    const bool ok = dots == SLICE_NOT_FOUND
                        ? provision(model, &arena, &id, error)
                        : provision_range(model, &arena, slice_trim(slice_head(text, dots)),
                                          slice_trim(slice_skip(text, dots + 2)), error);
    arena_free(&arena);
    return ok;
}
