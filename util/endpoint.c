#include "util/endpoint.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "util/memory.h"

struct endpoint endpoint_of(struct slice address, uint16_t port)
{
    struct endpoint endpoint = {.port = port};
    endpoint.length = address.len == IP4_LENGTH ? IP4_LENGTH : IP6_LENGTH;
    memcpy(endpoint.address, address.ptr, size_min(address.len, IP6_LENGTH));
    return endpoint;
}

struct slice endpoint_address(const struct endpoint *endpoint)
{
    return slice_of(endpoint->address, endpoint->length);
}

bool endpoint_from_host(struct slice host, uint16_t port, struct endpoint *endpoint)
{
    const bool bracketed = slice_starts(host, "[") && host.ptr[host.len - 1] == ']';
    if (bracketed)
        host = slice_of(host.ptr + 1, host.len - 2);
    char text[INET6_ADDRSTRLEN] = "";
    if (host.len == 0 || host.len >= sizeof text || slice_has(host, '\0'))
        return false;
    memcpy(text, host.ptr, host.len);

    const bool ip6 = bracketed || slice_has(host, ':');
    *endpoint = (struct endpoint){.length = ip6 ? IP6_LENGTH : IP4_LENGTH, .port = port};
    return inet_pton(ip6 ? AF_INET6 : AF_INET, text, endpoint->address) == 1;
}

void endpoint_split(struct slice text, struct slice *host, struct slice *port)
{
    size_t end = text.len;
    while (end > 0 && text.ptr[end - 1] != ':' && text.ptr[end - 1] != ']')
        end--;
    const bool has_port = end > 0 && text.ptr[end - 1] == ':';
    *host = has_port ? slice_head(text, end - 1) : text;
    *port = has_port ? slice_skip(text, end) : SLICE_NONE;
}

struct endpoint_text endpoint_host_text(const struct endpoint *endpoint)
{
    struct endpoint_text out = {""};
    if (endpoint->length == IP6_LENGTH) {
        inet_ntop(AF_INET6, endpoint->address, out.text, sizeof out.text);
        return out;
    }
    /* inet_ntop goes through sprintf. */
    char *at = out.text;
    for (size_t i = 0; i < IP4_LENGTH; i++) {
        for (unsigned unit = 100; unit > 0; unit /= 10) {
            if (endpoint->address[i] >= unit || unit == 1)
                *at++ = "0123456789"[endpoint->address[i] / unit % 10];
        }
        *at++ = i + 1 < IP4_LENGTH ? '.' : '\0';
    }
    return out;
}

struct endpoint_text endpoint_text(const struct endpoint *endpoint)
{
    const bool ip6 = endpoint->length == IP6_LENGTH;
    struct endpoint_text out;
    snprintf(out.text, sizeof out.text, "%s%.*s%s:%u", ip6 ? "[" : "", INET6_ADDRSTRLEN,
             endpoint_host_text(endpoint).text, ip6 ? "]" : "", endpoint->port);
    return out;
}

bool endpoint_equal(const struct endpoint *a, const struct endpoint *b)
{
    return a->port == b->port && slice_equal(endpoint_address(a), endpoint_address(b));
}

bool endpoint_is_any(const struct endpoint *endpoint)
{
    static const uint8_t zeros[IP6_LENGTH];
    return memcmp(endpoint->address, zeros, sizeof zeros) == 0;
}
