/* What a controller names by a URI outside the store: a data: URI, or a file under --content. */
#ifndef GATEWAY_STORE_CONTENT_H
#define GATEWAY_STORE_CONTENT_H

#include "gateway/store/source.h"

/* Whether it starts with that scheme and its colon. */
bool content_has_scheme(struct slice uri, const char *scheme);

/* Reads data:, file: and sieve: URIs. `folder` is NULL without --content. A path is taken from the
 * folder down, through no ".." and no symbolic link. */
struct source *content_open(const char *folder, struct slice uri, struct error *error);

#endif
