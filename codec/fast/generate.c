/* Runs at build time, and prints the C of codec/fast/fast.h. Each constructed type gets a function
 * get_N that decodes its contents, and a function put_N that encodes them. */
#include <MegacoMessage.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "codec/ber/fault.h"

static struct arena storage;
static struct ber_catalogue catalogue;

static size_t number_of(const struct ber_type *type)
{
    return ber_catalogue_number(&catalogue, type);
}

static uint32_t member_tag(const struct ber_type *owner, uint32_t index)
{
    const bool constructed = owner->members[index].type->kind >= BER_SEQUENCE;
    return BER_CONTEXT | index | (constructed ? BER_CONSTRUCTED : 0);
}

static const char *bounds(const struct ber_type *type)
{
    const char *range =
        arena_printf(&storage, "%" PRId64 ", %" PRId64, type->min > 0 ? type->min : 0, type->max);
    if (type->kind == BER_OCTETS || type->kind == BER_IA5)
        return arena_printf(&storage, "%s, %d", range, type->kind == BER_IA5);
    return range;
}

/* How deep `type` can nest, or more than `most` if that is more. */
static unsigned height(const struct ber_type *type, unsigned most)
{
    unsigned below = 0;
    for (uint32_t i = 0; i < type->member_count && below < most; i++) {
        const unsigned member = height(type->members[i].type, most - 1);
        below = member > below ? member : below;
    }
    return type->kind >= BER_SEQUENCE ? below + 1 : 0;
}

/* Only the few types that lead to recursion count levels. They leave room for any of the others. */
static void print_depth_check(const struct ber_type *type)
{
    enum {
        ROOM = BER_MAX_DEPTH / 4
    };
    if (height(type, ROOM) > ROOM)
        printf("    if (RARELY(depth > %d))\n        return 0;\n", BER_MAX_DEPTH - ROOM);
    else
        printf("    (void)depth;\n");
}

/* Decoding */

/* Whether the contents from `at` to `stop` decode into `part`. */
static const char *get_contents(const struct ber_type *type)
{
    switch (type->kind) {
    case BER_NULL:
        return "at == stop";
    case BER_BOOLEAN:
        return "fast_get_boolean(at, stop, part)";
    case BER_INTEGER:
    case BER_ENUMERATED:
        return arena_printf(&storage, "fast_get_number(at, stop, part, %s)", bounds(type));
    case BER_OCTETS:
    case BER_IA5:
        return arena_printf(&storage, "fast_get_string(at, stop, part, %s)", bounds(type));
    case BER_BITS:
        return "fast_get_bits(at, stop, part)";
    case BER_OID:
        return "false";
    default:
        return arena_printf(&storage, "get_%zu(arena, at, stop, part, depth + 1)", number_of(type));
    }
}

/* Decodes the element at `at`, whose tag has been matched, and moves on. */
static void print_get_element(const struct ber_type *type, const char *place)
{
    printf("        void *part = %s;\n", place);
    printf("        (void)part;\n");
    printf("        if (RARELY((at = fast_open(at, end, &stop)) == NULL || !(%s)))\n",
           get_contents(type));
    printf("            return false;\n");
    printf("        at = stop;\n");
}

static void print_get_member(const struct ber_member *member, const char *parent)
{
    print_get_element(
        member->type,
        member->pointer
            ? arena_printf(&storage, "fast_new_member(arena, %s, %" PRIu32 ", %" PRIu32 ")", parent,
                           member->offset, member->type->size)
            : arena_printf(&storage, "fast_at(%s, %" PRIu32 ")", parent, member->offset));
}

static void print_get_alternative(const struct ber_type *type, const char *choice)
{
    printf("    switch (*at) {\n");
    for (uint32_t i = 0; i < type->member_count; i++) {
        printf("    case 0x%02" PRIx32 ": {\n", member_tag(type, i));
        printf("        fast_select(%s, %" PRIu32 ");\n", choice, i + 1);
        print_get_member(&type->members[i], choice);
        printf("        break;\n    }\n");
    }
    printf("    default:\n        return false;\n    }\n");
}

