#include "codec/h248/ids.h"
#include "codec/h248/names.h"
#include "codec/h248/text/print.h"
#include "codec/h248/text/tokens.h"
#include "conformance/script/outline.h"

#define IN(scope) (1U << (scope))
#define STREAM_PARTS (IN(IN_MEDIA) | IN(IN_STREAM))
#define EVENT_PARTS (IN(IN_EVENT) | IN(IN_OBSERVED_EVENT))

/* Where each keyword may stand, what is inside it, and the tokens that its value may be. */
static const struct keyword {
    enum token token;
    uint32_t scopes;
    enum outline_scope inside;
    const struct token_set *values;
} keywords[] = {
    {TOKEN_CONTEXT, IN(IN_TRANSACTION), IN_CONTEXT, NULL},
    {TOKEN_IMM_ACK_REQUIRED, IN(IN_TRANSACTION), IN_NOTHING, NULL},
    {TOKEN_ERROR, IN(IN_TRANSACTION) | IN(IN_CONTEXT) | IN(IN_COMMAND) | IN(IN_TERMINATIONS),
     IN_ANYTHING, NULL},
    {TOKEN_PRIORITY, IN(IN_CONTEXT), IN_NOTHING, NULL},
    {TOKEN_EMERGENCY, IN(IN_CONTEXT), IN_NOTHING, NULL},
    {TOKEN_EMERGENCY_OFF, IN(IN_CONTEXT), IN_NOTHING, NULL},
    {TOKEN_IEPS, IN(IN_CONTEXT), IN_NOTHING, &token_switches},
    {TOKEN_TOPOLOGY, IN(IN_CONTEXT), IN_ANYTHING, NULL},
    {TOKEN_CONTEXT_AUDIT, IN(IN_CONTEXT), IN_ANYTHING, NULL},
    {TOKEN_CONTEXT_ATTR, IN(IN_CONTEXT), IN_PROPERTIES, NULL},
    {TOKEN_CONTEXT_LIST, IN(IN_PROPERTIES), IN_NOTHING, NULL},
    {TOKEN_MEDIA, IN(IN_COMMAND) | IN(IN_SERVICES), IN_MEDIA, NULL},
    {TOKEN_MODEM, IN(IN_COMMAND), IN_PROPERTIES, NULL},
    {TOKEN_MUX, IN(IN_COMMAND), IN_TERMINATIONS, NULL},
    {TOKEN_EVENTS, IN(IN_COMMAND) | IN(IN_EMBED), IN_EVENTS, NULL},
    {TOKEN_EVENT_BUFFER, IN(IN_COMMAND), IN_EVENTS, NULL},
    {TOKEN_OBSERVED_EVENTS, IN(IN_COMMAND), IN_OBSERVED_EVENTS, NULL},
    {TOKEN_SIGNALS, IN(IN_COMMAND) | IN(IN_EMBED), IN_SIGNALS, NULL},
    {TOKEN_DIGIT_MAP, IN(IN_COMMAND) | IN(IN_EVENT), IN_NOTHING, NULL},
    {TOKEN_STATISTICS, IN(IN_COMMAND) | STREAM_PARTS, IN_STATISTICS, NULL},
    {TOKEN_PACKAGES, IN(IN_COMMAND) | IN(IN_SERVICES), IN_ANYTHING, NULL},
    {TOKEN_AUDIT, IN(IN_COMMAND), IN_COMMAND, NULL},
    {TOKEN_SERVICES, IN(IN_COMMAND), IN_SERVICES, NULL},
    {TOKEN_TERMINATION_STATE, IN(IN_MEDIA), IN_TERMINATION_STATE, NULL},
    {TOKEN_STREAM, IN(IN_MEDIA), IN_STREAM, NULL},
    {TOKEN_STREAM, EVENT_PARTS | IN(IN_SIGNAL), IN_NOTHING, NULL},
    {TOKEN_LOCAL_CONTROL, STREAM_PARTS, IN_LOCAL_CONTROL, NULL},
    {TOKEN_LOCAL, STREAM_PARTS, IN_DESCRIPTION, NULL},
    {TOKEN_REMOTE, STREAM_PARTS, IN_DESCRIPTION, NULL},
    {TOKEN_MODE, IN(IN_LOCAL_CONTROL), IN_NOTHING, &token_modes},
    {TOKEN_RESERVED_VALUE, IN(IN_LOCAL_CONTROL), IN_NOTHING, &token_switches},
    {TOKEN_RESERVED_GROUP, IN(IN_LOCAL_CONTROL), IN_NOTHING, &token_switches},
    {TOKEN_SERVICE_STATES, IN(IN_TERMINATION_STATE), IN_NOTHING, &token_service_states},
    {TOKEN_BUFFER, IN(IN_TERMINATION_STATE), IN_NOTHING, &token_buffer_controls},
    {TOKEN_KEEP_ACTIVE, IN(IN_EVENT) | IN(IN_SIGNAL), IN_NOTHING, NULL},
    {TOKEN_EMBED, IN(IN_EVENT) | IN(IN_EMBED), IN_EMBED, NULL},
    {TOKEN_REGULATED_NOTIFY, IN(IN_EVENT), IN_EMBED, NULL},
    {TOKEN_IMMEDIATE_NOTIFY, IN(IN_EVENT), IN_NOTHING, NULL},
    {TOKEN_NEVER_NOTIFY, IN(IN_EVENT), IN_NOTHING, NULL},
    {TOKEN_RESET_EVENTS, IN(IN_EVENT), IN_NOTHING, NULL},
    {TOKEN_SIGNAL_LIST, IN(IN_SIGNALS), IN_SIGNALS, NULL},
    {TOKEN_SIGNAL_TYPE, IN(IN_SIGNAL), IN_NOTHING, &token_signal_types},
    {TOKEN_DURATION, IN(IN_SIGNAL), IN_NOTHING, NULL},
    {TOKEN_NOTIFY_COMPLETION, IN(IN_SIGNAL), IN_NOTHING, &token_completions},
    {TOKEN_DIRECTION, IN(IN_SIGNAL), IN_NOTHING, &token_directions},
    {TOKEN_REQUEST_ID, IN(IN_SIGNAL), IN_NOTHING, NULL},
    {TOKEN_INTERSIGNAL, IN(IN_SIGNAL), IN_NOTHING, NULL},
    {TOKEN_METHOD, IN(IN_SERVICES), IN_NOTHING, &token_methods},
    {TOKEN_REASON, IN(IN_SERVICES), IN_NOTHING, NULL},
    {TOKEN_DELAY, IN(IN_SERVICES), IN_NOTHING, NULL},
    {TOKEN_VERSION, IN(IN_SERVICES), IN_NOTHING, NULL},
    {TOKEN_PROFILE, IN(IN_SERVICES), IN_NOTHING, NULL},
    {TOKEN_MGC_ID, IN(IN_SERVICES), IN_NOTHING, NULL},
    {TOKEN_SERVICE_CHANGE_ADDRESS, IN(IN_SERVICES), IN_NOTHING, NULL},
    {TOKEN_SERVICE_CHANGE_INCOMPLETE, IN(IN_SERVICES), IN_NOTHING, NULL},
};

