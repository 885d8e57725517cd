/* The checks that need only the frame. The parser reads more than the grammar allows. */
#include "codec/msrp/uri.h"
#include "conformance/rules/sighting.h"
#include "util/endpoint.h"

enum {
    SHORTEST_IDENT = 4,
    LONGEST_IDENT = 32,
    SHORTEST_RANDOM_ID = 11, /* ten characters out of 67 hold under 61 bits */
    LARGEST_OTHER_BODY = 10240,
};

const char *check_framing(const struct sighting *seen)
{
    return seen->garbage;
}

static const char *check_ident(const struct sighting *seen, struct slice text)
{
    const bool is_ident = text.len >= SHORTEST_IDENT && text.len <= LONGEST_IDENT &&
                          slice_is_word(slice_head(text, 1), "") && slice_is_word(text, ".-+%=");
    return is_ident || text.ptr == NULL ? NULL : COMPLAIN(seen, "it is %s", QUOTED(seen, text));
}

const char *check_transaction_id(const struct sighting *seen)
{
    return check_ident(seen, seen->head->transaction_id);
}

const char *check_message_id(const struct sighting *seen)
{
    return check_ident(seen, seen->head->message_id);
}

const char *check_id_length(const struct sighting *seen)
{
    const struct slice id = seen->head->transaction_id;
    return id.len >= SHORTEST_RANDOM_ID
               ? NULL
               : COMPLAIN(seen, "%s has %zu characters", QUOTED(seen, id), id.len);
}

const char *check_method(const struct sighting *seen)
{
    const struct slice method = seen->head->method;
    bool is_proper = method.ptr[method.len] == '\r';
    for (size_t i = 0; i < method.len; i++)
        is_proper &= method.ptr[i] >= 'A' && method.ptr[i] <= 'Z';
    struct slice text = seen->head->text;
    return is_proper ? NULL
                     : COMPLAIN(seen, "the line is %s", QUOTED(seen, slice_next_line(&text)));
}

/* Headers */

const char *check_headers(const struct sighting *seen)
{
    /* These have rules of their own. */
    const struct slice defect = slice_str(seen->head->defect);
    const bool is_named =
        slice_is(defect, "Message-ID is missing") || slice_is(defect, "Status is missing") ||
        slice_is(defect, "Content-Type is missing") ||
        (slice_is(defect, "Byte-Range is malformed") && check_range_start(seen) != NULL);
    return is_named || seen->head->is_grammatical ? NULL : seen->head->defect;
}

const char *check_headers_agree(const struct sighting *seen)
{
    return seen->head->is_grammatical ? seen->head->defect : NULL;
}

const char *check_header_space(const struct sighting *seen)
{
    for (size_t i = 0; i < seen->head->header_count; i++) {
        const struct slice name = seen->head->headers[i].name;
        /* The MIME headers other than Content-Type have a looser grammar. */
        if (name.ptr[name.len + 1] != ' ' && (!msrp_is_content_header(&seen->head->headers[i]) ||
                                              slice_is_nocase(name, "Content-Type")))
            return COMPLAIN(seen, "%.*s has none", SLICE_ARG(name));
    }
    return NULL;
}

const char *check_path_order(const struct sighting *seen)
{
    const struct msrp_head *head = seen->head;
    if (head->to_path.ptr == NULL || head->from_path.ptr == NULL ||
        (slice_is_nocase(head->headers[0].name, "To-Path") &&
         slice_is_nocase(head->headers[1].name, "From-Path")))
        return NULL;
    return COMPLAIN(seen, "they are %.*s and %.*s", SLICE_ARG(head->headers[0].name),
                    SLICE_ARG(head->headers[1].name));
}

const char *check_media_type(const struct sighting *seen)
{
    const struct slice written = msrp_header_value(seen->head, "Content-Type");
    return slice_starts(written, "\"") && !sighting_was_given(seen, written)
               ? COMPLAIN(seen, "it is %.*s", SLICE_ARG(written))
               : NULL;
}

static bool read_own_uri(const struct sighting *seen, struct msrp_uri *uri)
{
    return sighting_uri(seen, seen->head->from_path, uri) &&
           !msrp_path_has_relay(seen->head->from_path);
}

