/* The statistics of the network package (H.248.1 E.11.4). Octets are those of message bodies. */
#include "gateway/packages/packages.h"

static int64_t read_duration(const struct termination *termination, uint64_t now)
{
    return (int64_t)(now - termination->added);
}

static int64_t read_sent(const struct termination *termination, uint64_t now)
{
    (void)now;
    return (int64_t)termination->counters.sent;
}

static int64_t read_received(const struct termination *termination, uint64_t now)
{
    (void)now;
    return (int64_t)termination->counters.received;
}

static const struct gateway_statistic statistics[] = {
    {"dur", read_duration},
    {"os", read_sent},
    {"or", read_received},
};

const struct gateway_package package_nt = {
    .name = "nt",
    .statistics = statistics,
    .statistic_count = COUNT_OF(statistics),
};
