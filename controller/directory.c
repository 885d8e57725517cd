#include "controller/directory.h"

#include <ifaddrs.h>

#include "controller/sip/message.h"
#include "util/utf8.h"

static void add_own(struct directory *directory, struct endpoint endpoint)
{
    endpoint.port = 0;
    map_put(&directory->own_addresses, MAP_KEY(endpoint), directory);
}

void directory_add_address(struct directory *directory, const struct endpoint *endpoint)
{
    struct ifaddrs *interfaces = NULL;
    add_own(directory, *endpoint);
    if (!endpoint_is_any(endpoint) || getifaddrs(&interfaces) != 0)
        return;
    const int family = endpoint->length == IP4_LENGTH ? AF_INET : AF_INET6;
    for (const struct ifaddrs *each = interfaces; each != NULL; each = each->ifa_next) {
        if (each->ifa_addr != NULL && each->ifa_addr->sa_family == family)
            add_own(directory, address_from_socket(each->ifa_addr));
    }
    freeifaddrs(interfaces);
}

void directory_free(struct directory *directory)
{
    map_free(&directory->by_name, NULL);
    map_free(&directory->by_identity, NULL);
    map_free(&directory->own_addresses, NULL);
}

/* One spelling for each numeric address, and for a name with its final dot. */
static struct slice plain_host(struct arena *arena, struct slice host)
{
    struct endpoint endpoint;
    if (host.len > 1 && slice_octet(host, host.len - 1) == '.')
        host.len--;
    return endpoint_from_host(host, 0, &endpoint)
               ? arena_slice(arena, slice_str(endpoint_host_text(&endpoint).text))
               : host;
}

static struct slice compared_host(const struct directory *directory, struct arena *arena,
                                  struct slice host)
{
    const struct slice domain = slice_str(directory->domain);
    struct endpoint endpoint;
    host = plain_host(arena, host);
    const bool is_own = slice_is_nocase(host, "localhost") ||
                        slice_equal_nocase(host, plain_host(arena, domain)) ||
                        (endpoint_from_host(host, 0, &endpoint) &&
                         map_get(&directory->own_addresses, MAP_KEY(endpoint)) != NULL);
    return is_own ? domain : host;
}

/* A local number means something only in its context. RFC 3261 19.1.6: with user=phone, the user
 * part of a SIP URI is such a number with its parameters. */
static struct slice phone_key(struct arena *arena, struct slice uri, const struct sip_uri *parts)
{
    struct sip_uri number = *parts;
    if (parts->host.len > 0) {
        if (!slice_is_nocase(sip_parameter(uri, "user"), "phone"))
            return SLICE_NONE;
        uri = arena_join(arena, slice_str("tel:"), parts->user);
        if (!sip_parse_uri(arena, uri, &number))
            return SLICE_NONE;
    }
    const struct slice context =
        slice_starts(number.user, "+") ? SLICE_NONE : sip_parameter(uri, "phone-context");
    return slice_str(arena_printf(arena, "@%.*s;%.*s", SLICE_ARG(number.user), SLICE_ARG(context)));
}

bool directory_read_uri(const struct directory *directory, struct arena *arena, struct slice uri,
                        struct identity *identity)
{
    struct sip_uri parts;
    if (!sip_parse_uri(arena, uri, &parts))
        return false;
    identity->user = parts.user;
    identity->host = parts.host.len > 0 ? compared_host(directory, arena, parts.host) : SLICE_NONE;
    identity->phone_key = phone_key(arena, uri, &parts);
    identity->key =
        parts.host.len == 0
            ? identity->phone_key
            : arena_join(arena, arena_join(arena, identity->host, slice_str("@")), parts.user);
    return true;
}

const char *directory_usual_uri(const struct directory *directory, struct arena *arena,
                                const char *name)
{
    struct buffer uri = {0};
    buffer_add_str(&uri, "sip:");
    sip_add_user(&uri, slice_str(name));
    const bool is_ip6 = strchr(directory->domain, ':') != NULL;
    buffer_printf(&uri, "@%s%s%s", is_ip6 ? "[" : "", directory->domain, is_ip6 ? "]" : "");
    return buffer_move(&uri, arena).ptr;
}

static const struct subscriber *make_usual(const struct directory *directory, struct arena *arena,
                                           struct slice name)
{
    if (name.len == 0 || !utf8_is_printable(name, ""))
        return NULL;
    struct subscriber *subscriber = arena_new(arena, sizeof *subscriber);
    const char **identity = arena_new(arena, sizeof *identity);
    *subscriber = directory->usual;
    subscriber->name = arena_copy(arena, name);
    *identity = directory_usual_uri(directory, arena, subscriber->name);
    subscriber->identities = (struct text_list){identity, 1};
    return subscriber;
}

const struct subscriber *directory_find(const struct directory *directory, struct arena *arena,
                                        struct slice uri)
{
    struct identity identity;
    if (!directory_read_uri(directory, arena, uri, &identity))
        return NULL;
    if (directory->by_name.count == 0)
        return make_usual(directory, arena, identity.user);
    const struct subscriber *found = map_get(&directory->by_identity, identity.key);
    return found != NULL || identity.phone_key.len == 0
               ? found
               : map_get(&directory->by_identity, identity.phone_key);
}

const struct subscriber *directory_named(const struct directory *directory, struct arena *arena,
                                         const char *name)
{
    return directory->by_name.count > 0 ? map_get(&directory->by_name, slice_str(name))
                                        : make_usual(directory, arena, slice_str(name));
}

static bool is_listed(const struct directory *directory, struct arena *arena,
                      const struct text_list *list, struct slice uri)
{
    struct identity sender;
    if (!directory_read_uri(directory, arena, uri, &sender))
        return false;
    for (size_t i = 0; i < list->count; i++) {
        const struct slice entry = slice_str(list->items[i]);
        struct identity blocked;
        if (directory_read_uri(directory, arena, entry, &blocked)
                ? slice_equal(blocked.key, sender.key) || slice_equal(blocked.key, sender.phone_key)
                : slice_equal_nocase(compared_host(directory, arena, entry), sender.host))
            return true;
    }
    return false;
}

bool directory_blocks(const struct directory *directory, const struct subscriber *subscriber,
                      struct slice uri)
{
    if (subscriber->blocked.count == 0)
        return false;
    struct arena arena = {0};
    const struct subscriber *sender = directory_find(directory, &arena, uri);
    bool blocks = is_listed(directory, &arena, &subscriber->blocked, uri);
    for (size_t i = 0; !blocks && sender != NULL && i < sender->identities.count; i++)
        blocks = is_listed(directory, &arena, &subscriber->blocked,
                           slice_str(sender->identities.items[i]));
    arena_free(&arena);
    return blocks;
}
