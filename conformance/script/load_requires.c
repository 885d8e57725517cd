/* What a case needs, and is skipped without. */
#include "conformance/script/loader.h"

static bool is_requirement(const struct loader *loader, enum requirement_kind kind,
                           struct slice name)
{
    if (kind == REQUIRE_PACKAGE)
        return registry_by_name(loader->setting->registry, NULL, ENTRY_PACKAGE, name) != NULL;
    if (kind == REQUIRE_VERSION)
        return name.len == 1 && set_has(slice_str("1..3"), name);
    if (kind == REQUIRE_TRANSPORT)
        return set_has(slice_str("udp|tcp|sctp"), name);
    return kind == REQUIRE_ENCODING ? set_has(slice_str("binary|text"), name) : scope_is_name(name);
}

static bool load_family(struct loader *loader, struct statement *statement)
{
    static const char *const families[] = {"IP4", "IP6"};
    struct script *script = loader->script;
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        if (!span_take(&statement->words, families[i]))
            continue;
        if (script->family != NULL && strcmp(script->family, families[i]) != 0)
            return FAIL_AT(loader->error, statement->line.place, "the script requires %s already",
                           script->family);
        script->family = families[i];
        return true;
    }
    return load_expected(loader, statement, "IP4 or IP6");
}

bool load_requires(struct loader *loader, struct statement *statement)
{
    static const char *const kinds[][2] = {
        [REQUIRE_PACKAGE] = {"package", "a package that the tables have"},
        [REQUIRE_VERSION] = {"version", "1, 2 or 3"},
        [REQUIRE_ENCODING] = {"encoding", "binary or text"},
        [REQUIRE_TRANSPORT] = {"transport", "udp, tcp or sctp"},
        [REQUIRE_FEATURE] = {"feature", "a name"},
        [REQUIRE_VARIABLE] = {"variable", "a name"},
    };
    struct script *script = loader->script;
    if (span_take(&statement->words, "family"))
        return load_family(loader, statement);
    enum requirement_kind kind = 0;
    while (kind < COUNT_OF(kinds) && !span_take(&statement->words, kinds[kind][0]))
        kind++;
    if (kind == COUNT_OF(kinds))
        return load_expected(loader, statement,
                             "package, version, encoding, transport, family, feature or variable");
    do {
        struct span rest = statement->words;
        const struct slice name = span_next_word(&rest).text;
        if (!is_requirement(loader, kind, name))
            return load_expected(loader, statement, kinds[kind][1]);
        statement->words = rest;
        script->requirements =
            arena_extend(&script->arena, script->requirements, script->requirement_count,
                         sizeof *script->requirements);
        script->requirements[script->requirement_count++] = (struct requirement){
            kind, arena_copy(&script->arena, name_folded(&script->arena, name))};
        if (kind == REQUIRE_VARIABLE)
            scope_define(&loader->scope, name);
    } while (load_has_more(statement));
    return true;
}
