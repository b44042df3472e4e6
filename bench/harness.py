"""What the benchmarks share: running the program, the four cases, and tables."""

import argparse
import csv
import json
import os
import platform
import subprocess
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
Word = str | Path | float

METHODS: dict[str, list[Word]] = {
    "auto": ["--method", "auto"],
    "anderson": ["--method", "anderson"],
    "lbfgs": ["--method", "lbfgs"],
    "lbfgs, mixing 1": ["--method", "lbfgs", "--mixing", "1"],
    "plain": ["--method", "plain"],
}


@dataclass
class Run:
    summary: dict[str, Any]
    history: list[dict[str, float]]

    @property
    def seconds(self) -> float:
        """Set-up and solve."""
        return float(self.summary["seconds"]["setup"] + self.summary["seconds"]["solve"])

    @property
    def iteration_seconds(self) -> float:
        return float(self.summary["seconds"]["solve"] / self.summary["iterations"])

    @property
    def bytes_per_vertex(self) -> float:
        """As if every rank were the largest."""
        summary = self.summary
        return float(summary["peak_memory_bytes"] * summary["ranks"] / summary["vertices"])


@dataclass
class Andiamo:
    program: Path
    folder: Path

    def call(self, *words: Word, ranks: int = 1, threads: int = 2) -> str:
        launcher = ["mpirun", "--oversubscribe", "-n", str(ranks)] if ranks > 1 else []
        environment = os.environ | {
            "OMP_NUM_THREADS": str(threads),
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        }
        command = [*launcher, str(self.program), *map(str, words)]
        return subprocess.check_output(command, env=environment, text=True)

    def solve(self, *words: Word, ranks: int = 1, threads: int = 2, suffix: str = ".vtkhdf") -> Run:
        summary, history = self.folder / "summary.json", self.folder / "history.csv"
        outputs: list[Word] = ["-o", self.folder / f"result{suffix}"]
        outputs += ["--summary", summary, "--history", history]
        self.call(words[0], *outputs, *words[1:], ranks=ranks, threads=threads)
        with history.open() as rows:
            table = [{k: float(v) for k, v in row.items()} for row in csv.DictReader(rows)]
        return Run(json.loads(summary.read_text()), table)

    def solve_twice_at_once(self, *words: Word) -> Run:
        """The slower of two separate runs, on a core each. It shows what the machine's second core
        is worth to a program that never waits."""
        twins = [Andiamo(self.program, self.folder / name) for name in ("first", "second")]
        for twin in twins:
            twin.folder.mkdir(exist_ok=True)
        with ThreadPoolExecutor() as pool:
            started = [pool.submit(twin.solve, *words, threads=1) for twin in twins]
        first, second = (run.result() for run in started)
        return first if first.seconds > second.seconds else second

    def generate(self, shape: str, resolution: int, suffix: str) -> Path:
        path = self.folder / f"{shape}{resolution}{suffix}"
        self.call("generate", shape, "--resolution", resolution, "-o", path)
        return path


@dataclass
class Case:
    name: str
    arguments: list[Word]
    target: float


def geometry_cases(data: Path) -> list[Case]:
    bar, bunny, armadillo, torso = (data / name for name in ("bar", "bunny", "armadillo", "torso"))
    bend: list[Word] = ["deform", bar / "bar.obj", "--initial", bar / "bar_Init.obj"]
    bend += ["--handles", bar / "bar_Handle.txt", "--handle-positions", bar / "xy_bar.txt"]
    flatten: list[Word] = ["planarize", bunny / "bunny_poly.obj"]
    flatten += ["--reference", bunny / "bunny_ref.obj", "--free"]
    pose: list[Word] = ["deform", armadillo / "armadillo.node", "--handles", armadillo / "pose.txt"]
    fit: list[Word] = ["wiremesh", torso / "torso_230k.ply", "--edge-length", 1.3399977]
    fit += ["--reference", torso / "MaleTorso_target.obj"]
    return [
        Case("bar", bend, 0.072631),
        Case("bunny", flatten, 0.4945),
        Case("armadillo", pose, 0.0002636),
        Case("torso", fit, 10.6),
    ]


def common_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--andiamo", type=Path, default=ROOT / "build/bin/andiamo")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--plot", type=Path, help="where to save the figure")
    return parser


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()}, {len(os.sched_getaffinity(0))} cores"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown."""
    print()
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
