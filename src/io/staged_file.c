#include "io/staged_file.h"

#include "base/pool.h"
#include "base/ranks.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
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

/* Temporary files are named by this, a process number and an attempt. */
static void temporary_prefix(const char *target, char prefix[PREFIX_BYTES]) {
    const char *slash = strrchr(target, '/');
    snprintf(prefix, PREFIX_BYTES, ".%.*s.part-", PREFIX_BYTES - 8, slash ? slash + 1 : target);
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
    if (!exists || !realpath(file->path, file->target))
        snprintf(file->target, PATH_MAX, "%s", file->path);

    char folder[PATH_MAX], prefix[PREFIX_BYTES];
    folder_of(file->target, folder);
    temporary_prefix(file->target, prefix);
    for (int attempt = 0; attempt < NAME_ATTEMPTS; attempt++) {
        if (snprintf(file->temporary, PATH_MAX, "%s/%s%ld-%d", folder, prefix, (long)getpid(),
                     attempt) >= PATH_MAX)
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
    TRY_ALL(comm, rank_of(comm) == 0 ? create_temporary(file) : ANDIAMO_OK);
    MPI_Bcast(file->temporary, PATH_MAX, MPI_CHAR, 0, comm);
    return ANDIAMO_OK;
}

bool flush_to_disk(const char *path) {
    int descriptor = open(path, O_RDONLY);
    if (descriptor < 0)
        return false;
    bool flushed = fsync(descriptor) == 0 || errno == EINVAL;
    close(descriptor);
    return flushed;
}

static Status move_into_place(StagedFile *file) {
    if (!flush_to_disk(file->temporary) || rename(file->temporary, file->target) != 0)
        return FAILURE("%s: writing failed: %s", file->path, strerror(errno));
    file->pending = false;
    char folder[PATH_MAX];
    folder_of(file->target, folder);
    flush_to_disk(folder); /* If this fails, a crash leaves the earlier file: no harm. */
    return ANDIAMO_OK;
}

Status staged_commit(StagedFile *file) {
    return agree(file->comm, file->pending ? move_into_place(file) : ANDIAMO_OK);
}

void staged_discard(StagedFile *file) {
    if (file->pending)
        unlink(file->temporary);
    file->pending = false;
}

void staged_sweep(MPI_Comm comm, const char *path) {
    char folder[PATH_MAX], prefix[PREFIX_BYTES];
    folder_of(path, folder);
    temporary_prefix(path, prefix);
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
    return staged_open(&file, comm, path);
}
