#include "net/allow.h"

struct allow_network {
    struct endpoint base;
    uint64_t bits;
};

static const struct allow_network loopback[] = {
    {{.address = {127}, .length = IP4_LENGTH}, 8},
    {{.address = {[IP6_LENGTH - 1] = 1}, .length = IP6_LENGTH}, 128},
};

bool allow_add(struct arena *arena, struct allow_list *list, const char *text, struct error *error)
{
    struct slice length = slice_str(text);
    struct allow_network network;
    if (!endpoint_from_host(slice_cut(&length, '/'), 0, &network.base))
        return FAIL(error, "\"%s\" is not a network such as 192.0.2.0/24", text);
    const unsigned most = network.base.length * 8U;
    network.bits = most;
    if (length.ptr != NULL && !slice_to_unsigned(length, 10, most, &network.bits))
        return FAIL(error, "the prefix length of \"%s\" is not 0 to %u", text, most);
    list->networks = arena_extend(arena, list->networks, list->count, sizeof network);
    list->networks[list->count++] = network;
    return true;
}

static bool includes(const struct allow_network *network, const struct endpoint *endpoint)
{
    if (network->base.length != endpoint->length)
        return false;
    for (size_t bit = 0; bit < network->bits; bit++) {
        if ((network->base.address[bit / 8] ^ endpoint->address[bit / 8]) & 0x80U >> bit % 8)
            return false;
    }
    return true;
}

bool allow_has(const struct allow_list *list, const struct endpoint *endpoint)
{
    const struct allow_network *networks = list->count > 0 ? list->networks : loopback;
    const size_t count = list->count > 0 ? list->count : COUNT_OF(loopback);
    for (size_t i = 0; i < count; i++) {
        if (includes(&networks[i], endpoint))
            return true;
    }
    return false;
}
