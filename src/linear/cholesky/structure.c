#include "linear/cholesky/structure.h"

#include "linear/cholesky/ordering.h"

/* A supernode costs a solve about as much as this many more columns of stored zeros would, and its
 * fixed cost as much as this many more rows. */
enum {
    OVERHEAD_COLUMNS = 2,
    OVERHEAD_ROWS = 8
};

/* The elimination tree, by position. The node `eliminated` stands for all kept rows, as the root.
 */
typedef struct Tree {
    LocalIndex *parents, *children, *siblings;
    LocalIndex *postorder;
    LocalIndex *heights; /* Entries below the diagonal. */
} Tree;

/* The matrix's pattern, with nodes of the tree for columns. Each row has first its neighbours that
 * are eliminated before it, and last those after it. */
typedef struct Pattern {
    const int64_t *start;
    LocalIndex *nodes;
    struct {
        LocalIndex earlier, later;
    } * counts;
} Pattern;

#define FOR_EACH_EARLIER(node, pattern, row)                                                       \
    for (const LocalIndex *(node) = &(pattern)->nodes[(pattern)->start[row]],                      \
                          *end = (node) + (pattern)->counts[row].earlier;                          \
         (node) < end; (node)++)

#define FOR_EACH_LATER(node, pattern, row)                                                         \
    for (const LocalIndex *end = &(pattern)->nodes[(pattern)->start[(row) + 1]],                   \
                          *(node) = end - (pattern)->counts[row].later;                            \
         (node) < end; (node)++)

/* Writing to both ends takes no branch, which would be mispredicted half of the time. */
static void split_rows(const Sparse *matrix, const LocalIndex *positions, Pattern *pattern) {
#pragma omp parallel for schedule(static)
    for (LocalIndex row = 0; row < matrix->row_count; row++) {
        int64_t first = matrix->start[row], last = matrix->start[row + 1] - 1;
        LocalIndex earlier = 0, later = 0, own = positions[row];
        for (int64_t k = first; k <= last; k++) {
            LocalIndex node = positions[matrix->columns[k]];
            pattern->nodes[first + earlier] = pattern->nodes[last - later] = node;
            earlier += node < own;
            later += node > own;
        }
        pattern->counts[row].earlier = earlier;
        pattern->counts[row].later = later;
    }
}

static void find_parents(const Pattern *pattern, const Structure *structure, Tree *tree,
                         LocalIndex *shortcuts) {
    LocalIndex root = structure->eliminated;
    for (LocalIndex node = 0; node < root; node++) {
        tree->parents[node] = shortcuts[node] = root;
        FOR_EACH_EARLIER(neighbour, pattern, structure->order[node]) {
            for (LocalIndex climber = *neighbour, next; climber < node; climber = next) {
                next = shortcuts[climber];
                shortcuts[climber] = node;
                if (next == root)
                    tree->parents[climber] = node;
            }
        }
    }
}

static void find_postorder(LocalIndex root, Tree *tree) {
    for (LocalIndex node = 0; node <= root; node++)
        tree->children[node] = -1;
    for (LocalIndex node = root - 1; node >= 0; node--) {
        tree->siblings[node] = tree->children[tree->parents[node]];
        tree->children[tree->parents[node]] = node;
    }
    bool descending = true;
    for (LocalIndex node = root, count = 0; count < root;) {
        while (descending && tree->children[node] >= 0)
            node = tree->children[node];
        tree->postorder[count++] = node;
        descending = tree->siblings[node] >= 0;
        node = descending ? tree->siblings[node] : tree->parents[node];
    }
}

static LocalIndex find_set(LocalIndex *sets, LocalIndex node) {
    while (sets[node] != node)
        node = sets[node] = sets[sets[node]];
    return node;
}

/* A row of the factor covers the paths from its entries in the matrix up to its diagonal. Marking
 * +1 at each entry, and -1 where two paths meet and at the diagonal, makes a column's count the sum
 * over its subtree (Gilbert, Ng and Peyton). */
static void count_heights(const Pattern *pattern, const Structure *structure, Tree *tree,
                          LocalIndex *sets, LocalIndex *previous) {
    for (LocalIndex node = 0; node <= structure->eliminated; node++)
        sets[node] = node;
    for (LocalIndex row = 0; row < structure->size; row++)
        previous[row] = -1;
    for (LocalIndex k = 0; k < structure->eliminated; k++) {
        LocalIndex node = tree->postorder[k];
        FOR_EACH_LATER(row, pattern, structure->order[node]) {
            if (previous[*row] >= 0)
                tree->heights[find_set(sets, previous[*row])]--;
            previous[*row] = node;
        }
        tree->heights[node] += pattern->counts[structure->order[node]].later;
        tree->heights[node] -= previous[node] >= 0;
        tree->heights[tree->parents[node]] += tree->heights[node];
        sets[node] = tree->parents[node];
    }
}

/* Merges children into their parents where the zeros that this stores cost less than a supernode.
 * widths ends up 0 for every node but the top of a supernode. */