static void print_get_fields(const struct ber_type *type)
{
    for (uint32_t i = 0; i < type->member_count; i++) {
        /* A mandatory field at the end fails when it is opened. */
        const bool optional = type->members[i].optional;
        if (optional && type->required >> i == 0)
            printf("    if (at == end)\n        return true;\n");
        printf(optional ? "    if (at != end && *at == 0x%02" PRIx32 ") {\n"
                        : "    if (!RARELY(*at != 0x%02" PRIx32 ")) {\n",
               member_tag(type, i));
        print_get_member(&type->members[i], "value");
        printf(optional ? "    }\n" : "    } else {\n        return false;\n    }\n");
    }
}

static void print_get_list(const struct ber_type *element)
{
    const char *place =
        arena_printf(&storage, "fast_new_element(arena, value, %" PRIu32 ")", element->size);
    printf("    for (size_t count = 0; at != end; count++) {\n");
    printf("        if (RARELY(count == BER_MAX_LIST))\n            return false;\n");
    if (element->kind == BER_CHOICE) {
        printf("        void *choice = %s;\n", place);
        print_get_alternative(element, "choice");
    } else {
        printf("        if (RARELY(*at != 0x%02x))\n            return false;\n", element->tag);
        print_get_element(element, place);
    }
    printf("    }\n");
}

static void print_get(const struct ber_type *type, const char *head)
{
    printf("%s\n{\n    uint8_t *stop = NULL;\n    (void)arena;\n", head);
    print_depth_check(type);
    if (type->kind == BER_SEQUENCE)
        print_get_fields(type);
    else if (type->kind == BER_LIST)
        print_get_list(type->members[0].type);
    else
        print_get_alternative(type, "value");
    printf("    return at == end;\n}\n\n");
}

/* Encoding */

/* Writes the contents of `part` in front of `at`. */
static const char *put_contents(const struct ber_type *type)
{
    switch (type->kind) {
    case BER_NULL:
        return "at";
    case BER_BOOLEAN:
        return "fast_put_boolean(at, part)";
    case BER_INTEGER:
    case BER_ENUMERATED:
        return arena_printf(&storage, "fast_put_number(at, part, %s)", bounds(type));
    case BER_OCTETS:
    case BER_IA5:
        return arena_printf(&storage, "fast_put_string(at, floor, part, %s)", bounds(type));
    case BER_BITS:
        return "fast_put_bits(at, floor, part)";
    case BER_OID:
        return "NULL";
    default:
        return arena_printf(&storage, "put_%zu(at, floor, part, depth + 1)", number_of(type));
    }
}

static void print_put_element(const struct ber_type *type, uint32_t tag)
{
    printf("        if (RARELY((at = fast_put_header(%s, floor, 0x%02" PRIx32 ", at)) == NULL))\n",
           put_contents(type), tag);
    printf("            return NULL;\n");
}

static void print_put_member(const struct ber_type *owner, uint32_t index, const char *parent)
{
    const struct ber_member *member = &owner->members[index];
    printf("    part = %s(%s, %" PRIu32 ");\n", member->pointer ? "fast_member" : "fast_const_at",
           parent, member->offset);
    if (member->pointer && !member->optional)
        printf("    if (RARELY(part == NULL))\n        return NULL;\n");
    printf(member->optional ? "    if (part != NULL) {\n" : "    {\n");
    print_put_element(member->type, member_tag(owner, index));
    printf("    }\n");
}

static void print_put_alternative(const struct ber_type *type, const char *choice)
{
    printf("    switch (ber_selector(%s)) {\n", choice);
    for (uint32_t i = 0; i < type->member_count; i++) {
        printf("    case %" PRIu32 ":\n", i + 1);
        print_put_member(type, i, choice);
        printf("    break;\n");
    }
    printf("    default:\n        return NULL;\n    }\n");
}

