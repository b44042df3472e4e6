/* Writes a cutting pattern: the outline of each chart of a texture, or of a flat mesh, as one path,
 * at true scale. A user unit is a millimetre. */
#include "andiamo/parameterize.h"
#include "base/ranks.h"
#include "base/vec2.h"
#include "io/formats.h"
#include "mesh/texture.h"
#include "mesh/triangulation.h"

#include <stdlib.h>

/* Of the pattern's longer side. */
static const double border = 0.01, line_width = 0.0005;

typedef struct Side {
    GlobalIndex from, to;
    bool is_drawn;
} Side;

/* A point of a path, and the command that leads to it. */
typedef struct Stroke {
    Vec2 point;
    GlobalIndex chart; /* Its lowest vertex. */
    int64_t order;
    bool opens_chart, opens_loop, closes_loop, closes_chart;
} Stroke;

static int compare_ends(const void *left, const void *right) {
    const Side *a = left, *b = right;
    GlobalIndex order = a->from != b->from ? a->from - b->from : a->to - b->to;
    return (order > 0) - (order < 0);
}

static int compare_strokes(const void *left, const void *right) {
    const Stroke *a = left, *b = right;
    GlobalIndex order = a->chart != b->chart ? a->chart - b->chart : a->order - b->order;
    return (order > 0) - (order < 0);
}

static GlobalIndex find_set(GlobalIndex *sets, GlobalIndex vertex) {
    while (sets[vertex] != vertex)
        vertex = sets[vertex] = sets[sets[vertex]];
    return vertex;
}

/* Leaves the sides that have a face only on their left, sorted, and joins the charts' vertices. */
static int64_t find_outline(const AndiamoMeshPiece *mesh, GlobalIndex *sets, Side *sides) {
    int64_t count = 0, kept = 0;
    for (int64_t cell = 0; cell < mesh->cell_count; cell++) {
        const int64_t *corners = &mesh->corners[mesh->cell_starts[cell]];
        int size = (int)(mesh->cell_starts[cell + 1] - mesh->cell_starts[cell]), distinct = 0;
        Vec3 points[MAX_CELL_SIZE];
        for (int k = 0; k < size; k++) {
            points[k] = vec3_of(&mesh->points[3 * corners[k]]);
            distinct += corners[k] != corners[(k + 1) % size];
        }
        bool is_clockwise = polygon_normal(points, size).z < 0;
        for (int k = 0; distinct > 2 && k < size; k++) {
            GlobalIndex a = corners[k], b = corners[(k + 1) % size];
            GlobalIndex own = find_set(sets, a), other = find_set(sets, b);
            sets[LARGER(own, other)] = SMALLER(own, other);
            if (a != b)
                sides[count++] = (Side){is_clockwise ? b : a, is_clockwise ? a : b, false};
        }
    }
    qsort(sides, (size_t)count, sizeof *sides, compare_ends);
    for (Side *side = sides; side < sides + count; side++)
        side->is_drawn = bsearch(&(Side){side->to, side->from, false}, sides, (size_t)count,
                                 sizeof *sides, compare_ends);
    for (const Side *side = sides; side < sides + count; side++)
        if (!side->is_drawn)
            sides[kept++] = *side;
    return kept;
}

static Status trace(Pool *pool, const AndiamoMeshPiece *mesh, List *list) {
    SCRATCH(scratch);
    GlobalIndex *sets = list_run(&scratch, 0, mesh->vertex_count);
    Side *sides = NEW(&scratch, Side, mesh->cell_starts[mesh->cell_count]);
    TRY(pool_status(&scratch));
    int64_t count = find_outline(mesh, sets, sides), used = 0;
    GlobalIndex *origins = NEW(&scratch, GlobalIndex, count);
    Stroke *strokes = NEW(pool, Stroke, count);
    TRY(pools_status(&scratch, pool));
    for (int64_t i = 0; i < count; i++)
        origins[i] = sides[i].from;
    for (int64_t first = 0; first < count; first++)
        for (int64_t i = first; !sides[i].is_drawn; used++) {
            const double *point = &mesh->points[3 * sides[i].from];
            GlobalIndex to = sides[i].to;
            strokes[used] =
                (Stroke){{point[0], point[1]}, find_set(sets, to), used, .opens_loop = i == first};
            sides[i].is_drawn = true;
            for (i = find_sorted(origins, count, to);
                 sides[i].is_drawn && i > 0 && origins[i - 1] == to;)
                i--;
            strokes[used].closes_loop = sides[i].is_drawn;
        }
    qsort(strokes, (size_t)count, sizeof *strokes, compare_strokes);
    for (int64_t i = 0; i < count; i++) {
        strokes[i].opens_chart = i == 0 || strokes[i - 1].chart != strokes[i].chart;
        strokes[i].closes_chart = i == count - 1 || strokes[i + 1].chart != strokes[i].chart;
    }
    *list = (List){strokes, count, count};
    return ANDIAMO_OK;
}

