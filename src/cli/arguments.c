/* Not getopt_long: it accepts abbreviations, which every new option could break. */
#include "cli/arguments.h"

#include "cli/spelling.h"

#include <string.h>

enum {
    MAX_REPEATS = 64,
    MAX_COLUMNS = 6
};

#define ADD_TEXT(text, ...)                                                                        \
    snprintf((text) + strlen(text), sizeof(text) - strlen(text), __VA_ARGS__)

const Command *command_at(int index) {
    const Command *command = solve_commands;
    for (; command->name && index > 0; index--)
        command++;
    command = command->name ? command : &mesh_commands[index];
    return command->name ? command : NULL;
}

const Command *find_command(const char *name) {
    for (int i = 0; command_at(i); i++)
        if (strcmp(name, command_at(i)->name) == 0)
            return command_at(i);
    return NULL;
}

Arguments default_arguments(const Command *command) {
    Arguments arguments = {.command = command};
    FOR_EACH_OPTION(option, command)
        andiamo_parameters_reset((AndiamoParameter[]){option->parameter, {0}}, &arguments);
    return arguments;
}

/* Whether the word, up to any '=', is the name. */
static bool spells(const char *word, const char *name) {
    return strcspn(word, "=") == strlen(name) && strncmp(word, name, strlen(name)) == 0;
}

const Option *find_option(const Command *command, const char *word) {
    word = strcmp(word, "-o") == 0 ? "--output" : strcmp(word, "-h") == 0 ? "--help" : word;
    FOR_EACH_OPTION(option, command)
        if (takes(command, option) && spells(word, option->flag))
            return option;
    return NULL;
}

/* --weight NAME=W or --hard NAME. `first` is the first option of that flag. */
static const char *set_term(Arguments *arguments, const Option *first, const char *value) {
    static char expected[512];
    bool weighs = first->parameter.type == ANDIAMO_PARAMETER_WEIGHT;
    const char *weight = strchr(value, '=');
    Spelling spelling = {.word = value};
    snprintf(expected, sizeof expected, "%sone of",
             weighs ? "NAME=W with W from 0 up, and NAME " : "");
    if (arguments->command->id == PLANARIZE && spells(value, "fair"))
        arguments->planarize.smooth = true; /* The weight would otherwise not straighten. */
    for (const AndiamoParameter *row = NULL; (row = &first->parameter)->name; first++) {
        if (row->type != (weighs ? ANDIAMO_PARAMETER_WEIGHT : ANDIAMO_PARAMETER_HARD))
            continue;
        if (spells(value, row->key) && weighs)
            return weight ? andiamo_parameter_parse(row, weight + 1, arguments) : "NAME=W";
        if (strcmp(value, row->key) == 0)
            return andiamo_parameter_parse(row, "1", arguments);
        ADD_TEXT(expected, " %s", row->key);
        spelling_offer(&spelling, row->key);
    }
    ADD_TEXT(expected, "%s", spelling_hint(&spelling));
    return expected;
}

static const char *add_row(Arguments *arguments, const Option *option, const char *value) {
    static double storage[MAX_OPTIONS][MAX_REPEATS * MAX_COLUMNS];
    double *rows = storage[option - options_of(arguments->command)];
    AndiamoParameter row = option->parameter;
    int *length = (int *)((char *)arguments + row.length_offset);
    *(const double **)((char *)arguments + row.offset) = rows;
    row.type = ANDIAMO_PARAMETER_REAL, row.offset = 0;
    return *length == MAX_REPEATS
               ? "it at most 64 times"
               : andiamo_parameter_parse(&row, value, &rows[row.count * (*length)++]);
}

const char *set_option(Arguments *arguments, const Option *option, const char *value) {
    static char hinted[512];
    const AndiamoParameter *row = &option->parameter;
    if (row->for_frames)
        arguments->dynamic_option = option->flag;
    if (row->type == ANDIAMO_PARAMETER_WEIGHT || row->type == ANDIAMO_PARAMETER_HARD)
        return set_term(arguments, option, value);
    if (row->type == ANDIAMO_PARAMETER_ROWS)
        return add_row(arguments, option, value);
    const char *expected = andiamo_parameter_parse(row, value ? value : "1", arguments);
    if (!expected || !row->choice_name)
        return expected;
    Spelling spelling = {.word = value};
    for (unsigned i = 0; row->choice_name(i); i++)
        spelling_offer(&spelling, row->choice_name(i));
    snprintf(hinted, sizeof hinted, "%s%s", expected, spelling_hint(&spelling));
    return hinted;
}

static const char *symbol_of(const AndiamoParameter *row) {
    static const char *const by_type[] = {
        [ANDIAMO_PARAMETER_REAL] = "X",      [ANDIAMO_PARAMETER_WEIGHT] = "NAME=W",
        [ANDIAMO_PARAMETER_FLAG] = "",       [ANDIAMO_PARAMETER_HARD] = "NAME",
        [ANDIAMO_PARAMETER_INT] = "N",       [ANDIAMO_PARAMETER_INT64] = "N",
        [ANDIAMO_PARAMETER_CHOICE] = "NAME", [ANDIAMO_PARAMETER_TEXT] = "FILE",
        [ANDIAMO_PARAMETER_ROWS] = "X,..."};
    return row->symbol ? row->symbol : by_type[row->type];
}

