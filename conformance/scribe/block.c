/* The printer gives each item a line. Here what is short, or alone in its braces, is joined. */
#include "codec/h248/text/print.h"
#include "conformance/scribe/writing.h"

enum {
    INDENT = 4,
    WIDTH = 96,
};

struct block *block_add(struct arena *arena, struct block *owner, const char *head)
{
    struct block *block = arena_new(arena, sizeof *block);
    block->head = head;
    if (owner != NULL) {
        owner->items = arena_extend(arena, owner->items, owner->count, sizeof(struct block *));
        owner->items[owner->count++] = block;
        owner->has_braces = true;
    }
    return block;
}

static bool ends_with(struct slice text, char last)
{
    return text.len > 0 && text.ptr[text.len - 1] == last;
}

static void read_items(struct arena *arena, struct slice *text, struct block *owner)
{
    while (text->len > 0) {
        struct slice line = slice_trim(slice_next_line(text));
        if (slice_starts(line, "}"))
            return;
        if (!owner->has_lines && ends_with(line, ','))
            line.len--;
        const bool opens = !owner->has_lines && ends_with(line, '{');
        line = slice_trim(slice_head(line, line.len - opens));
        if (line.len == 0 && !opens)
            continue;
        struct block *item = block_add(arena, owner, arena_copy(arena, line));
        item->has_braces = opens;
        item->has_lines = opens && (slice_is(line, "Local") || slice_is(line, "Remote"));
        if (opens)
            read_items(arena, text, item);
    }
}

struct block *block_of_transaction(struct arena *arena, const struct h248_vocabulary *vocabulary,
                                   const Transaction_t *transaction)
{
    MId_t mid = {.present = MId_PR_deviceName};
    ber_string_set(arena, &mid.choice.deviceName, slice_str("tester"));
    MegacoMessage_t *message = h248_message_new(arena, H248_HIGHEST_VERSION, &mid);
    *h248_transaction_add(arena, message, transaction->present) = *transaction;
    struct buffer printed = {0};
    h248_print(&printed, vocabulary, H248_PLAIN, message);
    struct slice text = buffer_move(&printed, arena);
    struct block *top = block_add(arena, NULL, "");
    slice_next_line(&text);
    read_items(arena, &text, top);
    return top->count > 0 ? top->items[0] : top;
}

/* False if it cannot be on one line. */
static bool add_flat(struct scribe *scribe, struct buffer *out, const struct block *block)
{
    bool is_flat = !block->has_lines;
    scribe_expand(scribe, out, slice_str(block->head));
    buffer_add_str(out, block->has_braces ? " {" : "");
    for (size_t i = 0; is_flat && i < block->count; i++) {
        buffer_add_str(out, i > 0 ? ", " : " ");
        is_flat = add_flat(scribe, out, block->items[i]);
    }
    buffer_add_str(out, block->has_braces ? " }" : "");
    return is_flat;
}

static void write_item(struct scribe *scribe, const struct block *block, size_t depth)
{
    struct buffer *out = &scribe->steps;
    const size_t start = out->len;
    buffer_printf(out, "%*s", (int)(depth * INDENT), "");
    const size_t indented = out->len;
    if (add_flat(scribe, out, block) && (out->len - start <= WIDTH || block->count == 0))
        return;
    out->len = indented;
    size_t open = 0;
    for (;; block = block->items[0]) {
        scribe_expand(scribe, out, slice_str(block->head));
        buffer_add_str(out, " {");
        open++;
        if (block->count != 1 || block->items[0]->count == 0)
            break;
        buffer_add_str(out, " ");
    }
    buffer_add_str(out, "\n");
    block_write(scribe, block, depth + 1);
    buffer_printf(out, "%*s}", (int)(depth * INDENT), "");
    while (--open > 0)
        buffer_add_str(out, " }");
}

void block_write(struct scribe *scribe, const struct block *block, size_t depth)
{
    for (size_t i = 0; i < block->count; i++) {
        write_item(scribe, block->items[i], depth);
        buffer_add_str(&scribe->steps, !block->has_lines && i + 1 < block->count ? ",\n" : "\n");
    }
}
