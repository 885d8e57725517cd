/* The binary names of package items and parameters, and what the registry knows them as. What it
 * does not know is written "x" and four hex digits, which is still a NAME of Annex B. A name from
 * text that it does not know is a verbatim string. */
#ifndef H248LAB_CODEC_H248_NAMES_H
#define H248LAB_CODEC_H248_NAMES_H

#include "codec/ber/walk.h"
#include "codec/h248/message.h"
#include "codec/packages/registry.h"

enum {
    H248_ANY_ID = 0xffff
};

/* NULL if the registry has no such package, item or parameter. `item` may be NULL. */
const struct entry *h248_package_of(const struct registry *registry, const OCTET_STRING_t *name);
const struct entry *h248_item_of(const struct registry *registry, enum entry_kind kind,
                                 const PkgdName_t *name);
const struct entry *h248_parameter_of(const struct registry *registry, const struct entry *item,
                                      enum entry_kind kind, const Name_t *name);

void h248_item_set(struct arena *arena, PkgdName_t *name, const struct entry *item);

/* For a package or a parameter. */
void h248_name_set(struct arena *arena, Name_t *name, const struct entry *entry);

/* Reads a name in the form that h248_item_text gives. False if the registry lacks a part. */
bool h248_item_parse(struct arena *arena, const struct registry *registry, enum entry_kind kind,
                     struct slice text, PkgdName_t *name);

/* The same for a Name: that of a package if `parent` is NULL and `kind` is ENTRY_PACKAGE, else of a
 * parameter of `parent`. */
bool h248_name_parse(struct arena *arena, const struct registry *registry,
                     const struct entry *parent, enum entry_kind kind, struct slice text,
                     Name_t *name);

/* The name of a digit map, by the layout or in the numeric form. */
bool h248_digit_map_parse(struct arena *arena, const struct registry *registry, struct slice text,
                          DigitMapName_t *name);
const char *h248_digit_map_text(struct arena *arena, const struct registry *registry,
                                const DigitMapName_t *name);

/* "msrpstat/nms" or "x002f/x0001", with "*" for a wildcard. */
const char *h248_item_text(struct arena *arena, const struct registry *registry,
                           enum entry_kind kind, const PkgdName_t *name);

/* The name of `entry`, or the numeric form of `name` if that is NULL. */
const char *h248_name_text(struct arena *arena, const struct entry *entry, const Name_t *name);

/* For walks over a message. */

/* The kind of item that a SEQUENCE with a PkgdName names. */
enum entry_kind h248_item_kind(const struct ber_type *owner);

/* The text of a node that is the name of a package, item, parameter or digit map; else NULL. */
const char *h248_node_name(struct arena *arena, const struct registry *registry,
                           const struct ber_node *node);

/* The same for the name inside a node that is a property, event, signal, statistic or parameter. */
const char *h248_node_owner_name(struct arena *arena, const struct registry *registry,
                                 const struct ber_node *node);

/* Whether the node is one element of the value of a property, parameter, statistic or reason. */
bool h248_node_is_value(const struct ber_node *node);

/* What defines a property, event, signal, statistic or parameter; NULL if the registry does not. */
const struct entry *h248_owner_definition(const struct registry *registry,
                                          const struct ber_node *owner);

/* What defines such an element; NULL if the registry does not. */
const struct entry *h248_node_definition(const struct registry *registry,
                                         const struct ber_node *node);

/* What defines a ServiceChange reason, which belongs to no package. */
extern const struct entry h248_reason_definition;

#endif
