/* Saves the Hessian that `auto` keeps. It may depend on earlier frames, multipliers or contacts, so
 * only its entries let a resumed run go on to the last bit. They are of use only on as many ranks
 * as wrote them; on others the Hessian is assembled again. */
#pragma once

#include "io/serializer.h"
#include "solver/preconditioner.h"

/* Collective. */
Status serialize_hessian(Serializer *serializer, Preconditioner *preconditioner);
