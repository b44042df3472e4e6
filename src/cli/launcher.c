#include "cli/launcher.h"

#include "cli/cli.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef OPEN_MPI
#define SRUN_PLUGINS "srun --mpi=pmix"
#else
#define SRUN_PLUGINS "srun --mpi=pmi2 or --mpi=pmix"
#endif

#ifdef ANDIAMO_SELF_CONTAINED
#define OWN_MPIEXEC "andiamo-mpiexec"
#else
#define OWN_MPIEXEC "that MPI's own mpiexec"
#endif

enum {
    SECONDS_FOR_THE_MESSAGE = 2
};

/* The variables in which a launcher tells a task how many there are, and which it is. */
typedef struct Launcher {
    const char *count, *index;
} Launcher;

/* srun is last: an mpiexec starts its own daemons with it, and their tasks inherit its count. A
 * batch script has none of these, however many tasks its allocation is for. */
static const Launcher launchers[] = {{"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"},
                                     {"PMI_SIZE", "PMI_RANK"},
                                     {"SLURM_STEP_NUM_TASKS", "SLURM_PROCID"}};

/* Typed into the shell of `srun --pty`. What srun starts there itself leads its session. */
static bool is_interactive(void) {
    return getenv("SLURM_PTY_PORT") && number_in("SLURM_PROCID") == 0 && getsid(0) != getpid() &&
           !getenv("OMPI_COMM_WORLD_SIZE") && !getenv("HYDI_CONTROL_FD");
}

/* NULL unless this is one of several tasks. */
static const Launcher *launcher_of_several(void) {
    for (const Launcher *launcher = launchers; launcher < launchers + COUNT_OF(launchers);
         launcher++)
        if (getenv(launcher->count))
            return number_in(launcher->count) > 1 && !is_interactive() ? launcher : NULL;
    return NULL;
}

const char *mpi_library_name(void) {
    static char name[MPI_MAX_LIBRARY_VERSION_STRING];
    int length = 0;
    MPI_Get_library_version(name, &length);
    char *end = name;
    for (const char *at = name; *at && !strchr(",\n", *at); at++)
        if (!isblank((unsigned char)*at))
            *end++ = *at;
        else if (end > name && end[-1] != ' ')
            *end++ = ' ';
    *end = '\0';
    return name;
}

const char *launcher_mismatch(void) {
    static char message[MPI_MAX_LIBRARY_VERSION_STRING + 512];
    const Launcher *launcher = launcher_of_several();
    snprintf(message, sizeof message,
             "the launcher started %ld tasks (%s), but this program's MPI (%s) cannot join them, "
             "and each would write the same files. Use " OWN_MPIEXEC ", or " SRUN_PLUGINS
             ". If the tasks are meant to be independent, set ANDIAMO_INDEPENDENT_TASKS=1",
             number_in(launcher->count), launcher->count, mpi_library_name());
    return message;
}

/* The first task speaks. The others wait, since a launcher may kill all when one has failed. */
void launcher_refuse(void) {
    int started = 0;
    if (number_in(launcher_of_several()->index) == 0)
        fprintf(stderr, "andiamo: %s\n", launcher_mismatch());
    else
        sleep(SECONDS_FOR_THE_MESSAGE);
    MPI_Initialized(&started);
    if (started)
        MPI_Finalize();
    exit(ANDIAMO_BAD_INPUT);
}

/* Removes the variables by which an MPI library finds its launcher. */
static void hide_launcher(void) {
    static const char *const prefixes[] = {"PMI_",          "PMIX_",         "OMPI_COMM_WORLD_",
                                           "OMPI_MCA_ess",  "OMPI_MCA_orte", "OMPI_MCA_pmix",
                                           "I_MPI_PMI_LIB", "SLURM_STEP"};
    for (int i = 0; i < COUNT_OF(prefixes); i++)
        for (char **entry = environ; *entry;) {
            char name[256];
            snprintf(name, sizeof name, "%.*s", (int)strcspn(*entry, "="), *entry);
            bool hidden = strncmp(name, prefixes[i], strlen(prefixes[i])) == 0 && getenv(name) &&
                          unsetenv(name) == 0;
            entry = hidden ? environ : entry + 1;
        }
}

#if defined(OPEN_MPI) && OMPI_MAJOR_VERSION < 5
/* Each of Open MPI's components shows in the tool interface, which works before MPI starts. */
static bool speaks_pmi(void) {
    static const char *const variables[] = {"pmix_s1_major_version", "pmix_s2_major_version",
                                            "pmix_cray_major_version"};
    int provided = 0, index = 0;
    if (getenv("FLUX_JOB_ID") || MPI_T_init_thread(MPI_THREAD_FUNNELED, &provided) != MPI_SUCCESS)
        return true;
    for (int i = 0; i < COUNT_OF(variables); i++)
        if (MPI_T_cvar_get_index(variables[i], &index) == MPI_SUCCESS)
            return true;
    return false;
}

/* In a job step without PMIx, Open MPI 4 aborts even a lone task, and advises a new build. */
static bool forestall_abort(void) {
    if (!getenv("SLURM_STEP_ID") || getenv("PMIX_RANK"))
        return true;
    if (launcher_of_several())
        return speaks_pmi();
    hide_launcher();
    return true;
}
#else
static bool forestall_abort(void) {
    return true;
}
#endif

static bool wants_independence(void) {
    return number_in("ANDIAMO_INDEPENDENT_TASKS") != 0;
}

bool launcher_prepare(bool alone) {
    if (alone || wants_independence())
        hide_launcher();
    return forestall_abort();
}

bool launcher_is_joined(void) {
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    return ranks > 1 || !launcher_of_several() || wants_independence();
}
