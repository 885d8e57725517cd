#include "conformance/check/model.h"

#include <stdlib.h>

#include "codec/ber/value.h"
#include "codec/h248/ids.h"
#include "conformance/check/relay.h"

/* Gateways */

struct gateway *model_gateway(struct checker *checker, struct slice key, const char *name)
{
    struct gateway *gateway = map_get(&checker->gateways, key);
    if (gateway == NULL) {
        gateway = memory_new(sizeof *gateway);
        snprintf(gateway->name, sizeof gateway->name, "%s", name);
        gateway->next = checker->first_gateway;
        map_put(&checker->gateways, key, checker->first_gateway = gateway);
    }
    return gateway;
}

/* Terminations */

/* Names in text are the same in any letter case. */
static struct slice key_of(struct arena *arena, const TerminationID_t *id)
{
    const struct slice name = ber_string(&id->id);
    if (!ber_is_verbatim(&id->id))
        return name;
    uint8_t *folded = arena_take(arena, name.len);
    for (size_t i = 0; i < name.len; i++)
        folded[i] = octet_lower(slice_octet(name, i));
    return slice_of(folded, name.len);
}

struct termination *model_termination(struct checker *checker, const struct gateway *gateway,
                                      const TerminationID_t *id)
{
    const enum h248_termination_kind kind = h248_termination_kind(id);
    return kind == H248_TERMINATION_NAMED || kind == H248_TERMINATION_ROOT
               ? map_get(&gateway->terminations, key_of(&checker->scratch, id))
               : NULL;
}

static struct slice path_key(struct arena *arena, struct slice path)
{
    struct msrp_uri uri;
    return msrp_uri_parse(msrp_path_last(path), &uri) && !slice_has(path, '$')
               ? msrp_uri_key(arena, &uri)
               : SLICE_NONE;
}

struct stream *model_stream_at(struct checker *checker, struct msrp_path_memo *memo,
                               struct slice path)
{
    const struct slice key = checker->streams_by_path.count > 0
                                 ? msrp_path_key(memo, &checker->scratch, path, NULL)
                                 : SLICE_NONE;
    return key.ptr != NULL ? map_get(&checker->streams_by_path, key) : NULL;
}

static void drop_path(struct checker *checker, struct stream *stream)
{
    if (stream->path_key.ptr != NULL &&
        map_get(&checker->streams_by_path, stream->path_key) == stream)
        map_remove(&checker->streams_by_path, stream->path_key);
}

void model_set_path(struct checker *checker, struct stream *stream, struct slice path)
{
    const struct slice key = path_key(&checker->scratch, path);
    if (stream->path_key.ptr != NULL && !slice_equal(key, stream->path_key)) {
        stream->connection = 0;
        stream->termination->is_counted = false;
    }
    drop_path(checker, stream);
    arena_reset(&stream->local_arena);
    stream->path_key = arena_slice(&stream->local_arena, key);
    struct stream *other = key.ptr != NULL ? map_get(&checker->streams_by_path, key) : NULL;
    /* Traffic for a URI that two streams have cannot be laid to either. */
    if (other != NULL) {
        other->termination->is_counted = stream->termination->is_counted = false;
        other->connection = 0;
        map_remove(&checker->streams_by_path, key);
    } else if (key.ptr != NULL) {
        map_put(&checker->streams_by_path, key, stream);
    }
}

struct stream *model_stream(struct checker *checker, struct termination *termination, uint16_t id)
{
    struct stream **place = &termination->streams;
    while (*place != NULL && (*place)->id != id)
        place = &(*place)->next;
    if (*place == NULL) {
        *place = memory_new(sizeof **place);
        **place = (struct stream){.termination = termination,
                                  .serial = ++checker->serial,
                                  .id = id,
                                  .mode = MODE_UNKNOWN,
                                  .is_plain = termination->was_added,
                                  .is_remote_unknown = !termination->was_added,
                                  .local.max_size = UINT64_MAX,
                                  .remote.max_size = UINT64_MAX};
    }
    return *place;
}

bool stream_is_unseen(const struct stream *stream)
{
    return !stream->has_other_media && stream->connection_count == 0;
}

