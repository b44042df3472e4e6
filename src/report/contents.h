/* Chooses the drawings of a result: before and after, its frames, its cells or its atlas, and
 * its obstacles. */
#pragma once

#include "io/archive.h"
#include "report/record.h"

/* The runs of a page share its room. Collective. */
Status put_contents(Record *record, const Archive *archive, int run_count);
