"""Stopping and resuming."""

import json
import os
import shutil
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest

from readers import assert_same_series, bend, read, read_series
from runner import ROOT, rank_ids, read_history, start, wait_until

STORED = ROOT / "tests/data/format-1"


def optimization(andiamo, kind):
    Path("in").mkdir()
    if kind == "planarize":
        return [kind, andiamo.generate("torus", 14, "in/torus.obj"), "--weight", "fair=3"]
    if kind == "wiremesh":
        reference = andiamo.generate("roof", 9, "in/reference.ply")
        return [kind, andiamo.generate("roof", 16, "in/roof.obj"), "--reference", reference]
    if kind == "parameterize":
        return [kind, andiamo.generate("hilbert", 1, "in/strip.obj")]
    if kind == "cvt":
        Path("in/density.txt").write_text("1\n2\n3\n" * 3)
        domain = andiamo.generate("octagon", 1, "in/octagon.obj")
        return [kind, domain, "--sites", 200, "--density", "in/density.txt"]
    mesh = andiamo.generate(kind, *{"bar": (8, "in/bar.obj"), "beam": (3, "in/beam.node")}[kind])
    return ["deform", mesh, "--handles", bend(mesh, "in/handles.txt")]


def simulation(andiamo, kind="cloth"):
    Path("in").mkdir()
    Path("in/keys.txt").write_text("0.3 0 0.1 0.1 0.5\n")
    if kind == "cloth":
        words = [andiamo.generate("sheet", 8, "in/sheet.obj"), "--sphere", "0,-0.2,0,0.19"]
        words += [
            "--obstacle",
            andiamo.generate("torus", 4, "in/ring.obj"),
            "--weight",
            "bending=1e-3",
        ]
    else:
        words = [andiamo.generate("beam", 2, "in/beam.node"), "--ground", "-0.05"]
        words += ["--pin-weight", "1e4", "--weight", "volume=300", "--velocity", "1,0,0"]
    return ["simulate", *words, "--pin-keyframes", "in/keys.txt"]


def assert_same_history(history, expected):
    for column in set(expected.dtype.names) - {"seconds"}:
        np.testing.assert_array_equal(history[column], expected[column])
    assert (np.diff(history["seconds"]) >= 0).all()


@pytest.mark.parametrize(
    ("kind", "options", "ranks", "threads"),
    [
        ("planarize", "", 1, 2),
        ("planarize", "--method anderson --global multigrid", 3, 1),
        ("wiremesh", "--method lbfgs --window 7", 2, 2),
        ("wiremesh", "--method anderson --global jacobi", 1, 1),
        ("bar", "--method plain -- -pc_type jacobi", 2, 1),
        ("bar", "--global multigrid", 2, 1),
        ("beam", "", 3, 1),
        ("bar", "--method chebyshev", 1, 1),
        ("beam", "--method newton --tolerance 0", 2, 1),
        ("bar", "--method cm --global multigrid --tolerance 0", 1, 1),
        ("parameterize", "", 2, 1),
        ("parameterize", "--method anderson", 1, 2),
        ("cvt", "", 3, 1),
    ],
)
def test_a_resumed_optimization_is_bit_identical(andiamo, kind, options, ranks, threads):
    words, layout = optimization(andiamo, kind), {"ranks": ranks, "threads": threads}
    whole = andiamo.solve(
        *words, "--iterations", 18, *options.split(), output="whole.vtu", **layout
    )
    andiamo.solve(*words, "--iterations", 7, "--checkpoint", "c.h5", *options.split(), **layout)
    if kind != "parameterize":  # Its checkpoint shows the flat mesh.
        np.testing.assert_array_equal(read("c.h5").points, read("result.vtu").points)
    shutil.rmtree("in")
    andiamo("resume", "c.h5", "--iterations", 8, **layout)
    andiamo("resume", "c.h5", "--iterations", 18, **layout)
    summary = json.loads(Path("summary.json").read_text())
    assert Path("result.vtu").read_bytes() == Path("whole.vtu").read_bytes()
    assert_same_history(read_history("history.csv"), whole.history)
    for key in ("energy", "initial_energy", "evaluations", "settings", "quality", "command"):
        assert summary[key] == getattr(whole, key)


