"""Every real mesh goes through the tools unchanged, and through each command that suits it."""

from pathlib import Path

import meshio
import numpy as np
import pytest

from readers import read, write_handles
from runner import SHARED, SOAK

SUFFIXES = {".obj", ".off", ".ply", ".node", ".msh", ".mesh"}
FILES = sorted(path for path in SHARED.glob("data/*/*") if path.suffix in SUFFIXES)


def read_strips(data):
    header, body = data.split(b"end_header\n", 1)
    count = int(header.split(b"element vertex")[1].split()[0])
    points = np.frombuffer(body, "<f4", 3 * count).reshape(-1, 3)
    strip, faces = [], []
    for vertex in np.frombuffer(body, "<i4", offset=12 * count + 4).tolist():
        strip = [*strip, vertex] if vertex >= 0 else []
        if len(set(strip[-3:])) == 3:
            a, b, c = strip[-3:]
            faces.append([a, b, c] if len(strip) % 2 else [b, a, c])
    return points, faces


def read_independently(path):
    if path.suffix == ".obj":  # meshio refuses texture points that are not one for each vertex.
        rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
        faces = [[int(c.split("/")[0]) - 1 for c in row[1:]] for row in rows if row[0] == "f"]
        return np.array([row[1:4] for row in rows if row[0] == "v"], float), faces
    if path.suffix == ".ply" and b"tristrips" in path.read_bytes()[:400]:
        return read_strips(path.read_bytes())
    if path.suffix == ".msh":  # meshio refuses its fields.
        data = path.read_bytes()
        path = Path("bare.msh")
        path.write_bytes(data[: data.index(b"$EndElements")] + b"$EndElements\n")
    mesh = meshio.read(path)
    kinds = ["tetra"] if "tetra" in mesh.cells_dict else ["triangle", "quad"]
    return mesh.points, [c for b in mesh.cells if b.type in kinds for c in b.data.tolist()]


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.name, marks=[SOAK] * (path.stat().st_size > 2e6))
        for path in FILES
    ],
)
def test_a_real_file(andiamo, path):
    points, cells = read_independently(path)
    info = andiamo("info", path).stdout
    assert info.split()[1:4:2] == [str(len(points)), str(len(cells))]
    andiamo("convert", path, "copy.vtkhdf", ranks=2)
    copy = read("copy.vtkhdf")
    np.testing.assert_array_equal(copy.points.astype(points.dtype), points)
    assert copy.cells == cells

    ends = [cells[0][0], cells[-1][0]]
    runs = [["deform", "--handles", write_handles("h.txt", ends, copy.points[ends] * [1.1, 1, 1])]]
    runs += [["simulate", "--frames", 1]]
    runs += [] if "tetrahedra" in info else [["planarize"], ["wiremesh"], ["parameterize"]]
    runs += [["cvt", "--sites", 50]] if np.ptp(points[:, 2]) == 0 else []
    for command, *options in runs:
        words = [command, "copy.vtkhdf", *options, "--iterations", 2, "-o", "out.txt"]
        words += ["-o", "out.vtu", "--flat", "out.txt"] if command == "parameterize" else []
        andiamo(*words)
        assert not set(Path("out.txt").read_text()) & set("ni")  # Of "nan" and "inf".