const char *check_uri_transport(const struct sighting *seen)
{
    struct msrp_uri uri;
    return read_own_uri(seen, &uri) && !slice_is_nocase(uri.transport, "tcp")
               ? COMPLAIN(seen, "From-Path is %s", QUOTED(seen, uri.text))
               : NULL;
}

const char *check_uri_port(const struct sighting *seen)
{
    struct msrp_uri uri;
    struct endpoint address;
    return read_own_uri(seen, &uri) && !uri.has_port && endpoint_from_host(uri.host, 0, &address)
               ? COMPLAIN(seen, "From-Path is %s", QUOTED(seen, uri.text))
               : NULL;
}

const char *check_password(const struct sighting *seen)
{
    struct msrp_uri uri;
    if (seen->sdp != NULL ? !sighting_uri(seen, sdp_attribute(seen->sdp, "path"), &uri)
                          : !read_own_uri(seen, &uri))
        return NULL;
    /* RFC 3986 3.2.1: it is what follows the first colon. It is not repeated in a report. */
    struct slice password = uri.userinfo;
    const struct slice user = slice_cut(&password, ':');
    return password.len > 0 && !sighting_was_given(seen, uri.userinfo)
               ? COMPLAIN(seen, "one follows the user %s", QUOTED(seen, user))
               : NULL;
}

/* Bodies */

const char *check_body_has_type(const struct sighting *seen)
{
    return seen->frame->has_body && seen->head->content_type.ptr == NULL
               ? "a blank line follows the headers, and there is none"
               : NULL;
}

const char *check_type_is_last(const struct sighting *seen)
{
    const struct msrp_head *head = seen->head;
    if (head->content_type.ptr == NULL ||
        slice_is_nocase(head->headers[head->header_count - 1].name, "Content-Type"))
        return NULL;
    return COMPLAIN(seen, "%.*s comes after it",
                    SLICE_ARG(head->headers[head->header_count - 1].name));
}

const char *check_bodiless_headers(const struct sighting *seen)
{
    for (size_t i = 0; !seen->frame->has_body && i < seen->head->header_count; i++) {
        if (msrp_is_content_header(&seen->head->headers[i]))
            return COMPLAIN(seen, "it has %.*s", SLICE_ARG(seen->head->headers[i].name));
    }
    return NULL;
}

const char *check_final_crlf(const struct sighting *seen)
{
    return seen->frame->lacks_crlf && seen->head->content_type.ptr != NULL
               ? "the end-line follows the blank line at once"
               : NULL;
}

const char *check_end_line_in_body(const struct sighting *seen)
{
    const struct slice opening =
        arena_join(seen->arena, slice_str(MSRP_END_LINE_DASHES), seen->head->transaction_id);
    const struct slice body = seen->frame->body;
    for (size_t at = 0, found;
         (found = slice_find(slice_skip(body, at), opening)) != SLICE_NOT_FOUND; at += found + 1) {
        const size_t flag = at + found + opening.len;
        if (flag < body.len && char_in(body.ptr[flag], "$+#"))
            return COMPLAIN(seen, "it stands at octet %zu of the chunk", at + found + 1);
    }
    return NULL;
}

const char *check_body_size(const struct sighting *seen)
{
    return seen->frame->body.len > LARGEST_OTHER_BODY
               ? COMPLAIN(seen, "it has %zu", seen->frame->body.len)
               : NULL;
}

const char *check_response_flag(const struct sighting *seen)
{
    return seen->frame->flag != MSRP_LAST ? COMPLAIN(seen, "it has %c", seen->frame->flag) : NULL;
}

const char *check_response_body(const struct sighting *seen)
{
    return seen->frame->has_body ? "a blank line follows its headers" : NULL;
}

bool sighting_is_proper(const struct sighting *seen)
{
    static rule_check *const checks[] = {
        check_transaction_id, check_method,        check_header_space, check_path_order,
        check_message_id,     check_body_has_type, check_type_is_last, check_bodiless_headers,
        check_final_crlf,     check_range_end,     check_total,
    };
    bool is_proper = seen->head->defect == NULL &&
                     (seen->head->kind == MSRP_SEND ||
                      (seen->frame->flag == MSRP_LAST && check_body_size(seen) == NULL));
    for (size_t i = 0; is_proper && i < COUNT_OF(checks); i++)
        is_proper = checks[i](seen) == NULL;
    return is_proper;
}
