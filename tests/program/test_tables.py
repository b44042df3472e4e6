"""Lists of handles, pins, keyframes, densities and points are read rightly, or refused by cause."""

import re

import numpy as np
import pytest

COUNT = 30
HANDLES = [[0, 0, 0, 0], [2, 0, 1, 0], [26, 3, 3.5, 0]]
PINS = [4, 20, 24]
KEYFRAMES = [[0, 4, 1, 2, 3], [0.5, 4, 1, 2.5, 3]]
POINTS = [[0.5, 1, 0], [2, 3.5, 0], [7, 1, 0]]
DENSITIES = [1.5, 2, 7]


@pytest.fixture
def read(library, tmp_path):
    """Reads a text as one kind of table, for a flat mesh."""
    ffi, lib, check = (getattr(library._library, name) for name in ("ffi", "lib", "check"))
    path, bare = tmp_path / "list.csv", tmp_path / "bare.txt"
    bare.write_text("0\n1\n2\n")

    def read_table(kind, text):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        count = 3 if kind == "densities" else COUNT
        with library.Mesh([[k, k % 2, 0] for k in range(count)]) as mesh:
            if kind == "points":
                return library.Mesh.read(path).points.tolist()
            if kind == "densities":
                check(lib.andiamo_mesh_read_field(mesh._pointer, b"density", bytes(path)))
                return mesh.fields["density"].tolist()
            if kind in ("pins", "keyframes"):
                pins = ffi.gc(ffi.new("AndiamoPins *"), lib.andiamo_pins_free)
                paths = (bytes(path), ffi.NULL)[:: 1 if kind == "pins" else -1]
                check(lib.andiamo_pins_read(mesh._pointer, *paths, 0, pins))
                keys = [pins.keyframes[k] for k in range(pins.keyframe_count)]
                keyed = [[key.time, key.vertex, *key.position] for key in keys]
                return keyed or [pins.vertices[k] for k in range(pins.count)]
            handles = ffi.gc(ffi.new("AndiamoHandles *"), lib.andiamo_handles_free)
            paths = (bytes(path), ffi.NULL) if kind == "handles" else (bytes(bare), bytes(path))
            check(lib.andiamo_handles_read(mesh._pointer, *paths, 0, handles))
            targets = ffi.unpack(ffi.cast("double *", handles.targets), 3 * handles.count)
            rows = [
                [handles.vertices[k], *targets[3 * k : 3 * k + 3]] for k in range(handles.count)
            ]
            return rows if kind == "handles" else [row[1:] for row in rows]

    return read_table


