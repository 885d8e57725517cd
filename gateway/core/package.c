/* Finds the hooks of a package, and keeps its state for terminations and streams. */
#include <stdlib.h>

#include "gateway/core/parts.h"

struct package_state {
    LIST_ENTRY(package_state) entry;
    const struct gateway_package *package;
    max_align_t data[];
};

struct package_control {
    struct package_control *next;
    const struct gateway_package *package;
    void *data;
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
    const size_t size = (core->hooks.count + 1) * sizeof *core->packages;
    const struct gateway_package **forbidding = core->forbidding =
        arena_new(&core->model.arena, size);
    const struct gateway_package **holding = core->holding = arena_new(&core->model.arena, size);
    const struct gateway_package **counting = core->counting = arena_new(&core->model.arena, size);
    for (const struct gateway_package *const *hooks = core->packages; *hooks != NULL; hooks++) {
        if ((*hooks)->forbids != NULL)
            *forbidding++ = *hooks;
        if ((*hooks)->holds != NULL)
            *holding++ = *hooks;
        if ((*hooks)->counted != NULL)
            *counting++ = *hooks;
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

const void *package_control(const struct stream *stream, const struct gateway_package *package)
{
    const struct package_control *control = stream->controls;
    while (control != NULL && control->package != package)
        control = control->next;
    return control != NULL ? control->data : NULL;
}

bool package_controls_read(const struct check *check, const LocalControlDescriptor_t *descriptor,
                           struct package_control **controls)
{
    const void *properties = &descriptor->propertyParms;
    bool ok = true;
    for (const struct gateway_package *const *hooks = check->core->packages;
         ok && *hooks != NULL && descriptor->propertyParms.list.count > 0; hooks++) {
        void *data = NULL;
        ok = (*hooks)->read_control == NULL || (*hooks)->read_control(check, properties, &data);
        if (data == NULL)
            continue;
        struct package_control *control = memory_new(sizeof *control);
        *control = (struct package_control){*controls, *hooks, data};
        *controls = control;
    }
    return ok;
}

void package_controls_free(struct package_control *controls)
{
    while (controls != NULL) {
        struct package_control *next = controls->next;
        controls->package->free_control(controls->data);
        free(controls);
        controls = next;
    }
}

bool package_covers(const StreamID_t *wanted, const struct stream *stream)
{
    return wanted == NULL || *wanted == 0 || *wanted == stream->id;
}

bool package_statistic(const struct entry *item, const struct termination *termination,
                       const struct stream *stream, int64_t *value)
{
    const struct gateway_package *hooks = package_hooks(termination->core, item);
    for (const struct gateway_statistic *statistic = hooks != NULL ? hooks->statistics : NULL;
         statistic != NULL && statistic->name != NULL; statistic++) {
        if (slice_is_nocase(slice_str(item->name), statistic->name)) {
            *value = statistic->read(termination, stream);
            return true;
        }
    }
    return false;
}

struct stream *playing_next_stream(const struct playing *playing, struct stream *stream)
{
    stream =
        stream != NULL ? TAILQ_NEXT(stream, entry) : TAILQ_FIRST(&playing->termination->streams);
    while (stream != NULL &&
           (stream->session == NULL || !package_covers(playing->signal->streamID, stream)))
        stream = TAILQ_NEXT(stream, entry);
    return stream;
}
