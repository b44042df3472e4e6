"""`andiamo solve`, and hard constraints."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from readers import read, read_series, write_obj

norm = np.linalg.norm


def problem(text, name="p.yaml"):
    Path(name).write_text(text)
    return name


def chain(count):
    """Beads along x, and the pairs that link them."""
    write_obj("beads.obj", [[k, 0, 0] for k in range(count)], [])
    return [[k, k + 1] for k in range(count - 1)]


def planarity(mesh):
    """The worst, over the mean length of the faces' sides."""
    faces = [mesh.points[cell] - mesh.points[cell].mean(axis=0) for cell in mesh.cells]
    sides = np.concatenate([norm(face - np.roll(face, 1, axis=0), axis=1) for face in faces])
    return max(abs(face @ np.linalg.svd(face)[2][2]).max() for face in faces) / sides.mean()


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_planarize_is_a_problem_like_any_other(andiamo, ranks):
    andiamo.generate("roof", 8, "roof.obj")
    text = """
mesh: roof.obj
constraints:
  - {type: plane, select: faces, weight: 150}
  - {type: reference, weight: 10}
  - {type: fairness}
  - {type: fairness, relative: yes, weight: 10, name: 'as "it" was'}
solver: {method: plain, iterations: 99}
"""
    run = andiamo.solve("solve", problem(text), "--iterations", 10, ranks=ranks)
    fixed = andiamo.solve(
        "planarize", "roof.obj", "--free", "--method", "plain", "--iterations", 10
    )
    np.testing.assert_allclose(run.history["energy"], fixed.history["energy"], rtol=1e-5)
    assert run.quality["plane"]["before"] == pytest.approx(fixed.quality["planarity"]["before"])
    assert 'as "it" was' in run.quality


@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_a_hard_chain_hangs_as_statics_says(andiamo, ranks):
    text = f"""
mesh: beads.obj
constraints:
  - {{type: edge_strain, select: {{sets: {chain(10)}}}, hard: true, weight: 10}}
  - {{type: closeness, select: {{vertices: [0, 9]}}, points: [[0, 0, 0], [6, 0, 0]], hard: true}}
forces: [force: [0, -1, 0]]
"""
    assert andiamo.solve("solve", problem(text), ranks=ranks).stop_reason == "converged"
    links = np.diff(read("result.vtu").points, axis=0)
    np.testing.assert_allclose(norm(links, axis=1), 1, atol=2e-5)
    # Each bead adds the same weight, so the slopes rise evenly.
    slopes = links[:, 1] / links[:, 0]
    np.testing.assert_allclose(slopes, np.linspace(slopes[0], -slopes[0], 9), atol=1e-3)
    assert slopes[0] < -1


@pytest.mark.parametrize("ranks", [1, 3])
def test_selections_pick_what_they_name(andiamo, ranks):
    rest = read(andiamo.generate("sheet", 4, "sheet.obj"))
    Path("sub").mkdir()
    Path("sub/pins.csv").write_text("index\n3\n8\n")
    write_obj("raised.obj", rest.points + np.array([0, 1, 0]), [])
    counts = {
        "all": 25,
        "boundary": 16,
        "left": 5,
        "{vertices: pins.csv}": 2,
        "{vertices: [1, 25]}": 2,
        "{cells: [1, 2]}": len({*rest.cells[0], *rest.cells[1]}),
    }
    for selection, count in counts.items():
        text = f"""
mesh: ../sheet.obj
initial: ../raised.obj
index_base: 1
selections: {{left: {{box: [-1, -1, -1, -0.4, 1, 1]}}}}
constraints: [{{type: closeness, select: {selection}, weight: 2}}]
"""
        run = andiamo.solve("solve", problem(text, "sub/p.yaml"), ranks=ranks)
        assert run.initial_energy == pytest.approx(count)
        assert np.isclose(read("result.vtu").points[:, 1], 0, atol=1e-6).sum() == count


