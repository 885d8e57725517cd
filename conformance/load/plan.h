/* What a load run is to do, as its flags say. */
#ifndef CONFORMANCE_LOAD_PLAN_H
#define CONFORMANCE_LOAD_PLAN_H

#include "net/address.h"

enum {
    LOAD_SMALLEST_MESSAGE = 24, /* octets */
    LOAD_MOST_GATEWAYS = 64,
};

/* In the order of LOAD_OPTIONS. */
enum load_option {
    LOAD_SESSIONS,
    LOAD_SESSION_RATE,
    LOAD_ROOM,
    LOAD_SENDERS,
    LOAD_HOLD,
    LOAD_MESSAGE_SIZE,
    LOAD_MESSAGE_RATE,
    LOAD_TRANSACTION_RATE,
    LOAD_DISCONNECT_RATE,
    LOAD_IN_FLIGHT,
    LOAD_DURATION,
    LOAD_FILTER,
    LOAD_RECORD,
    LOAD_RELAY,
    LOAD_MAX_LOSS,
    LOAD_MAX_LATENCY,
    LOAD_OPTION_COUNT,
};

/* Rows for getopt. */
/* clang-format off */
#define LOAD_OPTIONS(first)                                                         \
    {"sessions", required_argument, NULL, (first) + LOAD_SESSIONS},                 \
    {"session-rate", required_argument, NULL, (first) + LOAD_SESSION_RATE},         \
    {"room", required_argument, NULL, (first) + LOAD_ROOM},                         \
    {"senders", required_argument, NULL, (first) + LOAD_SENDERS},                   \
    {"hold", required_argument, NULL, (first) + LOAD_HOLD},                         \
    {"message-size", required_argument, NULL, (first) + LOAD_MESSAGE_SIZE},         \
    {"message-rate", required_argument, NULL, (first) + LOAD_MESSAGE_RATE},         \
    {"transaction-rate", required_argument, NULL, (first) + LOAD_TRANSACTION_RATE}, \
    {"disconnect-rate", required_argument, NULL, (first) + LOAD_DISCONNECT_RATE},   \
    {"in-flight", required_argument, NULL, (first) + LOAD_IN_FLIGHT},               \
    {"duration", required_argument, NULL, (first) + LOAD_DURATION},                 \
    {"filter", required_argument, NULL, (first) + LOAD_FILTER},                     \
    {"record", required_argument, NULL, (first) + LOAD_RECORD},                     \
    {"relay", required_argument, NULL, (first) + LOAD_RELAY},                       \
    {"max-loss", required_argument, NULL, (first) + LOAD_MAX_LOSS},                 \
    {"max-latency", required_argument, NULL, (first) + LOAD_MAX_LATENCY}
/* clang-format on */

/* Rates are for a second, and INFINITY is "max". Times are in nanoseconds. Zeroed, nothing has been
 * given. */
struct load_plan {
    uint32_t given; /* a bit for each option */
    struct address gateways[LOAD_MOST_GATEWAYS];
    size_t gateway_count;

    size_t sessions;
    size_t room;
    size_t senders; /* of each room */
    size_t message_size;
    size_t in_flight;
    double session_rate;
    double message_rate;
    double transaction_rate;
    double disconnect_rate;
    uint64_t hold; /* 0: to the end */
    uint64_t duration;
    const char *filter; /* or NULL */
    const char *record; /* or NULL */

    bool bypasses;         /* there is no gateway, and no H.248 */
    struct endpoint relay; /* unset if the peers then talk directly */

    double max_loss;      /* a share */
    uint64_t max_latency; /* 0 for any */
    bool is_strict;
};

bool load_plan_add_gateway(struct load_plan *plan, const struct address *gateway,
                           struct error *error);
bool load_plan_take(struct load_plan *plan, enum load_option option, const char *argument,
                    struct error *error);

/* Fills in the defaults, and checks that the flags go together. */
bool load_plan_settle(struct load_plan *plan, struct error *error);

#endif
