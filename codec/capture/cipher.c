#include "codec/capture/cipher.h"

#include <endian.h>
#include <openssl/err.h>
#include <openssl/hmac.h>
#include <openssl/kdf.h>
#include <openssl/ssl.h>

#include "codec/capture/tls.h"

enum {
    SEQUENCE_LENGTH = 8,
    SALT_LENGTH = CIPHER_NONCE - SEQUENCE_LENGTH,
    USUAL_TAG = 16,
    SHORT_TAG = 8,
    MASTER_LENGTH = 48,
};

/* OpenSSL's sizes are signed. All here are those of a record, at most. */
static size_t to_size(int count)
{
    return count > 0 ? (size_t)count : 0;
}

static int to_int(size_t count)
{
    return count <= INT32_MAX ? (int)count : 0;
}

static bool describe(const SSL_CIPHER *known, bool is_tls13, struct suite *suite)
{
    const EVP_MD *hash = SSL_CIPHER_get_handshake_digest(known);
    const bool is_aead = SSL_CIPHER_is_aead(known);
    const char *name = SSL_CIPHER_standard_name(known);
    *suite = (struct suite){
        .cipher = EVP_get_cipherbynid(SSL_CIPHER_get_cipher_nid(known)),
        /* The older suites name the hash of TLS 1.1, for which TLS 1.2 has SHA-256. */
        .hash = hash != NULL && EVP_MD_get_type(hash) == NID_sha384 ? hash : EVP_sha256(),
        .mac = is_aead ? NULL : EVP_get_digestbynid(SSL_CIPHER_get_digest_nid(known)),
        .tag_length = name != NULL && strstr(name, "CCM_8") != NULL ? SHORT_TAG : USUAL_TAG,
        .is_tls13 = is_tls13,
    };
    return suite->cipher != NULL &&
           (is_aead || (!is_tls13 && suite->mac != NULL &&
                        EVP_CIPHER_get_mode(suite->cipher) == EVP_CIPH_CBC_MODE));
}

bool suite_find(const uint8_t id[2], bool is_tls13, struct suite *suite)
{
    /* Only a connection can be asked, and making its context is slow. */
    static SSL *oracle;
    if (oracle == NULL) {
        SSL_CTX *context = memory_check(SSL_CTX_new(TLS_method()));
        oracle = memory_check(SSL_new(context));
        SSL_CTX_free(context);
    }
    const SSL_CIPHER *known = SSL_CIPHER_find(oracle, id);
    return known != NULL && describe(known, is_tls13, suite);
}

/* Keys */

static bool derive(const struct suite *suite, struct slice secret, struct slice context,
                   uint8_t *out, size_t length)
{
    EVP_PKEY_CTX *kdf =
        EVP_PKEY_CTX_new_id(suite->is_tls13 ? EVP_PKEY_HKDF : EVP_PKEY_TLS1_PRF, NULL);
    bool ok = kdf != NULL && EVP_PKEY_derive_init(kdf) > 0;
    if (suite->is_tls13)
        ok = ok && EVP_PKEY_CTX_set_hkdf_mode(kdf, EVP_KDF_HKDF_MODE_EXPAND_ONLY) > 0 &&
             EVP_PKEY_CTX_set_hkdf_md(kdf, suite->hash) > 0 &&
             EVP_PKEY_CTX_set1_hkdf_key(kdf, slice_octets(secret), to_int(secret.len)) > 0 &&
             EVP_PKEY_CTX_add1_hkdf_info(kdf, slice_octets(context), to_int(context.len)) > 0;
    else
        ok = ok && EVP_PKEY_CTX_set_tls1_prf_md(kdf, suite->hash) > 0 &&
             EVP_PKEY_CTX_set1_tls1_prf_secret(kdf, slice_octets(secret), to_int(secret.len)) > 0 &&
             EVP_PKEY_CTX_add1_tls1_prf_seed(kdf, slice_octets(context), to_int(context.len)) > 0;
    ok = ok && EVP_PKEY_derive(kdf, out, &length) > 0;
    EVP_PKEY_CTX_free(kdf);
    return ok;
}

