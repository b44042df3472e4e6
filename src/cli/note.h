/* The command line, as the note of a checkpoint: resume parses it again, to report and to write as
 * the first run would have. It never reads the inputs that it names. */
#pragma once

#include "cli/arguments.h"

/* Collective. */
AndiamoStatus write_note(const Arguments *arguments, Text *note);

/* Fills arguments, whose strings and words then live in `storage`. */
AndiamoStatus read_note(const char *path, const char *note, Arguments *arguments, Text *storage);
