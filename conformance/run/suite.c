#include "conformance/run/suite.h"

#include <errno.h>
#include <fts.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "net/child.h"
#include "util/log.h"

static const char ending[] = ".case";

struct paths {
    const char **items;
    size_t count;
};

struct finder {
    struct selection *selection;
    struct script_setting setting;
    const char *suite; /* or NULL */
    struct paths suite_paths;
    struct map taken;
    bool ok;
};

static bool is_folder(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

const char *suite_folder(struct arena *arena)
{
    const char *own = child_own_folder(arena);
    const char *places[] = {arena_printf(arena, "%ssuite", own),
                            arena_printf(arena, "%s../share/h248lab/suite", own), SUITE_FOLDER};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        if (is_folder(arena_printf(arena, "%s/include", places[i])))
            return memory_check(realpath(places[i], arena_take(arena, PATH_MAX)));
    }
    return NULL;
}

/* Clause 7.2 comes before 7.10, and its own cases before those of 7.2.1. */
static int by_clause(const FTSENT **a, const FTSENT **b)
{
    const int order = ((*a)->fts_info == FTS_D) - ((*b)->fts_info == FTS_D);
    return order != 0 ? order : strverscmp((*a)->fts_name, (*b)->fts_name);
}

static struct paths scripts_under(struct finder *finder, const char *folder)
{
    struct arena *arena = &finder->selection->arena;
    struct paths paths = {0};
    char *roots[] = {arena_copy(arena, slice_str(folder)), NULL};
    FTS *walk = memory_check(fts_open(roots, FTS_LOGICAL | FTS_NOCHDIR, by_clause));
    for (const FTSENT *entry = fts_read(walk); entry != NULL; entry = fts_read(walk)) {
        if (entry->fts_info == FTS_DNR || entry->fts_info == FTS_ERR) {
            log_error("%s: %s", entry->fts_path, strerror(entry->fts_errno));
            finder->ok = false;
        } else if (entry->fts_info != FTS_D && entry->fts_info != FTS_DP &&
                   slice_is_nocase(slice_str(strrchr(entry->fts_name, '.')), ending)) {
            paths.items = arena_extend(arena, paths.items, paths.count, sizeof *paths.items);
            paths.items[paths.count++] = arena_copy(arena, slice_str(entry->fts_path));
        }
    }
    fts_close(walk);
    return paths;
}

/* `name` is NULL for a script that is not of the suite. */
static void add_case(struct finder *finder, const char *path, const char *name)
{
    struct selection *selection = finder->selection;
    if (map_get(&finder->taken, slice_str(path)) != NULL)
        return;
    map_put(&finder->taken, slice_str(path), finder);
    struct selected *selected = arena_new(&selection->arena, sizeof *selected);
    selection->cases =
        arena_extend(&selection->arena, selection->cases, selection->count, sizeof selected);
    selection->cases[selection->count++] = selected;
    struct error error;
    if (!script_load(&selected->script, &finder->setting, path, &error)) {
        log_error("%s", error.text);
        finder->ok = false;
    }
    selected->in_suite = name != NULL;
    if (name != NULL) {
        selected->script.name = name;
        /* The suite has such names on purpose. */
        selected->script.unknown_name = NULL;
    }
}

bool suite_prefix_selects(const char *prefix, const char *name)
{
    const size_t length = strlen(prefix);
    return slice_starts_nocase(slice_str(name), prefix) &&
           !(length > 0 && char_is_digit(prefix[length - 1]) && char_is_digit(name[length]));
}

static const char *name_of(struct finder *finder, const char *path)
{
    struct slice name = slice_skip(slice_str(path), strlen(finder->suite) + 1);
    name.len -= strlen(ending);
    return arena_copy(&finder->selection->arena, name);
}

/* A whole name selects that case alone, though it may be the start of others. */
static bool add_from_suite(struct finder *finder, const char *prefix)
{
    bool found = false;
    for (int exact = 1; exact >= 0 && !found; exact--) {
        for (size_t i = 0; i < finder->suite_paths.count; i++) {
            const char *name = finder->selection->suite_names[i];
            if (prefix[0] == '\0' && slice_starts(slice_str(name), SUITE_CONTROLLER_CASES) !=
                                         finder->selection->is_for_controller)
                continue;
            if (exact ? strcmp(name, prefix) == 0 : suite_prefix_selects(prefix, name)) {
                add_case(finder, finder->suite_paths.items[i], name);
                found = true;
            }
        }
    }
    return found;
}

static void add_selector(struct finder *finder, const char *selector)
{
    struct stat status;
    const bool exists = stat(selector, &status) == 0;
    if (exists && !S_ISDIR(status.st_mode) && strcasestr(selector, ".pcap") != NULL &&
        strcasestr(selector, ending) == NULL) {
        log_error("%s: run takes scripts; a capture is for replay or check", selector);
        finder->ok = false;
        return;
    }
    if (exists && !S_ISDIR(status.st_mode)) {
        add_case(finder, selector, NULL);
        return;
    }
    const struct paths paths = exists ? scripts_under(finder, selector) : (struct paths){0};
    for (size_t i = 0; i < paths.count; i++)
        add_case(finder, paths.items[i], NULL);
    if (paths.count > 0 || add_from_suite(finder, selector))
        return;
    finder->ok = false;
    if (exists)
        log_error("%s: the folder has no %s files", selector, ending);
    else if (finder->suite == NULL)
        log_error("the suite is not installed in %s, and \"%s\" is no file", SUITE_FOLDER,
                  selector);
    else
        log_error("\"%s\" is no file, and selects no case; 'h248-conform list' has their names",
                  selector);
}

bool selection_load(struct selection *selection, struct script_setting setting,
                    char *const *selectors, size_t selector_count)
{
    struct finder finder = {.selection = selection,
                            .setting = setting,
                            .suite = suite_folder(&selection->arena),
                            .ok = true};
    if (finder.suite != NULL) {
        finder.setting.include_folder = arena_printf(&selection->arena, "%s/include", finder.suite);
        finder.suite_paths = scripts_under(&finder, finder.suite);
    }
    selection->suite_count = finder.suite_paths.count;
    selection->suite_names =
        arena_new(&selection->arena, selection->suite_count * sizeof *selection->suite_names);
    for (size_t i = 0; i < finder.suite_paths.count; i++)
        selection->suite_names[i] = name_of(&finder, finder.suite_paths.items[i]);
    for (size_t i = 0; i < selector_count; i++)
        add_selector(&finder, selectors[i]);
    if (selector_count == 0)
        add_selector(&finder, "");
    map_free(&finder.taken, NULL);
    return finder.ok;
}

void selection_free(struct selection *selection)
{
    for (size_t i = 0; i < selection->count; i++)
        arena_free(&selection->cases[i]->script.arena);
    arena_free(&selection->arena);
}
