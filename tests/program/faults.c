/* Preloaded, it makes the files under FAULT_FOLDER behave as on an awkward file system.
 *
 * FAULT_NO_FALLOCATE  fallocate is unsupported
 * FAULT_SYNC_RANK     fsync fails on that rank
 * FAULT_ERRNO         writes fail with it for good, once one reaches past FAULT_BYTES in its file
 * FAULT_FILE_SIZE     the limit on any file's size, once MPI has made its own large files
 * FAULT_NO_TMPFILE    no anonymous temporary file can be made, in any folder
 * FAULT_PETSC_RANK    PETSc runs out of memory on that rank, as it assembles a matrix
 * FAULT_METIS_ERRORS  METIS's first so many partitions fail, as after a SIGTERM that it has caught
 * FAULT_LOG           a prefix; each rank appends its calls to a file of that name and its number
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/uio.h>
#include <unistd.h>

#define NEXT(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

static long number_in(const char *variable) {
    const char *text = getenv(variable);
    return text ? strtol(text, NULL, 10) : -1;
}

static long own_rank(void) {
    long rank = number_in(getenv("PMI_RANK") ? "PMI_RANK" : "PMIX_RANK");
    return rank < 0 ? 0 : rank;
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided);

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
    int status = NEXT(MPI_Init_thread)(argc, argv, required, provided);
    long bytes = number_in("FAULT_FILE_SIZE");
    if (bytes >= 0 && setrlimit(RLIMIT_FSIZE, &(struct rlimit){bytes, bytes}) != 0)
        abort();
    return status;
}

/* The file's name within the folder, or NULL if it is elsewhere. */
static const char *name_of(int descriptor, char path[PATH_MAX]) {
    char link[64];
    const char *folder = getenv("FAULT_FOLDER");
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    ssize_t length = readlink(link, path, PATH_MAX - 1);
    path[length < 0 ? 0 : length] = '\0';
    size_t start = folder ? strlen(folder) : 0;
    return folder && strncmp(path, folder, start) == 0 && path[start] ? path + start + 1 : NULL;
}

/* A line of text, and then the bytes. */
static void log_call(const char *call, const char *name, off_t offset, const void *bytes,
                     size_t size) {
    char path[PATH_MAX];
    if (!getenv("FAULT_LOG") || !name)
        return;
    snprintf(path, sizeof path, "%s%ld", getenv("FAULT_LOG"), own_rank());
    FILE *log = fopen(path, "ab");
    if (!log)
        abort();
    fprintf(log, "%s %ld %zu %s\n", call, (long)offset, size, name);
    fwrite(bytes, 1, size, log);
    fclose(log);
}

static int fail_with(long error) {
    errno = (int)error;
    return -1;
}

static bool is_full(const char *name, off_t end) {
    static bool full;
    if (!name || !getenv("FAULT_ERRNO"))
        return false;
    full = full || end > number_in("FAULT_BYTES");
    return full;
}

int fallocate(int descriptor, int mode, off_t offset, off_t size) {
    char path[PATH_MAX];
    const char *name = name_of(descriptor, path);
    if (name && getenv("FAULT_NO_FALLOCATE"))
        return fail_with(EOPNOTSUPP);
    if (is_full(name, offset + size))
        return fail_with(number_in("FAULT_ERRNO"));
    return NEXT(fallocate)(descriptor, mode, offset, size);
}

/* The C library's substitute for the system call reads the file. */
int posix_fallocate(int descriptor, off_t offset, off_t size) {
    if (fallocate(descriptor, 0, offset, size) == 0)
        return 0;
    if (errno != EOPNOTSUPP)
        return errno;
    return (fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_WRONLY ? EBADF : 0;
}

int MatAssemblyBegin(void *matrix, int type);

int MatAssemblyBegin(void *matrix, int type) {
    const int out_of_memory = 55;
    return number_in("FAULT_PETSC_RANK") == own_rank() ? out_of_memory
                                                       : NEXT(MatAssemblyBegin)(matrix, type);
}

FILE *tmpfile(void) {
    if (!getenv("FAULT_NO_TMPFILE"))
        return NEXT(tmpfile)();
    errno = ENOSPC;
    return NULL;
}

typedef int Partitioner(void *, void *, void *, void *, void *, void *, void *, void *, void *,
                        void *, void *, void *, void *);
Partitioner METIS_PartGraphKway;

int METIS_PartGraphKway(void *count, void *constraints, void *start, void *neighbours, void *costs,
                        void *sizes, void *links, void *parts, void *shares, void *imbalance,
                        void *options, void *cut, void *part_of) {
    static long calls;
    const int metis_error = -4;
    if (calls++ < number_in("FAULT_METIS_ERRORS"))
        return metis_error;
    return NEXT(METIS_PartGraphKway)(count, constraints, start, neighbours, costs, sizes, links,
                                     parts, shares, imbalance, options, cut, part_of);
}

int fsync(int descriptor) {
    char path[PATH_MAX];
    const char *name = name_of(descriptor, path);
    log_call("sync", name, 0, "", 0);
    if (name && number_in("FAULT_SYNC_RANK") == own_rank())
        return fail_with(EIO);
    return NEXT(fsync)(descriptor);
}

int ftruncate(int descriptor, off_t size) {
    char path[PATH_MAX];
    log_call("truncate", name_of(descriptor, path), size, "", 0);
    return NEXT(ftruncate)(descriptor, size);
}

ssize_t pwrite(int descriptor, const void *bytes, size_t size, off_t offset) {
    char path[PATH_MAX];
    const char *name = name_of(descriptor, path);
    if (is_full(name, offset + (off_t)size))
        return fail_with(number_in("FAULT_ERRNO"));
    log_call("write", name, offset, bytes, size);
    return NEXT(pwrite)(descriptor, bytes, size, offset);
}

ssize_t pwrite64(int descriptor, const void *bytes, size_t size, off64_t offset) {
    return pwrite(descriptor, bytes, size, offset);
}

ssize_t pwritev(int descriptor, const struct iovec *pieces, int count, off_t offset) {
    ssize_t total = 0;
    for (int i = 0; i < count; i++) {
        ssize_t written = pwrite(descriptor, pieces[i].iov_base, pieces[i].iov_len, offset + total);
        if (written < 0)
            return -1;
        total += written;
    }
    return total;
}
