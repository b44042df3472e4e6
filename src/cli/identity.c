#include "cli/identity.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_LINKS = 40 /* As many as Linux follows. */
};

Place split_path(const char *path) {
    Place place = {.folder = "./"};
    const char *slash = strrchr(path, '/');
    if (slash)
        snprintf(place.folder, PATH_MAX, "%.*s", (int)(slash + 1 - path), path);
    snprintf(place.name, PATH_MAX, "%.*s", PATH_MAX - 1, slash ? slash + 1 : path);
    return place;
}

Place find_place(const char *path) {
    char reached[2 * PATH_MAX];
    snprintf(reached, sizeof reached, "%s", path);
    for (int links = 0;; links++) {
        char target[PATH_MAX] = {0};
        Place place = split_path(reached);
        if (links == MOST_LINKS || readlink(reached, target, sizeof target - 1) <= 0)
            return place;
        snprintf(reached, sizeof reached, "%s%s", *target == '/' ? "" : place.folder, target);
    }
}

bool is_special_file(const char *path) {
    struct stat facts;
    return stat(path, &facts) == 0 && !S_ISREG(facts.st_mode);
}

static bool have_one_inode(const char *path, const char *other) {
    struct stat a, b;
    return stat(path, &a) == 0 && stat(other, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

bool is_same_file(const char *path, const char *other) {
    if (is_special_file(path))
        return false;
    if (have_one_inode(path, other))
        return true;
    Place a = find_place(path), b = find_place(other);
    return strcmp(a.name, b.name) == 0 && have_one_inode(a.folder, b.folder);
}
