/* A mesh on the page: its triangles and lines, and any number of shapes, which are its points and
 * fields at one moment. All collective. */
#pragma once

#include "report/preview.h"
#include "report/record.h"

typedef struct Drawing {
    Record *record;
    Pool memory;
    Preview preview;
    Vec3 origin;
    double step;          /* Coordinates are whole steps from the origin. */
    int64_t *coordinates; /* Of the last shape. The next one is written as its change. */
    int shape_count;
} Drawing;

/* Begins the next of a run's drawings. The role tells the page what it shows. */
Status drawing_open(Drawing *drawing, Record *record, const char *role, const Mesh *mesh,
                    const double *groups, int most_vertices);

/* Before the first shape. */
Status drawing_add_outline(Drawing *drawing, const Mesh *mesh);

/* Rounds the next shapes to suit this one, in place of the mesh. */
void drawing_fit(Drawing *drawing, const Mesh *shape);

/* Of the mesh, or of a twin. A vector field shows its length, and a tensor field nothing. */
Status drawing_add_shape(Drawing *drawing, const Mesh *shape, double time);

/* After at least one shape. */
void drawing_close(Drawing *drawing);

/* How many numbers a shape takes. */
int64_t drawing_shape_size(const Drawing *drawing, const Mesh *shape);

static inline void drawing_release(Drawing *drawing) {
    pool_release(&drawing->memory);
}
