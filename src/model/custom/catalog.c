#include "model/custom/catalog.h"

#include <inttypes.h>
#include <string.h>

enum {
    ANY = MAX_CELL_SIZE
};

/* In the order of AndiamoConstraintType. */
static const Species catalog[] = {
    {"closeness", list_vertices, 1, 1, ANY_CELLS, HAS_POINTS},
    {"reference", list_vertices, 1, 1, ANY_CELLS, 0},
    {"edge_strain", list_edges, 2, 2, ANY_CELLS, HAS_RANGE | HAS_LENGTH},
    {"triangle_strain", list_fan_triangles, 3, 3, ON_POLYGONS, HAS_RANGE},
    {"tetrahedron_strain", list_cells, 4, 4, ON_TETRAHEDRA, HAS_RANGE},
    {"area", list_fan_triangles, 3, 3, ON_POLYGONS, HAS_RANGE},
    {"volume", list_cells, 4, 4, ON_TETRAHEDRA, HAS_RANGE},
    {"bending", list_hinges, 4, 4, ON_POLYGONS, HAS_RANGE},
    {"angle", list_corners, 3, 3, ON_POLYGONS, HAS_RANGE},
    {"laplacian", list_umbrellas, 2, ANY, ANY_CELLS, HAS_RELATIVE},
    {"fairness", list_fairness, 2, ANY, ON_POLYGONS, HAS_RELATIVE},
    {"arap", list_fans, 3, ANY, ON_POLYGONS, 0},
    {"line", NULL, 3, ANY, ANY_CELLS, 0},
    {"plane", NULL, 4, ANY, ANY_CELLS, 0},
    {"circle", NULL, 4, ANY, ANY_CELLS, 0},
    {"sphere", NULL, 5, ANY, ANY_CELLS, 0},
    {"similarity", NULL, 2, ANY, ANY_CELLS, HAS_POINTS},
    {"rigid", NULL, 2, ANY, ANY_CELLS, HAS_POINTS},
    {"rectangle", NULL, 4, 4, ANY_CELLS, 0},
    {"parallelogram", NULL, 4, 4, ANY_CELLS, 0},
    {"projection", NULL, 1, ANY, ANY_CELLS, HAS_RELATIVE},
};

const Species *species_of(AndiamoConstraintType type) {
    return (unsigned)type < (unsigned)COUNT_OF(catalog) ? &catalog[type] : NULL;
}

const char *andiamo_constraint_name(AndiamoConstraintType type) {
    return species_of(type) ? species_of(type)->name : NULL;
}

AndiamoConstraint andiamo_default_constraint(AndiamoConstraintType type) {
    bool angle = type == ANDIAMO_CONSTRAINT_ANGLE;
    return (AndiamoConstraint){
        .type = type, .weight = 1, .range = {angle ? 45 : 1, angle ? 135 : 1}};
}

static Status check_options(const AndiamoConstraint *constraint, const Species *species) {
    bool has_range = constraint->range[0] != 1 || constraint->range[1] != 1;
    const char *stray = has_range && !(species->options & HAS_RANGE)                     ? "range"
                        : has_own_length(constraint) && !(species->options & HAS_LENGTH) ? "length"
                        : constraint->relative && !(species->options & HAS_RELATIVE) ? "relative"
                        : constraint->point_count != 0 && !(species->options & HAS_POINTS)
                            ? "points"
                            : NULL;
    if (stray)
        return BAD_INPUT("%s has no use for '%s'", species->name, stray);
    if (constraint->type == ANDIAMO_CONSTRAINT_PROJECTION && !constraint->projection)
        return BAD_INPUT("a projection needs the caller's function");
    const char *name = constraint->name ? constraint->name : species->name;
    if (!*name || strlen(name) >= MAX_FIELD_NAME || strchr(name, '/') || strcmp(name, ".") == 0)
        return BAD_INPUT("a name has 1 to %d bytes, and no '/'", MAX_FIELD_NAME - 1);
    static const char *const taken[] = {"x",       "y",      "z",          TEXTURE_U,
                                        TEXTURE_V, "strain", "distortion", "penetration"};
    for (int i = 0; i < COUNT_OF(taken); i++)
        if (strcmp(name, taken[i]) == 0)
            return BAD_INPUT("the name '%s' has another meaning in results", name);
    return ANDIAMO_OK;
}

static Status check_points(const AndiamoConstraint *constraint) {
    const AndiamoSelection *selection = &constraint->selection;
    if (constraint->point_count < 0 ||
        (constraint->type == ANDIAMO_CONSTRAINT_CLOSENESS && constraint->point_count > 0 &&
         (selection->type != ANDIAMO_SELECT_VERTICES ||
          constraint->point_count != selection->count)))
        return BAD_INPUT("%" PRId64 " targets need a list of as many vertices",
                         constraint->point_count);
    for (int64_t k = 0; k < 3 * constraint->point_count; k++)
        TRY(check_range("coordinate", constraint->points[k], -MAX_COORDINATE, MAX_COORDINATE));
    return ANDIAMO_OK;
}

