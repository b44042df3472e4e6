"""Materials on whole meshes, against closed forms."""

import json
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest

from readers import read, write_obj
from runner import read_history

PLATE = {"young": 12 * 0.91e6, "poisson": 0.3, "thickness": 0.01}  # A bending stiffness of 1.
CLOTH = {"young": 1e5, "poisson": 0.3, "density": 200, "thickness": 0.001}
ROD = {"young": 1e6, "density": 1000, "radius": 0.05}
ROOT = {"box": [-9, -9, -9, 1e-9, 9, 9]}


def solve(andiamo, mesh, material, pins=None, ranks=1, body=None, **more):
    body = {"mesh": mesh, "material": material, "pins": [{"select": pins}] if pins else []} | (
        body or {}
    )
    Path("scene.yaml").write_text(
        json.dumps({"bodies": [body], "contact": {"enabled": False}} | more)
    )
    run = andiamo.solve("solve", "scene.yaml", "--totals", "totals.csv", ranks=ranks)
    assert all("misoriented" in line for line in run.stderr.splitlines()), run.stderr
    result = read("result.vtu")
    result.moves, result.totals = result.fields["displacement"], read_history("totals.csv")
    return result


def sheet(nu, nv, pattern, place=lambda u, v: (u, 0, v), jitter=0):
    """Its faces turn either way."""
    random = np.random.default_rng(3)
    points, faces = [], []
    for i, j in product(range(nu + 1), range(nv + 1)):
        di, dj = random.uniform(-jitter, jitter, 2) * (0 < i < nu and 0 < j < nv)
        points.append(place((i + di) / nu, (j + dj) / nv))
    for i, j in product(range(nu), range(nv)):
        a = i * (nv + 1) + j
        b, c, d = a + nv + 1, a + nv + 2, a + 1
        cuts = [[a, b, c], [a, c, d]], [[a, b, d], [b, c, d]], [[a, b, c, d]]
        if pattern != "hexagons":
            faces += cuts[
                {
                    "parallel": 0,
                    "alternating": (i + j) % 2,
                    "quads": 2,
                    "mixed": random.integers(3),
                }[pattern]
            ]
        elif j % 2 == 0:
            faces.append([a, b, c, c + 1, d + 1, d])
    return write_obj(
        "sheet.obj", points, [face[:: random.choice([1, -1]) if jitter else 1] for face in faces]
    )


def rod(count, start=0):
    points = [(k / count, 0, 0) for k in range(start, count + 1)]
    return write_obj("rod.obj", points, list(pairwise(range(len(points)))))


@pytest.mark.parametrize(
    ("pattern", "ranks"),
    [
        ("parallel", 1),
        ("alternating", 2),
        ("quads", 1),
        ("hexagons", 1),
        ("mixed", 1),
        ("mixed", 3),
    ],
)
def test_a_plate_twists_alike_on_any_mesh(andiamo, pattern, ranks):
    """Held at three corners and loaded at the fourth, it is w = P x z / (2 D (1 - nu))."""
    mesh, load = (
        sheet(12, 6, pattern, jitter=0.2),
        {"force": [0, 1e-5, 0], "select": {"vertices": [90]}},
    )
    result = solve(andiamo, mesh, PLATE, {"vertices": [0, 6, 84]}, ranks, forces=[load])
    x, _, z = result.points.T
    np.testing.assert_allclose(result.moves[:, 1] * 1.4e5, x * z, atol=3e-3)
    np.testing.assert_allclose(
        result.fields["bending_stress"], np.sqrt(3) * 3e-5 / 0.01**2, rtol=0.05
    )


@pytest.mark.parametrize("pattern", ["alternating", "quads", "rod"])
def test_a_heavy_cantilever_follows_the_elastica(andiamo, pattern):
    """Its weight per length times L³ is 10 times its bending stiffness."""
    if pattern == "rod":
        mesh, material = rod(24, -1), {"young": 4e4, "radius": 0.01, "density": 1}
    else:
        mesh = sheet(25, 2, pattern, lambda u, v: ((25 * u - 1) / 24, 0, v / 10))
        material = {"young": 12e4, "poisson": 0, "thickness": 0.01, "density": 1}
    x, y, _ = solve(
        andiamo, mesh, material, ROOT, 2, forces=[{"acceleration": [0, -10, 0]}]
    ).points[-1]
    assert -y / x == pytest.approx(1.0668, rel=5e-3)


