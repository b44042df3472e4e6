"""What the program tells its user: help, progress, summaries, quality fields, info, partition."""

import os
import pty
import re
import subprocess

import numpy as np
import pytest

from readers import bend, read, write_obj
from runner import MPIEXEC, command_line, environment


def edges_of(faces):
    return np.array(sorted({tuple(sorted((f[i - 1], f[i]))) for f in faces for i in range(len(f))}))


def lengths(points, edges):
    return np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)


def assert_statistics(statistics, values):
    assert statistics == pytest.approx({"max": values.max(), "mean": values.mean()}, rel=1e-9)


def test_every_command_has_help_with_an_example(andiamo):
    overview = andiamo("--help", ranks=2).stdout
    assert overview.count("Usage:") == 1
    commands = re.findall(r"^  (\w+) {2,}[A-Z]", overview, re.MULTILINE)
    assert {"planarize", "wiremesh", "deform", "info", "convert", "generate"} < set(commands)
    for command in commands:
        assert f"Example:\n  andiamo {command} " in andiamo(command, "--help").stdout
    assert re.fullmatch(r"andiamo \d+\.\d+\.\d+\n", andiamo("--version").stdout)


@pytest.mark.parametrize("ranks", [1, 2])
def test_progress_suits_where_it_goes(andiamo, ranks):
    words = ["planarize", andiamo.generate("torus", 8, "torus.obj"), "-o", "out.obj"]
    log = subprocess.check_output(command_line(words, ranks), env=environment())
    assert b"\niteration 16 " in log
    assert b"\r" not in log
    assert andiamo(*words, "--quiet").stdout == ""

    if ranks > 1 and "HYDRA" in subprocess.check_output([MPIEXEC, "--version"], text=True):
        return  # MPICH's ranks always write to pipes.
    screen, terminal = pty.openpty()
    subprocess.run(command_line(words, ranks), env=environment(), stdout=terminal, check=True)
    shown = os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert shown.startswith(b"\riteration 0 ")
    assert b"\niteration" not in shown


def test_ranks_share_the_cores_without_settings(andiamo):
    words = ["planarize", andiamo.generate("roof", 2, "roof.obj"), "-o", "out.obj"]
    unset = {name: value for name, value in environment().items() if name != "OMP_NUM_THREADS"}
    cores = len(os.sched_getaffinity(0))
    alone = command_line(words)
    launcher = command_line(words, 2)[0]
    for line, ranks in (
        (alone, 1),
        ([launcher, "-n", "1", *alone], 1),
        (command_line(words, 2), 2),
    ):
        output = subprocess.check_output(line, env=unset, text=True)
        assert int(re.search(r"of (\d+) thread", output)[1]) == max(cores // ranks, 1)


def test_summary_and_history_agree(andiamo):
    run = andiamo.solve("planarize", andiamo.generate("torus", 8, "t.obj"), "--weight", "fair=2")
    first, last = run.history[0], run.history[-1]
    assert ",".join(last.dtype.names) == "iteration,seconds,energy,residual,evaluations,rejected"
    assert (first["iteration"], first["energy"]) == (0, run.initial_energy)
    assert (last["iteration"], last["energy"]) == (run.iterations, run.energy)
    assert (last["evaluations"], run.vertices) == (run.evaluations, 24 * 8)
    assert run.settings["weights"] == {
        "planar": 150,
        "reference": 10,
        "fair": 2,
        "relative-fair": 10,
    }
    assert set(run.seconds) == {"read", "setup", "solve", "write", "total"}
    assert 2 * run.seconds["total"] > sum(run.seconds.values())
    assert run.peak_memory_bytes > 1e6


@pytest.mark.parametrize("ranks", [1, 3])
def test_planarity_and_distance(andiamo, ranks):
    start = read(andiamo.generate("roof", 7, "roof.obj"))
    ground = write_obj("ground.obj", [[-99, -99, 0], [300, -99, 0], [-99, 300, 0]], [[0, 1, 2]])
    words = ["planarize", "roof.obj", "--reference", ground, "--iterations", 2]
    quality = andiamo.solve(*words, ranks=ranks).quality
    result, unit = read("result.vtu"), lengths(start.points, edges_of(start.cells)).mean()
    for stage, points in (("before", start.points), ("after", result.points)):
        faces = points[start.cells] - points[start.cells].mean(1, keepdims=True)
        normals = np.linalg.svd(faces)[2][:, 2:]
        planarity = abs((faces * normals).sum(2)).max(1) / unit
        assert_statistics(quality["planarity"][stage], planarity)
        assert_statistics(quality["reference_distance"][stage], abs(points[:, 2]) / unit)
    np.testing.assert_allclose(result.fields["planarity"], planarity, atol=1e-12)
    np.testing.assert_allclose(result.fields["reference_distance"], abs(points[:, 2]) / unit)


@pytest.mark.parametrize("ranks", [1, 3])
def test_edge_and_angle_violations(andiamo, ranks):
    words = ["wiremesh", andiamo.generate("roof", 7, "roof.obj"), "--angle-range", "80,95"]
    run = andiamo.solve(*words, "--edge-length", 3, "--iterations", 2, ranks=ranks)
    result = read("result.vtu")
    edges, corners = edges_of(result.cells), result.points[result.cells]
    stretch, worst = abs(lengths(result.points, edges) / 3 - 1), np.zeros(len(result.points))
    np.maximum.at(worst, edges, stretch[:, None])
    a, b = (np.roll(corners, shift, axis=1) - corners for shift in (1, -1))
    angles = np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=2), (a * b).sum(2)))
    excess = abs(angles - angles.clip(80, 95))
    assert run.settings["edge_length"] == 3
    assert_statistics(run.quality["edge_violation"]["after"], stretch)
    assert_statistics(run.quality["angle_violation"]["after"], excess)
    np.testing.assert_allclose(result.fields["edge_violation"], worst, atol=1e-12)
    np.testing.assert_allclose(result.fields["angle_violation"], excess.max(1), atol=1e-9)


