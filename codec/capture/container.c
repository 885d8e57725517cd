#include "codec/capture/container.h"

#include <pcap/pcap.h>
#include <stdlib.h>

#include "codec/capture/sink.h"

enum {
    MAGIC_LENGTH = 4,
    PCAPNG_MAGIC = 0x0a0d0d0a,
};

/* It is read by one of `pcap` and `pcapng`. */
struct container {
    FILE *stream;
    const char *gzip_problem;
    pcap_t *pcap;
    struct pcapng *pcapng;
};

bool capture_has_magic(struct slice start)
{
    static const uint32_t magics[] = {0xa1b2c3d4, 0xa1b23c4d, 0xa1b2cd34, PCAPNG_MAGIC};
    for (size_t i = 0; i < COUNT_OF(magics) && start.len >= sizeof *magics; i++) {
        if (slice_be32(start, 0) == magics[i] ||
            slice_be32(start, 0) == __builtin_bswap32(magics[i]))
            return true;
    }
    return false;
}

static bool is_gzip(struct slice start)
{
    return slice_starts(start, "\x1f\x8b\x08");
}

/* The stream may be a pipe. C promises one octet of push-back; glibc, musl and the BSDs give four.
 */
static struct slice peek(FILE *stream, uint8_t start[MAGIC_LENGTH])
{
    const size_t count = fread(start, 1, MAGIC_LENGTH, stream);
    for (size_t i = count; i > 0; i--)
        ungetc(start[i - 1], stream);
    return slice_of(start, count);
}

bool capture_is_next(FILE *stream)
{
    uint8_t octets[MAGIC_LENGTH];
    const struct slice start = peek(stream, octets);
    return capture_has_magic(start) || is_gzip(start);
}

static bool open_format(struct container *container, struct keylog *keylog, struct error *error)
{
    uint8_t octets[MAGIC_LENGTH];
    struct slice start = peek(container->stream, octets);
    if (is_gzip(start)) {
        container->stream = gzip_open(container->stream, &container->gzip_problem);
        start = peek(container->stream, octets);
    }
    if (start.len == 0)
        return FAIL(error, "%s",
                    container->gzip_problem != NULL ? container->gzip_problem
                                                    : "the file is empty");
    if (start.len == MAGIC_LENGTH && slice_be32(start, 0) == PCAPNG_MAGIC) {
        container->pcapng = pcapng_open(container->stream, keylog, error);
        return container->pcapng != NULL;
    }
    char problem[PCAP_ERRBUF_SIZE] = "";
    container->pcap = pcap_fopen_offline(container->stream, problem);
    return container->pcap != NULL || FAIL(error, "not a pcap or pcapng capture (%s)", problem);
}

struct container *container_open(FILE *stream, struct keylog *keylog, struct error *error)
{
    struct container *container = memory_new(sizeof *container);
    container->stream = stream;
    if (open_format(container, keylog, error))
        return container;
    container_close(container);
    return NULL;
}

static enum container_event next_of_pcap(pcap_t *pcap, struct frame *frame, struct error *error)
{
    struct pcap_pkthdr *header = NULL;
    const uint8_t *data = NULL;
    const int result = pcap_next_ex(pcap, &header, &data);
    if (result == PCAP_ERROR_BREAK)
        return CONTAINER_END;
    if (result != 1) {
        error_set(error, "%s", pcap_geterr(pcap));
        return CONTAINER_DAMAGED;
    }
    *frame = (struct frame){
        .link_type = pcap_datalink(pcap),
        .time = {header->ts.tv_sec & UINT32_MAX, (header->ts.tv_usec & UINT32_MAX) % MICROSECONDS},
        .octets = slice_of(data, header->caplen),
        .lacking = header->len > header->caplen ? header->len - header->caplen : 0,
    };
    return CONTAINER_FRAME;
}

enum container_event container_next(struct container *container, struct frame *frame,
                                    struct error *error)
{
    const enum container_event event = container->pcap != NULL
                                           ? next_of_pcap(container->pcap, frame, error)
                                           : pcapng_next(container->pcapng, frame, error);
    if ((event != CONTAINER_END && event != CONTAINER_DAMAGED) || container->gzip_problem == NULL)
        return event;
    error_set(error, "%s", container->gzip_problem);
    return CONTAINER_DAMAGED;
}

bool container_link_type(const struct container *container, int *link_type)
{
    if (container->pcap != NULL)
        *link_type = pcap_datalink(container->pcap);
    return container->pcap != NULL;
}

void container_close(struct container *container)
{
    if (container == NULL)
        return;
    pcapng_free(container->pcapng);
    if (container->pcap != NULL)
        pcap_close(container->pcap);
    else
        fclose(container->stream);
    free(container);
}
