"""What we write, other programs read; what they write, we read."""

import struct
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkIOHDF import vtkHDFWriter

from readers import read, read_with_meshio, write_obj, write_tetgen

SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0.5]]


def random_mesh(seed, sizes):
    random = np.random.default_rng(seed)
    points = random.normal(size=(50, 3)) * 10.0 ** random.integers(-12, 12, size=(50, 3))
    return points, [random.permutation(50)[:size].tolist() for size in sizes]


def assert_holds(mesh, points, cells):
    np.testing.assert_array_equal(mesh.points, points)
    assert mesh.cells == cells


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("form", ["obj", "off", "ply", "ply --ascii", "vtkhdf", "h5", "vtu"])
def test_polygons_keep_every_bit_and_their_order(andiamo, form, ranks):
    suffix, *options = form.split()
    # meshio reads only triangles from OFF.
    points, faces = random_mesh(ranks, [3] * 7 if suffix == "off" else [3, 3, 4, 4, 4, 5, 9])
    path = f"written.{suffix}"
    andiamo("convert", write_obj("in.obj", points, faces), path, *options, ranks=ranks)
    assert_holds(read(path), points, faces)
    if suffix == "vtu":
        assert_holds(read_with_meshio(path), points, faces)
    else:
        andiamo("convert", path, "back.vtu", ranks=4 - ranks)
        assert_holds(read("back.vtu"), points, faces)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("suffix", ["node", "vtkhdf"])
def test_tetrahedra_keep_every_bit_and_their_order(andiamo, suffix, ranks):
    points, cells = random_mesh(ranks, [4] * 11)
    andiamo("convert", write_tetgen("in.node", points, cells), f"written.{suffix}", ranks=ranks)
    assert_holds(read(f"written.{suffix}"), points, cells)
    andiamo("convert", f"written.{suffix}", "back.vtu", ranks=4 - ranks)
    assert_holds(read_with_meshio("back.vtu"), points, cells)


def test_large_faces_fill_many_buffers(andiamo):
    random = np.random.default_rng(0)
    points = random.normal(size=(1000, 3))
    faces = [random.permutation(1000)[: random.integers(300, 1000)].tolist() for _ in range(2500)]
    andiamo("convert", write_obj("in.obj", points, faces), "wide.ply", ranks=2, threads=2)
    andiamo("convert", "wide.ply", "wide.off", threads=2)
    andiamo("convert", "wide.off", "wide.vtu", ranks=2)
    assert_holds(read("wide.vtu"), points, faces)


@pytest.mark.parametrize("binary", [False, True])
def test_ply_from_meshio_with_extra_properties(andiamo, binary):
    extra = {"quality": np.arange(4.0), "red": np.arange(4, dtype=np.uint8)}
    mesh = meshio.Mesh(np.float32(SQUARE), [("quad", np.int32([[0, 1, 2, 3]]))], extra)
    meshio.write("in.ply", mesh, binary=binary)
    andiamo("convert", "in.ply", "out.vtu")
    assert_holds(read("out.vtu"), SQUARE, [[0, 1, 2, 3]])


BIG_ENDIAN_PLY = (
    b"ply\nformat binary_big_endian 1.0\nelement vertex 4\nproperty float x\nproperty short y\n"
    b"property double z\nelement edge 1\nproperty list uchar int ends\nelement face 1\n"
    b"property list ushort uint vertex_index\nend_header\n"
    + b"".join(struct.pack(">fhd", *point) for point in SQUARE)
    + struct.pack(">Bii", 2, 0, 1)
    + struct.pack(">HIIII", 4, 0, 1, 2, 3)
)
VERTICES = b"v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 .5\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("big.ply", BIG_ENDIAN_PLY),
        ("slashes.obj", VERTICES + b"vt 0 0\nvn 0 0 1\ng a\nf 1/1/1 2//1 3/1 4//"),
        ("relative.obj", VERTICES + b"f -4 -3 -2 -1 # a comment\n"),
        ("faces first.OBJ", b"f 1 2 3 4\n" + VERTICES),
        ("windows.obj", b"\xef\xbb\xbf" + (VERTICES + b"f\t1 2 3 4 \n").replace(b"\n", b"\r\n")),
        ("c.off", b"COFF\n# c\n\n4 1 0\n0 0 0 9\n1 0 0 9\n1 1 0 9\n0 1 5e-1 9\n4 0 1 2 3 255 0 0"),
    ],
)
def test_forms_of_one_quad(andiamo, name, content):
    Path(name).write_bytes(content)
    andiamo("convert", name, "out.vtu")
    assert_holds(read("out.vtu"), SQUARE, [[0, 1, 2, 3]])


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
    assert set(fields) == {"planarity", "reference_distance"}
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
    assert last_column == [*expected["reference_distance"], *expected["planarity"]]
