"""Draw the README's gallery from real runs."""

import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import meshio
import numpy as np
from matplotlib.collections import PolyCollection
from scipy.spatial.transform import Rotation

from harness import Andiamo, Word, common_parser, geometry_cases


def draw(axes: Any, path: Path, field: str, tilt: float, title: str) -> None:
    """Faces from back to front, coloured by the rank of their field."""
    mesh = meshio.read(path)
    points = Rotation.from_euler("x", -tilt, degrees=True).apply(mesh.points)
    faces = [points[face] for block in mesh.cells for face in block.data]
    values = np.concatenate(mesh.cell_data[field])
    colours = plt.get_cmap("YlGnBu_r")(
        0.25 + 0.7 * np.searchsorted(np.sort(values), values) / len(values)
    )
    order = np.argsort([face[:, 2].mean() for face in faces])
    width = min(0.4, 15 / np.sqrt(len(faces)))
    axes.add_collection(
        PolyCollection(
            [faces[k][:, :2] for k in order],
            facecolors=colours[order],
            edgecolors="#223",
            linewidths=width,
        )
    )
    axes.autoscale()
    axes.set(title=title, aspect="equal")
    axes.set_axis_off()


def main() -> None:
    options = common_parser(__doc__).parse_args()
    figure, panels = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        result, side = andiamo.folder / "result.vtu", andiamo.folder / "side.vtu"
        andiamo.solve(*geometry_cases(options.data)[1].arguments, suffix=".vtu")
        draw(panels[0], result, "planarity", -20, "planarize")
        camel: list[Word] = ["parameterize", options.data / "camelhead/camelhead.off"]
        andiamo.solve(*camel, "--flat", side)
        draw(panels[1], side, "distortion", 0, "parameterize")
        andiamo.solve(
            "cvt", andiamo.generate("octagon", 1, ".obj"), "--sites", 500, "--cells", side
        )
        draw(panels[2], side, "site", 0, "cvt")
    figure.savefig(options.plot or "gallery.png", dpi=80)


if __name__ == "__main__":
    main()
