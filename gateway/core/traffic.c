/* Puts the switch's questions about a stream to each package in turn. */
#include "gateway/core/parts.h"

#define EACH_OF(list, hooks, stream)                                                               \
    for (const struct gateway_package *const *(hooks) = (stream)->termination->core->list;         \
         *(hooks) != NULL; (hooks)++)
#define EACH_PACKAGE(hooks, stream) EACH_OF(packages, hooks, stream)

static void on_failed(void *owner)
{
    struct stream *stream = owner;
    EACH_PACKAGE(hooks, stream)
    {
        if ((*hooks)->connection_failed != NULL)
            (*hooks)->connection_failed(stream);
    }
}

static const char *forbids(void *owner, enum way way, const struct passage *passage)
{
    struct stream *stream = owner;
    const char *why = NULL;
    EACH_OF(forbidding, hooks, stream)
    {
        if (why == NULL)
            why = (*hooks)->forbids(stream, way, passage);
    }
    return why;
}

static bool holds(void *owner, enum way way)
{
    struct stream *stream = owner;
    EACH_OF(holding, hooks, stream)
    {
        if ((*hooks)->holds(stream, way))
            return true;
    }
    return false;
}

static void dispose(void *owner, enum way way, struct disposal *disposal)
{
    struct stream *stream = owner;
    EACH_PACKAGE(hooks, stream)
    {
        if ((*hooks)->dispose != NULL)
            (*hooks)->dispose(stream, way, disposal);
    }
}

static void on_filed(void *owner, struct slice location, struct slice id, struct slice identity)
{
    struct stream *stream = owner;
    EACH_PACKAGE(hooks, stream)
    {
        if ((*hooks)->filed != NULL)
            (*hooks)->filed(stream, location, id, identity);
    }
}

static void on_counted(void *owner, enum way way, const struct passage *passage)
{
    struct stream *stream = owner;
    EACH_OF(counting, hooks, stream)
    {
        (*hooks)->counted(stream, way, passage);
    }
}

static void on_played(void *owner, const struct outcome *outcome)
{
    struct stream *stream = owner;
    EACH_PACKAGE(hooks, stream)
    {
        if ((*hooks)->played != NULL)
            (*hooks)->played(stream, outcome);
    }
}

const struct switch_handler core_switch_handler = {
    .flows = topology_flows,
    .failed = on_failed,
    .forbids = forbids,
    .holds = holds,
    .dispose = dispose,
    .filed = on_filed,
    .counted = on_counted,
    .played = on_played,
};
