#include "conformance/script/template.h"

#include <regex.h>

enum {
    MOST_HOLES = 16,
    /* Ways to cut a text among the holes that are tried, before it counts as not matching. */
    MOST_TRIES = 200000,
};

/* Loading */

struct slice name_folded(struct arena *arena, struct slice name)
{
    uint8_t *folded = arena_take(arena, name.len + 1);
    for (size_t i = 0; i < name.len; i++)
        folded[i] = octet_lower(slice_octet(name, i));
    return slice_of(folded, name.len);
}

void scope_define(struct scope *scope, struct slice name)
{
    map_put(&scope->known, name_folded(scope->arena, name), scope);
}

void scope_end_step(struct scope *scope)
{
    for (size_t i = 0; i < scope->fresh_count; i++)
        scope_define(scope, scope->fresh[i]);
    scope->fresh_count = 0;
}

bool scope_is_name(struct slice name)
{
    return name.len > 0 && char_is_alpha(name.ptr[0]) && slice_is_word(name, "_.-");
}

static void add_piece(struct arena *arena, struct template *template, struct piece piece)
{
    template->pieces = arena_extend(arena, template->pieces, template->count, sizeof piece);
    template->pieces[template->count++] = piece;
    template->has_variables |= piece.kind == PIECE_VARIABLE;
    template->has_holes |= piece.kind == PIECE_HOLE;
    template->is_given = true;
}

void template_add_text(struct arena *arena, struct template *template, struct slice text)
{
    add_piece(arena, template, (struct piece){.kind = PIECE_TEXT, .text = text});
}

static bool compile(struct slice expression, regex_t *compiled, struct error *error)
{
    struct buffer anchored = {0};
    buffer_printf(&anchored, "^(%.*s)$", SLICE_ARG(expression));
    const int result = regcomp(compiled, buffer_str(&anchored), REG_EXTENDED | REG_NOSUB);
    buffer_free(&anchored);
    if (result != 0)
        regerror(result, compiled, error->text, sizeof error->text);
    return result == 0;
}

static bool take_test(struct span *rest, enum hole_test *test)
{
    static const char *const words[] = {[HOLE_IN] = "in", [HOLE_NOT] = "not", [HOLE_LIKE] = "like"};
    for (*test = HOLE_IN; *test <= HOLE_LIKE; ++*test) {
        if (span_take(rest, words[*test]))
            return true;
    }
    *test = HOLE_ANY;
    return false;
}

static bool parse_hole(struct scope *scope, struct span inside, struct piece *hole,
                       struct error *error)
{
    if (!take_test(&inside, &hole->test)) {
        const struct span name = span_next_word(&inside);
        hole->text = name.text;
        if (name.text.len > 0 && !scope_is_name(name.text))
            return FAIL_AT(error, name.place, "expected a name, \"in\", \"not\" or \"like\"");
        take_test(&inside, &hole->test);
    }
    inside = span_trim(inside);
    if ((hole->test == HOLE_ANY) != (inside.text.len == 0))
        return FAIL_AT(error, inside.place,
                       "expected \"in\", \"not\" or \"like\", and what to test");
    struct template *argument = arena_new(scope->arena, sizeof *argument);
    hole->argument = argument;
    if (!template_parse(scope, inside, 0, argument, error))
        return false;
    if (hole->test == HOLE_LIKE && !argument->has_variables) {
        regex_t compiled;
        struct error why;
        if (!compile(inside.text, &compiled, &why))
            return FAIL_AT(error, inside.place, "bad regular expression: %s", why.text);
        regfree(&compiled);
    }
    scope->fresh = arena_extend(scope->arena, scope->fresh, scope->fresh_count, sizeof hole->text);
    scope->fresh[scope->fresh_count++] = hole->text;
    return true;
}

static size_t hole_count(const struct template *template)
{
    size_t count = 0;
    for (size_t i = 0; i < template->count; i++)
        count += template->pieces[i].kind == PIECE_HOLE;
    return count;
}

