#include "model/custom/catalog.h"

#include "settings/parameter.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

static const Parameter *parameters_of(const TermKind *kind) {
    static const Parameter none = {0};
    return kind && kind->parameters ? kind->parameters : &none;
}

static const Parameter *find_parameter(const TermKind *kind, const char *name) {
    const Parameter *row = parameters_of(kind);
    while (row->name && strcmp(row->name, name) != 0)
        row++;
    return row->name ? row : NULL;
}

AndiamoTermInfo andiamo_term_info(int index) {
    const TermKind *const *kinds = *SIMD_PICK(term_list);
    while (*kinds && (!(*kinds)->name || index-- != 0))
        kinds++;
    const TermKind *kind = *kinds;
    return kind ? (AndiamoTermInfo){kind->name,
                                    parameters_of(kind),
                                    kind->stencil == ANY_VERTICES,
                                    kind->points == TARGET_POINTS,
                                    kind->calls_user,
                                    kind->role == LOAD}
                : (AndiamoTermInfo){0};
}

const char *andiamo_constraint_name(AndiamoConstraintType type) {
    static const char *const names[] = {
        "closeness", "reference",  "edge_strain", "triangle_strain", "tetrahedron_strain",
        "area",      "volume",     "bending",     "angle",           "laplacian",
        "fairness",  "arap",       "line",        "plane",           "circle",
        "sphere",    "similarity", "rigid",       "rectangle",       "parallelogram",
        "projection"};
    return (unsigned)type < (unsigned)COUNT_OF(names) ? names[type] : NULL;
}

const TermKind *kind_of(const AndiamoConstraint *constraint) {
    const char *name =
        constraint->type_name ? constraint->type_name : andiamo_constraint_name(constraint->type);
    for (const TermKind *const *kind = *SIMD_PICK(term_list); name && *kind; kind++)
        if ((*kind)->name && strcmp((*kind)->name, name) == 0)
            return *kind;
    return NULL;
}

static AndiamoConstraint with_defaults(AndiamoConstraint constraint) {
    const Parameter *range = find_parameter(kind_of(&constraint), "range");
    for (int end = 0; end < 2; end++)
        constraint.range[end] = range ? range->defaults[end] : 1;
    constraint.weight = 1;
    return constraint;
}

AndiamoConstraint andiamo_default_constraint(AndiamoConstraintType type) {
    return with_defaults((AndiamoConstraint){.type = type});
}

AndiamoConstraint andiamo_named_constraint(const char *type_name) {
    return with_defaults((AndiamoConstraint){.type_name = type_name});
}

Stencil stencil_of(const AndiamoConstraint *constraint) {
    const AndiamoSelection *selection = &constraint->selection;
    bool of_cells =
        selection->type == ANDIAMO_SELECT_ALL || selection->type == ANDIAMO_SELECT_CELLS;
    const Stencil by_element[] = {[ANDIAMO_EACH_AUTO] = of_cells ? EACH_CELL : ANY_VERTICES,
                                  [ANDIAMO_EACH_VERTEX] = EACH_VERTEX,
                                  [ANDIAMO_EACH_EDGE] = EACH_EDGE,
                                  [ANDIAMO_EACH_CELL] = EACH_CELL,
                                  [ANDIAMO_EACH_WHOLE] = ANY_VERTICES};
    Stencil own = kind_of(constraint)->stencil;
    return own != ANY_VERTICES || selection->type == ANDIAMO_SELECT_SETS
               ? own
               : by_element[selection->each];
}

