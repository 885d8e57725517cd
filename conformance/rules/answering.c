/* The checks on responses and REPORTs. */
#include <inttypes.h>

#include "codec/msrp/uri.h"
#include "conformance/rules/sighting.h"

/* REPORTs */

/* The message of a well-formed REPORT, if its chunks leave no doubt about it; or NULL. */
static const struct watched_message *reported(const struct sighting *seen)
{
    return seen->head->defect == NULL && seen->message != NULL && !seen->message->is_mixed &&
                   !seen->watch->is_in_doubt
               ? seen->message
               : NULL;
}

const char *check_report_headers(const struct sighting *seen)
{
    if (msrp_header_value(seen->head, "Success-Report").ptr != NULL)
        return "it has Success-Report";
    return msrp_header_value(seen->head, "Failure-Report").ptr != NULL ? "it has Failure-Report"
                                                                       : NULL;
}

const char *check_report_status(const struct sighting *seen)
{
    return msrp_header_value(seen->head, "Status").ptr == NULL ? "it has none" : NULL;
}

const char *check_namespace(const struct sighting *seen)
{
    const struct slice status = msrp_header_value(seen->head, "Status");
    return seen->head->defect == NULL && !slice_starts(status, "000")
               ? COMPLAIN(seen, "it is %s", QUOTED(seen, status))
               : NULL;
}

const char *check_report_message(const struct sighting *seen)
{
    return seen->head->defect == NULL && seen->message == NULL && !seen->watch->is_in_doubt &&
                   !sighting_reports_a_report(seen)
               ? COMPLAIN(seen, "%s has sent no message %s",
                          QUOTED(seen, msrp_path_last(seen->head->to_path)),
                          QUOTED(seen, seen->head->message_id))
               : NULL;
}

const char *check_report_on_report(const struct sighting *seen)
{
    return seen->message == NULL && !seen->watch->is_in_doubt && sighting_reports_a_report(seen)
               ? COMPLAIN(seen, "only a REPORT had the Message-ID %s",
                          QUOTED(seen, seen->head->message_id))
               : NULL;
}

const char *check_success_asked(const struct sighting *seen)
{
    const struct watched_message *message = reported(seen);
    return message != NULL && seen->head->status == MSRP_OK && !message->first->success_report
               ? COMPLAIN(seen, "message %s did not ask", QUOTED(seen, seen->head->message_id))
               : NULL;
}

const char *check_failure_asked(const struct sighting *seen)
{
    const struct watched_message *message = reported(seen);
    return message != NULL && seen->head->status != MSRP_OK &&
                   message->first->failure_report == MSRP_FAILURES_NO
               ? COMPLAIN(seen, "message %s got %03u", QUOTED(seen, seen->head->message_id),
                          seen->head->status)
               : NULL;
}

static const char *about_range(const struct sighting *seen)
{
    const struct slice range = msrp_header_value(seen->head, "Byte-Range");
    return COMPLAIN(seen, "Byte-Range is %.*s, and the highest octet that was sent is %" PRIu64,
                    SLICE_ARG(range.ptr != NULL ? range : slice_str("absent")),
                    seen->message->highest);
}

const char *check_reported_range(const struct sighting *seen)
{
    const struct watched_message *message = reported(seen);
    const struct msrp_range range = seen->head->range;
    return message != NULL && seen->head->status == MSRP_OK && range.end != MSRP_UNKNOWN &&
                   !msrp_coverage_includes(&message->sent, range.start - 1, range.end)
               ? about_range(seen)
               : NULL;
}

const char *check_failure_range(const struct sighting *seen)
{
    const struct watched_message *message = reported(seen);
    if (message == NULL || seen->head->status == MSRP_OK)
        return NULL;
    const bool was_chunked =
        message->last_start > 0 || message->flag != MSRP_LAST || message->first->range.start > 1;
    const bool has_range = msrp_header_value(seen->head, "Byte-Range").ptr != NULL;
    return (has_range ? seen->head->range.end > message->highest : was_chunked) ? about_range(seen)
                                                                                : NULL;
}

const char *check_report_paths(const struct sighting *seen)
{
    const struct watched_message *message = reported(seen);
    const struct msrp_head *head = seen->head;
    if (message == NULL)
        return NULL;
    if (!msrp_path_equal(head->to_path, message->first->from_path))
        return COMPLAIN(seen, "To-Path is %s, and the SEND came from %s",
                        QUOTED(seen, head->to_path), QUOTED(seen, message->first->from_path));
    return msrp_path_equal(msrp_path_first(head->from_path),
                           msrp_path_first(message->first->to_path))
               ? NULL
               : COMPLAIN(seen, "From-Path is %s, and the SEND went to %s",
                          QUOTED(seen, head->from_path), QUOTED(seen, message->first->to_path));
}

