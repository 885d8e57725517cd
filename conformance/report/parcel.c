/* Both ends are the same program, so a struct goes as it is, followed by what its pointers lead to.
 * One function walks a result for both directions. */
#include "conformance/report/parcel.h"

struct mover {
    FILE *out; /* NULL when reading */
    struct slice in;
    struct arena *arena; /* for what is read */
    bool is_cut;
};

/* Writes the octets, or returns a copy of them with a NUL after it. NULL stays NULL. */
static void *move(struct mover *mover, const void *octets, size_t size)
{
    if (octets == NULL)
        return NULL;
    if (mover->out != NULL) {
        fwrite(octets, 1, size, mover->out);
        return arena_copy(mover->arena, slice_of(octets, size));
    }
    mover->is_cut |= mover->in.len < size;
    void *copy = mover->is_cut ? NULL : arena_copy(mover->arena, slice_head(mover->in, size));
    mover->in = slice_skip(mover->in, size);
    return copy;
}

static void move_texts(struct mover *mover, const char **const *texts, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (*texts[i] == NULL)
            continue;
        const size_t own_length = mover->out != NULL ? strlen(*texts[i]) : 0;
        const size_t *length = move(mover, &own_length, sizeof own_length);
        *texts[i] = length != NULL ? move(mover, *texts[i], *length) : NULL;
    }
}

static void move_finding(struct mover *mover, struct finding *finding)
{
    const char **const texts[] = {&finding->subject,   &finding->field, &finding->expected,
                                  &finding->actual,    &finding->party, &finding->place,
                                  &finding->statement, &finding->clause};
    move_texts(mover, texts, COUNT_OF(texts));
}

static void move_passage(struct mover *mover, struct passage *passage)
{
    const char **const texts[] = {&passage->party, &passage->summary};
    move_texts(mover, texts, COUNT_OF(texts));
    passage->text.ptr = move(mover, passage->text.ptr, passage->text.len);
    passage->octets.ptr = move(mover, passage->octets.ptr, passage->octets.len);
}

static void move_parts(struct mover *mover, struct result *result)
{
    const char **const texts[] = {&result->name,   &result->summary, &result->title,
                                  &result->clause, &result->level,   &result->opposite,
                                  &result->rerun,  &result->evidence};
    move_texts(mover, texts, COUNT_OF(texts));
    result->findings =
        move(mover, result->findings, result->finding_count * sizeof *result->findings);
    for (size_t i = 0; result->findings != NULL && i < result->finding_count; i++)
        move_finding(mover, &result->findings[i]);
    result->passages =
        move(mover, result->passages, result->passage_count * sizeof *result->passages);
    for (size_t i = 0; result->passages != NULL && i < result->passage_count; i++)
        move_passage(mover, &result->passages[i]);
}

/* Trouble is a result that has only its text, as the summary. */
void parcel_write_result(FILE *parcels, struct result *result)
{
    struct mover mover = {.out = parcels, .arena = &result->arena};
    fwrite(result, sizeof *result, 1, parcels);
    move_parts(&mover, result);
}

void parcel_write_trouble(FILE *parcels, const char *text)
{
    struct result result = {.summary = text};
    parcel_write_result(parcels, &result);
    arena_free(&result.arena);
}

bool parcels_deliver(struct slice parcels, struct report *report)
{
    struct result result;
    struct mover mover = {.in = parcels, .arena = &result.arena};
    while (!mover.is_cut && mover.in.len >= sizeof result) {
        memcpy(&result, mover.in.ptr, sizeof result);
        mover.in = slice_skip(mover.in, sizeof result);
        result.arena = (struct arena){0};
        move_parts(&mover, &result);
        if (!mover.is_cut && result.name != NULL)
            report_add(report, &result);
        else if (!mover.is_cut)
            report_trouble(report, "%s", result.summary);
        arena_free(&result.arena);
    }
    return !mover.is_cut && mover.in.len == 0;
}
