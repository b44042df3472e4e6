"""The frames of a simulation, and of the file that holds them."""

import os
from collections.abc import Sequence
from typing import NamedTuple, overload

from ._library import Communicator, FilePath, communicator, ffi, lib, whole
from ._mesh import Mesh


class Frame(NamedTuple):
    """One state of a simulation. The mesh has its fields, such as velocity."""

    time: float
    mesh: Mesh


class Series(Sequence[Frame]):
    """A native time series, from frame 0 on. Each frame is read when it is asked for."""

    def __init__(self, path: FilePath, *, comm: Communicator | None = None) -> None:
        self._path, self._comm = os.path.abspath(path), comm
        self._length = self._read(0)[1]

    def _read(self, index: int) -> tuple[Frame, int]:
        length, time, path = ffi.new("int64_t *"), ffi.new("double *"), os.fsencode(self._path)
        comm = communicator(self._comm)
        mesh = Mesh._made_by(
            lambda out: lib.andiamo_mesh_read_step(comm, path, index, out, time, length), self._comm
        )
        return Frame(time[0], mesh), length[0]

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, index: int) -> Frame: ...
    @overload
    def __getitem__(self, index: slice) -> list[Frame]: ...
    def __getitem__(self, index: int | slice) -> Frame | list[Frame]:
        if isinstance(index, slice):
            return [self[step] for step in range(self._length)[index]]
        if not -self._length <= whole(index, "a frame's index") < self._length:
            raise IndexError(f"the series has {self._length} frames, so none of index {index}")
        return self._read(index % self._length)[0]

    def _repr_html_(self) -> str | None:
        from ._notebook import html_of

        return html_of(self)

    def __repr__(self) -> str:
        return f"<Series of {self._length} frames in {self._path}>"
