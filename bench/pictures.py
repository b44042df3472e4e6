"""Draw the cloth of docs/simulation.md, from the frames of a real run."""

import tempfile
from pathlib import Path

import h5py
import matplotlib.pyplot as plt
import numpy as np
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from harness import Andiamo, common_parser

SCENE = "--sphere 0.03,-0.35,0,0.25 --weight bending=2e-5 --damping 0.95 --iterations 200"
FRAMES = (0, 7, 14, 150)


def main() -> None:
    options = common_parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        sheet, series = andiamo.generate("sheet", 50, ".obj"), Path(folder) / "drape.vtkhdf"
        andiamo.call("simulate", sheet, *SCENE.split(), "--frames", FRAMES[-1], "-o", series)
        with h5py.File(series) as file:
            faces = file["VTKHDF/Connectivity"][:].reshape(-1, 3)
            points = file["VTKHDF/Points"][:].reshape(FRAMES[-1] + 1, -1, 3)
            speeds = np.linalg.norm(
                file["VTKHDF/PointData/velocity"][:].reshape(points.shape), axis=2
            )

    figure = plt.figure(figsize=(12, 3), layout="constrained")
    for index, frame in enumerate(FRAMES):
        axes = figure.add_subplot(1, len(FRAMES), index + 1, projection="3d")
        triangles = points[frame][faces][:, :, [2, 0, 1]]
        axes.add_collection(
            Poly3DCollection(triangles, facecolors="#e0a060", shade=True, antialiased=False)
        )
        axes.set(xlim=(-0.4, 0.4), ylim=(-0.4, 0.4), zlim=(-0.75, 0.05))
        axes.set_title(f"frame {frame}: fastest vertex {speeds[frame].max():.2g}")
        axes.set_box_aspect((1, 1, 1), zoom=1.05)
        axes.set_axis_off()
    figure.savefig(options.plot or "drape.png", dpi=80)


if __name__ == "__main__":
    main()
