#include "model/custom/closeness.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "model/custom/selection.h"

#include <stdio.h>

/* One for each selected vertex: the given point, or else that at rest. */
static Status match_targets(const Domain *domain, const List *given, Selected vertices,
                            Vec3 *targets) {
    for (int64_t i = 0; i < vertices.count; i++)
        targets[i].x = NAN;
    for (int64_t i = 0; i < given->count; i++) {
        Listed listed = ((const Listed *)given->items)[i];
        Vec3 *target = &targets[find_sorted(vertices.indices, vertices.count, listed.index)];
        if (!isnan(target->x) && vec3_length(vec3_sub(*target, listed.point)) > 0)
            return BAD_INPUT("%s: vertex %" PRId64
                             " (from 0) is a handle twice, with different targets",
                             domain->name, domain->file_indices[listed.index]);
        *target = listed.point;
    }
    for (int64_t i = 0; i < vertices.count; i++)
        if (isnan(targets[i].x))
            targets[i] = domain->points[vertices.indices[i]];
    return ANDIAMO_OK;
}

static Status find_targets(Pool *pool, Selector *selector, const AndiamoConstraint *constraint,
                           Selected *vertices, Vec3 **targets) {
    SCRATCH(scratch);
    const Domain *domain = selector->builder->domain;
    const AndiamoSelection *selection = &constraint->selection;
    List given = {0};
    TRY(select_vertices(pool, selector, selection, vertices));
    if (selection->type == ANDIAMO_SELECT_VERTICES)
        TRY(send_to_vertices(&scratch, selector, selection->indices,
                             (const Vec3 *)constraint->points, constraint->point_count, &given));
    *targets = NEW(pool, Vec3, vertices->count);
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
    return agree(domain->comm, match_targets(domain, &given, *vertices, *targets));
}

static Status fix_vertices(Model *model, Selected vertices, const Vec3 *targets) {
    const Domain *domain = &model->domain;
    for (int64_t i = 0; i < vertices.count; i++) {
        LocalIndex vertex = (LocalIndex)vertices.indices[i];
        bool owned = vertex < domain->owned_count;
        if (owned && model->fixed[vertex] &&
            vec3_length(vec3_sub(targets[i], model_point(model, model->start, vertex))) > 0)
            return BAD_INPUT("vertex %" PRId64 " (from 0) is held at another place already",
                             domain->file_indices[vertex]);
        model->fixed[vertex] = true;
        if (owned)
            model_set_point(model, model->start, vertex, targets[i]);
    }
    return ANDIAMO_OK;
}

Status add_closeness(Selector *selector, const AndiamoConstraint *constraint, Term term) {
    SCRATCH(scratch);
    Builder *builder = selector->builder;
    Model *model = builder->model;
    const Domain *domain = builder->domain;
    Selected vertices = {0};
    Vec3 *targets = NULL;
    TRY(find_targets(&scratch, selector, constraint, &vertices, &targets));
    if (constraint->hard) {
        TRY(require_selected(domain, constraint, vertices.count));
        TRY(model_detach_start(model));
        return agree(domain->comm, fix_vertices(model, vertices, targets));
    }
    while (vertices.count > 0 && vertices.indices[vertices.count - 1] >= domain->owned_count)
        vertices.count--;
    int64_t *kept = NEW(&model->memory, int64_t, vertices.count), first = builder->sources.count;
    Vec3 *kept_targets = NEW(&model->memory, Vec3, vertices.count);
    TRY_COLLECTIVE(domain->comm, pool_status(&model->memory));
    for (int64_t i = 0; i < vertices.count; i++)
        kept[i] = vertices.indices[i], kept_targets[i] = targets[i];
    Closeness *closeness = (Closeness *)model->closeness.items + model->closeness.count++;
    *closeness = (Closeness){
        -1, {kept, vertices.count}, kept_targets, {NULL, kept_targets, kept, vertices.count}};
    term.context = &closeness->anchors;
    TRY(add_selected(selector, constraint, term, NULL, 0));
    closeness->term = builder->sources.count > first ? (int)first : -1;
    return ANDIAMO_OK;
}

static Closeness *closeness_at(const Model *model, int64_t index) {
    return (Closeness *)model->closeness.items + index;
}

void mark_closeness(const Model *model, bool *marks) {
    for (int64_t i = 0; i < model->closeness.count; i++)
        for (int64_t k = 0; k < closeness_at(model, i)->vertices.count; k++)
            marks[closeness_at(model, i)->vertices.indices[k]] = true;
}

static void move_targets(Model *model, const Closeness *closeness, const Vec3 *targets) {
    bool moved = false;
    for (int64_t k = 0; k < closeness->vertices.count; k++) {
        Vec3 target = targets[closeness->vertices.indices[k]];
        if (!isnan(target.x))
            closeness->targets[k] = target, moved = true;
    }
    if (moved)
        energy_refresh(&model->energy, closeness->term);
}

void move_closeness_targets(Model *model, const Vec3 *targets) {
    for (int64_t i = 0; i < model->closeness.count; i++)
        move_targets(model, closeness_at(model, i), targets);
}

