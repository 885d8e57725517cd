/* asn1c's generated descriptors, flattened into the few facts that a walker needs. Nothing in
 * this folder knows H.248: it serves any module with automatic tags and the kinds below. */
#ifndef H248LAB_CODEC_BER_SCHEMA_H
#define H248LAB_CODEC_BER_SCHEMA_H

#include <asn_application.h>

#include "util/arena.h"

enum ber_kind {
    BER_NULL,       /* NULL_t */
    BER_BOOLEAN,    /* BOOLEAN_t */
    BER_INTEGER,    /* long */
    BER_ENUMERATED, /* long */
    BER_OCTETS,     /* OCTET_STRING_t */
    BER_IA5,        /* OCTET_STRING_t */
    BER_BITS,       /* BIT_STRING_t */
    BER_OID,        /* OBJECT_IDENTIFIER_t */
    BER_SEQUENCE,
    BER_LIST,
    BER_CHOICE,
};

/* Identifier octets. */
enum {
    BER_TAG_BOOLEAN = 0x01,
    BER_TAG_INTEGER = 0x02,
    BER_TAG_BITS = 0x03,
    BER_TAG_OCTETS = 0x04,
    BER_TAG_NULL = 0x05,
    BER_TAG_OID = 0x06,
    BER_TAG_ENUMERATED = 0x0a,
    BER_TAG_UTF8 = 0x0c,
    BER_TAG_SEQUENCE = 0x10,
    BER_TAG_IA5 = 0x16,
    BER_TAG_NUMBER = 0x1f, /* the mask; all ones announces a number in further octets */
    BER_CONSTRUCTED = 0x20,
    BER_CONTEXT = 0x80,
    BER_CLASS = 0xc0,
};

/* Member number n of a SEQUENCE or CHOICE has the tag BER_CONTEXT | n. */
struct ber_member {
    const struct ber_type *type;
    const char *name;
    uint32_t offset;
    bool pointer; /* the struct holds a pointer to the value */
    bool optional;
};

struct ber_type {
    enum ber_kind kind;
    uint8_t tag; /* the universal identifier octet; 0 for a CHOICE, which has none */
    bool extensible;
    uint32_t size; /* of the C object */

    /* A list has one member, its element. */
    uint32_t member_count;
    const struct ber_member *members;
    uint32_t root_count;     /* of the members in front of the extension marker */
    uint32_t required;       /* a bit for each member of a SEQUENCE that is not optional */
    uint32_t context_offset; /* of asn1c's _asn_ctx, in a SEQUENCE or CHOICE */

    /* The range of a number, or of the length of a string. */
    int64_t min;
    int64_t max;

    const asn_TYPE_descriptor_t *source;
};

/* Flattens `descriptor` and all that it refers to, on first use; not thread-safe. The result lives
 * as long as the process. Aborts on a construct that the walkers do not handle. */
const struct ber_type *ber_type_of(asn_TYPE_descriptor_t *descriptor);

/* For a generated type, by its ASN.1 name. */
#define BER_TYPE(name) ber_type_of(&asn_DEF_##name)
#define BER_IS(type, name) ((type)->source == &asn_DEF_##name)

/* The types with parts that a type leads to, itself first, for programs that write code. */
struct ber_catalogue {
    const struct ber_type **types;
    size_t count;
};

struct ber_catalogue ber_catalogue_of(struct arena *arena, const struct ber_type *top);

/* Counts from 1; 0 for a type that has no parts. */
size_t ber_catalogue_number(const struct ber_catalogue *catalogue, const struct ber_type *type);

/* The module's name for a value of an ENUMERATED type, or NULL. */
const char *ber_enumerator(const struct ber_type *type, int64_t value);

#endif
