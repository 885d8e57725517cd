#include "codec/ber/decode.h"

#include <BOOLEAN.h>
#include <OBJECT_IDENTIFIER.h>

#include "codec/ber/tlv.h"
#include "codec/ber/value.h"
#include "util/utf8.h"

/* Every function here takes the position of what it reads and returns the position after it, or
 * NULL on a fault. */

#define HOT static inline __attribute__((always_inline))
#define COLD static __attribute__((noinline, cold))

#define REFUSE(decoder, at, ...)                                                                   \
    (ber_fault_set((decoder)->fault, offset_of(decoder, at), __VA_ARGS__), NULL)

struct decoder {
    struct arena *arena;
    struct ber_fault *fault;
    const uint8_t *input;
    enum ber_mode mode;
    unsigned depth;
};

struct element {
    uint8_t *start; /* the identifier octet */
    uint8_t *contents;
    uint8_t *end; /* of the contents; if indefinite, of what encloses the element */
    bool indefinite;
};

static size_t offset_of(const struct decoder *decoder, const uint8_t *at)
{
    return (size_t)(at - decoder->input);
}

HOT struct slice between(const uint8_t *from, const uint8_t *to)
{
    return slice_of(from, (size_t)(to - from));
}

/* `element` is returned, not filled in, so that the caller's can stay in registers. Its contents
 * are NULL on a fault. */
static struct element open_any(struct decoder *decoder, uint8_t *at, uint8_t *end)
{
    struct element element = {.start = at, .end = end};
    struct ber_header header;
    const char *wrong = ber_read_header(between(at, end), &header);
    if (wrong != NULL) {
        ber_fault_set(decoder->fault, offset_of(decoder, at), "%s", wrong);
        return element;
    }
    const size_t room = between(at, end).len - header.size;
    if (header.length > room && !(decoder->mode == BER_SALVAGE && *at & BER_CONSTRUCTED)) {
        ber_fault_set(decoder->fault, offset_of(decoder, at),
                      "the length is %zu, but only %zu octets remain", header.length, room);
        return element;
    }
    element.contents = at + header.size;
    element.indefinite = header.indefinite;
    if (!header.indefinite)
        element.end = element.contents + size_min(header.length, room);
    return element;
}

/* For an element whose tag is known to be one octet. */
HOT struct element open_element(struct decoder *decoder, uint8_t *at, uint8_t *end)
{
    if (__builtin_expect(end - at >= 2 && at[1] < 0x80 && at[1] <= end - at - 2, 1))
        return (struct element){at, at + 2, at + 2 + at[1], false};
    return open_any(decoder, at, end);
}

/* Whether another element starts at `at`, inside the constructed `parent`. */
HOT bool has_more(struct element parent, const uint8_t *at)
{
    return at < parent.end && !(parent.indefinite && *at == 0);
}

HOT uint8_t *close_element(struct decoder *decoder, struct element element, uint8_t *at)
{
    if (!element.indefinite)
        return at;
    if (element.end - at < 2 || at[1] != 0)
        return REFUSE(decoder, element.start, "the end-of-contents octets are missing");
    return at + 2;
}

HOT bool descend(struct decoder *decoder, const uint8_t *at)
{
    if (++decoder->depth <= BER_MAX_DEPTH)
        return true;
    ber_fault_set(decoder->fault, offset_of(decoder, at), "nesting is over the limit of %d levels",
                  BER_MAX_DEPTH);
    return false;
}

COLD uint8_t *refuse_range(struct decoder *decoder, const uint8_t *at, const struct ber_type *type,
                           int64_t value)
{
    ber_fault_range(decoder->fault, offset_of(decoder, at), type, value);
    return NULL;
}

COLD uint8_t *within(struct decoder *decoder, const char *member, int index)
{
    ber_fault_within(decoder->fault, member, index);
    return NULL;
}

/* Passes over an element whose type is unknown. */
COLD uint8_t *skip_element(struct decoder *decoder, uint8_t *at, uint8_t *end)
{
    const struct element element = open_any(decoder, at, end);
    if (element.contents == NULL)
        return NULL;
    if (!element.indefinite)
        return element.end;
    if (!descend(decoder, at))
        return NULL;
    for (at = element.contents; has_more(element, at);) {
        at = skip_element(decoder, at, element.end);
        if (at == NULL)
            return NULL;
    }
    decoder->depth--;
    return close_element(decoder, element, at);
}

/* Strings */

