/* The running gateway: its sockets, timers and signals, around the core and the switch. */
#ifndef H248LAB_GATEWAY_SERVER_H
#define H248LAB_GATEWAY_SERVER_H

#include "codec/cli/common.h"
#include "net/allow.h"

struct server_config {
    struct h248_vocabulary vocabulary;
    struct endpoint *listen; /* at least one */
    size_t listen_count;
    struct endpoint msrp;
    struct allow_list allow;
    const char *capture_path; /* or NULL */
};

/* Prints the ready line, and serves until SIGINT or SIGTERM. The ports in `config` become the real
 * ones. */
enum exit_status server_run(struct server_config *config);

#endif
