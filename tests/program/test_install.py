"""Each way to install Andiamo runs a real solve outside the checkout."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from readers import read
from readme import check_result, prepare_script
from runner import BUILD, PROGRAM, ROOT, SANITIZED, run

pytestmark = pytest.mark.skipif(SANITIZED, reason="a sanitized library needs a sanitized program")


@pytest.fixture
def prefix(andiamo):
    """An installed tree that has been moved."""
    run("cmake", "--install", BUILD, "--prefix", "first")
    shutil.copytree(ROOT / "examples", "examples")
    return Path("first").rename("moved").resolve()


def planarize_with(program):
    assert str(BUILD / "lib") not in run("ldd", program)
    run(program, "generate", "roof", "--resolution", 8, "-o", "roof.obj")
    assert "Converged" in run(program, "planarize", "roof.obj", "-o", "flat.obj", ranks=2)


def check_wrapped():
    x, y, _ = read("wrapped.obj").points.T
    assert abs((x**2 + (y + 0.25) ** 2) ** 0.5 - 0.25).max() < 0.01


def test_the_program_its_symbols_and_its_manual(prefix):
    planarize_with(prefix / "bin/andiamo")
    [library] = prefix.glob("lib*/**/libandiamo.so")
    declared = "".join(path.read_text() for path in prefix.glob("include/andiamo/*.h"))
    assert set(run("nm", "-Dj", "--defined-only", library).split()) == set(
        re.findall(r"(andiamo_\w+)\(", declared)
    )
    manual = (prefix / "share/man/man1/andiamo.1").read_text()
    for command in re.findall(r"^  (\w+)  +[A-Z]", run(prefix / "bin/andiamo", "--help"), re.M):
        assert command in manual


def test_no_library_is_loaded_from_the_working_folder(prefix):
    for program in (BUILD / "bin/andiamo", prefix / "bin/andiamo"):
        for name in re.findall(r"(\S+) =>", run("ldd", program)):
            Path(name).touch()
        assert run(program, "--version").startswith("andiamo")
        for library in Path().glob("*.so*"):
            library.unlink()


def test_find_package(prefix):
    run("cmake", "-S", "examples", "-B", "built", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", "built")
    run("built/wrap", ranks=2)
    check_wrapped()


def test_pkg_config_and_a_cxx_compiler(prefix):
    [folder] = prefix.glob("lib*/**/pkgconfig")
    flags = run("pkg-config", "--cflags", "--libs", "andiamo", PKG_CONFIG_PATH=folder).split()
    Path("wrap.cpp").write_text(Path("examples/wrap.c").read_text())
    run("g++", "-std=c++11", "-Wall", "-Wpedantic", "-Werror", "wrap.cpp", *flags)
    run("./a.out")
    check_wrapped()


def test_the_debian_package(andiamo):
    petsc = re.search(r"libpetsc\S* => (\S+)", run("ldd", PROGRAM))[1]
    if not shutil.which("dpkg-deb") or not os.path.realpath(petsc).startswith("/usr/lib/"):
        pytest.skip("this PETSc is not Debian's")
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", Path.cwd())
    [package] = Path().glob("andiamo_*.deb")
    assert "libpetsc" in run("dpkg-deb", "--field", package, "Depends")
    run("dpkg-deb", "--extract", package, "root")
    planarize_with("root/usr/bin/andiamo")


def test_the_python_of_the_readme(andiamo, package_folder):
    run(sys.executable, prepare_script(andiamo), PYTHONPATH=package_folder)
    check_result()


def test_the_command_of_the_python_package(andiamo, package_folder):
    command = [sys.executable, "-c", "from _andiamo_commands import program; program()"]
    run(*command, "generate", "sheet", "--resolution", 2, "-o", "s.obj", PYTHONPATH=package_folder)
    assert len(read("s.obj").points) == 9


def test_the_package_works_without_its_parsed_declarations(andiamo, package_folder):
    shutil.copytree(package_folder / "andiamo", "andiamo")
    Path("andiamo/_parsed.py").unlink()
    script = "import andiamo; print(andiamo.wiremesh(andiamo.Mesh.generate('roof', 4)).solve())"
    assert "converged" in run(sys.executable, "-c", script)


def test_a_missing_library_is_named_with_the_remedy(andiamo, package_folder):
    shutil.copytree(package_folder / "andiamo", "andiamo")
    [library] = Path("andiamo/lib").glob("libandiamo.so.*")
    library.write_bytes(library.read_bytes().replace(b"\0libpetsc", b"\0libgone-"))
    script = "try: import andiamo\nexcept ImportError as error: print(error)"
    assert re.search("libgone-.*self-contained wheel", run(sys.executable, "-c", script))
    shutil.rmtree("andiamo/lib")
    assert "pip install ." in run(sys.executable, "-c", script)


SHARED_RANKS = """
import andiamo
from mpi4py import MPI
roof = andiamo.Mesh.generate("roof", 4, comm=MPI.COMM_WORLD)
assert len(roof.points) < MPI.COMM_WORLD.allreduce(len(roof.points)) == 45
"""


@pytest.mark.skipif("ANDIAMO_WHEELS" not in os.environ, reason="./quickstart packages runs it")
def test_pip_builds_a_git_url_with_the_mpi_of_this_machine(andiamo):
    run(sys.executable, "-m", "venv", "venv")
    run("venv/bin/pip", "install", f"git+{ROOT.as_uri()}", "mpi4py")
    run("venv/bin/python", prepare_script(andiamo))
    check_result()
    run("venv/bin/python", "-c", SHARED_RANKS, ranks=2)
    run("venv/bin/andiamo", "generate", "roof", "--resolution", 8, "-o", "roof.obj")
    assert "2 ranks" in run("venv/bin/andiamo", "planarize", "roof.obj", "-o", "flat.obj", ranks=2)
