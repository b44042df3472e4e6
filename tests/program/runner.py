"""Runs the program as a user would."""

import json
import os
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("ANDIAMO", str(ROOT / "build/bin/andiamo"))
BUILD = Path(PROGRAM).parents[1]
SHARED = Path(os.environ.get("ANDIAMO_SHARED_DIR", ROOT.parent / "shared")).resolve()
SANITIZED = os.environ.get("ANDIAMO_SANITIZE") == "1"


# For what takes too long for every run.
SOAK = pytest.mark.skipif("ANDIAMO_SOAK" not in os.environ, reason="./quickstart soak runs it")


def command_line(words, ranks=1):
    launcher = [os.environ.get("MPIEXEC", "mpiexec"), "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, PROGRAM, *map(str, words)]


def environment(threads=1, **more):
    return os.environ | {
        "OMP_NUM_THREADS": str(threads),
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        # Without these mpiexec adds a notice of its own to a failure, and lingers for seconds.
        "OMPI_MCA_orte_execute_quiet": "1",
        "OMPI_MCA_odls_base_sigkill_timeout": "0",
        "OMPI_MCA_pml": "ob1",
        **more,
    }


def run(*command, ranks=1, **variables):
    """The output of any other program, which must succeed."""
    launcher = [os.environ.get("MPIEXEC", "mpiexec"), "-n", ranks] if ranks > 1 else []
    words, env = map(str, [*launcher, *command]), environment(**variables)
    done = subprocess.run(
        [*words], env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=800
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)


def start(words, ranks=1):
    return subprocess.Popen(
        command_line(words, ranks),
        env=environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    )


def rank_ids(process, ranks):
    """The process numbers of what `start` has started."""
    if ranks == 1:
        return [process.pid]
    tasks = Path(f"/proc/{process.pid}/task")
    return [int(child) for path in tasks.glob("*/children") for child in path.read_text().split()]


def read_history(path):
    return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))


class Andiamo:
    def __call__(self, *words, ranks=1, threads=1, status=0, env=None, **options):
        done = subprocess.run(
            command_line(words, ranks),
            env=environment(threads, **(env or {})),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=600,
            **options,
        )
        assert status is None or done.returncode == status, done.stdout + done.stderr
        return done

    def solve(self, command, *words, output="result.vtu", **options):
        outputs = ["-o", output, "--summary", "summary.json", "--history", "history.csv"]
        done = self(command, *outputs, *words, **options)
        summary = json.loads(Path("summary.json").read_text())
        history = read_history("history.csv")
        return SimpleNamespace(**summary, history=history, stdout=done.stdout, stderr=done.stderr)

    def refuses(self, *words, saying, status=2, **options):
        """One message that has all the parts of `saying`, and no file left behind."""
        before = set(Path().iterdir())
        lines = self(*words, status=status, **options).stderr.splitlines()
        assert len(lines) == 1, lines
        for part in saying:
            assert part in lines[0]
        assert set(Path().iterdir()) == before

    def generate(self, shape, resolution, path):
        self("generate", shape, "--resolution", resolution, "-o", path)
        return path
