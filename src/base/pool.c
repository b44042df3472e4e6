#include "base/pool.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#ifdef __GLIBC__
#include <malloc.h>
#endif

enum {
    ALIGNMENT = 64,
    HUGE_PAGE = 2 << 20
};

/* Sits ALIGNMENT bytes before its array. */
typedef struct Block {
    struct Block *older, *newer;
    void *mapping; /* NULL if the block is from malloc. */
    size_t mapped_bytes, bytes;
} Block;

static char *to_huge_page(char *address) {
    return address + (HUGE_PAGE - (uintptr_t)address % HUGE_PAGE) % HUGE_PAGE;
}

/* Large arrays are mapped, so that freeing them shrinks the process, and lie on huge pages: first
 * touching small pages costs more than most set-up passes over them. */
static Block *map_block(size_t bytes) {
    static _Thread_local size_t turn;
    /* Arrays that a loop walks together would otherwise fall into the same cache sets. */
    size_t stagger = turn++ % 32 * 17 * ALIGNMENT;
    size_t mapped_bytes = HUGE_PAGE + stagger + bytes;
    char *mapping =
        mmap(NULL, mapped_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED)
        return NULL;
    char *start = to_huge_page(mapping);
#ifdef MADV_HUGEPAGE
    madvise(start, stagger + bytes, MADV_HUGEPAGE);
#endif
    Block *block = (Block *)(start + stagger);
    *block = (Block){.mapping = mapping, .mapped_bytes = mapped_bytes};
    return block;
}

/* Not under AddressSanitizer, which guards only what comes from malloc. */
static bool worth_mapping(size_t bytes) {
#ifdef __SANITIZE_ADDRESS__
    return bytes == SIZE_MAX;
#else
    return bytes >= HUGE_PAGE;
#endif
}

static _Atomic int64_t live_blocks;

int64_t count_live_blocks(void) {
    return live_blocks;
}

static Block *new_block(size_t bytes, bool zeroed) {
    if (worth_mapping(bytes))
        return map_block(bytes);
    void *memory = NULL;
    if (posix_memalign(&memory, ALIGNMENT, bytes) != 0)
        return NULL;
    return memset(memory, 0, zeroed ? bytes : sizeof(Block));
}

static void delete_block(Block *block) {
    live_blocks--;
    if (block->mapping)
        munmap(block->mapping, block->mapped_bytes);
    else
        free(block);
}

static void link_block(Pool *pool, Block *block) {
    block->older = pool->newest;
    block->newer = NULL;
    if (pool->newest)
        pool->newest->newer = block;
    pool->newest = block;
}

void *pool_allocate(Pool *pool, int64_t count, size_t item_size, bool zeroed) {
    size_t bytes = 0;
    bool absurd = __builtin_mul_overflow(count, item_size, &bytes) || bytes > SIZE_MAX / 2;
    Block *block = absurd ? NULL : new_block(ALIGNMENT + bytes, zeroed);
    if (!block) {
        pool->refused_bytes = absurd ? SIZE_MAX : ALIGNMENT + bytes;
        return NULL;
    }
    block->bytes = bytes;
    live_blocks++;
    link_block(pool, block);
    return (char *)block + ALIGNMENT;
}

char *pool_copy_text(Pool *pool, const char *text) {
    char *copy = NEW(pool, char, (int64_t)strlen(text) + 1);
    return copy ? memcpy(copy, text, strlen(text) + 1) : NULL;
}

void pool_shrink(void *array, size_t bytes) {
    Block *block = (Block *)((char *)array - ALIGNMENT);
    if (!block->mapping)
        return;
    char *end = to_huge_page((char *)array + bytes), *limit = (char *)block + block->bytes;
    if (end < limit)
        madvise(end, (size_t)(limit - end), MADV_DONTNEED);
}

void pool_free(Pool *pool, void *array) {
    if (!array)
        return;
    Block *block = (Block *)((char *)array - ALIGNMENT);
    assert(block->newer || block == pool->newest); /* Else it is another pool's. */
    if (block->older)
        block->older->newer = block->newer;
    if (block->newer)
        block->newer->older = block->older;
    else
        pool->newest = block->older;
    delete_block(block);
}

void pool_adopt(Pool *pool, Pool *donor) {
    for (Block *block = donor->newest, *older; block; block = older) {
        older = block->older;
        link_block(pool, block);
    }
    pool->refused_bytes = LARGER(pool->refused_bytes, donor->refused_bytes);
    *donor = (Pool){0};
}

int64_t pool_bytes(const Pool *pool) {
    size_t bytes = 0;
    for (const Block *block = pool->newest; block; block = block->older)
        bytes += block->bytes;
    return (int64_t)bytes;
}

void pool_release(Pool *pool) {
    /* The pool may itself live in one of its blocks. */
    Block *block = pool->newest;
    *pool = (Pool){0};
    for (Block *older; block; block = older) {
        older = block->older;
        delete_block(block);
    }
}

void trim_heap(void) {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

bool list_reserve(Pool *pool, List *list, int64_t capacity, size_t item_size) {
    void *items = pool->refused_bytes ? NULL : pool_allocate(pool, capacity, item_size, false);
    if (!items)
        return false;
    if (list->items)
        memcpy(items, list->items, (size_t)list->count * item_size);
    pool_free(pool, list->items);
    list->items = items;
    list->capacity = capacity;
    return true;
}
