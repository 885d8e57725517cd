/* Runs a Sieve script on a mail file and prints what it would do, for comparison with others.
 *
 *     sieve_driver SCRIPT MESSAGE ENVELOPE-FROM ENVELOPE-TO
 */
#include <stdlib.h>

#include "codec/msrp/cpim.h"
#include "gateway/sieve/sieve.h"
#include "util/file.h"
#include "util/utf8.h"

enum {
    ARGUMENT_COUNT = 5,
    LARGEST_FILE = 1024 * 1024,
    FIRST_ERROR_CODE = 700,
    EXIT_TROUBLE = 2,
};

static void print_outcome(const struct sieve_outcome *outcome)
{
    for (size_t i = 0; i < outcome->count; i++) {
        const struct sieve_action *action = &outcome->actions[i];
        struct buffer target = {0};
        utf8_escape(&target, action->target, "");
        printf("%s %s\n", action->kind == SIEVE_REDIRECT ? "redirect" : "fileinto",
               buffer_str(&target));
        buffer_free(&target);
    }
    if (outcome->keeps)
        puts("keep");
}

static int filter(struct slice text, struct slice mail, const char *from, const char *to)
{
    struct error error;
    enum sieve_fault fault;
    struct sieve *script = sieve_compile(text, &fault, &error);
    if (script == NULL) {
        printf("error %u: %s\n", FIRST_ERROR_CODE + fault, error.text);
        return EXIT_FAILURE;
    }
    /* The headers of a mail have the form of those of CPIM. */
    struct arena arena = {0};
    struct cpim cpim = {0};
    cpim_parse(&arena, mail, &cpim);
    const struct sieve_message message = {cpim.headers, cpim.own_count, mail.len, slice_str(from),
                                          slice_str(to)};
    struct sieve_outcome outcome;
    if (!sieve_run(script, &message, &outcome, &error))
        printf("failed: %s\n", error.text);
    print_outcome(&outcome);
    arena_free(&arena);
    sieve_free(script);
    return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    struct buffer text = {0};
    struct buffer mail = {0};
    struct error error = {"usage: sieve_driver SCRIPT MESSAGE ENVELOPE-FROM ENVELOPE-TO"};
    int status = EXIT_TROUBLE;
    if (argc == ARGUMENT_COUNT && file_read(argv[1], LARGEST_FILE, &text, &error) &&
        file_read(argv[2], LARGEST_FILE, &mail, &error))
        status = filter(buffer_slice(&text), buffer_slice(&mail), argv[3], argv[4]);
    else
        fprintf(stderr, "%s\n", error.text);
    buffer_free(&text);
    buffer_free(&mail);
    return status;
}
