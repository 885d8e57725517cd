/* The gateway's counters in Prometheus' text format, and the HTTP endpoint that serves them. */
#ifndef GATEWAY_OPERATOR_METRICS_H
#define GATEWAY_OPERATOR_METRICS_H

#include "gateway/server.h"
#include "util/buffer.h"

/* `endpoint` gets the real port. */
struct metrics *metrics_open(struct server *server, struct endpoint *endpoint, struct error *error);

/* Takes NULL too. */
void metrics_close(struct metrics *metrics);

void metrics_write(struct server *server, struct buffer *out, bool with_help);

#endif
