/* What all the sockets of a program share. */
#ifndef H248LAB_NET_NETWORK_H
#define H248LAB_NET_NETWORK_H

#include <event2/event.h>

#include "codec/capture/writer.h"
#include "net/allow.h"

/* The program owns all three, and they outlive the sockets. */
struct network {
    struct event_base *events;
    const struct allow_list *allow; /* NULL to hear anyone */
    struct capture_writer *capture; /* NULL to record nothing */
};

#endif
