/* A message as the owner of a session sees it, on its way in or out. */
#ifndef GATEWAY_SWITCH_PASSAGE_H
#define GATEWAY_SWITCH_PASSAGE_H

#include "codec/msrp/cpim.h"

enum way {
    FROM_PEER,
    TO_PEER,
};

struct passage {
    struct slice id; /* the sender's Message-ID */
    uint64_t size;   /* or MSRP_UNKNOWN */
    /* Those of its first chunk, and then those of `cpim`. */
    const struct msrp_header *headers;
    size_t header_count;
    struct cpim cpim;
};

/* What is to become of a whole message at one session. It is passed on unless that is cancelled. */
struct disposal;

const struct passage *disposal_passage(const struct disposal *disposal);

/* The addresses of the sender and, on the way to a peer, of that; each is the u= of its Remote, or
 * else the CPIM From or To, or else its path. */
struct slice disposal_from(const struct disposal *disposal);
struct slice disposal_to(const struct disposal *disposal);

/* If that fails, the message is refused. */
void disposal_record(struct disposal *disposal, struct slice location);

/* If that fails, the message is passed on even so. Either way the handler hears of it. */
void disposal_file(struct disposal *disposal, struct slice location);

enum redirection {
    REDIRECTED,
    REDIRECTED_NOWHERE,
    REDIRECTED_IN_A_LOOP,
};

/* Sends it to the session whose peer has that address, by `same`. */
enum redirection disposal_redirect(struct disposal *disposal, struct slice address,
                                   bool (*same)(struct slice a, struct slice b));
void disposal_cancel(struct disposal *disposal);

#endif
