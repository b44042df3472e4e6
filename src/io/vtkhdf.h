/* The native format: a VTKHDF unstructured grid of one piece, and our own group beside it. */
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

/* The name of a member of a group. It lives as long as the enclosing block. */
typedef struct MemberName {
    char text[128 + MAX_FIELD_NAME];
} MemberName;

static inline const char *join_name(MemberName *name, const char *group, const char *member) {
    snprintf(name->text, sizeof name->text, "%.100s/%.80s", group, member);
    return name->text;
}

#define MEMBER(group, member) join_name(&(MemberName){""}, group, member)

static inline const char *field_group(Location location) {
    return location == ON_VERTICES ? "PointData" : "CellData";
}

/* All collective. The mesh that viewers show is the group "/VTKHDF"; a checkpoint has others. */

/* Marks the file as VTKHDF, and as ours. */
Status vtkhdf_write_header(Archive *archive, bool temporal);

/* Everything but the points and the fields. */
Status vtkhdf_write_cells(Archive *archive, const char *group, const Mesh *mesh);
Status vtkhdf_write_field(Archive *archive, const char *group, const Mesh *mesh,
                          const Field *field);
Status vtkhdf_write_mesh(Archive *archive, const char *group, const Mesh *mesh);

/* Local. */
Status vtkhdf_check_header(const Archive *archive);

/* From row `first` of a table on. Local. */
Status vtkhdf_read_points(const Archive *archive, const char *name, GlobalIndex first, Mesh *mesh);

/* Those of one number for each vertex or cell. */
Status vtkhdf_read_fields(const Archive *archive, const char *group, Mesh *mesh);

/* Into an empty mesh. Of a time series, the last frame. */
Status vtkhdf_read_mesh(const Archive *archive, const char *group, Mesh *mesh);
