"""Ranks that differ from each other, and launchers that do not match the MPI library."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from mixed_ranks import run_ranks
from readers import read
from runner import MPIEXEC, PROGRAM, command_line, environment


def test_ranks_that_differ_give_the_answer_of_equal_ones(andiamo):
    """The reference is large enough for the ranks to share it."""
    andiamo.generate("torus", 140, "reference.h5")
    words = ["wiremesh", andiamo.generate("torus", 12, "torus.obj"), "--iterations", 5]
    words += ["--reference", "reference.h5"]
    portable = "env ANDIAMO_SIMD=portable"
    assert run_ranks([portable] * 3, *words, "-o", "equal.vtu").stderr == ""

    # That one-sided component of Open MPI has no shared windows.
    widest = "env OMPI_MCA_osc=ucx"
    mixed = [widest, f"{portable} OMPI_MCA_osc=ucx", widest]
    assert run_ranks(mixed, *words, "-o", "mixed.vtu").stderr == ""
    np.testing.assert_array_equal(read("mixed.vtu").points, read("equal.vtu").points)

    # The last rank may not extend a file to the reference's 17 MB, as if /dev/shm were full.
    small = f"{portable} OMPI_MCA_btl_sm_segment_size=4194304"  # Open MPI 5 would need 16 MB.
    limited = [small, small, f"prlimit --fsize=14000000 {small}"]
    (warning,) = run_ranks(limited, *words, "-o", "copies.vtu").stderr.splitlines()
    assert "/dev/shm: File too large" in warning
    assert "its own copy" in warning
    np.testing.assert_array_equal(read("copies.vtu").points, read("equal.vtu").points)


@pytest.mark.parametrize(
    ("count", "index"),
    [("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"), ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK")],
)
def test_tasks_that_cannot_join_stop_with_one_message(andiamo, count, index):
    line = command_line(["generate", "roof", "-o", "roof.obj"])
    tasks = [
        subprocess.Popen(
            line, env=environment(**{count: "2", index: task}), stderr=subprocess.PIPE, text=True
        )
        for task in "01"
    ]
    first, second = (task.communicate(timeout=100)[1] for task in tasks)
    assert [task.returncode for task in tasks] == [2, 2]
    assert (first.count("\n"), second) == (1, "")
    for part in ("2 tasks", count, "--mpi=", "ANDIAMO_INDEPENDENT_TASKS=1"):
        assert part in first
    assert os.listdir() == []


@pytest.mark.parametrize(
    "variables",
    [
        {"SLURM_NTASKS": "64", "SLURM_PROCID": "0", "SLURM_ARRAY_TASK_ID": "3"},
        {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "1"},
    ],
    ids=["batch script", "interactive shell"],
)
def test_a_lone_process_in_a_large_job_runs(andiamo, variables):
    andiamo("generate", "roof", "-o", "roof.obj", env=variables)
    assert Path("roof.obj").exists()


def test_independent_tasks_each_run_alone(andiamo):
    andiamo.generate("roof", 6, "roof.obj")
    task = '"$0" wiremesh roof.obj --iterations 2 -o $$.obj --summary $$.json'
    subprocess.run(
        [MPIEXEC, "-n", "2", "sh", "-c", task, PROGRAM],
        env=environment(ANDIAMO_INDEPENDENT_TASKS="1"),
        input=b"",
        check=True,
        timeout=100,
    )
    assert [json.loads(path.read_text())["ranks"] for path in Path().glob("*.json")] == [1, 1]
