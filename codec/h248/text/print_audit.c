#include "codec/h248/names.h"
#include "codec/h248/sdp.h"
#include "codec/h248/text/printer.h"

static void print_flag(struct printer *printer, enum token token, const NULL_t *flag)
{
    if (flag != NULL)
        print_token(printer, token);
}

static void print_asked_properties(struct printer *printer, IndAudPropertyParm_t *const *properties,
                                   int count)
{
    for (int i = 0; i < count; i++) {
        if (properties[i]->propertyParms != NULL)
            print_property(printer, properties[i]->propertyParms);
        else
            print_name(printer, ENTRY_PROPERTY, &properties[i]->name);
    }
}

/* A token and one name in braces. */
static void print_asked_item(struct printer *printer, enum token token, enum entry_kind kind,
                             const PkgdName_t *name)
{
    print_token(printer, token);
    print_open(printer);
    print_name(printer, kind, name);
    print_close(printer);
}

static void print_asked_control(struct printer *printer,
                                const IndAudLocalControlDescriptor_t *control)
{
    print_token(printer, TOKEN_LOCAL_CONTROL);
    print_open(printer);
    print_flag(printer, TOKEN_MODE, control->streamMode);
    print_member(printer, TOKEN_MODE, &token_modes, control->streamModeSel);
    print_flag(printer, TOKEN_RESERVED_VALUE, control->reserveValue);
    print_flag(printer, TOKEN_RESERVED_GROUP, control->reserveGroup);
    for (int i = 0; control->propertyParms != NULL && i < control->propertyParms->list.count; i++) {
        const IndAudPropertyParm_t *asked = control->propertyParms->list.array[i];
        print_name(printer, ENTRY_PROPERTY, &asked->name);
        if (asked->propertyParms != NULL)
            print_property(printer, asked->propertyParms);
    }
    print_close(printer);
}

/* The lines that are asked for, by name, one on a line. */
static void print_asked_description(struct printer *printer, enum token token,
                                    const IndAudLocalRemoteDescriptor_t *description)
{
    if (description == NULL)
        return;
    print_item(printer, "%s {", print_token_text(printer, token));
    for (int i = 0; i < description->propGrps.list.count; i++) {
        const IndAudPropertyParm_t *asked = description->propGrps.list.array[i];
        if (asked->propertyParms != NULL) {
            print_description_line(printer, asked->propertyParms, true);
            continue;
        }
        print_kept(printer, "\n");
        print_kept(printer, h248_item_text(printer->arena, printer->vocabulary->registry,
                                           ENTRY_PROPERTY, &asked->name));
    }
    print_description_end(printer);
}

static void print_asked_stream(struct printer *printer, const IndAudStreamParms_t *parms)
{
    if (parms->localControlDescriptor != NULL)
        print_asked_control(printer, parms->localControlDescriptor);
    print_asked_description(printer, TOKEN_LOCAL, parms->localDescriptor);
    print_asked_description(printer, TOKEN_REMOTE, parms->remoteDescriptor);
    if (parms->statisticsDescriptor != NULL)
        print_asked_item(printer, TOKEN_STATISTICS, ENTRY_STATISTIC,
                         &parms->statisticsDescriptor->statName);
}

static void print_asked_state(struct printer *printer,
                              const IndAudTerminationStateDescriptor_t *state)
{
    print_token(printer, TOKEN_TERMINATION_STATE);
    print_open(printer);
    print_asked_properties(printer, state->propertyParms.list.array,
                           state->propertyParms.list.count);
    print_flag(printer, TOKEN_BUFFER, state->eventBufferControl);
    print_flag(printer, TOKEN_SERVICE_STATES, state->serviceState);
    print_member(printer, TOKEN_SERVICE_STATES, &token_service_states, state->serviceStateSel);
    print_close(printer);
}

static void print_asked_media(struct printer *printer, const IndAudMediaDescriptor_t *media)
{
    print_token(printer, TOKEN_MEDIA);
    print_open(printer);
    if (media->termStateDescr != NULL)
        print_asked_state(printer, media->termStateDescr);
    const struct IndAudMediaDescriptor__streams *streams = media->streams;
    if (streams != NULL && streams->present == IndAudMediaDescriptor__streams_PR_oneStream) {
        print_asked_stream(printer, &streams->choice.oneStream);
    } else if (streams != NULL) {
        for (int i = 0; i < streams->choice.multiStream.list.count; i++) {
            const IndAudStreamDescriptor_t *stream = streams->choice.multiStream.list.array[i];
            print_number(printer, TOKEN_STREAM, &stream->streamID);
            print_open(printer);
            print_asked_stream(printer, &stream->streamParms);
            print_close(printer);
        }
    }
    print_close(printer);
}

/* Continues an Events or EventBuffer item. */
static void print_asked_event(struct printer *printer, const PkgdName_t *name,
                              const StreamID_t *stream)
{
    print_open(printer);
    print_name(printer, ENTRY_EVENT, name);
    print_open(printer);
    print_number(printer, TOKEN_STREAM, stream);
    print_close_optional(printer);
    print_close(printer);
}

static void print_asked_signal(struct printer *printer, const IndAudSignal_t *signal)
{
    print_name(printer, ENTRY_SIGNAL, &signal->signalName);
    print_open(printer);
    print_number(printer, TOKEN_STREAM, signal->streamID);
    print_request_id(printer, TOKEN_REQUEST_ID, signal->signalRequestID);
    print_close_optional(printer);
}

