#!/usr/bin/env python3
"""Run a strong or a weak scaling study, and write scaling.csv and scaling.png.

    jobs/scaling.py strong --ranks 1 2 4 -- wiremesh net.vtkhdf --iterations 50
    jobs/scaling.py weak --ranks 1 4 16 --case contact --subdivide 2

After -- come Andiamo's arguments, without outputs. A --case brings its own input, and those after
-- are added to its options. A weak study subdivides the meshes to keep the vertices of a rank about
the same, which is exact for rank counts that grow by 4 (8 in a solid). Efficiency is the core time
for a vertex and a local step in the first run, over that in each. Total efficiency is the same for
a vertex and the whole run, with its set-up and its files."""

import argparse
import csv
import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

JOBS = Path(__file__).resolve().parent
SOLVE_PHASES = ["local", "global", "method", "halo", "reductions"]
PHASES = [*SOLVE_PHASES, "setup", "io"]

Row = dict[str, float]


class Case(NamedTuple):
    shape: str  # The mesh to generate.
    resolution: int
    command: str
    options: str
    example: str = ""  # A problem file that reads that mesh.


CASES = {
    "wiremesh": Case("torus", 64, "wiremesh", "--iterations 50 --tolerance 0"),
    "contact": Case("sheet", 16, "solve", "--frames 8", example="layers.yaml"),
    "atlas": Case("torus", 32, "parameterize", "--pack"),
}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=["strong", "weak"])
    parser.add_argument("--ranks", type=int, nargs="+", required=True)
    parser.add_argument("--case", choices=CASES, help="a problem that needs no input of yours")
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
    has_problem = options.case or len(options.arguments) >= 2
    if not has_problem or min(*options.ranks, options.ranks_per_node) < 1:
        parser.error("give rank counts from 1, and a --case, or after -- a command and its input")
    return options


def prepare_case(case: Case, program: str, folder: Path) -> list[str]:
    """Writes the input into the folder, and returns Andiamo's arguments."""
    source = mesh = folder / f"{case.shape}.obj"
    words = ["generate", case.shape, "--resolution", str(case.resolution), "-o", str(mesh)]
    subprocess.run([program, *words], check=True)
    if case.example:
        source = folder / case.example
        shutil.copyfile(JOBS.parent / "examples" / case.example, source)
    return [case.command, str(source), *case.options.split()]


def growth_of_a_subdivision(options: argparse.Namespace) -> int:
    def cells(times: int) -> int:
        command, *rest = options.arguments
        plan = ["--dry-run", "--ranks", str(options.ranks[-1]), "--subdivide", str(times)]
        text = subprocess.check_output([options.program, command, *plan, *rest], text=True)
        return int(re.findall(r"cells\D+(\d+)", text)[0])

    return 8 if cells(1) > 6 * cells(0) else 4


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


def summary_path(options: argparse.Namespace, ranks: int) -> Path:
    return Path(options.folder, f"{ranks}.json")


def run_all(options: argparse.Namespace) -> list[int]:
    """Returns the rank counts that succeeded. Jobs queue side by side; local runs take turns."""
    growth = growth_of_a_subdivision(options) if options.study == "weak" else math.inf
    environment = os.environ | {"ANDIAMO": options.program, "OMP_NUM_THREADS": str(options.threads)}
    runs = {}
    for ranks in options.ranks:
        times = options.subdivide + round(math.log(ranks / options.ranks[0], growth))
        own = ["--subdivide", str(times), "-o", str(options.folder / f"{ranks}.vtkhdf")]
        own += ["--summary", str(summary_path(options, ranks))]
        summary_path(options, ranks).unlink(missing_ok=True)
        command, *rest = options.arguments
        words = [*launcher(options, ranks), command, *own, *rest]
        runs[ranks] = subprocess.Popen(words, env=environment)
        if options.launcher == "mpirun":
            runs[ranks].wait()
    # srun reports success for a step that it could not launch, so the summary is the proof.
    return [n for n, run in runs.items() if run.wait() == 0 and summary_path(options, n).exists()]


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


def total_cost(row: Row) -> float:
    return row["total"] * row["ranks"] / row["vertices"]


def plot(rows: list[Row], title: str, path: Path) -> None:
    import matplotlib.pyplot as plt  # A login node may lack it; the table is written by now.

    figure, (time, efficiency, split) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
    labels = [f"{row['ranks']:.0f}" for row in rows]
    for key in ("total", "solve"):
        time.semilogy(labels, [row[key] for row in rows], "o-", label=key)
    for key in ("efficiency", "total_efficiency", "imbalance"):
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
    if options.case:
        options.arguments[:0] = prepare_case(CASES[options.case], options.program, options.folder)
    finished = run_all(options)
    rows = [read_row(summary_path(options, ranks)) for ranks in finished]
    for row in rows:
        row["efficiency"] = unit_cost(rows[0]) / unit_cost(row)
        row["total_efficiency"] = total_cost(rows[0]) / total_cost(row)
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
