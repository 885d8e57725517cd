/* The one H.248 association on which all the cases of a run are played, and their event loop. A
 * registered gateway obeys one address only, so cases that run side by side must share it. */
#ifndef H248LAB_CONFORMANCE_RUN_STAGE_H
#define H248LAB_CONFORMANCE_RUN_STAGE_H

#include <sys/queue.h>

#include "conformance/report/result.h"
#include "conformance/run/profile.h"
#include "net/transactor.h"

struct play;
struct script;

struct stage {
    /* Set before stage_open. The profile has its defaults filled in, and learns from the gateway.
     */
    struct profile *profile;
    const struct registry *registry;
    bool strict;
    bool is_own_gateway;

    struct arena arena;
    struct network network;
    struct tls_identity *identity; /* of all the MSRP peers; NULL until one needs it */
    struct route route;
    bool has_remote;
    const char *refusal;  /* why nothing can reach the partner; or NULL */
    uint64_t partner_mid; /* from h248_mid_digest; 0 until it has spoken */
    bool has_served;      /* the partner has carried out something other than an audit */
    bool is_interrupted;
    bool input_has_ended; /* at the terminal */
    long version;
    enum h248_encoding encoding;
    MId_t mid;
    uint32_t first_id;
    uint32_t next_id;
    struct map put_off;             /* IDs of requests that came before their context was known */
    struct transport_handler guest; /* gets all from the partner while it is set; for replay */
    struct event *watches[3];
    LIST_HEAD(, play) plays;
    struct arena scratch;
};

/* Binds to `local`, which gets its real port. With no `remote`, whoever speaks first is the
 * partner. */
bool stage_open(struct stage *stage, struct address *local, const struct endpoint *remote,
                struct error *error);
void stage_close(struct stage *stage);

/* Whether what has come by `route` is the partner's. If that has connected anew, the stage follows.
 */
bool stage_hears(struct stage *stage, const struct route *route);

bool stage_has_registered(const struct stage *stage);

/* The tester's own address for MSRP and RTP, with port 0. */
struct endpoint stage_media_address(const struct stage *stage);

/* NULL if there can be none. */
const struct tls_identity *stage_identity(struct stage *stage, struct error *error);

/* Waits for something to happen, briefly, and moves each play on. */
void stage_turn(struct stage *stage);

/* Goes on answering for that long. */
void stage_wait(struct stage *stage, uint64_t milliseconds);

/* Starts a case. `evidence` is the path of a capture to write, or NULL. The stage must outlive it.
 */
struct play *play_start(struct stage *stage, const struct script *script, const char *evidence,
                        struct error *error);

/* Whether it has run and removed what it made. */
bool play_is_over(const struct play *play);

/* Whether something that could not be told from another case's traffic may have changed its
 * verdict. */
bool play_was_disturbed(const struct play *play);

/* Whether any reply had an Error, wanted or not. */
bool play_was_refused(const struct play *play);

/* Whether it ended waiting for a reply. */
bool play_lacks_reply(const struct play *play);

/* Frees the play, and gives its result, which is the caller's. */
struct result play_finish(struct play *play);

#endif
