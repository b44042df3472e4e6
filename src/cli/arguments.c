/* Not getopt_long: it accepts abbreviations, which every new option could break. */
#include "cli/arguments.h"

#include "cli/spelling.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

#define AT(field) offsetof(Arguments, field)

/* clang-format off */
const NamedTerm named_terms[] = {
    {PLANARIZE, "planar",        AT(planarize.planar_weight),        AT(planarize.hard_planar)},
    {PLANARIZE, "reference",     AT(planarize.reference_weight),     AT(planarize.hard_reference)},
    {PLANARIZE, "fair",          AT(planarize.fair_weight),          0},
    {PLANARIZE, "relative-fair", AT(planarize.relative_fair_weight), 0},
    {WIREMESH,  "edge",          AT(wiremesh.edge_weight),           AT(wiremesh.hard_edge)},
    {WIREMESH,  "angle",         AT(wiremesh.angle_weight),          AT(wiremesh.hard_angle)},
    {WIREMESH,  "reference",     AT(wiremesh.reference_weight),      AT(wiremesh.hard_reference)},
    {WIREMESH,  "fair",          AT(wiremesh.fair_weight),           0},
    {DEFORM,    "rigid",         AT(deform.rigid_weight),            0},
    {DYNAMIC,   "volume",        AT(simulate.volume_weight),         AT(simulate.hard_volume)},
    {DYNAMIC,   "stretch",       0,                                  AT(simulate.hard_stretch)},
    {DYNAMIC,   "bending",       AT(simulate.bending_weight),        0},
    {DYNAMIC,   "shear",         AT(simulate.shear_weight),          0},
    {DYNAMIC,   "contact",       AT(simulate.contact_weight),        0},
    {0}};
/* clang-format on */

/* With a hint if `typed`, which may be NULL, is a misspelling of one. */
static const char *list_terms(const Command *command, const char *lead,
                              bool (*fits)(const Command *, const NamedTerm *), const char *typed) {
    static char list[384];
    char *end = stpcpy(list, lead);
    Spelling spelling = {.word = typed};
    for (const NamedTerm *term = named_terms; term->name; term++) {
        if (!fits(command, term))
            continue;
        end = stpcpy(stpcpy(end, " "), term->name);
        if (typed)
            spelling_offer(&spelling, term->name);
    }
    stpcpy(end, spelling_hint(&spelling));
    return list;
}

static const char *parse_weight(const char *text, void *target) {
    const Command *command = ((const Arguments *)target)->command;
    size_t size = strcspn(text, "=");
    if (strncmp(text, "fair=", size + 1) == 0) /* Whoever names it wants it to act. */
        ((Arguments *)target)->planarize.smooth = true;
    for (const NamedTerm *term = named_terms; term->name; term++)
        if (has_weight(command, term) && strlen(term->name) == size &&
            strncmp(text, term->name, size) == 0)
            return text[size] && !parse_non_negative(text + size + 1, (char *)target + term->weight)
                       ? NULL
                       : "NAME=W with W from 0 up";
    return list_terms(command, "NAME=W with W from 0 up, and NAME one of", has_weight, text);
}

static const char *parse_hard(const char *text, void *target) {
    const Command *command = ((const Arguments *)target)->command;
    for (const NamedTerm *term = named_terms; term->name; term++)
        if (can_be_hard(command, term) && strcmp(text, term->name) == 0) {
            ((bool *)target)[term->hard] = true;
            return NULL;
        }
    return list_terms(command, "one of", can_be_hard, text);
}

typedef struct Option {
    const char *name, *value; /* value is NULL for a switch, which sets a bool. */
    unsigned commands, required_by;
    ValueParser *parse;
    size_t offset;
    const char *help;
} Option;

