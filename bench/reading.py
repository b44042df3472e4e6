"""How fast text meshes are read, beside meshio and VTK. The files are in the page cache."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import meshio
from vtkmodules.vtkIOGeometry import vtkOBJReader, vtkSTLReader
from vtkmodules.vtkIOPLY import vtkPLYReader

from harness import Andiamo, common_parser, describe_machine, print_table

VTK_READERS: dict[str, Any] = {".obj": vtkOBJReader, ".ply": vtkPLYReader, ".stl": vtkSTLReader}


def read_with_vtk(path: Path) -> None:
    reader = VTK_READERS[path.suffix]()
    reader.SetFileName(str(path))
    reader.Update()


def seconds_of(read: Callable[[Path], object], path: Path) -> float:
    started = time.perf_counter()
    read(path)
    return time.perf_counter() - started


def measure(andiamo: Andiamo, suffix: str) -> list[str]:
    path = andiamo.folder / f"mesh{suffix}"
    shape = (
        ["beam", "--resolution", "24"] if suffix == ".node" else ["sheet", "--resolution", "500"]
    )
    andiamo.call("generate", *shape, "--ascii", "-o", path)
    files = [path, path.with_suffix(".ele")] if suffix == ".node" else [path]
    megabytes = sum(file.stat().st_size for file in files) / 1e6
    words = ["--frames", "0", "--global", "jacobi"]
    ours = min(andiamo.solve("simulate", path, *words).summary["seconds"]["read"] for _ in range(3))
    times = [
        ours,
        seconds_of(meshio.read, path),
        seconds_of(read_with_vtk, path) if suffix in VTK_READERS else None,
    ]
    return [suffix, f"{megabytes:.0f} MB", *(f"{megabytes / t:.0f}" if t else "" for t in times)]


def main() -> None:
    options = common_parser(__doc__).parse_args()
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        suffixes = (".obj", ".off", ".ply", ".stl", ".node", ".msh", ".mesh")
        print_table(
            ["MB/s", "file", "Andiamo", "meshio", "VTK"],
            [measure(andiamo, suffix) for suffix in suffixes],
        )


if __name__ == "__main__":
    main()
