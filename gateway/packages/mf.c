/* Message filtering (draft H.248.MSRP 13). "Incoming" is as the user sees it: to the peer. */
#include <stdlib.h>

#include "gateway/packages/messaging.h"
#include "gateway/sieve/sieve.h"
#include "gateway/store/content.h"
#include "util/log.h"
#include "util/utf8.h"

enum {
    MOST_REDIRECTS = 4 /* of one message by one script; RFC 5228 2.10.4 leaves it to the site */
};

/* 13.2.2.2.2 */
enum cause {
    UNKNOWN_CAUSE,
    INVALID_COMBINATION,
    DISK_FULL,
    INVALID_MAILBOX,
    CANNOT_REDIRECT,
    LOOP,
};

struct filters {
    struct sieve *scripts[2]; /* by the way; NULL keeps everything */
};

static const struct {
    const char *given;
    const char *referred;
} names[2] = {[FROM_PEER] = {"mf/omf", "mf/omfr"}, [TO_PEER] = {"mf/imf", "mf/imfr"}};

/* Setting a script */

/* An empty string unsets the property. */
static struct slice property(const struct check *check, const PropertyGroup_t *properties,
                             const char *path)
{
    const struct value_list values = package_property(check->core, check->arena, properties, path);
    return values.count > 0 ? values.items[0].octets : SLICE_NONE;
}

static bool fetch(const struct check *check, const char *name, struct slice uri, struct slice *text)
{
    struct error why;
    struct buffer out = {0};
    struct source *file = content_open(check->core->resources->content, uri, &why);
    /* One octet too many is enough for the compiler to refuse it. */
    const bool ok = file != NULL && source_read(file, 0, SIEVE_MAX_SIZE + 1, &out, &why);
    source_free(file);
    *text = buffer_move(&out, check->arena);
    return ok || REFUSE(check->refusal, H248_UNSUPPORTED_VALUE, "%s %s: %s", name,
                        utf8_quote(check->arena, uri), why.text);
}

static bool compile(const struct check *check, const char *name, struct slice text,
                    struct sieve **script)
{
    enum sieve_fault fault = SIEVE_BAD_SYNTAX;
    struct error why;
    *script = sieve_compile(text, &fault, &why);
    if (*script != NULL)
        return true;
    if (fault == SIEVE_TOO_MANY_ACTIONS)
        return REFUSE(check->refusal, H248_SIEVE_ACTIONS, "%s", why.text);
    return REFUSE(check->refusal,
                  fault == SIEVE_BAD_SYNTAX ? H248_SIEVE_SYNTAX : H248_SIEVE_REQUIRE, "%s: %s",
                  name, why.text);
}

static bool read_script(const struct check *check, const PropertyGroup_t *properties, enum way way,
                        struct sieve **script)
{
    struct slice text = property(check, properties, names[way].given);
    const struct slice uri = property(check, properties, names[way].referred);
    if (text.len > 0 && uri.len > 0)
        return REFUSE(check->refusal, H248_CONFLICTING_VALUES, "%s and %s are both set",
                      names[way].given, names[way].referred);
    if (uri.len > 0)
        return fetch(check, names[way].referred, uri, &text) &&
               compile(check, names[way].referred, text, script);
    return text.len == 0 ||
           compile(check, names[way].given, sieve_unquote(check->arena, text), script);
}

static bool read_control(const struct check *check, const PropertyGroup_t *properties,
                         void **control)
{
    struct filters filters = {0};
    const bool ok = read_script(check, properties, TO_PEER, &filters.scripts[TO_PEER]) &&
                    read_script(check, properties, FROM_PEER, &filters.scripts[FROM_PEER]);
    if (filters.scripts[TO_PEER] != NULL || filters.scripts[FROM_PEER] != NULL)
        *control = memcpy(memory_new(sizeof filters), &filters, sizeof filters);
    return ok;
}

static void free_control(void *control)
{
    struct filters *filters = control;
    sieve_free(filters->scripts[TO_PEER]);
    sieve_free(filters->scripts[FROM_PEER]);
    free(filters);
}

