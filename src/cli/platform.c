#include "cli/platform.h"

#include "cli/binding.h"
#include "cli/cli.h"

#include <mpi.h>
#include <omp.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

static double started;

static bool is_under_open_mpirun(void) {
    return getenv("OMPI_COMM_WORLD_SIZE") != NULL;
}

/* Alone, MPI would start a daemon, probe every device and network, and look up its host. */
static const struct {
    const char *name, *value;
} lone_settings[] = {
    {"OMPI_MCA_ess_singleton_isolated", "1"},
    {"OMPI_MCA_pml", "ob1"},
    {"OMPI_MCA_btl", "self"},
    /* Lone processes would all share one folder, and remove it under each other. */
    {"OMPI_MCA_orte_create_session_dirs", "0"},
    {"HWLOC_COMPONENTS", "no_os,stop"},
    {"HWLOC_PLUGINS_PATH", ""},
    {"MPIR_CVAR_CH3_INTERFACE_HOSTNAME", "127.0.0.1"},
};

static bool is_launched(void) {
    return is_under_open_mpirun() || getenv("PMIX_RANK") || getenv("PMI_RANK") ||
           getenv("PMI_PORT") || getenv("SLURM_STEP_ID");
}

/* The settings are taken back, since a child process may be a launcher. */
static void start_quickly(int *argc, char ***argv, int thread_level) {
    bool is_ours[COUNT_OF(lone_settings)];
    int provided = 0;
    for (int i = 0; i < COUNT_OF(lone_settings); i++)
        is_ours[i] = !is_launched() && !getenv(lone_settings[i].name) &&
                     setenv(lone_settings[i].name, lone_settings[i].value, 0) == 0;
    MPI_Init_thread(argc, argv, thread_level, &provided);
    for (int i = 0; i < COUNT_OF(lone_settings); i++)
        if (is_ours[i])
            unsetenv(lone_settings[i].name);
}

/* A core that several ranks may run on is shared evenly among them. */
static int fair_thread_count(void) {
    cpu_set_t mine;
    int users[CPU_SETSIZE] = {0};
    CPU_ZERO(&mine);
    sched_getaffinity(0, sizeof mine, &mine);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        users[cpu] = CPU_ISSET(cpu, &mine) != 0;
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Allreduce(MPI_IN_PLACE, users, CPU_SETSIZE, MPI_INT, MPI_SUM, node);
    MPI_Comm_free(&node);
    double share = 1e-6;
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        share += CPU_ISSET(cpu, &mine) ? 1.0 / users[cpu] : 0;
    return share > 1 ? (int)share : 1;
}

static void share_cores(void) {
    int threads = fair_thread_count();
    if (!getenv("OMP_NUM_THREADS") && !getenv("OMP_PLACES") && !getenv("OMP_PROC_BIND"))
        omp_set_num_threads(threads);
}

void platform_start(int *argc, char ***argv) {
    started = omp_get_wtime();
    undo_default_binding();
    start_quickly(argc, argv, MPI_THREAD_FUNNELED);
    signal(SIGXFSZ, SIG_IGN); /* A file-size limit is then an ordinary failure to write. */
    share_cores();
}

void platform_start_embedded(void) {
    int ranks = 0;
    start_quickly(NULL, NULL, MPI_THREAD_SERIALIZED);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (ranks > 1) /* Alone, the host may have chosen a count. */
        share_cores();
}

double seconds_running(void) {
    return omp_get_wtime() - started;
}

/* mpirun gives its ranks a pseudo-terminal even when it writes to a file itself. */
bool output_is_terminal(void) {
    if (!isatty(STDOUT_FILENO) || !is_under_open_mpirun())
        return isatty(STDOUT_FILENO);
    char link[64], target[64] = {0};
    snprintf(link, sizeof link, "/proc/%ld/fd/1", (long)getppid());
    return readlink(link, target, sizeof target - 1) > 0 &&
           (strncmp(target, "/dev/pts/", 9) == 0 || strncmp(target, "/dev/tty", 8) == 0);
}

/* getrusage also counts what the launching process held before exec, so it is the second choice. */
int64_t peak_memory_bytes(void) {
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    int64_t kilobytes = usage.ru_maxrss;
    FILE *status = fopen("/proc/self/status", "r");
    for (char line[256]; status && fgets(line, sizeof line, status);)
        if (strncmp(line, "VmHWM:", 6) == 0)
            kilobytes = strtoll(line + 6, NULL, 10);
    if (status)
        fclose(status);
    MPI_Allreduce(MPI_IN_PLACE, &kilobytes, 1, MPI_INT64_T, MPI_MAX, MPI_COMM_WORLD);
    return kilobytes * 1024;
}