static void print_put_list(const struct ber_type *element)
{
    printf("    const ber_list *list = value;\n");
    printf("    if (RARELY(list->count > BER_MAX_LIST))\n        return NULL;\n");
    printf("    for (int i = list->count; i > 0; i--) {\n");
    if (element->kind == BER_CHOICE) {
        printf("        const void *choice = list->array[i - 1];\n");
        print_put_alternative(element, "choice");
    } else {
        printf("        part = list->array[i - 1];\n");
        print_put_element(element, element->tag);
    }
    printf("    }\n");
}

static void print_put(const struct ber_type *type, const char *head)
{
    printf("%s\n{\n    const void *part = NULL;\n    (void)part;\n", head);
    print_depth_check(type);
    if (type->kind == BER_SEQUENCE) {
        printf("    if (fast_has_unknown(value, %" PRIu32 "))\n        return NULL;\n",
               type->context_offset);
        for (uint32_t i = type->member_count; i > 0; i--)
            print_put_member(type, i - 1, "value");
    } else if (type->kind == BER_LIST) {
        print_put_list(type->members[0].type);
    } else {
        print_put_alternative(type, "value");
    }
    printf("    return at;\n}\n\n");
}

/* The file */

static const char *get_head(size_t number)
{
    return arena_printf(
        &storage,
        "CONTENTS bool get_%zu(struct arena *arena, uint8_t *at, const uint8_t *end, "
        "void *value, unsigned depth)",
        number);
}

static const char *put_head(size_t number)
{
    return arena_printf(
        &storage,
        "CONTENTS uint8_t *put_%zu(uint8_t *at, const uint8_t *floor, const void *value, "
        "unsigned depth)",
        number);
}

static void print_decoder(const struct ber_type *top)
{
    printf(
        "void *fast_decode(struct arena *arena, struct slice input)\n{\n"
        "    uint8_t *at = fast_copy_input(arena, input);\n"
        "    if (at == NULL || *at != 0x%02x)\n        return NULL;\n"
        "    const uint8_t *end = at + input.len;\n"
        "    uint8_t *stop = NULL;\n"
        "    void *value = fast_new(arena, %" PRIu32 ");\n"
        "    at = fast_open(at, end, &stop);\n"
        "    return at != NULL && stop == end && get_1(arena, at, stop, value, 1) ? value : NULL;\n"
        "}\n\n",
        top->tag, top->size);
}

static void print_encoder(const char *name, const struct ber_type *type)
{
    printf("struct slice %s(struct arena *arena, const void *value)\n{\n"
           "    uint8_t space[FAST_SPACE];\n"
           "    space[FAST_SLACK] = 0; /* or the compiler takes the floor for a read */\n"
           "    const uint8_t *floor = space + FAST_SLACK;\n"
           "    uint8_t *end = space + sizeof space;\n"
           "    uint8_t *at = fast_put_header(put_%zu(end, floor, value, 1), floor, 0x%02x, end);\n"
           "    return fast_keep_output(arena, at, end);\n"
           "}\n\n",
           name, ber_catalogue_number(&catalogue, type), type->tag);
}

int main(void)
{
    catalogue = ber_catalogue_of(&storage, BER_TYPE(MegacoMessage));
    printf("/* Written by codec/fast/generate.c. */\n"
           "#include \"codec/fast/fast.h\"\n#include \"codec/fast/steps.h\"\n\n");
    for (size_t i = 1; i <= catalogue.count; i++)
        printf("%s;\n%s;\n", get_head(i), put_head(i));
    for (size_t i = 1; i <= catalogue.count; i++) {
        printf("\n/* %s */\n", catalogue.types[i - 1]->source->name);
        print_get(catalogue.types[i - 1], get_head(i));
        print_put(catalogue.types[i - 1], put_head(i));
    }
    print_decoder(catalogue.types[0]);
    print_encoder("fast_encode", catalogue.types[0]);
    print_encoder("fast_encode_stream", BER_TYPE(StreamParms));
    arena_free(&storage);
    return fflush(stdout) == 0 && !ferror(stdout) ? EXIT_SUCCESS : EXIT_FAILURE;
}
