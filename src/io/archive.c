#include "io/archive_internal.h"

void archive_begin(Archive *archive, MPI_Comm comm, const char *path) {
    *archive = (Archive){.comm = comm, .path = path, .silenced = true};
    H5Eget_auto2(H5E_DEFAULT, &archive->error_printer, &archive->error_printer_data);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

void archive_release(Archive *archive) {
    close_id(&archive->file);
    driver_release(&archive->driver);
    shared_file_close(&archive->shared);
    staged_discard(&archive->staged);
    if (archive->silenced)
        H5Eset_auto2(H5E_DEFAULT, archive->error_printer, archive->error_printer_data);
    archive->file = 0;
    archive->silenced = false;
}

bool transfer_block(hid_t table, ValueType type, GlobalIndex first_row, const hsize_t shape[2],
                    const void *source, void *target) {
    SCOPED_ID in_file = H5Dget_space(table);
    SCOPED_ID in_memory = H5Screate_simple(H5Sget_simple_extent_ndims(in_file), shape, NULL);
    hid_t native = native_type(type);
    return H5Sselect_hyperslab(in_file, H5S_SELECT_SET, (hsize_t[]){(hsize_t)first_row, 0}, NULL,
                               shape, NULL) >= 0 &&
           (target ? H5Dread(table, native, in_memory, in_file, H5P_DEFAULT, target)
                   : H5Dwrite(table, native, in_memory, in_file, H5P_DEFAULT, source)) >= 0;
}