/* clang-format off */
static const Option options[] = {
    {"--output", "FILE", SOLVING | GENERATE | PARTITION | REPORT,
     (STARTING & ~SOLVE) | GENERATE | REPORT, parse_text, AT(output),
     "the result (also -o); its extension picks the format"},
    {"--mesh", "MESH", SOLVE, 0, parse_text, AT(mesh),
     "in place of the problem file's"},
    {"--reference", "SURFACE", PLANARIZE | WIREMESH | SOLVE, 0, parse_text, AT(reference),
     "the surface to stay near (default: the input)"},
    {"--flatness", "T", PLANARIZE, 0, parse_positive, AT(planarize.flatness),
     "bring every face within T: the gap between a quad's diagonals over their length"},
    {"--free", NULL, PLANARIZE, 0, NULL, AT(planarize.free),
     "the paper's energy alone, which lets the design shrink and slide"},
    {"--edge-length", "L", WIREMESH, 0, parse_positive, AT(wiremesh.edge_length),
     "the length of every edge (default: the mean)"},
    {"--angle-range", "MIN,MAX", WIREMESH, 0, parse_pair, AT(wiremesh.angle_range),
     "the corner angles allowed, in degrees (default: 45,135)"},
    {"--handles", "FILE", DEFORM, DEFORM, parse_text, AT(handles),
     "rows of 'index x y [z]', or of bare indices"},
    {"--handle-positions", "FILE", DEFORM, 0, parse_text, AT(handle_positions),
     "the targets of bare indices, row for row"},
    {"--spatial", NULL, DEFORM, 0, NULL, AT(deform.spatial),
     "let a flat mesh leave its plane, even if its handles do not"},
    {"--frames", "N", DYNAMIC | RESUME, SIMULATE, parse_count, AT(solve.frames.count),
     "the frame to end with"},
    {"--time-step", "H", DYNAMIC, 0, parse_positive, AT(simulate.time_step),
     "the time between frames (default: 1/30)"},
    {"--stiffness", "K", DYNAMIC, 0, parse_non_negative, AT(simulate.stiffness),
     "of a unit of volume, or of a cloth's edge (default: 1000; in solve 0)"},
    {"--density", "RHO", DYNAMIC, 0, parse_non_negative, AT(simulate.density),
     "the mass of a unit of volume, or of area (default: 1)"},
    {"--vertex-mass", "M", DYNAMIC, 0, parse_non_negative, AT(simulate.vertex_mass),
     "a mass to add to each vertex (default: 0)"},
    {"--damping", "D", DYNAMIC, 0, parse_non_negative, AT(simulate.damping),
     "the share of its velocity that a frame keeps (default: 1)"},
    {"--gravity", "X,Y,Z", DYNAMIC, 0, parse_vector, AT(simulate.gravity),
     "an acceleration (default: 0,-9.8,0)"},
    {"--velocity", "X,Y,Z", DYNAMIC, 0, parse_vector, AT(simulate.velocity),
     "of every free vertex at the start (default: 0,0,0)"},
    {"--pins", "FILE", PLANARIZE | DYNAMIC, 0, parse_text, AT(pins),
     "the indices of vertices to hold"},
    {"--pin-box", "X,Y,Z,X,Y,Z", DYNAMIC, 0, parse_box, AT(pin_boxes),
     "hold the vertices between two corners; repeatable"},
    {"--pin-keyframes", "FILE", DYNAMIC, 0, parse_text, AT(pin_keyframes),
     "rows of 'time index x y z' that move pins"},
    {"--pin-weight", "W", DYNAMIC, 0, parse_positive, AT(simulate.pin_weight),
     "hold pins by a penalty (default: exactly)"},
    {"--ground", "HEIGHT", DYNAMIC, 0, parse_real, AT(simulate.ground),
     "a floor, across the direction of gravity"},
    {"--sphere", "X,Y,Z,R", DYNAMIC, 0, parse_sphere, AT(spheres),
     "an obstacle; repeatable"},
    {"--obstacle", "SURFACE", DYNAMIC, 0, parse_text, AT(obstacle),
     "a closed surface to stay out of"},
    {"--friction", "MU", DYNAMIC, 0, parse_non_negative, AT(simulate.friction),
     "against the ground and obstacles (default: 0.5)"},
    {"--frame-every", "N", DYNAMIC, 0, parse_interval, AT(solve.frames.every),
     "write only every N-th frame"},
    {"--frame-time", "SECONDS", DYNAMIC, 0, parse_positive, AT(solve.frames.seconds),
     "the most computing time for one frame"},
    {"--flat", "MESH", PARAMETERIZE | RESUME, 0, parse_text, AT(flat),
     "also write the flat mesh"},
    {"--initial", "MESH", PARAMETERIZE, 0, parse_text, AT(initial),
     "the flat shape to start from (default: Tutte's embedding)"},
    {"--sites", "N", CVT, 0, parse_interval, AT(cvt.site_count),
     "start from N random sites"},
    {"--seed", "S", CVT, 0, parse_count, AT(cvt.seed),
     "of the random sites (default: 0)"},
    {"--initial", "POINTS", CVT, 0, parse_text, AT(initial),
     "start from the vertices of this file"},
    {"--density", "FILE", CVT, 0, parse_text, AT(density),
     "one number in a row for each vertex of the domain (default: 1)"},
    {"--cells", "MESH", CVT | RESUME, 0, parse_text, AT(cells),
     "also write the Voronoi cells"},
    {"--initial", "MESH", DEFORM | DYNAMIC, 0, parse_text, AT(initial),
     "the shape to start from (default: the input)"},
    {"--index-base", "0|1", PLANARIZE | DEFORM | DYNAMIC, 0, parse_index_base, AT(index_base),
     "the index of the mesh's first vertex (default: 0)"},
    {"--resolution", "N", GENERATE, 0, parse_size, AT(resolution),
     "cells along the shortest side"},
    {"--parts", "N", PARTITION, 0, parse_size, AT(parts),
     "how many parts (default: one for each rank)"},
    {"--subdivide", "K", STARTING | CONVERT | PARTITION, 0, parse_times, AT(subdivisions),
     "split every cell K times first; the input's vertices keep their indices"},
    {"--partitioner", "NAME", STARTING | PARTITION, 0, parse_partitioner, AT(partitioner),
     "auto (default), metis, coarse (METIS on a coarsened graph) or scotch"},
    {"--weight", "NAME=W", WEIGHTED, 0, parse_weight, 0,
     "the weight of one term; repeatable"},
    {"--hard", "NAME", WITH_HARD_TERMS, 0, parse_hard, 0,
     "meet one term exactly; repeatable"},
    {"--hard-tolerance", "T", WITH_HARD_TERMS | RESUME, 0, parse_positive, AT(solve.hard_tolerance),
     "how far a hard constraint may be off, in mean edge lengths (default: 1e-6)"},
    {"--method", "NAME", STARTING, 0, parse_method, AT(solve.method),
     "auto (default), anderson (the paper's), plain, lbfgs, chebyshev, aqp, newton or cm"},
    {"--safeguard", "NAME", STARTING, 0, parse_safeguard, AT(solve.safeguard),
     "what anderson's iterate must beat: previous, plain or none"},
    {"--window", "M", STARTING, 0, parse_size, AT(solve.window),
     "the method's history length"},
    {"--mixing", "BETA", STARTING, 0, parse_mixing, AT(solve.mixing),
     "the method's mixing parameter, or 'adaptive'"},
    {"--global", "NAME", STARTING, 0, parse_global_step, AT(solve.global_step),
     "auto (default), direct, multigrid or jacobi"},
    {"--iterations", "N", SOLVING, 0, parse_count, AT(solve.max_iterations),
     "stop after N iterations (of a frame); 0 only evaluates the start"},
    {"--tolerance", "T", SOLVING, 0, parse_non_negative, AT(solve.tolerance),
     "stop at a residual under T (default: 1e-8, in a frame 1e-9); 0 for never"},
    {"--target-energy", "E", SOLVING, 0, parse_real, AT(solve.target_energy),
     "stop at the first energy at or under E"},
    {"--history", "FILE.csv", SOLVING, 0, parse_text, AT(history),
     "write one row for each iteration"},
    {"--summary", "FILE.json", SOLVING, 0, parse_text, AT(summary),
     "write the figures and the settings of the run"},
    {"--checkpoint", "FILE", SOLVING, 0, parse_text, AT(solve.checkpoint.path),
     "save the run when it ends, is signalled or runs out of time"},
    {"--checkpoint-every", "N", SOLVING, 0, parse_count, AT(solve.checkpoint.every),
     "also save after every N iterations, or frames"},
    {"--time-limit", "SECONDS", SOLVING, 0, parse_non_negative, AT(time_limit),
     "stop early after this long"},
    {"--dry-run", NULL, STARTING, 0, NULL, AT(dry_run),
     "only print the global step and the memory that a rank will need"},
    {"--ranks", "N", STARTING, 0, parse_size, AT(planned_ranks),
     "with --dry-run: plan for N ranks"},
    {"--ascii", NULL, SOLVING | CONVERT | GENERATE | PARTITION, 0, NULL, AT(write.ascii),
     "write PLY as text"},
    {"--file-parts", "N", SOLVING | CONVERT | GENERATE | PARTITION, 0, parse_size, AT(write.parts),
     "write native meshes in N parts, for parallel ParaView"},
    {"--quiet", NULL, SOLVING | CONVERT | GENERATE | REPORT, 0, NULL, AT(quiet),
     "print only warnings and errors"},
    {"--help", NULL, ~0U, 0, NULL, AT(help),
     "print this text (also -h)"},
};
/* clang-format on */

