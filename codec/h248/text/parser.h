/* Inside the parser: the scanner, and the parts that its files share. The first fault sticks: after
 * it the scanner sees no more text, so every loop ends and nobody needs to check each step. */
#ifndef H248LAB_CODEC_H248_TEXT_PARSER_H
#define H248LAB_CODEC_H248_TEXT_PARSER_H

#include "codec/ber/fault.h"
#include "codec/h248/text/parse.h"
#include "codec/h248/text/tokens.h"

/* Where in the text a part of the message came from. */
struct mark {
    const void *part;
    size_t offset;
};

struct parser {
    struct arena *arena;
    struct h248_vocabulary *vocabulary;
    struct h248_findings *findings; /* or NULL */
    struct h248_fault *fault;       /* the fields for an answer are kept up to date */

    struct slice source; /* from the start of the message, cut at the limit */
    struct h248_position origin;
    bool is_cut;
    bool is_file;

    struct slice text; /* `source`, or one line of it that has been unescaped */
    size_t at;         /* in `text`: the next token */
    struct slice word; /* the SafeChars there; may be empty */
    bool spaced;       /* white space precedes it */
    size_t last;       /* in `text`: the token before */
    size_t item;       /* in `source`: the list item that is being read */
    unsigned depth;
    bool in_parentheses; /* of a list, which then end a word */
    bool failed;

    struct mark *marks;
    size_t mark_count;
    struct slice *comments; /* of h248lab's own, in `source` */
    size_t comment_count;
};

/* parser.c: faults and findings. `at` is an offset in `text`. */

void parse_fail(struct parser *parser, size_t at, const char *format, ...) PRINTF_LIKE(3, 4);

/* Fails with "expected <what>, found <the next token>". */
void parse_expected(struct parser *parser, const char *what);

/* These are about the token that was taken last. */
void parse_bent(struct parser *parser, const char *format, ...) PRINTF_LIKE(2, 3);
void parse_text_only(struct parser *parser, enum h248_level level, const char *format, ...)
    PRINTF_LIKE(3, 4);

struct h248_position parse_position(const struct parser *parser, size_t offset_in_source);

/* parser.c: tokens */

/* Goes to offset `to` of the text, and on to the next token. */
void parse_move(struct parser *parser, size_t to);

/* The text from the next token on. */
struct slice parse_rest(const struct parser *parser);

/* The next octet, and the first one of the token after the next word. NUL at the end. */
char parse_peek(const struct parser *parser);
char parse_peek_past_word(const struct parser *parser);

bool parse_take_char(struct parser *parser, char wanted);
bool parse_take(struct parser *parser, enum token token);
void parse_char(struct parser *parser, char wanted);
void parse_token(struct parser *parser, enum token token);

/* Takes the token and the "=" after it, if both are there. */
bool parse_take_setting(struct parser *parser, enum token token);

/* The index in `set` of the next word, which is taken; or -1. */
int parse_take_member(struct parser *parser, const struct token_set *set);

/* `what` says what is expected, as in "a stream ID". */
struct slice parse_word(struct parser *parser, const char *what);

/* A word with `separator` in it, where vendors may have put spaces around that. */
struct slice parse_joined(struct parser *parser, char separator, const char *what);

/* The contents of a quotedString. */
struct slice parse_quoted(struct parser *parser);

uint32_t parse_digits(struct parser *parser, struct slice digits, uint32_t max, const char *what);
uint32_t parse_number(struct parser *parser, uint32_t max, const char *what);

/* A member of an extensible enumeration. */
long parse_member(struct parser *parser, const struct token_set *set, const char *what);
BOOLEAN_t parse_switch(struct parser *parser);

/* parser.c: lists, read as
 *
 *     for (struct list list = parse_open(parser, "Media", 0); parse_next(parser, &list);)
 */

enum list_flag {
    LIST_OPTIONAL = 1 << 0, /* the braces may be left out */
    LIST_MAY_BE_EMPTY = 1 << 1,
    LIST_SQUARE = 1 << 2,
    LIST_ROUND = 1 << 3, /* set by parse_open_parameters */
};

struct list {
    const char *owner;
    unsigned flags;
    size_t opened_at;
    size_t count;
    bool closed;
};

struct list parse_open(struct parser *parser, const char *owner, unsigned flags);
/* For the optional parameters of an event or a signal. The examples in H.248.1's own appendix put
 * them in parentheses. */
struct list parse_open_parameters(struct parser *parser, const char *owner);
bool parse_next(struct parser *parser, struct list *list);

/* parser.c: building. Each new part is marked with the place of the current item. */

void *parse_new(struct parser *parser, size_t size);
void *parse_append(struct parser *parser, void *list, size_t size);

/* Fails if `existing` is not NULL. */
void *parse_new_once(struct parser *parser, const void *existing, size_t size);

#define PARSE_APPEND(parser, owner) parse_append(parser, owner, sizeof **(owner)->list.array)

