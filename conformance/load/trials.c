/* The transactions of --transaction-rate. Each Adds an MSRP termination and Subtracts it. */
#include "conformance/load/state.h"
#include "util/pool.h"

static void release(struct load *load, struct errand *errand)
{
    LIST_REMOVE(errand, entry);
    load->trials_in_flight--;
    pool_give(errand, sizeof *errand);
}

static void on_finished(struct errand *errand, const TransactionReply_t *reply,
                        const struct cause *failure)
{
    static const struct cause misfit = {.text = "got a reply without the Add and the Subtract"};
    struct load *load = errand->gateway->load;
    if (failure == NULL && !reply_fits_trial(reply))
        failure = &misfit;
    if (failure != NULL) {
        figures_add_cause(&load->figures, (struct cause){WORK_TRANSACTIONS, GRAVITY_LOSS,
                                                         failure->text, failure->first, 1});
    } else {
        load->figures.works[WORK_TRANSACTIONS].done++;
        figures_add_latency(&load->figures, WORK_TRANSACTIONS, clock_exact() - errand->due);
    }
    release(load, errand);
}

void trial_begin(struct load *load, uint64_t due)
{
    struct gateway *gateway =
        &load->gateways[load->figures.works[WORK_TRANSACTIONS].due++ % load->gateway_count];
    struct errand *errand = pool_take(sizeof *errand);
    *errand = (struct errand){.gateway = gateway, .finished = on_finished, .due = due};
    LIST_INSERT_HEAD(&load->trials, errand, entry);
    load->trials_in_flight++;
    if (!gateway_ask(errand, gateway->trial))
        release(load, errand);
}

void trials_free(struct load *load)
{
    struct errand *next = NULL;
    for (struct errand *errand = LIST_FIRST(&load->trials); errand != NULL; errand = next) {
        next = LIST_NEXT(errand, entry);
        pool_give(errand, sizeof *errand);
    }
}
