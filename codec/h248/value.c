#include "codec/h248/value.h"

#include <inttypes.h>
#include <math.h>

#include "codec/ber/decode.h"
#include "codec/ber/tlv.h"
#include "codec/h248/command.h"
#include "codec/h248/names.h"
#include "codec/h248/text/tokens.h"
#include "util/utf8.h"

enum {
    SIGNAL_NAME_LENGTH = 4,

    FRACTION_DIGITS = 10, /* enough to tell any two fractions apart */
};

static const uint8_t wrapped_tags[VALUE_TYPE_COUNT] = {
    [VALUE_BOOLEAN] = BER_TAG_BOOLEAN,  [VALUE_INTEGER] = BER_TAG_INTEGER,
    [VALUE_UNSIGNED] = BER_TAG_INTEGER, [VALUE_DOUBLE] = BER_TAG_INTEGER,
    [VALUE_ENUM] = BER_TAG_ENUMERATED,  [VALUE_STRING] = BER_TAG_IA5,
    [VALUE_CHARACTER] = BER_TAG_IA5,    [VALUE_OCTETS] = BER_TAG_OCTETS,
    [VALUE_SIGNAL] = BER_TAG_OCTETS,    [VALUE_FIXED] = BER_TAG_INTEGER,
};

/* The three extraInfo types differ only in name, and number their alternatives alike. */
#define VALUES_OF(parameter)                                                                       \
    ((parameter)->extraInfo == NULL                                                                \
         ? values_of((parameter)->value.list.array, (parameter)->value.list.count, 0, NULL)        \
         : values_of((parameter)->value.list.array, (parameter)->value.list.count,                 \
                     (parameter)->extraInfo->present, &(parameter)->extraInfo->choice))

static struct h248_values values_of(OCTET_STRING_t *const *elements, int count, unsigned present,
                                    const void *choice)
{
    struct h248_values values = {.elements = elements, .count = count, .form = H248_ALTERNATIVES};
    const union PropertyParm__extraInfo_u *extra = choice;
    if (present == PropertyParm__extraInfo_PR_relation) {
        values.form = H248_RELATION;
        values.relation = extra->relation;
    } else if (present == PropertyParm__extraInfo_PR_range && extra->range) {
        values.form = H248_RANGE;
    } else if (present == PropertyParm__extraInfo_PR_sublist && extra->sublist) {
        values.form = H248_SUBLIST;
    } else {
        values.marked = present == PropertyParm__extraInfo_PR_sublist;
    }
    return values;
}

struct h248_values h248_property_values(const PropertyParm_t *property)
{
    return VALUES_OF(property);
}

struct h248_values h248_event_values(const EventParameter_t *parameter)
{
    return VALUES_OF(parameter);
}

struct h248_values h248_signal_values(const SigParameter_t *parameter)
{
    return VALUES_OF(parameter);
}

const char *h248_dialect_name(enum h248_dialect dialect)
{
    static const char *const names[] = {
        [H248_AUTO] = "auto", [H248_WRAPPED] = "wrapped", [H248_BARE] = "bare"};
    return names[dialect];
}

bool h248_value_has_octets(const struct h248_value *value)
{
    const uint8_t tag = wrapped_tags[value->type];
    return tag == BER_TAG_IA5 || tag == BER_TAG_OCTETS;
}

/* Dialects */

/* The tags of wrapped values are all control characters, so no text starts with one. */
enum h248_dialect h248_element_dialect(struct slice element)
{
    struct ber_header header;
    const bool whole = ber_read_header(element, &header) == NULL &&
                       (header.indefinite || header.size + header.length == element.len);
    if ((whole && header.tag < BER_CONSTRUCTED) || !utf8_is_printable(element, "\t\r\n"))
        return H248_WRAPPED;
    return element.len > 0 ? H248_BARE : H248_AUTO;
}

/* One wrapped value decides: the others are then faults in a wrapped message. */
static bool note_dialect(void *context, const struct ber_node *node)
{
    enum h248_dialect *dialect = context;
    if (*dialect == H248_WRAPPED || node->type->kind != BER_OCTETS || !h248_node_is_value(node))
        return *dialect != H248_WRAPPED && !BER_IS(node->type, MId) &&
               !BER_IS(node->type, TerminationIDList);
    const enum h248_dialect shown = h248_element_dialect(ber_string(node->value));
    *dialect = shown != H248_AUTO ? shown : *dialect;
    return false;
}

