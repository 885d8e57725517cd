/* Inside the SIP stack: from octets to messages, with no sockets and no clock. */
#ifndef CONTROLLER_SIP_SYNTAX_H
#define CONTROLLER_SIP_SYNTAX_H

#include "controller/sip/message.h"

#define SIP_TOKEN_MARKS "-.!%*_+`'~"

enum {
    SIP_DEFAULT_FORWARDS = 70,
    SIP_LONGEST_VALUE = 8192, /* oSIP takes quadratic time over parameters */
};

/* message.c */

/* All the members of a header, as one value; empty if there are none. */
struct slice sip_join(struct arena *arena, const struct sip_message *message, const char *name,
                      bool backwards);
struct slice sip_unquote(struct arena *arena, struct slice text);
void sip_add_quoted(struct buffer *out, struct slice text);

/* Whether the content, which may be NULL, has that header. */
bool sip_content_has(const struct sip_content *content, const char *name);

/* The end of a message: the content's headers, the empty line and the body. */
void sip_add_content(struct buffer *out, const struct sip_content *content);

/* uri.c */

/* Must precede any use of oSIP, which would otherwise write to standard output. */
void sip_silence_library(void);

/* Of any scheme. One that sip_parse_uri knows must satisfy it. */
bool sip_is_uri(struct slice text);
bool sip_is_known_scheme(struct slice uri);

/* Without what RFC 3261 19.1.1 keeps out of a Request-URI. */
void sip_add_request_uri(struct buffer *out, struct slice uri);

/* packet.c */

/* The topmost. `host` is empty if it is absent or malformed. */
struct sip_via {
    struct slice value;
    struct slice host;
    uint16_t port; /* or 0 */
    struct slice branch;
};

struct sip_packet {
    struct sip_message message;
    struct arena arena;
    struct slice head;
    bool is_request;
    struct sip_via via;
    bool has_length;
    uint64_t length;
    /* The first thing that is wrong with it, and the status for that; or NULL. */
    const char *fault;
    uint16_t refusal;
};

/* Never fails: the packet has whatever could be read. It has no body yet. */
struct sip_packet *sip_packet_new(struct slice head);
void sip_packet_fault(struct sip_packet *packet, uint16_t refusal, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Takes NULL too. */
void sip_packet_free(struct sip_packet *packet);

static inline struct slice sip_tag(const struct sip_name *name)
{
    return sip_parameter(name->parameters, "tag");
}

/* Of an Authorization header, without quotes. */
struct sip_credentials {
    struct slice user;
    struct slice realm;
    struct slice nonce;
    struct slice uri;
    struct slice response;
    struct slice algorithm;
    struct slice qop;
    struct slice count;
    struct slice cnonce;
};

/* False unless they are for Digest. */
bool sip_read_credentials(struct arena *arena, struct slice value, struct sip_credentials *given);

/* framer.c (RFC 3261 18.3) */

/* NULL for a keep-alive. */
struct sip_packet *sip_read_datagram(struct slice octets, size_t largest);

/* Zeroed, it is at the start of a stream. */
struct sip_framer {
    struct buffer input;
    size_t taken;    /* of the input */
    size_t searched; /* of the rest, for the end of a head */
    uint64_t to_skip;
    bool has_blank_line;
    struct sip_packet *packet; /* whose body is awaited */
};

enum sip_frame {
    SIP_FRAME_NONE,
    SIP_FRAME_PING,
    SIP_FRAME_PACKET,
    SIP_FRAME_LAST, /* a packet with a fault, after which the stream cannot be followed */
};

void sip_framer_add(struct sip_framer *framer, struct slice octets);

/* `packet` is the caller's. */
enum sip_frame sip_framer_next(struct sip_framer *framer, size_t largest,
                               struct sip_packet **packet);
bool sip_framer_is_midway(const struct sip_framer *framer);
void sip_framer_free(struct sip_framer *framer);

#endif
