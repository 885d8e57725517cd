#include "conformance/options.h"

#include <errno.h>
#include <sys/stat.h>

enum {
    USUAL_PATIENCE = 5000,
    USUAL_QUIET = 200,
    USUAL_REGISTRATION = 120000,
};

bool options_load_profile(const struct options *options, struct cli *cli, struct profile *profile,
                          struct error *error)
{
    if (options->profile != NULL && !profile_load(profile, cli->registry, options->profile, error))
        return false;
    if (cli->dialect != H248_AUTO)
        profile->dialect = cli->dialect;
    if (options->encoding != H248_NOT_H248)
        profile->encoding = options->encoding;
    if (options->patience != 0 || profile->patience == 0)
        profile->patience = options->patience != 0 ? options->patience : USUAL_PATIENCE;
    profile->uses_tls |= options->tls;
    profile_add(profile, &profile->features, slice_str(profile->uses_tls ? "tls" : "plain-msrp"),
                slice_str("yes"));
    if (profile->quiet == 0)
        profile->quiet = USUAL_QUIET;
    if (profile->registration == 0)
        profile->registration = USUAL_REGISTRATION;
    return true;
}

void options_add_word(struct buffer *command, const char *word)
{
    if (word[0] != '\0' && slice_is_word(slice_str(word), "-_./:=+,@")) {
        buffer_printf(command, " %s", word);
        return;
    }
    buffer_add_str(command, " '");
    for (; *word != '\0'; word++)
        buffer_add(command, *word == '\'' ? slice_str("'\\''") : slice_of(word, 1));
    buffer_add_str(command, "'");
}

void options_find_inputs(struct options *options, const struct cli *cli, struct inputs *inputs)
{
    inputs_find(inputs, cli->operands + 1, (size_t)cli->operand_count - 1, options->is_series,
                options->keylog, &options->report);
}

bool options_make_folder(const char *path, struct error *error)
{
    struct arena arena = {0};
    char *copy = arena_copy(&arena, slice_str(path));
    for (char *slash = strchr(copy, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(copy, ACCESSPERMS);
        *slash = '/';
    }
    arena_free(&arena);
    return mkdir(path, ACCESSPERMS) == 0 || errno == EEXIST ||
           FAIL(error, "%s: %s", path, strerror(errno));
}
