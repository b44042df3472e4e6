"""Runs the program as a user would."""

import json
import os
import re
import subprocess
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("ANDIAMO", str(ROOT / "build/bin/andiamo"))
BUILD = Path(PROGRAM).parents[1]
SHARED = Path(os.environ.get("ANDIAMO_SHARED_DIR", ROOT.parent / "shared")).resolve()
SANITIZED = os.environ.get("ANDIAMO_SANITIZE") == "1"
MPIEXEC = os.environ.get("MPIEXEC", "mpiexec")
ONE_HOST = dict(re.findall(r"^(\w+)=(.*)", (ROOT / "tests/one-host.env").read_text(), re.M))

# An mpiexec of Open MPI 4 that ends removes a shared folder, which one that starts may just need.
MPI_FOLDER = TemporaryDirectory(prefix="mpi-", ignore_cleanup_errors=True)
ONE_HOST["OMPI_MCA_orte_tmpdir_base"] = MPI_FOLDER.name

# For what takes too long for every run.
SOAK = pytest.mark.soak


def launcher(ranks):
    return [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []


def command_line(words, ranks=1):
    return [*launcher(ranks), PROGRAM, *map(str, words)]


def environment(threads=1, **more):
    return os.environ | ONE_HOST | {"OMP_NUM_THREADS": str(threads), **more}


def without_launcher_notice(stderr):
    """Open MPI 5 adds a notice to every failure, and has no setting against it. Its server may
    also miss a rank that it has just killed."""
    stderr = re.sub(
        r"^\[\S+\] PMIX ERROR: PMIX_ERR_UNREACH .*pmix_server.*\n", "", stderr, flags=re.M
    )
    return re.sub(r"^-{70,}\nprterun detected .*?^-{70,}\n\0?", "", stderr, flags=re.M | re.S)


def run(*command, ranks=1, **variables):
    """The output of any other program, which must succeed."""
    words, env = map(str, [*launcher(ranks), *command]), environment(**variables)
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


def descendants(pid):
    """Those that end meanwhile may be left out."""
    with suppress(FileNotFoundError, ProcessLookupError):
        for path in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in map(int, path.read_text().split()):
                yield child
                yield from descendants(child)


def runs_the_program(pid):
    with suppress(OSError):
        return os.path.samefile(f"/proc/{pid}/exe", PROGRAM)
    return False


def rank_ids(process, ranks):
    """The process numbers of what `start` has started. MPICH puts a proxy in between."""
    if ranks == 1:
        return [process.pid]
    return [pid for pid in descendants(process.pid) if runs_the_program(pid)]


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
        done.stderr = without_launcher_notice(done.stderr)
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
        for name, content in generated_files(shape, resolution, Path(path).name).items():
            Path(path).with_name(name).write_bytes(content)
        return path


@cache
def generated_files(shape, resolution, name):
    """Most of a short test's time goes to starting the program, so each mesh is made once."""
    with TemporaryDirectory() as folder:
        Andiamo()("generate", shape, "--resolution", resolution, "-o", name, cwd=folder)
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}
