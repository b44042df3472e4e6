/* The file system under a folder. */
#include "cli/doctor/doctor.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

typedef struct FileSystem {
    unsigned long magic; /* As statfs gives it. */
    const char *name, *advice;
} FileSystem;

static const FileSystem file_systems[] = {
    {0x0BD00BD0, "Lustre",
     "Lustre may keep a file on one server. For large outputs, stripe their folder: "
     "lfs setstripe -c -1 FOLDER."},
    {0x6969, "NFS",
     "NFS is slow for parallel writes, and safe for them only with working locks. Prefer the "
     "cluster's parallel file system."},
    {0x01021994, "tmpfs",
     "This folder is in memory: its files count against the job's, and end with the node. Keep "
     "checkpoints on a disk."},
    {0x47504653, "GPFS", NULL},
    {0x19830326, "BeeGFS", NULL},
    {0x00C36400, "Ceph", NULL},
    {0xEF53, "ext4", NULL},
    {0x58465342, "XFS", NULL},
    {0x9123683E, "Btrfs", NULL},
    {0x2FC12FC1, "ZFS", NULL},
    {0x794C7630, "overlay", NULL},
    {0x65735546, "FUSE", NULL}};

static void describe_file_system(const char *folder, Findings *findings) {
    struct statfs about = {0};
    FileSystem found = {.name = "unknown"};
    statfs(folder, &about);
    for (int i = 0; i < COUNT_OF(file_systems); i++)
        if (file_systems[i].magic == (unsigned)about.f_type)
            found = file_systems[i];
    say_row("file system", "%s, %.1f GB free", found.name,
            1e-9 * (double)about.f_bavail * (double)about.f_bsize);
    if (found.advice)
        add_finding(findings, NOTE, "%s", found.advice);
}

/* Rank 0 has just made the trial folder, so no node has an answer about it in its cache. */
static bool examine_sharing(const char *trial, Findings *findings) {
    int blind = count_ranks(access(trial, W_OK) != 0);
    say_row("shared", "%s", blind > 0 ? "no" : "by all ranks");
    if (blind > 0)
        add_finding(findings, FAULT,
                    "The folder is not shared: %d of the ranks cannot use what rank 0 makes in it. "
                    "Write to a file system that all nodes mount at one path, and in a container "
                    "bind it.",
                    blind);
    return blind == 0;
}

/* The kind that guards outputs, and that MPI-IO takes. */
static bool lock(int file) {
    return fcntl(file, F_SETLK, &(struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET}) == 0;
}

/* Rank 0 takes a lock, which must keep every other rank out. Returns NULL, or what is wrong. */
static const char *try_lock(const char *trial) {
    char path[PATH_MAX + 16];
    snprintf(path, sizeof path, "%s/lock", trial);
    int file = is_speaker() ? open(path, O_RDWR | O_CREAT, 0600) : -1;
    int error = is_speaker() && (file < 0 || !lock(file)) ? errno : 0;
    MPI_Bcast(&error, 1, MPI_INT, 0, MPI_COMM_WORLD);
    if (!is_speaker() && !error)
        file = open(path, O_RDWR);
    int admitted = count_ranks(!is_speaker() && file >= 0 && lock(file));
    if (file >= 0)
        close(file);
    return error ? strerror(error) : admitted > 0 ? "they do not reach all nodes" : NULL;
}

static void examine_locks(const char *trial, Findings *findings) {
    const char *trouble = try_lock(trial);
    say_row("locks", "%s", trouble ? "no" : "work");
    if (trouble)
        add_finding(findings, WARNING,
                    "File locks do not work here (%s), so a second job that writes the same output "
                    "may go unnoticed. Give each job its own outputs, or have the file system "
                    "mounted with locks: flock on Lustre, no nolock on NFS.",
                    trouble);
}

static void remove_trial(const char *trial) {
    MPI_Barrier(MPI_COMM_WORLD);
    DIR *entries = is_speaker() ? opendir(trial) : NULL;
    if (!entries)
        return;
    for (const struct dirent *entry; (entry = readdir(entries));)
        unlinkat(dirfd(entries), entry->d_name, 0);
    closedir(entries);
    rmdir(trial);
}

AndiamoStatus examine_folder(const char *folder, Findings *findings) {
    char trial[PATH_MAX];
    int error = *folder ? 0 : ENOENT;
    if (snprintf(trial, sizeof trial, "%s/andiamo-doctor-XXXXXX", folder) >= PATH_MAX)
        error = ENAMETOOLONG;
    if (!error && is_speaker() && !mkdtemp(trial))
        error = errno;
    MPI_Bcast(&error, 1, MPI_INT, 0, MPI_COMM_WORLD);
    MPI_Bcast(trial, sizeof trial, MPI_CHAR, 0, MPI_COMM_WORLD);
    if (error == ENOENT || error == ENOTDIR || error == ENAMETOOLONG)
        return USAGE_ERROR("%s: is no folder: %s", folder, strerror(error));

    say("\nFolder %s\n", folder);
    describe_file_system(folder, findings);
    if (error) {
        add_finding(findings, FAULT,
                    "Nothing can be written in %s: %s. Check its permissions and your quota, or "
                    "choose another folder.",
                    folder, strerror(error));
        return ANDIAMO_OK;
    }
    if (examine_sharing(trial, findings)) {
        examine_locks(trial, findings);
        try_parallel_write(trial, findings);
        try_checkpoint(trial, findings);
    }
    remove_trial(trial);
    return ANDIAMO_OK;
}
