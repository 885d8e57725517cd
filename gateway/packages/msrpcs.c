/* MSRP connection status (draft H.248.MSRP 9). */
#include "gateway/packages/messaging.h"

static bool check_signal(const struct check *check, struct signal_check *signal)
{
    for (size_t i = 0; i < signal->stream_count; i++) {
        if (!signal->streams[i].has_peer)
            return REFUSE(check->refusal, H248_MISSING_INFORMATION,
                          "msrpcs/conn: stream %u has no path in Remote", signal->streams[i].id);
    }
    return signal->stream_count > 0 || REFUSE(check->refusal, H248_CANNOT_GENERATE,
                                              "msrpcs/conn needs a stream with MSRP in its Local");
}

static bool start_signal(struct playing *playing)
{
    bool has_stream = false;
    for (struct stream *stream = NULL; (stream = playing_next_stream(playing, stream)) != NULL;
         has_stream = true)
        session_connect(stream->session);
    return has_stream;
}

static void connection_failed(struct stream *stream)
{
    occurrence_raise(messaging_occurrence(stream, "msrpcs/fail"));
}

const struct gateway_package package_msrpcs = {
    .name = "msrpcs",
    .check_signal = check_signal,
    .start_signal = start_signal,
    .connection_failed = connection_failed,
};
