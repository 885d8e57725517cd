/* The replies of version 3 that come in several messages. */
#ifndef NET_SEGMENTS_H
#define NET_SEGMENTS_H

#include "codec/h248/message.h"

enum {
    SEGMENTS_MOST = 1024 /* of one reply */
};

/* Halves a reply between its actions or commands; the halves share their parts with it. False if it
 * is one command. */
bool segments_halve(struct arena *arena, const TransactionReply_t *reply,
                    TransactionReply_t halves[2]);

/* Zeroed, it has none. */
struct segments {
    TransactionReply_t **parts; /* by number, from 1 */
    size_t count;
    size_t last; /* 0 until it is known */
};

/* Copies a segment into `arena`. Returns the whole reply once it has all of them, and else NULL. */
TransactionReply_t *segments_add(struct arena *arena, struct segments *segments,
                                 const TransactionReply_t *segment);

/* Appends what the receiver of `reply` owes its sender at once: a SegmentReply for a segment, and
 * an acknowledgement if it `is_whole` now and asks for one. */
void segments_add_receipts(struct arena *arena, MegacoMessage_t *message,
                           const TransactionReply_t *reply, bool is_whole);

#endif
