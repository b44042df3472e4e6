/* A YAML file, with messages that name the line. Every rank holds all of it, and so fails alike. */
#pragma once

#include "cli/cli.h"

#include <yaml.h>

typedef yaml_node_t Node;

typedef struct InputFile {
    const char *path;
    struct InputFile *next;
    AndiamoMesh *mesh; /* Read from it, and freed with the document; may be NULL. */
} InputFile;

typedef struct Document {
    const char *path;
    yaml_document_t tree;
    Node *root;
    InputFile *inputs; /* What read_input_path has given. */
    struct Kept *kept;
} Document;

AndiamoStatus document_load(Document *document, const char *path);
void document_release(Document *document);

/* Zeros that live as long as the document. NULL on all ranks if any has no room. */
void *document_allocate(Document *document, size_t count, size_t size);
__attribute__((format(printf, 2, 3))) char *document_print(Document *document, const char *format,
                                                           ...);

__attribute__((format(printf, 3, 4))) void
set_node_message(const Document *document, const Node *node, const char *format, ...);
#define NODE_ERROR(document, node, ...)                                                            \
    (set_node_message(document, node, __VA_ARGS__), ANDIAMO_BAD_INPUT)

/* The error for a node that is not `what`. */
void set_mismatch_message(const Document *document, const Node *node, const char *what);
#define MISMATCH(document, node, what)                                                             \
    (set_mismatch_message(document, node, what), ANDIAMO_BAD_INPUT)

/* NULL unless it is a scalar. */
const char *text_of(const Node *node);

/* The items of a list or the pairs of a map; 0 for anything else, and for NULL. */
int size_of_node(const Node *node);
Node *item_of(Document *document, const Node *node, int index); /* Of a map: the value. */
Node *key_of(Document *document, const Node *map, int index);

/* NULL if it has no such key. */
Node *member_of(Document *document, const Node *map, const char *key);

/* Finds a scalar among names that end with NULL, or else names the nearest of them. */
AndiamoStatus choose(const Document *document, const Node *node, const char *what,
                     const char *const *names, int *choice);

/* No key may be there twice, and all must be among `keys`, unless that is NULL. Both accept NULL,
 * and a key with nothing after it. */
AndiamoStatus require_map(Document *document, const Node *node, const char *const *keys);
AndiamoStatus require_list(const Document *document, const Node *node);

/* For NULL these leave the target as it is. One number stands alone, and more in a list. */
AndiamoStatus read_reals(Document *document, const Node *node, int count, double *values);
AndiamoStatus read_flag(const Document *document, const Node *node, bool *flag);
AndiamoStatus read_parameter(Document *document, const Node *node, const AndiamoParameter *row,
                             void *structure);

/* A scalar, or a list of numbers, as the command line spells it. */
AndiamoStatus read_value(Document *document, const Node *node, const char **value);

/* A relative path is from the document's folder. */
AndiamoStatus read_path(Document *document, const Node *node, const char **path);

/* The same, for a file to read that no option names. It is listed, so that no output replaces it.
 */
AndiamoStatus read_input_path(Document *document, const Node *node, const char **path);
