/* Works through many captures, side by side if that is asked for. Results come in the order of the
 * captures, and one that cannot be read does not stop the rest. */
#ifndef H248LAB_CONFORMANCE_CORPUS_CORPUS_H
#define H248LAB_CONFORMANCE_CORPUS_CORPUS_H

#include "conformance/corpus/inputs.h"

/* Adds the results of one capture to `report`, and returns false if no further one can be worked
 * on. With several jobs it runs in a process of its own, so nothing else that it changes is kept.
 */
typedef bool corpus_work(void *context, const struct input *input, struct report *report);

void corpus_run(const struct inputs *inputs, size_t jobs, corpus_work *work, void *context,
                struct report *report);

#endif
