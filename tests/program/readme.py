"""The Python that the README opens with, for each way to install the package."""

import re
import shutil
from pathlib import Path

import meshio
import numpy as np

from readers import read
from runner import ROOT, SHARED

SCRIPT = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
MESH = "costa2k_poly.obj"


def prepare_script(andiamo):
    """Writes it and its mesh. Without the real mesh, a generated one stands in."""
    if (SHARED / "data/costa").is_dir():
        shutil.copy(SHARED / "data/costa" / MESH, ".")
    else:
        andiamo.generate("roof", 16, MESH)
    Path("first.py").write_text(SCRIPT)
    return "first.py"


def worst_flatness(points, quads):
    a, b, c, d = points[quads].transpose(1, 0, 2)
    normals = np.cross(c - a, d - b)
    gaps = abs((normals * (b - a)).sum(axis=1)) / np.linalg.norm(normals, axis=1)
    return (2 * gaps / (np.linalg.norm(c - a, axis=1) + np.linalg.norm(d - b, axis=1))).max()


def check_result():
    limit, start = float(re.search(r"flatness=([\d.]+)", SCRIPT)[1]), meshio.read(MESH)
    quads = start.cells_dict["quad"]
    assert worst_flatness(read("flat.vtkhdf").points, quads) <= limit
    assert worst_flatness(start.points, quads) > limit
    assert "<canvas" in Path("flat.html").read_text()
