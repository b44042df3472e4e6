"""A row of a table of settings reaches every place where a user meets it."""

import importlib
import inspect
import re
import sys
from pathlib import Path

import h5py
import pytest

from runner import BUILD, ROOT, run

TABLES = ["solve", "planarize", "wiremesh", "deform", "simulate", "parameterize", "cvt"]
NESTED = {"frame": "Frame", "checkpoint": "Checkpoint"}
PARTS = dict.fromkeys(["air_density", "wind", "drag"], "Air") | dict.fromkeys(
    ["young", "poisson", "thickness", "radius", "material_damping", "strain_limit"], "Material"
)


@pytest.fixture
def tables(library):
    return importlib.import_module("andiamo._parameters")


def test_the_generated_files_are_up_to_date():
    run(sys.executable, ROOT / "tools/generate.py", "--check", BUILD)


def comment_of(structure, field):
    headers = "".join(path.read_text() for path in ROOT.glob("include/andiamo/*.h"))
    body = re.search(rf"struct Andiamo{structure}(?:Options)? {{\n(.*?)\n}}", headers, re.S)[1]
    member = r"(?m)^ +((?:/\*(?s:.*?)\*/\s+)?)([^/\n]*;)(.*)"
    [comment] = [a + c for a, b, c in re.findall(member, body) if re.search(rf"\b{field}\b", b)]
    return comment


@pytest.mark.parametrize("table", TABLES)
def test_the_headers_give_each_unit_and_default(tables, table):
    for name, row in tables.settings_of(table).items():
        head, _, rest = name.partition("_")
        nested = table == "solve" and head in NESTED
        place = (NESTED[head], rest) if nested else (table.title(), name)
        if table == "simulate" and name in PARTS:
            place = PARTS[name], name.removeprefix(f"{PARTS[name].lower()}_")
        comment = comment_of(*place)
        assert not row.unit or f"[{tables.text(row.unit)}]" in comment, name
        if row.type == tables.lib.ANDIAMO_PARAMETER_ROWS:
            continue
        stated = re.split(r"[,:] |\.? ?\*/|\. ", comment.partition("Default ")[2])[: row.count]
        words = {"false": 0, "true": 1, "1/30": 1 / 30}
        if row.choice_name:
            words = {tables.text(row.choice_name(int(row.defaults[0]))): row.defaults[0]}
        assert [float(words.get(each, each)) for each in stated] == [*row.defaults][: row.count], (
            name
        )


def test_the_manual_gives_the_weights_of_the_tables(tables):
    def weights(table):
        rows = tables.settings_of(table).values()
        kind = tables.lib.ANDIAMO_PARAMETER_WEIGHT
        return {tables.text(row.key): row.defaults[0] for row in rows if row.type == kind}

    for table in "planarize", "wiremesh":
        section = (ROOT / "docs/commands.md").read_text().split(f"### {table}\n")[1].split("###")[0]
        stated = re.findall(r"^\| `([\w-]+)` \(([\d.]+)\)", section, re.M)
        assert {name: float(weight) for name, weight in stated} == weights(table)
    page = (ROOT / "docs/simulation.md").read_text()
    stated = re.findall(r"`--weight (\w+)=W` \| ([\d.]+) \|", page)
    assert stated and all(float(weight) == weights("simulate")[name] for name, weight in stated)


def test_a_setting_is_one_value_everywhere(andiamo, library):
    andiamo.generate("sheet", 3, "sheet.obj")
    words = "--frames 2 --damping 0.25 --sphere 0,-1,0,0.5 --weight bending=0.5 --mixing adaptive"
    flags = andiamo.solve("simulate", "sheet.obj", *words.split(), "--checkpoint", "run.h5")
    Path("p.yaml").write_text(
        "mesh: sheet.obj\nsolver: {mixing: adaptive}\ndynamics: {frames: 2, stiffness: 1000, "
        "damping: 0.25, spheres: [[0, -1, 0, 0.5]], weights: {bending: 0.5}}"
    )
    keys = andiamo.solve("solve", "p.yaml")
    cloth = library.simulate(
        library.Mesh.read("sheet.obj"), damping=0.25, spheres=[[0, -1, 0, 0.5]], bending_weight=0.5
    )
    energy = cloth.solve(frames=2, mixing="adaptive").energy
    assert flags.energy == pytest.approx(keys.energy) == pytest.approx(energy)
    assert flags.settings | {"inputs": 0} == keys.settings | {"inputs": 0}
    expected = {"damping": 0.25, "spheres": [[0, -1, 0, 0.5]], "mixing": "adaptive", "ground": None}
    assert {key: flags.settings[key] for key in expected} == expected
    with h5py.File("run.h5") as file:
        assert file["Andiamo/Problem"].attrs["bending_weight"] == 0.5


def test_a_range_holds_everywhere(andiamo, library):
    wanted = "a number from 0 to 1"
    andiamo.refuses("simulate", "in.obj", "--damping", 2, saying=["--damping", wanted, "'2'"])
    Path("p.yaml").write_text("mesh: in.obj\ndynamics: {damping: 2}")
    andiamo.refuses("solve", "p.yaml", saying=["p.yaml:2: damping", wanted])
    with pytest.raises(ValueError, match=f"damping must be {wanted}, not 2"):
        library.simulate(library.Mesh.generate("sheet", 2), damping=2)


def test_help_in_python_shows_keywords_units_and_defaults(library):
    assert inspect.signature(library.simulate).parameters["time_step"].default == 1 / 30
    assert "time_step: the time between frames [time] (default: 1 / 30)" in library.simulate.__doc__
    assert "max_iterations" in inspect.signature(library.Problem.solve).parameters
