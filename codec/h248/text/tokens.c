#include "codec/h248/text/tokens.h"

#include <string.h>

#include "util/memory.h"

static const struct {
    const char *long_form;
    const char *compact_form;
} forms[] = {{"", ""},
#define TOKEN_FORMS(identifier, long_form, compact_form) {long_form, compact_form},
             H248_TOKENS(TOKEN_FORMS)
#undef TOKEN_FORMS
};

const char *token_name(enum token token)
{
    return forms[token].long_form;
}

const char *token_compact_name(enum token token)
{
    return forms[token].compact_form;
}

bool token_matches(enum token token, struct slice word)
{
    return slice_is_nocase(word, forms[token].long_form) ||
           slice_is_nocase(word, forms[token].compact_form);
}

int token_find(const struct token_set *set, struct slice word)
{
    for (size_t i = 0; i < set->count; i++) {
        if (token_matches(set->tokens[i], word))
            return (int)i;
    }
    return -1;
}

bool token_is_extension(struct slice word)
{
    return word.len > 2 && word.len < TOKEN_EXTENSION_SIZE && char_in(word.ptr[0], "Xx") &&
           char_in(word.ptr[1], "-+") && slice_is_word(slice_skip(word, 2), "");
}

long token_pack_extension(struct slice word)
{
    long number = 0;
    for (size_t i = 0; i < sizeof number; i++)
        number = number << 8 | (i < word.len ? slice_octet(word, i) : 0);
    return number;
}

bool token_unpack_extension(long number, char word[TOKEN_EXTENSION_SIZE])
{
    word[sizeof number] = '\0';
    for (size_t i = sizeof number; i > 0; i--, number >>= 8)
        word[i - 1] = (char)(number & 0x7f);
    return token_is_extension(slice_str(word));
}

#define DEFINE_SET(name, takes_extensions, ...)                                                    \
    static const enum token name##_members[] = {__VA_ARGS__};                                      \
    const struct token_set name = {name##_members, COUNT_OF(name##_members), takes_extensions}
#define TOKEN_SET(name, ...) DEFINE_SET(name, false, __VA_ARGS__)
#define OPEN_TOKEN_SET(name, ...) DEFINE_SET(name, true, __VA_ARGS__)

TOKEN_SET(token_verbs, TOKEN_ADD, TOKEN_MOVE, TOKEN_MODIFY, TOKEN_SUBTRACT, TOKEN_AUDIT_CAPABILITY,
          TOKEN_AUDIT_VALUE, TOKEN_NOTIFY, TOKEN_SERVICE_CHANGE);
TOKEN_SET(token_audit_items, TOKEN_MUX, TOKEN_MODEM, TOKEN_MEDIA, TOKEN_EVENTS, TOKEN_SIGNALS,
          TOKEN_DIGIT_MAP, TOKEN_STATISTICS, TOKEN_OBSERVED_EVENTS, TOKEN_PACKAGES,
          TOKEN_EVENT_BUFFER);
TOKEN_SET(token_completions, TOKEN_TIME_OUT, TOKEN_INT_BY_EVENT, TOKEN_INT_BY_SIG_DESCR,
          TOKEN_OTHER_REASON, TOKEN_ITERATION);
TOKEN_SET(token_modes, TOKEN_SEND_ONLY, TOKEN_RECEIVE_ONLY, TOKEN_SEND_RECEIVE, TOKEN_INACTIVE,
          TOKEN_LOOPBACK);
TOKEN_SET(token_buffer_controls, TOKEN_OFF, TOKEN_LOCK_STEP);
TOKEN_SET(token_service_states, TOKEN_TEST, TOKEN_OUT_OF_SERVICE, TOKEN_IN_SERVICE);
TOKEN_SET(token_topologies, TOKEN_BOTHWAY, TOKEN_ISOLATE, TOKEN_ONEWAY);
TOKEN_SET(token_topology_extensions, TOKEN_ONEWAY_EXTERNAL, TOKEN_ONEWAY_BOTH);
OPEN_TOKEN_SET(token_mux_types, TOKEN_H221, TOKEN_H223, TOKEN_H226, TOKEN_V76, TOKEN_NX64K);
OPEN_TOKEN_SET(token_modem_types, TOKEN_V18, TOKEN_V22, TOKEN_V22B, TOKEN_V32, TOKEN_V32B,
               TOKEN_V34, TOKEN_V90, TOKEN_V91, TOKEN_SYNCH_ISDN);
TOKEN_SET(token_signal_types, TOKEN_BRIEF, TOKEN_ON_OFF, TOKEN_TIME_OUT);
/* Erlang/OTP sends 3 for "both". Searches find the first, so 2 is what we send. */
TOKEN_SET(token_directions, TOKEN_INTERNAL, TOKEN_EXTERNAL, TOKEN_BOTH, TOKEN_BOTH);
OPEN_TOKEN_SET(token_methods, TOKEN_FAILOVER, TOKEN_FORCED, TOKEN_GRACEFUL, TOKEN_RESTART,
               TOKEN_DISCONNECTED, TOKEN_HAND_OFF);
TOKEN_SET(token_switches, TOKEN_OFF, TOKEN_ON);
TOKEN_SET(token_event_settings, TOKEN_STREAM, TOKEN_DIGIT_MAP);
TOKEN_SET(token_signal_settings, TOKEN_STREAM, TOKEN_SIGNAL_TYPE, TOKEN_DURATION,
          TOKEN_NOTIFY_COMPLETION, TOKEN_DIRECTION, TOKEN_REQUEST_ID, TOKEN_INTERSIGNAL);
