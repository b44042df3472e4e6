"""Meshes, from files and from arrays."""

import os
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import (
    Arguments,
    Communicator,
    FilePath,
    Owner,
    Reals,
    check,
    communicator,
    copy_of,
    ffi,
    indices,
    lib,
    reals,
    text,
)


# In the order of AndiamoCellKind.
KINDS = ("polygon", "tetrahedron", "line")


def flatten(cells: ArrayLike | Sequence[ArrayLike]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each cell starts, and the corners of all."""
    if isinstance(cells, np.ndarray) and cells.ndim == 2:
        return cells.shape[1] * np.arange(len(cells) + 1), indices(cells, "cells")
    rows = [indices(cell, "cells") for cell in cells]  # type: ignore[union-attr]
    return np.cumsum([0, *map(len, rows)]), np.concatenate([indices([], "cells"), *rows])


class Mesh(Owner):
    """Lines, polygons and tetrahedra. A cell of two vertices is a line; the others are polygons,
    unless `tetrahedra` is true. `kinds` names each cell's instead, as the property does.

    On several ranks each gives, and sees, one run of the vertices and one of the cells, in rank
    order. Cells index the vertices of all ranks."""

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
        return cls._made_by(
            lambda out: lib.andiamo_mesh_read(communicator(comm), os.fsencode(path), out), comm
        )

    @classmethod
    def generate(cls, shape: str, resolution: int = 0, *, comm: Communicator | None = None) -> Self:
        return cls._made_by(
            lambda out: lib.andiamo_mesh_generate(
                communicator(comm), shape.encode(), resolution, out
            ),
            comm,
        )

    def subdivide(self, times: int = 1) -> Self:
        return self._made_by(
            lambda out: lib.andiamo_mesh_subdivide(self._pointer, times, out), *self._needs
        )

    def write(self, path: FilePath, *, ascii: bool = False, parts: int = 1) -> None:
        check(lib.andiamo_mesh_write(self._pointer, os.fsencode(path), write_options(ascii, parts)))

    @property
    def points(self) -> Reals:
        """A copy of this rank's."""
        piece = lib.andiamo_mesh_piece(self._pointer)
        return copy_of(piece.points, 3 * piece.vertex_count, np.float64).reshape(-1, 3)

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

    def set_field(self, name: str, values: ArrayLike) -> None:
        """One value for each vertex."""
        array = np.ascontiguousarray(values, dtype=np.float64).ravel()
        check(
            lib.andiamo_mesh_set_field(
                self._pointer, name.encode(), len(array), Arguments().convert(array)
            )
        )


def write_options(ascii: bool, parts: int) -> Any:
    return Arguments().new(
        "AndiamoWriteOptions", lib.andiamo_default_write_options(), ascii=ascii, parts=parts
    )
