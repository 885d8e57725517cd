/* The fate of each message: who has answered it, who has had it, and in what state. */
#include <inttypes.h>
#include <stdlib.h>

#include "conformance/load/state.h"

enum {
    FIRST_CAPACITY = 256,
    WORD = 64,           /* bits */
    MOST_MISSED = 65536, /* copies, of one chat */
};

struct ledger_entry {
    struct member *sender; /* NULL once it is settled */
    uint64_t due;
    uint64_t deadline;
    uint64_t had;   /* a bit for each seat, */
    uint64_t *more; /* or in a large room these */
    size_t missing;
    uint16_t reported; /* the status of a failure REPORT; or 0 */
    bool is_answered;
    bool is_excused; /* the victim's copy is accounted for */
};

/* It has no padding, so it can be a map key. */
struct copy {
    uint64_t serial;
    uint64_t seat;
};

static struct ledger_entry *entry_at(const struct ledger *ledger, uint64_t serial)
{
    return &ledger->entries[serial & (ledger->capacity - 1)];
}

/* NULL unless it is unsettled. */
static struct ledger_entry *find(const struct ledger *ledger, uint64_t serial)
{
    return serial >= ledger->oldest && serial < ledger->next &&
                   entry_at(ledger, serial)->sender != NULL
               ? entry_at(ledger, serial)
               : NULL;
}

static bool has_had(const struct ledger_entry *entry, size_t seat)
{
    return ((entry->more != NULL ? entry->more[seat / WORD] : entry->had) >> seat % WORD & 1) != 0;
}

static void mark(struct ledger_entry *entry, size_t seat)
{
    *(entry->more != NULL ? &entry->more[seat / WORD] : &entry->had) |= UINT64_C(1) << seat % WORD;
    entry->missing--;
}

static void grow(struct ledger *ledger)
{
    struct ledger larger = *ledger;
    larger.capacity = ledger->capacity > 0 ? 2 * ledger->capacity : FIRST_CAPACITY;
    larger.entries = memory_new(larger.capacity * sizeof *larger.entries);
    for (uint64_t serial = ledger->oldest; serial < ledger->next; serial++)
        *entry_at(&larger, serial) = *entry_at(ledger, serial);
    free(ledger->entries);
    *ledger = larger;
}

uint64_t ledger_open(struct member *sender, uint64_t due)
{
    struct load *load = sender->chat->load;
    struct ledger *ledger = &load->ledger;
    const size_t room = load->plan->room;
    if (ledger->next - ledger->oldest == ledger->capacity)
        grow(ledger);
    struct ledger_entry *entry = entry_at(ledger, ledger->next);
    *entry = (struct ledger_entry){
        .sender = sender,
        .due = due,
        .deadline = load->timers.now + load->profile->patience,
        .more = room > WORD ? memory_new((room / WORD + 1) * sizeof *entry->more) : NULL,
        .missing = room,
    };
    mark(entry, sender->seat);
    ledger->unsettled++;
    sender->chat->unsettled++;
    load->figures.works[WORK_MESSAGES].due++;
    return ledger->next++;
}

/* Settling */

static void note(const struct member *member, uint64_t serial, enum gravity gravity,
                 const char *text)
{
    struct load *load = member->chat->load;
    const char *first = gravity == GRAVITY_EXCUSED
                            ? NULL
                            : arena_printf(&load->scratch, "message %0*" PRIx64 " at %.*s",
                                           SERIAL_DIGITS, serial, SLICE_ARG(member->uri));
    figures_add_cause(&load->figures, (struct cause){WORK_MESSAGES, gravity, text, first, 1});
}

static void settle(struct ledger_entry *entry, uint64_t serial)
{
    struct chat *chat = entry->sender->chat;
    for (size_t seat = 0; entry->missing > 0 && seat < chat->load->plan->room; seat++) {
        const struct copy copy = {serial, seat};
        if (!has_had(entry, seat) && chat->missed.count < MOST_MISSED)
            map_put(&chat->missed, MAP_KEY(copy), chat);
    }
    free(entry->more);
    *entry = (struct ledger_entry){0};
    chat->load->ledger.unsettled--;
    chat_note_settled(chat);
}

static void give_up(struct ledger_entry *entry, uint64_t serial, enum gravity gravity,
                    const char *text)
{
    note(entry->sender, serial, gravity, text);
    settle(entry, serial);
}

static void review(struct ledger_entry *entry, uint64_t serial)
{
    if (entry->missing > 0 || !entry->is_answered)
        return;
    if (entry->is_excused)
        note(entry->sender, serial, GRAVITY_EXCUSED, "were reported as not delivered");
    else
        entry->sender->chat->load->figures.works[WORK_MESSAGES].done++;
    settle(entry, serial);
}

static const char *with_status(const struct member *member, const char *text, uint16_t status)
{
    return arena_printf(&member->chat->load->scratch, "%s %03u", text, status);
}

