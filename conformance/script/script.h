/* A loaded script (h248-script(5)). It is checked whole, so that running it finds no syntax error.
 */
#ifndef H248LAB_CONFORMANCE_SCRIPT_SCRIPT_H
#define H248LAB_CONFORMANCE_SCRIPT_SCRIPT_H

#include "conformance/script/outline.h"
#include "conformance/script/rtp_parts.h"

enum level {
    LEVEL_MUST,
    LEVEL_SHOULD,
    LEVEL_DESIGN, /* a choice of our gateway's, which binds no other */
};

enum requirement_kind {
    REQUIRE_PACKAGE,
    REQUIRE_VERSION,
    REQUIRE_ENCODING,
    REQUIRE_TRANSPORT,
    REQUIRE_FEATURE,
    REQUIRE_VARIABLE,
};

struct requirement {
    enum requirement_kind kind;
    const char *name;
};

/* What can come to a party. */
enum arrival_kind {
    ARRIVAL_REPLY, /* or an Error for the whole message */
    ARRIVAL_REQUEST,
    ARRIVAL_REPEAT,  /* of a request */
    ARRIVAL_BACKOFF, /* the first repeat that shows the timer to have grown */
    ARRIVAL_PENDING,
    ARRIVAL_ACK,
    ARRIVAL_RESPONSE, /* to all the chunks of one step */
    ARRIVAL_REPORT,   /* of a failure, or the last one that a whole message needs */
    ARRIVAL_PARTIAL_REPORT,
    ARRIVAL_CHUNK,
    ARRIVAL_MESSAGE,
    ARRIVAL_ABORT,
    ARRIVAL_CONNECTION,
    ARRIVAL_CLOSE,
    ARRIVAL_RTP,
    ARRIVAL_PLI,
    ARRIVAL_TMMBR, /* one entry of it */
    ARRIVAL_BYE,
    ARRIVAL_JUNK, /* a datagram that is not what its port is for */
    ARRIVAL_H245,
    ARRIVAL_H245_ACK, /* of a whole message */
    ARRIVAL_KIND_COUNT,
    ARRIVAL_ANYTHING = ARRIVAL_KIND_COUNT,
};

#define ANY_ERROR_CODE "0..65535"

/* The MSRP peers count from 1, and the RTP peers from a number above them all. */
enum {
    PARTY_H248 = 0,
    PARTY_FIRST_RTP = 1 << 16,
};

static inline bool party_is_rtp(size_t party)
{
    return party >= PARTY_FIRST_RTP;
}

struct header {
    struct slice name;
    struct template value;
    bool absent;
};

/* The parts of an MSRP frame or message that a step gives; or of what an RTP peer sends or
 * expects, which has a body and fields. */
struct content {
    struct template type;
    struct template body;
    struct header *headers;
    size_t header_count;
    char flag;               /* or NUL */
    struct template *fields; /* one for each rtp_field */
};

struct expectation {
    struct span source; /* the line that starts it */
    size_t party;
    enum arrival_kind kind;
    struct slice label; /* of the request that this answers; empty for the latest */
    struct slice codes; /* a set of error codes or statuses; may be empty */
    struct slice ideal; /* those of them that say it best; may be empty */

    bool any_result; /* a reply, with an Error or without */
    bool wants_ack;
    bool wants_id;
    uint64_t id;                  /* of the transaction */
    long version;                 /* 0 for any */
    struct written_item *pattern; /* or NULL */
    bool is_answered;             /* by a step of the script */
    bool names_one_event;         /* the pattern is one Notify, with one observed event at most */

    struct content content;
};

enum step_kind {
    STEP_SET,
    STEP_WAIT,
    STEP_OPERATOR,
    STEP_EXPECT_ALL, /* in any order; a lone expectation too */
    STEP_EXPECT_ONE,
    STEP_SILENCE,
    STEP_RAW,
    STEP_REPEAT,

    STEP_REQUEST,
    STEP_ANSWER,
    STEP_PENDING,
    STEP_DROP,

    STEP_CONNECT,
    STEP_TRY,
    STEP_LISTEN,
    STEP_REFUSE,
    STEP_TO,
    STEP_FROM,
    STEP_TRUSTS,
    STEP_STALL,
    STEP_RESUME,
    STEP_SEND,
    STEP_ANSWERS,
    STEP_RESPOND,
    STEP_REPORTS,
    STEP_REPORT,
    STEP_CLOSE,
    STEP_RESET,

    STEP_TO_STREAM,
    STEP_SEND_RTP,
    STEP_SEND_RTCP,
    STEP_RAW_RTCP,
    STEP_LOSE,
    STEP_CIRCUIT,
    STEP_SEND_H245,
    STEP_DAMAGE,
};

/* How much of a message the H.248 text of a step is. */
enum extent {
    EXTENT_ACTIONS,
    EXTENT_TRANSACTIONS,
    EXTENT_MESSAGE,
};

/* How an H.248 message is sent, other than well. */
struct mangling {
    long version; /* -1 for that of the association */
    bool exact;   /* transaction IDs stay as they are written */
    bool once;    /* it is not repeated while there is no reply */
    size_t cut;   /* octets off its end */
    struct template from;
    struct template to;
};

struct step {
    enum step_kind kind;
    struct span source;
    size_t party;
    bool is_setup;
    uint64_t milliseconds; /* 0 for the profile's */
    uint64_t number;       /* a count or a status; a status of 0 is none at all */
    struct slice name;     /* of a variable, or a label */
    struct template text;  /* a value, a path, H.248 text, or raw octets */

    struct template *words; /* for the operator */
    size_t word_count;

    struct expectation *expectations;
    size_t expectation_count;

    enum extent extent;
    struct mangling mangling;

    struct content content;
    size_t chunk_size; /* 0 for one chunk */
    size_t drip;       /* octets at a time; 0 for all at once */

    struct rtcp_part *parts; /* of a compound packet */
    size_t part_count;
    bool is_numbered; /* a circuit acknowledges with NSRP */
};

struct script {
    struct arena arena;
    const char *name;
    const char *path;
    const char *title;
    const char *clause;
    enum level level;
    struct requirement *requirements;
    size_t requirement_count;
    const char *family; /* that ${family} must be; or NULL */

    struct slice lacking; /* the error codes that mean "not supported" */

    bool needs_operator;
    bool plays_gateway;
    bool runs_alone; /* it sees or causes traffic that belongs to no context of its own */
    bool uses_provisional;
    const char
        *unknown_name; /* why the first that the tables lack is none, with its place; or NULL */
    const char **peers;
    size_t peer_count;
    const char **rtp_peers;
    size_t rtp_peer_count;
    struct step *steps;
    size_t step_count;
    size_t first_final; /* the steps from here on run whatever the verdict */
};

/* What a script is loaded for. */
struct script_setting {
    const struct registry *registry;
    enum h248_encoding encoding;
    const char *include_folder; /* tried after the script's own; or NULL */
};

/* Errors start with "file:line:column". `script` starts zeroed, and either way is released by
 * freeing its arena. */
bool script_load(struct script *script, const struct script_setting *setting, const char *path,
                 struct error *error);

/* The same for text that is in no file. */
bool script_load_text(struct script *script, const struct script_setting *setting, const char *name,
                      struct slice text, struct error *error);

const char *level_name(enum level level);

#endif
