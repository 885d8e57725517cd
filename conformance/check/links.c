/* Ties each MSRP connection to its streams, and holds both its ends against the wire rules. */
#include <stdlib.h>

#include "conformance/check/link.h"
#include "conformance/check/relay.h"

enum {
    MOST_LINKS = 20000,
    MOST_PATHS = 4096,        /* on one link */
    MOST_OPEN = 65536,        /* unanswered chunks and unfinished messages of one end */
    WATCH_LIFE = 4096,        /* frames; a watch keeps all that it has seen */
    TICK = 1000,              /* milliseconds */
    LONGEST_SILENCE = 125000, /* by then all that can be overdue is */
};

/* Watches */

static void on_broken_rule(void *context, const struct rule *rule, const char *detail)
{
    const struct link_end *end = context;
    struct checker *checker = end->link->checker;
    /* A peer's port tells nothing, and would make a finding for each connection. */
    const char *party =
        end->is_gateway
            ? arena_printf(&checker->scratch, "gateway %s", endpoint_text(&end->endpoint).text)
            : arena_printf(
                  &checker->scratch, end->endpoint.length == IP6_LENGTH ? "%s [%s]" : "%s %s",
                  end->is_peer ? "peer" : "MSRP endpoint", endpoint_host_text(&end->endpoint).text);
    blame_on_wire(checker, rule, party, end->blamed_frame, detail);
}

/* `opener` is -1 if it is not known who that was. */
static void start_watches(struct link *link, int opener)
{
    link->frames = 0;
    link->time = link->checker->now.time;
    link->watch_serial = ++link->checker->serial;
    link->has_history = opener >= 0;
    for (int i = 0; i < 2; i++) {
        struct link_end *end = &link->ends[i];
        watch_free(end->watch);
        end->watch = watch_new(on_broken_rule, end);
        watch_hold_up(end->watch, link->time);
        end->watched = watch_open(end->watch, opener == i ? SIDE_JUDGED : SIDE_TRUSTED,
                                  link->is_secure, link->time);
        end->owes_since = opener == i ? link->checker->now.frame : 0;
    }
}

static void pass_time(struct link *link)
{
    const uint64_t now = link->checker->now.time;
    if (now < link->time + TICK)
        return;
    for (struct link_end *end = link->ends; end < link->ends + 2; end++) {
        const bool may_owe = end->owes_since != 0 || link->has_wanted_reports;
        end->blamed_frame = end->owes_since != 0 ? end->owes_since : link->checker->now.frame;
        watch_set_view(end->watch,
                       (struct watch_view){.lacks = link->has_history ? 0 : NEEDS_HISTORY});
        watch_hold_up(end->watch, link->time);
        for (uint64_t time = link->time + TICK;
             may_owe && time <= size_min(now, link->time + LONGEST_SILENCE); time += TICK)
            watch_time(end->watch, time);
        watch_hold_up(end->watch, now);
    }
    link->time = now;
}

/* Shows the gateway's watch each Remote that the stream has had. */
static bool show_remotes(const struct link_end *end, struct stream *stream)
{
    if (stream->watch_serial != end->link->watch_serial)
        stream->remotes_shown = 0;
    stream->watch_serial = end->link->watch_serial;
    while (stream->remotes_shown < stream->remote_count)
        watch_sdp(end->watch, SIDE_TRUSTED, false, &stream->remotes[stream->remotes_shown++]);
    return !stream->is_remote_unknown && context_is_quiet(stream->termination->context, UINT64_MAX);
}

static void judge_frame(struct link_end *end, const struct msrp_frame *frame, uint64_t number,
                        struct stream *own)
{
    struct link *link = end->link;
    const struct link_end *other = &link->ends[end == link->ends];
    const bool is_report = frame->head.kind == MSRP_REPORT;
    /* A REPORT may be on a message of an earlier connection, and a failure may not wait for the end
     * of its SEND. */
    const bool has_history = link->has_history &&
                             !(is_report && (!link->is_first || frame->head.status != MSRP_OK)) &&
                             (link->is_first || frame->head.kind != MSRP_SEND);
    const bool has_sdp = own != NULL && show_remotes(end, own);
    watch_set_view(end->watch, (struct watch_view){.lacks = (has_history ? 0 : NEEDS_HISTORY) |
                                                            (has_sdp ? 0 : NEEDS_SDP),
                                                   .may_pass_on = !end->is_peer});
    end->blamed_frame = number;
    link->frames++;
    link->has_wanted_reports |= frame->head.success_report;
    watch_frame(end->watched, frame, link->time);
    watch_own_frame(other->watched, frame, link->time);
}

