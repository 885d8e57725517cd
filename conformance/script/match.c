#include "conformance/script/match.h"

#include "conformance/script/assign.h"

struct pairing {
    const struct matching *matching;
    const struct item *wanted;
    const struct item *actual;
    size_t *partners; /* for each wanted item */
};

static bool text_matches(const struct matching *matching, const struct template *holes,
                         struct slice wanted, struct slice actual, unsigned flags)
{
    if (holes != NULL)
        return template_match(holes, actual, flags, matching->variables);
    return flags & MATCH_ANY_CASE ? slice_equal_nocase(wanted, actual)
                                  : slice_equal(wanted, actual);
}

static bool key_matches(const struct matching *matching, const struct item *wanted,
                        const struct item *actual, unsigned flags)
{
    return text_matches(matching, wanted->key_holes, wanted->key, actual->key,
                        flags | MATCH_ANY_CASE);
}

static bool value_matches(const struct matching *matching, const struct item *wanted,
                          const struct item *actual, unsigned flags)
{
    /* A hole in a list stands for one member. */
    if (wanted->value_holes != NULL && wanted->members > 0 &&
        wanted->members != (actual->members > 0 ? actual->members : 1))
        return false;
    return wanted->sign == '\0' ||
           (wanted->sign == actual->sign &&
            text_matches(matching, wanted->value_holes, wanted->value, actual->value,
                         flags | (wanted->any_case ? MATCH_ANY_CASE : 0)));
}

static bool stamp_matches(const struct matching *matching, const struct item *wanted,
                          const struct item *actual, unsigned flags)
{
    return wanted->wanted_stamp == NULL ||
           template_match(wanted->wanted_stamp, actual->stamp, flags | MATCH_ANY_CASE,
                          matching->variables);
}

static bool has_items(const struct matching *matching, const struct item *wanted,
                      const struct item *actual, bool exhaustive);

static bool item_matches(const struct matching *matching, const struct item *wanted,
                         const struct item *actual, bool exhaustive)
{
    return key_matches(matching, wanted, actual, 0) && value_matches(matching, wanted, actual, 0) &&
           stamp_matches(matching, wanted, actual, 0) &&
           has_items(matching, wanted, actual, exhaustive);
}

static size_t rank(const struct item *owner, size_t index)
{
    size_t before = 0;
    for (size_t i = 0; i < index; i++)
        before += owner->items[i].in_sequence && !owner->items[i].absent;
    return before;
}

static bool in_its_place(const struct pairing *pairing, size_t want, size_t offer)
{
    return !pairing->wanted->items[want].in_sequence || pairing->matching->any_order ||
           pairing->wanted->open_ended ||
           rank(pairing->wanted, want) == rank(pairing->actual, offer);
}

static bool fits(void *context, size_t want, size_t offer)
{
    const struct pairing *pairing = context;
    const struct item *wanted = &pairing->wanted->items[want];
    return !wanted->absent &&
           item_matches(pairing->matching, wanted, &pairing->actual->items[offer], true) &&
           in_its_place(pairing, want, offer);
}

static struct pairing pair_up(const struct matching *matching, const struct item *wanted,
                              const struct item *actual)
{
    struct pairing pairing = {matching, wanted, actual, NULL};
    pairing.partners = assign(matching->arena, wanted->count, actual->count, fits, &pairing);
    return pairing;
}

static bool is_paired(const struct pairing *pairing, size_t offer)
{
    for (size_t i = 0; i < pairing->wanted->count; i++) {
        if (pairing->partners[i] == offer)
            return true;
    }
    return false;
}

/* The item of the message that a "!" item forbids, or NULL. */
static const struct item *forbidden(const struct pairing *pairing, size_t want)
{
    const struct item *wanted = &pairing->wanted->items[want];
    for (size_t i = 0; wanted->absent && i < pairing->actual->count; i++) {
        if (item_matches(pairing->matching, wanted, &pairing->actual->items[i], false))
            return &pairing->actual->items[i];
    }
    return NULL;
}

/* The first wanted item that is not met, or ASSIGN_NONE. */
static size_t first_unmet(const struct pairing *pairing)
{
    for (size_t i = 0; i < pairing->wanted->count; i++) {
        if (pairing->wanted->items[i].absent ? forbidden(pairing, i) != NULL
                                             : pairing->partners[i] == ASSIGN_NONE)
            return i;
    }
    return ASSIGN_NONE;
}

static const struct item *left_over(const struct pairing *pairing)
{
    for (size_t i = 0; i < pairing->actual->count; i++) {
        const struct item *item = &pairing->actual->items[i];
        const bool counts =
            (item->in_sequence && !pairing->wanted->open_ended) || item_find_error(item) != NULL;
        if (counts && !is_paired(pairing, i))
            return item;
    }
    return NULL;
}

static bool has_items(const struct matching *matching, const struct item *wanted,
                      const struct item *actual, bool exhaustive)
{
    const struct pairing pairing = pair_up(matching, wanted, actual);
    return first_unmet(&pairing) == ASSIGN_NONE && (!exhaustive || left_over(&pairing) == NULL);
}

bool outline_matches(const struct matching *matching, const struct item *wanted,
                     const struct item *actual)
{
    return has_items(matching, wanted, actual, true);
}

