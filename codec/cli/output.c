#include "codec/cli/output.h"

#include <inttypes.h>
#include <time.h>

#include "codec/h248/json.h"
#include "util/log.h"

static const char *time_text(struct arena *arena, struct timeval time)
{
    struct tm fields;
    char text[sizeof "-2147483648-12-31T23:59:59"] = "";
    if (gmtime_r(&time.tv_sec, &fields) != NULL)
        strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", &fields);
    return arena_printf(arena, "%s.%06ldZ", text, time.tv_usec);
}

void output_start_file(struct output *output, const char *path)
{
    output->file = path;
    output->part = NULL;
    output->item_count = output->fault_count = 0;
    map_free(&output->logged, NULL);
}

void output_free(struct output *output)
{
    map_free(&output->logged, NULL);
    arena_free(&output->arena);
}

void output_log(const struct output *output, const struct capture_place *place,
                struct h248_position position, const char *text)
{
    if (place != NULL && position.line > 0)
        log_error("%s: frame %" PRIu64 ", line %zu, column %zu: %s", output->file, place->frame,
                  position.line, position.column, text);
    else if (place != NULL)
        log_error("%s: frame %" PRIu64 ": %s", output->file, place->frame, text);
    else if (output->part != NULL && position.line > 0)
        log_error("%s: %s, line %zu, column %zu: %s", output->file, output->part, position.line,
                  position.column, text);
    else if (output->part != NULL)
        log_error("%s: %s: %s", output->file, output->part, text);
    else if (position.line > 0)
        log_error("%s:%zu:%zu: %s", output->file, position.line, position.column, text);
    else
        log_error("%s: %s", output->file, text);
}

void output_problem(struct output *output, const struct capture_place *place, const char *problem)
{
    output->item_count++;
    output->fault_count++;
    output_log(output, place, (struct h248_position){0}, problem);
}

/* Text */

void output_heading(struct output *output, struct buffer *text, const struct capture_place *place)
{
    if (place == NULL)
        return;
    buffer_printf(text, "; frame %" PRIu64 ", %s, %s %s -> %s", place->frame,
                  time_text(&output->arena, place->time), transport_name(place->transport),
                  endpoint_text(&place->source).text, endpoint_text(&place->destination).text);
    if (place->in_m3ua)
        buffer_printf(text, ", M3UA %" PRIu32 " -> %" PRIu32, place->source_point_code,
                      place->destination_point_code);
    buffer_add_str(text, "\n");
}

void output_emit_text(struct buffer *text)
{
    buffer_add_str(text, "\n");
    fwrite(text->data, 1, text->len, stdout);
    buffer_free(text);
}

/* JSON */

void output_put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new(object, key, value);
}

void output_put_text(json_t *object, const char *key, struct slice text)
{
    if (text.ptr != NULL)
        output_put(object, key, json_of_text(text));
}

json_t *output_record(struct output *output, const struct capture_place *place,
                      const char *protocol)
{
    json_t *record = json_pack("{ss}", "protocol", protocol);
    output_put_text(record, "file", slice_str(output->file));
    if (place == NULL)
        return record;
    output_put(record, "frame", json_integer((json_int_t)place->frame));
    output_put(record, "time", json_string(time_text(&output->arena, place->time)));
    output_put(record, "transport", json_string(transport_name(place->transport)));
    output_put(record, "source", json_string(endpoint_text(&place->source).text));
    output_put(record, "destination", json_string(endpoint_text(&place->destination).text));
    if (place->in_m3ua) {
        output_put(record, "opc", json_integer(place->source_point_code));
        output_put(record, "dpc", json_integer(place->destination_point_code));
    }
    return record;
}

void output_emit_record(json_t *record)
{
    json_dumpf(record, stdout, JSON_COMPACT);
    putchar('\n');
    json_decref(record);
}
