"""Subdivision, partitioners, shared references and the plan of a run."""

import csv
import itertools
import json
import re
import resource
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from readers import bend, read, read_series, write_obj
from runner import PROGRAM, ROOT, SANITIZED, environment


def signed_measures(mesh, solid):
    corners = [mesh.points[cell] for cell in mesh.cells]
    if solid:
        return np.array([np.linalg.det(c[1:] - c[0]) / 6 for c in corners])
    return np.array([np.cross(c, np.roll(c, -1, axis=0)).sum(0)[2] / 2 for c in corners])


def boundary_size(mesh, solid):
    """Sides or faces of one cell only; a crack would add to them."""
    sides = Counter(
        frozenset(side)
        for cell in mesh.cells
        for side in (
            itertools.combinations(cell, 3) if solid else itertools.pairwise(cell + cell[:1])
        )
    )
    assert max(sides.values()) == 2
    return sum(count == 1 for count in sides.values())


@pytest.mark.parametrize("shape", ["bar", "beam", "mixed"])
def test_subdivision_tiles_the_mesh_on_any_rank_count(andiamo, shape):
    solid = shape == "beam"
    if shape == "mixed":
        points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0]]
        write_obj("in.obj", points, [[0, 1, 2, 3], [1, 4, 2], [3, 2, 4, 5, 6]])
        andiamo("convert", "in.obj", "coarse.h5")
    else:
        andiamo.generate(shape, 2, "coarse.h5")
    for ranks in (1, 2, 5):
        andiamo("convert", "coarse.h5", f"{ranks}.vtu", "--subdivide", 2, ranks=ranks)
        assert Path(f"{ranks}.vtu").read_bytes() == Path("1.vtu").read_bytes()

    coarse, fine = read("coarse.h5"), read("1.vtu")
    np.testing.assert_array_equal(fine.points[: len(coarse.points)], coarse.points)
    assert len(np.unique(fine.points, axis=0)) == len(fine.points)
    assert boundary_size(fine, solid) == (16 if solid else 4) * boundary_size(coarse, solid)
    measures = signed_measures(fine, solid)
    assert measures.sum() == pytest.approx(signed_measures(coarse, solid).sum())
    assert shape == "mixed" or np.allclose(measures, measures[0])


def test_a_solve_subdivides_as_convert_does_and_resumes(andiamo):
    handles = bend(andiamo.generate("beam", 1, "beam.node"))
    andiamo("convert", "beam.node", "fine.node", "--subdivide", 1)
    words = ["--handles", handles, "--partitioner", "coarse", "--iterations"]
    expected = andiamo.solve("deform", "fine.node", *words, 9, ranks=2)
    saving = ["--subdivide", 1, "--checkpoint", "c.h5"]
    andiamo.solve("deform", "beam.node", *saving, *words, 4, ranks=2)
    run = andiamo.solve("resume", "c.h5", "--iterations", 9, ranks=2)
    assert (run.energy, run.vertices) == (expected.energy, expected.vertices)


def test_the_input_stays_the_reference_of_its_subdivision(andiamo):
    words = ["planarize", andiamo.generate("roof", 4, "roof.obj"), "--subdivide", 2]
    explicit = andiamo.solve(*words, "--reference", "roof.obj", "--iterations", 3)
    assert andiamo.solve(*words, "--iterations", 3).energy == explicit.energy


@pytest.mark.parametrize(("partitioner", "ranks"), [("metis", 2), ("coarse", 3), ("scotch", 2)])
def test_partitioners_balance_and_cut_little(andiamo, partitioner, ranks):
    andiamo.generate("torus", 48, "torus.h5")
    words = ["partition", "torus.h5", "--parts", 6, "--partitioner", partitioner, "-o", "p.vtu"]
    done = andiamo(*words, ranks=ranks, status=None)
    if "64-bit indices but its PT-Scotch has 32-bit" in done.stderr:
        pytest.skip(done.stderr)
    assert done.returncode == 0, done.stderr
    mesh = read("p.vtu")
    parts = mesh.fields["part"][np.array(mesh.cells)]
    cut = np.count_nonzero(parts != np.roll(parts, 1, axis=1)) // 2
    assert f"{cut} of {2 * 48 * 144} edges" in done.stdout
    assert cut < 2 * 6 * 48  # Twice that of six rings.
    assert np.bincount(mesh.fields["part"].astype(int)).max() < 1.05 * 48 * 144 / 6

    words = ["planarize", "torus.h5", "--method", "plain", "--iterations", 3]
    split = andiamo.solve(*words, "--partitioner", partitioner, ranks=ranks)
    assert split.energy == pytest.approx(andiamo.solve(*words).energy, rel=1e-5)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(("shape", "resolution"), [("torus", 48), ("beam", 8)])
def test_coarse_cuts_nearly_as_little_as_metis(andiamo, shape, resolution, ranks):
    andiamo.generate(shape, resolution, "mesh.h5")

    def cut(partitioner):
        words = ["partition", "mesh.h5", "--parts", 12, "--partitioner", partitioner]
        text = andiamo(*words, ranks=ranks).stdout
        balance, edges = map(float, re.findall(r"(?:balance|cut) +(\S+)", text))
        assert balance < 1.011
        return edges

    assert cut("coarse") < 1.15 * cut("metis")


