/* Saves what a problem was stated from, and states it again. Both collective. */
#pragma once

#include "io/ledger.h"
#include "problems/problem.h"

/* The cells are those of /VTKHDF, which the caller writes. */
Status recipe_save(Ledger *ledger, Problem *problem);

/* The mesh comes from /VTKHDF, and gets its rest points back. */
Status recipe_load(Ledger *ledger, Mesh *mesh, Problem **problem);
