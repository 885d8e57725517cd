#include <arpa/inet.h>

#include "codec/h248/ids.h"
#include "codec/h248/text/parser.h"
#include "util/utf8.h"

enum {
    MAX_PATH_NAME = 64,
    MAX_DOMAIN_NAME = 64,
    MIN_MTP_DIGITS = 4,
    MAX_MTP_DIGITS = 8,
    TIME_DIGITS = 8,
};

/* mIds */

/* inet_pton would refuse the zeros in front that the grammar allows. */
static bool read_ip4(struct slice text, uint8_t *octets)
{
    for (size_t i = 0; i < IP4_LENGTH; i++) {
        uint64_t number = 0;
        if (!slice_to_unsigned(slice_cut(&text, '.'), 10, UINT8_MAX, &number))
            return false;
        octets[i] = number & UINT8_MAX;
    }
    return text.ptr == NULL;
}

static long *parse_port(struct parser *parser)
{
    long *port = NULL;
    const bool spaced = parser->spaced;
    if (!parse_take_char(parser, ':'))
        return NULL;
    if (spaced || parser->spaced)
        parse_bent(parser, "white space stands beside the \":\" of a port");
    parse_number_once(parser, &port, UINT16_MAX, "a port");
    return port;
}

static void set_ip4(struct parser *parser, MId_t *mid, const uint8_t *octets)
{
    mid->present = MId_PR_ip4Address;
    ber_string_set(parser->arena, &mid->choice.ip4Address.address, slice_of(octets, IP4_LENGTH));
    mid->choice.ip4Address.portNumber = parse_port(parser);
}

static void parse_ip(struct parser *parser, MId_t *mid)
{
    struct slice rest = slice_head(slice_skip(parse_rest(parser), 1), 2 * (size_t)INET6_ADDRSTRLEN);
    const struct slice inside = slice_cut(&rest, ']');
    const struct slice text = slice_trim(inside);
    uint8_t octets[IP6_LENGTH];
    const bool ip4 = read_ip4(text, octets);
    if (rest.ptr == NULL || slice_has(text, '\0') ||
        (!ip4 && inet_pton(AF_INET6, arena_copy(parser->arena, text), octets) != 1)) {
        parse_fail(parser, parser->at, "expected an IPv4 or IPv6 address between \"[\" and \"]\"");
        return;
    }
    parse_move(parser, parser->at + inside.len + 2);
    if (text.len != inside.len)
        parse_bent(parser, "white space stands inside the brackets of an address");
    if (ip4) {
        set_ip4(parser, mid, octets);
        return;
    }
    mid->present = MId_PR_ip6Address;
    ber_string_set(parser->arena, &mid->choice.ip6Address.address, slice_of(octets, IP6_LENGTH));
    mid->choice.ip6Address.portNumber = parse_port(parser);
}

static void parse_mtp(struct parser *parser, MId_t *mid)
{
    parse_char(parser, '{');
    const struct slice digits = parse_word(parser, "an MTP address");
    uint64_t number = 0;
    if (digits.len < MIN_MTP_DIGITS || digits.len > MAX_MTP_DIGITS ||
        !slice_to_unsigned(digits, 16, UINT32_MAX, &number)) {
        parse_fail(parser, parser->last, "an MTP address is 4 to 8 hexadecimal digits");
        return;
    }
    struct buffer octets = {0};
    buffer_add_be(&octets, number, (digits.len + 1) / 2);
    mid->present = MId_PR_mtpAddress;
    ber_string_set(parser->arena, &mid->choice.mtpAddress, buffer_move(&octets, parser->arena));
    parse_char(parser, '}');
}

static void set_domain_name(struct parser *parser, MId_t *mid, struct slice name)
{
    if (name.len > MAX_DOMAIN_NAME)
        parse_bent(parser, "a domain name has more than %d characters", MAX_DOMAIN_NAME);
    mid->present = MId_PR_domainName;
    ber_string_set(parser->arena, &mid->choice.domainName.name, name);
}

static void parse_bare_name(struct parser *parser, MId_t *mid)
{
    const struct slice name = parse_word(parser, "an mId such as [192.0.2.1]:2944");
    uint8_t octets[IP4_LENGTH];
    if (read_ip4(name, octets)) {
        parse_bent(parser, "an IP address lacks its \"[\" and \"]\"");
        set_ip4(parser, mid, octets);
    } else if (parse_peek(parser) == ':') {
        parse_bent(parser, "a domain name lacks its \"<\" and \">\"");
        set_domain_name(parser, mid, name);
        mid->choice.domainName.portNumber = parse_port(parser);
    } else if (name.len > MAX_PATH_NAME) {
        parse_fail(parser, parser->last, "a device name has at most %d characters", MAX_PATH_NAME);
    } else {
        mid->present = MId_PR_deviceName;
        ber_string_set(parser->arena, &mid->choice.deviceName, name);
    }
}

