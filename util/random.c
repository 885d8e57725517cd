#include "util/random.h"

#include <openssl/rand.h>
#include <stdlib.h>

#include "util/log.h"

static void fill(void *octets, int count)
{
    if (RAND_bytes(octets, count) != 1) {
        log_error("OpenSSL has no random octets to give");
        abort();
    }
}

struct random_id random_id(void)
{
    static const char alphabet[] = "abcdefghijklmnopqrstuvwxyz234567";
    uint8_t octets[RANDOM_ID_LENGTH];
    fill(octets, RANDOM_ID_LENGTH);
    struct random_id id = {""};
    for (size_t i = 0; i < RANDOM_ID_LENGTH; i++)
        id.text[i] = alphabet[octets[i] % (sizeof alphabet - 1)];
    return id;
}

uint32_t random_u32(void)
{
    uint32_t value = 0;
    fill(&value, sizeof value);
    return value;
}
