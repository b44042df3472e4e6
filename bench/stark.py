"""Play scenes in Andiamo and in InteractiveComputerGraphics/stark, and compare their times.

Each side's error is its distance from its own tightly converged run. Stark keeps its default
tolerance, and Andiamo's is tightened until its error is no greater. The scenes may have solids and
flat cloth, pins in boxes that spin about the origin, and meshes and planes that stand still.
"""

import argparse
import hashlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import matplotlib.pyplot as plt
import numpy as np
import yaml
from numpy.typing import NDArray

from contact_examples import draw_frame
from harness import Andiamo, common_parser, describe_machine, print_table

Array = NDArray[Any]

# Each side's tight run is a hundred times more accurate than its default. Stark's tolerance is on
# the velocities, and Andiamo's accuracy in contact goes with the cube root of its tolerance.
STARK_DEFAULT, STARK_TIGHT = 1e-3, 1e-5
ANDIAMO_LADDER, ANDIAMO_TIGHT = [1e-9, 1e-10, 1e-11, 1e-12, 1e-13], 1e-15


@dataclass
class Played:
    seconds: float
    frames: Array


def build_driver(stark: Path, program: Path) -> None:
    """With the flags that Stark's own build has used."""
    extern = stark / "stark/extern"
    folders = [stark / "stark/include", extern / "symx/extern/Eigen"]
    folders += [*extern.glob("*/include"), *extern.glob("symx/extern/*/include")]
    flags = ["-O2", "-DNDEBUG", "-std=c++20", "-march=native", "-fopenmp", "-w"]
    flags += ["-DBSM_ENABLE_AVX2", "-DSYMX_ENABLE_AVX2", "-DTMCD_ENABLE_AVX2"]
    flags += [f'-DSYMX_CODEGEN_DIR="{stark}/build/codegen"', '-DSYMX_COMPILER_PATH="AUTO"']
    flags += ["-DSYMX_HESS_STORAGE_FLOAT=float", *(f"-I{folder}" for folder in folders)]
    libraries = ["-Wl,--start-group", *map(str, stark.glob("build/**/*.a")), "-Wl,--end-group"]
    source = Path(__file__).with_name("stark_scene.cpp")
    subprocess.run(["c++", *flags, str(source), *libraries, "-ldl", "-o", str(program)], check=True)


def read_grid(path: Path) -> tuple[Array, list[Array], dict[str, Array]]:
    """The first frame's points, the cells and the vertex fields."""
    with h5py.File(path) as file:
        grid = file["VTKHDF"]
        count = grid["NumberOfPoints"][0]
        cells = np.split(grid["Connectivity"][:], grid["Offsets"][1:-1])
        fields = {name: values[:count] for name, values in grid["PointData"].items()}
        return grid["Points"][:count], cells, fields


def rows(table: Any) -> str:
    return "\n".join([str(len(table)), *(" ".join(map(str, row)) for row in table)])


def part(points: Array, cells: list[Array], chosen: Array) -> tuple[Array, list[Array]]:
    return points[chosen], [cell - chosen.argmax() for cell in cells if chosen[cell[0]]]


def describe_scene(scene: dict[str, Any], start: Path, frames: int) -> str:
    """For the driver. The placed meshes come from a result of Andiamo's."""
    dynamics, contact = scene["dynamics"], scene["contact"]
    head = [frames, dynamics["time_step"], contact["gap"], contact["friction"]]
    head += [*dynamics.get("gravity", [0, -9.8, 0])]
    head += [len(scene["bodies"]), len(scene.get("obstacles", []))]
    lines = [" ".join(map(str, head))]
    all_points, all_cells, fields = read_grid(start)
    for index, body in enumerate(scene["bodies"]):
        points, cells = part(all_points, all_cells, fields["body"] == index)
        keys = ("young", "poisson", "density", "thickness")
        lines += [" ".join(str(body["material"].get(key, 0)) for key in keys)]
        pins = body.get("pins", [])
        lines += [rows(points), rows(cells), rows([group["motion"]["spin"] for group in pins])]
        for low, high in (np.reshape(group["select"]["box"], (2, 3)) for group in pins):
            lines += [rows(np.argwhere(((low <= points) & (points <= high)).all(axis=1)))]
    for index in range(len(scene.get("obstacles", []))):
        all_points, all_cells, fields = read_grid(start.with_name(f"obstacles-{start.name}"))
        points, cells = part(all_points, all_cells, fields["obstacle"] == index)
        fans = [cell[[0, k, k + 1]] for cell in cells for k in range(1, len(cell) - 1)]
        lines += [rows(points), rows(fans)]
    return "\n".join(lines)


