#include "io/source.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <zlib.h>

enum {
    PIECE_BYTES = 1 << 20
};

/* A pipe has no size, so the list may have to grow. */
static Status read_all(FILE *stream, const char *path, Pool *pool, List *bytes) {
    struct stat facts = {0};
    fstat(fileno(stream), &facts);
    if (S_ISCHR(facts.st_mode) || S_ISBLK(facts.st_mode))
        return BAD_INPUT("%s: is a device, not a file", path);
    for (int64_t wanted = (S_ISREG(facts.st_mode) ? facts.st_size : 0) + 1;; wanted = PIECE_BYTES) {
        char *room = EXTEND(pool, bytes, char, wanted);
        if (!room)
            return FAILURE("%s: out of memory while reading it", path);
        int64_t got = (int64_t)fread(room, 1, (size_t)wanted, stream);
        bytes->count -= wanted - got;
        if (ferror(stream))
            return BAD_INPUT("%s: cannot be read: %s", path, strerror(errno));
        if (got < wanted) {
            room[got] = '\0';
            return ANDIAMO_OK;
        }
    }
}

static void end_stream(z_stream *stream) {
    inflateEnd(stream);
}

/* Inflates into `bytes`; if that has no room yet, only finds how much it needs. */
static Status inflate_all(const char *path, List packed, List *bytes) {
    SCOPED(end_stream) z_stream stream = {.next_in = packed.items};
    const Bytef *end = stream.next_in + packed.count;
    Bytef discarded[1 << 16];
    bytes->count = 0;
    if (inflateInit2(&stream, MAX_WBITS + 16) != Z_OK)
        return FAILURE("%s: out of memory while unpacking it", path);
    for (int result = Z_OK; result != Z_STREAM_END || stream.next_in < end;) {
        if (result == Z_STREAM_END) /* Another member follows. */
            inflateReset(&stream);
        Bytef *room = bytes->items ? (Bytef *)bytes->items + bytes->count : discarded;
        stream.avail_in = (uInt)SMALLER(end - stream.next_in, PIECE_BYTES);
        stream.next_out = room;
        stream.avail_out =
            (uInt)(bytes->items ? SMALLER(bytes->capacity - bytes->count, PIECE_BYTES)
                                : (int64_t)sizeof discarded);
        result = inflate(&stream, Z_NO_FLUSH);
        bytes->count += stream.next_out - room;
        if (result != Z_OK && result != Z_STREAM_END)
            return BAD_INPUT("%s: the gzip data is %s", path,
                             result == Z_BUF_ERROR ? "truncated" : "damaged");
        if (bytes->count > most_unpacked_bytes(packed.count))
            return BAD_INPUT("%s: unpacks to more than the limit of %" PRId64
                             " bytes for its size; if it is sound, unpack it first",
                             path, most_unpacked_bytes(packed.count));
    }
    return ANDIAMO_OK;
}

/* In two passes, so that a file that would swell beyond the limit costs no memory. */
static Status unpack(Pool *pool, const char *path, List packed, List *bytes) {
    *bytes = (List){0};
    TRY(inflate_all(path, packed, bytes));
    bytes->capacity = bytes->count + 1;
    bytes->items = NEW_ZEROED(pool, char, bytes->capacity);
    TRY(pool_status(pool));
    TRY(inflate_all(path, packed, bytes));
    pool_free(pool, packed.items);
    return ANDIAMO_OK;
}

static bool begins_with(const List *bytes, const char *mark, int64_t size) {
    return bytes->count >= size && memcmp(bytes->items, mark, (size_t)size) == 0;
}

Status source_load(Pool *pool, const char *path, List *bytes) {
    FILE *stream = fopen(path, "rb");
    *bytes = (List){0};
    if (!stream)
        return BAD_INPUT("%s: cannot be read: %s", path, strerror(errno));
    Status status = read_all(stream, path, pool, bytes);
    fclose(stream);
    TRY(status);
    return begins_with(bytes, "\x1F\x8B\x08", 3) ? unpack(pool, path, *bytes, bytes) : ANDIAMO_OK;
}

/* Without a mark, UTF-16 shows by the zeros beside its first letters. NULL for UTF-8. */
static const char *find_encoding(const List *bytes) {
    const char *at = bytes->items;
    if (begins_with(bytes, "\xFF\xFE\0\0", 4) || begins_with(bytes, "\0\0\xFE\xFF", 4))
        return at[0] ? "UTF-32LE" : "UTF-32BE";
    if (begins_with(bytes, "\xFF\xFE", 2) ||
        (bytes->count >= 4 && at[0] && !at[1] && at[2] && !at[3]))
        return "UTF-16LE";
    if (begins_with(bytes, "\xFE\xFF", 2) ||
        (bytes->count >= 4 && !at[0] && at[1] && !at[2] && at[3]))
        return "UTF-16BE";
    return NULL;
}

static Status convert(Pool *pool, const char *path, const char *encoding, List *bytes) {
    size_t left = (size_t)bytes->count, room = left * 3 / 2;
    char *source = bytes->items, *text = NEW(pool, char, (int64_t)room + 1), *end = text;
    TRY(pool_status(pool));
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return BAD_INPUT("%s: is %s text, which this system cannot convert; save it as UTF-8", path,
                         encoding);
    iconv(converter, &source, &left, &end, &room);
    iconv_close(converter);
    if (left > 0)
        return BAD_INPUT("%s: the %s text is damaged at byte %" PRId64, path, encoding,
                         bytes->count - (int64_t)left);
    *end = '\0';
    *bytes = (List){text, end - text, 0};
    return ANDIAMO_OK;
}

Status source_decode(Pool *pool, const char *path, List *bytes) {
    if (find_encoding(bytes))
        TRY(convert(pool, path, find_encoding(bytes), bytes));
    while (begins_with(bytes, "\xEF\xBB\xBF", 3))
        *bytes = (List){(char *)bytes->items + 3, bytes->count - 3, 0};
    if (bytes->count > 0 &&
        ((char *)bytes->items)[bytes->count - 1] == '\x1A') /* DOS's end mark. */
        ((char *)bytes->items)[--bytes->count] = '\0';
    return ANDIAMO_OK;
}