struct joined {
    struct buffer octets;
    uint8_t segment_tag;
    uint8_t unused_bits; /* of the latest segment of a BIT STRING */
};

static uint8_t *add_segment(struct decoder *decoder, struct element segment, struct joined *joined)
{
    struct slice contents = between(segment.contents, segment.end);
    if (joined->segment_tag == BER_TAG_BITS) {
        if (joined->unused_bits != 0)
            return REFUSE(decoder, segment.start, "a segment follows one with unused bits");
        if (contents.len == 0 || slice_octet(contents, 0) > (contents.len > 1 ? 7 : 0))
            return REFUSE(decoder, segment.start,
                          "the count of unused bits is missing or too high");
        joined->unused_bits = slice_octet(contents, 0);
        contents = slice_skip(contents, 1);
    }
    buffer_add(&joined->octets, contents);
    return segment.end;
}

/* Gathers a string that may be cut into segments, which may be cut again. */
static uint8_t *join(struct decoder *decoder, struct element element, struct joined *joined)
{
    if (!(*element.start & BER_CONSTRUCTED))
        return add_segment(decoder, element, joined);
    if (!descend(decoder, element.start))
        return NULL;
    uint8_t *at = element.contents;
    while (has_more(element, at)) {
        if ((*at & ~BER_CONSTRUCTED) != joined->segment_tag)
            return REFUSE(decoder, at, "a segment of a string has the tag %02x, not %02x", *at,
                          joined->segment_tag);
        const struct element segment = open_any(decoder, at, element.end);
        at = segment.contents != NULL ? join(decoder, segment, joined) : NULL;
        if (at == NULL)
            return NULL;
    }
    decoder->depth--;
    return close_element(decoder, element, at);
}

COLD uint8_t *decode_segments(struct decoder *decoder, struct element element,
                              OCTET_STRING_t *string)
{
    struct joined joined = {.segment_tag = BER_TAG_OCTETS};
    uint8_t *next = join(decoder, element, &joined);
    ber_string_set(decoder->arena, string, buffer_slice(&joined.octets));
    buffer_free(&joined.octets);
    return next;
}

HOT uint8_t *decode_string(struct decoder *decoder, const struct ber_type *type,
                           struct element element, OCTET_STRING_t *string)
{
    uint8_t *next = element.end;
    if (*element.start & BER_CONSTRUCTED) {
        next = decode_segments(decoder, element, string);
        if (next == NULL)
            return NULL;
    } else {
        string->buf = element.contents;
        string->size = (int)(element.end - element.contents);
    }
    if (string->size < type->min || string->size > type->max)
        return refuse_range(decoder, element.start, type, string->size);
    if (type->kind == BER_IA5 && !utf8_is_ascii(ber_string(string)))
        return REFUSE(decoder, element.start, "an IA5String holds an octet above 7f");
    return next;
}

static uint8_t *decode_bits(struct decoder *decoder, struct element element, BIT_STRING_t *bits)
{
    struct joined joined = {.segment_tag = BER_TAG_BITS};
    uint8_t *next = join(decoder, element, &joined);
    if (next != NULL) {
        bits->buf = arena_copy(decoder->arena, buffer_slice(&joined.octets));
        bits->size = (int)joined.octets.len;
        bits->bits_unused = joined.unused_bits;
        /* The sender may leave anything in the unused bits. */
        if (bits->size > 0)
            bits->buf[bits->size - 1] &= (uint8_t)(0xffU << joined.unused_bits);
    }
    buffer_free(&joined.octets);
    return next;
}

/* Other primitives */

HOT uint8_t *decode_number(struct decoder *decoder, const struct ber_type *type,
                           struct element element, int64_t *number)
{
    const struct slice contents = between(element.contents, element.end);
    if (*element.start & BER_CONSTRUCTED)
        return REFUSE(decoder, element.start, "a number is constructed and must be primitive");
    if (contents.len == 1 && slice_octet(contents, 0) < 0x80) {
        *number = slice_octet(contents, 0);
    } else if (!ber_read_integer(contents, number)) {
        return REFUSE(decoder, element.start, "the number %s",
                      contents.len == 0 ? "has no octets" : "needs more than 64 bits");
    } else if (decoder->mode == BER_STRICT && contents.len != ber_integer_size(*number)) {
        return REFUSE(decoder, element.start, "the number has redundant leading octets");
    }
    if (*number < type->min || *number > type->max)
        return refuse_range(decoder, element.start, type, *number);
    return element.end;
}