def test_dynamics_is_that_of_simulate(andiamo):
    andiamo.generate("beam", 2, "beam.node")
    text = """
mesh: beam.node
constraints: [{type: tetrahedron_strain, weight: 500}]
forces: [gravity: [0, -6, 0]]
dynamics: {frames: 3, density: 2, gravity: [0, 0, 0], pin_boxes: [[-1, -1, -1, 0, 2, 2]]}
output: {result: own.h5}
"""
    andiamo("solve", problem(text), ranks=2)
    scene = [
        "--stiffness",
        500,
        "--density",
        2,
        "--gravity",
        "0,-3,0",
        "--pin-box",
        "-1,-1,-1,0,2,2",
    ]
    andiamo("simulate", "beam.node", *scene, "--frames", 3, "-o", "fixed.h5")
    for own, fixed in zip(read_series("own.h5"), read_series("fixed.h5"), strict=True):
        np.testing.assert_allclose(own.points, fixed.points, atol=1e-5)


MIXED = """
mesh: roof.obj
constraints:
  - {type: plane, hard: true, weight: 100}
  - {type: circle, select: boundary, weight: 0.01}
  - {type: closeness, weight: 0.5}
  - type: rigid
    select: {sets: [[0, 20, 40], [60, 5, 33]]}
    points: [[0, 0, 0], [9, 0, 0], [0, 9, 0]]
  - {type: edge_strain, range: [0.9, 1.2], hard: true}
forces: [{force: [0, 0, 0.1], select: {vertices: [7]}}]
"""


@pytest.mark.parametrize(("dynamics", "ranks"), [("", 1), ("", 3), ("dynamics: {frames: 9}", 2)])
def test_a_resumed_problem_needs_no_file_and_is_bit_identical(andiamo, dynamics, ranks):
    andiamo.generate("roof", 6, "roof.obj")
    limit, first, last = ("--frames", 2, 3) if dynamics else ("--iterations", 45, 120)
    words = ["solve", problem(MIXED + dynamics), "--iterations", 30, "--hard-tolerance", 1e-9]
    andiamo(*words, limit, last, "-o", "whole.vtu", ranks=ranks)
    andiamo(*words, limit, first, "-o", "part.vtu", "--checkpoint", "c.h5", ranks=ranks)
    Path("p.yaml").unlink()
    Path("roof.obj").unlink()
    other = andiamo.solve(
        "resume", "c.h5", limit, first + 1, "--checkpoint", "d.h5", ranks=ranks + 1
    )
    same = andiamo.solve("resume", "c.h5", limit, last, ranks=ranks)
    assert Path("result.vtu").read_bytes() == Path("whole.vtu").read_bytes()
    row = 63 if dynamics else 46
    assert other.history["energy"][row] == pytest.approx(same.history["energy"][row], rel=1e-4)


@pytest.mark.parametrize("ranks", [1, 3])
def test_hard_faces_are_flat(andiamo, ranks):
    run = andiamo.solve(
        "planarize", andiamo.generate("roof", 10, "roof.obj"), "--hard", "planar", ranks=ranks
    )
    assert (run.stop_reason, run.settings["hard"]) == ("converged", ["planar"])
    assert planarity(read("result.vtu")) < 1e-6


def test_the_costa_surface_gets_flat_faces(andiamo, data):
    words = [data / "costa/costa2k_poly.obj", "--reference", data / "costa/costa2k_tri.obj"]
    run = andiamo.solve("planarize", *words, "--hard", "planar", "--free")
    assert planarity(read("result.vtu")) < 1e-6
    assert run.quality["reference_distance"]["after"]["mean"] < 0.05


