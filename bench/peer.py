"""Runs the authors' implementation, bldeng/AASolver, and reads its log."""

import os
import re
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

# Usually enough to pass each target; the count varies with the processor's rounding.
ITERATIONS = {"bar": 100, "bunny": 400, "armadillo": 300, "torso": 420}


@dataclass
class PeerRun:
    setup: float
    seconds: list[float]  # At each iteration, from the first local step.
    energies: list[float]
    process_seconds: float
    peak_bytes: int

    def reaches(self, target: float) -> int:
        return next(index for index, energy in enumerate(self.energies) if energy <= target)


@dataclass
class Peer:
    programs: Path
    data: Path
    folder: Path

    def inputs(self, case: str) -> list[Path]:
        data = self.data / case
        if case == "bar":
            names = ["bar.obj", "bar_Init.obj", "bar_Handle.txt", "xy_bar.txt"]
            return [self.programs / "ARAP2D", *(data / name for name in names)]
        if case == "bunny":
            return [self.programs / "PlanarityOpt", data / "bunny_poly.obj", data / "bunny_ref.obj"]
        if case == "torso":  # It subdivides and smooths this mesh into torso_230k.ply itself.
            meshes = [data / "MaleTorso.obj", data / "MaleTorso_target.obj"]
            return [self.programs / "WireMeshOpt", *meshes]
        rows = [line.split(maxsplit=1) for line in (data / "pose.txt").read_text().splitlines()]
        handles = [self.folder / "indices.txt", self.folder / "targets.txt"]
        for column, path in enumerate(handles):
            path.write_text("".join(row[column] + "\n" for row in rows))
        return [self.programs / "ARAP3D", data / "armadillo", data / "armadillo", *handles]

    def run(self, case: str, iterations: int) -> PeerRun:
        settings = self.folder / "options.txt"
        settings.write_text(
            f"Iterations {iterations}\nAcceleration 1\nAndersonM 5\nGlobalUpdateType 0\n"
        )
        command = [*self.inputs(case), settings, self.folder / "peer.obj"]
        with (self.folder / "peer.log").open("w+") as log:
            started = time.perf_counter()
            environment = os.environ | {"OMP_NUM_THREADS": "2"}
            process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
            usage = os.wait4(process.pid, 0)[2]
            elapsed = time.perf_counter() - started
            log.seek(0)
            text = log.read()
        setup = re.search(r"predecomposition time = (\S+)", text)
        rows = re.findall(r"Iteration \d+: (\S+) secs, +target value (\S+)", text)
        if not setup or not rows:
            raise RuntimeError(f"{command[0]} failed:\n{text}")
        seconds, energies = ([float(row[column]) for row in rows] for column in (0, 1))
        return PeerRun(float(setup[1]), seconds, energies, elapsed, usage.ru_maxrss * 1024)

    def run_to(self, case: str, target: float) -> PeerRun:
        for factor in (1, 2, 4):
            run = self.run(case, factor * ITERATIONS[case])
            if run.energies[-1] <= target:
                return run
        raise RuntimeError(f"AASolver ends at {run.energies[-1]} on {case}, above {target}")
