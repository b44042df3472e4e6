/* An HDF5 file driver that keeps all writes in memory until they are applied. Local.
 *
 * HDF5 cannot close a file after a failed write, and then crashes when the process ends. It also
 * changes a file's structure in an order that a kill can tear. With this driver it never sees a
 * failure, and the order is ours. */
#pragma once

#include "base/pool.h"

#include <hdf5.h>

typedef struct ArchiveDriver {
    hid_t id;
    int descriptor;
    int64_t stripe_bytes; /* Large tables begin at a multiple of it. */
    haddr_t end;          /* Of the space that HDF5 has allocated. */
    haddr_t applied_end;  /* Nothing in the file refers to anything beyond it. */
    bool drops_values;    /* Writes of a table's values are not kept. */
    haddr_t dropped_at;   /* The address of the last of those. */
    Pool memory;
    List writes;
} ArchiveDriver;

/* Properties for H5Fcreate or H5Fopen. The driver must stay where it is until it is released. */
hid_t driver_access(ArchiveDriver *driver, int descriptor, int64_t stripe_bytes);

/* Carries out the writes so far, and returns 0 or an errno. If tables have only grown, a kill at
 * any moment leaves their earlier rows readable, and the first page changes last and at once.
 * With `durable`, the earlier rows also outlast a failure of the machine. */
int driver_apply(ArchiveDriver *driver, bool durable);

/* Drops the writes that were not applied. Call it once the file is closed. */
void driver_release(ArchiveDriver *driver);
