#include "codec/h248/command.h"
#include "codec/h248/ids.h"
#include "codec/h248/names.h"
#include "codec/h248/text/printer.h"

void print_error(struct printer *printer, const ErrorDescriptor_t *error)
{
    print_number(printer, TOKEN_ERROR, &error->errorCode);
    const ErrorText_t *text = error->errorText;
    print_more(printer, text != NULL ? " { \"" : " {");
    if (text != NULL)
        print_kept(printer,
                   ber_is_verbatim(text)
                       ? print_verbatim_text(printer->arena, text)
                       : print_safe_text(printer, text, H248_SAFE_CHARS H248_REST_CHARS " \t"));
    print_more(printer, text != NULL ? "\" }" : " }");
    print_title(printer, ENTRY_ERROR, error->errorCode);
}

static void print_descriptor(struct printer *printer, const AmmDescriptor_t *descriptor)
{
    const union AmmDescriptor_u *as = &descriptor->choice;
    switch (descriptor->present) {
    case AmmDescriptor_PR_mediaDescriptor:
        print_media(printer, &as->mediaDescriptor);
        break;
    case AmmDescriptor_PR_modemDescriptor:
        print_modem(printer, &as->modemDescriptor);
        break;
    case AmmDescriptor_PR_muxDescriptor:
        print_mux(printer, &as->muxDescriptor);
        break;
    case AmmDescriptor_PR_eventsDescriptor:
        print_events(printer, &as->eventsDescriptor);
        break;
    case AmmDescriptor_PR_eventBufferDescriptor:
        print_event_buffer(printer, &as->eventBufferDescriptor);
        break;
    case AmmDescriptor_PR_signalsDescriptor:
        print_signals(printer, &as->signalsDescriptor);
        break;
    case AmmDescriptor_PR_digitMapDescriptor:
        print_digit_map(printer, &as->digitMapDescriptor);
        break;
    case AmmDescriptor_PR_auditDescriptor:
        print_audit(printer, &as->auditDescriptor);
        break;
    case AmmDescriptor_PR_statisticsDescriptor:
        print_statistics(printer, &as->statisticsDescriptor);
        break;
    case AmmDescriptor_PR_NOTHING:
        break;
    }
}

static void print_returned(struct printer *printer, const AuditReturnParameter_t *descriptor)
{
    const union AuditReturnParameter_u *as = &descriptor->choice;
    switch (descriptor->present) {
    case AuditReturnParameter_PR_errorDescriptor:
        print_error(printer, &as->errorDescriptor);
        break;
    case AuditReturnParameter_PR_mediaDescriptor:
        print_media(printer, &as->mediaDescriptor);
        break;
    case AuditReturnParameter_PR_modemDescriptor:
        print_modem(printer, &as->modemDescriptor);
        break;
    case AuditReturnParameter_PR_muxDescriptor:
        print_mux(printer, &as->muxDescriptor);
        break;
    case AuditReturnParameter_PR_eventsDescriptor:
        print_events(printer, &as->eventsDescriptor);
        break;
    case AuditReturnParameter_PR_eventBufferDescriptor:
        print_event_buffer(printer, &as->eventBufferDescriptor);
        break;
    case AuditReturnParameter_PR_signalsDescriptor:
        print_signals(printer, &as->signalsDescriptor);
        break;
    case AuditReturnParameter_PR_digitMapDescriptor:
        print_digit_map(printer, &as->digitMapDescriptor);
        break;
    case AuditReturnParameter_PR_observedEventsDescriptor:
        print_observed_events(printer, &as->observedEventsDescriptor);
        break;
    case AuditReturnParameter_PR_statisticsDescriptor:
        print_statistics(printer, &as->statisticsDescriptor);
        break;
    case AuditReturnParameter_PR_packagesDescriptor:
        print_packages(printer, &as->packagesDescriptor);
        break;
    case AuditReturnParameter_PR_emptyDescriptors:
        print_audit_items(printer, &as->emptyDescriptors);
        break;
    case AuditReturnParameter_PR_NOTHING:
        break;
    }
}

/* The parameters that a ServiceChange and its reply share. */
static void print_association(struct printer *printer, const ServiceChangeResParm_t *parms)
{
    if (parms->serviceChangeAddress != NULL)
        print_setting(printer, TOKEN_SERVICE_CHANGE_ADDRESS,
                      h248_address_text(printer->arena, parms->serviceChangeAddress));
    if (parms->serviceChangeMgcId != NULL)
        print_setting(printer, TOKEN_MGC_ID,
                      h248_mid_text(printer->arena, parms->serviceChangeMgcId));
    print_number(printer, TOKEN_VERSION, parms->serviceChangeVersion);
    if (parms->serviceChangeProfile != NULL)
        print_setting(
            printer, TOKEN_PROFILE,
            print_safe_text(printer, &parms->serviceChangeProfile->profileName, H248_SAFE_CHARS));
    if (parms->timestamp != NULL)
        print_item(printer, "%s", print_time_text(printer, parms->timestamp));
}

