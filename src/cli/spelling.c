#include "cli/spelling.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum {
    LONGEST_NAME = 64,
    SHORTEST_ABBREVIATION = 3
};

/* What counts of a name: not its leading hyphens, nor its case, nor '_' in place of '-'. */
typedef struct Letters {
    char at[LONGEST_NAME];
    int count;
} Letters;

static Letters letters_of(const char *name) {
    Letters letters = {0};
    for (name += strspn(name, "-"); *name && *name != '=' && letters.count < LONGEST_NAME; name++)
        letters.at[letters.count++] = (char)(*name == '_' ? '-' : tolower((unsigned char)*name));
    return letters;
}

static int smaller(int a, int b) {
    return a < b ? a : b;
}

/* The fewest insertions, deletions, replacements and swaps of neighbours. */
static int edit_distance(const Letters *a, const Letters *b) {
    int table[LONGEST_NAME + 1][LONGEST_NAME + 1] = {0};
    for (int i = 0; i <= a->count; i++)
        for (int j = 0; j <= b->count; j++) {
            int best = i + j;
            if (i > 0 && j > 0)
                best = smaller(table[i - 1][j - 1] + (a->at[i - 1] != b->at[j - 1]),
                               smaller(table[i - 1][j], table[i][j - 1]) + 1);
            if (i > 1 && j > 1 && a->at[i - 1] == b->at[j - 2] && a->at[i - 2] == b->at[j - 1])
                best = smaller(best, table[i - 2][j - 2] + 1);
            table[i][j] = best;
        }
    return table[a->count][b->count];
}

void spelling_offer(Spelling *spelling, const char *name) {
    Letters typed = letters_of(spelling->word), valid = letters_of(name);
    int distance = edit_distance(&typed, &valid);
    if (typed.count >= SHORTEST_ABBREVIATION && typed.count < valid.count &&
        memcmp(typed.at, valid.at, (size_t)typed.count) == 0)
        distance = 1;
    if (!spelling->nearest || distance < spelling->distance) {
        spelling->nearest = name;
        spelling->distance = distance;
    }
}

const char *spelling_hint(const Spelling *spelling) {
    static char hint[LONGEST_NAME + 32];
    if (!spelling->nearest || 2 * spelling->distance > letters_of(spelling->word).count)
        return "";
    snprintf(hint, sizeof hint, " (did you mean '%.*s'?)", LONGEST_NAME, spelling->nearest);
    return hint;
}