/* What the key of an item says about its value and its items. */
struct meaning {
    enum outline_scope inside;
    const struct token_set *values;
    const struct entry *definition;
    bool is_command;
};

#define REFUSE(resolver, source, ...)                                                              \
    (!(resolver)->strict || FAIL_AT((resolver)->error, (source).place, __VA_ARGS__))

static struct slice filled(struct resolver *resolver, const struct template *template)
{
    struct variables none = {.arena = resolver->arena};
    return template_expand(resolver->arena, template,
                           resolver->variables != NULL ? resolver->variables : &none);
}

static bool is_fixed(const struct resolver *resolver, const struct template *template)
{
    return !template->has_holes && (resolver->variables != NULL || !template->has_variables);
}

static struct slice termination_name(struct resolver *resolver, struct slice name)
{
    TerminationID_t id;
    h248_termination_parse(resolver->arena, resolver->registry, name, &id);
    return slice_str(h248_termination_text(resolver->arena, resolver->registry, &id));
}

/* Keys */

static bool find_keyword(enum outline_scope scope, struct item *item, struct meaning *meaning)
{
    struct slice word = item->key;
    while (scope == IN_CONTEXT &&
           (slice_starts_nocase(word, "O-") || slice_starts_nocase(word, "W-")))
        word = slice_skip(word, 2);
    const int verb = scope == IN_CONTEXT ? token_find(&token_verbs, word) : -1;
    if (verb >= 0) {
        item->key = slice_str(token_name(token_verbs.tokens[verb]));
        item->in_sequence = true;
        *meaning = (struct meaning){.inside = IN_COMMAND, .is_command = true};
        return true;
    }
    for (const struct keyword *keyword = keywords; keyword < keywords + COUNT_OF(keywords);
         keyword++) {
        if (keyword->scopes & IN(scope) && token_matches(keyword->token, word)) {
            item->key = slice_str(token_name(keyword->token));
            item->in_sequence = keyword->token == TOKEN_CONTEXT;
            *meaning = (struct meaning){.inside = keyword->inside, .values = keyword->values};
            return true;
        }
    }
    return false;
}