Arguments default_arguments(const Command *command) {
    Arguments arguments = {.command = command,
                           .write = andiamo_default_write_options(),
                           .solve = andiamo_default_solve_options(),
                           .planarize = andiamo_default_planarize_options(),
                           .wiremesh = andiamo_default_wiremesh_options(),
                           .deform = andiamo_default_deform_options(),
                           .simulate = andiamo_default_simulate_options(),
                           .cvt = andiamo_default_cvt_options(),
                           .time_limit = INFINITY};
    if (command->id == SOLVE) /* Its constraints are its material. */
        arguments.simulate.stiffness = 0;
    return arguments;
}

static const Option *find_option(const Command *command, const char *word) {
    word = strcmp(word, "-o") == 0 ? "--output" : strcmp(word, "-h") == 0 ? "--help" : word;
    size_t length = strcspn(word, "=");
    for (const Option *option = options; option < options + COUNT_OF(options); option++)
        if ((option->commands & command->id) && strlen(option->name) == length &&
            strncmp(option->name, word, length) == 0)
            return option;
    return NULL;
}

static AndiamoStatus refuse_option(const Command *command, const char *word) {
    Spelling spelling = {.word = word};
    for (const Option *option = options; option < options + COUNT_OF(options); option++)
        if (option->commands & command->id)
            spelling_offer(&spelling, option->name);
    return USAGE_ERROR("unknown option '%s'%s; 'andiamo %s --help' lists the options", word,
                       spelling_hint(&spelling), command->name);
}

