/* A distributed mesh against the same mesh on one rank. */
#include "partition/halo.h"
#include "partition/partition.h"
#include "partition/topology.h"
#include "support.h"

static void check_against_whole(const Domain *domain, const Mesh *whole) {
    SCRATCH(pool);
    int *owners = NEW_ZEROED(&pool, int, whole->vertices.count);
    assert_ok(pool_status(&pool));
    for (LocalIndex vertex = 0; vertex < domain_vertex_count(domain); vertex++) {
        owners[domain->file_indices[vertex]] += vertex < domain->owned_count;
        assert_memory_equal(&domain->points[vertex], &whole->points[domain->file_indices[vertex]],
                            sizeof(Vec3));
    }
    LocalIndex next = 0, homes = 0;
    for (LocalIndex cell = 0; cell < whole->cells.count; cell++) {
        const GlobalIndex *corners = &whole->corners[whole->cell_start[cell]];
        bool touches = false;
        for (int k = 0; k < mesh_cell_size(whole, cell); k++)
            touches |= owners[corners[k]] > 0;
        if (!touches)
            continue;
        assert_int_equal(domain->cell_file_indices[next], cell);
        for (int k = 0; k < mesh_cell_size(whole, cell); k++)
            assert_int_equal(domain->file_indices[domain_cell(domain, next)[k]], corners[k]);
        homes += domain_is_home(domain, next++);
    }
    assert_int_equal(next, domain->cell_count);
    assert_int_equal(total_count(domain->comm, homes), whole->cells.total);
    MPI_Allreduce(MPI_IN_PLACE, owners, whole->vertices.count, MPI_INT, MPI_SUM, domain->comm);
    for (LocalIndex vertex = 0; vertex < whole->vertices.count; vertex++)
        assert_int_equal(owners[vertex], 1);
}

static void check_halo(const Domain *domain) {
    SCRATCH(pool);
    SCOPED(halo_release) Halo halo = {0};
    Vec3 *ghosts = NEW(&pool, Vec3, domain->ghost_count);
    assert_ok(halo_create(domain->comm, domain->first_numbers, domain->ghost_numbers,
                          domain->ghost_count, MPI_DOUBLE, 3, &halo));
    assert_ok(halo_update(&halo, domain->points, ghosts));
    assert_memory_equal(ghosts, domain->points + domain->owned_count,
                        (size_t)domain->ghost_count * sizeof(Vec3));
}

/* With NULL for owners, METIS decides. */
static void check_shape(const char *shape, int resolution, int (*owner_of)(GlobalIndex),
                        int64_t edge_count) {
    SCRATCH(pool);
    SCOPED(domain_release) Domain domain = {0};
    Mesh *mesh = rough_mesh(MPI_COMM_WORLD, shape, resolution, 0.01);
    Mesh *whole = rough_mesh(MPI_COMM_SELF, shape, resolution, 0.01);
    int *owners = NEW(&pool, int, mesh->vertices.count);
    for (LocalIndex vertex = 0; owner_of && vertex < mesh->vertices.count; vertex++)
        owners[vertex] = owner_of(mesh->vertices.first + vertex);
    assert_ok(owner_of ? domain_create(mesh, owners, &domain)
                       : distribute_mesh(mesh, ELASTIC_COST, &domain));
    check_against_whole(&domain, whole);
    check_halo(&domain);
    Stars stars;
    Edges edges;
    assert_ok(stars_create(&pool, &domain, NULL, &stars));
    assert_ok(edges_create(&pool, &domain, &stars, &edges));
    assert_int_equal(edges.total, edge_count);
    andiamo_mesh_free(mesh);
    andiamo_mesh_free(whole);
}

static int random_owner(GlobalIndex vertex) {
    return (int)((noise(vertex, 9) + 1) / 2 * size_of(MPI_COMM_WORLD));
}

static int last_rank(GlobalIndex vertex) {
    (void)vertex;
    return size_of(MPI_COMM_WORLD) - 1;
}

static void any_ownership_gives_whole_stars(void **state) {
    (void)state;
    int (*const choices[])(GlobalIndex) = {NULL, random_owner, last_rank};
    for (int i = 0; i < COUNT_OF(choices); i++) {
        check_shape("torus", 10, choices[i], 2 * 30 * 10);
        check_shape("roof", 1, choices[i], 7);
        /* Along the axes, across the squares, and through the cubes of a 16 by 2 by 2 grid. */
        check_shape("beam", 2, choices[i], (16 * 9 + 2 * 17 * 6) + (17 * 4 + 2 * 16 * 6) + 64);
    }
}

static void parts_are_even_and_cut_little(void **state) {
    (void)state;
    Mesh *mesh = rough_mesh(MPI_COMM_WORLD, "torus", 40, 0);
    AndiamoPartitionReport report;
    assert_ok(andiamo_mesh_partition(mesh, 4, &report));
    assert_true(report.imbalance >= 1 && report.imbalance < 1.02);
    assert_int_equal(report.edges, 2 * 120 * 40);
    /* Four rings are the least possible. */
    assert_true(report.cut_edges >= 4 * 40 && report.cut_edges <= 6 * 40);
    andiamo_mesh_free(mesh);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(any_ownership_gives_whole_stars),
                                       cmocka_unit_test(parts_are_even_and_cut_little)};
    return RUN_TESTS(tests);
}
