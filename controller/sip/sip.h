/* A SIP user agent over UDP and TCP: transports, transactions and dialogs (RFC 3261), on GNU oSIP.
 * It looks no name up, and sends only to the network's allow list.
 *
 * No callback runs inside a call on this interface, and any call but sip_free may be made from any
 * callback. A `content` may be NULL. */
#ifndef CONTROLLER_SIP_SIP_H
#define CONTROLLER_SIP_SIP_H

#include "controller/sip/message.h"
#include "net/network.h"
#include "util/timers.h"

struct sip;
struct sip_server; /* a request that awaits its final response */
struct sip_client; /* one of ours that does */
struct sip_dialog;

struct sip_settings {
    uint64_t t1;            /* milliseconds; all timers follow from it */
    size_t largest_message; /* a longer request gets 413 */
    size_t connections;
    size_t transactions; /* one more request gets 503 */
    const char *allow;   /* the value of Allow */
    const char *allow_events;
};

struct sip_handler {
    /* A request outside any dialog, other than ACK and CANCEL. What is malformed, merged or
     * repeated, or requires an extension, has been dealt with. */
    void (*request)(void *context, struct sip_server *server);
    void *context;
};

struct sip_counters {
    uint64_t connections;
    uint64_t transactions;
    uint64_t dialogs;
    uint64_t received;
    uint64_t sent;
};

/* All that is passed must outlive it. It sets the time of `timers` when its sockets wake it. */
struct sip *sip_new(const struct network *network, const struct sip_settings *settings,
                    struct timers *timers, struct sip_handler handler);

/* Frees whatever is open, with no callback. Takes NULL too. */
void sip_free(struct sip *sip);

/* UDP takes TCP on the same port too (RFC 3261 18.2.1), and an address that is served already is no
 * error. `address` gets the real port. */
bool sip_listen(struct sip *sip, struct address *address, struct error *error);

/* Whether a request of ours still awaits its final response, as at a shutdown. */
bool sip_is_waiting(const struct sip *sip);

struct sip_counters sip_counters(const struct sip *sip);

/* Serving. A server lasts until it is given a final response, or is cancelled. An INVITE gets its
 * 100 unasked, and is cancelled only once it has a dialog. Allow and Allow-Events are added where
 * they belong, unless the content has them. */

const struct sip_message *sip_request_of(const struct sip_server *server);
void sip_respond(struct sip_server *server, uint16_t status, const struct sip_content *content);

/* A final response that says why in a Warning, and in the log. */
void sip_refuse(struct sip_server *server, uint16_t status, const struct sip_content *content,
                const char *format, ...) PRINTF_LIKE(4, 5);

/* Digest authentication (RFC 3261 22). True if the request has valid credentials for one of
 * `users`, which ends with NULL. Otherwise it has been given 401 or 403, and the server is gone. */
bool sip_authenticate(struct sip_server *server, const char *realm, const char *const *users,
                      const char *password);

/* Requests outside dialogs */

/* Where a registration has said that a user is. The next hop is the first of `route`, or else
 * `uri`; where that has a host name, or `flow` is a connection that is still open, it is `flow`. */
struct sip_target {
    struct slice uri;
    struct slice route; /* the value of a Route header; or empty */
    struct sip_flow flow;
};

struct sip_order {
    const char *method;
    struct sip_target target;
    struct sip_name from; /* it is given a tag */
    struct sip_name to;
    uint32_t max_forwards; /* 0 for 70 */
    struct sip_content content;
};

/* `response` is NULL for the 408 of a timeout, and for the 503 of a request that could not be sent.
 */
typedef void sip_response_callback(void *context, uint16_t status,
                                   const struct sip_message *response);

/* Not for INVITE. The callback gets the final response, and the client is then gone. It never fails
 * at once. */
struct sip_client *sip_send(struct sip *sip, const struct sip_order *order,
                            sip_response_callback *callback, void *context);

/* No callback will come. */
void sip_abandon(struct sip_client *client);

/* Dialogs. The owner has one until it calls sip_dialog_end, or `ended` is called. A request for a
 * dialog that nobody has gets 481. */

struct sip_dialog_handler {
    /* Any but ACK, CANCEL and BYE, in order. An INVITE that crosses another has had its 491 or 500.
     */
    void (*request)(void *context, struct sip_server *server);
    /* Each response to an INVITE of ours but 100; also a failure of the first, after which the
     * dialog is gone without `ended`. A 2xx has been acknowledged, and a 491 is tried again first.
     */
    sip_response_callback *answered;
    /* The ACK for our 2xx, which is repeated until then. */
    void (*acknowledged)(void *context, const struct sip_message *ack);
    /* A re-INVITE has been cancelled and given 487, and its server is gone. */
    void (*cancelled)(void *context);
    /* Only of a session: by BYE, by CANCEL of the first INVITE, or for want of an ACK. All its
     * servers have been answered and are gone, as are its clients. */
    void (*ended)(void *context, const char *why);
};

/* Our Contact is <sip:user@address> with `parameters` after it. Each may be empty. */
struct sip_contact {
    struct slice user;       /* unescaped */
    struct slice parameters; /* such as ";isfocus" */
};

/* For an INVITE, SUBSCRIBE or REFER outside any dialog, before it is answered. Its responses then
 * have our tag, our Contact and its Record-Route. After a failure response, the owner still ends
 * the dialog. NULL if the request has no usable Contact or has been cancelled; it has then been
 * refused. Each of the handler's functions but `request` may be NULL. */
struct sip_dialog *sip_dialog_accept(struct sip_server *server, struct sip_contact contact,
                                     const struct sip_dialog_handler *handler, void *context);

/* Sends an INVITE, which has an offer. It never fails at once. A 2xx from a second fork is
 * acknowledged and given a BYE. */
struct sip_dialog *sip_dialog_invite(struct sip *sip, const struct sip_order *order,
                                     struct sip_contact contact,
                                     const struct sip_dialog_handler *handler, void *context);

/* With an offer. It waits for an INVITE in either direction that is under way. One at a time. */
void sip_dialog_reinvite(struct sip_dialog *dialog, const struct sip_content *content);

/* Takes back a re-INVITE that waits, as after a 491. False if there is none, or it is on its way.
 */
bool sip_dialog_withdraw(struct sip_dialog *dialog);

/* Any other request, such as NOTIFY; as sip_send. `callback` may be NULL. */
struct sip_client *sip_dialog_send(struct sip_dialog *dialog, const char *method,
                                   const struct sip_content *content,
                                   sip_response_callback *callback, void *context);

/* The owner lets go, and gets no more callbacks, not even those of its clients, whose requests go
 * on. It has answered all the dialog's servers. A session is ended as its state demands: by CANCEL,
 * or by BYE once that may be sent. `why` goes into a Reason header, unless it is NULL. */
void sip_dialog_end(struct sip_dialog *dialog, const char *why);

#endif
