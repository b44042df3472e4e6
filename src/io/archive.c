#include "io/archive_internal.h"

#include <string.h>

enum {
    TRANSFER_BYTES = 1 << 30 /* MPI-IO counts bytes in an int. */
};

void archive_begin(Archive *archive, MPI_Comm comm, const char *path) {
    *archive = (Archive){.comm = comm, .path = path, .silenced = true};
    H5Eget_auto2(H5E_DEFAULT, &archive->error_printer, &archive->error_printer_data);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

void archive_release(Archive *archive) {
    close_id(&archive->file);
    staged_discard(&archive->staged);
    if (archive->silenced)
        H5Eset_auto2(H5E_DEFAULT, archive->error_printer, archive->error_printer_data);
    archive->file = 0;
    archive->silenced = false;
}

hid_t unlocked_access(void) {
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_file_locking(access, false, true);
    return access;
}

bool transfer_rows(hid_t table, Rows rows, const char *source, char *target) {
    int64_t step = LARGER(TRANSFER_BYTES / (int64_t)row_bytes(rows), 1);
    for (int64_t done = 0; done < rows.count; done += step) {
        hsize_t start[2] = {(hsize_t)(rows.first + done), 0};
        hsize_t count[2] = {(hsize_t)SMALLER(step, rows.count - done),
                            (hsize_t)LARGER(rows.columns, 1)};
        size_t offset = (size_t)done * row_bytes(rows);
        SCOPED_ID in_file = H5Dget_space(table);
        SCOPED_ID in_memory = H5Screate_simple(rows.columns ? 2 : 1, count, NULL);
        hid_t type = native_type(rows.type);
        if (H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, count, NULL) < 0 ||
            (target ? H5Dread(table, type, in_memory, in_file, H5P_DEFAULT, target + offset)
                    : H5Dwrite(table, type, in_memory, in_file, H5P_DEFAULT, source + offset)) < 0)
            return false;
    }
    return true;
}

uint64_t checksum_rows(Rows rows, const void *values) {
    int64_t columns = LARGER(rows.columns, 1);
    size_t size = row_bytes(rows) / (size_t)columns;
    uint64_t sum = 0;
#pragma omp parallel for reduction(+ : sum)
    for (int64_t i = 0; i < rows.count * columns; i++) {
        uint64_t bits = ((const uint8_t *)values)[i];
        uint32_t half = 0;
        if (size == sizeof bits)
            memcpy(&bits, (const uint64_t *)values + i, sizeof bits);
        if (size == sizeof half)
            bits = *(const uint32_t *)memcpy(&half, (const uint32_t *)values + i, sizeof half);
        sum += mix_bits(bits + (uint64_t)(rows.first * columns + i + 1) * GOLDEN_BITS);
    }
    return sum;
}
