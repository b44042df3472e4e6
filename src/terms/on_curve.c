/* A vertex against its closest point on some segments. They are searched as triangles of no width,
 * so all else is as for a reference surface. */
#include "mesh/surface.h"
#include "terms/batch.h"

typedef struct OnCurve {
    const Vec3 (*ends)[2];
    int count;
} OnCurve;

static const Parameter parameters[] = {{"curve", ANDIAMO_PARAMETER_ROWS, 6, offsetof(OnCurve, ends),
                                        offsetof(OnCurve, count), .unit = "length",
                                        .required = true, .help = "the two ends of each segment"},
                                       {0}};

static Status set_up(Term *term, const TermSetup *setup) {
    SCRATCH(scratch);
    OnCurve curve = *PARAMETERS(OnCurve, term);
    Surface *surface = NEW_ZEROED(setup->pool, Surface, 1);
    Triangle *triangles = NEW(&scratch, Triangle, curve.count);
    TRY(pools_status(&scratch, setup->pool));
    for (int i = 0; i < curve.count; i++)
        triangles[i] = (Triangle){{curve.ends[i][0], curve.ends[i][1], curve.ends[i][1]}};
    term->kind = &SIMD_NAME(reference_term);
    term->context = surface;
    return surface_from_triangles(setup->pool, triangles, curve.count, surface);
}

const TermKind SIMD_NAME(on_curve_term) = {.name = "on_curve",
                                           .parameters = parameters,
                                           .stencil = EACH_VERTEX,
                                           .set_up = set_up,
                                           .memo_size = sizeof(SurfaceMemo)};
