/* Capture files as a run of frames: pcap through libpcap, pcapng, and either of them in gzip. */
#ifndef H248LAB_CODEC_CAPTURE_CONTAINER_H
#define H248LAB_CODEC_CAPTURE_CONTAINER_H

#include <stdio.h>
#include <sys/time.h>

#include "codec/capture/keylog.h"

enum container_event {
    CONTAINER_FRAME,
    CONTAINER_RECORD, /* no packet, but Wireshark gives it a frame number */
    CONTAINER_DROPS,  /* the capturing program says that it has lost packets */
    CONTAINER_END,
    CONTAINER_DAMAGED, /* the error says why nothing more can be read */
};

/* Good until the next one is read. */
struct frame {
    int link_type; /* one of libpcap's DLT_ values */
    struct timeval time;
    struct slice octets;
    size_t lacking; /* octets that the snap length cut off */
};

/* container.c */

/* Owns `stream`, even if it fails. Secrets that the file holds go to `keylog`. */
struct container *container_open(FILE *stream, struct keylog *keylog, struct error *error);
enum container_event container_next(struct container *container, struct frame *frame,
                                    struct error *error);

/* Of all its frames; false for pcapng, which has one for each interface. */
bool container_link_type(const struct container *container, int *link_type);

/* Takes NULL too. */
void container_close(struct container *container);

/* gzip.c */

/* A stream of what `packed` holds; closing it closes both. When a read fails, `*problem` says why.
 */
FILE *gzip_open(FILE *packed, const char **problem);

/* pcapng.c. libpcap refuses a file whose interfaces differ in link type or snap length. */

/* Reads the first section header. The caller closes `stream`, after pcapng_free. */
struct pcapng *pcapng_open(FILE *stream, struct keylog *keylog, struct error *error);
enum container_event pcapng_next(struct pcapng *file, struct frame *frame, struct error *error);

/* Takes NULL too. */
void pcapng_free(struct pcapng *file);

#endif
