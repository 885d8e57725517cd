/* Results on their way from a forked job to the process that reports them. */
#ifndef H248LAB_CONFORMANCE_REPORT_PARCEL_H
#define H248LAB_CONFORMANCE_REPORT_PARCEL_H

#include "conformance/report/report.h"

void parcel_write_result(FILE *parcels, struct result *result);
void parcel_write_trouble(FILE *parcels, const char *text);

/* Adds all that was written to `report`. False if it is cut short. */
bool parcels_deliver(struct slice parcels, struct report *report);

#endif
