"""Compare the methods' local steps on a suite of problems, and draw their performance profile.

Every method runs for the same number of local steps, or until it stalls. A problem counts as solved
at a fixed fraction above the lowest energy that any of them has reached."""

import math
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from harness import METHODS, Andiamo, Run, Word, common_parser, print_table
from problems import generated_problems, held_out_problems, real_problems

BUDGET = 2000


def target_energy(runs: list[Run]) -> float:
    """A deformation's first step does nearly all the work, so its measure is the minimum."""
    lowest = min(row["energy"] for run in runs for row in run.history[: BUDGET + 1])
    if runs[0].summary["command"] == "deform":
        return lowest * (1 + 2e-4)
    return lowest + 5e-3 * (runs[0].history[1]["energy"] - lowest)


def steps_to(run: Run, target: float) -> float:
    steps = next((row["evaluations"] for row in run.history if row["energy"] <= target), math.inf)
    return steps if steps <= BUDGET else math.inf


def plot_profile(steps: dict[str, list[float]], path: Path) -> None:
    table = np.array(list(steps.values()))
    ratios = table / table.min(axis=1, keepdims=True)
    factors = np.geomspace(1, 16, 400)
    figure, axes = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
    for name, column in zip(METHODS, ratios.T, strict=True):
        axes.semilogx(factors, [(column <= factor).mean() for factor in factors], label=name)
    axes.set_xticks([1, 1.3, 2, 4, 8, 16], ["1", "1.3", "2", "4", "8", "16"])
    axes.minorticks_off()
    axes.set(xlabel="local steps over the best method's", ylabel="share of problems solved")
    axes.grid(alpha=0.3)
    axes.legend(loc="center right")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--held-out", action="store_true", help="problems that tuned nothing")
    options = parser.parse_args()
    steps = {}
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        if options.held_out:
            problems = held_out_problems(andiamo, options.data)
        else:
            problems = generated_problems(andiamo) | real_problems(options.data, Path(folder))
        for name, problem in problems.items():
            limits: list[Word] = ["--iterations", BUDGET, "--tolerance", 1e-10]
            runs = [andiamo.solve(*problem, *method, *limits) for method in METHODS.values()]
            steps[name] = [steps_to(run, target_energy(runs)) for run in runs]

    print_table(
        ["problem", *METHODS],
        (
            [name, *(f"{s:.0f}" if s < math.inf else "-" for s in row)]
            for name, row in steps.items()
        ),
    )
    capped = np.minimum(np.array(list(steps.values())), BUDGET)
    against_anderson = np.exp(np.log(capped[:, 0] / capped[:, 1]).mean())
    against_best = capped[:, 0] / capped[:, 1:].min(axis=1)
    print(f"\n'-' is not solved in {BUDGET} local steps, and counts as {BUDGET} below.")
    print(f"auto over anderson, geometric mean: {against_anderson:.2f}")
    mean, worst = np.exp(np.log(against_best).mean()), list(steps)[against_best.argmax()]
    print(f"auto over the best other method, geometric mean: {mean:.2f}")
    print(f"auto over the best other method, at worst: {against_best.max():.2f} ({worst})")
    if options.plot:
        plot_profile(steps, options.plot)


if __name__ == "__main__":
    main()
