"""What was written against the release keeps working, and what it stored still opens."""

import json
import os
import shutil
import sys
from pathlib import Path

import h5py
import pytest

from declarations import declarations
from runner import BUILD, ROOT, SANITIZED, run

RELEASE = ROOT / "tests/release"
STORED = ROOT / "tests/data/format-1"
RESUMED = json.loads((STORED / "resumed.json").read_text())

needs_plain_library = pytest.mark.skipif(SANITIZED, reason="a sanitized library needs more flags")


def test_every_declaration_stands():
    current = declarations(ROOT / "include/andiamo")
    for line in (RELEASE / "declarations.txt").read_text().splitlines():
        assert any(each.startswith(line) for each in current), line


@needs_plain_library
def test_the_c_programs(andiamo):
    run("cmake", "--install", BUILD, "--prefix", Path.cwd() / "prefix")
    [folder] = Path.cwd().glob("prefix/lib*/**/pkgconfig")
    flags = run("pkg-config", "--cflags", "--libs", "andiamo", PKG_CONFIG_PATH=folder).split()
    flags += ["-lm", f"-Wl,-rpath,{folder.parent}", "-Wall", "-Wno-missing-braces", "-Werror"]
    for source in RELEASE.rglob("*.c"):
        run("cc", source, "-o", source.stem, *flags)
        run(f"./{source.stem}")
    run("./every_function", ranks=3)


@needs_plain_library
@pytest.mark.parametrize("program", ["every_name.py", "examples/drag.py"])
def test_a_python_program(andiamo, package_folder, program):
    run(sys.executable, RELEASE / program, PYTHONPATH=package_folder)


@pytest.mark.parametrize("name", sorted(path.stem for path in RELEASE.glob("examples/*.sh")))
def test_an_example(andiamo, name):
    files = list(RELEASE.glob(f"examples/{name}.*"))
    today = [ROOT / "examples" / path.name for path in files]
    if [path.read_text() for path in files] == [p.read_text() for p in today if p.exists()]:
        pytest.skip("test_examples.py runs the same files")
    shutil.copytree(RELEASE / "examples", ".", dirs_exist_ok=True)
    run(f"./{name}.sh", PATH=f"{BUILD / 'bin'}:{os.environ['PATH']}")
    andiamo("info", f"{name}.vtkhdf")


def key_paths(tree):
    members = tree.items() if isinstance(tree, dict) else []
    return {*dict(members), *(f"{key}/{rest}" for key, sub in members for rest in key_paths(sub))}


def test_every_command_option_and_key(andiamo):
    shutil.copytree(RELEASE / "inputs", ".", dirs_exist_ok=True)
    keys = set()
    for line in (RELEASE / "commands.txt").read_text().splitlines()[1:]:
        command, _, promises = line.partition(" => ")
        andiamo(*command.split())
        for name, _, value in (promise.partition("=") for promise in promises.split()):
            if not value:
                assert Path(name).exists(), line
                continue
            summary = json.loads(Path("summary.json").read_text())
            expected = value.strip('"') if '"' in value else pytest.approx(float(value), rel=1e-4)
            assert summary[name] == expected, line
            keys |= key_paths(summary)
    assert set((RELEASE / "summary-keys.txt").read_text().split()) - keys == set()


@pytest.mark.parametrize("name", [name for name in RESUMED if not name.startswith("library")])
def test_a_checkpoint_of_the_program_resumes_under_its_energy(andiamo, name):
    expected = RESUMED[name]
    limit = "frames" if "frames" in expected else "iterations"
    words = ["resume", shutil.copy(STORED / f"{name}.h5", "."), f"--{limit}", expected[limit]]
    resumed = andiamo.solve(*words, ranks=expected.get("ranks", 1))
    assert resumed.energy == pytest.approx(expected["energy"], rel=1e-4)


@needs_plain_library
@pytest.mark.parametrize("name", [name for name in RESUMED if name.startswith("library")])
def test_a_checkpoint_of_the_library_resumes_under_its_energy(andiamo, package_folder, name):
    expected = RESUMED[name]
    limit = (
        {"frames": {"count": expected["frames"]}}
        if "frames" in expected
        else {"max_iterations": expected["iterations"]}
    )
    path = shutil.copy(STORED / f"{name}.h5", ".")
    code = f"import andiamo; print(andiamo.Problem.resume({path!r}).solve(**{limit}).energy)"
    energy = float(run(sys.executable, "-c", code, PYTHONPATH=package_folder))
    assert energy == pytest.approx(expected["energy"], rel=1e-4)


def test_a_checkpoint_without_a_released_key_is_refused(andiamo):
    with h5py.File(shutil.copy(STORED / "planarize.h5", "."), "r+") as file:
        del file["Andiamo/Problem"].attrs["fair_weight"]
    andiamo.refuses("resume", "planarize.h5", saying=["planarize.h5", "fair_weight", "missing"])
