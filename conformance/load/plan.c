#include "conformance/load/plan.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "net/clock.h"

enum {
    MOST_SESSIONS = 1000000,
    LARGEST_ROOM = 1000,
    LARGEST_MESSAGE = 16 * 1024 * 1024,
    MOST_IN_FLIGHT = 1000000,
    MOST_OCTETS_IN_FLIGHT = 64 * 1024 * 1024,
    HIGHEST_RATE = 100000000,
    LONGEST_TIME = 30 * 24 * 3600, /* seconds */

    USUAL_SESSIONS = 100,
    USUAL_MESSAGE_SIZE = 100,
    USUAL_MESSAGE_RATE = 1000,
    USUAL_DURATION = 10, /* seconds */
    USUAL_WINDOW = 64,
    PACED_WINDOW = 4096,
};

static bool read_count(const char *text, uint64_t least, uint64_t most, size_t *count,
                       struct error *error)
{
    return (slice_to_unsigned(slice_str(text), 10, most, count) && *count >= least) ||
           FAIL(error, "\"%s\" is not a whole number from %zu to %zu", text, least, most);
}

/* Returns what follows the number, or NULL if there is none. */
static const char *read_number(const char *text, double *number)
{
    char *end = NULL;
    *number = strtod(text, &end);
    return (char_is_digit(text[0]) || text[0] == '.') && end > text ? end : NULL;
}

static bool read_rate(const char *text, bool may_be_max, double *rate, struct error *error)
{
    const char *rest = read_number(text, rate);
    if (may_be_max && strcmp(text, "max") == 0)
        *rate = INFINITY;
    else if (rest == NULL || *rest != '\0' || *rate > HIGHEST_RATE ||
             (*rate > 0 && *rate * LONGEST_TIME < 1))
        return FAIL(error, "\"%s\" is not a number for each second%s", text,
                    may_be_max ? ", or max" : "");
    return true;
}

static bool read_time(const char *text, uint64_t *nanoseconds, struct error *error)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"us", 1e-6}, {"ms", 1e-3}, {"s", 1}, {"", 1}, {"m", 60}, {"h", 3600}};
    double number = 0;
    const char *unit = read_number(text, &number);
    for (size_t i = 0; unit != NULL && i < COUNT_OF(units); i++) {
        const double seconds = number * units[i].seconds;
        if (strcmp(unit, units[i].name) == 0 && seconds >= units[0].seconds &&
            seconds <= LONGEST_TIME) {
            *nanoseconds = (uint64_t)llround(seconds * NANOSECONDS);
            return true;
        }
    }
    return FAIL(error, "\"%s\" is not a time such as 500us, 20ms, 10s, 30m or 2h, up to 720h",
                text);
}

static bool read_share(const char *text, double *share, struct error *error)
{
    const char *rest = read_number(text, share);
    const bool is_percent = rest != NULL && strcmp(rest, "%") == 0;
    *share /= is_percent ? 100 : 1;
    return (rest != NULL && (is_percent || *rest == '\0') && *share <= 1) ||
           FAIL(error, "\"%s\" is not a share such as 0.001 or 0.1%%", text);
}

static bool read_quotable(const char *text, const char **kept, struct error *error)
{
    *kept = text;
    return strchr(text, '"') == NULL || FAIL(error, "H.248 text has %%x22 for a quotation mark");
}

static bool read_relay(const char *text, struct load_plan *plan, struct error *error)
{
    plan->bypasses = true;
    plan->relay = (struct endpoint){0};
    return strcmp(text, "none") == 0 || address_parse_host_port(text, &plan->relay, error);
}

bool load_plan_add_gateway(struct load_plan *plan, const struct address *gateway,
                           struct error *error)
{
    if (plan->gateway_count == LOAD_MOST_GATEWAYS)
        return FAIL(error, "the limit is %d gateways", LOAD_MOST_GATEWAYS);
    plan->gateways[plan->gateway_count++] = *gateway;
    return true;
}

