/* What the model allows and demands of a message that has come in, before any of it goes out. */
#ifndef H248LAB_CONFORMANCE_CHECK_FATE_H
#define H248LAB_CONFORMANCE_CHECK_FATE_H

#include "conformance/check/relay.h"

/* What may or must become of a message at one other stream. */
struct fate {
    uint64_t stream; /* its serial */
    enum {
        FORBIDDEN,
        POSSIBLE,
        OWED,
        EXCUSED, /* it was owed, until something happened */
        OVERDUE,
        DELIVERED,
    } state;
    enum check_rule_name rule; /* that forbids it */
    const char *reason;
    bool is_overtaken;
};

/* It is FORBIDDEN, POSSIBLE or OWED, and has no stream yet. */
struct fate fate_foresee(const struct checker *checker, const struct stream *from,
                         const struct stream *to, const struct crossing *crossing);

/* Whether a message that has come in is one that the gateway has no reason to discard. */
bool fate_is_to_be_taken(const struct checker *checker, const struct stream *stream,
                         const struct digest *digest);

#endif
