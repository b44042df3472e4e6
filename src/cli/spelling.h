/* Finds the valid name that a mistyped word is nearest to. */
#pragma once

/* Start with only the word set, and offer every valid name. */
typedef struct Spelling {
    const char *word;    /* Anything from a '=' on is left out. */
    const char *nearest; /* The first of the nearest names so far. */
    int distance;
} Spelling;

void spelling_offer(Spelling *spelling, const char *name);

/* " (did you mean 'NAME'?)", or "" if no name is near. The next call overwrites it. */
const char *spelling_hint(const Spelling *spelling);