static bool resolve_item_name(struct resolver *resolver, enum entry_kind kind, struct span source,
                              struct item *item, struct meaning *meaning)
{
    PkgdName_t name;
    if (!h248_item_parse(resolver->arena, resolver->registry, kind, item->key, &name))
        return (slice_has(item->key, '/') && !resolver->known_names) ||
               REFUSE(resolver, source, "\"%.*s\" is no keyword here, and no %s in the tables",
                      SLICE_ARG(item->key), entry_kind_name(kind));
    item->key = slice_str(h248_item_text(resolver->arena, resolver->registry, kind, &name));
    meaning->definition = h248_item_of(resolver->registry, kind, &name);
    return true;
}

static bool resolve_parameter(struct resolver *resolver, const struct entry *owner,
                              enum entry_kind kind, struct span source, struct item *item,
                              struct meaning *meaning)
{
    Name_t name;
    if (!h248_name_parse(resolver->arena, resolver->registry, owner, kind, item->key, &name))
        return owner == NULL || !resolver->known_names ||
               REFUSE(resolver, source, "%s has no parameter \"%.*s\" here", owner->name,
                      SLICE_ARG(item->key));
    meaning->definition = h248_parameter_of(resolver->registry, owner, kind, &name);
    item->key = slice_str(h248_name_text(resolver->arena, meaning->definition, &name));
    return true;
}

