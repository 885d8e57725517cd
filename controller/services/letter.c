/* What the operator's policy makes of a MESSAGE (TS 23.228 5.16.1.1), and what is passed on. */
#include <inttypes.h>

#include "codec/msrp/cpim.h"
#include "codec/sdp/sdp.h"
#include "controller/services/parts.h"
#include "util/random.h"

/* Those of the sender's transaction, and those meant for the network alone. All others go on. */
static const char *const dropped_headers[] = {
    "Authorization",
    "Call-ID",
    "Contact",
    "Content-Length",
    "Content-Type",
    "CSeq",
    "From",
    "Max-Forwards",
    "P-Access-Network-Info",
    "P-Charging-Function-Addresses",
    "P-Charging-Vector",
    "P-Preferred-Identity",
    "P-Served-User",
    "P-Visited-Network-ID",
    "Path",
    "Proxy-Authorization",
    "Proxy-Require",
    "Record-Route",
    "Require",
    "Route",
    "Security-Client",
    "Security-Verify",
    "Supported",
    "Timestamp",
    "To",
    "Via",
};

static bool check_policy(struct arena *arena, struct sip_server *server,
                         const struct pager_settings *settings)
{
    const struct sip_message *request = sip_request_of(server);
    if (request->body.len > settings->size) {
        sip_refuse(server, SIP_TOO_LARGE, NULL, "the body has %zu octets, and the limit is %zu",
                   request->body.len, settings->size);
        return false;
    }
    if (request->content_type.len == 0 ||
        sdp_accepts(slice_str(settings->types), request->content_type))
        return true;
    struct buffer headers = {0};
    struct slice rest = slice_str(settings->types);
    for (struct slice type; (type = slice_next_word(&rest)).len > 0;)
        buffer_printf(&headers, "%s%.*s", headers.len > 0 ? ", " : "", SLICE_ARG(type));
    const struct slice types = buffer_move(&headers, arena);
    sip_add_header(&headers, "Accept", types);
    sip_refuse(server, SIP_UNSUPPORTED_TYPE,
               &(struct sip_content){.headers = buffer_move(&headers, arena)},
               "the operator does not carry %.*s", SLICE_ARG(request->content_type));
    return false;
}

/* RFC 3428 7 */
static bool read_expiry(struct sip_server *server, int64_t *expiry)
{
    const struct sip_message *request = sip_request_of(server);
    const struct slice expires = sip_header(request, "Expires", 0);
    uint64_t seconds = 0;
    *expiry = NEVER;
    if (expires.ptr == NULL)
        return true;
    if (!times_read_seconds(expires, &seconds)) {
        sip_refuse(server, SIP_BAD_REQUEST, NULL, "Expires is not a number of seconds");
        return false;
    }
    if (!times_read_date(sip_header(request, "Date", 0), expiry))
        *expiry = accounts_now();
    *expiry += (int64_t)seconds * SECOND;
    return true;
}

/* RFC 3458 6.2.3: a short text is a page. */
static enum message_class class_of(struct arena *arena, const struct sip_message *request)
{
    struct slice type = request->content_type;
    if (cpim_is_type(type)) {
        struct cpim cpim;
        cpim_parse(arena, request->body, &cpim);
        type = cpim.inner_type;
    }
    const bool is_text = type.len == 0 || slice_starts_nocase(type, "text/");
    return message_class_named(sip_header(request, "Message-Context", 0),
                               is_text ? CLASS_PAGER : CLASS_MULTIMEDIA);
}

static struct deposit deposit_of(struct arena *arena, const struct sip_message *request,
                                 const char *domain)
{
    const struct slice priority = sip_header(request, "Priority", 0);
    return (struct deposit){
        .to = sip_name_text(arena, &(struct sip_name){.uri = request->uri}),
        .from = sip_name_text(arena, &request->from),
        .subject = sip_header(request, "Subject", 0),
        .priority = priority,
        .message_id = slice_str(arena_printf(arena, "<%s@%s>", random_id().text, domain)),
        .context = slice_str(message_class_name(class_of(arena, request))),
        .is_urgent = slice_is_nocase(priority, "urgent") || slice_is_nocase(priority, "emergency"),
    };
}

/* One who asks for privacy is not named by the network. */
static bool hides_identity(const struct sip_message *request)
{
    struct slice rest;
    for (size_t i = 0; (rest = sip_member(request, "Privacy", i)).ptr != NULL; i++) {
        while (rest.len > 0) {
            if (slice_is_nocase(slice_trim(slice_cut(&rest, ';')), "id"))
                return true;
        }
    }
    return false;
}

static bool is_dropped(struct slice name, bool is_hidden)
{
    for (size_t i = 0; i < COUNT_OF(dropped_headers); i++) {
        if (slice_is_nocase(name, dropped_headers[i]))
            return true;
    }
    return is_hidden && slice_is_nocase(name, "P-Asserted-Identity");
}

static struct slice headers_of(struct arena *arena, const struct sip_message *request,
                               const char *relay_name)
{
    const bool is_hidden = hides_identity(request);
    struct buffer headers = {0};
    for (size_t i = 0; i < request->field_count; i++) {
        const struct sip_field *field = &request->fields[i];
        if (!is_dropped(field->name, is_hidden))
            sip_add_header(&headers, arena_copy(arena, field->name), field->value);
    }
    sip_add_header(&headers, RELAY_HEADER, slice_str(relay_name));
    return buffer_move(&headers, arena);
}

bool letter_read(struct letter *letter, struct arena *arena, struct sip_server *server,
                 const struct controller_config *config, const char *relay_name)
{
    const struct sip_message *request = sip_request_of(server);
    if (!check_policy(arena, server, &config->pager) || !read_expiry(server, &letter->held.expiry))
        return false;
    letter->deposit = deposit_of(arena, request, config->directory.domain);
    letter->held.order = (struct sip_order){
        .from = request->from,
        .to = request->to,
        /* An order cannot say 0. */
        .max_forwards = request->max_forwards > 1 ? request->max_forwards - 1 : 1,
        .content.headers = headers_of(arena, request, relay_name),
        .content.type = request->content_type,
        .content.body = request->body,
    };
    return true;
}

/* Not by its Via: a proxy that tries another way gives the same request a new one. */
struct slice letter_receipt(struct arena *arena, const struct sip_message *request)
{
    const char *origin = arena_printf(arena, "%.*s\n%.*s\n%.*s\n%" PRIu32, SLICE_ARG(request->uri),
                                      SLICE_ARG(sip_header(request, "From", 0)),
                                      SLICE_ARG(request->call_id), request->sequence);
    return slice_str(arena_printf(arena, "%016" PRIx64 "%016" PRIx64, slice_hash(slice_str(origin)),
                                  slice_hash(request->body)));
}

void letter_date(struct letter *letter, struct arena *arena, const struct sip_message *request,
                 int64_t arrival)
{
    struct slice *headers = &letter->held.order.content.headers;
    if (sip_header(request, "Date", 0).ptr != NULL)
        return;
    struct buffer dated = {0};
    buffer_add(&dated, *headers);
    times_add_date(&dated, arrival);
    *headers = buffer_move(&dated, arena);
}
