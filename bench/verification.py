"""Write docs/verification.md: the errors of the materials against known answers."""

import json
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations, product
from pathlib import Path
from typing import Any

import h5py
import matplotlib.pyplot as plt
import numpy as np
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import NDArray
from scipy.integrate import solve_bvp

from harness import ROOT, Andiamo, common_parser

Array = NDArray[np.float64]
Cells = list[list[int]]
PATTERNS = ("quads", "parallel diagonals", "alternating diagonals", "irregular triangles")


def grid(nu: int, nv: int, pattern: str, clamp: bool = False) -> tuple[Array, Array, Cells]:
    """u and v on the unit square; a clamp is one more row of cells, before u = 0."""
    random = np.random.default_rng(1)
    i, j = (k.ravel().astype(float) for k in np.mgrid[-clamp : nu + 1, : nv + 1])
    inner = (i > 0) & (i < nu) & (j > 0) & (j < nv) & (pattern == "irregular triangles")
    i, j = (k + inner * random.uniform(-0.22, 0.22, len(k)) for k in (i, j))
    cells = []
    for row, column in product(range(nu + clamp), range(nv)):
        a = row * (nv + 1) + column
        b, c, d = a + nv + 1, a + nv + 2, a + 1
        cuts = [[a, b, c], [a, c, d]], [[a, b, d], [b, c, d]]
        choices = [[a, b, c, d]], cuts[0], cuts[(row + column) % 2], cuts[random.integers(2)]
        cells += choices[PATTERNS.index(pattern)]
    return i / nu, j / nv, cells


def listed(marks: NDArray[np.bool_]) -> dict[str, list[int]]:
    return {"vertices": np.flatnonzero(marks).tolist()}


