/* Service states, and the ServiceChange that moves between them (H.248.1 7.2.8). */
#include "codec/h248/names.h"
#include "gateway/core/parts.h"
#include "net/clock.h"
#include "util/log.h"

void service_set(struct termination *termination, ServiceState_t state)
{
    struct arena arena = {0};
    timer_stop(termination->core->timers, &termination->service_timer);
    termination->is_leaving = false;
    const ServiceState_t before = termination->service;
    termination->service = state;
    if (termination->kind == TERMINATION_ROOT && state != before)
        log_warning("the whole gateway is now %s",
                    state == ServiceState_inSvc
                        ? "in service"
                        : "out of service, until a ServiceChange or h248-ctl restarts ROOT");
    multiplex_note_service(termination, before);
    media_refresh(&arena, termination);
    arena_free(&arena);
}

static void take_out(void *context)
{
    struct termination *termination = context;
    struct model *model = &termination->core->model;
    service_set(termination, ServiceState_outOfSvc);
    /* For ROOT, the controller takes every termination to have been subtracted. */
    while (termination->kind == TERMINATION_ROOT && !TAILQ_EMPTY(&model->context_list))
        model_subtract(model, TAILQ_FIRST(&TAILQ_FIRST(&model->context_list)->terminations));
}

static void restore(void *context)
{
    service_set(context, ServiceState_inSvc);
}

void service_note_idle(struct termination *termination)
{
    if (termination->is_leaving)
        service_set(termination, ServiceState_outOfSvc);
}

void service_change(struct termination *termination, ServiceChangeMethod_t method, uint32_t delay)
{
    struct core *core = termination->core;
    void (*const act)(void *) = method == ServiceChangeMethod_restart ? restore : take_out;
    const bool graceful = method == ServiceChangeMethod_graceful;
    const bool busy = termination->kind == TERMINATION_ROOT ? core->model.contexts.count > 0
                                                            : termination->context != NULL;
    timer_stop(core->timers, &termination->service_timer);
    termination->is_leaving = graceful;
    if (delay > 0 && method != ServiceChangeMethod_forced)
        timer_start(core->timers, &termination->service_timer, UINT64_C(1000) * delay, act,
                    termination);
    else if (!graceful || !busy)
        act(termination);
}

bool service_obey(struct termination *termination, const ServiceChangeParm_t *parms,
                  struct refusal *refusal)
{
    const struct core_handler *handler = &termination->core->handler;
    const ServiceChangeMethod_t method = parms->serviceChangeMethod;
    if (parms->serviceChangeAddress != NULL && parms->serviceChangeMgcId != NULL)
        return REFUSE(refusal, H248_CONFLICTING_VALUES,
                      "it has both ServiceChangeAddress and MgcIdToTry");
    if (method == ServiceChangeMethod_handOff)
        return termination->kind == TERMINATION_ROOT
                   ? handler->hand_off(handler->context, parms->serviceChangeMgcId, refusal)
                   : REFUSE(refusal, H248_NOT_ON_THIS_TERMINATION, "only ROOT can be handed off");
    if (method != ServiceChangeMethod_restart && method != ServiceChangeMethod_graceful &&
        method != ServiceChangeMethod_forced)
        return REFUSE(refusal, H248_UNSUPPORTED_VALUE, "a controller cannot use that Method");
    if (termination->kind == TERMINATION_ROOT)
        log_info("a controller has sent a ServiceChange for ROOT");
    service_change(termination, method,
                   parms->serviceChangeDelay != NULL ? *parms->serviceChangeDelay & UINT32_MAX : 0);
    return true;
}

Command_t *service_command(struct arena *arena, const struct registry *registry,
                           ServiceChangeMethod_t method, unsigned reason, uint32_t delay)
{
    const struct h248_vocabulary vocabulary = {registry, H248_WRAPPED};
    const struct entry *row = registry_by_id(registry, NULL, ENTRY_REASON, reason);
    const struct h248_value text = {
        .type = VALUE_STRING,
        .octets = slice_str(arena_printf(arena, "%u %s", reason, row->title))};
    Command_t *command = arena_new(arena, sizeof *command);
    ServiceChangeParm_t *parms = &command->choice.serviceChangeReq.serviceChangeParms;
    command->present = Command_PR_serviceChangeReq;
    parms->serviceChangeMethod = method;
    h248_value_write(arena, &vocabulary, &h248_reason_definition, &text,
                     BER_APPEND(arena, &parms->serviceChangeReason));
    if (delay > 0)
        *ARENA_NEW(arena, parms->serviceChangeDelay) = delay;
    h248_time_set(arena, ARENA_NEW(arena, parms->timeStamp), clock_wall());
    return command;
}
