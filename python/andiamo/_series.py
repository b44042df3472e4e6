"""The frames of a simulation, and of the file that holds them."""

import os
from collections.abc import Sequence
from typing import NamedTuple, overload

from ._library import Communicator, FilePath, communicator, ffi, lib
from ._mesh import Mesh


class Frame(NamedTuple):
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
        steps = range(self._length)[index]
        return [self[step] for step in steps] if isinstance(steps, range) else self._read(steps)[0]

    def __repr__(self) -> str:
        return f"<Series of {self._length} frames in {self._path}>"