/* A problem file has named terms only in its dynamics. */
static bool needs_frames(const Option *option) {
    return option->commands == DYNAMIC || option->offset == AT(pins) ||
           option->parse == parse_weight || option->parse == parse_hard;
}

static const char *set_value(Arguments *arguments, const Option *option, const char *value) {
    void *target = (char *)arguments + option->offset;
    if (needs_frames(option))
        arguments->dynamic_option = option->name;
    if (option->value)
        return option->parse(value, target);
    *(bool *)target = true;
    return NULL;
}

const char *set_option(Arguments *arguments, const char *name, const char *value) {
    const Option *option = find_option(arguments->command, name);
    return option ? set_value(arguments, option, value) : "an option of this command";
}

/* Takes the value after '=', or else the next word. */
static AndiamoStatus apply_option(const Option *option, char **words, int count, int *at,
                                  Arguments *arguments) {
    const char *value = strchr(words[*at], '=');
    if (!option->value && value)
        return USAGE_ERROR("%s takes no value", option->name);
    if (option->value && !value && (*at + 1 == count || strncmp(words[*at + 1], "--", 2) == 0))
        return USAGE_ERROR("%s needs a value: %s %s", words[*at], words[*at], option->value);
    if (option->value)
        value = value ? value + 1 : words[++*at];
    const char *expected = set_value(arguments, option, value);
    return expected ? USAGE_ERROR("%s: expected %s, found '%s'", option->name, expected, value)
                    : ANDIAMO_OK;
}

