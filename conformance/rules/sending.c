/* The checks on the requests that a side begins, and above all on its chunks. */
#include <inttypes.h>

#include "codec/msrp/cpim.h"
#include "codec/msrp/uri.h"
#include "conformance/rules/sighting.h"

static struct slice range_text(const struct sighting *seen)
{
    return msrp_header_value(seen->head, "Byte-Range");
}

/* Whether the chunk can be placed in its message. */
static bool is_placed(const struct sighting *seen)
{
    return seen->head->defect == NULL && range_text(seen).ptr != NULL;
}

static uint64_t last_octet(const struct sighting *seen)
{
    return seen->head->range.start - 1 + seen->frame->body.len;
}

/* A relay passes on what it is given, in any pieces and any order (RFC 4975 7.1.1). */
static bool is_from_endpoint(const struct sighting *seen)
{
    return seen->head->defect == NULL && !msrp_path_has_relay(seen->head->from_path);
}

/* The message of which an earlier chunk has promised more on this connection; or NULL. */
static const struct watched_message *continued(const struct sighting *seen)
{
    const struct watched_message *message = seen->message;
    return message != NULL && message->flag == MSRP_MORE && message->link == seen->link ? message
                                                                                        : NULL;
}

static const char *about_range(const struct sighting *seen)
{
    return COMPLAIN(seen, "Byte-Range is %.*s, with %zu octets and the flag %c",
                    SLICE_ARG(range_text(seen)), seen->frame->body.len, seen->frame->flag);
}

/* Connections */

const char *check_speaks_first(const struct sighting *seen)
{
    const struct msrp_head *head = seen->head;
    /* A client of a relay begins with AUTH (RFC 4976), and a relay with whatever it has to pass on.
     */
    if (seen->link->opener != SIDE_JUDGED || seen->link->has_spoken || head->kind == MSRP_SEND ||
        slice_is(head->method, "AUTH") || !is_from_endpoint(seen) || seen->request != NULL)
        return NULL;
    return COMPLAIN(seen, "it begins with %s",
                    head->kind == MSRP_RESPONSE ? "a response" : QUOTED(seen, head->method));
}

const char *check_silent_opener(const struct sighting *seen)
{
    return seen->request == NULL && seen->message == NULL ? "it has sent nothing for 30 seconds"
                                                          : NULL;
}

const char *check_tls(const struct sighting *seen)
{
    const struct slice hop = msrp_path_first(seen->head->to_path);
    return !seen->link->is_secure && slice_starts_nocase(hop, "msrps:")
               ? COMPLAIN(seen, "%s is addressed without it", QUOTED(seen, hop))
               : NULL;
}

const char *check_id_is_free(const struct sighting *seen)
{
    const struct watched_request *earlier = seen->request;
    return earlier != NULL && !earlier->is_answered &&
                   msrp_wants_response(&earlier->head, MSRP_OK) && !seen->link->is_in_doubt
               ? COMPLAIN(seen, "%s awaits its response",
                          QUOTED(seen, earlier->head.transaction_id))
               : NULL;
}

/* A SEND may outrun the reply that tells of its URI, above all on a new connection. */
const char *check_own_uri(const struct sighting *seen)
{
    const struct slice uri = seen->head->from_path;
    if (!is_from_endpoint(seen))
        return NULL;
    const struct watched_session *session = sighting_session(seen, uri);
    if (session != NULL)
        return session->is_peers && !session->is_own
                   ? COMPLAIN(seen, "%s is a peer's", QUOTED(seen, uri))
                   : NULL;
    return seen->link->opener == SIDE_TRUSTED && seen->watch->own_hosts.count > 0 &&
                   seen->watch->awaited_locals == 0 && !sighting_was_given(seen, uri)
               ? COMPLAIN(seen, "no Local has had %s", QUOTED(seen, uri))
               : NULL;
}

/* Messages */