static void print_reason(struct printer *printer, const Value_t *reason)
{
    const int count = reason->list.count;
    print_token(printer, TOKEN_REASON);
    print_values(printer, &h248_reason_definition,
                 (struct h248_values){.elements = reason->list.array,
                                      .count = count,
                                      .form = count > 1 ? H248_SUBLIST : H248_ALTERNATIVES});
    struct h248_value value;
    struct error ignored;
    int64_t code = 0;
    if (count == 1 &&
        h248_value_read(printer->arena, printer->vocabulary, &h248_reason_definition,
                        ber_string(reason->list.array[0]), &value, &ignored) &&
        slice_to_integer(slice_cut(&value.octets, ' '), &code))
        print_title(printer, ENTRY_REASON, code);
}

static void print_services(struct printer *printer, const ServiceChangeParm_t *parms)
{
    print_token(printer, TOKEN_SERVICES);
    print_open(printer);
    print_member(printer, TOKEN_METHOD, &token_methods, &parms->serviceChangeMethod);
    print_reason(printer, &parms->serviceChangeReason);
    if (parms->serviceChangeDelay != NULL)
        print_item(printer, "%s = %lu", print_token_text(printer, TOKEN_DELAY),
                   *parms->serviceChangeDelay);
    const ServiceChangeResParm_t shared = {
        .serviceChangeAddress = parms->serviceChangeAddress,
        .serviceChangeMgcId = parms->serviceChangeMgcId,
        .serviceChangeVersion = parms->serviceChangeVersion,
        .serviceChangeProfile = parms->serviceChangeProfile,
        .timestamp = parms->timeStamp,
    };
    print_association(printer, &shared);
    if (parms->nonStandardData != NULL && ber_is_verbatim(&parms->nonStandardData->data)) {
        print_item(printer, "%s", "");
        print_kept(printer, arena_copy(printer->arena, ber_string(&parms->nonStandardData->data)));
    }
    if (parms->serviceChangeIncompleteFlag != NULL)
        print_token(printer, TOKEN_SERVICE_CHANGE_INCOMPLETE);
    if (parms->serviceChangeInfo != NULL)
        print_audit_items(printer, parms->serviceChangeInfo);
    print_close(printer);
}

void print_command(struct printer *printer, CommandRequest_t *request)
{
    Command_t *command = &request->command;
    if (command->present == Command_PR_NOTHING)
        return;
    const struct h248_command view = h248_command_view(printer->arena, command);
    print_item(printer, "%s%s%s =", request->optional != NULL ? "O-" : "",
               request->wildcardReturn != NULL ? "W-" : "",
               print_member_text(printer, &token_verbs, command->present - 1L));
    print_terminations(printer, view.terminations, view.termination_count, "[]", false);

    print_open(printer);
    const AmmRequest_t *amm = h248_amm_request(command);
    if (amm != NULL) {
        for (int i = 0; i < amm->descriptors.list.count; i++)
            print_descriptor(printer, amm->descriptors.list.array[i]);
    } else if (view.audit != NULL) {
        print_audit(printer, view.audit);
    } else if (command->present == Command_PR_notifyReq) {
        print_observed_events(printer, &command->choice.notifyReq.observedEventsDescriptor);
        if (command->choice.notifyReq.errorDescriptor != NULL)
            print_error(printer, command->choice.notifyReq.errorDescriptor);
    } else if (command->present == Command_PR_serviceChangeReq) {
        print_services(printer, &command->choice.serviceChangeReq.serviceChangeParms);
    }
    print_close_optional(printer);
}

static void print_change_result(struct printer *printer, const ServiceChangeResParm_t *parms)
{
    const ServiceChangeResParm_t nothing = {0};
    if (ber_equal(BER_TYPE(ServiceChangeResParm), parms, &nothing))
        return;
    print_token(printer, TOKEN_SERVICES);
    print_open(printer);
    print_association(printer, parms);
    print_close(printer);
}

void print_command_reply(struct printer *printer, CommandReply_t *reply)
{
    const bool audit = reply->present == CommandReply_PR_auditCapReply ||
                       reply->present == CommandReply_PR_auditValueReply;
    if (reply->present == CommandReply_PR_NOTHING ||
        (audit && reply->choice.auditValueReply.present == AuditReply_PR_NOTHING))
        return;
    const struct h248_result view = h248_result_view(printer->arena, reply);
    print_item(printer, "%s =", print_member_text(printer, &token_verbs, reply->present - 1L));
    if (audit && view.descriptors == NULL) {
        print_more(printer, " %s", print_token_text(printer, TOKEN_CONTEXT));
        if (view.error == NULL)
            print_terminations(printer, view.terminations, view.termination_count, "{}", true);
    } else {
        print_terminations(printer, view.terminations, view.termination_count, "[]", false);
    }

    print_open(printer);
    if (view.descriptors != NULL) {
        for (int i = 0; i < view.descriptors->list.count; i++)
            print_returned(printer, view.descriptors->list.array[i]);
    } else if (view.error != NULL) {
        print_error(printer, view.error);
    } else if (reply->present == CommandReply_PR_serviceChangeReply) {
        print_change_result(
            printer,
            &reply->choice.serviceChangeReply.serviceChangeResult.choice.serviceChangeResParms);
    }
    print_close_optional(printer);
}
