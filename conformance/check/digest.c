#include "conformance/check/digest.h"

#include "codec/msrp/cpim.h"

#define FNV_PRIME UINT64_C(0x100000001b3)

enum {
    MOST_HELD = 16 * 1024 * 1024,
    LONGEST_WRAPPER = 64 * 1024,
};

static void set_type(char out[DIGEST_TYPE], struct slice content_type)
{
    const struct slice type = slice_trim(slice_cut(&content_type, ';'));
    for (size_t i = 0; type.len < DIGEST_TYPE && i < type.len; i++)
        memset(&out[i], octet_lower(slice_octet(type, i)), 1);
}

static void absorb(struct digest *digest, struct slice octets)
{
    const size_t tail = size_min(octets.len, DIGEST_EDGE);
    if (tail == 0)
        return;
    if (digest->size < DIGEST_EDGE)
        memcpy(digest->front + digest->size, octets.ptr,
               size_min(tail, DIGEST_EDGE - digest->size));
    memmove(digest->back, digest->back + tail, DIGEST_EDGE - tail);
    memcpy(digest->back + DIGEST_EDGE - tail, octets.ptr + octets.len - tail, tail);
    uint64_t hash = digest->hash;
    for (size_t i = 0; i < octets.len; i++)
        hash = (hash ^ slice_octet(octets, i)) * FNV_PRIME;
    digest->hash = hash;
    digest->size += octets.len;
}

/* Takes what it can from the front, and returns how much that is. */
static size_t take(struct digester *digester, struct arena *scratch, struct slice ready,
                   bool is_all)
{
    struct cpim cpim = {0};
    if (digester->digest.is_wrapped && !digester->is_past_wrapper) {
        const bool is_read = cpim_parse(scratch, slice_head(ready, LONGEST_WRAPPER), &cpim);
        if (!is_read && !is_all && ready.len < LONGEST_WRAPPER)
            return 0;
        digester->is_past_wrapper = true;
        digester->is_in_doubt |= !is_read;
        set_type(digester->digest.inner_type, cpim.inner_type);
    }
    absorb(&digester->digest, slice_skip(ready, cpim.length));
    digester->digest.whole_size += ready.len;
    return ready.len;
}

bool digester_add(struct digester *digester, struct arena *scratch, const struct msrp_frame *chunk)
{
    struct msrp_assembly *assembly = &digester->assembly;
    const uint64_t offset = chunk->head.range.start - 1;
    const bool is_first = !digester->has_begun;
    if (is_first) {
        digester->has_begun = true;
        digester->digest.hash = FNV_PRIME;
        digester->digest.is_wrapped = cpim_is_type(chunk->head.content_type);
        set_type(digester->digest.type, chunk->head.content_type);
    }
    if (is_first && offset == 0 && chunk->flag == MSRP_LAST) {
        take(digester, scratch, chunk->body, true);
        return true;
    }
    /* RFC 4975 7.1.1: an empty chunk may start at 1 wherever it stands. */
    const uint64_t reached = assembly->taken + msrp_assembly_ready(assembly).len;
    const uint64_t end = chunk->body.len == 0 && offset == 0 ? reached : offset + chunk->body.len;
    digester->is_in_doubt |= chunk->body.len > 0 &&
                             (offset < reached || !msrp_assembly_add(assembly, offset, chunk->body,
                                                                     MOST_HELD + chunk->body.len));
    if (chunk->flag == MSRP_LAST)
        msrp_assembly_set_end(assembly, end);
    const bool is_whole = msrp_assembly_is_whole(assembly);
    msrp_assembly_take(assembly, take(digester, scratch, msrp_assembly_ready(assembly), is_whole));
    return is_whole || (digester->is_in_doubt && chunk->flag == MSRP_LAST);
}

void digester_free(struct digester *digester)
{
    msrp_assembly_free(&digester->assembly);
}

bool digest_equal(const struct digest *a, const struct digest *b)
{
    return a->hash == b->hash && a->size == b->size;
}

bool digest_resembles(const struct digest *a, const struct digest *b)
{
    return a->size == b->size || (a->size >= DIGEST_EDGE && b->size >= DIGEST_EDGE &&
                                  (memcmp(a->front, b->front, DIGEST_EDGE) == 0 ||
                                   memcmp(a->back, b->back, DIGEST_EDGE) == 0));
}
