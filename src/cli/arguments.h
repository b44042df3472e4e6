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
    WEIGHTED = PLANARIZE | WIREMESH | DEFORM | SIMULATE,
    STARTING = WEIGHTED | PARAMETERIZE | CVT, /* Those that state a problem. */
    SOLVING = STARTING | RESUME
} CommandId;

typedef struct Arguments {
    const struct Command *command;
    int word_count;
    char **words; /* The command line, from the command's name on. */
    const char *operands[2];
    const char *output, *reference, *initial, *handles, *handle_positions, *history, *summary;
    const char *pins, *pin_keyframes, *obstacle, *flat, *cells, *density;
    Repeats pin_boxes, spheres;
    double time_limit;
    int index_base, resolution, parts, subdivisions, planned_ranks;
    AndiamoPartitioner partitioner;
    bool quiet, help, dry_run;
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
    int operand_count;
    const char *usage, *purpose, *example;
    AndiamoStatus (*run)(Arguments *arguments);
} Command;

/* A term's name for --weight. */
typedef struct Weight {
    CommandId command;
    const char *name;
    size_t offset; /* In Arguments. */
} Weight;

/* Ends with a NULL name. */
extern const Weight weights[];

static inline double weight_value(const Arguments *arguments, const Weight *weight) {
    return *(const double *)((const char *)arguments + weight->offset);
}

Arguments default_arguments(const Command *command);

/* Applies the words after a command's name over what arguments holds. */
AndiamoStatus parse_arguments(const Command *command, int count, char **words,
                              Arguments *arguments);

void print_command_help(const Command *command);
