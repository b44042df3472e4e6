"""The meshes of other packages, which are recognized by their attributes."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import BadInputError
from ._library import indices, numbers

Block = tuple[str, Any]
"""A cell type as meshio names it, and the corners of its cells."""

DIMENSIONS = {"line": 1, "triangle": 2, "quad": 2, "polygon": 2, "tetra": 3}
KINDS = {1: "line", 2: "polygon", 3: "tetrahedron"}
VTK_TYPES = {
    1: "vertex",
    2: "vertex",
    3: "line",
    4: "line",
    5: "triangle",
    7: "polygon",
    9: "quad",
    10: "tetra",
}


class Arrays(NamedTuple):
    points: Any
    cells: Any = ()
    kinds: list[str] | None = None
    fields: Mapping[str, Any] = {}


def from_blocks(points: Any, blocks: list[Block], fields: Mapping[str, Any]) -> Arrays:
    """As in a VTK file, lines and polygons whose vertices all belong to tetrahedra are dropped.
    Of the fields, those of one number for each vertex are kept."""
    blocks = [(name, cells) for name, cells in blocks if name != "vertex" and len(cells)]
    in_solid = np.zeros(len(points), bool)
    for name, cells in blocks:
        if name not in DIMENSIONS:
            raise BadInputError(f"cells must be lines, polygons or tetrahedra, not of type {name}")
        if cells.min() < 0 or cells.max() >= len(points):
            raise BadInputError(f"cells must index the {len(points)} points")
        in_solid[cells] |= name == "tetra"
    kept, kinds = [], []
    for name, cells in blocks:
        kept.append(cells if name == "tetra" else cells[~in_solid[cells].all(axis=1)])
        kinds += [KINDS[DIMENSIONS[name]]] * len(kept[-1])
    kept = [cells for cells in kept if len(cells)]
    alike = len({cells.shape[1] for cells in kept}) == 1
    scalars = {
        name: values
        for name, values in fields.items()
        if np.size(values) == len(points) and np.asarray(values).dtype.kind in "biuf"
    }
    cells = np.concatenate(kept) if alike else [cell for block in kept for cell in block]
    return Arrays(points, cells, kinds, scalars)


def runs_of(*keys: NDArray[Any]) -> list[tuple[int, int]]:
    """The start and the end of each run in which no key changes."""
    changes = np.flatnonzero(np.any([np.diff(key) for key in keys], axis=0)) + 1
    return [*itertools.pairwise([0, *changes, len(keys[0])])] if len(keys[0]) else []


def from_pyvista(mesh: Any) -> Arrays:
    grid = mesh.cast_to_unstructured_grid()
    types, corners = grid.celltypes, grid.cell_connectivity
    starts = grid.cell_offsets if hasattr(grid, "cell_offsets") else grid.offset
    blocks = []
    for first, end in runs_of(types, np.diff(starts)):
        name = VTK_TYPES.get(types[first], f"{types[first]} (VTK)")
        cells = corners[starts[first] : starts[end]].reshape(end - first, -1)
        if name == "line":  # A polyline becomes its segments.
            cells = np.stack([cells[:, :-1], cells[:, 1:]], axis=2).reshape(-1, 2)
        blocks.append((name, cells))
    return from_blocks(grid.points, blocks, grid.point_data)


def are_tetrahedra(cells: Any) -> bool:
    """Unlike quads, tetrahedra share three vertices with a neighbour."""
    if not hasattr(cells, "__len__"):
        return False
    if len(cells) == 0 or any(np.size(cell) != 4 for cell in cells[:100]):
        return False
    if not isinstance(cells, np.ndarray) and any(len(cell) != 4 for cell in cells):
        return False
    rows = indices(cells, "cells").reshape(-1, 4)
    near = rows[np.isin(rows, rows[:100]).sum(axis=1) >= 3]
    return bool(np.mean([(np.isin(near, row).sum(axis=1) == 3).any() for row in rows[:100]]) > 0.5)


def arrays_of(value: Any) -> Arrays:
    """Of a meshio, trimesh or PyVista mesh, a pair of points and cells, or bare points."""
    if hasattr(value, "cast_to_unstructured_grid"):
        return from_pyvista(value)
    if hasattr(value, "cells_dict"):
        blocks = [(block.type, block.data) for block in value.cells]
        return from_blocks(value.points, blocks, value.point_data)
    if hasattr(value, "vertices"):
        blocks = [("polygon", np.asarray(getattr(value, "faces", ())))]
        return from_blocks(value.vertices, blocks, getattr(value, "vertex_attributes", {}))
    if (
        isinstance(value, tuple | list)
        and len(value) == 2
        and numbers(value[0], "points").ndim == 2
    ):
        points, cells = value
        return Arrays(
            points, cells, ["tetrahedron"] * len(cells) if are_tetrahedra(cells) else None
        )
    if isinstance(value, tuple | list) or hasattr(value, "__array__"):
        return Arrays(value)
    raise BadInputError(
        "expected a Mesh, a path, a pair of points and cells, or a mesh of meshio, trimesh or "
        f"PyVista; found {type(value).__name__}"
    )


def blocks_of(cells: Any, kinds: list[str]) -> list[Block]:
    """Runs of cells of one type, so that they keep their order."""
    sizes, solid = np.array([*map(len, cells)]), np.array(kinds, str) == "tetrahedron"
    names = {2: "line", 3: "triangle", 4: "quad"}
    return [
        (
            "tetra" if solid[first] else names.get(sizes[first], "polygon"),
            np.array(cells[first:end]),
        )
        for first, end in runs_of(sizes, solid)
    ]


def to_meshio(points: Any, blocks: list[Block], on_vertices: Any, on_cells: Any) -> Any:
    import meshio

    ends = np.cumsum([len(cells) for _, cells in blocks])[:-1]
    cell_data = {name: np.split(values, ends) for name, values in on_cells.items()}
    return meshio.Mesh(points, blocks, point_data=on_vertices, cell_data=cell_data)


def to_trimesh(points: Any, blocks: list[Block], on_vertices: Any, on_cells: Any) -> Any:
    import trimesh

    if [name for name, _ in blocks] != ["triangle"]:
        raise BadInputError("trimesh holds only triangles; use to_meshio or to_pyvista")
    return trimesh.Trimesh(
        points, blocks[0][1], vertex_attributes=on_vertices, face_attributes=on_cells, process=False
    )


def with_texture(mesh: Any, uv: Any, uv_faces: Any) -> Any:
    import trimesh

    corners = np.column_stack([mesh.faces.ravel(), np.ravel(uv_faces)])
    pairs, faces = np.unique(corners, axis=0, return_inverse=True)
    visual = trimesh.visual.TextureVisuals(uv=np.asarray(uv)[pairs[:, 1]])
    points = mesh.vertices[pairs[:, 0]]
    return trimesh.Trimesh(points, faces.reshape(-1, 3), visual=visual, process=False)


def to_pyvista(points: Any, blocks: list[Block], on_vertices: Any, on_cells: Any) -> Any:
    import pyvista

    sized = [np.insert(cells, 0, cells.shape[1], axis=1).ravel() for _, cells in blocks]
    if all(DIMENSIONS[name] == 2 for name, _ in blocks):
        mesh = pyvista.PolyData(points, np.concatenate(sized) if sized else None)
    else:
        codes = {name: code for code, name in reversed(VTK_TYPES.items())}
        types = np.concatenate([np.full(len(cells), codes[name]) for name, cells in blocks])
        mesh = pyvista.UnstructuredGrid(np.concatenate(sized), types, points)
    mesh.point_data.update(on_vertices)
    mesh.cell_data.update(on_cells)
    return mesh