const char *check_has_message_id(const struct sighting *seen)
{
    return seen->head->message_id.ptr == NULL
               ? COMPLAIN(seen, "a %.*s has none", SLICE_ARG(seen->head->method))
               : NULL;
}

const char *check_fresh_message_id(const struct sighting *seen)
{
    /* RFC 4975 5.4: the same message may be sent again under its ID. */
    const struct watched_message *earlier = seen->message;
    if (earlier == NULL || earlier->flag != MSRP_LAST || !earlier->has_body ||
        !seen->frame->has_body || !is_from_endpoint(seen) || seen->head->range.start != 1 ||
        seen->frame->flag != MSRP_LAST)
        return NULL;
    return earlier->highest != seen->frame->body.len ||
                   (earlier->last_start == 0 && earlier->front != slice_hash(seen->frame->body))
               ? COMPLAIN(seen, "%s had other content before", QUOTED(seen, seen->head->message_id))
               : NULL;
}

const char *check_same_reports(const struct sighting *seen)
{
    const struct watched_message *message = continued(seen);
    if (message == NULL || seen->head->defect != NULL)
        return NULL;
    if (message->first->success_report != seen->head->success_report)
        return "Success-Report has changed";
    return message->first->failure_report != seen->head->failure_report
               ? "Failure-Report has changed"
               : NULL;
}

const char *check_transfer_encoding(const struct sighting *seen)
{
    const struct slice encoding = msrp_header_value(seen->head, "Content-Transfer-Encoding");
    return encoding.ptr != NULL && !slice_is_nocase(encoding, "binary") &&
                   !sighting_was_given(seen, encoding)
               ? COMPLAIN(seen, "it is %s", QUOTED(seen, encoding))
               : NULL;
}

/* Ranges */

const char *check_first_range(const struct sighting *seen)
{
    return continued(seen) == NULL && seen->frame->has_body && range_text(seen).ptr == NULL
               ? "it has none"
               : NULL;
}

const char *check_later_range(const struct sighting *seen)
{
    return continued(seen) != NULL && range_text(seen).ptr == NULL ? "one has none" : NULL;
}

const char *check_range_start(const struct sighting *seen)
{
    struct slice rest = range_text(seen);
    uint64_t start = 0;
    return slice_to_unsigned(slice_cut(&rest, '-'), 10, 0, &start) ? about_range(seen) : NULL;
}

const char *check_range_end(const struct sighting *seen)
{
    const uint64_t end = seen->head->range.end;
    return is_placed(seen) && end != MSRP_UNKNOWN && end != last_octet(seen) ? about_range(seen)
                                                                             : NULL;
}

const char *check_total(const struct sighting *seen)
{
    return is_placed(seen) && last_octet(seen) > seen->head->range.total ? about_range(seen) : NULL;
}

const char *check_last_flag(const struct sighting *seen)
{
    const struct watched_message *message = seen->message;
    return message != NULL && message->flag == MSRP_LAST && message->link == seen->link &&
                   is_placed(seen) && is_from_endpoint(seen) && seen->frame->body.len > 0 &&
                   message->highest > 0 && seen->head->range.start > message->highest
               ? COMPLAIN(seen, "it had ended at octet %" PRIu64 ", and now %s", message->highest,
                          about_range(seen))
               : NULL;
}

/* Either the flag or the total is wrong, and a true total is only a SHOULD. */
const char *check_flag_at_total(const struct sighting *seen)
{
    const uint64_t total = seen->head->range.total;
    if (!is_placed(seen) || total == MSRP_UNKNOWN || sighting_was_given(seen, range_text(seen)))
        return NULL;
    /* An empty chunk may start at 1 wherever it stands. */
    if (seen->frame->body.len == 0 && seen->head->range.start == 1 && seen->message != NULL &&
        seen->message->highest >= total)
        return NULL;
    const bool is_wrong = seen->frame->flag == MSRP_MORE
                              ? last_octet(seen) == total && seen->frame->body.len > 0
                              : seen->frame->flag == MSRP_LAST && last_octet(seen) < total;
    return is_wrong ? about_range(seen) : NULL;
}

