/* Stands in for the libraries that the wheel leaves out. Only `--partitioner scotch`, or a PETSc
 * option such as `-pc_type hypre`, leads here. bundle.py lists the functions. */
#include <stdio.h>
#include <stdlib.h>

static _Noreturn void refuse(const char *function) {
    fprintf(stderr,
            "andiamo: PETSc was asked for a package that the wheel leaves out (%s); use Andiamo "
            "built from its sources\n",
            function);
    exit(2);
}

#define UNUSED(function)                                                                           \
    void function(void) {                                                                          \
        refuse(#function);                                                                         \
    }

#include "unused.list"
