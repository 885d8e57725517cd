/* The [subscriber NAME] sections of the configuration. */
#ifndef CONTROLLER_SUBSCRIBERS_H
#define CONTROLLER_SUBSCRIBERS_H

#include "controller/config.h"

#define SUBSCRIBER_SECTION "subscriber"

/* Fills the directory from those entries of the file at `path`. They are read after all other keys,
 * on which their meaning depends. */
bool subscribers_load(struct controller_config *config, const char *path,
                      const struct ini_entry *entries, size_t count, struct error *error);

#endif
