#include "model/contact/internal.h"

#include "base/ranks.h"
#include "model/dynamics.h"
#include "model/motion.h"

#include <string.h>

enum {
    MOST_AGE = 2
};

/* Of the stiffness, in each round of a spring's age. Newer ones that contradict it must prevail. */
static const double fading = 0.3;

/* Of the way, within which two pairs count as stopping together. */
static const double same_time = 1e-3;

/* Neighbours in a mesh may be closer than the gap, and bodies may start so. Neither is pushed
 * apart. */
static double resting_distance(const Contact *contact, const Pair *pair) {
    const SweptVertex *a = pair->vertices[0], *b = pair->vertices[2];
    double full = contact->gap + a->attributes[ROD_RADIUS] + b->attributes[ROD_RADIUS];
    return fmin(full, a->object == b->object ? pair->rest_distance / 2
                                             : fmax(pair->rest_distance, contact->gap / 10));
}

/* How far a spinning sphere's surface moves about its centre in the step, where the pair touches.
 * A sphere is always the first primitive. */
static Vec3 slip_by_spin(const Contact *contact, const Pair *pair) {
    const SweptVertex *centre = pair->vertices[0];
    const Dynamics *dynamics = contact->model->dynamics;
    if (centre->radius == 0 || !dynamics)
        return vec3(0, 0, 0);
    Vec3 spin = motion_angular_velocity(&contact->obstacles.given[-1 - centre->object].motion);
    return vec3_scale(vec3_cross(pair->normal, spin), centre->radius * dynamics->step.length);
}

/* A vertex of an obstacle, or one without weight, gives its place to a copy of a free one. False if
 * there is none. */
static bool make_spring(const Contact *contact, const Pair *pair, Spring *spring,
                        GlobalIndex numbers[4]) {
    double distance = resting_distance(contact, pair), compliance = 0, mobility = 0, movable = 0;
    Vec3 line = vec3(0, 0, 0), of_obstacles = line;
    GlobalIndex filler = 0;
    uint64_t hashes[2] = {0};
    *spring = (Spring){.separation = {.normal = pair->normal, .gap = fmin(distance, contact->gap)}};
    for (int k = 0; k < 4; k++) {
        const SweptVertex *vertex = pair->vertices[k];
        double weight = pair->weights[k];
        hashes[k >= first_size(pair->kind)] +=
            mix_bits(mix_bits((uint64_t)vertex->number) + (uint64_t)vertex->object);
        Vec3 anchor =
            vec3_sub(vector_attribute(vertex, PREVIOUS), vector_attribute(vertex, STRETCH));
        spring->slip_offset = vec3_sub(spring->slip_offset, vec3_scale(anchor, weight));
        line = vec3_add(line, vec3_scale(vertex->to, weight));
        if (is_of_obstacle(vertex))
            of_obstacles = vec3_add(of_obstacles, vec3_scale(vertex->to, weight));
        else
            spring->separation.weights[k] = weight;
        if (weight == 0 || vertex->attributes[STIFFNESS] == 0)
            continue;
        filler = vertex->number;
        movable += 1;
        spring->movable_weight += fabs(weight);
        compliance += 1 / vertex->attributes[STIFFNESS];
        mobility += 1 / vertex->attributes[INERTIA];
    }
    if (movable == 0 || !(distance > 0))
        return false;
    for (int k = 0; k < 4; k++)
        numbers[k] = spring->separation.weights[k] != 0 ? pair->vertices[k]->number : filler;
    distance += pair->vertices[0]->radius + pair->vertices[2]->radius;
    spring->slip_offset =
        vec3_add(vec3_add(spring->slip_offset, of_obstacles), slip_by_spin(contact, pair));
    spring->separation.offset = distance - vec3_dot(pair->normal, of_obstacles);
    spring->depth = distance - vec3_dot(pair->normal, line);
    spring->key = mix_bits(hashes[0]) + mix_bits(hashes[1]);
    spring->time = pair->time;
    spring->starts_near = pair->first_distance < 2 * contact_reach(contact);
    spring->on_plane = pair->cells[1] < 0;
    spring->inertia = movable / mobility;
    /* At an impact it must at least stop its own vertices. Later, its force shows what it needs. */
    double stopping = contact->round > 1 ? 0
                                         : spring->inertia * spring->depth /
                                               (AIMED_DEPTH * spring->separation.gap);
    spring->separation.stiffness = fmax(movable / compliance, stopping);
    return true;
}

/* Finds the ghosts, once the items and the numbers are filled in. */
static Status find_ghosts(Springs *springs) {
    const Domain *domain = springs->domain;
    List ghosts = {0};
    springs->total = total_count(domain->comm, springs->count);
    for (int64_t i = 0; i < 4 * springs->count; i++)
        if (!domain_owns(domain, springs->numbers[i / 4][i % 4]))
            APPEND(&springs->memory, &ghosts, GlobalIndex, springs->numbers[i / 4][i % 4]);
    Domain extended = *domain;
    extended.ghost_numbers = ghosts.items;
    extended.ghost_count = (LocalIndex)sort_unique(ghosts.items, ghosts.count);
    springs->vertex_count = domain_vertex_count(&extended);
    springs->points = NEW(&springs->memory, Vec3, springs->total > 0 ? springs->vertex_count : 0);
    TRY_COLLECTIVE(domain->comm, pool_status(&springs->memory));
    for (int64_t i = 0; i < 4 * springs->count; i++)
        springs->items[i / 4].vertices[i % 4] =
            domain_local_index(&extended, springs->numbers[i / 4][i % 4]);
    return springs->total > 0 ? domain_halo(&extended, 3, &springs->halo) : ANDIAMO_OK;
}

