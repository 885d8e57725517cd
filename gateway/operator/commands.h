/* The commands of the control socket (h248-ctl(1)). */
#ifndef GATEWAY_OPERATOR_COMMANDS_H
#define GATEWAY_OPERATOR_COMMANDS_H

#include "gateway/server.h"
#include "util/buffer.h"

/* `words` has at least the name of the command. The answer is appended to `out`. */
bool operator_run(struct server *server, const char *const *words, size_t count, struct buffer *out,
                  struct error *error);

#endif
