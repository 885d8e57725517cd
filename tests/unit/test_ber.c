#include <stdlib.h>

#include "codec/ber/fault.h"
#include "codec/capture/capture.h"
#include "tests/unit/reference.h"

/* Version 2, from device "mg", around the elements of a list of transactions. */
#define MESSAGE(transactions) "30(a1(800102 a1(83026d67) a2(a1(" transactions "))))"
#define ACTION(context, commands) MESSAGE("a0(800109 a1(30(" context " a3(" commands "))))")
#define SUBTRACT(id, audit) ACTION("800105", "30(a0(a3(a0(30(a000 " id ")) " audit ")))")
#define PLAIN SUBTRACT("810420000001", "")

static MegacoMessage_t *decode(const char *digits)
{
    struct h248_fault fault;
    MegacoMessage_t *message = h248_decode(scratch, hex(digits), &fault);
    if (message == NULL)
        ASSERT_TEXT(fault.error.text, "no fault");
    REQUIRE(message != NULL);
    return message;
}

static struct h248_fault fault_of(struct slice octets)
{
    struct h248_fault fault;
    REQUIRE(h248_decode(scratch, octets, &fault) == NULL);
    return fault;
}

static struct slice encode(const MegacoMessage_t *message)
{
    struct slice octets;
    struct error error;
    REQUIRE(h248_encode(scratch, message, &octets, &error));
    return octets;
}

static ActionRequest_t *first_action(const MegacoMessage_t *message)
{
    return h248_transaction_at(message, 0)->choice.transactionRequest.actions.list.array[0];
}

static void fields_land_in_the_generated_structs(void)
{
    const MegacoMessage_t *message = decode(PLAIN);
    const Command_t *command = &first_action(message)->commandRequests.list.array[0]->command;
    CU_ASSERT_EQUAL(message->mess.version, 2);
    ASSERT_SLICE(ber_string(&message->mess.mId.choice.deviceName), "mg");
    CU_ASSERT_EQUAL(first_action(message)->contextId, 5);
    REQUIRE(command->present == Command_PR_subtractReq);
    ASSERT_HEX(ber_string(&command->choice.subtractReq.terminationID.list.array[0]->id),
               "20000001");
    ASSERT_HEX(encode(message), PLAIN);
    assert_agrees_with_asn1c(message, hex(PLAIN));
}

static void an_id_with_its_top_bit_set_takes_five_octets(void)
{
    MegacoMessage_t *message = decode(ACTION("800105", ""));
    first_action(message)->contextId = 0xfffffffe;
    ASSERT_HEX(encode(message), ACTION("800500fffffffe", ""));
}

