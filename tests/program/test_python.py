"""The Python package, and through it what the C API offers beyond the program."""

import sys
from pathlib import Path

import numpy as np
import pytest

from readers import read, read_series
from runner import run


def test_it_gives_what_the_program_gives(library, andiamo):
    expected = andiamo.solve(
        "wiremesh",
        andiamo.generate("roof", 8, "roof.obj"),
        "--angle-range",
        "80,100",
        "--method",
        "plain",
        "--iterations",
        9,
    )
    source, result = read("roof.obj"), read("result.vtu")
    problem = library.wiremesh(library.Mesh(source.points, source.cells), angle_range=(80, 100))
    report = problem.solve(method="plain", max_iterations=9)
    assert (report.stop_reason, report.energy) == ("iterations", pytest.approx(expected.energy))
    mesh = problem.result()
    np.testing.assert_allclose(mesh.points, result.points, atol=1e-5)
    assert mesh.cells.tolist() == source.cells
    assert set(mesh.fields) == set(result.fields) == set(problem.quality())
    problem.write("own.vtkhdf")
    library.write_report(["own.vtkhdf"], "report.html")
    assert "edge_violation" in Path("report.html").read_text()


def test_the_other_problems_and_a_checkpoint(library, tmp_path):
    flat = library.parameterize(library.Mesh.generate("sheet", 4))
    assert flat.solve().energy == pytest.approx(4)  # That of an isometry.
    square = library.Mesh([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], [[0, 1, 2, 3]])
    sites = library.cvt(square, site_count=1)
    sites.solve()
    np.testing.assert_allclose(sites.result().points, [[0.5, 0.5, 0]], atol=1e-7)
    assert "site" in sites.voronoi_cells().fields

    fall = library.simulate(square, gravity=[0, 0, -2], time_step=0.5)
    assert fall.step(checkpoint={"path": tmp_path / "c.h5"}).frames == 1
    resumed = library.Problem.resume(tmp_path / "c.h5")
    assert resumed.step().frames == 2
    np.testing.assert_allclose(resumed.result().points[:, 2], -1.5, atol=1e-7)


@pytest.mark.parametrize("hard", [True, False])
def test_moved_handles_give_what_a_new_problem_gives(library, hard):
    beam = library.Mesh.generate("beam", 2)
    handles = np.flatnonzero(beam.points[:, 0] % 8 == 0)
    targets = beam.points[handles] * [1.1, 1, 1]

    def state(points):
        held = library.Constraint(
            "closeness", library.Selection(vertices=handles), points=points, hard=hard
        )
        return library.custom(beam, [library.Constraint("tetrahedron_strain"), held])

    moved = state(beam.points[handles])
    moved.solve()
    moved.move_handles(handles, targets)
    assert moved.solve().energy == pytest.approx(state(targets).solve().energy, rel=1e-8)
    with pytest.raises(library.BadInputError, match="vertex 40 is no handle"):
        moved.move_handles([40], [[0, 0, 0]])


def test_single_steps_meet_hard_constraints_too(library):
    beads = library.Mesh([[0, 0, 0], [1, 0, 0]])
    link = library.Constraint("edge_strain", library.Selection(sets=[[0, 1]]), length=2, hard=True)
    problem = library.custom(beads, [link, library.Constraint("closeness", weight=50)])
    assert any(problem.step().stop_reason != "iterations" for _ in range(3000))
    np.testing.assert_allclose(problem.result().points[:, 0], [-0.5, 1.5], atol=1e-5)


def test_writing_to_a_time_series_keeps_its_frames(library, tmp_path):
    fall = library.simulate(library.Mesh.generate("sheet", 2))
    fall.solve(frames={"count": 3, "path": tmp_path / "fall.h5"})
    fall.write(tmp_path / "fall.h5")
    assert len(read_series(tmp_path / "fall.h5")) == 4


