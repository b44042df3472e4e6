"""Loads the C library, and carries values across."""

import functools
import itertools
import os
import sys
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from typing import Any, Protocol, Self, SupportsIndex, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._declarations import GLUE, LIBRARY, declare, load
from ._errors import BadInputError as BadInputError
from ._errors import Error as Error
from ._lock import lock

Reals = NDArray[np.float64]
FilePath = str | os.PathLike[str]
T = TypeVar("T")


class Communicator(Protocol):
    """An mpi4py communicator."""

    def py2f(self) -> int: ...
    def Get_size(self) -> int: ...


# Exceptions cannot pass through C, so warnings and callbacks leave theirs in `pending`. When a call
# ends, they move to `lock.thread.raised` of the thread that made it.
pending: list[BaseException] = []


def call_exclusively(function: Callable[..., int], *arguments: Any) -> int:
    with lock.held():
        outer = len(pending)
        status = function(*arguments)
        lock.thread.raised, pending[outer:] = pending[outer:], []
    return status


class Library:
    """Its functions that return a status run under the lock."""

    def __init__(self, path: FilePath) -> None:
        self._library = load(ffi, path)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._library, name)
        if callable(value) and ffi.typeof(value).result is ffi.typeof("AndiamoStatus"):
            value = functools.partial(call_exclusively, value)
        setattr(self, name, value)
        return value


ffi: Any = declare()
lib, glue = Library(LIBRARY), Library(GLUE)


def text(characters: Any) -> str:
    return os.fsdecode(ffi.string(characters))


def version() -> str:
    return text(lib.andiamo_version())


def callback(signature: str, function: Callable[..., Any]) -> Any:
    def marked(*arguments: Any) -> Any:
        outer, lock.thread.in_callback = getattr(lock.thread, "in_callback", False), True
        try:
            return function(*arguments)
        finally:
            lock.thread.in_callback = outer

    return ffi.callback(signature, marked, onerror=lambda _, error, __: pending.append(error))


def caller_level() -> int:
    """The stacklevel at which a warning from the calling function names the user's line."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level


def check(status: int, message: Any = None) -> None:
    for item in vars(lock.thread).pop("raised", ()):
        if not isinstance(item, Warning):
            raise item
        warnings.warn(item, stacklevel=caller_level())
    if status != lib.ANDIAMO_OK:
        kind = BadInputError if status == lib.ANDIAMO_BAD_INPUT else Error
        raise kind(text(message or lib.andiamo_last_error()))


on_warning = callback(
    "AndiamoWarningHandler *", lambda message, _: pending.append(UserWarning(text(message)))
)


def abort_after(hook: Callable[..., object]) -> Callable[..., None]:
    """An exception that nothing catches would leave the other ranks waiting for this one."""

    def report_and_abort(*exception: Any) -> None:
        hook(*exception)
        sys.stdout.flush()
        sys.stderr.flush()
        glue.glue_abort()

    return report_and_abort


@functools.cache
def is_our_mpi(version: str) -> bool:
    ours = text(glue.glue_mpi_name())
    return not glue.glue_is_self_contained() and " ".join(version.split()).startswith(ours)


def foreign_world() -> Communicator | None:
    """That of mpi4py, if it runs on another MPI library, whose handles mean nothing to ours."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and not is_our_mpi(mpi.Get_library_version()):
        world: Communicator = mpi.COMM_WORLD
        return world
    return None


def own_counterpart(comm: Communicator | None, world: Communicator) -> Communicator | None:
    """Beside another MPI, only a communicator of one rank has one."""
    independent = os.environ.get("ANDIAMO_INDEPENDENT_TASKS", "0") not in ("", "0")
    if comm is None and (independent or lock.ranks > 1 or world.Get_size() == 1):
        return None
    if comm is not None and comm.Get_size() == 1:
        return ThisRank()
    raise Error(
        f"mpi4py runs on another MPI than andiamo's ({text(glue.glue_mpi_name())}), so they cannot "
        "share ranks. For that, build andiamo from its sources with mpi4py's MPI. To solve on "
        "each rank alone, pass comm=MPI.COMM_SELF or set ANDIAMO_INDEPENDENT_TASKS=1"
    )


def handle_of(comm: Communicator | None) -> Any:
    if (world := foreign_world()) is not None:
        comm = own_counterpart(comm, world)
    handle = ffi.new("MPI_Comm *")
    glue.glue_comm(ffi.NULL if comm is None else [comm.py2f()], handle)
    return handle[0]


def start_mpi() -> None:
    had_started, world = glue.glue_has_started(), foreign_world()
    # A launcher talks to one library in each process.
    mismatch = glue.glue_start(world is not None and world.Get_size() > 1)
    # At exit finalizers run newest first, so every object is freed before these run.
    if glue.glue_has_started() and not had_started:
        weakref.finalize(lib, lock.when_free, glue.glue_stop)
    if mismatch:
        raise Error(text(mismatch))
    weakref.finalize(lib, lock.when_free, lib.andiamo_finalize)
    lib.andiamo_set_warning_handler(on_warning, ffi.NULL)
    lock.process, lock.only_main_thread = os.getpid(), not glue.glue_allows_threads()
    lock.ranks = glue.glue_world_size()
    if lock.ranks > 1:
        sys.excepthook = abort_after(sys.excepthook)


def rank_and_size(comm: Communicator | None) -> tuple[int, int]:
    place = ffi.new("int[2]")
    with lock.held():
        if lock.process is None:
            start_mpi()
        glue.glue_place(handle_of(comm), place)
    return place[0], place[1]


