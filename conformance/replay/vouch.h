/* Replay passes no captured address to a gateway. It rewrites those in SDP; a request that could
 * hold one anywhere else is not sent at all. */
#ifndef H248LAB_CONFORMANCE_REPLAY_VOUCH_H
#define H248LAB_CONFORMANCE_REPLAY_VOUCH_H

#include "codec/h248/value.h"

/* NULL if the request is safe once its SDP is rewritten. Else names the doubtful part. */
const char *vouch_for_request(struct arena *arena, const struct h248_vocabulary *vocabulary,
                              const TransactionRequest_t *request);

/* Whether text could be, or could hold, an IP address or a host name. */
bool vouch_text_is_doubtful(struct slice text);

#endif
