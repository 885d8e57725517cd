/* Reads both directions of a captured TLS 1.2 or 1.3 connection, with the secrets of a key log.
 * A side is 0 or 1; the hello shows which is the client. */
#ifndef H248LAB_CODEC_CAPTURE_TLS_H
#define H248LAB_CODEC_CAPTURE_TLS_H

#include "codec/capture/capture.h"
#include "codec/capture/keylog.h"

enum {
    TLS_RECORD_HEADER = 5,
    TLS_MAJOR = 3,

    TLS_CHANGE_CIPHER = 20,
    TLS_ALERT = 21,
    TLS_HANDSHAKE = 22,
    TLS_APPLICATION_DATA = 23,
    TLS_HEARTBEAT = 24,
};

enum tls_event {
    TLS_NEED_MORE,
    TLS_GOT_DATA,
    TLS_UNREADABLE,
};

/* Good until the next call. */
struct tls_output {
    struct capture_place place;
    struct slice data;
    const char *problem;
};

/* With its header, of which `octets` must have all; 0 if that is not a record's. */
size_t tls_record_length(struct slice octets);

/* `keylog` must outlive it. */
struct tls_session *tls_session_new(const struct keylog *keylog);

/* Takes NULL too. */
void tls_session_free(struct tls_session *session);

void tls_push(struct tls_session *session, size_t side, const struct capture_place *place,
              struct slice octets);
enum tls_event tls_next(struct tls_session *session, size_t side, struct tls_output *output);

/* Octets are missing here. False if there is no hope of reading on. */
bool tls_gap(struct tls_session *session, size_t side);

/* Whether part of a record has been pushed. */
bool tls_is_inside(const struct tls_session *session, size_t side);

/* The client's side, or `otherwise` if no hello has shown it. */
size_t tls_client(const struct tls_session *session, size_t otherwise);

#endif
