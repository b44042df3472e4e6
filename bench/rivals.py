"""Race ShapeOp and libigl, from PyPI's compas, compas_shapeop and libigl, to their own minima.

A rival iterates until its energy has all but stopped falling. Both sides are then timed, with their
set-up, to within a ten-thousandth of that energy. NumPy gives the rival's energy, off the clock,
and checks ours. Stating a problem to ShapeOp takes a Python call for each constraint, which is off
the clock too.
"""

import json
import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import igl
import meshio
import numpy as np
from compas_shapeop.shapeop import Solver
from numpy.linalg import norm
from numpy.typing import NDArray
from scipy.sparse import csc_matrix, diags
from scipy.sparse.linalg import spsolve

from harness import Andiamo, Word, common_parser, describe_machine, print_table
from problems import Points, pull_end, read_points

Cells = NDArray[np.int64]
Stepper = Callable[[int], Points]  # Takes so many more iterations.
PATIENCE_SECONDS = 60


@dataclass
class Race:
    name: str
    words: list[Word]
    set_up: Callable[[], Stepper]
    energy: Callable[[Points], float]
    target: float | None = None
    state: Callable[[], object] = lambda: None  # Comes before the set-up, and is not timed.


def read_mesh(path: Path) -> tuple[Points, Cells]:
    mesh = meshio.read(path)
    return np.array(mesh.points, float), np.vstack([block.data for block in mesh.cells]).astype(int)


def read_solution(path: Path) -> Points:
    """A parameterization's is in its fields."""
    mesh = meshio.read(path)
    flat = [mesh.point_data[name] for name in ("texture_u", "texture_v") if name in mesh.point_data]
    return np.column_stack(flat) if flat else np.array(mesh.points, float)


def rotation_misfit(sides: Points, rest: Points, weights: Points, groups: Cells) -> float:
    """Half the least sum of weights |side - R rest|², with one rotation R for each group."""
    covariances = np.zeros((groups.max() + 1, 3, 3))
    np.add.at(covariances, groups, np.einsum("e,ei,ej->eij", weights, sides, rest))
    values = np.linalg.svd(covariances, compute_uv=False)
    values[:, 2] *= np.sign(np.linalg.det(covariances))
    return float(weights @ (sides**2 + rest**2).sum(axis=1) / 2 - values.sum())


@dataclass
class Term:
    """Constraints of one type and weight, as both programs and NumPy have them."""

    type: str
    weight: float
    add: Callable[[Any], object]
    misfit: Callable[[Points], float]


def planes(faces: Cells, weight: float) -> Term:
    def misfit(x: Points) -> float:
        centred = x[faces] - x[faces].mean(axis=1, keepdims=True)
        return float((np.linalg.svd(centred, compute_uv=False)[:, 2] ** 2).sum() / 2)

    return Term(
        "plane",
        weight,
        lambda solver: [solver.add_plane_constraint(row, weight) for row in faces.tolist()],
        misfit,
    )


def springs(rest: Points, faces: Cells, weight: float) -> Term:
    ends = np.column_stack([faces.ravel(), np.roll(faces, 1, axis=1).ravel()])
    edges = np.unique(np.sort(ends), axis=0)

    def misfit(x: Points) -> float:
        now, then = (norm(p[edges[:, 0]] - p[edges[:, 1]], axis=1) for p in (x, rest))
        return float(((now - then) ** 2 / then).sum() / 2)

    return Term(
        "edge_strain",
        weight,
        lambda solver: [
            solver.add_edge_strain_constraint(*row, weight, 1, 1) for row in edges.tolist()
        ],
        misfit,
    )


def hinges(rest: Points, faces: Cells, weight: float) -> Term:
    sides = {
        (a, b): c for face in faces.tolist() for a, b, c in (face[k:] + face[:k] for k in range(3))
    }
    rows = np.array(
        [[a, b, c, sides[b, a]] for (a, b), c in sides.items() if a < b and (b, a) in sides]
    )
    edge, wings = rest[rows[:, 1:2]] - rest[rows[:, :1]], rest[rows[:, 2:]] - rest[rows[:, :1]]
    doubled_areas = norm(np.cross(edge, wings), axis=2)
    near, far = ((edge * side).sum(axis=2) / doubled_areas for side in (wings, edge - wings))
    factors = np.column_stack([far.sum(axis=1), near.sum(axis=1), -near - far])

    def misfit(x: Points) -> float:
        now, then = (norm(np.einsum("hk,hki->hi", factors, p[rows]), axis=1) for p in (x, rest))
        return float(((now - then) ** 2 / doubled_areas.sum(axis=1)).sum())

    return Term(
        "bending",
        weight,
        lambda solver: [solver.add_bending_constraint(row, weight / 3) for row in rows.tolist()],
        misfit,
    )