bool load_plan_take(struct load_plan *plan, enum load_option option, const char *argument,
                    struct error *error)
{
    plan->given |= 1U << option;
    switch (option) {
    case LOAD_SESSIONS:
        return read_count(argument, 0, MOST_SESSIONS, &plan->sessions, error);
    case LOAD_SESSION_RATE:
        return read_rate(argument, true, &plan->session_rate, error) &&
               (plan->session_rate > 0 || FAIL(error, "no session would ever be set up"));
    case LOAD_ROOM:
        return read_count(argument, 2, LARGEST_ROOM, &plan->room, error);
    case LOAD_SENDERS:
        return read_count(argument, 1, LARGEST_ROOM, &plan->senders, error);
    case LOAD_HOLD:
        return read_time(argument, &plan->hold, error);
    case LOAD_MESSAGE_SIZE:
        return read_count(argument, LOAD_SMALLEST_MESSAGE, LARGEST_MESSAGE, &plan->message_size,
                          error);
    case LOAD_MESSAGE_RATE:
        return read_rate(argument, true, &plan->message_rate, error);
    case LOAD_TRANSACTION_RATE:
        return read_rate(argument, true, &plan->transaction_rate, error);
    case LOAD_DISCONNECT_RATE:
        return read_rate(argument, false, &plan->disconnect_rate, error);
    case LOAD_IN_FLIGHT:
        return read_count(argument, 1, MOST_IN_FLIGHT, &plan->in_flight, error);
    case LOAD_DURATION:
        return read_time(argument, &plan->duration, error);
    case LOAD_FILTER:
        return access(argument, F_OK) != 0
                   ? read_quotable(argument, &plan->filter, error)
                   : FAIL(error, "it takes the text of a Sieve script, and not the name of a file");
    case LOAD_RECORD:
        return read_quotable(argument, &plan->record, error);
    case LOAD_RELAY:
        return read_relay(argument, plan, error);
    case LOAD_MAX_LOSS:
        return read_share(argument, &plan->max_loss, error);
    default:
        return read_time(argument, &plan->max_latency, error);
    }
}

static bool has(const struct load_plan *plan, enum load_option option)
{
    return (plan->given & 1U << option) != 0;
}

static void fill_in(struct load_plan *plan)
{
    if (!has(plan, LOAD_ROOM))
        plan->room = 2;
    if (!has(plan, LOAD_SESSIONS))
        plan->sessions = (USUAL_SESSIONS + plan->room - 1) / plan->room * plan->room;
    if (!has(plan, LOAD_SENDERS))
        plan->senders = plan->bypasses ? 1 : plan->room;
    if (!has(plan, LOAD_SESSION_RATE))
        plan->session_rate = INFINITY;
    if (!has(plan, LOAD_MESSAGE_SIZE))
        plan->message_size = USUAL_MESSAGE_SIZE;
    if (!has(plan, LOAD_MESSAGE_RATE) && plan->sessions > 0)
        plan->message_rate = USUAL_MESSAGE_RATE;
    if (!has(plan, LOAD_DURATION))
        plan->duration = USUAL_DURATION * NANOSECONDS;
    const bool is_flat_out = isinf(plan->message_rate) || isinf(plan->transaction_rate);
    if (!has(plan, LOAD_IN_FLIGHT))
        plan->in_flight = size_min(is_flat_out ? USUAL_WINDOW : PACED_WINDOW,
                                   MOST_OCTETS_IN_FLIGHT / plan->message_size);
}

bool load_plan_settle(struct load_plan *plan, struct error *error)
{
    fill_in(plan);

    if (plan->sessions % plan->room != 0)
        return FAIL(error, "--sessions %zu does not fill rooms of %zu", plan->sessions, plan->room);
    if (plan->senders > plan->room)
        return FAIL(error, "--senders %zu is more than a room of %zu has", plan->senders,
                    plan->room);
    if (plan->sessions == 0 && (plan->message_rate > 0 || plan->transaction_rate <= 0))
        return FAIL(error, "--sessions 0 needs a --transaction-rate, and can have no messages");
    if (plan->in_flight * plan->message_size > MOST_OCTETS_IN_FLIGHT)
        return FAIL(error, "--in-flight times --message-size is over the limit of 64 MiB");
    if (plan->bypasses && (plan->gateway_count > 0 || plan->room != 2 || plan->senders != 1 ||
                           plan->transaction_rate > 0 || plan->disconnect_rate > 0 ||
                           plan->filter != NULL || plan->record != NULL))
        return FAIL(error, "--relay is for pairs with one sender, and takes no --gateway, "
                           "--transaction-rate, --disconnect-rate, --filter or --record");
    return true;
}