static bool was_given(const Command *command, const bool *given, const char *name) {
    return given[find_option(command, name) - options];
}

static AndiamoStatus check_complete(const Command *command, int operand_count, const bool *given) {
    if (operand_count < command->operand_count)
        return USAGE_ERROR("too few arguments; usage: andiamo %s %s", command->name,
                           command->usage);
    for (int i = 0; i < COUNT_OF(options); i++)
        if ((options[i].required_by & command->id) && !given[i])
            return USAGE_ERROR("%s is missing; usage: andiamo %s %s", options[i].name,
                               command->name, command->usage);
    return ANDIAMO_OK;
}

static int most_operands(const Command *command) {
    return command->id == REPORT   ? MAX_OPERANDS
           : command->id == DOCTOR ? 1
                                   : command->operand_count;
}

AndiamoStatus parse_arguments(const Command *command, int count, char **words,
                              Arguments *arguments) {
    bool given[COUNT_OF(options)] = {0};
    int operand_count = 0;
    for (int at = 0; at < count && !arguments->help; at++) {
        const char *word = words[at];
        if (strcmp(word, "--") == 0) {
            arguments->petsc_count = count - at - 1;
            arguments->petsc_options = words + at + 1;
            break;
        }
        if (word[0] != '-' || word[1] == '\0') {
            if (operand_count == most_operands(command))
                return USAGE_ERROR("unexpected argument '%s'; usage: andiamo %s %s", word,
                                   command->name, command->usage);
            arguments->operands[operand_count++] = word;
            continue;
        }
        const Option *option = find_option(command, word);
        if (!option)
            return refuse_option(command, word);
        given[option - options] = true;
        TRY(apply_option(option, words, count, &at, arguments));
    }
    arguments->operand_count = operand_count;
    if (command->id & STARTING & ~SOLVE)
        arguments->mesh = arguments->operands[0];
    if (command->id & DYNAMIC)
        arguments->dynamic = was_given(command, given, "--frames");
    if ((command->id & SOLVING) && was_given(command, given, "--target-energy") &&
        !was_given(command, given, "--tolerance"))
        arguments->solve.tolerance = 0; /* Whoever names a target wants it reached. */
    if (arguments->planned_ranks > 0 && !arguments->dry_run)
        return USAGE_ERROR("--ranks is for --dry-run; mpirun or srun starts the ranks");
    if (arguments->dry_run)
        given[find_option(command, "--output") - options] = true;
    return arguments->help ? ANDIAMO_OK : check_complete(command, operand_count, given);
}

void print_command_help(const Command *command) {
    enum {
        NAME_WIDTH = 24
    };
    say("Usage: andiamo %s %s [OPTIONS]\n\n%s.\n\nOptions:\n", command->name, command->usage,
        command->purpose);
    for (const Option *option = options; option < options + COUNT_OF(options); option++)
        if (option->commands & command->id)
            say("  %s %-*s %s\n", option->name, NAME_WIDTH - (int)strlen(option->name),
                option->value ? option->value : "", option->help);
    if (command->id & SOLVING)
        say("  %-*s  %s\n", NAME_WIDTH, "-- ...", "everything after it goes to PETSc");
    Arguments defaults = default_arguments(command);
    bool any = false;
    for (const NamedTerm *term = named_terms; term->name; term++)
        if (has_weight(command, term)) {
            say("%s %s=%g", any ? "" : "\nDefault weights:", term->name,
                weight_of(&defaults, term));
            any = true;
        }
    if (command->id & WITH_HARD_TERMS)
        say("%s", list_terms(command, "\nMay be hard:", can_be_hard, NULL));
    say("%s\nExample:\n  andiamo %s %s\n", any ? "\n" : "", command->name, command->example);
}
