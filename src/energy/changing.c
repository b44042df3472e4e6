/* Terms whose sets change make up an energy of their own, with its own ghosts. */
#include "base/ranks.h"
#include "energy/energy.h"

#include <assert.h>

/* The domain's owned vertices, with the ghosts that the sets need. It has no cells and no points.
 */
static Status find_ghosts(Pool *pool, const Energy *energy, const TermSet *sets, Domain *domain) {
    const Domain *whole = energy->domain;
    List ghosts = {0};
    for (int term = 0; term < energy->term_count; term++)
        for (int64_t k = 0; k < sets[term].count * energy->terms[term].arity; k++)
            if (!domain_owns(whole, sets[term].numbers[k]))
                APPEND(pool, &ghosts, GlobalIndex, sets[term].numbers[k]);
    *domain = (Domain){.comm = whole->comm,
                       .owned_count = whole->owned_count,
                       .ghost_count = (LocalIndex)sort_unique(ghosts.items, ghosts.count),
                       .first_numbers = whole->first_numbers,
                       .first_number = whole->first_number,
                       .ghost_numbers = ghosts.items};
    return pool_status(pool);
}

Status energy_update_sets(Energy *energy, const double *x) {
    SCRATCH(scratch);
    SCRATCH(kept);
    MPI_Comm comm = energy->domain->comm;
    TermSet *sets = NEW_ZEROED(&scratch, TermSet, energy->term_count);
    TermSource *sources = NEW(&scratch, TermSource, energy->term_count);
    Domain *domain = NEW(&kept, Domain, 1);
    Energy *changing = NEW_ZEROED(&kept, Energy, 1);
    int64_t count = 0;
    TRY_COLLECTIVE(comm, pools_status(&scratch, &kept));
    for (const Term *term = energy->terms; term < energy->terms + energy->term_count; term++)
        if (term->kind->update_set) {
            TermSet *set = &sets[term - energy->terms];
            TRY(term->kind->update_set(term, energy->domain, x, &scratch, set));
            assert(!term->hard && !term->kind->prepare && (set->count == 0 || energy->tile_count));
            count += set->count;
        }
    count = total_count(comm, count);
    energy->revision += count > 0 || energy->changing;
    if (energy->changing)
        energy_release(energy->changing);
    energy->changing = NULL;
    if (count == 0)
        return ANDIAMO_OK;

    TRY_COLLECTIVE(comm, find_ghosts(&kept, energy, sets, domain));
    double *gradient = NEW(&kept, double, (int64_t)domain->owned_count * energy->dimension);
    int used = 0;
    for (int term = 0; term < energy->term_count; term++) {
        int64_t size = sets[term].count * energy->terms[term].arity;
        LocalIndex *vertices = NEW(&scratch, LocalIndex, size);
        for (int64_t k = 0; vertices && k < size; k++)
            vertices[k] = domain_local_index(domain, sets[term].numbers[k]);
        if (energy->terms[term].kind->update_set)
            sources[used++] = (TermSource){energy->terms[term], sets[term].count, vertices, NULL,
                                           sets[term].data};
    }
    TRY_COLLECTIVE(comm, pools_status(&scratch, &kept));
    energy->changing = changing;
    Status status = energy_create(domain, energy->dimension, sources, used, changing);
    changing->own_gradient = gradient;
    pool_adopt(&changing->memory, &kept);
    return status;
}
