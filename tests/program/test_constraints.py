"""Each type of constraint against a search for the nearest shape that meets it."""

import numpy as np
import pytest
from scipy.optimize import least_squares, minimize
from scipy.spatial.transform import Rotation

norm = np.linalg.norm


def turn(parameters):
    return Rotation.from_rotvec(parameters[:3]).as_matrix()


def nearest(residuals, size, rng, starts=12):
    """Half the least sum of squares."""
    return min(
        least_squares(
            lambda p: np.ravel(residuals(p)), rng.normal(size=size), xtol=1e-13, ftol=1e-13
        ).cost
        for _ in range(starts)
    )


def within(parameters, low, high):
    return low + (high - low) * np.sin(parameters) ** 2


def fit(residuals, size):
    """Those of the points in a free frame, which have the parameters after the frame's."""
    return lambda rest, x, rng: nearest(
        lambda p: residuals((x - p[3:6]) @ turn(p), p[6:], rest), 6 + size, rng
    )


def gradient_of(rest, x):
    """The deformation gradient of a triangle or a tetrahedron, and its size at rest."""
    flat = np.linalg.qr((rest[1:] - rest[0]).T)[1]
    return (x[1:] - x[0]).T @ np.linalg.inv(flat), abs(np.linalg.det(flat)) / [2, 6][len(x) - 3]


def strain(values):
    """Over all matrices with singular values of the given form."""

    def energy(rest, x, rng):
        gradient, size = gradient_of(rest, x)
        n = len(x) - 1

        def residuals(p):
            right = turn(p[3:] * [n == 3, n == 3, 1, 0, 0, 0])[:n, :n]
            return gradient - turn(p)[:, :n] @ np.diag(values(p[6 : 6 + n])) @ right

        return size * nearest(residuals, 9, rng, starts=6)

    return energy


def of_product(p):
    free = np.exp(p[1:] / 2)
    return [*free, within(p[0], 0.8, 1.1) / free.prod()]


def edge(rest, x, rng):
    length = norm(rest[1] - rest[0])
    return (
        nearest(lambda p: x[1] - x[0] - length * within(p[3], 0.8, 1.1) * turn(p)[0], 4, rng)
        / length
    )


def bending(rest, x, rng):
    def cotangent(at, a, b):
        u, v = rest[a] - rest[at], rest[b] - rest[at]
        return u @ v / norm(np.cross(u, v))

    near, far = ([cotangent(end, 1 - end, wing) for wing in (2, 3)] for end in (0, 1))
    row = np.array([sum(far), sum(near), -near[0] - far[0], -near[1] - far[1]])
    area = norm(np.cross(rest[1] - rest[0], rest[2:] - rest[0]), axis=1).sum() / 2
    return (
        nearest(lambda p: row @ x - norm(row @ rest) * within(p[3], 0.8, 1.1) * turn(p)[0], 4, rng)
        / area
    )


def angle(rest, x, rng):
    def residuals(p):
        opening = np.radians(within(p[3], 100, 110))
        sides = abs(p[4:, None]) * [[1, 0, 0], [np.cos(opening), np.sin(opening), 0]]
        return x[1:] - x[0] - sides @ turn(p)

    return nearest(residuals, 6, rng)


def laplacian(rest, x, _):
    moves = x - rest
    return norm(moves[0] - moves[1:].mean(axis=0)) ** 2 / 2


def parallelogram(y, p, _):
    return y - np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]]) @ p.reshape(2, 3)


def rectangle(y, p, rest):
    return parallelogram(y, np.array([p[0], 0, 0, 0, p[1], 0]), rest)


