"""Line cells, and meshes that mix kinds of cell."""

import re
from itertools import pairwise
from pathlib import Path

import meshio
import numpy as np
import pytest
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid
from vtkmodules.vtkIOHDF import vtkHDFWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from readers import read, read_with_meshio, write_obj
from reports import read_report

LINE, POLYLINE, TRIANGLE, QUAD, TETRAHEDRON = 3, 4, 5, 9, 10
POINTS = np.random.default_rng(1).random((14, 3))
MIXED = [
    (LINE, [9, 10]),
    (TETRAHEDRON, [0, 1, 2, 3]),
    (QUAD, [5, 6, 7, 8]),
    (LINE, [3, 5]),
    (TETRAHEDRON, [1, 2, 3, 4]),
    (TRIANGLE, [6, 5, 9]),
    *((LINE, [k, k + 1]) for k in range(10, 13)),
]


def write_with_vtk(path, cells):
    grid = vtkUnstructuredGrid(points=vtkPoints(data=numpy_to_vtk(POINTS)))
    for kind, corners in cells:
        grid.InsertNextCell(kind, len(corners), corners)
    grid.cell_data["index"] = np.arange(len(cells), dtype=float)
    writer = vtkXMLUnstructuredGridWriter() if path.endswith(".vtu") else vtkHDFWriter()
    writer.SetInputData(grid)
    writer.SetFileName(path)
    assert writer.Write()
    return path


def typed_cells(path):
    mesh = read(path)
    return list(zip(mesh.types, mesh.cells, strict=True))


def counts(andiamo, path, **options):
    rows = re.findall(r"^ *([a-z -]+?) +(\d+)\b", andiamo("info", path, **options).stdout, re.M)
    return {name: int(count) for name, count in rows}


def grid(count):
    """A square of `count` by `count` vertices: their points, the quads, and the lines inside."""
    index = np.arange(count**2).reshape(count, count)
    u, v = np.mgrid[-1 : 1 : count * 1j, -1 : 1 : count * 1j].reshape(2, -1)
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], -1)
    lines = [list(pair) for row in [*index[1:-1], *index.T[1:-1]] for pair in pairwise(row)]
    return np.column_stack([u, v, u * u - v * v]), quads.reshape(-1, 4).tolist(), lines


@pytest.mark.parametrize(("source", "target"), [("vtu", "vtkhdf"), ("vtkhdf", "vtu")])
@pytest.mark.parametrize("ranks", [1, 3])
def test_vtk_files_keep_every_kind_in_order(andiamo, source, target, ranks):
    boundary = [(TRIANGLE, [0, 1, 2]), (LINE, [0, 4])]
    write_with_vtk(f"in.{source}", [*boundary, *MIXED[:6], (POLYLINE, [10, 11, 12, 13])])
    andiamo("convert", f"in.{source}", f"out.{target}", ranks=ranks)
    assert typed_cells(f"out.{target}") == MIXED
    if source == "vtkhdf":
        assert read("out.vtu").fields["index"].tolist() == [2, 3, 4, 5, 6, 7, 8, 8, 8]
        assert read_with_meshio("out.vtu").cells == [corners for _, corners in MIXED]


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_obj_gets_its_polylines_back(andiamo, ranks):
    text = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 2 2 2\n"
    cells = "l 1 2 3 4 5 1\nf 1 2 3\ng cable\nl 4 5\nl 5 2 4\n"
    Path("in.obj").write_text(text + cells.replace("l 4 5", "l -2 -1"))
    andiamo("convert", "in.obj", "out.obj", ranks=ranks)
    assert Path("out.obj").read_text().endswith(cells)
    found = counts(andiamo, "in.obj", ranks=ranks)
    assert (found["lines"], found["triangles"], found["edges"]) == (8, 1, 8)
    assert found["on the boundary"] == 3 and "unused vertices" not in found


@pytest.mark.parametrize("name", ["a.msh", "a.mesh", "a.ply", "a.ply --ascii"])
def test_other_formats_hold_lines(andiamo, name):
    points, _, lines = grid(4)
    andiamo("convert", write_obj("in.obj", points, lines), *name.split(), ranks=2)
    if "ply" not in name:
        assert (
            meshio.read(name, "gmsh" if name == "a.msh" else None).cells[0].data.tolist() == lines
        )
    andiamo("convert", name.split()[0], "out.vtu")
    assert typed_cells("out.vtu") == [(LINE, line) for line in lines]


def test_a_gmsh_boundary_is_no_cell(andiamo):
    cells = [("line", [[0, 1]]), ("triangle", [[0, 1, 2]]), ("tetra", [[0, 1, 2, 3]])]
    for count, kind in (2, TRIANGLE), (3, TETRAHEDRON):
        meshio.write("in.msh", meshio.Mesh(POINTS[:4], cells[:count]), "gmsh22", binary=False)
        andiamo("convert", "in.msh", "out.vtu")
        assert read("out.vtu").types == [kind]


def test_formats_refuse_what_they_cannot_hold(andiamo):
    write_obj("in.obj", POINTS, [[0, 1, 2], [2, 3]])
    andiamo.refuses("convert", "in.obj", "a.stl", saying=["a.stl", "cannot hold lines", ".obj"])
    andiamo.refuses("convert", "in.obj", "a.msh", saying=["a.msh", "several dimensions"])
    write_with_vtk("in.vtu", MIXED)
    andiamo.refuses("convert", "in.vtu", "a.obj", saying=["cannot hold tetrahedra"], ranks=2)
    Path("bad.obj").write_text("v 0 0 0\nv 1 0 0\nl 1 2 3\n")
    andiamo.refuses("info", "bad.obj", saying=["bad.obj:3", "index 3 is out of range"])


