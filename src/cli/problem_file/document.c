#include "cli/problem_file/document.h"

#include "cli/spelling.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

enum {
    MOST_BYTES = 64 << 20,
    MOST_DEPTH = 16,
    MOST_NUMBERS = 6, /* Of one value. */
    MOST_KEYS = 10000,
    /* libyaml searches all anchors for each anchor and alias. */
    MOST_ANCHORS = 10000,
    MOST_ALIASES = 100000,
    MOST_ALIASED_VALUES = 1000000,
    BYTES_OF_A_VALUE = 64 /* A longer text counts as several values. */
};

typedef struct Kept {
    struct Kept *next;
    max_align_t items[];
} Kept;

void *document_allocate(Document *document, size_t count, size_t size) {
    Kept *kept = calloc(1, sizeof *kept + count * size);
    if (kept) {
        kept->next = document->kept;
        document->kept = kept;
    }
    return all_had_memory(kept != NULL) == ANDIAMO_OK && kept ? kept->items : NULL;
}

char *document_print(Document *document, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *text = document_allocate(document, size, 1);
    va_start(arguments, format);
    vsnprintf(text, text ? size : 0, format, arguments);
    va_end(arguments);
    return text;
}

void document_release(Document *document) {
    yaml_document_delete(&document->tree);
    for (; document->inputs; document->inputs = document->inputs->next)
        andiamo_mesh_free(document->inputs->mesh);
    for (Kept *next = NULL; document->kept; document->kept = next) {
        next = document->kept->next;
        free(document->kept);
    }
}

/* Returns an errno. */
static int copy_file(const char *path, FILE *copy) {
    FILE *file = fopen(path, "rb");
    char block[1 << 16];
    if (!file)
        return errno;
    for (size_t size = 1; size > 0 && ftell(copy) <= MOST_BYTES;) {
        size = fread(block, 1, sizeof block, file);
        fwrite(block, 1, size, copy);
    }
    int error = ferror(file) ? errno : ftell(copy) > MOST_BYTES ? EFBIG : 0;
    fclose(file);
    return error;
}

static AndiamoStatus share_file(Document *document, unsigned char **bytes, size_t *size) {
    SCOPED(text_release) Text text = {0};
    TRY(text_open(&text));
    int error = is_speaker() ? copy_file(document->path, text.stream) : 0;
    TRY(text_finish(&text));
    int facts[2] = {error, (int)text.length};
    MPI_Bcast(facts, 2, MPI_INT, 0, MPI_COMM_WORLD);
    if (facts[0])
        return USAGE_ERROR("%s: cannot be read: %s", document->path, strerror(facts[0]));
    *size = (size_t)facts[1];
    *bytes = document_allocate(document, *size, 1);
    if (!*bytes)
        return ANDIAMO_FAILED;
    memcpy(*bytes, text.characters, text.length);
    MPI_Bcast(*bytes, facts[1], MPI_BYTE, 0, MPI_COMM_WORLD);
    return ANDIAMO_OK;
}

static AndiamoStatus check_parser(const char *path, const yaml_parser_t *parser) {
    TRY(all_had_memory(parser->error != YAML_MEMORY_ERROR));
    if (parser->error == YAML_READER_ERROR)
        return USAGE_ERROR("%s: byte %zu: %s; save it as UTF-8", path, parser->problem_offset,
                           parser->problem);
    bool at_tab = parser->error && parser->buffer.pointer && *parser->buffer.pointer == '\t';
    return parser->error
               ? USAGE_ERROR("%s:%zu: %s", path, parser->problem_mark.line + 1,
                             at_tab ? "YAML is indented with spaces, not tabs" : parser->problem)
               : ANDIAMO_OK;
}

static bool has_anchor(const yaml_event_t *event) {
    return (event->type == YAML_SCALAR_EVENT && event->data.scalar.anchor) ||
           (event->type == YAML_SEQUENCE_START_EVENT && event->data.sequence_start.anchor) ||
           (event->type == YAML_MAPPING_START_EVENT && event->data.mapping_start.anchor);
}

/* libyaml takes quadratic time on deep nesting, and would leave a second document unread. */
static AndiamoStatus check_outline(const char *path, const unsigned char *bytes, size_t size) {
    SCOPED(yaml_parser_delete) yaml_parser_t parser;
    yaml_event_t event = {0};
    int depth = 0, documents = 0, anchors = 0, aliases = 0;
    TRY(all_had_memory(yaml_parser_initialize(&parser)));
    yaml_parser_set_input_string(&parser, bytes, size);
    for (bool more = true; more && yaml_parser_parse(&parser, &event); yaml_event_delete(&event)) {
        depth += event.type == YAML_SEQUENCE_START_EVENT || event.type == YAML_MAPPING_START_EVENT;
        depth -= event.type == YAML_SEQUENCE_END_EVENT || event.type == YAML_MAPPING_END_EVENT;
        documents += event.type == YAML_DOCUMENT_START_EVENT;
        anchors += has_anchor(&event);
        aliases += event.type == YAML_ALIAS_EVENT;
        more = event.type != YAML_STREAM_END_EVENT && depth <= MOST_DEPTH && documents <= 1;
    }
    TRY(check_parser(path, &parser));
    if (depth > MOST_DEPTH)
        return USAGE_ERROR("%s: is nested more than %d deep", path, MOST_DEPTH);
    if (anchors > MOST_ANCHORS || aliases > MOST_ALIASES)
        return USAGE_ERROR("%s: has %d anchors and %d aliases; the limits are %d and %d", path,
                           anchors, aliases, MOST_ANCHORS, MOST_ALIASES);
    return documents == 1 ? ANDIAMO_OK
                          : USAGE_ERROR("%s: %s", path,
                                        documents ? "holds more than one document" : "is empty");
}

