#include "io/formats.h"

#include "base/ranks.h"

#include <strings.h>

typedef struct Format {
    const char *extension;
    bool holds[2]; /* By CellKind. */
    Status (*read_sequential)(const char *path, Draft *draft);
    Status (*read_parallel)(const char *path, Mesh *mesh);
    MeshWriter *write;
} Format;

static const Format formats[] = {
    {".obj", {true, false}, read_obj, NULL, write_obj},
    {".off", {true, false}, read_off, NULL, write_off},
    {".ply", {true, false}, read_ply, NULL, write_ply},
    {".node", {false, true}, read_tetgen, NULL, write_tetgen},
    {".ele", {false, true}, read_tetgen, NULL, write_tetgen},
    {".vtkhdf", {true, true}, NULL, read_vtkhdf, write_vtkhdf},
    {".h5", {true, true}, NULL, read_vtkhdf, write_vtkhdf},
    {".vtu", {true, true}, NULL, NULL, write_vtu},
};

static Status find_format(const char *path, const Format **format) {
    const char *extension = strrchr(path, '.');
    char known[128], *at = known;
    for (*format = formats; *format < formats + COUNT_OF(formats); ++*format) {
        if (extension && strcasecmp(extension, (*format)->extension) == 0)
            return ANDIAMO_OK;
        at = stpcpy(put_char(at, ' '), (*format)->extension);
    }
    return BAD_INPUT("%s: unknown format; the extension must be one of%s", path, known);
}

bool is_native_path(const char *path) {
    const Format *format = NULL;
    return find_format(path, &format) == ANDIAMO_OK && format->write == write_vtkhdf;
}

static Status read_as(const Format *format, const char *path, Mesh *mesh) {
    if (format->read_parallel) {
        TRY(format->read_parallel(path, mesh));
    } else {
        SCOPED(draft_release) Draft draft = {0};
        TRY_ALL(mesh->comm,
                rank_of(mesh->comm) == 0 ? format->read_sequential(path, &draft) : ANDIAMO_OK);
        TRY(draft_distribute(&draft, mesh));
    }
    return mesh->vertices.total > 0 ? ANDIAMO_OK : BAD_INPUT("%s: holds no vertices", path);
}

AndiamoStatus andiamo_mesh_read(MPI_Comm comm, const char *path, AndiamoMesh **mesh) {
    const Format *format = NULL;
    *mesh = NULL;
    TRY(find_format(path, &format));
    if (!format->read_sequential && !format->read_parallel)
        return BAD_INPUT("%s: %s files can be written but not read", path, format->extension);
    TRY(mesh_create(comm, path, mesh));
    return mesh_deliver(read_as(format, path, *mesh), mesh);
}

static Status find_output_format(CellKind kind, const char *path, const Format **format) {
    TRY(find_format(path, format));
    if ((*format)->holds[kind])
        return ANDIAMO_OK;
    bool solid = kind == TETRAHEDRA;
    return BAD_INPUT("%s: a %s file cannot hold %s; write %s, .vtkhdf or .vtu", path,
                     (*format)->extension, solid ? "tetrahedra" : "polygons",
                     solid ? ".node" : ".obj, .off, .ply");
}

Status check_mesh_output(MPI_Comm comm, CellKind kind, const char *path) {
    const Format *format = NULL;
    TRY(find_output_format(kind, path, &format));
    if (format->write != write_tetgen)
        return andiamo_check_output(comm, path);
    char node_path[PATH_MAX], ele_path[PATH_MAX];
    TRY(tetgen_paths(path, node_path, ele_path));
    TRY(andiamo_check_output(comm, node_path));
    return andiamo_check_output(comm, ele_path);
}

AndiamoStatus andiamo_mesh_check_output(const AndiamoMesh *mesh, const char *path) {
    return check_mesh_output(mesh->comm, mesh->kind, path);
}

AndiamoWriteOptions andiamo_default_write_options(void) {
    return (AndiamoWriteOptions){.ascii = false};
}

AndiamoStatus andiamo_mesh_write(const AndiamoMesh *mesh, const char *path,
                                 const AndiamoWriteOptions *options) {
    const Format *format = NULL;
    TRY(find_output_format(mesh->kind, path, &format));
    return format->write(mesh, path, options);
}
