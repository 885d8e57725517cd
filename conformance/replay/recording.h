/* A capture, read whole and decoded, for planning a replay. */
#ifndef H248LAB_CONFORMANCE_REPLAY_RECORDING_H
#define H248LAB_CONFORMANCE_REPLAY_RECORDING_H

#include "codec/capture/capture.h"
#include "codec/h248/value.h"
#include "conformance/dialects.h"

/* One end of an H.248 association, at however many addresses. */
struct party {
    struct party *next;
    const char *name; /* its point code in M3UA, and else its first address and port */
    const char *host; /* the same without "point code" or the port */
    const char *mid;  /* NULL if it sends nothing */
    bool is_gateway;  /* it gets commands that only a controller sends */
    bool is_controller;
};

struct recorded {
    enum capture_kind kind;
    struct capture_place place;
    const MegacoMessage_t *message;
    const struct msrp_frame *frame;
    const char *problem; /* why there is neither */
    bool may_be_other;   /* as capture_item has it */

    /* Of H.248, even if it is malformed */
    struct party *sender;
    struct party *receiver;

    bool used; /* by some plan */
};

/* Zeroed before recording_load; its arena holds everything. */
struct recording {
    struct arena arena;
    struct h248_vocabulary vocabulary; /* in which the values of text are stored */
    struct recorded *items;
    size_t count;
    struct party *parties; /* in order of appearance */
    struct capture_summary summary;
    struct dialects dialects;
    bool has_msrp;
};

/* `recording` has its vocabulary set. Errors do not name the path. */
bool recording_load(struct recording *recording, const struct capture_source *source,
                    struct error *error);

/* The first thing that could not be read, or NULL. */
const struct recorded *recording_first_problem(const struct recording *recording);

/* 0 if `to` is not the later one. */
uint64_t recording_milliseconds(const struct recorded *from, const struct recorded *to);

/* parties.c */

/* Fills in the parties of the recording and of its items. */
void parties_find(struct recording *recording);

/* Whether `choice` is NULL, or is the party's name, host or mId. */
bool party_is_chosen(const struct party *party, const char *choice);

/* What the user has chosen to play of a capture. Each may be NULL. */
struct party_choice {
    const char *gateway;
    const char *controller;
};

/* Fails, and lists what there is, if the recording has gateways but not those parties. */
bool parties_check_choice(const struct recording *recording, struct party_choice choice,
                          struct error *error);

#endif
