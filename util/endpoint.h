/* An IP address and a port as plain data, for captures and sockets alike. */
#ifndef H248LAB_UTIL_ENDPOINT_H
#define H248LAB_UTIL_ENDPOINT_H

#include "util/slice.h"

enum {
    IP4_LENGTH = 4,
    IP6_LENGTH = 16,
    ENDPOINT_TEXT_SIZE = 56,
};

enum transport_kind {
    TRANSPORT_UDP,
    TRANSPORT_TCP,
    TRANSPORT_SCTP,
};

/* It has no padding and unused octets are zero, so it can be a map key. */
struct endpoint {
    uint8_t address[IP6_LENGTH];
    uint16_t length; /* IP4_LENGTH or IP6_LENGTH; 0 when unset */
    uint16_t port;
};

/* Returned by value, so that `endpoint_text(&e).text` can be an argument. */
struct endpoint_text {
    char text[ENDPOINT_TEXT_SIZE];
};

/* `address` is 4 or 16 octets. */
struct endpoint endpoint_of(struct slice address, uint16_t port);
struct slice endpoint_address(const struct endpoint *endpoint);

/* Reads a numeric address, IPv6 with or without brackets. Never looks a name up. */
bool endpoint_from_host(struct slice host, uint16_t port, struct endpoint *endpoint);

/* Splits "host:port" or "[host]:port". `port` is SLICE_NONE if there is none. */
void endpoint_split(struct slice text, struct slice *host, struct slice *port);

/* "192.0.2.1:5" or "[2001:db8::1]:5". */
struct endpoint_text endpoint_text(const struct endpoint *endpoint);

/* The address alone, without brackets. */
struct endpoint_text endpoint_host_text(const struct endpoint *endpoint);

bool endpoint_equal(const struct endpoint *a, const struct endpoint *b);

/* Whether the address is 0.0.0.0 or ::. */
bool endpoint_is_any(const struct endpoint *endpoint);

#endif
