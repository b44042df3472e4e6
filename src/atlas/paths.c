#include "atlas/paths.h"

typedef struct Entry {
    double distance;
    LocalIndex vertex;
} Entry;

Status paths_create(Pool *pool, const Halfedges *mesh, Paths *paths) {
    *paths = (Paths){pool, mesh, NEW(pool, double, mesh->vertex_count),
                     .arrivals = NEW(pool, LocalIndex, mesh->vertex_count)};
    TRY(pool_status(pool));
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++)
        paths->distances[vertex] = INFINITY, paths->arrivals[vertex] = -1;
    return ANDIAMO_OK;
}

void paths_restart(Paths *paths) {
    const LocalIndex *reached = paths->reached.items;
    for (int64_t i = 0; i < paths->reached.count; i++)
        paths->distances[reached[i]] = INFINITY, paths->arrivals[reached[i]] = -1;
    paths->heap.count = paths->reached.count = 0;
}

static void offer(Paths *paths, LocalIndex vertex, double distance, LocalIndex arrival) {
    if (distance >= paths->distances[vertex] || !EXTEND(paths->pool, &paths->heap, Entry, 1))
        return;
    if (paths->distances[vertex] == INFINITY)
        APPEND(paths->pool, &paths->reached, LocalIndex, vertex);
    paths->distances[vertex] = distance, paths->arrivals[vertex] = arrival;
    Entry *heap = paths->heap.items;
    int64_t at = paths->heap.count - 1;
    for (; at > 0 && heap[(at - 1) / 2].distance > distance; at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = (Entry){distance, vertex};
}

void paths_add_source(Paths *paths, LocalIndex vertex) {
    offer(paths, vertex, 0, -1);
}

static Entry pop(List *list) {
    Entry *heap = list->items, top = heap[0], last = heap[--list->count];
    int64_t at = 0;
    for (int64_t child = 1; child < list->count; at = child, child = 2 * at + 1) {
        child += child + 1 < list->count && heap[child + 1].distance < heap[child].distance;
        if (heap[child].distance >= last.distance)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return top;
}

LocalIndex paths_next(Paths *paths) {
    while (paths->heap.count > 0 && !paths->pool->refused_bytes) {
        Entry entry = pop(&paths->heap);
        if (entry.distance == paths->distances[entry.vertex])
            return entry.vertex;
    }
    return -1;
}

void paths_expand(Paths *paths, LocalIndex vertex) {
    const Halfedges *mesh = paths->mesh;
    double distance = paths->distances[vertex];
    FOR_EACH_SPOKE(spoke, mesh, vertex) {
        if (!mesh->diagonals[spoke])
            offer(paths, target_of(mesh, spoke),
                  distance + (mesh->twins[spoke] < 0 ? 0 : edge_length(mesh, spoke)), spoke);
        if (turn_left(mesh, spoke) < 0)
            offer(paths, apex_of(mesh, spoke), distance, previous_of(spoke));
    }
}

LocalIndex paths_finish(Paths *paths) {
    LocalIndex farthest = -1;
    for (LocalIndex vertex = 0; (vertex = paths_next(paths)) >= 0; farthest = vertex)
        paths_expand(paths, vertex);
    return farthest;
}
