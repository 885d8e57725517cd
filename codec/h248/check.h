/* The rules that the module's types do not hold: what each version has, the types of values, and
 * the restrictions in the comments of Annex A. A message that breaks them is still readable. */
#ifndef H248LAB_CODEC_H248_CHECK_H
#define H248LAB_CODEC_H248_CHECK_H

#include "codec/ber/walk.h"
#include "codec/h248/value.h"

/* Where in the text a part came from. */
typedef struct h248_position h248_locator(const void *context, const struct ber_node *node);

/* Adds to `findings`. `locate` is NULL for a binary message. */
void h248_check(const struct h248_vocabulary *vocabulary, const MegacoMessage_t *message,
                struct h248_findings *findings, h248_locator *locate, const void *context);

/* The version that brought in the member which `node` is. */
long h248_member_version(const struct ber_node *node);

/* h248_decode, h248_dialect_of and both checks, in less time. H248_AUTO in `vocabulary` is
 * replaced. */
MegacoMessage_t *h248_decode_checked(struct arena *arena, struct h248_vocabulary *vocabulary,
                                     struct slice octets, struct h248_findings *findings,
                                     struct h248_fault *fault);

/* Adds what h248_decode lets pass in `octets` although BER forbids it. */
void h248_check_octets(struct slice octets, struct h248_findings *findings);

#endif
