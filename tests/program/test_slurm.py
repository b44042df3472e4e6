"""The job scripts, on a real SLURM."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from readers import assert_same_series, read
from runner import PROGRAM, ROOT, environment

SUBMIT = "sbatch --parsable --nodes=1 --output=job.log"


def on_slurm(script):
    if not shutil.which("sbatch"):
        pytest.skip("SLURM is not installed")
    variables = environment(ANDIAMO=PROGRAM, JOBS=str(ROOT / "jobs"), LOCAL_SLURM_CPUS="4")
    command = [ROOT / "jobs/local-slurm", "timeout", "400", "bash", "-ec", script]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    if done.returncode == 69:
        pytest.skip(done.stderr)
    log = Path("job.log").read_text() if Path("job.log").exists() else ""
    assert done.returncode == 0, done.stdout + done.stderr + log
    return done.stdout, log


def test_a_hybrid_solve_and_a_sweep(andiamo):
    words = ["planarize", andiamo.generate("torus", 10, "my torus.obj"), "--iterations", 20]
    on_slurm(f"""
        {SUBMIT} --wait --ntasks-per-node=2 --cpus-per-task=2 "$JOBS/solve.sbatch" \
            planarize "my torus.obj" --iterations 20 -o job.vtu --summary job.json
        {SUBMIT} --wait --cpus-per-task=1 "$JOBS/sweep.sbatch" planarize "my torus.obj"
    """)
    andiamo.solve(*words, ranks=2, threads=2)
    summary = json.loads(Path("job.json").read_text())
    assert (summary["ranks"], summary["threads"]) == (2, 2)
    np.testing.assert_array_equal(read("job.vtu").points, read("result.vtu").points)

    sweep = [json.loads(Path(f"sweep-{w}.json").read_text()) for w in (50, 150, 500, 1500)]
    planarity = [run["quality"]["planarity"]["after"]["mean"] for run in sweep]
    assert (np.diff(planarity) < 0).all()


def test_a_signalled_job_requeues_and_finishes_as_an_unbroken_run(andiamo):
    andiamo.generate("sheet", 20, "sheet.obj")
    line = "simulate sheet.obj --sphere 0,-0.3,0,0.25 --iterations 30 --frames 999 --frame-every 99"
    state, log = on_slurm(f"""
        job=$({SUBMIT} --ntasks-per-node=2 -c 1 "$JOBS/requeue.sbatch" {line} -o job.h5)
        until [[ -f job.h5 ]]; do sleep 0.02; done
        scancel --signal=USR1 "$job"
        while [[ -n $(squeue --noheader) ]]; do sleep 0.2; done
        scontrol show job "$job"
    """)
    assert "JobState=COMPLETED" in state
    assert "Restarts=1" in state
    assert "Stopped by a signal" in log
    andiamo(*line.split(), "-o", "whole.h5", ranks=2)
    assert_same_series("job.h5", "whole.h5")


def test_a_strong_scaling_study(andiamo):
    andiamo.generate("torus", 10, "torus.obj")
    on_slurm(f"""
        "{sys.executable}" "$JOBS/scaling.py" strong --launcher sbatch --ranks 1 2 3 -- \\
            wiremesh torus.obj --iterations 10
    """)
    table = np.genfromtxt("scaling/scaling.csv", delimiter=",", names=True)
    assert table["ranks"].tolist() == [1, 2, 3]
    assert (table["vertices"] == 300).all()
    assert table["count_of_messages"][0] == 0 < table["count_of_messages"][1]
