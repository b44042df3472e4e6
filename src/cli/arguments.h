/* The command line. */
#pragma once

#include "cli/cli.h"
#include "cli/values.h"

/* One bit each, so that an option can list the commands that take it. */
typedef enum CommandId {
    PLANARIZE = 1 << 0,
    WIREMESH = 1 << 1,
    DEFORM = 1 << 2,
    INFO = 1 << 3,
    CONVERT = 1 << 4,
    GENERATE = 1 << 5,
    PARTITION = 1 << 6,
    SIMULATE = 1 << 7,
    RESUME = 1 << 8,
    PARAMETERIZE = 1 << 9,
    CVT = 1 << 10,
    SOLVE = 1 << 11,
    REPORT = 1 << 12,
    DOCTOR = 1 << 13,
    DYNAMIC = SIMULATE | SOLVE,
    WITH_HARD_TERMS = PLANARIZE | WIREMESH | DYNAMIC,
    WEIGHTED = WITH_HARD_TERMS | DEFORM,
    STARTING = WEIGHTED | PARAMETERIZE | CVT, /* Those that state a problem. */
    SOLVING = STARTING | RESUME
} CommandId;

enum {
    MAX_OPERANDS = 256
};

typedef struct Arguments {
    const struct Command *command;
    struct Document *problem_file; /* Of solve. */
    int word_count;
    char **words; /* The command line, from the command's name on. */
    int operand_count;
    const char *operands[MAX_OPERANDS];
    const char *mesh; /* The first operand, but for a problem file. */
    const char *output, *reference, *initial, *handles, *handle_positions, *history, *summary;
    const char *pins, *pin_keyframes, *obstacle, *flat, *cells, *density;
    Repeats pin_boxes, spheres;
    double time_limit;
    int index_base, resolution, parts, subdivisions, planned_ranks;
    AndiamoPartitioner partitioner;
    bool quiet, help, dry_run;
    bool dynamic;               /* There are frames to simulate. */
    const char *dynamic_option; /* One that was given and has no meaning without them. */
    AndiamoWriteOptions write;
    AndiamoSolveOptions solve;
    AndiamoPlanarizeOptions planarize;
    AndiamoWiremeshOptions wiremesh;
    AndiamoDeformOptions deform;
    AndiamoSimulateOptions simulate;
    AndiamoCvtOptions cvt;
    int petsc_count;
    char **petsc_options;
} Arguments;

typedef struct Command {
    const char *name;
    CommandId id;
    int operand_count; /* The least. A report and the doctor take more as well. */
    const char *usage, *purpose, *example;
    AndiamoStatus (*run)(Arguments *arguments);
} Command;

/* A term's name for --weight and --hard. */
typedef struct NamedTerm {
    unsigned commands;
    const char *name;
    size_t weight, hard; /* Offsets in Arguments; 0 if it has no such setting. */
} NamedTerm;

/* Ends with a NULL name. */
extern const NamedTerm named_terms[];

static inline bool has_weight(const Command *command, const NamedTerm *term) {
    return (term->commands & command->id) && term->weight;
}

static inline bool can_be_hard(const Command *command, const NamedTerm *term) {
    return (term->commands & command->id) && term->hard;
}

static inline double weight_of(const Arguments *arguments, const NamedTerm *term) {
    return *(const double *)((const char *)arguments + term->weight);
}

static inline bool is_hard(const Arguments *arguments, const NamedTerm *term) {
    return *((const bool *)arguments + term->hard);
}

Arguments default_arguments(const Command *command);

/* Applies the words after a command's name over what arguments holds. */
AndiamoStatus parse_arguments(const Command *command, int count, char **words,
                              Arguments *arguments);

/* Applies one option. Returns NULL, or else what it expected. The value of a switch is NULL. */
const char *set_option(Arguments *arguments, const char *name, const char *value);

void print_command_help(const Command *command);
