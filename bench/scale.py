"""Large meshes and many ranks, on the torso's wire mesh. Needs 21 GB of memory and 6 GB of disk."""

import re
import tempfile
import time
from pathlib import Path

import matplotlib.pyplot as plt

from cluster_model import Counts, report_model
from harness import Andiamo, Run, Word, common_parser, describe_machine, geometry_cases, print_table

PARTS = ["stress", "growth", "share", "ranks", "partitioners"]


def subdivided_torso(data: Path, times: int) -> list[Word]:
    surface = data / "torso/MaleTorso_target.obj"
    return ["wiremesh", data / "torso/MaleTorso.obj", "--reference", surface, "--subdivide", times]


def planned_megabytes(andiamo: Andiamo, words: list[Word], ranks: int) -> str:
    plan = andiamo.call(*words, "--dry-run", "--ranks", ranks)
    return str(re.findall(r"about (\d+) MB", plan)[0])


def memory_columns(andiamo: Andiamo, words: list[Word], run: Run) -> list[str]:
    peak = f"{run.summary['peak_memory_bytes'] / 1e6:.0f}"
    planned = planned_megabytes(andiamo, words, run.summary["ranks"])
    return [f"{run.bytes_per_vertex:.0f}", f"{peak} ({planned})"]


MEMORY = ["bytes a vertex", "MB a rank (planned)"]


def stress_test(andiamo: Andiamo, data: Path, plot: Path | None) -> None:
    figure, axes = plt.subplots(figsize=(6.5, 3.4), layout="constrained")
    rows = []
    for method in ("auto", "plain"):
        words = [*subdivided_torso(data, 5), "--global", "jacobi", "--method", method]
        run = andiamo.solve(*words, "--iterations", 30, "--tolerance", 0, ranks=2, threads=1)
        times = [f"{run.summary['seconds'][key]:.0f} s" for key in ("setup", "solve", "write")]
        energies = f"{run.summary['initial_energy']:.0f} to {run.summary['energy']:.0f}"
        rows.append([method, energies, *times, *memory_columns(andiamo, words, run)])
        columns = ([row[key] for row in run.history] for key in ("seconds", "energy"))
        axes.semilogy(*columns, ".-", label=method)
    size = f"{run.summary['vertices']:,} vertices"
    print_table([size, "energy", "set-up", "30 iterations", "write", *MEMORY], rows)
    axes.set(xlabel="seconds", ylabel="energy", title=f"{size}, jacobi, two ranks")
    axes.legend()
    if plot:
        figure.savefig(plot, dpi=100)


def growth(andiamo: Andiamo, data: Path) -> None:
    rows = []
    for times in (1, 2, 3, 4):
        words = [*subdivided_torso(data, times), "--global", "multigrid"]
        run = andiamo.solve(*words, "--iterations", 30, "--tolerance", 0, ranks=2, threads=1)
        vertices, setup = run.summary["vertices"], run.summary["seconds"]["setup"]
        times_taken = [f"{setup:.1f} s", f"{1e9 * run.iteration_seconds / vertices:.0f}"]
        rows.append([f"{vertices:,}", *times_taken, *memory_columns(andiamo, words, run)])
    print_table(["vertices", "set-up", "ns a vertex and iteration", *MEMORY], rows)


def share_of_memory(andiamo: Andiamo, data: Path) -> None:
    mesh = andiamo.folder / "large.vtkhdf"
    andiamo.call("convert", data / "torso/MaleTorso.obj", mesh, "--subdivide", 3)
    surface: list[Word] = ["--reference", data / "torso/MaleTorso_target.obj"]
    rows = []
    for name, reference in (("the target", surface), ("the mesh itself", [])):
        words: list[Word] = ["wiremesh", mesh, *reference, "--iterations", 5]
        runs = [andiamo.solve(*words, ranks=ranks, threads=1) for ranks in (1, 4)]
        one, four = (run.summary["peak_memory_bytes"] / 1e6 for run in runs)
        rows.append([name, f"{one:.0f} MB", f"{four:.0f} MB", f"{four / one:.0%}"])
    print_table(["reference", "1 rank", "the largest of 4", "share"], rows)


def many_ranks(andiamo: Andiamo, data: Path) -> None:
    torso = geometry_cases(data)[-1]
    words = [*torso.arguments, "--global", "multigrid", "--target-energy", torso.target]
    runs = [andiamo.solve(*words, ranks=ranks, threads=1) for ranks in (1, 2, 4, 8, 16, 32)]
    rows = []
    for run in runs:
        counts = Counts.of(run)
        figures = [
            f"{counts.messages:.0f}",
            f"{counts.bytes / 1e3:.0f}",
            f"{counts.reductions:.1f}",
        ]
        rows.append([counts.ranks, run.summary["evaluations"], *figures])
    print_table(["ranks", "local steps", "messages", "kB", "reductions"], rows)
    report_model(runs[0], runs[-1])


def partitioners(andiamo: Andiamo, data: Path) -> None:
    rows = []
    for name, times in (("torso/MaleTorso.obj", 2), ("armadillo/armadillo.node", 2)):
        for parts in (8, 512):
            row: list[object] = [Path(name).stem, parts]
            for partitioner in ("metis", "coarse", "scotch"):
                words: list[Word] = ["--parts", parts, "--partitioner", partitioner]
                started = time.perf_counter()
                text = andiamo.call(
                    "partition", data / name, "--subdivide", times, *words, ranks=2, threads=1
                )
                balance, cut = re.findall(r"(?:balance|cut) +(\S+)", text)
                row.append(f"{int(cut):,}; {balance}; {time.perf_counter() - started:.1f} s")
            rows.append(row)
    print_table(["cut edges; balance; whole process", "parts", "metis", "coarse", "scotch"], rows)


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        if "stress" in options.parts:
            stress_test(andiamo, options.data, options.plot)
        for name, part in zip(
            PARTS[1:], (growth, share_of_memory, many_ranks, partitioners), strict=True
        ):
            if name in options.parts:
                part(andiamo, options.data)


if __name__ == "__main__":
    main()
