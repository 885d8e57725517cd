/* Properties of the codec over random messages. A failure names the seed of its message. */
#include <inttypes.h>

#include "codec/ber/decode.h"
#include "codec/ber/encode.h"
#include "codec/ber/patch.h"
#include "codec/ber/tlv.h"
#include "codec/fast/fast.h"
#include "codec/h248/check.h"
#include "codec/h248/json.h"
#include "codec/h248/names.h"
#include "codec/h248/sdp.h"
#include "codec/h248/text/exact.h"
#include "codec/h248/text/parse.h"
#include "tests/unit/generator.h"
#include "tests/unit/reference.h"
#include "tests/unit/text.h"

enum {
    MESSAGES = 6000
};

static struct h248_vocabulary vocabulary_for(uint64_t seed)
{
    return (struct h248_vocabulary){registry, seed % 4 == 0 ? H248_BARE : H248_WRAPPED};
}

static void require_same(uint64_t seed, const MegacoMessage_t *got, const MegacoMessage_t *wanted,
                         const char *why)
{
    const bool same = ber_equal(BER_TYPE(MegacoMessage), got, wanted);
    if (!same)
        fprintf(stderr, "seed %" PRIu64 ": %s\n", seed, why);
    REQUIRE(same);
}

static struct slice encoded(const MegacoMessage_t *message)
{
    struct slice octets = SLICE_NONE;
    struct error error = {""};
    h248_encode(scratch, message, &octets, &error);
    ASSERT_TEXT(error.text, "");
    return octets;
}

static void require_decodes_to(uint64_t seed, struct slice octets, const MegacoMessage_t *message)
{
    struct h248_fault fault = {.error = {"it decodes to something else"}};
    require_same(seed, h248_decode(scratch, octets, &fault), message, fault.error.text);
}

static void binary_agrees_with_asn1c_on_every_type(void)
{
    struct coverage coverage = {0};
    for (uint64_t seed = 1; seed <= MESSAGES; seed++) {
        arena_reset(scratch);
        const MegacoMessage_t *message = generate_message(seed, 0, NULL);
        const struct slice octets = encoded(message);
        coverage_add(&coverage, message);
        require_decodes_to(seed, octets, message);
        assert_agrees_with_asn1c(message, octets);
    }
    ASSERT_TEXT(coverage_missing(&coverage), "");
}

/* Whatever the fast path takes, the walker takes too, and to the same value. */
static bool fast_path_takes(uint64_t seed, struct slice octets)
{
    const MegacoMessage_t *fast = fast_decode(scratch, octets);
    if (fast == NULL)
        return false;
    struct ber_fault fault = {.reason = {"the walker gives another value"}};
    MegacoMessage_t *walked = arena_new(scratch, sizeof *walked);
    if (!ber_decode_value(scratch, BER_TYPE(MegacoMessage), octets, BER_TOLERANT, walked, &fault))
        walked = NULL;
    require_same(seed, fast, walked, fault.reason.text);
    return true;
}

static void the_fast_path_agrees_with_the_walker(void)
{
    size_t taken = 0;
    for (uint64_t seed = 1; seed <= MESSAGES; seed++) {
        arena_reset(scratch);
        const MegacoMessage_t *message = generate_message(seed, 0, NULL);
        struct slice octets;
        struct ber_fault fault;
        REQUIRE(ber_encode_value(scratch, BER_TYPE(MegacoMessage), message, &octets, &fault));
        const struct slice fast = fast_encode(scratch, message);
        CU_ASSERT(fast.ptr == NULL || slice_equal(fast, octets));
        taken += fast_path_takes(seed, octets) && fast.ptr != NULL;

        uint64_t state = seed;
        for (int i = 0; i < 8; i++) {
            uint8_t *damaged = arena_copy(scratch, octets);
            const size_t at = unit_random(&state) % octets.len;
            damaged[at] = (i % 2 ? unit_random(&state) : damaged[at] + 1U) & UINT8_MAX;
            fast_path_takes(seed, slice_of(damaged, octets.len));
        }
    }
    /* It leaves out only an OBJECT IDENTIFIER and the deepest nesting. */
    CU_ASSERT(taken > MESSAGES * 9 / 10);
}

/* Appends an element with its length in a random one of the legal forms. */
static void add_in_any_form(uint64_t *state, struct buffer *out, uint8_t tag, struct slice contents)
{
    const uint64_t form = unit_random(state) % 3;
    if (form == 0) {
        ber_add_element(out, tag, contents);
        return;
    }
    const bool indefinite = form == 1 && tag & BER_CONSTRUCTED;
    const size_t width = indefinite ? 0 : 3 + unit_random(state) % 6;
    buffer_add_be(out, tag, 1);
    buffer_add_be(out, 0x80 | width, 1);
    buffer_add_be(out, contents.len, width);
    buffer_add(out, contents);
    buffer_add_be(out, 0, indefinite ? 2 : 0);
}

