/* What the controller is told by its flags and its configuration file (h248-controller.conf). */
#ifndef CONTROLLER_CONFIG_H
#define CONTROLLER_CONFIG_H

#include "codec/h248/value.h"
#include "controller/directory.h"
#include "controller/sip/sip.h"
#include "net/config_keys.h"

/* [registrar] and [waiting] */
struct expiry_settings {
    uint64_t shortest;
    uint64_t longest;
};

/* [message] */
struct pager_settings {
    const char *types; /* as accept-types has them */
    size_t size;       /* of a body */
    size_t held;       /* for one subscriber */
};

/* [chat] */
struct chat_settings {
    const char *types;       /* as accept-types has them */
    size_t size;             /* 0 for no limit */
    size_t parties;          /* in all */
    const char *mailbox;     /* the user part of its URI */
    const char *room_prefix; /* with which that of a room starts */
    uint64_t ring_time;
    uint64_t mend_time;
    uint64_t probe_time; /* 0 for never */
};

/* [gateway] */
struct mg_settings {
    uint64_t timeout;
    uint64_t heartbeat;        /* 0 for none */
    long version;              /* the highest */
    struct text_list profiles; /* that it supports; none for any */
};

/* [own-gateway] */
struct companion_settings {
    bool is_wanted;
    const char *config;
    struct endpoint msrp;
};

/* Times are in milliseconds. What is NULL was not given. */
struct controller_config {
    struct arena arena;
    struct registry *registry;
    enum h248_dialect dialect;
    struct allow_list allow;
    struct text_list allow_texts; /* as they were given */
    const char *database;
    const char *realm;
    struct address_list sip_addresses;
    struct address_list h248_addresses;
    const char *control;
    const char *capture;
    unsigned log_level;
    size_t log_rate;

    struct directory directory;
    struct sip_settings sip;
    struct expiry_settings registrations;
    struct expiry_settings subscriptions;
    struct text_list summary_headers; /* of TS 24.606 table 2 */
    uint64_t notify_gap;              /* between two NOTIFYs of changes */
    struct pager_settings pager;
    struct chat_settings chat;
    struct mg_settings mg;
    struct companion_settings companion;
};

/* Fills in `config`, which has its registry and dialect and is otherwise zeroed. */
bool controller_config_load(struct controller_config *config, const struct config_flags *flags,
                            struct error *error);
void controller_config_free(struct controller_config *config);

#endif
