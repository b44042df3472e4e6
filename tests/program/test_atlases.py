"""Atlases of any surface, measured here anew from the files, with Shapely for the overlap."""

import shutil
import warnings
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
import svgelements
import trimesh
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOGeometry import vtkGLTFReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from readers import read, write_obj
from runner import SOAK


def grid(columns, rows, place, wraps=(False, False)):
    """Quads over the unit square."""
    across, up = columns + (not wraps[0]), rows + (not wraps[1])
    points = [place(i / columns, j / rows) for i in range(across) for j in range(up)]
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    faces = [
        [(i + a) % across * up + (j + b) % up for a, b in corners]
        for i in range(columns)
        for j in range(rows)
    ]
    return np.array(points, float), faces


def triangles(mesh):
    return mesh[0], [[f[0], f[k], f[k + 1]] for f in mesh[1] for k in range(1, len(f) - 1)]


def circle(share):
    return np.array([np.cos(2 * np.pi * share), np.sin(2 * np.pi * share)])


def torus(columns=16, rows=8):
    def place(u, v):
        return *(2 + circle(v)[0]) * circle(u), circle(v)[1]

    return grid(columns, rows, place, (True, True))


def ball(subdivisions=2, spikes=0.0):
    sphere = trimesh.creation.icosphere(subdivisions)
    radii = 1 + spikes * (sphere.vertices**8).sum(axis=1)
    return sphere.vertices * radii[:, None], sphere.faces.tolist()


def spiral():
    return triangles(grid(40, 3, lambda u, v: (*(1 + v) * circle(1.5 * u), u)))


def capped_tube(rings):
    points, faces = triangles(grid(8, rings, lambda u, v: (*circle(u), rings * v), (True, False)))
    cap = [[(k + 1) % 8 * (rings + 1), k * (rings + 1), len(points)] for k in range(8)]
    return np.array([*points, (0, 0, -1)]), faces + cap


def moebius_strip():
    def place(u, v):
        return *(2 + (v - 0.5) * circle(u / 2)[0]) * circle(u), (v - 0.5) * circle(u / 2)[1]

    points, faces = grid(16, 2, place)
    return points[:-3], [[k if k < 48 else 50 - k for k in face] for face in faces]


def soup(mesh):
    points, faces = triangles(mesh)
    return points[np.ravel(faces)], np.arange(3 * len(faces)).reshape(-1, 3).tolist()


def shuffled(mesh):
    return mesh[0], [face[::-1] if i % 3 == 1 else face for i, face in enumerate(mesh[1])]


def sheet():
    return triangles(grid(6, 4, lambda u, v: (3 * u, 2 * v, 0)))


FIN = [(0, 0, 0), (1, 0, 0), (0.5, 1, 0), (0.5, -1, 0), (0.5, 0, 1)]
DOUBLET = [(0, 0, 0), (1, 0, 0.3), (2, 0, 0), (1, 1, 0), (1, -1, 0)]

# Each with its number of charts, and a part of the warning.
SURFACES = {
    "spiral": (spiral(), 1, ""),
    "long tube": (capped_tube(150), 1, ""),
    "ball": (ball(), 1, ""),
    "tetrahedron": ((np.eye(4, 3), [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]]), 1, ""),
    "torus": (torus(), 1, ""),
    "holed torus": ((torus()[0], torus()[1][1:]), 1, ""),
    "soup": (soup(ball(1)), 1, "welded: 198"),
    "shuffled": (shuffled(sheet()), 1, "turned over: 16"),
    "Moebius strip": (moebius_strip(), 1, "split off"),
    "fin": ((FIN, [[0, 1, 2], [0, 1, 3], [1, 0, 4]]), 3, "split off where sheets meet: 4"),
    "doubled": ((sheet()[0], sheet()[1] * 2), 2, "split off"),
    "doublet": ((DOUBLET, [[0, 1, 2, 3], [2, 1, 0, 4]]), 2, "split off"),
}


def read_textured(path):
    rows = [line.split() for line in Path(path).read_text().splitlines()]
    corners = [np.array([w.split("/") for w in row[1:]], int) - 1 for row in rows if row[0] == "f"]
    points, uv = (np.array([r[1:] for r in rows if r[0] == key], float) for key in ("v", "vt"))
    return points, [c[:, 0].tolist() for c in corners], uv, [c[:, 1].tolist() for c in corners]


