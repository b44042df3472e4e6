"""Small meshes in the forms that exporters produce. Each form is a file name and its bytes."""

import gzip
import struct
import tempfile
from pathlib import Path

import meshio
import numpy as np
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader, vtkXMLUnstructuredGridWriter

POINTS = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0.5]]
QUAD, TRIANGLES = [[0, 1, 2, 3]], [[0, 1, 2], [0, 2, 3]]

VERTICES = b"v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 .5\n"
OBJ = VERTICES + b"f 1 2 3 4\n"
ROWS = b"0 0 0\n1 0 0\n1 1 0\n0 1 0.5\n"
PLY = b"ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n"
PLY += b"property float z\n"
GMSH_4 = (
    b'$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 1 "a"\n$EndPhysicalNames\n'
    b"$Nodes\n2 4 7 900\n0 1 0 1\n900\n0 0 0\n1 1 1 3\n7\n30\n12\n1 0 0 .1\n1 1 0 .2\n0 1 .5 .3\n"
    b"$EndNodes\n$Elements\n3 3 1 9\n0 1 15 1\n1 900\n1 1 1 1\n2 7 30\n2 1 3 1\n9 900 7 30 12\n"
    b"$EndElements\n"
)

GMSH_2 = b"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
GMSH_2_NODES = GMSH_2 + b"$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 .5\n$EndNodes\n"


def vtu(*pieces):
    """Each piece has points, one VTK type, cells, and perhaps their marks as ghosts."""

    def array(name, values):
        text = " ".join(map(str, values))
        return f'<DataArray type="Float64" Name="{name}" format="ascii">{text}</DataArray>'

    text = '<VTKFile type="UnstructuredGrid"><UnstructuredGrid>'
    for points, kind, cells, *ghosts in pieces:
        text += f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">'
        text += "".join(f"<CellData>{array('vtkGhostType', marks)}</CellData>" for marks in ghosts)
        text += f"<Points>{array('Points', np.ravel(points))}</Points><Cells>"
        text += array("connectivity", np.ravel(cells)) + array("types", [kind] * len(cells))
        text += array("offsets", np.cumsum([len(cell) for cell in cells])) + "</Cells></Piece>"
    return (text + "</UnstructuredGrid></VTKFile>").encode()


