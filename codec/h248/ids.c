#include "codec/h248/ids.h"

#include "codec/ber/fault.h"
#include "codec/ber/walk.h"
#include "codec/h248/text/tokens.h"

enum {
    LEVEL_BITS = 8
};

bool h248_context_is_specific(ContextID_t id)
{
    return id != H248_CONTEXT_NULL && id < H248_CONTEXT_CHOOSE;
}

const char *h248_context_text(struct arena *arena, ContextID_t id)
{
    if (h248_context_is_specific(id))
        return arena_printf(arena, "%lu", id);
    if (id == H248_CONTEXT_NULL)
        return "-";
    return id == H248_CONTEXT_CHOOSE ? "$" : "*";
}

static uint8_t wildcard_at(const TerminationID_t *id, int index)
{
    return id->wildcard.list.array[index]->buf[0];
}

enum h248_termination_kind h248_termination_kind(const TerminationID_t *id)
{
    if (ber_is_verbatim(&id->id)) {
        if (slice_has(ber_string(&id->id), '$'))
            return H248_TERMINATION_CHOOSE;
        return slice_has(ber_string(&id->id), '*') ? H248_TERMINATION_ALL : H248_TERMINATION_NAMED;
    }
    for (int i = 0; i < id->wildcard.list.count; i++) {
        if (!(wildcard_at(id, i) & H248_WILDCARD_ALL))
            return H248_TERMINATION_CHOOSE;
    }
    if (id->wildcard.list.count > 0)
        return H248_TERMINATION_ALL;
    return h248_termination_number(id) == UINT64_MAX ? H248_TERMINATION_ROOT
                                                     : H248_TERMINATION_NAMED;
}

bool h248_termination_is_same(const TerminationID_t *a, const TerminationID_t *b)
{
    return ber_is_verbatim(&a->id) == ber_is_verbatim(&b->id) &&
           (ber_is_verbatim(&a->id) ? slice_equal_nocase : slice_equal)(ber_string(&a->id),
                                                                        ber_string(&b->id));
}

uint64_t h248_termination_number(const TerminationID_t *id)
{
    uint64_t number = 0;
    for (int i = 0; i < id->id.size; i++)
        number = number << 8 | id->id.buf[i];
    return number;
}

uint64_t h248_termination_open_bits(const TerminationID_t *id)
{
    uint64_t open = 0;
    for (int i = 0; i < id->wildcard.list.count; i++) {
        const unsigned top = wildcard_at(id, i) & H248_WILDCARD_POSITION;
        const unsigned bottom =
            wildcard_at(id, i) & H248_WILDCARD_BELOW ? 0 : top - top % LEVEL_BITS;
        open |= (UINT64_MAX >> (63 - top)) & (UINT64_MAX << bottom);
    }
    return id->id.size < H248_MAX_TERMINATION_ID ? open & ~(UINT64_MAX << (8 * id->id.size)) : open;
}

void h248_termination_set(struct arena *arena, TerminationID_t *id, uint64_t number, size_t length)
{
    uint8_t octets[H248_MAX_TERMINATION_ID];
    for (size_t i = sizeof octets; i > 0; i--, number >>= 8)
        octets[i - 1] = number & 0xffU;
    *id = (TerminationID_t){0};
    ber_string_set(arena, &id->id, slice_of(octets + sizeof octets - length, length));
}

void h248_termination_add_wildcard(struct arena *arena, TerminationID_t *id, uint8_t wildcard)
{
    ber_string_set(arena, BER_APPEND(arena, &id->wildcard), slice_of(&wildcard, 1));
}

/* Reads "x001e00/$17/$07". */
static bool parse_numeric(struct arena *arena, struct slice text, TerminationID_t *id)
{
    const struct slice head = slice_cut(&text, '/');
    const struct slice digits = slice_skip(head, 1);
    uint64_t number = 0;
    if (!slice_starts_nocase(head, "x") || digits.len % 2 != 0 ||
        digits.len / 2 > H248_MAX_TERMINATION_ID ||
        !slice_to_unsigned(digits, 16, UINT64_MAX, &number))
        return false;
    h248_termination_set(arena, id, number, digits.len / 2);
    while (text.ptr != NULL) {
        const struct slice wildcard = slice_cut(&text, '/');
        if (wildcard.len != strlen("$5c") || id->wildcard.list.count == BER_MAX_LIST ||
            !slice_to_unsigned(slice_skip(wildcard, 1), 16, UINT8_MAX, &number) ||
            wildcard.ptr[0] != (number & H248_WILDCARD_ALL ? '*' : '$'))
            return false;
        h248_termination_add_wildcard(arena, id, number & UINT8_MAX);
    }
    return true;
}

