/* What tls.c and certificate.c share. */
#ifndef NET_TLS_PARTS_H
#define NET_TLS_PARTS_H

#include <openssl/ssl.h>

#include "net/tls.h"

struct tls_identity {
    SSL_CTX *context;
    struct buffer fingerprints;
    bool has_authorities;
    FILE *keylog; /* or NULL */
};

/* The first error in OpenSSL's queue, which this empties. */
const char *tls_reason(void);

/* Gives the context the certificate of `files`, or a new one, and notes its fingerprints. */
bool certificate_install(struct tls_identity *identity, const struct tls_files *files,
                         const char *host, struct error *error);

/* RFC 8122 5.1: only those with the strongest hash function count. */
bool certificate_matches(const X509 *certificate, struct slice fingerprints);
bool certificate_names(X509 *certificate, struct slice host);

#endif
