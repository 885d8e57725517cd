/* Stored messages in a replay. A captured location is a URI, and so may hold an address and name
 * somebody's messages on the live gateway; it is replaced by a new one. */
#ifndef CONFORMANCE_REPLAY_LOCATIONS_H
#define CONFORMANCE_REPLAY_LOCATIONS_H

#include "codec/h248/names.h"
#include "conformance/replay/rewrite.h"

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

/* What is known of a captured location or identity. */
struct stand_in {
    struct slice live;
    bool is_known; /* all that the location holds was put there in the capture */
};

/* Whether `definition` is part of that package. */
bool locations_is_of(const struct entry *definition, const char *package);

/* The stand-ins for such values, by their captured text; NULL unless they are locations or
 * identities. */
struct map *locations_map(struct stand_ins *stand_ins, const struct entry *definition);

/* For one that the gateway has chosen. */
void locations_learn(struct stand_ins *stand_ins, const struct entry *definition,
                     struct slice captured, struct slice live);

/* Puts ours into one value of a request that is any of the stored parts. */
void locations_rewrite(const struct rewriter *rewriter, const struct ber_node *value);

#endif
