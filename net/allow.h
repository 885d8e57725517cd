/* The networks that a program talks to. */
#ifndef H248LAB_NET_ALLOW_H
#define H248LAB_NET_ALLOW_H

#include "util/arena.h"
#include "util/endpoint.h"
#include "util/error.h"

/* A zeroed list allows loopback, and nothing else. A list with networks allows only those. */
struct allow_list {
    struct allow_network *networks;
    size_t count;
};

/* Adds "ADDRESS/LENGTH", or one address. */
bool allow_add(struct arena *arena, struct allow_list *list, const char *text, struct error *error);
bool allow_has(const struct allow_list *list, const struct endpoint *endpoint);

#endif