def test_hard_wires_and_hard_cloth(andiamo):
    run = andiamo.solve(
        "wiremesh", andiamo.generate("roof", 6, "roof.obj"), "--hard", "edge", ranks=2
    )
    mesh = read("result.vtu")
    quads = mesh.points[np.array(mesh.cells)]
    np.testing.assert_allclose(
        norm(quads - np.roll(quads, 1, axis=1), axis=2), run.settings["edge_length"], rtol=3e-6
    )
    cloth = [
        "simulate",
        andiamo.generate("sheet", 6, "s.obj"),
        "--pin-box",
        "-1,-1,-1,1,1,-0.49",
        "--frames",
        5,
    ]
    andiamo(*cloth, "--stiffness", 1e6, "-o", "stiff.vtu")
    assert andiamo.solve(*cloth, "--hard", "stretch").quality["strain"]["after"]["max"] < 3e-6
    np.testing.assert_allclose(read("result.vtu").points, read("stiff.vtu").points, atol=2e-3)


def test_contradictions_are_found_out(andiamo):
    text = f"""
mesh: beads.obj
constraints:
  - {{type: edge_strain, select: {{sets: {chain(4)}}}, hard: true}}
  - {{type: closeness, select: {{vertices: [0, 3]}}, points: [[0, 0, 0], [6, 0, 0]], hard: true}}
"""
    run = andiamo.solve("solve", problem(text), ranks=2)
    assert run.stop_reason == "infeasible"
    assert "contradict" in run.stderr
    andiamo.solve("solve", "p.yaml", "--iterations", 0)
    assert 0 < json.loads(Path("summary.json").read_text())["infeasibility"] < 10


def test_a_frame_that_cannot_be_met_leaves_no_trace(andiamo):
    sheet = andiamo.generate("sheet", 4, "s.obj")
    Path("pins.txt").write_text("4\n")
    Path("keys.txt").write_text("0.03 0 -0.5 0 1.5\n0.04 0 -0.5 0 1.5\n0.06 0 -0.5 0 0.4\n")
    words = [
        "--hard",
        "stretch",
        "--pins",
        "pins.txt",
        "--pin-keyframes",
        "keys.txt",
        "--damping",
        0,
    ]
    run = andiamo.solve("simulate", sheet, *words, "--frames", 2, "--iterations", 2000)
    assert run.frames_cut_short >= 1
    assert abs(run.history["energy"][run.history["frame"] == 2]).max() < 1e4


def test_a_negative_target_energy(andiamo):
    andiamo.generate("sheet", 2, "s.obj")
    text = "mesh: s.obj\nconstraints: [type: closeness]\nforces: [force: [0, 2, 0]]"
    run = andiamo.solve("solve", problem(text), "--target-energy", -17.9)
    assert (run.stop_reason, run.energy) == ("target_energy", pytest.approx(-18))


PLANE = "constraints: [type: plane]\n"
HELD = "- {type: closeness, hard: true, select: {vertices: [0]}"
MISTAKES = [
    ("constriants: []", ["p.yaml:2", "'constriants'", "'constraints'"]),
    ("constraints:\n - type: plane\n   wieght: 2", ["p.yaml:4", "'weight'"]),
    ("constraints: [type: cirle]", ["p.yaml:2", "'circle'"]),
    ("constraints: [{type: plane, select: bondary}]", ["p.yaml:2", "'boundary'"]),
    ("constraints: [{type: plane, weight: .nan}]", ["p.yaml:2", "a number"]),
    ("constraints: [{type: plane, weight: -1}]", ["p.yaml:2", "weight"]),
    ("constraints: [{type: plane, range: [1, 2]}]", ["p.yaml:2", "no use for 'range'"]),
    ("constraints: [{type: area, range: [2]}]", ["p.yaml:2", "2 numbers"]),
    ("constraints: [type: volume]", ["p.yaml:2", "tetrahedra"]),
    ("constraints: [weight: 1]", ["p.yaml:2", "'type'"]),
    ("constraints: [{type: line, select: {vertices: [0,\n 999]}}]", ["p.yaml:3", "999"]),
    ("constraints: [{type: rectangle, select: {sets: [[0, 1, 2]]}}]", ["p.yaml:2", "gets 3"]),
    ("constraints: [{type: closeness, select: {box: [99, 99, 99, 100, 100, 100]}}]", ["nothing"]),
    ("constraints: &c [*c]", ["p.yaml:2", "keys with values"]),
    ("constraints:\n\t- type: plane", ["p.yaml:3", "tabs"]),
    ("constraints: " + "[" * 99, ["nested"]),
    ("constraints: [{type: plane, name: x}]", ["p.yaml:2", "'x'"]),
    ("constraints: [{type: arap, each: cell}]", ["p.yaml:2", "'each'"]),
    ("constraints: [{type: area, select: {sets: [[3, 4, 3]]}}]", ["p.yaml:2", "twice"]),
    (f"constraints:\n{HELD}, points: [[5, 5, 5]]}}\n{HELD}}}", ["p.yaml:4", "another place"]),
    (f"constraints:\n{HELD}}}\n- type: plane\nforces: [force: [9, 0, 0]]", ["carry it away"]),
    ("", ["needs a constraint"]),
    (PLANE + "mesh: other.obj", ["p.yaml:3", "twice"]),
    (PLANE + "---\nmesh: other.obj", ["more than one document"]),
    (PLANE + "solver: {method: fast}", ["p.yaml:3", "anderson"]),
    (PLANE + "solver: {iteration: 3}", ["p.yaml:3", "'iterations'"]),
    (PLANE + "dynamics: {damping: 0.5}", ["p.yaml:3", "'frames'"]),
    (PLANE + "forces: [gravity: [0, 0, -1]]", ["nothing holds"]),
]


