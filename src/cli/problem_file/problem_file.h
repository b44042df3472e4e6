/* The problem file of `andiamo solve`, as docs/problems.md describes it. All collective. */
#pragma once

#include "cli/arguments.h"
#include "cli/problem_file/document.h"

/* Settings are options under another spelling. So they become words of a command line, before those
 * that were given, and a checkpoint resumes without the file. */
AndiamoStatus read_settings(Document *document, const Arguments *given, Arguments *merged);

typedef struct SceneMesh {
    const char *path;
    AndiamoMesh *mesh, *fine; /* The second is subdivided, for bodies. */
} SceneMesh;

/* The scene of a file, which has no bodies if the file has none. It needs the document. */
typedef struct SceneFile {
    AndiamoScene scene;
    AndiamoBody *bodies; /* The scene's. */
    int mesh_count;
    SceneMesh *meshes;
} SceneFile;

static inline bool has_bodies(Document *document) {
    return document && member_of(document, document->root, "bodies");
}

/* All but the pins, whose selections need the scene's mesh. */
AndiamoStatus read_scene(const Arguments *arguments, SceneFile *file);
AndiamoStatus refine_bodies(const Arguments *arguments, SceneFile *file);
void scene_file_release(SceneFile *file);

/* Fills in the constraints, the forces and the bodies' pins, which live as long as the document. */
AndiamoStatus read_terms(const Arguments *arguments, const AndiamoMesh *mesh,
                         AndiamoCustomOptions *options, SceneFile *scene);

/* The parts of read_terms. */
typedef struct Reading {
    Document *document;
    const Arguments *arguments;
    const AndiamoMesh *mesh;
    const char **names; /* Of the selections: the standing ones, and then the file's. */
    AndiamoSelection *selections;
} Reading;

/* Leaves the selection as it is if the node is NULL. */
AndiamoStatus read_selection(const Reading *reading, const Node *node, AndiamoSelection *selection);
AndiamoStatus read_pins(const Reading *reading, SceneFile *file);

/* The file's name and the node's line. */
AndiamoStatus note_origin(Document *document, const Node *node, const char **origin);
