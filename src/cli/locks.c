/* fcntl, not flock: on GPFS and on some Lustre mounts flock does not reach other nodes. */
#include "cli/locks.h"

#include "cli/identity.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_LOCKS = 16,
    MOST_ATTEMPTS = 100
};

typedef struct Lock {
    char path[PATH_MAX];
    int descriptor;
} Lock;

static Lock locks[MOST_LOCKS];
static volatile sig_atomic_t lock_count;

static bool is_still_in_place(const Lock *lock) {
    struct stat held, named;
    return fstat(lock->descriptor, &held) == 0 && stat(lock->path, &named) == 0 &&
           held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

static bool is_held_by_another(const Lock *lock) {
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    return fcntl(lock->descriptor, F_SETLK, &whole) != 0 && (errno == EAGAIN || errno == EACCES);
}

AndiamoStatus lock_output(const char *path) {
    if (lock_count == MOST_LOCKS || is_special_file(path))
        return ANDIAMO_OK;
    Lock *lock = &locks[lock_count];
    Place place = find_place(path);
    if (snprintf(lock->path, PATH_MAX, "%s.%s.lock", place.folder, place.name) >= PATH_MAX)
        return ANDIAMO_OK;

    /* The last holder may remove the file between this process's opening and its locking. */
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        lock->descriptor = open(lock->path, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
        if (lock->descriptor < 0)
            break;
        bool taken = is_held_by_another(lock);
        if (!taken && is_still_in_place(lock)) {
            lock_count++;
            break;
        }
        close(lock->descriptor);
        if (taken)
            return USAGE_ERROR("%s: another run is writing it; wait for that one to end, or name "
                               "another file",
                               path);
    }
    return ANDIAMO_OK;
}

void unlock_outputs(void) {
    for (; lock_count > 0; lock_count--) {
        const Lock *lock = &locks[lock_count - 1];
        if (is_still_in_place(lock))
            unlink(lock->path);
        close(lock->descriptor);
    }
}