static uint8_t *decode_rare(struct decoder *decoder, const struct ber_type *type,
                            struct element element, void *value)
{
    if (type->kind == BER_BITS)
        return decode_bits(decoder, element, value);

    const struct slice contents = between(element.contents, element.end);
    if (*element.start & BER_CONSTRUCTED)
        return REFUSE(decoder, element.start, "the element is constructed and must be primitive");
    if (type->kind == BER_BOOLEAN) {
        if (contents.len != 1)
            return REFUSE(decoder, element.start, "a BOOLEAN has %zu octets, not 1", contents.len);
        BOOLEAN_t *boolean = value;
        *boolean = slice_octet(contents, 0) != 0;
    } else if (type->kind == BER_OID) {
        if (!ber_is_oid(contents))
            return REFUSE(decoder, element.start, "the OBJECT IDENTIFIER is malformed");
        OBJECT_IDENTIFIER_t *oid = value;
        oid->buf = element.contents;
        oid->size = (int)contents.len;
    } else if (contents.len != 0) {
        return REFUSE(decoder, element.start, "a NULL has %zu octets, not 0", contents.len);
    }
    return element.end;
}

/* Constructed types */

static uint8_t *decode_constructed(struct decoder *decoder, const struct ber_type *type,
                                   uint8_t *at, uint8_t *end, void *value);

/* Decodes the element at `at`, whose tag the caller has matched. */
HOT uint8_t *decode_element(struct decoder *decoder, const struct ber_type *type, uint8_t *at,
                            uint8_t *end, void *value)
{
    if (type->kind >= BER_SEQUENCE)
        return decode_constructed(decoder, type, at, end, value);
    const struct element element = open_element(decoder, at, end);
    if (element.contents == NULL)
        return NULL;
    if (type->kind == BER_OCTETS || type->kind == BER_IA5)
        return decode_string(decoder, type, element, value);
    if (type->kind == BER_INTEGER || type->kind == BER_ENUMERATED)
        return decode_number(decoder, type, element, value);
    return decode_rare(decoder, type, element, value);
}

/* The member that a tag stands for; a large number if it is not context-specific. */
HOT uint32_t member_number(uint8_t tag)
{
    return (tag & ~(uint32_t)BER_CONSTRUCTED) ^ BER_CONTEXT;
}

HOT uint8_t *decode_member(struct decoder *decoder, const struct ber_member *member, uint8_t *at,
                           uint8_t *end, void *parent)
{
    void *value = ber_member_place(decoder->arena, member, parent);
    at = decode_element(decoder, member->type, at, end, value);
    return at != NULL ? at : within(decoder, member->name, 0);
}

/* Keeps one extension addition, together with those since `first`. */
COLD uint8_t *keep_unknown(struct decoder *decoder, const struct ber_type *type,
                           const uint8_t *first, uint8_t *at, uint8_t *end, void *value)
{
    if (!type->extensible || (*at & BER_CLASS) != BER_CONTEXT)
        return REFUSE(decoder, at, "the tag %02x is no %s of %s", *at,
                      type->kind == BER_CHOICE ? "alternative" : "field", type->source->name);
    at = skip_element(decoder, at, end);
    if (at != NULL)
        ber_unknown_set(decoder->arena, type, value, between(first, at));
    return at;
}

HOT uint8_t *decode_alternative(struct decoder *decoder, const struct ber_type *type, uint8_t *at,
                                uint8_t *end, void *value)
{
    const uint32_t number = member_number(*at);
    if (number >= type->member_count)
        return keep_unknown(decoder, type, at, at, end, value);
    uint32_t *present = value;
    *present = number + 1;
    return decode_member(decoder, &type->members[number], at, end, value);
}

/* Decodes a value that carries its own tag, as the elements of a list do. */
HOT uint8_t *decode_untagged(struct decoder *decoder, const struct ber_type *type, uint8_t *at,
                             uint8_t *end, void *value)
{
    if (type->kind == BER_CHOICE)
        return decode_alternative(decoder, type, at, end, value);
    if ((*at | BER_CONSTRUCTED) != (type->tag | BER_CONSTRUCTED))
        return REFUSE(decoder, at, "the tag is %02x, not the %02x of %s", *at, type->tag,
                      type->source->name);
    return decode_element(decoder, type, at, end, value);
}

COLD uint8_t *refuse_missing(struct decoder *decoder, const struct ber_type *type,
                             const uint8_t *at, uint32_t missing)
{
    ber_fault_set(decoder->fault, offset_of(decoder, at), "this mandatory field is missing");
    return within(decoder, type->members[__builtin_ctz(missing)].name, 0);
}