@pytest.mark.parametrize("kind", ["cloth", "rod"])
def test_the_bending_stress_of_a_cantilever(andiamo, kind):
    """Under a load P at its tip, it is P (L - x) over the section modulus."""
    mesh = (
        rod(40, -1)
        if kind == "rod"
        else sheet(41, 1, "quads", lambda u, v: ((41 * u - 1) / 40, 0, v / 10))
    )
    material = {"young": 2e11, "poisson": 0, "thickness": 0.01, "radius": 0.01}
    load = {
        "force": [0, 1 if kind == "rod" else 0.5, 0],
        "select": {"box": [0.999, -1, -1, 2, 1, 1]},
    }
    stress = solve(andiamo, mesh, material, ROOT, 2, forces=[load]).fields["bending_stress"]
    modulus = np.pi * 0.01**3 / 4 if kind == "rod" else 0.1 * 0.01**2 / 6
    np.testing.assert_allclose(stress[1:] * modulus, 1 - np.arange(40) / 40, atol=1e-3)


def test_a_curved_rod_bends_from_its_rest_shape(andiamo):
    """A ring that is pulled apart lengthens by (pi/4 - 2/pi) P R³ / EI."""
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    points = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    mesh = write_obj("ring.obj", points, [(k, (k + 1) % 64) for k in range(64)])
    loads = [{"force": [x, 0, 0], "select": {"vertices": [i]}} for i, x in ((0, 1e-3), (32, -1e-3))]
    moves = solve(andiamo, mesh, {"young": 4e8 / np.pi, "radius": 0.01}, forces=loads).moves
    assert moves[0, 0] - moves[32, 0] == pytest.approx(1e-3 * (np.pi / 4 - 2 / np.pi), rel=0.01)


@pytest.mark.parametrize("pattern", ["quads", "mixed", "hexagons"])
def test_stretched_cloth_contracts_and_reports_its_stress(andiamo, pattern):
    mesh = sheet(6, 2, pattern, jitter=0.2)
    ends = [(0, -1), (1, -2), (2, -1), (18, 1), (19, 2), (20, 1)]
    forces = [{"force": [share * 25e-4, 0, 0], "select": {"vertices": [i]}} for i, share in ends]
    result = solve(andiamo, mesh, CLOTH, forces=forces)
    assert np.ptp(result.points, axis=0) - [1, 0, 1] == pytest.approx([1e-4, 0, -0.3e-4], abs=1e-7)
    np.testing.assert_allclose(result.fields["stress"] - [10, 0, 0, 0, 0, 0], 0, atol=0.02)


@pytest.mark.parametrize("pattern", ["alternating", "quads"])
def test_a_symmetric_sheet_does_not_drift(andiamo, pattern):
    mesh = sheet(10, 10, pattern)
    result = solve(andiamo, mesh, CLOTH, {"vertices": [0, 10]}, dynamics={"frames": 10})
    assert result.moves[:, 1].min() < -0.3
    assert abs(result.moves[:, 2].mean()) < 1e-5


@pytest.mark.parametrize("kind", ["cloth", "rod"])
def test_the_strain_limit_holds(andiamo, kind):
    """Without it, the top would stretch by 50%."""
    mesh = rod(8) if kind == "rod" else sheet(8, 2, "quads")
    material = {
        "young": 1,
        "poisson": 0,
        "density": 1,
        "thickness": 0.01,
        "radius": 0.01,
        "strain_limit": 0.05,
    }
    result = solve(andiamo, mesh, material, ROOT, forces=[{"acceleration": [0.5, 0, 0]}])
    strains = np.diff(result.moves[:: 1 if kind == "rod" else 3, 0]) * 8
    assert 0.05 < strains[0] < 0.051
    assert strains[-1] == pytest.approx(0.5 / 16, rel=1e-3)


