#include "cli/problem_file/problem_file.h"

#include <string.h>

enum {
    MOST_WORDS = 512,
    MOST_NUMBERS = 6,
    MOST_KEYS = 32
};

typedef struct Setting {
    const char *section, *key;
    enum {
        VALUE,
        PATH,
        SWITCH,
        REPEATED,
        PAIRS,
        NO_OPTION
    } form;
    const char *option; /* NULL if it is the key, with hyphens. */
} Setting;

/* The file's own keys are in the section "". */
static const Setting settings[] = {
    {"", "mesh", PATH, NULL},
    {"", "initial", PATH, NULL},
    {"", "reference", PATH, NULL},
    {"", "subdivide", VALUE, NULL},
    {"", "index_base", VALUE, NULL},
    {"", "selections", NO_OPTION, NULL},
    {"", "constraints", NO_OPTION, NULL},
    {"", "forces", NO_OPTION, NULL},
    {"", "dynamics", NO_OPTION, NULL},
    {"", "solver", NO_OPTION, NULL},
    {"", "output", NO_OPTION, NULL},
    {"dynamics", "frames", VALUE, NULL},
    {"dynamics", "time_step", VALUE, NULL},
    {"dynamics", "stiffness", VALUE, NULL},
    {"dynamics", "density", VALUE, NULL},
    {"dynamics", "vertex_mass", VALUE, NULL},
    {"dynamics", "damping", VALUE, NULL},
    {"dynamics", "gravity", VALUE, NULL},
    {"dynamics", "velocity", VALUE, NULL},
    {"dynamics", "pins", PATH, NULL},
    {"dynamics", "pin_boxes", REPEATED, "pin-box"},
    {"dynamics", "pin_keyframes", PATH, NULL},
    {"dynamics", "pin_weight", VALUE, NULL},
    {"dynamics", "ground", VALUE, NULL},
    {"dynamics", "spheres", REPEATED, "sphere"},
    {"dynamics", "obstacle", PATH, NULL},
    {"dynamics", "friction", VALUE, NULL},
    {"dynamics", "weights", PAIRS, "weight"},
    {"dynamics", "hard", REPEATED, NULL},
    {"solver", "method", VALUE, NULL},
    {"solver", "safeguard", VALUE, NULL},
    {"solver", "window", VALUE, NULL},
    {"solver", "mixing", VALUE, NULL},
    {"solver", "global", VALUE, NULL},
    {"solver", "partitioner", VALUE, NULL},
    {"solver", "iterations", VALUE, NULL},
    {"solver", "tolerance", VALUE, NULL},
    {"solver", "hard_tolerance", VALUE, NULL},
    {"solver", "target_energy", VALUE, NULL},
    {"solver", "time_limit", VALUE, NULL},
    {"solver", "frame_time", VALUE, NULL},
    {"output", "result", PATH, "output"},
    {"output", "history", PATH, NULL},
    {"output", "summary", PATH, NULL},
    {"output", "checkpoint", PATH, NULL},
    {"output", "checkpoint_every", VALUE, NULL},
    {"output", "frame_every", VALUE, NULL},
    {"output", "ascii", SWITCH, NULL},
    {"output", "file_parts", VALUE, NULL},
};

typedef struct Wording {
    Document *document;
    Arguments trial; /* Takes each value first, so that a bad one is reported with its line. */
    char **words;
    int count;
} Wording;

static AndiamoStatus add_word(Wording *wording, const Setting *setting, const Node *node,
                              const char *value) {
    char name[32];
    snprintf(name, sizeof name, "--%s", setting->option ? setting->option : setting->key);
    for (char *at = name; (at = strchr(at, '_'));)
        *at = '-';
    const char *expected = set_option(&wording->trial, name, value);
    if (expected || wording->count == MOST_WORDS)
        return NODE_ERROR(wording->document, node, "%s: expected %s, found '%.60s'", setting->key,
                          expected ? expected : "fewer settings", value ? value : "true");
    wording->words[wording->count] =
        document_print(wording->document, "%s%s%s", name, value ? "=" : "", value ? value : "");
    return wording->words[wording->count++] ? ANDIAMO_OK : ANDIAMO_FAILED;
}