@pytest.mark.parametrize("ranks", [2, 5])
def test_a_shared_reference_gives_the_distances_of_a_private_one(andiamo, ranks):
    andiamo.generate("torus", 140, "reference.h5")
    andiamo.generate("roof", 20, "roof.obj")
    words = ["planarize", "roof.obj", "--reference", "reference.h5", "--iterations", 0]
    andiamo(*words, "-o", "private.vtu")
    andiamo(*words, "-o", "shared.vtu", ranks=ranks)
    fields = [read(f"{name}.vtu").fields["reference_distance"] for name in ("shared", "private")]
    np.testing.assert_allclose(*fields, rtol=1e-12)


def test_communication_is_counted(andiamo):
    words = ["wiremesh", andiamo.generate("roof", 12, "roof.obj"), "--global", "jacobi"]
    assert andiamo.solve(*words, "--iterations", 5).communication["messages"] == 0
    run = andiamo.solve(*words, "--iterations", 5, ranks=2)
    # Two ranks each send points and return forces.
    assert run.communication["messages"] == 4 * run.evaluations
    assert run.communication["bytes"] % (2 * 24 * run.evaluations) == 0
    assert run.communication["reductions"] == run.evaluations + run.iterations + 1
    assert sum(run.solve_seconds.values()) == pytest.approx(run.seconds["solve"])


def test_a_dry_run_plans_and_writes_nothing(andiamo):
    words = ["wiremesh", andiamo.generate("torus", 10, "torus.obj"), "--dry-run"]
    assert re.search(r"global step +direct", andiamo(*words, "-o", "out.obj", ranks=2).stdout)
    assert re.search(r"global step +direct", andiamo(*words, "--ranks", 64).stdout)
    plan = andiamo(*words, "--subdivide", 11, "--ranks", 4096).stdout
    assert re.search(rf"vertices +about {300 * 4**11}\n", plan)
    assert re.search(r"global step +multigrid", plan)
    assert not Path("out.obj").exists()


@pytest.mark.skipif(SANITIZED, reason="the sanitizer maps terabytes")
def test_memory_decides_the_global_step_or_refuses(andiamo):
    def limit_memory():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    words = ["wiremesh", andiamo.generate("torus", 10, "torus.obj"), "--subdivide"]
    plan = andiamo(*words, 7, "--dry-run", preexec_fn=limit_memory).stdout
    assert re.search(r"global step +jacobi", plan)
    saying = ["torus.obj", "MB of memory", "more nodes"]
    andiamo.refuses(*words, 8, "-o", "out.h5", saying=saying, preexec_fn=limit_memory)
    andiamo.refuses(*words, 20, "-o", "out.h5", saying=saying, ranks=2)
    andiamo.refuses("convert", "torus.obj", "out.h5", "--subdivide", 20, saying=["more ranks"])


def study(*words, check=True, program=PROGRAM):
    command = [sys.executable, ROOT / "jobs/scaling.py", *map(str, words)]
    variables = environment(ANDIAMO=program)
    return subprocess.run(command, env=variables, check=check, capture_output=True, text=True)


def scaling_table():
    with open("scaling/scaling.csv") as file:
        return list(csv.DictReader(file))


def test_a_weak_scaling_study_under_mpirun(andiamo):
    words = ["wiremesh", andiamo.generate("torus", 8, "torus.obj"), "--iterations", 5]
    study("weak", "--ranks", 1, 4, "--", *words)
    assert [(row["ranks"], row["vertices"]) for row in scaling_table()] == [
        ("1", "192"),
        ("4", "768"),
    ]
    assert Path("scaling/scaling.png").read_bytes().startswith(b"\x89PNG")


def test_a_weak_study_of_the_contact_scene(andiamo):
    study("weak", "--ranks", 1, 4, "--case", "contact", "--", "--frames", 3)
    assert [int(row["vertices"]) for row in scaling_table()] == [2 * 17**2, 2 * 33**2]
    assert np.abs(read_series("scaling/4.vtkhdf")[-1].fields["contact_force"]).max() > 0


def test_a_strong_study_of_the_atlas(andiamo):
    study("strong", "--ranks", 1, 2, "--case", "atlas")
    assert [row["ranks"] for row in scaling_table()] == ["1", "2"]
    figures = json.loads(Path("scaling/2.json").read_text())["figures"]
    assert figures["seam_length"] > 0 == figures["overlap"]


def test_a_study_takes_no_earlier_summary_for_a_run_that_did_nothing(andiamo):
    Path("scaling").mkdir()
    Path("scaling/1.json").write_text("{}")
    done = study("strong", "--ranks", 1, "--", "wiremesh", "net.obj", check=False, program="true")
    assert done.returncode == 1
    assert done.stderr == "The runs on [1] ranks failed\n"