StencilRule rule_of(const AndiamoConstraint *constraint) {
    enum {
        ANY = MAX_CELL_SIZE
    };
    static const StencilRule rules[] = {
        [ANY_VERTICES] = {NULL, 1, .most = ANY},
        [EACH_VERTEX] = {list_vertices, 1, 1, .refuses_sets = true},
        [EACH_EDGE] = {list_edges, 2, .most = 2},
        [EACH_CELL] = {list_cells, 1, ANY, .from_cells = true},
        [EACH_TRIANGLE] = {list_fan_triangles, 3, 3, WITH_POLYGONS, .from_cells = true},
        [EACH_TETRAHEDRON] = {list_tetrahedra, 4, 4, WITH_TETRAHEDRA, .from_cells = true},
        [EACH_CORNER] = {list_corners, 3, 3, WITH_POLYGONS, .from_cells = true},
        [EACH_HINGE] = {list_hinges, 4, 4, .needs = WITH_POLYGONS},
        [EACH_WOUND_HINGE] = {list_wound_hinges, 4, 4, WITH_POLYGONS, .deciding = 2},
        [EACH_BEND] = {list_bends, 3, 3, .needs = WITH_LINES},
        [EACH_UMBRELLA] = {list_umbrellas, 2, ANY, .deciding = 1},
        [EACH_FAIRNESS_STENCIL] = {list_fairness, 2, ANY, WITH_POLYGONS, .deciding = 1},
        [EACH_FAN] = {list_fans, 3, ANY, WITH_POLYGONS, .deciding = 1, .refuses_sets = true}};
    const TermKind *kind = kind_of(constraint);
    StencilRule rule = rules[stencil_of(constraint)];
    if (kind->stencil == ANY_VERTICES)
        rule.least = LARGER(kind->least, 1), rule.most = kind->most ? kind->most : ANY;
    if (kind->points == SHAPE_POINTS && constraint->point_count > 0) {
        rule.least = (int)SMALLER(LARGER(rule.least, constraint->point_count), ANY + 1);
        rule.most = (int)SMALLER(rule.most, constraint->point_count);
    }
    if (constraint->selection.type == ANDIAMO_SELECT_SETS)
        rule.list = NULL, rule.from_cells = false;
    return rule;
}

const AndiamoValue *find_value(const AndiamoConstraint *constraint, const char *name) {
    for (int i = constraint->parameter_count - 1; i >= 0; i--)
        if (strcmp(constraint->parameters[i].name, name) == 0)
            return &constraint->parameters[i];
    return NULL;
}

/* A mesh has not become rows before the constraint is copied. */
static Status set_rows(Term *term, const Parameter *row, AndiamoValue value) {
    char *structure = (char *)term->parameters;
    int count = value.mesh ? 0 : (int)SMALLER(value.count / row->count, INT_MAX / row->count);
    if (value.mesh && !mesh_has(value.mesh, LINES))
        return BAD_INPUT("%s: holds no line cells, but '%s' needs them", value.mesh->name,
                         row->name);
    if (!value.mesh && (count < 1 || value.count != count * row->count))
        return BAD_INPUT("'%s' takes rows of %d numbers, and gets %" PRId64, row->name, row->count,
                         value.count);
    memcpy(structure + row->offset, (const void *)&value.numbers, sizeof value.numbers);
    memcpy(structure + row->length_offset, &count, sizeof count);
    return ANDIAMO_OK;
}

static Status set_value(Term *term, AndiamoValue value) {
    const Parameter *row = find_parameter(term->kind, value.name);
    if (!row)
        return BAD_INPUT("%s has no use for '%s'", term->kind->name, value.name);
    if (row->type == ANDIAMO_PARAMETER_ROWS)
        return set_rows(term, row, value);
    if (value.mesh || value.count != row->count)
        return BAD_INPUT("'%s' takes %d numbers, not %" PRId64, row->name, row->count, value.count);
    for (int i = 0; i < row->count; i++) {
        if (isnan(value.numbers[i]))
            return BAD_INPUT("'%s' is not a number", row->name);
        set_parameter(row, term->parameters, i, value.numbers[i]);
    }
    if (strcmp(row->name, "range") == 0 && value.numbers[0] > value.numbers[1])
        return BAD_INPUT("the range from %g to %g does not ascend", value.numbers[0],
                         value.numbers[1]);
    return ANDIAMO_OK;
}

