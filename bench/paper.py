"""Repeat the paper's experiments: a plot of each in the folder --plot, and a table of them all.

The relative energy error is (E - E*) / (E₀ - E*), with E* the lowest energy of any run. The
relative distance error is |x - x*| / |x₀ - x*|."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import matplotlib.pyplot as plt
import numpy as np

from dynamics import scenes
from harness import Andiamo, Run, Word, common_parser, describe_machine, geometry_cases, print_table
from problems import Points, pull_end

Variants = dict[str, list[Word]]
Curve = tuple[Sequence[float], Sequence[float], Sequence[float]]  # Iterations, seconds, errors.


@dataclass
class Experiment:
    name: str
    words: list[Word]
    iterations: int
    variants: Variants
    goal: float = 1e-5  # The error that the table is about.


def methods(*names: str) -> Variants:
    """lbfgs is the paper's, whose initial matrix is not scaled."""
    return {
        name: ["--method", name, *(["--mixing", "1"] if name == "lbfgs" else [])]
        for name in ("plain", "anderson", "auto", *names)
    }


def anderson_with(option: str, *values: Word) -> Variants:
    return {f"{option} {value}": ["--method", "anderson", f"--{option}", value] for value in values}


def bars(andiamo: Andiamo) -> list[Experiment]:
    rivals = ("chebyshev", "aqp", "lbfgs", "newton")
    experiments = []
    for name, shape, suffix, resolutions in (
        ("2D", "bar", ".obj", (10, 20, 40)),
        ("3D", "beam", ".node", (3, 5, 8)),
    ):
        for resolution in resolutions:
            mesh = andiamo.generate(shape, resolution, suffix)
            words = pull_end(mesh, mesh.with_suffix(".txt"), (0, 0, 90), [-0.35, 0.6, 0])
            variants = methods(*rivals, *(["cm"] if name == "2D" else []))
            experiments.append(
                Experiment(f"{name} bar, {resolution} across", words, 1000, variants, 1e-7)
            )
    return experiments


def all_experiments(andiamo: Andiamo, data: Path) -> list[Experiment]:
    _, bunny, _, torso = (case.arguments for case in geometry_cases(data))
    soft, stiff, cloth = scenes(andiamo, data).values()
    frames = {
        "soft solid": soft,
        "stiff solid": stiff,
        "soft cloth": [*cloth, "--stiffness", 100],
        "stiff cloth": cloth,
    }
    camel, strip = data / "camelhead/camelhead.off", andiamo.generate("hilbert", 2, ".obj")
    octagon: list[Word] = ["cvt", andiamo.generate("octagon", 1, ".obj"), "--sites", 500]
    return [
        Experiment("planarization", bunny, 1500, methods(), 1e-3),
        Experiment("window", bunny, 600, anderson_with("window", 1, 2, 3, 5, 10), 1e-3),
        Experiment(
            "safeguard", bunny, 600, anderson_with("safeguard", "previous", "plain", "none"), 1e-3
        ),
        Experiment("wire mesh", torso, 300, methods(), 1e-3),
        *bars(andiamo),
        *(
            Experiment(
                name,
                [*words, "--frames", 1],
                500,
                methods("chebyshev", "lbfgs", *(["newton"] if "solid" in name else [])),
            )
            for name, words in frames.items()
        ),
        Experiment("SLIM", ["parameterize", camel], 150, methods("cm"), 1e-11),
        Experiment("Hilbert curve", ["parameterize", strip], 600, methods("cm"), 1e-11),
        Experiment("octagon", octagon, 2000, methods("lbfgs"), 1e-2),
    ]


def last_points(andiamo: Andiamo) -> Points:
    with h5py.File(andiamo.folder / "result.vtkhdf") as file:
        return np.array(file["VTKHDF/Points"][-file["VTKHDF/NumberOfPoints"][0] :])