static bool resolve_key(struct resolver *resolver, const struct meaning *owner, struct span source,
                        struct item *item, struct meaning *meaning)
{
    if (find_keyword(owner->inside, item, meaning))
        return true;
    switch (owner->inside) {
    case IN_LOCAL_CONTROL:
    case IN_TERMINATION_STATE:
    case IN_PROPERTIES:
        return resolve_item_name(resolver, ENTRY_PROPERTY, source, item, meaning);
    case IN_STATISTICS:
        return resolve_item_name(resolver, ENTRY_STATISTIC, source, item, meaning);
    case IN_EVENTS:
    case IN_OBSERVED_EVENTS:
        meaning->inside = owner->inside == IN_EVENTS ? IN_EVENT : IN_OBSERVED_EVENT;
        return resolve_item_name(resolver, ENTRY_EVENT, source, item, meaning);
    case IN_SIGNALS:
        meaning->inside = IN_SIGNAL;
        return resolve_item_name(resolver, ENTRY_SIGNAL, source, item, meaning);
    case IN_EVENT:
    case IN_SIGNAL:
        return resolve_parameter(resolver, owner->definition, ENTRY_PARAMETER, source, item,
                                 meaning);
    case IN_OBSERVED_EVENT:
        return resolve_parameter(resolver, owner->definition, ENTRY_OBSERVED, source, item,
                                 meaning);
    case IN_TERMINATIONS:
        item->key = termination_name(resolver, item->key);
        return true;
    case IN_DESCRIPTION:
        return item->key.len == 1 || slice_has(item->key, '/') ||
               REFUSE(resolver, source, "expected a line of SDP, such as a=max-size:?{}");
    case IN_ANYTHING:
        meaning->inside = IN_ANYTHING;
        return true;
    default:
        return REFUSE(resolver, source, "\"%.*s\" cannot stand here", SLICE_ARG(item->key));
    }
}

/* Values */

static bool resolve_element(struct resolver *resolver, const struct meaning *meaning,
                            struct span source, struct slice *text)
{
    const struct entry *definition = meaning->definition;
    const int index = meaning->values != NULL ? token_find(meaning->values, *text) : -1;
    struct h248_value value;
    struct error why;
    int64_t number = 0;
    if (meaning->is_command) {
        *text = termination_name(resolver, *text);
    } else if (index >= 0) {
        *text = slice_str(token_name(meaning->values->tokens[index]));
    } else if (definition != NULL && definition->type != VALUE_UNTYPED) {
        if (!h248_value_parse(resolver->arena, resolver->registry, definition, *text, &value, &why))
            return slice_starts(*text, "'") || slice_is(*text, "$") || slice_is(*text, "*") ||
                   (!resolver->known_names && h248_value_may_be_unknown(definition, *text)) ||
                   REFUSE(resolver, source, "%s: %s", definition->name, why.text);
        *text = h248_value_text(resolver->arena, resolver->registry, definition, &value);
    } else if (slice_to_integer(*text, &number)) {
        *text = slice_str(arena_printf(resolver->arena, "%ld", number));
    } else if (meaning->values != NULL && !token_is_extension(*text)) {
        return REFUSE(resolver, source, "\"%.*s\" is not one of the values here, such as %s",
                      SLICE_ARG(*text), token_name(meaning->values->tokens[0]));
    }
    return true;
}

/* Writes a list as "[a, b]", "[a:b]" or "{a, b}", and a list of one as that one. */
static bool resolve_list(struct resolver *resolver, const struct meaning *meaning,
                         struct span source, struct item *item)
{
    struct slice *text = &item->value;
    struct buffer out = {0};
    struct slice rest = slice_of(text->ptr + 1, text->len - 2);
    size_t count = 0;
    bool ok = true;
    buffer_add(&out, slice_head(*text, 1));
    for (; ok && rest.len > 0; count++) {
        size_t length = 0;
        while (length < rest.len && !char_in(rest.ptr[length], ",:"))
            length +=
                rest.ptr[length] == '"' ? span_atom_length(slice_skip(rest, length), false) : 1;
        struct slice element = span_trim((struct span){.text = slice_head(rest, length)}).text;
        if (element.len >= 2 && element.ptr[0] == '"')
            element = slice_of(element.ptr + 1, element.len - 2);
        ok = element.len == 0 || resolve_element(resolver, meaning, source, &element);
        buffer_add(&out, element);
        if (length < rest.len)
            buffer_add_str(&out, rest.ptr[length] == ':' ? ":" : ", ");
        rest = slice_skip(rest, length + 1);
    }
    buffer_add(&out, slice_skip(*text, text->len - 1));
    *text = buffer_move(&out, resolver->arena);
    item->members = count;
    if (count == 1)
        *text = slice_of(text->ptr + 1, text->len - 2);
    return ok;
}

