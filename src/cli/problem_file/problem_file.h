/* The problem file of `andiamo solve`, as docs/problems.md describes it. Both collective. */
#pragma once

#include "cli/arguments.h"
#include "cli/problem_file/document.h"

/* Settings are options under another spelling. So they become words of a command line, before those
 * that were given, and a checkpoint resumes without the file. */
AndiamoStatus read_settings(Document *document, const Arguments *given, Arguments *merged);

/* Fills in the constraints and the forces, which live as long as the document. */
AndiamoStatus read_terms(const Arguments *arguments, const AndiamoMesh *mesh,
                         AndiamoCustomOptions *options);
