/* Turns the H.248 text of a step into a message. */
#ifndef H248LAB_CONFORMANCE_SCRIPT_COMPOSE_H
#define H248LAB_CONFORMANCE_SCRIPT_COMPOSE_H

#include "conformance/script/script.h"

/* Its header and transaction IDs are still to be set. */
MegacoMessage_t *compose_message(struct arena *arena, const struct h248_vocabulary *vocabulary,
                                 const struct step *step, struct variables *variables,
                                 struct error *error);

/* Tries the text with stand-ins for its variables. Returns the message that they gave, or NULL and
 * an error with its place in the script. `doubt` is set for a name that only text can carry, since
 * the tables lack it. */
MegacoMessage_t *compose_check(struct arena *arena, const struct script_setting *setting,
                               const struct step *step, struct error *doubt, struct error *error);

#endif
