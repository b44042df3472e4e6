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


def test_limits_that_defeat_the_hessian_are_met_without_it(andiamo):
    run = andiamo.solve(*planarize(twist=0.4))
    assert run.stop_reason == "converged"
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
