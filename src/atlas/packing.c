/* Charts go into a strip one by one, the largest first, each at the turn and the place where it
 * lies lowest, also inside the bays of others. That is repeated with other widths, orders and first
 * turns, for a fixed amount of work, and the smallest rectangle wins. */
#include "atlas/packing.h"

#include "atlas/silhouette.h"

#include <stdlib.h>
#include <string.h>

enum {
    LEAST_ROWS = 256, /* Across a square of the charts' area. */
    ROWS_OF_A_CHART = 12,
    ANGLES = 45, /* In a quarter turn, that are tried for the smallest rectangle. */
    REFINEMENTS = 14,
    MOST_ATTEMPTS = 400,
    MOST_WORK = 30000000, /* Tests of a span against an interval. */
    MOST_WIDENINGS = 4
};

/* A rectangle costs its area, times this power of its aspect, since the texture is square. */
static const double aspect_power = 0.35;

/* A row that raises the strip counts this many times. */
static const double overshoot_weight = 1;

/* The first covers rounding. The second is a share of the side that each chart would have in a
 * grid.
 */
static const double least_margin = 1e-12, most_margin = 0.3;

/* Few packings fill less of their square. */
static const double poor_fill = 0.5;

typedef struct Interval {
    double low, high;
} Interval;

typedef struct Piece {
    LocalIndex group;
    double size, rank; /* The order is by rank, which is about the size. */
    Silhouette *shapes;
    int shape_count;
} Piece;

typedef struct Spot {
    const Silhouette *shape;
    double x, score;
    int row;
} Spot;

/* What an attempt may vary. */
typedef struct Variant {
    double width;
    uint64_t first_turn, order;
} Variant;

typedef struct Strip {
    Pool memory;
    Raster raster;
    Piece *pieces;
    LocalIndex count;
    double width;
    List rows; /* Each a List of its free Intervals. Those from `height` on are empty. */
    int height, last_row;
    int64_t work;
    Placement *placements;
} Strip;

static void release_strip(Strip *strip) {
    pool_release(&strip->memory);
}

static double cost_of(Rectangle bounds) {
    Vec2 size = bounds.high - bounds.low;
    return pow(fmax(size[0], size[1]), 1 + aspect_power) *
           pow(fmin(size[0], size[1]), 1 - aspect_power);
}

static Vec2 turn_by(double share) {
    return (Vec2){cos(2 * M_PI * share), sin(2 * M_PI * share)};
}

static Vec2 find_upright_turn(const Outline *outline, LocalIndex group, const Vec2 *x,
                              double *least) {
    Vec2 best = {1, 0}, turn = best, step = turn_by(0.25 / ANGLES);
    *least = INFINITY;
    for (int angle = 0; angle < ANGLES; angle++, turn = vec2_times(turn, step)) {
        double cost = cost_of(turned_bounds(outline, group, x, turn));
        if (cost < *least)
            *least = cost, best = turn;
    }
    for (int refinement = 0; refinement < 2 * REFINEMENTS; refinement++) { /* For a ribbon. */
        turn =
            vec2_times(best, turn_by(ldexp(refinement % 2 - 0.5, -refinement / 2) / (4 * ANGLES)));
        double cost = cost_of(turned_bounds(outline, group, x, turn));
        if (cost < *least)
            *least = cost, best = turn;
    }
    return best;
}

/* A larger chart is worth more turns. */
static Status find_pieces(Strip *strip, double area) {
    const Raster *raster = &strip->raster;
    strip->pieces = NEW(&strip->memory, Piece, strip->count);
    strip->placements = NEW(&strip->memory, Placement, strip->count);
    TRY(pool_status(&strip->memory));
    for (LocalIndex group = 0; group < strip->count; group++) {
        Piece *piece = &strip->pieces[group];
        *piece = (Piece){.group = group};
        Vec2 upright = find_upright_turn(raster->outline, group, raster->x, &piece->size);
        piece->shape_count = piece->size > area / 16 ? 48 : piece->size > area / 256 ? 16 : 4;
        piece->shapes = NEW(&strip->memory, Silhouette, piece->shape_count);
        for (int k = 0; piece->shapes && k < piece->shape_count; k++)
            piece->shapes[k] =
                find_silhouette(&strip->memory, &strip->raster, group,
                                vec2_times(upright, turn_by((double)k / piece->shape_count)));
    }
    return pool_status(&strip->memory);
}

static double width_of(const Strip *strip, const Silhouette *shape) {
    return shape->bounds.high[0] - shape->bounds.low[0] + 2 * strip->raster.padding;
}

