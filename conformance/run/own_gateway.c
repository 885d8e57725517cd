#include "conformance/run/own_gateway.h"

#include "conformance/options.h"
#include "conformance/run/suite.h"
#include "net/child.h"

enum {
    REGISTRATION = 20000 /* milliseconds */
};

static const struct profile_pair variables[] = {
    {"line", "x40000001"},
    {"other_line", "x40000002"},
    {"lines", "x40000000/*dc"},
    {"host_name", "localhost"},
    {"any_line", "x40000000/$5c"},
    {"content", "file:///"},
    {"sieve", "sieve:///"},
    {"circuit", "x40000001"},
    {"mona_preferences", "0123456789abcdef"},
};

bool own_gateway_start(struct target *target, const struct cli *cli, struct stage *stage,
                       const struct address *controller, struct error *error)
{
    struct profile *profile = stage->profile;
    struct arena *arena = &profile->arena;
    const char *control = target_file(target, "control", error);
    if (control == NULL)
        return false;
    struct buffer command = {0};
    options_add_word(&command, child_program(arena, "h248-ctl"));
    options_add_word(&command, "--control");
    options_add_word(&command, control);
    profile->operator_command = buffer_move(&command, arena).ptr;
    profile->is_reference = true;
    for (struct slice rest = slice_str(PROFILE_SUITE_FEATURES); rest.len > 0;)
        profile_add(profile, &profile->features, slice_cut(&rest, '|'), slice_str("yes"));
    profile->registration = REGISTRATION;
    for (size_t i = 0; i < COUNT_OF(variables); i++)
        profile_add(profile, &profile->variables, slice_str(variables[i].name),
                    slice_str(variables[i].value));

    const char *flags[] = {
        arena_printf(arena, "--mgc=%s", address_text(controller->kind, &controller->endpoint).text),
        arena_printf(arena, "--control=%s", control),
        arena_printf(arena, "--values=%s", h248_dialect_name(profile->dialect)),
        arena_printf(arena, "--set=association.encoding=%s",
                     stage->encoding == H248_TEXT ? "text" : "binary"),
        "--set=gateway.physical=x40000001..x40000002",
        "--set=limits.store=4MiB",
        NULL,
        NULL,
    };
    size_t count = COUNT_OF(flags) - 2;
    const char *suite = suite_folder(arena);
    if (suite != NULL)
        flags[count++] = arena_printf(arena, "--content=%s/content", suite);
    /* Its key takes time to make. */
    if (profile->uses_tls)
        flags[count++] = "--msrps=127.0.0.1:0";
    return target_prepare(target, cli, flags, count, error);
}
