/* The volume V within all of the term's triangles, against a range. Each rim is closed by a fan
 * about the mean of its vertices.
 *
 * The energy is w/2 (V - V₀)² / M, where M is half the surface's second moment about its centre.
 * For a move d of the vertices, dV² ≤ M ∫|∇d|², with equality for a sphere that swells. So the
 * weight is a tension, and the Laplacian bounds the Hessian, which itself is dense. */
#include "base/ranks.h"
#include "partition/borders.h"
#include "terms/deformation.h"

enum {
    RIMS = SIMPLEX_DATA(2), /* Of the side from each corner to the next; -1 for none. */
    DATA = RIMS + 3
};

/* The sums are 6 V of the cone from the centre, and then these for each rim. */
typedef struct RimSums {
    Vec3 corners, doubled_area;
    double count;
} RimSums;

enum {
    RIM_SUMS = sizeof(RimSums) / sizeof(double)
};

typedef struct EnclosedVolume {
    Ratios ratios;
    double volume;
} EnclosedVolume;

static const Parameter parameters[] = {
    RATIOS_ROW,
    {"volume", FIELD(EnclosedVolume, volume), .unit = "length³", .defaults = {NAN}, RANGE(0, 1e45),
     .automatic = "that at rest", .help = "what the range is of"},
    {0}};

typedef struct Enclosure {
    Borders rims;
    Vec3 centre;
    double area, moment, triangles;
    double low, high; /* Negative if the faces are wound inwards. */
} Enclosure;

static void add_triangle(const Vec3 corners[3], const double rims[3], double *sums) {
    sums[0] += vec3_dot(corners[0], vec3_cross(corners[1], corners[2]));
    for (int k = 0; k < 3; k++) {
        if (rims[k] < 0)
            continue;
        RimSums *rim = (RimSums *)&sums[1] + (int)rims[k];
        *rim = (RimSums){vec3_add(rim->corners, corners[k]),
                         vec3_add(rim->doubled_area, vec3_cross(corners[(k + 1) % 3], corners[k])),
                         rim->count + 1};
    }
}

static double volume_of(const Enclosure *enclosure, const double *sums) {
    const RimSums *rims = (const RimSums *)&sums[1];
    double sum = sums[0];
    for (LocalIndex rim = 0; rim < enclosure->rims.count; rim++)
        sum += vec3_dot(rims[rim].corners, rims[rim].doubled_area) / rims[rim].count;
    return sum / 6;
}

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    flattened_simplex_prepare(term, rest, vertices, data);
    for (int k = 0; k < 3; k++)
        data[RIMS + k] = border_of(&((const Enclosure *)term->context)->rims, vertices[k],
                                   vertices[(k + 1) % 3]);
}

/* The first pass finds the centre, and the second the rest about it. */
static void measure_at_rest(const Term *term, const TermSetup *setup, Enclosure *enclosure,
                            double *sums) {
    const RowList *rows = setup->elements;
    for (int pass = 0; pass < 2; pass++) {
        struct {
            Vec3 first;
            double area, second, count;
        } moments = {0};
        for (LocalIndex row = 0; row < rows->count; row++) {
            const LocalIndex *vertices = &rows->vertices[row_start(rows, row)];
            double data[DATA];
            Vec3 corners[3];
            if (rows->cells[row] < 0)
                continue;
            prepare(term, setup->domain->points, vertices, data);
            for (int k = 0; k < 3; k++) {
                corners[k] = vec3_sub(setup->domain->points[vertices[k]], enclosure->centre);
                moments.first = vec3_add(moments.first, vec3_scale(corners[k], data[0] / 3));
                moments.second += vec3_dot(corners[k], corners[k]) * data[0] / 3;
            }
            moments.area += data[0], moments.count++;
            if (pass == 1)
                add_triangle(corners, &data[RIMS], sums);
        }
        MPI_Allreduce(MPI_IN_PLACE, &moments, 6, MPI_DOUBLE, MPI_SUM, setup->domain->comm);
        if (pass == 0)
            enclosure->centre = vec3_scale(moments.first, 1 / moments.area);
        enclosure->area = moments.area, enclosure->triangles = moments.count;
        enclosure->moment = moments.second / 2;
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, term->sum_count, MPI_DOUBLE, MPI_SUM, setup->domain->comm);
}

