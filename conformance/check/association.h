/* Two H.248 parties that talk to each other, and which of them is the gateway. */
#ifndef H248LAB_CONFORMANCE_CHECK_ASSOCIATION_H
#define H248LAB_CONFORMANCE_CHECK_ASSOCIATION_H

#include "conformance/check/model.h"

/* An address, or in M3UA a point code. It has no padding. */
struct party {
    struct endpoint endpoint;
    uint32_t point_code;
};

struct association {
    struct side {
        struct party party;
        char name[sizeof "controller " + ENDPOINT_TEXT_SIZE];
        /* Of the requests that this side sends */
        uint64_t latest_answered; /* the frame of one */
        uint64_t latest_ack;      /* the frame of an acknowledgement */
        uint32_t latest_id;
        size_t run; /* how many IDs in a row have counted up by one */
    } sides[2];
    int gateway_side;        /* -1 until a command has shown it */
    struct gateway *gateway; /* NULL until that has spoken */
    uint64_t mid;
    uint64_t restart_frame; /* of the latest ServiceChange on ROOT */
    bool is_reliable;       /* a message that the capture lacks shows as a gap */
    bool is_udp;
};

/* That of the item. `sender` is the index of its source. */
struct association *association_of(struct checker *checker, const struct capture_place *place,
                                   int *sender);

/* Learns the roles, the gateway and restarts from a message. */
void association_learn(struct checker *checker, struct association *association, int sender,
                       const MegacoMessage_t *message);
bool party_same_host(const struct party *a, const struct party *b);

#endif
