/* A vertex against the nearest point outside each obstacle of the Contacts in context, and its
 * friction. The two act across each other, so they share one block of the matrix. Its violation is
 * the depth. */
#include "terms/batch.h"
#include "terms/contexts.h"

enum {
    WEIGHT,
    REACH,
    ANCHOR,
    NORMAL = ANCHOR + 3,
    ENTRY = NORMAL + 3,
    ENTRY_NORMAL = ENTRY + 3,
    DATA = ENTRY_NORMAL + 3
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    const Contacts *contacts = term->context;
    const FrictionState *friction_state = &contacts->friction_states[vertices[0]];
    data[WEIGHT] = contacts->weights[vertices[0]];
    data[REACH] = friction_state->reach;
    memcpy(&data[ANCHOR], &friction_state->anchor, sizeof(Vec3));
    memcpy(&data[NORMAL], &friction_state->normal, sizeof(Vec3));
    memcpy(&data[ENTRY], &contacts->entries[vertices[0]], sizeof(Entry));
}

static void constant_block(const Term *term, const double *data, double *block) {
    block[0] = data[WEIGHT];
}

/* Returns how many it found, from constraint `first` on; whole batches are filled. */
static int find_chunk(const Slice *slice, int first, const Double4 *points,
                      Penetration penetrations[MAX_QUERIES]) {
    int count = SMALLER(MAX_QUERIES, (int)round_up(slice->count - first, LANES));
    find_penetrations(((const Contacts *)slice->term->context)->obstacles, points,
                      slice->indices + first, count, (SurfaceMemo *)slice->memos + first,
                      penetrations);
    return count;
}

/* From the nearest point outside. Gives twice the energy in `squares`. */
INLINE Lanes3 offset_of(Batch batch, const Double4 *points, const Penetration *penetrations,
                        Lanes *squares) {
    Double4 rows[LANES];
    LocalIndex places[LANES];
    double depths2[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        Vec3 row = penetrations[lane].offset;
        rows[lane] = (Double4){row.x, row.y, row.z, 0};
        places[lane] = lane;
        depths2[lane] = penetrations[lane].depth2;
    }
    Lanes3 offset = gather3(rows, places), normal = vector_data(batch, ENTRY_NORMAL);
    Lanes depth2 = load_lanes(depths2);
    Mask enters = dot3(normal, normal) > 0;
    Lanes height = lanes_min(
        dot3(normal, sub3(vertex_of(batch, 0, points), vector_data(batch, ENTRY))), splat(0));
    *squares = choose(enters, height * height, depth2);
    return choose3(enters, scale3(normal, height), offset);
}

/* Huber's function of the stretch along the surface. Adds twice the energy to `squares`. */
INLINE Lanes3 friction(Batch batch, const Double4 *points, Lanes *squares) {
    Lanes3 normal = vector_data(batch, NORMAL);
    Lanes3 stretch = sub3(vertex_of(batch, 0, points), vector_data(batch, ANCHOR));
    stretch = add_scaled3(stretch, normal, -dot3(stretch, normal));
    Lanes length = length3(stretch), held = lanes_min(length, batch.data[REACH]);
    *squares += held * (2 * length - held);
    return scale3(stretch, choose(length > 0, held / length, splat(0)));
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    Penetration penetrations[MAX_QUERIES];
    for (int first = 0; first < slice->count; first += MAX_QUERIES)
        for (int at = 0, count = find_chunk(slice, first, points, penetrations); at < count;
             at += LANES) {
            Batch batch = batch_at(slice, first + at, 1, DATA);
            Lanes squares, weight = batch.weight * batch.data[WEIGHT];
            Lanes3 offset = offset_of(batch, points, &penetrations[at], &squares);
            offset = add3(offset, friction(batch, points, &squares));
            energy += weight * squares;
            push_vertex(batch, 0, gradient, scale3(offset, weight));
        }
    return lanes_sum(energy) / 2;
}

/* Unlike the constant block, it leaves alone the vertices that touch nothing. */
static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    Penetration penetrations[MAX_QUERIES];
    Batch batch = batch_at(slice, 0, 1, DATA);
    find_chunk(slice, 0, points, penetrations);
    Lanes squares, zero = {0}, weight = batch.weight * batch.data[WEIGHT];
    Lanes3 offset = offset_of(batch, points, penetrations, &squares),
           normal = vector_data(batch, NORMAL);
    Lanes3 stretch = sub3(vertex_of(batch, 0, points), vector_data(batch, ANCHOR));
    Lanes reach = batch.data[REACH],
          slip = length3(add_scaled3(stretch, normal, -dot3(stretch, normal)));
    Lanes secant = choose(reach > 0, weight * reach / lanes_max(slip, reach), zero),
          depth2 = dot3(offset, offset);
    Lanes3 *rows = batch_hessian(blocks, 0, 0);
    rows[0].x = rows[1].y = rows[2].z = secant;
    add_dyad(rows, normal, scale3(normal, -secant));
    add_dyad(rows, offset, scale3(offset, choose(depth2 > 0, weight / depth2, zero)));
}

static void measure(const Slice *slice, const Double4 *points, Violation *violations) {
    Penetration penetrations[MAX_QUERIES];
    for (int first = 0; first < slice->count; first += MAX_QUERIES)
        for (int i = 0, count = find_chunk(slice, first, points, penetrations); i < count; i++) {
            double depth = sqrt(penetrations[i].depth2);
            violations[first + i] = (Violation){depth, depth};
        }
}

const TermKind SIMD_NAME(contact_term) = {.data_count = DATA,
                                          .memo_size = sizeof(SurfaceMemo),
                                          .prepare = prepare,
                                          .constant_block = constant_block,
                                          .evaluate = evaluate,
                                          .hessian = hessian,
                                          .measure = measure};
