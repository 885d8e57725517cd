/* `h248-codec wireshark`: a Lua plug-in, made from the registry and the module. */
#ifndef H248LAB_CODEC_CLI_WIRESHARK_H
#define H248LAB_CODEC_CLI_WIRESHARK_H

#include "codec/packages/registry.h"

void wireshark_print_plugin(const struct registry *registry);

#endif