static const MediaDescriptor_t *first_media(const MegacoMessage_t *message)
{
    const struct Message__messageBody *body = &message->mess.messageBody;
    if (body->present != Message__messageBody_PR_transactions ||
        body->choice.transactions.list.count == 0)
        return NULL;
    const Transaction_t *transaction = body->choice.transactions.list.array[0];
    const TransactionRequest_t *request = &transaction->choice.transactionRequest;
    if (transaction->present != Transaction_PR_transactionRequest ||
        request->actions.list.count == 0 ||
        request->actions.list.array[0]->commandRequests.list.count == 0)
        return NULL;
    const AmmRequest_t *amm =
        h248_amm_request(&request->actions.list.array[0]->commandRequests.list.array[0]->command);
    const AmmDescriptor_t *first =
        amm != NULL && amm->descriptors.list.count > 0 ? amm->descriptors.list.array[0] : NULL;
    return first != NULL && first->present == AmmDescriptor_PR_mediaDescriptor
               ? &first->choice.mediaDescriptor
               : NULL;
}

/* Where most requests have a value. It saves a walk. */
static bool opens_with_wrapped_sdp(const MegacoMessage_t *message)
{
    const StreamParms_t *stream = h248_stream_find(first_media(message), 1);
    const LocalRemoteDescriptor_t *local = stream != NULL ? stream->localDescriptor : NULL;
    if (local == NULL || local->propGrps.list.count == 0 ||
        local->propGrps.list.array[0]->list.count == 0)
        return false;
    const struct h248_values values =
        h248_property_values(local->propGrps.list.array[0]->list.array[0]);
    return values.count > 0 && h248_element_dialect(ber_string(values.elements[0])) == H248_WRAPPED;
}

enum h248_dialect h248_dialect_of(const MegacoMessage_t *message, enum h248_dialect configured)
{
    if (configured == H248_AUTO && opens_with_wrapped_sdp(message))
        return H248_WRAPPED;
    if (configured == H248_AUTO)
        ber_walk(BER_TYPE(MegacoMessage), message, note_dialect, &configured);
    return configured;
}

/* Reading */

const char *h248_value_name(const struct registry *registry, const struct entry *definition,
                            int64_t number)
{
    if (definition == NULL || (definition->first_child == NULL && definition->extends == NULL))
        return NULL;
    const struct entry *member = registry_by_id(registry, definition, ENTRY_VALUE, number);
    return member != NULL ? member->name : NULL;
}

static enum value_type type_of(const struct entry *definition)
{
    return definition != NULL ? definition->type : VALUE_UNTYPED;
}

static size_t character_count(struct slice text)
{
    size_t count = 0;
    for (size_t i = 0; i < text.len; i++)
        count += (slice_octet(text, i) & 0xc0U) != 0x80;
    return count;
}

/* What a type demands beyond its tag (H.248.1 12.1.2). */
static bool check_type(const struct registry *registry, const struct entry *definition,
                       const struct h248_value *value, struct error *error)
{
    const enum value_type type = value->type;
    if (!h248_value_has_octets(value) &&
        ((type == VALUE_INTEGER && value->number >= 0 && value->number <= INT32_MAX) ||
         h248_value_name(registry, definition, value->number) != NULL))
        return true;
    if ((type == VALUE_INTEGER && (value->number < INT32_MIN || value->number > INT32_MAX)) ||
        (type == VALUE_UNSIGNED && (value->number < 0 || value->number > UINT32_MAX)))
        return FAIL(error, "%" PRId64 " does not fit the four octets of the type %s", value->number,
                    value_type_name(type));
    if (wrapped_tags[type] == BER_TAG_IA5 && !utf8_is_valid(value->octets))
        return FAIL(error, "the string is not UTF-8");
    if (type == VALUE_CHARACTER && character_count(value->octets) != 1)
        return FAIL(error, "the value is not one character");
    if (type == VALUE_SIGNAL && value->octets.len != SIGNAL_NAME_LENGTH)
        return FAIL(error, "the name of a signal has four octets");
    return true;
}

static enum value_type type_of_tag(uint8_t tag)
{
    if (tag == BER_TAG_INTEGER)
        return VALUE_DOUBLE;
    enum value_type type = VALUE_BOOLEAN;
    while (type < VALUE_TYPE_COUNT && wrapped_tags[type] != tag)
        type++;
    return type < VALUE_TYPE_COUNT ? type : VALUE_UNTYPED;
}

/* Lets the one decoder read the inner element, in all its legal forms. */
static bool unwrap(struct arena *arena, uint8_t tag, struct slice element, struct h248_value *value,
                   struct error *error)
{
    const struct slice contents = slice_skip(element, 2);
    const bool is_short = element.len >= 2 && contents.len < 0x80 &&
                          slice_octet(element, 0) == tag && slice_octet(element, 1) == contents.len;
    if (is_short && h248_value_has_octets(value) && utf8_is_ascii(contents)) {
        value->octets = contents;
        return true;
    }
    struct ber_type type = {.kind = BER_INTEGER, .tag = tag, .min = INT64_MIN, .max = INT64_MAX};
    if (h248_value_has_octets(value))
        type.kind = tag == BER_TAG_IA5 && value->type != VALUE_CHARACTER ? BER_IA5 : BER_OCTETS;
    else if (value->type == VALUE_BOOLEAN)
        type.kind = BER_BOOLEAN;

