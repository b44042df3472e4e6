/* Handle files: rows of "index x y [z]", or bare indices with the targets in a second file. Rank 0
 * reads and keeps them all. */
#include "andiamo/problems.h"
#include "base/ranks.h"
#include "io/scanner.h"
#include "mesh/mesh.h"

#include <stdlib.h>
#include <string.h>

typedef struct HandleReader {
    const Mesh *mesh;
    double plane; /* The z of a target that gives none. */
    Pool *memory;
    List vertices, targets;
} HandleReader;

static Status read_index(HandleReader *reader, Scanner *scanner, int base) {
    int64_t index = 0, count = reader->mesh->vertices.total;
    TRY(scan_integer(scanner, "a vertex index", &index));
    if (index < base || index - base >= count)
        return SCAN_ERROR(scanner,
                          "the vertex index %" PRId64 " is out of range; %s has %" PRId64
                          " vertices, counted from %d",
                          index, reader->mesh->name, count, base);
    APPEND(reader->memory, &reader->vertices, int64_t, index - base);
    return pool_status(reader->memory);
}

static Status read_target(HandleReader *reader, Scanner *scanner) {
    Vec3 target, height = vec3(reader->plane, 0, 0);
    TRY(scan_point(scanner, 2, &target));
    if (reader->mesh->kind == TETRAHEDRA || scan_has_word(scanner))
        TRY(scan_point(scanner, 1, &height));
    if (scan_has_word(scanner))
        return SCAN_MISMATCH(scanner, "the end of the row");
    APPEND(reader->memory, &reader->targets, Vec3, vec3(target.x, target.y, height.x));
    return pool_status(reader->memory);
}

static Status read_files(HandleReader *reader, const char *path, const char *positions_path,
                         int base) {
    Scanner scanner;
    TRY(scanner_open(&scanner, reader->memory, path));
    while (scan_line(&scanner)) {
        TRY(read_index(reader, &scanner, base));
        bool has_target = scan_has_word(&scanner);
        if (has_target && positions_path)
            return SCAN_ERROR(&scanner, "expected a bare index, since the targets are in %s",
                              positions_path);
        if (!has_target && !positions_path)
            return SCAN_ERROR(&scanner, "the handle has no target; write 'index x y [z]', or give "
                                        "a file of handle positions");
        if (has_target)
            TRY(read_target(reader, &scanner));
    }
    if (!positions_path)
        return ANDIAMO_OK;
    TRY(scanner_open(&scanner, reader->memory, positions_path));
    while (scan_line(&scanner))
        TRY(read_target(reader, &scanner));
    if (reader->targets.count != reader->vertices.count)
        return BAD_INPUT("%s: has %" PRId64 " positions for the %" PRId64 " handles of %s",
                         positions_path, reader->targets.count, reader->vertices.count, path);
    return ANDIAMO_OK;
}

static Status hand_over(const HandleReader *reader, AndiamoHandles *handles) {
    size_t count = (size_t)reader->vertices.count;
    if (count == 0)
        return ANDIAMO_OK;
    *handles = (AndiamoHandles){(int64_t)count, malloc(count * sizeof(int64_t)),
                                malloc(3 * count * sizeof(double))};
    if (!handles->vertices || !handles->targets)
        return FAILURE("out of memory for %zu handles", count);
    memcpy(handles->vertices, reader->vertices.items, count * sizeof(int64_t));
    memcpy(handles->targets, reader->targets.items, count * sizeof(Vec3));
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_handles_read(const AndiamoMesh *mesh, const char *path,
                                   const char *positions_path, int index_base,
                                   AndiamoHandles *handles) {
    SCRATCH(scratch);
    *handles = (AndiamoHandles){0};
    if (index_base != 0 && index_base != 1)
        return BAD_INPUT("the index base is 0 or 1, not %d", index_base);
    HandleReader reader = {.mesh = mesh, .plane = mesh_bounds(mesh).low.z, .memory = &scratch};
    TRY_ALL(mesh->comm, rank_of(mesh->comm) == 0
                            ? read_files(&reader, path, positions_path, index_base)
                            : ANDIAMO_OK);
    Status status = agree(mesh->comm, hand_over(&reader, handles));
    if (status != ANDIAMO_OK)
        andiamo_handles_free(handles);
    return status;
}

void andiamo_handles_free(AndiamoHandles *handles) {
    if (!handles)
        return;
    free(handles->vertices);
    free(handles->targets);
    *handles = (AndiamoHandles){0};
}