/* Makes an optional member present: for the first time, or whether it is already or not. */
#define PARSE_ONCE(parser, member) ((member) = parse_new_once(parser, member, sizeof *(member)))
#define PARSE_HAVE(parser, member)                                                                 \
    ((member) != NULL ? (member) : ((member) = parse_new(parser, sizeof *(member))))

/* Set an optional member, which must be absent so far, from the text that follows. */
void parse_number_once(struct parser *parser, long **member, uint32_t max, const char *what);
void parse_member_once(struct parser *parser, long **member, const struct token_set *set,
                       const char *what);
void parse_switch_once(struct parser *parser, BOOLEAN_t **member);

/* parse_ids.c */

void parse_mid(struct parser *parser, MId_t *mid);
void parse_address(struct parser *parser, ServiceChangeAddress_t *address);
ContextID_t parse_context_id(struct parser *parser);
RequestID_t parse_request_id(struct parser *parser);
void parse_termination(struct parser *parser, TerminationID_t *id);

/* `list` is any SEQUENCE OF TerminationID. */
void parse_termination_list(struct parser *parser, const char *owner, unsigned flags, void *list);
bool parse_take_stream_id(struct parser *parser, StreamID_t **id);
bool parse_is_time(const struct parser *parser);
void parse_time(struct parser *parser, TimeNotation_t *time);

/* parse_value.c */

bool parse_is_name(struct slice text);
void parse_item_name(struct parser *parser, enum entry_kind kind, PkgdName_t *name);
void parse_package(struct parser *parser, Name_t *name, long *version);

/* Whether the next token starts a parmValue. */
bool parse_is_value(const struct parser *parser);

/* Reads a parmValue into `list`, and returns its extraInfo or NULL. `name` may be NULL. */
void *parse_values(struct parser *parser, const OCTET_STRING_t *name,
                   const struct entry *definition, void *list);

/* The same, where the module has no extraInfo. */
void parse_plain_values(struct parser *parser, const OCTET_STRING_t *name,
                        const struct entry *definition, Value_t *value);
void parse_property(struct parser *parser, PropertyParm_t *property);
void parse_property_value(struct parser *parser, PropertyParm_t *property);

/* Reads a parameter of the event or signal `item`, and returns its extraInfo or NULL. */
void *parse_parameter(struct parser *parser, const struct entry *item, enum entry_kind kind,
                      Name_t *name, Value_t *value);

/* From here on, each function starts behind the token of its descriptor or command. */

/* parse_sdp.c */

void parse_description(struct parser *parser, LocalRemoteDescriptor_t *descriptor);
void parse_asked_description(struct parser *parser, IndAudLocalRemoteDescriptor_t *descriptor);

/* parse_media.c */

void parse_media(struct parser *parser, MediaDescriptor_t *media);
void parse_modem(struct parser *parser, ModemDescriptor_t *modem);
void parse_mux(struct parser *parser, MuxDescriptor_t *mux);
void parse_statistics(struct parser *parser, StatisticsDescriptor_t *statistics);

/* Fails if a Media descriptor has shown both of its forms. */
void parse_check_stream_form(struct parser *parser, bool both);

/* parse_events.c */

void parse_events(struct parser *parser, EventsDescriptor_t *events);
void parse_event_buffer(struct parser *parser, EventBufferDescriptor_t *buffer);
void parse_observed_events(struct parser *parser, ObservedEventsDescriptor_t *observed);
void parse_signals(struct parser *parser, SignalsDescriptor_t *signals);
void parse_digit_map(struct parser *parser, DigitMapDescriptor_t *map);

/* parse_audit.c */

void parse_audit(struct parser *parser, AuditDescriptor_t *audit);
void parse_context_audit(struct parser *parser, ContextAttrAuditRequest_t *audit);
void parse_packages(struct parser *parser, PackagesDescriptor_t *packages);

/* These two start in front of the token. */
bool parse_is_audit_item(const struct parser *parser);
void parse_audit_item(struct parser *parser, AuditDescriptor_t *audit);

/* parse_service.c */

void parse_services(struct parser *parser, ServiceChangeParm_t *parms);
void parse_services_reply(struct parser *parser, ServiceChangeResParm_t *parms);

/* parse_command.c; the first two start in front of the verb. */

void parse_command(struct parser *parser, CommandRequest_t *request);
void parse_command_reply(struct parser *parser, CommandReply_t *reply);
void parse_error(struct parser *parser, ErrorDescriptor_t *error);
/* Call at the start of a list's item, with the Error read so far or NULL. */
void parse_check_error_is_last(struct parser *parser, const ErrorDescriptor_t *error);

/* parse_transaction.c; these start in front of the token. */

void parse_transaction(struct parser *parser, Transaction_t *transaction);
bool parse_take_emergency(struct parser *parser, BOOLEAN_t **member);

#endif