/* Rewrites the elements in `octets`, which are parts of a value of type `owner`. */
static void rewrite(uint64_t *state, struct buffer *out, const struct ber_type *owner,
                    struct slice octets)
{
    struct ber_header header;
    for (; ber_read_header(octets, &header) == NULL;
         octets = slice_skip(octets, header.size + header.length)) {
        const struct slice contents = slice_head(slice_skip(octets, header.size), header.length);
        const uint32_t number = header.tag & BER_TAG_NUMBER;
        const struct ber_type *type = owner->members[owner->kind == BER_LIST ? 0 : number].type;
        if (owner->kind == BER_LIST && type->kind == BER_CHOICE)
            type = type->members[number].type;

        struct buffer inner = {0};
        uint8_t tag = header.tag;
        if (type->kind >= BER_SEQUENCE) {
            rewrite(state, &inner, type, contents);
        } else if ((type->kind == BER_OCTETS || type->kind == BER_IA5) && unit_random(state) % 2) {
            const size_t cut = unit_random(state) % (contents.len + 1);
            add_in_any_form(state, &inner, BER_TAG_OCTETS, slice_head(contents, cut));
            add_in_any_form(state, &inner, BER_TAG_OCTETS, slice_skip(contents, cut));
            tag |= BER_CONSTRUCTED;
        } else if (type->kind == BER_BOOLEAN && slice_octet(contents, 0) != 0) {
            buffer_add_be(&inner, 1 + unit_random(state) % UINT8_MAX, 1);
        } else {
            buffer_add(&inner, contents);
            if (type->kind == BER_BITS)
                buffer_add_be(&inner, 0, 2);
        }
        add_in_any_form(state, out, tag, buffer_slice(&inner));
        buffer_free(&inner);
    }
}

static void every_legal_form_of_ber_means_the_same(void)
{
    const struct ber_member top = {.type = BER_TYPE(MegacoMessage)};
    const struct ber_type file = {.kind = BER_LIST, .member_count = 1, .members = &top};
    for (uint64_t seed = 1; seed <= MESSAGES / 2; seed++) {
        arena_reset(scratch);
        const MegacoMessage_t *message = generate_message(seed, 0, NULL);
        struct buffer other = {0};
        uint64_t state = seed;
        rewrite(&state, &other, &file, encoded(message));
        require_decodes_to(seed, buffer_move(&other, scratch), message);
    }
}

static MegacoMessage_t *parsed(uint64_t seed, struct h248_vocabulary vocabulary, struct slice text)
{
    struct h248_fault fault;
    struct h248_findings findings = {.arena = scratch};
    struct h248_text file = {.rest = text, .is_file = true};
    MegacoMessage_t *message = h248_parse(scratch, &vocabulary, &file, &findings, &fault);
    if (message == NULL)
        fprintf(stderr, "seed %" PRIu64 ": %s\n%.*s", seed, fault.error.text, SLICE_ARG(text));
    REQUIRE(message != NULL && file.rest.len == 0);
    return message;
}

static void any_message_survives_both_encodings(void)
{
    for (uint64_t seed = 1; seed <= MESSAGES; seed++) {
        arena_reset(scratch);
        const struct h248_vocabulary vocabulary = vocabulary_for(seed);
        const unsigned flags = GENERATE_EXTENSIONS | (seed % 3 == 0 ? GENERATE_MEANINGFUL : 0);
        const MegacoMessage_t *message = generate_message(seed, flags, &vocabulary);
        require_decodes_to(seed, encoded(message), message);

        struct buffer out = {0};
        h248_print_exact(&out, &vocabulary, seed % 5 < 2 ? H248_COMPACT : H248_PRETTY, message);
        const struct slice text = buffer_move(&out, scratch);
        require_same(seed, parsed(seed, (struct h248_vocabulary){registry, H248_AUTO}, text),
                     message, text.ptr);

        json_t *json = h248_json(&vocabulary, message);
        CU_ASSERT(json_is_object(json_object_get(json, "mess")));
        json_decref(json);
    }
}

static struct slice printed(const struct h248_vocabulary *vocabulary, enum h248_style style,
                            const MegacoMessage_t *message)
{
    struct buffer out = {0};
    h248_print(&out, vocabulary, style, message);
    return buffer_move(&out, scratch);
}

