#include "codec/msrp/assembly.h"

#include <stdlib.h>

bool msrp_coverage_add(struct msrp_coverage *coverage, uint64_t from, uint64_t to)
{
    if (from >= to)
        return true;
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

uint64_t msrp_coverage_front(const struct msrp_coverage *coverage)
{
    return coverage->count > 0 && coverage->spans[0].from == 0 ? coverage->spans[0].to : 0;
}

bool msrp_coverage_includes(const struct msrp_coverage *coverage, uint64_t from, uint64_t to)
{
    for (size_t i = 0; i < coverage->count; i++) {
        if (coverage->spans[i].from <= from && to <= coverage->spans[i].to)
            return true;
    }
    return from >= to;
}

void msrp_coverage_free(struct msrp_coverage *coverage)
{
    free(coverage->spans);
    *coverage = (struct msrp_coverage){0};
}

bool msrp_assembly_add(struct msrp_assembly *assembly, uint64_t offset, struct slice octets,
                       size_t limit)
{
    if (offset < assembly->taken) {
        octets = slice_skip(octets, assembly->taken - offset);
        offset = assembly->taken;
    }
    if (octets.len == 0)
        return true;
    const uint64_t at = offset - assembly->taken;
    if (at > limit || octets.len > limit - at ||
        !msrp_coverage_add(&assembly->coverage, offset, offset + octets.len))
        return false;
    /* A hole stays uninitialised: nothing reads it before it is filled. */
    if (at + octets.len > assembly->window.len)
        buffer_extend(&assembly->window, at + octets.len - assembly->window.len);
    memcpy(assembly->window.data + at, octets.ptr, octets.len);
    return true;
}

void msrp_assembly_set_end(struct msrp_assembly *assembly, uint64_t length)
{
    assembly->has_end = true;
    assembly->end = length > assembly->taken ? length : assembly->taken;
}

struct slice msrp_assembly_ready(const struct msrp_assembly *assembly)
{
    uint64_t front = msrp_coverage_front(&assembly->coverage);
    if (assembly->has_end && front > assembly->end)
        front = assembly->end;
    return slice_head(buffer_slice(&assembly->window), front - assembly->taken);
}

void msrp_assembly_take(struct msrp_assembly *assembly, size_t count)
{
    buffer_drop(&assembly->window, count);
    assembly->taken += count;
}

bool msrp_assembly_is_whole(const struct msrp_assembly *assembly)
{
    return assembly->has_end && msrp_coverage_front(&assembly->coverage) >= assembly->end;
}

void msrp_assembly_free(struct msrp_assembly *assembly)
{
    msrp_coverage_free(&assembly->coverage);
    buffer_free(&assembly->window);
    *assembly = (struct msrp_assembly){0};
}
