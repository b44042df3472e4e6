/* The options of the commands. Only those that the library has no field for are listed here. */
#include "cli/arguments.h"
#include "settings/row.h"

#include <assert.h>
#include <string.h>

#define OPTION(name, field) name, FIELD(Arguments, field)
#define PATH(field, text) OPTION(#field, field), .symbol = (text)

/* A section of "" is the top of a problem file. */
/* clang-format off */
static const Option specific_options[] = {
    {{OPTION("result", output), .key = "output", .section = "output",
     .help = "the result (also -o); its extension picks the format"},
     .commands = SOLVING | GENERATE | PARTITION | REPORT, .file = OUTPUT | MESH,
     .required_by = (STARTING & ~SOLVE) | GENERATE | REPORT},
    {{PATH(mesh, "MESH"), .section = "", .help = "the rest shape"}, .commands = SOLVE,
     .file = INPUT | MESH},
    {{PATH(reference, "SURFACE"), .section = "", .automatic = "the input",
     .help = "the surface to stay near"}, .commands = PLANARIZE | WIREMESH | SOLVE,
     .file = INPUT | MESH},
    {{PATH(initial, "MESH"), .section = "", .automatic = "the input",
     .help = "the shape to start from"}, .commands = DEFORM | DYNAMIC, .file = INPUT | MESH},
    {{PATH(initial, "MESH"), .automatic = "one is made",
     .help = "the flat shape to start from"}, .commands = PARAMETERIZE, .file = INPUT | MESH},
    {{PATH(seams, "auto|none|uv|FILE"), .automatic = "auto",
     .help = "where to cut: as needed, nowhere, as the mesh's texture is cut, or along rows of two indices"},
     .commands = PARAMETERIZE, .file = INPUT},
    {{PATH(anchors, "FILE"), .help = "rows of 'index u v' that hold vertices in the plane"},
     .commands = PARAMETERIZE, .file = INPUT},
    {{PATH(initial, "POINTS"), .help = "start from these vertices"}, .commands = CVT,
     .file = INPUT | MESH},
    {{PATH(handles, "FILE"), .help = "rows of 'index x y [z]', or of bare indices"},
     .commands = DEFORM, .file = INPUT, .required_by = DEFORM},
    {{PATH(handle_positions, "FILE"), .help = "the targets of bare indices, row for row"},
     .commands = DEFORM, .file = INPUT},
    {{PATH(pins, "FILE"), .section = "dynamics", .for_frames = true,
     .help = "the indices of vertices to hold"}, .commands = PLANARIZE | DYNAMIC, .file = INPUT},
    {{PATH(pin_keyframes, "FILE"), .section = "dynamics", .for_frames = true,
     .help = "rows of 'time index x y z' that move pins"}, .commands = DYNAMIC, .file = INPUT},
    {{PATH(obstacle, "SURFACE"), .section = "dynamics", .for_frames = true,
     .help = "a closed surface to stay out of"}, .commands = DYNAMIC, .file = INPUT | MESH},
    {{PATH(density, "FILE"), .automatic = "1",
     .help = "one number in a row for each vertex of the domain"}, .commands = CVT, .file = INPUT},
    {{OPTION("index_base", index_base), RANGE(0, 1), .symbol = "0|1", .section = "",
     .help = "the index of the mesh's first vertex"},
     .commands = PLANARIZE | DEFORM | DYNAMIC | PARAMETERIZE},
    {{OPTION("resolution", resolution), RANGE(1, INFINITY), .automatic = "the shape's own",
     .help = "cells along the shortest side"}, .commands = GENERATE},
    {{OPTION("parts", parts), RANGE(1, INFINITY), .automatic = "one for each rank",
     .help = "how many parts"}, .commands = PARTITION},
    {{PATH(flat, "MESH"), .help = "also write the flat mesh"}, .commands = PARAMETERIZE | RESUME,
     .file = OUTPUT | MESH},
    {{PATH(cells, "MESH"), .help = "also write the Voronoi cells"}, .commands = CVT | RESUME,
     .file = OUTPUT | MESH},
    {.commands = 0}};

