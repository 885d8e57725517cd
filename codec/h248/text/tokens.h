/* The keywords of the text encoding (H.248.1 B.2, and the version 3 additions), and which of them
 * stands for each value of the module's enumerations and bit strings. */
#ifndef H248LAB_CODEC_H248_TEXT_TOKENS_H
#define H248LAB_CODEC_H248_TEXT_TOKENS_H

#include "util/slice.h"

/* SafeChar and RestChar, without the letters and digits. */
#define H248_SAFE_CHARS "+-&!_/'?@^`~*$\\()%|."
#define H248_REST_CHARS ";[]{}:,#<>="

/* The timers of a digit map: start, short, long and duration. */
#define H248_TIMER_LETTERS "TSLZ"

/* Our own line in Local and Remote, which starts a group where no v= line can. */
#define H248_GROUP_SEPARATOR "--"

/* X(identifier, long form, compact form) */
#define H248_TOKENS(X)                                                                             \
    X(ADD, "Add", "A")                                                                             \
    X(AND_LOGIC, "ANDLgc", "ANDLgc")                                                               \
    X(AUDIT, "Audit", "AT")                                                                        \
    X(AUDIT_CAPABILITY, "AuditCapability", "AC")                                                   \
    X(AUDIT_VALUE, "AuditValue", "AV")                                                             \
    X(AUTHENTICATION, "Authentication", "AU")                                                      \
    X(BOTH, "Both", "B")                                                                           \
    X(BOTHWAY, "Bothway", "BW")                                                                    \
    X(BRIEF, "Brief", "BR")                                                                        \
    X(BUFFER, "Buffer", "BF")                                                                      \
    X(CONTEXT, "Context", "C")                                                                     \
    X(CONTEXT_ATTR, "ContextAttr", "CT")                                                           \
    X(CONTEXT_AUDIT, "ContextAudit", "CA")                                                         \
    X(CONTEXT_LIST, "ContextList", "CLT")                                                          \
    X(DELAY, "Delay", "DL")                                                                        \
    X(DIGIT_MAP, "DigitMap", "DM")                                                                 \
    X(DIRECTION, "SPADirection", "SPADI")                                                          \
    X(DISCONNECTED, "Disconnected", "DC")                                                          \
    X(DURATION, "Duration", "DR")                                                                  \
    X(EMBED, "Embed", "EM")                                                                        \
    X(EMERGENCY, "Emergency", "EG")                                                                \
    X(EMERGENCY_OFF, "EmergencyOff", "EGO")                                                        \
    X(EMERGENCY_VALUE, "EmergencyValue", "EGV")                                                    \
    X(END, "END", "&")                                                                             \
    X(ERROR, "Error", "ER")                                                                        \
    X(EVENT_BUFFER, "EventBuffer", "EB")                                                           \
    X(EVENTS, "Events", "E")                                                                       \
    X(EXTERNAL, "External", "EX")                                                                  \
    X(FAILOVER, "Failover", "FL")                                                                  \
    X(FORCED, "Forced", "FO")                                                                      \
    X(GRACEFUL, "Graceful", "GR")                                                                  \
    X(H221, "H221", "H221")                                                                        \
    X(H223, "H223", "H223")                                                                        \
    X(H226, "H226", "H226")                                                                        \
    X(HAND_OFF, "HandOff", "HO")                                                                   \
    X(IEPS, "IEPSCall", "IEPS")                                                                    \
    X(IMM_ACK_REQUIRED, "ImmAckRequired", "IA")                                                    \
    X(IMMEDIATE_NOTIFY, "ImmediateNotify", "NBIN")                                                 \
    X(IN_SERVICE, "InService", "IV")                                                               \
    X(INACTIVE, "Inactive", "IN")                                                                  \
    X(INT_BY_EVENT, "IntByEvent", "IBE")                                                           \
    X(INT_BY_SIG_DESCR, "IntBySigDescr", "IBS")                                                    \
    X(INTERNAL, "Internal", "IT")                                                                  \
    X(INTERSIGNAL, "Intersignal", "SPAIS")                                                         \
    X(ISOLATE, "Isolate", "IS")                                                                    \
    X(ITERATION, "Iteration", "IR")                                                                \
    X(KEEP_ACTIVE, "KeepActive", "KA")                                                             \
    X(LOCAL, "Local", "L")                                                                         \
    X(LOCAL_CONTROL, "LocalControl", "O")                                                          \
    X(LOCK_STEP, "LockStep", "SP")                                                                 \
    X(LOOPBACK, "Loopback", "LB")                                                                  \
    X(MEDIA, "Media", "M")                                                                         \
    X(MEGACO, "MEGACO", "!")                                                                       \
    X(METHOD, "Method", "MT")                                                                      \
    X(MGC_ID, "MgcIdToTry", "MG")                                                                  \
    X(MODE, "Mode", "MO")                                                                          \
    X(MODEM, "Modem", "MD")                                                                        \
    X(MODIFY, "Modify", "MF")                                                                      \
    X(MOVE, "Move", "MV")                                                                          \
    X(MTP, "MTP", "MTP")                                                                           \
    X(MUX, "Mux", "MX")                                                                            \
    X(NEVER_NOTIFY, "NeverNotify", "NBNN")                                                         \
    X(NOTIFY, "Notify", "N")                                                                       \
    X(NOTIFY_COMPLETION, "NotifyCompletion", "NC")                                                 \
    X(NX64K, "Nx64Kservice", "N64")                                                                \
    X(OBSERVED_EVENTS, "ObservedEvents", "OE")                                                     \
    X(OFF, "OFF", "OFF")                                                                           \
    X(ON, "ON", "ON")                                                                              \
    X(ON_OFF, "OnOff", "OO")                                                                       \
    X(ONEWAY, "Oneway", "OW")                                                                      \
    X(ONEWAY_BOTH, "OnewayBoth", "OWB")                                                            \
    X(ONEWAY_EXTERNAL, "OnewayExternal", "OWE")                                                    \
    X(OR_LOGIC, "ORLgc", "ORLgc")                                                                  \
    X(OTHER_REASON, "OtherReason", "OR")                                                           \
    X(OUT_OF_SERVICE, "OutOfService", "OS")                                                        \
    X(PACKAGES, "Packages", "PG")                                                                  \
    X(PENDING, "Pending", "PN")                                                                    \
    X(PRIORITY, "Priority", "PR")                                                                  \
    X(PROFILE, "Profile", "PF")                                                                    \
    X(REASON, "Reason", "RE")                                                                      \
    X(RECEIVE_ONLY, "ReceiveOnly", "RC")                                                           \
    X(REGULATED_NOTIFY, "RegulatedNotify", "NBRN")                                                 \
    X(REMOTE, "Remote", "R")                                                                       \
    X(REPLY, "Reply", "P")                                                                         \
    X(REQUEST_ID, "SPARequestID", "SPARQ")                                                         \
    X(RESERVED_GROUP, "ReservedGroup", "RG")                                                       \
    X(RESERVED_VALUE, "ReservedValue", "RV")                                                       \
    X(RESET_EVENTS, "ResetEventsDescriptor", "RSE")                                                \
    X(RESPONSE_ACK, "TransactionResponseAck", "K")                                                 \
    X(RESTART, "Restart", "RS")                                                                    \
    X(SEGMENT, "Segment", "SM")                                                                    \
    X(SEND_ONLY, "SendOnly", "SO")                                                                 \
    X(SEND_RECEIVE, "SendReceive", "SR")                                                           \
    X(SERVICE_CHANGE, "ServiceChange", "SC")                                                       \
    X(SERVICE_CHANGE_ADDRESS, "ServiceChangeAddress", "AD")                                        \
    X(SERVICE_CHANGE_INCOMPLETE, "ServiceChangeInc", "SIC")                                        \
    X(SERVICE_STATES, "ServiceStates", "SI")                                                       \
    X(SERVICES, "Services", "SV")                                                                  \
    X(SIGNAL_LIST, "SignalList", "SL")                                                             \
    X(SIGNAL_TYPE, "SignalType", "SY")                                                             \
    X(SIGNALS, "Signals", "SG")                                                                    \
    X(STATISTICS, "Statistics", "SA")                                                              \
    X(STREAM, "Stream", "ST")                                                                      \
    X(SUBTRACT, "Subtract", "S")                                                                   \
    X(SYNCH_ISDN, "SynchISDN", "SN")                                                               \
    X(TERMINATION_STATE, "TerminationState", "TS")                                                 \
    X(TEST, "Test", "TE")                                                                          \
    X(TIME_OUT, "TimeOut", "TO")                                                                   \
    X(TOPOLOGY, "Topology", "TP")                                                                  \
    X(TRANSACTION, "Transaction", "T")                                                             \
    X(V18, "V18", "V18")                                                                           \
    X(V22, "V22", "V22")                                                                           \
    X(V22B, "V22b", "V22b")                                                                        \
    X(V32, "V32", "V32")                                                                           \
    X(V32B, "V32b", "V32b")                                                                        \
    X(V34, "V34", "V34")                                                                           \
    X(V76, "V76", "V76")                                                                           \
    X(V90, "V90", "V90")                                                                           \
    X(V91, "V91", "V91")                                                                           \
    X(VERSION, "Version", "V")