def measure(points, faces, uv, uv_faces):
    faces, uv_faces = (np.array(triangles((None, each))[1]) for each in (faces, uv_faces))
    sides, images = np.diff(points[faces], axis=1), np.diff(uv[uv_faces], axis=1)
    metric, pulled = sides @ sides.mT, images @ images.mT
    areas, flat = np.sqrt(np.linalg.det(metric)) / 2, np.linalg.det(images) / 2
    forward, inverse = (
        np.average(np.trace(np.linalg.solve(a, b), 0, 1, 2), weights=areas)
        for a, b in ((metric, pulled), (pulled, metric))
    )
    edges = defaultdict(set)
    for face, image in zip(faces.tolist(), uv_faces.tolist(), strict=True):
        for k in range(3):
            edges[frozenset((face[k - 1], face[k]))].add(frozenset((image[k - 1], image[k])))
    seams = {edge for edge, images in edges.items() if len(images) > 1}
    links = uv_faces.ravel(), np.roll(uv_faces, 1, axis=1).ravel()
    graph = coo_matrix((np.ones(uv_faces.size), links), (len(uv),) * 2)
    labels = connected_components(graph, directed=False)[1][uv_faces[:, 0]]
    shapes = shapely.polygons(uv[uv_faces])
    charts = [shapely.union_all(shapes[labels == label]) for label in np.unique(labels)]
    covered = shapely.union_all(charts)
    length = sum(np.linalg.norm(np.subtract(*points[[*edge]])) for edge in seams)
    return SimpleNamespace(
        flips=(flat <= 0).sum(),
        overlap=1 - covered.area / abs(flat).sum(),
        distortion=2 * np.sqrt(forward * inverse),
        seams=seams,
        seam_length=length / np.sqrt(areas.sum() / np.pi),
        charts=charts,
        packing=covered.area / covered.envelope.area,
    )


def make_atlas(andiamo, mesh, *words, **options):
    """Its figures must be true, and it must keep the vertices, and the faces but for turning."""
    path = mesh if isinstance(mesh, str) else write_obj("in.obj", *mesh)
    run = andiamo.solve("parameterize", path, *words, output="out.obj", **options)
    points, faces, uv, uv_faces = read_textured("out.obj")
    if not isinstance(mesh, str):
        np.testing.assert_array_equal(points, mesh[0])
        assert all(f in (g, [g[0], *g[:0:-1]]) for f, g in zip(faces, mesh[1], strict=True))
    found = measure(points, faces, uv, uv_faces)
    assert found.flips == 0
    assert found.overlap < 1e-9 or "--free" in words
    assert run.figures["overlap"] == pytest.approx(found.overlap, rel=0.01, abs=1e-9)
    assert run.figures["mean_distortion"] == pytest.approx(found.distortion, rel=1e-6)
    assert run.figures["packing"] == pytest.approx(found.packing, rel=0.01)
    assert run.figures["charts"] == len(found.charts)
    assert (np.diff(run.history["energy"]) < 0).all()
    return SimpleNamespace(**vars(found), run=run, uv=uv, uv_faces=uv_faces)


@pytest.mark.parametrize(("ranks", "name"), [(1 + i % 3, n) for i, n in enumerate(SURFACES)])
def test_any_surface_lies_flat(andiamo, name, ranks):
    mesh, charts, warning = SURFACES[name]
    found = make_atlas(andiamo, mesh, ranks=ranks)
    assert len(found.charts) == charts
    assert warning in found.run.stderr
    assert "in the result" not in found.run.stderr
    assert warning or not found.run.stderr
    assert name not in ("spiral", "long tube", "shuffled") or not found.seams
    if name not in ("soup", "doubled", "doublet"):  # There, edges have other copies than seams.
        assert found.run.figures["seam_length"] == pytest.approx(found.seam_length)


def test_a_free_map_overlaps_and_says_so(andiamo):
    free = make_atlas(andiamo, spiral(), "--free", "--flat", "flat.obj", ranks=2)
    assert free.overlap > 0.2
    assert f"{100 * free.overlap:.0f}% of the flat area overlaps" in free.run.stderr
    again = andiamo.solve("parameterize", "in.obj", "--initial", "flat.obj")
    assert "the start overlaps" in again.stderr
    assert again.energy == pytest.approx(free.run.energy)
    assert make_atlas(andiamo, spiral()).run.energy > free.run.energy + 0.01


