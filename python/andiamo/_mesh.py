"""Meshes, from files and from arrays."""

from __future__ import annotations  # So that help() shows the types by their names.

import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _interop
from ._copies import PointsCopy
from ._library import (
    Arguments,
    BadInputError,
    Communicator,
    FilePath,
    Owner,
    Reals,
    ThisRank,
    check,
    communicator,
    copy_of,
    ffi,
    indices,
    lib,
    numbers,
    one_of,
    rank_and_size,
    reals,
    text,
    whole,
)

# In the order of AndiamoCellKind.
KINDS = ("polygon", "tetrahedron", "line")


def flatten(cells: ArrayLike | Sequence[ArrayLike]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each cell starts, and the corners of all."""
    if not isinstance(cells, Sequence):
        cells = np.asarray(cells)
    if isinstance(cells, np.ndarray) and cells.ndim == 2:
        return cells.shape[1] * np.arange(len(cells) + 1), indices(cells, "cells")
    if getattr(cells, "ndim", 1) != 1 or any(np.ndim(cell) != 1 for cell in cells):
        raise BadInputError("cells must be rows of vertex indices, one for each cell")
    rows = [indices(cell, "cells") for cell in cells]
    return np.cumsum([0, *map(len, rows)]), np.concatenate([indices([], "cells"), *rows])


class Mesh(Owner):
    """Lines, polygons and tetrahedra. A cell of two vertices is a line; the others are polygons,
    unless `tetrahedra` is true. `kinds` names each cell's instead, as the property does.

    On several ranks each gives, and sees, one run of the vertices and one of the cells, in rank
    order. Cells index the vertices of all ranks."""

    _pickled = b""

    def __init__(
        self,
        points: ArrayLike,
        cells: ArrayLike | Sequence[ArrayLike] = (),
        *,
        tetrahedra: bool = False,
        kinds: Sequence[str] | None = None,
        comm: Communicator | None = None,
    ) -> None:
        arguments, points = Arguments(), reals(points, 3, "points")
        starts, corners = flatten(cells)
        if kinds is not None and (len(kinds) != len(starts) - 1 or {*kinds} - {*KINDS}):
            raise ValueError(f"kinds must have one of {KINDS} for each cell")
        codes = ffi.new("uint8_t[]", [] if kinds is None else [*map(KINDS.index, kinds)])
        piece = arguments.new(
            "AndiamoMeshPiece",
            vertex_count=len(points),
            points=points,
            cell_count=len(starts) - 1,
            cell_starts=starts,
            corners=corners,
            tetrahedra=tetrahedra,
            cell_kinds=ffi.NULL if kinds is None else codes,
        )
        self._take(lambda out: lib.andiamo_mesh_create(communicator(comm), piece, out), comm)

    def _take(self, make: Callable[[Any], int], *needs: object) -> Self:
        out = ffi.new("AndiamoMesh **")
        status = make(out)
        self._own(out[0], lib.andiamo_mesh_free, *needs)
        check(status)
        return self

    @classmethod
    def _made_by(cls, make: Callable[[Any], int], *needs: object) -> Self:
        return cls.__new__(cls)._take(make, *needs)

    @classmethod
    def read(cls, path: FilePath, *, comm: Communicator | None = None) -> Self:
        """By its extension: .obj .off .ply .stl .node .ele .msh .mesh .vtu .txt .csv .vtkhdf .h5"""
        return cls._made_by(
            lambda out: lib.andiamo_mesh_read(communicator(comm), os.fsencode(path), out), comm
        )

    @classmethod
    def convert(cls, value: MeshLike, *, comm: Communicator | None = None) -> Mesh:
        """From a path, bare points, a pair of points and cells, or a mesh of meshio, trimesh or
        PyVista. On several ranks, rank 0's is the whole mesh. A Mesh is returned as it is.

        A pair's cells of four vertices are tetrahedra if they share triangles, and else quads."""
        if isinstance(value, Mesh):
            return value
        if isinstance(value, str | os.PathLike):
            return cls.read(value, comm=comm)
        points, cells, kinds, fields = _interop.arrays_of(value)
        is_first = rank_and_size(comm)[0] == 0
        mesh = cls(points, cells, kinds=kinds, comm=comm) if is_first else cls((), comm=comm)
        for name, values in fields.items():
            mesh.set_field(name, values if is_first else ())
        return mesh

    @classmethod
    def generate(cls, shape: str, resolution: int = 0, *, comm: Communicator | None = None) -> Self:
        """A mesh to try things on.

        Args:
            shape: "roof" or "torus" (quads); "sheet" (level triangles); "bar" or "octagon"
                (triangles in z = 0); "hilbert" (a winding strip); "beam" (tetrahedra)
            resolution: the cells along the shortest side (default: the shape's own)
        """
        name = one_of(shape, str, "shape").encode()
        return cls._made_by(
            lambda out: lib.andiamo_mesh_generate(
                communicator(comm), name, whole(resolution, "resolution"), out
            ),
            comm,
        )

    def subdivide(self, times: int = 1) -> Self:
        """A new mesh, with every cell split that many times, without smoothing."""
        return self._made_by(
            lambda out: lib.andiamo_mesh_subdivide(self._pointer, whole(times, "times"), out),
            *self._needs,
        )

    def write(
        self, path: FilePath, *, ascii: bool = False, parts: int = 1, millimetres: float = 1
    ) -> None:
        """By its extension, as read. An atlas keeps its coordinates in .obj, .ply and .glb, which
        refer to no image, and .svg draws it, with `millimetres` to the mesh's unit."""
        options = write_options(ascii, parts, millimetres)
        check(lib.andiamo_mesh_write(self._pointer, os.fsencode(path), options))

    @property
    def points(self) -> Reals:
        """A copy of this rank's. Assigning to it, also by +=, moves the vertices."""
        piece = lib.andiamo_mesh_piece(self._pointer)
        points = copy_of(piece.points, 3 * piece.vertex_count, np.float64)
        return points.reshape(-1, 3).view(PointsCopy)

    @points.setter
    def points(self, points: ArrayLike) -> None:
        rows = reals(points, 3, "points")
        check(lib.andiamo_mesh_set_points(self._pointer, len(rows), Arguments().convert(rows)))

    def all_points(self) -> Reals:
        """Those of all ranks, on each."""
        points = np.empty((lib.andiamo_mesh_vertex_count(self._pointer), 3))
        check(
            lib.andiamo_mesh_get_points(self._pointer, 0, len(points), Arguments().convert(points))
        )
        return points

    @property
    def cells(self) -> NDArray[np.int64] | list[NDArray[np.int64]]:
        """A copy of this rank's: one array if they are all of one size."""
        piece = lib.andiamo_mesh_piece(self._pointer)
        starts = copy_of(piece.cell_starts, piece.cell_count + 1, np.int64)
        corners, sizes = copy_of(piece.corners, starts[-1], np.int64), np.unique(np.diff(starts))
        return (
            np.split(corners, starts[1:-1])
            if len(sizes) > 1
            else corners.reshape(-1, sizes[0] if len(sizes) else 3)
        )

    @property
    def kinds(self) -> list[str]:
        """ "line", "polygon" or "tetrahedron", for each of this rank's cells."""
        piece = lib.andiamo_mesh_piece(self._pointer)
        if piece.cell_kinds:
            return [KINDS[code] for code in copy_of(piece.cell_kinds, piece.cell_count, np.uint8)]
        sizes = np.diff(copy_of(piece.cell_starts, piece.cell_count + 1, np.int64))
        return ["line" if size == 2 else KINDS[piece.tetrahedra] for size in sizes]

    @property
    def fields(self) -> dict[str, Reals]:
        """Copies of the values on this rank's vertices or cells."""
        piece, fields = lib.andiamo_mesh_piece(self._pointer), dict[str, Reals]()
        while (field := lib.andiamo_mesh_field(self._pointer, len(fields))).name:
            count = piece.cell_count if field.on_cells else piece.vertex_count
            name = text(field.name)
            values = copy_of(field.values, count * field.components, np.float64)
            fields[f"{name}'" if name in fields else name] = (
                values.reshape(count, field.components) if field.components > 1 else values
            )
        return fields

    @property
    def texture(self) -> Mesh | None:
        """A flat mesh with the same cells, whose points are the texture coordinates."""
        flat = Mesh._made_by(
            lambda out: lib.andiamo_mesh_get_texture(self._pointer, out), *self._needs
        )
        return flat if flat._pointer else None

    @property
    def corner_uv(self) -> Reals | list[Reals] | None:
        """u and v at each corner of this rank's cells, laid out as `cells` is."""
        if (flat := self.texture) is None:
            return None
        points, cells = flat.all_points()[:, :2], flat.cells
        return [points[cell] for cell in cells] if isinstance(cells, list) else points[cells]

    def set_field(self, name: str, values: ArrayLike) -> None:
        """One value for each vertex."""
        array = numbers(values, name)
        if array.size not in array.shape:
            raise BadInputError(
                f"{name} must be one number for each vertex, not of the shape {array.shape}"
            )
        check(
            lib.andiamo_mesh_set_field(
                self._pointer, name.encode(), len(array), Arguments().convert(array)
            )
        )

    def _require_one_rank(self, action: str) -> None:
        if rank_and_size(self._comm)[1] > 1:
            raise BadInputError(f"a mesh on several ranks cannot be {action}; write it to a file")

    def _export(self, make: Callable[..., Any]) -> Any:
        located: list[dict[str, Reals]] = [{}, {}]
        for index, (name, values) in enumerate(self.fields.items()):
            located[lib.andiamo_mesh_field(self._pointer, index).on_cells][name] = values
        self._require_one_rank("converted")
        return make(np.asarray(self.points), _interop.blocks_of(self.cells, self.kinds), *located)

    def to_meshio(self) -> Any:
        """With its fields, as the next two."""
        return self._export(_interop.to_meshio)

    def to_trimesh(self, *, textured: bool = False) -> Any:
        """Of triangles only. If `textured`, vertices are split along the seams, and the texture
        coordinates are in `visual.uv`, in place of the fields."""
        whole_mesh = self._export(_interop.to_trimesh)
        if not textured:
            return whole_mesh
        if (flat := self.texture) is None:
            raise BadInputError("the mesh has no texture coordinates; parameterize makes them")
        return _interop.with_texture(whole_mesh, flat.points[:, :2], flat.cells)

    def to_pyvista(self) -> Any:
        """A PolyData of polygons; otherwise an UnstructuredGrid."""
        return self._export(_interop.to_pyvista)

    def __getstate__(self) -> bytes:
        """The native file, which holds all fields."""
        if self._pickled:
            return self._pickled
        self._require_one_rank("pickled")
        with tempfile.TemporaryDirectory() as folder:
            self.write(path := Path(folder, "pickled.vtkhdf"))
            return path.read_bytes()

    def __setstate__(self, state: bytes) -> None:
        # It is read at its first use: a pool of processes hangs if unpickling a task fails.
        self._own(ffi.NULL, lib.andiamo_mesh_free, ThisRank())
        self._pickled = state

    def _unpickle(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "pickled.vtkhdf")).write_bytes(self._pickled)
            comm = self._comm
            self._take(
                lambda out: lib.andiamo_mesh_read(communicator(comm), bytes(path), out), comm
            )
        self._pickled = b""

    @property
    def _pointer(self) -> Any:
        if self._pickled and self._finalizer.alive:
            self._unpickle()
        return super()._pointer

    def _size(self) -> str:
        vertices = lib.andiamo_mesh_vertex_count(self._pointer)
        return f"{vertices} vertices and {lib.andiamo_mesh_cell_count(self._pointer)} cells"

    def _repr_html_(self) -> str | None:
        from ._notebook import html_of

        return html_of(self)

    def __repr__(self) -> str:
        if not self._finalizer.alive:
            return "<Mesh, closed>"
        fields = ", ".join(self.fields)
        return f"<Mesh of {self._size()}{f', with {fields}' if fields else ''}>"


class HasPoints(Protocol):
    @property
    def points(self) -> Any: ...


class HasVertices(Protocol):
    @property
    def vertices(self) -> Any: ...


MeshLike: TypeAlias = Mesh | FilePath | tuple[Any, Any] | HasPoints | HasVertices | ArrayLike
"""Whatever Mesh.convert takes."""


def is_mesh(value: object) -> bool:
    """Where arrays stand for themselves: a path, or a mesh of any package."""
    return isinstance(value, Mesh | str | os.PathLike) or any(
        hasattr(value, name) for name in ("points", "vertices")
    )


def as_mesh(value: MeshLike, name: str, comm: Communicator | None = None) -> Mesh:
    """A mistake's message names the argument."""
    try:
        return Mesh.convert(value, comm=comm)
    except BadInputError as error:
        raise BadInputError(f"{name}: {error}") from None


def write_options(ascii: bool, parts: int, millimetres: float = 1) -> Any:
    return Arguments().new(
        "AndiamoWriteOptions",
        lib.andiamo_default_write_options(),
        ascii=ascii,
        parts=parts,
        millimetres=millimetres,
    )