/* An alias is a second link to an earlier node, so reading visits that node again. */
typedef struct Expansion {
    Document *document;
    int *sizes; /* The values under each node, with its aliases written out; 0 before its visit. */
    int added;  /* By all aliases so far. */
} Expansion;

enum {
    BEING_VISITED = -1
};

/* Goes in the file's order, so it follows no alias, and no deeper than the file is nested. */
static AndiamoStatus measure_node(Expansion *expansion, const Node *node) {
    Document *document = expansion->document;
    int *own = &expansion->sizes[node - document->root], count = size_of_node(node);
    int total = 1 + (text_of(node) ? (int)(node->data.scalar.length / BYTES_OF_A_VALUE) : 0);
    bool is_map = node->type == YAML_MAPPING_NODE;
    *own = BEING_VISITED;
    for (int i = 0; i < (is_map ? 2 * count : count); i++) {
        const Node *child =
            is_map ? (i % 2 ? item_of : key_of)(document, node, i / 2) : item_of(document, node, i);
        const int *size = &expansion->sizes[child - document->root];
        if (*size == BEING_VISITED)
            return NODE_ERROR(document, node,
                              "expected values, lists or keys with values, found an alias within "
                              "its own anchor");
        expansion->added += *size;
        if (expansion->added > MOST_ALIASED_VALUES)
            return NODE_ERROR(document, node, "aliases expand to more than the limit of %d values",
                              MOST_ALIASED_VALUES);
        if (*size == 0)
            TRY(measure_node(expansion, child));
        total += *size;
    }
    *own = total;
    return ANDIAMO_OK;
}

static AndiamoStatus check_aliases(Document *document) {
    size_t count = (size_t)(document->tree.nodes.top - document->tree.nodes.start);
    Expansion expansion = {document, document_allocate(document, count, sizeof(int)), 0};
    return expansion.sizes ? measure_node(&expansion, document->root) : ANDIAMO_FAILED;
}

AndiamoStatus document_load(Document *document, const char *path) {
    unsigned char *bytes = NULL;
    size_t size = 0;
    *document = (Document){.path = path};
    TRY(share_file(document, &bytes, &size));
    TRY(check_outline(path, bytes, size));
    SCOPED(yaml_parser_delete) yaml_parser_t parser;
    TRY(all_had_memory(yaml_parser_initialize(&parser)));
    yaml_parser_set_input_string(&parser, bytes, size);
    if (yaml_parser_load(&parser, &document->tree))
        document->root = yaml_document_get_root_node(&document->tree);
    TRY(check_parser(path, &parser));
    return check_aliases(document);
}

void set_node_message(const Document *document, const Node *node, const char *format, ...) {
    char cause[768];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    for (char *at = cause; (at = strpbrk(at, "\r\n"));)
        *at = ' ';
    set_message("%s:%zu: %s", document->path, node->start_mark.line + 1, cause);
}

void set_mismatch_message(const Document *document, const Node *node, const char *what) {
    if (text_of(node))
        set_node_message(document, node, "expected %s, found '%.60s'", what, text_of(node));
    else
        set_node_message(document, node, "expected %s, found a %s of %d", what,
                         node->type == YAML_SEQUENCE_NODE ? "list" : "map", size_of_node(node));
}

const char *text_of(const Node *node) {
    return node->type == YAML_SCALAR_NODE ? (const char *)node->data.scalar.value : NULL;
}

int size_of_node(const Node *node) {
    if (!node || text_of(node))
        return 0;
    return (int)(node->type == YAML_SEQUENCE_NODE
                     ? node->data.sequence.items.top - node->data.sequence.items.start
                     : node->data.mapping.pairs.top - node->data.mapping.pairs.start);
}

Node *item_of(Document *document, const Node *node, int index) {
    return yaml_document_get_node(&document->tree,
                                  node->type == YAML_SEQUENCE_NODE
                                      ? node->data.sequence.items.start[index]
                                      : node->data.mapping.pairs.start[index].value);
}

Node *key_of(Document *document, const Node *map, int index) {
    return yaml_document_get_node(&document->tree, map->data.mapping.pairs.start[index].key);
}

static int find_key(Document *document, const Node *map, const char *key) {
    int index = 0;
    while (index < size_of_node(map) && strcmp(text_of(key_of(document, map, index)), key) != 0)
        index++;
    return index;
}

Node *member_of(Document *document, const Node *map, const char *key) {
    int index = find_key(document, map, key);
    return index < size_of_node(map) ? item_of(document, map, index) : NULL;
}

