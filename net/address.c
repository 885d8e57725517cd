#include "net/address.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <unistd.h>

#include "util/arena.h"

bool address_resolve(struct slice host, uint16_t port, struct endpoint *endpoint,
                     struct error *error)
{
    if (endpoint_from_host(host, port, endpoint))
        return true;
    /* A mistyped address, such as 127.0.0.256, is not worth a look-up. */
    bool has_letter = false;
    for (size_t i = 0; i < host.len; i++)
        has_letter |= char_is_alpha(host.ptr[i]);
    if (!has_letter || !slice_is_word(host, "-._"))
        return FAIL(error, "\"%.*s\" is not an IP address or a host name", SLICE_ARG(host));

    struct arena arena = {0};
    const struct addrinfo hints = {.ai_socktype = SOCK_DGRAM};
    struct addrinfo *found = NULL;
    const int result = getaddrinfo(arena_copy(&arena, host), NULL, &hints, &found);
    arena_free(&arena);
    if (result != 0 || found == NULL)
        return FAIL(error, "cannot resolve %.*s: %s", SLICE_ARG(host), gai_strerror(result));
    /* IPv4 first: a name such as localhost has both, and the defaults here are IPv4. */
    const struct addrinfo *best = found;
    for (const struct addrinfo *next = found; next != NULL; next = next->ai_next) {
        if (next->ai_family == AF_INET && best->ai_family != AF_INET)
            best = next;
    }
    *endpoint = address_from_socket(best->ai_addr);
    endpoint->port = port;
    freeaddrinfo(found);
    return true;
}

bool address_parse_host_port(const char *text, struct endpoint *endpoint, struct error *error)
{
    struct slice host;
    struct slice port;
    uint64_t number = 0;
    endpoint_split(slice_str(text), &host, &port);
    if (slice_starts_nocase(host, "tcp:") || slice_starts_nocase(host, "udp:"))
        return FAIL(error, "\"%s\" is not HOST:PORT; leave the transport out here", text);
    if (slice_has(host, ':') && !slice_starts(host, "["))
        return FAIL(error, "\"%s\" is not HOST:PORT; an IPv6 address goes in brackets", text);
    if (!slice_to_unsigned(port, 10, UINT16_MAX, &number))
        return FAIL(error, "\"%s\" is not HOST:PORT with a port from 0 to 65535", text);
    return address_resolve(host, number & UINT16_MAX, endpoint, error);
}

static const struct {
    const char *name;
    const char *title;
    int type;
    int protocol;
} kinds[] = {
    [TRANSPORT_UDP] = {"udp", "UDP", SOCK_DGRAM, IPPROTO_UDP},
    [TRANSPORT_TCP] = {"tcp", "TCP", SOCK_STREAM, IPPROTO_TCP},
    [TRANSPORT_SCTP] = {"sctp", "SCTP", SOCK_STREAM, IPPROTO_SCTP},
};

bool address_parse(const char *text, struct address *address, struct error *error)
{
    struct slice rest = slice_str(text);
    const struct slice name = slice_cut(&rest, ':');
    for (address->kind = 0; rest.ptr != NULL && address->kind < COUNT_OF(kinds); address->kind++) {
        if (slice_is_nocase(name, kinds[address->kind].name))
            return address_parse_host_port(rest.ptr, &address->endpoint, error);
    }
    return FAIL(error,
                "\"%s\" is not an address such as udp:HOST:PORT, or the same with tcp or sctp",
                text);
}

bool address_parse_remote(const char *text, struct address *address, struct error *error)
{
    return address_parse(text, address, error) &&
           ((address->endpoint.port != 0 && !endpoint_is_any(&address->endpoint)) ||
            FAIL(error, "%s is nobody's address", text));
}

struct address_text address_text(enum transport_kind kind, const struct endpoint *endpoint)
{
    struct address_text result;
    snprintf(result.text, sizeof result.text, "%s:%s", kinds[kind].name,
             endpoint_text(endpoint).text);
    return result;
}

struct socket_address address_to_socket(const struct endpoint *endpoint)
{
    struct socket_address address = {0};
    if (endpoint->length == IP4_LENGTH) {
        struct sockaddr_in ip4 = {.sin_family = AF_INET, .sin_port = htons(endpoint->port)};
        memcpy(&ip4.sin_addr, endpoint->address, IP4_LENGTH);
        address.size = sizeof ip4;
        memcpy(&address.as, &ip4, sizeof ip4);
    } else {
        struct sockaddr_in6 ip6 = {.sin6_family = AF_INET6, .sin6_port = htons(endpoint->port)};
        memcpy(&ip6.sin6_addr, endpoint->address, IP6_LENGTH);
        address.size = sizeof ip6;
        memcpy(&address.as, &ip6, sizeof ip6);
    }
    return address;
}

struct endpoint address_from_socket(const struct sockaddr *address)
{
    const void *any = address;
    const struct sockaddr_in *ip4 = any;
    const struct sockaddr_in6 *ip6 = any;
    if (address->sa_family == AF_INET)
        return endpoint_of(slice_of(&ip4->sin_addr, IP4_LENGTH), ntohs(ip4->sin_port));
    return endpoint_of(slice_of(&ip6->sin6_addr, IP6_LENGTH), ntohs(ip6->sin6_port));
}

struct endpoint address_of_socket(int fd)
{
    struct socket_address address = {.size = sizeof address.as};
    getsockname(fd, &address.as.any, &address.size);
    return address_from_socket(&address.as.any);
}

static const char *advice_on(int cause)
{
    if (cause == EADDRINUSE)
        return "; stop the program that has it, or give another port, or 0 for a free one";
    if (cause == EADDRNOTAVAIL)
        return "; give an address of this host";
    return cause == EACCES ? "; give a port above 1023" : "";
}

int address_bind(struct endpoint *endpoint, enum transport_kind kind, struct error *error)
{
    const struct socket_address address = address_to_socket(endpoint);
    const int on = 1;
    const int type = kinds[kind].type;
    const int fd =
        socket(address.as.any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, kinds[kind].protocol);
    if (fd < 0 && kind == TRANSPORT_SCTP &&
        (errno == EPROTONOSUPPORT || errno == ESOCKTNOSUPPORT)) {
        error_set(error, "this kernel has no SCTP; \"modprobe sctp\" may load it");
        return -1;
    }
    /* Not for UDP, where it would let two programs share a port. */
    if (fd >= 0 && type == SOCK_STREAM)
        setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (fd >= 0 && endpoint->length == IP6_LENGTH)
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof on);
    if (fd < 0 || bind(fd, &address.as.any, address.size) != 0) {
        const int cause = errno;
        error_set(error, "cannot bind %s %s: %s%s", kinds[kind].title, endpoint_text(endpoint).text,
                  strerror(cause), advice_on(cause));
        if (fd >= 0)
            close(fd);
        errno = cause;
        return -1;
    }
    *endpoint = address_of_socket(fd);
    return fd;
}

bool address_route_to(const struct endpoint *remote, struct endpoint *local, struct error *error)
{
    const struct socket_address address = address_to_socket(remote);
    const int fd = socket(address.as.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const bool ok = fd >= 0 && connect(fd, &address.as.any, address.size) == 0;
    if (ok) {
        *local = address_of_socket(fd);
        local->port = 0;
    } else {
        const int cause = errno;
        error_set(error, "cannot reach %s: %s", endpoint_text(remote).text, strerror(cause));
    }
    if (fd >= 0)
        close(fd);
    return ok;
}
