#include "cli/outputs.h"

#include "cli/identity.h"
#include "cli/locks.h"
#include "cli/problem_file/document.h"

#include <ctype.h>
#include <dirent.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stddef.h>
#include <string.h>
#include <sys/stat.h>

#define AT(field) offsetof(Arguments, field)

typedef struct FileOption {
    const char *name;
    size_t offset;
    bool is_mesh;
} FileOption;

static const FileOption output_options[] = {
    {"-o", AT(output), true},          {"--flat", AT(flat), true},
    {"--cells", AT(cells), true},      {"--history", AT(history), false},
    {"--summary", AT(summary), false}, {"--checkpoint", AT(solve.checkpoint.path), false}};

static const FileOption input_options[] = {
    {"the mesh", AT(mesh), true},      {"--reference", AT(reference), true},
    {"--initial", AT(initial), true},  {"--obstacle", AT(obstacle), true},
    {"--handles", AT(handles), false}, {"--handle-positions", AT(handle_positions), false},
    {"--pins", AT(pins), false},       {"--pin-keyframes", AT(pin_keyframes), false},
    {"--density", AT(density), false}};

/* The file or files that one argument stands for. */
typedef struct Files {
    const char *role;
    const char *path;
    char partner[PATH_MAX];            /* The other file of a TetGen mesh, or empty. */
    const AndiamoFrameOptions *frames; /* If the path is a pattern of numbered frames. */
} Files;

static const char *path_of(const Arguments *arguments, const FileOption *option) {
    return *(const char *const *)((const char *)arguments + option->offset);
}

/* The first %d or %04d, as AndiamoFrameOptions has it; NULL if there is none. */
static const char *find_number_field(const char *pattern) {
    const char *at = strchr(pattern, '%');
    while (at && fnmatch("%?([0-9])?([0-9])d*", at, FNM_EXTMATCH) != 0)
        at = strchr(at + 1, '%');
    return at;
}

static void find_tetgen_partner(const char *path, char partner[PATH_MAX]) {
    if (fnmatch("*.@(node|ele)?(.gz)", path, FNM_EXTMATCH | FNM_CASEFOLD) != 0)
        return;
    size_t length = strlen(path) - (fnmatch("*.gz", path, FNM_CASEFOLD) == 0 ? strlen(".gz") : 0);
    const char *extension = (const char *)memrchr(path, '.', length) + 1;
    const char *const others[2][2] = {{"node", "NODE"}, {"ele", "ELE"}};
    snprintf(partner, PATH_MAX, "%.*s%s%s", (int)(extension - path), path,
             others[tolower(*extension) == 'n'][isupper(*extension) != 0], path + length);
}

static Files files_of(const Arguments *arguments, const FileOption *option) {
    Files files = {.role = option->name, .path = path_of(arguments, option)};
    if (files.path && option->is_mesh)
        find_tetgen_partner(files.path, files.partner);
    if (files.path && option->offset == AT(output) && arguments->dynamic &&
        find_number_field(files.path))
        files.frames = &arguments->solve.frames;
    return files;
}

/* Whether `name`, in the pattern's folder, is that of a frame to be written, and leads to `other`.
 */
static bool is_frame_at(const Place *pattern, const AndiamoFrameOptions *frames, const char *name,
                        const char *other) {
    const char *field = find_number_field(pattern->name);
    int lead = field ? (int)(field - pattern->name) : 0;
    if (!field || strncmp(name, pattern->name, (size_t)lead) != 0)
        return false;
    int64_t frame = 0;
    for (const char *digit = name + lead; isdigit(*digit) && frame < INT64_MAX / 10; digit++) {
        char path[3 * PATH_MAX];
        frame = 10 * frame + (*digit - '0');
        snprintf(path, sizeof path, "%s%.*s%0*" PRId64 "%s", pattern->folder, lead, name,
                 (int)strtol(field + 1, NULL, 10), frame, strchr(field, 'd') + 1);
        if (frame <= frames->count && frame % frames->every == 0 && is_same_file(path, other))
            return true;
    }
    return false;
}

/* There may be millions of frames. Only the one of the other's name, and links, can lead to it. */
static bool is_any_frame(const char *path, const AndiamoFrameOptions *frames, const char *other) {
    Place pattern = split_path(path), place = find_place(other);
    bool found = is_frame_at(&pattern, frames, place.name, other);
    struct stat facts;
    bool has_hard_links = stat(other, &facts) == 0 && facts.st_nlink > 1;
    DIR *entries = opendir(pattern.folder);
    if (!entries)
        return found;
    for (const struct dirent *entry; !found && (entry = readdir(entries));)
        found = (has_hard_links || entry->d_type != DT_REG) &&
                is_frame_at(&pattern, frames, entry->d_name, other);
    closedir(entries);
    return found;
}

