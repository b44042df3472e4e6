"""What we write, other programs read; what they write, we read."""

import gzip
import subprocess
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkFiltersParallel import vtkExtractUnstructuredGridPiece
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkIOHDF import vtkHDFWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

import forms
from readers import from_vtk, read, read_with_meshio, write_obj, write_tetgen
from runner import PROGRAM, ROOT


def random_mesh(seed, sizes):
    random = np.random.default_rng(seed)
    points = random.normal(size=(50, 3)) * 10.0 ** random.integers(-12, 12, size=(50, 3))
    return points, [random.permutation(50)[:size].tolist() for size in sizes]


def assert_holds(mesh, points, cells):
    np.testing.assert_array_equal(mesh.points, points)
    assert mesh.cells == cells


POLYGON_FORMATS = ["obj", "off", "ply", "ply --ascii", "vtkhdf", "h5", "vtu", "msh", "mesh"]


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("form", POLYGON_FORMATS)
def test_polygons_keep_every_bit_and_their_order(andiamo, form, ranks):
    suffix, *options = form.split()
    largest = {"off": 3, "msh": 4, "mesh": 4}.get(suffix, 9)  # meshio's OFF has only triangles.
    points, faces = random_mesh(ranks, np.minimum([3, 3, 4, 4, 4, 5, 9], largest))
    path = f"written.{suffix}"
    andiamo("convert", write_obj("in.obj", points, faces), path, *options, ranks=ranks)
    assert_holds(read(path), points, faces)
    andiamo("convert", path, "back.vtu", ranks=4 - ranks)
    assert_holds(read_with_meshio("back.vtu"), points, faces)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("suffix", ["node", "vtkhdf", "msh", "mesh", "vtu"])
def test_tetrahedra_keep_every_bit_and_their_order(andiamo, suffix, ranks):
    points, cells = random_mesh(ranks, [4] * 11)
    andiamo("convert", write_tetgen("in.node", points, cells), f"written.{suffix}", ranks=ranks)
    assert_holds(read(f"written.{suffix}"), points, cells)
    andiamo("convert", f"written.{suffix}", "back.vtu", ranks=4 - ranks)
    assert_holds(read_with_meshio("back.vtu"), points, cells)


def test_stl_and_gzip_are_written(andiamo):
    write_obj("in.obj", forms.POINTS, forms.QUAD)
    andiamo("convert", "in.obj", "out.stl.gz", ranks=2)
    Path("out.stl").write_bytes(gzip.decompress(Path("out.stl.gz").read_bytes()))
    assert_holds(read("out.stl"), forms.POINTS, forms.TRIANGLES)


def test_large_faces_fill_many_buffers(andiamo):
    random = np.random.default_rng(0)
    points = random.normal(size=(1000, 3))
    faces = [random.permutation(1000)[: random.integers(300, 1000)].tolist() for _ in range(2500)]
    andiamo("convert", write_obj("in.obj", points, faces), "wide.ply", ranks=2, threads=2)
    andiamo("convert", "wide.ply", "wide.off", threads=2)
    andiamo("convert", "wide.off", "wide.vtu", ranks=2)
    assert_holds(read("wide.vtu"), points, faces)


def assert_reads_as(andiamo, path, cells):
    andiamo("convert", path, "out.vtu")
    assert_holds(read("out.vtu"), forms.POINTS, cells)


@pytest.mark.filterwarnings("ignore:.*counted from 1")
@pytest.mark.parametrize("name", forms.QUAD_FORMS | forms.TRIANGLE_FORMS)
def test_forms_of_polygons(library, tmp_path, name):
    (tmp_path / name).write_bytes((forms.QUAD_FORMS | forms.TRIANGLE_FORMS)[name])
    mesh = library.Mesh.read(tmp_path / name)
    assert mesh.points.tolist() == forms.POINTS
    assert mesh.cells.tolist() == (forms.QUAD if name in forms.QUAD_FORMS else forms.TRIANGLES)


