/* `h248-codec encode`: writes each text message of a file in binary. */
#ifndef H248LAB_CODEC_CLI_ENCODE_H
#define H248LAB_CODEC_CLI_ENCODE_H

#include "codec/cli/output.h"

/* With `as_hex`, each message is a line of hexadecimal digits. */
enum exit_status encode_file(struct output *output, const char *path, bool as_hex);

#endif
