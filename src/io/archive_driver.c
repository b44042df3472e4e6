#include "io/archive_driver.h"

#include "io/shared_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    PAGE_BYTES = 4096,  /* A kill cannot tear a write that lies within one page. */
    ALIGNED_UNITS = 16, /* A table of so many pages or stripes begins on one. */
    LEVEL_BYTE = 5,     /* Of a node of a chunk index: its height above the leaves. */
    DRIVER_VALUE = 511  /* HDF5 leaves 256 to 511 to private drivers. */
};

typedef struct OpenFile {
    H5FD_t base;
    ArchiveDriver *driver;
} OpenFile;

/* The order of writing. No stage refers to anything that a later one writes. */
typedef enum Stage {
    NEW_SPACE,
    SUPERBLOCK,
    INDEX_NODES,
    HEADERS,
    FIRST_PAGE
} Stage;

typedef struct Write {
    haddr_t address;
    size_t size;
    H5FD_mem_t type;
    unsigned char *bytes;
} Write;

static ArchiveDriver *driver_of(const H5FD_t *file) {
    return ((const OpenFile *)file)->driver;
}

static H5FD_t *open_file(const char *name, unsigned flags, hid_t access, haddr_t largest) {
    (void)name, (void)flags, (void)largest;
    OpenFile *file = calloc(1, sizeof *file);
    if (file)
        file->driver = *(ArchiveDriver *const *)H5Pget_driver_info(access);
    return (H5FD_t *)file;
}

static herr_t close_file(H5FD_t *file) {
    free(file);
    return 0;
}

/* HDF5 then neither pads nor merges anything, so that any truncation is noticed. */
static herr_t query_features(const H5FD_t *file, unsigned long *features) {
    (void)file;
    *features = 0;
    return 0;
}

static haddr_t get_end(const H5FD_t *file, H5FD_mem_t type) {
    (void)type;
    return driver_of(file)->end;
}

static herr_t set_end(H5FD_t *file, H5FD_mem_t type, haddr_t end) {
    (void)type;
    driver_of(file)->end = end;
    return 0;
}

static haddr_t get_size(const H5FD_t *file, H5FD_mem_t type) {
    (void)type;
    struct stat status;
    return fstat(driver_of(file)->descriptor, &status) == 0 ? (haddr_t)status.st_size : HADDR_UNDEF;
}

static haddr_t allocate(H5FD_t *file, H5FD_mem_t type, hid_t transfer, hsize_t size) {
    (void)transfer;
    ArchiveDriver *driver = driver_of(file);
    int64_t start = (int64_t)driver->end, bytes = (int64_t)size;
    if (bytes >= ALIGNED_UNITS * LARGER(driver->stripe_bytes, PAGE_BYTES))
        start = round_up(start, driver->stripe_bytes);
    else if (type == H5FD_MEM_DRAW ? bytes / PAGE_BYTES >= ALIGNED_UNITS
                                   : start % PAGE_BYTES + bytes > PAGE_BYTES)
        start = round_up(start, PAGE_BYTES);
    driver->end = (haddr_t)(start + bytes);
    return (haddr_t)start;
}

/* What the file will hold once the writes are applied. Returns 0 or an errno. */
static int read_current(const ArchiveDriver *driver, haddr_t address, size_t size, char *bytes) {
    memset(bytes, 0, size);
    for (size_t done = 0; done < size;) {
        ssize_t count =
            pread(driver->descriptor, bytes + done, size - done, (off_t)(address + done));
        if (count == 0)
            break;
        if (count < 0 && errno != EINTR)
            return errno;
        done += (size_t)LARGER(count, 0);
    }
    const Write *writes = driver->writes.items;
    for (int64_t i = 0; i < driver->writes.count; i++) {
        haddr_t low = LARGER(address, writes[i].address),
                high = SMALLER(address + size, writes[i].address + writes[i].size);
        if (low < high)
            memcpy(bytes + (low - address), writes[i].bytes + (low - writes[i].address),
                   high - low);
    }
    return 0;
}

static herr_t read_bytes(H5FD_t *file, H5FD_mem_t type, hid_t transfer, haddr_t address,
                         size_t size, void *bytes) {
    (void)type, (void)transfer;
    return read_current(driver_of(file), address, size, bytes) == 0 ? 0 : -1;
}

