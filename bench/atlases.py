"""Atlases, measured by the shared check/quality.py.

peers FOLDER     ten surfaces of OptCuts' input/benchmark, beside xatlas from PyPI, and OptCuts
survey MESH...   counts refusals, flips and overlaps, with the defaults and with a bound
camel            camelhead without overlap, beside libigl's SLIM: see rivals.py
large            a generated roof

Our times include the packing and the writing, except on the camel, which is timed as its rival is.
"""

import argparse
import importlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np

from harness import Andiamo, Run, Word, common_parser, describe_machine, print_table

TEN = ["armadillo_i", "bimba_i", "buddha2", "bunny_i", "camel_vova", "dragon_i", "gargoyle_i"]
TEN += ["hand_2_i", "horse", "santa_i"]
BOUND = 4.1
COLUMNS = {"seconds": ".2f", "distortion": ".3f", "seams": ".2f", "charts": ".1f", "packing": ".3f"}
Figures = dict[str, float]


def quality() -> Any:
    return importlib.import_module("quality")


def measure(path: Path) -> Figures:
    return dict(quality().atlas(*quality().read_textured(path)))


def seconds_of(run: Run) -> float:
    return run.seconds + float(run.summary["seconds"]["write"])


def run_andiamo(andiamo: Andiamo, mesh: Path, *words: Word) -> Figures:
    run = andiamo.solve("parameterize", mesh, *words, suffix=".obj")
    return measure(andiamo.folder / "result.obj") | {"seconds": seconds_of(run)}


def run_xatlas(mesh: Path) -> Figures:
    xatlas = importlib.import_module("xatlas")
    rows = [line.split() for line in mesh.read_text().splitlines() if line.strip()]
    points = np.array([row[1:4] for row in rows if row[0] == "v"], float)
    faces = np.array([[w.split("/")[0] for w in row[1:]] for row in rows if row[0] == "f"], int) - 1
    atlas, started = xatlas.Atlas(), time.perf_counter()
    atlas.add_mesh(points, faces)
    atlas.generate()
    seconds = time.perf_counter() - started
    sources, uv_faces, uv = atlas[0]
    uv = uv.astype(float) * [atlas.width, atlas.height]  # It squeezes its rectangle into a square.
    found = quality().atlas(points, sources[uv_faces].astype(int), uv, uv_faces.astype(int))
    return dict(found) | {"seconds": seconds}


