"""Scenes: their files, their time steps, and what they report, against closed forms."""

import json
from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from readers import read, read_series, read_with_meshio, write_obj
from runner import read_history

RUBBER = {"young": 1e6, "poisson": 0.3, "density": 1000}
CLOTH = RUBBER | {"thickness": 0.01}
ROD = RUBBER | {"radius": 0.05}
ROOT = {"box": [-1e-6, -9, -9, 1e-6, 9, 9]}


def write_scene(bodies, name="scene.yaml", **more):
    Path(name).write_text(json.dumps({"bodies": bodies, "contact": {"enabled": False}} | more))
    return name


def play(andiamo, bodies, *words, ranks=1, output="out.vtu", **more):
    words = [write_scene(bodies, **more), "--totals", "totals.csv", *words]
    run = andiamo.solve("solve", *words, output=output, ranks=ranks)
    run.table = read_history("totals.csv")
    return run


def vectors(table, stem):
    return np.column_stack([table[f"{stem}_{axis}"] for axis in "xyz"])


def rod(count=1):
    """Of length 1, along x."""
    points = [(k / count, 0, 0) for k in range(count + 1)]
    return write_obj("rod.obj", points, list(pairwise(range(count + 1))))


def three_bodies(andiamo):
    """A beam of volume 8, a sheet of area 4, and a rod."""
    swung = {"select": "boundary", "motion": {"spin": [0, 0, 1, 30]}}
    return [
        {"mesh": andiamo.generate("beam", 1, "beam.node"), "material": RUBBER | {"damping": 0.01}},
        {
            "mesh": andiamo.generate("sheet", 4, "sheet.obj"),
            "material": CLOTH,
            "scale": 2,
            "rotate": [1, 1, 0, 40],
            "translate": [0, 5, 0],
            "pins": [swung | {"name": "frame"}],
        },
        {"mesh": rod(5), "material": ROD, "translate": [0, 0, 9], "velocity": [1, 2, 3]},
    ]


@pytest.mark.parametrize("ranks", [1, 3])
def test_bodies_are_placed_in_order_and_pins_move(andiamo, ranks):
    bodies = three_bodies(andiamo)
    play(
        andiamo, bodies, output="f-%02d.vtu", dynamics={"frames": 3, "time_step": 0.1}, ranks=ranks
    )
    beam, sheet = read("beam.node").points, read("sheet.obj").points
    turn = Rotation.from_rotvec(np.radians(40) * np.array([1, 1, 0]) / np.sqrt(2))
    line = np.column_stack([np.linspace(0, 1, 6), np.zeros(6), np.full(6, 9)])
    rest = np.vstack([beam, turn.apply(2 * sheet) + np.array([0, 5, 0]), line])
    first, last = read("f-00.vtu"), read("f-03.vtu")
    np.testing.assert_allclose(first.points, rest, atol=1e-14)
    assert last.fields["body"].tolist() == [0] * len(beam) + [1] * 25 + [2] * 6
    assert last.types == [10] * 48 + [5] * 32 + [3] * 5
    np.testing.assert_allclose(last.fields["displacement"], last.points - rest, atol=1e-14)
    assert read_with_meshio("f-03.vtu").fields["velocity"].shape == rest.shape

    rim = len(beam) + np.flatnonzero(np.abs(sheet).max(axis=1) == 0.5)
    swung = Rotation.from_euler("z", 9, degrees=True).apply(rest[rim])
    np.testing.assert_allclose(last.points[rim], swung, atol=1e-13)
    fall = np.array([0, -9.8 * 0.01 * (1 + 2 + 3), 0])
    np.testing.assert_allclose(last.points[: len(beam)], beam + fall, atol=1e-6)
    np.testing.assert_allclose(last.points[-6:], line + fall + [0.3, 0.6, 0.9], atol=1e-6)


