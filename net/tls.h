/* TLS 1.2 and later for MSRP, as a filter between octets: it has no sockets. A peer is known by a
 * fingerprint from SDP (RFC 8122) or by an authority and its name (RFC 4975 5.4). */
#ifndef NET_TLS_H
#define NET_TLS_H

#include "util/buffer.h"
#include "util/error.h"

/* Paths, of PEM files but for the last; each may be NULL. Without a certificate, one is made. */
struct tls_files {
    const char *certificate; /* with its chain, and with its key unless that is given apart */
    const char *key;
    const char *authorities;
    const char *keylog; /* the secrets of each connection are added to it, for reading captures */
};

/* Who the peer must be. */
struct tls_wish {
    struct slice fingerprints; /* values of a=fingerprint, one to a line; they decide if given */
    struct slice host;         /* else its certificate needs an authority, and this name */
    bool takes_anyone;         /* unless there are fingerprints */
};

/* A program's certificate and authorities. `host` goes into a certificate that it makes. */
struct tls_identity *tls_identity_new(const struct tls_files *files, const char *host,
                                      struct error *error);

/* Takes NULL too. */
void tls_identity_free(struct tls_identity *identity);

/* The values for a=fingerprint, one to a line. */
struct slice tls_identity_fingerprints(const struct tls_identity *identity);

/* Whether a value of a=fingerprint is that of this certificate. */
bool tls_identity_has_fingerprint(const struct tls_identity *identity, struct slice fingerprint);
bool tls_identity_has_authorities(const struct tls_identity *identity);

/* Whether one of them has the form of RFC 8122 5, and a hash function that may be used. */
bool tls_fingerprints_are_usable(struct slice fingerprints);

/* One end of a connection. With `wish`, which is copied, it is the client and ends the handshake on
 * any other peer. A server takes anyone, for tls_check to judge once it is known who was meant. */
struct tls *tls_new(const struct tls_identity *identity, const struct tls_wish *wish);

/* Takes NULL too. */
void tls_free(struct tls *tls);

/* Takes octets from the wire, which may be none to start the handshake, and appends what they held
 * to `plain`. False once the connection has failed. */
bool tls_receive(struct tls *tls, struct slice wire, struct buffer *plain, struct error *error);
bool tls_is_established(const struct tls *tls);

/* Once it is established. */
void tls_send(struct tls *tls, struct slice plain);
void tls_close(struct tls *tls);

/* Appends what is to go on the wire after any of those. */
void tls_collect(struct tls *tls, struct buffer *wire);

/* Whether the peer has said that it is done. */
bool tls_has_ended(const struct tls *tls);
bool tls_check(const struct tls *tls, const struct tls_wish *wish, struct error *error);

#endif
