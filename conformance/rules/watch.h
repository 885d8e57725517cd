/* Follows the MSRP traffic and the SDP of a test, and tells of each wire rule that the side under
 * test breaks. It says nothing that it cannot prove: frames may cross on the wire, and a gateway is
 * not blamed for what it was given to pass on. It has no sockets and no clock. */
#ifndef CONFORMANCE_RULES_WATCH_H
#define CONFORMANCE_RULES_WATCH_H

#include "codec/msrp/frame.h"
#include "codec/sdp/sdp.h"
#include "conformance/rules/rules.h"

enum wire_side {
    SIDE_TRUSTED, /* the tester's own, which may break rules on purpose */
    SIDE_JUDGED,
};

typedef void watch_callback(void *context, const struct rule *rule, const char *detail);

struct wire_watch *watch_new(watch_callback *broken, void *context);

/* What a watch has not been shown, when it follows one connection of a capture. */
struct watch_view {
    unsigned lacks;   /* NEEDS_HISTORY and NEEDS_SDP; those rules rest */
    bool may_pass_on; /* the judged side may have been given any header or body */
};

void watch_set_view(struct wire_watch *watch, struct watch_view view);

/* Frees its links too. Takes NULL. */
void watch_free(struct wire_watch *watch);

/* Times are in milliseconds. */
struct watched_link *watch_open(struct wire_watch *watch, enum wire_side opener, bool is_secure,
                                uint64_t now);
void watch_close(struct watched_link *link);

/* A whole frame of the judged side's; and what it has sent that is none. */
void watch_frame(struct watched_link *link, const struct msrp_frame *frame, uint64_t now);
void watch_garbage(struct watched_link *link, const char *problem);

/* What the trusted side sends, in any pieces. */
void watch_own_octets(struct watched_link *link, struct slice octets, uint64_t now);

/* Instead of that, a whole frame. */
void watch_own_frame(struct watched_link *link, const struct msrp_frame *frame, uint64_t now);

/* A description, from a Local or else a Remote. Only the judged side's Local is judged. */
void watch_sdp(struct wire_watch *watch, enum wire_side from, bool is_local, const struct sdp *sdp);

/* After watch_sdp, for a Local in the judged side's reply to an Add. */
void watch_addition(struct wire_watch *watch, struct slice termination, const struct sdp *sdp);

/* A command has been sent, by either side, that may end a session. */
void watch_upheaval(struct wire_watch *watch);

/* Tells of what has become overdue. Call it at least once a second: a longer gap is taken for a
 * stall of the caller's, in which an answer may lie unread, and does not count. */
void watch_time(struct wire_watch *watch, uint64_t now);

/* Instead of watch_time, while the trusted side does not read or has octets left to send. That time
 * counts on no link, since a switch may wait for one peer before it reads from another. */
void watch_hold_up(struct wire_watch *watch, uint64_t now);

#endif
