"""Time the four geometry cases beside the authors' implementation, both on two cores.

Our runs are repeated before and after the peer's, and the median counts, so that a slow spell of
the machine does not favour one side."""

import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import matplotlib.pyplot as plt

from harness import Andiamo, Case, Run, common_parser, describe_machine, geometry_cases, print_table
from peer import ITERATIONS, Peer, PeerRun

REPEATS = 3


@dataclass
class Result:
    case: Case
    auto: list[Run]
    anderson: list[Run]
    process_seconds: list[float]
    baseline: list[Run]
    peer: list[PeerRun]

    def peer_median(self, measure: Callable[[PeerRun, int], float]) -> float:
        """The measure also gets the iteration that reached the target."""
        return median(measure(run, run.reaches(self.case.target)) for run in self.peer)


def time_ours(andiamo: Andiamo, baseline: Andiamo | None, result: Result) -> None:
    words = [*result.case.arguments, "--target-energy", result.case.target]
    suffix = ".node" if result.case.name == "armadillo" else ".obj"  # Text, as the peer writes.
    for _ in range(REPEATS):
        started = time.perf_counter()
        result.auto.append(andiamo.solve(*words, suffix=suffix))
        result.process_seconds.append(time.perf_counter() - started)
        result.anderson.append(andiamo.solve(*words, "--method", "anderson"))
        if baseline:  # It has no --free, because it keeps no design.
            result.baseline.append(baseline.solve(*(word for word in words if word != "--free")))


def measure(andiamo: Andiamo, baseline: Andiamo | None, peer: Peer, case: Case) -> Result:
    result = Result(case, [], [], [], [], [])
    time_ours(andiamo, baseline, result)
    for _ in range(1 if case.name == "torso" else REPEATS):
        result.peer.append(peer.run_to(case.name, case.target))
    time_ours(andiamo, baseline, result)
    return result


def ratio_row(result: Result, ours: float, theirs: float, unit: str) -> list[str]:
    return [result.case.name, f"{ours:.3g} {unit}", f"{theirs:.3g} {unit}", f"{theirs / ours:.1f}"]


def time_to_target(result: Result) -> list[object]:
    ours = median(run.seconds for run in result.auto)
    theirs = result.peer_median(lambda run, k: run.setup + run.seconds[k])
    row: list[object] = [
        *ratio_row(result, ours, theirs, "s"),
        result.auto[0].summary["iterations"],
    ]
    if result.baseline:
        earlier = median(run.seconds for run in result.baseline)
        row += [f"{earlier:.3g} s", f"{theirs / earlier:.1f}"]
    return row


def time_per_iteration(result: Result) -> list[object]:
    summaries = [run.summary for run in result.anderson]
    ours = median(1e3 * s["seconds"]["solve"] / s["iterations"] for s in summaries)
    theirs = result.peer_median(lambda run, k: 1e3 * run.seconds[k] / k)
    counts = [summaries[0]["iterations"], f"{result.peer_median(lambda _, k: k):.0f}"]
    return [*ratio_row(result, ours, theirs, "ms"), *counts]


def whole_process(result: Result) -> list[object]:
    """The peer cannot stop at a target, so the iterations past it are taken off its time."""
    theirs = result.peer_median(
        lambda run, k: run.process_seconds - run.seconds[-1] + run.seconds[k]
    )
    memory = max(run.summary["peak_memory_bytes"] for run in result.auto + result.anderson)
    sizes = [f"{size / 1e6:.0f} MB" for size in (memory, result.peer[0].peak_bytes)]
    return [*ratio_row(result, median(result.process_seconds), theirs, "s"), *sizes]


def plot_convergence(results: list[Result], path: Path) -> None:
    figure, grid = plt.subplots(
        2, len(results), figsize=(12, 5.5), layout="constrained", squeeze=False
    )
    for result, by_iteration, by_time in zip(results, *grid, strict=True):
        peer = result.peer[0]
        end = peer.reaches(result.case.target) + 1
        curves = {"AASolver": (peer.energies[:end], [peer.setup + t for t in peer.seconds[:end]])}
        for name, run in (("anderson", result.anderson[0]), ("auto", result.auto[0])):
            times = [run.summary["seconds"]["setup"] + row["seconds"] for row in run.history]
            curves[name] = ([row["energy"] for row in run.history], times)
        for name, (energies, times) in curves.items():
            excess = [max(energy / result.case.target - 1, 1e-5) for energy in energies]
            by_iteration.semilogy(excess, label=name)
            by_time.loglog(times, excess)
        by_iteration.set(title=result.case.name, xlabel="iteration")
        by_time.set(xlabel="seconds, with set-up")
        by_time.tick_params(axis="x", which="minor", labelbottom=False)
    grid[0][0].legend()
    for row in grid:
        row[0].set(ylabel="energy / target - 1")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("peer", type=Path, help="the folder that holds AASolver's programs")
    parser.add_argument("--cases", nargs="+", choices=ITERATIONS, default=list(ITERATIONS))
    parser.add_argument("--baseline", type=Path, help="the program of version 0.1.0")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        baseline = Andiamo(options.baseline, Path(folder)) if options.baseline else None
        peer = Peer(options.peer.resolve(), options.data, Path(folder))
        cases = [case for case in geometry_cases(options.data) if case.name in options.cases]
        results = [measure(andiamo, baseline, peer, case) for case in cases]

    print(describe_machine(), results[0].auto[0].summary["instruction_set"], sep=", ")
    sides = ["Andiamo", "AASolver", "ratio"]
    earlier = ["version 0.1.0", "its ratio"] if baseline else []
    print_table(["set-up + solve", *sides, "iterations", *earlier], map(time_to_target, results))
    counts = ["iterations", "AASolver's"]
    print_table(["`anderson` iteration", *sides, *counts], map(time_per_iteration, results))
    print_table(["whole process", *sides, "memory", "AASolver's"], map(whole_process, results))
    if options.plot:
        plot_convergence(results, options.plot)


if __name__ == "__main__":
    main()