def test_a_nearly_incompressible_bar_stays_whole_at_long_steps(andiamo):
    mesh = andiamo.generate("beam", 2, "beam.node")
    rubber = {"young": 1e6, "poisson": 0.49, "density": 1000}
    result = solve(andiamo, mesh, rubber, ROOT, dynamics={"frames": 5, "time_step": 1})
    before, after = (
        np.linalg.det(np.diff(points[np.array(result.cells)], axis=1))
        for points in (read(mesh).points, result.points)
    )
    assert result.moves[:, 1].min() < -4
    np.testing.assert_allclose(after / before, 1, atol=0.2)
    assert after.sum() == pytest.approx(before.sum(), rel=0.01)


def test_an_inverted_solid_recovers(andiamo):
    mesh = andiamo.generate("beam", 2, "beam.node")
    rest = read(mesh).points
    write_obj(
        "crushed.obj",
        rest * [1, -0.2, 1] + np.random.default_rng(1).uniform(-0.05, 0.05, rest.shape),
        [],
    )
    rubber = {"young": 1e6, "poisson": 0.45, "density": 1}
    dynamics = {"frames": 10, "time_step": 0.3, "gravity": [0, 0, 0]}
    result = solve(andiamo, mesh, rubber, initial="crushed.obj", dynamics=dynamics)
    cells = np.array(result.cells)
    np.testing.assert_allclose(
        *(np.linalg.det(np.diff(p[cells], axis=1)) for p in (result.points, rest)), rtol=1e-3
    )


@pytest.mark.parametrize("kind", ["solid", "cloth", "rod"])
@pytest.mark.parametrize("step", [0.02, 0.01])
def test_damping_is_a_time_of_creep(andiamo, kind, step):
    """Without inertia, a load takes effect as 1 - exp(-t / damping), whatever the step."""
    mesh = (
        andiamo.generate("beam", 1, "beam.node")
        if kind == "solid"
        else rod(6, -1)
        if kind == "rod"
        else sheet(7, 2, "mixed", lambda u, v: ((7 * u - 1) / 6, 0, v))
    )
    material = {"young": 1e10, "density": 1, "thickness": 0.1, "radius": 0.1, "damping": 0.2}
    dynamics = {
        "frames": round(0.2 / step),
        "time_step": step,
        "integrator": "bdf2",
        "gravity": [50, -10, 0],
    }
    final = solve(
        andiamo, mesh, material, ROOT, forces=[{"acceleration": dynamics["gravity"]}]
    ).moves[-1]
    moved = solve(andiamo, mesh, material, ROOT, dynamics=dynamics).moves[-1]
    assert moved[:2] / final[:2] == pytest.approx(1 - np.exp(-1), rel=0.01)


@pytest.mark.parametrize(("kind", "ranks"), [("solid", 3), ("cloth", 2), ("rod", 1)])
def test_terminal_velocity_in_a_wind(andiamo, kind, ranks):
    """The weight equals the drag, in air that rises at 2."""
    mesh = (
        andiamo.generate("beam", 2, "beam.node")
        if kind == "solid"
        else rod(4)
        if kind == "rod"
        else sheet(3, 3, "mixed")
    )
    material = {"young": 1e7, "density": 2, "thickness": 0.1, "radius": 0.1}
    depth = {"solid": 1, "cloth": 0.1, "rod": np.pi * 0.1 / 2}[kind]
    dynamics = {"frames": 12, "time_step": 0.3, "air_density": 1.2, "drag": 1.5, "wind": [0, 2, 0]}
    result = solve(andiamo, mesh, material, ranks=ranks, dynamics=dynamics)
    speed = np.sqrt(2 * 2 * depth * 9.8 / (1.2 * 1.5))
    assert result.fields["velocity"][:, 1].mean() == pytest.approx(2 - speed, abs=2e-3)