static void every_legal_form_gives_the_same_value(void)
{
    static const char *const forms[] = {
        SUBTRACT("81 8104 20000001", ""),
        SUBTRACT("81 850000000004 20000001", ""),
        SUBTRACT("a1(040120 0400 24(0403000001))", ""),
        SUBTRACT("a180 04022000 2480 04020001 0000 0000", ""),
        "3080 a180 800102 a180 83026d67 0000 a280 a180 a080 800109 a180 3080 800105 a380 3080 a080 "
        "a380 a080"
        " 3080 a080 0000 810420000001 0000 0000 0000 0000 0000 0000 0000 0000 0000 0000 0000 0000 "
        "0000",
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        ASSERT_HEX(encode(decode(forms[i])), PLAIN);
    ASSERT_HEX(encode(decode(ACTION("800105 a1(810107)", ""))), ACTION("800105 a1(8101ff)", ""));
}

static void trailing_zero_bits_mean_nothing(void)
{
    const struct ber_type *type = BER_TYPE(MegacoMessage);
    const MegacoMessage_t *shortest = decode(SUBTRACT("810101", "a1(80020520)"));
    CU_ASSERT(ber_equal(type, shortest, decode(SUBTRACT("810101", "a1(8003062000)"))));
    CU_ASSERT(ber_equal(type, shortest, decode(SUBTRACT("810101", "a1(a0(03020020 0302077f))"))));
    CU_ASSERT_FALSE(ber_equal(type, shortest, decode(SUBTRACT("810101", "a1(8003062040)"))));
}

static void unknown_additions_survive(void)
{
    static const char *const messages[] = {
        SUBTRACT("810101 8502abcd bf8100 80 0500 0000", ""),
        ACTION("800105", "30(a0(a9(800101)))"),
    };
    for (size_t i = 0; i < COUNT_OF(messages); i++)
        ASSERT_HEX(encode(ber_copy(scratch, BER_TYPE(MegacoMessage), decode(messages[i]))),
                   messages[i]);
    CU_ASSERT_FALSE(
        ber_equal(BER_TYPE(MegacoMessage), decode(messages[0]), decode(SUBTRACT("810101", ""))));
}

static void a_fault_names_cause_offset_and_field(void)
{
    static const struct {
        const char *digits;
        const char *reason;
        size_t offset;
        const char *field;
    } cases[] = {
        {ACTION("80050100000000", ""), "4294967296 is outside 0..4294967295", 26,
         "actions[0].contextId"},
        {ACTION("8001ff", ""), "-1 is outside", 26, "actions[0].contextId"},
        {ACTION("8000", ""), "no octets", 26, "actions[0].contextId"},
        {ACTION("8009010000000000000000", ""), "more than 64 bits", 26, "contextId"},
        {ACTION("a0(020105)", ""), "must be primitive", 26, "contextId"},
        {ACTION("", ""), "mandatory field is missing", 26, "contextId"},
        {ACTION("800105 800105", ""), "repeated or out of order", 29, "contextId"},
        {ACTION("800105 a1(800110)", ""), "16 is outside 0..15", 31, "contextRequest.priority"},
        {ACTION("800105 a1(8100)", ""), "BOOLEAN has 0 octets", 31, "emergency"},
        {ACTION("800105 8700", ""), "tag 87 is no field of ActionRequest", 29, "actions[0]"},
        {ACTION("800105", "0400"), "tag is 04, not the 30", 31, "commandRequests[0]"},
        {ACTION("800105", "30(a000)"), "no alternative", 33, "command"},
        {SUBTRACT("8100", ""), "size 0 is outside 1..8", 43, "terminationID[0].id"},
        {SUBTRACT("8105 01", ""), "only 1 octets remain", 43, "id"},
        {SUBTRACT("8180 0000", ""), "indefinite", 43, "id"},
        {SUBTRACT("a180 040101", ""), "end-of-contents", 43, "id"},
        {SUBTRACT("a180 040101 0001", ""), "end-of-contents", 43, "id"},
        {SUBTRACT("81ff", ""), "ff is reserved", 43, "id"},
        {SUBTRACT("810101", "a1(a0(03020180 03020080))"), "a segment follows", 54, "auditToken"},
        {SUBTRACT("a1(160101)", ""), "segment", 45, "id"},
        {SUBTRACT("810101", "a1(800108)"), "unused bits", 48, "auditToken"},
        {"30(a1(800102 a1(8301e9) a2(a100)))", "above 7f", 9, "mess.mId.deviceName"},
        {"30(a1(800102 a1(a2(8001e9)) a2(a100)))", "above 7f", 11, "mess.mId.domainName.name"},
        {"30(a1(800102 a1(830161) a2(a200)))", "no alternative of messageBody", 14, "messageBody"},
        {"30(a1(800102 a1(830161) a2(a100))) 00", "follow the end", 16, "MegacoMessage"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct h248_fault fault = fault_of(hex(cases[i].digits));
        ASSERT_HAS(fault.reason, cases[i].reason);
        ASSERT_HAS(fault.field, cases[i].field);
        ASSERT_TEXT(arena_printf(scratch, "%s: %zu", cases[i].reason, fault.offset),
                    arena_printf(scratch, "%s: %zu", cases[i].reason, cases[i].offset));
    }
}

static void a_cut_message_keeps_what_an_answer_needs(void)
{
    enum {
        MID_END = 13,
        ID_END = 22
    };
    const struct slice whole = hex(PLAIN);
    for (size_t len = 0; len < whole.len; len++) {
        const struct h248_fault fault = fault_of(slice_head(whole, len));
        CU_ASSERT_EQUAL(fault.mid != NULL, len >= MID_END);
        CU_ASSERT_EQUAL(fault.has_transaction_id && fault.transaction_id == 9, len >= ID_END);
    }
}

static void the_encoder_enforces_the_module(void)
{
    struct slice octets;
    struct error error;
    MegacoMessage_t *message = decode(PLAIN);
    first_action(message)->contextId = UINT32_MAX + 1UL;
    CU_ASSERT_FALSE(h248_encode(scratch, message, &octets, &error));
    ASSERT_HAS(error.text,
               "outside 0..4294967295, in field "
               "mess.messageBody.transactions[0].transactionRequest.actions[0].contextId");

    message = decode(PLAIN);
    ber_string_set(scratch, &message->mess.mId.choice.deviceName, slice_str("\xe9"));
    CU_ASSERT_FALSE(h248_encode(scratch, message, &octets, &error));
    message->mess.mId.present = MId_PR_NOTHING;
    CU_ASSERT_FALSE(h248_encode(scratch, message, &octets, &error));
    ASSERT_HAS(error.text, "no alternative is chosen");
}

static void messages_of_any_size_up_to_the_limit_encode(void)
{
    static const size_t sizes[] = {127, 128, 2000, 2048, 70000, BER_MAX_SIZE - 64, BER_MAX_SIZE};
    MegacoMessage_t *message = decode("30(a1(800102 a1(830161) a2(a0(800101 8100))))");
    const char *text = arena_new(scratch, BER_MAX_SIZE);
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        struct slice octets;
        struct error error;
        ber_string_set(scratch, message->mess.messageBody.choice.messageError.errorText,
                       slice_of(text, sizes[i]));
        if (sizes[i] < BER_MAX_SIZE)
            assert_agrees_with_asn1c(message, encode(message));
        else
            CU_ASSERT(!h248_encode(scratch, message, &octets, &error) &&
                      strstr(error.text, "limit") != NULL);
    }
}

static void nesting_has_a_limit(void)
{
    const char *inner = "";
    for (int i = 0; i < BER_MAX_DEPTH; i++)
        inner = arena_printf(scratch, "2480 %s 0000", inner);
    ASSERT_HAS(fault_of(hex(arena_printf(scratch, SUBTRACT("a1(%s 040101)", ""), inner))).reason,
               "limit of 64 levels");
}

static void check_captured(void *context, const struct capture_item *item)
{
    size_t *count = context;
    if (item->kind != CAPTURE_H248)
        return;
    const MegacoMessage_t *message = decode(hex_of(item->octets));
    CU_ASSERT(ber_equal(BER_TYPE(MegacoMessage), message, decode(hex_of(encode(message)))));
    assert_agrees_with_asn1c(message, item->octets);
    ++*count;
}

static size_t check_capture(const char *folder, const char *name)
{
    size_t count = 0;
    struct error error;
    FILE *stream = fopen(arena_printf(scratch, "%s/%s", folder, name), "rbe");
    struct capture_summary summary;
    REQUIRE(stream != NULL &&
            capture_read_stream(stream, NULL, check_captured, &count, scratch, &summary, &error));
    return count;
}

static void captured_messages_survive_reencoding(void)
{
    CU_ASSERT_EQUAL(check_capture(SOURCE_FOLDER, "pcaps/chat.pcap"), 10);
    CU_ASSERT_EQUAL(check_capture(SOURCE_FOLDER, "pcaps/v1-bare.pcap"), 10);
    const char *samples = getenv("H248LAB_SAMPLES");
    if (samples != NULL)
        CU_ASSERT_EQUAL(check_capture(samples, "mc-m3ua.pcap"), 39);
}

SUITE(ber, TEST(fields_land_in_the_generated_structs),
      TEST(an_id_with_its_top_bit_set_takes_five_octets),
      TEST(every_legal_form_gives_the_same_value), TEST(trailing_zero_bits_mean_nothing),
      TEST(unknown_additions_survive), TEST(a_fault_names_cause_offset_and_field),
      TEST(a_cut_message_keeps_what_an_answer_needs), TEST(the_encoder_enforces_the_module),
      TEST(messages_of_any_size_up_to_the_limit_encode), TEST(nesting_has_a_limit),
      TEST(captured_messages_survive_reencoding));
