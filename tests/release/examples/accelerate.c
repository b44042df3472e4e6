/* Accelerates a loop that is not Andiamo's: Chandrasekhar's H-equation of radiative transfer. */
#include <andiamo/andiamo.h>
#include <stdio.h>

enum {
    OWN = 200
}; /* Angles on each rank. */
static const double albedo = 0.9999;

static void scatter(const double *h, double *mapped, int rank, int ranks) {
    for (int owner = 0; owner < ranks; owner++) {
        double sums[OWN] = {0};
        for (int i = 0; i < OWN; i++)
            for (int j = 0; j < OWN; j++)
                sums[i] += h[j] * (owner * OWN + i + 0.5) / ((owner + rank) * OWN + i + j + 1);
        MPI_Reduce(sums, mapped, OWN, MPI_DOUBLE, MPI_SUM, owner, MPI_COMM_WORLD);
    }
    for (int i = 0; i < OWN; i++)
        mapped[i] = 1 / (1 - albedo * mapped[i] / (2 * OWN * ranks));
}

int main(int argc, char **argv) {
    int rank = 0, ranks = 1, steps = 0;
    double h[OWN] = {0}, mapped[OWN] = {0}, residual = 1, mean = 0;
    AndiamoAccelerator *accelerator = NULL;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    AndiamoStatus status = andiamo_accelerator_create(MPI_COMM_WORLD, OWN, 2, &accelerator);
    for (; status == ANDIAMO_OK && residual > 1e-10; steps++) {
        scatter(h, mapped, rank, ranks);
        status = andiamo_accelerate(accelerator, h, mapped, NULL, &residual); /* For h = mapped. */
    }
    andiamo_accelerator_free(accelerator);

    for (int i = 0; i < OWN; i++)
        mean += h[i] / (OWN * ranks);
    MPI_Allreduce(MPI_IN_PLACE, &mean, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    if (rank == 0)
        printf("%d steps, mean %.10f %s\n", steps, mean, status ? andiamo_last_error() : "");
    MPI_Finalize();
    return (int)status;
}
