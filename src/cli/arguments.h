/* The command line: commands, their options, and what they were given. */
#pragma once

#include "cli/cli.h"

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
    STARTING = PLANARIZE | WIREMESH | DEFORM | DYNAMIC | PARAMETERIZE | CVT, /* A new problem. */
    SOLVING = STARTING | RESUME
} CommandId;

enum {
    MAX_OPERANDS = 256,
    MAX_OPTIONS = 128
};

typedef struct Arguments {
    const struct Command *command;
    struct Document *problem_file; /* Of solve. */
    int word_count, operand_count, petsc_count;
    char **words; /* The command line, from the command's name on. */
    const char *operands[MAX_OPERANDS];
    char **petsc_options;
    const char *mesh; /* The first operand, or the problem file's. */
    const char *output, *reference, *initial, *handles, *handle_positions, *history, *summary,
        *totals;
    const char *pins, *pin_keyframes, *obstacle, *flat, *cells, *density, *seams, *anchors;
    double time_limit;
    int index_base, resolution, parts, subdivisions, planned_ranks;
    AndiamoPartitioner partitioner;
    bool quiet, help, dry_run;
    bool dynamic;               /* There are frames to simulate. */
    const char *dynamic_option; /* One that was given and has no meaning without them. */
    AndiamoWriteOptions write;
    AndiamoSolveOptions solve;
    union { /* The structure that the command's `settings` names. */
        AndiamoPlanarizeOptions planarize;
        AndiamoWiremeshOptions wiremesh;
        AndiamoDeformOptions deform;
        AndiamoSimulateOptions simulate;
        AndiamoParameterizeOptions parameterize;
        AndiamoCvtOptions cvt;
    };
} Arguments;

struct Job;

typedef struct Command {
    const char *name;
    CommandId id;
    int operand_count; /* The least. */
    const char *usage, *purpose, *example;
    AndiamoStatus (*run)(Arguments *arguments);
    int most_operands; /* If that is more. */
    /* Of a command that starts a problem: */
    AndiamoProblemKind kind;
    const char *settings;                     /* A name for andiamo_parameters. */
    AndiamoStatus (*create)(struct Job *job); /* Makes the job's problem from its inputs. */
} Command;

/* Both end with a NULL name. */
extern const Command solve_commands[], mesh_commands[];

/* NULL if there is no such command. */
const Command *command_at(int index);
const Command *find_command(const char *name);

/* What the file is that an option names. */
enum {
    INPUT = 1,
    OUTPUT = 2,
    MESH = 4
};

/* Its parameter's offset is in Arguments, and its name is the key in problem files and summaries.
 */
typedef struct Option {
    AndiamoParameter parameter;
    unsigned commands, required_by, file;
    char flag[32]; /* All weights share --weight, and all hard terms --hard. */
} Option;

/* The program's own options, those of the solve and the command's settings, up to a NULL name.
 * The command takes only those that list it. */
const Option *options_of(const Command *command);

#define FOR_EACH_OPTION(option, command)                                                           \
    for (const Option *(option) = options_of(command); (option)->parameter.name; (option)++)

static inline bool takes(const Command *command, const Option *option) {
    return option->commands & command->id;
}

/* Of an option that names a file; NULL if it was not given. */
static inline const char *path_of(const Arguments *arguments, const Option *option) {
    return *(const char *const *)((const char *)arguments + option->parameter.offset);
}

/* The first that the command takes under a word's flag, or NULL. */
const Option *find_option(const Command *command, const char *word);

Arguments default_arguments(const Command *command);

/* Applies the words after a command's name over what arguments holds. */
AndiamoStatus parse_arguments(const Command *command, int count, char **words,
                              Arguments *arguments);

/* Applies one option. Returns NULL, or else what it expected. The value of a switch is NULL. */
const char *set_option(Arguments *arguments, const Option *option, const char *value);

void print_command_help(const Command *command);
