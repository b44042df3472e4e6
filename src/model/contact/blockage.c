/* The first pair to stop, and how messages name it. */
#include "model/contact/internal.h"

#include "base/ranks.h"
#include "model/scene/scene.h"

#include <stdio.h>
#include <string.h>

static Blockage blockage_of(const Pair *pair) {
    Blockage blockage = {pair->time,
                         {pair->vertices[0]->object, pair->vertices[2]->object},
                         {pair->cells[0], pair->cells[1]},
                         vec3(0, 0, 0)};
    for (int k = 0; k < first_size(pair->kind); k++)
        blockage.place =
            vec3_add(blockage.place, vec3_scale(pair->vertices[k]->from, pair->weights[k]));
    blockage.place = vec3_sub(blockage.place, vec3_scale(pair->normal, pair->vertices[0]->radius));
    return blockage;
}

Blockage find_blockage(MPI_Comm comm, const List *pairs) {
    Blockage first = {.time = 1};
    for (int64_t i = 0; i < pairs->count; i++) {
        const Pair *pair = (const Pair *)pairs->items + i;
        if (pair->time < first.time)
            first = blockage_of(pair);
    }
    struct {
        double time;
        int rank;
    } earliest = {first.time, rank_of(comm)};
    MPI_Allreduce(MPI_IN_PLACE, &earliest, 1, MPI_DOUBLE_INT, MPI_MINLOC, comm);
    if (earliest.time < 1)
        MPI_Bcast(&first, sizeof first, MPI_BYTE, earliest.rank, comm);
    return first;
}

static void describe_object(const Contact *contact, int64_t object, GlobalIndex cell, char *text,
                            size_t size) {
    const Scene *scene = contact->model->scene;
    const char *origin = object < 0 ? contact->obstacles.given[-1 - object].origin
                         : scene    ? scene->bodies[object].origin
                                    : contact->model->domain.name;
    char part[48] = "", name[32];
    if (cell >= 0)
        snprintf(part, sizeof part, "cell %" PRId64 " of ",
                 cell - (object >= 0 && scene ? scene->bodies[object].first_cell : 0));
    snprintf(name, sizeof name, "%s %" PRId64, object < 0 ? "obstacle" : "body",
             object < 0 ? -1 - object : object);
    if (strcmp(name, origin) == 0) /* It is from no file. */
        snprintf(text, size, "%s%s", part, name);
    else
        snprintf(text, size, "%s%s (%s)", part, name, origin);
}

void describe_blockage(const Contact *contact, const Blockage *blockage, char *text, size_t size) {
    char names[2][400];
    for (int side = 0; side < 2; side++)
        describe_object(contact, blockage->objects[side], blockage->cells[side], names[side],
                        sizeof names[side]);
    snprintf(text, size, "%s and %s, near %.4g, %.4g, %.4g", names[0], names[1], blockage->place.x,
             blockage->place.y, blockage->place.z);
}
