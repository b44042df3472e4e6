/* From VTK's cells to a mesh's. */
#include "base/ranks.h"
#include "io/formats.h"
#include "io/vtkhdf_layout.h"

enum {
    DUPLICATE_FLAG = 1
};

/* The cells of a run that lie in this rank's slab. */
typedef struct Share {
    const CellRun *run;
    MemberName group;
    LocalIndex first, count; /* In the slab. */
    int64_t skipped;         /* Of the run's cells. */
    int64_t first_offset;
} Share;

/* Appends to the starts of the cells before. */
static Status read_starts(const Layout *layout, Share *share, int64_t *start) {
    const CellRun *run = share->run;
    int64_t corners_before = start[0];
    TRY(archive_read(layout->archive,
                     (Rows){MEMBER(share->group.text, "Offsets"), INTEGERS, 0,
                            run->offset_row + share->skipped, share->count + 1},
                     start));
    for (LocalIndex cell = 0; cell < share->count; cell++)
        if (start[cell] < 0 || start[cell + 1] < start[cell] || start[cell + 1] > run->corner_count)
            return BAD_INPUT("%s: cell %" PRId64 ": its offsets give no run of vertices",
                             layout->archive->path, run->first + share->skipped + cell);
    share->first_offset = start[0];
    for (LocalIndex cell = 0; cell <= share->count; cell++)
        start[cell] += corners_before - share->first_offset;
    return ANDIAMO_OK;
}

static Status read_corners(const Layout *layout, const Share *share, StoredCells cells) {
    const CellRun *run = share->run;
    const int64_t *start = cells.start + share->first;
    TRY(archive_read(layout->archive,
                     (Rows){MEMBER(share->group.text, "Connectivity"), INTEGERS, 0,
                            run->corner_row + share->first_offset, start[share->count] - start[0]},
                     cells.corners + start[0]));
    for (LocalIndex cell = 0; cell < share->count; cell++)
        for (int64_t k = start[cell]; k < start[cell + 1]; k++) {
            if (cells.corners[k] < 0 || cells.corners[k] >= run->point_count)
                return BAD_INPUT("%s: cell %" PRId64 ": the vertex index %" PRId64
                                 " is out of range; there are %" PRId64 " vertices",
                                 layout->archive->path, run->first + share->skipped + cell,
                                 cells.corners[k], run->point_count);
            cells.corners[k] += run->first_point;
        }
    return ANDIAMO_OK;
}

static Status read_types(const Layout *layout, const Share *share, uint8_t *types) {
    memset(types, share->run->type, (size_t)share->count);
    if (share->run->type != VTK_EMPTY)
        return ANDIAMO_OK;
    return archive_read(layout->archive,
                        (Rows){MEMBER(share->group.text, "Types"), BYTES, 0,
                               share->run->cell_row + share->skipped, share->count},
                        types);
}

static Status empty_duplicates(const Layout *layout, uint8_t *types) {
    SCRATCH(scratch);
    LocalIndex count = layout->slabs[ON_CELLS].count;
    uint8_t *flags = NEW_ZEROED(&scratch, uint8_t, count);
    TRY(pool_status(&scratch));
    TRY(layout_read_field(layout, ON_CELLS, GHOST_FLAGS, 0, BYTES, flags));
    for (LocalIndex cell = 0; cell < count; cell++)
        types[cell] = flags[cell] & DUPLICATE_FLAG ? VTK_EMPTY : types[cell];
    return ANDIAMO_OK;
}

static void find_shares(const Layout *layout, Pool *pool, List *shares) {
    const Slab *slab = &layout->slabs[ON_CELLS];
    const CellRun *runs = layout->runs.items;
    for (int64_t i = 0; i < layout->runs.count; i++) {
        const Dataset *dataset = (const Dataset *)layout->datasets.items + runs[i].dataset;
        GlobalIndex first = LARGER(slab->first, runs[i].first),
                    end = SMALLER(slab->first + slab->count, runs[i].first + runs[i].count);
        Share *share = first < end ? EXTEND(pool, shares, Share, 1) : NULL;
        if (!share)
            continue;
        *share = (Share){.run = &runs[i],
                         .first = (LocalIndex)(first - slab->first),
                         .count = (LocalIndex)(end - first),
                         .skipped = first - runs[i].first};
        join_name(&share->group, dataset->group.text, runs[i].subgroup);
    }
}

