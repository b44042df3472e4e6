/* The strip is a path of square blocks on a lattice, one for each node of the curve and one between
 * each two. A block's first row of vertices is its predecessor's. */
#include "mesh/hilbert.h"

enum {
    SIDE = 16, /* In nodes. */
    BLOCKS = 2 * SIDE * SIDE - 1
};

typedef struct Spot {
    int64_t x, y;
} Spot;

static Spot node_at(int place) {
    Spot node = {0, 0};
    for (int size = 1; size < SIDE; size *= 2, place /= 4) {
        int right = place / 2 % 2, up = (place ^ right) % 2;
        if (!up)
            node = right ? (Spot){size - 1 - node.y, size - 1 - node.x} : (Spot){node.y, node.x};
        node = (Spot){node.x + (int64_t)size * right, node.y + (int64_t)size * up};
    }
    return node;
}

static Spot block_at(int64_t block) {
    Spot before = node_at((int)(block / 2)), after = node_at((int)((block + 1) / 2));
    return (Spot){before.x + after.x, before.y + after.y};
}

/* Rows count along the way into a block, and columns to the left of it. */
typedef struct Frame {
    Spot origin, ahead;
} Frame;

static Frame frame_of(int64_t block, int64_t width) {
    Spot from = block_at(LARGER(block, 1) - 1), to = block_at(LARGER(block, 1)),
         at = block_at(block);
    Spot ahead = {to.x - from.x, to.y - from.y};
    return (Frame){{width * (at.x + (ahead.x < 0 || ahead.y > 0)),
                    width * (at.y + (ahead.x < 0 || ahead.y < 0))},
                   ahead};
}

static Spot spot_in(Frame frame, int64_t row, int64_t column) {
    return (Spot){frame.origin.x + row * frame.ahead.x - column * frame.ahead.y,
                  frame.origin.y + row * frame.ahead.y + column * frame.ahead.x};
}

static GlobalIndex vertex_at(int64_t block, int64_t width, Spot spot) {
    Frame frame = frame_of(block, width);
    int64_t x = spot.x - frame.origin.x, y = spot.y - frame.origin.y;
    int64_t row = x * frame.ahead.x + y * frame.ahead.y,
            column = y * frame.ahead.x - x * frame.ahead.y;
    return row == 0 && block > 0 ? vertex_at(block - 1, width, spot)
                                 : (block * width + row) * (width + 1) + column;
}

Status generate_hilbert(int resolution, Mesh *mesh) {
    static const int corners[2][3][2] = {{{0, 0}, {1, 0}, {1, 1}}, {{0, 0}, {1, 1}, {0, 1}}};
    int64_t width = resolution;
    TRY(mesh_allocate(mesh, POLYGONS, (BLOCKS * width + 1) * (width + 1),
                      2 * width * width * BLOCKS));
    mesh->corners = NEW(&mesh->memory, GlobalIndex, 3 * (int64_t)mesh->cells.count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&mesh->memory));
    for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++) {
        GlobalIndex index = mesh->vertices.first + vertex, row = index / (width + 1),
                    block = LARGER(row - 1, 0) / width;
        Spot spot = spot_in(frame_of(block, width), row - block * width, index % (width + 1));
        double unit = M_PI / (double)(SIDE * width), angle = unit * (double)spot.x;
        mesh->points[vertex] = vec3(sin(angle), unit * (double)spot.y, cos(angle));
    }
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++) {
        GlobalIndex index = mesh->cells.first + cell, square = index / 2,
                    block = square / (width * width);
        for (int k = 0; k < 3; k++) {
            const int *corner = corners[index % 2][k];
            Spot spot = spot_in(frame_of(block, width), square / width % width + corner[0],
                                square % width + corner[1]);
            mesh->corners[3 * (int64_t)cell + k] = vertex_at(block, width, spot);
        }
        mesh->cell_start[cell + 1] = 3 * (int64_t)(cell + 1);
    }
    return ANDIAMO_OK;
}