@pytest.mark.parametrize("index", range(len(MISTAKES)))
def test_a_mistake_is_named_with_its_line(andiamo, index):
    text, saying = MISTAKES[index]
    andiamo.generate("roof", 3, "roof.obj")
    andiamo.refuses(
        "solve",
        problem("mesh: roof.obj\n" + text),
        "-o",
        "out.obj",
        saying=saying,
        ranks=1 + 2 * (index % 4 == 0),
    )


ALIASED_SETS = f"[&a {list(range(20)) * 100}, {'*a, ' * 600}]"
LAUGHS = "".join(f"\n  s{k + 1}: &s{k + 1} [{f'*s{k}, ' * 9}]" for k in range(12))


@pytest.mark.parametrize(
    ("text", "saying"),
    [
        (
            f"constraints: [{{type: plane, select: {{sets: {ALIASED_SETS}}}}}]",
            ["p.yaml:2", "1000000"],
        ),
        ("selections:\n  s0: &s0 [0]" + LAUGHS, ["aliases", "1000000"]),
        (f"forces: [{''.join(f'&a{k} 0, ' for k in range(10001))}]", ["10001 anchors", "10000"]),
        ("constraints: [{type: closeness, points: []}]", ["p.yaml:2", "'points' is empty"]),
        ("constraints: [{type: plane, length: 0}]", ["p.yaml:2", "no use for 'length'"]),
        ("constraints: [{type: plane, weight: -1}]", ["p.yaml:2", "weight"]),
        ("constraints: [{type: closeness, select: {box: [99, 0, 0, 98, 1, 1]}}]", ["nothing"]),
        (PLANE + "forces: [gravity: [0, 0, -1]]", ["nothing holds"]),
        ("constraints: [type: volume]\nsubdivide: 12", ["p.yaml:2", "tetrahedra"]),
    ],
    ids=range(9),
)
def test_a_dry_run_finds_mistakes(andiamo, text, saying):
    write_obj("quad.obj", [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 1]], [[0, 1, 2, 3]])
    andiamo.refuses("solve", problem("mesh: quad.obj\n" + text), "--dry-run", saying=saying)


def test_a_dry_run_counts_the_constraints(andiamo):
    def megabytes(copies):
        text = f"mesh: s.obj\nsubdivide: 9\nconstraints: [{'type: triangle_strain, ' * copies}]"
        done = andiamo("solve", problem(text), "--dry-run", "--global", "direct", "--ranks", 2)
        assert "too large for a dry run" in done.stderr
        return float(re.search(r"about (\d+) MB", done.stdout)[1])

    andiamo.generate("sheet", 8, "s.obj")
    triangles_of_a_rank = 128 * 4**9 / 2
    assert 40 < (megabytes(11) - megabytes(1)) * 1e6 / (10 * triangles_of_a_rank) < 120


