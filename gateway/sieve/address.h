/* Addresses as Sieve sees them (RFC 5228 2.7.4): those of mail, and the URIs that MSRP and CPIM
 * have in their place. The slices point into the text or into the arena. Reading is linear. */
#ifndef H248LAB_GATEWAY_SIEVE_ADDRESS_H
#define H248LAB_GATEWAY_SIEVE_ADDRESS_H

#include "util/arena.h"

struct sieve_address {
    bool is_valid;
    bool has_parts;
    struct slice written; /* without a display name and angle brackets */
    struct slice all;     /* local@domain if it has parts */
    struct slice local;   /* without quotes and escapes */
    struct slice domain;
    struct slice uri; /* without parameters; SLICE_NONE for a mail address */
};

struct sieve_addresses {
    struct sieve_address *items;
    size_t count;
};

/* Whether the address test may look at a header of this name (RFC 5228 5.1). */
bool sieve_header_has_addresses(struct slice name);

/* The addresses in a header, with those in its groups and those that are invalid. */
struct sieve_addresses sieve_header_addresses(struct arena *arena, struct slice name,
                                              struct slice value);

/* One address, alone or after a display name. A source route is dropped. */
struct sieve_address sieve_address_read(struct arena *arena, struct slice text);

/* The same for redirect, which allows no route (RFC 5228 2.4.2.3). False if it is invalid. */
bool sieve_address_read_outbound(struct arena *arena, struct slice text,
                                 struct sieve_address *address);

/* A string that two valid addresses share exactly if they name one recipient. */
struct slice sieve_address_key(struct arena *arena, const struct sieve_address *address);

/* uri.c */

/* Whether it starts with a scheme and a colon. */
bool sieve_has_scheme(struct slice text);

/* Whether that scheme is one of messaging, and so not the name of a group of mail addresses. */
bool sieve_has_known_scheme(struct slice text);

/* Fills in all but `all` of an address that has parts. */
struct sieve_address sieve_uri_read(struct arena *arena, struct slice text);

/* sieve_address_key for a URI that has no parts. */
struct slice sieve_uri_key(struct arena *arena, const struct sieve_address *address);

#endif