/* What follows the last known field: unknown additions, or a fault. */
COLD uint8_t *decode_tail(struct decoder *decoder, const struct ber_type *type,
                          struct element element, uint8_t *at, void *value)
{
    const uint8_t *first = at;
    while (at != NULL && has_more(element, at)) {
        const uint32_t number = member_number(*at);
        if (number < type->member_count) {
            ber_fault_set(decoder->fault, offset_of(decoder, at),
                          "this field is repeated or out of order");
            return within(decoder, type->members[number].name, 0);
        }
        at = keep_unknown(decoder, type, first, at, element.end, value);
    }
    return at;
}

HOT uint8_t *decode_fields(struct decoder *decoder, const struct ber_type *type,
                           struct element element, void *value)
{
    uint8_t *at = element.contents;
    uint32_t awaited = type->required;
    uint32_t earliest = 0;
    while (has_more(element, at)) {
        const uint32_t number = member_number(*at);
        if (number < earliest || number >= type->member_count) {
            at = decode_tail(decoder, type, element, at, value);
            if (at == NULL)
                return NULL;
            break;
        }
        if (awaited & ((1U << number) - 1))
            break;
        awaited &= ~(1U << number);
        earliest = number + 1;
        at = decode_member(decoder, &type->members[number], at, element.end, value);
        if (at == NULL)
            return NULL;
    }
    return awaited == 0 ? at : refuse_missing(decoder, type, at, awaited);
}

HOT uint8_t *decode_list(struct decoder *decoder, const struct ber_type *type,
                         struct element element, ber_list *list)
{
    const struct ber_type *item = type->members[0].type;
    uint8_t *at = element.contents;
    while (has_more(element, at)) {
        if (list->count == BER_MAX_LIST)
            return REFUSE(decoder, at, "the list is over the limit of %d elements", BER_MAX_LIST);
        void *value = ber_list_add(decoder->arena, list, item->size);
        at = decode_untagged(decoder, item, at, element.end, value);
        if (at == NULL)
            return within(decoder, NULL, list->count - 1);
    }
    return at;
}

/* A CHOICE cannot be tagged implicitly, so as a member it sits inside an element of its own. */
HOT uint8_t *decode_wrapped_choice(struct decoder *decoder, const struct ber_type *type,
                                   struct element element, void *value)
{
    if (!has_more(element, element.contents))
        return REFUSE(decoder, element.start, "no alternative is chosen");
    uint8_t *at = decode_alternative(decoder, type, element.contents, element.end, value);
    if (at != NULL && has_more(element, at))
        return REFUSE(decoder, at, "a second alternative follows the first");
    return at;
}

static uint8_t *decode_constructed(struct decoder *decoder, const struct ber_type *type,
                                   uint8_t *at, uint8_t *end, void *value)
{
    if (!(*at & BER_CONSTRUCTED))
        return REFUSE(decoder, at, "the element is primitive and must be constructed");
    const struct element element = open_element(decoder, at, end);
    if (element.contents == NULL || !descend(decoder, at))
        return NULL;
    if (type->kind == BER_SEQUENCE)
        at = decode_fields(decoder, type, element, value);
    else if (type->kind == BER_LIST)
        at = decode_list(decoder, type, element, value);
    else
        at = decode_wrapped_choice(decoder, type, element, value);
    decoder->depth--;
    return at != NULL ? close_element(decoder, element, at) : NULL;
}

bool ber_decode_value(struct arena *arena, const struct ber_type *type, struct slice input,
                      enum ber_mode mode, void *value, struct ber_fault *fault)
{
    if (input.len == 0) {
        ber_fault_set(fault, 0, "there are no octets");
        return false;
    }
    if (input.len > BER_MAX_SIZE) {
        ber_fault_set(fault, 0, "the message is over the limit of %d octets", BER_MAX_SIZE);
        return false;
    }
    /* One copy of the input serves as the storage of all the strings in it. */
    uint8_t *start = memcpy(arena_take(arena, input.len), input.ptr, input.len);
    uint8_t *end = start + input.len;
    struct decoder decoder = {.arena = arena, .fault = fault, .input = start, .mode = mode};
    const uint8_t *at = decode_untagged(&decoder, type, start, end, value);
    if (at != NULL && at != end)
        at = REFUSE(&decoder, at, "%td octets follow the end of the message", end - at);
    return at != NULL;
}
