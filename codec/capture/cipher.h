/* The keys of one direction of TLS 1.2 or 1.3, and the opening of its records, by OpenSSL's
 * primitives: the AEAD suites, and CBC with an HMAC before or after the encryption. */
#ifndef H248LAB_CODEC_CAPTURE_CIPHER_H
#define H248LAB_CODEC_CAPTURE_CIPHER_H

#include <openssl/evp.h>

#include "codec/capture/keylog.h"
#include "util/buffer.h"

enum {
    CIPHER_NONCE = 12
};

struct suite {
    const EVP_CIPHER *cipher;
    const EVP_MD *hash; /* from which keys are made */
    const EVP_MD *mac;  /* NULL with AEAD */
    size_t tag_length;
    bool is_tls13;
    bool encrypts_first; /* and then adds the MAC */
};

struct cipher {
    struct suite suite;
    uint8_t secret[TLS_LONGEST_SECRET]; /* of TLS 1.3, for the next update */
    uint8_t key[EVP_MAX_KEY_LENGTH];
    uint8_t mac_key[EVP_MAX_MD_SIZE];
    uint8_t iv[CIPHER_NONCE];
    uint64_t sequence; /* of the next record */
};

/* Fills in all but `encrypts_first`. False if the suite is none that can be read. */
bool suite_find(const uint8_t id[2], bool is_tls13, struct suite *suite);

/* `randoms` are the server's and then the client's. The three fail on a secret of the wrong size.
 */
bool cipher_from_master(struct cipher *cipher, const struct suite *suite, struct slice master,
                        struct slice randoms, bool is_client);
bool cipher_from_secret(struct cipher *cipher, const struct suite *suite, struct slice secret);
bool cipher_update(struct cipher *cipher);

/* Replaces `plain` with what a whole record holds, and steps the sequence number. False if the
 * record does not prove to be the next under these keys. */
bool cipher_open(struct cipher *cipher, struct slice record, struct buffer *plain);

#endif