/* A list of numbers gets commas between them. */
static AndiamoStatus add_value(Wording *wording, const Setting *setting, const Node *node,
                               const char *name) {
    Document *document = wording->document;
    const char *value = text_of(node);
    if (!value && (node->type != YAML_SEQUENCE_NODE || size_of_node(node) == 0 ||
                   size_of_node(node) > MOST_NUMBERS))
        return MISMATCH(document, node, "a value");
    for (int i = 0; i < size_of_node(node); i++) {
        const Node *item = item_of(document, node, i);
        TRY(read_reals(document, item, 1, &(double){0}));
        value = document_print(document, "%s%s%s", i ? value : "", i ? "," : "", text_of(item));
        if (!value)
            return ANDIAMO_FAILED;
    }
    value = name ? document_print(document, "%s=%s", name, value) : value;
    return value ? add_word(wording, setting, node, value) : ANDIAMO_FAILED;
}

static AndiamoStatus add_setting(Wording *wording, const Setting *setting, const Node *node) {
    Document *document = wording->document;
    const char *path = NULL;
    bool on = false;
    switch (setting->form) {
    case VALUE:
        return add_value(wording, setting, node, NULL);
    case PATH:
        TRY(read_path(document, node, &path));
        return add_word(wording, setting, node, path);
    case SWITCH:
        TRY(read_flag(document, node, &on));
        return on ? add_word(wording, setting, node, NULL) : ANDIAMO_OK;
    case NO_OPTION:
        return ANDIAMO_OK;
    default:
        TRY(setting->form == PAIRS ? require_map(document, node, NULL)
                                   : require_list(document, node));
        for (int i = 0; i < size_of_node(node); i++)
            TRY(add_value(wording, setting, item_of(document, node, i),
                          setting->form == PAIRS ? text_of(key_of(document, node, i)) : NULL));
        return ANDIAMO_OK;
    }
}

static AndiamoStatus add_section(Wording *wording, const char *section) {
    Document *document = wording->document;
    const Node *map = *section ? member_of(document, document->root, section) : document->root;
    const char *keys[MOST_KEYS] = {0};
    for (int i = 0, count = 0; i < COUNT_OF(settings); i++)
        if (strcmp(settings[i].section, section) == 0)
            keys[count++] = settings[i].key;
    TRY(require_map(document, map, keys));
    for (const Setting *setting = settings; setting < settings + COUNT_OF(settings); setting++) {
        const Node *node = member_of(document, map, setting->key);
        if (node && strcmp(setting->section, section) == 0)
            TRY(add_setting(wording, setting, node));
    }
    return ANDIAMO_OK;
}

static AndiamoStatus check_complete(Document *document, const Arguments *merged) {
    const Node *dynamics = member_of(document, document->root, "dynamics");
    if (!merged->mesh)
        return USAGE_ERROR("%s: has no key 'mesh'", document->path);
    if (!merged->output && !merged->dry_run)
        return USAGE_ERROR("%s: names no result; give 'output: {result: FILE}', or -o FILE",
                           document->path);
    if (dynamics && !merged->dynamic)
        return NODE_ERROR(document, dynamics, "dynamics needs the key 'frames'");
    if (merged->dynamic_option && !merged->dynamic)
        return USAGE_ERROR("%s: is static, so it has no use for %s", document->path,
                           merged->dynamic_option);
    return ANDIAMO_OK;
}

AndiamoStatus read_settings(Document *document, const Arguments *given, Arguments *merged) {
    static const char *const sections[] = {"", "dynamics", "solver", "output"};
    Wording wording = {
        document, default_arguments(given->command),
        document_allocate(document, (size_t)MOST_WORDS + (size_t)given->word_count, sizeof(char *)),
        1};
    if (!wording.words)
        return ANDIAMO_FAILED;
    wording.words[0] = given->words[0];
    for (int i = 0; i < COUNT_OF(sections); i++)
        TRY(add_section(&wording, sections[i]));
    for (int i = 1; i < given->word_count; i++)
        wording.words[wording.count++] = given->words[i];
    *merged = default_arguments(given->command);
    merged->problem_file = document;
    merged->word_count = wording.count;
    merged->words = wording.words;
    TRY(parse_arguments(given->command, wording.count - 1, wording.words + 1, merged));
    return check_complete(document, merged);
}