def communicator(comm: Communicator | None) -> Any:
    """The C handle. PETSc starts on the first communicator that is used."""
    if comm is not None and not hasattr(comm, "py2f"):
        raise BadInputError(f"comm must be an mpi4py communicator, not {type(comm).__name__}")
    with lock.held():
        if lock.process is None:
            start_mpi()
        handle = handle_of(comm)
    check(lib.andiamo_initialize(handle, 0, ffi.NULL))
    return handle


class ThisRank:
    """MPI_COMM_SELF."""

    def py2f(self) -> int:
        return int(glue.glue_self())

    def Get_size(self) -> int:
        return 1


class Owner:
    """Frees a C object when it is closed or collected. On several ranks, that is collective."""

    def _own(self, pointer: Any, free: Callable[[Any], None], *needs: object) -> None:
        """It keeps its needs alive. The last of them is the communicator."""
        self._address, self._needs = pointer, needs
        self._finalizer = weakref.finalize(self, lock.when_free, functools.partial(free, pointer))

    @property
    def _comm(self) -> Any:
        return self._needs[-1]

    @property
    def _pointer(self) -> Any:
        if not self._finalizer.alive:
            raise BadInputError(f"the {type(self).__name__} is closed")
        return self._address

    def close(self) -> None:
        self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None or lock.ranks == 1:  # The other ranks may have had no exception.
            self.close()

    def __getstate__(self) -> object:
        raise TypeError(f"a {type(self).__name__} cannot be pickled")


def array_of(values: Any, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(list(values) if isinstance(values, Set | Iterator) else values)
    except ValueError:
        raise BadInputError(f"{name} must be an array, but its rows differ in length") from None
    if array.size and array.dtype.kind not in "biuf":
        hint = "; Mesh.convert takes other meshes and paths" * (name == "points")
        raise BadInputError(f"{name} must be real numbers, not {values!r:.40}{hint}")
    return array


def numbers(values: ArrayLike, name: str) -> Reals:
    return np.asarray(array_of(values, name), dtype=np.float64, order="C")


def reals(values: ArrayLike, columns: int, name: str) -> Reals:
    """Rows of numbers. A single row may stand alone, and points in a plane get a z of 0."""
    array = numbers(values, name)
    if array.ndim == 2 and array.shape[1] == 2 and columns == 3:
        return np.pad(array, ((0, 0), (0, 1)))
    if array.size and (array.ndim not in (1, 2) or array.shape[-1] != columns):
        raise BadInputError(f"{name} must have the shape (n, {columns}), not {array.shape}")
    return array.reshape(-1, columns)


def vector(values: ArrayLike, count: int, name: str) -> list[float]:
    """Six numbers may come as two points or vectors."""
    array = numbers(values, name)
    if array.shape != (count,) and (count, array.shape) != (6, (2, 3)):
        raise BadInputError(f"{name} must be {count} numbers, not of the shape {array.shape}")
    return list(map(float, array.ravel()))


def indices(values: ArrayLike, name: str) -> NDArray[np.int64]:
    """Whole numbers of any type, or a mask."""
    array = array_of(values, name)
    if array.dtype == bool and array.ndim == 1:
        return np.flatnonzero(array)
    if array.dtype.kind not in "iu" and not np.all(
        (np.trunc(array) == array) & (abs(array) < 2**53)
    ):
        raise BadInputError(f"{name} must be integers, not fractions")
    return np.ascontiguousarray(array, dtype=np.int64).ravel()


def whole(value: Any, name: str) -> int:
    if not isinstance(value, SupportsIndex) or abs(int(value)) >= 2**31:
        raise BadInputError(f"{name} must be a whole number of 32 bits, not {value!r}")
    return int(value)


def one_of(value: object, kind: type[T], name: str) -> T:
    if not isinstance(value, kind):
        raise BadInputError(f"{name} must be of the type {kind.__name__}, not {value!r:.60}")
    return value


def list_of(values: object, kind: type[T], name: str) -> list[T]:
    """A single one may stand alone."""
    items = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return [one_of(item, kind, f"each of {name}") for item in items]


def copy_of(pointer: Any, count: int, dtype: type) -> NDArray[Any]:
    return np.frombuffer(ffi.buffer(pointer, np.dtype(dtype).itemsize * count), dtype).copy()


def choice(name_of: Callable[[int], Any], name: str, argument: str = "type") -> int:
    """The value of an enumeration, by the library's name for it."""
    names = [text(each) for each in itertools.takewhile(bool, map(name_of, itertools.count()))]
    if name not in names:
        raise BadInputError(f"{argument} must be one of {', '.join(names)}, not {name!r}")
    return names.index(name)


def unknown_option(name: str, known: Iterable[str]) -> TypeError:
    import difflib

    near = difflib.get_close_matches(str(name), [*known], 1)
    hint = f"; did you mean '{near[0]}'?" if near else ""
    return TypeError(f"there is no option '{name}'{hint}")


class Arguments:
    """Fills C structures, and keeps alive what they point to."""

    def __init__(self, comm: Communicator | None = None) -> None:
        self.comm = comm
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
        return value.item() if isinstance(value, np.generic) else value

    def fill(self, structure: Any, values: Mapping[str, Any]) -> Any:
        for name, value in values.items():
            if name not in dir(structure):
                raise unknown_option(name, dir(structure))
            field = getattr(structure, name)
            if isinstance(value, Mapping):
                self.fill(field, value)
            elif isinstance(field, ffi.CData) and ffi.typeof(field).kind == "array":
                setattr(structure, name, vector(value, len(field), name))
            else:
                try:
                    setattr(structure, name, self.convert(value))
                except (TypeError, OverflowError):
                    raise BadInputError(f"{name} cannot be {value!r:.40}") from None
        return structure

    def new(self, kind: str, default: Any = None, /, **values: Any) -> Any:
        """A pointer to a structure."""
        return self.fill(self.keep(ffi.new(f"{kind} *", default)), values)
