"""Finds the C libraries, and declares their functions to cffi from the headers beside them.

Run as a script, it saves the declarations as a module, which loads a hundred times faster."""

import os
import re
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).absolute().parent
LIBRARY = next(FOLDER.glob("lib/libandiamo.so.*"), FOLDER / "lib/libandiamo.so")
GLUE = FOLDER / "lib/libandiamo_python.so"
GLUE_DECLARATIONS = """
    bool glue_has_started(); char *glue_start(bool); void glue_stop(); void glue_abort();
    char *glue_mpi_name(); bool glue_is_self_contained(); bool glue_allows_threads();
    int glue_world_size(); int glue_self(); void glue_comm(int *, MPI_Comm *);
    void glue_place(MPI_Comm, int *);
    AndiamoStatus glue_read_problem(
        char *, AndiamoProblem **, AndiamoSolveOptions *, double *, char **);"""


def load(ffi: Any, path: str | os.PathLike[str]) -> Any:
    try:
        return ffi.dlopen(os.fspath(path))
    except OSError as error:
        cause = str(error).partition("': ")[2].partition(".  Additionally")[0] or error
        if os.path.exists(path):
            remedy = (
                "This copy was built from the sources, and needs the MPI, PETSc and HDF5 that it "
                "was built with. Load their modules or install their packages, or install the "
                "self-contained wheel (*-manylinux*.whl), which `./quickstart wheel` makes"
            )
        else:
            remedy = "The package has not been built: run `pip install .` at the top of the sources"
        raise ImportError(f"andiamo cannot load its C library: {cause}. {remedy}") from None


def header_text(header: str, seen: set[str]) -> str:
    """A header after those that it includes, without what only a preprocessor understands."""
    if header in seen:
        return ""
    seen.add(header)
    text = (FOLDER / header).read_text(encoding="utf-8")
    included = [header_text(name, seen) for name in re.findall(r'"andiamo/(.+)"', text)]
    return "".join(included) + re.sub(r"(?m)^#(?!define ANDIAMO_MAX).*|ANDIAMO_API", "", text)


def parse() -> Any:
    import cffi

    ffi = cffi.FFI()
    ffi.cdef("int glue_comm_bytes();")
    comm = f"typedef int{8 * load(ffi, GLUE).glue_comm_bytes()}_t MPI_Comm;"
    ffi.cdef(comm + header_text("andiamo.h", set()) + GLUE_DECLARATIONS)
    return ffi


def declare() -> Any:
    try:
        from ._parsed import ffi
    except ModuleNotFoundError:
        return parse()
    return ffi


if __name__ == "__main__":
    parsed = parse()
    parsed.set_source("andiamo._parsed", None)
    parsed.emit_python_code(str(FOLDER / "_parsed.py"))
