#include "base/machine.h"

#include "base/ranks.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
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

static void close_descriptor(const int *descriptor) {
    if (*descriptor >= 0)
        close(*descriptor);
}

static Status map_memory(NodeArray *array, int flags, int descriptor) {
    void *data = mmap(NULL, (size_t)array->bytes, PROT_READ | PROT_WRITE, flags, descriptor, 0);
    if (data == MAP_FAILED)
        return FAILURE("out of memory: %" PRId64 " bytes more were needed", array->bytes);
    array->data = data;
    return ANDIAMO_OK;
}

static Status shared_memory_status(int error) {
    return error ? FAILURE("/dev/shm: %s", strerror(error)) : ANDIAMO_OK;
}

/* The file loses its name while it is still empty, so a killed job leaves no memory behind. Each
 * rank then reserves a run of the pages, which spreads them over the NUMA domains, and turns a lack
 * of room into an error instead of a SIGBUS. */
static Status map_shared_file(NodeArray *array) {
    char path[] = "/dev/shm/andiamo-XXXXXX";
    MPI_Comm node = array->holders;
    int rank = rank_of(node), ranks = size_of(node);
    SCOPED(close_descriptor) int file = rank == 0 ? mkostemp(path, O_CLOEXEC) : -1;
    TRY_COLLECTIVE(node, shared_memory_status(rank == 0 && file < 0 ? errno : 0));
    MPI_Bcast(path, sizeof path, MPI_CHAR, 0, node);
    if (rank != 0)
        file = open(path, O_RDWR | O_CLOEXEC);
    Status opened = agree(node, shared_memory_status(file < 0 ? errno : 0));
    if (rank == 0)
        unlink(path);
    TRY(opened);

    int64_t run = divide_up(array->bytes, ranks);
    int error = EINTR;
    while (error == EINTR)
        error = posix_fallocate(file, rank * run, run);
    TRY(shared_memory_status(error));
    return map_memory(array, MAP_SHARED, file);
}

Status node_array_create(MPI_Comm comm, int64_t bytes, NodeArray *array) {
    *array = (NodeArray){.holders = node_of(comm), .bytes = LARGER(bytes, 1)};
    bool alone = size_of(array->holders) == 1;
    int private_flags = MAP_PRIVATE | MAP_ANONYMOUS;
    if (agree(comm, alone ? map_memory(array, private_flags, -1) : map_shared_file(array)) ==
        ANDIAMO_OK)
        return ANDIAMO_OK;

    warn("the ranks of a node cannot share %" PRId64 " bytes (%s), so each holds its own copy of "
         "the surface",
         bytes, andiamo_last_error());
    node_array_release(array);
    MPI_Comm_dup(MPI_COMM_SELF, &array->holders);
    array->bytes = LARGER(bytes, 1);
    return agree(comm, map_memory(array, private_flags, -1));
}

/* Afterwards each holder sees what the others have written. */
static void synchronize(const NodeArray *array) {
    atomic_thread_fence(memory_order_seq_cst);
    MPI_Barrier(array->holders);
    atomic_thread_fence(memory_order_seq_cst);
}

/* The first ranks of the nodes send each rank's run from its node to the others. */
Status node_array_complete(MPI_Comm comm, const NodeArray *array, void *data, int64_t own_bytes) {
    SCRATCH(scratch);
    MPI_Comm node = array->holders;
    SCOPED(free_comm) MPI_Comm leaders = MPI_COMM_NULL;
    MPI_Comm_split(comm, rank_of(node) == 0 ? 0 : MPI_UNDEFINED, 0, &leaders);
    struct Run {
        int64_t bytes, leader;
    } own = {own_bytes, leaders != MPI_COMM_NULL ? rank_of(leaders) : 0},
      *runs = NEW(&scratch, struct Run, size_of(comm));
    TRY_COLLECTIVE(comm, pool_status(&scratch));
    MPI_Bcast(&own.leader, 1, MPI_INT64_T, 0, node);
    MPI_Allgather(&own, 2, MPI_INT64_T, runs, 2, MPI_INT64_T, comm);
    synchronize(array);
    char *at = data;
    for (int rank = 0; leaders != MPI_COMM_NULL && rank < size_of(comm); at += runs[rank++].bytes)
        for (int64_t done = 0; done < runs[rank].bytes; done += MESSAGE_BYTES)
            MPI_Bcast(at + done, (int)SMALLER(runs[rank].bytes - done, MESSAGE_BYTES), MPI_BYTE,
                      (int)runs[rank].leader, leaders);
    synchronize(array);
    return ANDIAMO_OK;
}

void node_array_release(NodeArray *array) {
    if (array->data)
        munmap(array->data, (size_t)array->bytes);
    if (array->bytes > 0)
        MPI_Comm_free(&array->holders);
    *array = (NodeArray){0};
}