@pytest.mark.parametrize("method", ["plain", "aqp", "newton"])
def test_no_method_overlaps_from_a_start_that_unwinds(andiamo, method):
    points, faces = triangles(grid(40, 3, lambda u, v: (*(2 - v) * circle(0.7 * u), 0)))
    write_obj("start.obj", points, faces)
    mesh = triangles(grid(40, 3, lambda u, v: (*(2 - v) * circle(1.5 * u), u)))
    found = make_atlas(
        andiamo, mesh, "--initial", "start.obj", "--method", method, "--iterations", 80
    )
    assert found.run.energy < found.run.initial_energy - 0.5


@pytest.mark.parametrize("mesh", [ball(4, spikes=1.5), torus(40, 20)], ids=["spikes", "torus"])
def test_a_bound_is_met_with_short_seams_and_packed(andiamo, mesh):
    found = make_atlas(andiamo, mesh, "--distortion", 4.05, "--pack", "--margin", 0.01, ranks=2)
    assert 4.03 < found.distortion <= 4.05
    assert found.seam_length < 12
    assert found.packing > 0.55
    assert found.run.figures["coverage"] == pytest.approx(sum(c.area for c in found.charts))
    assert found.run.figures["coverage"] > 0.45
    assert found.uv.min() == pytest.approx(0.005)
    assert found.uv.max() == pytest.approx(0.995)
    assert make_atlas(andiamo, mesh, "--distortion", 4.05, "--pack", threads=2).seams == found.seams


def test_a_face_of_no_area_seals_its_crack_beside_a_collapsed_one(andiamo):
    points = [(0, 0, 0), (2, 0, 0), (1, 1, 0), (1, -1, 0), (1, 0, 0)]
    write_obj("in.obj", points, [[0, 1, 2], [0, 4, 1], [0, 3, 4], [4, 3, 1], [3, 3, 4]])
    run = andiamo.solve("parameterize", "in.obj")
    assert run.energy == pytest.approx(4)
    assert run.figures["charts"] == 1


def test_the_poles_of_a_grid_are_welded(andiamo):
    def place(u, v):
        return *np.sin(np.pi * v) * circle(u), -np.cos(np.pi * v)

    path = write_obj("in.obj", *triangles(grid(12, 6, place, (True, False))))
    run = andiamo.solve("parameterize", path, output="out.obj")
    assert "welded: 22" in run.stderr
    points, faces, uv, uv_faces = read_textured("out.obj")
    real = [len({*face}) == 3 for face in uv_faces]
    found = measure(points, np.array(faces)[real], uv, np.array(uv_faces)[real])
    assert (sum(real), found.flips) == (120, 0)
    assert found.distortion < 5


def test_a_large_mesh_starts_close_and_resumes(andiamo):
    """It is too large for the start to be solved for, so K takes over."""
    words = ["parameterize", andiamo.generate("roof", 180, "roof.vtkhdf"), "--global", "multigrid"]
    words += ["--iterations", 3, "--checkpoint", "c.h5"]
    first = andiamo.solve(*words, output="out.vtkhdf", ranks=2)
    run = andiamo.solve("resume", "c.h5", "--iterations", 60, output="out.vtkhdf", ranks=3)
    assert run.stop_reason == "converged"
    assert run.energy == pytest.approx(4.00496, abs=1e-5)  # As the released solver finds it.
    assert run.energy < first.energy < first.initial_energy < run.energy + 1e-4


def test_a_disc_that_meets_the_bound_is_not_cut(andiamo):
    scroll = grid(80, 40, lambda u, v: (*(1 + u) * circle(2 * u), 6 * v))
    assert not make_atlas(andiamo, scroll, "--distortion", 4.001, "--pack").seams


def test_a_mirrored_start_is_packed_from_the_front(andiamo):
    points, faces = sheet()
    write_obj("start.obj", points * [-1, 1, 1], faces)
    assert make_atlas(andiamo, sheet(), "--initial", "start.obj", "--pack", ranks=2).packing > 0.999


def test_many_charts_keep_their_margin(andiamo):
    random = np.random.default_rng(2)
    points = random.normal(size=(150, 3)) * random.uniform(0.2, 1, 50).repeat(3)[:, None]
    mesh = points, np.arange(150).reshape(-1, 3).tolist()
    found = make_atlas(andiamo, mesh, "--pack", "--margin", 0.01)
    distances = shapely.distance(np.array(found.charts)[:, None], found.charts) + np.eye(50)
    assert distances.min() >= 0.01
    assert found.packing > 0.45
    assert found.distortion == pytest.approx(4)