/* A failed allocation marks the pool, which the archive checks. */
static herr_t keep_bytes(H5FD_t *file, H5FD_mem_t type, hid_t transfer, haddr_t address,
                         size_t size, const void *bytes) {
    (void)transfer;
    ArchiveDriver *driver = driver_of(file);
    if (driver->drops_values && type == H5FD_MEM_DRAW) {
        driver->dropped_at = address;
        return 0;
    }
    Write write = {address, size, type, NEW(&driver->memory, unsigned char, (int64_t)size)};
    if (write.bytes) {
        memcpy(write.bytes, bytes, size);
        APPEND(&driver->memory, &driver->writes, Write, write);
    }
    return 0;
}

hid_t driver_access(ArchiveDriver *driver, int descriptor, int64_t stripe_bytes) {
    static const H5FD_class_t callbacks = {
#ifdef H5FD_CLASS_VERSION
        .version = H5FD_CLASS_VERSION,
        .value = DRIVER_VALUE,
#endif
        .name = "andiamo",
        .maxaddr = INT64_MAX,
        .fc_degree = H5F_CLOSE_WEAK,
        .fapl_size = sizeof(ArchiveDriver *),
        .open = open_file,
        .close = close_file,
        .query = query_features,
        .alloc = allocate,
        .get_eoa = get_end,
        .set_eoa = set_end,
        .get_eof = get_size,
        .read = read_bytes,
        .write = keep_bytes,
        .fl_map = H5FD_FLMAP_DICHOTOMY};
    *driver = (ArchiveDriver){
        .id = H5FDregister(&callbacks), .descriptor = descriptor, .stripe_bytes = stripe_bytes};
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_driver(access, driver->id, (const void *)&driver);
    return access;
}

static Stage stage_of(const ArchiveDriver *driver, const Write *write) {
    if (write->address >= driver->applied_end)
        return NEW_SPACE;
    if (write->type == H5FD_MEM_BTREE)
        return INDEX_NODES;
    if (write->address == 0)
        return SUPERBLOCK;
    return write->address + write->size <= PAGE_BYTES ? FIRST_PAGE : HEADERS;
}

static int level_of(const Write *write) {
    return write->type == H5FD_MEM_BTREE && memcmp(write->bytes, "TREE", 4) == 0
               ? write->bytes[LEVEL_BYTE]
               : 0;
}

/* A node that splits hands entries to a new sibling. So parents come first: they must know of the
 * sibling before the node forgets those entries. */
static int apply_stage(const ArchiveDriver *driver, Stage stage, bool sync_levels) {
    const Write *writes = driver->writes.items;
    int top = 0, error = 0;
    for (int64_t i = 0; stage == INDEX_NODES && i < driver->writes.count; i++)
        top = LARGER(top, level_of(&writes[i]));
    for (int level = top; level >= 0 && !error; level--) {
        for (int64_t i = 0; i < driver->writes.count && !error; i++)
            if (stage_of(driver, &writes[i]) == stage &&
                (stage != INDEX_NODES || level_of(&writes[i]) == level))
                error = write_fully(driver->descriptor, (int64_t)writes[i].address, writes[i].bytes,
                                    (int64_t)writes[i].size);
        if (!error && sync_levels && level > 0)
            error = sync_descriptor(driver->descriptor);
    }
    return error;
}

static int apply_first_page(const ArchiveDriver *driver) {
    const Write *writes = driver->writes.items;
    char page[PAGE_BYTES];
    size_t size = 0;
    for (int64_t i = 0; i < driver->writes.count; i++)
        if (stage_of(driver, &writes[i]) == FIRST_PAGE)
            size = LARGER(size, writes[i].address + writes[i].size);
    int error = read_current(driver, 0, size, page);
    return error ? error : write_fully(driver->descriptor, 0, page, (int64_t)size);
}

int driver_apply(ArchiveDriver *driver, bool durable) {
    bool has_grown = driver->end > driver->applied_end;
    /* A device has no size to set. */
    if (has_grown && ftruncate(driver->descriptor, (off_t)driver->end) != 0 && errno != EINVAL)
        return errno;
    int error = 0;
    for (Stage stage = NEW_SPACE; stage < FIRST_PAGE && !error; stage++) {
        error = apply_stage(driver, stage, durable && has_grown);
        if (!error && durable && has_grown && stage < INDEX_NODES)
            error = sync_descriptor(driver->descriptor);
    }
    error = error ? error : apply_first_page(driver);
    if (error)
        return error;
    driver->applied_end = driver->end;
    driver->writes = (List){0};
    pool_release(&driver->memory);
    return 0;
}

void driver_release(ArchiveDriver *driver) {
    if (driver->id > 0)
        H5FDunregister(driver->id);
    pool_release(&driver->memory);
    *driver = (ArchiveDriver){0};
}
