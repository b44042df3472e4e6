"""Tessellations, judged by Qhull's Voronoi cells and by sampling."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import ConvexHull, KDTree, Voronoi

from readers import read, write_obj


def area_and_centroid(corners):
    after = np.roll(corners, -1, axis=0)
    cross = corners[:, 0] * after[:, 1] - corners[:, 1] * after[:, 0]
    return cross.sum() / 2, ((corners + after) * cross[:, None]).sum(0) / (3 * cross.sum())


def octagon_cells(sites):
    """Mirror images of the sites in each side clip their cells."""
    angles = np.pi / 8 + np.arange(8) * np.pi / 4
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    images = [sites + 2 * np.outer(np.cos(np.pi / 8) - sites @ n, n) for n in normals]
    diagram = Voronoi(np.vstack([sites, *images]))
    return [diagram.vertices[diagram.regions[r]] for r in diagram.point_region[: len(sites)]]


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_sites_end_at_their_centroids(andiamo, ranks):
    words = ["cvt", andiamo.generate("octagon", 2, "octagon.obj"), "--sites", 300]
    run = andiamo.solve(*words, "--cells", "cells.vtu", ranks=ranks, threads=2)
    assert (np.diff(run.history["energy"]) < 0).all()
    sites, cells = read("result.vtu").points[:, :2], read("cells.vtu")
    assert list(cells.fields["site"]) == list(range(300))
    for site, expected, face in zip(sites, octagon_cells(sites), cells.cells, strict=True):
        area, centroid = area_and_centroid(expected)
        np.testing.assert_allclose(site, centroid, atol=3e-7)
        assert area_and_centroid(cells.points[face, :2])[0] == pytest.approx(abs(area))


def test_a_start_depends_on_the_seed_alone(andiamo):
    words = ["cvt", andiamo.generate("octagon", 1, "o.obj"), "--sites", 99, "--iterations", 0]
    for name, seed, ranks in (("a.csv", 4, 1), ("b.csv", 4, 3), ("c.csv", 5, 1)):
        andiamo(*words, "--seed", seed, "-o", name, ranks=ranks)
    assert Path("a.csv").read_text() == Path("b.csv").read_text() != Path("c.csv").read_text()


def test_acceleration_on_the_octagon(andiamo):
    words = ["cvt", andiamo.generate("octagon", 1, "octagon.obj"), "--sites", 500]
    fast = andiamo.solve(*words)
    slow = andiamo.solve(*words, "--method", "plain", "--iterations", 5 * fast.iterations)
    assert (fast.stop_reason, slow.stop_reason) == ("converged", "iterations")


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_notch_a_hole_and_a_density(andiamo, ranks):
    kept = [(x, y) for x in range(4) for y in range(3) if (x, y) not in ((1, 1), (3, 2))]
    points = np.array([[x, y, 2.0] for x in range(5) for y in range(4)])
    write_obj("yard.obj", points, [np.array([0, 4, 5, 1]) + 4 * x + y for x, y in kept])
    np.savetxt("density.txt", 1 + points[:, 0])
    run = andiamo.solve("cvt", "yard.obj", "--sites", 60, "--density", "density.txt", ranks=ranks)
    sites = read("result.vtu").points
    assert (sites[:, 2] == 2).all()

    square = (np.mgrid[:300, :300].reshape(2, -1).T + 0.5) / 300
    samples = np.vstack([square + corner for corner in kept])
    masses = (1 + samples[:, 0]) / 300**2
    distances, nearest = KDTree(sites[:, :2]).query(samples)
    assert run.energy == pytest.approx(masses @ distances**2, rel=2e-4)
    for axis in range(2):
        centroids = np.bincount(nearest, masses * samples[:, axis]) / np.bincount(nearest, masses)
        np.testing.assert_allclose(sites[:, axis], centroids, atol=2e-3)


def test_a_centroid_in_a_hole_and_sites_in_one_point(andiamo):
    outer = np.array([[-2, -2, 0], [2, -2, 0], [2, 2, 0], [-2, 2, 0]])
    faces = [[k, (k + 1) % 4, 4 + (k + 1) % 4, 4 + k] for k in range(4)]
    write_obj("ring.obj", [*outer, *outer / 2], faces)
    Path("one.csv").write_text("x,y\n1.5,0.5\n")
    andiamo.solve("cvt", "ring.obj", "--initial", "one.csv", ranks=2)
    # The middle of any side of the hole is as near to the centroid.
    np.testing.assert_allclose(np.sort(abs(read("result.vtu").points)), [[0, 0, 1]], atol=1e-6)
    Path("two.csv").write_text("1.5,0.5\n1.5,0.5\n")
    andiamo.solve("cvt", "ring.obj", "--initial", "two.csv")
    assert np.ptp(read("result.vtu").points, axis=0).max() > 2


def ring(count, radius):
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize(
    ("sites", "ranks"),
    [
        (ring(700, 0.5), 1),
        (ring(700, 0.5).round(6) + 0.1, 2),
        (np.vstack([ring(700, 0.7), [[0, 0]]]), 1),
        (np.vstack([ring(600, 0.8), ring(5, 0.2), [[0.9, 0]]]), 3),
        (np.outer(np.linspace(-1, 1, 300), [0.5, 0.3]), 1),
    ],
    ids=["ring", "rounded", "hub", "hubs", "line"],
)
def test_sites_along_curves(andiamo, sites, ranks):
    np.savetxt("sites.csv", sites, delimiter=",")
    words = ["cvt", andiamo.generate("octagon", 1, "octagon.obj"), "--initial", "sites.csv"]
    andiamo(*words, "--iterations", 0, "--cells", "cells.vtu", "-o", "out.csv", ranks=ranks)
    cells = read("cells.vtu")
    areas = [area_and_centroid(cells.points[face, :2])[0] for face in cells.cells]
    expected = [ConvexHull(corners).volume for corners in octagon_cells(sites)]
    np.testing.assert_allclose(
        np.bincount(cells.fields["site"].astype(int), areas), expected, rtol=1e-6
    )
