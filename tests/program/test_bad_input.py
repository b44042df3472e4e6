"""Each mistake gets one message with the file, the place and the cause, and harms no file."""

import gzip
import os
import resource
from pathlib import Path

import h5py
import numpy as np
import pytest

from readers import write_obj
from runner import SANITIZED

TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\n"
OFF = "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n"
PLY = (
    "ply\nformat {} 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\n"
    "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
)
BINARY_PLY = PLY.format("binary_little_endian")
NODES = "4 3 0 0\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n"

GMSH = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n1\n1 0 0 0\n$EndNodes\n"
VTU = '<VTKFile type="UnstructuredGrid">'

BAD_MESHES = [
    ("a.obj", "", ["a.obj", "no vertices"]),
    ("a.obj", TRIANGLE + "f 1 2 4\nf 1 2 3\n", ["a.obj:4", "index 4 is out of range"]),
    ("a.obj", TRIANGLE + "f 0 1 2\n", ["a.obj:4", "index 0 is out of range"]),
    ("a.obj", TRIANGLE + "f -1 -2 -4\n", ["a.obj:4", "index -4 is out of range"]),
    ("a.obj", TRIANGLE + "f 1 2", ["a.obj:4", "2 vertices"]),
    ("a.obj", TRIANGLE + "f 1 2 3.5\n", ["a.obj:4", "'3.5'"]),
    ("a.obj", "v 0 0 0\nv 1 nan 0\n", ["a.obj:2", "'nan'"]),
    ("a.obj", "v 0 0 1e999\n", ["a.obj:1", "inf"]),
    ("a.obj", "v 0,5 0 0\n", ["a.obj:1", "'0,5'"]),
    ("a.obj", "v 0 0 0\nv 1 0", ["a.obj:2", "end of the file"]),
    ("a.obj", "<html>\n", ["a.obj:1", "no OBJ statement"]),
    ("a.off", TRIANGLE, ["a.off:1", "'OFF'"]),
    ("a.off", OFF, ["a.off:5", "0 of 1 faces"]),
    ("a.off", OFF + "3 0 1 3\n", ["a.off:6", "index 3 is out of range"]),
    ("a.off", OFF + "3 0 1 2\n3 0 1 2\n", ["a.off:7", "more rows"]),
    ("a.off", "OFF\n999999999999 1 0\n", ["a.off:2", "more than the file holds"]),
    ("a.ply", "ply\nformat ascii 1.0\n", ["a.ply:2", "inside the header"]),
    ("a.ply", PLY.format("ascii") + "0 0 0\n1 0 0\n", ["a.ply:11", "2 of 3 vertices"]),
    ("a.ply", BINARY_PLY + "\0" * 30, ["a.ply: vertex 2", "the file ends"]),
    ("a.ply", BINARY_PLY + "\xff" * 49, ["a.ply: vertex 0", "nan"]),
    ("a.ply", BINARY_PLY + "\0" * 36 + "\3" + "\3\0\0\0" * 3, ["a.ply: cell 0", "index 3"]),
    ("a.node", NODES, ["a.ele", "No such file"]),
    ("a.vtkhdf", TRIANGLE, ["a.vtkhdf", "not an HDF5 file"]),
    ("a.xyz", TRIANGLE, ["a.xyz", "unknown format", ".obj"]),
    ("a.obj", TRIANGLE + "f" + " 1 2 3" * 400, ["a.obj:4", "1024"]),
    ("a.obj", "g " + "x" * 5000, ["a.obj:1", "limit of 4096"]),
    (
        "a.obj.gz",
        gzip.compress(TRIANGLE.encode())[:-9].decode("latin-1"),
        ["a.obj.gz", "truncated"],
    ),
    ("a.stl", "solid a\nfacet\nouter loop\nvertex 0 0 0\n", ["a.stl:4", "endsolid"]),
    ("a.msh", "$MeshFormat\n3.0 0 8\n$EndMeshFormat\n", ["a.msh:2", "version 3"]),
    ("a.msh", GMSH + "$Elements\n1\n1 2 0 1 1 9\n", ["a.msh:10", "tag 9"]),
    ("a.msh", GMSH + "$Elements\n1\n1 5 0 1 1 1\n", ["a.msh:10", "type 5"]),
    ("a.mesh", "MeshVersionFormatted 2\nHexahedra 1\n1\n", ["a.mesh:2", "'Hexahedra'"]),
    ("a.vtu", VTU + "<a>" * 99, ["a.vtu:1", "limit of 32"]),
    ("a.vtu", '<!DOCTYPE a [<!ENTITY b "c">]>' + VTU, ["a.vtu", "DOCTYPE"]),
    ("a.ply", PLY.format("ascii").replace("erty float y", " float y"), ["a.ply:5", "'prop'"]),
    ("a.ply", PLY.format("ascii") + "0 0 0\n" * 3 + "3 0 1\n2 0 1\n", ["a.ply:14", "line 13"]),
    ("a.vtu", VTU + "<Piece", ["a.vtu:1", "truncated"]),
]


