#include "cli/note.h"

#include "cli/commands.h"

#include <string.h>

/* ASCII's unit separator ends each word. */
#define SEPARATOR "\037"

enum {
    MAX_WORDS = 1024
};

static bool is_output_option(const char *word) {
    static const char *const names[] = {"-o",     "--output", "--history",   "--summary",
                                        "--flat", "--cells",  "--file-parts"};
    for (int i = 0; i < COUNT_OF(names); i++)
        if (strcspn(word, "=") == strlen(names[i]) &&
            strncmp(word, names[i], strlen(names[i])) == 0)
            return true;
    return false;
}

static void put_option(FILE *stream, const char *name, const char *value) {
    if (value)
        fprintf(stream, "%s=%s" SEPARATOR, name, value);
}

AndiamoStatus write_note(const Arguments *arguments, Text *note) {
    TRY(text_open(note));
    for (int i = 0; i < arguments->word_count && strcmp(arguments->words[i], "--") != 0; i++) {
        const char *word = arguments->words[i];
        if (is_output_option(word))
            i += !strchr(word, '=');
        else if (strcmp(word, "--ascii") != 0)
            fprintf(note->stream, "%s" SEPARATOR, word);
    }
    put_option(note->stream, "--output", arguments->output);
    put_option(note->stream, "--history", arguments->history);
    put_option(note->stream, "--summary", arguments->summary);
    put_option(note->stream, "--flat", arguments->flat);
    put_option(note->stream, "--cells", arguments->cells);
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
