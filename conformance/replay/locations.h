/* Stored messages in a replay. A captured location is a URI, and so may hold an address and name
 * somebody's messages on the live gateway; it is replaced by a new one. */
#ifndef CONFORMANCE_REPLAY_LOCATIONS_H
#define CONFORMANCE_REPLAY_LOCATIONS_H

#include "codec/h248/names.h"
#include "codec/h248/value.h"

enum stored_part {
    STORED_NOTHING,
    STORED_LOCATION,
    STORED_IDENTITY,
    STORED_SCRIPT, /* whose fileinto names locations */
};

/* What the values of a property or parameter are. Takes NULL. */
enum stored_part locations_part(const struct entry *definition);

/* Whether a Sieve script may name an address in some other way than a plain fileinto. */
bool locations_script_is_doubtful(struct slice script);

struct player;
struct exchange;
struct comparison;

/* Puts the live location or identity into one value of a request. */
void locations_rewrite(struct player *player, struct exchange *exchange,
                       const struct h248_vocabulary *vocabulary, const struct ber_node *value);

/* Compares the signals that a reply returns, and learns what the live gateway has chosen in them.
 */
void locations_compare(const struct comparison *comparison);

#endif
