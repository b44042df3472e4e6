"""Threads, forks, ranks and Ctrl-C: each works or raises, and none hangs."""

import os
import pty
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from runner import environment, launcher


@pytest.fixture
def script(package_folder, tmp_path):
    def start(code, ranks=1, threads=1, **streams):
        (tmp_path / "script.py").write_text(code)
        return subprocess.Popen(
            [*launcher(ranks), sys.executable, tmp_path / "script.py"],
            env=environment(threads, PYTHONPATH=str(package_folder)),
            **{"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} | streams,
            stdin=subprocess.DEVNULL,
            text=True,
        )

    return start


def finish(process):
    try:
        return process.communicate(timeout=120)[0]
    finally:
        process.terminate()


def test_threads_take_turns_and_keep_their_own_errors(library):
    def solve(size):
        with pytest.raises(ValueError, match=f"shape{size}"):
            library.Mesh.generate(f"shape{size}")
        return library.wiremesh(library.Mesh.generate("roof", size)).solve(max_iterations=30).energy

    with ThreadPoolExecutor(3) as pool:
        assert [*pool.map(solve, range(4, 10))] == [*map(solve, range(4, 10))]


WORKERS = """
import multiprocessing, andiamo

def solve(mesh):
    problem = andiamo.wiremesh(mesh)
    problem.solve(max_iterations=3)
    return problem.result()

if __name__ == "__main__":
    roof = andiamo.Mesh.generate("roof", 4)
    expected = solve(roof)
    for method in "fork", "spawn":
        with multiprocessing.get_context(method).Pool(1) as pool:
            try:
                print(method, abs(pool.apply(solve, [roof]).points - expected.points).max())
            except andiamo.Error as error:
                print(method, error)
            pool.close()
            pool.join()
"""


def test_a_spawned_worker_works_and_a_forked_one_names_the_remedy(script):
    forked, spawned = finish(script(WORKERS, threads=2)).splitlines()
    assert "get_context('spawn')" in forked and spawned == "spawn 0.0"


ONE_RANK_FAILS = """
import andiamo
from mpi4py import MPI
square = andiamo.Mesh.convert(([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2, 3]]))
print("vertices", len(square.all_points()), flush=True)
with andiamo.wiremesh(square) as problem:
    if MPI.COMM_WORLD.rank == 1:
        raise KeyError("only here")
    problem.solve()
"""


def test_an_exception_on_one_rank_ends_all(script):
    process = script(ONE_RANK_FAILS, ranks=3)
    output = finish(process)
    assert process.returncode != 0 and "KeyError: 'only here'" in output
    assert "vertices 4" in output


def test_tasks_that_cannot_join_raise_unless_they_are_independent(package_folder):
    line = [sys.executable, "-c", "import andiamo; andiamo.Mesh.generate('roof', 2)"]
    task = environment(PYTHONPATH=str(package_folder), SLURM_STEP_NUM_TASKS="2", SLURM_PROCID="1")
    done = subprocess.run(line, env=task, capture_output=True, text=True, timeout=100)
    assert done.returncode == 1 and "Error: the launcher started 2 tasks" in done.stderr
    subprocess.run(line, env=task | {"ANDIAMO_INDEPENDENT_TASKS": "1"}, check=True, timeout=100)


CHILD = """
import os, andiamo
andiamo.Mesh.generate("roof", 2)
os.system("env")
"""


def test_a_child_inherits_none_of_the_settings_for_a_lone_process(script):
    output = finish(script(CHILD))
    assert "PYTHONPATH=" in output and "HWLOC_PLUGINS_PATH" not in output


ENDLESS = """
import andiamo
cloth = andiamo.simulate(andiamo.Mesh.generate("sheet", 4), pins=[0])
try:
    cloth.solve(frames=10**9)
except KeyboardInterrupt:
    print("interrupted", cloth.step().frames > 1)
"""


def test_a_terminal_shows_progress_and_ctrl_c_leaves_the_problem_usable(script):
    terminal, stream = pty.openpty()
    process = script(ENDLESS, stderr=stream)
    os.close(stream)
    shown = os.read(terminal, 1000)
    process.send_signal(signal.SIGINT)
    assert finish(process) == "interrupted True\n" and b"frame " in shown
    os.close(terminal)