@dataclass
class Study:
    andiamo: Andiamo

    def solve(
        self,
        points: Array,
        cells: Cells,
        material: dict[str, float],
        pins: NDArray[np.bool_],
        solid: bool = False,
        **problem: Any,
    ) -> Array:
        """The displacements in each frame."""
        folder = self.andiamo.folder
        rows = [" ".join(map(repr, point)) for point in points.tolist()]
        corners = [" ".join(str(i + 1) for i in cell) for cell in cells]
        mesh = folder / ("body.mesh" if solid else "body.obj")
        if solid:
            lines = ["MeshVersionFormatted 2", "Dimension 3", "Vertices", str(len(rows))]
            lines += [*(f"{row} 0" for row in rows), "Tetrahedra", str(len(cells))]
            lines += [*(f"{row} 0" for row in corners), "End"]
        else:
            lines = [f"v {row}" for row in rows]
            lines += [f"{'l' if len(cells[0]) == 2 else 'f'} {row}" for row in corners]
        mesh.write_text("\n".join(lines) + "\n")
        body = {"mesh": mesh.name, "material": material}
        body_pins = {"pins": [{"select": listed(pins)}]} if pins.any() else {}
        scene = {"bodies": [body | body_pins], "contact": {"enabled": False}} | problem
        (folder / "scene.yaml").write_text(json.dumps(scene))
        run = self.andiamo.solve("solve", folder / "scene.yaml", threads=1)
        if run.summary.get("frames_cut_short", run.summary["stop_reason"] != "converged"):
            raise RuntimeError(f"a solve with {len(points)} vertices did not converge")
        with h5py.File(folder / "result.vtkhdf") as file:
            return np.array(file["VTKHDF/Points"][:].reshape(-1, *points.shape) - points)

    def bar(self, n: int) -> float:
        """A bar under its weight, without Poisson's effect: the mean square of the error."""
        points = np.array(list(product(range(2 * n + 1), range(n + 1), range(n + 1)))) / n
        strides = np.array([(n + 1) ** 2, n + 1, 1])
        cells = [
            np.cumsum([strides @ corner, *order]).tolist()
            for corner in product(range(2 * n), range(n), range(n))
            for order in permutations(strides)
        ]
        for cell in cells:
            if np.linalg.det(np.diff(points[cell], axis=0)) < 0:
                cell[:2] = cell[1::-1]
        x, steel = points[:, 0], {"young": 2e11, "poisson": 0, "density": 7850}
        moves = self.solve(
            points, cells, steel, x == 0, True, forces=[{"acceleration": [10, 0, 0]}]
        )[-1]
        exact = np.outer(7850 * 10 / 2e11 * (2 * x - x**2 / 2), [1, 0, 0])
        return float(np.linalg.norm(moves - exact) / np.linalg.norm(exact))

    def plate(self, n: int, pattern: str) -> float:
        """A simply supported square under a small pressure: the volume that it sweeps."""
        u, v, cells = grid(n, n, pattern)
        points = np.column_stack([u, v, 0 * u])
        material = {"young": 12 * 0.91e6, "poisson": 0.3, "thickness": 0.01}
        rim = (u % 1 == 0) | (v % 1 == 0)
        moves = self.solve(points, cells, material, rim, forces=[{"gravity": [0, 0, 1e-3]}])[-1]
        shares = np.zeros(len(points))
        for cell in cells:
            shares[cell] += (
                np.cross(points[cell], np.roll(points[cell], -1, 0))[:, 2].sum() / 2 / len(cell)
            )
        j, k = np.mgrid[1:99:2, 1:99:2]
        navier = 64e-3 / np.pi**8 * np.sum(1 / (j * k * (j**2 + k**2)) ** 2)
        return float(shares @ moves[:, 2] / navier - 1)

    def strip(self, n: int, pattern: str | None) -> float:
        """The tip of a heavy strip, or of a rod, against the elastica."""
        if pattern:
            u, v, cells = grid(n, 2, pattern, clamp=True)
            material = {"young": 12e4, "poisson": 0, "thickness": 0.01, "density": 1}
        else:
            u, v = np.arange(-1, n + 1) / n, np.zeros(n + 2)
            cells = [[k, k + 1] for k in range(n + 1)]
            material = {"young": 4e4, "radius": 0.005, "density": 0.25}
        points = np.column_stack([u, 0 * u, 2 * v / n])
        moves = self.solve(points, cells, material, u <= 0, forces=[{"acceleration": [0, -10, 0]}])[
            -1
        ]
        tip = moves[u == 1].mean(axis=0)
        return float(-tip[1] / (1 + tip[0]) / elastica_slope(10) - 1)

    def oscillator(self, steps: int, integrator: str) -> float:
        """A damped mass on a rod, after one period without damping."""
        material = {"young": 1 / np.pi, "radius": 1, "density": 2 / np.pi, "damping": 0.2}
        dynamics = {
            "frames": steps,
            "time_step": 2 * np.pi / steps,
            "gravity": [0.01, 0, 0],
            "integrator": integrator,
        }
        points = np.array([[0.0, 0, 0], [1, 0, 0]])
        moves = self.solve(points, [[0, 1]], material, points[:, 0] == 0, dynamics=dynamics)[
            :, 1, 0
        ]
        t, frequency = np.linspace(0, 2 * np.pi, steps + 1), np.sqrt(0.99)
        exact = 1 - np.exp(-0.1 * t) * (
            np.cos(frequency * t) + 0.1 / frequency * np.sin(frequency * t)
        )
        return float(np.abs(moves / 0.01 - exact).max())

    def cantilever(self, n: int, pattern: str) -> tuple[Sequence[float], Array, Cells]:
        u, v, cells = grid(n, 2, pattern, clamp=True)
        points = np.column_stack([10 * u, v, 0 * u])
        forces = [
            {"force": [0, 0, load], "select": listed((u == 1) & np.isin(v, at))}
            for load, at in ((1, (0, 1)), (2, 0.5))
        ]
        material = {"young": 1.2e6, "poisson": 0, "thickness": 0.1}
        moves = self.solve(points, cells, material, u <= 0, forces=forces)[-1]
        tip = moves[u == 1].mean(axis=0)
        return (-tip[0], tip[2]), points + moves, cells

    def hemisphere(self, n: int, pattern: str) -> tuple[Sequence[float], Array, Cells]:
        """The whole of it, with n by n cells in each quarter."""
        u, v, cells = grid(4 * n, n, pattern)
        count = 4 * n * (n + 1)
        cells = [[i % count for i in cell] for cell in cells]
        around, up = 2 * np.pi * u[:count], np.radians(72) * v[:count]
        points = 10 * np.column_stack(
            [np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)]
        )
        loaded = [k * n * (n + 1) for k in range(4)]
        directions = (1, 0, 0), (0, -1, 0), (-1, 0, 0), (0, 1, 0)
        forces = [
            {"force": [400 * x for x in direction], "select": {"vertices": [i]}}
            for i, direction in zip(loaded, directions, strict=True)
        ]
        material = {"young": 6.825e7, "poisson": 0.3, "thickness": 0.04}
        # Six long links stop rigid motion. Left free, it would turn until all four forces pull.
        held, axes = [*loaded, *loaded[1::2]], [1, 0, 1, 0, 2, 2]
        whole = np.vstack([points, points[held] + 1000 * np.eye(3)[axes]])
        pairs = [[vertex, count + k] for k, vertex in enumerate(held)]
        links = [{"type": "edge_strain", "select": {"sets": pairs}, "weight": 1e7}]
        anchors = np.arange(len(whole)) >= count
        moves = self.solve(whole, cells, material, anchors, forces=forces, constraints=links)[-1]
        bent = points + moves[:count]
        long, short = (
            float(np.linalg.norm(bent[loaded[k]] - bent[loaded[k + 2]])) / 2 for k in (0, 1)
        )
        return (long - 10, 10 - short), bent, cells


