"""Projective Dynamics against closed forms, and against the authors' results."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial import ConvexHull

from readers import read, read_series, write_obj, write_tetgen

G = 9.8
CUBE = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)], float)


def simulate(andiamo, mesh, line, **options):
    run = andiamo.solve("simulate", mesh, *line.split(), output="frames.vtkhdf", **options)
    run.steps = read_series("frames.vtkhdf")
    same_frame = np.diff(run.history["frame"]) == 0
    assert (np.diff(run.history["energy"])[same_frame] < 0).all()
    return run


def volumes(points, cells):
    return np.linalg.det(np.diff(points[cells], axis=1)) / 6


def masses(mesh):
    lumped = np.zeros(len(mesh.points))
    np.add.at(lumped, mesh.cells, abs(volumes(mesh.points, mesh.cells))[:, None] / 4)
    return lumped


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_hippos_tenth_frame_is_the_authors(andiamo, data, ranks):
    line = f"--pins {data}/hippo/hippoH.txt --pin-weight 964399.69 --frames 10 --time-step 0.033"
    line += " --stiffness 2236.068 --density 40 --damping 0.99"
    run = simulate(andiamo, data / "hippo/hippo.node", line, ranks=ranks)
    expected = np.loadtxt(data / "hippo/frame10.txt")
    assert np.linalg.norm(run.steps[10].points - expected, axis=1).max() < 1e-6


def test_degenerate_tetrahedra_change_nothing(andiamo, data):
    """The paper's stress test: each has its fourth vertex within a face of the mesh."""
    mesh, random = read(data / "armadillo/armadillo.node"), np.random.default_rng(0)
    count = len(mesh.points)
    faces = np.array(mesh.cells)[random.choice(len(mesh.cells), 100, replace=False), :3]
    inside = (random.dirichlet([1, 1, 1], 100)[:, :, None] * mesh.points[faces]).sum(1)
    cells = [*mesh.cells, *np.column_stack([faces, count + np.arange(100)])]
    write_tetgen("degenerate.node", [*mesh.points, *inside], cells)

    line = f"--pins {data}/armadillo/armadilloH.txt --frames 2 --stiffness 2236 --density 40"
    clean = simulate(andiamo, data / "armadillo/armadillo.node", line)
    run = simulate(andiamo, "degenerate.node", line, ranks=2)
    plain = simulate(andiamo, "degenerate.node", line + " --method plain --iterations 150")
    points = run.steps[-1].points
    assert "degenerate cells: 100" in run.stderr
    np.testing.assert_allclose(points[:count], clean.steps[-1].points, atol=1e-6)
    assert np.linalg.norm(points[count:] - points[faces].mean(1), axis=1).max() < 0.05
    assert 3 * run.iterations < plain.iterations


@pytest.mark.parametrize(("shape", "mesh"), [("beam", "a.node"), ("torus", "a.obj")])
def test_free_fall(andiamo, shape, mesh):
    start = read(andiamo.generate(shape, 3, mesh))
    line = "--frames 8 --time-step 0.1 --gravity 0,0,-2 --velocity 1,0,3"
    run = simulate(andiamo, mesh, line, ranks=2)
    assert len(run.steps) == 9
    for n, step in enumerate(run.steps):
        fallen = np.array([1, 0, 3]) * 0.1 * n + np.array([0, 0, -2]) * 0.01 * n * (n + 1) / 2
        assert (step.time, step.cells) == (0.1 * n, start.cells)
        np.testing.assert_allclose(step.points, start.points + fallen, atol=1e-12)
        np.testing.assert_allclose(step.fields["velocity"] - [1, 0, 3 - 0.2 * n], 0, atol=1e-11)


def test_one_spring(andiamo):
    """The two pins nearly coincide, so their springs act as one of twice the stiffness."""
    write_obj("spring.obj", [[-1e-6, 0, 0], [1e-6, 0, 0], [0, -1, 0]], [[0, 1, 2]])
    Path("pins.txt").write_text("0\n1\n")
    line = "--pins pins.txt --frames 30 --time-step 0.05 --stiffness 40 --density 6e6 --damping 0.9"
    run = simulate(andiamo, "spring.obj", line)
    mass, stiffness, h, stretch, speed = 2, 80, 0.05, 0, 0
    for step in run.steps[1:]:
        new = (stretch + h * speed + h * h * G) / (1 + h * h * stiffness / mass)
        stretch, speed = new, 0.9 * (new - stretch) / h
        np.testing.assert_allclose(step.points[2], [0, -1 - stretch, 0], atol=1e-8)


