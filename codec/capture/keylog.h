/* The secrets of TLS connections, from a key log in the format of NSS: on each line a label, the
 * client's random and a secret. A zeroed one is empty. */
#ifndef H248LAB_CODEC_CAPTURE_KEYLOG_H
#define H248LAB_CODEC_CAPTURE_KEYLOG_H

#include "util/arena.h"
#include "util/error.h"
#include "util/map.h"

enum {
    TLS_RANDOM_LENGTH = 32,
    TLS_LONGEST_SECRET = 48,
};

enum keylog_label {
    KEYLOG_MASTER, /* of TLS 1.2 */
    KEYLOG_CLIENT_HANDSHAKE,
    KEYLOG_SERVER_HANDSHAKE,
    KEYLOG_CLIENT_TRAFFIC,
    KEYLOG_SERVER_TRAFFIC,
};

struct keylog {
    struct map secrets;
    struct arena arena;
};

/* An error names the path. */
bool keylog_load(struct keylog *keylog, const char *path, struct error *error);

/* Returns how many lines were of the format. The others are passed over. */
size_t keylog_add(struct keylog *keylog, struct slice text);

/* Empty if the log lacks it. */
struct slice keylog_find(const struct keylog *keylog, enum keylog_label label,
                         const uint8_t random[TLS_RANDOM_LENGTH]);

void keylog_free(struct keylog *keylog);

#endif
