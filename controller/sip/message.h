/* A SIP message that has come, as the services see it, and the parts of one that they send. */
#ifndef CONTROLLER_SIP_MESSAGE_H
#define CONTROLLER_SIP_MESSAGE_H

#include "net/address.h"
#include "util/buffer.h"

enum {
    SIP_DEFAULT_PORT = 5060
};

enum sip_status {
    SIP_TRYING = 100,
    SIP_RINGING = 180,
    SIP_OK = 200,
    SIP_ACCEPTED = 202,
    SIP_MULTIPLE_CHOICES = 300,
    SIP_BAD_REQUEST = 400,
    SIP_UNAUTHORIZED = 401,
    SIP_FORBIDDEN = 403,
    SIP_NOT_FOUND = 404,
    SIP_METHOD_NOT_ALLOWED = 405,
    SIP_NOT_ACCEPTABLE = 406,
    SIP_PROXY_AUTHENTICATION = 407,
    SIP_TIMEOUT = 408,
    SIP_TOO_LARGE = 413,
    SIP_UNSUPPORTED_TYPE = 415,
    SIP_UNSUPPORTED_SCHEME = 416,
    SIP_BAD_EXTENSION = 420,
    SIP_TOO_BRIEF = 423,
    SIP_UNAVAILABLE = 480,
    SIP_NO_SUCH_CALL = 481,
    SIP_LOOP = 482,
    SIP_TOO_MANY_HOPS = 483,
    SIP_BUSY = 486,
    SIP_TERMINATED = 487,
    SIP_NOT_ACCEPTABLE_HERE = 488,
    SIP_BAD_EVENT = 489,
    SIP_REQUEST_PENDING = 491,
    SIP_INTERNAL_ERROR = 500,
    SIP_NOT_IMPLEMENTED = 501,
    SIP_BAD_GATEWAY = 502,
    SIP_SERVICE_UNAVAILABLE = 503,
    SIP_BUSY_EVERYWHERE = 600,
    SIP_DECLINE = 603,
};

static inline bool sip_is_success(uint16_t status)
{
    return status >= SIP_OK && status < SIP_MULTIPLE_CHOICES;
}

/* The way by which a message has come. It can be kept. */
struct sip_flow {
    struct address local;
    struct endpoint remote;
    uint64_t connection; /* the number of one that the peer has made; or 0 */
};

/* The value of a From, To, Contact, Refer-To or the like. What is absent is SLICE_NONE. */
struct sip_name {
    struct slice display;    /* without quotes and escapes */
    struct slice uri;        /* with its own parameters, and without angle brackets */
    struct slice parameters; /* those of the header, such as ";tag=1" */
};

struct sip_field {
    struct slice name; /* in full */
    struct slice value;
};

/* It lasts as long as the callback that gives it, or the server transaction that has it. */
struct sip_message {
    struct slice method; /* of a response, that of its CSeq */
    struct slice uri;    /* of a request */
    uint16_t status;     /* 0 for a request */
    struct slice reason;
    struct sip_name from;
    struct sip_name to;
    struct slice call_id;
    uint32_t sequence;
    uint32_t max_forwards;     /* 70 if it has none */
    struct slice content_type; /* with its parameters; or SLICE_NONE */
    struct slice body;         /* exactly the octets that came, whatever the type */
    struct sip_flow flow;
    const struct sip_field *fields;
    size_t field_count;
};

/* The value of the header with that full name, in any case or in its compact form, unfolded: the
 * first for index 0, and SLICE_NONE after the last. */
struct slice sip_header(const struct sip_message *message, const char *name, size_t index);

/* The same for a header that is a list, whose members count one by one. */
struct slice sip_member(const struct sip_message *message, const char *name, size_t index);

/* The parameter of a value or a URI, without quotes: empty if it has no value, and SLICE_NONE if it
 * is absent. Those inside angle brackets are not the value's. */
struct slice sip_parameter(struct slice value, const char *name);

/* Takes what precedes the next `separator` outside quotes and angle brackets off `rest`, trimmed.
 * `rest` is SLICE_NONE after the last. */
struct slice sip_cut(struct slice *rest, char separator);

bool sip_parse_name(struct arena *arena, struct slice value, struct sip_name *name);

struct sip_uri {
    struct slice scheme; /* in lower case */
    struct slice user;   /* unescaped; of a tel URI, its number without separators */
    struct slice host;   /* in lower case, and IPv6 in brackets; empty for a tel URI */
    uint16_t port;       /* or 0 */
};

/* sip, sips, im and tel. */
bool sip_parse_uri(struct arena *arena, struct slice text, struct sip_uri *uri);

/* RFC 3261 19.1.4 */
bool sip_uri_equal(struct slice a, struct slice b);

/* As the user part of a URI, escaped as need be. */
void sip_add_user(struct buffer *out, struct slice user);

/* What a service puts into a message. Zeroed, it is nothing. */
struct sip_content {
    struct slice headers; /* lines from sip_add_header */
    struct slice type;
    struct slice body;
};

/* Each control character of the value becomes a space, so that none can add a line. */
void sip_add_header(struct buffer *headers, const char *name, struct slice value);
void sip_add_headerf(struct buffer *headers, const char *name, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Adds each header of that name that `message` has. */
void sip_copy_header(struct buffer *headers, const struct sip_message *message, const char *name);

/* As a header has it, quoted and escaped as need be, without the parameters. */
struct slice sip_name_text(struct arena *arena, const struct sip_name *name);

const char *sip_reason(uint16_t status);

/* RFC 3261 16.7: whether a final response is to be preferred to `best`, which is 0 at first. */
bool sip_is_better(uint16_t status, uint16_t best);

#endif
