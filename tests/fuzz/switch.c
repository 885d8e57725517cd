/* The switch that the targets share. Its loop never runs, so it connects to nothing. */
#include "gateway/packages/packages.h"
#include "tests/fuzz/fuzz.h"
#include "util/log.h"

static uint64_t no_time(void)
{
    return 0;
}

const struct package_resources *fuzz_resources(void)
{
    static const struct store_settings settings;
    static struct package_resources resources = {.class_header = "Class"};
    struct error error;
    if (resources.store == NULL)
        resources.store = memory_check(store_open(&settings, event_base_new(), &error));
    return &resources;
}

struct msrp_switch *fuzz_switch(void)
{
    static const struct allow_list loopback_only;
    static struct switch_settings settings;
    static struct timers timers;
    static struct network network = {.allow = &loopback_only};
    static struct msrp_switch *msrp;
    struct error error;
    if (msrp == NULL) {
        log_configure("fuzz", LOG_LEVEL_ERROR);
        network.events = event_base_new();
        settings = switch_defaults();
        settings.connections = 0;
        endpoint_from_host(slice_str("127.0.0.1"), 0, &settings.plain);
        settings.secure = settings.plain;
        msrp = memory_check(
            switch_new(&network, &settings, &timers, no_time, &core_switch_handler, &error));
    }
    return msrp;
}