def test_a_hanging_bar(andiamo):
    """This material has Young's modulus K and does not contract sideways."""
    rest = read(andiamo.generate("beam", 4, "beam.node")).points
    line = "--pin-box 0,0,0,0,1,1 --gravity 3,0,0 --stiffness 5000 --density 2 --time-step 10"
    points = simulate(andiamo, "beam.node", line + " --frames 4", ranks=3).steps[-1].points
    x = rest[::25, 0]
    expected = 2 * 3 / 5000 * (8 * x - x * x / 2)
    sections = (points - rest)[:, 0].reshape(-1, 25).mean(1)
    np.testing.assert_allclose(sections, expected, atol=2e-3 * expected.max())


def test_a_cantilever_of_cloth_sags_by_its_bending_modulus(andiamo):
    """Right triangles have the full modulus if kept from twisting, and 2/3 of it if free to."""
    andiamo.generate("sheet", 40, "sheet.obj")
    line = "--pin-box -1,-1,-1,-0.474,1,1 --stiffness 1e4 --density 0.01 --weight bending=5"
    run = simulate(andiamo, "sheet.obj", line + " --time-step 10 --frames 3")
    tip = run.steps[-1].points[run.steps[0].points[:, 0] == 0.5, 1].mean()
    assert 1 < -tip / (0.01 * G * (1 - 1 / 40) ** 4 / (8 * 5)) < 1.5


def test_bending_keeps_the_rest_shape(andiamo):
    start = read(andiamo.generate("torus", 6, "torus.obj")).points
    line = "--frames 2 --gravity 0,0,0 --weight bending=100 --weight shear=100"
    run = simulate(andiamo, "torus.obj", line, ranks=3)
    np.testing.assert_allclose(run.steps[-1].points, start, atol=1e-12)


def test_momentum_is_conserved(andiamo):
    mesh = read(andiamo.generate("beam", 2, "beam.node"))
    x, y, z = mesh.points.T
    write_tetgen("bent.node", np.column_stack([1.3 * x, y + 0.05 * x * x, z * 0.6]), mesh.cells)
    line = "--initial bent.node --velocity 1,-2,0.5 --gravity 0,0,0 --weight volume=500 --frames 12"
    run, mass = simulate(andiamo, "beam.node", line, ranks=2), masses(mesh)
    assert np.ptp(run.steps[3].fields["velocity"]) > 10
    for step in run.steps:
        np.testing.assert_allclose(mass @ step.fields["velocity"] / 8, [1, -2, 0.5], atol=1e-6)


def test_volume_is_preserved_as_far_as_its_weight_says(andiamo):
    mesh = read(andiamo.generate("beam", 3, "beam.node"))
    line = "--pin-box 0,0,0,0,1,1 --gravity 60,0,0 --damping 0.7 --frames 90 --iterations 30"
    line += " --weight volume="
    gains = [
        volumes(simulate(andiamo, "beam.node", line + w).steps[-1].points, mesh.cells).sum() / 8 - 1
        for w in ("0", "1e5")
    ]
    assert gains[0] == pytest.approx(60 * 4 / 1000, rel=0.01)
    assert 0 < gains[1] < gains[0] / 50


@pytest.mark.parametrize(("penalty", "tolerance"), [("", 1e-15), ("--pin-weight 1e9", 1e-4)])
def test_keyframes_move_pins(andiamo, penalty, tolerance):
    start = read(andiamo.generate("sheet", 6, "sheet.obj")).points
    Path("keys.txt").write_text("0.4 49 0.5 0.5 0\n0.2 49 0.5 0 0\n")
    Path("pins.txt").write_text("1\n")
    line = f"--pins pins.txt --pin-keyframes keys.txt --index-base 1 --time-step 0.1 {penalty}"
    run = simulate(andiamo, "sheet.obj", line + " --frames 5", ranks=3)
    path = [[0, -0.5], [0, -0.25], [0, 0], [0.25, 0], [0.5, 0], [0.5, 0]]
    for step, (y, z) in zip(run.steps, path, strict=True):
        np.testing.assert_allclose(step.points[[0, 48]], [start[0], [0.5, y, z]], atol=tolerance)


def test_a_sheet_sinks_into_the_ground_by_its_weight(andiamo):
    andiamo.generate("sheet", 4, "sheet.obj")
    run = simulate(andiamo, "sheet.obj", "--ground -0.2 --frames 25 --weight contact=50")
    np.testing.assert_allclose(run.steps[-1].points[:, 1], -0.2 - G / 30**2 / 50, atol=1e-8)


