#include "cli/arguments.h"
#include "cli/launcher.h"
#include "cli/locks.h"
#include "cli/platform.h"
#include "cli/spelling.h"
#include "cli/stopping.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* It must run before the libraries' constructors: UCX's takes SIGHUP, and would hide nohup. */
__attribute__((section(".preinit_array"),
               used)) static void (*const before_libraries)(void) = note_ignored_signals;

static void print_overview(void) {
    say("Usage: andiamo COMMAND [ARGUMENTS]\n\n"
        "Geometry optimization and simulation by accelerated local-global iterations.\n"
        "Runs alone, under mpirun and under srun.\n\nCommands:\n");
    for (int i = 0; command_at(i); i++)
        say("  %-13s %s\n", command_at(i)->name, command_at(i)->purpose);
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
    for (int i = 0; command_at(i); i++)
        spelling_offer(&spelling, command_at(i)->name);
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
    if (!launcher_prepare(false))
        launcher_refuse();
    platform_start(&argc, &argv);
    if (!launcher_is_joined())
        launcher_refuse();
    AndiamoStatus status = run(argc - 1, argv + 1);
    unlock_outputs();
    int exit_status = conclude(status);
    andiamo_finalize();
    MPI_Finalize();
    return exit_status;
}