/* The leftmost x at which the shape fits from that row up; negative if there is none. Each span in
 * turn moves it on to its own next opening, until all agree. */
static double fit_in_row(Strip *strip, const Silhouette *shape, int row) {
    const Span *spans = (const Span *)strip->raster.spans.items + shape->first_span;
    double x = 0, most = strip->width - width_of(strip, shape);
    for (int64_t i = 0; i < shape->span_count; i++) {
        const Span *span = &spans[i];
        strip->work++;
        if (row + span->row >= strip->height)
            continue;
        const List *list = (const List *)strip->rows.items + row + span->row;
        const Interval *free = list->items, *end = free + list->count;
        while (free < end && LARGER(free->low - span->low, x) + span->high > free->high)
            free++, strip->work++;
        if (free == end || free->low - span->low > most)
            return -1;
        if (free->low - span->low > x)
            x = free->low - span->low, i = -1;
    }
    return x;
}

static double score_of(const Strip *strip, const Silhouette *shape, int row) {
    return row + shape->mean_row +
           overshoot_weight * LARGER(row + shape->row_count - strip->height, 0);
}

/* Among very many charts, the search starts near the last one's place. */
static void find_spot(Strip *strip, const Silhouette *shape, Spot *best) {
    int row = strip->work > 8 * (int64_t)MOST_WORK
                  ? LARGER(strip->last_row - 2 * shape->row_count, 0)
                  : 0;
    for (; width_of(strip, shape) <= strip->width && score_of(strip, shape, row) < best->score;
         row++) {
        double x = fit_in_row(strip, shape, row);
        if (x >= 0)
            *best = (Spot){shape, x, score_of(strip, shape, row), row};
    }
}

static void add_rows(Strip *strip, int height) {
    for (; strip->height < height; strip->height++) {
        if (strip->height == strip->rows.count)
            APPEND(&strip->memory, &strip->rows, List, (List){0});
        if (strip->memory.refused_bytes)
            return;
        List *row = (List *)strip->rows.items + strip->height;
        row->count = 0;
        APPEND(&strip->memory, row, Interval, ((Interval){0, strip->width}));
    }
}

static Status occupy(Strip *strip, Spot spot) {
    const Span *spans = (const Span *)strip->raster.spans.items + spot.shape->first_span;
    add_rows(strip, spot.row + spot.shape->row_count);
    strip->last_row = spot.row;
    for (const Span *span = spans; span < spans + spot.shape->span_count; span++) {
        TRY(pool_status(&strip->memory));
        List *row = (List *)strip->rows.items + spot.row + span->row;
        if (!EXTEND(&strip->memory, row, Interval, 1))
            break;
        Interval *free = (Interval *)row->items + row->count - 1;
        for (; free - 1 > (Interval *)row->items &&
               free[-1].low > spot.x + (span->low + span->high) / 2;
             free--)
            free[0] = free[-1];
        free[0] = (Interval){spot.x + span->high, free[-1].high};
        free[-1].high = spot.x + span->low;
    }
    return pool_status(&strip->memory);
}

static double random_share(uint64_t seed) {
    return (double)(mix_bits(seed * GOLDEN_BITS + 1) >> 11) * 0x1p-53;
}

static int compare_pieces(const void *left, const void *right) {
    const Piece *a = left, *b = right;
    return a->rank != b->rank ? (a->rank < b->rank ? 1 : -1) : a->group - b->group;
}

/* Gives up, with an infinite cost, once it cannot beat `least`. */
static Status attempt(Strip *strip, Variant variant, double least, Rectangle *bounds) {
    for (Piece *piece = strip->pieces; piece < strip->pieces + strip->count; piece++) {
        piece->rank = piece->size *
                      (variant.order ? 1 + random_share(variant.order * 65537 + piece->group) : 1);
        variant.width =
            fmax(variant.width, fmin(width_of(strip, piece->shapes),
                                     width_of(strip, &piece->shapes[piece->shape_count / 4])));
    }
    qsort(strip->pieces, (size_t)strip->count, sizeof(Piece), compare_pieces);
    strip->width = variant.width, strip->height = strip->last_row = 0;
    *bounds = rectangle_empty();
    for (const Piece *piece = strip->pieces; piece < strip->pieces + strip->count; piece++) {
        Spot spot = {.score = INFINITY};
        if (piece == strip->pieces && variant.first_turn)
            find_spot(strip, &piece->shapes[variant.first_turn % (uint64_t)piece->shape_count],
                      &spot);
        for (int k = 0, count = spot.shape ? 0 : piece->shape_count; k < count; k++)
            find_spot(strip, &piece->shapes[k], &spot);
        assert(spot.shape);
        TRY(occupy(strip, spot));
        Vec2 low = {spot.x, spot.row * strip->raster.row_height},
             shift = low - spot.shape->bounds.low;
        strip->placements[piece->group] = (Placement){spot.shape->turn, shift};
        *bounds = rectangle_join(*bounds, (Rectangle){low, spot.shape->bounds.high + shift});
        if (cost_of(*bounds) >= least)
            break;
    }
    return ANDIAMO_OK;
}

