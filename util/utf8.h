/* UTF-8 checks, and the escaping that makes octets from the wire safe to show to a person. */
#ifndef H248LAB_UTIL_UTF8_H
#define H248LAB_UTIL_UTF8_H

#include "util/buffer.h"

bool utf8_is_ascii(struct slice s);
bool utf8_is_valid(struct slice s);

/* Valid, and free of control characters other than those in `allowed`. */
bool utf8_is_printable(struct slice s, const char *allowed);

/* Appends `s`, writing invalid octets and control characters that are not in `allowed` as \r, \n,
 * \t or \xNN. */
void utf8_escape(struct buffer *out, struct slice s, const char *allowed);

/* `s` on one line, escaped, in double quotes, and cut short with "..." if it is long. */
const char *utf8_quote(struct arena *arena, struct slice s);

void utf8_add(struct buffer *out, uint32_t code_point);
/* Appends `s` with a space for each no-break space, as pasted text has them. */
void utf8_add_plainly_spaced(struct buffer *out, struct slice s);

#endif