def test_seams_from_a_file_and_from_a_texture(andiamo):
    mesh = grid(12, 4, lambda u, v: (*circle(u), 2 * v), (True, False))
    Path("seams.csv").write_text("from,to\n" + "".join(f"{k},{k + 1}\n" for k in range(6, 10)))
    found = make_atlas(andiamo, mesh, "--seams", "seams.csv", "--index-base", 1, ranks=3)
    assert found.seams == {frozenset((k, k + 1)) for k in range(5, 9)}
    assert found.run.energy == pytest.approx(4)
    assert not found.run.stderr
    shutil.copy("out.obj", "textured.obj")
    assert make_atlas(andiamo, "textured.obj", "--seams", "uv", ranks=2).seams == found.seams
    assert not make_atlas(andiamo, "textured.obj").seams


def test_anchors_hold_through_a_checkpoint(andiamo):
    points, faces = triangles(grid(8, 8, lambda u, v: (u, v, np.sin(3 * u) * np.sin(3 * v))))
    rim = np.flatnonzero((points[:, :2] % 1 == 0).any(axis=1))
    offsets = points[rim, :2] - 0.5
    targets = 5 + offsets / np.linalg.norm(offsets, axis=1)[:, None]
    mesh = np.array([*points, *points]), faces + (np.array(faces) + len(points)).tolist()
    rows = np.column_stack([rim, targets[:, ::-1]])
    np.savetxt("anchors.csv", rows, "%.17g", ",", header="index,v,u", comments="")
    words = ["--anchors", "anchors.csv", "--iterations", 1, "--checkpoint", "c.h5"]
    np.testing.assert_array_equal(make_atlas(andiamo, mesh, *words, ranks=2).uv[rim], targets)
    andiamo("resume", "c.h5", "--iterations", 100, ranks=3)
    np.testing.assert_array_equal(read_textured("out.obj")[2][rim], targets)
    assert measure(*read_textured("out.obj")).overlap < 1e-9

    np.savetxt("mirrored.txt", rows, "%.17g")
    words = ["parameterize", "in.obj", "--anchors", "mirrored.txt", "-o", "x.obj"]
    assert "mirrored" in andiamo(*words, status=2).stderr


@pytest.mark.parametrize("mesh", [spiral(), shuffled(torus())], ids=["touching", "cut"])
def test_a_resumed_atlas_is_bit_identical(andiamo, mesh):
    words = ["parameterize", write_obj("in.obj", *mesh), "--pack", "--tolerance", 0]
    whole = andiamo.solve(*words, "--iterations", 5, output="whole.obj", ranks=2)
    andiamo.solve(*words, "--iterations", 2, "--checkpoint", "c.h5", output="out.obj", ranks=2)
    Path("in.obj").unlink()
    run = andiamo.solve("resume", "c.h5", "--iterations", 5, output="out.obj", ranks=2)
    assert Path("out.obj").read_text() == Path("whole.obj").read_text()
    assert run.figures == whole.figures


def test_other_programs_read_the_coordinates(andiamo):
    mesh = triangles(torus())
    found = make_atlas(andiamo, mesh, "--distortion", 4.05, "--pack")
    corners = found.uv[found.uv_faces]
    andiamo("parameterize", "in.obj", "--distortion", 4.05, "--pack", "-o", "out.vtkhdf")
    assert read("out.vtkhdf").cells == mesh[1]
    for ranks, name in enumerate(["out.glb", "out.ply", "out.vtu"]):
        andiamo("convert", "out.vtkhdf", name, ranks=ranks + 1)
    andiamo("convert", "out.obj", "again.glb", ranks=2)
    for name in ("out.glb", "again.glb", "out.ply"):
        other = trimesh.load(name, force="mesh", process=False)
        np.testing.assert_allclose(other.vertices[other.faces], mesh[0][mesh[1]], atol=1e-6)
        np.testing.assert_allclose(other.visual.uv[other.faces], corners, atol=1e-6)

    reader = vtkGLTFReader(file_name="out.glb")
    reader.Update()
    assert reader.GetOutput().GetNumberOfCells() == len(mesh[1])
    reader = vtkXMLUnstructuredGridReader(file_name="out.vtu")
    reader.Update()
    stored = vtk_to_numpy(reader.GetOutput().GetFieldData().GetArray("texture_corners"))
    np.testing.assert_array_equal(stored, corners.reshape(-1, 2))