@pytest.mark.parametrize("index", range(len(BAD_MESHES)))
def test_bad_meshes(andiamo, index):
    name, content, saying = BAD_MESHES[index]
    Path(name).write_bytes(content.encode("latin-1"))
    andiamo.refuses("planarize", name, "-o", "out.obj", saying=saying, ranks=1 + index % 3)


HUGE = 10**11
PROMISES = {
    "a.off": f"OFF\n3 {HUGE} 0\n",
    "a.ply": BINARY_PLY.replace("vertex 3", f"vertex {HUGE}"),
    "a.stl": "\0" * 80 + "\xff" * 99,
    "a.node": f"{HUGE} 3 0 0\n",
    "a.msh": GMSH.replace("$Nodes\n1", f"$Nodes\n{HUGE}"),
    "a.mesh": f"MeshVersionFormatted 2\nVertices {HUGE}\n",
    "a.vtu": f'{VTU}<Piece NumberOfPoints="{HUGE}"/></VTKFile>',
}


def cap_memory_and_time():
    if not SANITIZED:  # The sanitizer reserves terabytes.
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


@pytest.mark.parametrize("name", PROMISES)
def test_a_promise_of_more_than_the_file_holds(andiamo, name):
    Path(name).write_bytes(PROMISES[name].encode("latin-1"))
    Path("a.ele").touch()
    andiamo.refuses("info", name, saying=[name, "promises"], preexec_fn=cap_memory_and_time)


def test_files_that_would_swell(andiamo):
    Path("a.obj.gz").write_bytes(gzip.compress(b" " * 10**7) * 300)
    with h5py.File(andiamo.generate("roof", 2, "a.h5"), "r+") as file:
        del file["VTKHDF/Offsets"]
        file["VTKHDF"].create_dataset("Offsets", (HUGE,), "i8", chunks=True)
    capped = {"preexec_fn": cap_memory_and_time}
    andiamo.refuses("info", "a.h5", saying=["a.h5", "Offsets", "promises"], **capped)
    andiamo.refuses("info", "a.obj.gz", saying=["a.obj.gz", "limit"], **capped)


@pytest.mark.parametrize(
    ("elements", "saying"),
    [
        ("1 4 0\n1 1 2 3 5\n", ["a.ele:2", "index 5 is out of range"]),
        ("2 4 0\n1 1 2 3 4\n", ["a.ele:2", "1 of 2 elements"]),
        ("1 10 0\n", ["a.ele:1", "10 nodes"]),
    ],
)
def test_bad_elements(andiamo, elements, saying):
    Path("a.node").write_text(NODES)
    Path("a.ele").write_text(elements)
    andiamo.refuses("info", "a.node", saying=saying)


@pytest.mark.parametrize(
    ("table", "value", "saying"),
    [
        ("Points", np.nan, ["vertex 44", "nan"]),
        ("Connectivity", 45, ["cell 31", "index 45 is out of range"]),
        ("Offsets", 10**12, ["cell 31", "offsets"]),
        ("Types", 12, ["cell 31", "type 12"]),
        ("NumberOfPoints", 10**9, ["1000000000 points"]),
    ],
)
def test_a_fault_in_the_last_ranks_piece(andiamo, table, value, saying):
    with h5py.File(andiamo.generate("roof", 4, "a.vtkhdf"), "r+") as file:
        file["VTKHDF"][table][-1] = value
    andiamo.refuses("info", "a.vtkhdf", saying=["a.vtkhdf", *saying], ranks=3)


def test_native_files_that_are_newer_linked_or_cut(andiamo):
    for name in ("newer.h5", "linked.h5", "cut.h5"):
        andiamo.generate("roof", 4, name)
    with h5py.File("newer.h5", "r+") as file:
        file["Andiamo"].attrs["FormatVersion"] = [2]
    with h5py.File("linked.h5", "r+") as file:
        del file["VTKHDF/Points"]
        file["VTKHDF/Points"] = h5py.ExternalLink("newer.h5", "/VTKHDF/Points")
    os.truncate("cut.h5", os.path.getsize("cut.h5") - 100)
    andiamo.refuses("info", "newer.h5", saying=["newer.h5", "version 2"])
    andiamo.refuses("info", "linked.h5", saying=["linked.h5", "Points"])
    andiamo.refuses("info", "cut.h5", saying=["cut.h5", "truncated"], ranks=2)