void outline_capture(const struct matching *matching, const struct item *wanted,
                     const struct item *actual)
{
    const struct pairing pairing = pair_up(matching, wanted, actual);
    for (size_t i = 0; i < wanted->count; i++) {
        if (pairing.partners[i] == ASSIGN_NONE)
            continue;
        const struct item *partner = &actual->items[pairing.partners[i]];
        key_matches(matching, &wanted->items[i], partner, MATCH_CAPTURE);
        value_matches(matching, &wanted->items[i], partner, MATCH_CAPTURE);
        stamp_matches(matching, &wanted->items[i], partner, MATCH_CAPTURE);
        outline_capture(matching, &wanted->items[i], partner);
    }
}

/* Explaining */

const char *outline_error_text(struct arena *arena, const struct item *error)
{
    if (error->count == 0)
        return item_text(arena, error);
    return arena_printf(arena, "%s (%.*s)", item_text(arena, error),
                        SLICE_ARG(error->items[0].key));
}

/* The free item of the message that the wanted one was most likely meant for, or NULL. */
static const struct item *nearest(const struct pairing *pairing, size_t want)
{
    const struct item *wanted = &pairing->wanted->items[want];
    const struct item *best = NULL;
    size_t best_score = 0;
    for (size_t i = 0; i < pairing->actual->count; i++) {
        const struct item *item = &pairing->actual->items[i];
        if (is_paired(pairing, i) || !key_matches(pairing->matching, wanted, item, 0))
            continue;
        size_t score = 0;
        while (score < size_min(wanted->value.len, item->value.len) &&
               wanted->value.ptr[score] == item->value.ptr[score])
            score++;
        /* Another attribute is no near miss. */
        if (slice_is(wanted->key, "a") && !slice_has(slice_head(item->value, score), ':'))
            continue;
        if (value_matches(pairing->matching, wanted, item, 0))
            score = SIZE_MAX - 1 - !in_its_place(pairing, want, i);
        if (score >= best_score) {
            best = item;
            best_score = score + 1;
        }
    }
    return best;
}

static const char *extend(struct arena *arena, const char *path, const char *step)
{
    return path[0] != '\0' ? arena_printf(arena, "%s / %s", path, step) : step;
}

static struct mismatch explain_left_over(struct arena *arena, const char *path,
                                         const struct item *item)
{
    const struct item *error = item_find_error(item);
    if (error == NULL)
        return (struct mismatch){path[0] != '\0' ? path : "actions", "nothing more",
                                 item_text(arena, item)};
    if (error != item)
        path = extend(arena, path, item_text(arena, item));
    return (struct mismatch){extend(arena, path, "Error"), "none",
                             outline_error_text(arena, error)};
}

static struct mismatch explain_stamp(struct arena *arena, const char *path,
                                     const struct item *wanted, const struct item *actual)
{
    return (struct mismatch){
        extend(arena, path, "time stamp"),
        arena_printf(arena, "%s%.*s", wanted->absent ? "not " : "", SLICE_ARG(wanted->stamp)),
        actual->stamp.len > 0 ? arena_copy(arena, actual->stamp) : "absent"};
}

static struct mismatch explain(const struct matching *matching, const char *path,
                               const struct item *wanted, const struct item *actual)
{
    struct arena *arena = matching->arena;
    const struct pairing pairing = pair_up(matching, wanted, actual);
    const size_t want = first_unmet(&pairing);
    const struct item *extra = left_over(&pairing);
    if (want == ASSIGN_NONE && extra == NULL)
        return (struct mismatch){path, "in the order of the script", "in another place"};
    if (want == ASSIGN_NONE)
        return explain_left_over(arena, path, extra);

    const struct item *item = &wanted->items[want];
    const char *field = extend(arena, path, arena_copy(arena, item->key));
    if (item->absent && item->wanted_stamp != NULL)
        return explain_stamp(arena, field, item, forbidden(&pairing, want));
    if (item->absent)
        return (struct mismatch){field, "absent", item_text(arena, forbidden(&pairing, want))};
    const struct item *near = nearest(&pairing, want);
    if (near != NULL && !stamp_matches(matching, item, near, 0))
        return explain_stamp(arena, field, item, near);
    if (near != NULL && value_matches(matching, item, near, 0))
        return explain(matching, extend(arena, path, item_text(arena, near)), item, near);
    /* A refusal is the cause of whatever else differs. */
    if (extra != NULL && item_find_error(extra) != NULL && item_find_error(item) == NULL)
        return explain_left_over(arena, path, extra);
    return (struct mismatch){field, item_text(arena, item),
                             near != NULL ? item_text(arena, near) : "absent"};
}

struct mismatch outline_explain(const struct matching *matching, const struct item *wanted,
                                const struct item *actual)
{
    return explain(matching, "", wanted, actual);
}

struct item outline_without_errors(struct arena *arena, const struct item *item)
{
    struct item result = *item;
    result.items = arena_new(arena, item->count * sizeof *item);
    result.count = 0;
    for (size_t i = 0; i < item->count; i++) {
        struct item part = item->items[i];
        if (item_find_error(&part) != NULL) {
            if (!slice_is(part.key, "Context"))
                continue;
            part = outline_without_errors(arena, &part);
            if (part.count == 0)
                continue;
        }
        result.items[result.count++] = part;
    }
    return result;
}
