/* The commands. */
#pragma once

#include "cli/arguments.h"

AndiamoStatus run_planarize(Arguments *arguments);
AndiamoStatus run_wiremesh(Arguments *arguments);
AndiamoStatus run_deform(Arguments *arguments);

AndiamoStatus run_info(Arguments *arguments);
AndiamoStatus run_convert(Arguments *arguments);
AndiamoStatus run_generate(Arguments *arguments);
AndiamoStatus run_partition(Arguments *arguments);
