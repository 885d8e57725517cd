/* Context IDs, termination IDs and mIds: their reserved values, wildcards and text forms. */
#ifndef H248LAB_CODEC_H248_IDS_H
#define H248LAB_CODEC_H248_IDS_H

#include "codec/h248/message.h"
#include "codec/packages/registry.h"
#include "util/endpoint.h"

#define H248_CONTEXT_NULL UINT32_C(0)
#define H248_CONTEXT_CHOOSE UINT32_C(0xfffffffe)
#define H248_CONTEXT_ALL UINT32_C(0xffffffff)
#define H248_REQUEST_ALL UINT32_C(0xffffffff)

enum {
    H248_MAX_TERMINATION_ID = 8
};

enum h248_termination_kind {
    H248_TERMINATION_NAMED,
    H248_TERMINATION_ROOT,
    H248_TERMINATION_CHOOSE, /* it has a CHOOSE wildcard, and perhaps ALL as well */
    H248_TERMINATION_ALL,
};

/* Whether the ID stands for one existing context. */
bool h248_context_is_specific(ContextID_t id);

/* A number, "-", "$" or "*". */
const char *h248_context_text(struct arena *arena, ContextID_t id);

enum h248_termination_kind h248_termination_kind(const TerminationID_t *id);

/* Whatever their wildcards. Names that have no binary form are the same in any letter case. */
bool h248_termination_is_same(const TerminationID_t *a, const TerminationID_t *b);

/* The ID's octets as a big-endian number. It means nothing for a name that the layout lacks, which
 * is a verbatim string. */
uint64_t h248_termination_number(const TerminationID_t *id);

/* The bits of that number which the wildcards leave open. A level is taken to be an octet. */
uint64_t h248_termination_open_bits(const TerminationID_t *id);

/* Makes `id` the low `length` octets of `number`, without wildcards. */
void h248_termination_set(struct arena *arena, TerminationID_t *id, uint64_t number, size_t length);
void h248_termination_add_wildcard(struct arena *arena, TerminationID_t *id, uint8_t wildcard);

/* "ROOT", the name in the registry's layout, or else "x" and the octets in hex. Each wildcard octet
 * then adds a slash, "$" or "*", and its own two digits. */
const char *h248_termination_text(struct arena *arena, const struct registry *registry,
                                  const TerminationID_t *id);

/* Reads those forms. Any other name is stored verbatim, and the result is false. */
bool h248_termination_parse(struct arena *arena, const struct registry *registry, struct slice text,
                            TerminationID_t *id);

/* Whether `name` is a pathNAME (H.248.1 A.3). */
bool h248_is_path_name(struct slice name);

void h248_mid_set(struct arena *arena, MId_t *mid, const struct endpoint *endpoint);
const char *h248_mid_text(struct arena *arena, const MId_t *mid);
/* Stands for the mId in comparisons, and ignores letter case. Never 0. */
uint64_t h248_mid_digest(const MId_t *mid);
const char *h248_address_text(struct arena *arena, const ServiceChangeAddress_t *address);

#endif