static bool parse_braced(struct scope *scope, struct span atom, unsigned flags,
                         struct template *template, struct error *error)
{
    struct piece piece = {.kind = atom.text.ptr[0] == '$' ? PIECE_VARIABLE : PIECE_HOLE,
                          .source = atom};
    if (atom.text.ptr[atom.text.len - 1] != '}')
        return FAIL_AT(error, atom.place, "this \"%.2s\" has no \"}\" on its line", atom.text.ptr);
    const struct span inside = span_head(span_skip(atom, 2), atom.text.len - 3);
    if (piece.kind == PIECE_VARIABLE) {
        piece.text = name_folded(scope->arena, inside.text);
        if (map_get(&scope->known, piece.text) == NULL)
            return FAIL_AT(error, atom.place, "no earlier step sets the variable \"%.*s\"",
                           SLICE_ARG(inside.text));
    } else if (!(flags & TEMPLATE_HOLES)) {
        return FAIL_AT(error, atom.place, "?{...} can stand only in an expectation");
    } else if (hole_count(template) == MOST_HOLES) {
        return FAIL_AT(error, atom.place, "one value is over the limit of %d holes", MOST_HOLES);
    } else if (!parse_hole(scope, inside, &piece, error)) {
        return false;
    }
    add_piece(scope->arena, template, piece);
    return true;
}

/* Returns the length of the escape at the front of `text`, or 0 if it is bad. */
static size_t unescape(struct slice text, struct buffer *out)
{
    static const char letters[] = "rnt0";
    static const char meanings[] = "\r\n\t";
    if (text.len < 2)
        return 0;
    if (text.ptr[1] == 'x')
        return text.len >= 4 && buffer_add_unhex(out, slice_of(text.ptr + 2, 2)) ? 4 : 0;
    if (char_in(text.ptr[1], letters))
        buffer_add(out, slice_of(&meanings[strchr(letters, text.ptr[1]) - letters], 1));
    else if (char_in(text.ptr[1], "\\\"$?"))
        buffer_add(out, slice_of(text.ptr + 1, 1));
    else
        return 0;
    return 2;
}

/* "${" is also CHOOSE in front of a brace, as in "Add = ${Media...". A variable is only a name. */
static size_t braced_length(struct slice text)
{
    const size_t length = text.len > 0 && text.ptr[0] != '"' ? span_atom_length(text, false) : 0;
    if (length > 3 && text.ptr[0] == '$' && text.ptr[length - 1] == '}' &&
        !scope_is_name(slice_of(text.ptr + 2, length - 3)))
        return 0;
    return length;
}

bool template_parse(struct scope *scope, struct span source, unsigned flags,
                    struct template *template, struct error *error)
{
    template->is_given = true;
    while (source.text.len > 0) {
        struct buffer text = {0};
        size_t at = 0;
        for (size_t length = 1; at < source.text.len && length > 0; at += length) {
            const struct slice rest = slice_skip(source.text, at);
            if (flags & TEMPLATE_ESCAPES && rest.ptr[0] == '\\')
                length = unescape(rest, &text);
            else if ((length = braced_length(rest) == 0) > 0)
                buffer_add(&text, slice_head(rest, 1));
        }
        const struct piece piece = {.text = buffer_move(&text, scope->arena),
                                    .source = span_head(source, at)};
        if (at > 0)
            add_piece(scope->arena, template, piece);
        source = span_skip(source, at);
        const size_t braced = braced_length(source.text);
        if (braced == 0 && source.text.len > 0)
            return FAIL_AT(error, source.place,
                           "the escapes are \\r, \\n, \\t, \\0, \\xNN, \\\\, \\\", \\$ and \\?");
        if (braced > 0 && !parse_braced(scope, span_head(source, braced), flags, template, error))
            return false;
        source = span_skip(source, braced);
    }
    return true;
}

/* Running */

void variables_set(struct variables *variables, struct slice name, struct slice value)
{
    struct slice *kept = arena_new(variables->arena, sizeof *kept);
    *kept = arena_slice(variables->arena, value);
    map_put(&variables->values, name_folded(variables->arena, name), kept);
}

