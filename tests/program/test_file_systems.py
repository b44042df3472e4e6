"""Native files where calls are missing or fail. faults.c injects that."""

import errno
import os
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from readers import read, read_series

PAGE = 4096
LARGE = ["generate", "roof", "--resolution", 200]  # Its tables go through MPI-IO.


def logged_calls(environment, rank=0):
    with Path(environment["FAULT_LOG"] + str(rank)).open("rb") as log:
        while line := log.readline():
            call, offset, size, name = line.decode().split()
            yield SimpleNamespace(
                call=call, offset=int(offset), data=log.read(int(size)), name=name
            )


def assert_is_large_roof(path, library):
    with h5py.File(path) as file:
        np.testing.assert_array_equal(
            file["VTKHDF/Points"], library.Mesh.generate("roof", 200).points
        )
    library.Mesh.read(path)  # Its checksums cover the other tables.


@pytest.mark.parametrize("ranks", [1, 2])
def test_without_fallocate(andiamo, library, faults, ranks):
    andiamo(*LARGE, "-o", "a.h5", ranks=ranks, env=faults(no_fallocate=1))
    assert_is_large_roof("a.h5", library)


def test_a_colon_in_a_path(andiamo, library):
    Path("12:30").mkdir()
    romio = {"OMPI_MCA_io": "^ompio"}
    andiamo(*LARGE, "-o", "12:30/a:b.h5", ranks=2, env=romio)
    assert_is_large_roof("12:30/a:b.h5", library)


def test_hints_reach_mpi_io_and_align_the_tables(andiamo, library, faults):
    Path("a.h5").touch(mode=0o640)
    hints = "striping_unit=40960, cb_nodes=1,collective_buffering=false,romio_cb_write=enable"
    env = faults(log=True) | {"ANDIAMO_IO_HINTS": hints}
    andiamo(*LARGE, "-o", "a.h5", ranks=3, env=env)
    assert_is_large_roof("a.h5", library)
    assert Path("a.h5").stat().st_mode & 0o777 == 0o640
    with h5py.File("a.h5") as file:
        assert file["VTKHDF/Points"].id.get_offset() % 40960 == 0
    # With one aggregator, the others hand it their rows, and only synchronize.
    calls = [{entry.call for entry in logged_calls(env, rank)} for rank in range(3)]
    assert calls[1:] == [{"sync"}] * 2


@pytest.mark.parametrize("hints", ["cb_nodes", "striping_unit=1M"])
def test_bad_hints_are_refused(andiamo, hints):
    saying = ["ANDIAMO_IO_HINTS", hints.split("=")[0]]
    andiamo.refuses(
        "generate", "roof", "-o", "a.h5", saying=saying, env={"ANDIAMO_IO_HINTS": hints}
    )


def test_a_failed_sync_on_one_rank_keeps_the_earlier_checkpoint(andiamo, library, faults):
    library.Mesh.generate("roof", 3).write("in.obj")
    Path("c.h5").write_text("earlier")
    words = ["wiremesh", "in.obj", "-o", "out.obj", "--checkpoint", "c.h5", "--checkpoint-every", 1]
    done = andiamo(*words, ranks=2, status=1, env=faults(sync_rank=1))
    assert f"c.h5: writing failed: {os.strerror(errno.EIO)}" in done.stderr
    assert Path("c.h5").read_text() == "earlier"
    assert not list(Path().glob(".c.h5.part-*"))


def test_temporary_names_are_never_reused(andiamo, library, faults):
    library.Mesh.generate("roof", 3).write("in.obj")
    words, env = ["wiremesh", "in.obj", "-o", "out.obj", "--iterations", 4], faults(log=True)
    andiamo(*words, "--checkpoint", "c.h5", "--checkpoint-every", 1, env=env)
    assert len({entry.name for entry in logged_calls(env) if ".c.h5.part-" in entry.name}) == 4


@pytest.mark.parametrize(
    ("ranks", "error", "more"),
    [
        (1, errno.ENOSPC, {"bytes": 0}),
        (2, errno.EDQUOT, {"bytes": 10**6}),
        (3, errno.EDQUOT, {"bytes": 2 * 10**6, "no_fallocate": 1}),
    ],
)
def test_writes_that_keep_failing(andiamo, faults, ranks, error, more):
    Path("a.h5").write_text("earlier")
    saying, env = ["a.h5", os.strerror(error)], faults(errno=error, **more)
    andiamo.refuses(*LARGE, "-o", "a.h5", saying=saying, status=1, ranks=ranks, env=env)
    assert Path("a.h5").read_text() == "earlier"