QUAD_FORMS = {
    "slashes.obj": VERTICES + b"vt 0 0\nvn 0 0 1\ng a\nf 1/1/1 2//1 3/1 4//",
    "relative.obj": VERTICES + b"f -4 -3 -2 -1 # a comment\n",
    "faces first é.OBJ": b"f 1 2 3 4\n" + VERTICES,
    "continued.obj": VERTICES + b"usemtl red\np 1 2\nf 1 2 \\\n 3 \\\r\n 4\n",
    "colours.obj": VERTICES.replace(b"\n", b" 0.2 0.4 1\n") + b"s off\nf 1 2 3 4",
    "fortran.obj": OBJ.replace(b".5", b"5.0D-01").replace(b"v 1", b"v +0.1d+1"),
    "windows.obj": b"\xef\xbb\xbf" + OBJ.replace(b" ", b"\t").replace(b"\n", b" \r\n"),
    "mac.obj": OBJ.replace(b"\n", b"\r"),
    "wide.obj": OBJ.decode().encode("utf-16"),
    "wide unmarked.obj": OBJ.decode().encode("utf-16-be"),
    "packed.obj.gz": gzip.compress(VERTICES, mtime=0) + gzip.compress(b"f 1 2 3 4", mtime=0),
    "c.off": b"COFF\n# c\n\n4 1 0\n" + ROWS.replace(b"\n", b" 9 9 9 1\n") + b"4 0 1 2 3 255 0 0",
    "n.off": b"NOFF 4 1 0\n" + ROWS.replace(b"\n", b" 0 0 1\n\n") + b"4 0 1 2 3\n",
    "joined.off": b"OFF4 1 0\n" + ROWS + b"4 0 1 2 3\n",
    "over lines.off": b"OFF\n4 1 0\n" + ROWS + b"4\n0 1\n2 3 255 0 0\n",
    "a number a line.off": (b"OFF 4 1 0 " + ROWS + b"4 0 1 2 3").replace(b" ", b"\n"),
    "one line.off": b"OFF 4 1 0 " + ROWS.replace(b"\n", b" ") + b"4 0 1 2 3",
    "from 1.off": b"OFF\n4 1 0\n" + ROWS + b"4 1 2 3 4\n",
    "stray lines.ply": PLY.replace(b"element", b"Created by Blender 2\nCOMMENT a\nelement")
    + b"element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    + ROWS
    + b"4 0 1\n2 3\n",
    "parametric.msh": GMSH_2
    + b"$ParametricNodes\n4\n1 0 0 0 0 1\n2 1 0 0 1 1 .5\n3 1 1 0 2 1 .5 .5\n4 0 1 .5 3 1\n"
    + b"$EndParametricNodes\n$Elements\n1\n1 3 2 0 1 1 2 3 4\n$EndElements\n",
    "pixel.vtu": vtu((POINTS, 8, [[0, 1, 3, 2]])),
    "big.ply": b"ply\nformat binary_big_endian 1.0\nelement vertex 4\nproperty float x\n"
    b"property short y\nproperty double z\nelement edge 1\nproperty list uchar int ends\n"
    b"element face 1\nproperty list ushort uint vertex_index\nend_header\n"
    + b"".join(struct.pack(">fhd", *point) for point in POINTS)
    + struct.pack(">BiiHIIII", 2, 0, 1, 4, 0, 1, 2, 3),
    "extra.ply": PLY
    + b"property float nx\nelement face 1\nproperty uchar flag\n"
    + b"property list uchar int vertex_indices\nend_header\n"
    + ROWS.replace(b"\n", b" nan\n")
    + b"7 4 0 1 2 3\n",
    "sparse tags.msh": GMSH_4,
    "sparse tags.msh.GZ": gzip.compress(GMSH_4, mtime=0),
    "edges.mesh": b"# c\nMeshVersionFormatted 1\nDimension\n3\nVertices 4\n"
    + ROWS.replace(b"\n", b" 7\n")
    + b"Edges\n1\n1 2 0\nQuadrilaterals\n1\n1 2 3 4 0\nEnd\n",
}

FACETS = [[POINTS[vertex] for vertex in triangle] for triangle in TRIANGLES]
TRIANGLE_FORMS = {
    "solid.stl": b"solid, says the header".ljust(80)
    + struct.pack("<I", 2)
    + b"".join(struct.pack("<12fH", 0, 0, 1, *np.ravel(facet), 0) for facet in FACETS),
    "two groups.msh": GMSH_2_NODES
    + b"$Elements\n4\n1 2 2 7 1 1 2 3\n2 2 2 8 1 1 2 3\n3 2 2 7 1 1 3 4\n4 2 2 9 1 1 4 3\n"
    + b"$EndElements\n",
    "pieces.vtu": vtu((POINTS[:3], 5, [[0, 1, 2]]), (FACETS[1][::-1], 5, [[2, 1, 0]])),
    "ghosts.vtu": vtu((POINTS, 5, TRIANGLES, [0, 1]), (POINTS, 5, TRIANGLES, [1, 0])),
    "strips.vtu": vtu((POINTS, 6, [[0, 1, 2, 2], [0, 2, 3, 3]])),
    "strips.ply": PLY
    + b"element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
    + ROWS
    + b"7 0 1 2 -1 0 2 3\n",
}

# A form feed parts the nodes from the elements.
TETGEN_FORMS = {
    "zero.node": b"4 3 0 0\n0 0 0 0\n1 1 0 0\n2 1 1 0\n3 0 1 .5\n\f1 4 0\n0 0 1 2 3\n",
    "one.NODE": b"# c\n4 3 1 1\n1 0 0 0 .7 1\n2 1 0 0 .7 1\n3 1 1 0 .7 0\n4 0 1 .5 .7 1\n"
    b"\f1  4  1\n 1  1 2 3 4  -3\n# by TetGen",
}

