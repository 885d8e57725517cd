#include "conformance/script/assign.h"

struct search {
    size_t offer_count;
    assign_test *fits;
    void *context;
    size_t *offer_of;
    size_t *want_of; /* one more than the want that has each offer; 0 if it is free */
    size_t *visited; /* in which round each offer was last asked to move */
    size_t round;
};

static bool place(struct search *search, size_t want)
{
    for (int moving = 0; moving <= 1; moving++) {
        for (size_t offer = 0; offer < search->offer_count; offer++) {
            if ((search->want_of[offer] != 0) != moving ||
                search->visited[offer] == search->round ||
                !search->fits(search->context, want, offer))
                continue;
            search->visited[offer] = search->round;
            if (!moving || place(search, search->want_of[offer] - 1)) {
                search->want_of[offer] = want + 1;
                search->offer_of[want] = offer;
                return true;
            }
        }
    }
    return false;
}

size_t *assign(struct arena *arena, size_t want_count, size_t offer_count, assign_test *fits,
               void *context)
{
    struct search search = {
        .offer_count = offer_count,
        .fits = fits,
        .context = context,
        .offer_of = arena_new(arena, want_count * sizeof(size_t)),
        .want_of = arena_new(arena, offer_count * sizeof(size_t)),
        .visited = arena_new(arena, offer_count * sizeof(size_t)),
    };
    for (size_t want = 0; want < want_count; want++) {
        search.round++;
        search.offer_of[want] = ASSIGN_NONE;
        place(&search, want);
    }
    return search.offer_of;
}
