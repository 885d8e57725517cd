#include "conformance/check/reading.h"

#include "codec/h248/check.h"
#include "codec/h248/text/parse.h"

void reading_decode(struct arena *arena, struct h248_vocabulary vocabulary, struct slice octets,
                    struct h248_findings *findings, struct reading *reading)
{
    reading->vocabulary = vocabulary;
    if (h248_sniff(octets) == H248_TEXT) {
        reading->message =
            h248_parse(arena, &reading->vocabulary, &(struct h248_text){.rest = octets}, findings,
                       &reading->fault);
        return;
    }
    if (findings != NULL) {
        reading->message =
            h248_decode_checked(arena, &reading->vocabulary, octets, findings, &reading->fault);
        return;
    }
    reading->message = h248_decode(arena, octets, &reading->fault);
    if (reading->message != NULL)
        reading->vocabulary.dialect = h248_dialect_of(reading->message, vocabulary.dialect);
}