/* Running it */

static const struct sieve *script_of(const struct stream *stream, enum way way)
{
    const struct filters *filters = package_control(stream, &package_mf);
    return filters != NULL ? filters->scripts[way] : NULL;
}

static bool holds(struct stream *stream, enum way way)
{
    return script_of(stream, way) != NULL;
}

/* Returns false, for `return fail(...)`. */
static bool fail(struct stream *stream, struct slice id, enum cause cause, const char *why)
{
    struct occurrence *occurrence = messaging_occurrence(stream, "mf/fre");
    log_warning("%s stream %u: the filter keeps message %.*s: %s",
                termination_text(&occurrence->arena, stream->termination), stream->id,
                SLICE_ARG(id), why);
    occurrence_set_slice(occurrence, "mi", id);
    occurrence_set_number(occurrence, "cause", cause);
    occurrence_raise(occurrence);
    return false;
}

/* The faults that show before any action is taken. */
static bool is_feasible(struct stream *stream, struct slice id, const struct sieve_outcome *outcome)
{
    size_t redirects = 0;
    for (size_t i = 0; i < outcome->count; i++) {
        redirects += outcome->actions[i].kind == SIEVE_REDIRECT;
        /* 13.6.1, item 5 */
        if (outcome->actions[i].kind == SIEVE_FILE_INTO &&
            !store_is_location(outcome->actions[i].target))
            return fail(stream, id, INVALID_MAILBOX, "the mailbox of fileinto is no URI");
    }
    return redirects <= MOST_REDIRECTS ||
           fail(stream, id, INVALID_COMBINATION, "it has too many redirects");
}

static bool act(struct stream *stream, struct disposal *disposal, const struct sieve_action *action)
{
    if (action->kind == SIEVE_FILE_INTO) {
        disposal_file(disposal, action->target);
        return true;
    }
    const struct slice id = disposal_passage(disposal)->id;
    const enum redirection result = disposal_redirect(disposal, action->target, sieve_same_address);
    if (result == REDIRECTED_IN_A_LOOP)
        return fail(stream, id, LOOP, "redirect leads back to where it has been");
    return result == REDIRECTED ||
           fail(stream, id, CANNOT_REDIRECT, "redirect names no peer that it can reach");
}

/* RFC 5228 2.10.6: an error stops the actions, and leaves a keep. */
static void dispose(struct stream *stream, enum way way, struct disposal *disposal)
{
    const struct sieve *script = script_of(stream, way);
    if (script == NULL)
        return;
    const struct passage *passage = disposal_passage(disposal);
    const struct sieve_message message = {.headers = passage->headers,
                                          .header_count = passage->header_count,
                                          .size = passage->size,
                                          .envelope_from = disposal_from(disposal),
                                          .envelope_to = disposal_to(disposal)};
    struct sieve_outcome outcome;
    struct error why;
    bool ok = (sieve_run(script, &message, &outcome, &why) ||
               fail(stream, passage->id, UNKNOWN_CAUSE, why.text)) &&
              is_feasible(stream, passage->id, &outcome);
    for (size_t i = 0; ok && i < outcome.count; i++)
        ok = act(stream, disposal, &outcome.actions[i]);
    if (ok && !outcome.keeps)
        disposal_cancel(disposal);
}

static void filed(struct stream *stream, struct slice location, struct slice id,
                  struct slice identity)
{
    if (identity.ptr == NULL) {
        fail(stream, id, DISK_FULL, "the store has not taken it");
        return;
    }
    struct occurrence *occurrence = messaging_occurrence(stream, "mf/fm");
    occurrence_set_slice(occurrence, "sl", location);
    occurrence_set_slice(occurrence, "mi", identity);
    occurrence_raise(occurrence);
}

const struct gateway_package package_mf = {
    .name = "mf",
    .read_control = read_control,
    .free_control = free_control,
    .holds = holds,
    .dispose = dispose,
    .filed = filed,
};
