"""What every term gets from its descriptor."""

import itertools
import re

import numpy as np
import pytest

from runner import ROOT


def described(library):
    """Each type's parameters, with their defaults as the docs write them."""
    lib, text = library._library.lib, library._library.text

    def default(row):
        if row.required or row.automatic:
            return "required" if row.required else text(row.automatic)
        if row.type == lib.ANDIAMO_PARAMETER_FLAG:
            return "true" if row.defaults[0] else "false"
        numbers = ", ".join(f"{row.defaults[k]:g}" for k in range(row.count))
        return f"[{numbers}]" if row.count > 1 else numbers

    def rows(table):
        return itertools.takewhile(lambda row: row.name, (table[k] for k in itertools.count()))

    infos = itertools.takewhile(lambda i: i.name, map(lib.andiamo_term_info, itertools.count()))
    return {
        text(info.name): {text(row.name): default(row) for row in rows(info.parameters)}
        for info in infos
        if not info.takes_projection
    }


def table_rows(page, header):
    for table in re.findall(rf"(?m)^\| {header} \|.*\n\|-.*\n((?:\|.*\n)+)", page):
        yield from ([cell.strip() for cell in line.split("|")[1:]] for line in table.splitlines())


def test_the_docs_list_every_type_and_parameter(library):
    page = (ROOT / "docs/problems.md").read_text()
    listed = {name: {} for row in table_rows(page, "type") for name in re.findall(r"\w+", row[0])}
    listed |= {
        row[0].strip("`").split(":")[0]: {}
        for row in table_rows(page, "key")
        if "libraries take it as a constraint" in row[1]
    }
    for key, types, default, *_ in table_rows(page, "parameter"):
        for name in re.findall(r"\w+", types):
            listed[name][key.strip("`")] = default
    assert listed == described(library)


def test_named_parameters_reach_the_term_and_its_checkpoint(library, tmp_path):
    points = np.array([[0, 0, 0], [3, 0, 0], [0, 4, 0]], float)
    parameters = {"length": 2, "range": (0.5, 1.25)}
    strain = library.Constraint("edge_strain", weight=7, parameters=parameters)
    problem = library.custom(library.Mesh(points, [[0, 1, 2]]), [strain])
    expected = 7 / 2 * (0.5**2 + 1.5**2 + 2.5**2) / 2
    path = tmp_path / "saved.h5"
    assert problem.solve(max_iterations=0, checkpoint={"path": path}).energy == expected
    resumed = library.Problem.resume(path)
    resumed.solve(max_iterations=200)
    result = resumed.result().points
    assert np.linalg.norm(result - np.roll(result, 1, axis=0), axis=1).max() < 2.5 + 1e-6


@pytest.mark.parametrize(
    ("kind", "parameters", "saying"),
    [
        ("edge_stain", {}, "no type of constraint 'edge_stain'"),
        ("edge_strain", {"lenght": 1}, "no use for 'lenght'"),
        ("edge_strain", {"range": 1}, "takes 2 numbers, not 1"),
        ("edge_strain", {"range": (2, 1)}, "does not ascend"),
        ("edge_strain", {"length": np.nan}, "not a number"),
        ("angle", {"range": (10, 200)}, "from 0 to 180"),
    ],
)
def test_a_wrong_parameter_is_named(library, kind, parameters, saying):
    with pytest.raises(library.BadInputError, match=saying):
        library.custom(
            library.Mesh.generate("sheet", 2), [library.Constraint(kind, parameters=parameters)]
        )