const char *check_success_comes(const struct sighting *seen)
{
    const struct watched_message *message = seen->message;
    if (message == NULL ||
        (message->is_confirmed && msrp_coverage_includes(&message->confirmed, 0, message->highest)))
        return NULL;
    return COMPLAIN(seen, "of message %s, %" PRIu64 " octets of %" PRIu64 " are",
                    QUOTED(seen, message->first->message_id),
                    msrp_coverage_front(&message->confirmed), message->highest);
}

/* Responses */

/* The request of a response, if both are well formed; or NULL. */
static const struct msrp_head *answered(const struct sighting *seen)
{
    const struct watched_request *request = seen->request;
    return request != NULL && request->head.defect == NULL && seen->head->defect == NULL
               ? &request->head
               : NULL;
}

static const char *about_status(const struct sighting *seen)
{
    return COMPLAIN(seen, "%.*s %s got %03u", SLICE_ARG(seen->request->head.method),
                    QUOTED(seen, seen->head->transaction_id), seen->head->status);
}

const char *check_response_to_report(const struct sighting *seen)
{
    return seen->request != NULL && seen->request->head.kind == MSRP_REPORT ? about_status(seen)
                                                                            : NULL;
}

const char *check_response_wanted(const struct sighting *seen)
{
    const struct msrp_head *request = answered(seen);
    return request != NULL && request->kind == MSRP_SEND &&
                   request->failure_report == MSRP_FAILURES_NO
               ? about_status(seen)
               : NULL;
}

const char *check_partial_200(const struct sighting *seen)
{
    const struct msrp_head *request = answered(seen);
    return request != NULL && request->kind == MSRP_SEND &&
                   request->failure_report == MSRP_FAILURES_PARTIAL && seen->head->status == MSRP_OK
               ? about_status(seen)
               : NULL;
}

const char *check_response_comes(const struct sighting *seen)
{
    const struct watched_request *request = seen->request;
    return request != NULL ? COMPLAIN(seen, "%.*s %s has none", SLICE_ARG(request->head.method),
                                      QUOTED(seen, request->head.transaction_id))
                           : NULL;
}

static bool was_asked_elsewhere(const struct sighting *seen)
{
    for (const struct watched_link *link = seen->watch->links; link != NULL; link = link->older) {
        if (map_get(&link->requests[SIDE_TRUSTED], seen->head->transaction_id) != NULL)
            return true;
    }
    return false;
}

const char *check_response_matches(const struct sighting *seen)
{
    /* A refusal may come before the end of its request. */
    if ((seen->request != NULL && !seen->request->is_answered) || seen->link->is_in_doubt ||
        msrp_parser_is_inside(&seen->link->own))
        return NULL;
    const char *id = QUOTED(seen, seen->head->transaction_id);
    if (seen->request == NULL)
        return was_asked_elsewhere(seen) ? NULL : COMPLAIN(seen, "no request was %s", id);
    return COMPLAIN(seen, "%s is answered twice", id);
}

const char *check_response_link(const struct sighting *seen)
{
    return seen->request == NULL && !seen->link->is_in_doubt &&
                   !msrp_parser_is_inside(&seen->link->own) && was_asked_elsewhere(seen)
               ? COMPLAIN(seen, "%s was sent on another", QUOTED(seen, seen->head->transaction_id))
               : NULL;
}

static const char *compare_path(const struct sighting *seen, struct slice actual,
                                struct slice expected)
{
    return slice_equal(actual, expected) || msrp_path_equal(actual, expected)
               ? NULL
               : COMPLAIN(seen, "it is %s, and should be %s", QUOTED(seen, actual),
                          QUOTED(seen, expected));
}

const char *check_response_to(const struct sighting *seen)
{
    const struct msrp_head *request = answered(seen);
    if (request == NULL || request->kind == MSRP_REPORT)
        return NULL;
    return compare_path(seen, seen->head->to_path,
                        request->kind == MSRP_SEND ? msrp_path_first(request->from_path)
                                                   : request->from_path);
}

const char *check_response_from(const struct sighting *seen)
{
    /* Whoever knows no such session has no URI in it. */
    const struct msrp_head *request = answered(seen);
    if (request == NULL || seen->head->status == MSRP_NO_SESSION)
        return NULL;
    return compare_path(seen,
                        request->kind == MSRP_SEND ? seen->head->from_path
                                                   : msrp_path_first(seen->head->from_path),
                        msrp_path_first(request->to_path));
}