@pytest.mark.parametrize("integrator", ["euler", "bdf2"])
def test_momentum_changes_by_gravity_and_the_reactions(andiamo, integrator):
    dynamics = {"frames": 5, "time_step": 0.02, "integrator": integrator}
    table = play(andiamo, three_bodies(andiamo), dynamics=dynamics, ranks=2).table
    mass = 1000 * (8 + 4 * 0.01 + np.pi * 0.05**2)
    momenta = vectors(table, "momentum")
    rates = np.diff(momenta, axis=0) / 0.02
    if integrator == "bdf2":
        rates[1:] = 1.5 * rates[1:] - 0.5 * rates[:-1]
    forces = vectors(table, "frame_force")[1:] + np.array([0, -9.8 * mass, 0])
    np.testing.assert_allclose(rates, forces, atol=1e-5 * 9.8 * mass)
    assert np.abs(vectors(table, "frame_force")).max() > 100
    np.testing.assert_allclose(vectors(table, "reaction"), vectors(table, "frame_force"))
    np.testing.assert_allclose(table["time"], 0.02 * np.arange(6))


@pytest.mark.parametrize(("integrator", "order"), [("euler", 1), ("bdf2", 2)])
def test_the_order_of_the_integrators(andiamo, integrator, order):
    """One segment is a spring with half of its mass at the end, and here a frequency of 1."""
    material = {"young": 1, "density": 2, "radius": 1}
    bodies = [
        {"mesh": rod(), "material": material, "velocity": [1e-3, 0, 0], "pins": [{"select": ROOT}]}
    ]
    errors = []
    for frames in 40, 80:
        dynamics = {"frames": frames, "time_step": 2 / frames, "gravity": [0, 0, 0]}
        run = play(andiamo, bodies, "--integrator", integrator, dynamics=dynamics)
        errors.append(abs(read("out.vtu").fields["displacement"][1, 0] - 1e-3 * np.sin(2)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)
    energies = run.table["kinetic_energy"] + run.table["elastic_energy"]
    assert energies[0] == pytest.approx(np.pi * 1e-6 / 2)
    assert energies[-1] / energies[0] == pytest.approx(1 if order == 2 else np.exp(-0.05), abs=2e-3)


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_equilibrium_balances_its_weight(andiamo, ranks):
    """Without Poisson's effect, a hanging bar stretches by rho g L² / 2E."""
    steel = {"young": 2e11, "poisson": 0, "density": 7850}
    bodies = [
        {
            "mesh": andiamo.generate("beam", 2, "beam.node"),
            "material": steel,
            "pins": [{"select": ROOT}],
        }
    ]
    run = play(andiamo, bodies, forces=[{"acceleration": [10, 0, 0]}], ranks=ranks)
    weight, result = 7850 * 10 * 8, read("out.vtu")
    totals = run.totals
    assert totals["pins0_force_x"] == pytest.approx(-weight, rel=1e-4)
    assert totals["pins0_moment_z"] == pytest.approx(weight / 2, rel=1e-3)
    assert totals["potential_energy"] == pytest.approx(-2 * totals["elastic_energy"], rel=1e-4)
    tip = result.fields["displacement"][-9:, 0].mean()
    assert tip == pytest.approx(7850 * 10 * 64 / 4e11, rel=5e-3)
    centres = result.points[np.array(result.cells)].mean(axis=1)[:, 0]
    for field in result.fields["stress"][:, 0], result.fields["von_mises"]:
        np.testing.assert_allclose(field, weight * (1 - centres / 8), atol=0.05 * weight)
    assert run.figures["max_von_mises"] == result.fields["von_mises"].max()
    np.testing.assert_allclose(
        result.fields["reaction"].sum(axis=0), vectors(run.table, "reaction")[0], atol=1e-6
    )


def test_constraints_count_through_the_bodies(andiamo):
    """Two rods in a row, tied together, share a load."""
    bodies = [
        {"mesh": rod(2), "material": ROD, "pins": [{"select": {"vertices": [0]}}]},
        {"mesh": "rod.obj", "material": ROD | {"young": 2e6}, "translate": [2, 0, 0]},
    ]
    tie = {"type": "edge_strain", "select": {"sets": [[2, 3]]}, "hard": True}
    load = {"force": [10, 0, 0], "select": {"vertices": [5]}}
    run = play(andiamo, bodies, constraints=[tie], forces=[load], ranks=2)
    stretch = 10 / (1e6 * np.pi * 0.05**2)
    assert read("out.vtu").fields["displacement"][5, 0] == pytest.approx(1.5 * stretch, rel=5e-3)
    assert run.totals["pins0_force_x"] == pytest.approx(-10, rel=1e-3)


def test_a_scene_resumes_on_other_ranks(andiamo):
    bodies = three_bodies(andiamo)
    air = {"air_density": 1.2, "wind": [3, 0, 0]}
    more = {"dynamics": {"frames": 6, "integrator": "bdf2"} | air}
    more["obstacles"] = [{"mesh": "sheet.obj", "translate": [0, -50, 0]}, {"sphere": [99, 0, 0, 1]}]
    whole = play(andiamo, bodies, output="whole.vtkhdf", ranks=2, **more)
    play(andiamo, bodies, "--frames", 3, "--checkpoint", "c.h5", output="a.vtkhdf", ranks=2, **more)
    for name in "beam.node", "sheet.obj", "scene.yaml":
        Path(name).unlink()
    andiamo("resume", "c.h5", "--frames", 6, "-o", "b.vtkhdf", "--totals", "b.csv", ranks=3)
    for name in whole.table.dtype.names:
        np.testing.assert_allclose(
            read_history("b.csv")[name], whole.table[name], rtol=1e-4, atol=0.5
        )
    for step, expected in zip(read_series("b.vtkhdf"), read_series("whole.vtkhdf"), strict=True):
        np.testing.assert_allclose(step.points, expected.points, atol=1e-5)
        assert {"body", "displacement", "reaction", "stress", "von_mises"} < set(step.fields)
        np.testing.assert_allclose(step.fields["stress"], expected.fields["stress"], atol=20)
    assert step.fields["von_mises"].max() > 1000

    andiamo("report", "b.vtkhdf", "-o", "page.html")
    with h5py.File("b.vtkhdf", "r+") as file:
        file["VTKHDF/CellData/stress"][2 * len(step.cells), 3] = 7
    andiamo.refuses("info", "b.vtkhdf", saying=["step 2", "checksum"])


def test_bdf2_resumes_bit_for_bit(andiamo):
    bodies, dynamics = three_bodies(andiamo), {"frames": 5, "integrator": "bdf2"}
    play(andiamo, bodies, dynamics=dynamics)
    andiamo("solve", "scene.yaml", "--frames", 3, "--checkpoint", "c.h5", "-o", "again.vtu")
    andiamo("resume", "c.h5", "--frames", 5)
    assert Path("again.vtu").read_bytes() == Path("out.vtu").read_bytes()


def test_simulate_takes_a_material(andiamo):
    mesh, dynamics = andiamo.generate("sheet", 4, "sheet.obj"), {"frames": 3, "integrator": "bdf2"}
    box = [-1, -1, 0.49, 1, 1, 1]
    bodies = [{"mesh": mesh, "material": CLOTH, "pins": [{"select": {"box": box}}]}]
    scene = play(andiamo, bodies, dynamics=dynamics)
    words = [f"--{key}={value}" for key, value in (CLOTH | dynamics).items()]
    words += ["--pin-box", ",".join(map(str, box)), "--checkpoint", "c.h5"]
    andiamo.solve("simulate", mesh, *words, "--frames", 1)
    run = andiamo.solve("resume", "c.h5", "--frames", 3, output="one.vtu", ranks=2)
    np.testing.assert_allclose(read("one.vtu").points, read("out.vtu").points, atol=1e-6)
    assert run.totals["reaction_y"] == pytest.approx(scene.totals["pins0_force_y"], rel=1e-3)


def test_the_library_states_the_same_scene(andiamo, library):
    bodies = three_bodies(andiamo)
    run = play(andiamo, bodies, dynamics={"frames": 2})
    frame = library.Pins(
        library.Selection(boundary=True), library.Motion(spin=(0, 0, 1, 30)), "frame"
    )
    bodies[1]["pins"] = [frame]
    stated = [
        library.Body(
            library.Mesh.read(body.pop("mesh")), library.Material(**body.pop("material")), **body
        )
        for body in bodies
    ]
    ground = library.Obstacle(plane=(0, -99, 0, 0, 1, 0))
    problem = library.scene(stated, [ground], contact=library.Contact(enabled=False), dynamics={})
    problem.solve(frames=2)
    np.testing.assert_array_equal(problem.result().points, read("out.vtu").points)
    np.testing.assert_array_equal(
        problem.result().fields["stress"], read("out.vtu").fields["stress"]
    )
    np.testing.assert_array_equal(problem.totals()["frame_force_y"], run.table["frame_force_y"])
    with pytest.raises(library.BadInputError, match="body 0: poisson must be"):
        library.scene([library.Body(stated[0].mesh, library.Material(young=1, poisson=0.5))])


SHEET = "bodies:\n- mesh: sheet.obj\n  material: {young: 1, density: 1, thickness: 1}\n"
MOVING = "dynamics: {frames: 1}\n"
REFUSED = [
    (SHEET.replace("young: 1", "young: -1"), ["s.yaml:3", "young", "-1"]),
    (SHEET.replace("young: 1", "poisson: 0.5, young: 1"), ["s.yaml:3", "poisson", "0.499"]),
    (SHEET.replace("young: 1, ", ""), ["s.yaml:3", "needs the key 'young'"]),
    (SHEET.replace("young", "yong"), ["s.yaml:3", "yong", "young"]),
    (SHEET.replace(", thickness: 1", ""), ["s.yaml:2", "sheet.obj", "needs a thickness"]),
    (SHEET.replace("sheet", "rod"), ["s.yaml:2", "rod.obj", "needs a radius"]),
    (SHEET.replace("density: 1, ", "") + MOVING, ["s.yaml:2", "needs a density"]),
    (SHEET + "  rotate: [0, 0, 0, 90]\n", ["s.yaml:2", "no axis"]),
    (SHEET + "  pins: [{select: {box: [7, 7, 7, 8, 8, 8]}}]\n", ["s.yaml:4", "select no vertex"]),
    (
        SHEET + SHEET[8:] + "  pins: [{select: {vertices: [0]}}]\n  translate: [0, 5, 0]\n",
        ["s.yaml:6", "9 to 17"],
    ),
    (
        SHEET + "  pins:\n  - select: all\n  - {select: all, motion: {velocity: [1, 0, 0]}}\n",
        ["s.yaml:6", "move differently"],
    ),
    (SHEET + "forces: [{force: [0, 1, 0]}]\n", ["nothing holds", "add pins"]),
    (SHEET + "obstacles: [{plane: [0, 0, 0, 0, 0, 0]}]\n", ["s.yaml:4", "no normal"]),
    (SHEET + "obstacles: [{sphere: [0, 0, 0, 1], mesh: rod.obj}]\n", ["s.yaml:4", "one of"]),
    (SHEET + "dynamics: {frames: 1, density: 5}\n", ["s.yaml", "density", "material"]),
    (SHEET + "dynamics: {frames: 1, ground: 0}\n", ["s.yaml", "its own obstacles"]),
    (SHEET + "dynamics: {frames: 1, wind: [1, 0, 0]}\n", ["s.yaml", "air_density"]),
    (SHEET + "mesh: sheet.obj\n", ["s.yaml", "both"]),
    ("bodies: []\n", ["s.yaml", "needs a body"]),
    ("mesh: sheet.obj\ndynamics: {frames: 1, thickness: 2}\n", ["thickness", "Young's modulus"]),
]


@pytest.mark.parametrize("index", range(len(REFUSED)))
def test_bad_scenes(andiamo, index):
    text, saying = REFUSED[index]
    andiamo.generate("sheet", 2, "sheet.obj")
    rod()
    Path("s.yaml").write_text(text)
    andiamo.refuses("solve", "s.yaml", "-o", "out.vtu", saying=saying, ranks=1 + (index % 3 == 2))
