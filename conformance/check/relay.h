/* Follows each message from the stream at which it came in to those at which it went out. */
#ifndef H248LAB_CONFORMANCE_CHECK_RELAY_H
#define H248LAB_CONFORMANCE_CHECK_RELAY_H

#include "conformance/check/digest.h"
#include "conformance/check/model.h"

/* A whole message at one stream. */
struct crossing {
    const struct digest *digest;
    uint64_t id; /* a hash of its Message-ID */
    uint64_t first_frame;
    bool is_repeat; /* the Message-ID has come before */
};

enum ending {
    ENDED_BY_COMMAND,
    ENDED_WITH_CAPTURE,
    ENDED_IN_DOUBT,
};

void relay_arrive(struct checker *checker, struct stream *stream, const struct crossing *crossing);
void relay_depart(struct checker *checker, struct stream *stream, const struct crossing *crossing);

/* The gateway has accepted the message of that ID; or has refused it, or reported its failure. */
void relay_acknowledge(struct stream *stream, uint64_t id);
void relay_refuse(struct stream *stream, uint64_t id);

/* Something has happened for which messages to that stream may fail. */
void relay_excuse(struct checker *checker, const struct stream *stream);

/* A command is about to change the context. */
void relay_disturb(struct checker *checker, struct context *context);
void relay_end(struct checker *checker, struct context *context, enum ending ending);

/* Whether the gateway may have a message for the context that the wire has not shown yet. */
bool relay_may_be_under_way(const struct context *context);

#endif
