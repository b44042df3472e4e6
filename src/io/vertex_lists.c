/* Files that name vertices: handles, pins and keyframes. Rank 0 reads and keeps them all. */
#include "andiamo/simulate.h"
#include "base/ranks.h"
#include "io/scanner.h"
#include "mesh/mesh.h"

#include <stdlib.h>
#include <string.h>

typedef struct ListReader {
    const Mesh *mesh;
    double plane; /* The z of a target that gives none. */
    Pool *memory;
    List vertices, targets, keyframes;
} ListReader;

static Status scan_index(const Mesh *mesh, Scanner *scanner, int base, int64_t *vertex) {
    int64_t index = 0;
    TRY(scan_integer(scanner, "a vertex index", &index));
    if (index < base || index - base >= mesh->vertices.total)
        return SCAN_ERROR(scanner,
                          "the vertex index %" PRId64 " is out of range; %s has %" PRId64
                          " vertices, counted from %d",
                          index, mesh->name, mesh->vertices.total, base);
    *vertex = index - base;
    return ANDIAMO_OK;
}

static Status read_index(ListReader *reader, Scanner *scanner, int base) {
    int64_t vertex = 0;
    TRY(scan_index(reader->mesh, scanner, base, &vertex));
    APPEND(reader->memory, &reader->vertices, int64_t, vertex);
    return pool_status(reader->memory);
}

static Status end_row(Scanner *scanner) {
    return scan_has_word(scanner) ? SCAN_MISMATCH(scanner, "the end of the row") : ANDIAMO_OK;
}

static Status read_target(ListReader *reader, Scanner *scanner) {
    Vec3 target, height = vec3(reader->plane, 0, 0);
    TRY(scan_point(scanner, 2, &target));
    if (reader->mesh->kind == TETRAHEDRA || scan_has_word(scanner))
        TRY(scan_point(scanner, 1, &height));
    TRY(end_row(scanner));
    APPEND(reader->memory, &reader->targets, Vec3, vec3(target.x, target.y, height.x));
    return pool_status(reader->memory);
}

static Status read_handles(ListReader *reader, const char *path, const char *positions_path,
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

static Status read_pins(ListReader *reader, const char *path, const char *keyframes_path,
                        int base) {
    Scanner scanner;
    if (path)
        TRY(scanner_open(&scanner, reader->memory, path));
    while (path && scan_line(&scanner)) {
        TRY(read_index(reader, &scanner, base));
        TRY(end_row(&scanner));
    }
    if (keyframes_path)
        TRY(scanner_open(&scanner, reader->memory, keyframes_path));
    while (keyframes_path && scan_line(&scanner)) {
        AndiamoKeyframe keyframe;
        Vec3 position;
        TRY(scan_real(&scanner, "a time", &keyframe.time));
        if (!(keyframe.time >= 0 && isfinite(keyframe.time)))
            return SCAN_ERROR(&scanner, "the time %g is not from 0 up", keyframe.time);
        TRY(scan_index(reader->mesh, &scanner, base, &keyframe.vertex));
        TRY(scan_point(&scanner, 3, &position));
        TRY(end_row(&scanner));
        memcpy(keyframe.position, position.at, sizeof keyframe.position);
        APPEND(reader->memory, &reader->keyframes, AndiamoKeyframe, keyframe);
    }
    return pool_status(reader->memory);
}

static Status read_on_first_rank(ListReader *reader,
                                 Status (*read)(ListReader *, const char *, const char *, int),
                                 const char *path, const char *second_path, int base) {
    MPI_Comm comm = reader->mesh->comm;
    if (base != 0 && base != 1)
        return BAD_INPUT("the index base is 0 or 1, not %d", base);
    return agree(comm, rank_of(comm) == 0 ? read(reader, path, second_path, base) : ANDIAMO_OK);
}

/* In memory from malloc, for the caller to keep. A failure marks the reader's pool. */
static void *hand_over(ListReader *reader, const List *list, size_t item_size) {
    size_t bytes = (size_t)list->count * item_size;
    void *copy = bytes ? malloc(bytes) : NULL;
    if (!copy)
        reader->memory->refused_bytes += bytes;
    return copy ? memcpy(copy, list->items, bytes) : NULL;
}

AndiamoStatus andiamo_handles_read(const AndiamoMesh *mesh, const char *path,
                                   const char *positions_path, int index_base,
                                   AndiamoHandles *handles) {
    SCRATCH(scratch);
    ListReader reader = {.mesh = mesh, .plane = mesh_bounds(mesh).low.z, .memory = &scratch};
    *handles = (AndiamoHandles){0};
    TRY(read_on_first_rank(&reader, read_handles, path, positions_path, index_base));
    *handles = (AndiamoHandles){reader.vertices.count,
                                hand_over(&reader, &reader.vertices, sizeof(int64_t)),
                                hand_over(&reader, &reader.targets, sizeof(Vec3))};
    Status status = agree(mesh->comm, pool_status(&scratch));
    if (status != ANDIAMO_OK)
        andiamo_handles_free(handles);
    return status;
}

AndiamoStatus andiamo_pins_read(const AndiamoMesh *mesh, const char *path,
                                const char *keyframes_path, int index_base, AndiamoPins *pins) {
    SCRATCH(scratch);
    ListReader reader = {.mesh = mesh, .memory = &scratch};
    *pins = (AndiamoPins){0};
    TRY(read_on_first_rank(&reader, read_pins, path, keyframes_path, index_base));
    *pins = (AndiamoPins){
        reader.vertices.count, hand_over(&reader, &reader.vertices, sizeof(int64_t)),
        reader.keyframes.count, hand_over(&reader, &reader.keyframes, sizeof(AndiamoKeyframe))};
    Status status = agree(mesh->comm, pool_status(&scratch));
    if (status != ANDIAMO_OK)
        andiamo_pins_free(pins);
    return status;
}

void andiamo_handles_free(AndiamoHandles *handles) {
    if (!handles)
        return;
    free(handles->vertices);
    free(handles->targets);
    *handles = (AndiamoHandles){0};
}

void andiamo_pins_free(AndiamoPins *pins) {
    if (!pins)
        return;
    free(pins->vertices);
    free(pins->keyframes);
    *pins = (AndiamoPins){0};
}
