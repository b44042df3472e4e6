#include "io/shared_file.h"

#include "base/exchange.h"
#include "base/ranks.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    GATHERED_BYTES = 1 << 20, /* Less is quicker to send to one rank than to share out. */
    EARLY_BYTES = 1 << 23,    /* So much starts for the disk at once. */
    TRANSFER_BYTES = 1 << 30  /* MPI-IO counts bytes in an int. */
};

typedef struct Extent {
    int64_t offset, size;
} Extent;

int write_fully(int descriptor, int64_t offset, const void *bytes, int64_t size) {
    for (int64_t done = 0; done < size;) {
        ssize_t count =
            pwrite(descriptor, (const char *)bytes + done, (size_t)(size - done), offset + done);
        if (count == 0 || (count < 0 && errno != EINTR))
            return count == 0 ? EIO : errno;
        done += LARGER(count, 0);
    }
    return 0;
}

/* Devices and some file systems have nothing to synchronize. */
int sync_descriptor(int descriptor) {
    return fsync(descriptor) == 0 || errno == EINVAL ? 0 : errno;
}

Status agree_on_writing(MPI_Comm comm, const char *name, int error) {
    return agree(comm,
                 error ? FAILURE("%s: writing failed: %s", name, strerror(error)) : ANDIAMO_OK);
}

static bool open_handle(SharedFile *file, int mode) {
    if (file->handle == MPI_FILE_NULL && !file->without_mpi_io) {
        int code = MPI_File_open(file->comm, file->path, mode, file->hints.info, &file->handle);
        file->without_mpi_io = total_count(file->comm, code != MPI_SUCCESS) > 0;
        if (file->without_mpi_io)
            file->handle = MPI_FILE_NULL;
    }
    return !file->without_mpi_io;
}

/* A parallel file system fixes a file's striping when it is created. */
static Status create_with_hints(SharedFile *file) {
    struct stat empty = {0};
    bool first = rank_of(file->comm) == 0;
    TRY(agree_on_writing(file->comm, file->name,
                         first && (stat(file->path, &empty) || unlink(file->path)) ? errno : 0));
    open_handle(file, MPI_MODE_RDWR | MPI_MODE_CREATE);
    int descriptor = first ? open(file->path, O_WRONLY | O_CREAT, empty.st_mode & 0777) : -1;
    int error = first && descriptor < 0 ? errno : 0;
    if (descriptor >= 0) {
        fchmod(descriptor, empty.st_mode & 0777);
        close(descriptor);
    }
    return agree_on_writing(file->comm, file->name, error);
}

Status shared_file_open(SharedFile *file, MPI_Comm comm, const char *path, const char *name,
                        bool is_new) {
    /* ROMIO takes all that precedes a colon for the name of a file system. */
    *file = (SharedFile){.comm = comm,
                         .path = path,
                         .name = name,
                         .descriptor = -1,
                         .handle = MPI_FILE_NULL,
                         .without_mpi_io = strchr(path, ':') != NULL};
    TRY(io_hints_read(comm, &file->hints));
    if (is_new && file->hints.given && !file->without_mpi_io)
        TRY(create_with_hints(file));
    file->descriptor = open(path, O_RDWR | O_CLOEXEC);
    return agree_on_writing(comm, name, file->descriptor < 0 ? errno : 0);
}

static Status write_gathered(const SharedFile *file, Extent own, const void *bytes) {
    SCRATCH(scratch);
    List extents = {0}, gathered = {0};
    TRY(gather_on_first(&scratch, file->comm, &own, own.size > 0, sizeof own, &extents));
    TRY(gather_on_first(&scratch, file->comm, bytes, own.size, 1, &gathered));
    const Extent *all = extents.items;
    int error = 0;
    for (int64_t i = 0, done = 0; i < extents.count && !error;) {
        Extent run = all[i++];
        while (i < extents.count && all[i].offset == run.offset + run.size)
            run.size += all[i++].size;
        error = write_fully(file->descriptor, run.offset, (char *)gathered.items + done, run.size);
        done += run.size;
    }
    return agree_on_writing(file->comm, file->name, error);
}

