"""The real meshes, against published energies and an independent checker."""

import subprocess
import sys

import pytest

from readers import read
from runner import SHARED, SOAK

ARGUMENTS = {
    "bar": "deform bar/bar.obj --initial bar/bar_Init.obj --handles bar/bar_Handle.txt "
    "--handle-positions bar/xy_bar.txt",
    "bunny": "planarize bunny/bunny_poly.obj --reference bunny/bunny_ref.obj --free",
    "costa": "planarize costa/costa2k_poly.obj --reference costa/costa2k_tri.obj --free",
    "torso": "wiremesh torso/torso_230k.ply --reference torso/MaleTorso_target.obj "
    "--edge-length 1.3399977",
    "armadillo": "deform armadillo/armadillo.node --handles armadillo/pose.txt",
}
PLAIN_ENERGIES = {
    "bar": {0: 10746.966, 1: 46.616363, 10: 0.34295447},
    "bunny": {0: 3.0682869, 1: 2.1801746, 10: 0.77734303},
    "costa": {0: 3.3448487, 1: 2.4048123},
    "torso": {0: 7768.3980, 1: 4823.0282},
    "armadillo": {0: 0.077988946, 1: 0.0020046924, 10: 0.00054850491},
}
# With the iterations that the authors' implementation takes.
TARGETS = {
    "bar": (0.072631, 64),
    "bunny": (0.4945, 304),
    "armadillo": (0.0002636, 163),
    "torso": (10.6, 296),
}


def cases(names):
    return [pytest.param(name, marks=[SOAK] * (name == "torso")) for name in names]


def arguments(data, case):
    return [data / word if "/" in word else word for word in ARGUMENTS[case].split()]


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("case", cases(PLAIN_ENERGIES))
def test_plain_iterations_give_the_reference_energies(andiamo, data, case, ranks, threads):
    expected = PLAIN_ENERGIES[case]
    options = ["--method", "plain", "--iterations", max(expected)]
    run = andiamo.solve(*arguments(data, case), *options, ranks=ranks, threads=threads)
    assert (run.ranks, run.threads) == (ranks, threads)
    for iteration, energy in expected.items():
        assert run.history["energy"][iteration] == pytest.approx(energy, rel=1e-5)


@pytest.mark.parametrize("case", cases(TARGETS))
def test_anderson_reaches_the_target_as_the_authors_do(andiamo, data, case):
    target, their_iterations = TARGETS[case]
    options = ["--method", "anderson", "--global", "direct", "--target-energy", target]
    run = andiamo.solve(*arguments(data, case), *options, threads=2)
    assert run.stop_reason == "target_energy"
    assert run.iterations <= 1.3 * their_iterations


@pytest.mark.parametrize("case", cases(ARGUMENTS))
def test_the_checker_agrees_with_the_reported_energy(andiamo, data, case):
    words = arguments(data, case)
    output = "result.node" if case == "armadillo" else "result.obj"
    run = andiamo.solve(*words, "--iterations", 30, output=output, ranks=2)
    options = [word for word in words[2:] if word != "--free" and words[0] != "deform"]
    check = [sys.executable, "-B", SHARED / "check/energy.py", *words[:2], output, *options]
    assert float(subprocess.check_output(check)) == pytest.approx(run.energy, rel=1e-8)


def test_the_bunnys_quality_is_the_authors(andiamo, data):
    quality = andiamo.solve(*arguments(data, "bunny"), "--iterations", 0).quality
    planarity, distance = quality["planarity"]["before"], quality["reference_distance"]["before"]
    assert planarity == pytest.approx({"max": 0.0199776, "mean": 0.0077974}, rel=1e-4)
    assert distance == pytest.approx({"max": 1.27115, "mean": 0.176909}, rel=1e-4)


def test_triangle_strips_become_a_closed_surface(andiamo, data):
    andiamo("convert", data / "formats/igea.ply", "igea.vtu")
    mesh = read("igea.vtu")
    sides = {(face[i - 1], face[i]) for face in mesh.cells for i in range(3)}
    assert len(mesh.cells) == 2 * len(mesh.points) - 4
    assert sides == {(b, a) for a, b in sides}
