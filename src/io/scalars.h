/* Numbers in binary files. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define HOST_IS_LITTLE_ENDIAN (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)

typedef enum Scalar {
    INT8,
    UINT8,
    INT16,
    UINT16,
    INT32,
    UINT32,
    INT64,
    UINT64,
    FLOAT32,
    FLOAT64,
    NO_SCALAR
} Scalar;

static inline int scalar_size(Scalar type) {
    return type >= FLOAT32 ? 4 << (type - FLOAT32) : 1 << type / 2;
}

static inline const char *scalar_name(Scalar type) {
    static const char *const names[] = {"int8",   "uint8", "int16",  "uint16",  "int32",
                                        "uint32", "int64", "uint64", "float32", "float64"};
    return names[type];
}

static inline double decode_scalar(Scalar type, const char *bytes, bool big_endian) {
    int size = scalar_size(type), unused = (64 - 8 * size) % 64;
    uint64_t bits = 0;
    for (int i = 0; i < size; i++)
        bits |= (uint64_t)(unsigned char)bytes[i] << 8 * (big_endian ? size - 1 - i : i);
    if (type < FLOAT32)
        return type % 2 == 0 ? (double)((int64_t)(bits << unused) >> unused) : (double)bits;
    if (type == FLOAT32)
        return *(const float *)memcpy(&(float){0}, &(uint32_t){(uint32_t)bits}, sizeof(float));
    return *(const double *)memcpy(&(double){0}, &bits, sizeof bits);
}

/* False unless the value is whole, and exact. */
static inline bool to_integer(double value, int64_t *integer) {
    *integer = value > -0x1p53 && value < 0x1p53 ? (int64_t)value : 0;
    return (double)*integer == value;
}
