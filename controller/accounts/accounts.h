/* The message accounts, in SQLite: MESSAGEs that are held here, and a note of each message that the
 * gateway has stored. A change is on the disk when its call returns. One that fails is logged. */
#ifndef CONTROLLER_ACCOUNTS_ACCOUNTS_H
#define CONTROLLER_ACCOUNTS_ACCOUNTS_H

#include "controller/sip/sip.h"
#include "util/buffer.h"
#include "util/error.h"

struct accounts;

/* The folders of `path` are made if need be. Only one process at a time can have the file. */
struct accounts *accounts_open(const char *path, struct error *error);

/* Takes NULL too. */
void accounts_close(struct accounts *accounts);

/* What message waiting tells of a message (TS 24.606 table 2). The text is the sender's, unchecked,
 * and SLICE_NONE where there is none. */
struct deposit {
    struct slice to;
    struct slice from;
    struct slice subject;
    struct slice priority;
    struct slice message_id;
    struct slice context; /* a class of table 1 */
    bool is_urgent;
};

/* TS 24.606 table 1 */
enum message_class {
    CLASS_VOICE,
    CLASS_VIDEO,
    CLASS_FAX,
    CLASS_PAGER,
    CLASS_MULTIMEDIA,
    CLASS_TEXT,
    CLASS_NONE,
    CLASS_COUNT,
};

const char *message_class_name(enum message_class kind);

/* `otherwise` if the name, in any case, is none of them. */
enum message_class message_class_named(struct slice name, enum message_class otherwise);

/* Every time here is one of these: milliseconds since 1970. */
int64_t accounts_now(void);

/* Summaries */

struct class_counts {
    uint32_t all[2]; /* the new and the old */
    uint32_t urgent[2];
};

struct summary {
    struct class_counts classes[CLASS_COUNT];
    int64_t latest; /* the highest ID in the account. A later message always has a higher one */
};

bool accounts_summarise(struct accounts *accounts, const char *name, struct summary *summary);

struct addition {
    struct deposit deposit;
    int64_t time;
};

/* The last `most` messages whose IDs are above `after`. Oldest first, in `arena`. */
size_t accounts_list_added(struct accounts *accounts, struct arena *arena, const char *name,
                           int64_t after, size_t most, struct addition **list);

/* A MESSAGE that is held. One that its recipient has refused is set aside, and is old. */

#define NEVER INT64_MAX

struct held {
    int64_t id;
    int64_t expiry;         /* or NEVER */
    struct sip_order order; /* without its method and target */
};

enum hold_result {
    HOLD_DONE,
    HOLD_FULL,
    HOLD_FAILED,
};

/* Sets the ID. In an account that has `most` already, the oldest that is set aside makes room.
 * `receipt` stands for the request, and is committed with the message. */
enum hold_result accounts_hold(struct accounts *accounts, const char *name, struct held *held,
                               const struct deposit *deposit, struct slice receipt, size_t most);

/* Whether an earlier process has held the message of that request, so lately that its sender may
 * still be repeating it. */
bool accounts_has_receipt(struct accounts *accounts, struct slice receipt);

/* Whether there is one that is not set aside. */
bool accounts_has_held(struct accounts *accounts, const char *name);

/* The oldest of those, in `arena`. */
bool accounts_next_held(struct accounts *accounts, struct arena *arena, const char *name,
                        struct held *held);
bool accounts_remove_held(struct accounts *accounts, int64_t id);
bool accounts_set_aside(struct accounts *accounts, int64_t id, uint16_t status);

/* Makes new again what was set aside with a status below 600. Returns whether there was any. */
bool accounts_renew_held(struct accounts *accounts, const char *name);

/* Of all accounts. */
int64_t accounts_next_expiry(struct accounts *accounts);

/* Removes and logs what has expired by `now`. Returns the names of its accounts, in `arena`. */
size_t accounts_expire(struct accounts *accounts, struct arena *arena, int64_t now,
                       const char ***names);

/* Bindings, so that they outlast the process */

struct binding {
    struct sip_target target;
    struct slice parameters; /* those of its Contact, but for "expires" */
    struct slice call_id;
    uint32_t sequence;
    int64_t expiry;
};

/* In the place of those that the subscriber had. */
bool accounts_save_bindings(struct accounts *accounts, const char *name,
                            const struct binding *bindings, size_t count);

/* Gives each that has not expired, in the order of saving. */
void accounts_load_bindings(struct accounts *accounts,
                            void (*take)(void *context, const char *name,
                                         const struct binding *binding),
                            void *context);

/* A message in the gateway's store */

struct stored {
    struct slice location;
    struct slice identity;
};

/* Nothing changes if the account has it already. */
bool accounts_add_stored(struct accounts *accounts, const char *name, struct stored stored,
                         const struct deposit *deposit);

/* It has been played. */
bool accounts_age_stored(struct accounts *accounts, const char *name, struct stored stored);
bool accounts_remove_stored(struct accounts *accounts, const char *name, struct stored stored);

/* Oldest first, in `arena`. */
size_t accounts_list_stored(struct accounts *accounts, struct arena *arena, const char *name,
                            struct stored **list);

/* The accounts that may have something in the gateway's store */

/* Makes the account one of them, for good. Returns its number, which is never another's; 0 on
 * failure. */
uint32_t accounts_enrol(struct accounts *accounts, const char *name);

/* The first whose number is `*number` or higher, which is set to its own; NULL if there is none. */
const char *accounts_next_enrolled(struct accounts *accounts, struct arena *arena,
                                   uint32_t *number);

/* Notes that outlast the process. Recalling gives SLICE_NONE for one that there is not. */
bool accounts_remember(struct accounts *accounts, const char *key, struct slice value);
struct slice accounts_recall(struct accounts *accounts, struct arena *arena, const char *key);

/* For the operator: a line for each message, of one account or, if `name` is NULL, of all. */
void accounts_list(struct accounts *accounts, const char *name, struct buffer *out);

#endif