static void free_termination(struct checker *checker, struct gateway *gateway,
                             struct termination *termination)
{
    struct stream *next = NULL;
    for (struct stream *stream = termination->streams; stream != NULL; stream = next) {
        next = stream->next;
        drop_path(checker, stream);
        arena_free(&stream->local_arena);
        arena_free(&stream->remote_arena);
        free(stream);
    }
    map_remove(&gateway->terminations, slice_of(termination->key, termination->key_length));
    free(termination->wishes);
    free(termination);
}

/* Contexts */

struct context *model_context(const struct gateway *gateway, ContextID_t id)
{
    const uint32_t key = (uint32_t)id;
    return map_get(&gateway->contexts_by_id, MAP_KEY(key));
}

static void drop_context(struct checker *checker, struct context *context, enum ending ending)
{
    struct gateway *gateway = context->gateway;
    relay_end(checker, context, ending);
    struct termination *next = NULL;
    for (struct termination *termination = LIST_FIRST(&context->terminations); termination != NULL;
         termination = next) {
        next = LIST_NEXT(termination, entry);
        free_termination(checker, gateway, termination);
    }
    map_remove(&gateway->contexts_by_id, MAP_KEY(context->id));
    LIST_REMOVE(context, entry);
    free(context->cuts);
    context->gateway = NULL;
    if (context->pending == 0)
        free(context);
}

static void leave(struct checker *checker, struct termination *termination)
{
    struct context *context = termination->context;
    LIST_REMOVE(termination, entry);
    for (struct termination *other = termination->has_bearers ? LIST_FIRST(&context->terminations)
                                                              : NULL;
         other != NULL; other = LIST_NEXT(other, entry))
        other->multiplexer = other->multiplexer != termination ? other->multiplexer : NULL;
    if (--context->size == 0)
        drop_context(checker, context, ENDED_BY_COMMAND);
}

static void join(struct checker *checker, struct gateway *gateway, struct termination *termination,
                 ContextID_t context_id)
{
    struct context *context = model_context(gateway, context_id);
    if (context == NULL) {
        context = memory_new(sizeof *context);
        *context = (struct context){.gateway = gateway, .id = (uint32_t)context_id};
        TAILQ_INIT(&context->notes);
        LIST_INSERT_HEAD(&gateway->contexts, context, entry);
        map_put(&gateway->contexts_by_id, MAP_KEY(context->id), context);
    }
    termination->context = context;
    termination->serial = ++checker->serial;
    context->size++;
    LIST_INSERT_HEAD(&context->terminations, termination, entry);
}

void model_move(struct checker *checker, struct termination *termination, ContextID_t context)
{
    struct gateway *gateway = termination->context->gateway;
    leave(checker, termination);
    termination->is_counted = termination->was_added = false;
    join(checker, gateway, termination, context);
}

struct termination *model_place(struct checker *checker, struct gateway *gateway,
                                ContextID_t context_id, const TerminationID_t *id)
{
    const struct slice key = key_of(&checker->scratch, id);
    struct termination *termination = map_get(&gateway->terminations, key);
    if (termination != NULL) {
        multiplex_move(checker, termination, context_id);
        return termination;
    }
    termination = memory_new(sizeof *termination + key.len);
    termination->key_length = key.len;
    memcpy(termination->key, key.ptr, key.len);
    map_put(&gateway->terminations, key, termination);
    join(checker, gateway, termination, context_id);
    return termination;
}

void model_remove(struct checker *checker, struct termination *termination)
{
    struct gateway *gateway = termination->context->gateway;
    leave(checker, termination);
    free_termination(checker, gateway, termination);
}

static void drop_contexts(struct checker *checker, const struct gateway *gateway,
                          enum ending ending)
{
    struct context *next = NULL;
    for (struct context *context = LIST_FIRST(&gateway->contexts); context != NULL;
         context = next) {
        next = LIST_NEXT(context, entry);
        drop_context(checker, context, ending);
    }
}