static bool include(const Files *files, const char *other) {
    const char *paths[] = {files->path, files->partner};
    for (int i = 0; i < COUNT_OF(paths) && paths[i] && *paths[i]; i++)
        if (files->frames ? is_any_frame(paths[i], files->frames, other)
                          : is_same_file(paths[i], other))
            return true;
    return false;
}

/* One of the others that is also among the files; NULL if there is none. */
static const char *find_common(const Files *files, const Files *others) {
    if (others->path && include(files, others->path))
        return others->path;
    return *others->partner && include(files, others->partner) ? others->partner : NULL;
}

static AndiamoStatus check_spared(const Files *output, const Files *input) {
    const char *common = find_common(output, input);
    return common ? USAGE_ERROR("%s: is an input (%s), which %s %s would overwrite", common,
                                input->role, output->role, output->path)
                  : ANDIAMO_OK;
}

static AndiamoStatus check_inputs_spared(const Arguments *arguments, const Arguments *first,
                                         const FileOption *option) {
    Files output = files_of(arguments, option), mesh = files_of(arguments, &input_options[0]);
    if (first && option->offset != AT(solve.checkpoint.path))
        TRY(check_spared(&output,
                         &(Files){.role = "the checkpoint", .path = arguments->operands[0]}));
    if (first && path_of(first, option) == output.path) /* The first run has accepted it. */
        return ANDIAMO_OK;
    if (first && first->dynamic && option->offset != AT(output)) {
        Files frames = files_of(first, &output_options[0]);
        frames.role = "the frames so far";
        TRY(check_spared(&output, &frames));
    }

    bool replaces_mesh =
        option->offset == AT(output) && !output.frames && find_common(&output, &mesh);
    for (int i = 0; i < COUNT_OF(input_options); i++) {
        Files input = files_of(arguments, &input_options[i]);
        if (!replaces_mesh || !input_options[i].is_mesh)
            TRY(check_spared(&output, &input));
    }
    const Arguments *start = first ? first : arguments;
    const char *role = start->command->id == SOLVE ? "the problem file" : "a result to show";
    for (int i = 0; (start->command->id & (SOLVE | REPORT)) && i < start->operand_count; i++)
        TRY(check_spared(&output, &(Files){.role = role, .path = start->operands[i]}));
    const Document *document = arguments->problem_file;
    for (const InputFile *input = document ? document->inputs : NULL; input; input = input->next)
        TRY(check_spared(&output, &(Files){.role = "of the problem file", .path = input->path}));
    return ANDIAMO_OK;
}

static AndiamoStatus check_output_differs(const Arguments *arguments, const Arguments *first,
                                          int index) {
    Files output = files_of(arguments, &output_options[index]);
    if (!output.path)
        return ANDIAMO_OK;
    for (int later = index + 1; later < COUNT_OF(output_options); later++) {
        Files other = files_of(arguments, &output_options[later]);
        const char *common = find_common(&output, &other);
        if (common)
            return USAGE_ERROR("%s: is named for two outputs, %s %s and %s", common, output.role,
                               output.path, other.role);
    }
    return check_inputs_spared(arguments, first, &output_options[index]);
}

AndiamoStatus check_files_differ(const Arguments *arguments, const Arguments *first) {
    for (int i = 0; i < COUNT_OF(output_options); i++)
        TRY(share_status(is_speaker() ? check_output_differs(arguments, first, i) : ANDIAMO_OK));
    return ANDIAMO_OK;
}

static AndiamoStatus lock_files(const Files *files) {
    TRY(lock_output(files->path));
    return *files->partner ? lock_output(files->partner) : ANDIAMO_OK;
}

AndiamoStatus reserve_outputs(const Arguments *arguments, const Arguments *first) {
    TRY(check_files_differ(arguments, first));
    for (int i = 0; i < COUNT_OF(output_options); i++) {
        Files output = files_of(arguments, &output_options[i]);
        if (output.path && !arguments->dry_run)
            TRY(share_status(is_speaker() ? lock_files(&output) : ANDIAMO_OK));
        if (output.path)
            TRY(andiamo_check_output(MPI_COMM_WORLD, output.path));
    }
    return ANDIAMO_OK;
}
