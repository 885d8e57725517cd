#include "conformance/options.h"

void options_add_word(struct buffer *command, const char *word)
{
    if (word[0] != '\0' && slice_is_word(slice_str(word), "-_./:=+,@")) {
        buffer_printf(command, " %s", word);
        return;
    }
    buffer_add_str(command, " '");
    for (; *word != '\0'; word++)
        buffer_add(command, *word == '\'' ? slice_str("'\\''") : slice_of(word, 1));
    buffer_add_str(command, "'");
}
