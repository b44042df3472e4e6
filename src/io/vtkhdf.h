/* The native format: a VTKHDF unstructured grid, and our own group beside it. */
#pragma once

#include "io/archive.h"
#include "mesh/mesh.h"

/* Of everything under /Andiamo. A reader takes every version up to its own. */
enum {
    FORMAT_VERSION = 1
};

/* What a result remembers. The group has the start's points and fields, but no cells. */
#define HISTORY_TABLE "/Andiamo/History"
#define SUMMARY_TABLE "/Andiamo/Summary"
#define START_GROUP "/Andiamo/Start"

/* The mesh that the sites of a tessellation lie in. */
#define DOMAIN_GROUP "/Andiamo/Domain"

/* The mesh's texture, if it has one: see Mesh. */
#define TEXTURE_GROUP "/Andiamo/Texture"

/* In a file of several parts, the vertex that each point is. */
#define POINT_IDS "GlobalPointIds"

enum {
    MAX_MEMBER_NAME = 128,
    MAX_GROUP_NAME = 255
};

/* The name of a member of a group. It lives as long as the enclosing block. */
typedef struct MemberName {
    char text[MAX_GROUP_NAME + 1 + MAX_MEMBER_NAME];
} MemberName;

/* An empty member stands for the group itself. */
static inline const char *join_name(MemberName *name, const char *group, const char *member) {
    snprintf(name->text, sizeof name->text, "%.*s%s%.*s", MAX_GROUP_NAME, group, *member ? "/" : "",
             MAX_MEMBER_NAME - 1, member);
    return name->text;
}

#define MEMBER(group, member) join_name(&(MemberName){""}, group, member)

static inline const char *field_group(Location location) {
    return location == ON_VERTICES ? "PointData" : "CellData";
}

/* A field of one component is a table of one dimension. */
static inline int field_columns(const Field *field) {
    return field->components > 1 ? field->components : 0;
}

/* All collective. The mesh that viewers show is the group "/VTKHDF"; a checkpoint has others. */

/* Marks the file as VTKHDF, and as ours. */
Status vtkhdf_write_header(Archive *archive, bool temporal);

Status vtkhdf_add_field_groups(Archive *archive, const char *group);

/* Everything but the points and the fields. */
Status vtkhdf_write_cells(Archive *archive, const char *group, const Mesh *mesh);
Status vtkhdf_write_types(Archive *archive, const char *group, const Mesh *mesh);
Status vtkhdf_write_field(Archive *archive, const char *group, const Mesh *mesh,
                          const Field *field);
Status vtkhdf_write_mesh(Archive *archive, const char *group, const Mesh *mesh);

/* Into "/VTKHDF", in that many parts. */
Status vtkhdf_write_parts(Archive *archive, const Mesh *mesh, int64_t count);

/* The header, and the mesh in as many parts as the options ask for. They may be NULL. */
Status vtkhdf_write_visible(Archive *archive, const Mesh *mesh, const AndiamoWriteOptions *options);

/* Local. */
Status vtkhdf_check_header(const Archive *archive);

/* From row `first` of a table on. Local. */
Status vtkhdf_read_points(const Archive *archive, const char *name, GlobalIndex first, Mesh *mesh);

/* Those of one number for each vertex or cell. */
Status vtkhdf_read_fields(const Archive *archive, const char *group, Mesh *mesh);

/* Into an empty mesh. Of a time series, the last frame. Parts are joined. */
Status vtkhdf_read_mesh(const Archive *archive, const char *group, Mesh *mesh);

/* Gives a mesh that was read from "/VTKHDF" its texture, if the file has one. */
Status vtkhdf_read_texture(const Archive *archive, Mesh *mesh);

/* A twin of a result that was read, as it was before the solve or in the first frame. Any other
 * file gives the same shape again. */
Status vtkhdf_read_start(const Archive *archive, const Mesh *result, Mesh **start);

/* Checks a file, whose mesh has been read, against all the checksums that it has. */
Status vtkhdf_verify(const Archive *archive, const Mesh *mesh);

/* Refuses an input that holds more than the mesh that would replace it. Local. */
Status vtkhdf_check_replaceable(const char *path);
