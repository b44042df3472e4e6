"""Where the time goes, how far each phase is from the machine's limits, and what a second core or
another global step gives."""

import re
import subprocess
import tempfile
from pathlib import Path
from statistics import median

from harness import (
    Andiamo,
    Case,
    Run,
    Word,
    common_parser,
    describe_machine,
    geometry_cases,
    print_table,
)

TWINS = "two separate runs at once"
REPEATS = 5

# Counted from the kernels' source, for their usual path.
FLOPS_PER_TETRAHEDRON = 365
FLOPS_PER_WIRE_VERTEX = 2 * 27 + 4 * 19 + 24 + 15  # Edges, corners, one plane, and the force.

GLOBAL_STEPS: dict[str, list[Word]] = {
    "direct": ["--global", "direct"],
    "multigrid": ["--global", "multigrid"],
    "GAMG": ["--", "-pc_type", "gamg"],
}


def to_target(case: Case) -> list[Word]:
    return [*case.arguments, "--target-energy", case.target]


def typical(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def phase_seconds(run: Run, phase: str) -> float:
    """For one call."""
    calls = run.summary["evaluations"] if phase == "local" else run.summary["iterations"] + 1
    return float(run.summary["solve_seconds"][phase] / calls)


def report_phases(runs: dict[str, Run]) -> None:
    rows = []
    for name, run in runs.items():
        whole, solve = run.summary["seconds"], run.summary["solve_seconds"]
        steps = [solve[phase] for phase in ("local", "global", "method")]
        times = [whole["read"], whole["setup"], *steps, whole["write"]]
        rows.append([name, *(f"{1e3 * seconds:.0f}" for seconds in times)])
    print_table(["ms", "read", "set-up", "local steps", "global steps", "method", "write"], rows)


def factor_bytes(andiamo: Andiamo, case: Case) -> int:
    view = andiamo.call(
        *case.arguments, "-o", andiamo.folder / "o.vtu", "--iterations", 0, "--", "-ksp_view"
    )
    return int(re.findall(r"(\d+) bytes", view)[0])


def report_limits(andiamo: Andiamo, cases: dict[str, Case], runs: dict[str, Run]) -> None:
    probe = andiamo.program.with_name("bench_machine")
    bandwidth, peak = map(float, subprocess.check_output(probe).split())
    torso, armadillo = runs["torso"], runs["armadillo"]
    vector = 24 * torso.summary["vertices"]
    # The solve reads the factor twice. The method reads the history twice, writes one pair of it,
    # and makes seven and a half passes over vectors.
    traffic = {
        "global": 2 * factor_bytes(andiamo, cases["torso"]) + 2 * vector,
        "method": (2 * torso.summary["settings"]["window"] + 1 + 7.5) * vector,
    }
    work = {
        "torso": FLOPS_PER_WIRE_VERTEX * torso.summary["vertices"],
        "armadillo": FLOPS_PER_TETRAHEDRON * armadillo.summary["cells"],
    }
    rows = []
    for phase, size in traffic.items():
        rate = size / phase_seconds(torso, phase)
        rows.append([f"torso, {phase}", f"{rate / 1e9:.1f} GB/s", f"{rate / bandwidth:.0%}"])
    for name, flops in work.items():
        rate = flops / phase_seconds(runs[name], "local")
        rows.append([f"{name}, local", f"{rate / 1e9:.1f} GFLOP/s", f"{rate / peak:.0%}"])
    limits = f"of {bandwidth / 1e9:.1f} GB/s or {peak / 1e9:.0f} GFLOP/s"
    print_table(["phase", "modelled work over measured time", limits], rows)


def report_second_core(andiamo: Andiamo, torso: Case) -> None:
    layouts = {"1 core": (1, 1), "2 threads": (1, 2), "2 ranks": (2, 1)}
    runs: dict[str, list[Run]] = {name: [] for name in [*layouts, TWINS]}
    for _ in range(REPEATS):
        for name, (ranks, threads) in layouts.items():
            runs[name].append(andiamo.solve(*to_target(torso), ranks=ranks, threads=threads))
        runs[TWINS].append(andiamo.solve_twice_at_once(*to_target(torso)))
    solve = {name: median(run.summary["seconds"]["solve"] for run in runs[name]) for name in runs}
    rows = []
    for name, seconds in solve.items():
        step = median(phase_seconds(run, "global") for run in runs[name])
        gain = (2 if name == TWINS else 1) * solve["1 core"] / seconds
        figures = [f"{seconds:.2f} s", f"{gain:.2f}", f"{1e3 * step:.1f} ms"]
        rows.append([name, runs[name][0].summary["iterations"], *figures])
    print_table(["torso", "iterations", "solve", "speed-up", "one global step"], rows)


def report_global_steps(andiamo: Andiamo, cases: list[Case]) -> None:
    rows = []
    for case in cases:
        words = [*case.arguments, "--iterations", 20]
        runs = [
            typical([andiamo.solve(*words, *step) for _ in range(3)])
            for step in GLOBAL_STEPS.values()
        ]
        times = [(run.summary["seconds"]["setup"], phase_seconds(run, "global")) for run in runs]
        rows.append(
            [case.name, *(f"{1e3 * setup:.0f} + {1e3 * step:.1f}" for setup, step in times)]
        )
    print_table(["ms of set-up + one global step", *GLOBAL_STEPS], rows)


def main() -> None:
    options = common_parser(__doc__).parse_args()
    cases = {case.name: case for case in geometry_cases(options.data)}
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        andiamo = Andiamo(options.andiamo, Path(folder))
        runs = {
            name: typical([andiamo.solve(*to_target(case)) for _ in range(REPEATS)])
            for name, case in cases.items()
        }
        report_phases(runs)
        report_limits(andiamo, cases, runs)
        report_second_core(andiamo, cases["torso"])
        report_global_steps(andiamo, list(cases.values())[1:])


if __name__ == "__main__":
    main()
