/* The MSRP connections of the members, and the frames on them. */
#include <errno.h>
#include <stdlib.h>

#include "codec/msrp/uri.h"
#include "codec/msrp/write.h"
#include "conformance/load/state.h"

#define GREETING "greeting"

enum {
    MOST_PARTIALS = 1024, /* of one member */
    SPARE_OCTETS = 65536, /* that a message may grow by and still be told from others */
};

static void note_fault(struct load *load, const char *text, const char *first)
{
    figures_add_cause(&load->figures, (struct cause){WORK_MESSAGES, GRAVITY_FAULT, text, first, 1});
}

static void flush(struct line *line)
{
    if (line->link != NULL)
        pipe_send(msrp_link_pipe(line->link), buffer_slice(&line->load->frame));
    line->load->frame.len = 0;
}

/* Sending */

/* Every ID is the run's random prefix and then a serial number, or GREETING. */
static struct slice id_suffix(const struct load *load, struct slice id)
{
    return slice_equal(slice_head(id, RANDOM_ID_LENGTH),
                       slice_of(load->prefix.text, RANDOM_ID_LENGTH))
               ? slice_skip(id, RANDOM_ID_LENGTH)
               : SLICE_NONE;
}

void member_send(struct member *member, uint64_t due)
{
    struct load *load = member->chat->load;
    const size_t size = load->plan->message_size;
    const struct stamp stamp = {member->chat->number, member->seat, ledger_open(member, due)};
    load->id.len = 0;
    buffer_add(&load->id, slice_of(load->prefix.text, RANDOM_ID_LENGTH));
    body_add_serial(&load->id, stamp.serial);
    const struct msrp_route route = {buffer_slice(&load->id), member->path, member->uri};
    const struct msrp_chunk chunk = {
        .message_id = route.transaction_id,
        .range = {1, size <= MSRP_PLAIN_CHUNK ? size : MSRP_UNKNOWN, size},
        .content_headers = SLICE_LITERAL("Content-Type: text/plain\r\n"),
    };
    msrp_write_chunk_head(&load->frame, &route, &chunk);
    body_add(&load->frame, load, stamp);
    msrp_write_chunk_end(&load->frame, route.transaction_id, MSRP_LAST);
    flush(&member->line);
}

/* A name is looked up once in a run, since that blocks. */
static bool find_host(struct load *load, const struct msrp_uri *uri, struct endpoint *remote,
                      struct error *error)
{
    struct endpoint *known = map_get(&load->hosts, uri->host);
    if (known == NULL) {
        if (!address_resolve(uri->host, 0, remote, error))
            return false;
        *ARENA_NEW(&load->arena, known) = *remote;
        map_put(&load->hosts, uri->host, known);
    }
    *remote = *known;
    remote->port = uri->has_port ? uri->port : MSRP_PORT;
    return true;
}

static bool dial(struct member *member, struct error *error)
{
    struct load *load = member->chat->load;
    struct msrp_uri uri;
    struct endpoint remote;
    if (!msrp_uri_parse(msrp_path_first(member->path), &uri) ||
        uri.secure != (load->identity != NULL))
        return FAIL(error, "%.*s is no URI of the scheme that was asked for",
                    SLICE_ARG(member->path));
    if (!find_host(load, &uri, &remote, error))
        return false;
    const struct tls_wish wish = {member->fingerprints, uri.host, true};
    member->line.link =
        msrp_link_connect(load->hub, &remote, uri.secure ? &wish : NULL, &member->line, error);
    if (member->line.link == NULL && (errno == EMFILE || errno == ENFILE || errno == EADDRNOTAVAIL))
        load->trouble =
            arena_printf(&load->arena, "load itself can open no more connections: %s", error->text);
    return member->line.link != NULL;
}

void member_connect(struct member *member)
{
    struct load *load = member->chat->load;
    struct error error;
    member->line = (struct line){.load = load, .member = member};
    if (!dial(member, &error)) {
        chat_fail(member->chat, "could not connect", error.text);
        return;
    }
    const struct slice id =
        slice_str(arena_printf(&load->scratch, "%s" GREETING, load->prefix.text));
    msrp_write_greeting(&load->frame, &(const struct msrp_route){id, member->path, member->uri},
                        id);
    flush(&member->line);
}

/* Receiving */

static void drop_partial(struct member *member, struct partial *partial)
{
    LIST_REMOVE(partial, entry);
    member->partial_count--;
    buffer_free(&partial->id);
    msrp_assembly_free(&partial->assembly);
    free(partial);
}

static struct partial *find_partial(const struct member *member, struct slice id)
{
    struct partial *partial = LIST_FIRST(&member->partials);
    while (partial != NULL && !slice_equal(buffer_slice(&partial->id), id))
        partial = LIST_NEXT(partial, entry);
    return partial;
}

