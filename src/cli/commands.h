/* The commands. */
#pragma once

#include "cli/arguments.h"

/* NULL if there is none of that name. */
const Command *find_command(const char *name);

AndiamoStatus run_planarize(Arguments *arguments);
AndiamoStatus run_wiremesh(Arguments *arguments);
AndiamoStatus run_deform(Arguments *arguments);
AndiamoStatus run_simulate(Arguments *arguments);
AndiamoStatus run_parameterize(Arguments *arguments);
AndiamoStatus run_cvt(Arguments *arguments);
AndiamoStatus run_solve(Arguments *arguments);
AndiamoStatus run_resume(Arguments *arguments);
AndiamoStatus run_report(Arguments *arguments);

AndiamoStatus run_info(Arguments *arguments);
AndiamoStatus run_convert(Arguments *arguments);
AndiamoStatus run_generate(Arguments *arguments);
AndiamoStatus run_partition(Arguments *arguments);
