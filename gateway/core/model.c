#include "gateway/core/model.h"

#include <stdlib.h>

#include "codec/h248/ids.h"

/* In the four-octet layout the top three bits tell the kind of termination. */
#define KIND_BITS UINT64_C(0xe0000000)
#define EPHEMERAL_KIND UINT64_C(0x20000000)
#define PHYSICAL_KIND UINT64_C(0x40000000)
enum {
    LAYOUT_LENGTH = 4
};

static struct termination_key key_of(const TerminationID_t *id)
{
    return (struct termination_key){h248_termination_number(id), ber_string(&id->id).len};
}

struct context *model_context(const struct model *model, ContextID_t id)
{
    const uint32_t key = id & UINT32_MAX;
    return map_get(&model->contexts, MAP_KEY(key));
}

struct termination *model_termination(const struct model *model, const TerminationID_t *id)
{
    const struct termination_key key = key_of(id);
    return map_get(&model->terminations, MAP_KEY(key));
}

bool model_matches(const TerminationID_t *pattern, const struct termination *termination)
{
    const struct termination_key key = key_of(pattern);
    const uint64_t fixed =
        (UINT64_MAX >> (64 - 8 * key.length)) & ~h248_termination_open_bits(pattern);
    /* With no fixed bit it is plain "*", whatever its length. */
    return fixed == 0 || (key.length == termination->key.length &&
                          ((key.number ^ termination->key.number) & fixed) == 0);
}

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

bool model_choose_id(struct model *model, const TerminationID_t *pattern,
                     struct termination_key *key, struct refusal *refusal)
{
    *key = key_of(pattern);
    uint64_t open = h248_termination_open_bits(pattern);
    uint64_t fixed = key->number & ~open;
    if (key->length == LAYOUT_LENGTH && (open & KIND_BITS) == KIND_BITS) {
        open &= ~KIND_BITS;
        fixed |= EPHEMERAL_KIND;
    }
    if (key->length == LAYOUT_LENGTH && (fixed & KIND_BITS) == PHYSICAL_KIND)
        return REFUSE(refusal, H248_NO_TERMINATION_IDS, "the gateway has no physical terminations");

    /* If any ID is free, one of this many in a row is. All zeros and ROOT are never given out. */
    const int width = __builtin_popcountll(open);
    const size_t tries =
        size_min(model->terminations.count + 3, width < 32 ? 1UL << width : SIZE_MAX);
    for (size_t i = 0; i < tries; i++) {
        const uint64_t chosen = deposit(++model->last_serial, open);
        key->number = fixed | chosen;
        if (chosen != 0 && key->number != UINT64_MAX &&
            map_get(&model->terminations, MAP_KEY(*key)) == NULL)
            return true;
    }
    return REFUSE(refusal, H248_NO_TERMINATION_IDS, "no ID that fits the wildcard is free");
}

bool model_has_room(const struct model *model, const struct context *context,
                    struct refusal *refusal)
{
    if (context == NULL && model->contexts.count == MAX_CONTEXTS)
        return REFUSE(refusal, H248_NO_CONTEXT_IDS, "the limit is %d contexts", MAX_CONTEXTS);
    if (context != NULL && context->termination_count == MAX_TERMINATIONS_IN_CONTEXT)
        return REFUSE(refusal, H248_CONTEXT_FULL, "the limit is %d terminations in a context",
                      MAX_TERMINATIONS_IN_CONTEXT);
    if (model->terminations.count == MAX_TERMINATIONS)
        return REFUSE(refusal, H248_NO_TERMINATION_IDS, "the limit is %d terminations",
                      MAX_TERMINATIONS);
    return true;
}

static struct context *add_context(struct model *model)
{
    do
        model->last_context_id++;
    while (!h248_context_is_specific(model->last_context_id) ||
           model_context(model, model->last_context_id) != NULL);
    struct context *context = memory_new(sizeof *context);
    context->id = model->last_context_id;
    TAILQ_INIT(&context->terminations);
    map_put(&model->contexts, MAP_KEY(context->id), context);
    return context;
}

struct termination *model_add(struct model *model, struct context *context,
                              struct termination_key key, uint64_t now)
{
    struct termination *termination = memory_new(sizeof *termination);
    termination->key = key;
    termination->context = context != NULL ? context : add_context(model);
    termination->added = now;
    TAILQ_INIT(&termination->streams);
    TAILQ_INSERT_TAIL(&termination->context->terminations, termination, entry);
    termination->context->termination_count++;
    map_put(&model->terminations, MAP_KEY(key), termination);
    return termination;
}

static void free_termination(void *value)
{
    struct termination *termination = value;
    struct stream *next = NULL;
    for (struct stream *stream = TAILQ_FIRST(&termination->streams); stream != NULL;
         stream = next) {
        next = TAILQ_NEXT(stream, entry);
        session_end(stream->session);
        arena_free(&stream->arena);
        free(stream);
    }
    free(termination);
}

void model_remove(struct model *model, struct termination *termination)
{
    struct context *context = termination->context;
    TAILQ_REMOVE(&context->terminations, termination, entry);
    map_remove(&model->terminations, MAP_KEY(termination->key));
    free_termination(termination);
    if (--context->termination_count == 0) {
        map_remove(&model->contexts, MAP_KEY(context->id));
        free(context);
    }
}

struct stream *termination_stream(const struct termination *termination, uint16_t id)
{
    struct stream *stream = termination != NULL ? TAILQ_FIRST(&termination->streams) : NULL;
    while (stream != NULL && stream->id != id)
        stream = TAILQ_NEXT(stream, entry);
    return stream;
}

struct stream *termination_add_stream(struct termination *termination, uint16_t id)
{
    struct stream *stream = memory_new(sizeof *stream);
    stream->id = id;
    TAILQ_INSERT_TAIL(&termination->streams, stream, entry);
    termination->stream_count++;
    return stream;
}

void model_free(struct model *model)
{
    map_free(&model->terminations, free_termination);
    map_free(&model->contexts, free);
}
