"""Other programs' views of a mesh file, and writers for the tests' inputs."""

from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import meshio
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOHDF import vtkHDFReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader


def from_vtk(grid):
    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    corners = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    fields = {
        group.GetArrayName(i): vtk_to_numpy(group.GetArray(i)).copy()
        for group in (grid.GetPointData(), grid.GetCellData())
        for i in range(group.GetNumberOfArrays())
    }
    corners, offsets = corners.tolist(), offsets.tolist()
    cells = [corners[start:end] for start, end in pairwise(offsets)]
    points = vtk_to_numpy(grid.GetPoints().GetData()).copy()
    types = [grid.GetCellType(cell) for cell in range(len(cells))]
    return SimpleNamespace(points=points, cells=cells, fields=fields, types=types)


def read_with_vtk(path):
    reader = vtkXMLUnstructuredGridReader() if str(path).endswith(".vtu") else vtkHDFReader()
    reader.SetFileName(str(path))
    reader.Update()
    return from_vtk(reader.GetOutput())


def read_series(path):
    """Every step that VTK offers, with its time."""
    reader = vtkHDFReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
    steps = []
    for time in times or [0.0]:
        reader.UpdateTimeStep(time)
        steps.append(from_vtk(reader.GetOutput()))
        steps[-1].time = time
    return steps


def assert_same_series(path, expected_path):
    for step, expected in zip(read_series(path), read_series(expected_path), strict=True):
        assert step.time == expected.time
        np.testing.assert_array_equal(step.points, expected.points)
        np.testing.assert_array_equal(step.fields["velocity"], expected.fields["velocity"])


def read_with_meshio(path):
    mesh = meshio.read(path)
    cells = [cell for block in mesh.cells for cell in block.data.tolist()]
    return SimpleNamespace(points=mesh.points, cells=cells, fields=mesh.point_data)


def read(path):
    native = str(path).endswith((".vtu", ".vtkhdf", ".h5"))
    return read_with_vtk(path) if native else read_with_meshio(path)


def write_obj(path, points, faces):
    lines = ["v " + " ".join(repr(float(x)) for x in point) for point in points]
    lines += [" ".join(["fl"[len(face) == 2], *(str(i + 1) for i in face)]) for face in faces]
    Path(path).write_text("\n".join(lines) + "\n")
    return path


def write_tetgen(path, points, cells):
    meshio.write(path, meshio.Mesh(np.array(points, float), [("tetra", np.array(cells))]))
    return path


def write_handles(path, indices, targets):
    rows = (" ".join(map(str, [i, *map(float, t)])) for i, t in zip(indices, targets, strict=True))
    Path(path).write_text("\n".join(rows) + "\n")
    return path


def bend(mesh_path, handles_path="handles.txt"):
    """Handles that hold one end of a generated bar or beam, and lift and turn the other."""
    points = read(mesh_path).points
    held, moved = np.flatnonzero(points[:, 0] == 0), np.flatnonzero(points[:, 0] == 8)
    lifted = np.column_stack([6 - points[moved, 1], np.full(len(moved), 4.0), points[moved, 2]])
    return write_handles(handles_path, [*held, *moved], [*points[held], *lifted])
