#include "io/formats/vtu_arrays.h"

#include "io/numbers.h"
#include "io/source.h"

#include <zlib.h>

/* Bytes, raw or in base64. A header and its data may be padded each on its own. */
typedef struct Stream {
    const char *at, *end;
    bool base64;
    unsigned bits;
    int bit_count;
} Stream;

static int base64_value(char letter) {
    return letter >= 'A' && letter <= 'Z'   ? letter - 'A'
           : letter >= 'a' && letter <= 'z' ? letter - 'a' + 26
           : letter >= '0' && letter <= '9' ? letter - '0' + 52
           : letter == '+'                  ? 62
           : letter == '/'                  ? 63
                                            : -1;
}

static bool take_bytes(Stream *stream, char *target, int64_t count) {
    if (!stream->base64 && count <= stream->end - stream->at) {
        memcpy(target, stream->at, (size_t)count);
        stream->at += count;
        return true;
    }
    for (; stream->base64 && count > 0 && stream->at < stream->end; stream->at++) {
        int value = base64_value(*stream->at);
        if (value < 0 && !strchr("= \t\r\n", *stream->at))
            return false;
        if (value < 0) {
            stream->bit_count *= *stream->at != '=';
            continue;
        }
        stream->bits = (stream->bits << 6 | (unsigned)value) & 0xFFFF;
        if ((stream->bit_count += 6) >= 8)
            *target++ = (char)(stream->bits >> (stream->bit_count -= 8)), count--;
    }
    return count == 0;
}

static bool take_size(Stream *stream, const Encoding *encoding, int64_t most, int64_t *size) {
    char bytes[8] = {0};
    return take_bytes(stream, bytes, scalar_size(encoding->header_type)) &&
           to_integer(decode_scalar(encoding->header_type, bytes, encoding->big_endian), size) &&
           *size <= most;
}

/* The header counts the blocks, and gives their size, that of the last, and each one's packed size.
 */
static bool take_blocks(Pool *pool, Stream *stream, const Encoding *encoding, List *bytes) {
    int64_t left = stream->end - stream->at, most = most_unpacked_bytes(left), count = 0, sizes[2];
    if (!take_size(stream, encoding, left / 4, &count) ||
        !take_size(stream, encoding, most, &sizes[0]) ||
        !take_size(stream, encoding, sizes[0], &sizes[1]))
        return false;
    int64_t *packed_sizes = NEW(pool, int64_t, count);
    for (int64_t block = 0; block < count; block++)
        if (!packed_sizes || !take_size(stream, encoding, left, &packed_sizes[block]))
            return false;
    List packed = {0};
    for (int64_t block = 0; block < count; block++, packed.count = 0) {
        int64_t size = block + 1 == count && sizes[1] > 0 ? sizes[1] : sizes[0];
        uLongf got = (uLongf)size;
        if (bytes->count + size > most || size > 1100 * packed_sizes[block] ||
            !EXTEND(pool, &packed, char, packed_sizes[block]) ||
            !take_bytes(stream, packed.items, packed.count))
            return false;
        Bytef *target = EXTEND(pool, bytes, Bytef, size);
        if (!target || uncompress(target, &got, packed.items, (uLong)packed.count) != Z_OK ||
            got != (uLongf)size)
            return false;
    }
    return true;
}

static bool take_array(Pool *pool, const Encoding *encoding, const DataArray *array, List *bytes) {
    Stream stream = {.at = array->text.items,
                     .end = (const char *)array->text.items + array->text.count,
                     .base64 = true};
    int64_t size = 0;
    if (array->form == APPENDED) {
        if (!encoding->appended || array->offset < 0 ||
            array->offset > encoding->end - encoding->appended)
            return false;
        stream = (Stream){.at = encoding->appended + array->offset,
                          .end = encoding->end,
                          .base64 = !encoding->appended_is_raw};
    }
    if (encoding->compressed)
        return take_blocks(pool, &stream, encoding, bytes);
    return take_size(&stream, encoding, stream.end - stream.at, &size) &&
           EXTEND(pool, bytes, char, size) && take_bytes(&stream, bytes->items, size);
}

static Status decode_text(Pool *pool, const Encoding *encoding, const DataArray *array,
                          List *values) {
    Scanner scanner = {encoding->path, array->text.items,
                       (const char *)array->text.items + array->text.count - 1, array->line};
    while (scan_to_word(&scanner)) {
        double value = 0;
        TRY(scan_real(&scanner, "a finite number", &value));
        APPEND(pool, values, double, value);
    }
    return pool_status(pool);
}

Status decode_array(Pool *pool, const Encoding *encoding, DataArray *array, List *values) {
    SCRATCH(scratch);
    List bytes = {0};
    *values = (List){0};
    APPEND(pool, &array->text, char, '\0');
    TRY(pool_status(pool));
    if (array->form == AS_TEXT)
        return decode_text(pool, encoding, array, values);

    bool whole = take_array(&scratch, encoding, array, &bytes);
    TRY(pool_status(&scratch));
    if (!whole)
        return BAD_INPUT(
            "%s:%" PRId64
            ": the data of %s is truncated or damaged, or promises more than the file holds",
            encoding->path, array->line, array->name);
    int size = scalar_size(array->type);
    double *numbers = EXTEND(pool, values, double, bytes.count / size);
    for (int64_t i = 0; numbers && i < values->count; i++)
        numbers[i] =
            decode_scalar(array->type, (const char *)bytes.items + i * size, encoding->big_endian);
    return pool_status(pool);
}
