#include "cli/commands.h"
#include "cli/platform.h"

#include <string.h>

/* clang-format off */
static const Command commands[] = {
    {"planarize", PLANARIZE, 1, "MESH -o OUT",
     "Make the faces of a mesh flat, near a reference surface",
     "roof.obj --weight planar=500 -o flat.vtu", run_planarize},
    {"wiremesh", WIREMESH, 1, "MESH -o OUT",
     "Fit a mesh of equal edges and bounded angles to a surface",
     "net.obj --reference body.obj --edge-length 2.5 -o wire.obj", run_wiremesh},
    {"deform", DEFORM, 1, "MESH --handles FILE -o OUT",
     "Deform planar triangles or tetrahedra as rigidly as possible",
     "beam.node --handles pose.txt -o posed.vtkhdf", run_deform},
    {"info", INFO, 1, "MESH",
     "Describe a mesh",
     "roof.obj", run_info},
    {"convert", CONVERT, 2, "IN OUT",
     "Write a mesh in another format",
     "scan.ply scan.vtkhdf", run_convert},
    {"generate", GENERATE, 1, "SHAPE -o OUT",
     "Make a mesh: roof, torus (quads), bar (triangles) or beam (tetrahedra)",
     "roof --resolution 60 -o roof.obj", run_generate},
    {"partition", PARTITION, 1, "MESH",
     "Report how a mesh splits over ranks; -o writes the field 'part'",
     "roof.obj --parts 8 -o parts.vtu", run_partition},
};
/* clang-format on */

static void print_overview(void) {
    say("Usage: andiamo COMMAND [ARGUMENTS]\n\n"
        "Geometry optimization by accelerated local-global iterations.\n"
        "Runs alone, under mpirun and under srun.\n\nCommands:\n");
    for (int i = 0; i < COUNT_OF(commands); i++)
        say("  %-11s %s\n", commands[i].name, commands[i].purpose);
    say("\nExample:\n  andiamo generate roof -o roof.obj\n"
        "  andiamo planarize roof.obj -o flat.obj\n\n"
        "'andiamo COMMAND --help' describes a command; 'andiamo --version' prints the version.\n");
}

static void print_warning(const char *message, void *context) {
    (void)context;
    if (is_speaker())
        fprintf(stderr, "andiamo: warning: %s\n", message);
}

static AndiamoStatus run_command(const Command *command, int count, char **words) {
    Arguments arguments;
    TRY(parse_arguments(command, count, words, &arguments));
    if (arguments.help) {
        print_command_help(command);
        return ANDIAMO_OK;
    }
    andiamo_set_warning_handler(print_warning, NULL);
    TRY(andiamo_initialize(MPI_COMM_WORLD, arguments.petsc_count, arguments.petsc_options));
    return command->run(&arguments);
}

static AndiamoStatus run(int count, char **words) {
    if (count == 0)
        return USAGE_ERROR("no command; 'andiamo --help' lists them");
    for (int i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(words[0], commands[i].name) == 0)
            return run_command(&commands[i], count - 1, words + 1);
    if (strcmp(words[0], "--version") == 0)
        say("andiamo %s\n", andiamo_version());
    else if (strcmp(words[0], "--help") == 0 || strcmp(words[0], "-h") == 0)
        print_overview();
    else
        return USAGE_ERROR("unknown command '%s'; 'andiamo --help' lists them", words[0]);
    return ANDIAMO_OK;
}

int main(int argc, char **argv) {
    platform_start(&argc, &argv);
    AndiamoStatus status = run(argc - 1, argv + 1);
    fflush(stdout);
    if (status != ANDIAMO_OK && is_speaker())
        fprintf(stderr, "andiamo: %s\n", final_message());
    andiamo_finalize();
    MPI_Finalize();
    return (int)status;
}
