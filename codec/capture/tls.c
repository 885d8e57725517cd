/* Of the handshake only the two hellos are read. TLS 1.3 changes its keys without a sign that shows
 * from outside, so a record that the present keys do not open is tried with those that come next.
 */
#include "codec/capture/tls.h"

#include <stdlib.h>

#include "codec/capture/cipher.h"
#include "codec/capture/sink.h"

enum {
    LONGEST_RECORD = 16384 + 2048,
    VERSION_1_2 = 0x0303,
    VERSION_1_3 = 0x0304,

    MESSAGE_HEADER = 4,
    LONGEST_HELLO = 65536,
    CLIENT_HELLO = 1,
    SERVER_HELLO = 2,
    EXTENSION_ENCRYPT_THEN_MAC = 22,
    EXTENSION_VERSIONS = 43,

    MAX_LOST_RECORDS = 512, /* that are allowed for in one gap */
    MAX_FALSE_STARTS = 16,
};

struct half {
    struct buffer input;
    size_t used;
    struct capture_place span;   /* of the record so far */
    struct capture_place latest; /* of the octets that were pushed last */

    struct buffer message; /* of the handshake, so far */
    size_t to_skip;        /* of a message that is no hello */

    bool is_protected;
    bool has_keys;
    bool has_traffic_keys; /* of TLS 1.3, and no longer those of its handshake */
    struct cipher cipher;

    bool is_lost; /* since a gap, no record has been opened */
    unsigned false_starts;
};

struct tls_session {
    const struct keylog *keylog;
    struct half halves[2];
    struct buffer plain;

    bool has_client_hello;
    size_t client;
    uint8_t client_random[TLS_RANDOM_LENGTH];
    uint8_t server_random[TLS_RANDOM_LENGTH];
    struct suite suite;
    const char *obstacle; /* why there is no suite; or NULL */
};

static const char no_keys[] = "no key log has its secrets";

size_t tls_record_length(struct slice octets)
{
    const size_t length = slice_be16(octets, 3);
    const bool is_valid = slice_octet(octets, 0) >= TLS_CHANGE_CIPHER &&
                          slice_octet(octets, 0) <= TLS_HEARTBEAT &&
                          slice_octet(octets, 1) == TLS_MAJOR &&
                          slice_be16(octets, 1) <= VERSION_1_3 && length <= LONGEST_RECORD;
    return is_valid ? TLS_RECORD_HEADER + length : 0;
}

struct tls_session *tls_session_new(const struct keylog *keylog)
{
    struct tls_session *session = memory_new(sizeof *session);
    session->keylog = keylog;
    session->obstacle = "its handshake is not in the capture";
    return session;
}

void tls_session_free(struct tls_session *session)
{
    if (session == NULL)
        return;
    for (size_t i = 0; i < COUNT_OF(session->halves); i++) {
        buffer_free(&session->halves[i].input);
        buffer_free(&session->halves[i].message);
    }
    buffer_free(&session->plain);
    free(session);
}

/* The handshake */

/* Its ptr is NULL if there is none. */
static struct slice find_extension(struct slice extensions, uint16_t type)
{
    while (extensions.len >= 2 * sizeof type) {
        const struct slice rest = slice_skip(extensions, 2 * sizeof type);
        if (slice_be16(extensions, 0) == type)
            return slice_of(extensions.ptr + 2 * sizeof type,
                            size_min(rest.len, slice_be16(extensions, 2)));
        extensions = slice_skip(rest, slice_be16(extensions, 2));
    }
    return SLICE_NONE;
}

/* `rest` is from the session ID on. */
static const char *choose_suite(struct tls_session *session, uint16_t version, struct slice rest)
{
    enum {
        SUITE_AND_COMPRESSION = 3
    };
    rest = slice_skip(rest, 1U + slice_octet(rest, 0));
    if (rest.len < SUITE_AND_COMPRESSION)
        return "its ServerHello is too short";
    const struct slice extensions = slice_skip(rest, SUITE_AND_COMPRESSION + sizeof(uint16_t));
    const struct slice chosen = find_extension(extensions, EXTENSION_VERSIONS);
    if (chosen.len == sizeof version)
        version = slice_be16(chosen, 0);
    if (version != VERSION_1_2 && version != VERSION_1_3)
        return "its version is neither 1.2 nor 1.3";
    if (slice_octet(rest, 2) != 0)
        return "it is compressed";
    if (!suite_find(slice_octets(rest), version == VERSION_1_3, &session->suite))
        return "its cipher suite is neither AEAD nor CBC";
    session->suite.encrypts_first =
        find_extension(extensions, EXTENSION_ENCRYPT_THEN_MAC).ptr != NULL;
    return NULL;
}

