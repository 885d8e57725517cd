/* Runs every suite, or those named on the command line. */
#include <CUnit/Basic.h>
#include <signal.h>
#include <stdlib.h>

#include "tests/unit/unit.h"
#include "util/log.h"

/* clang-format off */
#define SUITES(X)                                                                   \
    X(util) X(ber) X(registry) X(layout) X(values) X(text) X(findings) X(round_trips) \
    X(msrp) X(capture) X(rules) X(transactor) X(core) X(switch_timers) X(tables) X(sieve) \
    X(rtp) X(h223) X(h223_table) X(sip_syntax) X(sip_transactions) X(sip_dialogs) X(sockets)
/* clang-format on */

#define DECLARE(name) extern const struct unit_test suite_##name[];
SUITES(DECLARE)

static const struct {
    const char *name;
    const struct unit_test *tests;
} suites[] = {
#define LIST(name) {#name, suite_##name},
    SUITES(LIST)};

static struct arena scratch_storage;
struct arena *const scratch = &scratch_storage;
struct registry *registry;

static void set_up(void)
{
    struct error error;
    registry = registry_builtin(&error);
    if (registry == NULL) {
        log_error("%s", error.text);
        abort();
    }
}

static void tear_down(void)
{
    registry_free(registry);
    arena_free(scratch);
}

static bool is_selected(const char *name, int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], name) == 0)
            return true;
    }
    return argc == 1;
}

int main(int argc, char **argv)
{
    signal(SIGPIPE, SIG_IGN);
    log_configure("unit", LOG_LEVEL_ERROR);
    if (CU_initialize_registry() != CUE_SUCCESS)
        return EXIT_FAILURE;
    for (size_t i = 0; i < COUNT_OF(suites); i++) {
        if (!is_selected(suites[i].name, argc, argv))
            continue;
        CU_pSuite suite =
            CU_add_suite_with_setup_and_teardown(suites[i].name, NULL, NULL, set_up, tear_down);
        for (const struct unit_test *test = suites[i].tests; test->name != NULL; test++)
            CU_add_test(suite, test->name, test->run);
    }
    CU_basic_set_mode(CU_BRM_NORMAL);
    CU_basic_run_tests();
    const unsigned run = CU_get_number_of_tests_run();
    const unsigned failed = CU_get_number_of_tests_failed();
    printf("%u passed, %u failed, 0 skipped\n", run - failed, failed);
    CU_cleanup_registry();
    return run > 0 && failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
