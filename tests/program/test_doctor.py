"""andiamo doctor finds what is put in its way, and nothing else."""

import os
import re
from pathlib import Path

import pytest

from mixed_ranks import run_ranks
from runner import SANITIZED, run

# Answers every request for a lock with ANSWER, and takes none.
LOCKS = """
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>
int fcntl(int file, int command, ...) {
    va_list rest;
    va_start(rest, command);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (command != F_SETLK)
        return syscall(SYS_fcntl, file, command, argument);
    errno = ENOLCK;
    return ANSWER;
}
"""


def rows(done):
    return dict(re.findall(r"^  ([\w ]+?)  +(.*)", done.stdout, re.M))


def findings(done, severity):
    return re.findall(rf"^  {severity}: (.*)", done.stdout, re.M)


def on_one_cpu():
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])


def test_a_sound_job_has_no_warnings(andiamo):
    Path("my run").mkdir()
    done = andiamo("doctor", "my run", preexec_fn=on_one_cpu)
    found = rows(done)
    assert found["ranks"] == "1 on 1 node"
    assert found["rank 0"].endswith(f"1 thread on CPU {min(os.sched_getaffinity(0))}")
    assert "intact" in found["parallel write"]
    assert "exactly" in found["checkpoint"]
    assert ("32-bit" in found["PETSc"]) == ("64-bit-indices" in done.stdout)
    assert len(findings(done, "warning")) == ("debug" in found["PETSc"])
    assert os.listdir("my run") == []


def test_crowded_and_unequal_ranks(andiamo):
    crowded = f"taskset -c {min(os.sched_getaffinity(0))} env"
    done = run_ranks(
        [crowded, f"{crowded} OMP_NUM_THREADS=2", f"{crowded} ANDIAMO_SIMD=portable"], "doctor"
    )
    found, warnings = rows(done), "\n".join(findings(done, "warning"))
    assert found["ranks"] == "3 on 1 node"
    assert found["instruction set"] == "portable"
    assert (found["shared"], found["locks"]) == ("by all ranks", "work")
    assert "exactly" in found["checkpoint"]
    for part in ("oversubscribed", "not bound", "1 on rank 0, 2 on rank 1"):
        assert part in warnings
    assert ("Unset ANDIAMO_SIMD" in warnings) == ("(portable)" not in found["rank 0"])
    assert os.listdir() == []


def core_of(cpu):
    siblings = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
    return siblings.read_text() if siblings.exists() else cpu


def test_idle_cores_and_tasks(andiamo):
    done = andiamo("doctor", env={"SLURM_NTASKS": "8"})
    assert "The job has 8 tasks" in done.stdout
    cores = set(map(core_of, os.sched_getaffinity(0)))
    assert (f"use 1 of the {len(cores)} cores" in done.stdout) == (len(cores) > 1)


def test_a_folder_that_is_not_shared(andiamo):
    """One relative path names two folders."""
    Path("elsewhere").mkdir()
    done = run_ranks(["env", "env -C elsewhere"], "doctor", status=1)
    (fault,) = findings(done, "fault")
    assert "not shared: 1 of the ranks" in fault
    assert os.listdir() == ["elsewhere"]


@pytest.mark.skipif(SANITIZED, reason="the sanitizer must be the first library")
@pytest.mark.parametrize(("answer", "cause"), [(-1, "No locks"), (0, "do not reach all nodes")])
def test_a_file_system_without_locks(andiamo, answer, cause):
    Path("locks.c").write_text(LOCKS)
    run("cc", "-shared", "-fPIC", f"-DANSWER={answer}", "locks.c", "-o", "locks.so")
    done = run_ranks(["env LD_PRELOAD=./locks.so"] * 2, "doctor")
    assert rows(done)["locks"] == "no"
    assert any(cause in warning for warning in findings(done, "warning"))


def test_writes_that_fail(andiamo, faults):
    done = andiamo("doctor", status=1, env=faults(file_size=1_000_000))
    (fault,) = findings(done, "fault")
    assert "parallel write failed" in fault
    assert "File too large" in fault
    assert os.listdir() == []


def test_a_folder_that_is_missing(andiamo):
    andiamo.refuses("doctor", "nowhere", saying=["nowhere", "No such file"])