def test_an_off_counts_from_1_only_if_it_must(library, tmp_path):
    path = tmp_path / "a.off"
    path.write_bytes(b"OFF 4 1 0\n" + forms.ROWS + b"3 1 2 3")
    assert library.Mesh.read(path).cells.tolist() == [[1, 2, 3]]
    path.write_bytes(b"OFF 4 1 0\n" + forms.ROWS + b"3 2 3 4")
    with pytest.warns(Warning, match="a.off.*counted from 1"):
        assert library.Mesh.read(path).cells.tolist() == [[1, 2, 3]]


def test_slits_and_repeated_cells_stay(library, tmp_path):
    slit = ([*forms.FACETS[0], *forms.FACETS[1]], 5, [[0, 1, 2], [3, 4, 5]])
    (tmp_path / "a.vtu").write_bytes(forms.vtu(slit, (np.add(forms.FACETS[0], 9), 5, [[0, 1, 2]])))
    assert library.Mesh.read(tmp_path / "a.vtu").cells.ravel().tolist() == list(range(9))
    elements = b"$Elements\n3\n1 2 1 7 1 2 3\n2 2 1 7 1 2 3\n3 2 1 8 1 3 4\n$EndElements\n"
    (tmp_path / "a.msh").write_bytes(forms.GMSH_2_NODES + elements)
    assert len(library.Mesh.read(tmp_path / "a.msh").cells) == 3


@pytest.mark.parametrize("ghost_level", [0, 1])
def test_the_pieces_that_vtk_writes_are_joined(library, tmp_path, ghost_level):
    sphere, grid, pieces = vtkSphereSource(), vtkAppendFilter(), vtkExtractUnstructuredGridPiece()
    sphere.Update()
    grid.SetInputData(sphere.GetOutput())
    pieces.SetInputConnection(grid.GetOutputPort())
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(pieces.GetOutputPort())
    writer.SetNumberOfPieces(3)
    writer.SetGhostLevel(ghost_level)
    writer.SetFileName(str(tmp_path / "a.vtu"))
    writer.Write()
    assert len(read(tmp_path / "a.vtu").points) > sphere.GetOutput().GetNumberOfPoints()
    grid.Update()
    mesh, whole = library.Mesh.read(tmp_path / "a.vtu"), from_vtk(grid.GetOutput())
    assert len(mesh.points) == len(whole.points)
    assert sorted(mesh.points[mesh.cells].tolist()) == sorted(whole.points[whole.cells].tolist())


@pytest.mark.parametrize("name", forms.TETGEN_FORMS)
def test_forms_of_tetgen(andiamo, name):
    nodes, elements = forms.TETGEN_FORMS[name].split(b"\f")
    Path(name).write_bytes(nodes)
    Path(name.replace("node", "ele").replace("NODE", "ELE")).write_bytes(elements)
    assert_reads_as(andiamo, name, forms.QUAD)


@pytest.mark.parametrize(("kind", "cells"), [("triangle", forms.TRIANGLES), ("tetra", forms.QUAD)])
def test_what_meshio_and_vtk_write(andiamo, kind, cells):
    for path in forms.write_with_others(Path(), kind, cells):
        assert_reads_as(andiamo, path, cells)


@pytest.mark.parametrize("name", forms.HANDLE_FORMS)
def test_forms_of_handles(andiamo, name):
    Path("handles.csv").write_bytes(forms.HANDLE_FORMS[name])
    words = ["deform", andiamo.generate("bar", 1, "bar.obj"), "--handles", "handles.csv"]
    andiamo.solve(*words, "--iterations", 0, env={"LC_ALL": "de_DE.UTF-8"})
    expected = read("bar.obj").points
    expected[[0, 12], :2] = [[0.5, 1.25], [-2, 3]]
    np.testing.assert_array_equal(read("result.vtu").points, expected)


