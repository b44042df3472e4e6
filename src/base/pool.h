/* A pool owns arrays and frees them together. A failed allocation returns NULL and marks the pool,
 * so a function allocates all that it needs and then checks once. One thread uses a pool. */
#pragma once

#include "base/error.h"
#include "base/index.h"

typedef struct Pool {
    struct Block *newest;
    size_t refused_bytes; /* Nonzero after a failure. */
} Pool;

/* Aligned for any vector type; never NULL on success, even for no items. */
void *pool_allocate(Pool *pool, int64_t count, size_t item_size, bool zeroed);

#define NEW(pool, Type, count) ((Type *)pool_allocate(pool, count, sizeof(Type), false))
#define NEW_ZEROED(pool, Type, count) ((Type *)pool_allocate(pool, count, sizeof(Type), true))

static inline Status pool_status(const Pool *pool) {
    return pool->refused_bytes
               ? FAILURE("out of memory: %zu bytes more were needed", pool->refused_bytes)
               : ANDIAMO_OK;
}

static inline Status first_pool_failure(int count, const Pool *const *pools) {
    for (int i = 0; i < count; i++)
        TRY(pool_status(pools[i]));
    return ANDIAMO_OK;
}

#define pools_status(...)                                                                          \
    first_pool_failure(COUNT_OF(((const Pool *[]){__VA_ARGS__})), (const Pool *[]){__VA_ARGS__})

/* NULL on failure. */
char *pool_copy_text(Pool *pool, const char *text);

/* Lets go of the memory past an array's first `bytes`, where that is worth a system call. */
void pool_shrink(void *array, size_t bytes);

/* Frees one array early. Accepts NULL. */
void pool_free(Pool *pool, void *array);

/* Takes over all that donor owns, and its failure. */
void pool_adopt(Pool *pool, Pool *donor);

int64_t pool_bytes(const Pool *pool);

void pool_release(Pool *pool);

/* Over all pools, for finding leaks. */
int64_t count_live_blocks(void);

/* Gives the system back what many small arrays have left free in the heap. */
void trim_heap(void);

/* Calls release(&variable) on every way out of the variable's scope. */
#define SCOPED(release) __attribute__((cleanup(release)))
#define SCRATCH(name) SCOPED(pool_release) Pool name = {0}

/* An array that grows. */
typedef struct List {
    void *items;
    int64_t count, capacity;
} List;

bool list_reserve(Pool *pool, List *list, int64_t capacity, size_t item_size);

/* Room for `count` more items at the end; NULL, with the pool marked, if there is none. */
static inline void *list_extend(Pool *pool, List *list, int64_t count, size_t item_size) {
    int64_t needed = list->count + count;
    if ((needed > list->capacity || !list->items) &&
        !list_reserve(pool, list, LARGER(2 * list->capacity, needed + 256), item_size))
        return NULL;
    list->count = needed;
    return (char *)list->items + (size_t)(needed - count) * item_size;
}

#define EXTEND(pool, list, Type, count) ((Type *)list_extend(pool, list, count, sizeof(Type)))

/* Drops the value if the pool has failed. */
#define APPEND(pool, list, Type, value)                                                            \
    do {                                                                                           \
        __typeof__(Type) *appended = EXTEND(pool, list, Type, 1);                                  \
        if (appended)                                                                              \
            *appended = (value);                                                                   \
    } while (0)
