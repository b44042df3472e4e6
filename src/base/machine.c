#include "base/machine.h"

#include "base/ranks.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/statvfs.h>

enum {
    ALIGNMENT = 64,
    MESSAGE_BYTES = 1 << 30
};

static MPI_Comm node_of(MPI_Comm comm) {
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    return node;
}

static void free_comm(MPI_Comm *comm) {
    if (*comm != MPI_COMM_NULL)
        MPI_Comm_free(comm);
}

/* What follows the key on the first line that has it. */
static bool read_after(const char *path, const char *key, char text[PATH_MAX]) {
    FILE *file = fopen(path, "r");
    const char *found = NULL;
    char line[PATH_MAX];
    while (file && !found && fgets(line, sizeof line, file))
        found = strstr(line, key);
    if (found)
        snprintf(text, PATH_MAX, "%.*s", (int)strcspn(found + strlen(key), "\n"),
                 found + strlen(key));
    if (file)
        fclose(file);
    return found != NULL;
}

static double read_number(const char *path, const char *key, double otherwise) {
    char text[PATH_MAX], *end = text;
    double number = read_after(path, key, text) ? strtod(text, &end) : 0;
    return end == text ? otherwise : number;
}

/* The least limit on the way up from this process's control group. SLURM sets one for a job. */
static double group_limit(const char *key, const char *root, const char *file) {
    char group[PATH_MAX], path[2 * PATH_MAX];
    double limit = INFINITY;
    if (!read_after("/proc/self/cgroup", key, group))
        return limit;
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        *end = '\0';
        snprintf(path, sizeof path, "%s%s/%s", root, group, file);
        limit = fmin(limit, read_number(path, "", INFINITY));
    }
    return limit;
}

int64_t available_bytes_per_rank(MPI_Comm comm) {
    SCOPED(free_comm) MPI_Comm node = node_of(comm);
    double held = 1024 * read_number("/proc/self/status", "VmRSS:", 0);
    double on_node = 1024 * read_number("/proc/meminfo", "MemAvailable:", INFINITY) +
                     reduce_real(node, held, MPI_SUM);
    on_node = fmin(on_node, group_limit("0::", "/sys/fs/cgroup", "memory.max"));
    on_node =
        fmin(on_node, group_limit(":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes"));
    struct rlimit space = {RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_AS, &space);
    double share = fmin(fmin(on_node / size_of(node), (double)space.rlim_cur), 0x1p62);
    return (int64_t)reduce_real(comm, share, MPI_MIN);
}

int fewest_ranks_on_a_node(MPI_Comm comm) {
    SCOPED(free_comm) MPI_Comm node = node_of(comm);
    return (int)reduce_real(comm, size_of(node), MPI_MIN);
}

/* Open MPI would leave all ranks of the node but the first waiting. */
static bool lacks_shared_memory(int64_t bytes) {
    struct statvfs space;
    return statvfs("/dev/shm", &space) == 0 &&
           (double)space.f_bavail * (double)space.f_frsize < 1.1 * (double)bytes;
}

Status node_array_create(MPI_Comm comm, int64_t bytes, NodeArray *array, void **data) {
    char *base = NULL;
    MPI_Aint size = 0;
    int unit = 0;
    if (total_count(comm, lacks_shared_memory(bytes)) > 0) {
        warn("/dev/shm has no room for %" PRId64
             " bytes, so each rank holds a copy of the reference",
             bytes);
        MPI_Comm_dup(MPI_COMM_SELF, &array->node);
    } else {
        array->node = node_of(comm);
    }
    MPI_Comm_set_errhandler(array->node, MPI_ERRORS_RETURN);
    array->in_use =
        MPI_Win_allocate_shared(rank_of(array->node) == 0 ? bytes + ALIGNMENT : 0, 1, MPI_INFO_NULL,
                                array->node, &base, &array->window) == MPI_SUCCESS;
    TRY_ALL(comm, array->in_use
                      ? ANDIAMO_OK
                      : FAILURE("out of shared memory: %" PRId64 " bytes were needed", bytes));
    MPI_Win_shared_query(array->window, 0, &size, &unit, &base);
    *data = base + (ALIGNMENT - (uintptr_t)base % ALIGNMENT) % ALIGNMENT;
    MPI_Win_fence(0, array->window);
    return ANDIAMO_OK;
}

/* The first ranks of the nodes send each rank's run from its node to the others. */
Status node_array_complete(MPI_Comm comm, const NodeArray *array, void *data, int64_t own_bytes) {
    SCRATCH(scratch);
    MPI_Comm node = array->node;
    SCOPED(free_comm) MPI_Comm leaders = MPI_COMM_NULL;
    MPI_Comm_split(comm, rank_of(node) == 0 ? 0 : MPI_UNDEFINED, 0, &leaders);
    struct Run {
        int64_t bytes, leader;
    } own = {own_bytes, leaders != MPI_COMM_NULL ? rank_of(leaders) : 0},
      *runs = NEW(&scratch, struct Run, size_of(comm));
    TRY_ALL(comm, pool_status(&scratch));
    MPI_Bcast(&own.leader, 1, MPI_INT64_T, 0, node);
    MPI_Allgather(&own, 2, MPI_INT64_T, runs, 2, MPI_INT64_T, comm);
    MPI_Win_fence(0, array->window);
    char *at = data;
    for (int rank = 0; leaders != MPI_COMM_NULL && rank < size_of(comm); at += runs[rank++].bytes)
        for (int64_t done = 0; done < runs[rank].bytes; done += MESSAGE_BYTES)
            MPI_Bcast(at + done, (int)SMALLER(runs[rank].bytes - done, MESSAGE_BYTES), MPI_BYTE,
                      (int)runs[rank].leader, leaders);
    MPI_Win_fence(0, array->window);
    return ANDIAMO_OK;
}

void node_array_release(NodeArray *array) {
    if (!array->in_use)
        return;
    MPI_Win_free(&array->window);
    MPI_Comm_free(&array->node);
    array->in_use = false;
}
