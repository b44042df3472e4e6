"""SIGKILL at seeded random moments. ANDIAMO_KILLS sets how many; `./quickstart soak` runs 100."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from readers import assert_same_series, read_series
from runner import rank_ids, start, wait_until

KILLS = int(os.environ.get("ANDIAMO_KILLS", 8))
RUNS = [("simulate", 1), ("simulate", 2), ("wiremesh", 1), ("wiremesh", 2)]


def is_writing_checkpoint():
    return any(Path().glob(".c.h5.part-*"))


def identity(path):
    return path.stat().st_mtime_ns if path.exists() else None


def kill_once(words, ranks, random):
    """After a new checkpoint, so that the run gets on. Returns False if the run finished first."""
    earlier = identity(Path("c.h5"))
    process = start(words, ranks)
    wait_until(lambda: identity(Path("c.h5")) != earlier or process.poll() is not None)
    victims = rank_ids(process, ranks) if process.poll() is None else []
    if random.random() < 0.3:
        wait_until(lambda: is_writing_checkpoint() or process.poll() is not None)
    else:
        time.sleep(random.uniform(0, 0.05))
    for victim in random.permutation(victims)[: random.integers(1, ranks + 1)]:
        with suppress(ProcessLookupError):
            if process.poll() is None:
                os.kill(victim, signal.SIGKILL)
    return process.wait(120) != 0


@pytest.mark.parametrize(("command", "ranks"), RUNS)
def test_the_last_checkpoint_always_resumes_to_the_right_answer(andiamo, command, ranks):
    kills = KILLS // len(RUNS)
    length = kills + 4  # A late kill on a busy machine must still find the run going.
    words = [command, andiamo.generate("sheet" if command == "simulate" else "roof", 24, "in.obj")]
    if command == "simulate":
        words += ["--sphere", "0,-0.3,0,0.25", "--iterations", 4, "--frames", 40 * length]
    else:
        words += ["--global", "jacobi", "--tolerance", 0, "--iterations", 60 * length]
    andiamo(*words, "-o", "whole.h5", ranks=ranks)
    whole = read_series("whole.h5")

    words += ["-o", "killed.h5", "--checkpoint", "c.h5", "--checkpoint-every", 3]
    random, during_checkpoints = np.random.default_rng(ranks), 0
    for _ in range(kills):
        assert kill_once(words, ranks, random), "the run was too short to be killed"
        words = ["resume", "c.h5"]
        during_checkpoints += is_writing_checkpoint()
        if command == "simulate":
            steps = read_series("killed.h5")
            assert len(steps) > 3
            for step, expected in zip(steps, whole, strict=False):
                np.testing.assert_array_equal(step.points, expected.points)
    print(f"\n{kills} kills, {during_checkpoints} of them while a checkpoint was being written")

    andiamo("resume", "c.h5", "--checkpoint-every", 0, ranks=ranks)
    assert not is_writing_checkpoint()
    np.testing.assert_array_equal(read_series("killed.h5")[-1].points, whole[-1].points)
    if command == "simulate":
        assert_same_series("killed.h5", "whole.h5")
