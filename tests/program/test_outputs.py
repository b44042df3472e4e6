"""No output costs an input, another output, or another run's."""

import os
import pty
import shutil
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from readers import read, write_obj, write_tetgen
from runner import command_line, environment, start, wait_until

SIMULATE = "simulate in.obj --iterations 2 --frames 20"
ENDLESS = "simulate in.obj --iterations 2 --frames 100000000 --frame-every 100000 -o out.h5"
PROBLEM = """mesh: in.obj
constraints: [{type: closeness, select: {vertices: pins.txt}}]
output: {result: out.obj}
"""


@pytest.fixture(autouse=True)
def _inputs(andiamo):
    write_obj("in.obj", [[0, 0, 0], [1, 0, 0], [1, 1, 0.3], [0, 1, 0]], [[0, 1, 2, 3]])
    write_tetgen("tet.node", [[0, 0, 0], *np.eye(3)], [[0, 1, 2, 3]])
    shutil.copy("in.obj", "f-012.obj")
    Path("pins.txt").write_text("0\n")
    Path("problem.yaml").write_text(PROBLEM)
    os.link("in.obj", "hard.obj")
    os.symlink(".", "here")
    os.symlink("out.obj", "ahead")
    os.symlink("pins.txt", "link-4.obj")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("line", "saying", "ranks"),
    [
        ("planarize in.obj -o out.obj --history here/in.obj", "is an input (the mesh)", 2),
        ("planarize in.obj -o out.obj --summary hard.obj", "is an input (the mesh)", 1),
        ("planarize in.obj -o out.obj --summary ahead", "two outputs", 3),
        ("planarize in.obj -o x.h5 --checkpoint here/./x.h5", "two outputs", 1),
        ("planarize in.obj --reference f-012.obj -o f-012.obj", "(--reference)", 1),
        ("parameterize in.obj -o out.obj --flat in.obj", "(the mesh)", 1),
        ("simulate tet.node --frames 1 -o out.h5 --history tet.ele", "(the mesh)", 1),
        ("simulate tet.node --frames 1 -o out.NODE.gz --history out.ELE.gz", "two outputs", 1),
        ("simulate tet.node --frames 9 -o t%d.node --history t9.ele", "two outputs", 1),
        ("simulate f-012.obj --frames 20 -o f-%03d.obj", "f-012.obj: is an input", 1),
        (f"{SIMULATE} --pins pins.txt -o link-%d.obj", "(--pins)", 1),
        (f"{SIMULATE} -o f%d0.h5 --checkpoint ./f100.h5", "two outputs", 1),
        ("solve problem.yaml --summary ./problem.yaml", "(the problem file)", 1),
        ("solve problem.yaml --history pins.txt", "(of the problem file)", 1),
        ("report in.obj f-012.obj -o here/f-012.obj", "f-012.obj: is an input", 1),
    ],
)
def test_an_output_that_is_another_file_is_refused(andiamo, line, saying, ranks):
    before = contents()
    andiamo.refuses(*line.split(), saying=[saying], ranks=ranks)
    assert contents() == before


def test_resume_spares_its_checkpoint_its_frames_and_the_first_inputs(andiamo):
    andiamo(*SIMULATE.split(), "-o", "out.h5", "--checkpoint", "c.h5")
    andiamo.refuses("resume", "c.h5", "--checkpoint=d.h5", "-o", "./c.h5", saying=["checkpoint"])
    andiamo.refuses("resume", "c.h5", "--checkpoint=out.h5", "-o", "new.h5", saying=["frames"])
    andiamo.refuses("resume", "c.h5", "--history", "in.obj", saying=["the mesh"])