/* Each run of blanks becomes `gap`. */
static struct slice squeezed(struct arena *arena, struct slice text, const char *gap)
{
    struct buffer out = {0};
    for (struct slice word = slice_next_word(&text); word.len > 0; word = slice_next_word(&text))
        buffer_printf(&out, "%s%.*s", out.len > 0 ? gap : "", SLICE_ARG(word));
    return buffer_move(&out, arena);
}

static bool resolve_value(struct resolver *resolver, enum outline_scope scope,
                          const struct written_item *written, struct meaning *meaning,
                          struct item *item)
{
    const struct slice text = item->value;
    const bool quoted = slice_starts(written->value_source.text, "\"");
    if (scope == IN_DESCRIPTION || slice_is(item->key, token_name(TOKEN_DIGIT_MAP))) {
        item->value = squeezed(resolver->arena, text, scope == IN_DESCRIPTION ? " " : "");
        return true;
    }
    if (meaning->is_command && token_matches(TOKEN_CONTEXT, text)) {
        item->value = slice_str(token_name(TOKEN_CONTEXT));
        meaning->inside = IN_TERMINATIONS;
        return true;
    }
    const bool listed = !quoted && scope != IN_SERVICES && text.len >= 2 &&
                        char_in(text.ptr[0], "[{") && char_in(text.ptr[text.len - 1], "]}");
    if (listed)
        return resolve_list(resolver, meaning, written->value_source, item);
    return (quoted && meaning->definition == NULL) ||
           resolve_element(resolver, meaning, written->value_source, &item->value);
}

/* Items */

static struct item *add_item(struct arena *arena, struct item *owner, struct item item)
{
    owner->items = arena_extend(arena, owner->items, owner->count, sizeof item);
    owner->items[owner->count] = item;
    return &owner->items[owner->count++];
}

/* H.248.1 7.1.4: the parts of a stream that stand in Media itself are those of stream 1. */
static void name_the_stream(struct arena *arena, struct item *media)
{
    struct item stream = {
        .key = slice_str(token_name(TOKEN_STREAM)), .sign = '=', .value = slice_str("1")};
    struct item rest = {0};
    for (size_t i = 0; i < media->count; i++) {
        const struct item *item = &media->items[i];
        const bool of_media = slice_equal(item->key, stream.key) || item->key_holes != NULL ||
                              slice_is(item->key, token_name(TOKEN_TERMINATION_STATE));
        add_item(arena, of_media ? &rest : &stream, *item);
    }
    if (stream.count > 0)
        add_item(arena, &rest, stream);
    media->items = rest.items;
    media->count = rest.count;
}

/* H.248.1 7.2.5: "AuditValue = Context { a, b }" is short for a reply for each of them. */
static void spell_out_lists(struct arena *arena, struct item *action)
{
    struct item all = {0};
    for (size_t i = 0; i < action->count; i++) {
        const struct item *command = &action->items[i];
        if (!command->in_sequence || !slice_is(command->value, token_name(TOKEN_CONTEXT)) ||
            command->count == 0 || item_find_error(command) != NULL) {
            add_item(arena, &all, *command);
            continue;
        }
        action->open_ended |= command->open_ended;
        for (size_t j = 0; j < command->count; j++) {
            struct item *one = add_item(arena, &all, *command);
            one->absent |= command->items[j].absent;
            one->value = command->items[j].key;
            one->value_holes = command->items[j].key_holes;
            one->count = 0;
        }
    }
    action->items = all.items;
    action->count = all.count;
}

static bool resolve_items(struct resolver *resolver, const struct written_item *written,
                          const struct meaning *owner, struct item *result);

