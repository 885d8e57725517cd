/* Delete stored message (draft H.248.MSRP 11). */
#include "gateway/packages/messaging.h"

static bool check_signal(const struct check *check, struct signal_check *signal)
{
    const struct value_list identities =
        package_values(check->core, check->arena, signal->item, &signal->signal->sigParList, "mi");
    struct slice location;
    bool ok = messaging_check_location(check, signal, &location);
    for (size_t i = 0; ok && i < identities.count; i++)
        ok = messaging_check_identity(check, signal, identities.items[i].octets);
    return ok;
}

/* 11.5 has no error for a message that is not there. */
static bool start_signal(struct playing *playing)
{
    const struct core *core = playing->termination->core;
    const struct slice location = signal_text(core, playing->arena, playing->signal, "sl");
    const struct value_list identities =
        package_values(core, playing->arena, playing->item, &playing->signal->sigParList, "mi");
    if (!store_is_location(location))
        return false;
    if (!identities.is_given)
        store_delete(core->resources->store, location, SLICE_NONE);
    for (size_t i = 0; i < identities.count; i++) {
        if (store_is_identity(identities.items[i].octets))
            store_delete(core->resources->store, location, identities.items[i].octets);
    }
    return true;
}

const struct gateway_package package_delmess = {.name = "delmess",
                                                .root_only = true,
                                                .check_signal = check_signal,
                                                .start_signal = start_signal};