def test_what_costs_nothing_is_allowed(andiamo):
    before = Path("in.obj").read_bytes()
    line = "simulate f-012.obj --frames 15 --frame-every 5 -o f-%03d.obj"
    andiamo(*line.split(), "--history", "/dev/null", "--summary", "/dev/null")
    andiamo("convert", "tet.node", "tet.ele")
    andiamo("planarize", "in.obj", "--reference", "in.obj", "-o", "./in.obj")
    assert Path("in.obj").read_bytes() != before
    assert Path("hard.obj").read_bytes() == Path("f-012.obj").read_bytes() == before


def test_a_second_run_is_refused_until_the_first_is_killed(andiamo):
    names = {*contents(), "out.h5"}
    first = start([*ENDLESS.split(), "--summary", "s.json"])
    try:
        wait_until(Path("out.h5").exists)
        andiamo.refuses(*SIMULATE.split(), "-o", "here/out.h5", saying=["another run"], ranks=2)
        andiamo.refuses("convert", "in.obj", "out.h5", saying=["out.h5", "another run"])
        andiamo.refuses("planarize", "in.obj", "-o", "x.obj", "--summary=s.json", saying=["s.json"])
        andiamo("convert", "out.h5", "f-012.obj")
    finally:
        first.kill()
    assert first.wait(120) == -signal.SIGKILL
    andiamo(*SIMULATE.split(), "-o", "out.h5", "--summary", "s.json")
    assert set(contents()) == {*names, "s.json"}


def test_a_run_that_a_signal_ends_leaves_no_lock():
    process = start(ENDLESS.split())
    wait_until(Path("out.h5").exists)
    assert list(Path().glob(".*.lock"))
    process.terminate()
    assert process.wait(120) == -signal.SIGTERM
    assert not list(Path().glob(".*"))


def test_a_file_system_without_locks_works():
    if not shutil.which("strace") or subprocess.run(["strace", "true"], check=False).returncode:
        pytest.skip("strace does not run here")
    inject = ["-o", "trace", "-P", Path(".out.obj.lock").resolve(), "--inject=fcntl:error=ENOLCK"]
    command = ["strace", *inject, *command_line(["convert", "in.obj", "out.obj"])]
    subprocess.run(command, env=environment(ASAN_OPTIONS="detect_leaks=0"), check=True)
    assert "ENOLCK" in Path("trace").read_text()
    assert len(read("out.obj").points) == 4
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize(
    "line", ["planarize in.obj --iterations 3", "wiremesh in.obj --time-limit 0", SIMULATE]
)
def test_a_failed_last_checkpoint_spares_the_result(andiamo, faults, line):
    line += " --subdivide 5"
    andiamo(*line.split(), "-o", "whole.obj")
    words = [*line.split(), "-o", "out.obj", "--summary", "s.json", "--checkpoint", "c.h5"]
    message = andiamo(*words, status=1, env=faults(file_size=150_000)).stderr.splitlines()[-1]
    assert "c.h5" in message
    assert "result is in out.obj" in message
    assert ("unfinished" in message) == ("--time-limit" in line)
    assert Path("out.obj").read_bytes() == Path("whole.obj").read_bytes()
    assert Path("s.json").exists()


@pytest.mark.parametrize(
    ("line", "redirection"), [("info in.obj", ">/dev/full"), ("planarize in.obj -o out.obj", ">&-")]
)
def test_a_failed_write_to_standard_output_is_an_error(line, redirection):
    command = ["sh", "-c", f'"$@" {redirection}', "sh", *command_line(line.split())]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert "standard output: writing failed" in done.stderr
    assert Path("out.obj").exists() == ("out.obj" in line)


def test_a_warning_clears_the_progress_line():
    reader, terminal = pty.openpty()
    words = command_line([*SIMULATE.split(), "-o", "out.obj", "--", "-no_such_option"])
    subprocess.run(words, env=environment(), stdout=terminal, stderr=terminal, check=True)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while piece := os.read(reader, 4096):
            shown += piece
    os.close(reader)
    before = shown[: shown.index(b"andiamo: warning")]
    assert b"iteration" in before
    assert before.endswith(b"\r\033[K")