/* A fast vertex passes through many things, but only the first needs to stop it. That may be on
 * another rank. */
static Status drop_latecomers(Springs *springs) {
    SCRATCH(scratch);
    int64_t count = 0;
    Vec3 *leads = NEW_ZEROED(&scratch, Vec3, springs->vertex_count); /* Before the end, in x. */
    TRY_COLLECTIVE(springs->domain->comm, pool_status(&scratch));
    for (const Spring *spring = springs->items; spring < springs->items + springs->count; spring++)
        for (int k = 0; k < 4 && spring->age == 0; k++)
            leads[spring->vertices[k]].x = LARGER(leads[spring->vertices[k]].x, 1 - spring->time);
    TRY(springs_reduce(springs, leads, MPI_MAX));
    TRY(halo_update(&springs->halo, leads, leads + springs->domain->owned_count));
    for (int64_t i = 0; i < springs->count; i++) {
        const Spring *spring = &springs->items[i];
        bool matters = spring->age > 0 || spring->time == 1 || spring->starts_near;
        for (int k = 0; k < 4; k++)
            matters |= 1 - spring->time >= leads[spring->vertices[k]].x - same_time;
        memmove(springs->numbers[count], springs->numbers[i], sizeof *springs->numbers);
        springs->items[count] = *spring;
        count += matters;
    }
    springs->count = count;
    springs->total = total_count(springs->domain->comm, count);
    return ANDIAMO_OK;
}

/* In a hash table: the key's place, or else the empty one where it belongs. */
static uint64_t *find_key(uint64_t *keys, uint64_t mask, uint64_t key) {
    uint64_t place = key & mask;
    while (keys[place] != 0 && keys[place] != key)
        place = (place + 1) & mask;
    return &keys[place];
}

/* A spring whose pair has come apart may be what keeps it so. Dropping it at once could make the
 * rounds cycle. */
static Status keep_earlier(const Springs *earlier, Springs *springs) {
    SCRATCH(scratch);
    uint64_t mask = (UINT64_MAX >> __builtin_clzll((uint64_t)springs->count + 1)) * 2 + 1;
    uint64_t *keys = NEW_ZEROED(&scratch, uint64_t, (int64_t)mask + 1);
    TRY(pool_status(&scratch));
    for (int64_t i = 0; i < springs->count; i++)
        *find_key(keys, mask, springs->items[i].key) = springs->items[i].key;
    for (int64_t i = 0; i < earlier->count; i++) {
        Spring spring = earlier->items[i];
        if (++spring.age > MOST_AGE || *find_key(keys, mask, spring.key) != 0)
            continue;
        spring.separation.stiffness *= fading;
        memcpy(springs->numbers[springs->count], earlier->numbers[i], sizeof earlier->numbers[i]);
        springs->items[springs->count++] = spring;
    }
    return ANDIAMO_OK;
}

Status springs_create(Contact *contact, const List *pairs, const Springs *earlier,
                      Springs *springs) {
    int64_t most = pairs->count + (earlier ? earlier->count : 0);
    const Domain *domain = &contact->model->domain;
    *springs = (Springs){.domain = domain};
    springs->items = NEW(&springs->memory, Spring, most);
    springs->numbers = pool_allocate(&springs->memory, most, sizeof *springs->numbers, false);
    TRY_COLLECTIVE(domain->comm, pool_status(&springs->memory));
    for (int64_t i = 0; i < pairs->count; i++)
        springs->count +=
            make_spring(contact, (const Pair *)pairs->items + i, &springs->items[springs->count],
                        springs->numbers[springs->count]);
    if (earlier)
        TRY_COLLECTIVE(domain->comm, keep_earlier(earlier, springs));
    TRY(find_ghosts(springs));
    return springs->total > 0 ? drop_latecomers(springs) : ANDIAMO_OK;
}

Status springs_fetch(Springs *springs, const double *x) {
    LocalIndex owned = springs->domain->owned_count;
    if (springs->total == 0)
        return ANDIAMO_OK;
    memcpy(springs->points, x, (size_t)owned * sizeof(Vec3));
    return halo_update(&springs->halo, springs->points, springs->points + owned);
}

Status springs_measure(Springs *springs, const double *x) {
    TRY(springs_fetch(springs, x));
    for (Spring *spring = springs->items; spring < springs->items + springs->count; spring++)
        spring->depth = spring->separation.offset -
                        vec3_dot(spring->separation.normal, spring_line(spring, springs->points));
    return ANDIAMO_OK;
}

Status springs_foresee(Springs *springs, const double *correction) {
    TRY(springs_fetch(springs, correction));
    for (Spring *spring = springs->items; spring < springs->items + springs->count; spring++) {
        double change = vec3_dot(spring->separation.normal, spring_line(spring, springs->points));
        spring->depth += SMALLER(change, 0);
    }
    return ANDIAMO_OK;
}

void springs_release(Springs *springs) {
    halo_release(&springs->halo);
    pool_release(&springs->memory);
    *springs = (Springs){.domain = springs->domain};
}
