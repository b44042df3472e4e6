/* Where the ranks and their threads run. A CPU is what the kernel schedules on; the hardware
 * threads of one core are several CPUs. */
#include "cli/doctor/doctor.h"

#include <limits.h>
#include <omp.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum {
    MOST_RANKS_LISTED = 32,
    LEAST_SHARED_MEGABYTES = 256
};

/* One rank, and the node that it is on. */
typedef struct Placement {
    char host[HOST_NAME_MAX + 1], cpus[48], instructions[16];
    int threads, numa_domains;
    bool first_on_node;
    int node_threads, node_cores; /* Of all ranks there; the cores are those that any may use. */
    bool oversubscribed, unbound;
    double shared_megabytes; /* Free in /dev/shm; negative where no ranks share the node. */
} Placement;

/* OMP_PROC_BIND gives each thread its own CPUs, so each is asked. */
static int find_cpus(cpu_set_t *cpus) {
    int threads = 0;
    CPU_ZERO(cpus);
#pragma omp parallel reduction(+ : threads)
    {
        cpu_set_t own;
        CPU_ZERO(&own);
        sched_getaffinity(0, sizeof own, &own);
#pragma omp critical
        CPU_OR(cpus, cpus, &own);
        threads++;
    }
    return threads;
}

/* As in "0-3,8". A list that does not fit ends in dots. */
static void list_cpus(const cpu_set_t *cpus, char *text, int room) {
    int length = 0;
    for (int first = 0; first < CPU_SETSIZE && length < room; first++) {
        if (!CPU_ISSET(first, cpus) || (first > 0 && CPU_ISSET(first - 1, cpus)))
            continue;
        int last = first;
        while (last + 1 < CPU_SETSIZE && CPU_ISSET(last + 1, cpus))
            last++;
        length += snprintf(text + length, room - length, last > first ? "%s%d-%d" : "%s%d",
                           length > 0 ? "," : "", first, last);
    }
    if (length >= room)
        memcpy(text + room - sizeof "...", "...", sizeof "...");
}

/* A core goes by the lowest of its CPUs. */
static int core_of(int cpu) {
    char text[96];
    snprintf(text, sizeof text, "/sys/devices/system/cpu/cpu%d/topology/thread_siblings_list", cpu);
    FILE *file = fopen(text, "r");
    if (!file)
        return cpu;
    int core = fgets(text, sizeof text, file) ? (int)strtol(text, NULL, 10) : cpu;
    fclose(file);
    return core;
}

static int count_numa_domains(const cpu_set_t *cpus) {
    enum {
        MOST_DOMAINS = 64
    };
    bool used[MOST_DOMAINS] = {0};
    int count = 0;
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        for (int domain = 0; domain < MOST_DOMAINS && CPU_ISSET(cpu, cpus); domain++) {
            char path[64];
            snprintf(path, sizeof path, "/sys/devices/system/cpu/cpu%d/node%d", cpu, domain);
            if (access(path, F_OK) == 0) {
                count += !used[domain];
                used[domain] = true;
                break;
            }
        }
    return count;
}