static bool resolve_item(struct resolver *resolver, const struct written_item *written,
                         const struct meaning *owner, struct item *item)
{
    *item = (struct item){
        .absent = written->absent,
        .sign = written->sign,
        .any_case =
            owner->inside != IN_DESCRIPTION && !slice_starts(written->value_source.text, "\""),
        .key = filled(resolver, &written->key),
        .value = filled(resolver, &written->value),
        .key_holes = written->key.has_holes ? &written->key : NULL,
        .value_holes = written->value.has_holes ? &written->value : NULL,
        .stamp = filled(resolver, &written->stamp),
        /* A fixed time has been pasted from some message, and will not come again. */
        .wanted_stamp =
            written->stamp.has_holes || written->stamp.has_variables ? &written->stamp : NULL,
    };
    /* There the brackets are those of an address. */
    if (written->members > 0 && owner->inside != IN_SERVICES) {
        item->value_holes = &written->list;
        item->members = written->members;
    }
    struct meaning meaning = {.inside = IN_NOTHING};
    if (!is_fixed(resolver, &written->key))
        meaning.inside = IN_ANYTHING;
    else if (!resolve_key(resolver, owner, written->key_source, item, &meaning))
        return false;
    resolver->used_provisional |= entry_is_provisional(meaning.definition);
    if (item->sign != '\0' && is_fixed(resolver, &written->value) &&
        !resolve_value(resolver, owner->inside, written, &meaning, item))
        return false;
    return resolve_items(resolver, written, &meaning, item);
}

static bool resolve_items(struct resolver *resolver, const struct written_item *written,
                          const struct meaning *owner, struct item *result)
{
    for (size_t i = 0; i < written->count; i++) {
        struct item item;
        if (resolver->strict && slice_is(written->items[i].key_source.text, "..."))
            result->open_ended = true;
        else if (resolve_item(resolver, &written->items[i], owner, &item))
            add_item(resolver->arena, result, item);
        else
            return false;
    }
    if (owner->inside == IN_MEDIA)
        name_the_stream(resolver->arena, result);
    if (owner->inside == IN_CONTEXT)
        spell_out_lists(resolver->arena, result);
    return true;
}

bool outline_resolve(struct resolver *resolver, const struct written_item *top, struct item *result)
{
    *result = (struct item){0};
    return resolve_items(resolver, top, &(const struct meaning){.inside = IN_TRANSACTION}, result);
}

struct item outline_of_message(struct arena *arena, const struct h248_vocabulary *vocabulary,
                               const MegacoMessage_t *message, int index)
{
    MegacoMessage_t part = {.mess = message->mess};
    if (index >= 0) {
        part = *h248_message_new(arena, message->mess.version, &message->mess.mId);
        ber_list_link(arena, &part.mess.messageBody.choice.transactions,
                      h248_transaction_at(message, index));
    }
    struct buffer printed = {0};
    h248_print(&printed, vocabulary, H248_PRETTY, &part);
    struct span text = {.text = buffer_move(&printed, arena), .place = {"", 1, 1}};
    slice_cut(&text.text, '\n');

    struct error ignored;
    struct resolver resolver = {
        .arena = arena, .registry = vocabulary->registry, .error = &ignored};
    struct written_item top;
    struct item result = {0};
    outline_parse(arena, NULL, text, &top, &ignored);
    if (top.count > 0)
        outline_resolve(&resolver, index >= 0 ? &top.items[0] : &top, &result);
    return result;
}

const char *item_text(struct arena *arena, const struct item *item)
{
    if (item->sign == '\0')
        return arena_copy(arena, item->key);
    return arena_printf(arena, item->key.len == 1 ? "%.*s%c%.*s" : "%.*s %c %.*s",
                        SLICE_ARG(item->key), item->sign, SLICE_ARG(item->value));
}

const struct item *item_find(const struct item *item, const char *key)
{
    const struct item *found = slice_is(item->key, key) ? item : NULL;
    for (size_t i = 0; found == NULL && i < item->count; i++)
        found = item_find(&item->items[i], key);
    return found;
}

const struct item *item_find_error(const struct item *item)
{
    return item_find(item, token_name(TOKEN_ERROR));
}