static bool expand(const struct suite *suite, struct slice secret, const char *label, uint8_t *out,
                   size_t length)
{
    struct buffer context = {0};
    buffer_add_be(&context, length, 2);
    buffer_add_be(&context, strlen(label), 1);
    buffer_add_str(&context, label);
    buffer_add_be(&context, 0, 1);
    const bool ok = derive(suite, secret, buffer_slice(&context), out, length);
    buffer_free(&context);
    return ok;
}

static size_t key_length(const struct suite *suite)
{
    return to_size(EVP_CIPHER_get_key_length(suite->cipher));
}

static size_t mac_length(const struct suite *suite)
{
    return suite->mac != NULL ? to_size(EVP_MD_get_size(suite->mac)) : 0;
}

/* In TLS 1.2, GCM and CCM send most of the nonce with each record. */
static bool sends_nonce(const struct suite *suite)
{
    return !suite->is_tls13 && EVP_CIPHER_get_nid(suite->cipher) != NID_chacha20_poly1305;
}

bool cipher_from_master(struct cipher *cipher, const struct suite *suite, struct slice master,
                        struct slice randoms, bool is_client)
{
    *cipher = (struct cipher){.suite = *suite};
    struct buffer seed = {0};
    buffer_add_str(&seed, "key expansion");
    buffer_add(&seed, randoms);
    uint8_t block[2 * (sizeof cipher->mac_key + sizeof cipher->key + sizeof cipher->iv)];
    const bool ok = master.len == MASTER_LENGTH &&
                    derive(suite, master, buffer_slice(&seed), block, sizeof block);
    buffer_free(&seed);

    /* The block has each of these twice, the client's first. */
    uint8_t *const parts[] = {cipher->mac_key, cipher->key, cipher->iv};
    const size_t lengths[] = {mac_length(suite), key_length(suite),
                              sends_nonce(suite) ? SALT_LENGTH : CIPHER_NONCE};
    const uint8_t *at = block;
    for (size_t i = 0; ok && i < COUNT_OF(parts); i++) {
        memcpy(parts[i], is_client ? at : at + lengths[i], lengths[i]);
        at += 2 * lengths[i];
    }
    return ok;
}

bool cipher_from_secret(struct cipher *cipher, const struct suite *suite, struct slice secret)
{
    *cipher = (struct cipher){.suite = *suite};
    if (secret.len == 0 || secret.len != to_size(EVP_MD_get_size(suite->hash)))
        return false;
    memcpy(cipher->secret, secret.ptr, secret.len);
    return expand(suite, secret, "tls13 key", cipher->key, key_length(suite)) &&
           expand(suite, secret, "tls13 iv", cipher->iv, CIPHER_NONCE);
}

bool cipher_update(struct cipher *cipher)
{
    const struct suite suite = cipher->suite;
    const size_t length = to_size(EVP_MD_get_size(suite.hash));
    uint8_t next[TLS_LONGEST_SECRET];
    return expand(&suite, slice_of(cipher->secret, length), "tls13 traffic upd", next, length) &&
           cipher_from_secret(cipher, &suite, slice_of(next, length));
}

/* Records */

/* What TLS 1.2 authenticates in front of a record's content. */
static void add_preamble(struct buffer *out, const struct cipher *cipher, struct slice record,
                         size_t length)
{
    buffer_add_be(out, cipher->sequence, SEQUENCE_LENGTH);
    buffer_add(out, slice_head(record, TLS_RECORD_HEADER - 2));
    buffer_add_be(out, length, 2);
}

static bool decrypt(EVP_CIPHER_CTX *context, struct slice sealed, struct buffer *plain)
{
    int count = 0;
    uint8_t *out = buffer_extend(plain, sealed.len + EVP_MAX_BLOCK_LENGTH);
    plain->len = sealed.len;
    return EVP_DecryptUpdate(context, out, &count, slice_octets(sealed), to_int(sealed.len)) == 1 &&
           (EVP_CIPHER_CTX_get_mode(context) == EVP_CIPH_CCM_MODE ||
            EVP_DecryptFinal_ex(context, out + count, &count) == 1);
}