/* Streams */

static void tie(struct link *link, struct stream *stream)
{
    if (stream->last_connection == link->connection)
        return;
    link->is_first = stream->connection_count++ == 0 &&
                     (link->path_count == 0 ? !link->has_strays : link->is_first) &&
                     stream->termination->was_added;
    stream->last_connection = link->connection;
    stream->may_lack_frames |= !link->has_start || link->has_strays;
    stream->termination->context->has_lost_notes |= link->path_count == MOST_PATHS;
    stream->termination->is_counted &= link->path_count < MOST_PATHS;
    if (link->path_count < MOST_PATHS) {
        link->paths =
            arena_extend(&link->arena, link->paths, link->path_count, sizeof *link->paths);
        link->paths[link->path_count++] = arena_slice(&link->arena, stream->path_key);
    }
}

/* Behind a relay, only the hop next to the gateway is its own. */
static struct route find_route(struct link_end *end, const struct msrp_head *head)
{
    struct link *link = end->link;
    struct link_end *other = &link->ends[end == link->ends];
    struct route route = {0};
    if (!msrp_path_has_relay(head->to_path))
        route.streams[INWARD] = model_stream_at(link->checker, &link->memo, head->to_path);
    if (!msrp_path_has_relay(head->from_path))
        route.streams[OUTWARD] = model_stream_at(link->checker, &link->memo, head->from_path);
    for (enum way way = INWARD; way <= OUTWARD; way++) {
        if (route.streams[way] != NULL)
            tie(link, route.streams[way]);
    }
    link->has_strays |= route.streams[INWARD] == NULL && route.streams[OUTWARD] == NULL;
    end->is_gateway |= route.streams[OUTWARD] != NULL;
    other->is_gateway |= route.streams[INWARD] != NULL;
    /* The far end may be another gateway all the same. */
    end->is_peer = !end->is_gateway && other->is_gateway;
    other->is_peer = !other->is_gateway && end->is_gateway;
    return route;
}

/* After a gap nothing is known of their contexts. After a close, nothing is owed to them. */
static void leave_streams(struct link *link, bool is_in_doubt)
{
    struct checker *checker = link->checker;
    for (size_t i = 0; i < link->path_count; i++) {
        struct stream *stream = map_get(&checker->streams_by_path, link->paths[i]);
        if (stream != NULL && is_in_doubt) {
            model_forget(checker, stream->termination->context->gateway,
                         stream->termination->context->id);
        } else if (stream != NULL && stream->last_connection == link->connection) {
            relay_excuse(checker, stream);
            stream->connection = 0;
            stream->unanswered = 0;
        }
    }
}

/* Frames */

static void take_response(struct link_end *end, const struct msrp_frame *frame, uint64_t number)
{
    struct link_end *other = &end->link->ends[end == end->link->ends];
    judge_frame(end, frame, number, NULL);
    transits_take_response(other, &frame->head);
    end->owes_since = other->awaited.count > 0 ? end->owes_since : 0;
}

static void release_early(struct link_end *end)
{
    if (end->early != NULL)
        take_response(end, end->early, end->early_frame);
    end->early = NULL;
    arena_reset(&end->early_arena);
}

static void break_off(struct link *link)
{
    leave_streams(link, true);
    link->has_start = false;
    for (struct link_end *end = link->ends; end < link->ends + 2; end++) {
        transits_free(end);
        end->early = NULL;
    }
    start_watches(link, -1);
}

