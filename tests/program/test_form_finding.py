"""Films, volumes, pressure, rods and hinges, against closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ellipe, ellipk

from readers import read, write_obj

norm = np.linalg.norm
FILM = {"type": "soap_film"}
TAUT = {"type": "edge_strain", "hard": True}
RIM = {"type": "closeness", "select": "boundary", "hard": True}
VOLUME = {"type": "enclosed_volume", "hard": True}
PAIR = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, -1, 0)], [[0, 1, 2], [1, 0, 3]]

on_ranks = pytest.mark.parametrize("ranks", [1, 3])


def held(*vertices):
    return {"type": "closeness", "select": {"vertices": vertices}, "hard": True}


def problem(mesh, constraints, forces=(), **keys):
    keys |= {"mesh": write_obj("in.obj", *mesh), "constraints": constraints, "forces": forces}
    Path("p.yaml").write_text(json.dumps(keys))
    return "p.yaml"


def find_form(andiamo, *statement, ranks=1, **keys):
    run = andiamo.solve("solve", problem(*statement, **keys), ranks=ranks)
    assert (run.stop_reason, run.stderr) == ("converged", "")
    return read("result.vtu").points


def welded(points, cells):
    _, first, index = np.unique(np.round(points, 9) + 0.0, True, True, axis=0)
    return np.array(points)[first], index.ravel()[cells].tolist()


def grid(columns, rows, place):
    """Triangles over the unit square, which `place` maps into space."""
    points = [place(i / columns, j / rows) for j in range(rows + 1) for i in range(columns + 1)]
    corners = [j * (columns + 1) + i for j in range(rows) for i in range(columns)]
    cells = [[v, v + 1, v + columns + 2] for v in corners]
    return np.array(points), cells + [[v, v + columns + 2, v + columns + 1] for v in corners]


def tube(around, along):
    def place(u, v):
        return np.cos(2 * np.pi * u), np.sin(2 * np.pi * u), v - 0.5

    return welded(*grid(around, along, place))


def disc(resolution):
    def place(u, v):
        x, y = 2 * u - 1, 2 * v - 1
        return x * np.sqrt(1 - y * y / 2), y * np.sqrt(1 - x * x / 2), 0

    return grid(resolution, resolution, place)


def brick(resolution, sides):
    face, cells = grid(resolution, resolution, lambda u, v: (u - 0.5, v - 0.5, 0.5))
    faces = [np.roll(face * [s, 1, s], k, axis=1) for s in (1, -1) for k in range(3)]
    return welded(
        np.concatenate(faces) * sides,
        np.concatenate([np.add(cells, k * len(face)) for k in range(6)]),
    )


def polyline(points, closed=False):
    return points, [[k, (k + 1) % len(points)] for k in range(len(points) - (not closed))]


def circle(angles, radius=1):
    return polyline([(radius * np.cos(a), radius * np.sin(a), 0) for a in angles], closed=True)


def area_vectors(points, cells):
    a, b, c = points[cells].transpose(1, 0, 2)
    return np.cross(b - a, c - a) / 2


def start_energy(andiamo, *statement):
    return andiamo.solve("solve", problem(*statement), "--iterations", 0).energy


@on_ranks
def test_a_film_between_rings_is_a_catenoid(andiamo, ranks):
    mesh = tube(48, 16)
    found = find_form(andiamo, mesh, [FILM, RIM], ranks=ranks)
    neck = brentq(lambda a: a * np.cosh(0.5 / a) - 1, 0.5, 1)
    np.testing.assert_allclose(norm(found[:, :2], axis=1), neck * np.cosh(found[:, 2] / neck), 2e-3)
    areas = norm(area_vectors(found, mesh[1]), axis=1)
    assert areas.min() > 0.5 * areas.mean()


def test_a_films_energy_is_its_weight_times_its_area(andiamo):
    assert start_energy(andiamo, brick(2, [1, 2, 3]), [FILM | {"weight": 5}]) == pytest.approx(110)


@pytest.mark.parametrize(
    ("sides", "keys", "volume", "tension", "ranks"),
    [
        ([1, 1, 1], {}, 1, 1, 3),
        ([1, 1, -1], {"volume": 20}, -20, 1000, 1),
        ([2, 1, 0.5], {"range": [0.2, 0.3]}, 0.2, 1, 2),
    ],
)
def test_a_bubble_is_a_sphere(andiamo, sides, keys, volume, tension, ranks):
    mesh = brick(8, sides)
    found = find_form(andiamo, mesh, [FILM | {"weight": tension}, VOLUME | keys], ranks=ranks)
    assert np.linalg.det(found[mesh[1]]).sum() / 6 == pytest.approx(volume, rel=1e-5)
    areas = norm(area_vectors(found, mesh[1]), axis=1)
    assert areas.sum() == pytest.approx(np.cbrt(36 * np.pi * volume**2), rel=0.005)
    assert areas.min() > 0.05 * areas.mean()


@on_ranks
def test_the_volume_of_an_open_tube_keeps_it_straight(andiamo, ranks):
    found = find_form(andiamo, tube(24, 8), [FILM, RIM, VOLUME], ranks=ranks)
    np.testing.assert_allclose(norm(found[:, :2], axis=1), 1, 1e-4)


def test_a_disc_around_a_volume_is_a_hemisphere(andiamo):
    found = find_form(andiamo, disc(24), [FILM, RIM, VOLUME | {"volume": 2 * np.pi / 3}])
    np.testing.assert_allclose(norm(found, axis=1), 1, 5e-3)


@on_ranks
def test_a_cushion_is_a_cap_of_a_sphere(andiamo, ranks):
    found = find_form(
        andiamo, disc(24), [FILM | {"weight": 3}, RIM], [{"pressure": 3}], ranks=ranks
    )
    np.testing.assert_allclose(norm(found + np.array([0, 0, np.sqrt(3)]), axis=1), 2, 1e-3)


@on_ranks
def test_pressure_follows_the_normals_up_to_a_free_rim(andiamo, ranks):
    points, cells = tube(12, 4)
    found = find_form(
        andiamo, (points, cells), [{"type": "closeness"}], [{"pressure": 0.6}], ranks=ranks
    )
    forces = np.zeros_like(found)
    np.add.at(forces, cells, 0.6 / 3 * area_vectors(found, cells)[:, None])
    assert abs(forces).max() > 0.05
    np.testing.assert_allclose(found - points, forces, atol=1e-6)


@on_ranks
def test_a_chain_hangs_in_a_catenary(andiamo, ranks):
    chain = polyline([(0.8 * t, 0.6 * (abs(t) - 1), 0) for t in np.linspace(-1, 1, 41)])
    found = find_form(andiamo, chain, [TAUT, held(0, 40)], [{"gravity": [0, -1, 0]}], ranks=ranks)
    a = brentq(lambda a: a * np.sinh(0.8 / a) - 1, 0.1, 9)
    np.testing.assert_allclose(
        found[:, 1], a * (np.cosh(found[:, 0] / a) - np.cosh(0.8 / a)), atol=1e-3
    )


@on_ranks
def test_a_buckled_rod_is_an_elastica(andiamo, ranks):
    half = brentq(lambda angle: np.sin(angle) / angle - 0.5, 1, 3)
    arc = [(np.sin(a), np.cos(a) - np.cos(half), 0) for a in np.linspace(-half, half, 61)]
    terms = [TAUT, {"type": "rod_bending"}, held(0, 60)]
    found = find_form(andiamo, polyline(np.array(arc) / (2 * half)), terms, ranks=ranks)
    m = brentq(lambda m: 2 * ellipe(m) / ellipk(m) - 1.5, 0.01, 0.99)
    assert norm(found[:, 1:], axis=1).max() == pytest.approx(np.sqrt(m) / ellipk(m), rel=1e-3)


def test_a_straight_rod_bows_to_the_side_of_its_start_and_resumes_alike(andiamo):
    places = np.linspace(-0.5, 0.5, 61)
    write_obj("arc.obj", *polyline([(t / 2, 0.4 * np.cos(np.pi * t), 0) for t in places]))
    ends = held(0, 60) | {"points": [[-0.25, 0, 0], [0.25, 0, 0]]}
    rod = polyline([(t, 0, 0) for t in places]), [TAUT, {"type": "rod_bending"}, ends]
    found = find_form(andiamo, *rod, initial="arc.obj")
    assert found[:, 1].max() == pytest.approx(0.3733, rel=1e-3)
    andiamo.solve("solve", "p.yaml", "--iterations", 9, "--checkpoint", "saved.h5")
    andiamo.solve("resume", "saved.h5", "--iterations", 10000)
    np.testing.assert_array_equal(read("result.vtu").points, found)


def test_a_rings_bending_energy(andiamo):
    ring = circle(np.linspace(0, 2 * np.pi, 200, endpoint=False), radius=3)
    bending = {"type": "rod_bending", "weight": 5}
    assert start_energy(andiamo, ring, [bending]) == pytest.approx(5 * np.pi / 3, rel=1e-3)
    assert start_energy(andiamo, ring, [bending | {"relative": True}]) < 1e-20


def beads_on_a_rail(hard):
    write_obj("rail.obj", *circle(np.linspace(0, 2 * np.pi, 720, endpoint=False)))
    beads = circle(np.pi / 6 * (np.arange(12) + 0.3 * np.sin(2 * np.arange(12))), radius=1.2)
    terms = [{"type": "on_curve", "curve": "rail.obj"}, {"type": "equal_length"}]
    return beads, [term | {"hard": hard} for term in terms]


@pytest.mark.parametrize(("hard", "ranks"), [(False, 1), (True, 3)])
def test_equal_chords_of_a_circle(andiamo, hard, ranks):
    found = find_form(andiamo, *beads_on_a_rail(hard), ranks=ranks)
    sides = norm(found - np.roll(found, 1, axis=0), axis=1)
    np.testing.assert_allclose(sides, 2 * np.sin(np.pi / 12), 1e-4)


@pytest.mark.parametrize(("angle", "hard", "ranks"), [(60, False, 1), (-150, True, 3)])
def test_a_hinge_turns_by_its_signed_angle(andiamo, angle, hard, ranks):
    hinge = {"type": "hinge", "angle": angle, "hard": hard, "select": {"vertices": [0, 1]}}
    tip = find_form(andiamo, PAIR, [hinge, TAUT, held(0, 1, 2)], ranks=ranks)[3]
    turn = np.radians(angle)
    np.testing.assert_allclose(tip, (0, -np.cos(turn), -np.sin(turn)), atol=1e-5)


def test_a_hard_hinge_keeps_its_fold_against_a_force(andiamo):
    folded = [*PAIR[0][:3], (0, -0.6, 0.8)], PAIR[1]
    terms = [{"type": "hinge", "hard": True}, TAUT, held(0, 1, 2)]
    tip = find_form(andiamo, folded, terms, [{"force": [0, 0, -0.3]}])[3]
    np.testing.assert_allclose(tip, folded[0][3], atol=1e-5)


@pytest.mark.parametrize(("hard", "share", "ranks"), [(False, 0.75, 1), (True, 1, 3)])
def test_vertices_go_onto_a_plane(andiamo, hard, share, ranks):
    points, cells = disc(4)
    plane = {"type": "on_plane", "plane": [0, 0, 1, 0, 3, 4], "weight": 3, "hard": hard}
    found = find_form(andiamo, (points, cells), [plane, {"type": "closeness"}], ranks=ranks)
    normal = np.array([0, 0.6, 0.8])
    np.testing.assert_allclose(
        found, points - share * np.outer(points @ normal - 0.8, normal), atol=1e-6
    )


def test_a_parameter_of_the_wrong_length_is_named(andiamo):
    words = ["solve", problem(PAIR, [{"type": "on_plane", "plane": [0, 1]}]), "-o", "out.vtu"]
    andiamo.refuses(*words, saying=["p.yaml:1", "plane", "6 numbers"])


def every_unit():
    """A surface with lines beside it."""
    points, cells = grid(5, 5, lambda u, v: (u, v, 0.3 * u * v))
    types = "edge_strain triangle_strain area bending laplacian arap closeness reference hinge"
    terms = [{"type": name} for name in f"{types} soap_film rod_bending equal_length".split()]
    terms += [
        {"type": "closeness", "weight": 3},
        {"type": "area", "hard": True, "range": [0.95, 2]},
    ]
    terms += [
        {"type": "edge_strain", "length": 0, "weight": 0.1},
        VOLUME | {"volume": 0, "hard": False},
        held(0, 5),
    ]
    forces = [{"force": [0, 0, 0.01]}, {"pressure": 0.5}]
    return (points, [*cells, [0, 7], [7, 14], [14, 20]]), terms, forces


def test_relative_units_give_the_scaled_result(andiamo):
    sheet = grid(4, 4, lambda u, v: (u, v, 0)), [{"type": "arap"}, RIM], [{"gravity": [0, 0, 1]}]
    for (points, cells), terms, forces in every_unit(), sheet:
        small, large = (
            find_form(andiamo, (points * scale, cells), terms, forces, units="relative") / scale
            for scale in (0.01, 1000)
        )
        assert abs(small - points).max() > 0.01
        np.testing.assert_allclose(small, large, atol=1e-5)


@pytest.mark.parametrize("rail", [False, True])
def test_a_checkpoint_goes_on_with_other_ranks(andiamo, rail):
    path = problem(*(beads_on_a_rail(True) if rail else every_unit()), units="relative")
    whole = andiamo.solve("solve", path, "--iterations", 20, output="whole.vtu")
    andiamo.solve("solve", path, "--iterations", 12, "--checkpoint", "saved.h5", ranks=2)
    Path("rail.obj").unlink(missing_ok=True)
    resumed = andiamo.solve("resume", "saved.h5", "--iterations", 20, ranks=3)
    assert resumed.energy == pytest.approx(whole.energy, rel=1e-3, abs=1e-9)
    np.testing.assert_allclose(read("result.vtu").points, read("whole.vtu").points, atol=1e-4)


def test_python_takes_a_curve_a_pressure_and_relative_units(library):
    points, cells = disc(16)
    ring = library.Mesh(*circle(np.linspace(0, 2 * np.pi, 500, endpoint=False), radius=10))
    rim = library.Selection(boundary=True)
    terms = [
        library.Constraint("soap_film"),
        library.Constraint("closeness", rim, hard=True),
        library.Constraint("on_curve", rim, parameters={"curve": ring}),
        library.Constraint("pressure", parameters={"pressure": np.sqrt(8)}),
    ]
    cushion = library.custom(library.Mesh(10 * points, cells), terms, relative_units=True)
    cushion.solve()
    result = cushion.result()
    assert result.points[:, 2].max() == pytest.approx(10 * (2 - np.sqrt(3)), rel=0.01)
    assert 0 < result.fields["on_curve"].max() < 1e-3


MISTAKES = [
    (PAIR, [FILM | {"hard": True}], {}, "cannot be hard"),
    (PAIR, [{"type": "on_curve"}], {}, "needs 'curve'"),
    (PAIR, [{"type": "on_curve", "curve": "in.obj"}], {}, "no line cells"),
    (PAIR, [{"type": "rod_bending"}], {}, "needs lines"),
    (PAIR, [{"type": "hinge", "angle": 200}], {}, "from -180 to 180"),
    (PAIR, [{"type": "hinge", "angel": 20}], {}, "'angle'"),
    (PAIR, [VOLUME | {"range": [2, 2]}], {}, "give a 'volume'"),
    (PAIR, [FILM], {"forces": [{"presure": 1}]}, "'pressure'"),
    (PAIR, [FILM], {"forces": [{"pressure": 1}]}, "nothing holds"),
    (disc(6), [FILM, RIM], {"forces": [{"pressure": 3}]}, "carry it away"),
    (PAIR, [FILM], {"units": "relative", "dynamics": {"frames": 1}}, "cannot be relative"),
]


@pytest.mark.parametrize("index", range(len(MISTAKES)))
def test_a_mistake_is_named(andiamo, index):
    mesh, terms, keys, saying = MISTAKES[index]
    path = problem(mesh, terms, **keys)
    andiamo.refuses("solve", path, "-o", "out.obj", saying=[saying], ranks=1 + (index % 3 == 2))


@pytest.mark.parametrize("kind", ["hinge", "enclosed_volume"])
def test_faces_must_be_wound_alike(andiamo, kind):
    path = problem((PAIR[0], [[0, 1, 2], [0, 1, 3]]), [{"type": kind}])
    assert "wound against each other" in andiamo("solve", path, "-o", "out.obj", status=2).stderr
