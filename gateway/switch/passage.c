/* The headers of a message, as the packages are shown them. */
#include "gateway/switch/state.h"

bool passage_read(struct arena *arena, struct passage *passage, const struct msrp_header *headers,
                  size_t count, struct slice content_type, struct slice front)
{
    struct cpim *cpim = &passage->cpim;
    *cpim = (struct cpim){0};
    const bool is_whole = !cpim_is_type(content_type) || cpim_parse(arena, front, cpim);
    passage->headers = headers;
    passage->header_count = count + cpim->count;
    if (cpim->count == 0)
        return is_whole;
    struct msrp_header *all = arena_take(arena, passage->header_count * sizeof *all);
    memcpy(all, headers, count * sizeof *all);
    memcpy(all + count, cpim->headers, cpim->count * sizeof *all);
    passage->headers = all;
    return is_whole;
}