def test_distortion(andiamo):
    rest = read(andiamo.generate("beam", 2, "beam.node"))
    andiamo.solve("deform", "beam.node", "--handles", bend("beam.node"), "--iterations", 1, ranks=2)
    result = read("result.vtu")
    before, after = (np.diff(mesh.points[rest.cells], axis=1) for mesh in (rest, result))
    gradients = np.linalg.solve(before, after)
    values = np.linalg.svd(gradients, compute_uv=False)
    values[:, 2] *= np.sign(np.linalg.det(gradients))
    assert (np.linalg.det(before) > 0).all()
    np.testing.assert_allclose(result.fields["distortion"], np.linalg.norm(values - 1, axis=1))


def test_info_counts(andiamo):
    points = [[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [4, 0, 0], [9, 9, 9]]
    write_obj("mesh.obj", points, [[0, 1, 2, 3], [1, 4, 2]])
    lines = andiamo("info", "mesh.obj", ranks=3).stdout.splitlines()
    assert dict(re.split(r"\s{2,}", line.strip()) for line in lines) == {
        "vertices": "6",
        "unused vertices": "1, from vertex 5",
        "parts": "1",
        "cells": "2",
        "triangles": "1",
        "quads": "1",
        "edges": "6",
        "on the boundary": "5",
        "mean edge length": f"{(10 + 8**0.5) / 6:.8g}",
        "lowest corner": "0 0 0",
        "highest corner": "9 9 9",
    }


@pytest.mark.parametrize("ranks", [1, 3])
def test_partition_reports_the_parts_that_it_writes(andiamo, ranks):
    words = ["partition", andiamo.generate("roof", 20, "roof.obj"), "--parts", 5, "-o", "parts.vtu"]
    report = andiamo(*words, ranks=ranks).stdout
    mesh = read("parts.vtu")
    part, edges = mesh.fields["part"].astype(int), edges_of(mesh.cells)
    sizes = np.bincount(part)
    assert len(sizes) == 5
    assert f"{sizes.min()} to {sizes.max()}" in report
    assert f"{(part[edges[:, 0]] != part[edges[:, 1]]).sum()} of {len(edges)} edges" in report
    assert 1 <= float(re.search(r"balance +(\S+)", report)[1]) < 1.03
