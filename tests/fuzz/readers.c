/* The fuzzing target: any bytes, read as the format in ANDIAMO_FUZZ_FORMAT, give a sound draft or a
 * message that names the file. A form feed parts TetGen's two files. */
#include "readers.h"

#include "io/formats.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const struct {
    const char *extension;
    DraftReader *read;
} readers[] = {{"obj", read_obj},    {"off", read_off},     {"ply", read_ply},
               {"stl", read_stl},    {"node", read_tetgen}, {"msh", read_gmsh},
               {"mesh", read_medit}, {"vtu", read_vtu},     {"csv", read_points}};

static void require(bool holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "broken: %s (%s)\n", what, andiamo_last_error());
        abort();
    }
}

static void save(const char *path, const uint8_t *bytes, size_t size) {
    FILE *file = fopen(path, "wb");
    require(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0, "saving the input");
}

static void check_draft(const Draft *draft) {
    const int64_t *ends = draft->cell_ends.items, *corners = draft->corners.items;
    require(draft->cell_kinds.count == draft->cell_ends.count, "a kind for each cell");
    for (int64_t k = 0; k < 3 * draft->points.count; k++)
        require(is_coordinate(((const double *)draft->points.items)[k]), "finite coordinates");
    for (int64_t cell = 0, start = 0; cell < draft->cell_ends.count; start = ends[cell++]) {
        int64_t size = ends[cell] - start;
        CellKind kind = ((const uint8_t *)draft->cell_kinds.items)[cell];
        require(kind == POLYGONS ? size >= 3 && size <= MAX_CELL_SIZE
                                 : size == cell_dimension(kind) + 1,
                "sizes");
        for (int64_t k = start; k < ends[cell]; k++)
            require(corners[k] >= 0 && corners[k] < draft->points.count, "indices in range");
    }
}

static void read_and_check(DraftReader *read, const char *path) {
    SCOPED(draft_release) Draft draft = {0};
    Status status = read(path, &draft);
    if (status == ANDIAMO_OK)
        check_draft(&draft);
    else
        require(status == ANDIAMO_BAD_INPUT && strstr(andiamo_last_error(), "input-"), "a message");
}

void try_input(const char *format, const uint8_t *bytes, size_t size) {
    char path[64], elements[64];
    int index = 0;
    while (strcmp(format, readers[index].extension) != 0)
        require(++index < COUNT_OF(readers), "a known format");
    snprintf(path, sizeof path, "input-%d.%s", (int)getpid(), format);
    snprintf(elements, sizeof elements, "input-%d.ele", (int)getpid());
    const uint8_t *feed = readers[index].read == read_tetgen ? memchr(bytes, '\f', size) : NULL;
    save(path, bytes, feed ? (size_t)(feed - bytes) : size);
    if (feed)
        save(elements, feed + 1, size - (size_t)(feed + 1 - bytes));
    read_and_check(readers[index].read, path);
    require(count_live_blocks() == 0, "no leak");
    unlink(path);
    unlink(elements);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    const char *format = getenv("ANDIAMO_FUZZ_FORMAT");
    try_input(format ? format : "obj", bytes, size);
    return 0;
}
