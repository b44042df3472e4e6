"""Stiff bodies: right when they are called converged, and in few steps."""

from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from readers import read, write_tetgen

CLAMPED = ["--pin-box", "-1,-1,-1,1e-9,1,1", "--density", 7850]


def ruler(andiamo, thickness=0.002):
    beam = read(andiamo.generate("beam", 2, "beam.node"))
    points = beam.points * [0.1 / 8, thickness, 0.01]
    write_tetgen("ruler.node", points, beam.cells)
    return points, np.array(beam.cells)


def linear_sag(points, cells, young):
    """Linear tetrahedra with Poisson's ratio 0, clamped at x = 0, under their weight."""
    corners = np.concatenate([np.ones((len(cells), 4, 1)), points[cells]], axis=2)
    hats, volumes = np.linalg.inv(corners)[:, 1:], abs(np.linalg.det(corners)) / 6
    blocks = np.einsum("cka,ckb,ij->caibj", hats, hats, np.eye(3))
    blocks += np.einsum("cja,cib->caibj", hats, hats)
    rows = (3 * cells[:, :, None] + np.arange(3)).reshape(-1, 12)
    values = young / 2 * volumes[:, None] * blocks.reshape(-1, 144)
    places = np.repeat(rows, 12, axis=1).ravel(), np.tile(rows, 12).ravel()
    matrix = coo_array((values.ravel(), places)).tocsr()
    loads, moves = np.zeros_like(points), np.zeros(points.size)
    np.add.at(loads[:, 1], cells, -7850 * 9.8 * volumes[:, None] / 4)
    free = np.flatnonzero(np.repeat(points[:, 0] > 0, 3))
    moves[free] = spsolve(matrix[free][:, free], loads.ravel()[free])
    return moves.reshape(-1, 3)


@pytest.mark.parametrize(
    ("options", "ranks"),
    [
        ("", 1),
        ("--iterations 100", 3),
        ("--method lbfgs", 1),
        ("--method newton --global multigrid", 2),
        ("--global multigrid", 1),
    ],
)
def test_a_steel_ruler_sags_as_finite_elements_say(andiamo, options, ranks):
    points, cells = ruler(andiamo)
    words = ["ruler.node", *CLAMPED, "--stiffness", 2e11, "--frames", 5, *options.split()]
    run = andiamo.solve("simulate", *words, ranks=ranks)
    expected = linear_sag(points, cells, 2e11)
    moves = read("result.vtu").points - points
    np.testing.assert_allclose(moves, expected, atol=3e-3 * abs(expected).max())
    assert (run.frames_cut_short, run.stderr) == (0, "")


def test_a_swinging_ruler_takes_few_steps(andiamo):
    ruler(andiamo)
    words = ["simulate", "ruler.node", *CLAMPED, "--stiffness", 2e7, "--frames", 9]
    run = andiamo.solve(*words)
    andiamo(*words, "--method", "newton", "--tolerance", 1e-11, "-o", "newton.vtu")
    np.testing.assert_allclose(read("result.vtu").points, read("newton.vtu").points, atol=1e-6)
    assert np.median(np.bincount(run.history["frame"].astype(int))) <= 40


@pytest.mark.parametrize("poisson", [0.49, 0.499])
def test_a_rubber_bar_stays_whole_over_long_steps(andiamo, poisson):
    ruler(andiamo, thickness=0.01)
    material = ["--young", 1e6, "--poisson", poisson, "--time-step", 1]
    run = andiamo.solve("simulate", "ruler.node", *CLAMPED, *material, "--frames", 4)
    assert (run.frames_cut_short, run.figures["inverted_cells"]) == (0, 0)
    assert run.figures["volume_ratio"] == pytest.approx(1, abs=1e-3)


def test_frames_cut_short_are_warned_of_once(andiamo):
    ruler(andiamo)
    words = ["ruler.node", *CLAMPED, "--stiffness", 2e11, "--frames", 3, "--iterations", 4]
    run = andiamo.solve("simulate", *words, ranks=2)
    assert run.frames_cut_short == 3
    assert run.stderr.count("3 of 3 frames were cut short") == 1


@pytest.mark.parametrize(
    ("options", "ranks"), [("", 1), ("--integrator bdf2", 2), ("--global multigrid", 1)]
)
def test_a_kept_hessian_survives_a_checkpoint(andiamo, options, ranks):
    ruler(andiamo, thickness=0.0004)
    words = ["simulate", "ruler.node", *CLAMPED, "--stiffness", 2e10, *options.split()]
    whole = andiamo.solve(*words, "--frames", 6, output="whole.vtu", ranks=ranks)
    andiamo.solve(*words, "--frames", 3, "--checkpoint", "saved.h5", ranks=ranks)
    saved = Path("saved.h5").read_bytes()
    assert b"MatrixPositions" in saved
    resumed = andiamo.solve("resume", "saved.h5", "--frames", 6, ranks=ranks)
    assert (resumed.energy, resumed.evaluations) == (whole.energy, whole.evaluations)
    Path("saved.h5").write_bytes(saved)
    andiamo.solve("resume", "saved.h5", "--frames", 6, ranks=3 - ranks)
    np.testing.assert_allclose(read("result.vtu").points, read("whole.vtu").points, atol=1e-7)


def test_a_converged_solve_resumes_to_a_smaller_tolerance(andiamo):
    words = [andiamo.generate("roof", 6, "roof.obj"), "--free", "--checkpoint", "saved.h5"]
    assert andiamo.solve("planarize", *words, "--tolerance", 1e-3).residual > 1e-5
    assert andiamo.solve("resume", "saved.h5", "--tolerance", 1e-5).residual < 1e-5


def test_a_taut_inextensible_edge_is_no_contradiction(andiamo):
    """Its tension is unbounded, so the multipliers never settle."""
    Path("corners.txt").write_text("0\n10\n")
    words = [andiamo.generate("sheet", 10, "sheet.obj"), "--pins", "corners.txt", "--frames", 6]
    run = andiamo.solve("simulate", *words, "--hard", "stretch")
    assert (run.frames_cut_short, run.stderr) == (0, "")
    assert run.quality["strain"]["after"]["max"] < 3e-6
