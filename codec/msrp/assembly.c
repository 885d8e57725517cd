#include "codec/msrp/assembly.h"

#include <stdlib.h>

bool msrp_coverage_add(struct msrp_coverage *coverage, uint64_t from, uint64_t to)
{
    if (from >= to)
        return true;
    if (coverage->count == 0 && from <= coverage->front) {
        coverage->front = to > coverage->front ? to : coverage->front;
        return true;
    }
    if (coverage->front > 0) {
        coverage->spans = memory_new(sizeof *coverage->spans);
        coverage->spans[coverage->count++].to = coverage->front;
        coverage->front = 0;
    }
    /* The new span replaces those from `first` to before `after`, which it touches. */
    size_t first = 0;
    while (first < coverage->count && coverage->spans[first].to < from)
        first++;
    size_t after = first;
    for (; after < coverage->count && coverage->spans[after].from <= to; after++) {
        const struct msrp_span touched = coverage->spans[after];
        from = touched.from < from ? touched.from : from;
        to = touched.to > to ? touched.to : to;
    }
    if (after == first) {
        if (coverage->count == MSRP_MAX_SPANS)
            return false;
        coverage->spans =
            memory_resize(coverage->spans, (coverage->count + 1) * sizeof *coverage->spans);
    }
    const size_t behind = coverage->count - after;
    memmove(coverage->spans + first + 1, coverage->spans + after, behind * sizeof *coverage->spans);
    coverage->spans[first] = (struct msrp_span){from, to};
    coverage->count = first + 1 + behind;
    return true;
}

size_t msrp_coverage_count(const struct msrp_coverage *coverage)
{
    return coverage->front > 0 ? 1 : coverage->count;
}

struct msrp_span msrp_coverage_span(const struct msrp_coverage *coverage, size_t index)
{
    return coverage->front > 0 ? (struct msrp_span){0, coverage->front} : coverage->spans[index];
}

uint64_t msrp_coverage_front(const struct msrp_coverage *coverage)
{
    return coverage->count > 0 && coverage->spans[0].from == 0 ? coverage->spans[0].to
                                                               : coverage->front;
}

bool msrp_coverage_includes(const struct msrp_coverage *coverage, uint64_t from, uint64_t to)
{
    for (size_t i = 0; i < coverage->count; i++) {
        if (coverage->spans[i].from <= from && to <= coverage->spans[i].to)
            return true;
    }
    return from >= to || to <= coverage->front;
}

void msrp_coverage_free(struct msrp_coverage *coverage)
{
    free(coverage->spans);
    *coverage = (struct msrp_coverage){0};
}

/* The assembly */

struct msrp_piece {
    struct msrp_piece *next;
    uint64_t offset;
    struct buffer octets;
};

static uint64_t end_of(const struct msrp_piece *piece)
{
    return piece->offset + piece->octets.len;
}

static uint64_t front_of(const struct msrp_assembly *assembly)
{
    return assembly->taken + assembly->window.len;
}

/* Writes over `run` from `at` on, as far as that goes, and returns the rest. */
static struct slice overwrite(struct buffer *run, size_t at, struct slice octets)
{
    const size_t count = size_min(run->len - at, octets.len);
    if (count > 0)
        memcpy(run->data + at, octets.ptr, count);
    return slice_skip(octets, count);
}

static void drop_first_piece(struct msrp_assembly *assembly)
{
    struct msrp_piece *piece = assembly->ahead;
    assembly->ahead = piece->next;
    assembly->ahead_count--;
    assembly->ahead_octets -= piece->octets.len;
    buffer_free(&piece->octets);
    free(piece);
}

static void add_at_front(struct msrp_assembly *assembly, uint64_t offset, struct slice octets)
{
    buffer_add(&assembly->window, overwrite(&assembly->window, offset - assembly->taken, octets));
    while (assembly->ahead != NULL && assembly->ahead->offset <= front_of(assembly)) {
        buffer_add(&assembly->window, slice_skip(buffer_slice(&assembly->ahead->octets),
                                                 front_of(assembly) - assembly->ahead->offset));
        drop_first_piece(assembly);
    }
}

static void add_ahead(struct msrp_assembly *assembly, uint64_t offset, struct slice octets)
{
    struct msrp_piece **link = &assembly->ahead;
    while (*link != NULL && end_of(*link) < offset)
        link = &(*link)->next;
    if (*link == NULL || (*link)->offset > offset) {
        struct msrp_piece *added = memory_new(sizeof *added);
        *added = (struct msrp_piece){.next = *link, .offset = offset};
        *link = added;
        assembly->ahead_count++;
    }
    /* Each piece grows up to the next, which takes over from there. */
    for (struct msrp_piece *piece = *link; piece != NULL && octets.len > 0; piece = piece->next) {
        octets = overwrite(&piece->octets, offset - piece->offset, octets);
        const struct slice more = slice_head(
            octets, piece->next != NULL ? piece->next->offset - end_of(piece) : SIZE_MAX);
        buffer_add(&piece->octets, more);
        assembly->ahead_octets += more.len;
        octets = slice_skip(octets, more.len);
        offset = end_of(piece);
    }
}

bool msrp_assembly_add(struct msrp_assembly *assembly, uint64_t offset, struct slice octets,
                       size_t limit)
{
    if (offset < assembly->taken) {
        octets = slice_skip(octets, assembly->taken - offset);
        offset = assembly->taken;
    }
    const bool at_front = offset <= front_of(assembly);
    if (octets.len == 0)
        return true;
    if (msrp_assembly_held(assembly) + octets.len > limit ||
        (!at_front && assembly->ahead_count == MSRP_MAX_PIECES))
        return false;
    (at_front ? add_at_front : add_ahead)(assembly, offset, octets);
    return true;
}

size_t msrp_assembly_held(const struct msrp_assembly *assembly)
{
    return assembly->window.len + assembly->ahead_octets;
}

void msrp_assembly_set_end(struct msrp_assembly *assembly, uint64_t length)
{
    if (length == 0) {
        length = front_of(assembly);
        for (const struct msrp_piece *piece = assembly->ahead; piece != NULL; piece = piece->next)
            length = end_of(piece);
    }
    assembly->has_end = true;
    assembly->end = length > assembly->taken ? length : assembly->taken;
}

struct slice msrp_assembly_ready(const struct msrp_assembly *assembly)
{
    return slice_head(buffer_slice(&assembly->window),
                      assembly->has_end ? assembly->end - assembly->taken : SIZE_MAX);
}

void msrp_assembly_take(struct msrp_assembly *assembly, size_t count)
{
    buffer_drop(&assembly->window, count);
    assembly->taken += count;
}

bool msrp_assembly_is_whole(const struct msrp_assembly *assembly)
{
    return assembly->has_end && front_of(assembly) >= assembly->end;
}

void msrp_assembly_free(struct msrp_assembly *assembly)
{
    while (assembly->ahead != NULL)
        drop_first_piece(assembly);
    buffer_free(&assembly->window);
    *assembly = (struct msrp_assembly){0};
}
