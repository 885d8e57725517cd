/* `h248-codec packages`: the registry, for a person to read. */
#ifndef H248LAB_CODEC_CLI_PACKAGES_H
#define H248LAB_CODEC_CLI_PACKAGES_H

#include "codec/cli/common.h"

void packages_list(const struct registry *registry);

/* `name` may also be an ID. */
enum exit_status packages_show(const struct registry *registry, const char *name);

/* The error codes and ServiceChange reasons: all of them if `code` is NULL. */
enum exit_status packages_show_codes(const struct registry *registry, const char *code);

#endif