AndiamoStatus choose(const Document *document, const Node *node, const char *what,
                     const char *const *names, int *choice) {
    Spelling spelling = {.word = text_of(node)};
    if (!spelling.word)
        return MISMATCH(document, node, "a name");
    for (*choice = 0; names[*choice]; ++*choice)
        if (strcmp(spelling.word, names[*choice]) == 0)
            return ANDIAMO_OK;
    for (const char *const *name = names; *name; name++)
        spelling_offer(&spelling, *name);
    return NODE_ERROR(document, node, "unknown %s '%.60s'; did you mean '%s'?", what, spelling.word,
                      spelling.nearest);
}

static bool is_absent(const Node *node) {
    return !node || (text_of(node) && !*text_of(node));
}

AndiamoStatus require_map(Document *document, const Node *node, const char *const *keys) {
    if (!is_absent(node) && (node->type != YAML_MAPPING_NODE || size_of_node(node) > MOST_KEYS))
        return MISMATCH(document, node, "keys with values, as in 'key: value'");
    for (int i = 0; i < size_of_node(node); i++) {
        const Node *key = key_of(document, node, i);
        if (!text_of(key))
            return MISMATCH(document, key, "a key");
        if (keys)
            TRY(choose(document, key, "key", keys, &(int){0}));
        if (find_key(document, node, text_of(key)) < i)
            return NODE_ERROR(document, key, "the key '%.60s' is here twice", text_of(key));
    }
    return ANDIAMO_OK;
}

AndiamoStatus require_list(const Document *document, const Node *node) {
    return is_absent(node) || node->type == YAML_SEQUENCE_NODE ? ANDIAMO_OK
                                                               : MISMATCH(document, node, "a list");
}

AndiamoStatus read_reals(Document *document, const Node *node, int count, double *values) {
    static const AndiamoParameter number = {.count = 1, .least = -INFINITY, .most = INFINITY};
    char what[32];
    if (!node)
        return ANDIAMO_OK;
    if (count > 1 && (node->type != YAML_SEQUENCE_NODE || size_of_node(node) != count)) {
        snprintf(what, sizeof what, "a list of %d numbers", count);
        return MISMATCH(document, node, what);
    }
    for (int i = 0; i < count; i++) {
        const Node *item = count > 1 ? item_of(document, node, i) : node;
        if (!text_of(item) || andiamo_parameter_parse(&number, text_of(item), &values[i]))
            return MISMATCH(document, item, "a number");
    }
    return ANDIAMO_OK;
}

AndiamoStatus read_flag(const Document *document, const Node *node, bool *flag) {
    static const char *const words[] = {"false", "true", "no", "yes"};
    for (int i = 0; node && text_of(node) && i < COUNT_OF(words); i++)
        if (strcasecmp(text_of(node), words[i]) == 0) {
            *flag = i % 2;
            return ANDIAMO_OK;
        }
    return node ? MISMATCH(document, node, "true or false") : ANDIAMO_OK;
}

AndiamoStatus read_value(Document *document, const Node *node, const char **value) {
    *value = text_of(node);
    if (!*value && (node->type != YAML_SEQUENCE_NODE || size_of_node(node) == 0 ||
                    size_of_node(node) > MOST_NUMBERS))
        return MISMATCH(document, node, "a value");
    for (int i = 0; i < size_of_node(node); i++) {
        const Node *item = item_of(document, node, i);
        TRY(read_reals(document, item, 1, &(double){0}));
        *value = document_print(document, "%s%s%s", i ? *value : "", i ? "," : "", text_of(item));
        if (!*value)
            return ANDIAMO_FAILED;
    }
    return ANDIAMO_OK;
}

AndiamoStatus read_parameter(Document *document, const Node *node, const AndiamoParameter *row,
                             void *structure) {
    const char *value = NULL;
    if (!node || row->type == ANDIAMO_PARAMETER_FLAG)
        return read_flag(document, node, (bool *)((char *)structure + row->offset));
    TRY(read_value(document, node, &value));
    const char *expected = andiamo_parameter_parse(row, value, structure);
    return expected ? NODE_ERROR(document, node, "%s: expected %s, found '%.60s'", row->name,
                                 expected, value)
                    : ANDIAMO_OK;
}

AndiamoStatus read_path(Document *document, const Node *node, const char **path) {
    const char *name = text_of(node), *slash = strrchr(document->path, '/');
    if (!name || !*name)
        return MISMATCH(document, node, "the name of a file");
    *path = document_print(document, "%.*s%s",
                           slash && *name != '/' ? (int)(slash + 1 - document->path) : 0,
                           document->path, name);
    return *path ? ANDIAMO_OK : ANDIAMO_FAILED;
}

AndiamoStatus read_input_path(Document *document, const Node *node, const char **path) {
    TRY(read_path(document, node, path));
    InputFile *input = document_allocate(document, 1, sizeof *input);
    if (!input)
        return ANDIAMO_FAILED;
    *input = (InputFile){*path, .next = document->inputs};
    document->inputs = input;
    return ANDIAMO_OK;
}
