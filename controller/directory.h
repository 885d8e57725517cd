/* Who the subscribers are. With none configured, every user name is one, at any host. */
#ifndef CONTROLLER_DIRECTORY_H
#define CONTROLLER_DIRECTORY_H

#include "net/config_keys.h"
#include "util/arena.h"
#include "util/endpoint.h"
#include "util/map.h"

/* For each chat, as msrpstat/mquota has them; 0 sets none. */
struct quota {
    size_t messages_sent; /* by the subscriber */
    size_t messages_received;
    size_t octets_sent;
    size_t octets_received;
    size_t seconds;
};

/* It has no state: that is kept under its name. What is NULL was not given. */
struct subscriber {
    const char *name;
    struct text_list identities; /* URIs; there is at least one */
    const char *password;
    bool holds;   /* MESSAGEs, while it is away */
    bool records; /* chats, likewise */
    bool has_mwi;
    struct text_list blocked;
    const char *incoming_filter; /* the text of a Sieve script */
    const char *outgoing_filter;
    struct quota quota;
};

struct directory {
    struct subscriber usual; /* the services of one who is not configured */
    struct map by_name;
    struct map by_identity;
    const char *domain;
    struct map own_addresses; /* which count as the domain */
};

/* `endpoint` may be "any address". */
void directory_add_address(struct directory *directory, const struct endpoint *endpoint);
void directory_free(struct directory *directory);

/* A URI as identities are compared. */
struct identity {
    struct slice user;
    struct slice host;      /* the domain for whatever counts as that; empty for a tel URI */
    struct slice phone_key; /* the key of the tel URI that it is or stands for; or SLICE_NONE */
    struct slice key;       /* in by_identity */
};

bool directory_read_uri(const struct directory *directory, struct arena *arena, struct slice uri,
                        struct identity *identity);

/* sip:NAME@domain */
const char *directory_usual_uri(const struct directory *directory, struct arena *arena,
                                const char *name);

/* Each is NULL if there is none. What they return lasts as long as `arena` and the directory. */
const struct subscriber *directory_find(const struct directory *directory, struct arena *arena,
                                        struct slice uri);
const struct subscriber *directory_named(const struct directory *directory, struct arena *arena,
                                         const char *name);

/* Whether the block list takes in the sender with that URI, by any of its identities. */
bool directory_blocks(const struct directory *directory, const struct subscriber *subscriber,
                      struct slice uri);

#endif
