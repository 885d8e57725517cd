/* The files of a capture, as one run of numbered frames. */
#include <pcap/pcap.h>
#include <stdlib.h>

#include "codec/capture/layers.h"
#include "util/file.h"

struct input {
    const struct capture_source *source;
    struct capture_summary *summary;
    FILE *stream; /* in place of the first path, until it is opened */
    size_t opened;
    struct container *container;
    uint64_t frame;

    bool has_packets;
    bool has_known_link;
    int unknown_link;
    bool has_failed;
    struct error error;
};

struct input *input_new(const struct capture_source *source, FILE *stream,
                        struct capture_summary *summary)
{
    struct input *input = memory_new(sizeof *input);
    input->source = source;
    input->summary = summary;
    input->stream = stream;
    return input;
}

static bool refuse_link(int link_type, struct error *error)
{
    return FAIL(error, "the link type %s is not supported; use Ethernet, Linux cooked or raw IP",
                pcap_datalink_val_to_description_or_dlt(link_type));
}

static bool has_usable_link(const struct container *container, struct error *error)
{
    int link_type = 0;
    return !container_link_type(container, &link_type) || link_is_known(link_type) ||
           refuse_link(link_type, error);
}

static bool is_empty(FILE *stream)
{
    return ungetc(getc(stream), stream) == EOF && !ferror(stream);
}

static void open_next(struct input *input, struct keylog *keylog)
{
    const size_t index = input->opened++;
    FILE *stream = input->stream;
    input->stream = NULL;
    if (stream == NULL)
        stream = file_open(input->source->paths[index], &input->error);
    /* The newest file of a series that is still being written may have nothing yet. */
    if (stream != NULL && index > 0 && input->opened == input->source->path_count &&
        is_empty(stream)) {
        fclose(stream);
        return;
    }
    if (stream != NULL)
        input->container = container_open(stream, keylog, &input->error);
    input->has_failed =
        input->container == NULL || !has_usable_link(input->container, &input->error);
    if (input->has_failed && input->source->path_count > 1)
        error_prefix(&input->error, "%s", input->source->paths[index]);
}

static void read_frame(struct reader *reader, const struct frame *frame)
{
    struct input *input = reader->input;
    if (!input->has_packets)
        input->summary->first_time = frame->time;
    input->summary->last_time = frame->time;
    input->has_packets = true;
    if (!link_is_known(frame->link_type)) {
        input->unknown_link = frame->link_type;
        sink_omit(&reader->sink, OMIT_LINK_TYPE);
        return;
    }
    input->has_known_link = true;
    struct packet packet = {
        .place = {.frame = input->frame, .time = frame->time, .first_frame = input->frame},
        .payload = frame->octets,
        .lacking = frame->lacking,
    };
    link_read(reader, frame->link_type, &packet);
}

static void add_notice(struct reader *reader, enum packet_kind kind, const char *text)
{
    const struct input *input = reader->input;
    const struct packet notice = {
        .kind = kind,
        .place = {.frame = input->frame + 1,
                  .time = input->summary->last_time,
                  .first_frame = input->frame + 1},
        .payload = slice_str(text),
    };
    queue_add(reader, &notice);
}

bool input_read(struct reader *reader)
{
    struct input *input = reader->input;
    while (input->container == NULL && !input->has_failed &&
           input->opened < input->source->path_count)
        open_next(input, &reader->keylog);
    if (input->container == NULL || input->has_failed)
        return false;
    struct frame frame;
    const enum container_event event = container_next(input->container, &frame, &input->error);
    if (event == CONTAINER_FRAME || event == CONTAINER_RECORD) {
        input->frame++;
        input->summary->frames[input->opened - 1]++;
    }
    if (event == CONTAINER_FRAME) {
        read_frame(reader, &frame);
    } else if (event == CONTAINER_RECORD) {
        sink_omit(&reader->sink, OMIT_NOT_PACKET);
    } else if (event == CONTAINER_DROPS) {
        add_notice(reader, PACKET_DROPS, "");
    } else {
        if (event == CONTAINER_DAMAGED)
            add_notice(reader, PACKET_DAMAGE, input->error.text);
        container_close(input->container);
        input->container = NULL;
    }
    return true;
}

bool input_finish(struct input *input, struct error *error)
{
    bool ok = !input->has_failed;
    if (!ok)
        *error = input->error;
    else if (input->has_packets && !input->has_known_link)
        ok = refuse_link(input->unknown_link, error);
    if (input->stream != NULL)
        fclose(input->stream);
    container_close(input->container);
    free(input);
    return ok;
}