static void read_hello(struct tls_session *session, size_t side, struct slice message)
{
    const struct slice body = slice_skip(message, MESSAGE_HEADER);
    const struct slice rest = slice_skip(body, sizeof(uint16_t) + TLS_RANDOM_LENGTH);
    if (rest.len == 0)
        return;
    const char *random = body.ptr + sizeof(uint16_t);
    if (slice_octet(message, 0) == CLIENT_HELLO) {
        if (!session->has_client_hello)
            session->obstacle = "it has data before a ServerHello";
        session->has_client_hello = true;
        session->client = side;
        memcpy(session->client_random, random, TLS_RANDOM_LENGTH);
    } else if (session->has_client_hello) {
        memcpy(session->server_random, random, TLS_RANDOM_LENGTH);
        session->obstacle = choose_suite(session, slice_be16(body, 0), rest);
    }
}

static void read_handshake(struct tls_session *session, size_t side, struct slice octets)
{
    struct half *half = &session->halves[side];
    buffer_add(&half->message, slice_skip(octets, half->to_skip));
    half->to_skip -= size_min(half->to_skip, octets.len);
    struct slice rest = buffer_slice(&half->message);
    while (rest.len >= MESSAGE_HEADER) {
        const uint8_t type = slice_octet(rest, 0);
        const size_t length = MESSAGE_HEADER + (slice_be32(rest, 0) & 0xffffffU);
        const bool is_hello =
            (type == CLIENT_HELLO || type == SERVER_HELLO) && length <= LONGEST_HELLO;
        if (is_hello && length > rest.len)
            break;
        if (is_hello)
            read_hello(session, side, slice_head(rest, length));
        half->to_skip = length - size_min(length, rest.len);
        rest = slice_skip(rest, length);
    }
    buffer_drop(&half->message, half->message.len - rest.len);
}

/* Keys */

static struct slice secret(const struct tls_session *session, enum keylog_label label)
{
    return keylog_find(session->keylog, label, session->client_random);
}

static void start_protection(struct tls_session *session, size_t side)
{
    struct half *half = &session->halves[side];
    const bool is_client = side == session->client;
    half->is_protected = true;
    half->has_traffic_keys = false;
    half->message.len = half->to_skip = 0;
    if (session->obstacle != NULL) {
        half->has_keys = false;
    } else if (session->suite.is_tls13) {
        half->has_keys = cipher_from_secret(
            &half->cipher, &session->suite,
            secret(session, is_client ? KEYLOG_CLIENT_HANDSHAKE : KEYLOG_SERVER_HANDSHAKE));
    } else {
        uint8_t randoms[2][TLS_RANDOM_LENGTH];
        memcpy(randoms[0], session->server_random, TLS_RANDOM_LENGTH);
        memcpy(randoms[1], session->client_random, TLS_RANDOM_LENGTH);
        half->has_keys =
            cipher_from_master(&half->cipher, &session->suite, secret(session, KEYLOG_MASTER),
                               slice_of(randoms, sizeof randoms), is_client);
    }
}

/* After a gap, nothing says how many records were in it. */
static bool try_keys(struct tls_session *session, struct half *half, struct cipher cipher,
                     struct slice record)
{
    for (size_t tries = half->is_lost ? MAX_LOST_RECORDS : 1; tries > 0; tries--) {
        if (cipher_open(&cipher, record, &session->plain)) {
            half->cipher = cipher;
            half->is_lost = false;
            return true;
        }
        cipher.sequence++;
    }
    return false;
}

static bool open_record(struct tls_session *session, size_t side, struct slice record)
{
    struct half *half = &session->halves[side];
    if (!half->has_keys)
        return false;
    if (try_keys(session, half, half->cipher, record))
        return true;
    struct cipher next = half->cipher;
    const enum keylog_label label =
        side == session->client ? KEYLOG_CLIENT_TRAFFIC : KEYLOG_SERVER_TRAFFIC;
    const bool ok = next.suite.is_tls13 &&
                    (half->has_traffic_keys ? cipher_update(&next)
                                            : cipher_from_secret(&next, &half->cipher.suite,
                                                                 secret(session, label))) &&
                    try_keys(session, half, next, record);
    half->has_traffic_keys |= ok;
    return ok;
}

/* Records */