/* Returns the size of the message if the chunk has completed it, and else 0. */
static size_t take_chunk(struct member *member, const struct msrp_frame *frame)
{
    const uint64_t offset = frame->head.range.start - 1;
    struct partial *partial = find_partial(member, frame->head.message_id);
    if (partial == NULL && offset == 0 && frame->flag == MSRP_LAST && frame->body.len > 0)
        ledger_note_arrival(member, frame->body, ++member->turns);
    if (partial == NULL && offset == 0 && frame->flag == MSRP_LAST)
        return frame->body.len;
    if (partial == NULL) {
        if (member->partial_count == MOST_PARTIALS)
            return 0;
        partial = memory_new(sizeof *partial);
        buffer_add(&partial->id, frame->head.message_id);
        partial->turn = ++member->turns;
        LIST_INSERT_HEAD(&member->partials, partial, entry);
        member->partial_count++;
    }
    struct msrp_assembly *assembly = &partial->assembly;
    const size_t limit = 2 * member->chat->load->plan->message_size + SPARE_OCTETS;
    const bool goes_on =
        frame->flag != MSRP_ABORT && msrp_assembly_add(assembly, offset, frame->body, limit);
    if (frame->flag == MSRP_LAST)
        msrp_assembly_set_end(assembly, offset + frame->body.len);
    if (goes_on && !msrp_assembly_is_whole(assembly))
        return 0;
    const struct slice body = goes_on ? msrp_assembly_ready(assembly) : SLICE_NONE;
    if (body.len > 0)
        ledger_note_arrival(member, body, partial->turn);
    drop_partial(member, partial);
    return body.len;
}

static struct member *addressee(const struct line *line, const struct msrp_head *head)
{
    struct member *member = line->member;
    if (member == NULL)
        return map_get(&line->load->listeners, head->to_path);
    return slice_equal(head->to_path, member->uri) || msrp_path_equal(head->to_path, member->uri)
               ? member
               : NULL;
}

static void take_send(struct line *line, const struct msrp_frame *frame)
{
    const struct msrp_head *head = &frame->head;
    struct load *load = line->load;
    struct member *member = addressee(line, head);
    const uint16_t status = member != NULL ? MSRP_OK : MSRP_NO_SESSION;
    const size_t size = member != NULL ? take_chunk(member, frame) : 0;
    if (member == NULL && frame->body.len > 0)
        note_fault(load, "came with a wrong To-Path", arena_copy(&load->scratch, head->to_path));
    if (msrp_wants_response(head, status))
        msrp_write_response(&load->frame, head, status);
    if (size > 0 && head->success_report) {
        const struct random_id id = random_id();
        const struct msrp_route route = {slice_str(id.text), head->from_path, head->to_path};
        msrp_write_report(&load->frame, &route, head->message_id,
                          (struct msrp_range){1, size, size}, MSRP_OK);
    }
    flush(line);
}

static void take_response(struct member *member, const struct msrp_head *head)
{
    struct load *load = member->chat->load;
    const struct slice suffix = id_suffix(load, head->transaction_id);
    uint64_t serial = 0;
    if (body_read_serial(suffix, &serial))
        ledger_note_response(member, serial, head->status);
    else if (slice_is(suffix, GREETING) && head->status == MSRP_OK)
        chat_note_bound(member);
    else if (slice_is(suffix, GREETING))
        chat_fail(
            member->chat,
            arena_printf(&load->scratch, "had their first SEND refused with %03u", head->status),
            member->path.ptr);
}

static void on_received(void *user, enum msrp_event event, const struct msrp_frame *frame)
{
    (void)event;
    struct line *line = user;
    const struct msrp_head *head = &frame->head;
    uint64_t serial = 0;
    if (head->defect != NULL)
        note_fault(line->load, "came in a malformed frame", head->defect);
    else if (head->kind == MSRP_SEND)
        take_send(line, frame);
    else if (line->member != NULL && head->kind == MSRP_RESPONSE)
        take_response(line->member, head);
    else if (line->member != NULL && head->kind == MSRP_REPORT &&
             body_read_serial(id_suffix(line->load, head->message_id), &serial))
        ledger_note_report(line->member, serial, head->status);
}

static void on_broken(void *user, const char *problem)
{
    const struct line *line = user;
    /* Anyone may connect to the port that --relay listens at. */
    if (line->member != NULL)
        note_fault(line->load, "came in a malformed frame", problem);
}

/* Opening and closing */

static void *on_accepted(void *context, struct msrp_link *link)
{
    struct load *load = context;
    struct line *line = memory_new(sizeof *line);
    *line = (struct line){.load = load, .link = link};
    LIST_INSERT_HEAD(&load->accepted, line, entry);
    return line;
}

static void on_closed(void *user, const char *problem)
{
    struct line *line = user;
    struct member *member = line->member;
    line->link = NULL;
    if (member == NULL) {
        LIST_REMOVE(line, entry);
        free(line);
    } else if (member->chat->state < CHAT_REMOVING) {
        chat_fail(member->chat, member->is_bound ? "lost a connection" : "could not connect",
                  arena_printf(&line->load->scratch, "%.*s: %s", SLICE_ARG(member->path),
                               problem != NULL ? problem : "the other side closed it"));
    }
}

void member_hang_up(struct member *member, bool with_reset)
{
    if (member->line.link != NULL)
        (with_reset ? msrp_link_reset : msrp_link_close)(member->line.link);
    member->line.link = NULL;
    struct partial *next = NULL;
    for (struct partial *partial = LIST_FIRST(&member->partials); partial != NULL; partial = next) {
        next = LIST_NEXT(partial, entry);
        drop_partial(member, partial);
    }
}

struct msrp_handler lines_handler(struct load *load)
{
    return (struct msrp_handler){.accepted = on_accepted,
                                 .received = on_received,
                                 .broken = on_broken,
                                 .closed = on_closed,
                                 .whole_frames = true,
                                 .identity = load->identity,
                                 .context = load};
}

void lines_free(struct load *load)
{
    msrp_hub_free(load->hub);
    struct line *next = NULL;
    for (struct line *line = LIST_FIRST(&load->accepted); line != NULL; line = next) {
        next = LIST_NEXT(line, entry);
        free(line);
    }
    map_free(&load->listeners, NULL);
    map_free(&load->hosts, NULL);
    buffer_free(&load->frame);
    buffer_free(&load->id);
}