def test_an_option_that_changes_nothing_earns_a_warning(andiamo):
    andiamo.generate("roof", 2, "roof.obj")
    text = "mesh: roof.obj\nconstraints:\n- &a {type: plane, range: [1, 1], relative: no}\n- *a"
    warnings = andiamo("solve", problem(text), "--dry-run").stderr
    assert "p.yaml:3: plane has no use for 'range'" in warnings
    assert "p.yaml:3: plane has no use for 'relative'" in warnings


def test_edges_of_length_zero_are_a_force_density_net(andiamo):
    rest = read(andiamo.generate("roof", 2, "roof.obj")).points.reshape(5, 3, 3)
    text = """
mesh: roof.obj
constraints:
  - {type: edge_strain, length: 0, weight: 4}
  - {type: closeness, select: boundary, hard: true}
forces: [force: [0, 0, 8]]
"""
    andiamo("solve", problem(text), "--iterations", 0, "--checkpoint", "c.h5", "-o", "start.obj")
    andiamo.solve("resume", "c.h5", "--iterations", 50, ranks=2)
    net = read("result.vtu").points.reshape(5, 3, 3)
    pulls = net[:-2, 1] + net[2:, 1] + net[1:-1, 0] + net[1:-1, 2] - 4 * net[1:-1, 1]
    np.testing.assert_allclose(4 * pulls, [[0, 0, -8]] * 3, atol=1e-4)
    np.testing.assert_array_equal(net[:, 0], rest[:, 0])


@pytest.mark.parametrize("ranks", [1, 3])
def test_many_small_constraints_add_up_as_brute_force_says(andiamo, ranks):
    """The start is the mesh at twice its size, so an edge of length L has the energy L / 2."""
    mesh = read(andiamo.generate("roof", 20, "roof.obj"))
    points, quads, random = mesh.points, np.array(mesh.cells), np.random.default_rng(5)
    write_obj("large.obj", 2 * points, [])
    edges = np.unique(np.sort([quads.ravel(), np.roll(quads, 1, 1).ravel()], axis=0), axis=1).T
    lengths = norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    constraints, energy = [], 0
    for vertex, cell in random.integers(len(quads), size=(12, 2)).tolist():
        box = np.array([points[vertex] - 2, points[vertex] + 2])
        in_box = np.flatnonzero(((points >= box[0]) & (points <= box[1])).all(axis=1))
        for select, vertices in (
            ({"box": box.ravel().tolist()}, in_box),
            ({"cells": [cell]}, quads[cell]),
            ({"vertices": quads[vertex].tolist()}, quads[vertex]),
        ):
            constraints.append({"type": "edge_strain", "select": select})
            energy += lengths[np.isin(edges, vertices).all(axis=1)].sum() / 2
        target = random.normal(size=3)
        constraints.append(
            {"type": "closeness", "select": {"vertices": [vertex]}, "points": [target.tolist()]}
        )
        energy += norm(2 * points[vertex] - target) ** 2 / 2
    problem(json.dumps({"mesh": "roof.obj", "initial": "large.obj", "constraints": constraints}))
    run = andiamo.solve("solve", "p.yaml", "--iterations", 0, "--checkpoint", "c.h5", ranks=ranks)
    assert run.initial_energy == pytest.approx(energy, rel=1e-12)
    assert andiamo.solve("resume", "c.h5", ranks=2).energy == pytest.approx(energy, rel=1e-12)


def test_a_corner_of_ghosts_counts(andiamo):
    andiamo.generate("roof", 4, "roof.obj")
    problem("mesh: roof.obj\nconstraints: [{type: angle, range: [10, 20]}]")
    one, three = (andiamo.solve("solve", "p.yaml", "--iterations", 3, ranks=n) for n in (1, 3))
    np.testing.assert_allclose(three.history["energy"], one.history["energy"], rtol=1e-5)
