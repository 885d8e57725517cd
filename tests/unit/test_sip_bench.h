/* A SIP stack on loopback, and a bare UDP socket as its peer. T1 is so long that only sip_pass
 * makes a timer expire. */
#ifndef H248LAB_TESTS_UNIT_TEST_SIP_BENCH_H
#define H248LAB_TESTS_UNIT_TEST_SIP_BENCH_H

#include "controller/sip/sip.h"
#include "controller/sip/syntax.h"
#include "tests/unit/unit.h"

struct sip_bench {
    struct network network;
    struct timers timers;
    struct sip_settings settings;
    struct sip *sip;
    struct address address;

    int peer_udp;
    int peer_tcp; /* bound to the same port, so that connections are refused */
    struct endpoint peer;
    const char *peer_uri;

    /* Its owner accepts each INVITE's dialog, answers nothing, and writes down each callback. */
    struct buffer story;
    struct sip_server *server;
    struct sip_dialog *dialog;
    bool ends_at_once; /* in the next callback of the dialog */
};

extern struct sip_bench sip_bench;
extern const struct sip_dialog_handler sip_bench_handler;

void sip_bench_open(void);

/* Lets all time run out, and demands that nothing is then left. */
void sip_bench_close(void);

/* Runs the loop until the story has that text, and then empties it. */
void sip_await_story(const char *expected);
void sip_note_response(void *context, uint16_t status, const struct sip_message *response);

/* In units of T1. Returns how many messages the stack has sent meanwhile. */
uint64_t sip_pass(uint64_t units);

/* The next that comes to the peer, which must have that method or status. */
const struct sip_message *sip_hear(const char *what);
void sip_forget_heard(void);

/* Each returns once the stack has dealt with it. */
void sip_peer_respond(const struct sip_message *request, uint16_t status, const char *tag,
                      const char *headers);

/* In the dialog of a message that the peer has heard; or NULL for a first request. */
void sip_peer_request(const struct sip_message *heard, const char *method, unsigned sequence,
                      const char *branch, const char *headers);
struct sip_order sip_order_to_peer(const char *method);

/* Opens the bench's dialog, and returns the INVITE as the peer has heard it. */
const struct sip_message *sip_call_peer(void);

/* The first header of that name. */
const char *sip_text(const struct sip_message *message, const char *name);

#endif
