#include "run/saved_hessian.h"

#include "base/ranks.h"

/* The vertices go by the domain's numbers. */
typedef struct Block {
    double row, column, values[3][3];
} Block;

static Status list_blocks(const Domain *domain, Mat matrix, Pool *pool, List *blocks) {
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        PetscInt number = (PetscInt)domain_number(domain, vertex), count = 0;
        Block *row = NULL;
        for (int i = 0; i < 3; i++) {
            const PetscInt *columns = NULL;
            const double *values = NULL;
            TRY_PETSC(MatGetRow(matrix, 3 * number + i, &count, &columns, &values));
            row = i == 0 ? EXTEND(pool, blocks, Block, count / 3) : row;
            for (PetscInt k = 0; row && k < count; k++) {
                PetscInt column = columns[k] / 3;
                row[k / 3].row = (double)number, row[k / 3].column = (double)column;
                row[k / 3].values[i][k % 3] = values[k];
            }
            TRY_PETSC(MatRestoreRow(matrix, 3 * number + i, &count, &columns, &values));
        }
    }
    return pool_status(pool);
}

static Status check_blocks(const Domain *domain, const List *list) {
    const Block *blocks = list->items;
    for (int64_t i = 0; i < list->count; i++)
        if (!(fmin(blocks[i].row, blocks[i].column) >= 0 &&
              fmax(blocks[i].row, blocks[i].column) < (double)domain->file_vertices.total))
            return BAD_INPUT("%s: the table Hessian is damaged", domain->name);
    return ANDIAMO_OK;
}

static Status build_matrix(const Domain *domain, const List *list, Pool *pool, Mat *matrix) {
    const Block *blocks = list->items;
    PetscInt size = 3 * (PetscInt)domain->owned_count;
    int64_t count = 9 * list->count;
    PetscInt *rows = NEW(pool, PetscInt, count), *columns = NEW(pool, PetscInt, count);
    double *values = NEW(pool, double, count);
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
    TRY_COLLECTIVE(domain->comm, check_blocks(domain, list));
    for (int64_t k = 0; k < count; k++) {
        rows[k] = 3 * (PetscInt)blocks[k / 9].row + (PetscInt)(k % 9 / 3);
        columns[k] = 3 * (PetscInt)blocks[k / 9].column + (PetscInt)(k % 3);
        values[k] = blocks[k / 9].values[k % 9 / 3][k % 3];
    }
    TRY_PETSC(MatCreate(domain->comm, matrix));
    TRY_PETSC(MatSetSizes(*matrix, size, size, PETSC_DETERMINE, PETSC_DETERMINE));
    TRY_PETSC(MatSetBlockSize(*matrix, 3));
    TRY_PETSC(MatSetType(*matrix, MATAIJ));
    TRY_PETSC(MatSetPreallocationCOO(*matrix, count, rows, columns));
    TRY_PETSC(MatSetValuesCOO(*matrix, values, INSERT_VALUES));
    return finish_stiffness(*matrix);
}

Status serialize_hessian(Serializer *serializer, Preconditioner *preconditioner) {
    SCRATCH(scratch);
    const Domain *domain = &preconditioner->model->domain;
    Hessian *hessian = &preconditioner->hessian;
    int64_t ranks = hessian->matrix ? size_of(domain->comm) : 0;
    List blocks = {0};
    TRY(serialize_integer(serializer, "hessian_ranks", &ranks));
    if (ranks != size_of(domain->comm))
        return ANDIAMO_OK;
    if (!serializer->reading)
        TRY_COLLECTIVE(domain->comm, list_blocks(domain, hessian->matrix, &scratch, &blocks));
    Serializer reader = *serializer;
    reader.pool = &scratch;
    TRY(serialize_rows(serializer->reading ? &reader : serializer, "Hessian", REALS,
                       sizeof(Block) / sizeof(double), &blocks));
    if (!serializer->reading)
        return ANDIAMO_OK;
    hessian->revision = -1; /* The assembler is to make a matrix of its own. */
    return build_matrix(domain, &blocks, &scratch, &hessian->matrix);
}