def shapeop_race(name: str, mesh: Path, terms: list[Term], handles: Cells, targets: Points) -> Race:
    """The handles are under a closeness of weight 1."""
    rest = read_points(mesh)

    def energy(x: Points) -> float:
        return float(
            sum(term.weight * term.misfit(x) for term in terms)
            + ((x[handles] - targets) ** 2).sum() / 2
        )

    solver = Solver()

    def state() -> None:
        solver.points = rest.copy()
        for term in terms:
            term.add(solver)
        for vertex, target in zip(handles.tolist(), targets.tolist(), strict=True):
            solver.add_closeness_constraint_with_position(vertex, 1, *target)

    def set_up() -> Stepper:
        solver.init()
        return lambda count: solver.solve(count) or solver.points

    held = {
        "type": "closeness",
        "select": {"vertices": handles.tolist()},
        "points": targets.tolist(),
    }
    constraints = [held, *({"type": term.type, "weight": term.weight} for term in terms)]
    path = mesh.with_suffix(".yaml")
    path.write_text(json.dumps({"mesh": str(mesh), "constraints": constraints}))
    return Race(f"ShapeOp: {name}", ["solve", path], set_up, energy, state=state)


def shapeop_races(andiamo: Andiamo, data: Path) -> list[Race]:
    costa, shell = andiamo.folder / "costa.obj", andiamo.folder / "shell.obj"
    andiamo.call("convert", data / "costa/costa2k_poly.obj", costa)
    points, faces = read_mesh(costa)
    flat = shapeop_race(
        "flat faces, costa", costa, [planes(faces, 150)], np.arange(len(points)), points
    )

    points, faces = read_mesh(roof := andiamo.generate("roof", 60, ".obj"))
    everything, steeper = np.arange(len(points)), points * [1, 1, 1.5]
    nets = [
        shapeop_race(
            f"a {name} net on a steeper roof",
            Path(shutil.copy(roof, roof.with_stem(name))),
            [springs(points, faces, weight)],
            everything,
            steeper,
        )
        for name, weight in (("soft", 100), ("stiff", 1000))
    ]

    points, quads = read_mesh(andiamo.generate("roof", 30, ".obj"))
    faces = np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])
    meshio.write_points_cells(shell, points, [("triangle", faces)])
    ends = np.flatnonzero(abs(points[:, 0]) > 19)
    terms = [springs(points, faces, 1), hinges(points, faces, 0.1)]
    return [
        flat,
        *nets,
        shapeop_race("a thin shell, squeezed", shell, terms, ends, points[ends] * [0.9, 1, 1]),
    ]


def arap_race(mesh: Path, folder: Path) -> Race:
    rest, faces = read_mesh(mesh)
    words = pull_end(mesh, folder / "handles.txt", (0, 0, 30), [0.1, 0.1, 0.1], axis=1)
    rows = np.loadtxt(folder / "handles.txt")
    handles, targets = rows[:, 0].astype(np.int32), rows[:, 1:].copy()
    a, b, c = (np.tile(np.roll(faces, k, axis=1), 3).ravel() for k in range(3))
    u, v = rest[a] - rest[c], rest[b] - rest[c]
    weights = (u * v).sum(axis=1) / norm(np.cross(u, v), axis=1) / 6
    centres = np.repeat(faces, 3, axis=1).ravel()

    def set_up() -> Stepper:
        state: Any = igl.ARAPData()
        state.energy = igl.ARAP_ENERGY_TYPE_SPOKES_AND_RIMS
        igl.arap_precomputation(rest, faces, 3, handles, state)
        x = rest.copy()

        def advance(count: int) -> Points:
            state.max_iter = count
            x[:] = igl.arap_solve(targets, state, x)
            return x

        return advance

    return Race(
        "libigl: surface ARAP, camelhead",
        words,
        set_up,
        lambda x: rotation_misfit(x[a] - x[b], rest[a] - rest[b], weights, centres),
    )


