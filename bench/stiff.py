"""Stiff problems: the time of `auto` to a given accuracy, against Newton's method with a fresh
factor at each step, and against the constant matrix alone, under L-BFGS.

Each method runs at ever smaller tolerances until its last frame is within ACCURACY of a tightly
converged run, relative to that run's largest displacement. Time is the processor time of that run
on one thread, less that of a run of no frames, which starts, reads, sets up and writes alike."""

import resource
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median

import meshio
import numpy as np
from numpy.typing import NDArray

from harness import Andiamo, Run, Word, common_parser, describe_machine, print_table

ACCURACY = 1e-3
TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
METHODS = ("auto", "newton", "lbfgs")
MOST_ITERATIONS = 3000


@dataclass
class Scene:
    name: str
    mesh: Path
    words: list[Word]
    frames: int


@dataclass
class Outcome:
    run: Run
    seconds: float
    points: NDArray[np.float64]


def scenes(andiamo: Andiamo, data: Path) -> Iterator[Scene]:
    beam = andiamo.generate("beam", 5, ".vtu")
    mesh = meshio.read(beam)
    mesh.points *= [0.0125, 0.005, 0.01]
    mesh.write(beam)
    clamped: list[Word] = ["--pin-box", "-1,-1,-1,1e-9,1,1", "--density", 7850, "--poisson", 0.3]
    for young in (1e5, 1e7, 1e9, 2e11):
        yield Scene(f"cantilever, E = {young:.0e}", beam, [*clamped, "--young", young], 10)
    cloth: list[Word] = ["--young", 1e5, "--poisson", 0.3, "--thickness", 1e-3, "--density", 200]
    cloth += ["--pin-box", "-1,-1,0.499,1,1,1"]
    yield Scene("hanging cloth", andiamo.generate("sheet", 30, ".vtu"), cloth, 10)
    solid: list[Word] = ["--young", 2e4, "--poisson", 0.45, "--density", 40]
    solid += ["--pins", data / "armadillo/armadilloH.txt"]
    yield Scene("armadillo", data / "armadillo/armadillo.node", solid, 8)


def play(andiamo: Andiamo, scene: Scene, frames: int, *options: Word) -> Outcome:
    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    words = [scene.mesh, *scene.words, "--frames", frames, "--iterations", MOST_ITERATIONS]
    run = andiamo.solve("simulate", *words, *options, threads=1, suffix=".vtu")
    return Outcome(run, spent() - before, meshio.read(andiamo.folder / "result.vtu").points)


def median_steps(run: Run) -> float:
    totals = {row["frame"]: row["evaluations"] for row in run.history}
    return float(median(np.diff([0, *totals.values()])))


def race(andiamo: Andiamo, scene: Scene) -> tuple[list[float], list[str]]:
    """Each method's seconds, and the cells of the table."""
    idle = min((play(andiamo, scene, 0) for _ in range(3)), key=lambda outcome: outcome.seconds)
    exact = play(andiamo, scene, scene.frames, "--tolerance", 1e-12).points
    reach = abs(exact - idle.points).max()
    times, cells = [], []
    for method in METHODS:
        for tolerance in TOLERANCES:
            outcome = play(
                andiamo, scene, scene.frames, "--method", method, "--tolerance", tolerance
            )
            error = abs(outcome.points - exact).max() / reach
            if error <= ACCURACY:
                break
        times.append(outcome.seconds - idle.seconds + idle.run.summary["seconds"]["setup"])
        over = "" if error <= ACCURACY else "over "
        cells.append(f"{over}{times[-1]:.2f} s, {median_steps(outcome.run):.0f}")
    return times, [*cells, f"{median_steps(play(andiamo, scene, scene.frames).run):.0f}"]


def main() -> None:
    arguments = common_parser(__doc__).parse_args()
    print(describe_machine())
    times, rows = [], []
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(arguments.andiamo, Path(folder))
        for scene in scenes(andiamo, arguments.data):
            seconds, cells = race(andiamo, scene)
            times.append(seconds)
            rows.append([scene.name, *cells])
    print_table(["time, local steps of the median frame", *METHODS, "auto, by default"], rows)
    print()
    for index, method in enumerate(METHODS[1:], 1):
        gains = [seconds[index] / seconds[0] for seconds in times]
        mean = geometric_mean(gains)
        print(f"{method} over auto: {mean:.1f} in the geometric mean, at least {min(gains):.2f}")


if __name__ == "__main__":
    main()