def run_optcuts(program: Path, mesh: Path) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        words = [program.resolve(), 100, mesh.resolve(), 0.999, 1, 0, BOUND, 1, 0]
        started = time.perf_counter()
        subprocess.run([*map(str, words)], cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - started
        return measure(next(Path(folder).rglob("finalResult_mesh.obj"))) | {"seconds": seconds}


def row_of(runs: list[Figures]) -> list[str]:
    return [f"{mean(run[key] for run in runs):{form}}" for key, form in COLUMNS.items()]


def peers(andiamo: Andiamo, options: argparse.Namespace) -> None:
    results: dict[str, dict[str, Figures]] = {"Andiamo": {}, "not packed": {}, "xatlas": {}}
    for name in options.only or TEN:
        mesh = options.folder / f"{name}_f10000.obj"
        for label, words in (("Andiamo", ["--pack"]), ("not packed", [])):
            found = results[label][name] = run_andiamo(andiamo, mesh, "--distortion", BOUND, *words)
            assert found["distortion"] <= BOUND, name
            assert found["overlap"] < 1e-9, name
            assert not found["flips"], name
        results["xatlas"][name] = run_xatlas(mesh)
        if options.optcuts:
            results.setdefault("OptCuts", {})[name] = run_optcuts(options.optcuts, mesh)
    print_table(["Andiamo", *COLUMNS], ([n, *row_of([f])] for n, f in results["Andiamo"].items()))
    print_table(["mean", *COLUMNS], ([n, *row_of([*r.values()])] for n, r in results.items()))


def survey(andiamo: Andiamo, options: argparse.Namespace) -> None:
    def count(words: list[Word]) -> list[object]:
        runs = []
        for mesh in options.meshes:
            try:
                runs.append(run_andiamo(andiamo, mesh, *words))
            except subprocess.CalledProcessError:
                continue
            if runs[-1]["flips"] or runs[-1]["overlap"] > 1e-9:
                print(mesh, runs[-1], file=sys.stderr)
        return [
            " ".join(map(str, words)) or "none",
            len(options.meshes),
            len(options.meshes) - len(runs),
            sum(run["flips"] > 0 for run in runs),
            sum(run["overlap"] > 1e-9 for run in runs),
            sum(run["distortion"] > BOUND for run in runs) if words else "",
            f"{median(run['seconds'] for run in runs):.2f}",
            f"{max(run['seconds'] for run in runs):.1f}",
        ]

    header = ["options", "surfaces", "refused", "flipped", "overlapping", "over the bound"]
    choices: list[list[Word]] = [[], ["--distortion", BOUND, "--pack"]]
    print_table([*header, "median seconds", "most"], map(count, choices))


def programs(andiamo: Andiamo, options: argparse.Namespace) -> Iterator[tuple[str, Andiamo]]:
    yield "this", andiamo
    if options.released:
        yield "released", replace(andiamo, program=options.released)


def camel(andiamo: Andiamo, options: argparse.Namespace) -> None:
    rivals, mesh = importlib.import_module("rivals"), andiamo.folder / "camel.obj"
    andiamo.call("convert", options.data / "camelhead/camelhead.off", mesh)
    race = rivals.slim_race(mesh)
    _, theirs, energy = rivals.trace(race)[-1]

    def time_runs(name: str, program: Andiamo, *words: Word) -> list[object]:
        runs = [program.solve("parameterize", mesh, *words) for _ in range(9)]
        reached = median(
            run.summary["seconds"]["setup"]
            + next(row["seconds"] for row in run.history if row["energy"] <= race.target)
            for run in runs
        )
        ended = median(run.seconds for run in runs)
        times = f"{reached:.3f} s", f"{theirs / reached:.0f}", f"{ended:.3f} s"
        return [name, *times, f"{runs[0].summary['energy']:.6f}"]

    rows = [time_runs("without overlap", andiamo)]
    for name, program in programs(andiamo, options):
        rows.append(time_runs(f"free, {name}", program, *["--free"] * (program is andiamo)))
    rows.append(["libigl's SLIM", f"{theirs:.2f} s", 1, "", f"{energy:.6f}"])
    print_table(["", f"to {race.target}", "times as fast", "to the end", "energy"], rows)


def large(andiamo: Andiamo, options: argparse.Namespace) -> None:
    def rows() -> Iterator[list[object]]:
        for resolution in options.resolutions:
            mesh = andiamo.generate("roof", resolution, ".vtkhdf")
            for name, program in programs(andiamo, options):
                run = program.solve("parameterize", mesh)
                summary = run.summary
                yield [
                    f"{summary['vertices']:,}",
                    name,
                    f"{summary['iterations']}, {summary['stop_reason']}",
                    f"{summary['energy']:.7f}",
                    f"{summary['seconds']['setup']:.1f} s",
                    f"{seconds_of(run):.1f} s",
                    f"{summary['peak_memory_bytes'] / 1e6:,.0f} MB",
                ]

    print_table(
        ["vertices", "program", "iterations", "energy", "set-up", "in all", "memory"], rows()
    )


def main() -> None:
    parser = common_parser(__doc__)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("--released", type=Path, help="an earlier program, for camel and large")
    commands = parser.add_subparsers(required=True)
    parts = {run: commands.add_parser(run.__name__) for run in (peers, survey, camel, large)}
    for run, part in parts.items():
        part.set_defaults(run=run)
    parts[peers].add_argument("folder", type=Path)
    parts[peers].add_argument("--optcuts", type=Path, help="its program, which takes minutes")
    parts[peers].add_argument("--only", nargs="+", choices=TEN)
    parts[survey].add_argument("meshes", type=Path, nargs="+")
    parts[large].add_argument("resolutions", type=int, nargs="*", default=[354, 708, 1415])
    options = parser.parse_args()
    sys.path.append(str(options.data.parent / "check"))
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        options.run(Andiamo(options.andiamo, Path(folder)), options)


if __name__ == "__main__":
    main()
