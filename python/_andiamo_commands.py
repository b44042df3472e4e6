"""The commands that pip installs. They lie outside the package, so that they need not import it."""

import os
import signal
import sys


def become(name: str) -> None:
    path = os.path.join(os.path.dirname(__file__), "andiamo", "bin", name)
    for number in signal.SIGPIPE, signal.SIGXFSZ:  # Python ignores them, and exec would keep that.
        signal.signal(number, signal.SIG_DFL)
    os.execv(path, [path, *sys.argv[1:]])


def program() -> None:
    become("andiamo")


def mpiexec() -> None:
    """Only the self-contained wheel has it."""
    become("mpiexec.hydra")
