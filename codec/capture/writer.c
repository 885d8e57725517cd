#include "codec/capture/writer.h"

#include <endian.h>
#include <errno.h>
#include <pcap/pcap.h>
#include <stdlib.h>

#include "codec/capture/wire.h"
#include "util/buffer.h"

enum {
    SNAP_LENGTH = 262144,
    MAX_SEGMENT = 32768, /* half the window, so that Wireshark never sees it full */
    WINDOW = 0xffff,
    HOP_LIMIT = 64,
    DONT_FRAGMENT = 0x4000,
    IP4_CHECKSUM_AT = 10,
    UDP_CHECKSUM_AT = 6,
    TCP_CHECKSUM_AT = 16,
};

struct capture_writer {
    pcap_t *pcap;
    pcap_dumper_t *dumper;
    int failure; /* an errno, or 0 */
    uint32_t connections;
    uint32_t datagrams;
    struct buffer packet;
};

static void flush(struct capture_writer *writer)
{
    if (pcap_dump_flush(writer->dumper) != 0 || ferror(pcap_dump_file(writer->dumper)))
        writer->failure = errno != 0 ? errno : EIO;
}

struct capture_writer *capture_writer_open(const char *path, struct error *error)
{
    /* Opened here because to libpcap "-" is standard output, where the ready line goes. */
    FILE *file = fopen(path, "wbe");
    if (file == NULL) {
        error_set(error, "%s", strerror(errno));
        return NULL;
    }
    struct capture_writer *writer = memory_new(sizeof *writer);
    writer->pcap = memory_check(pcap_open_dead(DLT_RAW, SNAP_LENGTH));
    writer->dumper = pcap_dump_fopen(writer->pcap, file);
    if (writer->dumper == NULL)
        writer->failure = EIO;
    else
        flush(writer);
    if (capture_writer_check(writer, error))
        return writer;
    capture_writer_close(writer);
    return NULL;
}

bool capture_writer_check(const struct capture_writer *writer, struct error *error)
{
    return writer->failure == 0 || FAIL(error, "%s", strerror(writer->failure));
}

void capture_writer_close(struct capture_writer *writer)
{
    if (writer == NULL)
        return;
    if (writer->dumper != NULL)
        pcap_dump_close(writer->dumper);
    pcap_close(writer->pcap);
    buffer_free(&writer->packet);
    free(writer);
}

static uint64_t sum_words(struct slice octets)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < octets.len; i++) {
        const uint64_t octet = slice_octet(octets, i);
        sum += i % 2 == 0 ? octet << 8 : octet;
    }
    return sum;
}

static void store_checksum(struct buffer *packet, size_t at, uint64_t sum, bool zero_is_reserved)
{
    while (sum > UINT16_MAX)
        sum = (sum & UINT16_MAX) + (sum >> 16);
    const uint64_t checksum = sum == UINT16_MAX && zero_is_reserved ? sum : ~sum;
    const uint8_t octets[] = {checksum >> 8 & 0xffU, checksum & 0xffU};
    memcpy(packet->data + at, octets, sizeof octets);
}

static void add_ip_header(struct buffer *packet, const struct endpoint *source,
                          const struct endpoint *destination, uint8_t protocol, size_t length,
                          uint32_t id)
{
    if (source->length == IP4_LENGTH) {
        buffer_add_be(packet, 0x4500, 2);
        buffer_add_be(packet, IP4_HEADER + length, 2);
        buffer_add_be(packet, id, 2);
        buffer_add_be(packet, DONT_FRAGMENT, 2);
        buffer_add_be(packet, HOP_LIMIT, 1);
        buffer_add_be(packet, protocol, 1);
        buffer_add_be(packet, 0, 2);
    } else {
        buffer_add_be(packet, 0x60000000 | id, 4);
        buffer_add_be(packet, length, 2);
        buffer_add_be(packet, protocol, 1);
        buffer_add_be(packet, HOP_LIMIT, 1);
    }
    buffer_add(packet, endpoint_address(source));
    buffer_add(packet, endpoint_address(destination));
    if (source->length == IP4_LENGTH)
        store_checksum(packet, IP4_CHECKSUM_AT, sum_words(buffer_slice(packet)), false);
}

/* CRC32c, which goes out with its low octet first. */
static void store_sctp_checksum(struct buffer *packet, size_t start)
{
    uint32_t crc = UINT32_MAX;
    for (size_t i = start; i < packet->len; i++) {
        crc ^= slice_octet(buffer_slice(packet), i);
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? UINT32_C(0x82f63b78) : 0);
    }
    const uint32_t checksum = htole32(~crc);
    memcpy(packet->data + start + SCTP_HEADER - sizeof checksum, &checksum, sizeof checksum);
}