RANGE = {"range": (0.8, 1.1)}
TYPES = {
    "edge_strain": (2, RANGE, edge),
    "triangle_strain": (3, RANGE, strain(lambda p: within(p, 0.8, 1.1))),
    "tetrahedron_strain": (4, RANGE, strain(lambda p: within(p, 0.8, 1.1))),
    "area": (3, RANGE, strain(of_product)),
    "volume": (4, RANGE, strain(of_product)),
    "bending": (4, RANGE, bending),
    "angle": (3, {"range": (100, 110)}, angle),
    "laplacian": (6, {"relative": True}, laplacian),
    "line": (5, {}, fit(lambda y, *_: y[:, :2], 0)),
    "plane": (6, {}, fit(lambda y, *_: y[:, 2], 0)),
    "circle": (6, {}, fit(lambda y, p, _: [norm(y[:, :2], axis=1) - p[0], y[:, 2]], 1)),
    "sphere": (8, {}, fit(lambda y, p, _: norm(y, axis=1) - p[0], 1)),
    "similarity": (5, {}, fit(lambda y, p, rest: y - p[0] ** 2 * rest, 1)),
    "rigid": (5, {}, fit(lambda y, _, rest: y - rest, 0)),
    "rectangle": (4, {}, fit(rectangle, 2)),
    "parallelogram": (4, {}, fit(parallelogram, 6)),
}


def shapes(name, rng):
    """Circles and spheres have many local fits, so their points are near one."""
    rest = rng.normal(size=(TYPES[name][0], 3))
    if name in ("circle", "sphere"):
        rest[:, 2] *= name == "sphere"
        rest *= 4 / norm(rest, axis=1)[:, None]
    return rest, (rest + 0.7 * rng.normal(size=rest.shape)) @ turn(rng.normal(size=3))


def state(library, name, rest, start, *others):
    select = library.Selection(sets=[range(len(rest))])
    constraint = library.Constraint(name, select, weight=3, **TYPES[name][1])
    return library.custom(library.Mesh(rest), [constraint, *others], initial=library.Mesh(start))


@pytest.mark.parametrize("name", TYPES)
def test_the_projection_is_the_nearest_point(library, name, monkeypatch):
    rng = np.random.default_rng(1)
    for _ in range(2):
        rest, x = shapes(name, rng)
        expected = 3 * TYPES[name][2](rest, x, rng)
        for instructions in ("portable", ""):
            monkeypatch.setenv("ANDIAMO_SIMD", instructions)
            energy = state(library, name, rest, x).solve(max_iterations=0).energy
            assert energy == pytest.approx(expected, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("name", TYPES)
def test_the_solution_is_a_minimum_by_finite_differences(library, name):
    rest, x = shapes(name, np.random.default_rng(5))
    leash = library.Constraint("closeness", library.Selection(vertices=range(len(x))), points=x)
    problem = state(library, name, rest, x, leash)
    report = problem.solve(tolerance=1e-10)
    assert report.energy < report.initial_energy

    def energy(points):
        return state(library, name, rest, points, leash).solve(max_iterations=0).energy

    solution = problem.result().points
    for step in 1e-5 * np.random.default_rng(3).normal(size=(3, *x.shape)):
        assert abs(energy(solution + step) - energy(solution - step)) < 1e-10


def test_arap_fits_one_rotation_to_the_spokes_and_rims_of_each_vertex(library):
    rng = np.random.default_rng(4)
    mesh = library.Mesh.generate("sheet", 2)
    rest = mesh.points + 0.1 * rng.normal(size=mesh.points.shape)
    x, expected = rest + 0.2 * rng.normal(size=rest.shape), 0
    for vertex in range(len(rest)):
        faces = mesh.cells[(mesh.cells == vertex).any(axis=1)]
        a, b, c = (np.roll(faces, k, axis=1).ravel() for k in range(3))
        u, v = rest[a] - rest[c], rest[b] - rest[c]
        weights = (u * v).sum(axis=1) / norm(np.cross(u, v), axis=1) / 12
        sides = x[a] - x[b], rest[a] - rest[b]

        def energy(p, weights=weights, sides=sides):
            return weights @ norm(sides[0] - sides[1] @ turn(p), axis=1) ** 2

        expected += min(minimize(energy, rng.normal(size=3)).fun for _ in range(3))
    problem = library.custom(
        library.Mesh(rest, mesh.cells), [library.Constraint("arap")], initial=library.Mesh(x)
    )
    assert problem.solve(max_iterations=0).energy == pytest.approx(expected, rel=1e-6)
