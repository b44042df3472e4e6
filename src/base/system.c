#include "andiamo/system.h"

#include "base/petsc.h"
#include "base/simd.h"

#include <hdf5.h>

const AndiamoSystem *andiamo_system(void) {
    static AndiamoSystem system;
    PetscInt petsc[3] = {0};
    unsigned hdf5[3] = {0};
    (void)PetscGetVersionNumber(&petsc[0], &petsc[1], &petsc[2], NULL);
    H5get_libversion(&hdf5[0], &hdf5[1], &hdf5[2]);
    system = (AndiamoSystem){.petsc_version = {(int)petsc[0], (int)petsc[1], (int)petsc[2]},
                             .hdf5_version = {(int)hdf5[0], (int)hdf5[1], (int)hdf5[2]},
                             .index_bits = 8 * sizeof(PetscInt),
                             .petsc_debug = PetscDefined(USE_DEBUG),
                             .widest_instruction_set = simd_name(simd_widest())};
    return &system;
}
