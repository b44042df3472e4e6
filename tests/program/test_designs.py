"""Results as their designers would judge them."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from numpy.linalg import norm

from readers import read, write_handles, write_obj
from runner import SOAK


def grid(columns, rows, place, triangles=False):
    points = [place(i / columns, j / rows) for i in range(columns + 1) for j in range(rows + 1)]
    firsts = [i * (rows + 1) + j for i in range(columns) for j in range(rows)]
    quads = [[a, a + rows + 1, a + rows + 2, a + 1] for a in firsts]
    halves = [half for a, b, c, d in quads for half in ([a, b, c], [a, c, d])]
    return np.array(points, float), halves if triangles else quads


def saddle(scale=1):
    return grid(6, 6, lambda u, v: scale * np.array([18 * u, 18 * v, 24 * (u - 0.5) * (v - 0.5)]))


def honeycomb():
    """Hexagons on a wave, of which every seventh is cut into a pentagon and a triangle."""
    indices, faces = {}, []
    for n, (i, j) in enumerate(np.ndindex(7, 6)):
        steps = [(2, 0), (1, 1), (-1, 1), (-2, 0), (-1, -1), (1, -1)]
        keys = [(3 * i + di, 2 * j + i % 2 + dj) for di, dj in steps]
        face = [indices.setdefault(key, len(indices)) for key in keys]
        faces += [face] if n % 7 else [face[:3], [face[0], *face[2:]]]
    x, y = (np.array(list(indices)) * [0.5, 0.75**0.5]).T
    return np.column_stack([x, y, 0.8 * np.sin(x / 2) * np.cos(y / 3)]), faces


def gable():
    return grid(
        8, 6, lambda u, v: (8 * u, 6 * v, -abs(8 * u - 4) + 0.4 * np.sin(5 * u + 4 * v * u))
    )


def flatness(points, face):
    loop = points[face] - points[face].mean(axis=0)
    if len(face) != 4:
        return np.ptp(loop @ np.linalg.svd(loop)[2][2]) / (2 * norm(loop, axis=1).mean())
    diagonals = loop[2:] - loop[:2]
    across = np.cross(*diagonals)
    return abs((loop[1] - loop[0]) @ across) / norm(across) / norm(diagonals, axis=1).mean()


def normals(points, faces):
    loops = [points[face] - points[face[0]] for face in faces]
    return np.array([np.cross(loop[:-1], loop[1:]).sum(axis=0) for loop in loops])


def distance_to_segments(points, segments):
    offsets, along = points[:, None] - segments[:, 0], segments[:, 1] - segments[:, 0]
    shares = (np.sum(offsets * along, axis=2) / np.sum(along**2, axis=1)).clip(0, 1)
    return norm(offsets - shares[..., None] * along, axis=2).min(axis=1).max()


def rim_drift(before, after, faces):
    uses = Counter(frozenset((face[k - 1], face[k])) for face in faces for k in range(len(face)))
    edges = np.array([list(edge) for edge in uses])
    rim = edges[np.array(list(uses.values())) == 1]
    if not len(rim):
        return 0
    pairs = (before, after), (after, before)
    farthest = max(distance_to_segments(a[np.unique(rim)], b[rim]) for a, b in pairs)
    return farthest / norm(before[edges[:, 0]] - before[edges[:, 1]], axis=1).mean()


def assert_design_kept(run, before, faces, limit=None):
    after = read("result.vtu").points
    old, new = normals(before, faces), normals(after, faces)
    area, drift = norm(new, axis=1).sum() / norm(old, axis=1).sum(), rim_drift(before, after, faces)
    worst = max(flatness(after, face) for face in faces)
    assert run.stop_reason == "converged"
    assert "in the result" not in run.stderr
    assert abs(area - 1) < 0.02
    assert drift < 0.5
    assert (np.sum(old * new, axis=1) > 0).all()
    assert worst <= (limit or max(flatness(before, face) for face in faces) / 2)
    assert run.figures["area_ratio"] == pytest.approx(area)
    assert run.figures["rim_drift"] == pytest.approx(drift)
    assert run.quality["flatness"]["after"]["max"] == pytest.approx(worst, abs=1e-9)


@pytest.mark.parametrize(("limit", "ranks"), [(None, 1), (0.005, 3), (0.001, 2)])
@pytest.mark.parametrize("shape", [saddle, honeycomb, gable])
def test_the_design_is_kept(andiamo, shape, limit, ranks):
    points, faces = shape()
    words = ["--flatness", limit] if limit else []
    run = andiamo.solve("planarize", write_obj("in.obj", points, faces), *words, ranks=ranks)
    assert_design_kept(run, points, faces, limit)
    assert run.figures["faces_over"] == 0


@pytest.mark.parametrize("limit", [None, pytest.param(0.002, marks=SOAK)])
@pytest.mark.parametrize("name", ["costa/costa2k_poly.obj", "bunny/bunny_poly.obj"])
def test_real_facades_are_kept(andiamo, data, name, limit):
    andiamo("convert", data / name, "in.vtu")
    run = andiamo.solve("planarize", "in.vtu", *(["--flatness", limit] if limit else []))
    assert_design_kept(run, read("in.vtu").points, read("in.vtu").cells, limit)


def test_a_looser_limit_changes_less_and_a_met_one_nothing(andiamo):
    points, faces = saddle()
    write_obj("in.obj", points, faces)
    moves = []
    for limit in (0.01, 0.05, 1):
        andiamo.solve("planarize", "in.obj", "--flatness", limit)
        moves.append(norm(read("result.vtu").points - points))
    assert moves[0] > moves[1] > 1e-9 > moves[2]


def test_a_flat_mesh_does_not_move(andiamo):
    points, faces = grid(5, 4, lambda u, v: (3 * u * u + u, 2 * v, np.sin(4 * u) + v * v))
    andiamo.solve("planarize", write_obj("in.obj", points, faces))
    np.testing.assert_allclose(read("result.vtu").points, points, atol=1e-12)


def test_units_do_not_matter(andiamo):
    results = []
    for scale in (1, 1024):
        andiamo.solve("planarize", write_obj("in.obj", *saddle(scale)))
        results.append(read("result.vtu").points / scale)
    np.testing.assert_allclose(*results, atol=1e-5)


def test_a_free_saddle_collapses_and_says_so(andiamo):
    write_obj("in.obj", *saddle())
    free = andiamo.solve("planarize", "in.obj", "--free", ranks=2)
    [line] = free.stderr.splitlines()
    assert "collapsed" in line
    assert free.figures["area_ratio"] < 0.1
    aimed = andiamo.solve("planarize", "in.obj", "--target-energy", free.initial_energy / 10)
    assert aimed.stop_reason == "target_energy"
    assert aimed.initial_energy == pytest.approx(free.initial_energy)


@pytest.mark.parametrize("ranks", [1, 3])
def test_pins_hold_exactly_and_may_put_the_limit_out_of_reach(andiamo, ranks):
    points, faces = saddle()
    words = ["planarize", write_obj("in.obj", points, faces), "--flatness", 0.01, "--pins", "pins"]
    np.savetxt("pins", [0, 6, 24], "%d")
    assert_design_kept(andiamo.solve(*words, ranks=ranks), points, faces, 0.01)
    np.testing.assert_array_equal(read("result.vtu").points[[0, 6, 24]], points[[0, 6, 24]])

    np.savetxt("pins", faces[0], "%d")
    run = andiamo.solve(*words, ranks=ranks)
    over = sum(flatness(read("result.vtu").points, face) > 0.01 for face in faces)
    assert run.stop_reason == "infeasible"
    assert run.figures["faces_over"] == over > 0
    assert f"{over} of 36 faces" in run.stderr


def test_a_kept_design_resumes_bit_for_bit(andiamo):
    np.savetxt("pins", [3], "%d")
    words = ["planarize", write_obj("in.obj", *saddle()), "--flatness", 0.01, "--pins", "pins"]
    whole = andiamo.solve(*words, output="whole.vtu", ranks=2)
    short = andiamo.solve(*words, "--iterations", 23, "--checkpoint", "c.h5", ranks=2)
    assert "before the hard constraints were met" in short.stderr
    assert andiamo.solve("resume", "c.h5", "--iterations", 10**6, ranks=2).energy == whole.energy
    np.testing.assert_array_equal(read("result.vtu").points, read("whole.vtu").points)


def test_converged_means_that_the_reported_measure_is_met(andiamo):
    words = ["planarize", write_obj("in.obj", *honeycomb()), "--hard", "planar"]
    run = andiamo.solve(*words, "--hard-tolerance", 1e-5)
    assert run.stop_reason == "converged"
    assert run.quality["planarity"]["after"]["max"] <= 1e-5


def test_the_remedy_for_zigzag_wires_works(andiamo):
    def mean_bend():
        net = read("result.vtu").points.reshape(17, 17, 3)
        steps = [np.diff(net, axis=0)[:, 1:-1], np.diff(net, axis=1)[1:-1].swapaxes(0, 1)]
        steps = np.array(steps) / norm(steps, axis=3, keepdims=True)
        return np.degrees(np.arccos(np.sum(steps[:, 1:] * steps[:, :-1], axis=3))).mean()

    dome = grid(16, 16, lambda u, v: (16 * u, 16 * v, 5 * np.sin(np.pi * u) * np.sin(np.pi * v)))
    words = ["wiremesh", write_obj("in.obj", *dome), "--edge-length", 1.3]
    warning, kinked = andiamo.solve(*words).stderr, mean_bend()
    assert "zigzag" in warning
    run = andiamo.solve(*words, *warning.split()[-2:], ranks=2)
    assert run.stderr == ""
    assert mean_bend() < kinked / 2


@pytest.mark.parametrize(("axes", "ranks"), [([0, 1, 2], 1), ([2, 0, 1], 3)])
def test_a_compressed_strip_arches_in_space(andiamo, axes, ranks):
    points, faces = grid(30, 3, lambda u, v: (10 * u, v, 0), triangles=True)
    ends = np.flatnonzero(abs(points[:, 0] - 5) > 4.5)
    targets = points[ends] - np.outer(points[ends, 0] > 5, [3, 0, 0])
    write_handles("ends.txt", ends, targets[:, axes])
    words = ["deform", write_obj("in.obj", points[:, axes], faces), "--handles", "ends.txt"]
    run = andiamo.solve(*words, "--spatial", ranks=ranks)
    assert abs(read("result.vtu").points[:, axes.index(2)]).max() > 1
    assert run.stderr == ""


def test_inverted_cells_are_counted(andiamo):
    points, faces = grid(6, 2, lambda u, v: (3 * u, v, 0), triangles=True)
    write_handles("h.txt", [0, 1, 2, 18, 19, 20], [*points[:3], *points[:17:-1]])
    run = andiamo.solve("deform", write_obj("in.obj", points, faces), "--handles", "h.txt", ranks=2)
    inverted = np.sum(normals(read("result.vtu").points, faces)[:, 2] <= 0)
    assert run.figures["inverted_cells"] == inverted > 0
    assert f"{inverted} of 24 cells" in run.stderr


def test_the_summary_has_what_shaped_a_simulation(andiamo):
    Path("pins").write_text("0\n")
    words = ["simulate", andiamo.generate("sheet", 3, "s.obj"), "--frames", 1, "--pins", "pins"]
    run = andiamo.solve(*words, "--sphere", "0,-2,0,0.5", "--velocity", "1,2,3")
    assert (run.settings["velocity"], run.settings["inputs"]["pins"]) == ([1, 2, 3], "pins")
    assert run.settings["spheres"] == [[0, -2, 0, 0.5]]


def test_python_keeps_a_design_too(library):
    points, faces = saddle()
    problem = library.planarize(library.Mesh(points, faces), flatness=0.01, pins=[24])
    problem.solve()
    result = problem.result().points
    assert max(flatness(result, face) for face in faces) <= 0.01
    np.testing.assert_array_equal(result[24], points[24])
    assert problem.figures()["area_ratio"] == pytest.approx(1, abs=0.02)