static void describe_node(MPI_Comm node, const cpu_set_t *cpus, Placement *placement) {
    int rank = 0, ranks = 0, users[CPU_SETSIZE];
    double loads[CPU_SETSIZE]; /* In threads, which spread evenly over their rank's CPUs. */
    MPI_Comm_rank(node, &rank);
    MPI_Comm_size(node, &ranks);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        users[cpu] = CPU_ISSET(cpu, cpus) != 0;
        loads[cpu] = users[cpu] ? (double)placement->threads / CPU_COUNT(cpus) : 0;
    }
    MPI_Allreduce(MPI_IN_PLACE, users, CPU_SETSIZE, MPI_INT, MPI_SUM, node);
    MPI_Allreduce(MPI_IN_PLACE, loads, CPU_SETSIZE, MPI_DOUBLE, MPI_SUM, node);
    MPI_Allreduce(&placement->threads, &placement->node_threads, 1, MPI_INT, MPI_SUM, node);

    cpu_set_t cores;
    CPU_ZERO(&cores);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (users[cpu] > 0)
            CPU_SET(core_of(cpu), &cores);
        placement->oversubscribed |= CPU_ISSET(cpu, cpus) && loads[cpu] > 1 + 1e-9;
        placement->unbound |= CPU_ISSET(cpu, cpus) && users[cpu] > 1;
    }
    placement->node_cores = CPU_COUNT(&cores);
    placement->first_on_node = rank == 0;
    struct statvfs space = {0};
    statvfs("/dev/shm", &space);
    placement->shared_megabytes =
        ranks > 1 ? 1e-6 * (double)space.f_bavail * (double)space.f_frsize : -1;
}

static Placement find_placement(void) {
    cpu_set_t cpus;
    Placement placement = {.threads = find_cpus(&cpus)};
    gethostname(placement.host, sizeof placement.host - 1);
    list_cpus(&cpus, placement.cpus, sizeof placement.cpus);
    snprintf(placement.instructions, sizeof placement.instructions, "%s",
             andiamo_system()->widest_instruction_set);
    placement.numa_domains = count_numa_domains(&cpus);
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    describe_node(node, &cpus, &placement);
    MPI_Comm_free(&node);
    return placement;
}

static void print_placements(const Placement *all, int ranks) {
    int nodes = 0;
    for (int rank = 0; rank < ranks; rank++)
        nodes += all[rank].first_on_node;
    say("\nRanks\n");
    say_row("ranks", "%d on %d node%s", ranks, nodes, nodes > 1 ? "s" : "");
    say_row("instruction set", "%s", andiamo_instruction_set());
    for (int rank = 0; rank < ranks && rank < MOST_RANKS_LISTED; rank++) {
        char label[32];
        snprintf(label, sizeof label, "rank %d", rank);
        say_row(label, "%s (%s), %d thread%s on CPU %s", all[rank].host, all[rank].instructions,
                all[rank].threads, all[rank].threads > 1 ? "s" : "", all[rank].cpus);
    }
    if (ranks > MOST_RANKS_LISTED)
        say_row("...", "the findings cover all ranks");
}

/* Each kind of finding names the first rank that shows it. */
typedef struct Examples {
    const Placement *oversubscribed, *unbound, *across_domains, *idle_cores, *other_threads,
        *other_instructions, *little_shared_memory;
} Examples;

static Examples find_examples(const Placement *all, int ranks) {
    Examples found = {0};
    for (int rank = ranks - 1; rank >= 0; rank--) {
        const Placement *at = &all[rank];
        if (at->oversubscribed)
            found.oversubscribed = at;
        if (at->unbound)
            found.unbound = at;
        if (at->numa_domains > 1)
            found.across_domains = at;
        if (at->node_threads < at->node_cores)
            found.idle_cores = at;
        if (at->threads != all->threads)
            found.other_threads = at;
        if (strcmp(at->instructions, all->instructions) != 0)
            found.other_instructions = at;
        if (at->shared_megabytes >= 0 && at->shared_megabytes < LEAST_SHARED_MEGABYTES)
            found.little_shared_memory = at;
    }
    return found;
}