const char *check_interruptible(const struct sighting *seen)
{
    return is_placed(seen) && seen->frame->body.len > MSRP_PLAIN_CHUNK &&
                   seen->head->range.end != MSRP_UNKNOWN
               ? about_range(seen)
               : NULL;
}

/* RFC 4975 5.4: after a failure, a message may go on in another session. */
const char *check_first_chunk(const struct sighting *seen)
{
    return seen->message == NULL && is_from_endpoint(seen) && seen->frame->body.len > 0 &&
                   seen->head->range.start > 1 && !seen->watch->has_lost_a_link
               ? about_range(seen)
               : NULL;
}

const char *check_chunk_order(const struct sighting *seen)
{
    const struct watched_message *message = seen->message;
    const uint64_t start = seen->head->range.start - 1;
    /* After a "$" with nothing missing, it is the same message sent again. */
    if (continued(seen) == NULL && (message == NULL || message->link != seen->link ||
                                    msrp_coverage_front(&message->sent) == message->highest))
        return NULL;
    /* An empty chunk may start at 1 wherever it stands. */
    if (!is_placed(seen) || !is_from_endpoint(seen) || seen->frame->body.len == 0 ||
        (start >= message->last_start && start <= message->next_start))
        return NULL;
    return COMPLAIN(seen, "octet %" PRIu64 " was next, and %s", message->next_start + 1,
                    about_range(seen));
}

const char *check_chunk_size(const struct sighting *seen)
{
    return seen->frame->flag == MSRP_MORE && seen->frame->body.len < MSRP_PLAIN_CHUNK &&
                   is_from_endpoint(seen)
               ? COMPLAIN(seen, "one has %zu", seen->frame->body.len)
               : NULL;
}

/* Stopping */

const char *check_after_abort(const struct sighting *seen)
{
    const struct watched_message *message = seen->message;
    return message != NULL && message->flag == MSRP_ABORT && is_from_endpoint(seen) &&
                   seen->head->range.start > 1
               ? about_range(seen)
               : NULL;
}

/* Chunks cross a refusal on the wire, so it counts only once a later request has been answered. */
static uint16_t known_failure(const struct sighting *seen)
{
    const struct watched_message *message = continued(seen);
    return message != NULL && is_from_endpoint(seen) &&
                   seen->link->read_up_to > message->failure_serial
               ? message->failure
               : 0;
}

const char *check_after_413(const struct sighting *seen)
{
    return known_failure(seen) == MSRP_STOP_SENDING ? about_range(seen) : NULL;
}

const char *check_after_failure(const struct sighting *seen)
{
    const uint16_t failure = known_failure(seen);
    return failure != 0 && failure != MSRP_STOP_SENDING && seen->frame->flag != MSRP_ABORT
               ? COMPLAIN(seen, "it goes on after a %03u", failure)
               : NULL;
}

/* The peer's SDP */

typedef bool offer_test(const struct watched_offer *offer, const struct sighting *seen);

/* Whether the peer has had SDP, and no version of it has passed the test. */
static bool none_allows(const struct sighting *seen, offer_test *allows)
{
    const struct watched_session *peer =
        is_from_endpoint(seen) ? sighting_session(seen, seen->head->to_path) : NULL;
    for (size_t i = 0; peer != NULL && i < peer->offer_count; i++) {
        if (allows(&peer->offers[i], seen))
            return false;
    }
    return peer != NULL && peer->offer_count > 0;
}

static bool ends_in_path(const struct watched_offer *offer, const struct sighting *seen)
{
    /* The sender's own relays stand in front. */
    struct slice path = seen->head->to_path;
    if (slice_equal(path, offer->path))
        return true;
    while (!msrp_path_equal(path, offer->path) && msrp_path_has_relay(path))
        slice_next_word(&path);
    return msrp_path_equal(path, offer->path);
}

