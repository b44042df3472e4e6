#include "report/drawing.h"

#include "base/ranks.h"

/* Along the diagonal of the first shape, and across the range of a field. */
static const double coordinate_steps = 5e4, field_steps = 511;

/* Differences of differences of these are still exact in JavaScript. */
static const double largest_integer = 1e14;

static Status put_corners(Drawing *drawing, const char *key, const List *list, int size) {
    SCRATCH(scratch);
    int64_t *corners = NEW(&scratch, int64_t, size * list->count);
    TRY(pool_status(&scratch));
    for (int64_t k = 0; k < size * list->count; k++)
        corners[k] = ((const Simplex *)list->items)[k / size].corners[k % size];
    record_integers(drawing->record, key, size * list->count, 1, corners);
    return ANDIAMO_OK;
}

/* The cell of each triangle, and then of each line. */
static Status put_cells(Drawing *drawing) {
    SCRATCH(scratch);
    List cells = {0};
    const List *lists[] = {&drawing->preview.triangles, &drawing->preview.lines};
    for (int i = 0; i < COUNT_OF(lists); i++)
        for (int64_t k = 0; k < lists[i]->count; k++)
            APPEND(&scratch, &cells, int64_t, ((const Simplex *)lists[i]->items)[k].cell);
    TRY(pool_status(&scratch));
    record_integers(drawing->record, "cells", cells.count, 1, cells.items);
    return ANDIAMO_OK;
}

void drawing_fit(Drawing *drawing, const Mesh *shape) {
    Box bounds = mesh_bounds(shape);
    drawing->origin = box_centre(bounds);
    drawing->step = box_scale(bounds) / coordinate_steps;
}

Status drawing_open(Drawing *drawing, Record *record, const char *role, const Mesh *mesh,
                    const double *groups, int most_vertices) {
    Preview *preview = &drawing->preview;
    *drawing = (Drawing){.record = record};
    drawing_fit(drawing, mesh);
    TRY(preview_create(&drawing->memory, mesh, groups, most_vertices, preview));
    drawing->coordinates = NEW_ZEROED(&drawing->memory, int64_t, 3 * (int64_t)preview->count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&drawing->memory));
    output_print(record->output, "%s{\"role\":\"%s\",\"decimated\":%s",
                 record->drawing_count++ ? "," : "", role, preview->decimated ? "true" : "false");
    TRY_COLLECTIVE(mesh->comm, put_corners(drawing, "triangles", &preview->triangles, 3));
    TRY_COLLECTIVE(mesh->comm, put_corners(drawing, "lines", &preview->lines, 2));
    if (!preview->decimated)
        TRY_COLLECTIVE(mesh->comm, put_cells(drawing));
    return ANDIAMO_OK;
}

Status drawing_add_outline(Drawing *drawing, const Mesh *mesh) {
    SCRATCH(scratch);
    List sides;
    TRY(preview_outline(&scratch, &drawing->preview, mesh, &sides));
    return agree(mesh->comm, put_corners(drawing, "outline", &sides, 2));
}

static Status put_points(Drawing *drawing, const Mesh *shape) {
    SCRATCH(scratch);
    Vec3 *points = NULL;
    int64_t count = 3 * (int64_t)drawing->preview.count, *changes = NEW(&scratch, int64_t, count);
    TRY(preview_points(&scratch, &drawing->preview, shape, &points));
    for (int64_t k = 0; k < count; k++) {
        double steps = (points[k / 3].at[k % 3] - drawing->origin.at[k % 3]) / drawing->step;
        changes[k] =
            llround(fmax(-largest_integer, fmin(steps, largest_integer))) - drawing->coordinates[k];
        drawing->coordinates[k] += changes[k];
    }
    record_reals(drawing->record, "origin", 3, drawing->origin.at);
    record_real(drawing->record, "step", drawing->step);
    record_integers(drawing->record, "points", count, 3, changes);
    return ANDIAMO_OK;
}

/* A value is low + step × code ^ power. Whole numbers, such as labels, are exact. Others get steps
 * that grow with the value, so that a few outliers do not flatten the rest. */
static Status put_values(Record *record, int64_t count, const double *values) {
    SCRATCH(scratch);
    int64_t *codes = NEW(&scratch, int64_t, count);
    TRY(pool_status(&scratch));
    double low = INFINITY, high = -INFINITY;
    bool whole = true;
    for (int64_t i = 0; i < count; i++)
        if (isfinite(values[i])) {
            low = fmin(low, values[i]), high = fmax(high, values[i]);
            whole &= values[i] == round(values[i]) && fabs(values[i]) < largest_integer;
        }
    double step = whole ? 1 : (high / 2 - low / 2) / (pow(field_steps, 3) / 2);
    for (int64_t i = 0; i < count; i++) {
        double steps = ((isfinite(values[i]) ? values[i]
                         : values[i] > 0     ? high
                                             : low) -
                        low) /
                       step;
        codes[i] = isfinite(steps) ? llround(whole ? steps : cbrt(steps)) : 0;
    }
    record_real(record, "low", low);
    record_real(record, "step", step);
    record_real(record, "power", whole ? 1 : 3);
    record_integers(record, "codes", count, 1, codes);
    return ANDIAMO_OK;
}

static Status put_field(Drawing *drawing, const Mesh *shape, const Field *field) {
    SCRATCH(scratch);
    List values;
    TRY(preview_field(&scratch, &drawing->preview, shape, field, &values));
    output_print(drawing->record->output, "{\"onCells\":%s",
                 preview_keeps_cells(&drawing->preview, field) ? "true" : "false");
    record_text(drawing->record, "name", field->name);
    TRY_COLLECTIVE(shape->comm, put_values(drawing->record, values.count, values.items));
    output_print(drawing->record->output, "}");
    return ANDIAMO_OK;
}

static bool is_shown(const Field *field) {
    return field->components <= 3 && strcmp(field->name, TEXTURE_U) != 0 &&
           strcmp(field->name, TEXTURE_V) != 0;
}

Status drawing_add_shape(Drawing *drawing, const Mesh *shape, double time) {
    Output *output = drawing->record->output;
    output_print(output, "%s{\"fields\":[", drawing->shape_count++ ? "," : ",\"shapes\":[");
    for (int i = 0, written = 0; i < shape->field_count; i++)
        if (is_shown(&shape->fields[i])) {
            output_print(output, "%s", written++ ? "," : "");
            TRY(put_field(drawing, shape, &shape->fields[i]));
        }
    output_print(output, "]");
    record_real(drawing->record, "time", time);
    TRY(put_points(drawing, shape));
    output_print(output, "}");
    return ANDIAMO_OK;
}

void drawing_close(Drawing *drawing) {
    output_print(drawing->record->output, "]}");
}

int64_t drawing_shape_size(const Drawing *drawing, const Mesh *shape) {
    const Preview *preview = &drawing->preview;
    int64_t cells = total_count(shape->comm, preview->triangles.count + preview->lines.count);
    int64_t size = 3 * (int64_t)preview->count;
    for (const Field *field = shape->fields; field < shape->fields + shape->field_count; field++)
        if (is_shown(field))
            size += preview_keeps_cells(preview, field) ? cells : preview->count;
    return size;
}
