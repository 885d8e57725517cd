/* Who has sent a request, and whether its recipient takes it. */
#include "controller/services/services.h"

enum {
    MOST_ASSERTED = 2 /* a SIP URI and a tel URI */
};

/* Clients differ in what they give as the user name of a digest. */
static const char *const *user_names(struct arena *arena, const struct subscriber *subscriber)
{
    const struct text_list *identities = &subscriber->identities;
    const char **names = arena_new(arena, (2 * identities->count + 2) * sizeof *names);
    size_t count = 0;
    names[count++] = subscriber->name;
    for (size_t i = 0; i < identities->count; i++) {
        struct sip_uri uri;
        if (!sip_parse_uri(arena, slice_str(identities->items[i]), &uri) || uri.user.len == 0)
            continue;
        names[count++] = arena_copy(arena, uri.user);
        if (uri.host.len > 0)
            names[count++] =
                arena_printf(arena, "%.*s@%.*s", SLICE_ARG(uri.user), SLICE_ARG(uri.host));
    }
    return names;
}

/* The asserted ones, and then that of From. 0 if the request has been refused. */
static size_t read_names(struct sip_server *server, struct arena *arena,
                         struct sip_name names[MOST_ASSERTED + 1])
{
    const struct sip_message *request = sip_request_of(server);
    for (size_t count = 0;; count++) {
        const struct slice value = sip_member(request, "P-Asserted-Identity", count);
        if (value.len == 0) {
            names[count] = request->from;
            return count + 1;
        }
        if (count == MOST_ASSERTED || !sip_parse_name(arena, value, &names[count])) {
            sip_refuse(server, SIP_BAD_REQUEST, NULL,
                       "P-Asserted-Identity is not one or two addresses");
            return 0;
        }
    }
}

bool access_prove(const struct controller *controller, struct sip_server *server,
                  struct arena *arena, const struct subscriber *subscriber)
{
    return subscriber == NULL || subscriber->password == NULL ||
           sip_authenticate(server, controller->config->realm, user_names(arena, subscriber),
                            subscriber->password);
}

bool access_identify(struct controller *controller, struct sip_server *server, struct arena *arena,
                     struct sender *sender)
{
    const struct controller_config *config = controller->config;
    struct sip_name names[MOST_ASSERTED + 1];
    const size_t count = read_names(server, arena, names);
    if (count == 0)
        return false;
    const struct subscriber *guarded = NULL;
    size_t chosen = 0;
    sender->subscriber = NULL;
    for (size_t i = 0; i < count; i++) {
        const struct subscriber *named = directory_find(&config->directory, arena, names[i].uri);
        const bool is_overruled = i > 0 && i == count - 1;
        if (named != NULL && sender->subscriber == NULL && !is_overruled) {
            sender->subscriber = named;
            chosen = i;
        }
        if (named == NULL || named->password == NULL)
            continue;
        if (guarded != NULL && strcmp(guarded->name, named->name) != 0) {
            sip_refuse(server, SIP_FORBIDDEN, NULL,
                       "the request claims to be from two subscribers");
            return false;
        }
        guarded = named;
    }
    sender->name = (struct sip_name){
        .display = arena_slice(arena, names[chosen].display),
        .uri = arena_slice(arena, names[chosen].uri),
        .parameters = arena_slice(arena, names[chosen].parameters),
    };
    return access_prove(controller, server, arena, guarded);
}

const struct subscriber *access_recipient(struct controller *controller, struct sip_server *server,
                                          struct arena *arena, const struct sender *sender,
                                          struct slice uri)
{
    const struct directory *directory = &controller->config->directory;
    const struct subscriber *recipient = directory_find(directory, arena, uri);
    if (recipient == NULL) {
        sip_refuse(server, SIP_NOT_FOUND, NULL, "%.*s is no subscriber", SLICE_ARG(uri));
        return NULL;
    }
    struct sip_name names[MOST_ASSERTED + 1];
    const size_t count = read_names(server, arena, names);
    if (count == 0)
        return NULL;
    bool is_blocked = directory_blocks(directory, recipient, sender->name.uri);
    for (size_t i = 0; i < count; i++)
        is_blocked |= directory_blocks(directory, recipient, names[i].uri);
    if (is_blocked) {
        sip_refuse(server, SIP_FORBIDDEN, NULL, "the recipient takes nothing from this sender");
        return NULL;
    }
    return recipient;
}
