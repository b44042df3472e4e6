"""Anderson acceleration by itself."""

import numpy as np
from numpy.typing import ArrayLike

from ._library import (
    Arguments,
    BadInputError,
    Communicator,
    Owner,
    Reals,
    check,
    communicator,
    ffi,
    lib,
    whole,
)


class Accelerator(Owner):
    """Speeds up a loop x = G(x), of which this rank has `size` numbers."""

    def __init__(self, size: int, *, window: int = 0, comm: Communicator | None = None) -> None:
        window = whole(window, "window")
        out = ffi.new("AndiamoAccelerator **")
        check(lib.andiamo_accelerator_create(communicator(comm), size, window, out))
        self._own(out[0], lib.andiamo_accelerator_free, comm)
        self._size = size
        self.residual = float("inf")
        """|G(x) - x| at the last point that was kept."""

    def __repr__(self) -> str:
        return f"<Accelerator of {self._size} numbers, residual {self.residual:.3g}>"

    def __call__(self, x: ArrayLike, mapped: ArrayLike, energy: float | None = None) -> Reals:
        """The next point to try, given mapped = G(x). With this rank's share of an energy at x, a
        point that does not lower it is dropped."""
        arrays = [np.array(each, dtype=np.float64, order="C") for each in (x, mapped)]
        if any(array.size != self._size for array in arrays):
            raise BadInputError(f"the accelerator takes {self._size} numbers")
        residual, share = ffi.new("double *"), ffi.NULL if energy is None else [energy]
        check(
            lib.andiamo_accelerate(
                self._pointer, *map(Arguments().convert, arrays), share, residual
            )
        )
        self.residual = residual[0]
        return arrays[0]
