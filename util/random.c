#include "util/random.h"

#include <openssl/rand.h>
#include <pthread.h>
#include <stdlib.h>

#include "util/log.h"

enum {
    BLOCK = 4096, /* A call costs OpenSSL more than a thousand octets do. */
    LETTER_BITS = 5,
};

static _Thread_local struct {
    uint8_t octets[BLOCK];
    size_t left;
} stock;

/* A child must not use what its parent will. */
static void discard_stock(void)
{
    stock.left = 0;
}

static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, discard_stock);
}

static uint64_t draw(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    uint64_t value = 0;
    if (stock.left == 0) {
        pthread_once(&once, watch_forks);
        if (RAND_bytes(stock.octets, BLOCK) != 1) {
            log_error("OpenSSL has no random octets to give");
            abort();
        }
        stock.left = BLOCK;
    }
    stock.left -= sizeof value;
    memcpy(&value, stock.octets + stock.left, sizeof value);
    return value;
}

static void random_spell(uint64_t bits, char *letters, size_t count)
{
#pragma GCC unroll 10
    for (size_t i = 0; i < count; i++, bits >>= LETTER_BITS)
        letters[i] = "abcdefghijklmnopqrstuvwxyz234567"[bits % (1U << LETTER_BITS)];
}

struct random_id random_id(void)
{
    struct random_id id = {""};
    random_spell(draw(), id.text, RANDOM_ID_LENGTH / 2);
    random_spell(draw(), id.text + RANDOM_ID_LENGTH / 2, RANDOM_ID_LENGTH / 2);
    return id;
}

uint32_t random_u32(void)
{
    return draw() & UINT32_MAX;
}
