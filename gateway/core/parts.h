/* Inside the core: the parts of a termination, each with a file for checking what a command asks
 * and for doing it. A command is first checked whole, into a `change`, and only then applied, which
 * cannot fail. */
#ifndef GATEWAY_CORE_PARTS_H
#define GATEWAY_CORE_PARTS_H

#include "gateway/core/package.h"

/* PropertyParm, EventParameter and SigParameter are laid out alike. */
typedef EventParameter_t setting_t;

struct stream_change {
    uint16_t id;
    StreamParms_t *parms; /* all of it, as it will be */
    StreamParms_t chosen; /* the parts of that which go into the reply */
    struct sdp local;     /* what its Local says, where that is at hand; else empty */
    bool sets_local;
    bool sets_remote;
    bool sets_rtp;
    bool removes;
    bool has_control;
    struct package_control *controls; /* made of that; the change owns them until it is applied */
};

/* What a Mux descriptor asks for. */
struct multiplex_change {
    bool is_given;
    struct termination *bearer; /* NULL for one that is to be made, with that name */
    struct termination_name name;
    bool is_chosen;
};

/* What is NULL stays as it is. */
struct change {
    const AmmRequest_t *request; /* for the order of its descriptors */
    struct stream_change streams[MAX_STREAMS];
    size_t stream_count;
    struct multiplex_change multiplex;
    bool one_stream; /* the request had no Stream descriptor, so the reply has none */
    TerminationStateDescriptor_t *state;
    EventsDescriptor_t *events;
    EventBufferDescriptor_t *buffer;
    SignalsDescriptor_t *signals;
    const DigitMapDescriptor_t *digit_map;
    const StatisticsDescriptor_t *statistics;
    const AuditDescriptor_t *audit;

    /* The gateway has chosen a value in these, so they go into the reply (H.248.1 7.1.1). */
    bool returns_state;
    bool returns_events;
    bool returns_signals;
};

/* descriptors.c */

bool descriptors_check(const struct check *check, const AmmRequest_t *request,
                       struct change *change);
void descriptors_apply(struct arena *arena, struct termination *termination,
                       const struct partner *from, const struct change *change);

/* items.c. `chosen` is set if a value was left to the gateway, and is then filled in. */

/* NULL if the termination has no such item. */
const struct entry *items_find(const struct check *check, enum entry_kind kind,
                               const PkgdName_t *name);

/* `name` is a PkgdName or a Name. */
const struct entry *items_find_package(const struct check *check, const OCTET_STRING_t *name);

/* `place` is the flag of the descriptor that they are in, or 0 for Local and Remote. */
bool items_check_properties(const struct check *check, void *properties, uint32_t place,
                            bool reserve, bool *chosen);
/* With `leaves_strings`, one that is CHOOSE stays so. */
bool items_check_parameters(const struct check *check, const struct entry *item, void *parameters,
                            bool leaves_strings, bool *chosen);

/* Whether the name, which may have wildcards, takes in the item. */
bool items_include(const struct registry *registry, const PkgdName_t *name,
                   const struct entry *item);

/* Gives a setting all the values that its definition allows. */
void items_set_possible(const struct core *core, struct arena *arena,
                        const struct entry *definition, setting_t *setting);

/* media.c and description.c */

bool media_check(const struct check *check, const MediaDescriptor_t *media, struct change *change);
void media_apply(struct arena *arena, struct termination *termination, const struct change *change);

/* Fills in the streams of a signal. */
void media_foresee(const struct check *check, const struct change *change,
                   struct signal_check *signal);

/* The properties of TerminationState and of each LocalControl that the command gives. */
PropertyGroup_t media_properties(struct arena *arena, const struct change *change);

/* Tells the switch and the translator of each stream anew. */
void media_refresh(struct arena *arena, struct termination *termination);

/* Settles a Local or a Remote, into `change`. */
bool description_check(const struct check *check, const LocalRemoteDescriptor_t *given,
                       bool is_local, struct stream_change *change);

/* Once both are settled: leaves one encoding in each RTP description that the change sets. */
void description_choose_formats(const struct check *check, struct stream_change *change);

