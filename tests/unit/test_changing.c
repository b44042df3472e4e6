/* A term whose set changes: springs of no length between vertices far apart in the numbering. */
#include "energy/assembly.h"
#include "fixtures.h"

/* Each vertex whose x lies above parameters[1] is tied to the one parameters[0] numbers on. */
static Status update_set(const Term *term, const Domain *domain, const double *x, Pool *pool,
                         TermSet *set) {
    GlobalIndex *numbers = NEW(pool, GlobalIndex, 2 * (int64_t)domain->owned_count);
    double *data = NEW(pool, double, domain->owned_count);
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
    *set = (TermSet){0, numbers, data};
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (x[3 * vertex] > term->parameters[1]) {
            GlobalIndex own = domain_number(domain, vertex);
            numbers[2 * set->count] = own;
            numbers[2 * set->count + 1] =
                (own + (GlobalIndex)term->parameters[0]) % domain->file_vertices.total;
            data[set->count++] = (double)(1 + own % 3);
        }
    return ANDIAMO_OK;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    double energy = 0;
    for (int i = 0; i < slice->count; i++) {
        LocalIndex a = slice->indices[vertex_slot(slice, i, 0)],
                   b = slice->indices[vertex_slot(slice, i, 1)];
        Vec3 side = VEC3_OF(points[a] - points[b]);
        Vec3 force = vec3_scale(side, slice->term->weight * slice->data[i]);
        gradient[a] += DOUBLE4_OF(force);
        gradient[b] -= DOUBLE4_OF(force);
        energy += vec3_dot(force, side) / 2;
    }
    return energy;
}

static void constant_block(const Term *term, const double *data, double *block) {
    (void)term;
    block[0] = block[3] = data[0];
    block[1] = block[2] = -data[0];
}

static double max_step(const Slice *slice, const Double4 *points, const Double4 *trial) {
    double share = 1;
    for (int i = 0; i < slice->count; i++) {
        LocalIndex far = slice->indices[vertex_slot(slice, i, 1)];
        share = fmin(share, 0.25 / fabs(trial[far][1] - points[far][1]));
    }
    return share;
}

static const TermKind ties = {.data_count = 1,
                              .evaluate = evaluate,
                              .constant_block = constant_block,
                              .max_step = max_step,
                              .update_set = update_set};

/* The energy and the largest safe step, from a copy of all vertices on every rank. */
static void search_ties(const Term *term, const Domain *domain, const double *x, const double *step,
                        double *energy, double *share) {
    SCRATCH(pool);
    int64_t total = domain->file_vertices.total;
    Vec3 *all = NEW_ZEROED(&pool, Vec3, 2 * total);
    assert_ok(pool_status(&pool));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        all[domain_number(domain, vertex)] = vec3_of(&x[3 * vertex]);
        all[total + domain_number(domain, vertex)] = vec3_of(&step[3 * vertex]);
    }
    MPI_Allreduce(MPI_IN_PLACE, all, 6 * (int)total, MPI_DOUBLE, MPI_SUM, domain->comm);
    *energy = 0, *share = 1;
    for (int64_t own = 0; own < total; own++) {
        int64_t other = (own + (int64_t)term->parameters[0]) % total;
        Vec3 side = vec3_sub(all[own], all[other]);
        if (all[own].x <= term->parameters[1])
            continue;
        *energy += term->weight * (double)(1 + own % 3) * vec3_dot(side, side) / 2;
        *share = fmin(*share, 0.25 / fabs(all[total + other].y));
    }
}

static void a_changing_set_counts_everywhere(void **state) {
    (void)state;
    SCRATCH(pool);
    Problem *problem = create_fixture(MPI_COMM_WORLD, BEND_BEAM);
    const Model *model = &problem->model;
    const double *x = model->start;
    int64_t size = model_size(model);
    double *step = noise_vector(&pool, problem, 1), *trial = NEW(&pool, double, 4 * size);
    double *before = trial + size, *after = before + size, *product = after + size;
    for (int64_t i = 0; i < size; i++)
        trial[i] = x[i] + step[i];
    SCOPED(energy_release) Energy energy = {0};
    SCOPED(hessian_release) Hessian hessian = {0};
    assert_ok(energy_create(&model->domain, 3, &(TermSource){.term = {&ties, 2, .arity = 2}}, 1,
                            &energy));
    const double rounds[][2] = {{101, -9}, {57, 1.5}, {57, 1e9}, {1, 0.5}};
    for (int round = 0; round < COUNT_OF(rounds); round++) {
        SCOPED(release_matrix) Mat stiffness = NULL;
        double value = 0, share = 0, expected = 0, expected_share = 0;
        memcpy(energy.terms[0].parameters, rounds[round], sizeof rounds[round]);
        search_ties(energy.terms, &model->domain, x, step, &expected, &expected_share);
        assert_ok(energy_update_sets(&energy, x));
        assert_ok(energy_evaluate(&energy, trial, &value, after));
        assert_ok(energy_evaluate(&energy, x, &value, before));
        assert_near(reduce_real(MPI_COMM_WORLD, value, MPI_SUM), expected, 1e-12 * expected);
        assert_ok(energy_max_step(&energy, x, trial, &share));
        assert_near(share, expected_share, 1e-12);

        assert_ok(assemble_stiffness(&energy, model->fixed, &stiffness));
        for (int pass = 0; pass < 3; pass++) { /* A new Hessian, the kept one, and K. */
            assert_ok(hessian_assemble(&hessian, &energy, model->fixed, x, PROJECTED_CURVATURE));
            assert_int_equal(hessian.is_new, pass == 0);
            multiply(pass < 2 ? hessian.matrix : stiffness, pass < 2 ? 1 : 3, step, product);
            for (int64_t i = 0; i < size; i++) /* An empty row has the identity. */
                if (!model->fixed[i / 3])
                    assert_near(product[i], after[i] == 0 ? step[i] : after[i] - before[i], 1e-11);
        }
    }
    andiamo_problem_free(problem);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_changing_set_counts_everywhere)};
    return RUN_TESTS(tests);
}
