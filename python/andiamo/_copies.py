"""Makes `mesh.points[0] = ...` raise, since it would only change a copy that nothing refers to."""

import sys
from typing import Any

import numpy as np

from ._errors import BadInputError


def references_to_a_temporary() -> int:
    """As __setitem__ sees them. 0 if this Python counts no more for an object in a variable."""
    counts = []

    class Probe:
        def __setitem__(self, key: int, value: int) -> None:
            counts.append(sys.getrefcount(self))

    Probe()[0] = 0
    named = Probe()
    named[0] = 0
    return counts[0] if counts[0] < counts[1] else 0


TEMPORARY = references_to_a_temporary()


class PointsCopy(np.ndarray[Any, np.dtype[np.float64]]):
    """An ordinary array in all else. What is derived from it is a plain one."""

    def __setitem__(self, key: Any, value: Any) -> None:
        if sys.getrefcount(self) <= TEMPORARY:
            raise BadInputError(
                "mesh.points is a copy; change it in a variable, and assign that to mesh.points"
            )
        super().__setitem__(key, value)

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, *_: Any) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> Any:
        return np.asarray(self).__reduce__()

    def __repr__(self) -> str:
        return repr(np.asarray(self))
