#include "codec/h248/sdp.h"

#include "codec/h248/names.h"

const struct entry *h248_sdp_property(const struct registry *registry, char letter)
{
    return letter >= 'a' && letter <= 'z' ? registry->sdp_lines[letter - 'a'] : NULL;
}

/* NULL if it is no SDP line. */
static const struct entry *line_of(const struct registry *registry, const PropertyParm_t *property)
{
    /* The commonest lines are tried before the registry is searched. */
    const uint32_t name =
        ber_is_verbatim(&property->name) ? UINT32_MAX : slice_be32(ber_string(&property->name), 0);
    for (const char *letter = "acmvost"; *letter != '\0' && name != UINT32_MAX; letter++) {
        const struct entry *item = h248_sdp_property(registry, *letter);
        if (item != NULL && item->id == (name & UINT16_MAX) && item->parent->id == name >> 16)
            return item;
    }
    const struct entry *item = h248_item_of(registry, ENTRY_PROPERTY, &property->name);
    return item != NULL && item->flags & ENTRY_SDP ? item : NULL;
}

char h248_sdp_letter(const struct registry *registry, const PropertyParm_t *property)
{
    const struct entry *item = line_of(registry, property);
    if (item == NULL)
        return '\0';
    return item->name[0];
}

bool h248_sdp_read_property(struct arena *arena, const struct h248_vocabulary *vocabulary,
                            const PropertyParm_t *property, struct sdp *sdp, struct error *error)
{
    const struct entry *item = line_of(vocabulary->registry, property);
    if (item == NULL)
        return true;
    const char letter = item->name[0];
    const struct h248_values values = h248_property_values(property);
    if (values.count == 0)
        sdp_add(arena, sdp, letter, slice_str("$"));

    const bool repeats = letter == 'a' || letter == 'r' || values.form == H248_SUBLIST;
    for (int i = 0; i < values.count && (i == 0 || repeats); i++) {
        struct h248_value value;
        if (!h248_value_read(arena, vocabulary, item, ber_string(values.elements[i]), &value,
                             error)) {
            error_prefix(error, "the %c= line", letter);
            return false;
        }
        sdp_add(arena, sdp, letter, value.octets);
    }
    return true;
}

bool h248_sdp_read(struct arena *arena, const struct h248_vocabulary *vocabulary,
                   const PropertyGroup_t *group, struct sdp *sdp, struct error *error)
{
    for (int i = 0; i < group->list.count; i++) {
        if (!h248_sdp_read_property(arena, vocabulary, group->list.array[i], sdp, error))
            return false;
    }
    return true;
}

void h248_sdp_write(struct arena *arena, const struct h248_vocabulary *vocabulary,
                    const struct sdp *sdp, PropertyGroup_t *group)
{
    for (size_t i = 0; i < sdp->count; i++) {
        const struct entry *item = h248_sdp_property(vocabulary->registry, sdp->lines[i].letter);
        if (item == NULL)
            continue;
        PropertyParm_t *property = BER_APPEND(arena, group);
        const struct h248_value value = {.type = VALUE_STRING, .octets = sdp->lines[i].value};
        h248_item_set(arena, &property->name, item);
        h248_value_write(arena, vocabulary, item, &value, BER_APPEND(arena, &property->value));
    }
}
