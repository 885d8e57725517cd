/* The rules that only a capture is held against: those of H.248, and those that tie MSRP to it. */
#ifndef H248LAB_CONFORMANCE_CHECK_RULES_H
#define H248LAB_CONFORMANCE_CHECK_RULES_H

#include "conformance/report/result.h"

enum check_rule_name {
    H248_SYNTAX,
    H248_VALID,
    H248_STRICT_FORM,
    H248_UNIQUE_ID,
    H248_ANSWERED,
    H248_ASKED,
    H248_MATCHING_REPLY,
    H248_STOPS,
    H248_CHOSEN,
    H248_REPEATED_REPLY,
    H248_SAME_REPLY,
    H248_ACK_AFTER_PENDING,
    H248_WANTED_NOTIFY,
    CONTROLLER_SIGNAL_ID,
    CONTROLLER_DURATION,
    CONTROLLER_DIGIT_MAP,
    CONTROLLER_WHOLE_CHOOSE,
    CONTROLLER_ONE_SCOPE,
    CONTROLLER_OWN_STREAM,
    CONTROLLER_QUOTA,
    CONTROLLER_SDP_BEFORE_CONN,
    CONTROLLER_STREAM_BEFORE_SM,
    CONTROLLER_SM,
    CONTROLLER_DM,
    CONTROLLER_ONE_FILTER,
    CONTROLLER_MI,
    CONTROLLER_LISTING,
    CONTROLLER_STREAM_BEFORE_RM,
    CONTROLLER_RM,
    RELAY_MODE,
    RELAY_TOPOLOGY,
    RELAY_STREAM,
    RELAY_TYPES,
    RELAY_SIZE,
    RELAY_QUOTA,
    RELAY_UNCHANGED,
    RELAY_DELIVERED,
    RELAY_STATISTICS,
    /* What is missing from the capture. These blame nobody, and make it inconclusive. */
    LACKS_OCTETS,
    LACKS_KEYS,
    LACKS_REQUEST,
    LACKS_REPLY,
    LACKS_ROOM,
    CHECK_RULE_COUNT,
};

struct check_rule {
    const char *id;
    enum verdict verdict; /* a pass is a warning */
    enum wire wire;
    const char *clause; /* or NULL */
    const char *title;
};

extern const struct check_rule check_rules[CHECK_RULE_COUNT];

#endif
