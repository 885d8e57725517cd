#include "conformance/check/baseline.h"

#include <errno.h>
#include <inttypes.h>
#include <jansson.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "util/file.h"
#include "util/log.h"
#include "util/utf8.h"

#define FORMAT "h248lab-baseline"

enum {
    FORMAT_VERSION = 1,
    LARGEST_FILE = 1 << 30,
};

struct baseline {
    struct arena arena;
    const char *path;
    const char *folder; /* the real path of its folder, with a slash at the end */
    bool writes;
    bool accepts_all;
    json_t *captures; /* capture, then rule, then party, then a count */
    size_t recorded;
};

static bool check_counts(json_t *captures, struct error *error)
{
    const char *capture = NULL;
    const char *rule = NULL;
    const char *party = NULL;
    json_t *rules = NULL;
    json_t *parties = NULL;
    json_t *count = NULL;
    json_object_foreach(captures, capture, rules)
    {
        bool ok = json_is_object(rules);
        json_object_foreach(rules, rule, parties)
        {
            ok &= json_is_object(parties);
            json_object_foreach(parties, party, count) ok &= json_integer_value(count) > 0;
        }
        if (!ok)
            return FAIL(error,
                        "under \"%s\", each rule must have parties, and each party a count above 0",
                        capture);
    }
    return true;
}

static bool load(struct baseline *baseline, struct error *error)
{
    struct buffer text = {0};
    json_error_t problem;
    const bool is_read =
        file_read(baseline->path, LARGEST_FILE, &text, error) && file_decode_text(&text, error);
    json_t *top =
        is_read ? json_loadb(buffer_str(&text), text.len, JSON_REJECT_DUPLICATES, &problem) : NULL;
    buffer_free(&text);
    if (top == NULL)
        return is_read &&
               FAIL(error, "line %d, column %d: %s", problem.line, problem.column, problem.text);
    const json_int_t version = json_integer_value(json_object_get(top, "version"));
    json_t *captures = json_object_get(top, "captures");
    bool ok = false;
    if (!slice_is(slice_str(json_string_value(json_object_get(top, "format"))), FORMAT) ||
        version < 1)
        error_set(error, "it is not a baseline");
    else if (version > FORMAT_VERSION)
        error_set(
            error,
            "it has format version %lld, and this program knows only up to %d; use a newer one",
            version, FORMAT_VERSION);
    else
        ok = (json_is_object(captures) || FAIL(error, "it has no \"captures\"")) &&
             check_counts(captures, error);
    baseline->captures = ok ? json_incref(captures) : NULL;
    json_decref(top);
    return ok;
}

static const char *real_folder(struct arena *arena, const char *path)
{
    const char *slash = strrchr(path, '/');
    const char *real = realpath(
        slash != NULL ? arena_copy(arena, slice_of(path, (size_t)(slash + 1 - path))) : ".",
        arena_take(arena, PATH_MAX));
    return real == NULL ? NULL : arena_printf(arena, "%s%s", real, real[1] != '\0' ? "/" : "");
}

struct baseline *baseline_open(const char *path, bool updates, struct error *error)
{
    struct baseline *baseline = memory_new(sizeof *baseline);
    const bool exists = access(path, F_OK) == 0;
    baseline->path = path;
    baseline->writes = updates || !exists;
    baseline->accepts_all = updates;
    baseline->folder = real_folder(&baseline->arena, path);
    if (baseline->folder == NULL)
        error_set(error, "%s", strerror(errno));
    else if (exists ? load(baseline, error) : (baseline->captures = json_object()) != NULL)
        return baseline;
    arena_free(&baseline->arena);
    free(baseline);
    return NULL;
}

