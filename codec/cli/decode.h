/* `h248-codec decode`: finds out what a file holds, and shows each message in it. */
#ifndef H248LAB_CODEC_CLI_DECODE_H
#define H248LAB_CODEC_CLI_DECODE_H

#include "codec/cli/output.h"

enum exit_status decode_file(struct output *output, const char *path);

#endif
