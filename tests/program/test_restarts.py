"""A run that stops, for whatever reason, is saved; one that goes on loses no finished frame."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

from readers import assert_same_series, read, write_obj, write_tetgen
from runner import PROGRAM, ROOT, SOAK, Andiamo, command_line, environment, start, wait_until

CLOTH = "simulate in.obj --pin-box -1,-1,-1,0,9,9 --iterations 3 --time-step 0.01"
ENDLESS = f"{CLOTH} --frames 100000000 --checkpoint c.h5"


def frames_in(path):
    with h5py.File(path, locking=False) as series:
        return np.rint(series["VTKHDF/Steps/Values"][:] / 0.01).astype(int).tolist()


def saved_frame(path="c.h5"):
    with h5py.File(path, locking=False) as checkpoint:
        return int(checkpoint["Andiamo/Dynamics"].attrs["frames"][0])


def aside():
    return sorted(path.name for path in Path().glob("earlier-*"))


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """c.h5 is at frame 4 of out.h5. whole.h5 has 10 frames, and other.h5 parts from it at 7."""
    folder, andiamo = tmp_path_factory.mktemp("runs"), Andiamo()
    points = [[x, 0, z] for x in range(3) for z in range(3)]
    write_obj(folder / "in.obj", points, [[v, v + 1, v + 4, v + 3] for v in (0, 1, 3, 4)])
    for line in (
        f"{CLOTH} --frames 4 -o out.h5 --checkpoint c.h5",
        f"{CLOTH} --frames 10 -o whole.h5",
        "resume c.h5 --frames 6 -o other.h5 --checkpoint d.h5",
        "resume d.h5 --frames 10 --iterations 0",
    ):
        andiamo(*line.split(), cwd=folder)
    return folder


@pytest.fixture(autouse=True)
def _copy_of_runs(andiamo, runs):
    shutil.copytree(runs, ".", dirs_exist_ok=True)


def test_a_series_ahead_is_computed_again_in_place(andiamo):
    shutil.copy("whole.h5", "out.h5")
    andiamo("resume", "c.h5", "--frames", 10, "--time-limit", 0, status=75)
    assert_same_series("out.h5", "whole.h5")
    (warning,) = andiamo("resume", "c.h5", "--frames", 12, ranks=2).stderr.splitlines()
    assert "12 of 12 frames were cut short" in warning
    assert frames_in("out.h5") == list(range(13))
    assert not aside()


@pytest.mark.parametrize(
    ("source", "frames", "ranks"), [("whole.h5", 6, 1), ("other.h5", 10, 1), ("other.h5", 10, 3)]
)
def test_later_frames_that_are_not_computed_again_are_kept(andiamo, source, frames, ranks):
    shutil.copy(source, "out.h5")
    assert "earlier-1-out.h5" in andiamo("resume", "c.h5", "--frames", frames, ranks=ranks).stderr
    assert Path("earlier-1-out.h5").read_bytes() == Path(source).read_bytes()
    assert frames_in("out.h5") == list(range(frames + 1))
    if frames == 10:
        with h5py.File("out.h5") as found, h5py.File("whole.h5") as whole:
            np.testing.assert_allclose(found["VTKHDF/Points"], whole["VTKHDF/Points"], atol=1e-6)


@pytest.mark.parametrize("fault", ["truncated", "no HDF5", "another run"])
def test_a_file_that_cannot_be_continued_is_kept(andiamo, fault):
    if fault == "another run":
        andiamo(*CLOTH.split(), "--gravity", "0,1,0", "--frames", 4, "-o", "out.h5")
    whole = Path("out.h5").read_bytes()
    before = {"truncated": whole[: len(whole) // 2], "no HDF5": whole[9:]}.get(fault, whole)
    Path("out.h5").write_bytes(before)
    Path("earlier-1-out.h5").write_text("taken")
    assert "earlier-2-out.h5" in andiamo("resume", "c.h5", "--frames", 6).stderr
    assert Path("earlier-2-out.h5").read_bytes() == before
    assert Path("earlier-1-out.h5").read_text() == "taken"
    assert frames_in("out.h5") == [4, 5, 6]


def test_a_series_behind_is_kept_and_a_link_still_leads_to_its_folder(andiamo):
    before = Path("out.h5").read_bytes()
    andiamo("resume", "c.h5", "--frames", 8, "-o", "elsewhere.h5")
    os.renames("out.h5", "scratch/series.h5")
    os.symlink("scratch/series.h5", "out.h5")
    andiamo("resume", "c.h5", "--frames", 10, "-o", "out.h5", ranks=2)
    assert Path("scratch/earlier-1-series.h5").read_bytes() == before
    assert frames_in("scratch/series.h5") == list(range(11))


def test_a_copy_that_was_cut_short_is_made_again(andiamo):
    os.rename("out.h5", "earlier-1-out.h5")
    andiamo("resume", "c.h5", "--frames", 10)
    assert_same_series("out.h5", "whole.h5")


def test_a_checkpoint_within_the_first_frame_spares_a_longer_series(andiamo):
    line = f"{CLOTH} --frames 2 -o out.h5 --checkpoint c.h5 --time-limit 0"
    andiamo(*line.split(), status=75)
    shutil.copy("whole.h5", "out.h5")
    andiamo("resume", "c.h5")
    assert (frames_in("out.h5"), frames_in("earlier-1-out.h5")) == ([0, 1, 2], list(range(11)))


def stored_frames():
    """Every frame of every series in the folder, as its time and its points."""
    found = []
    for path in Path().glob("*.h5"):
        with h5py.File(path, locking=False) as file:
            times = file.get("VTKHDF/Steps/Values", [])
            points = file["VTKHDF/Points"][: 9 * len(times)].reshape(-1, 27)
            found += np.column_stack([times, points]).tolist()
    return np.array(found)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=SOAK) for seed in range(1, 9))])
def test_no_order_of_resumes_loses_a_frame(andiamo, seed):
    random, checkpoints = np.random.default_rng(seed), ["c.h5", "d.h5"]
    for turn in range(12):
        shutil.copy(random.choice(checkpoints), "now.h5")
        last = saved_frame("now.h5") + int(random.integers(1, 6))
        output, before = random.choice(["out.h5", "whole.h5", "other.h5"]), stored_frames()
        words = ["resume", "now.h5", "--frames", last, "-o", output]
        words += random.choice(["", "", "--iterations 1", "--time-limit 0"]).split()
        status = andiamo(*words, status=None, ranks=1 + turn % 2 * (seed > 0)).returncode
        assert status == 0 or (status == 75 and "--time-limit" in words)

        distances = abs(before[:, None] - stored_frames()).max(axis=2)
        assert distances.min(axis=1).max() < 3e-6, words
        if status == 0:
            assert frames_in(output) == list(range(frames_in(output)[0], last + 1)), words
        checkpoints.append(shutil.move("now.h5", f"c{turn}.h5"))


def test_a_series_begun_at_a_restart_is_on_the_grid(andiamo):
    andiamo(*f"{CLOTH} --frames 7 --frame-every 5 -o out.obj --checkpoint c.h5".split())
    andiamo("resume", "c.h5", "--frames", 9, "-o", "new.h5")
    assert frames_in("new.h5") == [9]
    andiamo("resume", "c.h5", "--frames", 16)
    andiamo("resume", "c.h5", "--frames", 20)
    assert (frames_in("new.h5"), frames_in("earlier-1-new.h5")) == ([10, 15, 20], [9])


@pytest.mark.parametrize(
    ("mesh", "extensions", "ranks"), [("in.obj", ["stl"], 1), ("in.node", ["node", "ele"], 2)]
)
def test_numbered_frames_are_replaced_only_by_themselves(andiamo, mesh, extensions, ranks):
    write_tetgen("in.node", [[0, 0, 0], *np.eye(3)], [[0, 1, 2, 3]])
    words = ["simulate", mesh, "--iterations", 3, "-o", f"f%d.{extensions[0]}"]
    andiamo(*words, "--frames", 1, "--checkpoint", "c.h5")
    andiamo(*words, "--frames", 6, "--ground", -0.09)  # It is reached in frame 4.
    kept = {
        f"earlier-1-f{frame}.{extension}": Path(f"f{frame}.{extension}").read_bytes()
        for frame in (4, 5)
        for extension in extensions
    }
    assert len(andiamo("resume", "c.h5", "--frames", 5, ranks=ranks).stderr.splitlines()) == 1
    assert {name: Path(name).read_bytes() for name in aside()} == kept


@pytest.mark.parametrize(("loss", "ranks"), [("moved", 2), ("replaced", 1)])
def test_a_series_that_vanishes_saves_the_run_without_a_gap(andiamo, loss, ranks):
    os.remove("c.h5")
    more = "--frame-every 100 --checkpoint-every 250 -o long.h5"
    process = start([*ENDLESS.split(), *more.split()], ranks)
    wait_until(Path("c.h5").exists)
    os.link("long.h5", "away.h5")
    os.remove("long.h5") if loss == "moved" else os.rename("other.h5", "long.h5")
    assert process.wait(120) == 1
    last = saved_frame() + 100
    os.rename("away.h5", "long.h5")
    andiamo("resume", "c.h5", "--frames", last)
    assert frames_in("long.h5") == list(range(0, last + 1, 100))


def test_a_numbered_frame_that_fails_saves_the_run_and_is_written_later(andiamo):
    Path("f6.obj").mkdir()
    message = andiamo("resume", "c.h5", "--frames", 10, "-o", "f%d.obj", status=1).stderr
    assert "f6.obj" in message
    assert "the run is saved in c.h5" in message
    assert saved_frame() == 6
    Path("f6.obj").rmdir()
    andiamo("resume", "c.h5")
    assert {path.name for path in Path().glob("f*")} == {f"f{n}.obj" for n in range(5, 11)}


def test_a_result_that_fails_saves_the_run(andiamo):
    os.symlink("/dev/full", "full.obj")
    line = "wiremesh in.obj --edge-length 2 --iterations 3 -o full.obj --checkpoint new.h5"
    assert "the run is saved in new.h5" in andiamo(*line.split(), status=1).stderr
    andiamo("resume", "new.h5", "-o", "out.obj")
    assert len(read("out.obj").points) == 9


@pytest.mark.parametrize("number", [signal.SIGUSR2, signal.SIGXCPU, signal.SIGHUP])
def test_further_signals_save_the_run(number):
    os.remove("c.h5")
    command = command_line([*ENDLESS.split(), "-o", "out.obj"])
    with subprocess.Popen(
        command,
        env=environment(),
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        process.send_signal(number)
        assert process.wait(120) == 75
    assert Path("c.h5").exists()


def test_nohup_holds_and_a_closed_pipe_saves_the_run():
    command = ["nohup", *command_line([*ENDLESS.split(), "-o", "out.obj"])]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGHUP)
        assert any(line.startswith("frame 8192") for line in process.stdout)
        process.stdout.close()
        assert process.wait(120) == 75
    assert saved_frame() >= 8192


def submit(line, job=7):
    """One start of requeue.sbatch, with stand-ins for SLURM. The status is 75 if it requeues."""
    Path("bin").mkdir(exist_ok=True)
    for name, text in {
        "srun": 'while [[ $1 == --* ]]; do [[ $1 != --mpi* ]] || exit 9; shift; done; exec "$@"',
        "scontrol": f'[[ $* == "requeue {job}" ]] && exit 75',
    }.items():
        Path("bin", name).write_text(f"#!/usr/bin/env bash\n{text}\n")
        Path("bin", name).chmod(0o755)
    path = f"{Path('bin').resolve()}:{os.environ['PATH']}"
    variables = environment(
        ANDIAMO=PROGRAM, SLURM_JOB_ID=str(job), SLURM_MPI_TYPE="none", PATH=path
    )
    command = ["bash", ROOT / "jobs/requeue.sbatch", *line.split()]
    return subprocess.run(command, env=variables, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("line", "frames"),
    [
        (f"{CLOTH} --frames 2 -o job.h5 --checkpoint mine.h5", 2),
        ("resume c.h5 --frames 5 -o job.h5 --checkpoint=c.h5", 5),
        ("resume --frames 5 -o job.h5 c.h5 --checkpoint c.h5", 5),
        ("resume c.h5 --frames 5 -o job.h5", 5),
    ],
)
def test_a_requeued_job_goes_on_from_its_own_checkpoint(line, frames):
    statuses = []
    while len(statuses) < 10 and statuses[-1:] in ([], [75]):
        statuses.append(submit(f"{line} --time-limit 0").returncode)
    assert (statuses[0], statuses[-1]) == (75, 0)
    assert frames_in("job.h5") == list(range(frames + 1))
    assert not list(Path().glob("*.job-*"))


def test_a_job_refuses_the_checkpoint_of_another():
    line = f"{CLOTH} --frames 9 -o job.h5 --time-limit 0"
    assert submit(line).returncode == 75
    before = Path("checkpoint-7.h5").read_bytes()
    for done in submit(f"{line} --stiffness 5"), submit(f"{line} --checkpoint checkpoint-7.h5", 8):
        assert done.returncode == 2
        assert "resume checkpoint-7.h5" in done.stderr
    assert Path("checkpoint-7.h5").read_bytes() == before