static char *put_stroke(char *at, const void *strokes, LocalIndex row) {
    const Stroke *stroke = (const Stroke *)strokes + row;
    if (stroke->opens_chart)
        at = stpcpy(put_integer(stpcpy(at, "<path id=\"chart"), stroke->order), "\" d=\"");
    at = put_real(put_char(at, stroke->opens_loop ? 'M' : 'L'), stroke->point[0]);
    at = put_real(put_char(at, ' '), stroke->point[1]);
    at = stpcpy(at, stroke->closes_loop ? "Z" : "");
    return stpcpy(at, stroke->closes_chart ? "\"/>\n" : "\n");
}

static Status find_area(const Mesh *mesh, double *area) {
    SCRATCH(scratch);
    Vec3 *points = NULL;
    double sum = 0;
    TRY(mesh_corner_points(&scratch, mesh, &points));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++)
        sum += vec3_length(
            polygon_normal(&points[mesh->cell_start[cell]], mesh_cell_size(mesh, cell)));
    *area = reduce_real(mesh->comm, sum, MPI_SUM) / 2;
    return ANDIAMO_OK;
}

/* A texture from a file gets the surface's area. */
static Status find_unit(const Mesh *mesh, const Mesh *texture, double *unit) {
    double area = 0, flat_area = 0;
    *unit = mesh->plane_unit > 0 ? mesh->plane_unit : 1;
    if (mesh->plane_unit > 0 || !texture)
        return ANDIAMO_OK;
    TRY(find_area(mesh, &area));
    TRY(find_area(texture, &flat_area));
    *unit = flat_area > 0 ? sqrt(area / flat_area) : 1;
    return ANDIAMO_OK;
}

/* Takes the points to the page, where y runs downwards. Returns its size. */
static Vec2 put_on_page(Stroke *strokes, int64_t count, double scale) {
    Rectangle bounds = count > 0 ? rectangle_empty() : (Rectangle){{0, 0}, {1, 1}};
    for (int64_t i = 0; i < count; i++)
        rectangle_include(&bounds, strokes[i].point *= (Vec2){scale, -scale});
    Vec2 size = bounds.high - bounds.low;
    double rim = border * fmax(size[0], size[1]);
    for (int64_t i = 0, charts = 0; i < count; i++) {
        strokes[i].point += rim - bounds.low;
        strokes[i].order = charts += strokes[i].opens_chart;
    }
    return size + 2 * rim;
}

Status write_svg(const Mesh *mesh, const char *path, const AndiamoWriteOptions *options) {
    SCRATCH(scratch);
    SCOPED(output_release) Output output = {0};
    SCOPED(release_mesh) Mesh *texture = NULL;
    AndiamoMeshPiece whole;
    List strokes = {0};
    double unit = 1;
    if (!(options->millimetres >= 0 && options->millimetres <= MAX_COORDINATE))
        return BAD_INPUT("%s: a unit cannot be %g millimetres", path, options->millimetres);
    TRY(andiamo_mesh_get_texture(mesh, &texture));
    if (!texture && !is_flat(mesh_bounds(mesh)))
        return BAD_INPUT("%s: a cutting pattern needs texture coordinates, or a mesh in a plane of "
                         "constant z; parameterize makes both",
                         path);
    TRY(find_unit(mesh, texture, &unit));
    TRY(mesh_gather(&scratch, texture ? texture : mesh, &whole));
    TRY_COLLECTIVE(mesh->comm,
                   rank_of(mesh->comm) == 0 ? trace(&scratch, &whole, &strokes) : ANDIAMO_OK);

    char numbers[3][32];
    Vec2 size = put_on_page(strokes.items, strokes.count,
                            unit * (options->millimetres > 0 ? options->millimetres : 1));
    double values[3] = {size[0], size[1], line_width * fmax(size[0], size[1])};
    for (int k = 0; k < 3; k++)
        *put_real(numbers[k], values[k]) = '\0';
    TRY(output_open(&output, mesh->comm, path));
    output_print(
        &output,
        "<?xml version=\"1.0\"?>\n<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%smm\" "
        "height=\"%smm\" viewBox=\"0 0 %s %s\">\n<g fill=\"none\" fill-rule=\"evenodd\" "
        "stroke=\"black\" stroke-width=\"%s\" stroke-linejoin=\"round\">\n",
        numbers[0], numbers[1], numbers[0], numbers[1], numbers[2]);
    output_rows(&output, (LocalIndex)strokes.count, put_stroke, strokes.items);
    output_print(&output, "</g>\n</svg>\n");
    return output_finish(&output);
}
