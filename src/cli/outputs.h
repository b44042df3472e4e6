/* Makes sure that a command's outputs cost no other file. All collective. */
#pragma once

#include "cli/arguments.h"

/* Refuses an output that is an input or another output. Only -o may replace the input mesh. In a
 * resume, `first` holds the first run's arguments; otherwise it is NULL. */
AndiamoStatus check_files_differ(const Arguments *arguments, const Arguments *first);

/* Before any long work: checks that the outputs differ and can be written, and keeps other runs
 * from them until the program ends. */
AndiamoStatus reserve_outputs(const Arguments *arguments, const Arguments *first);

/* Whether the formats of the outputs can hold the mesh. */
AndiamoStatus check_mesh_outputs(const Arguments *arguments, const AndiamoMesh *mesh);