# The handles 0 and 12, at (0.5, 1.25) and (-2, 3).
HANDLE_FORMS = {
    "commas": b"0,0.5,1.25\n12,-2,3\n",
    "header": b"index,x,y,z\r\n0,0.5,1.25,0\r\n12,-2,3,0",
    "title and empty rows": b"Pose of the bar;;\n;;\nindex;x;y\n0;0.5;1.25\n;;\n\n12;-2;3\n",
    "decimal commas": b"0;0,5;1,25\n12;-2;3\n",
    "tabs and decimal commas": b"0\t0,5\t1,25\n12\t-2\t3\n",
    "quoted": b'"0","0,5","1,25"\n"12","-2","3"\n',
    "real indices": b"0.0 5e-1 1.25\n12.0 -2.0 3.0\n",
    "excel": "index\tx\ty\r\n0\t0.5\t1.25\r\n12\t\N{MINUS SIGN}2\t3\r\n".encode("utf-16"),
    "pandas": b",y,x,vertex\n0,1.25,0.5,0\n1,3.0,-2.0,12\n",
    "twice alike": b"0 0.5 1.25\n12 -2 3\n0 0.5 1.25\n",
}

MESHIO_WAYS = {
    "text.ply": {"binary": False},
    "binary.ply": {"binary": True},
    "text.stl": {"binary": False},
    "binary.stl": {"binary": True},
    "2 text.msh": {"file_format": "gmsh22", "binary": False},
    "2 binary.msh": {"file_format": "gmsh22", "binary": True},
    "4 text.msh": {"file_format": "gmsh", "binary": False},
    "4 binary.msh": {"file_format": "gmsh", "binary": True},
    "text.mesh": {},
    "text.vtu": {"binary": False},
    "base64.vtu": {"compression": None},
    "zlib.vtu": {"compression": "zlib"},
}

VTK_WAYS = {
    "raw": ["SetDataModeToAppended", "EncodeAppendedDataOff", "SetCompressorTypeToNone"],
    "raw zlib": ["SetDataModeToAppended", "EncodeAppendedDataOff", "SetHeaderTypeToUInt64"],
    "appended zlib": ["SetDataModeToAppended"],
    "big-endian": ["SetDataModeToBinary", "SetByteOrderToBigEndian", "SetCompressorTypeToNone"],
    "ascii": ["SetDataModeToAscii"],
}


def write_with_others(folder, kind, cells):
    """The files that meshio and VTK write of the points and these cells."""
    mesh = meshio.Mesh(np.array(POINTS, float), [(kind, np.int32(cells))], {"t": np.arange(4.0)})
    paths = []
    for name, options in MESHIO_WAYS.items():
        if kind == "triangle" or not name.endswith((".ply", ".stl")):
            paths.append(folder / f"{kind} {name}")
            bare = meshio.Mesh(mesh.points, mesh.cells)
            meshio.write(paths[-1], mesh if name.endswith((".ply", ".vtu")) else bare, **options)
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(paths[-1]))
    for name, calls in VTK_WAYS.items():
        writer = vtkXMLUnstructuredGridWriter()
        writer.SetInputConnection(reader.GetOutputPort())
        for call in calls:
            getattr(writer, call)()
        paths.append(folder / f"{kind} vtk {name}.vtu")
        writer.SetFileName(str(paths[-1]))
        writer.Write()
    return paths


def write_seeds(folder):
    """Every form, as an input of the fuzzing target."""
    forms = QUAD_FORMS | TRIANGLE_FORMS | TETGEN_FORMS
    forms |= {f"{name}.csv": content for name, content in HANDLE_FORMS.items()}
    with tempfile.TemporaryDirectory() as other:
        for kind, cells in (("triangle", TRIANGLES), ("tetra", QUAD)):
            forms |= {p.name: p.read_bytes() for p in write_with_others(Path(other), kind, cells)}
    paths = [folder / name.lower().removesuffix(".gz") for name in forms]
    for path, content in zip(paths, forms.values(), strict=True):
        path.write_bytes(content)
    return paths
