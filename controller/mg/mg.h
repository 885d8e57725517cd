/* The association with the one gateway that the controller drives (H.248.1 11), and the orders that
 * it is given. No callback runs inside a call on this interface. */
#ifndef CONTROLLER_MG_MG_H
#define CONTROLLER_MG_MG_H

#include "codec/sdp/sdp.h"
#include "controller/controller.h"

/* A reply, for as long as its callback runs. */
struct mg_result {
    long code; /* of its first error; 0 for none, and MG_NO_REPLY if it has not come */
    const char *problem;
    uint32_t context;
    const char *termination; /* of its first command; or NULL */
    struct sdp local;        /* of that; it may be empty */
    struct mg_item *signals; /* of that too */
    size_t signal_count;
};

enum {
    MG_NO_REPLY = -1
};

/* A signal in a reply, or an observed event. */
struct mg_item {
    const char *name; /* "package/item" */
    struct mg_parameter {
        const char *name;
        struct slice value; /* as text; a list has one of these for each member */
    } * parameters;
    size_t parameter_count;
};

/* SLICE_NONE after the last. */
struct slice mg_item_value(const struct mg_item *item, const char *name, size_t index);

/* The terminations that a wildcard names, for as long as its callback runs. */
struct mg_group;

bool mg_group_has(const struct mg_group *group, uint32_t context, const char *termination);

struct mg_handler {
    /* A gateway has registered, and orders may be given. */
    void (*arrived)(void *context);
    /* It has gone, and with it all contexts. Each open order has had MG_NO_REPLY. */
    void (*left)(void *context, const char *why);
    void (*observed)(void *context, const char *termination, uint32_t request_id,
                     const struct mg_item *event);
    /* The gateway has taken a termination out of service. */
    void (*failed)(void *context, const char *termination);
    void (*group_failed)(void *context, const struct mg_group *group);
    void *context;
};

struct mg *mg_new(struct controller *controller);

/* Open orders end without a callback. Takes NULL too. */
void mg_free(struct mg *mg);

/* `address` gets the real port. */
bool mg_listen(struct mg *mg, struct address *address, struct error *error);

/* Once it listens: asks the gateway of the last run, if there was one, to register again. */
void mg_start(struct mg *mg);

void mg_set_handler(struct mg *mg, struct mg_handler handler);
bool mg_is_registered(const struct mg *mg);

/* "none", or its address and version. */
const char *mg_describe(struct arena *arena, const struct mg *mg);

/* Whether an order is open. */
bool mg_is_busy(const struct mg *mg);

typedef void mg_callback(void *context, const struct mg_result *result);

/* `actions` is H.248 text, and goes out in the encoding of the association. The callback may be
 * NULL. */
void mg_order(struct mg *mg, const char *actions, mg_callback *callback, void *context);

/* Any string, as a value for that text. */
const char *mg_string(struct arena *arena, const struct mg *mg, struct slice text);

#endif
