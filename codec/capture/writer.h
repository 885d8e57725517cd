/* Writes traffic that a program saw at its sockets as a pcap file of raw IP, making up the IP, UDP
 * and TCP headers. It needs no privileges. The file is whole after every call. */
#ifndef H248LAB_CODEC_CAPTURE_WRITER_H
#define H248LAB_CODEC_CAPTURE_WRITER_H

#include <sys/time.h>

#include "util/endpoint.h"
#include "util/error.h"

enum capture_side {
    CAPTURE_CLIENT,
    CAPTURE_SERVER,
};

/* A connection, with both arrays indexed by side. The caller sets the endpoints. */
struct capture_connection {
    struct endpoint endpoints[2];
    uint32_t sequences[2];
    uint32_t tag; /* if it is an SCTP association */
};

struct capture_writer *capture_writer_open(const char *path, struct error *error);

/* After a write has failed, later ones do nothing, and this says why. */
bool capture_writer_check(const struct capture_writer *writer, struct error *error);

/* Takes NULL too. */
void capture_writer_close(struct capture_writer *writer);

void capture_write_udp(struct capture_writer *writer, struct timeval time,
                       const struct endpoint *source, const struct endpoint *destination,
                       struct slice payload);

/* One H.248 message in DATA chunks, with no handshake before it. */
void capture_write_sctp(struct capture_writer *writer, struct timeval time,
                        struct capture_connection *connection, enum capture_side from,
                        struct slice message);

/* The handshake, data from one side, and that side's FIN. */
void capture_write_open(struct capture_writer *writer, struct timeval time,
                        struct capture_connection *connection);
void capture_write_data(struct capture_writer *writer, struct timeval time,
                        struct capture_connection *connection, enum capture_side from,
                        struct slice data);
void capture_write_close(struct capture_writer *writer, struct timeval time,
                         struct capture_connection *connection, enum capture_side from);

#endif
