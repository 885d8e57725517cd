#include <sys/stat.h>

#include "conformance/script/loader.h"

enum {
    DEEPEST_INCLUDE = 16
};

static const char *find_include(struct loader *loader, struct span name)
{
    struct arena *arena = &loader->script->arena;
    const char *from = name.place.file;
    const char *slash = slice_starts(name.text, "/") ? NULL : strrchr(from, '/');
    const char *beside = arena_printf(
        arena, "%.*s%.*s", slash != NULL ? (int)(slash + 1 - from) : 0, from, SLICE_ARG(name.text));
    struct stat status;
    if (stat(beside, &status) == 0)
        return beside;
    const char *folder = loader->setting->include_folder;
    const char *shared =
        arena_printf(arena, "%s/%.*s", folder != NULL ? folder : "", SLICE_ARG(name.text));
    return folder != NULL && stat(shared, &status) == 0 ? shared : NULL;
}

static struct slice replaced(struct arena *arena, struct slice text, struct slice name,
                             struct slice value)
{
    const struct slice use = slice_str(arena_printf(arena, "${%.*s}", SLICE_ARG(name)));
    const struct slice opening = slice_str("${");
    struct buffer out = {0};
    for (size_t at = slice_find(text, opening); at != SLICE_NOT_FOUND;
         at = slice_find(text, opening)) {
        const bool is_use = slice_equal_nocase(slice_head(slice_skip(text, at), use.len), use);
        buffer_add(&out, slice_head(text, at));
        buffer_add(&out, is_use ? value : opening);
        text = slice_skip(text, at + (is_use ? use.len : opening.len));
    }
    buffer_add(&out, text);
    return buffer_move(&out, arena);
}

/* Other escapes stay, for whatever reads the line that the value goes into. */
static struct slice unquoted(struct arena *arena, struct slice value)
{
    struct buffer out = {0};
    for (size_t i = 1; i + 1 < value.len; i++) {
        i += value.ptr[i] == '\\' && value.ptr[i + 1] == '"' && i + 2 < value.len;
        buffer_add(&out, slice_of(value.ptr + i, 1));
    }
    return buffer_move(&out, arena);
}

bool load_include(struct loader *loader, struct statement *statement)
{
    struct arena *arena = &loader->script->arena;
    if (!load_has_more(statement))
        return load_expected(loader, statement, "a file");
    const struct span name = span_next_word(&statement->words);
    const char *path = find_include(loader, name);
    if (path == NULL)
        return FAIL_AT(loader->error, name.place,
                       "there is no %.*s beside the script or in the suite", SLICE_ARG(name.text));
    if (loader->include_depth == DEEPEST_INCLUDE)
        return FAIL_AT(loader->error, name.place, "includes are over the limit of %d levels",
                       DEEPEST_INCLUDE);
    struct span text;
    if (!statement_read_file(arena, path, &text, loader->error))
        return false;
    while (load_has_more(statement)) {
        struct span rest = statement->words;
        struct slice value = span_next_word(&rest).text;
        const struct slice parameter = slice_cut(&value, '=');
        if (value.ptr == NULL || !scope_is_name(parameter))
            return load_expected(loader, statement, "name=value");
        if (value.len >= 2 && value.ptr[0] == '"' && value.ptr[value.len - 1] == '"')
            value = unquoted(arena, value);
        text.text = replaced(arena, text.text, parameter, value);
        statement->words = rest;
    }
    loader->include_depth++;
    const bool ok = load_text(loader, text);
    loader->include_depth--;
    if (!ok && loader->include_depth == 0) {
        const struct error inner = *loader->error;
        error_set(loader->error, "%s (included from %s:%zu)", inner.text, name.place.file,
                  name.place.line);
    }
    return ok;
}
