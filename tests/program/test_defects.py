"""Dirty meshes and odd units, through every command."""

from pathlib import Path

import numpy as np
import pytest

from readers import bend, read, write_handles, write_obj, write_tetgen

SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
TWO = [[0, 1, 2], [0, 2, 3]]

# What each adds to two triangles, and where `info` must say that it is.
DEFECTS = {
    "degenerate cells": ([[0.5, 0, 0]], [[1, 0, 4]], "1, from cell 2"),
    "slivers": ([[0.5, -1e-6, 0]], [[1, 0, 4]], "1, from cell 2"),
    "duplicate cells": ([], [[2, 3, 0]], "1, from cell 2"),
    "unused vertices": ([[9, 9, 0], [7, 7, 0]], [], "2, from vertex 4"),
    "repeated vertices": ([[1, 0, 0], [2, 0, 0], [2, 1, 0]], [[4, 5, 6]], "1, from vertex 4"),
    "non-manifold vertices": ([[2, 1, 0], [2, 2, 0]], [[2, 4, 5]], "1, from vertex 2"),
    "non-manifold edges": ([[0, 1, 1]], [[0, 2, 4]], "1, from vertex 0"),
    "misoriented edges": ([[2, 0, 0], [2, 1, 0]], [[1, 2, 5, 4]], "1, from vertex 1"),
}
COMMANDS = {
    "planarize": [],
    "wiremesh": [],
    "deform": ["--handles", "handles.txt"],
    "simulate": ["--frames", 2, "--pin-box", "0,0,0,0,1,0", "--weight", "bending=1"],
    "parameterize": [],
    "cvt": ["--sites", 9],
}
REFUSALS = {
    ("non-manifold edges", "cvt"): ["plane"],
}


@pytest.mark.parametrize(("ranks", "defect"), [(1 + i % 3, d) for i, d in enumerate(DEFECTS)])
def test_each_defect_is_named_and_survived(andiamo, defect, ranks):
    points, faces, place = DEFECTS[defect]
    write_obj("dirty.obj", SQUARE + points, TWO + faces)
    write_handles("handles.txt", [0, 3], [[0, 0, 0], [-1, 1, 0]])
    assert f"{defect:18} {place}" in andiamo("info", "dirty.obj", ranks=ranks).stdout
    for command, options in COMMANDS.items():
        words = [command, "dirty.obj", *options, "--iterations", 50]
        if (defect, command) in REFUSALS:
            done = andiamo(*words, "-o", "x.vtu", status=2, ranks=ranks)
            assert all(part in done.stderr.splitlines()[-1] for part in REFUSALS[defect, command])
            continue
        run = andiamo.solve(*words, ranks=ranks)
        assert command == "cvt" or run.stderr.count(f"{defect}: {place}") == 1
        result = read("result.vtu")
        assert all(np.isfinite(values).all() for values in [result.points, *result.fields.values()])


@pytest.mark.parametrize("command", ["planarize", "wiremesh", "deform", "simulate"])
def test_degenerate_faces_and_orientation_change_nothing(andiamo, command):
    mesh = read(andiamo.generate("roof", 4, "clean.obj"))
    count = len(mesh.points)
    faces = [face[:: 1 if index % 3 else -1] for index, face in enumerate(mesh.cells)]
    if command == "deform":  # Its triangles are fans from the first corner.
        faces = [[face[0], *face[:0:-1]] if i % 3 else face for i, face in enumerate(mesh.cells)]
    points = [*mesh.points, mesh.points[[0, 20]].mean(0), [1e6, 0, 0]]
    write_obj("dirty.obj", points, [*faces, [0, count, 20], [3, 3, 9], [7, 7, 7, 7]])
    write_handles("handles.txt", [0, 4, 44], mesh.points[[0, 4, 44]] * 0.9)
    options = {"simulate": ["--frames", 2, "--ground", -9], "deform": COMMANDS["deform"]}
    options["planarize"] = ["--free"]  # Rounds would end by the far vertex's residual.
    words = [*options.get(command, []), "--method", "plain", "--iterations", 6]
    words += ["--reference", "clean.obj"] if command in ("planarize", "wiremesh") else []
    andiamo.solve(command, "clean.obj", *words, output="clean.vtu")
    andiamo.solve(command, "dirty.obj", *words, ranks=2)
    np.testing.assert_allclose(
        read("result.vtu").points[:count], read("clean.vtu").points, atol=1e-4
    )


def test_inverted_tetrahedra_count_as_any(andiamo):
    mesh = read(andiamo.generate("beam", 2, "beam.node"))
    cells = [[b, a, c, d] if a % 3 == 0 else [a, b, c, d] for a, b, c, d in mesh.cells]
    write_tetgen("mixed.node", mesh.points, cells)
    words = ["--handles", bend("beam.node")]
    run = andiamo.solve("deform", "mixed.node", *words, ranks=2)
    assert "inverted cells" in run.stderr
    assert run.energy == pytest.approx(andiamo.solve("deform", "beam.node", *words).energy)


@pytest.mark.parametrize("ranks", [1, 3])
def test_no_handles_and_nothing_but_handles(andiamo, ranks):
    rest = read(andiamo.generate("bar", 1, "bar.obj")).points
    Path("none.txt").touch()
    words = ["deform", "bar.obj", "--handles", "none.txt", "-o", "out.obj"]
    assert "none.txt: holds no rows" in andiamo(*words, status=2, ranks=ranks).stderr
    write_handles("all.txt", range(len(rest)), 2 * rest)
    run = andiamo.solve("deform", "bar.obj", "--handles", "all.txt", ranks=ranks)
    assert (run.iterations, run.energy) == (0, pytest.approx(8))
    np.testing.assert_array_equal(read("result.vtu").points, 2 * rest)


def solve_in_units(andiamo, command, factor, shift):
    shape = {"deform": "bar", "cvt": "octagon", "simulate": "sheet"}.get(command, "roof")
    mesh = read(andiamo.generate(shape, 5, "plain.obj"))
    noise = np.random.default_rng(1).normal(0, 1e-3, mesh.points.shape) * [1, 1, 0]  # No ties.
    words = [write_obj("mesh.obj", (mesh.points + noise) * factor + shift, mesh.cells)]
    if command == "deform":
        rows = np.loadtxt(bend("plain.obj"))
        words += ["--handles", write_handles("h.txt", rows[:, 0], rows[:, 1:] * factor + shift)]
    if command == "simulate":
        Path("pins.txt").write_text("0\n5\n")
        words += ["--pins", "pins.txt", "--frames", 2, "--density", factor**-2, "--stiffness", 50]
        words += ["--gravity", f"0,{-9.8 * factor},0"]
    words += {"cvt": ["--sites", 12], "wiremesh": ["--weight", "reference=100"]}.get(command, [])
    run = andiamo.solve(command, *words)
    result = read("result.vtu")
    if command == "parameterize":
        flat = np.column_stack([result.fields["texture_u"], result.fields["texture_v"]])
        return run, np.linalg.norm(flat - flat.mean(0), axis=1) / factor
    return run, (result.points - shift) / factor


@pytest.mark.parametrize("command", COMMANDS)
def test_units_and_survey_coordinates_do_not_matter(andiamo, command):
    expected, shape = solve_in_units(andiamo, command, 1, 0)
    for factor, shift in ((1e-6, 0), (1e6, 0), (1, 1e7)):
        run, points = solve_in_units(andiamo, command, factor, shift)
        assert run.iterations == pytest.approx(expected.iterations, rel=0.3, abs=3)
        np.testing.assert_allclose(points, shape, atol=1e-4 * np.ptp(shape))