enum token {
    TOKEN_NONE,
#define TOKEN_IDENTIFIER(identifier, long_form, compact_form) TOKEN_##identifier,
    H248_TOKENS(TOKEN_IDENTIFIER)
#undef TOKEN_IDENTIFIER
};

/* The long form, and the compact one. */
const char *token_name(enum token token);
const char *token_compact_name(enum token token);

/* Whether `word` is either form of `token`, in any letter case. */
bool token_matches(enum token token, struct slice word);

/* Tokens indexed by the number that they stand for. */
struct token_set {
    const enum token *tokens;
    size_t count;
    bool takes_extensions; /* a vendor's "X-name" may stand for a member */
};

/* The index of the first member that `word` is, or -1. */
int token_find(const struct token_set *set, struct slice word);

/* An extensionParameter has no number. Its characters are packed into one that is beyond what the
 * encoder takes, and token_unpack_extension is false for any other. */
enum {
    TOKEN_EXTENSION_SIZE = sizeof "X-abcdef"
};
bool token_is_extension(struct slice word);
long token_pack_extension(struct slice word);
bool token_unpack_extension(long number, char word[TOKEN_EXTENSION_SIZE]);

extern const struct token_set token_verbs; /* by the alternatives of Command, from 0 */
extern const struct token_set token_audit_items;
extern const struct token_set token_completions;
extern const struct token_set token_modes;
extern const struct token_set token_buffer_controls;
extern const struct token_set token_service_states;
extern const struct token_set token_topologies;
extern const struct token_set token_topology_extensions;
extern const struct token_set token_mux_types;
extern const struct token_set token_modem_types;
extern const struct token_set token_signal_types;
extern const struct token_set token_directions;
extern const struct token_set token_methods;
extern const struct token_set token_switches; /* OFF, ON */

/* The tokens that hide a parameter of an event, or of a signal, that has the same name. */
extern const struct token_set token_event_settings;
extern const struct token_set token_signal_settings;

#endif