bool h248_termination_parse(struct arena *arena, const struct registry *registry, struct slice text,
                            TerminationID_t *id)
{
    if (parse_numeric(arena, text, id))
        return true;
    struct layout_id found = {.number = UINT64_MAX, .length = H248_MAX_TERMINATION_ID};
    if (!slice_is_nocase(text, "ROOT") &&
        !layout_find_id(&registry->layout, LAYOUT_TERMINATION, text, &found)) {
        *id = (TerminationID_t){0};
        ber_verbatim_set(arena, &id->id, text);
        return false;
    }
    h248_termination_set(arena, id, found.number, found.length);
    for (size_t i = 0; i < found.wildcard_count; i++)
        h248_termination_add_wildcard(arena, id, found.wildcards[i]);
    return true;
}

static const char *name_in_layout(struct arena *arena, const struct registry *registry,
                                  const TerminationID_t *id)
{
    struct layout_id wanted = {.number = h248_termination_number(id),
                               .length = ber_string(&id->id).len};
    if (id->wildcard.list.count > LAYOUT_MAX_FIELDS)
        return NULL;
    for (int i = 0; i < id->wildcard.list.count; i++)
        wanted.wildcards[wanted.wildcard_count++] = wildcard_at(id, i);
    return layout_find_name(&registry->layout, arena, LAYOUT_TERMINATION, &wanted);
}

const char *h248_termination_text(struct arena *arena, const struct registry *registry,
                                  const TerminationID_t *id)
{
    if (ber_is_verbatim(&id->id))
        return arena_copy(arena, ber_string(&id->id));
    if (h248_termination_kind(id) == H248_TERMINATION_ROOT)
        return "ROOT";
    const char *name = name_in_layout(arena, registry, id);
    if (name != NULL)
        return name;

    struct buffer text = {0};
    buffer_add_str(&text, "x");
    buffer_add_hex(&text, ber_string(&id->id));
    for (int i = 0; i < id->wildcard.list.count; i++) {
        const uint8_t wildcard = wildcard_at(id, i);
        buffer_printf(&text, "/%c%02x", wildcard & H248_WILDCARD_ALL ? '*' : '$', wildcard);
    }
    return buffer_move(&text, arena).ptr;
}

bool h248_is_path_name(struct slice name)
{
    enum {
        LONGEST = 64
    };
    struct slice domain = slice_skip(name, slice_starts(name, "*"));
    const struct slice path = slice_cut(&domain, '@');
    if (name.len > LONGEST || path.len == 0 || !char_is_alpha(path.ptr[0]) ||
        !slice_is_word(path, "/*_$"))
        return false;
    return domain.ptr == NULL || (domain.len > 0 && slice_is_word(slice_head(domain, 1), "*") &&
                                  slice_is_word(domain, "-*."));
}

void h248_mid_set(struct arena *arena, MId_t *mid, const struct endpoint *endpoint)
{
    long *port = NULL;
    if (endpoint->port != 0)
        *ARENA_NEW(arena, port) = endpoint->port;
    *mid =
        (MId_t){.present = endpoint->length == IP4_LENGTH ? MId_PR_ip4Address : MId_PR_ip6Address};
    if (mid->present == MId_PR_ip4Address) {
        ber_string_set(arena, &mid->choice.ip4Address.address, endpoint_address(endpoint));
        mid->choice.ip4Address.portNumber = port;
    } else {
        ber_string_set(arena, &mid->choice.ip6Address.address, endpoint_address(endpoint));
        mid->choice.ip6Address.portNumber = port;
    }
}

static const char *with_port(struct arena *arena, const char *host, const long *port)
{
    return port != NULL ? arena_printf(arena, "%s:%ld", host, *port) : host;
}

