/* A Local and a Remote: whatever the gateway accepts, its answer is whole, stands if it is given
 * back, and breaks no wire rule. The loop never runs, so nothing is connected to. */
#include "codec/msrp/uri.h"
#include "conformance/rules/watch.h"
#include "gateway/switch/offer.h"
#include "tests/fuzz/fuzz.h"

static struct sdp read_sdp(struct arena *arena, struct slice text)
{
    struct sdp sdp = {0};
    while (text.len > 0) {
        const struct slice line = slice_next_line(&text);
        if (line.len >= 2 && char_in(line.ptr[0], "vosiuepcbzkatrm"))
            sdp_add(arena, &sdp, line.ptr[0], slice_skip(line, 2));
    }
    return sdp;
}

static void on_broken(void *context, const struct rule *rule, const char *detail)
{
    (void)context;
    fuzz_abort(rule->id, detail, 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};
    struct slice rest = slice_of(data, size);
    const struct sdp given = read_sdp(&arena, slice_cut(&rest, '\f'));
    struct sdp remote = read_sdp(&arena, rest);
    struct sdp local;
    struct sdp again;
    struct refusal refusal;
    struct msrp_switch *msrp = fuzz_switch();
    struct offer_setting setting = {
        .msrp = msrp, .arrival = &(const struct endpoint){0}, .remote = &remote};
    if (!offer_check_remote(msrp, &remote, &refusal))
        remote.count = 0;
    if (offer_resolve_local(&arena, &setting, &given, &local, &refusal)) {
        setting.current_path = sdp_attribute(&local, "path");
        DEMAND(msrp_path_is_valid(setting.current_path));
        DEMAND(offer_resolve_local(&arena, &setting, &local, &again, &refusal) &&
               slice_equal(sdp_attribute(&again, "path"), setting.current_path));
        struct wire_watch *watch = watch_new(on_broken, NULL);
        watch_sdp(watch, SIDE_TRUSTED, true, &given);
        watch_sdp(watch, SIDE_JUDGED, true, &local);
        watch_free(watch);
        struct session_counters counters = {0};
        const struct session_setup setup = {.label = "fuzz", .local = &local, .remote = &remote};
        session_end(session_update(msrp, NULL, &setup, &counters));
    }
    arena_free(&arena);
    return 0;
}