Status check_constraint(const AndiamoConstraint *constraint) {
    AndiamoConstraintType type = constraint->type;
    if (!species_of(type))
        return BAD_INPUT("there is no type of constraint %d", (int)type);
    if (type <= ANDIAMO_CONSTRAINT_REFERENCE || type == ANDIAMO_CONSTRAINT_ARAP)
        if (constraint->selection.type == ANDIAMO_SELECT_SETS)
            return BAD_INPUT("%s takes vertices, not sets", species_of(type)->name);
    double most = type == ANDIAMO_CONSTRAINT_ANGLE ? 180 : MAX_COORDINATE;
    TRY(check_weight(species_of(type)->name, constraint->weight));
    TRY(check_range("start of the range", constraint->range[0], 0, most));
    TRY(check_range("end of the range", constraint->range[1], constraint->range[0], most));
    TRY(check_range("length", constraint->length, 0, MAX_COORDINATE));
    TRY(check_options(constraint, species_of(type)));
    return check_points(constraint);
}

/* A strain's weight is over its length. At a length of 0 all edges weigh alike, as they do at any
 * other common length, and the weight is a force density. */
static bool pulls_to_a_point(const AndiamoConstraint *constraint) {
    return constraint->has_length && constraint->length == 0;
}

const TermKind *kind_of(const AndiamoConstraint *constraint) {
    bool rigid = constraint->range[0] == 1 && constraint->range[1] == 1;
    const TermKind *kinds[COUNT_OF(catalog)] = {
        [ANDIAMO_CONSTRAINT_CLOSENESS] = TERM(anchor),
        [ANDIAMO_CONSTRAINT_REFERENCE] = TERM(reference),
        [ANDIAMO_CONSTRAINT_EDGE_STRAIN] =
            pulls_to_a_point(constraint) ? TERM(edge) : TERM(edge_strain),
        [ANDIAMO_CONSTRAINT_TRIANGLE_STRAIN] = TERM(triangle_strain),
        [ANDIAMO_CONSTRAINT_TETRAHEDRON_STRAIN] =
            rigid ? TERM(rigid_tetrahedron) : TERM(tetrahedron_strain),
        [ANDIAMO_CONSTRAINT_AREA] = TERM(area),
        [ANDIAMO_CONSTRAINT_VOLUME] = TERM(volume),
        [ANDIAMO_CONSTRAINT_BENDING] = TERM(bending),
        [ANDIAMO_CONSTRAINT_ANGLE] = TERM(corner),
        [ANDIAMO_CONSTRAINT_LAPLACIAN] = TERM(fairness),
        [ANDIAMO_CONSTRAINT_FAIRNESS] = TERM(fairness),
        [ANDIAMO_CONSTRAINT_ARAP] = TERM(arap),
        [ANDIAMO_CONSTRAINT_LINE] = &line_kind,
        [ANDIAMO_CONSTRAINT_PLANE] = TERM(plane),
        [ANDIAMO_CONSTRAINT_CIRCLE] = &circle_kind,
        [ANDIAMO_CONSTRAINT_SPHERE] = &sphere_kind,
        [ANDIAMO_CONSTRAINT_SIMILARITY] = TERM(similarity),
        [ANDIAMO_CONSTRAINT_RIGID] = TERM(rigid),
        [ANDIAMO_CONSTRAINT_RECTANGLE] = &rectangle_kind,
        [ANDIAMO_CONSTRAINT_PARALLELOGRAM] = &parallelogram_kind,
        [ANDIAMO_CONSTRAINT_PROJECTION] = &user_kind,
    };
    return kinds[constraint->type];
}

Term term_of(const AndiamoConstraint *constraint, Model *model) {
    /* No cell may shrink to nothing: there the nearest one is not defined. */
    static const double least_size = 1e-9;
    AndiamoConstraintType type = constraint->type;
    Term term = {
        .kind = kind_of(constraint), .weight = constraint->weight, .measured_by_moves = true};
    bool sized = type == ANDIAMO_CONSTRAINT_AREA || type == ANDIAMO_CONSTRAINT_VOLUME;
    for (int end = 0; end < 2; end++)
        term.settings[end] = type == ANDIAMO_CONSTRAINT_ANGLE
                                 ? constraint->range[end] * M_PI / 180
                                 : fmax(constraint->range[end], sized ? least_size : 0) - 1;
    term.settings[2] = constraint->length;
    if (pulls_to_a_point(constraint))
        term.settings[0] = 0;
    if (term.kind == TERM(fairness))
        term.settings[0] = constraint->relative;
    if (constraint->point_count > 0)
        term.context = constraint->points;
    if (type == ANDIAMO_CONSTRAINT_REFERENCE)
        term.context = &model->reference;
    UserProjection *user = term.kind == &user_kind ? NEW(&model->memory, UserProjection, 1) : NULL;
    if (user) {
        *user = (UserProjection){constraint->projection, constraint->projection_context,
                                 constraint->relative, model->domain.file_indices};
        term.context = user;
    }
    return term;
}
