"""Three ranks on two hosts, over TCP."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from readers import read
from runner import PROGRAM, environment, rank_ids, wait_until

LAUNCHER = Path(__file__).with_name("two-hosts")


def launch(*words):
    command = [LAUNCHER, PROGRAM, *map(str, words)]
    return subprocess.Popen(command, env=environment(), stdin=subprocess.DEVNULL)


def finish(job):
    if job.wait(timeout=300) == 69:
        pytest.skip("this user may not create network namespaces")
    assert job.returncode == 0


@pytest.fixture
def words(andiamo, monkeypatch):
    """The reference is large enough for each host to hold it once."""
    # MPICH and Open MPI 5 would add within each host first, and so round differently.
    monkeypatch.setenv("OMPI_MCA_coll", "^han")
    monkeypatch.setenv("MPIR_CVAR_DEVICE_COLLECTIVES", "none")
    monkeypatch.setenv("MPIR_CVAR_ALLREDUCE_INTRA_ALGORITHM", "recursive_doubling")
    andiamo.generate("torus", 140, "reference.h5")
    mesh = andiamo.generate("torus", 24, "torus.obj")
    return ["planarize", mesh, "--reference", "reference.h5", "--global", "multigrid"]


def test_two_hosts_give_the_answer_of_one(andiamo, words):
    finish(launch(*words, "--iterations", 20, "-o", "two.h5"))
    andiamo(*words, "--iterations", 20, "-o", "one.h5", ranks=3)
    np.testing.assert_array_equal(read("two.h5").points, read("one.h5").points)


def test_a_killed_rank_ends_the_job_which_resumes(andiamo, words):
    words += ["--method", "plain", "--iterations", 400, "--tolerance", 0]
    job = launch(*words, "-o", "two.h5", "--checkpoint", "c.h5", "--checkpoint-every", 10)
    wait_until(lambda: Path("c.h5").exists() or job.poll() is not None)
    if job.poll() is not None:
        finish(job)
    os.kill(rank_ids(job, 3)[-1], signal.SIGKILL)
    assert job.wait(timeout=60) != 0
    assert not Path("two.h5").exists()

    finish(launch("resume", "c.h5", "--checkpoint-every", 0))
    andiamo(*words, "-o", "one.h5", ranks=3)
    np.testing.assert_array_equal(read("two.h5").points, read("one.h5").points)
