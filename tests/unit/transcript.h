/* Plays a short account of MSRP traffic to a watch. Steps are parted by " / ", and each starts
 * with:
 *
 *     < or >    a frame from the judged side, or from the trusted one
 *     !         octets from the judged side, exactly
 *     L, l, R   SDP: the judged side's Local, the trusted side's Local, a Remote
 *     A         the judged side's Local in the reply to an Add; a digit names the termination
 *     E         a command that may end a session
 *     ( and )   a frame from the trusted side but for its last octets; and those
 *     T         that many seconds pass
 *     H, J      the same while the trusted side holds traffic up; or in one jump, as if it slept
 *     C         a new connection, opened by < or >, with TLS after an s; or back to number 0 to 9
 *     X         the connection is closed
 *
 * "|" stands for a line end. A frame is "[id=ID ]METHOD-OR-STATUS|HEADERS[||BODY]FLAG". Its paths
 * and its Message-ID are filled in unless it names them, or has "-Name". "*N" is a body of N
 * octets, and
 * "@" in a body is the frame's own end-line. OWN and PEER are the URIs of the judged and the
 * trusted side. */
#ifndef TESTS_UNIT_TRANSCRIPT_H
#define TESTS_UNIT_TRANSCRIPT_H

#include "util/arena.h"

/* The IDs of the rules that are broken, each with a space after it. */
const char *transcript_play(struct arena *arena, struct slice transcript);

#endif