static void print_asked_signals(struct printer *printer, const IndAudSignalsDescriptor_t *signals)
{
    print_token(printer, TOKEN_SIGNALS);
    print_open(printer);
    if (signals->present == IndAudSignalsDescriptor_PR_signal) {
        print_asked_signal(printer, &signals->choice.signal);
    } else if (signals->present == IndAudSignalsDescriptor_PR_seqSigList) {
        const IndAudSeqSigList_t *list = &signals->choice.seqSigList;
        print_number(printer, TOKEN_SIGNAL_LIST, &list->id);
        print_open(printer);
        if (list->signalList != NULL)
            print_asked_signal(printer, list->signalList);
        print_close_optional(printer);
    }
    print_close(printer);
}

static void print_package(struct printer *printer, const Name_t *name, long version)
{
    const struct entry *package = h248_package_of(printer->vocabulary->registry, name);
    print_item(printer, "%s-%ld", h248_name_text(printer->arena, package, name), version);
}

static void print_asked(struct printer *printer, const IndAuditParameter_t *parameter)
{
    const union IndAuditParameter_u *as = &parameter->choice;
    switch (parameter->present) {
    case IndAuditParameter_PR_indaudmediaDescriptor:
        print_asked_media(printer, &as->indaudmediaDescriptor);
        break;
    case IndAuditParameter_PR_indaudeventsDescriptor:
        if (as->indaudeventsDescriptor.requestID == NULL)
            print_token(printer, TOKEN_EVENTS);
        print_request_id(printer, TOKEN_EVENTS, as->indaudeventsDescriptor.requestID);
        print_asked_event(printer, &as->indaudeventsDescriptor.pkgdName,
                          as->indaudeventsDescriptor.streamID);
        break;
    case IndAuditParameter_PR_indaudeventBufferDescriptor:
        print_token(printer, TOKEN_EVENT_BUFFER);
        print_asked_event(printer, &as->indaudeventBufferDescriptor.eventName,
                          as->indaudeventBufferDescriptor.streamID);
        break;
    case IndAuditParameter_PR_indaudsignalsDescriptor:
        print_asked_signals(printer, &as->indaudsignalsDescriptor);
        break;
    case IndAuditParameter_PR_indauddigitMapDescriptor:
        print_digit_map(printer, &(const DigitMapDescriptor_t){
                                     .digitMapName = as->indauddigitMapDescriptor.digitMapName});
        break;
    case IndAuditParameter_PR_indaudstatisticsDescriptor:
        print_asked_item(printer, TOKEN_STATISTICS, ENTRY_STATISTIC,
                         &as->indaudstatisticsDescriptor.statName);
        break;
    case IndAuditParameter_PR_indaudpackagesDescriptor:
        print_token(printer, TOKEN_PACKAGES);
        print_open(printer);
        print_package(printer, &as->indaudpackagesDescriptor.packageName,
                      as->indaudpackagesDescriptor.packageVersion);
        print_close(printer);
        break;
    case IndAuditParameter_PR_NOTHING:
        break;
    }
}

void print_audit_items(struct printer *printer, const AuditDescriptor_t *audit)
{
    for (size_t bit = 0; audit->auditToken != NULL && bit < token_audit_items.count; bit++) {
        if (ber_bit(audit->auditToken, bit))
            print_token(printer, token_audit_items.tokens[bit]);
    }
    for (int i = 0; audit->auditPropertyToken != NULL && i < audit->auditPropertyToken->list.count;
         i++)
        print_asked(printer, audit->auditPropertyToken->list.array[i]);
}

void print_audit(struct printer *printer, const AuditDescriptor_t *audit)
{
    print_token(printer, TOKEN_AUDIT);
    print_open(printer);
    print_audit_items(printer, audit);
    print_close(printer);
}

void print_context_audit(struct printer *printer, const ContextAttrAuditRequest_t *audit)
{
    print_token(printer, TOKEN_CONTEXT_AUDIT);
    print_open(printer);
    print_flag(printer, TOKEN_TOPOLOGY, audit->topology);
    print_flag(printer, TOKEN_EMERGENCY, audit->emergency);
    print_flag(printer, TOKEN_PRIORITY, audit->priority);
    print_flag(printer, TOKEN_IEPS, audit->iepscallind);
    for (int i = 0; audit->contextPropAud != NULL && i < audit->contextPropAud->list.count; i++) {
        IndAudPropertyParm_t *const *property = &audit->contextPropAud->list.array[i];
        if ((*property)->propertyParms == NULL) {
            print_asked_properties(printer, property, 1);
            continue;
        }
        print_token(printer, TOKEN_CONTEXT_ATTR);
        print_open(printer);
        print_asked_properties(printer, property, 1);
        print_close(printer);
    }
    print_number(printer, TOKEN_PRIORITY, audit->selectpriority);
    if (audit->selectemergency != NULL)
        print_setting(printer, TOKEN_EMERGENCY_VALUE,
                      print_token_text(printer, *audit->selectemergency ? TOKEN_EMERGENCY
                                                                        : TOKEN_EMERGENCY_OFF));
    print_switch(printer, TOKEN_IEPS, audit->selectiepscallind);
    if (audit->selectLogic != NULL && audit->selectLogic->present != SelectLogic_PR_NOTHING)
        print_token(printer, audit->selectLogic->present == SelectLogic_PR_andAUDITSelect
                                 ? TOKEN_AND_LOGIC
                                 : TOKEN_OR_LOGIC);
    print_close(printer);
}

void print_packages(struct printer *printer, const PackagesDescriptor_t *packages)
{
    print_token(printer, TOKEN_PACKAGES);
    print_open(printer);
    for (int i = 0; i < packages->list.count; i++)
        print_package(printer, &packages->list.array[i]->packageName,
                      packages->list.array[i]->packageVersion);
    print_close(printer);
}
