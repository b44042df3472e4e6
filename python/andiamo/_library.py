"""Loads the C library from its own headers, and carries values across."""

import functools
import itertools
import os
import re
import warnings
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol, Self

import cffi
import numpy as np
from numpy.typing import ArrayLike, NDArray

Reals = NDArray[np.float64]
FilePath = str | os.PathLike[str]
FOLDER = Path(__file__).parent


class Communicator(Protocol):
    """An mpi4py communicator."""

    def py2f(self) -> int: ...


class Error(RuntimeError):
    """A failure, with the library's message."""


class BadInputError(Error, ValueError):
    """An argument or a file is at fault."""


def declarations(header: str, seen: set[str]) -> str:
    """A header after those that it includes, without what only a preprocessor understands."""
    if header in seen:
        return ""
    seen.add(header)
    text = (FOLDER / header).read_text()
    included = [declarations(name, seen) for name in re.findall(r'"andiamo/(.+)"', text)]
    return "".join(included) + re.sub(r"(?m)^#(?!define ANDIAMO_MAX).*|ANDIAMO_API", "", text)


ffi: Any = cffi.FFI()
ffi.cdef(
    "int glue_start(); void glue_stop(); int glue_comm_bytes(); void glue_comm(int *, void *);"
)
glue = ffi.dlopen(str(FOLDER / "libandiamo_python.so"))
ffi.cdef(f"typedef int{8 * glue.glue_comm_bytes()}_t MPI_Comm;" + declarations("andiamo.h", set()))
lib = ffi.dlopen(str(FOLDER / "libandiamo.so"))

# Exceptions cannot pass through C, so warnings and callbacks leave theirs here.
pending: list[BaseException] = []


def text(characters: Any) -> str:
    return os.fsdecode(ffi.string(characters))


def version() -> str:
    return text(lib.andiamo_version())


def callback(signature: str, function: Callable[..., Any]) -> Any:
    return ffi.callback(signature, function, onerror=lambda _, error, __: pending.append(error))


def check(status: int) -> None:
    raised = pending.copy()
    pending.clear()
    for item in raised:
        if not isinstance(item, Warning):
            raise item
        warnings.warn(item, stacklevel=3)
    if status != lib.ANDIAMO_OK:
        kind = BadInputError if status == lib.ANDIAMO_BAD_INPUT else Error
        raise kind(text(lib.andiamo_last_error()))


on_warning = callback(
    "AndiamoWarningHandler *", lambda message, _: pending.append(UserWarning(text(message)))
)


@functools.cache
def start_mpi() -> None:
    # At exit finalizers run newest first, so every object is freed before these run.
    if glue.glue_start():
        weakref.finalize(ffi, glue.glue_stop)
    weakref.finalize(ffi, lib.andiamo_finalize)
    lib.andiamo_set_warning_handler(on_warning, ffi.NULL)


def communicator(comm: Communicator | None) -> Any:
    """The C handle. PETSc starts on the first communicator that is used."""
    start_mpi()
    handle = ffi.new("MPI_Comm *")
    glue.glue_comm(ffi.NULL if comm is None else [comm.py2f()], handle)
    check(lib.andiamo_initialize(handle[0], 0, ffi.NULL))
    return handle[0]


class Owner:
    """Frees a C object when it is closed or collected. On several ranks, that is collective."""

    def _own(self, pointer: Any, free: Callable[[Any], None], *needs: object) -> None:
        self._address, self._needs = pointer, needs
        self._finalizer = weakref.finalize(self, free, pointer)

    @property
    def _pointer(self) -> Any:
        if not self._finalizer.alive:
            raise BadInputError(f"the {type(self).__name__} is closed")
        return self._address

    def close(self) -> None:
        self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def reals(values: ArrayLike, columns: int, name: str) -> Reals:
    array = np.ascontiguousarray(values, dtype=np.float64)
    if array.size and (array.ndim != 2 or array.shape[1] != columns):
        raise BadInputError(f"{name} must have the shape (n, {columns}), not {array.shape}")
    return array.reshape(-1, columns)


def vector(values: ArrayLike, count: int, name: str) -> list[float]:
    array = np.asarray(values, dtype=np.float64)
    if array.shape != (count,):
        raise BadInputError(f"{name} must be {count} numbers, not of the shape {array.shape}")
    return list(map(float, array))


def indices(values: ArrayLike, name: str) -> NDArray[np.int64]:
    array = np.asarray(values)
    if array.size and array.dtype.kind not in "iu":
        raise BadInputError(f"{name} must be integers, not {array.dtype}")
    return np.ascontiguousarray(array, dtype=np.int64).ravel()


def copy_of(pointer: Any, count: int, dtype: type) -> NDArray[Any]:
    return np.frombuffer(ffi.buffer(pointer, np.dtype(dtype).itemsize * count), dtype).copy()


def choice(name_of: Callable[[int], Any], name: str, argument: str = "type") -> int:
    """The value of an enumeration, by the library's name for it."""
    names = [text(each) for each in itertools.takewhile(bool, map(name_of, itertools.count()))]
    if name not in names:
        raise BadInputError(f"{argument} must be one of {', '.join(names)}, not {name!r}")
    return names.index(name)


class Arguments:
    """Fills C structures, and keeps alive what they point to."""

    def __init__(self) -> None:
        self.kept: list[object] = []

    def keep(self, value: Any) -> Any:
        self.kept.append(value)
        return value

    def convert(self, value: Any) -> Any:
        if value is None:
            return ffi.NULL
        if isinstance(value, Owner):
            return value._pointer
        if isinstance(value, str | os.PathLike):
            return self.keep(ffi.new("char[]", os.fsencode(value)))
        if isinstance(value, np.ndarray):
            kind = "int64_t[]" if value.dtype == np.int64 else "double[]"
            return self.keep(ffi.from_buffer(kind, value))
        return value

    def fill(self, structure: Any, values: Mapping[str, Any]) -> Any:
        for name, value in values.items():
            if name not in dir(structure):
                raise TypeError(f"there is no option '{name}'")
            field = getattr(structure, name)
            if isinstance(value, Mapping):
                self.fill(field, value)
            elif isinstance(field, ffi.CData) and ffi.typeof(field).kind == "array":
                setattr(structure, name, vector(value, len(field), name))
            else:
                setattr(structure, name, self.convert(value))
        return structure

    def new(self, kind: str, default: Any = None, /, **values: Any) -> Any:
        """A pointer to a structure."""
        return self.fill(self.keep(ffi.new(f"{kind} *", default)), values)
