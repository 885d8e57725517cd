#include "codec/ber/fault.h"

#include <inttypes.h>

void ber_fault_set(struct ber_fault *fault, size_t offset, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    error_vset(&fault->reason, format, arguments);
    va_end(arguments);
    fault->offset = offset;
    fault->depth = 0;
}

void ber_fault_range(struct ber_fault *fault, size_t offset, const struct ber_type *type,
                     int64_t value)
{
    const bool number = type->kind == BER_INTEGER || type->kind == BER_ENUMERATED;
    if (!number && type->min == type->max)
        ber_fault_set(fault, offset, "the size is %" PRId64 " and must be %" PRId64, value,
                      type->min);
    else
        ber_fault_set(fault, offset, "the %s %" PRId64 " is outside %" PRId64 "..%" PRId64,
                      number ? "value" : "size", value, type->min, type->max);
}

void ber_fault_within(struct ber_fault *fault, const char *member, int index)
{
    if (fault->depth < COUNT_OF(fault->path))
        fault->path[fault->depth++] = (struct ber_step){member, index};
}

bool ber_fault_is_within(const struct ber_fault *fault, const char *member)
{
    for (size_t i = 0; i < fault->depth; i++) {
        if (fault->path[i].member != NULL && strcmp(fault->path[i].member, member) == 0)
            return true;
    }
    return false;
}

void ber_step_print(struct buffer *path, struct ber_step step)
{
    if (step.member == NULL)
        buffer_printf(path, "[%d]", step.index);
    else
        buffer_printf(path, "%s%s", path->len > 0 ? "." : "", step.member);
}

const char *ber_fault_path(struct arena *arena, const struct ber_fault *fault)
{
    struct buffer path = {0};
    for (size_t i = fault->depth; i > 0; i--)
        ber_step_print(&path, fault->path[i - 1]);
    return buffer_move(&path, arena).ptr;
}