RIGHT = {
    "handles": (
        HANDLES,
        ",index,x,y\n0,0,0,0\n1,2,0,1\n2,26,3,3.5\n",
        ",vertex,x,y\n7,0,0,0\n3,2,0,1\n9,26,3,3.5\n",
        ",0,1,2\n0,0,0.0,0.0\n1,2,0.0,1.0\n2,26,3.0,3.5\n",
        "Unnamed: 0,index,x,y\n0,0,0,0\n1,2,0,1\n2,26,3,3.5\n",
        "index,Vertex ID,x,y\n0,0,0,0\n1,2,0,1\n2,26,3,3.5\n",
        "No.;Node;X (mm);Y (mm)\n1;0;0;0\n2;2;0;1\n3;26;3;3,5\n",
        "#,index,x,y\n1,0,0,0\n2,2,0,1\n3,26,3,3.5\n",
        "Row #,id,x,y\n1,0,0,0\n2,2,0,1\n3,26,3,3.5\n",
        "\tindex\tx\ty\n0\t0\t0\t0\n1\t2\t0\t1\n2\t26\t3\t3.5\n",
        '"index" "x" "y" "z"\n"1" 0 0 0 0\n"2" 2 0 1 0\n"3" 26 3 3.5 0\n',
        "x,y,index\n0,0,0\n0,1,2\n3,3.5,26\n",
        "Pose 2\ntarget_y;target_x;vertex;note\nm;m;;\n0;0;0;left\n1;0;2\n3.5;3;26;right\n",
        "y [m] x [m] index\n0 0 0\n1 0 2\n3.5 3 26\n",
        "# y x index\n0 0 0\n1 0 2\n3.5 3 26\n",
        ",,\n,z,y,x,id\n,0,0,0,0\n,0,1,0,2\n,0,3.5,3,26\n",
        # No names to go by, or none in the way.
        "Knoten,rechts,hoch\n0,0,0\n2,0,1\n26,3,3.5\n",
        "index,x,y,height\n0,0,0,0\n2,0,1,0\n26,3,3.5,0\n",
        "index,x,y,z\n0,0,0\n2,0,1,0\n26,3,3.5\n",
        "no,x,y\n0,0,0\n2,0,1\n26,3,3.5\n",
        "3D handles of vertex list\n2024-01-05\n-----\n0 0 0\n2 0 1 #TODO\n#9 1 1\n26 3 3.5\n",
        "Move vertex list\n# x y z\n#####\n0 0 0\n#NOTE! this one is new\n2 0 1\n26 3 3.5\n",
    ),
    "pins": (
        PINS,
        ",0\n0,4\n1,20\n2,24\n",
        "Table 1\n\N{FULLWIDTH DIGIT FOUR}\n20\n24\n",
        "vertex,where\n-,-\n4,left\n20\n24,right\n",
        ",corner\n0,4\n1,20\n2,24\n",
        "index;vertex\n0;4\n1;20\n2;24\n",
        "pin,name\n4,left\n20,middle\n24,right\n",
        '"","x"\n"1",4\n"2",20\n"3",24\n',
        "Pins, left side\nx\n4\n\n20\n24 # the last\n",
        "4.000000000000000000e+00\n2.000000000000000000e+01\n2.400000000000000000e+01\n",
    ),
    "keyframes": (
        KEYFRAMES,
        ",time,index,x,y,z\n0,0,4,1,2,3\n1,0.5,4,1,2.5,3\n",
        "vertex;t (s);z;y;x\n4;0;3;2;1\n4;0,5;3;2,5;1\n",
    ),
    "densities": (
        DENSITIES,
        ",density\n0,1.5\n1,2\n2,7\n",
        ",0\n0,1.5\n1,2\n2,7\n",
        "vertex;Dichte\n1;1,5\n2;2\n3;7\n",
        "x;y;density\n0;0;1,5\n1;1;2\n2;0;7\n",
        "x,y,density\n0,0,1.5\n1,1,2\n2,0,7\n",
        "density,source\n1.5,measured\n2,guessed\n7,measured\n",
        "Density, in kg\n1,5\n2\n7\n",
    ),
    "points": (
        POINTS,
        ",x,y\n0,0.5,1\n1,2,3.5\n2,7,1\n",
        ",0,1\n0,0.5,1\n1,2,3.5\n2,7,1\n",
        "id,y,x\n101,1,0.5\n7,3.5,2\n55,1,7\n",
        '"Normals:0","Points:0","Points:1","Points:2"\n1,0.5,1,0\n1,2,3.5,0\n1,7,1,0\n',
    ),
    "positions": (POINTS, ",y,x\n0,1,0.5\n1,3.5,2\n2,1,7\n"),
}


@pytest.mark.parametrize(
    ("kind", "text"), [(kind, text) for kind, (_, *texts) in RIGHT.items() for text in texts]
)
def test_saved_forms(read, kind, text):
    assert read(kind, text) == RIGHT[kind][0]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("handles", "0,1,2\n5,0.5,1.5\n"),
        ("handles", "0,1,2,3\n5,1,1,1\n"),
        ("handles", "0 0 0 0\n1 2 0 0\n2 5 3 0\n"),
        ("handles", "0 0.0 0.0 1.0\n1 2.0 0.0 1.0\n"),
        ("handles", "0 0 0 1\n1 0 1 1\n"),
        ("points", "0 0 0\n1 0 1\n2 1 4\n"),
    ],
)
def test_rows_that_merely_count(read, kind, text):
    rows = [[float(cell) for cell in re.split("[ ,]", line)] for line in text.splitlines()]
    assert [row[: len(rows[0])] for row in read(kind, text)] == rows


