/* The control socket (h248-ctl(1)). A request is one line, a JSON array of words. The answer is
 * "ok" or "error" on a line, and then text up to the close. */
#ifndef GATEWAY_OPERATOR_CONTROL_H
#define GATEWAY_OPERATOR_CONTROL_H

#include "gateway/server.h"
#include "util/buffer.h"

struct control *control_open(struct server *server, const char *path, struct error *error);

/* Takes NULL too. */
void control_close(struct control *control);

/* commands.c */
bool control_run(struct server *server, const char *const *words, size_t count, struct buffer *out,
                 struct error *error);

#endif