def test_a_pattern_is_at_true_scale(andiamo):
    points, faces = grid(6, 4, lambda u, v: (3 * u, 2 * v, 0))
    mesh = [*points, (0, 0, 1), (2, 0, 1), (0, 1, 1)], [*faces[:9], *faces[10:], [35, 36, 37]]
    words = ["--pack", "--millimetres", 10, "--flat", "flat.svg", "-o", "out.svg"]
    andiamo("parameterize", write_obj("in.obj", *mesh), *words, ranks=2)
    assert Path("flat.svg").read_text() == Path("out.svg").read_text()
    page = svgelements.SVG.parse("out.svg", ppi=25.4)
    loops = [
        [
            shapely.Polygon([(*loop[i].end,) for i in range(len(loop))])
            for loop in path.as_subpaths()
        ]
        for path in page.elements(lambda each: isinstance(each, svgelements.Path))
    ]
    assert [[loop.area for loop in path] for path in loops] == [
        pytest.approx([600, 25], rel=1e-5),
        pytest.approx([100], rel=1e-5),
    ]
    assert all(shapely.box(0, 0, page.width, page.height).contains(path[0]) for path in loops)


def test_python_gives_arrays(library):
    points, faces = grid(12, 4, lambda u, v: (*circle(u), 2 * v), (True, False))
    seams = [(k, k + 1) for k in range(4)]
    problem = library.parameterize((points, faces), seams=seams, anchors=[7], targets=[(3, 4)])
    assert problem.solve().energy == pytest.approx(4)
    result = problem.result()
    assert result.corner_uv.shape == (48, 4, 2)
    np.testing.assert_array_equal(result.corner_uv[result.cells == 7], [(3, 4)] * 4)
    np.testing.assert_array_equal(result.texture.points[result.texture.cells, :2], result.corner_uv)
    assert library.Mesh(points, faces).corner_uv is None
    with pytest.raises(library.BadInputError, match="no edge for the seam from vertex 0 to 7"):
        library.parameterize((points, faces), seams=[(0, 7)])


@pytest.mark.parametrize("count", [40, pytest.param(3000, marks=SOAK)])
def test_randomly_damaged_meshes(library, count):
    for seed in range(count):
        random = np.random.default_rng(seed)
        points, faces = [ball(1), torus(7, 5), triangles(torus(6, 4)), sheet()][seed % 4]
        points = points + random.normal(0, 0.03, points.shape)
        faces = [f[:: random.choice([1, -1])] for f in faces if random.random() > seed % 5 / 10]
        faces += [random.choice(len(points), 3, replace=False).tolist() for _ in range(seed % 7)]
        with warnings.catch_warnings(action="ignore"):
            bound = 4.02 if seed % 3 == 0 else None
            problem = library.parameterize(library.Mesh(points, faces), distortion=bound)
            problem.solve(max_iterations=10)
            result = problem.result()
        flat = result.texture
        found = measure(points, result.cells, np.array(flat.points)[:, :2], flat.cells)
        assert found.flips == 0, seed
        assert found.overlap < 1e-9, seed
        assert found.distortion <= (bound or np.inf), seed


@pytest.mark.parametrize(
    ("words", "saying"),
    [
        ("--seams none", ["in.obj", "genus 1 and 0 boundary", "cut it open"]),
        ("--seams uv", ["in.obj", "no texture coordinates"]),
        ("--seams seams.txt", ["seams.txt:2", "no edge from vertex 0 to 9"]),
        ("--seams seams.txt --subdivide 1", ["--subdivide"]),
        ("--seams none --distortion 5", ["'none'", "distortion"]),
        ("--distortion 4", ["isometry"]),
        ("--anchors seams.txt", ["seams.txt", "index u v"]),
        ("--anchors anchors.txt", ["vertex 3", "two places"]),
        ("--anchors anchors.txt --pack", ["packing", "anchors"]),
    ],
)
def test_refusals(andiamo, words, saying):
    write_obj("in.obj", *torus())
    Path("seams.txt").write_text("0 1\n0 9\n")
    Path("anchors.txt").write_text("3 0 0\n3 1 1\n")
    ranks = 1 + len(words) % 2
    andiamo.refuses(
        "parameterize", "in.obj", *words.split(), "-o", "x.obj", saying=saying, ranks=ranks
    )
