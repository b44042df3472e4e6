"""Hard constraints under a Hessian. `lbfgs`, which keeps to the constant matrix, is the check."""

import shutil

import h5py
import numpy as np
import pytest

from readers import read, write_obj

UNDER_HESSIAN = 1


def dome(twist=0.1, size=24):
    """Its quads are all twisted, and must slide to become flat."""
    u, v = (values.ravel() for values in np.meshgrid(*[np.linspace(-1, 1, size + 1)] * 2))
    points = np.c_[u, v, -0.3 * (u * u + v * v + twist * u * v)]
    corners = [j * (size + 1) + i for j in range(size) for i in range(size)]
    return points, [[k, k + 1, k + size + 2, k + size + 1] for k in corners]


def diagonal_gaps(points, quads):
    a, b, c, d = points[np.array(quads)].transpose(1, 0, 2)
    normals = np.cross(c - a, d - b)
    return abs(np.sum(normals * (b - a), axis=1)) / np.linalg.norm(normals, axis=1)


def planarize(*more, twist=0.1):
    return ["planarize", write_obj("dome.obj", *dome(twist)), "--hard", "planar", *more]


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_flat_faces_take_fewer_steps_for_the_same_shape(andiamo, ranks):
    constant = andiamo.solve(*planarize("--method", "lbfgs"), output="constant.vtu")
    run = andiamo.solve(*planarize(), ranks=ranks)
    points, edge = read("result.vtu").points, 2 / 24
    assert (run.stop_reason, run.stderr) == ("converged", "")
    assert diagonal_gaps(points, dome()[1]).max() < 2e-6 * edge
    assert run.energy == pytest.approx(constant.energy, rel=1e-3)
    assert abs(points - read("constant.vtu").points).max() < 0.02 * edge
    assert run.history["evaluations"][-1] < constant.history["evaluations"][-1] / 2


def test_a_design_that_buckles_is_flat_and_within_its_limits(andiamo):
    run = andiamo.solve(*planarize(twist=0.4))
    (before, quads), after = dome(0.4), read("result.vtu").points
    edges = np.stack([quads, np.roll(quads, 1, axis=1)])
    old, new = (points[edges[0]] - points[edges[1]] for points in (before, after))
    changes = np.linalg.norm(new - old, axis=2) / np.linalg.norm(old, axis=2)
    assert (run.stop_reason, run.stderr) == ("converged", "")
    assert diagonal_gaps(after, quads).max() < 2e-6 * 2 / 24
    assert changes.max() < 0.85


def test_wires_slide_until_they_lie_on_the_surface(andiamo):
    """A dome this shallow can be covered by wires of one length, without a gap."""
    words = ["wiremesh", write_obj("dome.obj", *dome()), "--hard", "edge", "--edge-length", 0.08]
    run = andiamo.solve(*words)
    points, quads = read("result.vtu").points, dome()[1]
    lengths = np.linalg.norm(points[quads] - points[np.roll(quads, 1, axis=1)], axis=2)
    x, y, z = points.T
    assert run.stop_reason == "converged"
    np.testing.assert_allclose(lengths, 0.08, rtol=2e-6)
    assert abs(z + 0.3 * (x * x + y * y + 0.1 * x * y)).max() < 0.02 * 0.08


def test_a_run_resumes_among_the_steep_rises_of_its_penalty(andiamo):
    words = ["planarize", andiamo.generate("roof", 10, "roof.obj"), "--hard", "planar"]
    whole = andiamo.solve(*words, output="whole.vtu")
    for left in (1, 3, 30):
        andiamo.solve(*words, "--iterations", whole.iterations - left, "--checkpoint", "most.h5")
        andiamo.solve("resume", "most.h5", "--iterations", 50000)
        np.testing.assert_array_equal(read("result.vtu").points, read("whole.vtu").points)


def test_the_faces_get_flat_without_a_tolerance(andiamo):
    run = andiamo.solve(*planarize("--tolerance", 0, "--iterations", 2000))
    assert run.stop_reason != "converged"
    assert diagonal_gaps(read("result.vtu").points, dome()[1]).max() < 2e-6 * 2 / 24


def test_a_run_resumes_under_its_hessian(andiamo):
    whole = andiamo.solve(*planarize(), output="whole.vtu", ranks=2)
    words = ["--iterations", whole.iterations - 10, "--checkpoint", "most.h5"]
    andiamo.solve(*planarize(*words), ranks=2)
    with h5py.File("most.h5") as file:
        assert file["Andiamo/Hard"].attrs["stage"] == UNDER_HESSIAN
    for ranks, more, tolerance in ((2, [], 0), (3, [], 1e-3), (1, ["--", "-pc_type", "lu"], 1e-3)):
        copy = shutil.copy("most.h5", "copy.h5")
        rest = andiamo.solve("resume", copy, "--iterations", 50000, *more, ranks=ranks)
        assert rest.stop_reason == "converged"
        found, expected = read("result.vtu").points, read("whole.vtu").points
        np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def test_tetrahedra_keep_their_volumes(andiamo):
    beam = andiamo.generate("beam", 3, "beam.node")
    words = ["--pin-box", "-1,-1,-1,0,2,2", "--stiffness", 20000, "--frames", 3]
    andiamo("convert", beam, "rest.vtu")
    run = andiamo.solve("simulate", beam, *words, "--hard", "volume")
    rest, result = read("rest.vtu"), read("result.vtu")
    before, after = (
        np.linalg.det(np.diff(mesh.points[np.array(rest.cells)], axis=1)) for mesh in (rest, result)
    )
    assert run.stderr == ""
    assert abs(result.points - rest.points).max() > 0.01
    np.testing.assert_allclose(after, before, rtol=1e-5)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-8])
def test_the_energy_of_a_rough_solve_is_that_of_its_result(andiamo, tolerance):
    roof = andiamo.generate("roof", 12, "roof.obj")
    words = ["--hard", "edge", "--hard", "angle", "--hard-tolerance", 3e-4]
    run = andiamo.solve("wiremesh", roof, *words, "--tolerance", tolerance, output="wires.obj")
    words = ["--reference", roof, "--weight", "edge=0", "--weight", "angle=0", "--iterations", 0]
    assert 1 / 3 < run.energy / andiamo.solve("wiremesh", "wires.obj", *words).energy < 3