/* Three parameters also have fields of their own in the constraint. */
static Status set_parameters(const AndiamoConstraint *constraint, Term *term) {
    const Parameter *table = parameters_of(term->kind);
    andiamo_parameters_reset(table, term->parameters);
    if (find_parameter(term->kind, "range") || constraint->range[0] != 1 ||
        constraint->range[1] != 1)
        TRY(set_value(term, (AndiamoValue){"range", 2, .numbers = constraint->range}));
    if (has_own_length(constraint))
        TRY(set_value(term, (AndiamoValue){"length", 1, .numbers = &constraint->length}));
    if (constraint->relative)
        TRY(set_value(term, (AndiamoValue){"relative", 1, .numbers = &(double){1}}));
    for (int i = 0; i < constraint->parameter_count; i++)
        TRY(set_value(term, constraint->parameters[i]));
    for (const Parameter *row = table; row->name; row++)
        if (row->required && !find_value(constraint, row->name))
            return BAD_INPUT("%s needs '%s': %s", term->kind->name, row->name, row->help);
    return check_parameters(table, term->parameters);
}

static Status check_name(const char *name) {
    static const char *const taken[] = {"x",       "y",      "z",          TEXTURE_U,
                                        TEXTURE_V, "strain", "distortion", "penetration"};
    if (!*name || strlen(name) >= MAX_FIELD_NAME || strchr(name, '/') || strcmp(name, ".") == 0)
        return BAD_INPUT("a name has 1 to %d bytes, and no '/'", MAX_FIELD_NAME - 1);
    for (int i = 0; i < COUNT_OF(taken); i++)
        if (strcmp(name, taken[i]) == 0)
            return BAD_INPUT("the name '%s' has another meaning in results", name);
    return ANDIAMO_OK;
}

static Status check_points(const AndiamoConstraint *constraint, const TermKind *kind) {
    const AndiamoSelection *selection = &constraint->selection;
    int64_t count = constraint->point_count;
    if (count != 0 && kind->points == NO_POINTS)
        return BAD_INPUT("%s has no use for 'points'", kind->name);
    if (count < 0 || (count > 0 && kind->points == TARGET_POINTS &&
                      (selection->type != ANDIAMO_SELECT_VERTICES || count != selection->count)))
        return BAD_INPUT("%" PRId64 " targets need a list of as many vertices", count);
    for (int64_t k = 0; k < 3 * count; k++)
        TRY(check_range("coordinate", constraint->points[k], -MAX_COORDINATE, MAX_COORDINATE));
    return ANDIAMO_OK;
}

static Status refuse_type(const AndiamoConstraint *constraint) {
    char names[768] = "";
    if (!constraint->type_name)
        return BAD_INPUT("there is no type of constraint %d", (int)constraint->type);
    for (int i = 0; andiamo_term_info(i).name; i++)
        snprintf(names + strlen(names), sizeof names - strlen(names), "%s%s", i ? ", " : "",
                 andiamo_term_info(i).name);
    return BAD_INPUT("there is no type of constraint '%s'; expected one of %s",
                     constraint->type_name, names);
}

Status term_of(const AndiamoConstraint *constraint, Term *term) {
    const TermKind *kind = kind_of(constraint);
    if (!kind)
        return refuse_type(constraint);
    *term = (Term){kind, constraint->weight, .measured_by_moves = true, .constraint = constraint,
                   .context = constraint->point_count > 0 ? constraint->points : NULL};
    if (kind->calls_user && !constraint->projection)
        return BAD_INPUT("a projection needs the caller's function");
    if (kind->role != CONSTRAINT && constraint->hard)
        return BAD_INPUT("%s is an energy with nothing to meet, so it cannot be hard", kind->name);
    if (kind->role != CONSTRAINT && constraint->name && strcmp(constraint->name, kind->name) != 0)
        return BAD_INPUT("%s has no quality measure to name", kind->name);
    TRY(check_weight(kind->name, constraint->weight));
    TRY(set_parameters(constraint, term));
    TRY(check_name(constraint->name ? constraint->name : kind->name));
    return check_points(constraint, kind);
}
