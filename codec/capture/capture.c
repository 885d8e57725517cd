#include <stdlib.h>

#include "codec/capture/layers.h"

const char *transport_name(enum transport_kind transport)
{
    static const char *const names[] = {
        [TRANSPORT_UDP] = "udp", [TRANSPORT_TCP] = "tcp", [TRANSPORT_SCTP] = "sctp"};
    return names[transport];
}

void reader_deliver_h248(struct reader *reader, const struct capture_place *place,
                         struct slice message)
{
    offers_learn(reader, place, message);
    const struct capture_item item = {.kind = CAPTURE_H248, .place = *place, .octets = message};
    sink_item(&reader->sink, &item);
}

/* TCP and SCTP find their own losses, by their sequence numbers. */
static void read_headless(struct reader *reader, const struct packet *packet)
{
    const struct capture_place anywhere = {.frame = packet->place.frame,
                                           .time = packet->place.time,
                                           .first_frame = packet->place.first_frame};
    if (packet->protocol == IP_PROTOCOL_UDP)
        udp_read_headless(reader, packet);
    else if (packet->protocol == IP_PROTOCOL_GRE || packet->protocol == IP_PROTOCOL_IP4 ||
             packet->protocol == IP_PROTOCOL_IP6)
        sink_problem(&reader->sink, &anywhere, CAPTURE_GAP, true,
                     "a packet of a tunnel lacks the first of its IP fragments");
}

static void read_packet(struct reader *reader, const struct packet *packet)
{
    if (packet->kind == PACKET_DAMAGE)
        sink_problem(&reader->sink, &packet->place, CAPTURE_GAP, false,
                     "the file cannot be read from here on: %.*s", SLICE_ARG(packet->payload));
    else if (packet->kind == PACKET_DROPS)
        sink_problem(&reader->sink, &packet->place, CAPTURE_GAP, true,
                     "the capturing program has dropped packets before this frame");
    else if (packet->kind == PACKET_HEADLESS)
        read_headless(reader, packet);
    else if (packet->place.transport == TRANSPORT_UDP)
        udp_read(reader, packet);
    else if (packet->place.transport == TRANSPORT_TCP)
        tcp_read(reader->tcp, packet);
    else
        sctp_read(reader->sctp, packet);
}

static void read_packets(struct reader *reader)
{
    queue_init(reader);
    fragments_init(reader);
    offers_init(reader);
    udp_init(reader);
    reader->tcp = tcp_table_new(reader);
    reader->sctp = sctp_table_new(reader);
    for (struct packet *packet = queue_take(reader); packet != NULL; packet = queue_take(reader)) {
        read_packet(reader, packet);
        free(packet);
    }
    sctp_table_finish(reader->sctp);
    tcp_table_finish(reader->tcp);
    recent_free(&reader->udp_flows);
    recent_free(&reader->offers);
    recent_free(&reader->whole_datagrams);
    map_free(&reader->partial_datagrams, NULL);
}

static bool read_all(const struct capture_source *source, FILE *stream, struct sink sink,
                     struct arena *arena, struct capture_summary *summary, struct error *error)
{
    *summary = (struct capture_summary){
        .frames = arena_new(arena, source->path_count * sizeof *summary->frames)};
    struct reader reader = {.sink = sink, .input = input_new(source, stream, summary)};
    const bool has_keys =
        source->keylog == NULL || keylog_load(&reader.keylog, source->keylog, error);
    if (has_keys)
        read_packets(&reader);
    sink_summarise(&reader.sink, arena, summary);
    keylog_free(&reader.keylog);
    return input_finish(reader.input, error) && has_keys;
}

bool capture_read_source(const struct capture_source *source, capture_callback *callback,
                         void *context, struct arena *arena, struct capture_summary *summary,
                         struct error *error)
{
    const struct sink sink = {.callback = callback, .context = context};
    return read_all(source, NULL, sink, arena, summary, error);
}

bool capture_read_stream(FILE *stream, const char *keylog, capture_callback *callback,
                         void *context, struct arena *arena, struct capture_summary *summary,
                         struct error *error)
{
    const struct capture_source source = {.path_count = 1, .keylog = keylog};
    const struct sink sink = {.callback = callback, .context = context};
    return read_all(&source, stream, sink, arena, summary, error);
}