@pytest.fixture
def meshes(andiamo):
    Path("beam.node").write_text(NODES)
    Path("beam.ele").write_text("1 4 0\n1 1 2 3 4\n")
    Path("flat.obj").write_text(TRIANGLE + "f 1 2 3\n")
    Path("tilted.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 1\nf 1 2 3\n")
    Path("points.obj").write_text(TRIANGLE)
    Path("one.txt").write_text("0 0 0 0\n")
    Path("bare.txt").write_text("0\n1\n")
    Path("where.txt").write_text("0 0\n")
    write_obj("mixed.obj", [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], [[0, 1, 2], [0, 1, 2, 3]])


BAD_COMMANDS = [
    ("", ["no command"]),
    ("flatten flat.obj", ["unknown command 'flatten'"]),
    ("planarize -o o.obj", ["too few arguments"]),
    ("planarize flat.obj", ["--output is missing"]),
    ("planarize flat.obj flat.obj -o o.obj", ["unexpected argument"]),
    ("planarize flat.obj -o o.obj --iter 3", ["unknown option '--iter'"]),
    ("planarize flat.obj -o o.obj --edge-length 3", ["unknown option '--edge-length'"]),
    ("planarize flat.obj -o o.obj --iterations", ["--iterations needs a value"]),
    ("planarize flat.obj -o o.obj --iterations -1", ["--iterations", "'-1'"]),
    ("planarize flat.obj -o o.obj --tolerance nan", ["--tolerance", "'nan'"]),
    ("planarize flat.obj -o o.obj --method fast", ["'fast'", "anderson"]),
    ("planarize flat.obj -o o.obj --window 99", ["window", "99"]),
    ("planarize flat.obj -o o.obj --method anderson --mixing adaptive", ["adaptive"]),
    ("planarize flat.obj -o o.obj --weight edge=1", ["'edge=1'", "relative-fair"]),
    ("planarize flat.obj -o o.obj --weight fair=-1", ["'fair=-1'"]),
    ("planarize flat.obj -o o.obj -- -pc_type nothing", ["PETSc", "nothing"]),
    ("planarize missing.obj -o o.obj", ["missing.obj", "No such file"]),
    ("planarize flat.obj --reference points.obj -o o.obj", ["points.obj", "no cells"]),
    ("planarize flat.obj -o nowhere/o.obj", ["nowhere/o.obj", "cannot be written"]),
    ("planarize flat.obj -o o.obj --summary .", ["directory"]),
    ("planarize flat.obj -o o.obj --history o.obj", ["o.obj", "two outputs"]),
    ("planarize flat.obj -o o.node", ["o.node", "cannot hold polygons"]),
    ("planarize beam.node -o o.vtu", ["beam.node", "tetrahedra"]),
    ("wiremesh flat.obj -o o.obj --angle-range 100,80", ["100,80"]),
    ("wiremesh flat.obj -o o.obj --edge-length 0", ["--edge-length"]),
    ("deform beam.node -o o.node", ["--handles is missing"]),
    ("deform beam.node --handles one.txt -o o.obj", ["o.obj", "cannot hold tetrahedra"]),
    ("deform tilted.obj --handles one.txt --method cm -o o.obj", ["cm does not apply", "aqp"]),
    ("planarize flat.obj --method newton -o o.obj", ["newton does not apply", "auto, anderson"]),
    ("planarize flat.obj --safeguard none -o o.obj", ["safeguard none", "anderson"]),
    ("planarize flat.obj --hard edge -o o.obj", ["'edge'", "planar"]),
    ("parameterize flat.obj -o o.off", ["o.off", "texture coordinates"]),
    ("parameterize beam.node -o o.vtu", ["beam.node", "tetrahedra"]),
    ("cvt flat.obj -o o.obj", ["--sites or --initial"]),
    ("cvt tilted.obj --sites 3 -o o.obj", ["tilted.obj", "plane"]),
    ("cvt flat.obj --initial mixed.obj -o o.obj", ["mixed.obj", "outside", "vertex 2"]),
    ("cvt flat.obj --sites 3 --density bare.txt -o o.obj", ["bare.txt", "2 values for the 3"]),
    ("report flat.obj -o o.html", ["flat.obj", "not an HDF5 file"]),
    ("deform flat.obj --handles one.txt --initial mixed.obj -o o.obj", ["mixed.obj", "4 vertices"]),
    ("deform flat.obj --handles one.txt --index-base 1 -o o.obj", ["one.txt:1", "out of range"]),
    ("deform flat.obj --handles bare.txt -o o.obj", ["bare.txt:1", "no target"]),
    (
        "deform flat.obj --handles bare.txt --handle-positions where.txt -o o.obj",
        ["where.txt", "1 positions for the 2 handles"],
    ),
    ("simulate flat.obj -o o.obj", ["--frames is missing"]),
    ("simulate flat.obj --frames 1 -o o.obj --damping 2", ["damping", "2"]),
    ("simulate flat.obj --frames 1 -o o.obj --gravity 1,2", ["--gravity", "'1,2'"]),
    ("simulate flat.obj --frames 1 -o o.obj --sphere 0,0,0,-1", ["radius", "-1"]),
    ("simulate flat.obj --frames 1 -o o.obj --pin-box 5,5,5,6,6,6", ["flat.obj", "pin box"]),
    ("simulate flat.obj --frames 1 -o o.obj --pins one.txt", ["one.txt:1", "a bare index"]),
    ("simulate flat.obj --frames 1 -o o.obj --pin-keyframes one.txt", ["one.txt:1", "4 cells"]),
    ("simulate flat.obj --frames 1 -o o.obj --obstacle tilted.obj", ["tilted.obj", "closed"]),
    ("simulate flat.obj --frames 1 -o o.obj --weight volume=1", ["flat.obj", "'volume'"]),
    ("simulate flat.obj --frames 1 -o o.obj --checkpoint-every 1", ["needs --checkpoint"]),
    ("simulate flat.obj --frames 1 -o o.h5 --checkpoint o.h5", ["o.h5", "two outputs"]),
    ("resume flat.obj", ["flat.obj", "not an HDF5 file"]),
    ("generate dome -o o.obj", ["unknown shape 'dome'"]),
]


