/* Tells files apart by what they are, not by how their paths are spelled. All local. */
#pragma once

#include <limits.h>
#include <stdbool.h>

/* Where a path leads. The file need not exist. */
typedef struct Place {
    char folder[PATH_MAX]; /* Ends with a slash. */
    char name[PATH_MAX];
} Place;

/* Takes the path as it is written. */
Place split_path(const char *path);

/* Follows symbolic links, also to a file that is yet to be written. */
Place find_place(const char *path);

/* Whether it exists and is no regular file: a terminal or a pipe, which many may write to. */
bool is_special_file(const char *path);

/* Whether both lead to one regular file, or will once it is written. */
bool is_same_file(const char *path, const char *other);
