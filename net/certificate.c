/* Our own certificate, and what can be said of a peer's. */
#include <openssl/x509v3.h>

#include "net/tls_parts.h"
#include "util/endpoint.h"
#include "util/random.h"

enum {
    KEY_BITS = 2048, /* RSA, for the cipher suite that RFC 4975 14.2 demands */
    DAY = 24 * 60 * 60,
    LIFETIME = 825, /* days */
};

/* RFC 8122 5, strongest first. MD2 and MD5 must not be used. */
static const struct hash {
    const char *name;
    const EVP_MD *(*function)(void);
} hashes[] = {{"SHA-512", EVP_sha512},
              {"SHA-384", EVP_sha384},
              {"SHA-256", EVP_sha256},
              {"SHA-224", EVP_sha224},
              {"SHA-1", EVP_sha1}};

/* Fingerprints */

static void add_fingerprint(struct buffer *out, const X509 *certificate, const struct hash *hash)
{
    uint8_t digest[EVP_MAX_MD_SIZE];
    unsigned size = 0;
    X509_digest(certificate, hash->function(), digest, &size);
    for (unsigned i = 0; i < size; i++)
        buffer_printf(out, "%s%02X", i > 0 ? ":" : "", digest[i]);
}

/* The digits of `line` if it is a fingerprint by that hash function; else SLICE_NONE. */
static struct slice digits_of(struct slice line, const struct hash *hash)
{
    const bool named = slice_is_nocase(slice_next_word(&line), hash->name);
    const struct slice digits = slice_trim(line);
    bool valid = named && digits.len + 1 == 3 * (size_t)EVP_MD_get_size(hash->function());
    for (size_t i = 0; valid && i < digits.len; i++)
        valid = i % 3 == 2 ? digits.ptr[i] == ':' : char_hex_value(digits.ptr[i]) >= 0;
    return valid ? digits : SLICE_NONE;
}

static const struct hash *strongest(struct slice fingerprints)
{
    for (const struct hash *hash = hashes; hash < hashes + COUNT_OF(hashes); hash++) {
        for (struct slice rest = fingerprints; rest.len > 0;) {
            if (digits_of(slice_next_line(&rest), hash).ptr != NULL)
                return hash;
        }
    }
    return NULL;
}

bool tls_fingerprints_are_usable(struct slice fingerprints)
{
    return strongest(fingerprints) != NULL;
}

bool certificate_matches(const X509 *certificate, struct slice fingerprints)
{
    const struct hash *hash = strongest(fingerprints);
    if (hash == NULL)
        return false;
    struct buffer own = {0};
    bool found = false;
    add_fingerprint(&own, certificate, hash);
    while (!found && fingerprints.len > 0)
        found =
            slice_equal_nocase(digits_of(slice_next_line(&fingerprints), hash), buffer_slice(&own));
    buffer_free(&own);
    return found;
}

bool tls_identity_has_fingerprint(const struct tls_identity *identity, struct slice fingerprint)
{
    return certificate_matches(SSL_CTX_get0_certificate(identity->context), fingerprint);
}

bool certificate_names(X509 *certificate, struct slice host)
{
    struct endpoint address;
    if (endpoint_from_host(host, 0, &address))
        return X509_check_ip(certificate, address.address, address.length, 0) == 1;
    return host.len > 0 && X509_check_host(certificate, host.ptr, host.len,
                                           X509_CHECK_FLAG_NEVER_CHECK_SUBJECT, NULL) == 1;
}

/* Our own */

static bool fill_in(X509 *certificate, EVP_PKEY *key, const char *host)
{
    static const uint8_t common_name[] = "h248lab";
    struct endpoint address;
    struct buffer name = {0};
    buffer_printf(&name, "%s:%s", endpoint_from_host(slice_str(host), 0, &address) ? "IP" : "DNS",
                  host);
    X509_EXTENSION *other_name =
        X509V3_EXT_conf_nid(NULL, NULL, NID_subject_alt_name, buffer_str(&name));
    X509_NAME *subject = X509_get_subject_name(certificate);
    const bool ok =
        other_name != NULL && X509_set_version(certificate, X509_VERSION_3) &&
        ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate), UINT64_C(1) + random_u32()) &&
        X509_gmtime_adj(X509_getm_notBefore(certificate), -DAY) != NULL &&
        X509_time_adj_ex(X509_getm_notAfter(certificate), LIFETIME, 0, NULL) != NULL &&
        X509_NAME_add_entry_by_txt(subject, "CN", MBSTRING_ASC, common_name, -1, -1, 0) &&
        X509_set_issuer_name(certificate, subject) && X509_set_pubkey(certificate, key) &&
        X509_add_ext(certificate, other_name, -1) && X509_sign(certificate, key, EVP_sha256()) > 0;
    X509_EXTENSION_free(other_name);
    buffer_free(&name);
    return ok;
}

static bool make(SSL_CTX *context, const char *host, struct error *error)
{
    const size_t bits = KEY_BITS;
    EVP_PKEY *key = EVP_PKEY_Q_keygen(NULL, NULL, "RSA", bits);
    X509 *certificate = memory_check(X509_new());
    const bool ok = key != NULL && fill_in(certificate, key, host) &&
                    SSL_CTX_use_certificate(context, certificate) == 1 &&
                    SSL_CTX_use_PrivateKey(context, key) == 1;
    X509_free(certificate);
    EVP_PKEY_free(key);
    return ok || FAIL(error, "cannot make a certificate for %s: %s", host, tls_reason());
}

static bool load(SSL_CTX *context, const struct tls_files *files, struct error *error)
{
    const char *key = files->key != NULL ? files->key : files->certificate;
    /* With a password of its own, OpenSSL does not stop to ask the terminal for one. */
    static char no_password[] = "";
    SSL_CTX_set_default_passwd_cb_userdata(context, no_password);
    if (SSL_CTX_use_certificate_chain_file(context, files->certificate) != 1)
        return FAIL(error, "%s: no certificate can be read from it: %s", files->certificate,
                    tls_reason());
    return (SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) == 1 &&
            SSL_CTX_check_private_key(context) == 1) ||
           FAIL(error, "%s: it holds no unencrypted key for the certificate: %s", key,
                tls_reason());
}

bool certificate_install(struct tls_identity *identity, const struct tls_files *files,
                         const char *host, struct error *error)
{
    if (files->certificate == NULL && files->key != NULL)
        return FAIL(error, "%s: a key needs its certificate", files->key);
    if (!(files->certificate != NULL ? load(identity->context, files, error)
                                     : make(identity->context, host, error)))
        return false;
    /* RFC 8122 5.1: SHA-256, and the function that the certificate is signed with. */
    X509 *certificate = SSL_CTX_get0_certificate(identity->context);
    int signed_with = NID_undef;
    X509_get_signature_info(certificate, &signed_with, NULL, NULL, NULL);
    for (const struct hash *hash = hashes; hash < hashes + COUNT_OF(hashes); hash++) {
        const int type = EVP_MD_get_type(hash->function());
        if (type != NID_sha256 && type != signed_with)
            continue;
        buffer_printf(&identity->fingerprints, "%s ", hash->name);
        add_fingerprint(&identity->fingerprints, certificate, hash);
        buffer_add_str(&identity->fingerprints, "\n");
    }
    return true;
}