    union {
        OCTET_STRING_t string;
        BOOLEAN_t boolean;
        int64_t number;
    } inner = {.string = {0}};
    struct ber_fault fault;
    if (!ber_decode_value(arena, &type, element, BER_TOLERANT, &inner, &fault))
        return FAIL(error, "the wrapped value is malformed: %s", fault.reason.text);
    if (h248_value_has_octets(value))
        value->octets = ber_string(&inner.string);
    else
        value->number = type.kind == BER_BOOLEAN ? inner.boolean : inner.number;
    return true;
}

static bool read_wrapped(struct arena *arena, enum value_type type, struct slice element,
                         struct h248_value *value, struct error *error)
{
    if (element.len == 0)
        return FAIL(error, "the value is empty, not wrapped");
    const uint8_t tag = slice_octet(element, 0) & (0xffU ^ BER_CONSTRUCTED);
    const uint8_t family = tag == BER_TAG_UTF8 ? BER_TAG_IA5 : tag;
    *value = (struct h248_value){.type = type != VALUE_UNTYPED ? type : type_of_tag(family)};
    if (value->type == VALUE_UNTYPED)
        return FAIL(error, "the tag %02x is none that a value can have", slice_octet(element, 0));
    if (wrapped_tags[value->type] != family)
        return FAIL(error, "the tag is %02x, not the %02x of the type %s", slice_octet(element, 0),
                    wrapped_tags[type], value_type_name(type));
    return unwrap(arena, tag, element, value, error);
}

bool h248_value_read(struct arena *arena, const struct h248_vocabulary *vocabulary,
                     const struct entry *definition, struct slice element, struct h248_value *value,
                     struct error *error)
{
    if (vocabulary->dialect == H248_BARE)
        return h248_value_parse(arena, vocabulary->registry, definition, element, value, error);
    return read_wrapped(arena, type_of(definition), element, value, error) &&
           check_type(vocabulary->registry, definition, value, error);
}

static bool parse_boolean(struct slice text, int64_t *number)
{
    *number = slice_is_nocase(text, "on") || slice_is_nocase(text, "true");
    return *number || slice_is_nocase(text, "off") || slice_is_nocase(text, "false");
}

/* Reads "0.25". A number too large to be the whole part is the 64 bits themselves. */
static bool parse_fixed(struct slice text, int64_t *number)
{
    const struct slice whole = slice_cut(&text, '.');
    if (!slice_to_integer(whole, number))
        return false;
    if (*number < 0 || *number > INT32_MAX)
        return text.ptr == NULL;
    double fraction = 0;
    for (size_t i = text.len; i > 0; i--) {
        if (!char_is_digit(text.ptr[i - 1]))
            return false;
        fraction = (fraction + (text.ptr[i - 1] - '0')) / 10;
    }
    const int64_t parts = llround(ldexp(fraction, H248_FRACTION_BITS));
    return !slice_starts(whole, "-") &&
           !__builtin_add_overflow(*number << H248_FRACTION_BITS, parts, number);
}

/* The shortest decimal that reads back as `number`. */
static const char *fixed_text(struct arena *arena, int64_t number)
{
    for (int digits = 0; number >= 0 && digits <= FRACTION_DIGITS; digits++) {
        const uint32_t parts = (uint32_t)number;
        const char *fraction =
            arena_printf(arena, "%.*f", digits, ldexp(parts, -H248_FRACTION_BITS));
        const char *text =
            arena_printf(arena, "%" PRId64 "%s", number >> H248_FRACTION_BITS, fraction + 1);
        int64_t again = 0;
        if (parse_fixed(slice_str(text), &again) && again == number)
            return text;
    }
    return arena_printf(arena, "%" PRId64, number);
}

static bool parse_named(const struct registry *registry, const struct entry *definition,
                        struct slice text, int64_t *number)
{
    const struct entry *member = registry_by_name(registry, definition, ENTRY_VALUE, text);
    if (member == NULL)
        return slice_to_integer(text, number);
    *number = member->number;
    return true;
}

static bool parse_octets(struct arena *arena, struct slice text, struct slice *octets)
{
    struct buffer parsed = {0};
    const bool ok =
        buffer_add_unhex(&parsed, slice_skip(text, slice_starts_nocase(text, "0x") ? 2 : 0));
    *octets = buffer_move(&parsed, arena);
    return ok;
}

static bool parse_signal(struct arena *arena, const struct registry *registry, struct slice text,
                         struct slice *octets)
{
    PkgdName_t name;
    if (!h248_item_parse(arena, registry, ENTRY_SIGNAL, text, &name))
        return false;
    *octets = ber_string(&name);
    return true;
}