SLIPS = ["2O", "O", "l2", "4x", "20?", "?", "NA", "N/A", "None", "nan", "Err:502", "(4)"]
ERRORS = ["#REF!", "#N/A", "#DIV/0!", "#NAME?", "#BEZUG!", "#NV", "#¡VALOR!", '"#NUM!"']
REFUSED = [
    *[("pins", f"{cell}\n4\n24\n", 1, "finite number") for cell in SLIPS + ERRORS],
    *[("pins", f"4\n{cell}\n24\n", 2, "found '#") for cell in ERRORS],
    *[(kind, text, 0, "no rows") for kind in RIGHT for text in ("", "# none\n", "a title\n\n")],
    ("pins", "[ 4 20 24]\n", 1, "savetxt"),
    ("pins", "[ 4 20\n 24]\n", 1, "savetxt"),
    ("pins", "array([ 4, 20, 24])\n", 1, "savetxt"),
    ("pins", "tensor([4])\n20\n", 1, "savetxt"),
    ("pins", "about 4\n20\n", 1, "a title or a row"),
    ("pins", "vertex,pinned\n0,yes\n1,no\n", 1, "'pinned' has no place"),
    ("pins", "vertex,pinned\n0,True\n1,False\n", 1, "'pinned' has no place"),
    ("pins", "0;4\n1;20\n", 1, "row number"),
    ("pins", "0,4\n1,20\n2,24\n", 1, "row number"),
    ("pins", ",0\n4,1\n20,1\n", 2, "number the rows"),
    ("pins", "index\n4 5\n20 6\n", 2, "number the rows"),
    ("pins", "index,0\n0,4\n1,20\n", 1, "'0' has no place"),
    ("pins", "vertex,pinned\n0,0\n1,1\n", 1, "'pinned' has no place"),
    ("pins", "index,id\n0,4\n1,20\n", 1, "may both be the index"),
    ("handles", "[[ 0.  0.  0.]\n [ 2.  0.  1.]]\n", 1, "savetxt"),
    ("handles", "#REF!,0,0\n2,0,1\n", 1, "#REF!"),
    ("handles", "O,O,O\n2,0,1\n", 1, "'O'"),
    ("handles", "0\t0\t0\t#REF!\n", 1, "#REF!"),
    ("handles", "0\t1\t1\t0\n2\t\t1\t0\n", 2, "an empty one"),
    ("handles", "0,0,0,0\n1,2,0,1\n2,26,3,3\n", 1, "may number the rows"),
    ("handles", "   index  x  y\n0  0  0  0\n1  2  0  1\n", 1, "names 3 columns"),
    ("handles", "0,1,2\n5,0.0,1.5\n", 1, "pandas"),
    ("handles", ",x,y\n0,0,0\n1,0,1\n", 1, "no column 'index'"),
    ("handles", "index,x,y,weight\n0,0,0,5\n", 1, "'weight' has no place"),
    ("handles", "index,x,y,target x\n0,0,0,5\n", 1, "may both be the x"),
    ("handles", "index,dx,dy\n0,0,5\n", 1, "not a displacement"),
    ("handles", "node x_offset y_offset\n0 0 5\n", 1, "not a displacement"),
    ("handles", "index,x,y,dz\n0,0,0,5\n", 1, "'dz' has no place"),
    ("handles", "x,y,index\n0,0,0\n1,1\n", 3, "column 3"),
    ("handles", "x,y,index\n0,0,0\n1,1,5,2\n", 3, "4 cells"),
    ("keyframes", "frame,index,x,y,z\n10,4,0,0,0\n", 1, "seconds"),
    ("densities", "0,1\n1,2\n2,7\n", 1, "row number"),
    ("densities", "vertex,density\n0,1\n2,7\n1,2\n", 3, "in order"),
    ("positions", "0,0.5,1\n1,2,3.5\n2,7,1\n", 1, "may number the rows"),
    ("points", "1,0.5,1.0\n2,2.0,3.5\n3,7.0,1.0\n", 1, "may number the rows"),
    ("points", "x,y,density\n0,0,5\n", 1, "'density' has no place"),
]


@pytest.mark.parametrize(("kind", "text", "line", "cause"), REFUSED)
def test_doubtful_forms(library, read, kind, text, line, cause):
    place = f"list.csv:{line}: " if line else "list.csv: "
    with pytest.raises(library.BadInputError, match=f"{place}.*{re.escape(cause)}"):
        read(kind, text)


def test_named_columns_in_any_order(read):
    random = np.random.default_rng(0)
    for _ in range(200):
        rows = np.column_stack([random.permutation(COUNT)[:4], random.normal(size=(4, 3))]).tolist()
        order, separator = random.permutation(4), random.choice(list(",;\t|"))
        table = [["index", "x", "y", "z"], *rows]
        lines = [[str(row[k]) for k in order] for row in table]
        if random.random() < 0.5:
            lines = [[str(k - 1) if k else "", *line] for k, line in enumerate(lines)]
        assert read("handles", "\n".join(map(separator.join, lines))) == rows
