/* Rewrites the values in a part of a message from one dialect to the other, in place. */
#ifndef CODEC_H248_DIALECT_H
#define CODEC_H248_DIALECT_H

#include "codec/ber/schema.h"
#include "codec/h248/value.h"

/* A value that is not of its type becomes a verbatim string. */
void h248_wrap_values(struct arena *arena, const struct registry *registry,
                      const struct ber_type *type, void *part);
void h248_bare_values(struct arena *arena, const struct registry *registry,
                      const struct ber_type *type, void *part);

#endif
