"""The solving commands on generated meshes."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from readers import bend, read, write_handles, write_obj, write_tetgen


def problem(andiamo, name):
    if name == "planarize":
        return [name, andiamo.generate("torus", 14, "torus.obj"), "--free"]
    if name == "wiremesh":
        return [name, andiamo.generate("roof", 16, "roof.obj"), "--angle-range", "70,110"]
    mesh = andiamo.generate(name, *{"bar": (8, "bar.obj"), "beam": (3, "beam.node")}[name])
    return ["deform", mesh, "--handles", bend(mesh)]


@pytest.mark.parametrize("step", ["direct", "multigrid", "jacobi"])
@pytest.mark.parametrize("name", ["planarize", "wiremesh", "bar", "beam"])
def test_the_energy_falls_at_every_iteration(andiamo, name, step):
    words = [*problem(andiamo, name), "--global", step, "--iterations", 25]
    energies = {}
    for index, method in enumerate(["plain", "anderson", "auto", "lbfgs", "chebyshev", "aqp"]):
        run = andiamo.solve(*words, "--method", method, ranks=1 + index % 3, threads=2 - index % 2)
        assert run.settings["global"] == step
        assert list(run.history["iteration"]) == list(range(26))
        assert (np.diff(run.history["energy"]) < 0).all()
        # The safeguard would hide a plain step that raised the energy.
        assert method != "plain" or run.rejected == 0
        energies[method] = run.energy
    assert energies.pop("plain") > max(energies.values())


@pytest.mark.parametrize(
    "options",
    [
        "--method anderson",
        "--method anderson --safeguard plain",
        "--method chebyshev",
        "--method aqp",
        "--method newton",
        "--method newton --global multigrid",
        "--method cm",
        "--method lbfgs --mixing 1",
        "--window 1",
        "--global multigrid",
        "--global multigrid -- -pc_gamg_threshold 0.05",
        "--global jacobi -- -ksp_type cg -ksp_rtol 1e-6",
        "-- -pc_type redundant -redundant_pc_type cholesky",
        "-- -pc_type gamg",
    ],
)
def test_every_way_converges_to_the_same_shape(andiamo, options):
    words = [*problem(andiamo, "bar"), "--tolerance", "1e-9"]
    expected = andiamo.solve(*words, output="expected.vtu")
    run = andiamo.solve(*words, *options.split(), ranks=3)
    assert run.stderr == ""
    assert run.energy == pytest.approx(expected.energy, rel=1e-9)
    np.testing.assert_allclose(read("result.vtu").points, read("expected.vtu").points, atol=1e-4)


@pytest.mark.parametrize(
    ("step", "ranks"), [("direct", 1), ("direct", 3), ("multigrid", 2), ("jacobi", 1)]
)
def test_newton_finishes_a_solid_in_few_steps(andiamo, step, ranks):
    beam = andiamo.generate("beam", 2, "beam.node")
    words = ["simulate", beam, "--pin-box", "0,0,0,0,1,1", "--frames", 2, "--stiffness", 1e5]
    expected = andiamo.solve(
        *words, "--method", "lbfgs", "--tolerance", 1e-11, output="expected.vtu"
    )
    run = andiamo.solve(*words, "--method", "newton", "--global", step, ranks=ranks)
    assert run.iterations < 30 < expected.iterations
    np.testing.assert_allclose(read("result.vtu").points, read("expected.vtu").points, atol=1e-7)


def test_petsc_options_reach_the_solver(andiamo):
    words = [*problem(andiamo, "bar"), "--iterations", 0, "--"]
    assert "type: shell" in andiamo.solve(*words, "-ksp_view").stdout
    assert "type: sor" in andiamo.solve(*words, "-ksp_view", "-pc_type", "sor").stdout
    assert "-pc_tpye" in andiamo.solve(*words, "-pc_tpye", "sor").stderr


@pytest.mark.parametrize("ranks", [1, 3])
def test_handles_moved_rigidly_move_everything(andiamo, ranks):
    rest = read(andiamo.generate("beam", 2, "beam.node")).points
    moved = Rotation.from_rotvec([0.5, 1, -0.7]).apply(rest) + np.array([3, -2, 1])
    held = np.flatnonzero((rest[:, 0] == 0) | (rest[:, 0] == 8))
    write_handles("handles.txt", held + 1, moved[held])
    options = ["--handles", "handles.txt", "--index-base", 1, "--tolerance", "1e-13"]
    andiamo.solve("deform", "beam.node", *options, ranks=ranks)
    result = read("result.vtu").points
    np.testing.assert_array_equal(result[held], moved[held])
    np.testing.assert_allclose(result, moved, atol=1e-8)


@pytest.mark.parametrize("step", ["direct", "multigrid", "jacobi"])
def test_more_ranks_than_vertices(andiamo, step):
    corners = [[0, 0, 0.1], [1, 0, -0.1], [1, 1, 0.1], [0, 1, -0.1]]
    words = [
        "planarize",
        write_obj("quad.obj", corners, [[0, 1, 2, 3]]),
        "--global",
        step,
        "--free",
    ]
    run = andiamo.solve(*words, "--weight", "reference=0", output="result.vtkhdf", ranks=6)
    assert run.initial_energy == pytest.approx(150 / 2 * 4 * 0.1**2)
    np.testing.assert_allclose(read("result.vtkhdf").points[:, 2], 0, atol=1e-6)


@pytest.mark.parametrize("step", ["direct", "multigrid", "jacobi"])
def test_loose_parts_and_flat_cells_do_no_harm(andiamo, step):
    words = [*problem(andiamo, "beam")[2:], "--global", step, "--tolerance", "1e-10"]
    clean = andiamo.solve("deform", "beam.node", *words)
    beam = read("beam.node")
    count = len(beam.points)
    points = [*beam.points, *(beam.points + 20), [50, 0, 0]]
    cells = [*beam.cells, *(np.array(beam.cells) + count), [0, 1, 2, 3]]
    run = andiamo.solve("deform", write_tetgen("dirty.node", points, cells), *words, ranks=2)
    assert run.stderr.count("warning") == 2
    assert "1 of 2 parts have no handle" in run.stderr
    assert f"cell {len(cells) - 1}" in run.stderr
    assert run.energy == pytest.approx(clean.energy, rel=1e-6)
    np.testing.assert_allclose(read("result.vtu").points[count:], points[count:], atol=1e-6)


@pytest.mark.parametrize("name", ["planarize", "wiremesh", "bar", "beam"])
def test_instruction_sets_agree(andiamo, name):
    words = [*problem(andiamo, name), "--method", "plain", "--iterations", 5]
    flags = Path("/proc/cpuinfo").read_text().split()
    expected = andiamo.solve(*words, env={"ANDIAMO_SIMD": "portable"})
    assert expected.instruction_set == "portable"
    for chosen, flag in (("avx2", "avx2"), ("avx512", "avx512dq")):
        if flag in flags:
            run = andiamo.solve(*words, env={"ANDIAMO_SIMD": chosen})
            assert run.instruction_set == chosen
            assert run.initial_energy == pytest.approx(expected.initial_energy, rel=1e-13)
            assert run.energy == pytest.approx(expected.energy, rel=1e-5)


def test_an_energy_tolerance_stops_at_the_first_small_gain(andiamo):
    run = andiamo.solve(*problem(andiamo, "bar"), "--energy-tolerance", 1e-3, ranks=2)
    gains = -np.diff(run.history["energy"]) / run.history["energy"][:-1]
    assert (run.stop_reason, run.settings["energy_tolerance"]) == ("stalled", 1e-3)
    assert gains[-1] < 1e-3 <= gains[:-1].min()
    words = ["planarize", andiamo.generate("roof", 4, "roof.obj"), "--hard", "planar", "--free"]
    assert andiamo.solve(*words, "--energy-tolerance", 0.1).infeasibility < 1e-6


def test_each_stop_has_its_reason(andiamo):
    words = problem(andiamo, "bar")
    default = andiamo.solve(*words)
    assert default.stop_reason == "converged"
    assert default.history["residual"][-2] >= default.settings["tolerance"] > default.residual
    assert "Converged" in default.stdout

    target = default.history["energy"][5]
    run = andiamo.solve(*words, "--target-energy", target)
    assert (run.stop_reason, run.iterations) == ("target_energy", 5)
    run = andiamo.solve(*words, "--iterations", 0)
    assert (run.stop_reason, run.evaluations, run.energy) == ("iterations", 1, run.initial_energy)
    run = andiamo.solve(*words, "--tolerance", 0)
    assert run.stop_reason == "stalled"
    assert run.residual < 1e-9