static const Option general_options[] = {
    {{OPTION("subdivide", subdivisions), RANGE(0, 30), .section = "",
     .help = "split every cell this many times first; vertices keep their indices"},
     .commands = STARTING | CONVERT | PARTITION},
    {{OPTION("partitioner", partitioner), .section = "solver",
     .choice_name = andiamo_partitioner_name, .help = "what splits the mesh"},
     .commands = STARTING | PARTITION},
    {{PATH(history, "FILE.csv"), .section = "output", .help = "write one row for each iteration"},
     .commands = SOLVING, .file = OUTPUT},
    {{PATH(totals, "FILE.csv"), .section = "output",
     .help = "write the energies, momentum and reactions of real materials, for each frame"},
     .commands = DYNAMIC | RESUME, .file = OUTPUT},
    {{PATH(summary, "FILE.json"), .section = "output",
     .help = "write the figures and the settings of the run"}, .commands = SOLVING, .file = OUTPUT},
    {{OPTION("checkpoint", solve.checkpoint.path), .section = "output",
     .help = "save the run when it ends, is signalled or runs out of time"}, .commands = SOLVING,
     .file = OUTPUT},
    {{OPTION("time_limit", time_limit), .unit = "s", .defaults = {INFINITY}, RANGE(0, INFINITY),
     .automatic = "none", .symbol = "SECONDS", .section = "solver",
     .help = "stop early after this long"}, .commands = SOLVING},
    {{OPTION("dry_run", dry_run),
     .help = "only print the global step and the memory that a rank will need"},
     .commands = STARTING},
    {{OPTION("ranks", planned_ranks), RANGE(1, INFINITY), .automatic = "those started",
     .help = "with --dry-run: plan for this many ranks"}, .commands = STARTING},
    {{OPTION("ascii", write.ascii), .section = "output", .help = "write PLY as text"},
     .commands = SOLVING | CONVERT | GENERATE | PARTITION},
    {{OPTION("file_parts", write.parts), .defaults = {1}, RANGE(1, INFINITY), .section = "output",
     .help = "write native meshes in this many parts, for parallel ParaView"},
     .commands = SOLVING | CONVERT | GENERATE | PARTITION},
    {{OPTION("millimetres", write.millimetres), .defaults = {1}, POSITIVE(1e15), .symbol = "MM",
     .help = "in a unit of the mesh, for the true scale of SVG"},
     .commands = PARAMETERIZE | RESUME | CONVERT},
    {{OPTION("quiet", quiet), .help = "print only warnings and errors"},
     .commands = SOLVING | CONVERT | GENERATE | REPORT},
    {{OPTION("help", help), .help = "print this text (also -h)"}, .commands = ~0U},
    {.commands = 0}};
/* clang-format on */

static void append(Option **end, Option option) {
    Parameter *row = &option.parameter;
    const char *key = row->key ? row->key : row->name;
    if (row->type == ANDIAMO_PARAMETER_WEIGHT || row->type == ANDIAMO_PARAMETER_HARD) {
        key = row->type == ANDIAMO_PARAMETER_HARD ? "hard" : "weight";
        row->name = row->type == ANDIAMO_PARAMETER_HARD ? "hard" : "weights";
    } else if (row->type != ANDIAMO_PARAMETER_ROWS && !option.file) {
        row->name = key;
    }
    snprintf(option.flag, sizeof option.flag, "--%s", key);
    for (char *at = option.flag; (at = strchr(at, '_'));)
        *at = '-';
    *(*end)++ = option;
}

/* A row of the library, whose structure is at `offset` in Arguments. */
static Option adopt(Parameter row, unsigned commands, size_t offset, const char *section) {
    row.offset += offset;
    row.length_offset += offset;
    row.section = row.section ? row.section : section;
    return (Option){row, commands, .required_by = row.required ? commands & ~(SOLVE | RESUME) : 0};
}

static void list_options(const Command *command, Option *end) {
    bool has_hard_terms = command->id == RESUME;
    for (const Option *option = specific_options; option->parameter.name; option++)
        append(&end, *option);
    for (const Parameter *row = command->settings ? andiamo_parameters(command->settings) : NULL;
         row && row->name; row++) {
        Option option = adopt(*row, command->id, offsetof(Arguments, simulate), "dynamics");
        option.parameter.for_frames = command->id & DYNAMIC;
        if (command->id == SOLVE &&
            option.parameter.offset == offsetof(Arguments, simulate.stiffness))
            option.parameter.defaults[0] = 0; /* Its constraints are its material. */
        has_hard_terms |= row->type == ANDIAMO_PARAMETER_HARD;
        append(&end, option);
    }
    for (const Parameter *row = andiamo_parameters("solve"); row->name; row++) {
        unsigned commands = (row->for_frames ? DYNAMIC : STARTING) | (row->fixed ? 0 : RESUME);
        append(&end, adopt(*row, row->for_hard_terms && !has_hard_terms ? 0 : commands,
                           offsetof(Arguments, solve), "solver"));
    }
    for (const Option *option = general_options; option->parameter.name; option++)
        append(&end, *option);
}

const Option *options_of(const Command *command) {
    static Option lists[32][MAX_OPTIONS];
    Option *list = lists[__builtin_ctz(command->id)];
    if (!list->parameter.name)
        list_options(command, list);
    assert(!list[MAX_OPTIONS - 1].parameter.name);
    return list;
}