def elastica_slope(gamma: float) -> float:
    """The drop over the reach of a clamped strip, at a weight of gamma times stiffness / L²."""
    s = np.linspace(0, 1, 50)
    solution = solve_bvp(
        lambda s, y: [y[1], -gamma * (1 - s) * np.cos(y[0]), np.cos(y[0]), np.sin(y[0])],
        lambda start, end: [start[0], end[1], start[2], start[3]],
        s,
        np.zeros((4, len(s))),
        tol=1e-8,
        max_nodes=10000,
    )
    return float(solution.y[3, -1] / solution.y[2, -1])


def table(header: Sequence[object], rows: Sequence[Sequence[object]]) -> str:
    return "\n".join(
        "| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows]
    )


def refine(
    name: str, error: Callable[..., float], counts: Sequence[int], *more: object
) -> list[str]:
    errors = [error(n, *more) for n in counts]
    orders = [np.log2(abs(coarse / fine)) for coarse, fine in pairwise(errors)]
    row = [
        name,
        ", ".join(map(str, counts)),
        *(f"{100 * e:.3f}%" for e in errors),
        f"{orders[-1]:.1f}",
    ]
    print(*row, flush=True)
    return row


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--page", type=Path, default=ROOT / "docs/verification.md")
    options = parser.parse_args()
    figure = plt.figure(figsize=(9, 3.4), layout="constrained")
    with tempfile.TemporaryDirectory() as folder:
        study = Study(Andiamo(options.andiamo, Path(folder)))
        space = [refine("bar, tetrahedra", study.bar, (3, 6, 12))]
        space += [refine(f"plate, {p}", study.plate, (8, 16, 32), p) for p in PATTERNS]
        space += [
            refine(f"strip, {p or 'as a rod'}", study.strip, (8, 16, 32), p)
            for p in (*PATTERNS, None)
        ]
        time = [refine(f"`{i}`", study.oscillator, (100, 200, 400), i) for i in ("euler", "bdf2")]
        shells = []
        for place, (case, n, known) in enumerate(
            ((study.cantilever, 32, (3.286, 6.698)), (study.hemisphere, 24, (4.067, 8.178)))
        ):
            shells.append([f"**{case.__name__}**, published", *known])
            for pattern in PATTERNS:
                found, points, cells = case(n, pattern)
                shells.append(
                    [
                        pattern,
                        *(f"{f:.3f} ({f / k - 1:+.1%})" for f, k in zip(found, known, strict=True)),
                    ]
                )
                print(*shells[-1], flush=True)
            axes = figure.add_subplot(1, 2, place + 1, projection="3d")
            axes.add_collection(
                Poly3DCollection(
                    points[cells],
                    facecolors="#e0a060",
                    edgecolors="#604020",
                    linewidths=0.15,
                    shade=True,
                )
            )
            axes.auto_scale_xyz(*points.T)
            axes.set_box_aspect(np.ptp(points, axis=0), zoom=1.2)
            axes.set_axis_off()
    figure.savefig(options.plot or options.page.parent / "images/shells.png", dpi=90)
    columns = ["coarse", "medium", "fine", "order"]
    options.page.write_text(
        PAGE.format(
            space=table(["case", "cells along a side", *columns], space),
            time=table(["integrator", "steps", *columns], time),
            shells=table(["mesh", "along, or outwards", "across, or inwards"], shells),
        )
    )


PAGE = """# Verification

`python bench/verification.py` runs these cases of the [materials](materials.md), with the solver's
defaults, and writes this page. An order is that between the two finest runs. Irregular triangles
have random diagonals, and inner vertices that are moved at random by up to 22% of a cell.

## Mesh size

| case | what is compared | with |
|---|---|---|
| a steel bar hangs under its weight | all displacements, in the root mean square | a closed form |
| a simply supported square plate bears a small pressure | the mean deflection | Navier's series |
| a clamped strip droops by 47° under its weight | the tip's drop over its reach | the elastica |

{space}

## Time step

A mass hangs on a rod with a tenth of critical damping, for one period. The error is the largest one
against the closed form, over the static extension.

{time}

## Shells under large loads

![The cantilever and the hemisphere under their loads](images/shells.png)

These are the moves of the loaded points in two benchmarks of Sze, Liu and Lo (2004). The whole load
is applied at once.

- The cantilever is 10 by 1 by 0.1, with E = 1.2e6, a Poisson's ratio of 0 and an end shear force
  of 4. It has 32 by 2 cells.
- The hemisphere has a radius of 10, an 18° hole, a thickness of 0.04, E = 6.825e7 and a ratio of
  0.3. Four radial forces of 400 alternate around its rim. Each quarter has 24 by 24 cells.

{shells}
"""

if __name__ == "__main__":
    main()
