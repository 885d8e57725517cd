#include "gateway/sieve/match.h"

static bool same_octet(bool heeds_case, uint8_t a, uint8_t b)
{
    return heeds_case ? a == b : octet_lower(a) == octet_lower(b);
}

/* The caller has checked that the key fits in the value at `start`. */
static bool occurs_at(bool heeds_case, struct slice value, size_t start, struct slice key,
                      struct sieve_budget *budget)
{
    size_t count = 0;
    while (count < key.len &&
           same_octet(heeds_case, slice_octet(value, start + count), slice_octet(key, count)))
        count++;
    return sieve_spend(budget, count + 1) && count == key.len;
}

static bool contains(bool heeds_case, struct slice value, struct slice key,
                     struct sieve_budget *budget)
{
    for (size_t start = 0; start + key.len <= value.len && !budget->is_exceeded; start++) {
        if (occurs_at(heeds_case, value, start, key, budget))
            return true;
    }
    return false;
}

/* How many octets of the pattern at `at` stand for `octet`; 0 if they stand for another. */
static size_t width_of_match(bool heeds_case, struct slice pattern, size_t at, uint8_t octet)
{
    if (at == pattern.len)
        return 0;
    if (pattern.ptr[at] == '?')
        return 1;
    const size_t width = pattern.ptr[at] == '\\' && at + 1 < pattern.len ? 2 : 1;
    return same_octet(heeds_case, slice_octet(pattern, at + width - 1), octet) ? width : 0;
}

/* Only the latest star is ever made to take more: whatever an earlier one could take, it can. */
static bool matches(bool heeds_case, struct slice value, struct slice pattern,
                    struct sieve_budget *budget)
{
    size_t in_value = 0;
    size_t in_pattern = 0;
    size_t after_star = 0; /* in the pattern; 0 until there has been one */
    size_t star_end = 0;   /* in the value */
    while (sieve_spend(budget, 1)) {
        if (in_pattern < pattern.len && pattern.ptr[in_pattern] == '*') {
            after_star = ++in_pattern;
            star_end = in_value;
            if (after_star == pattern.len)
                return true;
            continue;
        }
        if (in_value == value.len)
            return in_pattern == pattern.len;
        const size_t width =
            width_of_match(heeds_case, pattern, in_pattern, slice_octet(value, in_value));
        if (width > 0) {
            in_pattern += width;
            in_value++;
        } else if (after_star > 0) {
            in_pattern = after_star;
            in_value = ++star_end;
        } else {
            return false;
        }
    }
    return false;
}

bool sieve_match(struct sieve_comparison how, struct slice value, struct slice key,
                 struct sieve_budget *budget)
{
    if (!sieve_spend(budget, 1))
        return false;
    if (how.type == SIEVE_CONTAINS)
        return contains(how.heeds_case, value, key, budget);
    if (how.type == SIEVE_MATCHES)
        return matches(how.heeds_case, value, key, budget);
    return value.len == key.len && occurs_at(how.heeds_case, value, 0, key, budget);
}
