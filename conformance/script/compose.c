#include "conformance/script/compose.h"

#include "codec/h248/text/parse.h"

/* Tried in turn for each variable, until the text reads. */
static const char *const stand_ins[] = {
    "1",     "ON",   "Bothway", "Inactive",          "Test", "Restart",
    "Brief", "g/sc", "nt-1",    "20260101T00000000", "a=b",  "mgc"};

/* What goes around the text to make it a whole message. The opening is one line. */
static const char *compose_opening(const struct step *step)
{
    if (step->extent == EXTENT_MESSAGE)
        return "\n";
    if (step->extent == EXTENT_TRANSACTIONS)
        return "!/3 tester\n";
    return step->kind == STEP_ANSWER ? "!/3 tester P=0{\n" : "!/3 tester T=0{\n";
}

static const char *compose_closing(const struct step *step)
{
    return step->extent == EXTENT_ACTIONS ? "\n}" : "\n";
}

/* The opening counts as the line before, so that an error names the script's own lines. */
static size_t first_line(const struct template *text)
{
    return text->pieces[0].source.place.line;
}

static MegacoMessage_t *parse(struct arena *arena, struct h248_vocabulary vocabulary,
                              const struct step *step, struct slice body,
                              struct h248_findings *findings, struct h248_fault *fault)
{
    struct buffer whole = {0};
    buffer_add_str(&whole, compose_opening(step));
    buffer_add(&whole, body);
    buffer_add_str(&whole, compose_closing(step));
    struct h248_text text = {.rest = buffer_move(&whole, arena),
                             .position = {first_line(&step->text) - 1, 1}};
    return h248_parse(arena, &vocabulary, &text, findings, fault);
}

MegacoMessage_t *compose_message(struct arena *arena, const struct h248_vocabulary *vocabulary,
                                 const struct step *step, struct variables *variables,
                                 struct error *error)
{
    struct h248_fault fault;
    MegacoMessage_t *message = parse(arena, *vocabulary, step,
                                     template_expand(arena, &step->text, variables), NULL, &fault);
    if (message == NULL)
        error_set(error, "with its variables filled in, the text does not read: %s", fault.reason);
    return message;
}

/* The text with its stand-ins. */
struct trial {
    const struct template *template;
    size_t *choices;      /* for each piece */
    struct place *starts; /* of each piece, in the whole message */
    struct slice text;
};

static void lay_out(struct arena *arena, struct trial *trial)
{
    struct buffer text = {0};
    struct place place = {"", first_line(trial->template), 1};
    for (size_t i = 0; i < trial->template->count; i++) {
        const struct piece *piece = &trial->template->pieces[i];
        const struct slice part =
            piece->kind == PIECE_TEXT ? piece->text : slice_str(stand_ins[trial->choices[i]]);
        trial->starts[i] = place;
        place = span_skip((struct span){part, place}, part.len).place;
        buffer_add(&text, part);
    }
    trial->text = buffer_move(&text, arena);
}

static size_t piece_at(const struct trial *trial, struct h248_position position)
{
    size_t index = 0;
    for (size_t i = 1; i < trial->template->count; i++) {
        const struct place start = trial->starts[i];
        if (start.line < position.line ||
            (start.line == position.line && start.column <= position.column))
            index = i;
    }
    return index;
}

static struct place place_in_script(const struct trial *trial, struct h248_position position)
{
    const size_t index = piece_at(trial, position);
    const struct piece *piece = &trial->template->pieces[index];
    const struct place start = trial->starts[index];
    const struct place end = span_skip(piece->source, piece->source.text.len).place;
    struct place place = piece->source.place;
    if (piece->kind != PIECE_TEXT || position.line < start.line)
        return place;
    place.line += position.line - start.line;
    place.column = position.line == start.line ? place.column + position.column - start.column
                                               : position.column;
    return place.line > end.line ? end : place;
}

/* The variable in the word at `position`, or the number of pieces if it has none. */
static size_t variable_at(const struct trial *trial, struct h248_position position)
{
    const size_t index = piece_at(trial, position);
    const struct template *template = trial->template;
    if (template->pieces[index].kind != PIECE_TEXT)
        return index;
    if (index + 1 == template->count || trial->starts[index + 1].line != position.line)
        return template->count;
    const struct slice text = template->pieces[index].text;
    const size_t between = size_min(trial->starts[index + 1].column - position.column, text.len);
    const struct slice joint = slice_skip(text, text.len - between);
    return slice_is_word(joint, "/_-*$.=:") ? index + 1 : template->count;
}

static bool check_findings(const struct trial *trial, const struct h248_findings *findings,
                           enum h248_encoding encoding, struct error *doubt, struct error *error)
{
    for (size_t i = 0; i < findings->count; i++) {
        const struct h248_finding *finding = &findings->items[i];
        if (!finding->text_only || variable_at(trial, finding->position) != trial->template->count)
            continue;
        const struct place place = place_in_script(trial, finding->position);
        if (encoding != H248_TEXT)
            return FAIL_AT(error, place, "%s, so it has no binary form", finding->reason);
        if (doubt->text[0] == '\0' &&
            slice_starts(slice_str(finding->reason), "the tables have no"))
            place_error(doubt, place, "%s", finding->reason);
    }
    return true;
}

MegacoMessage_t *compose_check(struct arena *arena, const struct script_setting *setting,
                               const struct step *step, struct error *doubt, struct error *error)
{
    const size_t count = step->text.count;
    struct trial trial = {.template = &step->text,
                          .choices = arena_new(arena, count * sizeof *trial.choices),
                          .starts = arena_new(arena, count * sizeof *trial.starts)};
    const struct h248_vocabulary vocabulary = {setting->registry, H248_WRAPPED};
    for (;;) {
        struct h248_findings findings = {.arena = arena};
        struct h248_fault fault;
        lay_out(arena, &trial);
        MegacoMessage_t *message = parse(arena, vocabulary, step, trial.text, &findings, &fault);
        if (message != NULL)
            return check_findings(&trial, &findings, setting->encoding, doubt, error) ? message
                                                                                      : NULL;
        const size_t variable = variable_at(&trial, fault.position);
        if (variable == count || ++trial.choices[variable] == COUNT_OF(stand_ins)) {
            place_error(error, place_in_script(&trial, fault.position), "%s", fault.reason);
            return NULL;
        }
    }
}
