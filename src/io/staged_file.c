#include "io/staged_file.h"

#include "base/pool.h"
#include "base/ranks.h"
#include "io/shared_file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum {
    NAME_ATTEMPTS = 100,
    PREFIX_BYTES = 200
};

static Status refuse(const StagedFile *file, int error) {
    return BAD_INPUT("%s: cannot be written: %s", file->path, strerror(error));
}

static void folder_of(const char *path, char folder[PATH_MAX]) {
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    snprintf(folder, PATH_MAX, "%s", dirname(copy));
}

/* Temporary files are named by this, and a suffix. */
static void temporary_prefix(const char *target, char prefix[PREFIX_BYTES]) {
    const char *slash = strrchr(target, '/');
    snprintf(prefix, PREFIX_BYTES, ".%.*s.part-", PREFIX_BYTES - 8, slash ? slash + 1 : target);
}

/* Never the same twice, since NFS clients remember which file a name once meant. */
static uint64_t unique_suffix(void) {
    static _Atomic uint64_t calls;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t nanoseconds = (uint64_t)now.tv_sec * 1000000000U + (uint64_t)now.tv_nsec;
    return mix_bits(nanoseconds) ^ mix_bits((uint64_t)getpid() << 32 ^ ++calls);
}

static void resolve_links(const char *path, char target[PATH_MAX]) {
    if (!realpath(path, target))
        snprintf(target, PATH_MAX, "%s", path);
}

static Status create_temporary(StagedFile *file) {
    struct stat earlier;
    if (!*file->path)
        return BAD_INPUT("the name of an output file is empty");
    bool exists = stat(file->path, &earlier) == 0;
    if (!exists && errno != ENOENT)
        return refuse(file, errno);
    if (exists ? S_ISDIR(earlier.st_mode) : file->path[strlen(file->path) - 1] == '/')
        return refuse(file, EISDIR);
    if (exists && access(file->path, W_OK) != 0)
        return refuse(file, errno);
    if (exists && !S_ISREG(earlier.st_mode)) {
        snprintf(file->temporary, PATH_MAX, "%s", file->path);
        return ANDIAMO_OK;
    }
    resolve_links(file->path, file->target);

    char folder[PATH_MAX], prefix[PREFIX_BYTES];
    folder_of(file->target, folder);
    temporary_prefix(file->target, prefix);
    for (int attempt = 0; attempt < NAME_ATTEMPTS; attempt++) {
        if (snprintf(file->temporary, PATH_MAX, "%s/%s%016" PRIx64, folder, prefix,
                     unique_suffix()) >= PATH_MAX)
            return refuse(file, ENAMETOOLONG);
        int descriptor = open(file->temporary, O_WRONLY | O_CREAT | O_EXCL, 0666);
        if (descriptor < 0 && errno == EEXIST)
            continue;
        if (descriptor < 0)
            break;
        if (exists)
            fchmod(descriptor, (earlier.st_mode & 0777) | S_IRUSR | S_IWUSR);
        close(descriptor);
        file->pending = true;
        return ANDIAMO_OK;
    }
    return refuse(file, errno);
}

Status staged_open(StagedFile *file, MPI_Comm comm, const char *path) {
    *file = (StagedFile){.comm = comm, .path = path};
    TRY_COLLECTIVE(comm, rank_of(comm) == 0 ? create_temporary(file) : ANDIAMO_OK);
    MPI_Bcast(file->temporary, PATH_MAX, MPI_CHAR, 0, comm);
    return ANDIAMO_OK;
}

/* Returns 0 or an errno. */
static int sync_path(const char *path) {
    int descriptor = open(path, O_RDONLY);
    if (descriptor < 0)
        return errno;
    int error = sync_descriptor(descriptor);
    close(descriptor);
    return error;
}

static int move_into_place(StagedFile *file) {
    int error = sync_path(file->temporary);
    if (error || rename(file->temporary, file->target) != 0)
        return error ? error : errno;
    file->pending = false;
    char folder[PATH_MAX];
    folder_of(file->target, folder);
    sync_path(folder); /* If this fails, a crash leaves the earlier file: no harm. */
    return 0;
}

Status staged_commit(StagedFile *file) {
    return agree_on_writing(file->comm, file->path, file->pending ? move_into_place(file) : 0);
}

void staged_discard(StagedFile *file) {
    if (file->pending)
        unlink(file->temporary);
    file->pending = false;
}

void staged_sweep(MPI_Comm comm, const char *path) {
    char target[PATH_MAX], folder[PATH_MAX], prefix[PREFIX_BYTES];
    resolve_links(path, target);
    folder_of(target, folder);
    temporary_prefix(target, prefix);
    DIR *entries = rank_of(comm) == 0 ? opendir(folder) : NULL;
    if (!entries)
        return;
    for (const struct dirent *entry; (entry = readdir(entries));)
        if (strncmp(entry->d_name, prefix, strlen(prefix)) == 0)
            unlinkat(dirfd(entries), entry->d_name, 0);
    closedir(entries);
}

AndiamoStatus andiamo_check_output(MPI_Comm comm, const char *path) {
    SCOPED(staged_discard) StagedFile file = {0};
    SCOPED(io_hints_release) IoHints hints = {0};
    TRY(io_hints_read(comm, &hints));
    return staged_open(&file, comm, path);
}

bool are_one_file(const char *path, const char *other) {
    struct stat a, b;
    return stat(path, &a) == 0 && stat(other, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}
