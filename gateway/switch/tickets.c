#include "gateway/switch/tickets.h"

#include <stdlib.h>

enum {
    PLACE_LETTERS = 6, /* for more deliveries than any memory holds */
    LETTER_BITS = 5,
    FIRST_CAPACITY = 64,
};

struct ticket_place {
    const struct ticket *ticket; /* NULL while it is free */
    union {
        void *holder;
        size_t next_free;
    };
};

static const char letters[] = "0123456789abcdefghijklmnopqrstuv";

/* Of any other octet it gives nonsense, which then finds no ticket. */
static size_t number_of(uint8_t letter)
{
    return letter >= 'a' ? letter - 'a' + 10U : letter & 0xfU;
}

void tickets_issue(struct tickets *tickets, struct ticket *ticket, void *holder)
{
    size_t place = tickets->first_free - 1;
    if (tickets->first_free != 0) {
        tickets->first_free = tickets->places[place].next_free;
    } else {
        if (tickets->count == tickets->capacity) {
            tickets->capacity = tickets->capacity > 0 ? 2 * tickets->capacity : FIRST_CAPACITY;
            tickets->places =
                memory_resize(tickets->places, tickets->capacity * sizeof *tickets->places);
        }
        place = tickets->count++;
    }
    tickets->places[place] = (struct ticket_place){.ticket = ticket, .holder = holder};
    *ticket = (struct ticket){random_id(), place & UINT32_MAX};
    for (size_t i = 1; i <= PLACE_LETTERS; i++, place >>= LETTER_BITS)
        ticket->id.text[RANDOM_ID_LENGTH - i] = letters[place % (1U << LETTER_BITS)];
}

void tickets_return(struct tickets *tickets, const struct ticket *ticket)
{
    tickets->places[ticket->place] = (struct ticket_place){.next_free = tickets->first_free};
    tickets->first_free = ticket->place + 1UL;
}

void *tickets_holder(const struct tickets *tickets, struct slice id)
{
    size_t place = 0;
    if (id.len != RANDOM_ID_LENGTH)
        return NULL;
    for (size_t i = RANDOM_ID_LENGTH - PLACE_LETTERS; i < RANDOM_ID_LENGTH; i++)
        place = place << LETTER_BITS | number_of(slice_octet(id, i));
    const struct ticket *ticket = place < tickets->count ? tickets->places[place].ticket : NULL;
    return ticket != NULL && memcmp(ticket->id.text, id.ptr, RANDOM_ID_LENGTH) == 0
               ? tickets->places[place].holder
               : NULL;
}

void tickets_free(struct tickets *tickets)
{
    free(tickets->places);
    *tickets = (struct tickets){0};
}
