#include "cli/binding.h"

#include "cli/cli.h"

#include <fnmatch.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Shell patterns. A mapping policy that begins with a colon, as in ":oversubscribe", places
 * nothing. Open MPI 5 also passes on what it has read from its parameter files. */
static const char *const binding_variables[] = {"*_MCA_hwloc_*_binding_policy=*",
                                                "*_MCA_hwloc_*_cpu_set=*",
                                                "*_MCA_hwloc_*_cpu_list=*",
                                                "*_MCA_rmaps_*_mapping_policy=[!:]*",
                                                "*_MCA_*_rankfile=*",
                                                "OMP_PROC_BIND=*",
                                                "OMP_PLACES=*",
                                                "SLURM_JOB_ID=*",
                                                NULL};

/* Options of mpirun, files that may hold such options, and programs that bind what they start. */
/* clang-format off */
static const char *const binding_words[] = {
    "-*bind-to*", "-*map-by*", "-*cpu-set*", "-*cpu-list*", "-*cpus-per-*", "-*rankfile*", "-rf",
    "hwloc_*_binding_policy", "hwloc_*_cpu_set", "hwloc_*_cpu_list", "rmaps_*_mapping_policy",
    "-app", "--app", "-tune", "--tune",
    "*taskset", "*numactl", "*hwloc-bind", "*likwid-pin", NULL};
/* clang-format on */

static bool matches_any(const char *text, const char *const *patterns) {
    for (; *patterns; patterns++)
        if (fnmatch(*patterns, text, 0) == 0)
            return true;
    return false;
}

static bool environment_asks_for_binding(void) {
    for (char **variable = environ; *variable; variable++)
        if (matches_any(*variable, binding_variables))
            return true;
    return false;
}

/* Open MPI 5 tells a rank nothing of its options, so they are read from the parent process. On
 * other nodes that is a daemon, which does not show them: there a binding may be the user's. */
static bool launcher_may_ask_for_binding(void) {
    char path[64], *word = NULL;
    size_t size = 0;
    snprintf(path, sizeof path, "/proc/%ld/cmdline", (long)getppid());
    FILE *words = fopen(path, "r");
    if (!words)
        return true;
    bool asks = getdelim(&word, &size, '\0', words) <= 0 ||
                (getenv("PRTE_LAUNCHED") && strcmp(basename(word), "prterun") != 0);
    while (!asks && getdelim(&word, &size, '\0', words) > 0)
        asks = matches_any(word, binding_words);
    free(word);
    fclose(words);
    return asks;
}

void undo_default_binding(void) {
    long ranks = number_in("OMPI_COMM_WORLD_SIZE");
    cpu_set_t launcher;
    if (ranks < 1 || ranks > 2 || environment_asks_for_binding() ||
        launcher_may_ask_for_binding() ||
        sched_getaffinity(getppid(), sizeof launcher, &launcher) != 0)
        return;
    if (CPU_COUNT(&launcher) >= 2 * ranks || number_in("OMP_NUM_THREADS") > 1)
        sched_setaffinity(0, sizeof launcher, &launcher);
}
