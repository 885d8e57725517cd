/* A message as JSON: the module's own structure and field names, with names, termination IDs and
 * values made readable. h248-codec(1) has the rules. */
#ifndef H248LAB_CODEC_H248_JSON_H
#define H248LAB_CODEC_H248_JSON_H

#include <jansson.h>

#include "codec/h248/value.h"

/* The caller owns the reference. */
json_t *h248_json(const struct h248_vocabulary *vocabulary, const MegacoMessage_t *message);

/* A string if `octets` are UTF-8, and {"hex": "..."} if not. */
json_t *json_of_text(struct slice octets);
json_t *json_of_hex(struct slice octets);

#endif
