/* The signed turn θ about the edge a b, from the normal of a b c to that of b a d, against a given
 * one. The energy is w/2 |edge|² / area × (θ - θ₀)², by the rest shape (Grinspun et al. 2003),
 * which for small turns is that of `bending`. */
#include "mesh/simplex.h"
#include "terms/batch.h"

enum {
    TARGET,
    STIFFNESS,
    ARM,   /* How far the vertices move for a turn of one radian. */
    WINGS, /* For each wing: its tip's place along the edge, and the inverse of its height. */
    DATA = WINGS + 4
};

typedef struct Hinge {
    double angle;
} Hinge;

static const Parameter parameters[] = {
    {"angle", FIELD(Hinge, angle), .unit = "degrees", .defaults = {NAN}, RANGE(-180, 180),
     .automatic = "that at rest", .help = "the turn from one face's normal to the other's"},
    {0}};

static double turn_of(Vec3 edge, Vec3 first, Vec3 second) {
    Vec3 from = vec3_cross(edge, first), to = vec3_cross(second, edge);
    return atan2(vec3_dot(vec3_cross(from, to), edge), vec3_dot(from, to) * vec3_length(edge));
}

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    Vec3 edge = vec3_sub(rest[vertices[1]], rest[vertices[0]]), wings[2];
    double edge2 = vec3_dot(edge, edge), area = 0, angle = PARAMETERS(Hinge, term)->angle;
    memset(data, 0, DATA * sizeof *data);
    for (int k = 0; k < 2; k++) {
        wings[k] = vec3_sub(rest[vertices[k + 2]], rest[vertices[0]]);
        double doubled_area = vec3_length(vec3_cross(edge, wings[k]));
        if (doubled_area <= sqrt(DEGENERATE_THICKNESS) * fmax(edge2, vec3_dot(wings[k], wings[k])))
            return;
        data[WINGS + 2 * k] = vec3_dot(edge, wings[k]) / edge2;
        data[WINGS + 2 * k + 1] = sqrt(edge2) / doubled_area;
        area += doubled_area / 2;
    }
    data[TARGET] = isnan(angle) ? turn_of(edge, wings[0], wings[1]) : angle * M_PI / 180;
    data[STIFFNESS] = edge2 / area;
    data[ARM] = 1 / (data[WINGS + 1] + data[WINGS + 3]);
}

/* θ changes by the sum of the wings' tilts, whose square is at most twice that of each. */
static void constant_block(const Term *term, const double *data, double *block) {
    for (int k = 0; k < 2; k++) {
        double along = data[WINGS + 2 * k], tilt = data[WINGS + 2 * k + 1];
        add_outer_product(block, 4, (double[]){along - 1, -along, k == 0, k == 1},
                          2 * data[STIFFNESS] * tilt * tilt);
    }
}

/* θ - θ₀, the short way round. */
INLINE Lanes excess_turn(Batch batch, const Double4 *points) {
    Lanes3 edge = side_of(batch, 1, points), first = side_of(batch, 2, points),
           second = side_of(batch, 3, points);
    Lanes excess = {0};
    for (int lane = 0; lane < LANES; lane++)
        excess[lane] = remainder(
            turn_of(get_lane3(edge, lane), get_lane3(first, lane), get_lane3(second, lane)) -
                batch.data[TARGET][lane],
            2 * M_PI);
    return excess;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 4, DATA) {
        Lanes arm = batch.data[ARM],
              shift = choose(arm > 0, shift_of(slice, batch) / arm, splat(0));
        Lanes excess = excess_turn(batch, points) + shift;
        Lanes weight = batch.weight * batch.data[STIFFNESS];
        Lanes3 edge = side_of(batch, 1, points);
        Lanes edge2 = dot3(edge, edge), moment = weight * excess * lanes_sqrt(edge2);
        energy += weight * (excess * excess - shift * shift);
        for (int k = 2; k < 4; k++) {
            Lanes3 wing = side_of(batch, k, points), normal = cross3(edge, wing);
            Lanes normal2 = dot3(normal, normal);
            Lanes along = choose(normal2 > 0, dot3(wing, edge) / edge2, splat(0));
            Lanes3 force = scale3(
                normal, choose(normal2 > 0, (k == 2 ? -moment : moment) / normal2, splat(0)));
            push_vertex(batch, k, gradient, force);
            push_vertex(batch, 1, gradient, scale3(force, -along));
            push_vertex(batch, 0, gradient, scale3(force, along - 1));
        }
    }
    return lanes_sum(energy) / 2;
}

static void find_excess(const Slice *slice, const Double4 *points, double *excess) {
    FOR_EACH_BATCH(batch, slice, 4, DATA)
        store_lanes(&excess[batch.first],
                    batch.data[ARM] * excess_turn(batch, points) + shift_of(slice, batch));
}

const TermKind SIMD_NAME(hinge_term) = {.name = "hinge",
                                        .parameters = parameters,
                                        .stencil = EACH_WOUND_HINGE,
                                        .extra_lengths = -2,
                                        .prestressed = true,
                                        .folds = true,
                                        .data_count = DATA,
                                        .unordered = true,
                                        .prepare = prepare,
                                        .evaluate = evaluate,
                                        .constant_block = constant_block,
                                        .find_excess = find_excess};