/* Takes the value after '=', or else the next word. */
static AndiamoStatus apply_option(const Option *option, char **words, int count, int *at,
                                  Arguments *arguments) {
    const char *value = strchr(words[*at], '='), *symbol = symbol_of(&option->parameter);
    if (!*symbol && value)
        return USAGE_ERROR("%s takes no value", option->flag);
    if (*symbol && !value && (*at + 1 == count || strncmp(words[*at + 1], "--", 2) == 0))
        return USAGE_ERROR("%s needs a value: %s %s", words[*at], words[*at], symbol);
    if (*symbol)
        value = value ? value + 1 : words[++*at];
    const char *expected = set_option(arguments, option, value);
    return expected ? USAGE_ERROR("%s: expected %s, found '%s'", option->flag, expected, value)
                    : ANDIAMO_OK;
}

static AndiamoStatus refuse_option(const Command *command, const char *word) {
    Spelling spelling = {.word = word};
    FOR_EACH_OPTION(option, command)
        if (takes(command, option))
            spelling_offer(&spelling, option->flag);
    return USAGE_ERROR("unknown option '%s'%s; 'andiamo %s --help' lists the options", word,
                       spelling_hint(&spelling), command->name);
}

static bool was_given(const Command *command, const bool *given, const char *flag) {
    const Option *option = find_option(command, flag);
    return option && given[option - options_of(command)];
}

/* Applies the rules that join several options. */
static AndiamoStatus finish_parsing(const Command *command, const bool *given,
                                    Arguments *arguments) {
    if (command->id & STARTING & ~SOLVE)
        arguments->mesh = arguments->operands[0];
    if (command->id & DYNAMIC)
        arguments->dynamic = was_given(command, given, "--frames");
    if (was_given(command, given, "--target-energy") && !was_given(command, given, "--tolerance"))
        arguments->solve.tolerance = 0; /* It would otherwise stop short of the target. */
    if (arguments->planned_ranks > 0 && !arguments->dry_run)
        return USAGE_ERROR("--ranks is for --dry-run; mpirun or srun starts the ranks");
    if (arguments->operand_count < command->operand_count)
        return USAGE_ERROR("too few arguments; usage: andiamo %s %s", command->name,
                           command->usage);
    FOR_EACH_OPTION(option, command)
        if ((option->required_by & command->id) && !was_given(command, given, option->flag) &&
            !(arguments->dry_run && (option->file & OUTPUT)))
            return USAGE_ERROR("%s is missing; usage: andiamo %s %s", option->flag, command->name,
                               command->usage);
    return ANDIAMO_OK;
}

AndiamoStatus parse_arguments(const Command *command, int count, char **words,
                              Arguments *arguments) {
    bool given[MAX_OPTIONS] = {0};
    int *operands = &arguments->operand_count;
    *operands = 0;
    for (int at = 0; at < count && !arguments->help; at++) {
        const char *word = words[at];
        const Option *option = find_option(command, word);
        if (strcmp(word, "--") == 0) {
            arguments->petsc_count = count - at - 1;
            arguments->petsc_options = words + at + 1;
            break;
        }
        if (option) {
            given[option - options_of(command)] = true;
            TRY(apply_option(option, words, count, &at, arguments));
        } else if (word[0] == '-' && word[1] != '\0') {
            return refuse_option(command, word);
        } else if (*operands < command->operand_count || *operands < command->most_operands) {
            arguments->operands[(*operands)++] = word;
        } else {
            return USAGE_ERROR("unexpected argument '%s'; usage: andiamo %s %s", word,
                               command->name, command->usage);
        }
    }
    return arguments->help ? ANDIAMO_OK : finish_parsing(command, given, arguments);
}

/* As in "--time-step H   the time between frames [time] (default: 0.0333333)". */
static void print_option(const Command *command, const Option *option) {
    const AndiamoParameter *row = &option->parameter;
    char usage[64];
    bool weighs = row->type == ANDIAMO_PARAMETER_WEIGHT,
         hardens = row->type == ANDIAMO_PARAMETER_HARD;
    snprintf(usage, sizeof usage, "%s %s%s", option->flag,
             weighs || hardens ? row->key : symbol_of(row), weighs ? "=W" : "");
    say("  %-25s  %s%s", usage, row->help,
        row->type == ANDIAMO_PARAMETER_ROWS ? "; repeatable" : "");
    for (unsigned i = 0; row->choice_name && row->choice_name(i); i++)
        say("%s %s", i ? "," : ":", row->choice_name(i));
    if (row->unit)
        say(" [%s]", row->unit);
    if (row->automatic || row->choice_name)
        say(" (default: %s)",
            row->automatic ? row->automatic : row->choice_name((unsigned)row->defaults[0]));
    else if (row->type < ANDIAMO_PARAMETER_TEXT && *symbol_of(row) && !hardens && !row->required)
        for (int i = 0; i < row->count; i++)
            say("%s%g%s", i ? "," : " (default: ", row->defaults[i], i + 1 < row->count ? "" : ")");
    if (command->id == SOLVE && row->section)
        say(" {%s%s%s}", row->section, *row->section ? "." : "", row->name);
    say("\n");
}

void print_command_help(const Command *command) {
    say("Usage: andiamo %s %s [OPTIONS]\n\n%s.\n\nOptions%s:\n", command->name, command->usage,
        command->purpose, command->id == SOLVE ? ", with their {keys} in the file" : "");
    FOR_EACH_OPTION(option, command)
        if (takes(command, option))
            print_option(command, option);
    if (command->id & SOLVING)
        say("  %-25s  %s\n", "-- ...", "everything after it goes to PETSc");
    say("\nExample:\n  andiamo %s %s\n", command->name, command->example);
}
