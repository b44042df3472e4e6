#include "cli/problem_file/problem_file.h"

#include <string.h>

enum {
    MOST_WORDS = 512
};

typedef struct Translation {
    Document *document;
    Arguments trial; /* Takes each value first, so that a bad one is reported with its line. */
    char **words;
    int count;
} Translation;

static AndiamoStatus add_word(Translation *translation, const Option *option, const Node *node,
                              const char *value) {
    const char *expected = set_option(&translation->trial, option, value);
    if (expected || translation->count == MOST_WORDS)
        return NODE_ERROR(translation->document, node, "%s: expected %s, found '%.60s'",
                          option->parameter.name, expected ? expected : "fewer settings",
                          value ? value : "true");
    translation->words[translation->count] = document_print(
        translation->document, "%s%s%s", option->flag, value ? "=" : "", value ? value : "");
    return translation->words[translation->count++] ? ANDIAMO_OK : ANDIAMO_FAILED;
}

static AndiamoStatus add_option(Translation *translation, const Option *option, const Node *node) {
    Document *document = translation->document;
    AndiamoParameterType type = option->parameter.type;
    bool weighs = type == ANDIAMO_PARAMETER_WEIGHT, on = true;
    const char *value = NULL;
    if (!weighs && type != ANDIAMO_PARAMETER_HARD && type != ANDIAMO_PARAMETER_ROWS) {
        TRY(option->file                     ? read_path(document, node, &value)
            : type == ANDIAMO_PARAMETER_FLAG ? read_flag(document, node, &on)
                                             : read_value(document, node, &value));
        return on ? add_word(translation, option, node, value) : ANDIAMO_OK;
    }
    TRY(weighs ? require_map(document, node, NULL) : require_list(document, node));
    for (int i = 0; i < size_of_node(node); i++) {
        TRY(read_value(document, item_of(document, node, i), &value));
        if (weighs)
            value = document_print(document, "%s=%s", text_of(key_of(document, node, i)), value);
        TRY(value ? add_word(translation, option, item_of(document, node, i), value)
                  : ANDIAMO_FAILED);
    }
    return ANDIAMO_OK;
}

static bool is_key_of(const char *section, const Command *command, const Option *option) {
    return option->parameter.section && strcmp(option->parameter.section, section) == 0 &&
           find_option(command, option->flag) == option;
}

static AndiamoStatus add_section(Translation *translation, const char *section) {
    static const char *const outer_keys[] = {"bodies",     "obstacles",   "contact", "units",
                                             "selections", "constraints", "forces",  "dynamics",
                                             "solver",     "output"};
    Document *document = translation->document;
    const Command *command = translation->trial.command;
    const Node *map = *section ? member_of(document, document->root, section) : document->root;
    const char *keys[MAX_OPTIONS] = {0};
    int count = *section ? 0 : COUNT_OF(outer_keys);
    memcpy(keys, outer_keys, (size_t)count * sizeof *keys);
    FOR_EACH_OPTION(option, command)
        if (is_key_of(section, command, option))
            keys[count++] = option->parameter.name;
    TRY(require_map(document, map, keys));
    FOR_EACH_OPTION(option, command) {
        const Node *node = member_of(document, map, option->parameter.name);
        if (node && is_key_of(section, command, option))
            TRY(add_option(translation, option, node));
    }
    return ANDIAMO_OK;
}

static AndiamoStatus check_complete(Document *document, Arguments *merged) {
    const Node *dynamics = member_of(document, document->root, "dynamics");
    const Node *obstacles = member_of(document, document->root, "obstacles"),
               *contact = member_of(document, document->root, "contact");
    if (!merged->mesh == !has_bodies(document))
        return USAGE_ERROR(merged->mesh ? "%s: has both 'mesh' and 'bodies'"
                                        : "%s: has no key 'mesh', nor 'bodies'",
                           document->path);
    if (merged->mesh && (obstacles || contact))
        return NODE_ERROR(document, obstacles ? obstacles : contact,
                          "obstacles and contact need 'bodies' in place of 'mesh'");
    merged->mesh = merged->mesh ? merged->mesh : document->path; /* For messages. */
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
    Translation translation = {
        document, default_arguments(given->command),
        document_allocate(document, (size_t)MOST_WORDS + (size_t)given->word_count, sizeof(char *)),
        1};
    if (!translation.words)
        return ANDIAMO_FAILED;
    translation.words[0] = given->words[0];
    for (int i = 0; i < COUNT_OF(sections); i++)
        TRY(add_section(&translation, sections[i]));
    for (int i = 1; i < given->word_count; i++)
        translation.words[translation.count++] = given->words[i];
    *merged = default_arguments(given->command);
    merged->problem_file = document;
    merged->word_count = translation.count;
    merged->words = translation.words;
    TRY(parse_arguments(given->command, translation.count - 1, translation.words + 1, merged));
    return check_complete(document, merged);
}