def test_subdividing_keeps_the_kinds_joined(andiamo):
    write_with_vtk("in.vtu", [*MIXED, (LINE, [5, 6])])
    for ranks in 1, 3:
        andiamo("convert", "in.vtu", f"{ranks}.vtu", "--subdivide", 1, ranks=ranks)
    assert Path("1.vtu").read_bytes() == Path("3.vtu").read_bytes()
    fine = read("1.vtu")
    children = {LINE: 2, TRIANGLE: 4, QUAD: 4, TETRAHEDRON: 8}
    assert fine.types == [kind for kind, _ in MIXED for _ in range(children[kind])] + [LINE] * 2
    (_, middle), (again, _) = fine.cells[-2:]
    np.testing.assert_allclose(fine.points[middle], POINTS[5:7].mean(axis=0))
    assert middle == again and sum(middle in cell for cell in fine.cells) == 2 + 2 + 3


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_cable_net_finds_the_saddle(andiamo, ranks):
    """At one force density, each vertex is the mean of its neighbours, as on z = x² - y²."""
    points, _, lines = grid(9)
    start = points * [1, 1, 0]
    on_rim = np.abs(points[:, :2]).max(axis=1) == 1
    start[on_rim] = points[on_rim]
    write_obj("net.obj", start, lines)
    Path("net.yaml").write_text(
        "mesh: net.obj\nconstraints:\n- {type: edge_strain, length: 0}\n"
        "- {type: closeness, select: boundary, hard: true}\n"
    )
    andiamo("solve", "net.yaml", "--iterations", 0, "--checkpoint", "c.h5", "-o", "a.vtu", ranks=2)
    andiamo("resume", "c.h5", "--iterations", 100, "-o", "out.vtkhdf", ranks=ranks)
    np.testing.assert_allclose(read("out.vtkhdf").points, points, atol=1e-6)
    assert typed_cells("out.vtkhdf") == [(LINE, line) for line in lines]
    andiamo("report", "out.vtkhdf", "-o", "page.html", ranks=ranks)
    [[drawing]] = read_report("page.html")
    np.testing.assert_allclose(drawing.shapes[1].points[drawing.lines], points[lines], atol=1e-4)


def test_terms_find_their_own_kind(andiamo):
    write_with_vtk("in.vtu", MIXED)
    Path("p.yaml").write_text(
        "mesh: in.vtu\nconstraints:\n- {type: volume, range: [2, 2]}\n- {type: area, range: [3, 3]}"
    )
    andiamo("solve", "p.yaml", "--iterations", 0, "-o", "out.vtu", ranks=3)
    assert typed_cells("out.vtu") == MIXED
    kinds, fields = np.array([kind for kind, _ in MIXED]), read("out.vtu").fields
    np.testing.assert_array_equal(fields["volume"] > 0, kinds == TETRAHEDRON)
    np.testing.assert_array_equal(fields["area"] > 0, (kinds == TRIANGLE) | (kinds == QUAD))


@pytest.mark.parametrize("command", ["planarize", "wiremesh", "parameterize", "deform"])
def test_commands_on_faces_carry_lines_along(andiamo, command):
    points, quads, _ = grid(5)
    points[:, 2] = points[:, 0] * points[:, 1] / 4
    cells = [[0, 1], *quads, [0, 24], [3, 12]]
    Path("handles.txt").write_text("0 -1 -1 0\n4 -1 1 0\n24 1 1 1\n")
    more = ["--iterations", 5] + ["--handles", "handles.txt"] * (command == "deform")
    andiamo(command, write_obj("a.obj", points, quads), "-o", "a.vtu", *more)
    andiamo(command, write_obj("b.obj", points, cells), "-o", "b.vtu", *more)
    assert read("b.vtu").cells == cells
    np.testing.assert_allclose(read("b.vtu").points, read("a.vtu").points, atol=1e-12)
    write_obj("c.obj", points, cells[:1])
    andiamo.refuses(command, "c.obj", "-o", "c.vtu", *more, saying=["c.obj", "lines", "polygons"])


def test_a_chain_hangs_by_its_weight(andiamo):
    write_obj("in.obj", [(0, -k, 0) for k in range(4)], list(pairwise(range(4))))
    words = ["--pin-box", "-1,-0.1,-1,1,1,1", "--time-step", 100, "--frames", 3, "-o", "out.vtu"]
    andiamo("simulate", "in.obj", *words, ranks=2)
    stretches = -np.diff(read("out.vtu").points[:, 1]) - 1
    np.testing.assert_allclose(stretches, np.array([2.5, 1.5, 0.5]) * 9.8 / 1000, rtol=1e-4)


def test_the_library_makes_mixed_meshes(library, tmp_path):
    names = {LINE: "line", TETRAHEDRON: "tetrahedron"}
    kinds, cells = [names.get(kind, "polygon") for kind, _ in MIXED], [each for _, each in MIXED]
    library.Mesh(POINTS, cells, kinds=kinds).write(tmp_path / "a.vtkhdf")
    assert typed_cells(tmp_path / "a.vtkhdf") == MIXED
    assert library.Mesh.read(tmp_path / "a.vtkhdf").kinds == kinds
    assert library.Mesh(POINTS, [[0, 1], [1, 2, 3]]).kinds == ["line", "polygon"]
    assert library.Mesh(POINTS, [[0, 1]]).cells.tolist() == [[0, 1]]
    with pytest.raises(library.BadInputError, match="cell 0 has 3 vertices"):
        library.Mesh(POINTS, [[0, 1, 2]], kinds=["line"])
