"""VTKHDF: what VTK writes, files in parts, checksums and time series."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonDataModel import (
    vtkDataObject,
    vtkImageData,
    vtkMultiBlockDataSet,
    vtkPartitionedDataSet,
    vtkPartitionedDataSetCollection,
)
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkFiltersCore import (
    vtkAppendFilter,
    vtkAppendPolyData,
    vtkStripper,
    vtkTriangleFilter,
)
from vtkmodules.vtkFiltersParallel import vtkExtractPolyDataPiece
from vtkmodules.vtkFiltersSources import vtkLineSource, vtkSphereSource
from vtkmodules.vtkIOHDF import vtkHDFReader, vtkHDFWriter

from readers import from_vtk, read, read_series, write_obj
from runner import ROOT

RELEASED = ROOT / "tests/data/format-1"


def through(algorithm, *inputs):
    for data in inputs:
        algorithm.AddInputDataObject(data)
    algorithm.Update()
    return algorithm.GetOutputDataObject(0)


def add_field(attributes, name, values):
    array = numpy_to_vtk(np.asarray(values, float), deep=True)
    array.SetName(name)
    attributes.AddArray(array)


def sphere(step=0):
    """Its size and its cells depend on the step. Its fields follow from its points."""
    source = vtkSphereSource(radius=1 + step, theta_resolution=5 + step, generate_normals=False)
    data = through(source)
    mesh = from_vtk(unstructured(data))
    add_field(data.GetPointData(), "height", mesh.points[:, 2])
    add_field(data.GetCellData(), "reach", mesh.points[mesh.cells, 0].max(axis=1))
    return data


def unstructured(data):
    return through(vtkAppendFilter(), data)


def partitioned(data, convert=lambda piece: piece, ghost_levels=0):
    whole = vtkPartitionedDataSet()
    for index in range(3):
        extract = vtkExtractPolyDataPiece(create_ghost_cells=ghost_levels > 0)
        extract.SetInputData(data)
        extract.UpdatePiece(index, 3, ghost_levels)
        whole.SetPartition(index, convert(extract.GetOutput()))
    return whole


def in_blocks(data):
    blocks, parts = vtkMultiBlockDataSet(), partitioned(data)
    for index, convert in enumerate([unstructured, lambda piece: piece, unstructured]):
        blocks.SetBlock(index, convert(parts.GetPartition(index)))
    return blocks


def in_collection(data):
    collection = vtkPartitionedDataSetCollection()
    collection.SetPartitionedDataSet(0, partitioned(data))
    return collection


class Steps(VTKPythonAlgorithmBase):
    def __init__(self, make):
        super().__init__(0, 1, outputType=make(0).GetClassName())
        self.make = make

    def RequestInformation(self, request, inputs, outputs):
        outputs.GetInformationObject(0).Set(Pipeline.TIME_STEPS(), [0.0, 1.0, 2.0], 3)
        outputs.GetInformationObject(0).Set(Pipeline.TIME_RANGE(), [0.0, 2.0], 2)
        return 1

    def RequestData(self, request, inputs, outputs):
        time = outputs.GetInformationObject(0).Get(Pipeline.UPDATE_TIME_STEP())
        vtkDataObject.GetData(outputs).ShallowCopy(self.make(int(time or 0)))
        return 1


def write_with_vtk(path, data):
    writer = vtkHDFWriter(file_name=str(path))
    if isinstance(data, Steps):
        writer.SetInputConnection(data.GetOutputPort())
    else:
        writer.SetInputData(data)
    writer.Write()
    return path


def triangles(mesh):
    """By their corners' positions, each from its least corner on, so that the winding counts."""
    corners = [[tuple(mesh.points[vertex].tolist()) for vertex in cell] for cell in mesh.cells]
    return sorted(min(cell[k:] + cell[:k] for k in range(3)) for cell in corners)


