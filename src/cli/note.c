#include "cli/job.h"

#include <string.h>

/* ASCII's unit separator ends each word. */
#define SEPARATOR "\037"

enum {
    MAX_WORDS = 1024
};

/* A resumed run may have changed the outputs, so they come last, as they are now. */
AndiamoStatus write_note(const Arguments *arguments, Text *note) {
    TRY(text_open(note));
    for (int i = 0; i < arguments->word_count && strcmp(arguments->words[i], "--") != 0; i++) {
        const char *word = arguments->words[i];
        const Option *option = find_option(arguments->command, word);
        if (option && ((option->file & OUTPUT) || strcmp(option->flag, "--file-parts") == 0))
            i += !strchr(word, '=');
        else if (strcmp(word, "--ascii") != 0)
            fprintf(note->stream, "%s" SEPARATOR, word);
    }
    FOR_EACH_OPTION(option, arguments->command)
        if ((option->file & OUTPUT) && path_of(arguments, option))
            fprintf(note->stream, "%s=%s" SEPARATOR, option->flag, path_of(arguments, option));
    fputs(arguments->write.ascii ? "--ascii" SEPARATOR : "", note->stream);
    if (arguments->write.parts > 1)
        fprintf(note->stream, "--file-parts=%d" SEPARATOR, arguments->write.parts);
    fputs("--" SEPARATOR, note->stream);
    for (int i = 0; i < arguments->petsc_count; i++)
        fprintf(note->stream, "%s" SEPARATOR, arguments->petsc_options[i]);
    return text_finish(note);
}

AndiamoStatus read_note(const char *path, const char *note, Arguments *arguments, Text *storage) {
    static char *words[MAX_WORDS];
    TRY(text_open(storage));
    fputs(note ? note : "", storage->stream);
    TRY(text_finish(storage));
    int count = 0;
    for (char *rest = storage->characters; rest && *rest && count < MAX_WORDS;)
        words[count++] = strsep(&rest, SEPARATOR);
    const Command *command = count > 0 ? find_command(words[0]) : NULL;
    if (!command || !(command->id & STARTING))
        return USAGE_ERROR("%s: another program wrote this checkpoint, and only it can resume it",
                           path);
    *arguments = default_arguments(command);
    arguments->word_count = count;
    arguments->words = words;
    return parse_arguments(command, count - 1, words + 1, arguments);
}