@pytest.mark.parametrize(("kind", "before", "after"), [("bar", 1, 3), ("beam", 3, 2)])
def test_other_ranks_converge_to_the_same_result(andiamo, kind, before, after):
    words = [*optimization(andiamo, kind), "--tolerance", 1e-10]
    whole = andiamo.solve(*words, output="whole.vtu")
    andiamo(*words, "-o", "x.vtu", "--iterations", 6, "--checkpoint", "c.h5", ranks=before)
    run = andiamo.solve("resume", "c.h5", "--iterations", 1000, ranks=after)
    assert run.energy == pytest.approx(whole.energy, rel=1e-10)
    np.testing.assert_allclose(run.history["energy"][:10], whole.history["energy"][:10], rtol=1e-3)
    np.testing.assert_allclose(read("result.vtu").points, read("whole.vtu").points, atol=1e-5)


@pytest.mark.parametrize(("kind", "ranks"), [("cloth", 1), ("cloth", 3), ("solid", 2)])
def test_a_simulation_stopped_within_frames_is_bit_identical(andiamo, kind, ranks):
    words = [*simulation(andiamo, kind), "--iterations", 20]
    whole = andiamo.solve(*words, "--frames", 9, output="whole.h5", ranks=ranks)
    andiamo.solve(*words, "--frames", 4, "--checkpoint", "c.h5", output="frames.h5", ranks=ranks)
    shutil.rmtree("in")
    for _ in range(2):
        andiamo("resume", "c.h5", "--frames", 9, "--time-limit", 0, status=75, ranks=ranks)
        assert json.loads(Path("summary.json").read_text())["stop_reason"] == "time_limit"
        assert len(read_series("frames.h5")) == 5
    andiamo("resume", "c.h5", ranks=ranks)
    assert_same_series("frames.h5", "whole.h5")
    assert_same_history(read_history("history.csv"), whole.history)


def test_a_series_follows_its_run_to_other_ranks_and_files(andiamo):
    words = [*simulation(andiamo, "solid"), "--frame-every", 2]
    andiamo(*words, "--frames", 8, "-o", "whole.h5")
    andiamo(*words, "--frames", 3, "-o", "first.h5", "--checkpoint", "c.h5", ranks=2)
    shutil.copy("c.h5", "early.h5")
    andiamo("resume", "c.h5", "--frames", 8, "-o", "second.h5", ranks=3)
    for step, expected in zip(read_series("second.h5"), read_series("whole.h5"), strict=True):
        np.testing.assert_allclose(step.points, expected.points, atol=1e-5)

    andiamo.refuses("resume", "c.h5", "--frames", 7, saying=["at frame 8"])
    os.remove("first.h5")
    assert "begins with frame 4" in andiamo("resume", "early.h5", "--frames", 6).stderr
    assert [round(30 * step.time) for step in read_series("first.h5")] == [4, 6]


def test_a_long_history_survives(andiamo):
    words = [*simulation(andiamo), "--iterations", 9, "--tolerance", 0, "--method", "anderson"]
    whole = andiamo.solve(*words, "--frames", 600)
    andiamo.solve(*words, "--frames", 450, "--checkpoint", "c.h5")
    assert len(whole.history) > 5000
    assert_same_history(andiamo.solve("resume", "c.h5", "--frames", 600).history, whole.history)


@pytest.mark.parametrize(
    ("number", "ranks"), [(signal.SIGUSR1, 3), (signal.SIGTERM, 2), (signal.SIGINT, 1)]
)
def test_a_signal_to_one_rank_stops_all_with_a_checkpoint(andiamo, number, ranks):
    words = [*simulation(andiamo), "--iterations", 5, "--summary", "summary.json"]
    words += ["--checkpoint", "c.h5", "--frames", 10**6, "--frame-every", 1000]
    process = start([*words, "-o", "frames.h5"], ranks)
    wait_until(Path("frames.h5").exists)
    os.kill(rank_ids(process, ranks)[-1], number)
    assert process.wait(120) == 75
    summary = json.loads(Path("summary.json").read_text())
    assert summary["stop_reason"] == "signal"
    run = andiamo.solve("resume", "c.h5", "--frames", summary["frames"] + 1)
    assert run.stop_reason == "frames"


def test_without_a_checkpoint_a_signal_ends_the_run_and_a_time_limit_gives_a_result(andiamo):
    words = simulation(andiamo)
    process = start([*words, "--frames", 10**6, "--frame-every", 1000, "-o", "frames.h5"])
    wait_until(Path("frames.h5").exists)
    process.terminate()
    assert process.wait(120) == -signal.SIGTERM
    assert andiamo.solve("planarize", "in/ring.obj", "--time-limit", 0).stop_reason == "time_limit"
    assert Path("result.vtu").exists()