def test_a_projection_of_ones_own(library):
    roof = library.Mesh.generate("roof", 4)

    def flatten(_, points):
        normal = np.linalg.svd(points)[2][2]
        return points - np.outer(points @ normal, normal)

    own = library.Constraint("projection", weight=9, relative=True, projection=flatten)
    energies = [
        library.custom(roof, [first, library.Constraint("closeness")]).solve().energy
        for first in (own, library.Constraint("plane", weight=9))
    ]
    assert energies[0] == pytest.approx(energies[1], rel=1e-8)
    with pytest.raises(ZeroDivisionError):
        library.custom(
            roof, [library.Constraint("projection", projection=lambda *_: 1 / 0)]
        ).solve()


def test_a_callback_watches_and_cancels(library):
    problem, seen = library.planarize(library.Mesh.generate("roof", 8)), []
    report = problem.solve(on_progress=lambda progress: seen.append(progress) or len(seen) < 3)
    assert (report.stop_reason, report.energy) == ("cancelled", seen[-1].energy)
    assert [progress.iteration for progress in seen] == [0, 1, 2, 3]
    with pytest.raises(ZeroDivisionError):
        problem.solve(on_progress=lambda _: 1 / 0)
    assert problem.solve(on_progress=None).stop_reason == "converged"


def test_mistakes_raise_the_librarys_messages(library):
    points = np.eye(3)
    for message, call in {
        "missing.obj: cannot be read": lambda: library.Mesh.read("missing.obj"),
        "index 3 is out of range": lambda: library.Mesh(points, [[0, 1, 3]]),
        "must be integers": lambda: library.Mesh(points, [[0, 1, 1.5]]),
        "shape": lambda: library.Mesh(points[:, :1]),
        "2 targets for 1 handles": lambda: library.deform(library.Mesh(points), [0], points[:2]),
        "one of closeness": lambda: library.custom(library.Mesh(points), [library.Constraint("x")]),
    }.items():
        with pytest.raises(library.BadInputError, match=message):
            call()
    with library.Mesh([*points, [5, 5, 5]], [[0, 1, 2]]) as mesh:
        with pytest.warns(UserWarning, match="unused"):
            library.planarize(mesh)
        with pytest.raises(TypeError, match="thickness"):
            library.planarize(mesh, thickness=1)
    with pytest.raises(library.BadInputError, match="closed"):
        mesh.all_points()


def test_the_accelerator_solves_a_linear_map_in_as_many_steps_as_it_has_eigenvalues(library):
    rates, x = np.repeat([0.5, 0.9, 0.99], 5), np.zeros(15)
    accelerate = library.Accelerator(15)
    for _ in range(7):
        x = accelerate(x, rates * x + 1)
    np.testing.assert_allclose(x, 1 / (1 - rates), rtol=1e-6)


def test_the_safeguard_saves_a_loop_that_acceleration_would_ruin(library):
    def final(guarded):
        accelerate, x = library.Accelerator(1, window=1), np.array([5.0])
        for _ in range(40):
            x = accelerate(x, x - x / np.hypot(1, x), np.hypot(1, x[0]) if guarded else None)
        return abs(x[0])

    assert final(guarded=True) < 1e-6
    assert final(guarded=False) > 1e-2


PIECES = """
import numpy as np, andiamo
from mpi4py import MPI
group = MPI.COMM_WORLD.Split(MPI.COMM_WORLD.rank > 0)
whole = andiamo.Mesh.generate("roof", 6, comm=MPI.COMM_SELF)
mine = [np.array_split(rows, group.size)[group.rank] for rows in (whole.points, whole.cells)]
results = []
for mesh in (whole, andiamo.Mesh(*mine, comm=group)):
    problem = andiamo.planarize(mesh)
    problem.solve(method="plain", max_iterations=5)
    results.append(problem.result().all_points())
assert np.allclose(*results, atol=1e-5) and not np.allclose(results[0], whole.points)
print("agreed")
"""


def test_pieces_on_a_communicator_of_mpi4py(package_folder):
    assert (
        run(sys.executable, "-c", PIECES, ranks=4, PYTHONPATH=package_folder).count("agreed") == 4
    )
