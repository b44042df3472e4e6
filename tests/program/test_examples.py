"""Every example runs, as its page says."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from readers import read
from runner import BUILD, ROOT, run

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.sh")))
def test_a_script(andiamo, name):
    shutil.copytree(EXAMPLES, ".", dirs_exist_ok=True)
    output = run(f"./{name}.sh", PATH=f"{BUILD / 'bin'}:{os.environ['PATH']}")
    assert "Converged" in output or "Finished" in output
    assert abs(read(f"{name}.vtkhdf").points).max() < 100


def test_every_problem_file_has_its_script():
    assert {path.stem for path in EXAMPLES.glob("*.yaml")} < {
        path.stem for path in EXAMPLES.glob("*.sh")
    }


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_accelerator(ranks):
    steps, _, _, mean = run(
        BUILD / "bin/accelerate", ranks=ranks, ASAN_OPTIONS="detect_leaks=0"
    ).split()
    assert int(steps) < 40  # The plain loop takes over 700.
    assert float(mean) == pytest.approx(2 * (1 - (1 - 0.9999) ** 0.5) / 0.9999, rel=1e-8)
    assert len((EXAMPLES / "accelerate.c").read_text().splitlines()) < 50


def test_the_python_example(andiamo, package_folder):
    run(sys.executable, EXAMPLES / "drag.py", ranks=2, PYTHONPATH=package_folder)
    assert read(Path("drag.vtkhdf")).points[:, 1].max() > 4