void parse_mid(struct parser *parser, MId_t *mid)
{
    if (parse_peek(parser) == '[') {
        parse_ip(parser, mid);
    } else if (parse_take_char(parser, '<')) {
        set_domain_name(parser, mid, parse_word(parser, "a domain name"));
        parse_char(parser, '>');
        mid->choice.domainName.portNumber = parse_port(parser);
    } else if (parse_peek_past_word(parser) == '{' && parse_take(parser, TOKEN_MTP)) {
        parse_mtp(parser, mid);
    } else {
        parse_bare_name(parser, mid);
    }
}

void parse_address(struct parser *parser, ServiceChangeAddress_t *address)
{
    uint64_t number = 0;
    if (slice_to_unsigned(parser->word, 10, UINT64_MAX, &number)) {
        address->present = ServiceChangeAddress_PR_portNumber;
        address->choice.portNumber = parse_number(parser, UINT16_MAX, "a port");
        return;
    }
    /* The alternatives after the port are those of an mId, in the same order. */
    MId_t mid = {0};
    parse_mid(parser, &mid);
    _Static_assert(sizeof address->choice == sizeof mid.choice, "the unions differ");
    memcpy(&address->choice, &mid.choice, sizeof mid.choice);
    address->present = mid.present + 1U;
}

/* Numbers */

static bool take_symbol(struct parser *parser, char symbol)
{
    return parser->word.len == 1 && parse_take_char(parser, symbol);
}

ContextID_t parse_context_id(struct parser *parser)
{
    if (take_symbol(parser, '-'))
        return H248_CONTEXT_NULL;
    if (take_symbol(parser, '$'))
        return H248_CONTEXT_CHOOSE;
    if (take_symbol(parser, '*'))
        return H248_CONTEXT_ALL;
    const ContextID_t id = parse_number(parser, UINT32_MAX, "\"-\", \"$\", \"*\" or a context ID");
    if (!h248_context_is_specific(id))
        parse_bent(parser, "the reserved context ID %lu is read as \"%s\"", id,
                   h248_context_text(parser->arena, id));
    return id;
}

RequestID_t parse_request_id(struct parser *parser)
{
    return take_symbol(parser, '*') ? H248_REQUEST_ALL
                                    : parse_number(parser, UINT32_MAX, "\"*\" or a request ID");
}

bool parse_take_stream_id(struct parser *parser, StreamID_t **id)
{
    if (!parse_take_setting(parser, TOKEN_STREAM))
        return false;
    parse_number_once(parser, id, UINT16_MAX, "a stream ID");
    return true;
}

/* Terminations */

void parse_termination(struct parser *parser, TerminationID_t *id)
{
    const struct slice name = parse_word(parser, "a termination ID");
    if (!slice_is(name, "$") && !slice_is(name, "*") && !h248_is_path_name(name))
        parse_bent(parser, "the termination name %s is not a pathNAME",
                   utf8_quote(parser->arena, name));
    if (h248_termination_parse(parser->arena, parser->vocabulary->registry, name, id))
        return;
    const bool like_otp =
        slice_has(name, '/') && strspn(arena_copy(parser->arena, name), "01") == 8;
    parse_text_only(parser, H248_NOTE, "the layout has no ID for the termination %s%s",
                    utf8_quote(parser->arena, name), like_otp ? " (try --layout otp)" : "");
}

void parse_termination_list(struct parser *parser, const char *owner, unsigned flags, void *list)
{
    for (struct list ids = parse_open(parser, owner, flags); parse_next(parser, &ids);)
        parse_termination(parser, parse_append(parser, list, sizeof(TerminationID_t)));
}

/* Time stamps */

bool parse_is_time(const struct parser *parser)
{
    return parser->word.len > 0 && char_is_digit(parser->word.ptr[0]) &&
           !slice_has(parser->word, '/');
}

void parse_time(struct parser *parser, TimeNotation_t *time)
{
    const struct slice word = parse_word(parser, "a time stamp");
    const struct slice date = slice_head(word, TIME_DIGITS);
    struct slice clock = slice_skip(word, TIME_DIGITS + 1);
    uint64_t number = 0;
    if (clock.len == TIME_DIGITS - 2) {
        parse_bent(parser, "a time stamp lacks its hundredths of a second");
        clock = slice_str(arena_printf(parser->arena, "%.*s00", SLICE_ARG(clock)));
    }
    if (clock.len != TIME_DIGITS || !char_in(word.ptr[TIME_DIGITS], "Tt") ||
        !slice_to_unsigned(date, 10, UINT64_MAX, &number) ||
        !slice_to_unsigned(clock, 10, UINT64_MAX, &number))
        parse_fail(parser, parser->last,
                   "expected a time stamp such as 20261221T12000000, found %s",
                   utf8_quote(parser->arena, word));
    ber_string_set(parser->arena, &time->date, date);
    ber_string_set(parser->arena, &time->time, clock);
}