/* Half of the attempts are new, and half vary the best so far. */
static Variant next_variant(Variant best, double area, uint64_t turn) {
    Variant fresh = {sqrt(area) * (0.95 + 0.55 * random_share(4 * turn)), mix_bits(turn),
                     random_share(4 * turn + 1) < 0.5 ? turn : 0};
    if (turn % 2 == 0)
        return turn == 0 ? (Variant){.width = sqrt(area / 0.75)} : fresh;
    double choice = random_share(4 * turn + 2);
    best.width *= 1 + 0.08 * (random_share(4 * turn + 3) - 0.6);
    best.order = choice < 0.25 ? turn : best.order;
    best.first_turn += choice > 0.75 ? 1 : choice > 0.5 ? -1 : 0;
    return best;
}

static Status pack_with_gap(const Outline *outline, const Vec2 *x, double area, double gap,
                            Placement *placements, Rectangle *bounds) {
    double rows = fmax(LEAST_ROWS, ROWS_OF_A_CHART * sqrt(outline->group_count)), least = INFINITY;
    double side = sqrt(area);
    for (LocalIndex group = 0; group < outline->group_count; group++) { /* A ribbon is longer. */
        Rectangle own = outline_bounds(outline, group, x);
        side = fmax(side, vec2_length(own.high - own.low) / 8);
    }
    SCOPED(release_strip)
    Strip strip = {.raster = {outline, x, side / rows, gap / 2, {0}},
                   .count = outline->group_count};
    Variant best = {0};
    TRY(find_pieces(&strip, area));
    for (uint64_t turn = 0; turn < MOST_ATTEMPTS && strip.work < MOST_WORK; turn++) {
        Variant variant = next_variant(best, area, turn);
        Rectangle own;
        TRY(attempt(&strip, variant, least, &own));
        if (cost_of(own) >= least)
            continue;
        least = cost_of(own), best = variant, *bounds = own;
        memcpy(placements, strip.placements, (size_t)strip.count * sizeof *placements);
    }
    return ANDIAMO_OK;
}

/* Of the charts, with half the gap all round each. */
static double padded_area(const Outline *outline, const Vec2 *x, double gap) {
    double area = gap * gap * outline->group_count;
    for (LocalIndex group = 0; group < outline->group_count; group++)
        area += outline_area(outline, group, x);
    for (int64_t edge = 0; edge < outline->group_start[outline->group_count]; edge++)
        area += gap / 2 * vec2_length(x[outline->edges[edge][1]] - x[outline->edges[edge][0]]);
    return area;
}

static double longer_side(Rectangle bounds) {
    return fmax(bounds.high[0] - bounds.low[0], bounds.high[1] - bounds.low[1]);
}

/* The gap is a share of the square's side, which is known only afterwards. */
Status pack_charts(const Outline *outline, const Vec2 *x, double margin, Placement *placements) {
    LocalIndex count = outline->group_count;
    Rectangle bounds = rectangle_empty();
    margin = fmin(fmax(margin, least_margin), most_margin / sqrt(count));
    double side = sqrt(padded_area(outline, x, 0) / poor_fill);
    side = sqrt(padded_area(outline, x, margin * side) / poor_fill);
    if (count == 1) {
        *placements = (Placement){find_upright_turn(outline, 0, x, &(double){0}), {0, 0}};
        bounds = turned_bounds(outline, 0, x, placements->turn);
    }
    for (int widening = 0; count > 1 && widening <= MOST_WIDENINGS; widening++) {
        double gap = margin * side;
        TRY(pack_with_gap(outline, x, padded_area(outline, x, gap), gap, placements, &bounds));
        if (longer_side(bounds) <= (1 - margin) * side)
            break;
        side = 1.2 * longer_side(bounds) / (1 - margin);
    }
    side = longer_side(bounds) / (1 - margin);
    for (Placement *at = placements; at < placements + count; at++)
        *at = (Placement){at->turn / side, (at->shift - bounds.low) / side + margin / 2};
    return ANDIAMO_OK;
}