static bool open_aead(const struct cipher *cipher, EVP_CIPHER_CTX *context, struct slice record,
                      struct buffer *plain)
{
    const struct suite *suite = &cipher->suite;
    const size_t start = TLS_RECORD_HEADER + (sends_nonce(suite) ? SEQUENCE_LENGTH : 0);
    if (record.len < start + suite->tag_length)
        return false;
    const struct slice sealed =
        slice_of(record.ptr + start, record.len - start - suite->tag_length);
    uint8_t tag[USUAL_TAG];
    memcpy(tag, sealed.ptr + sealed.len, suite->tag_length);
    uint8_t nonce[CIPHER_NONCE];
    memcpy(nonce, cipher->iv, sizeof nonce);
    const uint64_t sequence = htobe64(cipher->sequence);
    const struct slice varying = sends_nonce(suite) ? slice_skip(record, TLS_RECORD_HEADER)
                                                    : slice_of(&sequence, sizeof sequence);
    for (size_t i = 0; i < SEQUENCE_LENGTH; i++)
        nonce[SALT_LENGTH + i] ^= slice_octet(varying, i);
    struct buffer extra = {0};
    if (suite->is_tls13)
        buffer_add(&extra, slice_head(record, TLS_RECORD_HEADER));
    else
        add_preamble(&extra, cipher, record, sealed.len);

    int count = 0;
    const bool ok =
        EVP_DecryptInit_ex(context, suite->cipher, NULL, NULL, NULL) == 1 &&
        EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_IVLEN, CIPHER_NONCE, NULL) == 1 &&
        EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, to_int(suite->tag_length), tag) == 1 &&
        EVP_DecryptInit_ex(context, NULL, NULL, cipher->key, nonce) == 1 &&
        (EVP_CIPHER_get_mode(suite->cipher) != EVP_CIPH_CCM_MODE ||
         EVP_DecryptUpdate(context, NULL, &count, NULL, to_int(sealed.len)) == 1) &&
        EVP_DecryptUpdate(context, NULL, &count, slice_octets(buffer_slice(&extra)),
                          to_int(extra.len)) == 1 &&
        decrypt(context, sealed, plain);
    buffer_free(&extra);
    return ok;
}

/* Checks the MAC at the end of `content`, and takes it off. */
static bool strip_mac(const struct cipher *cipher, struct slice record, struct slice *content)
{
    const size_t length = mac_length(&cipher->suite);
    if (content->len < length)
        return false;
    content->len -= length;
    struct buffer input = {0};
    add_preamble(&input, cipher, record, content->len);
    buffer_add(&input, *content);
    uint8_t mac[EVP_MAX_MD_SIZE];
    const bool ok = HMAC(cipher->suite.mac, cipher->mac_key, to_int(length),
                         slice_octets(buffer_slice(&input)), input.len, mac, NULL) != NULL &&
                    memcmp(mac, content->ptr + content->len, length) == 0;
    buffer_free(&input);
    return ok;
}

static bool open_cbc(const struct cipher *cipher, EVP_CIPHER_CTX *context, struct slice record,
                     struct buffer *plain)
{
    const struct suite *suite = &cipher->suite;
    const size_t block = to_size(EVP_CIPHER_get_block_size(suite->cipher));
    struct slice body = slice_skip(record, TLS_RECORD_HEADER);
    if ((suite->encrypts_first && !strip_mac(cipher, record, &body)) || body.len <= block ||
        EVP_DecryptInit_ex(context, suite->cipher, NULL, cipher->key, slice_octets(body)) != 1 ||
        EVP_CIPHER_CTX_set_padding(context, 0) != 1 ||
        !decrypt(context, slice_skip(body, block), plain))
        return false;
    struct slice content = buffer_slice(plain);
    const size_t padding = slice_octet(content, content.len - 1) + 1U;
    if (padding > content.len)
        return false;
    content.len -= padding;
    const bool ok = suite->encrypts_first || strip_mac(cipher, record, &content);
    plain->len = content.len;
    return ok;
}

bool cipher_open(struct cipher *cipher, struct slice record, struct buffer *plain)
{
    EVP_CIPHER_CTX *context = memory_check(EVP_CIPHER_CTX_new());
    plain->len = 0;
    const bool ok = cipher->suite.mac != NULL ? open_cbc(cipher, context, record, plain)
                                              : open_aead(cipher, context, record, plain);
    EVP_CIPHER_CTX_free(context);
    if (ok)
        cipher->sequence++;
    else
        ERR_clear_error();
    return ok;
}
