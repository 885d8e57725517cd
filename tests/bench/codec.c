/* Times our BER codec, and asn1c's runtime, on the messages in the files that it is given.
 * It prints one line for each: a name, and nanoseconds for a message in the fastest pass over them.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "codec/ber/decode.h"
#include "codec/ber/encode.h"
#include "codec/h248/check.h"
#include "util/file.h"
#include "util/log.h"

enum {
    BILLION = 1000000000,
    NANOSECONDS_EACH = BILLION / 2,
};

struct sample {
    struct slice octets;
    const MegacoMessage_t *ours;
    void *theirs;
};

struct bench {
    struct sample *samples;
    size_t count;
    struct arena storage;
    struct arena scratch;
    struct registry *registry;
    const struct ber_type *type;
};

typedef bool job(struct bench *bench, const struct sample *sample);

static bool our_decode(struct bench *bench, const struct sample *sample)
{
    struct h248_fault fault;
    arena_reset(&bench->scratch);
    return h248_decode(&bench->scratch, sample->octets, &fault) != NULL;
}

static bool our_encode(struct bench *bench, const struct sample *sample)
{
    struct slice octets;
    struct error error;
    arena_reset(&bench->scratch);
    return h248_encode(&bench->scratch, sample->ours, &octets, &error) &&
           octets.len == sample->octets.len;
}

static bool walker_decode(struct bench *bench, const struct sample *sample)
{
    struct ber_fault fault;
    arena_reset(&bench->scratch);
    return ber_decode_value(&bench->scratch, bench->type, sample->octets, BER_TOLERANT,
                            arena_new(&bench->scratch, bench->type->size), &fault);
}

static bool walker_encode(struct bench *bench, const struct sample *sample)
{
    struct slice octets;
    struct ber_fault fault;
    arena_reset(&bench->scratch);
    return ber_encode_value(&bench->scratch, bench->type, sample->ours, &octets, &fault);
}

static bool our_findings(struct bench *bench, const struct sample *sample)
{
    arena_reset(&bench->scratch);
    struct h248_findings findings = {.arena = &bench->scratch};
    const struct h248_vocabulary vocabulary = {bench->registry, H248_BARE};
    h248_check(&vocabulary, sample->ours, &findings, NULL, NULL);
    return true;
}

static bool asn1c_decode(struct bench *bench, const struct sample *sample)
{
    (void)bench;
    void *message = NULL;
    const asn_dec_rval_t result =
        ber_decode(NULL, &asn_DEF_MegacoMessage, &message, sample->octets.ptr, sample->octets.len);
    ASN_STRUCT_FREE(asn_DEF_MegacoMessage, message);
    return result.code == RC_OK;
}

static bool asn1c_encode(struct bench *bench, const struct sample *sample)
{
    (void)bench;
    static uint8_t octets[UINT16_MAX];
    return der_encode_to_buffer(&asn_DEF_MegacoMessage, sample->theirs, octets, sizeof octets)
               .encoded > 0;
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec * BILLION + (double)time.tv_nsec;
}

static bool measure(struct bench *bench, const char *name, job *run)
{
    const double start = now();
    double best = NANOSECONDS_EACH;
    bool ok = true;
    while (ok && now() - start < NANOSECONDS_EACH) {
        const double before = now();
        for (size_t i = 0; i < bench->count; i++)
            ok &= run(bench, &bench->samples[i]);
        best = fmin(best, now() - before);
    }
    if (ok)
        printf("%s %.1f\n", name, best / (double)bench->count);
    else
        log_error("%s failed", name);
    return ok;
}

/* The encoder must give back the very octets, so that all the codecs do the same work. */
static bool load(struct bench *bench, const char *path, struct sample *sample)
{
    struct buffer octets = {0};
    struct error error;
    struct h248_fault fault;
    struct slice again;
    const bool read = file_read(path, BER_MAX_SIZE, &octets, &error);
    sample->octets = buffer_move(&octets, &bench->storage);
    sample->ours = read ? h248_decode(&bench->storage, sample->octets, &fault) : NULL;
    if (sample->ours != NULL && h248_encode(&bench->scratch, sample->ours, &again, &error) &&
        slice_equal(again, sample->octets) &&
        ber_decode(NULL, &asn_DEF_MegacoMessage, &sample->theirs, sample->octets.ptr,
                   sample->octets.len)
                .code == RC_OK)
        return true;
    log_error("%s does not decode and encode to itself", path);
    return false;
}

int main(int argc, char **argv)
{
    struct error error;
    struct bench bench = {.count = (size_t)argc - 1,
                          .registry = registry_builtin(&error),
                          .type = BER_TYPE(MegacoMessage)};
    bench.samples = arena_new(&bench.storage, bench.count * sizeof *bench.samples);
    bool ok = bench.count > 0 && bench.registry != NULL;
    for (size_t i = 0; ok && i < bench.count; i++)
        ok = load(&bench, argv[i + 1], &bench.samples[i]);
    ok = ok && measure(&bench, "h248lab-decode", our_decode) &&
         measure(&bench, "h248lab-encode", our_encode) &&
         measure(&bench, "walker-decode", walker_decode) &&
         measure(&bench, "walker-encode", walker_encode) &&
         measure(&bench, "h248lab-findings", our_findings) &&
         measure(&bench, "asn1c-decode", asn1c_decode) &&
         measure(&bench, "asn1c-encode", asn1c_encode);

    for (size_t i = 0; i < bench.count; i++)
        ASN_STRUCT_FREE(asn_DEF_MegacoMessage, bench.samples[i].theirs);
    registry_free(bench.registry);
    arena_free(&bench.scratch);
    arena_free(&bench.storage);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
