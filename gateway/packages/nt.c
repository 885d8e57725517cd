/* The statistics of the network package (H.248.1 E.11.4). Octets are those of message bodies. */
#include "gateway/packages/packages.h"

static int64_t read_duration(const struct termination *termination, const struct stream *stream)
{
    (void)stream;
    return termination->context != NULL
               ? (int64_t)(termination->core->timers->now - termination->added)
               : 0;
}

static int64_t read_sent(const struct termination *termination, const struct stream *stream)
{
    return (int64_t)termination_counters(termination, stream).octets[TO_PEER];
}

static int64_t read_received(const struct termination *termination, const struct stream *stream)
{
    return (int64_t)termination_counters(termination, stream).octets[FROM_PEER];
}

static const struct gateway_statistic statistics[] = {
    {"dur", read_duration},
    {"os", read_sent},
    {"or", read_received},
    {NULL, NULL},
};

const struct gateway_package package_nt = {.name = "nt", .statistics = statistics};
