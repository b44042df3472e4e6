/* Writes the page in page/, followed by each result as JSON. */
#include "andiamo/report.h"

#include "base/ranks.h"
#include "io/convergence_log.h"
#include "io/numbers.h"
#include "io/output.h"
#include "io/vtkhdf.h"
#include "report/preview.h"

#include <string.h>

enum {
    MOST_HISTORY_ROWS = 3000,
    MOST_SUMMARY_BYTES = 1 << 20
};

/* CMake makes it from page/. */
extern const char report_page[];

/* With no '<' in it, no name can end the script that it stands in. */
static void put_text(Output *output, const char *text) {
    output_print(output, "\"");
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        if (*at < ' ' || strchr("\"\\<", *at))
            output_print(output, "\\u%04x", *at);
        else
            output_bytes(output, at, 1);
    output_print(output, "\"");
}

/* Not by printf, whose decimal point is the host program's. */
static void put_reals(Output *output, int64_t count, const double *values) {
    output_print(output, "[");
    for (int64_t i = 0; i < count; i++) {
        char text[40] = ",", *end = put_real(text + (i > 0), isfinite(values[i]) ? values[i] : 0);
        output_bytes(output, text, (size_t)(end - text));
    }
    output_print(output, "]");
}

/* In whole steps from the origin: a picture needs no more digits. */
static void put_rounded(Output *output, int64_t count, int columns, const double *values,
                        Vec3 origin, double size) {
    static const double steps = 1e5;
    output_print(output, "{\"step\":");
    put_reals(output, 1, &(double){size / steps});
    output_print(output, ",\"counts\":[");
    for (int64_t k = 0; k < count * columns; k++) {
        double share = (values[k] - origin.at[k % columns]) / size;
        output_print(output, "%s%.0f", k ? "," : "", isfinite(share) ? share * steps : 0);
    }
    output_print(output, "]}");
}

static void put_indices(Output *output, const char *key, const List *list, int size) {
    output_print(output, ",\"%s\":[", key);
    for (int64_t k = 0; k < size * list->count; k++) {
        int64_t packed =
            ((const int64_t *)list->items)[k / size] >> (k % size * PREVIEW_INDEX_BITS);
        output_print(output, "%s%d", k ? "," : "", (int)(packed % (1 << PREVIEW_INDEX_BITS)));
    }
    output_print(output, "]");
}

static Status put_shape(Output *output, const char *key, const Preview *preview, const Mesh *mesh,
                        Vec3 origin) {
    SCRATCH(scratch);
    Vec3 *points = NULL;
    TRY(preview_points(&scratch, preview, mesh, &points));
    output_print(output, ",\"%s\":{\"points\":", key);
    put_rounded(output, preview->count, 3, (const double *)points, origin,
                box_scale(mesh_bounds(mesh)));
    output_print(output, ",\"fields\":[");
    for (int i = 0, written = 0; i < mesh->field_count; i++) {
        const Field *field = &mesh->fields[i];
        double *values = NULL, largest = 0;
        if (field->components > 3 || strcmp(field->name, TEXTURE_U) == 0 ||
            strcmp(field->name, TEXTURE_V) == 0)
            continue;
        TRY(preview_field(&scratch, preview, mesh, field, &values));
        for (int vertex = 0; vertex < preview->count; vertex++)
            largest = fmax(largest, values[vertex]);
        output_print(output, "%s[", written++ ? "," : "");
        put_text(output, field->name);
        output_print(output, ",");
        put_rounded(output, preview->count, 1, values, vec3(0, 0, 0), largest);
        output_print(output, "]");
    }
    output_print(output, "]}");
    return ANDIAMO_OK;
}

