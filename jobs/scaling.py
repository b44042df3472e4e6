#!/usr/bin/env python3
"""Run a strong or a weak scaling study, and write scaling.csv and scaling.png.

    jobs/scaling.py strong --ranks 1 2 4 -- wiremesh net.vtkhdf --iterations 50

After -- come Andiamo's arguments, without outputs. A weak study subdivides the mesh to keep the
vertices of a rank about the same, which is exact for rank counts that grow by 4 (8 in a solid).
Efficiency is the core time for a vertex and a local step in the first run, over that in each."""

import argparse
import csv
import json
import math
import os
import shlex
import subprocess
import sys
from pathlib import Path

JOBS = Path(__file__).resolve().parent
SOLVE_PHASES = ["local", "global", "method", "halo", "reductions"]
PHASES = [*SOLVE_PHASES, "setup", "io"]

Row = dict[str, float]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=["strong", "weak"])
    parser.add_argument("--ranks", type=int, nargs="+", required=True)
    parser.add_argument("--threads", type=int, default=1, help="of each rank (default: 1)")
    parser.add_argument("--subdivide", type=int, default=0, help="in the first run")
    parser.add_argument("--launcher", choices=["mpirun", "sbatch"], default="mpirun")
    parser.add_argument("--ranks-per-node", type=int, default=32, help="for sbatch (default: 32)")
    parser.add_argument("--launcher-options", default="", help="as in --launcher-options='-p big'")
    parser.add_argument("--folder", type=Path, default=Path("scaling"), help="for all outputs")
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    options = parser.parse_args(words[:split])
    options.arguments = words[split + 1 :]
    options.ranks = sorted(set(options.ranks))
    options.program = os.environ.get("ANDIAMO", str(JOBS.parent / "build/bin/andiamo"))
    if len(options.arguments) < 2 or min(*options.ranks, options.ranks_per_node) < 1:
        parser.error("give rank counts from 1, and after -- a command and its mesh")
    return options


def growth_of_a_subdivision(options: argparse.Namespace) -> int:
    info = subprocess.check_output([options.program, "info", options.arguments[1]], text=True)
    return 8 if "tetrahedra" in info else 4


def launcher(options: argparse.Namespace, ranks: int) -> list[str]:
    extra = shlex.split(options.launcher_options)
    if options.launcher == "mpirun":
        return ["mpirun", "-n", str(ranks), *extra, options.program]
    layout = [
        f"--ntasks={ranks}",
        f"--nodes={math.ceil(ranks / options.ranks_per_node)}",
        f"--ntasks-per-node={min(ranks, options.ranks_per_node)}",
        f"--cpus-per-task={options.threads}",
        f"--output={options.folder / f'{ranks}.log'}",
    ]
    return ["sbatch", "--wait", "--exclusive", *layout, *extra, str(JOBS / "solve.sbatch")]


def run_all(options: argparse.Namespace) -> list[int]:
    """Returns the rank counts that succeeded. Jobs queue side by side; local runs take turns."""
    growth = growth_of_a_subdivision(options) if options.study == "weak" else math.inf
    environment = os.environ | {"ANDIAMO": options.program, "OMP_NUM_THREADS": str(options.threads)}
    runs = {}
    for ranks in options.ranks:
        times = options.subdivide + round(math.log(ranks / options.ranks[0], growth))
        stem = options.folder / str(ranks)
        own = ["--subdivide", str(times), "-o", f"{stem}.vtkhdf", "--summary", f"{stem}.json"]
        command, *rest = options.arguments
        words = [*launcher(options, ranks), command, *own, *rest]
        runs[ranks] = subprocess.Popen(words, env=environment)
        if options.launcher == "mpirun":
            runs[ranks].wait()
    return [ranks for ranks, run in runs.items() if run.wait() == 0]


def read_row(path: Path) -> Row:
    summary = json.loads(path.read_text())
    seconds = summary["seconds"]
    row = {key: summary[key] for key in ("ranks", "threads", "vertices", "evaluations")}
    row |= {phase: summary["solve_seconds"][phase] for phase in SOLVE_PHASES}
    row |= {"setup": seconds["setup"], "io": seconds["read"] + seconds["write"]}
    row |= {"solve": seconds["solve"], "total": seconds["total"]}
    row |= {key: summary[key] for key in ("imbalance", "peak_memory_bytes")}
    return row | {f"count_of_{key}": count for key, count in summary["communication"].items()}


def unit_cost(row: Row) -> float:
    return row["solve"] * row["ranks"] / (row["vertices"] * row["evaluations"])


def plot(rows: list[Row], title: str, path: Path) -> None:
    import matplotlib.pyplot as plt  # A login node may lack it; the table is written by now.

    figure, (time, efficiency, split) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
    labels = [f"{row['ranks']:.0f}" for row in rows]
    for key in ("total", "solve"):
        time.semilogy(labels, [row[key] for row in rows], "o-", label=key)
    for key in ("efficiency", "imbalance"):
        efficiency.plot(labels, [row[key] for row in rows], "o-", label=key)
    stacked = [0.0] * len(rows)
    for phase in PHASES:
        shares = [row[phase] / sum(row[key] for key in PHASES) for row in rows]
        split.bar(labels, shares, bottom=stacked, label=phase)
        stacked = [below + share for below, share in zip(stacked, shares, strict=True)]
    time.set(ylabel="seconds")
    efficiency.set(ylim=(0, None))
    split.set(ylabel="share of the time")
    for axes in (time, efficiency, split):
        axes.set(xlabel="ranks")
        axes.legend(**({"bbox_to_anchor": (1, 1)} if axes is split else {}))
    figure.suptitle(title)
    figure.savefig(path, dpi=100)


def main() -> None:
    options = parse_options()
    options.folder.mkdir(parents=True, exist_ok=True)
    finished = run_all(options)
    rows = [read_row(options.folder / f"{ranks}.json") for ranks in finished]
    for row in rows:
        row["efficiency"] = unit_cost(rows[0]) / unit_cost(row)
    if rows:
        with (options.folder / "scaling.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        plot(rows, f"{options.study} scaling", options.folder / "scaling.png")
        print(f"Wrote scaling.csv and scaling.png in {options.folder}")
    if finished != options.ranks:
        sys.exit(f"The runs on {sorted(set(options.ranks) - set(finished))} ranks failed")


if __name__ == "__main__":
    main()