@pytest.mark.parametrize(("friction", "acceleration"), [(0.5, 0), (0.1, 3 - 0.1 * 9), (0, 3)])
def test_friction_on_a_slope(andiamo, friction, acceleration):
    andiamo.generate("sheet", 4, "sheet.obj")
    block = CUBE * [40, 5, 40] - [20, 5, 20]
    faces = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
    write_obj("block.obj", block, [face[:: 1 if friction else -1] for face in faces])
    line = f"--obstacle block.obj --gravity 3,-9,0 --friction {friction} --frames 20"
    before, after = simulate(andiamo, "sheet.obj", line, ranks=2).steps[-2:]
    gained = 30 * (after.fields["velocity"] - before.fields["velocity"])
    np.testing.assert_allclose(gained - [acceleration, 0, 0], 0, atol=1e-3)
    assert acceleration > 0 or abs(after.fields["velocity"]).max() < 1e-5


@pytest.mark.parametrize("obstacle", ["--sphere 0.02,-0.3,0.01,0.25", "--obstacle ball.obj"])
def test_a_cloth_comes_to_rest_on_a_sphere(andiamo, obstacle):
    directions = np.random.default_rng(0).normal(size=(3000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    faces = ConvexHull(directions).simplices
    outwards = np.linalg.det(directions[faces]) > 0
    centre = np.array([0.02, -0.3, 0.01])
    write_obj(
        "ball.obj", centre + 0.25 * directions, np.where(outwards[:, None], faces, faces[:, ::-1])
    )
    andiamo.generate("sheet", 14, "sheet.obj")
    line = f"{obstacle} --frames 150 --damping 0.9 --stiffness 100 --weight bending=1e-4"
    line += " --tolerance 1e-7"
    last = simulate(andiamo, "sheet.obj", line, threads=2).steps[-1]
    gaps = np.linalg.norm(last.points - centre, axis=1) - 0.25
    assert gaps.min() > -0.004
    assert (gaps < 0).sum() > 20
    assert last.points[:, 1].max() == pytest.approx(-0.05, abs=0.005)
    assert abs(last.fields["velocity"]).max() < 2e-3


def test_two_slanted_springs(andiamo):
    """One step from rest: the free vertex balances its inertia against two slanted springs."""
    write_obj("v.obj", [[-1, 0, 0], [1, 0, 0], [0, -1, 0]], [[0, 1, 2]])
    line = "--pin-box -2,-0.1,-1,2,1,1 --frames 1 --time-step 0.5 --stiffness 3 --density 3"
    depth = -simulate(andiamo, "v.obj", line).steps[1].points[2, 1]

    def force(y):
        return (y - 1 - 0.25 * G) / 0.25 + 2 * 3 * y * (1 - 2**0.5 / np.hypot(1, y))

    assert depth == pytest.approx(brentq(force, 1, 10), abs=1e-7)


def test_budgets_cut_frames_short(andiamo):
    andiamo.generate("sheet", 10, "sheet.obj")
    line = "--pin-box -1,-1,-1,-0.49,1,1 --frames 4 "
    assert simulate(andiamo, "sheet.obj", line).frames_cut_short == 0
    run = simulate(andiamo, "sheet.obj", line + "--iterations 3")
    assert (run.stop_reason, run.frames, run.frames_cut_short, run.iterations) == (
        "frames",
        4,
        4,
        12,
    )
    assert list(run.history["frame"]) == [frame for frame in range(1, 5) for _ in range(4)]
    run = simulate(andiamo, "sheet.obj", line + "--frame-time 1e-9", ranks=2)
    assert (run.frames_cut_short, run.iterations) == (4, 4)


def test_every_form_of_output_has_the_same_frames(andiamo):
    andiamo.generate("sheet", 5, "sheet.obj")
    line = "--pin-box -1,-1,-1,-0.49,1,1 --frames 7"
    steps, words = (
        simulate(andiamo, "sheet.obj", line).steps,
        ["simulate", "sheet.obj", *line.split()],
    )
    andiamo(*words, "-o", "last.ply")
    andiamo(*words, "-o", "frame-%03d.vtu", "--frame-every", 3)
    andiamo(*words, "-o", "thin.h5", "--frame-every", 3)
    andiamo("convert", "frames.vtkhdf", "converted.obj")
    assert sorted(map(str, Path().glob("frame-*"))) == [f"frame-00{n}.vtu" for n in (0, 3, 6)]
    for frame, thin in zip((0, 3, 6), read_series("thin.h5"), strict=True):
        assert thin.time == steps[frame].time
        np.testing.assert_array_equal(thin.points, steps[frame].points)
        np.testing.assert_array_equal(read(f"frame-00{frame}.vtu").points, steps[frame].points)
    for path in ("last.ply", "converted.obj"):
        np.testing.assert_array_equal(read(path).points, steps[7].points)