void model_forget(struct checker *checker, struct gateway *gateway, ContextID_t id)
{
    struct context *context = model_context(gateway, id);
    if (id == H248_CONTEXT_ALL)
        drop_contexts(checker, gateway, ENDED_IN_DOUBT);
    else if (context != NULL)
        drop_context(checker, context, ENDED_IN_DOUBT);
}

void model_forget_all(struct checker *checker)
{
    for (const struct gateway *gateway = checker->first_gateway; gateway != NULL;
         gateway = gateway->next)
        drop_contexts(checker, gateway, ENDED_IN_DOUBT);
}

void model_finish(struct checker *checker)
{
    for (struct gateway *gateway = checker->first_gateway; gateway != NULL;
         gateway = gateway->next) {
        drop_contexts(checker, gateway, ENDED_WITH_CAPTURE);
        map_free(&gateway->contexts_by_id, NULL);
        map_free(&gateway->terminations, NULL);
    }
    map_free(&checker->gateways, free);
    map_free(&checker->streams_by_path, NULL);
}

/* Transactions that are under way */

bool context_is_quiet(const struct context *context, uint64_t frame)
{
    return context->pending == 0 && context->gateway->pending == 0 && context->quiet_since < frame;
}

static void hold_context(struct checker *checker, struct gateway *gateway, struct context *context,
                         struct hold *hold)
{
    for (size_t i = 0; i < hold->count; i++)
        context = hold->contexts[i] == context ? NULL : context;
    if (context != NULL && hold->count == MOST_HELD) {
        hold->gateway = gateway;
    } else if (context != NULL) {
        relay_disturb(checker, context);
        context->pending++;
        hold->contexts[hold->count++] = context;
    }
}

static void hold_action(struct checker *checker, struct gateway *gateway,
                        const ActionRequest_t *action, struct hold *hold)
{
    bool changes = action->contextRequest != NULL;
    for (int i = 0; i < action->commandRequests.list.count; i++) {
        Command_t *command = &action->commandRequests.list.array[i]->command;
        changes |= command->present != Command_PR_auditCapRequest &&
                   command->present != Command_PR_auditValueRequest &&
                   command->present != Command_PR_notifyReq;
        if (command->present != Command_PR_moveReq &&
            command->present != Command_PR_serviceChangeReq)
            continue;
        const struct h248_command view = h248_command_view(&checker->scratch, command);
        for (int j = 0; j < view.termination_count; j++) {
            const struct termination *termination =
                model_termination(checker, gateway, view.terminations[j]);
            if (h248_termination_kind(view.terminations[j]) != H248_TERMINATION_NAMED)
                hold->gateway = gateway;
            else if (termination != NULL)
                hold_context(checker, gateway, termination->context, hold);
        }
    }
    if (changes && action->contextId == H248_CONTEXT_ALL)
        hold->gateway = gateway;
    else if (changes)
        hold_context(checker, gateway, model_context(gateway, action->contextId), hold);
}

void model_hold(struct checker *checker, struct gateway *gateway,
                const TransactionRequest_t *request, struct hold *hold)
{
    for (int i = 0; i < request->actions.list.count; i++)
        hold_action(checker, gateway, request->actions.list.array[i], hold);
    if (hold->gateway == NULL)
        return;
    struct context *context = NULL;
    LIST_FOREACH (context, &gateway->contexts, entry)
        relay_disturb(checker, context);
    gateway->pending++;
}

void model_release(struct checker *checker, struct hold *hold, bool forgets)
{
    struct context *context = NULL;
    for (size_t i = 0; i < hold->count; i++) {
        context = hold->contexts[i];
        context->quiet_since = checker->now.frame;
        context->pending--;
        if (context->gateway != NULL && forgets)
            drop_context(checker, context, ENDED_IN_DOUBT);
        else if (context->gateway == NULL && context->pending == 0)
            free(context);
    }
    if (hold->gateway != NULL) {
        LIST_FOREACH (context, &hold->gateway->contexts, entry)
            context->quiet_since = checker->now.frame;
        hold->gateway->pending--;
        if (forgets)
            drop_contexts(checker, hold->gateway, ENDED_IN_DOUBT);
    }
    *hold = (struct hold){0};
}