static Status put_meshes(Output *output, const Archive *archive) {
    SCRATCH(scratch);
    SCOPED(release_mesh) Mesh *result = NULL;
    SCOPED(release_mesh) Mesh *start = NULL;
    Preview preview;
    TRY(mesh_create(archive->comm, archive->path, &result));
    TRY(vtkhdf_read_mesh(archive, "/VTKHDF", result));
    TRY(vtkhdf_read_start(archive, result, &start));
    TRY(vtkhdf_verify(archive, result));
    const double *u = mesh_find_field(result, TEXTURE_U, ON_VERTICES),
                 *v = mesh_find_field(result, TEXTURE_V, ON_VERTICES);
    TRY(preview_create(&scratch, u && v ? result : start, &preview));
    for (LocalIndex vertex = 0; u && v && vertex < result->vertices.count; vertex++)
        result->points[vertex] =
            vec3(u[vertex], v[vertex], 0); /* A parameterization is shown flat. */
    Vec3 origin = box_centre(mesh_bounds(start));
    output_print(output, ",\"decimated\":%s", preview.decimated ? "true" : "false");
    put_indices(output, "triangles", &preview.triangles, 3);
    put_indices(output, "edges", &preview.edges, 2);
    put_indices(output, "lines", &preview.lines, 2);
    TRY(put_shape(output, "before", &preview, start, origin));
    return put_shape(output, "after", &preview, result, origin);
}

static Status put_history(Output *output, const Archive *archive) {
    SCRATCH(scratch);
    SCOPED(convergence_log_release) ConvergenceLog convergence_log = {0};
    List rows = {0};
    if (total_count(archive->comm, archive_has(archive, HISTORY_TABLE)) > 0)
        TRY(convergence_log_load(&convergence_log, archive, HISTORY_TABLE));
    TRY(convergence_log_thin(&convergence_log, archive->comm, archive->path, MOST_HISTORY_ROWS,
                             &scratch, &rows));
    output_print(output, ",\"history\":");
    put_reals(output, rows.count * LOG_COLUMNS, rows.items);
    return ANDIAMO_OK;
}

static Status read_summary(Pool *pool, const Archive *archive, char **text) {
    Rows rows = {SUMMARY_TABLE, BYTES, 0, 0, 0};
    if (archive_has(archive, rows.name))
        TRY(archive_count_rows(archive, rows.name, 0, &rows.count));
    rows.count = SMALLER(rows.count, MOST_SUMMARY_BYTES);
    *text = NEW_ZEROED(pool, char, rows.count + 1);
    TRY(pool_status(pool));
    return rows.count > 0 ? archive_read(archive, rows, *text) : ANDIAMO_OK;
}

static Status put_run(Output *output, MPI_Comm comm, const char *path) {
    SCRATCH(scratch);
    SCOPED(archive_release) Archive archive = {0};
    char *summary = NULL;
    TRY(archive_open(&archive, comm, path));
    TRY_COLLECTIVE(comm, vtkhdf_check_header(&archive));
    TRY_COLLECTIVE(comm, read_summary(&scratch, &archive, &summary));
    output_print(output, "<script type=\"application/json\" class=\"run\">{\"name\":");
    put_text(output, path);
    output_print(output, ",\"summary\":");
    put_text(output, summary);
    TRY(put_history(output, &archive));
    TRY(put_meshes(output, &archive));
    output_print(output, "}</script>\n");
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_write_report(MPI_Comm comm, int count, const char *const *results,
                                   const char *path) {
    SCOPED(output_release) Output output = {0};
    const char *extension = strrchr(path, '.');
    if (!extension || (strcasecmp(extension, ".html") != 0 && strcasecmp(extension, ".htm") != 0))
        return BAD_INPUT("%s: a report's name must end with .html", path);
    if (count < 1)
        return BAD_INPUT("%s: a report needs a result", path);
    TRY(output_open(&output, comm, path));
    output_bytes(&output, report_page, strlen(report_page));
    for (int i = 0; i < count; i++)
        TRY(put_run(&output, comm, results[i]));
    return output_finish(&output);
}