const char *check_target_path(const struct sighting *seen)
{
    return none_allows(seen, ends_in_path)
               ? COMPLAIN(seen, "To-Path is %s", QUOTED(seen, seen->head->to_path))
               : NULL;
}

static bool takes_type(const struct watched_offer *offer, const struct sighting *seen)
{
    return seen->head->content_type.ptr == NULL || offer->acceptance.types.ptr == NULL ||
           offer_lists(offer->acceptance.types, seen->head->content_type);
}

const char *check_signalled_type(const struct sighting *seen)
{
    return none_allows(seen, takes_type)
               ? COMPLAIN(seen, "it is %s", QUOTED(seen, seen->head->content_type))
               : NULL;
}

/* False unless the chunk has all the headers of a CPIM wrapper. */
static bool read_wrapper(const struct sighting *seen, struct cpim *cpim)
{
    *cpim = (struct cpim){0};
    return seen->head->defect == NULL && seen->head->range.start == 1 &&
           cpim_is_type(seen->head->content_type) && seen->frame->body.len > 0 &&
           (cpim_parse(seen->arena, seen->frame->body, cpim) || seen->frame->flag == MSRP_LAST);
}

static bool takes_wrapped(const struct watched_offer *offer, const struct sighting *seen)
{
    struct cpim cpim;
    return !read_wrapper(seen, &cpim) || cpim.inner_type.ptr == NULL ||
           offer->acceptance.types.ptr == NULL ||
           offer_lists(offer->acceptance.types, cpim.inner_type) ||
           offer_lists(offer->acceptance.wrapped_types, cpim.inner_type);
}

const char *check_wrapped_type(const struct sighting *seen)
{
    struct cpim cpim;
    return read_wrapper(seen, &cpim) && none_allows(seen, takes_wrapped)
               ? COMPLAIN(seen, "it is %s", QUOTED(seen, cpim.inner_type))
               : NULL;
}

static uint64_t known_size(const struct sighting *seen)
{
    return seen->head->range.total != MSRP_UNKNOWN ? seen->head->range.total : last_octet(seen);
}

static bool takes_size(const struct watched_offer *offer, const struct sighting *seen)
{
    return seen->frame->flag == MSRP_ABORT || known_size(seen) <= offer->acceptance.max_size;
}

const char *check_max_size(const struct sighting *seen)
{
    return none_allows(seen, takes_size)
               ? COMPLAIN(seen, "it has %" PRIu64 " octets or more", known_size(seen))
               : NULL;
}

/* CPIM */

static bool takes_bare(const struct watched_offer *offer, const struct sighting *seen)
{
    struct slice types = offer->acceptance.types;
    return !slice_starts_nocase(seen->head->content_type, "text/") ||
           !cpim_is_type(slice_next_word(&types));
}

const char *check_wrapper(const struct sighting *seen)
{
    return seen->head->range.start == 1 && !sighting_is_passed_on(seen) &&
                   none_allows(seen, takes_bare)
               ? COMPLAIN(seen, "it is a bare %s", QUOTED(seen, seen->head->content_type))
               : NULL;
}

const char *check_cpim_parties(const struct sighting *seen)
{
    struct cpim cpim;
    if (!read_wrapper(seen, &cpim) || sighting_is_passed_on(seen))
        return NULL;
    if (cpim_header(&cpim, "From", 0).ptr == NULL)
        return "it has no From";
    return cpim_header(&cpim, "To", 0).ptr == NULL ? "it has no To" : NULL;
}

const char *check_cpim_repeats(const struct sighting *seen)
{
    static const char *const singles[] = {"From", "DateTime", "Subject", "Require"};
    struct cpim cpim;
    if (!read_wrapper(seen, &cpim) || sighting_is_passed_on(seen))
        return NULL;
    for (size_t i = 0; i < COUNT_OF(singles); i++) {
        if (cpim_header(&cpim, singles[i], 1).ptr != NULL)
            return COMPLAIN(seen, "%s stands twice", singles[i]);
    }
    return NULL;
}
