"""Time the examples of contact on finer meshes, and draw their last frames."""

import os
import resource
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import h5py
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from harness import common_parser

RESOLUTIONS = {"wring": 28, "layers": 24, "pile": 2}
COLOURS = to_rgba_array(["#f0b070", "#70a0e0", "#88c888", "#e88080", "#b898e0"])[:, :3]
PIXELS = 900


def render(triangles: NDArray[Any], colours: NDArray[Any]) -> NDArray[Any]:
    """Seen along -z. Sorting by depth, as Matplotlib does, would mix up layers that touch."""
    low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
    triangles = ((triangles - (low + high) / 2) * 0.96 / (high - low)[:2].max() + 0.5) * PIXELS
    image, depth = np.ones((PIXELS, PIXELS, 3)), np.full((PIXELS, PIXELS), -np.inf)
    for corners, colour in zip(triangles, colours, strict=True):
        normal = np.cross(corners[1] - corners[0], corners[2] - corners[0])
        if abs(normal[2]) < 1e-6:
            continue
        first, last = corners.min(axis=0).astype(int), corners.max(axis=0).astype(int) + 1
        y, x = np.mgrid[first[1] : last[1], first[0] : last[0]].reshape(2, -1)
        weights = np.linalg.solve([*corners.T[:2], [1, 1, 1]], [x, y, np.ones_like(x)])
        z = corners[:, 2] @ weights
        seen = (weights.min(axis=0) >= -1e-9) & (z > depth[y, x])
        light = normal @ [0.3, 0.5, 0.81] * np.sign(normal[2]) / np.linalg.norm(normal)
        depth[y[seen], x[seen]] = z[seen]
        image[y[seen], x[seen]] = colour * (0.35 + 0.65 * max(light, 0))
    return image[::-1]


def draw_frame(axes: Any, series: Path, points: NDArray[Any] | None = None) -> int:
    """Draw the last frame, or other points with its cells. Return the number of vertices."""
    with h5py.File(series) as file:
        grid = file["VTKHDF"]
        count, size = grid["NumberOfPoints"][0], grid["Offsets"][1]
        points = grid["Points"][-count:] if points is None else points
        bodies = grid["PointData/body"][:count].astype(int)
        cells = grid["Connectivity"][:].reshape(-1, size)
    if size == 4:
        all_faces = np.sort(cells[:, [0, 1, 2, 0, 1, 3, 0, 2, 3, 1, 2, 3]].reshape(-1, 3))
        faces, uses = np.unique(all_faces, axis=0, return_counts=True)
        cells = faces[uses == 1]
    seen = Rotation.from_euler("yx", [-10, 25], degrees=True).apply(points)
    axes.imshow(render(seen[cells], COLOURS[bodies[cells[:, 0]] % len(COLOURS)]))
    axes.set_axis_off()
    return int(count)


def main() -> None:
    options = common_parser(__doc__).parse_args()
    path = f"{Path(options.andiamo).resolve().parent}:{os.environ['PATH']}"
    figure = plt.figure(figsize=(12, 4), layout="constrained")
    print("| example | vertices | processor seconds |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(Path(__file__).parents[1] / "examples", folder, dirs_exist_ok=True)
        for index, (name, resolution) in enumerate(RESOLUTIONS.items()):
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            command = [f"{folder}/{name}.sh", str(resolution)]
            variables = os.environ | {"PATH": path, "OMP_NUM_THREADS": "1"}
            subprocess.run(command, env=variables, stdout=subprocess.DEVNULL, check=True)
            seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
            axes = figure.add_subplot(1, 3, index + 1)
            count = draw_frame(axes, Path(folder) / f"{name}.vtkhdf")
            print(f"| {name} | {count:,} | {seconds:.1f} |")
    figure.savefig(options.plot or "contact.png", dpi=80)


if __name__ == "__main__":
    main()
