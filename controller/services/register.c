/* The REGISTER request (RFC 3261 10.3, whose steps the comments name), with Path (RFC 3327). */
#include <inttypes.h>

#include "controller/services/registrar.h"
#include "util/log.h"

enum {
    MOST_RECORDS = 100000,
    LARGEST_BINDING = 4096, /* octets of text */
};

/* A REGISTER while it is worked out. Nothing changes until all of it has been accepted. */
struct update {
    struct registrar *registrar;
    struct sip_server *server;
    const struct sip_message *request;
    struct arena *arena;
    int64_t now;
    struct slice path;
    struct bindings before;
    struct bindings after;
    bool has_new_contact;
};

static size_t place_of(const struct bindings *bindings, struct slice uri)
{
    size_t place = 0;
    while (place < bindings->count && !sip_uri_equal(bindings->items[place].target.uri, uri))
        place++;
    return place;
}

static void remove_at(struct bindings *bindings, size_t place)
{
    bindings->count--;
    for (size_t i = place; i < bindings->count; i++)
        bindings->items[i] = bindings->items[i + 1];
}

static bool is_in_order(const struct update *update, const struct binding *binding)
{
    const struct sip_message *request = update->request;
    if (!slice_equal(request->call_id, binding->call_id) || request->sequence > binding->sequence)
        return true;
    sip_refuse(update->server, SIP_INTERNAL_ERROR, NULL,
               "CSeq %" PRIu32 " is not above the binding's %" PRIu32, request->sequence,
               binding->sequence);
    return false;
}

static struct slice without_expires(struct arena *arena, struct slice parameters)
{
    struct buffer kept = {0};
    while (parameters.len > 0) {
        const struct slice parameter = sip_cut(&parameters, ';');
        struct slice rest = parameter;
        if (parameter.len > 0 && !slice_is_nocase(slice_trim(slice_cut(&rest, '=')), "expires"))
            buffer_printf(&kept, ";%.*s", SLICE_ARG(parameter));
    }
    return buffer_move(&kept, arena);
}

static bool add_binding(struct update *update, const struct sip_name *contact, uint64_t seconds)
{
    const struct sip_message *request = update->request;
    const struct binding binding = {
        .target = {.uri = contact->uri, .route = update->path, .flow = request->flow},
        .parameters = without_expires(update->arena, contact->parameters),
        .call_id = request->call_id,
        .sequence = request->sequence,
        .expiry = update->now + (int64_t)seconds * SECOND,
    };
    if (contact->uri.len + binding.parameters.len + update->path.len + request->call_id.len >
        LARGEST_BINDING) {
        sip_refuse(update->server, SIP_BAD_REQUEST, NULL,
                   "a Contact, the Path and the Call-ID have over %d octets", LARGEST_BINDING);
        return false;
    }
    const char *fault =
        registrar_fault(update->registrar->controller, update->arena, &binding.target);
    if (fault != NULL) {
        sip_refuse(update->server, SIP_FORBIDDEN, NULL, "%s %s",
                   update->path.len > 0 ? "the first hop of the Path" : "the Contact", fault);
        return false;
    }
    /* A client that restarts leaves its old contact behind, and must not be locked out by it. */
    if (update->after.count == MOST_CONTACTS)
        remove_at(&update->after, 0);
    update->after.items[update->after.count++] = binding;
    return true;
}

/* Step 7 */
static bool take_contact(struct update *update, struct slice value)
{
    struct sip_name contact;
    if (!sip_parse_name(update->arena, value, &contact)) {
        sip_refuse(update->server, SIP_BAD_REQUEST, NULL, "a Contact is not an address");
        return false;
    }
    struct slice asked = sip_parameter(contact.parameters, "expires");
    if (asked.ptr == NULL)
        asked = sip_header(update->request, "Expires", 0);
    uint64_t seconds = 0;
    if (!times_read_seconds(asked, &seconds))
        seconds = USUAL_EXPIRY;
    if (!times_grant(update->server, &update->registrar->controller->config->registrations,
                     &seconds))
        return false;
    const size_t known = place_of(&update->before, contact.uri);
    if (known < update->before.count && !is_in_order(update, &update->before.items[known]))
        return false;
    const size_t place = place_of(&update->after, contact.uri);
    if (place < update->after.count)
        remove_at(&update->after, place);
    if (seconds == 0)
        return true;
    update->has_new_contact |= known == update->before.count;
    return add_binding(update, &contact, seconds);
}

/* Step 6 */
static bool take_star(struct update *update, size_t contact_count)
{
    uint64_t seconds = 0;
    if (contact_count > 1 ||
        !times_read_seconds(sip_header(update->request, "Expires", 0), &seconds) || seconds != 0) {
        sip_refuse(update->server, SIP_BAD_REQUEST, NULL,
                   "Contact: * must stand alone, with Expires: 0");
        return false;
    }
    for (size_t i = 0; i < update->before.count; i++) {
        if (!is_in_order(update, &update->before.items[i]))
            return false;
    }
    update->after.count = 0;
    return true;
}