static void amalgamate(LocalIndex root, const Tree *tree, LocalIndex *widths) {
    for (LocalIndex node = 0; node < root; node++) {
        LocalIndex tallest = tree->children[node];
        for (LocalIndex child = tallest; child >= 0; child = tree->siblings[child])
            tallest = tree->heights[child] > tree->heights[tallest] ? child : tallest;
        widths[node] = 1;
        for (LocalIndex child = tallest, next = tree->children[node]; child >= 0;) {
            int64_t zeros = (int64_t)widths[child] *
                            (widths[node] + tree->heights[node] - tree->heights[child]);
            if (zeros <= OVERHEAD_COLUMNS * ((int64_t)tree->heights[child] + OVERHEAD_ROWS)) {
                widths[node] += widths[child];
                widths[child] = 0;
            }
            child = next == tallest ? tree->siblings[next] : next;
            next = child >= 0 ? tree->siblings[child] : -1;
        }
    }
}

/* Reorders so that each supernode's columns are consecutive. */
static Status form_supernodes(Pool *pool, const Tree *tree, const LocalIndex *widths,
                              LocalIndex *owners, Structure *structure) {
    LocalIndex root = structure->eliminated, count = 0, columns = 0;
    int64_t rows = 0;
    for (LocalIndex node = 0; node < root; node++)
        if (widths[node] > 0)
            count++, rows += tree->heights[node];
    Supernode *supernodes = structure->supernodes = NEW(pool, Supernode, count);
    LocalIndex *below = NEW(pool, LocalIndex, rows);
    structure->supernode_of = NEW(pool, LocalIndex, root);
    TRY(pool_status(pool));
    for (LocalIndex k = 0; k < root; k++) {
        LocalIndex node = tree->postorder[k];
        if (widths[node] == 0)
            continue;
        owners[node] = structure->supernode_count++;
        supernodes[owners[node]] = (Supernode){columns, 0, 0, below, -1, -1, -1};
        columns += widths[node];
        below += tree->heights[node];
    }
    for (LocalIndex node = root - 1; node >= 0; node--) {
        LocalIndex parent = tree->parents[node];
        if (widths[node] == 0) {
            owners[node] = owners[parent];
        } else if (parent != root) {
            supernodes[owners[node]].parent = owners[parent];
            supernodes[owners[node]].sibling = supernodes[owners[parent]].child;
            supernodes[owners[parent]].child = owners[node];
        }
    }
    for (LocalIndex node = 0; node < root; node++) {
        LocalIndex position = supernodes[owners[node]].first + supernodes[owners[node]].width++;
        structure->positions[structure->order[node]] = position;
        structure->supernode_of[position] = owners[node];
    }
    for (LocalIndex row = 0; row < structure->size; row++)
        structure->order[structure->positions[row]] = row;
    return ANDIAMO_OK;
}

/* Going row by row leaves every list ascending. */
static void list_rows(const Pattern *pattern, const LocalIndex *owners, Structure *structure,
                      LocalIndex *last_rows) {
    for (LocalIndex i = 0; i < structure->supernode_count; i++)
        last_rows[i] = -1;
    for (LocalIndex row = 0; row < structure->size; row++) {
        if (row < structure->eliminated)
            last_rows[structure->supernode_of[row]] = row;
        FOR_EACH_EARLIER(node, pattern, structure->order[row]) {
            if (*node >= structure->eliminated)
                continue;
            for (LocalIndex i = owners[*node]; i >= 0 && last_rows[i] != row;
                 i = structure->supernodes[i].parent) {
                last_rows[i] = row;
                structure->supernodes[i].below[structure->supernodes[i].height++] = row;
            }
        }
    }
}

Status structure_analyse(Pool *pool, const Sparse *matrix, const bool *kept, bool changing,
                         Structure *structure) {
    SCRATCH(scratch);
    LocalIndex size = matrix->row_count;
    *structure = (Structure){.size = size,
                             .order = NEW(pool, LocalIndex, size),
                             .positions = NEW(pool, LocalIndex, size)};
    Tree tree = {NEW(&scratch, LocalIndex, size), NEW(&scratch, LocalIndex, size + 1),
                 NEW(&scratch, LocalIndex, size), NEW(&scratch, LocalIndex, size),
                 NEW_ZEROED(&scratch, LocalIndex, size + 1)};
    LocalIndex *work[2] = {NEW(&scratch, LocalIndex, size + 1), NEW(&scratch, LocalIndex, size)};
    TRY(pools_status(pool, &scratch));
    TRY(order_rows(matrix, kept, changing, structure->order));
    Pattern pattern = {matrix->start, NEW(&scratch, LocalIndex, matrix->start[size]),
                       pool_allocate(&scratch, size, sizeof *pattern.counts, false)};
    TRY(pool_status(&scratch));
    for (LocalIndex position = 0; position < size; position++) {
        structure->positions[structure->order[position]] = position;
        structure->eliminated += !kept || !kept[position];
    }
    split_rows(matrix, structure->positions, &pattern);
    find_parents(&pattern, structure, &tree, work[0]);
    find_postorder(structure->eliminated, &tree);
    count_heights(&pattern, structure, &tree, work[0], work[1]);
    amalgamate(structure->eliminated, &tree, work[0]);
    TRY(form_supernodes(pool, &tree, work[0], work[1], structure));
    list_rows(&pattern, work[1], structure, work[0]);
    return ANDIAMO_OK;
}