bool h248_value_parse(struct arena *arena, const struct registry *registry,
                      const struct entry *definition, struct slice text, struct h248_value *value,
                      struct error *error)
{
    const enum value_type type = type_of(definition);
    *value = (struct h248_value){.type = type != VALUE_UNTYPED ? type : VALUE_STRING};
    bool ok = true;
    if (type == VALUE_BOOLEAN)
        ok = parse_boolean(text, &value->number);
    else if (type == VALUE_FIXED)
        ok = parse_fixed(text, &value->number);
    else if (type == VALUE_OCTETS)
        ok = parse_octets(arena, text, &value->octets);
    else if (type == VALUE_SIGNAL)
        ok = parse_signal(arena, registry, text, &value->octets);
    else if (h248_value_has_octets(value))
        value->octets = text;
    else
        ok = parse_named(registry, definition, text, &value->number);
    if (!ok)
        return FAIL(error, "%s is not a value of the type %s", utf8_quote(arena, text),
                    value_type_name(type));
    return check_type(registry, definition, value, error);
}

bool h248_value_guess(struct slice word, struct h248_value *value)
{
    const bool is_on = slice_is_nocase(word, "on");
    if (is_on || slice_is_nocase(word, "off")) {
        *value = (struct h248_value){.type = VALUE_BOOLEAN, .number = is_on};
        return true;
    }
    *value = (struct h248_value){.type = VALUE_DOUBLE};
    const bool padded = word.len > 1 && word.ptr[0] == '0' && char_is_digit(word.ptr[1]);
    return !padded && slice_to_integer(word, &value->number);
}

bool h248_value_may_be_unknown(const struct entry *definition, struct slice text)
{
    const enum value_type type = type_of(definition);
    return slice_is(text, "$") || slice_is(text, "*") ||
           (type == VALUE_ENUM && text.len > 0 && slice_is_word(text, H248_SAFE_CHARS)) ||
           (type == VALUE_SIGNAL && slice_has(text, '/') && slice_is_word(text, "/_"));
}

/* Writing */

struct slice h248_value_text(struct arena *arena, const struct registry *registry,
                             const struct entry *definition, const struct h248_value *value)
{
    if (value->type == VALUE_BOOLEAN)
        return slice_str(value->number ? "ON" : "OFF");
    if (value->type == VALUE_SIGNAL) {
        PkgdName_t name;
        ber_string_set(arena, &name, value->octets);
        return slice_str(h248_item_text(arena, registry, ENTRY_SIGNAL, &name));
    }
    if (value->type == VALUE_OCTETS) {
        struct buffer digits = {0};
        buffer_add_hex(&digits, value->octets);
        return buffer_move(&digits, arena);
    }
    if (h248_value_has_octets(value))
        return value->octets;
    if (value->type == VALUE_FIXED)
        return slice_str(fixed_text(arena, value->number));
    const char *name = h248_value_name(registry, definition, value->number);
    return slice_str(name != NULL ? name : arena_printf(arena, "%" PRId64, value->number));
}

void h248_value_write(struct arena *arena, const struct h248_vocabulary *vocabulary,
                      const struct entry *definition, const struct h248_value *value,
                      OCTET_STRING_t *element)
{
    if (vocabulary->dialect == H248_BARE) {
        ber_string_set(arena, element,
                       h248_value_text(arena, vocabulary->registry, definition, value));
        return;
    }
    uint8_t tag = wrapped_tags[value->type];
    struct buffer number = {0};
    struct slice contents = value->octets;
    if (value->type == VALUE_BOOLEAN) {
        contents = slice_of(value->number ? "\xff" : "", 1);
    } else if (!h248_value_has_octets(value)) {
        buffer_add_be(&number, (uint64_t)value->number, ber_integer_size(value->number));
        contents = buffer_slice(&number);
    } else if (value->type == VALUE_STRING && !utf8_is_ascii(contents)) {
        tag = BER_TAG_UTF8;
    }
    if (contents.len < 0x80) {
        const uint8_t header[] = {tag, contents.len & UINT8_MAX};
        uint8_t *octets = arena_take(arena, sizeof header + contents.len + 1);
        memcpy(octets, header, sizeof header);
        if (contents.len > 0)
            memcpy(octets + sizeof header, contents.ptr, contents.len);
        octets[sizeof header + contents.len] = '\0';
        *element = (OCTET_STRING_t){.buf = octets, .size = header[1] + 2};
    } else {
        struct buffer wrapped = {0};
        ber_add_element(&wrapped, tag, contents);
        ber_string_set(arena, element, buffer_slice(&wrapped));
        buffer_free(&wrapped);
    }
    buffer_free(&number);
}