def test_a_failure_within_mpi_io_names_its_cause(andiamo, faults):
    env = faults(errno=errno.EDQUOT, bytes=2 * 10**6, no_fallocate=1)
    env["ANDIAMO_IO_HINTS"] = "romio_cb_write=automatic"
    done = andiamo(*LARGE, "-o", "a.h5", status=1, ranks=3, env=env)
    assert f"a.h5: writing failed: {os.strerror(errno.EDQUOT)}" in done.stderr
    assert not list(Path().iterdir())


def test_a_full_quota_leaves_the_series_whole(andiamo, library, faults):
    library.Mesh.generate("sheet", 30).write("in.obj")
    words = ["simulate", "in.obj", "--frames", 100, "--iterations", 0, "-o", "a.h5"]
    done = andiamo(*words, status=1, ranks=2, env=faults(errno=errno.EDQUOT, bytes=1200000))
    assert done.stderr.count("\n") == 1
    assert os.strerror(errno.EDQUOT) in done.stderr
    steps = read_series("a.h5")
    assert len(steps) > 3
    np.testing.assert_array_equal(library.Mesh.read("a.h5").points, steps[-1].points)


def test_a_lost_history_costs_no_checkpoint(andiamo, library, faults):
    library.Mesh.generate("sheet", 1).write("in.obj")
    words = ["simulate", "in.obj", "--frames", 2100, "--iterations", 0, "-o", "out.obj"]
    done = andiamo(*words, "--checkpoint", "c.h5", env=faults(no_tmpfile=1))
    assert done.stderr.count("rows of the history are missing") == 1
    assert library.Problem.resume("c.h5").step(frames={"path": "out.obj"}).frames == 2101


def states_after_kills(calls, path):
    """Replays the calls, and yields wherever a kill could have left the structure half changed."""
    with path.open("wb", buffering=0) as file:
        for entry in calls:
            if entry.call == "truncate":
                file.truncate(entry.offset)
            is_in_place = not entry.name.startswith(".")
            is_structure = entry.offset == 0 or entry.data[:4] in (b"TREE", b"OHDR", b"OCHK")
            assert not is_structure or entry.offset % PAGE + len(entry.data) <= PAGE
            os.pwrite(file.fileno(), entry.data, entry.offset)
            if is_in_place and is_structure and entry.data:
                yield entry


def test_a_kill_between_any_two_writes_leaves_the_counted_steps_whole(andiamo, library, faults):
    """Each step fills a chunk, and they are enough to split the index's root and then a leaf."""
    library.Mesh.generate("sheet", 74).write("in.obj")
    env, frames, counts = faults(log=True), 125, []
    andiamo("simulate", "in.obj", "--frames", frames, "--iterations", 0, "-o", "a.h5", env=env)
    vertices = len(read("a.h5").points)
    with h5py.File("a.h5") as file:
        assert file["VTKHDF/Points"].chunks == (vertices, 3)
        expected = file["VTKHDF/Points"][::vertices]
    calls = (entry for entry in logged_calls(env) if "a.h5" in entry.name)
    for entry in states_after_kills(calls, killed := Path("killed.h5")):
        if entry.offset > 0 and entry.data[:4] != b"TREE" and counts[-1:] > [3]:
            continue  # The headers change alike in every step.
        with h5py.File(killed) as file:
            steps = file["VTKHDF/Steps"].attrs["NSteps"][0]
            assert len(file["VTKHDF/Steps/Values"]) == steps
            points = file["VTKHDF/Points"][: steps * vertices : vertices]
        assert np.array_equal(points, expected[:steps])
        if steps < 4:
            library.Mesh.read(killed)
        counts.append(steps)
    assert sorted(set(counts)) == list(range(1, frames + 2))
    assert killed.read_bytes() == Path("a.h5").read_bytes()


@pytest.mark.parametrize(("ranks", "failing"), [(1, 0), (3, 1)])
def test_a_failure_of_petsc_on_one_rank_ends_the_job(andiamo, faults, ranks, failing):
    words = ["wiremesh", andiamo.generate("roof", 8, "in.obj"), "--global", "multigrid"]
    done = andiamo(*words, "-o", "out.obj", ranks=ranks, status=1, env=faults(petsc_rank=failing))
    assert done.stderr.count("PETSc: Out of memory") == 1
    assert not Path("out.obj").exists()


def test_a_signal_that_metis_catches_still_saves_the_run(andiamo, faults):
    words = ["wiremesh", andiamo.generate("roof", 8, "in.obj"), "-o", "out.obj"]
    words += ["--checkpoint", "saved.h5"]
    done = andiamo(*words, ranks=2, status=75, env=faults(metis_errors=1))
    assert "Stopped by a signal" in done.stdout
    done = andiamo(*words, ranks=2, status=1, env=faults(metis_errors=2))
    assert done.stderr.count("METIS failed") == 1
