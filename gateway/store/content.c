#include "gateway/store/content.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "codec/msrp/frame.h"
#include "util/utf8.h"

struct content {
    struct source source;
    struct slice octets; /* of a data: URI */
    int fd;              /* of a file; or -1 */
};

static struct content *content_of(void *source)
{
    return source;
}

static bool read_content(struct source *source, uint64_t offset, size_t count, struct buffer *out,
                         struct error *error)
{
    const struct content *content = content_of(source);
    if (content->fd >= 0)
        return source_read_file(content->fd, offset, count, out, error);
    buffer_add(out, slice_head(slice_skip(content->octets, offset), count));
    return true;
}

static void close_content(struct source *source)
{
    if (content_of(source)->fd >= 0)
        close(content_of(source)->fd);
}

bool content_has_scheme(struct slice uri, const char *scheme)
{
    return slice_is_nocase(slice_cut(&uri, ':'), scheme) && uri.ptr != NULL;
}

static bool unescape(struct arena *arena, struct slice *text, struct error *error)
{
    struct buffer out = {0};
    bool ok = true;
    for (struct slice rest = *text; ok && rest.ptr != NULL; rest = slice_skip(rest, 2)) {
        buffer_add(&out, slice_cut(&rest, '%'));
        if (rest.ptr == NULL)
            break;
        ok = rest.len >= 2 && buffer_add_unhex(&out, slice_head(rest, 2));
    }
    *text = buffer_move(&out, arena);
    return ok || FAIL(error, "a %% is not followed by two hex digits");
}

/* data:[TYPE][;base64],DATA */

static bool decode_base64(struct arena *arena, struct slice *text, struct error *error)
{
    const struct slice digits = slice_cut(&(struct slice){text->ptr, text->len}, '=');
    const size_t padding = (4 - digits.len % 4) % 4;
    if (!slice_is_word(digits, "+/") || padding == 3 ||
        !slice_equal(slice_skip(*text, digits.len),
                     slice_head(slice_of("==", padding), text->len - digits.len)))
        return FAIL(error, "it is not base64");
    const struct slice padded = slice_str(
        arena_printf(arena, "%.*s%.*s", SLICE_ARG(digits), SLICE_ARG(slice_of("==", padding))));
    uint8_t *octets = arena_new(arena, padded.len + 1);
    EVP_DecodeBlock(octets, slice_octets(padded), slice_print_length(padded));
    *text = slice_of(octets, padded.len / 4 * 3 - padding);
    return true;
}

static bool open_data(struct content *content, struct slice rest, struct error *error)
{
    static const char marker[] = ";base64";
    struct arena *arena = &content->source.arena;
    struct slice type = slice_cut(&rest, ',');
    const size_t at = type.len - size_min(type.len, strlen(marker));
    const bool is_base64 = slice_is_nocase(slice_skip(type, at), marker);
    type = slice_head(type, is_base64 ? at : type.len);
    if (rest.ptr == NULL)
        return FAIL(error, "it has no comma");
    if (!unescape(arena, &type, error) || !unescape(arena, &rest, error) ||
        (is_base64 && !decode_base64(arena, &rest, error)))
        return false;
    if (type.len == 0 || type.ptr[0] == ';')
        type = slice_str(arena_printf(arena, "text/plain%.*s", SLICE_ARG(type)));
    struct slice subtype = slice_cut(&(struct slice){type.ptr, type.len}, ';');
    if (!utf8_is_printable(type, "") || !msrp_is_token(slice_cut(&subtype, '/')) ||
        !msrp_is_token(subtype))
        return FAIL(error, "%s is no media type", utf8_quote(arena, type));
    source_set_type(&content->source, type);
    content->octets = rest;
    content->source.size = rest.len;
    return true;
}

/* Files */

static struct slice type_by_ending(struct slice path)
{
    static const char *const types[][2] = {
        {"txt", "text/plain"},        {"html", "text/html"}, {"cpim", "message/cpim"},
        {"xml", "application/xml"},   {"png", "image/png"},  {"jpg", "image/jpeg"},
        {"jpeg", "image/jpeg"},       {"gif", "image/gif"},  {"pdf", "application/pdf"},
        {"json", "application/json"},
    };
    while (slice_has(path, '.'))
        slice_cut(&path, '.');
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (slice_is_nocase(path, types[i][0]))
            return slice_str(types[i][1]);
    }
    return slice_str("application/octet-stream");
}

/* Each step is opened from the one before, so no rename meanwhile can lead outside. */
static bool walk(struct content *content, const char *folder, struct slice path,
                 struct error *error)
{
    struct arena *arena = &content->source.arena;
    content->fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    while (content->fd >= 0 && path.len > 0) {
        const struct slice name = slice_cut(&path, '/');
        if (slice_is(name, "..") || slice_has(name, '\0'))
            return FAIL(error, "it leads out of --content");
        const int next = openat(content->fd, name.len > 0 ? arena_copy(arena, name) : ".",
                                O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
        const int cause = errno;
        close(content->fd);
        content->fd = next;
        errno = cause;
    }
    return content->fd >= 0 ||
           FAIL(error, "%s", errno == ELOOP ? "it goes through a symbolic link" : strerror(errno));
}

static bool open_file(struct content *content, const char *folder, struct slice uri,
                      struct error *error)
{
    struct slice path = uri;
    slice_cut(&path, ':');
    /* The host of a sieve: URI is taken to be the gateway. */
    if (slice_starts(path, "//")) {
        const struct slice host =
            slice_head(slice_skip(path, 2), slice_find(slice_skip(path, 2), slice_str("/")));
        if (content_has_scheme(uri, "file") && host.len > 0 && !slice_is_nocase(host, "localhost"))
            return FAIL(error, "it is on another host");
        path = slice_skip(path, 2 + host.len);
    }
    if (folder == NULL)
        return FAIL(error, "the gateway has no --content");
    if (!unescape(&content->source.arena, &path, error))
        return false;
    if (slice_starts(path, folder) && slice_starts(slice_skip(path, strlen(folder)), "/"))
        path = slice_skip(path, strlen(folder));
    struct stat status;
    if (!walk(content, folder, path, error))
        return false;
    if (fstat(content->fd, &status) != 0 || !S_ISREG(status.st_mode))
        return FAIL(error, "it is no plain file");
    content->source.size = (uint64_t)status.st_size;
    source_set_type(&content->source, type_by_ending(path));
    return true;
}

struct source *content_open(const char *folder, struct slice uri, struct error *error)
{
    struct content *content = memory_new(sizeof *content);
    *content = (struct content){.source = {.read = read_content, .close = close_content}, .fd = -1};
    bool ok = false;
    if (content_has_scheme(uri, "data"))
        ok = open_data(content, slice_skip(uri, strlen("data:")), error);
    else if (content_has_scheme(uri, "file") || content_has_scheme(uri, "sieve"))
        ok = open_file(content, folder, uri, error);
    else
        error_set(error, "the gateway fetches nothing from elsewhere");
    if (ok)
        return &content->source;
    source_free(&content->source);
    return NULL;
}
