/* The tester's own errands, such as an audit, which are scripts too. */
#ifndef H248LAB_CONFORMANCE_RUN_ERRAND_H
#define H248LAB_CONFORMANCE_RUN_ERRAND_H

#include "conformance/run/play.h"

struct errand {
    struct script script;
    struct play *play;
    const struct arrival *reply; /* the first; or NULL */
    const char *refusal;         /* the Error in that, as text; or NULL */
    int64_t code;                /* of that; or 0 */
};

/* Plays the script, with nothing beside it, and removes what it has made. */
void errand_run(struct stage *stage, struct errand *errand, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Asks for the packages of ROOT. After a Pending, the usual timeout takes the place of `patience`.
 */
void errand_audit(struct stage *stage, struct errand *errand, long version, uint64_t patience);

/* Frees it, and returns whether it passed. */
bool errand_end(struct errand *errand);

#endif
