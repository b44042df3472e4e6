#include "cli/commands.h"
#include "cli/doctor/doctor.h"
#include "cli/launcher.h"
#include "cli/locks.h"
#include "cli/platform.h"
#include "cli/spelling.h"
#include "cli/stopping.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* clang-format off */
static const Command commands[] = {
    {"planarize", PLANARIZE, 1, "MESH -o OUT",
     "Make the faces of a mesh flat, near a reference surface",
     "roof.obj --weight planar=500 -o flat.vtu", run_planarize},
    {"wiremesh", WIREMESH, 1, "MESH -o OUT",
     "Fit a mesh of equal edges and bounded angles to a surface",
     "net.obj --reference body.obj --edge-length 2.5 -o wire.obj", run_wiremesh},
    {"deform", DEFORM, 1, "MESH --handles FILE -o OUT",
     "Deform a surface or a solid as rigidly as possible",
     "beam.node --handles pose.txt -o posed.vtkhdf", run_deform},
    {"simulate", SIMULATE, 1, "MESH --frames N -o OUT",
     "Simulate an elastic solid (tetrahedra) or cloth (polygons)",
     "sheet.obj --sphere 0,-0.4,0,0.25 --frames 90 -o drape.vtkhdf", run_simulate},
    {"parameterize", PARAMETERIZE, 1, "MESH -o OUT",
     "Flatten a surface into texture coordinates, with no flipped triangle",
     "scan.ply -o textured.obj --flat flat.obj", run_parameterize},
    {"cvt", CVT, 1, "DOMAIN (--sites N | --initial POINTS) -o OUT",
     "Spread sites over a planar domain, each at the centroid of its Voronoi cell",
     "octagon.obj --sites 500 --cells cells.vtu -o sites.obj", run_cvt},
    {"solve", SOLVE, 1, "PROBLEM.yaml",
     "Solve a problem of your own; options here override those in the file",
     "roof.yaml --method anderson -o roof.vtkhdf", run_solve},
    {"resume", RESUME, 1, "CHECKPOINT",
     "Go on from a checkpoint, on any number of ranks",
     "run.h5 --frames 500", run_resume},
    {"report", REPORT, 1, "RESULT... -o PAGE.html",
     "Show native results on one page: convergence, times, quality and meshes",
     "plain.vtkhdf auto.vtkhdf -o report.html", run_report},
    {"info", INFO, 1, "MESH",
     "Describe a mesh",
     "roof.obj", run_info},
    {"convert", CONVERT, 2, "IN OUT",
     "Write a mesh in another format",
     "scan.ply scan.vtkhdf", run_convert},
    {"generate", GENERATE, 1, "SHAPE -o OUT",
     "Make a mesh: roof, torus, sheet, bar, octagon, hilbert or beam",
     "roof --resolution 60 -o roof.obj", run_generate},
    {"partition", PARTITION, 1, "MESH",
     "Report how a mesh splits over ranks; -o writes the field 'part'",
     "roof.obj --parts 8 -o parts.vtu", run_partition},
    {"doctor", DOCTOR, 0, "[FOLDER]",
     "Check a job's libraries, ranks and binding, and try writing in a folder",
     "/scratch/run", run_doctor},
};
/* clang-format on */

const Command *find_command(const char *name) {
    for (int i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(name, commands[i].name) == 0)
            return &commands[i];
    return NULL;
}

static void print_overview(void) {
    say("Usage: andiamo COMMAND [ARGUMENTS]\n\n"
        "Geometry optimization and simulation by accelerated local-global iterations.\n"
        "Runs alone, under mpirun and under srun.\n\nCommands:\n");
    for (int i = 0; i < COUNT_OF(commands); i++)
        say("  %-13s %s\n", commands[i].name, commands[i].purpose);
    say("\nExample:\n  andiamo generate roof -o roof.obj\n"
        "  andiamo planarize roof.obj -o flat.obj\n\n"
        "'andiamo COMMAND --help' describes a command; 'andiamo --version' prints the version.\n");
}

static AndiamoStatus run_command(const Command *command, int count, char **words) {
    Arguments arguments = default_arguments(command);
    arguments.word_count = count;
    arguments.words = words;
    TRY(parse_arguments(command, count - 1, words + 1, &arguments));
    if (!(command->id & (RESUME | SOLVE)) && !arguments.solve.checkpoint.path)
        release_stop_signals();
    if (arguments.help) {
        print_command_help(command);
        return ANDIAMO_OK;
    }
    andiamo_set_warning_handler(print_warning, NULL);
    TRY(andiamo_initialize(MPI_COMM_WORLD, arguments.petsc_count, arguments.petsc_options));
    return command->run(&arguments);
}

static AndiamoStatus refuse_command(const char *word) {
    Spelling spelling = {.word = word};
    for (int i = 0; i < COUNT_OF(commands); i++)
        spelling_offer(&spelling, commands[i].name);
    spelling_offer(&spelling, "--help");
    spelling_offer(&spelling, "--version");
    return USAGE_ERROR("unknown command '%s'%s; 'andiamo --help' lists them", word,
                       spelling_hint(&spelling));
}

static AndiamoStatus run(int count, char **words) {
    if (count == 0)
        return USAGE_ERROR("no command; 'andiamo --help' lists them");
    if (find_command(words[0]))
        return run_command(find_command(words[0]), count, words);
    if (strcmp(words[0], "--version") == 0)
        say("andiamo %s\n", andiamo_version());
    else if (strcmp(words[0], "--help") == 0 || strcmp(words[0], "-h") == 0)
        print_overview();
    else
        return refuse_command(words[0]);
    return ANDIAMO_OK;
}

/* A closed standard stream would lend its number to the next file, which would then get its text.
 * Opened only for reading, it stays unwritable. */
static void occupy_standard_streams(void) {
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0 && open("/dev/null", O_RDONLY) < 0)
            return;
}

/* A saved run ends as resumable even if its log is lost, so that a job script goes on with it. */
static int conclude(AndiamoStatus status) {
    flush_output();
    if (status != ANDIAMO_OK) {
        if (is_speaker())
            fprintf(stderr, "andiamo: %s\n", final_message());
        return (int)status;
    }
    if (output_error())
        fprintf(stderr, "andiamo: standard output: writing failed: %s\n", strerror(output_error()));
    return has_stopped_early() ? EXIT_RESUMABLE : output_error() ? ANDIAMO_FAILED : ANDIAMO_OK;
}

int main(int argc, char **argv) {
    occupy_standard_streams();
    catch_stop_signals();
    launcher_prepare();
    platform_start(&argc, &argv);
    launcher_check();
    AndiamoStatus status = run(argc - 1, argv + 1);
    unlock_outputs();
    int exit_status = conclude(status);
    andiamo_finalize();
    MPI_Finalize();
    return exit_status;
}