/* The SDP that the stream goes by; empty if there is none. `descriptor` may be NULL. */
struct sdp description_sdp(const struct core *core, struct arena *arena,
                           const LocalRemoteDescriptor_t *descriptor);

/* multiplex.c */

/* How a command would bring its termination into a context. */
struct placing {
    const struct context *context; /* NULL for a new one */
    bool joins;
    bool is_new; /* it comes from no other context */
    bool is_wildcarded;
    struct termination_name name; /* if it is being made */
};

/* Checks the Mux descriptor, if there is one, and that there is room for all that would join. It
 * comes before the other descriptors, since it sets `multiplexes`. */
bool multiplex_check(struct check *check, const struct placing *placing,
                     const AmmRequest_t *request, struct multiplex_change *change);

/* Whether a bearer may have that many streams, one of them with `parms`. */
bool multiplex_check_bearer(const struct check *check, size_t streams, const StreamParms_t *parms);
bool multiplex_check_conditions(const struct check *check, const struct change *change);

/* After the termination has been placed: brings its bearer there, or takes it from its multiplex.
 */
void multiplex_apply(struct arena *arena, struct termination *termination,
                     const struct multiplex_change *change);
void multiplex_configure(struct arena *arena, struct termination *termination,
                         const struct change *change);

/* For either of the two: ties the circuit to the leg that the bearer has now. */
void multiplex_connect(struct termination *termination);

/* After a change of its service state, if it is either of the two. */
void multiplex_note_service(struct termination *termination, ServiceState_t before);

/* Parts a multiplexing termination from its bearer, and returns that. */
struct termination *multiplex_detach(struct termination *termination);

/* If it is a bearer, these tell its multiplex, once. With the second it ceases to be one. */
void multiplex_note_release(struct termination *termination, bool is_failure);
void multiplex_lose_bearer(struct termination *termination);
void multiplex_free(struct termination *termination);

/* NULL without a bearer. */
MuxDescriptor_t *multiplex_audit(struct arena *arena, const struct termination *termination,
                                 enum h248_encoding encoding);

/* events_check.c */

bool events_check(const struct check *check, const EventsDescriptor_t *events,
                  struct change *change);
bool events_check_buffer(const struct check *check, const EventBufferDescriptor_t *buffer,
                         struct change *change);

/* An embedded descriptor as one of the first level, sharing its parts. */
EventsDescriptor_t *events_promote(struct arena *arena, const SecondEventsDescriptor_t *second);

/* events.c */

void events_set(struct termination *termination, const struct partner *asker,
                const EventsDescriptor_t *events);
void events_set_buffer(struct termination *termination, const EventBufferDescriptor_t *buffer);
void events_set_lock_step(struct termination *termination, bool lock_step);
void events_free(struct termination *termination);

/* That of the active Events descriptor; or NULL. */
const struct collector *events_collector(const struct termination *termination);

/* Copies; NULL where there is nothing. */
EventsDescriptor_t *events_audit(struct arena *arena, const struct termination *termination);
EventBufferDescriptor_t *events_audit_buffer(struct arena *arena,
                                             const struct termination *termination);
ObservedEventsDescriptor_t *events_audit_observed(struct arena *arena,
                                                  const struct termination *termination);

/* digits.c */

bool digit_maps_check(const struct check *check, const DigitMapDescriptor_t *descriptor);
bool digit_maps_check_use(const struct check *check, const struct change *change,
                          const EventDM_t *use);
void digit_maps_apply(struct termination *termination, const DigitMapDescriptor_t *descriptor);
void digit_maps_free(struct termination *termination);

/* Appends the map called `name`; or if that is NULL, the one in use and the termination's own. */
void digit_maps_audit(struct arena *arena, const struct termination *termination,
                      const DigitMapName_t *name, TerminationAudit_t *out);

/* Appends those of ROOT's maps that `out` lacks. */
void digit_maps_audit_global(struct arena *arena, const struct termination *termination,
                             TerminationAudit_t *out);

/* The hooks of the package whose digit map the event starts; or NULL. */
const struct gateway_package *collector_package(const struct core *core, const PkgdName_t *event);

/* An active digit map, in `arena`; NULL if the watch starts none. It uses the watch's timer. */
struct collector *collector_new(struct arena *arena, struct watch *watch);

