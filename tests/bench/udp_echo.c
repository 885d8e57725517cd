/* The limit of any gateway over UDP: it sends one reply back for each datagram, and does nothing
 * else. Only the transaction ID is read, so that the load client can match the two. Prints its
 * port.
 */
#include <stdio.h>
#include <stdlib.h>

#include "codec/h248/ids.h"
#include "net/transport.h"

static void echo(void *context, const struct route *route, struct slice octets)
{
    static const CommandReply_PR kinds[] = {CommandReply_PR_addReply,
                                            CommandReply_PR_subtractReply};
    struct arena *arena = context;
    struct h248_fault fault;
    struct error error;
    arena_reset(arena);
    MegacoMessage_t *message = h248_decode(arena, octets, &fault);
    Transaction_t *transaction = message != NULL && h248_transaction_count(message) > 0
                                     ? h248_transaction_at(message, 0)
                                     : NULL;
    if (transaction == NULL || transaction->present != Transaction_PR_transactionRequest)
        return;
    TransactionReply_t reply = {
        .transactionId = transaction->choice.transactionRequest.transactionId,
        .transactionResult.present = TransactionReply__transactionResult_PR_actionReplies};
    ActionReply_t *action = BER_APPEND(arena, &reply.transactionResult.choice.actionReplies);
    action->contextId = 1;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        CommandReply_t *command = BER_APPEND(arena, &action->commandReply);
        command->present = kinds[i];
        h248_termination_set(arena, BER_APPEND(arena, &command->choice.addReply.terminationID), 1,
                             sizeof(uint32_t));
    }
    *transaction = (Transaction_t){.present = Transaction_PR_transactionReply,
                                   .choice.transactionReply = reply};
    if (h248_encode(arena, message, &octets, &error))
        transport_send(route, octets);
}

int main(void)
{
    const struct network network = {.events = memory_check(event_base_new())};
    struct arena arena = {0};
    struct address local;
    struct error error;
    if (!address_parse("udp:127.0.0.1:0", &local, &error) ||
        transport_open(&network, &local, true, (struct transport_handler){echo, NULL, &arena},
                       &error) == NULL) {
        fprintf(stderr, "%s\n", error.text);
        return EXIT_FAILURE;
    }
    printf("%u\n", local.endpoint.port);
    fflush(stdout);
    return event_base_dispatch(network.events) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
