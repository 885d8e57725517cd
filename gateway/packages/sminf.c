/* Stored message information (draft H.248.MSRP 14). The answer is the signal itself, in the reply,
 * with what was CHOOSE filled in. */
#include "gateway/packages/messaging.h"
#include "util/utf8.h"

enum {
    MOST_LISTED = 1500, /* the longest identities then still fit into a datagram */
    MOST_DESCRIBED = 256,
    FRONT = 64 * 1024, /* octets in which the CPIM headers are looked for */
};

static struct value_list given(const struct check *check, const struct signal_check *signal,
                               const char *name)
{
    return package_values(check->core, check->arena, signal->item, &signal->signal->sigParList,
                          name);
}

static bool list(const struct check *check, const struct signal_check *signal,
                 struct slice location)
{
    struct store_entry *entries = NULL;
    size_t count = 0;
    struct error why;
    if (!store_list(check->core->resources->store, check->arena, location, MOST_LISTED + 1,
                    &entries, &count, &why))
        return REFUSE(check->refusal, H248_INTERNAL_FAILURE, "%s", why.text);
    if (count > MOST_LISTED)
        return REFUSE(check->refusal, H248_INSUFFICIENT_RESOURCES,
                      "the location has over %d messages, which no reply holds", MOST_LISTED);
    struct slice *identities = arena_new(check->arena, count * sizeof *identities);
    for (size_t i = 0; i < count; i++)
        identities[i] = entries[i].identity;
    signal_answer(check, signal->signal, "mi", identities, count);
    return true;
}

static bool describe(const struct check *check, Signal_t *answer, struct slice location,
                     struct slice identity)
{
    struct error why;
    struct source *message = store_get(check->core->resources->store, location, identity, &why);
    if (message == NULL)
        return REFUSE(check->refusal, H248_UNSUPPORTED_VALUE, "mi of sminf/mi: %s", why.text);
    struct buffer front = {0};
    struct cpim cpim = {0};
    const bool ok = !cpim_is_type(message->content_type) ||
                    source_read(message, 0, FRONT, &front, &why) ||
                    REFUSE(check->refusal, H248_INTERNAL_FAILURE, "%s", why.text);
    cpim_parse(check->arena, buffer_slice(&front), &cpim);
    signal_answer(check, answer, "mi", &identity, 1);
    for (size_t field = 0; field < FIELD_COUNT; field++) {
        struct slice values[MOST_FIELD_VALUES];
        const size_t count = messaging_field(check->arena, field, &cpim, message->size,
                                             check->from->encoding, values);
        for (size_t i = 0; i < count; i++)
            values[i] = arena_slice(check->arena, values[i]);
        signal_answer(check, answer, messaging_fields[field], values, count);
    }
    buffer_free(&front);
    source_free(message);
    return ok;
}

/* One signal has room for the fields of one message, so each further one gets a copy. */
static bool describe_all(const struct check *check, const struct signal_check *signal,
                         struct slice location, struct value_list identities)
{
    if (identities.count > MOST_DESCRIBED)
        return REFUSE(check->refusal, H248_INSUFFICIENT_RESOURCES, "the limit is %d identities",
                      MOST_DESCRIBED);
    const Signal_t *question = ber_copy(check->arena, BER_TYPE(Signal), signal->signal);
    Signal_t *answer = signal->signal;
    for (size_t i = 0; i < identities.count; i++) {
        if (i > 0) {
            SignalRequest_t *request = BER_APPEND(check->arena, signal->added);
            const Signal_t *copy = ber_copy(check->arena, BER_TYPE(Signal), question);
            *request =
                (SignalRequest_t){.present = SignalRequest_PR_signal, .choice.signal = *copy};
            answer = &request->choice.signal;
        }
        if (!messaging_check_identity(check, signal, identities.items[i].octets) ||
            !describe(check, answer, location, identities.items[i].octets))
            return false;
    }
    return true;
}

static bool check_signal(const struct check *check, struct signal_check *signal)
{
    const struct value_list identities = given(check, signal, "mi");
    struct slice location;
    if (!messaging_check_location(check, signal, &location))
        return false;
    for (size_t i = 0; i < FIELD_COUNT; i++) {
        const struct value_list field = given(check, signal, messaging_fields[i]);
        /* 14.6 */
        if (field.count > 0 || (field.is_given && identities.count == 0))
            return REFUSE(check->refusal, H248_UNSUPPORTED_VALUE,
                          "%s of sminf/mi can only be CHOOSE, and only when mi is not",
                          messaging_fields[i]);
    }
    return identities.count == 0 ? list(check, signal, location)
                                 : describe_all(check, signal, location, identities);
}

const struct gateway_package package_sminf = {.name = "sminf", .check_signal = check_signal};
