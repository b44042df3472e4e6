#include "cli/outputs.h"

#include "cli/identity.h"
#include "cli/locks.h"
#include "cli/problem_file/document.h"

#include <ctype.h>
#include <dirent.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#define AT(field) offsetof(Arguments, field)

/* The file or files that one argument stands for. */
typedef struct Files {
    const char *role;
    const char *path;
    char partner[PATH_MAX];            /* The other file of a TetGen mesh, or empty. */
    const AndiamoFrameOptions *frames; /* If the path is a pattern of numbered frames. */
    bool has_obstacles;                /* Whether they may be written beside it. */
} Files;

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

static Files mesh_files(const char *role, const char *path) {
    Files files = {.role = role, .path = path};
    if (path)
        find_tetgen_partner(path, files.partner);
    return files;
}

static Files result_files(const Arguments *arguments, const char *role) {
    Files files = mesh_files(role, arguments->output);
    if (files.path && arguments->dynamic && find_number_field(files.path))
        files.frames = &arguments->solve.frames;
    files.has_obstacles = files.path && (arguments->problem_file || arguments->dynamic);
    return files;
}

/* Their path is NULL unless the option was given and is an INPUT or an OUTPUT, as asked. */
static Files files_of(const Arguments *arguments, const Option *option, unsigned use) {
    const char *path = option->file & use ? path_of(arguments, option) : NULL;
    if (path && option->parameter.offset == AT(output))
        return result_files(arguments, "-o");
    return option->file & MESH
               ? mesh_files(option->parameter.offset == AT(mesh) ? "the mesh" : option->flag, path)
               : (Files){.role = option->flag, .path = path};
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
    if (common)
        return USAGE_ERROR("%s: is an input (%s), which %s %s would overwrite", common, input->role,
                           output->role, output->path);
    if (!output->has_obstacles)
        return ANDIAMO_OK;
    Place place = split_path(output->path);
    char path[3 * PATH_MAX];
    snprintf(path, sizeof path, "%sobstacles-%s", place.folder, place.name);
    return check_spared(&(Files){"the obstacles' file", path, .frames = output->frames}, input);
}

static AndiamoStatus check_inputs_spared(const Arguments *arguments, const Arguments *first,
                                         const Option *option) {
    Files output = files_of(arguments, option, OUTPUT), mesh = mesh_files(NULL, arguments->mesh);
    bool is_result = option->parameter.offset == AT(output);
    if (first && option->parameter.offset != AT(solve.checkpoint.path))
        TRY(check_spared(&output,
                         &(Files){.role = "the checkpoint", .path = arguments->operands[0]}));
    if (first && path_of(first, option) == output.path) /* The first run has accepted it. */
        return ANDIAMO_OK;
    if (first && first->dynamic && !is_result) {
        Files frames = result_files(first, "the frames so far");
        TRY(check_spared(&output, &frames));
    }

    bool replaces_mesh = is_result && !output.frames && find_common(&output, &mesh);
    FOR_EACH_OPTION(other, arguments->command) {
        Files input = files_of(arguments, other, INPUT);
        if (!replaces_mesh || !(other->file & MESH))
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
                                          const Option *option) {
    Files output = files_of(arguments, option, OUTPUT);
    for (const Option *later = option + 1; later->parameter.name; later++) {
        Files other = files_of(arguments, later, OUTPUT);
        const char *common = find_common(&output, &other);
        if (common)
            return USAGE_ERROR("%s: is named for two outputs, %s %s and %s", common, output.role,
                               output.path, other.role);
    }
    return check_inputs_spared(arguments, first, option);
}

AndiamoStatus check_files_differ(const Arguments *arguments, const Arguments *first) {
    FOR_EACH_OPTION(option, arguments->command)
        if (files_of(arguments, option, OUTPUT).path)
            TRY(share_status(is_speaker() ? check_output_differs(arguments, first, option)
                                          : ANDIAMO_OK));
    return ANDIAMO_OK;
}

static AndiamoStatus lock_files(const Files *files) {
    TRY(lock_output(files->path));
    return *files->partner ? lock_output(files->partner) : ANDIAMO_OK;
}

AndiamoStatus reserve_outputs(const Arguments *arguments, const Arguments *first) {
    if (arguments->solve.checkpoint.every > 0 && !arguments->solve.checkpoint.path)
        return USAGE_ERROR("--checkpoint-every needs --checkpoint FILE");
    TRY(check_files_differ(arguments, first));
    FOR_EACH_OPTION(option, arguments->command) {
        Files output = files_of(arguments, option, OUTPUT);
        if (output.path && !arguments->dry_run)
            TRY(share_status(is_speaker() ? lock_files(&output) : ANDIAMO_OK));
        if (output.path)
            TRY(andiamo_check_output(MPI_COMM_WORLD, output.path));
    }
    return ANDIAMO_OK;
}

AndiamoStatus check_mesh_outputs(const Arguments *arguments, const AndiamoMesh *mesh) {
    const char *textured = "*.@(@(obj|ply|vtu|glb|svg)?(.gz)|vtkhdf|h5)",
               *output = arguments->output;
    FOR_EACH_OPTION(option, arguments->command)
        if (option->file == (OUTPUT | MESH) && path_of(arguments, option))
            TRY(andiamo_mesh_check_output(mesh, path_of(arguments, option)));
    if ((arguments->command->id & SOLVING & ~PARAMETERIZE) && output &&
        fnmatch("*.svg?(.gz)", output, FNM_EXTMATCH | FNM_CASEFOLD) == 0)
        return USAGE_ERROR("%s: a cutting pattern is a result of parameterize, or of convert",
                           output);
    if (arguments->command->id == PARAMETERIZE && output &&
        fnmatch(textured, output, FNM_EXTMATCH | FNM_CASEFOLD) != 0)
        return USAGE_ERROR("%s: this format cannot hold texture coordinates; write .obj, .ply, "
                           ".glb, .svg, .vtu or .vtkhdf, and name it with --flat for the flat mesh",
                           output);
    return ANDIAMO_OK;
}