static Status set_up(Term *term, const TermSetup *setup) {
    SCRATCH(scratch);
    EnclosedVolume given = *PARAMETERS(EnclosedVolume, term);
    Enclosure *enclosure = NEW_ZEROED(setup->pool, Enclosure, 1);
    TRY_COLLECTIVE(setup->domain->comm, pool_status(setup->pool));
    TRY(borders_create(setup->pool, setup->domain, setup->elements, &enclosure->rims));
    if (enclosure->rims.tangles.count > 0)
        return BAD_INPUT("the faces enclose no volume: at vertex %" PRId64
                         " (from 0) they branch, or are wound against each other",
                         enclosure->rims.tangles.first);
    term->context = enclosure;
    term->sum_count = 1 + RIM_SUMS * enclosure->rims.count;
    double *sums = NEW_ZEROED(&scratch, double, term->sum_count);
    TRY_COLLECTIVE(setup->domain->comm, pool_status(&scratch));
    measure_at_rest(term, setup, enclosure, sums);

    double at_rest = volume_of(enclosure, sums), least = 1e-9 * pow(enclosure->area, 1.5);
    if (isnan(given.volume) && fabs(at_rest) < least && given.ratios.range[0] > 1)
        return BAD_INPUT("the faces enclose nothing at rest; give a 'volume'");
    double volume = isnan(given.volume) ? at_rest : at_rest < -least ? -given.volume : given.volume;
    enclosure->low = volume * given.ratios.range[volume < 0];
    enclosure->high = volume * given.ratios.range[volume >= 0];
    /* M is that of the shape to come: scaled down if it has to shrink, and no less than a sphere's.
     */
    double most = fabs(volume) * given.ratios.range[1];
    double radius = cbrt(fabs(volume) * given.ratios.range[0] * 3 / (4 * M_PI));
    if (most < fabs(at_rest))
        enclosure->moment *= pow(fmax(most / fabs(at_rest), 0.01), 4.0 / 3);
    enclosure->moment = fmax(enclosure->moment, 2 * M_PI * pow(radius, 4));
    return ANDIAMO_OK;
}

INLINE Mask load_triangles(const Slice *slice, Batch batch, const Double4 *points,
                           Lanes3 corners[3]) {
    Lanes3 centre = splat3(((const Enclosure *)slice->term->context)->centre);
    for (int k = 0; k < 3; k++)
        corners[k] = sub3(vertex_of(batch, k, points), centre);
    return is_element(slice, batch);
}

static void add_sums(const Slice *slice, const Double4 *points, double *sums) {
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 corners[3];
        for (unsigned lanes = mask_bits(load_triangles(slice, batch, points, corners)); lanes;
             lanes &= lanes - 1) {
            int lane = __builtin_ctz(lanes);
            add_triangle((Vec3[]){get_lane3(corners[0], lane), get_lane3(corners[1], lane),
                                  get_lane3(corners[2], lane)},
                         (double[]){batch.data[RIMS][lane], batch.data[RIMS + 1][lane],
                                    batch.data[RIMS + 2][lane]},
                         sums);
        }
    }
}

/* Every triangle has the same shift: a mean move along the normals. */
static double shift_of_volume(const Slice *slice) {
    return slice->shifts ? slice->shifts[0][0] * ((const Enclosure *)slice->term->context)->area
                         : 0;
}

static double excess_volume(const Slice *slice) {
    const Enclosure *enclosure = slice->term->context;
    double volume = volume_of(enclosure, slice->term->sums) + shift_of_volume(slice);
    return volume - fmin(fmax(volume, enclosure->low), enclosure->high);
}

/* Adds the slopes of 6 V of the fan triangles at the side from corner k. */
static void add_fan_slopes(const Term *term, Batch batch, int k, const Lanes3 corners[3],
                           Lanes3 slopes[3]) {
    Lanes3 hub = {0}, share = {0};
    for (int lane = 0; lane < LANES; lane++) {
        if (batch.data[RIMS + k][lane] < 0)
            continue;
        const RimSums *rim = (const RimSums *)&term->sums[1] + (int)batch.data[RIMS + k][lane];
        set_lane3(&hub, lane, vec3_scale(rim->corners, 1 / rim->count));
        set_lane3(&share, lane, vec3_scale(rim->doubled_area, 1 / rim->count));
    }
    int next = (k + 1) % 3;
    slopes[k] = add3(slopes[k], add3(cross3(hub, corners[next]), share));
    slopes[next] = add3(slopes[next], cross3(corners[k], hub));
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    const Enclosure *enclosure = slice->term->context;
    double excess = excess_volume(slice), shift = shift_of_volume(slice);
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 corners[3], slopes[3];
        load_triangles(slice, batch, points, corners);
        for (int k = 0; k < 3; k++)
            slopes[k] = cross3(corners[(k + 1) % 3], corners[(k + 2) % 3]);
        for (int k = 0; k < 3; k++)
            if (mask_bits(batch.data[RIMS + k] >= 0))
                add_fan_slopes(slice->term, batch, k, corners, slopes);
        for (int k = 0; k < 3; k++)
            push_vertex(batch, k, gradient,
                        scale3(slopes[k], batch.weight * (excess / enclosure->moment / 6)));
    }
    return slice->term->weight / 2 * (excess * excess - shift * shift) / enclosure->moment *
           slice->count / enclosure->triangles;
}

static void find_excess(const Slice *slice, const Double4 *points, double *excess) {
    double mean_move = excess_volume(slice) / ((const Enclosure *)slice->term->context)->area;
    for (int i = 0; i < slice->count; i++)
        excess[i] = mean_move;
}

const TermKind SIMD_NAME(enclosed_volume_term) = {.name = "enclosed_volume",
                                                  .parameters = parameters,
                                                  .stencil = EACH_TRIANGLE,
                                                  .set_up = set_up,
                                                  .data_count = DATA,
                                                  .prepare = prepare,
                                                  .add_sums = add_sums,
                                                  .evaluate = evaluate,
                                                  .constant_block = triangle_block,
                                                  .find_excess = find_excess};
