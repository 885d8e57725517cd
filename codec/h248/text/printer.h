/* Inside the printer: the layout of nested lists, and the parts that its files share. */
#ifndef H248LAB_CODEC_H248_TEXT_PRINTER_H
#define H248LAB_CODEC_H248_TEXT_PRINTER_H

#include "codec/h248/text/print.h"
#include "codec/h248/text/tokens.h"

struct printer {
    struct buffer *out;
    struct arena *arena; /* scratch */
    const struct h248_vocabulary *vocabulary;
    long version;
    bool compact;
    bool comments;
    const char *remark; /* for the end of the line, or NULL */
    int depth;
    bool empty;    /* the innermost list has no item yet */
    bool one_line; /* inside an SDP-like line, where a line end would end the value */
};

/* printer.c: layout. A list is opened, given items, and closed. */

void print_open(struct printer *printer);
void print_close(struct printer *printer);

/* Closes a list whose braces are left out if it is empty. */
void print_close_optional(struct printer *printer);

/* Starts an item on a new line. */
void print_item(struct printer *printer, const char *format, ...) PRINTF_LIKE(2, 3);
void print_token(struct printer *printer, enum token token);

/* Items of the form "Token = value". Nothing is printed for a NULL value. */
void print_setting(struct printer *printer, enum token token, const char *value);
void print_number(struct printer *printer, enum token token, const long *value);
void print_member(struct printer *printer, enum token token, const struct token_set *set,
                  const long *value);
void print_switch(struct printer *printer, enum token token, const BOOLEAN_t *value);
void print_request_id(struct printer *printer, enum token token, const RequestID_t *id);

/* Continues the current line. In the compact style, the white space in items and in print_more's
 * text is dropped; that in print_kept's is not. */
void print_kept(struct printer *printer, const char *text);
void print_more(struct printer *printer, const char *format, ...) PRINTF_LIKE(2, 3);
void print_indent(struct printer *printer);

/* Ends the line with the title of an error code or a reason as a comment, if there is one. */
void print_title(struct printer *printer, enum entry_kind kind, int64_t code);

/* The form of `token` that the style has. */
const char *print_token_text(const struct printer *printer, enum token token);
const char *print_termination_text(const struct printer *printer, const TerminationID_t *id);

/* A verbatim string, with nothing in it that could drive a terminal. */
const char *print_verbatim_text(struct arena *arena, const OCTET_STRING_t *string);

/* The token for `value`, or the number if there is none. */
const char *print_member_text(struct printer *printer, const struct token_set *set, long value);

/* A copy of `string` in which every octet that is not a letter, a digit or one of `others` is '?'.
 */
const char *print_safe_text(struct printer *printer, const IA5String_t *string, const char *others);
const char *print_time_text(struct printer *printer, const TimeNotation_t *time);

/* Continues the line with the IDs between `brackets`, which one ID alone may do without. */
void print_terminations(struct printer *printer, TerminationID_t *const *ids, int count,
                        const char *brackets, bool always);

/* print_value.c */

void print_name(struct printer *printer, enum entry_kind kind, const PkgdName_t *name);

/* Continues the line with " = value" or one of its relatives. */
void print_values(struct printer *printer, const struct entry *definition,
                  struct h248_values values);
void print_property(struct printer *printer, const PropertyParm_t *property);
void print_properties(struct printer *printer, PropertyParm_t *const *properties, int count);

/* print_media.c */

void print_media(struct printer *printer, const MediaDescriptor_t *media);
void print_description_line(struct printer *printer, const PropertyParm_t *property, bool first);
void print_description_end(struct printer *printer);
void print_modem(struct printer *printer, const ModemDescriptor_t *modem);
void print_mux(struct printer *printer, const MuxDescriptor_t *mux);
void print_statistics(struct printer *printer, const StatisticsDescriptor_t *statistics);

/* print_events.c */

void print_events(struct printer *printer, const EventsDescriptor_t *events);
void print_event_buffer(struct printer *printer, const EventBufferDescriptor_t *buffer);
void print_observed_events(struct printer *printer, const ObservedEventsDescriptor_t *observed);
void print_signals(struct printer *printer, const SignalsDescriptor_t *signals);
void print_digit_map(struct printer *printer, const DigitMapDescriptor_t *map);

/* print_audit.c */

void print_audit(struct printer *printer, const AuditDescriptor_t *audit);
void print_audit_items(struct printer *printer, const AuditDescriptor_t *audit);
void print_context_audit(struct printer *printer, const ContextAttrAuditRequest_t *audit);
void print_packages(struct printer *printer, const PackagesDescriptor_t *packages);

/* print_command.c */

void print_command(struct printer *printer, CommandRequest_t *request);
void print_command_reply(struct printer *printer, CommandReply_t *reply);
void print_error(struct printer *printer, const ErrorDescriptor_t *error);

#endif