/* TLS 1.3 puts the true type behind the content, and zeros behind that. */
static uint8_t take_inner_type(struct buffer *plain)
{
    uint8_t type = 0;
    while (type == 0 && plain->len > 0) {
        type = slice_octet(buffer_slice(plain), plain->len - 1);
        plain->len--;
    }
    return type;
}

static const char *why_unreadable(const struct tls_session *session, const struct half *half)
{
    if (session->obstacle == NULL)
        return half->has_keys ? "the secrets in the key log do not open a record" : no_keys;
    return session->has_client_hello && session->keylog->secrets.count == 0 ? no_keys
                                                                            : session->obstacle;
}

static enum tls_event read_record(struct tls_session *session, size_t side, struct slice record,
                                  struct tls_output *output)
{
    struct half *half = &session->halves[side];
    uint8_t type = slice_octet(record, 0);
    struct slice content = slice_skip(record, TLS_RECORD_HEADER);
    const bool is_tls13 = session->suite.is_tls13;
    if (type == TLS_APPLICATION_DATA && !half->is_protected)
        start_protection(session, side);
    if (half->is_protected && (type == TLS_APPLICATION_DATA || !is_tls13)) {
        if (!open_record(session, side, record)) {
            /* Only application data can hide anything. */
            output->problem = why_unreadable(session, half);
            return type == TLS_APPLICATION_DATA ? TLS_UNREADABLE : TLS_NEED_MORE;
        }
        if (half->cipher.suite.is_tls13)
            type = take_inner_type(&session->plain);
        content = buffer_slice(&session->plain);
    }
    if (type == TLS_HANDSHAKE && !(is_tls13 && half->is_protected))
        read_handshake(session, side, content);
    else if (type == TLS_CHANGE_CIPHER && !is_tls13 && session->obstacle == NULL)
        start_protection(session, side);
    output->data = content;
    return type == TLS_APPLICATION_DATA && content.len > 0 ? TLS_GOT_DATA : TLS_NEED_MORE;
}

static struct slice unread(const struct half *half)
{
    return slice_skip(buffer_slice(&half->input), half->used);
}

/* Passes over all that cannot be the start of application data. */
static void find_record(struct half *half)
{
    const struct slice rest = unread(half);
    const size_t at = slice_find(rest, slice_str("\x17\x03\x03"));
    half->used += at != SLICE_NOT_FOUND ? at : rest.len - size_min(rest.len, 2);
}

enum tls_event tls_next(struct tls_session *session, size_t side, struct tls_output *output)
{
    struct half *half = &session->halves[side];
    for (;;) {
        if (half->is_lost)
            find_record(half);
        const struct slice rest = unread(half);
        if (rest.len < TLS_RECORD_HEADER)
            return TLS_NEED_MORE;
        const size_t length = tls_record_length(rest);
        if (length > rest.len)
            return TLS_NEED_MORE;
        output->problem =
            session->has_client_hello ? "it has something that is no record" : session->obstacle;
        const enum tls_event event =
            length > 0 ? read_record(session, side, slice_head(rest, length), output)
                       : TLS_UNREADABLE;
        if (event == TLS_UNREADABLE && half->is_lost && (half->has_keys || length == 0) &&
            ++half->false_starts < MAX_FALSE_STARTS) {
            half->used++;
            continue;
        }
        half->used += length;
        output->place = half->span;
        half->span = half->latest;
        if (event != TLS_NEED_MORE)
            return event;
    }
}

void tls_push(struct tls_session *session, size_t side, const struct capture_place *place,
              struct slice octets)
{
    struct half *half = &session->halves[side];
    buffer_drop(&half->input, half->used);
    half->used = 0;
    if (half->input.len < (half->is_lost ? TLS_RECORD_HEADER : 1))
        half->span.frame = 0;
    place_widen(&half->span, place);
    half->latest = *place;
    buffer_add(&half->input, octets);
}

bool tls_gap(struct tls_session *session, size_t side)
{
    struct half *half = &session->halves[side];
    half->input.len = half->used = half->message.len = half->to_skip = 0;
    half->is_lost = true;
    half->false_starts = 0;
    return session->has_client_hello && (secret(session, KEYLOG_MASTER).len > 0 ||
                                         secret(session, KEYLOG_SERVER_HANDSHAKE).len > 0);
}

bool tls_is_inside(const struct tls_session *session, size_t side)
{
    const struct half *half = &session->halves[side];
    return unread(half).len >= (half->is_lost ? TLS_RECORD_HEADER : 1);
}

size_t tls_client(const struct tls_session *session, size_t otherwise)
{
    return session->has_client_hello ? session->client : otherwise;
}
