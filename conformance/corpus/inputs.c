#include "conformance/corpus/inputs.h"

#include <errno.h>
#include <fts.h>
#include <sys/stat.h>

enum {
    RING_INDEX = 5, /* the digits of dumpcap's name_00001_20260102030405.pcap */
    RING_TIME = 14,
};

/* A path as a member of a series. */
struct member {
    struct slice before;
    uint64_t index;
    bool is_numbered;
};

static struct slice tail(struct slice text, size_t count)
{
    return slice_skip(text, text.len - size_min(text.len, count));
}

static struct slice without_gzip(struct slice path)
{
    return slice_is_nocase(tail(path, strlen(".gz")), ".gz")
               ? slice_head(path, path.len - strlen(".gz"))
               : path;
}

static struct slice without_digits(struct slice text)
{
    while (text.len > 0 && char_is_digit(text.ptr[text.len - 1]))
        text.len--;
    return text;
}

/* The length of .pcap and its like at the end of `path`; or 0. */
static size_t ending_length(struct slice path)
{
    static const char *const endings[] = {".pcap", ".pcapng", ".cap"};
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        if (slice_is_nocase(tail(path, strlen(endings[i])), endings[i]))
            return strlen(endings[i]);
    }
    return 0;
}

/* dumpcap puts a number and a time before the ending; tcpdump puts a number, or none, after it. */
static struct member member_of(const char *name)
{
    const struct slice path = without_gzip(slice_str(name));
    struct member member = {.before = without_digits(path)};
    member.is_numbered =
        ending_length(member.before) > 0 &&
        slice_to_unsigned(slice_skip(path, member.before.len), 10, UINT32_MAX, &member.index);
    const struct slice stem = slice_head(path, path.len - ending_length(path));
    const struct slice mark = tail(stem, 1 + RING_INDEX + 1 + RING_TIME);
    if (!member.is_numbered && mark.len == 1 + RING_INDEX + 1 + RING_TIME && mark.ptr[0] == '_' &&
        without_digits(mark).len == 1 + RING_INDEX + 1 && mark.ptr[1 + RING_INDEX] == '_' &&
        slice_to_unsigned(slice_of(mark.ptr + 1, RING_INDEX), 10, UINT32_MAX, &member.index)) {
        member.before = slice_head(stem, stem.len - mark.len);
        member.is_numbered = true;
    }
    return member;
}

static bool follows(const char *earlier, const char *later)
{
    const struct member first = member_of(earlier);
    const struct member second = member_of(later);
    return second.is_numbered && slice_equal(first.before, second.before) &&
           second.index == first.index + 1;
}

static bool is_capture(const FTSENT *entry)
{
    if (ending_length(without_digits(without_gzip(slice_str(entry->fts_name)))) > 0)
        return true;
    FILE *file = entry->fts_info == FTS_F ? fopen(entry->fts_accpath, "re") : NULL;
    char start[sizeof(uint32_t)];
    const bool has_magic =
        file != NULL && capture_has_magic(slice_of(start, fread(start, 1, sizeof start, file)));
    if (file != NULL)
        fclose(file);
    return has_magic;
}

struct paths {
    const char **items;
    size_t count;
};

static void add_path(struct arena *arena, struct paths *paths, const char *path)
{
    paths->items = arena_extend(arena, paths->items, paths->count, sizeof *paths->items);
    paths->items[paths->count++] = arena_copy(arena, slice_str(path));
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
    return strverscmp((*a)->fts_name, (*b)->fts_name);
}

static void add_folder(struct arena *arena, struct paths *paths, const char *folder,
                       struct report *report)
{
    char *roots[] = {arena_copy(arena, slice_str(folder)), NULL};
    FTS *walk = memory_check(fts_open(roots, FTS_LOGICAL | FTS_NOCHDIR, by_name));
    const size_t before = paths->count;
    for (const FTSENT *entry = fts_read(walk); entry != NULL; entry = fts_read(walk)) {
        if (entry->fts_info == FTS_DNR || entry->fts_info == FTS_ERR)
            report_trouble(report, "%s: %s", entry->fts_path, strerror(entry->fts_errno));
        else if (entry->fts_info != FTS_D && entry->fts_info != FTS_DP &&
                 entry->fts_info != FTS_DC && is_capture(entry))
            add_path(arena, paths, entry->fts_path);
    }
    fts_close(walk);
    if (paths->count == before)
        report_trouble(report, "%s: the folder has no .pcap, .pcapng or .cap files", folder);
}

void inputs_find(struct inputs *inputs, char *const *operands, size_t operand_count, bool is_series,
                 const char *keylog, struct report *report)
{
    struct arena *arena = &inputs->arena;
    struct paths paths = {0};
    for (size_t i = 0; i < operand_count; i++) {
        struct stat status;
        if (stat(operands[i], &status) == 0 && S_ISDIR(status.st_mode))
            add_folder(arena, &paths, operands[i], report);
        else
            add_path(arena, &paths, operands[i]);
    }
    for (size_t first = 0, end = 1; first < paths.count; first = end++) {
        while (end < paths.count && (is_series || follows(paths.items[end - 1], paths.items[end])))
            end++;
        inputs->items = arena_extend(arena, inputs->items, inputs->count, sizeof *inputs->items);
        inputs->items[inputs->count++] = (struct input){
            .name = end - first == 1 ? paths.items[first]
                                     : arena_printf(arena, "%s and %zu more", paths.items[first],
                                                    end - first - 1),
            .source = {paths.items + first, end - first, keylog}};
    }
}