@pytest.mark.parametrize("index", range(len(BAD_COMMANDS)))
def test_bad_commands(andiamo, meshes, index):
    line, saying = BAD_COMMANDS[index]
    andiamo.refuses(*line.split(), saying=saying, ranks=1 + index % 3)


@pytest.mark.parametrize(
    ("mesh", "rows", "saying"),
    [
        ("beam.node", "4 0 0 0\n", ["h.txt:1", "index 4 is out of range"]),
        ("beam.node", "0 0 0 0\n1 0 0\n", ["h.txt:2", "no target"]),
        ("beam.node", "0 0 0 0 0\n", ["h.txt:1", "5 cells"]),
        ("beam.node", "0.5 0 0 0\n", ["h.txt:1", "index, found 0.5"]),
        ("beam.node", "0;1,250;0;0\n", ["h.txt:1", "thousands"]),
        ("beam.node", "0;1,25;0.5;0\n", ["h.txt:1", "a comma", "a point"]),
        ("beam.node", "0,1,5,2,5,0\n", ["h.txt:1", "semicolons"]),
        ("beam.node", "x,y,z,w\n0,0,0,1\n", ["h.txt:1", "header", "no column 'index'"]),
        ("beam.node", "0,0,0,0\n1,#N/A,0,0\n", ["h.txt:2", "'#N/A'"]),
        ("beam.node", "3 0 0 0\n3 0 0 1\n", ["vertex 3", "twice"]),
    ],
)
def test_bad_handles(andiamo, meshes, mesh, rows, saying):
    Path("h.txt").write_text(rows)
    andiamo.refuses("deform", mesh, "--handles", "h.txt", "-o", "o.vtu", saying=saying, ranks=2)


def test_an_unknown_instruction_set(andiamo, meshes):
    andiamo.refuses("info", "flat.obj", saying=["ANDIAMO_SIMD", "mmx"], env={"ANDIAMO_SIMD": "mmx"})


@pytest.mark.parametrize("name", ["out.obj", "out.ply", "out.vtu", "out.vtkhdf"])
def test_a_failing_write_spares_the_earlier_file(andiamo, faults, name):
    Path(name).write_text("earlier")
    words = ["generate", "roof", "--resolution", 100, "-o", name]
    andiamo.refuses(*words, saying=[name, "too large"], status=1, env=faults(file_size=200_000))
    assert Path(name).read_text() == "earlier"


def test_links_and_pipes_are_written_through(andiamo, meshes):
    Path("link.obj").symlink_to("points.obj")
    done = andiamo("planarize", "flat.obj", "-o", "link.obj", "--quiet", "--summary", "/dev/stdout")
    assert Path("link.obj").is_symlink()
    assert Path("points.obj").read_text() == Path("flat.obj").read_text()
    assert '"stop_reason": "converged"' in done.stdout