/* Version 0.1.0 wrote a table for each constraint, with NaN for the vertices outside it. */
static Status read_dense_targets(Serializer *serializer, Model *model) {
    SCRATCH(scratch);
    Vec3 *targets = NEW(&scratch, Vec3, model->domain.owned_count);
    TRY_COLLECTIVE(model->domain.comm, pool_status(&scratch));
    for (int i = 0; i < model->closeness.count; i++) {
        char name[32];
        snprintf(name, sizeof name, "Targets%d", i);
        TRY(serialize_vertex_rows(serializer, &model->domain, name, REALS, 3, targets));
        move_targets(model, closeness_at(model, i), targets);
    }
    return ANDIAMO_OK;
}

/* A row of ClosenessVertices; the same row of ClosenessTargets is its target. */
typedef struct Member {
    int64_t constraint; /* Among the soft closeness constraints. */
    GlobalIndex vertex;
} Member;

typedef struct MemberTarget {
    Member member;
    Vec3 target;
} MemberTarget;

static Status refuse_targets(const Model *model) {
    return BAD_INPUT("%s: ClosenessVertices does not match the constraints", model->domain.name);
}

static Status list_member_vertices(const Model *model, const List *members, const List *targets,
                                   GlobalIndex *vertices) {
    for (int64_t i = 0; i < members->count; i++) {
        Member member = ((const Member *)members->items)[i];
        if (member.constraint < 0 || member.constraint >= model->closeness.count ||
            member.vertex < 0 || member.vertex >= model->domain.file_vertices.total)
            return refuse_targets(model);
        vertices[i] = member.vertex;
    }
    return members->count == targets->count ? ANDIAMO_OK : refuse_targets(model);
}

static Status take_targets(Model *model, const MemberTarget *rows, int64_t count) {
    for (const MemberTarget *row = rows; row < rows + count; row++) {
        const Closeness *closeness = closeness_at(model, row->member.constraint);
        Selected vertices = closeness->vertices;
        LocalIndex vertex = domain_local_index(&model->domain, row->member.vertex);
        if (!is_selected(vertices, vertex))
            return refuse_targets(model);
        closeness->targets[find_sorted(vertices.indices, vertices.count, vertex)] = row->target;
    }
    for (int64_t i = 0; i < model->closeness.count; i++)
        energy_refresh(&model->energy, closeness_at(model, i)->term);
    return ANDIAMO_OK;
}

static Status send_to_owners(Pool *pool, Model *model, const List *members, const List *targets) {
    const Domain *domain = &model->domain;
    int ranks = size_of(domain->comm);
    Exchange exchange;
    GlobalIndex *numbers = NEW(pool, GlobalIndex, members->count);
    TRY(exchange_open(&exchange, pool, domain->comm, sizeof(MemberTarget)));
    TRY_COLLECTIVE(domain->comm, list_member_vertices(model, members, targets, numbers));
    TRY(domain_find_numbers(domain, numbers, members->count, numbers));
    for (int64_t i = 0; i < members->count; i++)
        exchange_reserve(&exchange, (int)find_sorted(domain->first_numbers, ranks, numbers[i]), 1);
    TRY(exchange_allocate(&exchange));
    for (int64_t i = 0; i < members->count; i++) {
        int owner = (int)find_sorted(domain->first_numbers, ranks, numbers[i]);
        *(MemberTarget *)exchange_slot(&exchange, owner, 1) =
            (MemberTarget){{((const Member *)members->items)[i].constraint, numbers[i]},
                           ((const Vec3 *)targets->items)[i]};
    }
    TRY(exchange_deliver(&exchange));
    return agree(domain->comm, take_targets(model, exchange.received, exchange.received_count));
}

Status serialize_closeness_targets(Serializer *serializer, Model *model) {
    if (model->closeness.count == 0)
        return ANDIAMO_OK;
    if (serializer_lacks(serializer, "ClosenessVertices"))
        return read_dense_targets(serializer, model);
    SCRATCH(scratch);
    List members = {0}, targets = {0};
    for (int64_t i = 0; !serializer->reading && i < model->closeness.count; i++) {
        const Closeness *closeness = closeness_at(model, i);
        for (int64_t k = 0; k < closeness->vertices.count; k++) {
            GlobalIndex vertex = model->domain.file_indices[closeness->vertices.indices[k]];
            APPEND(&scratch, &members, Member, ((Member){i, vertex}));
            APPEND(&scratch, &targets, Vec3, closeness->targets[k]);
        }
    }
    TRY_COLLECTIVE(model->domain.comm, pool_status(&scratch));
    Serializer reader = *serializer, *keeper = serializer->reading ? &reader : serializer;
    reader.pool = &scratch;
    TRY(serialize_rows(keeper, "ClosenessVertices", INTEGERS, 2, &members));
    TRY(serialize_rows(keeper, "ClosenessTargets", REALS, 3, &targets));
    return serializer->reading ? send_to_owners(&scratch, model, &members, &targets) : ANDIAMO_OK;
}