Status read_stored_cells(const Layout *layout, Pool *pool, StoredCells *cells) {
    SCRATCH(scratch);
    LocalIndex count = layout->slabs[ON_CELLS].count;
    List list = {0};
    find_shares(layout, &scratch, &list);
    Share *shares = list.items;
    cells->types = NEW(pool, uint8_t, count);
    cells->start = NEW_ZEROED(pool, int64_t, count + 1);
    TRY(pools_status(pool, &scratch));
    for (int64_t i = 0; i < list.count; i++)
        TRY(read_starts(layout, &shares[i], cells->start + shares[i].first));
    cells->corners = NEW(pool, GlobalIndex, cells->start[count]);
    TRY(pool_status(pool));
    for (int64_t i = 0; i < list.count; i++) {
        TRY(read_corners(layout, &shares[i], *cells));
        TRY(read_types(layout, &shares[i], cells->types + shares[i].first));
    }
    return empty_duplicates(layout, cells->types);
}

/* Counts the cells that do not become one cell with the same corners. */
static Status check_types(const Layout *layout, StoredCells cells, int64_t *changed) {
    const Slab *slab = &layout->slabs[ON_CELLS];
    for (LocalIndex cell = 0; cell < slab->count; cell++) {
        int type = cells.types[cell];
        int64_t size = cells.start[cell + 1] - cells.start[cell];
        if (!vtk_is_readable(type, size))
            return BAD_INPUT(
                "%s: cell %" PRId64 " has VTK type %d and %" PRId64
                " vertices; a mesh has lines, tetrahedra, and polygons of 3 to %d vertices",
                layout->archive->path, slab->first + cell, type, size, MAX_CELL_SIZE);
        *changed += vtk_split_count(type, size) != 1 || type == VTK_STRIP || type == VTK_PIXEL;
    }
    return ANDIAMO_OK;
}

typedef struct Kept {
    Pool memory;
    List sizes, kinds, corners, sources;
} Kept;

static void release_kept(Kept *kept) {
    pool_release(&kept->memory);
}

static void keep_cells(const Slab *slab, StoredCells cells, Kept *kept) {
    GlobalIndex corners[MAX_CELL_SIZE];
    for (LocalIndex cell = 0; cell < slab->count; cell++) {
        int64_t first = cells.start[cell], size = cells.start[cell + 1] - first;
        int type = cells.types[cell];
        for (int64_t i = 0; i < vtk_split_count(type, size); i++) {
            int count = vtk_split(type, cells.corners + first, size, i, corners);
            if (count == 0)
                continue;
            APPEND(&kept->memory, &kept->sizes, int64_t, count);
            APPEND(&kept->memory, &kept->kinds, uint8_t, (uint8_t)vtk_cell_kind(type));
            APPEND(&kept->memory, &kept->sources, GlobalIndex, slab->first + cell);
            for (int k = 0; k < count; k++)
                APPEND(&kept->memory, &kept->corners, GlobalIndex, corners[k]);
        }
    }
}

static Status convert_cells(const Layout *layout, StoredCells cells, GlobalIndex vertex_count,
                            Mesh *mesh, GlobalIndex **sources) {
    SCOPED(release_kept) Kept kept = {0};
    keep_cells(&layout->slabs[ON_CELLS], cells, &kept);
    pool_free(&mesh->memory, cells.start);
    pool_free(&mesh->memory, cells.corners);
    int64_t count = kept.sizes.count, first = count_before(mesh->comm, count);
    TRY(mesh_allocate(mesh, POLYGONS, vertex_count, total_count(mesh->comm, count)));
    GlobalIndex *indices = list_run(&kept.memory, first, count);
    *sources = NEW(&mesh->memory, GlobalIndex, mesh->cells.count);
    TRY_COLLECTIVE(mesh->comm, pools_status(&kept.memory, &mesh->memory));
    TRY(mesh_set_cells(mesh, (CellList){count, indices, kept.sizes.items, kept.corners.items}));
    TRY(mesh_set_kinds(mesh, count, kept.kinds.items));
    return slab_store(&mesh->cells, *sources, sizeof **sources, indices, count, kept.sources.items);
}

Status adopt_cells(const Layout *layout, StoredCells cells, GlobalIndex vertex_count, Mesh *mesh,
                   GlobalIndex **sources) {
    int64_t changed = 0;
    TRY_COLLECTIVE(mesh->comm, check_types(layout, cells, &changed));
    *sources = NULL;
    if (total_count(mesh->comm, changed) > 0) {
        TRY(convert_cells(layout, cells, vertex_count, mesh, sources));
    } else {
        mesh->cells = layout->slabs[ON_CELLS];
        mesh->cell_start = cells.start;
        mesh->corners = cells.corners;
        for (LocalIndex cell = 0; cell < mesh->cells.count; cell++)
            cells.types[cell] = (uint8_t)vtk_cell_kind(cells.types[cell]);
        TRY(slab_split(mesh->comm, vertex_count, &mesh->vertices));
        TRY(mesh_set_kinds(mesh, mesh->cells.count, cells.types));
    }
    pool_free(&mesh->memory, cells.types);
    return ANDIAMO_OK;
}
