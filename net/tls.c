#include <errno.h>
#include <fcntl.h>
#include <openssl/err.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "net/tls_parts.h"
#include "util/endpoint.h"
#include "util/log.h"

enum {
    KEPT_OCTETS = 2048,
    RECORD_SIZE = 16384
};

struct tls {
    SSL *ssl;
    struct arena arena;
    const struct tls_wish *wish; /* NULL for a server */
    X509 *peer;                  /* or NULL */
    int chain_result;
    const char *refusal; /* why the handshake was ended here; or NULL */
    bool has_failed;
};

const char *tls_reason(void)
{
    const unsigned long code = ERR_get_error();
    ERR_clear_error();
    if (ERR_SYSTEM_ERROR(code))
        return strerror(ERR_GET_REASON(code));
    const char *reason = ERR_reason_error_string(code);
    return reason != NULL ? reason : "no reason is known";
}

/* The peer */

bool tls_check(const struct tls *tls, const struct tls_wish *wish, struct error *error)
{
    if (wish->fingerprints.len == 0 && wish->takes_anyone)
        return true;
    if (tls->peer == NULL)
        return FAIL(error, "the peer has shown no certificate");
    if (wish->fingerprints.len > 0)
        return certificate_matches(tls->peer, wish->fingerprints) ||
               FAIL(error, "the peer's certificate does not have the fingerprint of its SDP");
    if (tls->chain_result != X509_V_OK)
        return FAIL(error, "the peer's certificate is not trusted: %s",
                    X509_verify_cert_error_string(tls->chain_result));
    return certificate_names(tls->peer, wish->host) ||
           FAIL(error, "the peer's certificate is not for %.*s", SLICE_ARG(wish->host));
}

static int on_certificate(X509_STORE_CTX *store, void *context)
{
    (void)context;
    const SSL *ssl = X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx());
    struct tls *tls = SSL_get_app_data(ssl);
    X509_free(tls->peer);
    tls->peer = X509_STORE_CTX_get0_cert(store);
    X509_up_ref(tls->peer);
    /* What a bad signature leaves in the error queue, SSL_get_error would take for a failure. */
    ERR_set_mark();
    tls->chain_result = X509_verify_cert(store) == 1 ? X509_V_OK : X509_STORE_CTX_get_error(store);
    ERR_pop_to_mark();
    struct error error;
    const bool ok = tls->wish == NULL || tls_check(tls, tls->wish, &error);
    if (!ok)
        tls->refusal = arena_copy(&tls->arena, slice_str(error.text));
    /* RFC 8122 6.2: this one becomes the alert bad_certificate. */
    X509_STORE_CTX_set_error(store, ok ? X509_V_OK : X509_V_ERR_CERT_REJECTED);
    return ok;
}

/* The key log */

static void on_secret(const SSL *ssl, const char *line)
{
    struct tls_identity *identity = SSL_CTX_get_app_data(SSL_get_SSL_CTX(ssl));
    if (identity->keylog == NULL ||
        (fprintf(identity->keylog, "%s\n", line) > 0 && fflush(identity->keylog) == 0))
        return;
    log_error("the key log stops here: %s", strerror(errno));
    fclose(identity->keylog);
    identity->keylog = NULL;
}

/* Whoever can read it can read the traffic, so a file that is there already is made private too. */
static bool open_keylog(struct tls_identity *identity, const char *path, struct error *error)
{
    const mode_t private = S_IRUSR | S_IWUSR;
    const int fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, private);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0 ||
        (S_ISREG(status.st_mode) && fchmod(fd, private) != 0)) {
        error_set(error, "%s: %s", path, strerror(errno));
        if (fd >= 0)
            close(fd);
        return false;
    }
    identity->keylog = memory_check(fdopen(fd, "a"));
    SSL_CTX_set_app_data(identity->context, identity);
    SSL_CTX_set_keylog_callback(identity->context, on_secret);
    return true;
}

/* The identity */

struct tls_identity *tls_identity_new(const struct tls_files *files, const char *host,
                                      struct error *error)
{
    struct tls_identity *identity = memory_new(sizeof *identity);
    SSL_CTX *context = identity->context = memory_check(SSL_CTX_new(TLS_method()));
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    /* A resumed session shows no certificate, and each connection is checked against its own SDP.
     */
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    SSL_CTX_set_cert_verify_callback(context, on_certificate, NULL);
    identity->has_authorities = files->authorities != NULL;
    if (certificate_install(identity, files, host, error) &&
        (files->authorities == NULL || SSL_CTX_load_verify_file(context, files->authorities) == 1 ||
         FAIL(error, "%s: no authority can be read from it: %s", files->authorities,
              tls_reason())) &&
        (files->keylog == NULL || open_keylog(identity, files->keylog, error)))
        return identity;
    tls_identity_free(identity);
    return NULL;
}

