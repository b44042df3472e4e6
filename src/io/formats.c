#include "io/formats.h"

#include "base/ranks.h"
#include "io/vtkhdf.h"

#include <strings.h>

typedef struct Format {
    const char *extension;
    CellKinds holds;
    bool mixes; /* Whether one file may have several kinds. */
    int largest_polygon;
    DraftReader *read; /* NULL for the native format, which all ranks read. */
    MeshWriter *write;
} Format;

enum {
    WITH_ANY = WITH_LINES | WITH_POLYGONS | WITH_TETRAHEDRA
};

static Status read_nothing(const char *path, Draft *draft) {
    (void)draft;
    return BAD_INPUT("%s: this format can be written, but not read", path);
}

/* clang-format off */
static const Format formats[] = {
    {".obj",    WITH_LINES | WITH_POLYGONS, true,  MAX_CELL_SIZE, read_obj,    write_obj},
    {".off",    WITH_POLYGONS,              false, MAX_CELL_SIZE, read_off,    write_off},
    {".ply",    WITH_LINES | WITH_POLYGONS, true,  MAX_CELL_SIZE, read_ply,    write_ply},
    {".stl",    WITH_POLYGONS,              false, MAX_CELL_SIZE, read_stl,    write_stl},
    {".node",   WITH_TETRAHEDRA,            false, 4,             read_tetgen, write_tetgen},
    {".ele",    WITH_TETRAHEDRA,            false, 4,             read_tetgen, write_tetgen},
    {".msh",    WITH_ANY,                   false, 4,             read_gmsh,   write_gmsh},
    {".mesh",   WITH_ANY,                   false, 4,             read_medit,  write_medit},
    {".vtu",    WITH_ANY,                   true,  MAX_CELL_SIZE, read_vtu,    write_vtu},
    {".txt",    WITH_ANY,                   true,  MAX_CELL_SIZE, read_points, write_points},
    {".csv",    WITH_ANY,                   true,  MAX_CELL_SIZE, read_points, write_csv},
    {".glb",    WITH_POLYGONS,              false, MAX_CELL_SIZE, read_nothing, write_glb},
    {".svg",    WITH_LINES | WITH_POLYGONS, true,  MAX_CELL_SIZE, read_nothing, write_svg},
    {".vtkhdf", WITH_ANY,                   true,  MAX_CELL_SIZE, NULL,        write_vtkhdf},
    {".h5",     WITH_ANY,                   true,  MAX_CELL_SIZE, NULL,        write_vtkhdf},
};
/* clang-format on */

static Status find_format(const char *path, const Format **format) {
    size_t length = strlen(path) - (is_gzip_path(path) ? strlen(".gz") : 0);
    char known[128], *at = known;
    for (*format = formats; *format < formats + COUNT_OF(formats); ++*format) {
        size_t size = strlen((*format)->extension);
        if (length >= size && strncasecmp(path + length - size, (*format)->extension, size) == 0)
            return (*format)->read || !is_gzip_path(path)
                       ? ANDIAMO_OK
                       : BAD_INPUT("%s: a native file cannot be packed with gzip", path);
        at = stpcpy(put_char(at, ' '), (*format)->extension);
    }
    return BAD_INPUT("%s: unknown format; the extension must be one of%s", path, known);
}

bool is_native_path(const char *path) {
    const Format *format = NULL;
    return find_format(path, &format) == ANDIAMO_OK && format->write == write_vtkhdf;
}

static Status read_as(const Format *format, const char *path, Mesh *mesh) {
    if (!format->read) {
        TRY(read_vtkhdf(path, mesh));
    } else {
        SCOPED(draft_release) Draft draft = {0};
        TRY_COLLECTIVE(mesh->comm,
                       rank_of(mesh->comm) == 0 ? format->read(path, &draft) : ANDIAMO_OK);
        TRY(draft_distribute(&draft, mesh));
        TRY(mesh_drop_boundary_cells(mesh));
    }
    return mesh->vertices.total > 0 ? ANDIAMO_OK : BAD_INPUT("%s: holds no vertices", path);
}

AndiamoStatus andiamo_mesh_read(MPI_Comm comm, const char *path, AndiamoMesh **mesh) {
    const Format *format = NULL;
    *mesh = NULL;
    TRY(find_format(path, &format));
    TRY(mesh_create(comm, path, mesh));
    return mesh_deliver(read_as(format, path, *mesh), mesh);
}

static Status find_output_format(CellKinds kinds, const char *path, const Format **format) {
    TRY(find_format(path, format));
    kinds = kinds ? kinds : WITH_POLYGONS; /* Bare points go where polygons do. */
    const char *others = has_kind(kinds, TETRAHEDRA)
                             ? (is_mixed(kinds) ? "" : ".node, .msh, .mesh, ")
                         : is_mixed(kinds)     ? ".obj, .ply, "
                         : kinds == WITH_LINES ? ".obj, .ply, .msh, .mesh, "
                                               : ".obj, .off, .ply, .msh, .mesh, ";
    for (CellKind kind = POLYGONS; kind <= LINES; kind++)
        if (has_kind(kinds & ~(*format)->holds, kind))
            return BAD_INPUT("%s: a %s file cannot hold %s; write %s.vtkhdf or .vtu", path,
                             (*format)->extension, cell_kind_name(kind), others);
    if (is_mixed(kinds) && !(*format)->mixes)
        return BAD_INPUT("%s: a %s file cannot hold cells of several dimensions, as the lower ones "
                         "would be read as the boundary; write %s.vtkhdf or .vtu",
                         path, (*format)->extension, others);
    return ANDIAMO_OK;
}

Status check_mesh_output(MPI_Comm comm, CellKinds kinds, const char *path) {
    const Format *format = NULL;
    TRY(find_output_format(kinds, path, &format));
    if (format->write != write_tetgen)
        return andiamo_check_output(comm, path);
    char node_path[PATH_MAX], ele_path[PATH_MAX];
    TRY(tetgen_paths(path, node_path, ele_path));
    TRY(andiamo_check_output(comm, node_path));
    return andiamo_check_output(comm, ele_path);
}

static Status find_format_for(const Mesh *mesh, const char *path, const Format **format) {
    TRY(find_output_format(mesh->kinds, path, format));
    if (mesh_count_cells(mesh, POLYGONS, (*format)->largest_polygon + 1, MAX_CELL_SIZE) > 0)
        return BAD_INPUT(
            "%s: a %s file cannot hold polygons of more than %d vertices; write .obj, .ply or .vtu",
            path, (*format)->extension, (*format)->largest_polygon);
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_mesh_check_output(const AndiamoMesh *mesh, const char *path) {
    TRY(find_format_for(mesh, path, &(const Format *){NULL}));
    bool replaces_input = rank_of(mesh->comm) == 0 && are_one_file(path, mesh->name);
    TRY_COLLECTIVE(mesh->comm, replaces_input && is_native_path(mesh->name)
                                   ? vtkhdf_check_replaceable(path)
                                   : ANDIAMO_OK);
    return check_mesh_output(mesh->comm, mesh->kinds, path);
}

AndiamoWriteOptions andiamo_default_write_options(void) {
    return (AndiamoWriteOptions){.ascii = false};
}

AndiamoStatus andiamo_mesh_write(const AndiamoMesh *mesh, const char *path,
                                 const AndiamoWriteOptions *options) {
    const Format *format = NULL;
    TRY(find_format_for(mesh, path, &format));
    return format->write(mesh, path, options);
}
