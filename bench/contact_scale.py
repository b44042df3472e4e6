"""Time contact on more vertices and more cores.

Two sheets of cloth, or two soft beams, land on the ground and on each other, and slide. The scene
grows with its vertices, so that the cells keep their size. With `--refine` the scene keeps its own.
"""

import json
import tempfile
from pathlib import Path
from typing import Any

from harness import Andiamo, Run, Word, common_parser, describe_machine, print_table

CELL, GAP = 0.0125, 0.001
CLOTH = {"young": 1e5, "poisson": 0.3, "density": 200, "thickness": 0.001}
RUBBER = {"young": 1e5, "poisson": 0.4, "density": 1000}


def write_scene(andiamo: Andiamo, shape: str, cells: int, side: float) -> Path:
    mesh = andiamo.generate(shape, cells, ".vtkhdf")
    material, height, turn = (CLOTH, 0.0, 25) if shape == "sheet" else (RUBBER, side, 2)
    lower: dict[str, Any] = {"mesh": str(mesh), "material": material, "scale": side}
    upper = lower | {"rotate": [0, 1, 0, turn], "velocity": [0.2, -0.1, 0]}
    scene = {
        "bodies": [
            lower | {"translate": [0, 2 * GAP, 0]},
            upper | {"translate": [0, height + 4 * GAP, 0]},
        ],
        "obstacles": [{"plane": [0, 0, 0, 0, 1, 0]}],
        "contact": {"gap": GAP, "friction": 0.3},
        "dynamics": {"frames": 1, "time_step": 1 / 60},
    }
    path = andiamo.folder / "scene.yaml"
    path.write_text(json.dumps(scene))
    return path


def solve_in_layout(andiamo: Andiamo, layout: str, words: list[Word]) -> Run:
    if layout == "twice":
        return andiamo.solve_twice_at_once(*words)
    ranks, threads = map(int, layout.split("x"))
    return andiamo.solve(*words, ranks=ranks, threads=threads)


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--shape", choices=["sheet", "beam"], default="sheet")
    parser.add_argument("--cells", type=int, nargs="+", default=[64, 128], help="along a side")
    parser.add_argument("--frames", type=int, default=12)
    parser.add_argument("--repeats", type=int, default=1, help="the median counts")
    parser.add_argument("--refine", action="store_true")
    parser.add_argument(
        "--layouts",
        nargs="+",
        default=["1x1", "2x1"],
        help="ranks x threads, or `twice` for two separate runs at once",
    )
    parser.add_argument("--scenes", type=Path, nargs="+", help="in place of the two bodies")
    options = parser.parse_args()
    table = []
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        sides = {n: CELL * (options.cells[0] if options.refine else n) for n in options.cells}
        for scene in options.scenes or (
            write_scene(andiamo, options.shape, cells, side) for cells, side in sides.items()
        ):
            words = ["solve", scene, "--frames", options.frames]
            runs: dict[str, list[Run]] = {layout: [] for layout in options.layouts}
            for layout in options.layouts * options.repeats:  # In turns, as the machine drifts.
                runs[layout].append(solve_in_layout(andiamo, layout, words))
            for layout, own in runs.items():
                run = sorted(own, key=lambda run: run.seconds)[len(own) // 2]
                vertices = run.summary["vertices"]
                row = [f"{vertices:,}", layout, f"{run.seconds:.1f}", run.summary["iterations"]]
                row += [f"{1e3 * run.iteration_seconds:.1f}"]
                table.append([*row, f"{run.bytes_per_vertex * vertices / 1e6:.0f}"])
    print(describe_machine())
    header = ["vertices", "ranks x threads", "seconds", "iterations", "ms an iteration", "MB"]
    print_table(header, table)


if __name__ == "__main__":
    main()