void tls_identity_free(struct tls_identity *identity)
{
    if (identity == NULL)
        return;
    SSL_CTX_free(identity->context);
    if (identity->keylog != NULL)
        fclose(identity->keylog);
    buffer_free(&identity->fingerprints);
    free(identity);
}

struct slice tls_identity_fingerprints(const struct tls_identity *identity)
{
    return buffer_slice(&identity->fingerprints);
}

bool tls_identity_has_authorities(const struct tls_identity *identity)
{
    return identity->has_authorities;
}

/* Connections */

struct tls *tls_new(const struct tls_identity *identity, const struct tls_wish *wish)
{
    struct tls *tls = memory_new(sizeof *tls);
    tls->ssl = memory_check(SSL_new(identity->context));
    SSL_set_app_data(tls->ssl, tls);
    SSL_set_bio(tls->ssl, memory_check(BIO_new(BIO_s_mem())), memory_check(BIO_new(BIO_s_mem())));
    if (wish == NULL) {
        SSL_set_accept_state(tls->ssl);
        return tls;
    }
    struct tls_wish *copy = arena_new(&tls->arena, sizeof *copy);
    *copy = (struct tls_wish){arena_slice(&tls->arena, wish->fingerprints),
                              arena_slice(&tls->arena, wish->host), wish->takes_anyone};
    tls->wish = copy;
    SSL_set_connect_state(tls->ssl);
    /* RFC 4975 14.2 demands the server name indication, which is for names only. */
    struct endpoint address;
    if (wish->host.len > 0 && !endpoint_from_host(wish->host, 0, &address))
        SSL_set_tlsext_host_name(tls->ssl, arena_copy(&tls->arena, wish->host));
    return tls;
}

void tls_free(struct tls *tls)
{
    if (tls == NULL)
        return;
    SSL_free(tls->ssl);
    X509_free(tls->peer);
    arena_free(&tls->arena);
    free(tls);
}

/* A memory BIO never shrinks, so one that has held `octets` and is empty again is replaced. */
static bool is_bloated(const struct tls *tls, BIO *bio, size_t octets)
{
    return octets > KEPT_OCTETS && BIO_ctrl_pending(bio) == 0 && tls_is_established(tls);
}

bool tls_receive(struct tls *tls, struct slice wire, struct buffer *plain, struct error *error)
{
    size_t count = 0;
    if (wire.len > 0)
        BIO_write_ex(SSL_get_rbio(tls->ssl), wire.ptr, wire.len, &count);
    ERR_clear_error();
    for (bool more = true; more;) {
        more = SSL_read_ex(tls->ssl, buffer_extend(plain, RECORD_SIZE), RECORD_SIZE, &count) == 1;
        plain->len -= RECORD_SIZE - (more ? count : 0);
    }
    const int state = SSL_get_error(tls->ssl, 0);
    if (is_bloated(tls, SSL_get_rbio(tls->ssl), wire.len))
        SSL_set0_rbio(tls->ssl, memory_check(BIO_new(BIO_s_mem())));
    if (state == SSL_ERROR_WANT_READ || state == SSL_ERROR_ZERO_RETURN)
        return true;
    tls->has_failed = true;
    const char *reason = tls_reason();
    return FAIL(error, "TLS: %s", tls->refusal != NULL ? tls->refusal : reason);
}

bool tls_is_established(const struct tls *tls)
{
    return !tls->has_failed && SSL_is_init_finished(tls->ssl) == 1;
}

bool tls_has_ended(const struct tls *tls)
{
    return (SSL_get_shutdown(tls->ssl) & SSL_RECEIVED_SHUTDOWN) != 0;
}

void tls_send(struct tls *tls, struct slice plain)
{
    size_t count = 0;
    if (plain.len > 0)
        SSL_write_ex(tls->ssl, plain.ptr, plain.len, &count);
}

void tls_close(struct tls *tls)
{
    SSL_shutdown(tls->ssl);
}

void tls_collect(struct tls *tls, struct buffer *wire)
{
    BIO *out = SSL_get_wbio(tls->ssl);
    size_t count = BIO_ctrl_pending(out);
    if (count > 0)
        BIO_read_ex(out, buffer_extend(wire, count), count, &count);
    if (is_bloated(tls, out, count))
        SSL_set0_wbio(tls->ssl, memory_check(BIO_new(BIO_s_mem())));
}