def assert_is_sphere(path, step):
    mesh, expected = read(path), from_vtk(unstructured(sphere(step)))
    assert len(mesh.points) == len(expected.points)
    assert triangles(mesh) == triangles(expected)
    np.testing.assert_array_equal(mesh.fields["height"], mesh.points[:, 2])
    np.testing.assert_array_equal(mesh.fields["reach"], mesh.points[mesh.cells, 0].max(axis=1))


FORMS = {
    "polygons": lambda data: data,
    "grid": unstructured,
    "polygons in parts": partitioned,
    "grid in parts": lambda data: partitioned(data, unstructured),
    "parts with ghosts": lambda data: partitioned(data, ghost_levels=1),
    "blocks": in_blocks,
    "collection": in_collection,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("temporal", [False, True])
def test_what_vtk_writes(library, tmp_path, form, temporal):
    data = Steps(lambda step: FORMS[form](sphere(step))) if temporal else FORMS[form](sphere(2))
    library.Mesh.read(write_with_vtk(tmp_path / "in.vtkhdf", data)).write(tmp_path / "out.vtu")
    assert_is_sphere(tmp_path / "out.vtu", 2)


def test_steps_that_share_their_cells(library, tmp_path):
    data = unstructured(sphere(1))
    path = write_with_vtk(tmp_path / "in.vtkhdf", Steps(lambda _: data))
    library.Mesh.read(path).write(tmp_path / "out.vtu")
    assert_is_sphere(tmp_path / "out.vtu", 1)


def strips_and_more():
    """Lines, polygons and strips. Each cell's field is its index."""
    strips = through(vtkStripper(), sphere(3))
    data = through(vtkAppendPolyData(), through(vtkLineSource()), sphere(0), strips)
    add_field(data.GetCellData(), "index", range(data.GetNumberOfCells()))
    return data


@pytest.mark.parametrize("convert", [lambda data: data, unstructured])
def test_strips_are_triangles(library, tmp_path, convert):
    data = strips_and_more()
    path = write_with_vtk(tmp_path / "in.vtkhdf", convert(data))
    library.Mesh.read(path).write(tmp_path / "out.vtu")
    expected = from_vtk(unstructured(through(vtkTriangleFilter(), data)))
    mesh = read(tmp_path / "out.vtu")
    assert mesh.cells.pop(0) == expected.cells.pop(0) == [0, 1]
    assert triangles(mesh) == triangles(expected)
    counts = [max(data.GetCellSize(cell) - 2, 1) for cell in range(data.GetNumberOfCells())]
    np.testing.assert_array_equal(mesh.fields["index"], np.repeat(range(len(counts)), counts))


def test_joining_does_not_depend_on_the_ranks(andiamo, library):
    parts = partitioned(sphere(4))
    parts.SetPartition(3, through(vtkStripper(), sphere(5)))
    for part in map(parts.GetPartition, range(4)):
        part.GetCellData().Initialize()
    library.Mesh.read(write_with_vtk("in.vtkhdf", parts)).write("1.vtu")
    andiamo("convert", "in.vtkhdf", "3.vtu", ranks=3)
    assert Path("3.vtu").read_bytes() == Path("1.vtu").read_bytes()


def test_other_data_is_refused(library, tmp_path):
    path = write_with_vtk(
        tmp_path / "solid.vtkhdf", unstructured(vtkImageData(dimensions=(2,) * 3))
    )
    with pytest.raises(library.BadInputError, match=r"solid\.vtkhdf: cell 0 has VTK type 11"):
        library.Mesh.read(path)


def scattered_mesh(path):
    """Polygons in no order, with unused vertices and with vertices at one point."""
    random = np.random.default_rng(5)
    points = random.random((60, 3))
    points[50:] = points[:10]
    faces = [random.choice(np.r_[2:30, 34:58], random.integers(3, 7), False) for _ in range(23)]
    return write_obj(path, points, faces)


def read_pieces(path, piece, pieces):
    reader = vtkHDFReader(file_name=str(path))
    reader.UpdatePiece(piece, pieces, 0)
    output = reader.GetOutputDataObject(0)
    parts = map(output.GetPartition, range(output.GetNumberOfPartitions()))
    return [part for part in parts if part is not None]


def test_parallel_viewers_share_the_parts(andiamo, library):
    words = ["wiremesh", scattered_mesh("in.obj"), "--iterations", 0, "--quiet"]
    andiamo(*words, "-o", "parts.h5", "--file-parts", 5, ranks=3)
    library.Mesh.read("parts.h5").write("whole.h5")
    whole = read("whole.h5")
    with h5py.File("parts.h5") as file:
        np.testing.assert_array_equal(file["Andiamo/Start/Points"], whole.points)
    shares = [read_pieces("parts.h5", piece, 2) for piece in range(2)]
    assert sorted(map(len, shares)) == [2, 3]
    cells, vertices = [], set()
    for part in shares[0] + shares[1]:
        ids, mesh = vtk_to_numpy(part.GetPointData().GetGlobalIds()), from_vtk(part)
        np.testing.assert_array_equal(mesh.points, whole.points[ids])
        name = "reference_distance"
        np.testing.assert_array_equal(mesh.fields[name], whole.fields[name][ids])
        cells += [ids[cell].tolist() for cell in mesh.cells]
        vertices |= set(ids.tolist())
    assert sorted(cells) == sorted(whole.cells)
    assert vertices == set(range(60))


@pytest.mark.parametrize(("parts", "ranks"), [(2, 3), (7, 2), (1000, 1)])
def test_parts_come_back_in_order(andiamo, library, parts, ranks):
    library.Mesh.read(scattered_mesh("in.obj")).write("expected.obj")
    andiamo("convert", "in.obj", "parts.h5", "--file-parts", parts, ranks=ranks)
    with h5py.File("parts.h5") as file:
        assert len(file["VTKHDF/NumberOfPoints"]) == min(parts, 23)
    andiamo("convert", "parts.h5", "out.obj", ranks=4 - ranks)
    assert Path("out.obj").read_text() == Path("expected.obj").read_text()


def test_parts_from_python_a_problem_file_and_a_restart(andiamo, library):
    library.Mesh.generate("sheet", 2).write("in.h5", parts=3)
    Path("p.yaml").write_text(
        "mesh: in.h5\nconstraints: [{type: closeness}]\noutput: {result: a.h5, file_parts: 3}\n"
    )
    andiamo("solve", "p.yaml")
    andiamo("simulate", "in.h5", "--frames", 1, "-o", "%d.h5", "--checkpoint", "c.h5")
    andiamo("resume", "c.h5", "--frames", 2, "--file-parts", 3)
    andiamo("resume", "c.h5", "--frames", 3)
    for name in ("in.h5", "a.h5", "2.h5", "3.h5"):
        with h5py.File(name) as file:
            assert len(file["VTKHDF/NumberOfPoints"]) == 3, name


def falling_sheet(library, resolution=2):
    return library.simulate(library.Mesh.generate("sheet", resolution))


def stored_bytes(path):
    """For each table, the places in the file of its first values."""
    places = {}

    def visit(name, table):
        if isinstance(table, h5py.Dataset) and table.size > 0:
            start = (
                table.id.get_chunk_info(0).byte_offset if table.chunks else table.id.get_offset()
            )
            places[name] = range(start, start + table.nbytes)

    with h5py.File(path) as file:
        file.visititems(visit)
    return places


@pytest.mark.parametrize("kind", ["mesh", "result", "series"])
def test_every_flipped_bit_is_seen_or_harmless(library, tmp_path, kind):
    good, bad, random = tmp_path / "good.h5", tmp_path / "bad.h5", np.random.default_rng(1)
    problem = falling_sheet(library)
    problem.solve(frames={"count": 3, "path": good if kind == "series" else None})
    (library.Mesh.generate("roof", 2) if kind == "mesh" else problem).write(good)
    library.Mesh.read(good).write(tmp_path / "good.vtu")
    content = good.read_bytes()

    def read_flipped(place):
        flipped = content[place] ^ 1 << random.integers(8)
        bad.write_bytes(content[:place] + bytes([flipped]) + content[place + 1 :])
        return library.Mesh.read(bad)

    for places in stored_bytes(good).values():
        for place in random.choice(places, 2):
            with pytest.raises(library.BadInputError, match=r"bad\.h5"):
                read_flipped(place)
    for place in random.choice(np.flatnonzero(np.frombuffer(content, np.uint8)), 70):
        try:
            read_flipped(place).write(tmp_path / "bad.vtu")
        except library.BadInputError:
            continue
        assert (tmp_path / "bad.vtu").read_bytes() == (tmp_path / "good.vtu").read_bytes()


def test_a_damaged_step_is_named(andiamo, library):
    falling_sheet(library).solve(frames={"count": 4, "path": "a.h5"})
    with h5py.File("a.h5", "r+") as file:
        file["VTKHDF/PointData/velocity"][2 * file["VTKHDF/NumberOfPoints"][0]] = 7
    andiamo.refuses("info", "a.h5", saying=["a.h5", "step 2", "velocity", "checksum"], ranks=2)
    andiamo.refuses("report", "a.h5", "-o", "a.html", saying=["a.h5", "step 2"])


def test_a_table_may_be_changed_on_purpose(library, tmp_path):
    library.Mesh.generate("roof", 2).write(path := tmp_path / "a.h5")
    with h5py.File(path, "r+") as file:
        file["VTKHDF/Points"][0, 2] = 5
        file["VTKHDF/remark"] = "changed"
    with pytest.raises(library.BadInputError, match="delete its attribute Checksum"):
        library.Mesh.read(path)
    with h5py.File(path, "r+") as file:
        del file["VTKHDF/Points"].attrs["Checksum"]
    assert library.Mesh.read(path).points[0, 2] == 5


def test_stepping_grows_one_file(library, tmp_path):
    problem, path, files = falling_sheet(library), tmp_path / "steps.h5", set()
    for _ in range(6):
        problem.step(frames={"path": path})
        files.add(path.stat().st_ino)
    assert len(files) == 1
    falling_sheet(library).solve(frames={"count": 6, "path": tmp_path / "whole.h5"})
    with h5py.File(path) as stepped, h5py.File(tmp_path / "whole.h5") as whole:
        assert len(stepped["VTKHDF/Points"]) == 7 * stepped["VTKHDF/NumberOfPoints"][0]
        for name in ("Points", "PointData/velocity", "Steps/Values", "Steps/PointOffsets"):
            np.testing.assert_array_equal(stepped["VTKHDF"][name], whole["VTKHDF"][name])


def test_the_size_of_a_series_follows_its_frames(andiamo, library):
    library.Mesh.generate("sheet", 8).write("in.obj")
    words = ["simulate", "in.obj", "--frames", 10**6, "--time-limit", 0, "--checkpoint", "c.h5"]
    andiamo(*words, "-o", "a.h5", status=75)
    assert Path("a.h5").stat().st_size < 10**6


def test_a_series_without_checksums_goes_on(andiamo):
    with h5py.File(RELEASED / "simulate.h5") as checkpoint:
        name = bytes(checkpoint["Andiamo/Dynamics/SeriesPath"][:]).decode()
    shutil.copy(RELEASED / "simulate.h5", "c.h5")
    earlier = read_series(shutil.copy(RELEASED / "series.vtkhdf", name))
    andiamo("resume", "c.h5", "--frames", len(earlier) + 1, "-o", name)
    steps = read_series(name)
    assert len(steps) == len(earlier) + 2
    for step, expected in zip(steps, earlier, strict=False):
        np.testing.assert_array_equal(step.points, expected.points)


def test_frames_and_state_are_not_replaced_by_their_own_mesh(andiamo, library):
    falling_sheet(library).solve(frames={"count": 1, "path": "s.h5"}, checkpoint={"path": "c.h5"})
    andiamo.refuses("convert", "s.h5", "./s.h5", saying=["s.h5", "frames would be lost"])
    andiamo.refuses("convert", "c.h5", "c.h5", saying=["c.h5", "state would be lost"])
