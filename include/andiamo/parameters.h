/* Describes the fields of option structures and the parameters of terms. The program's options,
 * the keys of problem files and checkpoints, and the Python keywords all come from these rows. */
#pragma once

#include "andiamo/base.h"

#include <stdbool.h>
#include <stddef.h>

typedef enum AndiamoParameterType {
    ANDIAMO_PARAMETER_REAL,   /* double, or an array of `count` */
    ANDIAMO_PARAMETER_WEIGHT, /* double: the weight of the term that `key` names */
    ANDIAMO_PARAMETER_FLAG,   /* bool */
    ANDIAMO_PARAMETER_HARD,   /* bool: whether the term that `key` names is hard */
    ANDIAMO_PARAMETER_INT,    /* int */
    ANDIAMO_PARAMETER_INT64,  /* int64_t */
    ANDIAMO_PARAMETER_CHOICE, /* An enumeration */
    ANDIAMO_PARAMETER_TEXT,   /* const char * */
    ANDIAMO_PARAMETER_ROWS    /* const double *, to rows of `count` numbers */
} AndiamoParameterType;

/* A table of these ends with a NULL name. Fields that do not apply are 0. */
typedef struct AndiamoParameter {
    const char *name; /* The Python keyword, and the key in checkpoints. */
    AndiamoParameterType type;
    int count;            /* Of its numbers: 1, or the length of an array or a row. */
    size_t offset;        /* In its structure. */
    size_t length_offset; /* Of the int that counts the rows. */

    const char *help;
    const char *unit;   /* A dimension such as "length/time"; NULL for a pure number. */
    double defaults[6]; /* One for each of its numbers. */
    double least, most; /* The valid range. If both are 0: that of a coordinate, +-1e15. */
    /* What a default outside the range stands for: "the mean edge length", say. If that default is
     * -1, so does every negative value. */
    const char *automatic;
    const char *word;                     /* Stands for -1, which is then valid too. */
    const char *(*choice_name)(unsigned); /* NULL past the last choice. */
    bool required;                        /* It has no default. */

    /* The program's name for it, where that is not `name`. Of rows, only the flag's. */
    const char *key;
    const char *symbol;  /* For the value, in the program's help. */
    const char *section; /* Of a problem file, if not that of its table. */
    bool for_frames;     /* Only simulations have a use for it. */
    bool for_hard_terms; /* Only problems that can have hard terms do. */
    bool fixed;          /* The program cannot change it when it resumes. */

    bool added;     /* After checkpoint format 1, so that a file may lack it. */
    double earlier; /* What was in effect before it was added. */
} AndiamoParameter;

/* The table of an option structure: "solve" for AndiamoSolveOptions, and likewise "planarize",
 * "wiremesh", "deform", "simulate", "parameterize" and "cvt"; or of a scene's "material",
 * "placement", "motion", "body", "obstacle" or "contact". NULL for any other name. */
ANDIAMO_API const AndiamoParameter *andiamo_parameters(const char *options);

/* Gives every number in a table its default. */
ANDIAMO_API void andiamo_parameters_reset(const AndiamoParameter *table, void *structure);

/* One of its numbers. Flags and choices count as numbers. */
ANDIAMO_API double andiamo_parameter_get(const AndiamoParameter *parameter, const void *structure,
                                         int index);

/* Sets it from a choice's name, a text, which is not copied, or numbers with commas between. Not
 * for rows. Returns NULL, or what it expected, which the next call overwrites. */
ANDIAMO_API const char *andiamo_parameter_parse(const AndiamoParameter *parameter, const char *text,
                                                void *structure);
