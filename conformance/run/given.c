/* The variables that a case has from its start. */
#include "codec/h248/ids.h"
#include "conformance/run/play.h"
#include "util/random.h"

const char *given_family(const struct stage *stage)
{
    return stage_media_address(stage).length == IP4_LENGTH ? "IP4" : "IP6";
}

/* What lets one case serve with TLS and without. */
static bool define_security(struct play *play, struct error *error)
{
    const bool secure = play->stage->profile->uses_tls;
    const struct tls_identity *identity = secure ? stage_identity(play->stage, error) : NULL;
    struct slice fingerprints =
        identity != NULL ? tls_identity_fingerprints(identity) : slice_str("");
    const struct slice first = slice_next_line(&fingerprints);
    variables_set(&play->variables, slice_str("protocol"),
                  slice_str(secure ? "TCP/TLS/MSRP" : "TCP/MSRP"));
    variables_set(&play->variables, slice_str("scheme"), slice_str(secure ? "msrps" : "msrp"));
    variables_set(
        &play->variables, slice_str("certificate"),
        slice_str(secure ? arena_printf(&play->scratch, "a=fingerprint:%.*s", SLICE_ARG(first))
                         : ""));
    return !secure || identity != NULL;
}

bool given_define(struct play *play, struct error *error)
{
    const struct stage *stage = play->stage;
    variables_set(&play->variables, slice_str("family"), slice_str(given_family(stage)));
    variables_set(&play->variables, slice_str("mid"),
                  slice_str(h248_mid_text(&play->scratch, &stage->mid)));
    variables_set(
        &play->variables, slice_str("version"),
        slice_str(arena_printf(&play->scratch, "%ld", stage->version > 0 ? stage->version : 1)));
    variables_set(&play->variables, slice_str("store"), slice_str("store:"));
    variables_set(&play->variables, slice_str("unique"),
                  arena_slice(&play->scratch, slice_str(random_id().text)));
    for (size_t i = 0; i < stage->profile->variables.count; i++)
        variables_set(&play->variables, slice_str(stage->profile->variables.items[i].name),
                      slice_str(stage->profile->variables.items[i].value));
    return define_security(play, error);
}
