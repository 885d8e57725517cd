#include <stdlib.h>

#include "codec/h248/names.h"
#include "gateway/core/parts.h"

struct package_state {
    LIST_ENTRY(package_state) entry;
    const struct gateway_package *package;
    max_align_t data[];
};

const struct gateway_package *package_hooks(const struct core *core, const struct entry *entry)
{
    const struct entry *package = entry->kind == ENTRY_PACKAGE ? entry : entry->parent;
    const struct gateway_package *const *found = map_get(&core->hooks, MAP_KEY(package->id));
    return found != NULL ? *found : NULL;
}

void package_index(struct core *core)
{
    for (const struct gateway_package *const *hooks = core->packages; *hooks != NULL; hooks++) {
        const struct entry *package =
            registry_by_name(core->registry, NULL, ENTRY_PACKAGE, slice_str((*hooks)->name));
        const struct gateway_package **slot = arena_new(&core->model.arena, sizeof *slot);
        *slot = *hooks;
        map_put(&core->hooks, MAP_KEY(package->id), slot);
    }
}

bool package_is_realized(const struct core *core, const struct termination *termination,
                         const struct entry *package)
{
    const struct gateway_package *hooks = package_hooks(core, package);
    return package->kind == ENTRY_PACKAGE && !(package->flags & ENTRY_NAME_ONLY) &&
           (hooks == NULL || !hooks->root_only || termination == core->model.root);
}

void *package_state(struct termination *termination, const struct gateway_package *package,
                    size_t size)
{
    struct package_state *state = LIST_FIRST(&termination->states);
    while (state != NULL && state->package != package)
        state = LIST_NEXT(state, entry);
    if (state == NULL) {
        state = memory_new(sizeof *state + size);
        state->package = package;
        LIST_INSERT_HEAD(&termination->states, state, entry);
    }
    return state->data;
}

void package_states_free(struct termination *termination)
{
    struct package_state *next = NULL;
    for (struct package_state *state = LIST_FIRST(&termination->states); state != NULL;
         state = next) {
        next = LIST_NEXT(state, entry);
        free(state);
    }
}

bool package_parameter(const struct core *core, struct arena *arena, const struct entry *item,
                       const void *parameters, const char *name, struct h248_value *value)
{
    const struct h248_vocabulary vocabulary = {core->registry, H248_WRAPPED};
    const struct entry *definition =
        registry_by_name(core->registry, item, ENTRY_PARAMETER, slice_str(name));
    const ber_list *list = parameters;
    struct error ignored;
    for (int i = 0; i < list->count; i++) {
        const setting_t *setting = list->array[i];
        if (setting->value.list.count > 0 &&
            h248_parameter_of(core->registry, item, ENTRY_PARAMETER,
                              &setting->eventParameterName) == definition)
            return h248_value_read(arena, &vocabulary, definition,
                                   ber_string(setting->value.list.array[0]), value, &ignored);
    }
    return definition->default_text != NULL &&
           h248_value_parse(arena, core->registry, definition, slice_str(definition->default_text),
                            value, &ignored);
}

int64_t watch_number(const struct watch *watch, const char *name, int64_t otherwise)
{
    struct arena arena = {0};
    struct h248_value value;
    const bool found = package_parameter(watch->termination->core, &arena, watch->event,
                                         &watch->request->evParList, name, &value);
    arena_free(&arena);
    return found ? value.number : otherwise;
}

struct stream *playing_next_stream(const struct playing *playing, struct stream *stream)
{
    const StreamID_t wanted = playing->signal->streamID != NULL ? *playing->signal->streamID : 0;
    stream =
        stream != NULL ? TAILQ_NEXT(stream, entry) : TAILQ_FIRST(&playing->termination->streams);
    while (stream != NULL && (stream->session == NULL || (wanted != 0 && wanted != stream->id)))
        stream = TAILQ_NEXT(stream, entry);
    return stream;
}