static void judge_binding(const Placement *all, const Examples *found, Findings *findings) {
    if (found->oversubscribed)
        add_finding(findings, WARNING,
                    "CPU %s of %s is oversubscribed: it has more than one thread to run, and all "
                    "ranks wait for the slowest. Start fewer ranks, lower OMP_NUM_THREADS, or "
                    "give srun --cpus-per-task.",
                    found->oversubscribed->cpus, found->oversubscribed->host);
    if (found->unbound)
        add_finding(findings, WARNING,
                    "The ranks on %s are not bound to cores of their own, so they can drift away "
                    "from their caches and memory. Use srun --cpu-bind=cores, or mpiexec "
                    "--bind-to core (with threads, Open MPI's --map-by slot:PE=THREADS).",
                    found->unbound->host);
    else if (found->across_domains)
        add_finding(findings, NOTE,
                    "A rank on %s spans %d NUMA domains. A rank for each domain is often faster.",
                    found->across_domains->host, found->across_domains->numa_domains);
    if (found->idle_cores)
        add_finding(findings, WARNING,
                    "The ranks on %s use %d of the %d cores that they may. Unset OMP_NUM_THREADS, "
                    "or start more ranks.",
                    found->idle_cores->host, found->idle_cores->node_threads,
                    found->idle_cores->node_cores);
    if (found->other_threads)
        add_finding(findings, WARNING,
                    "Ranks get equal work, but their thread counts differ: %d on rank 0, %d on "
                    "rank %d. Give all the same --cpus-per-task and OMP_NUM_THREADS.",
                    all->threads, found->other_threads->threads, (int)(found->other_threads - all));
}

static void judge_nodes(const Placement *all, int ranks, const Examples *found,
                        Findings *findings) {
    const char *tasks = getenv("SLURM_NTASKS");
    if (found->other_instructions)
        add_finding(findings, WARNING,
                    "The instruction sets are mixed: %s has %s and %s has %s, so all ranks use %s. "
                    "Ask for one kind of node, with sbatch --constraint.",
                    all->host, all->instructions, found->other_instructions->host,
                    found->other_instructions->instructions, andiamo_instruction_set());
    else if (strcmp(all->instructions, andiamo_instruction_set()) != 0)
        add_finding(findings, WARNING,
                    "The processors have %s, but all ranks use %s. Unset ANDIAMO_SIMD on every "
                    "rank.",
                    all->instructions, andiamo_instruction_set());
    if (found->little_shared_memory)
        add_finding(findings, WARNING,
                    "/dev/shm on %s has %.0f MB free. Each rank will hold its own copy of a "
                    "reference surface that does not fit, at 150 bytes a triangle. Enlarge "
                    "/dev/shm, or run fewer ranks with more threads.",
                    found->little_shared_memory->host,
                    found->little_shared_memory->shared_megabytes);
    if (ranks == 1 && tasks && strtol(tasks, NULL, 10) > 1)
        add_finding(findings, WARNING,
                    "The job has %s tasks, but this is one process. Start it with srun to use all.",
                    tasks);
}

static AndiamoStatus print_memory(void) {
    SCOPED(release_mesh) AndiamoMesh *mesh = NULL;
    AndiamoPlanOptions options = andiamo_default_plan_options();
    AndiamoSolveOptions solve = andiamo_default_solve_options();
    AndiamoPlan plan;
    TRY(andiamo_mesh_generate(MPI_COMM_WORLD, "torus", 0, &mesh));
    TRY(andiamo_plan(mesh, ANDIAMO_PROBLEM_WIREMESH, &options, &solve, &plan));
    say_row("memory", "%.1f GB for a rank of the tightest node",
            1e-9 * (double)plan.available_bytes_per_rank);
    return ANDIAMO_OK;
}

AndiamoStatus examine_ranks(Findings *findings) {
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    Placement *all = is_speaker() ? calloc(ranks, sizeof *all) : NULL;
    AndiamoStatus status = all_had_memory(all || !is_speaker());
    if (status != ANDIAMO_OK) {
        free(all);
        return status;
    }
    Placement own = find_placement();
    MPI_Gather(&own, sizeof own, MPI_BYTE, all, sizeof own, MPI_BYTE, 0, MPI_COMM_WORLD);
    if (all) {
        Examples found = find_examples(all, ranks);
        print_placements(all, ranks);
        judge_binding(all, &found, findings);
        judge_nodes(all, ranks, &found, findings);
    }
    free(all);
    return print_memory();
}