/* From the baseline's folder, so that it does not matter where the job runs. */
static const char *capture_key(const struct baseline *baseline, struct arena *arena,
                               const char *name)
{
    const char *folder = strcmp(name, "-") != 0 ? real_folder(arena, name) : NULL;
    const char *slash = strrchr(name, '/');
    struct buffer key = {0};
    if (folder != NULL) {
        size_t shared = 0;
        for (size_t i = 0; folder[i] != '\0' && folder[i] == baseline->folder[i]; i++)
            shared = folder[i] == '/' ? i + 1 : shared;
        for (const char *rest = baseline->folder + shared; *rest != '\0'; rest++)
            buffer_add_str(&key, *rest == '/' ? "../" : "");
        utf8_escape(&key, slice_str(folder + shared), "");
    }
    utf8_escape(&key, slice_str(folder != NULL && slash != NULL ? slash + 1 : name), "");
    return buffer_move(&key, arena).ptr;
}

/* Ports differ from one recording to the next. */
static const char *party_key(struct arena *arena, const struct finding *finding)
{
    const char *party = finding->party != NULL ? finding->party : "capture";
    const char *colon = strrchr(party, ':');
    return colon != NULL && strchr(colon, ']') == NULL
               ? arena_copy(arena, slice_of(party, (size_t)(colon - party)))
               : party;
}

static json_int_t count_in(const json_t *rules, const char *rule, const char *party)
{
    return json_integer_value(json_object_get(json_object_get(rules, rule), party));
}

static json_t *count_findings(struct result *result)
{
    json_t *rules = json_object();
    for (size_t i = 0; i < result->finding_count; i++) {
        const struct finding *finding = &result->findings[i];
        if (finding->rule == NULL)
            continue;
        const char *party = party_key(&result->arena, finding);
        if (json_object_get(rules, finding->rule) == NULL)
            json_object_set_new(rules, finding->rule, json_object());
        json_object_set_new(
            json_object_get(rules, finding->rule), party,
            json_integer(count_in(rules, finding->rule, party) + 1 + (json_int_t)finding->repeats));
    }
    return rules;
}

void baseline_apply(void *context, struct result *result)
{
    struct baseline *baseline = context;
    const char *key = capture_key(baseline, &result->arena, result->name);
    json_t *found = count_findings(result);
    const json_t *known = baseline->accepts_all ? found : json_object_get(baseline->captures, key);
    for (size_t i = 0; i < result->finding_count; i++) {
        struct finding *finding = &result->findings[i];
        const char *party = party_key(&result->arena, finding);
        const json_int_t allowed =
            finding->rule != NULL ? count_in(known, finding->rule, party) : 0;
        const json_int_t count = allowed > 0 ? count_in(found, finding->rule, party) : 0;
        baseline->recorded += finding->rule != NULL;
        if (count > allowed) {
            finding->subject =
                arena_printf(&result->arena, "%s, %lld times where the baseline has %lld",
                             finding->subject, count, allowed);
        } else if (allowed > 0) {
            finding->verdict = VERDICT_SKIP;
            finding->subject =
                arena_printf(&result->arena, "%s, which the baseline knows", finding->subject);
        }
    }
    if (baseline->writes && json_object_size(found) > 0)
        json_object_set(baseline->captures, key, found);
    else if (baseline->writes)
        json_object_del(baseline->captures, key);
    json_decref(found);
}

/* The old file stays whole until the new one is. */
static bool save(struct baseline *baseline, struct error *error)
{
    const char *draft = arena_printf(&baseline->arena, "%s.%d", baseline->path, getpid());
    json_t *top = json_pack("{sssisO}", "format", FORMAT, "version", FORMAT_VERSION, "captures",
                            baseline->captures);
    FILE *file = fopen(draft, "we");
    bool ok = file != NULL && json_dumpf(top, file, JSON_INDENT(2) | JSON_SORT_KEYS) == 0 &&
              fputc('\n', file) != EOF && fflush(file) == 0 && fsync(fileno(file)) == 0;
    ok = (file == NULL || fclose(file) == 0) && ok && rename(draft, baseline->path) == 0;
    if (ok) {
        log_warning("%s: recorded %zu findings as known", baseline->path, baseline->recorded);
    } else {
        error_set(error, "%s", strerror(errno));
        unlink(draft);
    }
    json_decref(top);
    return ok;
}

bool baseline_close(struct baseline *baseline, struct error *error)
{
    const bool ok = !baseline->writes || save(baseline, error);
    json_decref(baseline->captures);
    arena_free(&baseline->arena);
    free(baseline);
    return ok;
}