def slim_race(mesh: Path) -> Race:
    rest, faces = read_mesh(mesh)
    sides = rest[faces[:, 1:]] - rest[faces[:, :1]]
    flat = np.linalg.qr(sides.transpose(0, 2, 1))[1]
    areas = abs(np.linalg.det(flat))

    def energy(x: Points) -> float:
        jacobians = (x[faces[:, 1:]] - x[faces[:, :1]]).transpose(0, 2, 1) @ np.linalg.inv(flat)
        values = np.linalg.svd(jacobians, compute_uv=False)
        return float(areas @ (values**2 + values**-2).sum(axis=1) / areas.sum())

    def set_up() -> Stepper:
        rim = igl.boundary_loop(faces)
        circle = igl.map_vertices_to_circle(rest, rim.astype(np.int32))
        links = igl.adjacency_matrix(faces).astype(float)
        uniform = csc_matrix(links - diags(np.ravel(links.sum(axis=1))))  # Tutte's, as ours is.
        inner = np.setdiff1d(np.arange(len(rest)), rim)
        start = np.zeros((len(rest), 2))
        start[rim] = circle
        start[inner] = spsolve(uniform[inner][:, inner], -uniform[inner][:, rim] @ circle)
        arrays = map(np.asfortranarray, (rest, faces.astype(np.int32), start))
        free = np.zeros(0, np.int32), np.zeros((0, 2), order="F")
        state = igl.slim_precompute(*arrays, igl.MappingEnergyType.SYMMETRIC_DIRICHLET, *free, 0)
        return lambda count: np.array(igl.slim_solve(state, count))

    return Race("libigl: SLIM, camelhead", ["parameterize", mesh], set_up, energy, 7.4475)


def trace(race: Race) -> list[tuple[int, float, float]]:
    """The rival's iterations, seconds and energy, at steps of a twentieth."""
    race.state()
    started = time.perf_counter()
    advance = race.set_up()
    rows = [(0, time.perf_counter() - started, np.inf)]
    while True:
        done, seconds, before = rows[-1]
        started, count = time.perf_counter(), 1 + done // 20
        x = advance(count)
        seconds += time.perf_counter() - started
        rows.append((done + count, seconds, energy := race.energy(x)))
        if (
            energy <= race.target
            if race.target
            else before - energy < 1e-6 * energy or seconds > PATIENCE_SECONDS
        ):
            return rows


def run(andiamo: Andiamo, race: Race) -> list[object]:
    rows = trace(race)
    target = race.target or rows[-1][2] * (1 + 1e-4)
    iterations, theirs, _ = next(row for row in rows if row[2] <= target)
    runs = [andiamo.solve(*race.words, "--target-energy", target) for _ in range(5)]
    ours = median(each.seconds for each in runs)
    ratio = f"{theirs / ours:.0f}" if runs[0].summary["energy"] <= target else "not reached"
    lowest = andiamo.solve(*race.words, suffix=".vtu").summary["energy"]
    assert np.isclose(race.energy(read_solution(andiamo.folder / "result.vtu")), lowest)
    sides = [f"{ours:.3f} s, {runs[0].summary['iterations']}", f"{theirs:.2f} s, {iterations}"]
    return [race.name, *sides, ratio, f"{lowest:.7g}", f"{rows[-1][2]:.7g}"]


def main() -> None:
    options = common_parser(__doc__).parse_args()
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        andiamo, camel = Andiamo(options.andiamo, Path(folder)), Path(folder) / "camel.obj"
        andiamo.call("convert", options.data / "camelhead/camelhead.off", camel)
        races = [
            *shapeop_races(andiamo, options.data),
            arap_race(camel, Path(folder)),
            slim_race(camel),
        ]
        header = ["time, iterations", "Andiamo", "rival", "ratio", "our last energy", "theirs"]
        print_table(header, (run(andiamo, race) for race in races))


if __name__ == "__main__":
    main()
