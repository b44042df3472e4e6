#include "io/aside.h"

#include "base/ranks.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool exists(const char *path) {
    return lstat(path, &(struct stat){0}) == 0;
}

/* True if the path is a symbolic link. Its target is then what an output would replace. */
static bool follow_link(const char *path, char target[PATH_MAX]) {
    struct stat facts;
    if (lstat(path, &facts) == 0 && S_ISLNK(facts.st_mode) && realpath(path, target))
        return true;
    snprintf(target, PATH_MAX, "%s", path);
    return false;
}

static void name_aside(const char *path, int number, char aside[PATH_MAX]) {
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    if (snprintf(aside, PATH_MAX, "%.*searlier-%d-%s", (int)(name - path), path, number, name) >=
        PATH_MAX)
        *aside = '\0';
}

static Status move_aside(const char *path, char aside[PATH_MAX]) {
    char target[PATH_MAX];
    struct stat facts;
    if (stat(path, &facts) != 0 || !S_ISREG(facts.st_mode) || facts.st_size == 0)
        return ANDIAMO_OK;
    bool is_link = follow_link(path, target);
    int number = 0;
    do
        name_aside(target, ++number, aside);
    while (exists(aside));
    if (rename(target, aside) != 0)
        return FAILURE("%s: is in the way, and cannot be moved aside: %s; name another output",
                       path, strerror(errno));

    /* An empty file keeps the link leading there. */
    int descriptor = is_link ? open(target, O_WRONLY | O_CREAT | O_EXCL, 0666) : -1;
    if (descriptor >= 0)
        close(descriptor);
    return ANDIAMO_OK;
}

Status set_aside(MPI_Comm comm, const char *path, char aside[PATH_MAX]) {
    *aside = '\0';
    TRY_COLLECTIVE(comm, rank_of(comm) == 0 ? move_aside(path, aside) : ANDIAMO_OK);
    MPI_Bcast(aside, PATH_MAX, MPI_CHAR, 0, comm);
    return ANDIAMO_OK;
}

bool find_aside(MPI_Comm comm, const char *path, int number, char aside[PATH_MAX]) {
    if (rank_of(comm) == 0) {
        char target[PATH_MAX];
        follow_link(path, target);
        name_aside(target, number, aside);
        if (!exists(aside))
            *aside = '\0';
    }
    MPI_Bcast(aside, PATH_MAX, MPI_CHAR, 0, comm);
    return *aside != '\0';
}
