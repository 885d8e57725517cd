/* Holds the statistics of msrpstat against the wire. The draft leaves open whether a SEND without a
 * body is a message, and whether a volume has the headers, so there are two bounds. */
#include <inttypes.h>

#include "codec/h248/names.h"
#include "conformance/check/relay.h"

enum {
    PAUSE = 200,   /* milliseconds, in which a gateway has counted what it has been told */
    END_LINE = 64, /* octets, with the blank lines around a body */
};

void statistics_note_chunk(struct stream *stream, enum way way, const struct msrp_frame *frame)
{
    struct count *most = &stream->bounds[way].most;
    most->messages += frame->flag != MSRP_MORE;
    most->octets += frame->head.text.len + frame->body.len + END_LINE;
}

void statistics_note_success(struct checker *checker, struct stream *stream, enum way way,
                             uint64_t octets)
{
    struct bounds *bounds = &stream->bounds[way];
    if (checker->now.time >= bounds->latest.time + PAUSE)
        bounds->recent = (struct count){0};
    bounds->sure = (struct count){bounds->sure.messages + 1, bounds->sure.octets + octets};
    bounds->recent = (struct count){bounds->recent.messages + 1, bounds->recent.octets + octets};
    bounds->latest = checker->now;
}

/* What the gateway must have counted by the time of the request. Its own 200 shows that it has. */
static struct count least_of(const struct bounds *bounds, enum way way, struct moment asked,
                             uint64_t now)
{
    if (bounds->latest.frame < asked.frame &&
        (way == INWARD || asked.time >= bounds->latest.time + PAUSE))
        return bounds->sure;
    if (now >= asked.time + PAUSE / 2)
        return (struct count){0};
    return (struct count){bounds->sure.messages - bounds->recent.messages,
                          bounds->sure.octets - bounds->recent.octets};
}

/* `only` is NULL for the whole termination. */
static void judge_one(const struct exchange *exchange, const struct termination *termination,
                      const struct stream *only, const StatisticsParameter_t *statistic)
{
    struct checker *checker = exchange->checker;
    const struct entry *item =
        h248_item_of(exchange->answered_in.registry, ENTRY_STATISTIC, &statistic->statName);
    struct h248_value value;
    struct error ignored;
    if (item == NULL || strcmp(item->parent->name, "msrpstat") != 0 ||
        strlen(item->name) != strlen("nms") || statistic->statValue == NULL ||
        statistic->statValue->list.count != 1 ||
        !h248_value_read(&checker->scratch, &exchange->answered_in, item,
                         ber_string(statistic->statValue->list.array[0]), &value, &ignored))
        return;
    const enum way way = item->name[2] == 's' ? OUTWARD : INWARD;
    const bool is_volume = item->name[0] == 'v';
    uint64_t least = 0;
    uint64_t most = 0;
    bool may_lack_frames = false;
    for (const struct stream *stream = termination->streams; stream != NULL;
         stream = stream->next) {
        if (only != NULL && stream != only)
            continue;
        /* The capture may have left out MSRP altogether, or H.248 the stream's path. */
        if (stream_is_unseen(stream))
            return;
        may_lack_frames |= stream->may_lack_frames;
        const struct count sure =
            least_of(&stream->bounds[way], way, exchange->asked, checker->now.time);
        least += !termination->has_sure_counts ? 0 : is_volume ? sure.octets : sure.messages;
        most += is_volume ? stream->bounds[way].most.octets : stream->bounds[way].most.messages;
    }
    /* A message may count as sent before it is on the wire. An Integer may stop at its highest
     * value, or wrap. */
    if (way == OUTWARD && relay_may_be_under_way(termination->context))
        most = UINT64_MAX;
    if (least >= INT32_MAX ||
        (value.number >= 0 && (uint64_t)value.number >= least && (uint64_t)value.number <= most))
        return;
    const bool is_low = value.number < (int64_t)least;
    if (!is_low && may_lack_frames)
        note_lack(
            checker, LACKS_OCTETS, WIRE_MSRP, exchange->reply_frame,
            "a statistic counts more than the capture has, which lacks the start of a connection");
    else
        blame(checker, RELAY_STATISTICS, exchange->gateway->name, exchange->reply_frame,
              exchange->asked.frame, "%s is %" PRId64 ", and the wire has at %s %" PRIu64,
              item->name, value.number, is_low ? "least" : "most", is_low ? least : most);
}

static void judge_list(const struct exchange *exchange, const struct termination *termination,
                       const struct stream *only, const StatisticsDescriptor_t *statistics)
{
    for (int i = 0; statistics != NULL && i < statistics->list.count; i++)
        judge_one(exchange, termination, only, statistics->list.array[i]);
}

void statistics_judge(const struct exchange *exchange, const struct outcome *outcome,
                      const struct termination *termination)
{
    const struct h248_result *result = outcome->result;
    if (!termination->is_counted || termination->streams == NULL || result->termination_count != 1)
        return;
    for (int i = 0; result->descriptors != NULL && i < result->descriptors->list.count; i++) {
        const AuditReturnParameter_t *descriptor = result->descriptors->list.array[i];
        if (descriptor->present == AuditReturnParameter_PR_statisticsDescriptor)
            judge_list(exchange, termination, NULL, &descriptor->choice.statisticsDescriptor);
    }
    for (const struct stream *stream = termination->streams; stream != NULL;
         stream = stream->next) {
        const StreamParms_t *parms = h248_stream_find(result->media, stream->id);
        if (parms != NULL)
            judge_list(exchange, termination, stream, parms->statisticsDescriptor);
    }
}
