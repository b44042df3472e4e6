/* A custom problem's constraints and forces, for checkpoints. */
#pragma once

#include "andiamo/custom.h"
#include "io/ledger.h"

/* Local. */
Status copy_custom_lists(Pool *pool, const AndiamoCustomOptions *options,
                         AndiamoCustomOptions *copy);
Status check_keepable(const AndiamoCustomOptions *options);

/* Under the ledger's group. The targets of closeness are state, and not among them. Collective. */
Status keep_custom_lists(Ledger *ledger, AndiamoCustomOptions *options);
