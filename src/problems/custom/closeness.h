/* Closeness constraints. Hard ones fix their vertices; soft ones have targets that can move. */
#pragma once

#include "io/ledger.h"
#include "problems/custom/selector.h"

/* Collective. */
Status add_closeness(Selector *selector, const AndiamoConstraint *constraint, Term term);

/* Under the ledger's group, in a problem of any kind. Collective. */
Status keep_closeness_targets(Ledger *ledger, Problem *problem);