def play_stark(driver: Path, scene: Path, longest_move: float, tolerance: float) -> Played:
    command = [str(word) for word in (driver, scene, scene.parent, tolerance, longest_move)]
    printed = subprocess.check_output(command, env=os.environ | {"OMP_NUM_THREADS": "2"}, text=True)
    return Played(float(printed.split()[-1]), np.fromfile(scene.parent / "points"))


def play_andiamo(andiamo: Andiamo, scene: Path, frames: int, tolerance: float) -> Played:
    seconds = andiamo.solve("solve", scene, "--frames", frames, "--tolerance", tolerance).seconds
    with h5py.File(andiamo.folder / "result.vtkhdf") as file:
        return Played(seconds, file["VTKHDF/Points"][:])


def tight_frames(play: Callable[[float], Played], tolerance: float, kept: Path) -> Array:
    if not kept.exists():
        play(tolerance).frames.tofile(kept)
    return np.fromfile(kept)


def distance(played: Played, tight: Array) -> float:
    """The root mean square over all vertices and frames."""
    return float(np.sqrt(3 * np.mean((played.frames.ravel() - tight) ** 2)))


def compare(options: argparse.Namespace, path: Path, folder: Path, axes: Any) -> list[list[str]]:
    """Draws the last frames, and returns a row for each tolerance that was tried."""
    scene = yaml.safe_load(path.read_text())
    frames = round(options.seconds / scene["dynamics"]["time_step"])
    andiamo = Andiamo(options.andiamo, folder)
    result, described = folder / "result.vtkhdf", folder / "scene.txt"
    andiamo.solve("solve", path, "--frames", 1)
    described.write_text(describe_scene(scene, result, frames))
    key = hashlib.sha256(described.read_bytes()).hexdigest()[:12]
    kept = (options.cache or folder) / f"{path.parent.name}-{key}"

    in_stark = partial(play_stark, options.driver, described, options.longest_move)
    in_andiamo = partial(play_andiamo, andiamo, path, frames)
    their_tight = tight_frames(in_stark, STARK_TIGHT, Path(f"{kept}-{options.longest_move}.stark"))
    our_tight = tight_frames(in_andiamo, ANDIAMO_TIGHT, Path(f"{kept}.andiamo"))
    theirs = in_stark(STARK_DEFAULT)
    their_error, table = distance(theirs, their_tight), []
    for tolerance in ANDIAMO_LADDER:
        ours = in_andiamo(tolerance)
        our_error = distance(ours, our_tight)
        row = [path.parent.name, f"{theirs.seconds:.1f}", f"{their_error:.3g}", f"{tolerance:g}"]
        row += [f"{ours.seconds:.1f}", f"{our_error:.3g}", f"{theirs.seconds / ours.seconds:.1f}"]
        table.append(row)
        print(*row, file=sys.stderr)
        if our_error <= their_error:
            break
    for place, name, played in zip(axes, ("Stark", "Andiamo"), (theirs, ours), strict=True):
        draw_frame(place, result, played.frames.reshape(frames + 1, -1, 3)[-1])
        place.set_title(name)
    return table


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("stark", type=Path, help="its source, with a build in the folder `build`")
    parser.add_argument("scenes", type=Path, nargs="+")
    parser.add_argument("--seconds", type=float, default=1, help="of each scene")
    parser.add_argument("--longest-move", type=float, default=0.01, help="of Stark's Newton steps")
    parser.add_argument(
        "--cache", type=Path, help="a folder for the tight runs; empty it when a program changes"
    )
    options = parser.parse_args()
    options.driver = options.stark.resolve() / "build/stark_scene"
    if not options.driver.exists():
        build_driver(options.stark.resolve(), options.driver)
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)
    figure = plt.figure(figsize=(4 * len(options.scenes), 6), layout="constrained")
    axes = figure.subplots(2, len(options.scenes), squeeze=False)
    table = []
    for column, path in enumerate(options.scenes):
        with tempfile.TemporaryDirectory() as folder:
            table += compare(options, path, Path(folder), axes[:, column])
    print(describe_machine())
    header = ["scene", "Stark, s", "its error", "tolerance", "Andiamo, s", "its error", "ratio"]
    print_table(header, table)
    figure.savefig(options.plot or "stark.png", dpi=80)


if __name__ == "__main__":
    main()