/* The comments of the exact form would hide a field that the printer or the parser gets wrong. */
static void only_what_text_cannot_say_differs(void *context, const struct ber_patch *patch)
{
    static const char *const endings[] = {
        /* Text has no form for these. */
        ".nonStandardData", ".propGroupID", ".keepActive", ".extraInfo", ".segmentationComplete",
        /* Nor can it tell these, when they are empty, from absent. */
        ".auditToken", ".auditPropertyToken", ".contextRequest", ".contextReply", ".eventAction",
        ".streams", ".propertyParms", ".contextPropAud", ".serviceChangeInfo", ".terminationAudit",
        ".terminationAuditResult",
        /* It has one name or one list where the module has two. */
        ".name", ".terminationIDList", ".auditValueReply", ".auditCapReply", ".terminationID.id",
        ".terminationID.wildcard"};
    const char *path = arena_copy(scratch, patch->path);
    bool known = strstr(path, "Request.terminationID.wildcard[") != NULL ||
                 strstr(path, ".terminationAudit") != NULL || strstr(path, ".extraInfo.") != NULL;
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        const size_t length = strlen(endings[i]);
        known |=
            patch->path.len >= length && strcmp(path + patch->path.len - length, endings[i]) == 0;
    }
    /* In the bare dialect, CHOOSE reads back as its text. */
    const struct h248_vocabulary *vocabulary = context;
    if (!known && !(vocabulary->dialect == H248_BARE && slice_equal(patch->encoded, hex("30 00"))))
        ASSERT_TEXT(path, "a field that text can say");
}

static void standard_text_alone_carries_every_field_it_has(void)
{
    struct coverage coverage = {0};
    for (uint64_t seed = 1; seed <= MESSAGES; seed++) {
        arena_reset(scratch);
        struct h248_vocabulary vocabulary = vocabulary_for(seed);
        const MegacoMessage_t *message = generate_message(seed, GENERATE_MEANINGFUL, &vocabulary);
        const MegacoMessage_t *sayable =
            parsed(seed, vocabulary, printed(&vocabulary, H248_PRETTY, message));
        ber_diff(scratch, BER_TYPE(MegacoMessage), sayable, message,
                 only_what_text_cannot_say_differs, &vocabulary);
        coverage_add(&coverage, sayable);
        const struct slice text = printed(&vocabulary, H248_COMPACT, sayable);
        require_same(seed, parsed(seed, vocabulary, text), sayable, text.ptr);
    }
    ASSERT_TEXT(coverage_missing(&coverage),
                "ModemDescriptor.nonStandardData MuxDescriptor.nonStandardData "
                "IndAudLocalRemoteDescriptor.propGroupID ServiceChangeParm.nonStandardData");
}

/* Does by the plainest means what h248_dialect_of and h248_sdp_letter have shortcuts for. */
static bool look_plainly(void *context, const struct ber_node *node)
{
    enum h248_dialect *dialect = context;
    if (BER_IS(node->type, PropertyParm)) {
        const PropertyParm_t *property = node->value;
        const struct entry *item = h248_item_of(registry, ENTRY_PROPERTY, &property->name);
        CU_ASSERT_EQUAL(h248_sdp_letter(registry, property),
                        item != NULL && item->flags & ENTRY_SDP ? item->name[0] : '\0');
    }
    if (h248_node_is_value(node) && *dialect != H248_WRAPPED &&
        h248_element_dialect(ber_string(node->value)) != H248_AUTO)
        *dialect = h248_element_dialect(ber_string(node->value));
    return true;
}

static void assert_shortcuts_hold(const MegacoMessage_t *message)
{
    enum h248_dialect dialect = H248_AUTO;
    ber_walk(BER_TYPE(MegacoMessage), message, look_plainly, &dialect);
    CU_ASSERT_EQUAL(h248_dialect_of(message, H248_AUTO), dialect);

    struct h248_vocabulary found = {registry, H248_AUTO};
    struct h248_findings findings = {.arena = scratch};
    struct h248_fault fault;
    REQUIRE(h248_decode_checked(scratch, &found, encoded(message), &findings, &fault) != NULL);
    CU_ASSERT_EQUAL(found.dialect, dialect);
}

static void the_shortcuts_to_a_dialect_and_an_sdp_line_agree_with_a_search(void)
{
    for (uint64_t seed = 1; seed <= MESSAGES / 10; seed++) {
        arena_reset(scratch);
        const struct h248_vocabulary vocabulary = vocabulary_for(seed);
        assert_shortcuts_hold(generate_message(seed, GENERATE_MEANINGFUL, &vocabulary));
    }
    /* Every pair of an empty, a bare and a wrapped value, where the shortcut looks first. */
    static const char *const values[] = {"", "30", "160130"};
    for (size_t i = 0; i < COUNT_OF(values) * COUNT_OF(values); i++) {
        const char *command =
            arena_printf(scratch, "A=${M{L{\nnative/v='%s'H\nnative/s='%s'H\n}}}",
                         values[i / COUNT_OF(values)], values[i % COUNT_OF(values)]);
        const struct parsed parsed = parse_text(slice_str(in_request(2, command)));
        REQUIRE(parsed.message != NULL);
        assert_shortcuts_hold(parsed.message);
    }
}

SUITE(round_trips, TEST(the_shortcuts_to_a_dialect_and_an_sdp_line_agree_with_a_search),
      TEST(the_fast_path_agrees_with_the_walker), TEST(binary_agrees_with_asn1c_on_every_type),
      TEST(every_legal_form_of_ber_means_the_same), TEST(any_message_survives_both_encodings),
      TEST(standard_text_alone_carries_every_field_it_has));
