/* Session descriptions in their binary form: a group of properties, one for each line
 * (H.248.1 7.1.8 and C.11). */
#ifndef H248LAB_CODEC_H248_SDP_H
#define H248LAB_CODEC_H248_SDP_H

#include "codec/h248/value.h"
#include "codec/sdp/sdp.h"

/* The letter of the SDP line that the property stands for, or NUL. */
char h248_sdp_letter(const struct registry *registry, const PropertyParm_t *property);

/* The property for lines with that letter, or NULL. */
const struct entry *h248_sdp_property(const struct registry *registry, char letter);

/* Appends the lines of `property` to `sdp`. With no value it is the line "$". Of several values,
 * "a" and "r" take each as a line, and the others the first. Fails if a value is not a string.
 * A property that is no SDP line adds nothing. */
bool h248_sdp_read_property(struct arena *arena, const struct h248_vocabulary *vocabulary,
                            const PropertyParm_t *property, struct sdp *sdp, struct error *error);

/* The same for each property of a group. */
bool h248_sdp_read(struct arena *arena, const struct h248_vocabulary *vocabulary,
                   const PropertyGroup_t *group, struct sdp *sdp, struct error *error);

/* Appends a property to `group` for each line. */
void h248_sdp_write(struct arena *arena, const struct h248_vocabulary *vocabulary,
                    const struct sdp *sdp, PropertyGroup_t *group);

#endif