def test_an_early_stop_leaves_no_result(andiamo):
    words = [*optimization(andiamo, "planarize"), "--checkpoint", "c.h5", "--time-limit", 0]
    assert "andiamo resume c.h5" in andiamo.solve(*words, status=75).stdout
    assert not Path("result.vtu").exists()
    andiamo.refuses("resume", "c.h5", "--frames", 3, saying=["c.h5", "no --frames"])


def test_damage_anywhere_is_refused_or_harmless(andiamo):
    andiamo.solve(*optimization(andiamo, "wiremesh"), "--iterations", 3, "--checkpoint", "good.h5")
    good, refusals = Path("good.h5").read_bytes(), 0
    expected = andiamo.solve("resume", "good.h5", "--iterations", 5).energy
    random = np.random.default_rng(0)
    for place in [*random.integers(0, 2000, 12), *random.integers(0, len(good), 12), len(good) - 1]:
        damaged = bytearray(good)
        damaged[place] ^= 1 << random.integers(8)
        Path("c.h5").write_bytes(damaged)
        done = andiamo("resume", "c.h5", "--iterations", 5, status=None, ranks=1 + place % 2)
        if done.returncode == 0:
            assert json.loads(Path("summary.json").read_text())["energy"] == pytest.approx(expected)
        else:
            assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
            assert "c.h5" in done.stderr
            refusals += 1
    assert refusals > 20


def test_cut_newer_and_foreign_files_are_refused(andiamo):
    andiamo.solve(*optimization(andiamo, "bar"), "--iterations", 3, "--checkpoint", "c.h5", ranks=2)
    Path("cut.h5").write_bytes(Path("c.h5").read_bytes()[:-1])
    shutil.copy("c.h5", "edited.h5")
    with h5py.File("c.h5", "r+") as newer, h5py.File("edited.h5", "r+") as edited:
        newer["Andiamo"].attrs["FormatVersion"] = [2]
        edited["Andiamo/Iteration/Step0"][5, 1] += 1
    andiamo.refuses("resume", "cut.h5", saying=["cut.h5", "truncated"])
    andiamo.refuses("resume", "c.h5", saying=["c.h5", "version 2"], ranks=2)
    andiamo.refuses("resume", "edited.h5", saying=["edited.h5", "Step0", "checksum"], ranks=3)
    andiamo.refuses("resume", andiamo.generate("bar", 1, "mesh.h5"), saying=["no checkpoint"])


def test_a_failing_write_spares_the_last_checkpoint(andiamo, faults):
    words = optimization(andiamo, "planarize")
    whole = andiamo.solve(*words, "--iterations", 12)
    andiamo.solve(*words, "--iterations", 4, "--checkpoint", "c.h5")
    limit = os.path.getsize("c.h5") * 3 // 4

    words = ["resume", "c.h5", "--iterations", 12, "--checkpoint-every", 2]
    andiamo.refuses(*words, saying=["c.h5", "too large"], status=1, env=faults(file_size=limit))
    assert andiamo.solve(*words).energy == whole.energy


@pytest.mark.parametrize("kind", json.loads((STORED / "energies.json").read_text()))
def test_version_1_checkpoints_still_resume(andiamo, kind):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)
    expected = json.loads(Path("energies.json").read_text())[kind]
    limit = ["--frames", 4] if kind == "simulate" else ["--iterations", 6]
    run = andiamo.solve("resume", f"{kind}.h5", *limit, output="result.h5", ranks=2)
    assert run.energy == pytest.approx(expected, rel=1e-4)
    assert kind != "simulate" or len(read_series("result.h5")) == 5


@pytest.mark.parametrize("name", ["mesh.vtkhdf", "result.vtkhdf", "series.vtkhdf"])
def test_version_1_meshes_still_open(andiamo, name):
    andiamo("convert", STORED / name, "out.vtu")
    expected, mesh = read_series(STORED / name)[-1], read("out.vtu")
    np.testing.assert_array_equal(mesh.points, expected.points)
    assert mesh.cells == expected.cells
    assert set(mesh.fields) == set(expected.fields)
    andiamo("report", STORED / name, "-o", "report.html")
    assert ('"history":[]' in Path("report.html").read_text()) == (name == "mesh.vtkhdf")
