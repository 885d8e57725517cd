#include "codec/capture/keylog.h"

#include "util/file.h"

enum {
    LARGEST_FILE = 256 * 1024 * 1024,
    KEY_LENGTH = 1 + TLS_RANDOM_LENGTH, /* the label, and the random */
};

static const char *const labels[] = {
    [KEYLOG_MASTER] = "CLIENT_RANDOM",
    [KEYLOG_CLIENT_HANDSHAKE] = "CLIENT_HANDSHAKE_TRAFFIC_SECRET",
    [KEYLOG_SERVER_HANDSHAKE] = "SERVER_HANDSHAKE_TRAFFIC_SECRET",
    [KEYLOG_CLIENT_TRAFFIC] = "CLIENT_TRAFFIC_SECRET_0",
    [KEYLOG_SERVER_TRAFFIC] = "SERVER_TRAFFIC_SECRET_0",
};

static bool add_line(struct keylog *keylog, struct slice line, struct buffer *octets)
{
    const struct slice name = slice_next_word(&line);
    size_t label = 0;
    while (label < COUNT_OF(labels) && !slice_is(name, labels[label]))
        label++;
    octets->len = 0;
    buffer_add_be(octets, label, 1);
    if (!buffer_add_unhex(octets, slice_next_word(&line)) || octets->len != KEY_LENGTH ||
        !buffer_add_unhex(octets, slice_next_word(&line)) || octets->len == KEY_LENGTH ||
        octets->len > KEY_LENGTH + TLS_LONGEST_SECRET)
        return false;
    if (label < COUNT_OF(labels)) {
        struct slice *secret = arena_new(&keylog->arena, sizeof *secret);
        *secret = arena_slice(&keylog->arena, slice_skip(buffer_slice(octets), KEY_LENGTH));
        map_put(&keylog->secrets, slice_head(buffer_slice(octets), KEY_LENGTH), secret);
    }
    return true;
}

size_t keylog_add(struct keylog *keylog, struct slice text)
{
    struct buffer octets = {0};
    size_t count = 0;
    while (text.len > 0)
        count += add_line(keylog, slice_next_line(&text), &octets);
    buffer_free(&octets);
    return count;
}

static bool has_only_comments(struct slice text)
{
    while (text.len > 0) {
        const struct slice line = slice_trim(slice_next_line(&text));
        if (line.len > 0 && !slice_starts(line, "#"))
            return false;
    }
    return true;
}

bool keylog_load(struct keylog *keylog, const char *path, struct error *error)
{
    struct buffer text = {0};
    const bool ok =
        file_read(path, LARGEST_FILE, &text, error) && file_decode_text(&text, error) &&
        (keylog_add(keylog, buffer_slice(&text)) > 0 || has_only_comments(buffer_slice(&text)) ||
         FAIL(error, "no line has a label, a client random and a secret"));
    if (!ok)
        error_prefix(error, "the key log %s", path);
    buffer_free(&text);
    return ok;
}

struct slice keylog_find(const struct keylog *keylog, enum keylog_label label,
                         const uint8_t random[TLS_RANDOM_LENGTH])
{
    uint8_t key[KEY_LENGTH] = {label & UINT8_MAX};
    memcpy(key + 1, random, TLS_RANDOM_LENGTH);
    const struct slice *secret = map_get(&keylog->secrets, MAP_KEY(key));
    return secret != NULL ? *secret : SLICE_NONE;
}

void keylog_free(struct keylog *keylog)
{
    map_free(&keylog->secrets, NULL);
    arena_free(&keylog->arena);
}
