/* The parts that all commands, and all replies, have in common, whichever alternative holds them.
 */
#ifndef H248LAB_CODEC_H248_COMMAND_H
#define H248LAB_CODEC_H248_COMMAND_H

#include "codec/h248/message.h"

struct h248_command {
    const char *verb; /* "Add" */
    TerminationID_t *const *terminations;
    int termination_count;
    const AuditDescriptor_t *audit; /* or NULL */
    const MediaDescriptor_t *media; /* or NULL */
};

struct h248_result {
    const char *verb;
    TerminationID_t *const *terminations;
    int termination_count;
    const ErrorDescriptor_t *error;        /* or NULL */
    const TerminationAudit_t *descriptors; /* or NULL */
    const MediaDescriptor_t *media;        /* or NULL */
};

/* The views point into the message and into `arena`. */
struct h248_command h248_command_view(struct arena *arena, Command_t *command);
struct h248_result h248_result_view(struct arena *arena, CommandReply_t *reply);

/* The first error anywhere in it; or NULL. */
const ErrorDescriptor_t *h248_reply_error(struct arena *arena, const TransactionReply_t *reply);

/* Appends a reply of the kind that answers `command`, which is a known one. */
CommandReply_t *h248_reply_add(struct arena *arena, ActionReply_t *action,
                               const Command_t *command);

/* Makes such a reply an error about termination `id`, which is linked in, and may be NULL. */
void h248_reply_refuse(struct arena *arena, CommandReply_t *reply, TerminationID_t *id,
                       enum h248_error_code code, const char *text);

/* The descriptors of an Add, Move or Modify; NULL for other commands. */
AmmRequest_t *h248_amm_request(Command_t *command);

/* The streams of a Media descriptor, which may be NULL, in either of its forms. */
int h248_stream_count(const MediaDescriptor_t *media);
const StreamParms_t *h248_stream_at(const MediaDescriptor_t *media, int index, uint16_t *id);

/* NULL if there is no such stream. */
const StreamParms_t *h248_stream_find(const MediaDescriptor_t *media, uint16_t id);

#endif