void ledger_expire(struct load *load)
{
    struct ledger *ledger = &load->ledger;
    for (; ledger->oldest < ledger->next; ledger->oldest++) {
        struct ledger_entry *entry = entry_at(ledger, ledger->oldest);
        if (entry->sender == NULL)
            continue;
        if (entry->deadline > load->timers.now)
            return;
        const char *text = "were acknowledged, and lost in silence";
        if (entry->sender->chat->has_failed)
            text = "were lost with a connection";
        else if (!entry->is_answered)
            text = "got no response";
        else if (entry->reported != 0)
            text = with_status(entry->sender, "got a failure REPORT", entry->reported);
        give_up(entry, ledger->oldest, GRAVITY_LOSS, text);
    }
}

/* What the sender hears */

void ledger_note_response(struct member *sender, uint64_t serial, uint16_t status)
{
    struct ledger_entry *entry = find(&sender->chat->load->ledger, serial);
    if (entry == NULL || entry->sender != sender)
        return;
    entry->is_answered = true;
    if (status == MSRP_OK)
        review(entry, serial);
    else
        give_up(entry, serial, sender->chat->victim != NULL ? GRAVITY_EXCUSED : GRAVITY_LOSS,
                with_status(sender, "were refused with", status));
}

/* A REPORT does not say which recipient it is about. */
void ledger_note_report(struct member *sender, uint64_t serial, uint16_t status)
{
    struct ledger_entry *entry = find(&sender->chat->load->ledger, serial);
    const struct member *victim = sender->chat->victim;
    if (entry == NULL || entry->sender != sender || status == MSRP_OK)
        return;
    if (victim == NULL) {
        give_up(entry, serial, GRAVITY_LOSS, with_status(sender, "got a failure REPORT", status));
        return;
    }
    entry->reported = status;
    if (!has_had(entry, victim->seat)) {
        mark(entry, victim->seat);
        entry->is_excused = true;
    }
    review(entry, serial);
}

void ledger_note_victim(struct chat *chat)
{
    const struct ledger *ledger = &chat->load->ledger;
    for (uint64_t serial = ledger->oldest; serial < ledger->next; serial++) {
        struct ledger_entry *entry = entry_at(ledger, serial);
        if (entry->sender == chat->victim && !entry->is_answered)
            give_up(entry, serial, GRAVITY_EXCUSED, "were cut off before their response");
    }
}

/* What a recipient gets */

/* A short message may overtake a long one, so the order is that in which they began to come. */
static void check_order(struct member *recipient, struct stamp stamp, uint64_t turn)
{
    struct latest *latest = &recipient->latest[stamp.seat];
    if (latest->turn != 0 && (stamp.serial > latest->serial) != (turn > latest->turn))
        note(recipient, stamp.serial, GRAVITY_FAULT, "came out of order");
    if (stamp.serial >= latest->serial)
        *latest = (struct latest){stamp.serial, turn};
}

/* One that was given up has been counted already. */
static void take_unexpected(struct member *recipient, struct stamp stamp)
{
    struct map *missed = &recipient->chat->missed;
    const struct copy copy = {stamp.serial, recipient->seat};
    if (missed->count >= MOST_MISSED)
        return;
    if (map_get(missed, MAP_KEY(copy)) == NULL)
        note(recipient, stamp.serial, GRAVITY_FAULT, "came twice");
    map_remove(missed, MAP_KEY(copy));
}

void ledger_note_arrival(struct member *recipient, struct slice body, uint64_t turn)
{
    struct chat *chat = recipient->chat;
    struct load *load = chat->load;
    struct stamp stamp = {0};
    if (!body_read_stamp(body, &stamp) || stamp.serial >= load->ledger.next ||
        stamp.seat >= load->plan->senders) {
        figures_add_cause(&load->figures,
                          (struct cause){WORK_MESSAGES, GRAVITY_FAULT, "came that nobody had sent",
                                         recipient->uri.ptr, 1});
        return;
    }
    struct ledger_entry *entry = find(&load->ledger, stamp.serial);
    if (stamp.chat != chat->number || stamp.seat == recipient->seat ||
        (entry != NULL && entry->sender != &chat->members[stamp.seat])) {
        note(recipient, stamp.serial, GRAVITY_FAULT, "came to the wrong session");
        return;
    }
    if (!body_is_intact(load, body, stamp))
        note(recipient, stamp.serial, GRAVITY_FAULT, "came with their content changed");
    if (entry == NULL || has_had(entry, recipient->seat)) {
        take_unexpected(recipient, stamp);
        return;
    }
    check_order(recipient, stamp, turn);
    mark(entry, recipient->seat);
    load->figures.deliveries++;
    figures_add_latency(&load->figures, WORK_MESSAGES, clock_exact() - entry->due);
    review(entry, stamp.serial);
}

void ledger_free(struct ledger *ledger)
{
    for (uint64_t serial = ledger->oldest; serial < ledger->next; serial++)
        free(entry_at(ledger, serial)->more);
    free(ledger->entries);
}