static bool take_contacts(struct update *update)
{
    size_t count = 0;
    while (count <= MOST_CONTACTS && sip_member(update->request, "Contact", count).ptr != NULL)
        count++;
    if (count > MOST_CONTACTS) {
        sip_refuse(update->server, SIP_FORBIDDEN, NULL, "a subscriber has at most %d contacts",
                   MOST_CONTACTS);
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        const struct slice value = sip_member(update->request, "Contact", i);
        if (!(slice_is(value, "*") ? take_star(update, count) : take_contact(update, value)))
            return false;
    }
    if (update->before.count > 0 || update->after.count == 0 ||
        update->registrar->by_name.count < MOST_RECORDS)
        return true;
    sip_refuse(update->server, SIP_SERVICE_UNAVAILABLE, NULL,
               "%d subscribers are registered already", MOST_RECORDS);
    return false;
}

static struct slice path_of(struct arena *arena, const struct sip_message *request)
{
    struct buffer path = {0};
    struct slice value;
    for (size_t i = 0; (value = sip_header(request, "Path", i)).ptr != NULL; i++)
        buffer_printf(&path, "%s%.*s", path.len > 0 ? ", " : "", SLICE_ARG(value));
    return buffer_move(&path, arena);
}

/* Step 8 */
static void confirm(const struct update *update, const struct subscriber *subscriber)
{
    const struct bindings bindings =
        registrar_bindings(update->registrar, subscriber->name, update->now);
    struct buffer headers = {0};
    struct buffer identities = {0};
    for (size_t i = 0; i < bindings.count; i++) {
        const struct binding *binding = &bindings.items[i];
        sip_add_headerf(&headers, "Contact", "<%.*s>%.*s;expires=%" PRId64,
                        SLICE_ARG(binding->target.uri), SLICE_ARG(binding->parameters),
                        registrar_seconds_left(binding, update->now));
    }
    for (size_t i = 0; i < subscriber->identities.count; i++)
        buffer_printf(&identities, "%s<%s>", i > 0 ? ", " : "", subscriber->identities.items[i]);
    sip_add_header(&headers, "P-Associated-URI", buffer_slice(&identities));
    sip_copy_header(&headers, update->request, "Path");
    times_add_date(&headers, update->now);
    sip_respond(update->server, SIP_OK, &(struct sip_content){.headers = buffer_slice(&headers)});
    buffer_free(&identities);
    buffer_free(&headers);
}

/* Steps 3 to 5 */
static const struct subscriber *admit(struct controller *controller, struct sip_server *server,
                                      struct arena *arena)
{
    const struct slice uri = sip_request_of(server)->to.uri;
    struct sender sender;
    if (!access_identify(controller, server, arena, &sender))
        return NULL;
    const struct subscriber *subscriber =
        directory_find(&controller->config->directory, arena, uri);
    if (subscriber == NULL)
        sip_refuse(server, SIP_NOT_FOUND, NULL, "%.*s is no subscriber", SLICE_ARG(uri));
    else if (sender.subscriber == NULL || strcmp(sender.subscriber->name, subscriber->name) != 0)
        sip_refuse(server, SIP_FORBIDDEN, NULL,
                   "only a subscriber itself may see or change its bindings");
    else
        return subscriber;
    return NULL;
}

static void serve(struct update *update, const struct subscriber *subscriber)
{
    struct controller *controller = update->registrar->controller;
    const char *name = subscriber->name;
    const bool is_query = sip_member(update->request, "Contact", 0).ptr == NULL;
    update->path = path_of(update->arena, update->request);
    update->before = update->after = registrar_bindings(update->registrar, name, update->now);
    if (!take_contacts(update))
        return;
    if (!is_query) {
        /* A full disk must not keep a subscriber from the messages that fill it. */
        if (!accounts_save_bindings(controller->accounts, name, update->after.items,
                                    update->after.count))
            log_warning("subscriber %s: its bindings will not outlast this process", name);
        if (update->has_new_contact || update->after.count != update->before.count)
            log_info("subscriber %s: contacts: %zu", name, update->after.count);
        registrar_set(update->registrar, name, &update->after, update->now);
    }
    confirm(update, subscriber);
    if (update->has_new_contact && accounts_renew_held(controller->accounts, name))
        waiting_note_change(controller->waiting, name);
    if (!is_query && update->after.count > 0)
        pager_note_registered(controller->pager, name);
}

void registrar_serve(struct registrar *registrar, struct sip_server *server)
{
    struct arena arena = {0};
    struct update update = {
        .registrar = registrar,
        .server = server,
        .request = sip_request_of(server),
        .arena = &arena,
        .now = accounts_now(),
    };
    const struct subscriber *subscriber = admit(registrar->controller, server, &arena);
    if (subscriber != NULL)
        serve(&update, subscriber);
    arena_free(&arena);
}