def plot(curves: dict[str, Curve], title: str, measure: str, folder: Path | None) -> None:
    if not folder:
        return
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained", sharey=True)
    for name, (*abscissas, errors) in curves.items():
        for panel, abscissa in zip(panels, abscissas, strict=True):
            panel.semilogy(abscissa, np.where(np.array(errors) > 0, errors, np.nan), label=name)
    panels[0].set(xlabel="iterations", ylabel=f"relative {measure} error", title=title)
    panels[1].set(xlabel="seconds")
    panels[1].legend(fontsize="small")
    figure.savefig(folder / f"{'-'.join(title.replace(',', '').split())}-{measure}.png", dpi=80)
    plt.close(figure)


def distance_curves(
    andiamo: Andiamo, experiment: Experiment, runs: dict[str, Run]
) -> dict[str, Curve]:
    """Iterates are not stored, so each point of a curve is a run of its own."""

    def points_after(count: int, variant: list[Word]) -> Points:
        andiamo.solve(*experiment.words, *variant, "--iterations", count, "--tolerance", 0)
        return last_points(andiamo)

    start, exact = points_after(0, []), points_after(10 * experiment.iterations, [])
    curves: dict[str, Curve] = {}
    for name, run in runs.items():
        counts = sorted({round(run.summary["iterations"] * (k / 5) ** 2) for k in range(6)})
        errors = [
            float(
                np.linalg.norm(points_after(count, experiment.variants[name]) - exact)
                / np.linalg.norm(start - exact)
            )
            for count in counts
        ]
        curves[name] = (counts, [run.history[count]["seconds"] for count in counts], errors)
    return curves


def perform(andiamo: Andiamo, experiment: Experiment, folder: Path | None) -> list[str]:
    words = [*experiment.words, "--iterations", experiment.iterations, "--tolerance", 1e-11]
    runs = {name: andiamo.solve(*words, *variant) for name, variant in experiment.variants.items()}
    lowest = min(row["energy"] for run in runs.values() for row in run.history)
    curves: dict[str, Curve] = {}
    cells = []
    for name, run in runs.items():
        iterations, seconds, energies = (
            [row[key] for row in run.history] for key in ("iteration", "seconds", "energy")
        )
        errors = [(energy - lowest) / (energies[0] - lowest) for energy in energies]
        curves[name] = (iterations, seconds, errors)
        reached = next((k for k, error in enumerate(errors) if error <= experiment.goal), None)
        cells.append(
            f"{name} ends at {errors[-1]:.0e}"
            if reached is None
            else f"{name} {reached} ({seconds[reached]:.2g} s)"
        )
    plot(curves, experiment.name, "energy", folder)
    if folder and experiment.words[0] == "simulate":
        plot(distance_curves(andiamo, experiment, runs), experiment.name, "distance", folder)
    return [experiment.name, f"{experiment.goal:.0e}", ", ".join(cells)]


def equal_budget(andiamo: Andiamo, folder: Path | None) -> None:
    words: list[Word] = ["simulate", andiamo.generate("sheet", 40, ".obj"), "--frames", 15]
    words += ["--pin-box", "-1,-1,0.499,1,1,1"]
    andiamo.solve(*words)
    shapes = {"converged": last_points(andiamo)}
    for name, variant in methods("chebyshev", "lbfgs").items():
        andiamo.solve(*words, *variant, "--frame-time", 0.02)
        shapes[name] = last_points(andiamo)
    errors = {
        name: np.linalg.norm(x - shapes["converged"], axis=1).mean() for name, x in shapes.items()
    }
    print_table(
        ["cloth after 15 frames of 20 ms", "mean distance, in widths"],
        [[name, f"{error:.1e}"] for name, error in errors.items()][1:],
    )
    if folder:
        figure, panel = plt.subplots(figsize=(5, 3.6), layout="constrained")
        for name, x in shapes.items():
            panel.plot(*x[:41, [2, 1]].T, label=name)
        panel.set(title="equal budget: the cloth's side edge", aspect="equal")
        panel.legend(fontsize="small")
        figure.savefig(folder / "equal-budget.png", dpi=80)


def main() -> None:
    options = common_parser(__doc__).parse_args()
    print(describe_machine())
    if options.plot:
        options.plot.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        experiments = all_experiments(andiamo, options.data)
        print_table(
            ["experiment", "error", "iterations (time) to that error"],
            (perform(andiamo, each, options.plot) for each in experiments),
        )
        equal_budget(andiamo, options.plot)


if __name__ == "__main__":
    main()
