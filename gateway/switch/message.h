/* A message from a peer, as message.c, fate.c and holding.c share it. */
#ifndef GATEWAY_SWITCH_MESSAGE_H
#define GATEWAY_SWITCH_MESSAGE_H

#include "gateway/switch/state.h"

enum {
    MESSAGE_SPACE = 128 /* enough for a usual Message-ID and path */
};

struct message {
    TAILQ_ENTRY(message) entry;
    struct session *sender; /* NULL once that has ended */
    struct arena arena;
    struct relay relay;
    uint64_t peer_number; /* of the sender, at the time */
    struct slice reply_path;
    bool wants_success; /* these two hold for its duplicates too */
    bool wants_failure;

    struct arena content_arena; /* the relay's types and headers, until it has been written */

    /* These go once it has been passed on. */
    struct arena headers_arena;
    struct passage passage;

    struct msrp_assembly assembly;
    uint64_t lowest; /* the offsets between which octets have come */
    uint64_t highest;
    uint64_t id_hash;
    uint64_t digest;
    uint64_t last_heard;
    struct timer timer;

    bool is_open;
    bool is_arriving; /* a chunk is, and its response comes before any REPORT */
    bool is_started;  /* its headers have been judged */
    bool is_held;     /* it is whole, and its disposal is not settled */
    bool is_repeat;   /* its Message-ID is that of a recent one */
    bool is_duplicate;
    uint16_t refusal; /* what its remaining chunks get, or 0 */
    bool has_failed;  /* the sender knows, or needs no telling */
    bool is_concluded;

    _Alignas(ARENA_ALIGNMENT) uint8_t space[MESSAGE_SPACE]; /* where its arena starts */
};

/* fate.c */

/* RFC 4975 5.4. The recipients get our own Message-IDs, and so cannot tell a repetition. */
bool fate_knows_id(const struct message *message);
bool fate_knows_content(const struct message *message);
void fate_remember(struct message *message);
void fate_forget(const struct message *message);

/* If its original is still under way, leaves the REPORT of a duplicate to that. */
void fate_join(struct message *duplicate);

/* `owner` is a message. Sends the REPORT that is due, if any, and frees it if nothing is left to
 * do. */
void fate_review(void *owner);

/* holding.c */

/* Takes a whole message that is in its spool, and answers the chunk that has completed it. */
void holding_begin(struct message *message, const struct msrp_head *chunk);

#endif