enum collected {
    COLLECTED_NOTHING, /* the event is no digit, or the map is complete */
    COLLECTED_DIGIT,
    COLLECTED_MISFIT, /* it completes the map, and is not a part of the dial string */
};

/* `completion` becomes that event, for the caller to raise, or stays NULL. */
enum collected collector_feed(struct collector *collector, const struct occurrence *occurrence,
                              struct occurrence **completion);

/* The completion event as it stands, for the caller to free; NULL once the map is complete. */
struct occurrence *collector_audit(const struct collector *collector);

/* signals.c */

/* A lone signal is a list of one. */
int signals_length(const SignalRequest_t *request);
const Signal_t *signals_at(const SignalRequest_t *request, int index);

bool signals_check(const struct check *check, SignalsDescriptor_t *signals, bool is_embedded,
                   bool *chosen);
/* Lets their packages judge those of a command whose other descriptors have been checked. */
bool signals_check_meaning(const struct check *check, struct change *change);
void signals_set(struct termination *termination, const SignalsDescriptor_t *signals);

/* Stops those that started before the event with that serial. */
void signals_interrupt(struct termination *termination, uint64_t serial);
void signals_free(struct termination *termination);
SignalsDescriptor_t *signals_audit(struct arena *arena, const struct termination *termination);

/* statistics.c */

bool statistics_check(const struct check *check, const StatisticsDescriptor_t *statistics);

/* Those that `wanted` names, or all if it is NULL. NULL if that is none. `stream` may be NULL. */
StatisticsDescriptor_t *statistics_read(struct arena *arena, const struct termination *termination,
                                        const struct stream *stream,
                                        const StatisticsDescriptor_t *wanted);

/* audit.c, audit_items.c and capabilities.c */

struct auditor {
    struct arena *arena;
    struct termination *termination;
    long version;
    enum h248_encoding encoding;
    bool capabilities;
    bool with_global_maps; /* it is the first that an ALL wildcard matches */
    TerminationAudit_t *out;
    const char *missing; /* a single item that was asked for and is not there; or NULL */
};

bool audit_check(const struct check *check, const AuditDescriptor_t *audit, bool capabilities);

/* Appends what the command has chosen, and what its Audit descriptor asks for. */
void audit_change(struct auditor *auditor, const struct change *change);
void audit_item(struct auditor *auditor, const IndAuditParameter_t *item);

/* Whether the termination meets the selections of version 3 among the single items. */
bool audit_selects(struct arena *arena, struct termination *termination,
                   const AuditDescriptor_t *audit);

/* The whole descriptor for an audit token, not yet appended; NULL if it is empty. */
AuditReturnParameter_t *audit_build(const struct auditor *auditor, size_t token);
AuditReturnParameter_t *capabilities_build(const struct auditor *auditor, size_t token);

/* NULL if `value` is. */
AuditReturnParameter_t *audit_wrap(struct arena *arena, AuditReturnParameter_PR kind,
                                   const void *value);
StreamParms_t *audit_add_stream(struct arena *arena, MediaDescriptor_t *media, uint16_t id,
                                bool alone);

/* merge.c: the union of H.248.1 6.2.2. Descriptors that contradict one another stay apart. Returns
 * whether `into` has grown. */
bool merge_descriptor(struct arena *arena, TerminationAudit_t *into,
                      AuditReturnParameter_t *descriptor);

/* topology.c */

/* From one stream to another. That of a bearer is hidden from the context (H.248.1 6.2). */
bool topology_flows(const void *from, const void *to);
void topology_forget(struct termination *termination);

/* service.c */

/* It is in no context now; for ROOT, there are none. */
void service_note_idle(struct termination *termination);
void service_set(struct termination *termination, ServiceState_t state);
bool service_obey(struct termination *termination, const ServiceChangeParm_t *parms,
                  struct refusal *refusal);

/* package.c */

void package_index(struct core *core);
void package_states_free(struct termination *termination);

/* Adds to `controls`, even if it fails. */
bool package_controls_read(const struct check *check, const LocalControlDescriptor_t *descriptor,
                           struct package_control **controls);
void package_controls_free(struct package_control *controls);

#endif