static struct slice text_of(const struct piece *piece, struct variables *variables)
{
    if (piece->kind != PIECE_VARIABLE)
        return piece->kind == PIECE_TEXT ? piece->text : piece->source.text;
    const struct slice *value = map_get(&variables->values, piece->text);
    if (value == NULL && variables->missing == NULL)
        variables->missing = arena_copy(variables->arena, piece->text);
    return value != NULL ? *value : SLICE_NONE;
}

struct slice template_expand(struct arena *arena, const struct template *template,
                             struct variables *variables)
{
    struct buffer text = {0};
    for (size_t i = 0; i < template->count; i++)
        buffer_add(&text, text_of(&template->pieces[i], variables));
    return buffer_move(&text, arena);
}

static bool is_in_range(struct slice range, int64_t number)
{
    const size_t dots = slice_find(range, slice_str(".."));
    const struct slice low = slice_head(range, dots);
    const struct slice high = dots != SLICE_NOT_FOUND ? slice_skip(range, dots + 2) : low;
    int64_t min = INT64_MIN;
    int64_t max = INT64_MAX;
    return range.len > 0 && (low.len == 0 || slice_to_integer(low, &min)) &&
           (high.len == 0 || slice_to_integer(high, &max)) && number >= min && number <= max;
}

bool set_has(struct slice set, struct slice text)
{
    int64_t number = 0;
    const bool numeric = slice_to_integer(text, &number);
    while (set.ptr != NULL) {
        const struct slice member = slice_trim(slice_cut(&set, '|'));
        if (slice_equal_nocase(member, text) || (numeric && is_in_range(member, number)))
            return true;
    }
    return false;
}

struct matcher {
    const struct template *template;
    unsigned flags;
    struct variables *variables;
    struct arena scratch;
    size_t tries;
};

static bool passes(struct matcher *matcher, const struct piece *hole, struct slice text)
{
    if (hole->test == HOLE_ANY)
        return true;
    arena_reset(&matcher->scratch);
    const struct slice argument =
        template_expand(&matcher->scratch, hole->argument, matcher->variables);
    if (hole->test != HOLE_LIKE)
        return set_has(argument, text) == (hole->test == HOLE_IN);
    regex_t compiled;
    struct error ignored;
    if (slice_has(text, '\0') || !compile(argument, &compiled, &ignored))
        return false;
    const bool like = regexec(&compiled, arena_copy(&matcher->scratch, text), 0, NULL, 0) == 0;
    regfree(&compiled);
    return like;
}

static bool take_fixed(struct matcher *matcher, size_t *index, struct slice *text)
{
    for (; *index < matcher->template->count; ++*index) {
        const struct piece *piece = &matcher->template->pieces[*index];
        if (piece->kind == PIECE_HOLE)
            return true;
        const struct slice wanted = text_of(piece, matcher->variables);
        const struct slice front = slice_head(*text, wanted.len);
        if (!(matcher->flags & MATCH_ANY_CASE ? slice_equal_nocase : slice_equal)(front, wanted))
            return false;
        *text = slice_skip(*text, wanted.len);
    }
    return text->len == 0;
}

/* A hole takes as little as it can. */
static bool match_from(struct matcher *matcher, size_t index, struct slice text)
{
    if (!take_fixed(matcher, &index, &text))
        return false;
    if (index == matcher->template->count)
        return true;
    const struct piece *hole = &matcher->template->pieces[index];
    const bool last = index + 1 == matcher->template->count;
    for (size_t length = last ? text.len : 0; length <= text.len; length++) {
        size_t next = index + 1;
        struct slice rest = slice_skip(text, length);
        const struct slice taken = slice_head(text, length);
        if (!take_fixed(matcher, &next, &rest))
            continue;
        if (++matcher->tries > MOST_TRIES)
            return false;
        if (passes(matcher, hole, taken) && match_from(matcher, next, rest)) {
            if (matcher->flags & MATCH_CAPTURE && hole->text.len > 0)
                variables_set(matcher->variables, hole->text, taken);
            return true;
        }
    }
    return false;
}

bool template_match(const struct template *template, struct slice text, unsigned flags,
                    struct variables *variables)
{
    struct matcher matcher = {.template = template, .flags = flags, .variables = variables};
    const bool matches = match_from(&matcher, 0, text);
    arena_free(&matcher.scratch);
    return matches;
}