static const char *ip_text(struct arena *arena, const OCTET_STRING_t *address, const long *port)
{
    const struct endpoint endpoint = endpoint_of(ber_string(address), 0);
    return with_port(arena, arena_printf(arena, "[%s]", endpoint_host_text(&endpoint).text), port);
}

/* The binary form lets a name hold any ASCII; the text form does not. */
static const char *name_text(struct arena *arena, const IA5String_t *name, const char *others)
{
    return name->size > 0 ? arena_mask(arena, ber_string(name), others) : "?";
}

static const char *domain_text(struct arena *arena, const DomainName_t *domain)
{
    const char *name =
        arena_printf(arena, "<%s>", name_text(arena, &domain->name, H248_SAFE_CHARS));
    return with_port(arena, name, domain->portNumber);
}

static const char *device_text(struct arena *arena, const PathName_t *name)
{
    char *text = arena_copy(arena, slice_str(name_text(arena, name, H248_SAFE_CHARS)));
    /* It must not read back as a port, an address or a part of the version. */
    if (text[strspn(text, "0123456789.")] == '\0' || text[0] == '/')
        text[0] = '?';
    return text;
}

static const char *mtp_text(struct arena *arena, const OCTET_STRING_t *address)
{
    struct buffer text = {0};
    buffer_add_str(&text, "MTP{");
    buffer_add_hex(&text, ber_string(address));
    buffer_add_str(&text, "}");
    return buffer_move(&text, arena).ptr;
}

const char *h248_mid_text(struct arena *arena, const MId_t *mid)
{
    const union MId_u *as = &mid->choice;
    switch (mid->present) {
    case MId_PR_ip4Address:
        return ip_text(arena, &as->ip4Address.address, as->ip4Address.portNumber);
    case MId_PR_ip6Address:
        return ip_text(arena, &as->ip6Address.address, as->ip6Address.portNumber);
    case MId_PR_domainName:
        return domain_text(arena, &as->domainName);
    case MId_PR_deviceName:
        return device_text(arena, &as->deviceName);
    case MId_PR_mtpAddress:
        return mtp_text(arena, &as->mtpAddress);
    case MId_PR_NOTHING:
        break;
    }
    return "unknown";
}

/* FNV-1a, over each string and number and its kind. */
static bool digest_part(void *context, const struct ber_node *node)
{
    uint64_t *digest = context;
    struct slice octets = MAP_KEY(node->type->kind);
    if (node->type->kind == BER_INTEGER)
        octets = slice_of(node->value, sizeof(long));
    else if (node->type->kind == BER_OCTETS || node->type->kind == BER_IA5)
        octets = ber_string(node->value);
    for (size_t i = 0; i < octets.len; i++) {
        const uint8_t octet = slice_octet(octets, i);
        *digest ^= node->type->kind == BER_IA5 ? octet_lower(octet) : octet;
        *digest *= UINT64_C(0x100000001b3);
    }
    return true;
}

uint64_t h248_mid_digest(const MId_t *mid)
{
    uint64_t digest = UINT64_C(0xcbf29ce484222325);
    ber_walk(BER_TYPE(MId), mid, digest_part, &digest);
    return digest != 0 ? digest : 1;
}

const char *h248_address_text(struct arena *arena, const ServiceChangeAddress_t *address)
{
    const union ServiceChangeAddress_u *as = &address->choice;
    switch (address->present) {
    case ServiceChangeAddress_PR_portNumber:
        return arena_printf(arena, "%ld", as->portNumber);
    case ServiceChangeAddress_PR_ip4Address:
        return ip_text(arena, &as->ip4Address.address, as->ip4Address.portNumber);
    case ServiceChangeAddress_PR_ip6Address:
        return ip_text(arena, &as->ip6Address.address, as->ip6Address.portNumber);
    case ServiceChangeAddress_PR_domainName:
        return domain_text(arena, &as->domainName);
    case ServiceChangeAddress_PR_deviceName:
        return device_text(arena, &as->deviceName);
    case ServiceChangeAddress_PR_mtpAddress:
        return mtp_text(arena, &as->mtpAddress);
    case ServiceChangeAddress_PR_NOTHING:
        break;
    }
    return "unknown";
}