static void take_frame(struct link_end *end, const struct capture_item *item)
{
    struct link *link = end->link;
    struct link_end *other = &link->ends[end == link->ends];
    const struct msrp_head *head = &item->msrp->head;
    link->checker->result->matched[WIRE_MSRP]++;
    if (head->kind == MSRP_RESPONSE && head->status != MSRP_OK &&
        map_get(&other->awaited, head->transaction_id) == NULL) {
        /* RFC 4975 10.5: a refusal need not wait for the end of its request. */
        release_early(end);
        end->early = msrp_frame_copy(&end->early_arena, item->msrp);
        end->early_frame = item->place.frame;
    } else if (head->kind == MSRP_RESPONSE) {
        take_response(end, item->msrp, item->place.frame);
    } else {
        const struct route route = find_route(end, head);
        judge_frame(end, item->msrp, item->place.frame, route.streams[OUTWARD]);
        transits_take_request(end, item, &route);
        end->owes_since = other->awaited.count > 0 ? end->owes_since : 0;
        if (other->owes_since == 0 && end->awaited.count > 0)
            other->owes_since = item->place.frame;
        release_early(other);
    }
    const size_t open =
        end->awaited.count + end->transits.count + other->awaited.count + other->transits.count;
    if (open > MOST_OPEN) {
        note_lack(link->checker, LACKS_ROOM, WIRE_MSRP, item->place.frame,
                  "a connection has more open messages than can be kept");
        break_off(link);
    } else if (link->frames >= (open == 0 ? WATCH_LIFE : 4 * WATCH_LIFE)) {
        start_watches(link, -1);
    }
}

/* Connections */

static void free_link(struct link *link)
{
    struct checker *checker = link->checker;
    for (struct link_end *end = link->ends; end < link->ends + 2; end++) {
        watch_free(end->watch);
        transits_free(end);
        arena_free(&end->early_arena);
    }
    map_remove(&checker->links, MAP_KEY(link->connection));
    TAILQ_REMOVE(&checker->link_order, link, entry);
    arena_free(&link->arena);
    free(link);
}

static struct link *link_of(struct checker *checker, const struct capture_item *item)
{
    struct link *link = map_get(&checker->links, MAP_KEY(item->place.connection));
    if (link != NULL) {
        TAILQ_REMOVE(&checker->link_order, link, entry);
        TAILQ_INSERT_TAIL(&checker->link_order, link, entry);
        return link;
    }
    if (checker->links.count == MOST_LINKS) {
        leave_streams(TAILQ_FIRST(&checker->link_order), true);
        free_link(TAILQ_FIRST(&checker->link_order));
    }
    link = memory_new(sizeof *link);
    *link = (struct link){.checker = checker,
                          .connection = item->place.connection,
                          .has_start = item->kind == CAPTURE_OPEN,
                          .is_secure = item->place.is_secure,
                          .ends = {{.link = link, .endpoint = item->place.source},
                                   {.link = link, .endpoint = item->place.destination}}};
    start_watches(link, link->has_start ? 0 : -1);
    if (!link->has_start)
        note_omission(checker, JOINED_LATE, item->place.frame);
    map_put(&checker->links, MAP_KEY(link->connection), link);
    TAILQ_INSERT_TAIL(&checker->link_order, link, entry);
    return link;
}

bool links_know(const struct checker *checker, const struct capture_item *item)
{
    return item->place.connection != 0 &&
           map_get(&checker->links, MAP_KEY(item->place.connection)) != NULL;
}

bool links_take(struct checker *checker, const struct capture_item *item)
{
    if (item->kind == CAPTURE_CLOSE && !links_know(checker, item))
        return false;
    struct link *link = link_of(checker, item);
    struct link_end *end =
        &link->ends[!endpoint_equal(&item->place.source, &link->ends[0].endpoint)];
    /* What a gap hides may be the very answer that is awaited. */
    if (item->kind != CAPTURE_GAP && checker->gap_frame <= link->latest_frame && !link->is_closing)
        pass_time(link);
    link->latest_frame = checker->now.frame;
    if (item->kind == CAPTURE_MSRP) {
        take_frame(end, item);
    } else if (item->kind == CAPTURE_CLOSE) {
        leave_streams(link, false);
        link->is_closing = end->has_closed = true;
    } else if (item->kind != CAPTURE_OPEN) {
        end->blamed_frame = item->place.frame;
        if (item->kind == CAPTURE_MALFORMED)
            watch_garbage(end->watched, item->problem);
        break_off(link);
    }
    const bool is_gateway = end->is_gateway;
    if (link->ends[0].has_closed && link->ends[1].has_closed)
        free_link(link);
    return is_gateway;
}

void links_finish(struct checker *checker)
{
    struct link *next = NULL;
    for (struct link *link = TAILQ_FIRST(&checker->link_order); link != NULL; link = next) {
        next = TAILQ_NEXT(link, entry);
        if (checker->gap_frame <= link->latest_frame && !link->is_closing)
            pass_time(link);
        free_link(link);
    }
    map_free(&checker->links, NULL);
}
