"""Flattening, judged by an energy that is written here anew."""

import subprocess
import sys

import numpy as np
import pytest

from readers import read, write_obj


def judge(surface, flat):
    """Each triangle's energy density, its area, and its signed area in the plane."""
    sides = np.diff(surface.points[surface.cells], axis=1)
    images = np.diff(flat.points[surface.cells], axis=1)[:, :, :2]
    metric, pulled = sides @ sides.mT, images @ images.mT
    density = np.trace(np.linalg.solve(metric, pulled) + np.linalg.solve(pulled, metric), 0, 1, 2)
    return density, np.sqrt(np.linalg.det(metric)) / 2, np.linalg.det(images) / 2


def flatten(andiamo, path, *words, **options):
    run = andiamo.solve("parameterize", path, "--flat", "flat.vtu", *words, **options)
    assert (np.diff(run.history["energy"]) < 0).all()
    return run, read("flat.vtu")


def triangulated_roof(andiamo, resolution=8):
    mesh = read(andiamo.generate("roof", resolution, "roof.obj"))
    return mesh.points, [t for a, b, c, d in mesh.cells for t in ([a, b, c], [a, c, d])]


@pytest.mark.parametrize(
    ("ranks", "options"),
    [
        (1, "--method plain"),
        (2, "--method anderson"),
        (3, "--method cm"),
        (1, "--method newton"),
        (2, "--method aqp"),
        (1, "--method chebyshev"),
        (3, "--method lbfgs"),
        (2, "--global multigrid"),
    ],
)
def test_every_way_reaches_one_minimum_without_a_flip(andiamo, ranks, options):
    surface = read(write_obj("in.obj", *triangulated_roof(andiamo)))
    expected = andiamo.solve("parameterize", "in.obj")
    run, flat = flatten(andiamo, "in.obj", *options.split(), ranks=ranks)
    density, areas, signed = judge(surface, flat)
    assert (signed > 0).all()
    assert run.energy == pytest.approx(np.average(density, weights=areas), rel=1e-11)
    assert run.energy == pytest.approx(expected.energy, rel=1e-8)
    np.testing.assert_allclose(read("result.vtu").fields["distortion"], density)


def test_the_hilbert_strip_unwraps(andiamo):
    surface = read(andiamo.generate("hilbert", 2, "strip.obj"))
    _, flat = flatten(andiamo, "strip.obj", "--target-energy", 4 + 1e-6, "--iterations", 2000)
    density, areas, signed = judge(surface, flat)
    assert (signed > 0).all()
    assert np.average(density, weights=areas) == pytest.approx(4, abs=1e-6)


@pytest.mark.parametrize("ranks", [1, 3])
def test_holes_parts_and_flat_triangles(andiamo, ranks):
    points, faces = triangulated_roof(andiamo)
    count, (a, b, c) = len(points), faces[100]
    holed = [face for index, face in enumerate(faces) if index not in (40, 41, 42, 43, 100, 170)]
    sealed = [[a, 3 * count, c], [3 * count, b, c]]
    others = [[v + part * count for v in face] for part in (1, 2) for face in faces]
    points = [*points, *points * 0.5, *points * 2, (points[a] + points[b]) / 2]
    write_obj("scan.obj", points, [*holed, *sealed, *others, [a, b, 3 * count]])
    run, flat = flatten(andiamo, "scan.obj", ranks=ranks)
    assert "degenerate cells: 1" in run.stderr
    assert 4 < run.energy < 4.01
    assert (np.linalg.det(np.diff(flat.points[flat.cells], axis=1)[:, :, :2]) > 0).all()
    parts = [flat.points[k * count : (k + 1) * count, :2] for k in range(3)]
    for first, second in zip(parts, parts[1:] + parts[:1], strict=True):
        assert ((first.max(0) < second.min(0)) | (second.max(0) < first.min(0))).any()


def test_a_given_start_and_texture_coordinates(andiamo):
    points, faces = triangulated_roof(andiamo, 3)
    write_obj("in.obj", points, faces)
    write_obj("start.obj", points * [1, 1, 0], faces)
    _, flat = flatten(
        andiamo, "in.obj", "--initial", "start.obj", "--iterations", 0, output="o.obj"
    )
    np.testing.assert_array_equal(flat.points, points * [1, 1, 0])
    np.testing.assert_array_equal(read("o.obj").fields["obj:vt"], points[:, :2])
    np.testing.assert_array_equal(read("o.obj").points, points)

    points[5] = points[20]
    write_obj("start.obj", points * [1, 1, 0], faces)
    words = ["parameterize", "in.obj", "--initial", "start.obj", "-o", "x.obj"]
    andiamo.refuses(*words, saying=["start.obj", "flipped"], ranks=2)


def test_the_camel(andiamo, data):
    camel, counts = data / "camelhead/camelhead.off", {}
    for method in ("plain", "anderson", "auto"):
        words = ["--method", method, "--target-energy", 7.4475, "--flat", "flat.obj"]
        counts[method] = andiamo.solve("parameterize", camel, *words).iterations
    check = [
        sys.executable,
        "-B",
        data.parent / "check/energy.py",
        "parameterize",
        camel,
        "flat.obj",
    ]
    assert 7.4464 < float(subprocess.check_output(check).split()[-1]) <= 7.4475
    # Rounding moves SLIM's count by about seven, and each thread count rounds differently.
    slim = ["parameterize", camel, "--method", "plain", "--target-energy", 7.4475]
    others = [andiamo.solve(*slim, threads=threads).iterations for threads in (2, 3)]
    counts["plain"] = np.median([counts["plain"], *others])
    assert 80 <= counts["plain"] <= 100
    assert counts["anderson"] < 0.6 * counts["plain"]
