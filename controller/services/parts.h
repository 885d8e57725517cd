/* What the files of this folder share. */
#ifndef CONTROLLER_SERVICES_PARTS_H
#define CONTROLLER_SERVICES_PARTS_H

#include "controller/accounts/accounts.h"
#include "controller/services/services.h"

enum {
    SECOND = 1000,       /* in milliseconds */
    USUAL_EXPIRY = 3600, /* seconds: RFC 3261 10.2.1.1, RFC 3842 3.4 */
};

/* times.c */

/* delta-seconds. One of more than 2^32 - 1 is taken as that. */
bool times_read_seconds(struct slice text, uint64_t *seconds);

/* Shortens `*seconds` to what `settings` allow. False if it is too brief, and has been given 423.
 */
bool times_grant(struct sip_server *server, const struct expiry_settings *settings,
                 uint64_t *seconds);

/* The SIP-date of RFC 3261 25.1, to and from the time of accounts_now. */
bool times_read_date(struct slice text, int64_t *time);
void times_add_date(struct buffer *headers, int64_t time);

/* letter.c: a MESSAGE as it is passed on */

/* The header by which the controller knows a MESSAGE that has passed it before. */
#define RELAY_HEADER "Relayed-By"

struct letter {
    struct held held;
    struct deposit deposit;
};

/* It points into `arena` and the request. False if the request has been refused. */
bool letter_read(struct letter *letter, struct arena *arena, struct sip_server *server,
                 const struct controller_config *config, const char *relay_name);

/* A short text that each repeat of the request has, and no other. */
struct slice letter_receipt(struct arena *arena, const struct sip_message *request);

/* Adds a Date, if the sender gave none, so that Expires keeps its meaning (RFC 3428 7). */
void letter_date(struct letter *letter, struct arena *arena, const struct sip_message *request,
                 int64_t arrival);

/* fork.c: one MESSAGE to several contacts */

struct outcome {
    uint16_t status;      /* 0 if no contact has been reached */
    struct slice headers; /* those of the answer that are for the sender */
};

/* It copies `order`. `done` is called at the first 2xx, or else when every contact has answered or
 * failed, and must free it. */
struct fork *fork_new(struct sip *sip, const struct sip_order *order, void (*done)(void *context),
                      void *context);

/* Sends to each target, except those that have answered or still may. */
void fork_reach(struct fork *fork, const struct sip_target *targets, size_t count);

/* The best so far. It lasts as long as the fork. */
struct outcome fork_outcome(const struct fork *fork);

/* Takes NULL too. */
void fork_free(struct fork *fork);

/* summary.c: application/simple-message-summary */

/* What one subscription has been told. */
struct told {
    bool has_begun;
    bool classes[CLASS_COUNT];
    int64_t latest;
};

/* Brings `told` up to date. False, with nothing written, if the account cannot be read. */
bool summary_write(const struct controller *controller, const char *name, struct slice account_uri,
                   struct told *told, struct buffer *out);

#endif
