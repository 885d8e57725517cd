#include "codec/capture/sink.h"

#include "codec/h248/message.h"

static const char *const reasons[OMISSION_COUNT] = {
    [OMIT_NOT_PACKET] = "not a packet",
    [OMIT_LINK_TYPE] = "an unknown link type",
    [OMIT_NOT_IP] = "not IP",
    [OMIT_BAD_HEADER] = "a header that is cut or wrong",
    [OMIT_IPSEC] = "encrypted by IPsec",
    [OMIT_OTHER_IP] = "not UDP, TCP or SCTP",
    [OMIT_FRAGMENTS] = "IP fragments that never became whole",
    [OMIT_DOUBLED] = "captured twice",
    [OMIT_REPEATED] = "TCP or SCTP data seen before",
    [OMIT_OTHER_UDP] = "another protocol over UDP",
    [OMIT_OTHER_TCP] = "another protocol over TCP",
    [OMIT_OTHER_SCTP] = "another protocol over SCTP",
    [OMIT_OTHER_LOSS] = "a sign of loss in another protocol",
    [OMIT_BEFORE_FIRST] = "the end of a message that began before the capture",
    [OMIT_OUT_OF_STEP] = "the rest of a message after a gap or a fault",
    [OMIT_TLS] = "TLS that cannot be decrypted",
};

void sink_item(const struct sink *sink, const struct capture_item *item)
{
    sink->callback(sink->context, item);
}

void sink_problem(const struct sink *sink, const struct capture_place *place,
                  enum capture_kind kind, bool may_be_other, const char *format, ...)
{
    struct error problem;
    va_list arguments;
    va_start(arguments, format);
    error_vset(&problem, format, arguments);
    va_end(arguments);
    const struct capture_item item = {
        .kind = kind, .place = *place, .problem = problem.text, .may_be_other = may_be_other};
    sink_item(sink, &item);
}

void sink_omit(struct sink *sink, enum omission reason)
{
    sink->omitted[reason].frames++;
}

void sink_omit_tally(struct sink *sink, enum omission reason, struct tally tally)
{
    sink->omitted[reason].frames += tally.frames;
    sink->omitted[reason].octets += tally.octets;
}

void sink_summarise(const struct sink *sink, struct arena *arena, struct capture_summary *summary)
{
    summary->omissions = arena_new(arena, OMISSION_COUNT * sizeof *summary->omissions);
    for (size_t i = 0; i < OMISSION_COUNT; i++) {
        if (sink->omitted[i].frames > 0)
            summary->omissions[summary->omission_count++] = (struct capture_omission){
                reasons[i], sink->omitted[i].frames, sink->omitted[i].octets};
    }
}

int64_t place_time(const struct capture_place *place)
{
    return place->time.tv_sec * MICROSECONDS + place->time.tv_usec;
}

void place_widen(struct capture_place *span, const struct capture_place *part)
{
    const bool starts_earlier = span->frame != 0 && span->first_frame < part->first_frame;
    const uint64_t first = starts_earlier ? span->first_frame : part->first_frame;
    if (part->frame >= span->frame)
        *span = *part;
    span->first_frame = first;
}

size_t place_ends(const struct capture_place *place, struct endpoint ends[2])
{
    const size_t side = memcmp(&place->source, &place->destination, sizeof place->source) > 0;
    ends[side] = place->source;
    ends[!side] = place->destination;
    return side;
}

static bool is_h248_port(uint16_t port)
{
    return port == H248_TEXT_PORT || port == H248_BINARY_PORT;
}

bool place_has_h248_port(const struct capture_place *place)
{
    return is_h248_port(place->source.port) || is_h248_port(place->destination.port);
}
