#include <pcap/pcap.h>

#include "codec/capture/layers.h"
#include "codec/h248/message.h"
#include "util/file.h"

const char *transport_name(enum transport_kind transport)
{
    static const char *const names[] = {
        [TRANSPORT_UDP] = "udp", [TRANSPORT_TCP] = "tcp", [TRANSPORT_SCTP] = "sctp"};
    return names[transport];
}

bool capture_has_magic(struct slice start)
{
    static const uint32_t magics[] = {0xa1b2c3d4, 0xa1b23c4d, 0xa1b2cd34, 0x0a0d0d0a};
    for (size_t i = 0; i < COUNT_OF(magics) && start.len >= sizeof *magics; i++) {
        if (slice_be32(start, 0) == magics[i] ||
            slice_be32(start, 0) == __builtin_bswap32(magics[i]))
            return true;
    }
    return false;
}

void sink_h248(const struct sink *sink, const struct capture_place *place, struct slice message)
{
    const struct capture_item item = {.kind = CAPTURE_H248, .place = *place, .octets = message};
    sink->callback(sink->context, &item);
}

void sink_problem(const struct sink *sink, const struct capture_place *place,
                  enum capture_kind kind, const char *format, ...)
{
    struct error problem;
    va_list arguments;
    va_start(arguments, format);
    error_vset(&problem, format, arguments);
    va_end(arguments);
    const struct capture_item item = {.kind = kind, .place = *place, .problem = problem.text};
    sink->callback(sink->context, &item);
}

void sink_datagram(const struct sink *sink, const struct capture_place *place, struct slice message,
                   const char *missing)
{
    if (missing != NULL)
        sink_problem(sink, place, CAPTURE_GAP, "an H.248 message is incomplete: %s", missing);
    else
        sink_h248(sink, place, message);
}

static void udp_read(const struct sink *sink, const struct packet *packet)
{
    if (packet->payload.len < UDP_HEADER)
        return;
    const size_t length = slice_be16(packet->payload, 4);
    const struct slice datagram =
        length >= UDP_HEADER ? slice_head(packet->payload, length) : packet->payload;
    const struct slice message = slice_skip(datagram, UDP_HEADER);
    /* On H.248's own port even a message too damaged to recognise should be reported. */
    const bool own_port = packet->place.source.port == H248_BINARY_PORT ||
                          packet->place.destination.port == H248_BINARY_PORT;
    if ((own_port && (message.len > 0 || packet->missing != NULL)) ||
        h248_sniff(message) != H248_NOT_H248)
        sink_datagram(sink, &packet->place, message, packet->missing);
}

static void read_packet(const struct sink *sink, struct tcp_table *tcp, struct packet *packet)
{
    packet->place.source.port = slice_be16(packet->payload, 0);
    packet->place.destination.port = slice_be16(packet->payload, 2);
    if (packet->protocol == IP_PROTOCOL_UDP) {
        packet->place.transport = TRANSPORT_UDP;
        udp_read(sink, packet);
    } else if (packet->protocol == IP_PROTOCOL_TCP) {
        packet->place.transport = TRANSPORT_TCP;
        tcp_read(tcp, packet);
    } else if (packet->protocol == IP_PROTOCOL_SCTP) {
        packet->place.transport = TRANSPORT_SCTP;
        sctp_read(sink, packet);
    }
}

static void read_packets(pcap_t *pcap, const struct sink *sink)
{
    struct tcp_table *tcp = tcp_table_new(sink);
    struct pcap_pkthdr *header = NULL;
    const uint8_t *data = NULL;
    uint64_t frame = 1;
    int result = 0;
    for (; (result = pcap_next_ex(pcap, &header, &data)) == 1; frame++) {
        struct packet packet = {.place = {.frame = frame, .time = header->ts}};
        if (packet_parse(pcap_datalink(pcap), slice_of(data, header->caplen), &packet))
            read_packet(sink, tcp, &packet);
    }
    tcp_table_finish(tcp);
    if (result != PCAP_ERROR_BREAK) {
        const struct capture_place place = {.frame = frame};
        sink_problem(sink, &place, CAPTURE_GAP, "the file cannot be read from here on: %s",
                     pcap_geterr(pcap));
    }
}

bool capture_read(FILE *stream, capture_callback *callback, void *context, struct error *error)
{
    const int first = getc(stream);
    char problem[PCAP_ERRBUF_SIZE] = "";
    pcap_t *pcap =
        first != EOF && ungetc(first, stream) != EOF ? pcap_fopen_offline(stream, problem) : NULL;
    if (pcap == NULL) {
        fclose(stream);
        if (first == EOF)
            return FAIL(error, "the file is empty");
        return FAIL(error, "not a pcap or pcapng capture (%s)", problem);
    }

    const int link_type = pcap_datalink(pcap);
    const bool known = packet_link_is_known(link_type);
    const struct sink sink = {callback, context};
    if (known)
        read_packets(pcap, &sink);
    else
        error_set(error, "the link type %s is not supported; use Ethernet, Linux cooked or raw IP",
                  pcap_datalink_val_to_description_or_dlt(link_type));
    pcap_close(pcap);
    return known;
}

bool capture_read_source(const struct capture_source *source, capture_callback *callback,
                         void *context, struct arena *arena, struct capture_summary *summary,
                         struct error *error)
{
    *summary = (struct capture_summary){
        .frames = arena_new(arena, source->path_count * sizeof *summary->frames)};
    if (source->path_count > 1 || source->keylog != NULL)
        return FAIL(error, "a series and a key log cannot be read");
    FILE *stream = file_open(source->paths[0], error);
    return stream != NULL && capture_read(stream, callback, context, error);
}
