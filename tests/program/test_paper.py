"""`anderson` and `lbfgs` against the textbook algorithms in NumPy, on a planar deformation."""

import numpy as np
import pytest

from readers import bend, read

ITERATIONS = 14


class Deformation:
    def __init__(self, mesh_path, handles_path):
        mesh, handles = read(mesh_path), np.loadtxt(handles_path)
        rest, cells = mesh.points[:, :2], np.array(mesh.cells)
        sides = rest[cells[:, 1:]] - rest[cells[:, :1]]
        operator = np.zeros((len(cells), 2, len(rest)))
        for cell, corners in enumerate(cells):
            operator[cell][:, corners] = np.linalg.solve(sides[cell], [[-1, 1, 0], [-1, 0, 1]])
        self.operator = operator.reshape(-1, len(rest))
        self.weights = np.repeat(abs(np.linalg.det(sides)) / 2, 2)[:, None]
        self.free = np.setdiff1d(np.arange(len(rest)), handles[:, 0])
        columns = self.operator[:, self.free]
        self.inverse = np.linalg.inv(columns.T @ (self.weights * columns))
        self.points = rest.copy()
        self.points[handles[:, 0].astype(int)] = handles[:, 1:3]
        self.start = self.points[self.free].ravel()

    def evaluate(self, x):
        self.points[self.free] = x.reshape(-1, 2)
        image = self.operator @ self.points
        u, _, vt = np.linalg.svd(image.reshape(-1, 2, 2))
        u[:, :, 1] *= np.linalg.det(u @ vt)[:, None]
        residual = image - (u @ vt).reshape(-1, 2)
        gradient = self.operator.T @ (self.weights * residual)
        return (self.weights * residual**2).sum() / 2, gradient[self.free].ravel()

    def solve(self, gradient):
        return (self.inverse @ gradient.reshape(-1, 2)).ravel()


def algorithm_1(problem, window):
    x, previous, images, residuals = problem.start, np.inf, [], []
    while True:
        energy, gradient = problem.evaluate(x)
        rejected = energy >= previous
        if rejected:
            x = images[-1]
            energy, gradient = problem.evaluate(x)
        yield energy, rejected
        previous = energy
        residuals.append(-problem.solve(gradient))
        images.append(x + residuals[-1])
        d_f, d_g = (np.diff(past[-window - 1 :], axis=0).T for past in (residuals, images))
        x = images[-1] - d_g @ np.linalg.lstsq(d_f, residuals[-1], rcond=None)[0]


def two_loops(problem, scaled):
    x, pairs = problem.start, []
    energy, gradient = problem.evaluate(x)
    while True:
        yield energy
        q, alphas = gradient, []
        for s, y in reversed(pairs):
            alphas.insert(0, s @ q / (s @ y))
            q = q - alphas[0] * y
        r = problem.solve(q)
        if scaled and pairs:
            s, y = pairs[-1]
            r *= s @ y / (y @ problem.solve(y))
        for (s, y), alpha in zip(pairs, alphas, strict=True):
            r = r + s * (alpha - y @ r / (s @ y))
        x = x - r
        energy, new_gradient = problem.evaluate(x)
        pairs = [*pairs[-4:], (-r, new_gradient - gradient)]
        gradient = new_gradient


@pytest.fixture
def bar(andiamo):
    handles = bend(andiamo.generate("bar", 4, "bar.obj"))
    words = ["deform", "bar.obj", "--handles", handles, "--iterations", ITERATIONS]
    return Deformation("bar.obj", handles), words


@pytest.mark.parametrize(("window", "ranks"), [(5, 1), (5, 3), (2, 2)])
def test_anderson_is_algorithm_1(andiamo, bar, window, ranks):
    problem, words = bar
    exact_solve = ["--", "-pc_type", "redundant"]  # Anderson amplifies single-precision rounding.
    words += ["--method", "anderson", "--window", window, *exact_solve]
    history = andiamo.solve(*words, ranks=ranks).history
    steps = algorithm_1(problem, window)
    energies, rejections = zip(*(next(steps) for _ in history), strict=True)
    assert window != 5 or any(rejections)
    np.testing.assert_allclose(history["energy"], energies, rtol=1e-4)
    np.testing.assert_array_equal(history["rejected"], np.cumsum(rejections))


@pytest.mark.parametrize("mixing", ["1", "adaptive"])
def test_lbfgs_is_the_two_loop_recursion(andiamo, bar, mixing):
    problem, words = bar
    history = andiamo.solve(*words, "--method", "lbfgs", "--mixing", mixing, ranks=2).history
    before_any_backtrack = history["energy"][history["rejected"] == 0]
    assert len(before_any_backtrack) > 7
    steps = two_loops(problem, mixing == "adaptive")
    expected = [next(steps) for _ in before_any_backtrack]
    np.testing.assert_allclose(before_any_backtrack, expected, rtol=1e-4)
