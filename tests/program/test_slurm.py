"""The job scripts, on a real SLURM."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from readers import assert_same_series, read
from runner import PROGRAM, ROOT, environment

SUBMIT = "sbatch --parsable --nodes=1 --output=job.log"
UNTIL_IDLE = "while [[ -n $(squeue --noheader) ]]; do sleep 0.2; done"


def on_slurm(script):
    variables = environment(ANDIAMO=PROGRAM, JOBS=str(ROOT / "jobs"))
    variables["SBATCH_PARTITION"] = "of-a-real-cluster"
    command = [ROOT / "jobs/local-slurm", "timeout", "400", "bash", "-ec", script]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    if done.returncode == 69:
        pytest.skip(done.stderr.strip())
    log = Path("job.log").read_text() if Path("job.log").exists() else ""
    assert done.returncode == 0, done.stdout + done.stderr + log
    return done.stdout, log


def runs_on_page(path):
    return list(dict.fromkeys(re.findall(r"sweep-(\w+)\.vtkhdf", Path(path).read_text())))


def test_a_hybrid_solve_and_a_sweep(andiamo):
    words = ["planarize", andiamo.generate("torus", 10, "my torus.obj"), "--iterations", 20]
    on_slurm(f"""
        {SUBMIT} --wait --ntasks-per-node=2 --cpus-per-task=2 "$JOBS/solve.sbatch" \
            planarize "my torus.obj" --iterations 20 -o job.vtu --summary job.json
        {SUBMIT} --wait --cpus-per-task=1 "$JOBS/sweep.sbatch" planarize "my torus.obj"
        {UNTIL_IDLE}
    """)
    andiamo.solve(*words, ranks=2, threads=2)
    summary = json.loads(Path("job.json").read_text())
    assert (summary["ranks"], summary["threads"]) == (2, 2)
    np.testing.assert_array_equal(read("job.vtu").points, read("result.vtu").points)

    sweep = [json.loads(Path(f"sweep-{w}.json").read_text()) for w in (50, 150, 500, 1500)]
    planarity = [run["quality"]["planarity"]["after"]["mean"] for run in sweep]
    assert (np.diff(planarity) < 0).all()
    assert runs_on_page("sweep.html") == ["50", "150", "500", "1500"]


def test_a_sweep_reports_what_finished_and_names_what_did_not(andiamo):
    andiamo.generate("roof", 6, "roof.obj")
    andiamo("wiremesh", "roof.obj", "--iterations", 1, "-o", "sweep-bad.vtkhdf")  # An earlier one.
    Path("runs.txt").write_text(
        "# Three runs\r\nbad --window no\r\n\r\nlong --iterations 7\r\nbase"
    )
    on_slurm(f"""
        SWEEP_RUNS=runs.txt {SUBMIT} --array=0-2 -c 1 "$JOBS/sweep.sbatch" \
            wiremesh roof.obj --iterations 3
        {UNTIL_IDLE}
    """)
    summaries = [json.loads(Path(f"sweep-{name}.json").read_text()) for name in ("long", "base")]
    assert [summary["iterations"] for summary in summaries] == [7, 3]
    assert runs_on_page("sweep.html") == ["long", "base"]
    assert "1 of the 3 runs have not finished: bad" in Path("sweep.log").read_text()


@pytest.mark.parametrize(
    ("runs", "cause"),
    [("a\nb\na", "two runs are named 'a'"), ("--window 3", "not a name"), ("a", "no run 1")],
)
def test_a_bad_list_of_runs(andiamo, runs, cause):
    Path("runs.txt").write_text(runs)
    variables = environment(SWEEP_RUNS="runs.txt", SLURM_ARRAY_TASK_ID="1")
    command = ["bash", ROOT / "jobs/sweep.sbatch", "wiremesh", "roof.obj"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 2
    assert "runs.txt" in done.stderr
    assert cause in done.stderr


def test_srun_without_an_mpi_plugin(andiamo):
    """Several tasks are refused, unless they are meant to be independent. One task runs."""
    output, _ = on_slurm("""
        salloc --quiet --ntasks=2 bash -ec '
            srun --mpi=none "$ANDIAMO" generate roof -o both.obj 2>&1 || echo "status $?"
            srun --mpi=none --ntasks=1 "$ANDIAMO" generate roof -o one.obj
            ANDIAMO_INDEPENDENT_TASKS=1 srun --mpi=none \
                sh -c "\\$ANDIAMO generate roof -o \\$SLURM_PROCID.obj"'
    """)
    assert output.count("cannot join them") == 1
    assert "status 2" in output
    assert sorted(path.stem for path in Path().glob("*.obj")) == ["0", "1", "one"]


def test_a_signalled_job_requeues_and_finishes_as_an_unbroken_run(andiamo):
    andiamo.generate("sheet", 20, "sheet.obj")
    line = "simulate sheet.obj --sphere 0,-0.3,0,0.25 --iterations 30 --frames 999 --frame-every 99"
    state, log = on_slurm(f"""
        job=$({SUBMIT} --ntasks-per-node=2 -c 1 "$JOBS/requeue.sbatch" {line} -o job.h5)
        until [[ -f job.h5 ]]; do sleep 0.02; done
        scancel --signal=USR1 "$job"
        {UNTIL_IDLE}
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