/* Whether the request has reached the endpoint itself, and has no other fault to be refused for. */
static bool has_no_other_fault(const struct sighting *seen)
{
    const struct slice to_path = seen->request->head.to_path;
    return seen->request->is_proper && !seen->link->is_in_doubt && !msrp_path_has_relay(to_path) &&
           slice_starts_nocase(to_path, "msrps:") == seen->link->is_secure;
}

const char *check_unknown_session(const struct sighting *seen)
{
    const struct msrp_head *request = answered(seen);
    struct msrp_uri uri;
    const uint16_t status = seen->head->status;
    /* A 501 is due to an unknown method as well, and is another rule's matter for a known one. */
    if (request == NULL || seen->watch->own_hosts.count == 0 || request->kind == MSRP_REPORT ||
        status == MSRP_NO_SESSION || status == MSRP_UNKNOWN_METHOD ||
        (status != MSRP_OK && (!has_no_other_fault(seen) || seen->watch->awaited_locals > 0)) ||
        !msrp_uri_parse(request->to_path, &uri) ||
        map_get(&seen->watch->own_hosts, msrp_authority_key(seen->arena, &uri)) == NULL)
        return NULL;
    const struct watched_session *session = sighting_session(seen, request->to_path);
    return session == NULL || session->offer_count == 0
               ? COMPLAIN(seen, "no SDP has had %s, and it got %03u", QUOTED(seen, uri.text),
                          status)
               : NULL;
}

const char *check_unlisted_type(const struct sighting *seen)
{
    const struct msrp_head *request = answered(seen);
    if (request == NULL || request->kind != MSRP_SEND || seen->head->status != MSRP_OK ||
        request->range.start != 1 || seen->request->message == NULL ||
        seen->request->message->highest == 0 || seen->request->message->flag == MSRP_ABORT ||
        request->content_type.ptr == NULL || msrp_path_has_relay(request->to_path) ||
        seen->watch->awaited_locals > 0)
        return NULL;
    /* RFC 4975 7.3.1: every endpoint takes these two. */
    const struct watched_session *session = sighting_session(seen, request->to_path);
    bool is_listed =
        session == NULL || !session->is_own ||
        offer_lists(slice_str("multipart/mixed multipart/alternative"), request->content_type);
    for (size_t i = 0; !is_listed && i < session->offer_count; i++) {
        const struct slice types = session->offers[i].acceptance.types;
        is_listed = types.ptr == NULL || offer_lists(types, request->content_type);
    }
    return is_listed ? NULL : COMPLAIN(seen, "%s got 200", QUOTED(seen, request->content_type));
}

/* A session may move once its first connection has gone, which we may be late to see. But then that
 * connection takes nothing more. */
const char *check_one_connection(const struct sighting *seen)
{
    const struct msrp_head *request = answered(seen);
    const struct watched_session *session = request != NULL && request->kind == MSRP_SEND &&
                                                    seen->head->status == MSRP_OK &&
                                                    !msrp_path_has_relay(request->to_path)
                                                ? sighting_session(seen, request->to_path)
                                                : NULL;
    return session != NULL && session->former_link == seen->link && !session->link->is_closed &&
                   seen->request->serial > session->moved
               ? COMPLAIN(seen, "%s is", QUOTED(seen, request->to_path))
               : NULL;
}

const char *check_unknown_method(const struct sighting *seen)
{
    /* RFC 4976 and RFC 7701 define these two. */
    const struct msrp_head *request = answered(seen);
    const uint16_t status = seen->head->status;
    if (request == NULL || request->kind != MSRP_OTHER_METHOD ||
        slice_is(request->method, "AUTH") || slice_is(request->method, "NICKNAME"))
        return NULL;
    /* RFC 4975 7.3: the session is looked at first. */
    const bool is_due =
        status == MSRP_UNKNOWN_METHOD || status == MSRP_NO_SESSION || status == MSRP_ALREADY_BOUND;
    return status == MSRP_OK || (!is_due && has_no_other_fault(seen)) ? about_status(seen) : NULL;
}

const char *check_known_method(const struct sighting *seen)
{
    const struct msrp_head *request = answered(seen);
    return request != NULL && request->kind == MSRP_SEND &&
                   seen->head->status == MSRP_UNKNOWN_METHOD
               ? about_status(seen)
               : NULL;
}
