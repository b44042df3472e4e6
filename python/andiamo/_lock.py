"""Lets one thread at a time into the C library, and no forked process."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator

from ._errors import Error


class LibraryLock:
    def __init__(self) -> None:
        self.process: int | None = None
        """The one that has started MPI."""
        self.ranks = 1
        self.only_main_thread = False
        self.thread = threading.local()
        self._lock = threading.RLock()
        self._depth = 0  # Callbacks may call the library again.
        self._deferred: list[Callable[[], object]] = []

    @property
    def forked(self) -> bool:
        return self.process not in (None, os.getpid())

    def _is_thread_allowed(self) -> bool:
        return not self.only_main_thread or threading.current_thread() is threading.main_thread()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        if self.forked:
            raise Error(
                "MPI and OpenMP do not survive a fork, and the parent process has used andiamo; "
                "start workers with multiprocessing.get_context('spawn')"
            )
        if not self._is_thread_allowed():
            raise Error("MPI was started for the main thread only; call andiamo from that one")
        # Threads that wait would get their turns in another order on each rank, and a solve's own
        # worker would wait forever.
        in_callback = getattr(self.thread, "in_callback", False)
        if not self._lock.acquire(blocking=self.ranks == 1 and not in_callback):
            raise Error(
                "a projection cannot call andiamo"
                if in_callback
                else "on several ranks, only one thread at a time may call andiamo"
            )
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
            self._release()

    def when_free(self, function: Callable[[], object]) -> None:
        """Calls it now, or when the running call has ended. It never waits, because the garbage
        collector may get here from within a callback."""
        if self.forked:
            return
        self._deferred.append(function)
        if self._is_thread_allowed() and self._lock.acquire(blocking=False):
            self._release()

    def _release(self) -> None:
        try:
            while self._depth == 0 and self._deferred:
                self._deferred.pop(0)()
        finally:
            self._lock.release()


lock = LibraryLock()