/* Meets a full disk before MPI-IO does. posix_fallocate would not do: where the file system lacks
 * the call, it writes to every block. */
static Status reserve(const SharedFile *file, Extent span, bool *reserved) {
    bool refused =
        rank_of(file->comm) == 0 && fallocate(file->descriptor, 0, span.offset, span.size) != 0;
    int error = refused && (errno == ENOSPC || errno == EDQUOT || errno == EFBIG) ? errno : 0;
    *reserved = total_count(file->comm, refused) == 0;
    return agree_on_writing(file->comm, file->name, error);
}

/* Open MPI prints every failed write on every rank, so unasked it only gets reserved space. */
static bool suits_mpi_io(const SharedFile *file, bool reserved) {
#ifdef OPEN_MPI
    return reserved || file->hints.given;
#else
    (void)file, (void)reserved;
    return true;
#endif
}

/* False on all ranks if it fails on any. */
static bool write_collectively(const SharedFile *file, Extent own, const char *bytes,
                               int64_t largest) {
    for (int64_t done = 0; done < largest; done += TRANSFER_BYTES) {
        int size = (int)LARGER(SMALLER(own.size - done, TRANSFER_BYTES), 0), written = 0;
        MPI_Status status;
        int code = MPI_File_write_at_all(file->handle, own.offset + done, size ? bytes + done : "",
                                         size, MPI_BYTE, &status);
        if (code == MPI_SUCCESS && size > 0)
            MPI_Get_count(&status, MPI_BYTE, &written);
        if (total_count(file->comm, code != MPI_SUCCESS || written != size) > 0)
            return false;
    }
    return true;
}

Status shared_file_write(SharedFile *file, int64_t offset, const void *bytes, int64_t size) {
    Extent own = {offset, size};
    bool elsewhere = size > 0 && rank_of(file->comm) > 0;
    int64_t most[] = {size > 0 ? -offset : -INT64_MAX, size > 0 ? offset + size : 0, size,
                      elsewhere};
    MPI_Allreduce(MPI_IN_PLACE, most, COUNT_OF(most), MPI_INT64_T, MPI_MAX, file->comm);
    Extent span = {-most[0], most[1] + most[0]};
    bool is_spread = most[3], reserved = false;
    if (span.size >= GATHERED_BYTES)
        TRY(reserve(file, span, &reserved));
    else if (is_spread)
        return write_gathered(file, own, bytes);
    file->dirty_elsewhere |= is_spread;
    bool done = is_spread && suits_mpi_io(file, reserved) && open_handle(file, MPI_MODE_RDWR) &&
                write_collectively(file, own, bytes, most[2]);
    /* MPI-IO does not tell why it has failed. Writing again does. */
    if (!done)
        TRY(agree_on_writing(file->comm, file->name,
                             write_fully(file->descriptor, offset, bytes, size)));
    /* The disk then works while the next table is prepared. The final sync reports any failure. */
    if (size >= EARLY_BYTES)
        sync_file_range(file->descriptor, offset, size, SYNC_FILE_RANGE_WRITE);
    return ANDIAMO_OK;
}

Status shared_file_sync(SharedFile *file) {
    bool failed = file->handle != MPI_FILE_NULL && MPI_File_sync(file->handle) != MPI_SUCCESS;
    int error = sync_descriptor(file->descriptor);
    TRY(agree_on_writing(file->comm, file->name, error ? error : failed ? EIO : 0));
    file->dirty_elsewhere = false;
    return ANDIAMO_OK;
}

void shared_file_close(SharedFile *file) {
    if (!file->path)
        return;
    if (file->handle != MPI_FILE_NULL)
        MPI_File_close(&file->handle);
    if (file->descriptor >= 0)
        close(file->descriptor);
    io_hints_release(&file->hints);
    file->path = NULL;
}
