/* DTMF events as the symbols of a digit map (H.248.1 E.6). */
#include "gateway/packages/packages.h"

static char symbol(const struct entry *event)
{
    static const char endings[] = "0123456789abcdso";
    const char *found =
        event->name[0] == 'd' && strlen(event->name) == 2 ? strchr(endings, event->name[1]) : NULL;
    if (found == NULL)
        return '\0';
    return DIGIT_MAP_SYMBOLS[found - endings];
}

static void describe_digits(struct occurrence *completion, struct slice digits,
                            enum digits_match match)
{
    static const char *const methods[] = {
        [DIGITS_UNAMBIGUOUS] = "UM", [DIGITS_PARTIAL] = "PM", [DIGITS_FULL] = "FM"};
    occurrence_set(completion, "ds", arena_copy(&completion->arena, digits));
    if (match != DIGITS_UNFINISHED)
        occurrence_set(completion, "Meth", methods[match]);
}

const struct gateway_package package_dd = {
    .name = "dd", .completion = "ce", .symbol = symbol, .describe_digits = describe_digits};