/* `rest` is the transport header after the ports, with a checksum of zero. */
static void write_packet(struct capture_writer *writer, struct timeval time,
                         const struct endpoint *source, const struct endpoint *destination,
                         uint8_t protocol, struct slice rest, struct slice payload)
{
    if (writer->failure != 0)
        return;
    struct buffer *packet = &writer->packet;
    const size_t length = 2 * sizeof source->port + rest.len + payload.len;
    packet->len = 0;
    /* Readers tell a retransmitted datagram from one that was captured twice by its ID. */
    const bool udp = protocol == IP_PROTOCOL_UDP;
    add_ip_header(packet, source, destination, protocol, length,
                  udp ? writer->datagrams++ % UINT16_MAX + 1 : 0);
    const size_t start = packet->len;
    buffer_add_be(packet, source->port, 2);
    buffer_add_be(packet, destination->port, 2);
    buffer_add(packet, rest);
    buffer_add(packet, payload);

    const uint64_t sum = sum_words(endpoint_address(source)) +
                         sum_words(endpoint_address(destination)) + protocol + length +
                         sum_words(slice_skip(buffer_slice(packet), start));
    if (protocol == IP_PROTOCOL_SCTP)
        store_sctp_checksum(packet, start);
    else
        store_checksum(packet, start + (udp ? UDP_CHECKSUM_AT : TCP_CHECKSUM_AT), sum, udp);

    const struct pcap_pkthdr header = {time, packet->len & UINT32_MAX, packet->len & UINT32_MAX};
    void *dumper = writer->dumper;
    pcap_dump(dumper, &header, slice_octets(buffer_slice(packet)));
    flush(writer);
}

void capture_write_udp(struct capture_writer *writer, struct timeval time,
                       const struct endpoint *source, const struct endpoint *destination,
                       struct slice payload)
{
    const size_t length = UDP_HEADER + payload.len;
    const uint8_t rest[] = {length >> 8 & 0xffU, length & 0xffU, 0, 0};
    write_packet(writer, time, source, destination, IP_PROTOCOL_UDP, slice_of(rest, sizeof rest),
                 payload);
}

void capture_write_sctp(struct capture_writer *writer, struct timeval time,
                        struct capture_connection *connection, enum capture_side from,
                        struct slice message)
{
    enum {
        LARGEST_CHUNK = 65440,
        UNORDERED = 0x04, /* which spares it a sequence number in its stream */
    };
    /* Readers tell associations apart by their tags. */
    if (connection->tag == 0)
        connection->tag = 2 * ++writer->connections;
    for (unsigned first = SCTP_DATA_FIRST; message.len > 0; first = 0) {
        const struct slice data = slice_head(message, LARGEST_CHUNK);
        message = slice_skip(message, data.len);
        struct buffer rest = {0};
        buffer_add_be(&rest, connection->tag + from, 4); /* the verification tag */
        buffer_add_be(&rest, 0, 4);
        buffer_add_be(&rest, UNORDERED | first | (message.len == 0 ? SCTP_DATA_LAST : 0), 2);
        buffer_add_be(&rest, SCTP_DATA_HEADER + data.len, 2);
        buffer_add_be(&rest, ++connection->sequences[from], 4);
        buffer_add_be(&rest, 0, 4);
        buffer_add_be(&rest, SCTP_PAYLOAD_H248, 4);
        buffer_add(&rest, data);
        buffer_add_be(&rest, 0, -data.len % 4);
        write_packet(writer, time, &connection->endpoints[from], &connection->endpoints[!from],
                     IP_PROTOCOL_SCTP, buffer_slice(&rest), SLICE_NONE);
        buffer_free(&rest);
    }
}

static void write_segment(struct capture_writer *writer, struct timeval time,
                          struct capture_connection *connection, enum capture_side from,
                          uint8_t flags, struct slice data)
{
    struct buffer rest = {0};
    buffer_add_be(&rest, connection->sequences[from], 4);
    buffer_add_be(&rest, flags & TCP_ACK ? connection->sequences[!from] : 0, 4);
    buffer_add_be(&rest, TCP_HEADER / sizeof(uint32_t) << 4, 1);
    buffer_add_be(&rest, flags, 1);
    buffer_add_be(&rest, WINDOW, 2);
    buffer_add_be(&rest, 0, 4);
    write_packet(writer, time, &connection->endpoints[from], &connection->endpoints[!from],
                 IP_PROTOCOL_TCP, buffer_slice(&rest), data);
    buffer_free(&rest);
    connection->sequences[from] += (data.len + ((flags & (TCP_SYN | TCP_FIN)) != 0)) & UINT32_MAX;
}

void capture_write_open(struct capture_writer *writer, struct timeval time,
                        struct capture_connection *connection)
{
    /* Readers tell a new connection on old ports by its sequence numbers. */
    enum {
        SEQUENCE_STEP = 1000003
    };
    connection->sequences[CAPTURE_CLIENT] = ++writer->connections * SEQUENCE_STEP;
    connection->sequences[CAPTURE_SERVER] = ~connection->sequences[CAPTURE_CLIENT];
    write_segment(writer, time, connection, CAPTURE_CLIENT, TCP_SYN, SLICE_NONE);
    write_segment(writer, time, connection, CAPTURE_SERVER, TCP_SYN | TCP_ACK, SLICE_NONE);
    write_segment(writer, time, connection, CAPTURE_CLIENT, TCP_ACK, SLICE_NONE);
}

void capture_write_data(struct capture_writer *writer, struct timeval time,
                        struct capture_connection *connection, enum capture_side from,
                        struct slice data)
{
    for (; data.len > 0; data = slice_skip(data, MAX_SEGMENT)) {
        write_segment(writer, time, connection, from, TCP_PSH | TCP_ACK,
                      slice_head(data, MAX_SEGMENT));
        write_segment(writer, time, connection, !from, TCP_ACK, SLICE_NONE);
    }
}

void capture_write_close(struct capture_writer *writer, struct timeval time,
                         struct capture_connection *connection, enum capture_side from)
{
    write_segment(writer, time, connection, from, TCP_FIN | TCP_ACK, SLICE_NONE);
    write_segment(writer, time, connection, !from, TCP_ACK, SLICE_NONE);
}
