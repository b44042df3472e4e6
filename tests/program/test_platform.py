"""The program with this machine's MPI launcher and PETSc."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from runner import MPIEXEC, PROGRAM, environment, run

CORES = sorted(os.sched_getaffinity(0))


def threads_under(*launch, **variables):
    """How many threads a single rank starts: one for each core that it may run on."""
    asked = ("OMP_NUM_THREADS", "PRTE_MCA_rmaps_default_mapping_policy")
    env = {name: value for name, value in environment().items() if name not in asked}
    words = ["planarize", "roof.obj", "--iterations", "0", "-o", "o.obj", "--summary", "s.json"]
    command = [MPIEXEC, "-n", "1", *launch, PROGRAM, *words]
    subprocess.run(command, env=env | variables, stdin=subprocess.DEVNULL, check=True)
    return json.loads(Path("s.json").read_text())["threads"]


@pytest.mark.skipif(len(CORES) < 2, reason="one core leaves no choice")
def test_only_a_binding_that_was_asked_for_stays(andiamo):
    andiamo.generate("roof", 4, "roof.obj")
    assert threads_under() == len(CORES)
    assert threads_under("--bind-to", "hwthread") == 1
    assert threads_under("taskset", "-c", str(CORES[0])) == 1
    if "HYDRA" not in run(MPIEXEC, "--version"):
        assert threads_under("--map-by", "hwthread", "--use-hwthread-cpus") == 1
        assert threads_under("--mca", "hwloc_base_binding_policy", "hwthread") == 1
        assert threads_under(OMPI_MCA_hwloc_base_binding_policy="hwthread") == 1


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_checking_allocator_of_petsc_finds_no_corruption_and_no_leak(andiamo, ranks):
    words = ["planarize", andiamo.generate("roof", 24, "roof.obj"), "--global", "multigrid"]
    words += ["--iterations", 2, "--quiet", "-o", "o.obj", "--", "-malloc_debug", "-malloc_dump"]
    done = andiamo(*words, ranks=ranks)
    lines = (done.stdout + done.stderr).splitlines()
    assert [line for line in lines if "the run ended before" not in line] == []