@pytest.mark.parametrize("version", ["2 text", "2 binary", "4 text", "4 binary"])
def test_what_gmsh_writes_of_mixed_dimensions(andiamo, version):
    path = ROOT / f"tests/data/gmsh/box {version}.msh"
    andiamo("convert", path, "out.vtu")
    mesh, expected = read("out.vtu"), meshio.read(path)
    assert len(expected.cells_dict) == 4
    np.testing.assert_array_equal(
        mesh.points[mesh.cells], expected.points[expected.cells_dict["tetra"]]
    )


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_obj_keeps_its_dressing_through_a_checkpoint(andiamo, ranks):
    rest = "vt 0.5 0.25\nvt 1 0\nmtllib a b.mtl\no roof\ng left\nusemtl glass\nf 1/1 2/2 3/1\n"
    rest += "g right\ns 1\nf 1 3 4\nusemtl steel\nf 4/2 3/2 5/1\n"
    Path("in.obj").write_bytes(forms.VERTICES + b"v 1 2 0\n" + rest.encode())
    andiamo("wiremesh", "in.obj", "-o", "a.obj", "--checkpoint", "c.h5", ranks=ranks)
    andiamo("resume", "c.h5", "-o", "b.obj", ranks=2)
    for name in ("a.obj", "b.obj"):
        assert Path(name).read_text().split("\n", 5)[5] == rest


def test_odd_field_names_stay_text(andiamo):
    with h5py.File(andiamo.generate("roof", 1, "a.h5"), "r+") as file:
        file["VTKHDF/PointData"]['a"><b &c'] = np.arange(6.0)
    andiamo("convert", "a.h5", "a.vtu")
    andiamo("convert", "a.h5", "a.ply")
    assert list(read("a.vtu").fields) == ['a"><b &c']
    assert list(read("a.ply").fields) == ["a___b__c"]


def test_field_names_outside_ascii(library, tmp_path):
    names = ["Höhe", "温度", "密度", "\N{MATHEMATICAL BOLD SMALL SIGMA}"]
    mesh = library.Mesh(forms.POINTS, forms.QUAD)
    for name in [*names, "é" * 40]:
        mesh.set_field(name, np.arange(4.0))
    names.append("é" * 31)  # A name holds 63 bytes.
    for suffix in ("vtkhdf", "vtu", "ply"):
        mesh.write(tmp_path / f"a.{suffix}")
    assert set(read(tmp_path / "a.vtkhdf").fields) == set(names)
    assert list(read(tmp_path / "a.vtu").fields) == names
    assert list(read_with_meshio(tmp_path / "a.vtu").fields) == names
    assert list(read(tmp_path / "a.ply").fields)[:2] == ["H_u00F6_he", "_u6E29__u5EA6_"]


def test_the_fuzzers_findings_and_every_truncation(tmp_path):
    inputs = [*forms.write_seeds(tmp_path), *(ROOT / "tests/fuzz").glob("findings/*")]
    replay = Path(PROGRAM).with_name("fuzz_replay")
    assert subprocess.run([replay, *inputs], cwd=tmp_path).returncode == 0


def test_polygonal_data_from_vtk(andiamo):
    sphere, writer = vtkSphereSource(), vtkHDFWriter()
    writer.SetInputConnection(sphere.GetOutputPort())
    writer.SetFileName("sphere.vtkhdf")
    writer.Write()
    andiamo("convert", "sphere.vtkhdf", "sphere.vtu", ranks=2)
    mesh = read("sphere.vtu")
    assert len(mesh.cells) == sphere.GetOutput().GetNumberOfCells()
    np.testing.assert_allclose(np.linalg.norm(mesh.points, axis=1), 0.5, rtol=1e-6)


def test_fields_reach_every_format_that_has_them(andiamo):
    andiamo.solve("planarize", andiamo.generate("roof", 5, "roof.obj"), output="out.vtkhdf")
    fields = read("out.vtkhdf").fields
    assert set(fields) == {"flatness", "planarity", "reference_distance"}
    with h5py.File("out.vtkhdf") as file:
        assert file["Andiamo"].attrs["FormatVersion"] == 1
    andiamo("convert", "out.vtkhdf", "out.vtu", ranks=3)
    andiamo("convert", "out.vtkhdf", "out.ply", "--ascii", ranks=2)
    for name, values in read("out.vtu").fields.items():
        np.testing.assert_array_equal(values, fields.pop(name))
    assert not fields
    rows = Path("out.ply").read_text().split("end_header\n")[1].splitlines()
    expected = read("out.vtu").fields
    last_column = [float(row.split()[-1]) for row in rows]
    assert last_column == [*expected["reference_distance"], *expected["flatness"]]
