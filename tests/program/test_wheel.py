"""The self-contained wheel: where there is only Python, and beside other MPIs and HDF5s."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from readers import read
from readme import check_result, prepare_script
from runner import BUILD, MPIEXEC, PROGRAM, ROOT, environment, run

pytestmark = pytest.mark.skipif(
    "ANDIAMO_WHEELS" not in os.environ, reason="./quickstart packages runs it"
)


@pytest.fixture(scope="module")
def wheel():
    [path] = (BUILD / "packages").glob("*manylinux*.whl")
    return path


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """The commands of an environment that also sees the tests' packages."""
    folder = tmp_path_factory.mktemp("with space")
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    [packages] = folder.glob("lib/python*/site-packages")
    (packages / "tests.pth").write_text(sysconfig.get_path("platlib"))
    run(folder / "bin/python", "-m", "pip", "install", "--no-deps", wheel)
    return folder / "bin"


def attempt(*command, **variables):
    words, env = [*map(str, command)], environment(**variables)
    return subprocess.run(words, env=env, input="", capture_output=True, text=True, timeout=120)


def test_it_is_small_and_credits_each_file_that_is_not_ours(wheel):
    assert wheel.stat().st_size < 60e6
    names = [Path(name) for name in zipfile.ZipFile(wheel).namelist() if not name.endswith("/")]
    [notice] = (name for name in names if name.name == "NOTICE")
    credited = zipfile.ZipFile(wheel).read(str(notice)).decode().split()
    for name in names:
        if name.parent.name in ("lib", "bin") and not name.name.startswith("libandiamo"):
            assert name.name in credited or name.name == "andiamo"
    assert {"petsc", "mpich", "hdf5", "metis", "libgomp"} <= {name.parent.name for name in names}


@pytest.fixture
def tree():
    """A minimal Debian with Python. It is kept for the next run."""
    debootstrap, folder = shutil.which("debootstrap", path="/usr/sbin"), BUILD / "wheel/debian"
    if os.geteuid() != 0 or not debootstrap:
        pytest.skip("a Debian tree needs root and debootstrap")
    if not (folder / "complete").exists():
        mirror = run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split()
        if not mirror:
            pytest.skip("apt knows no Debian mirror")
        shutil.rmtree(folder, ignore_errors=True)
        run(
            debootstrap,
            "--variant=minbase",
            "--include=python3-venv",
            "bookworm",
            folder,
            mirror[0],
        )
        (folder / "complete").touch()
    shutil.rmtree(folder / "srv/try", ignore_errors=True)
    (folder / "srv/try").mkdir()
    return folder


def test_the_readme_runs_with_only_python_and_no_network(wheel, tree, andiamo, monkeypatch):
    def inside(*command):
        isolated = ["unshare", "--net", "--pid", "--fork", "--mount-proc", "--root", tree]
        path = "PATH=/srv/try/venv/bin:/usr/bin"
        return run(*isolated, "--wd", "/srv/try", "env", "-i", path, *command)

    monkeypatch.chdir(tree / "srv/try")
    assert not [*tree.glob("usr/bin/*cc"), *tree.glob("usr/lib/*/lib*mpi*")]
    download = [
        "download",
        "--only-binary",
        ":all:",
        "--python-version",
        "3.11",
        "--dest",
        "wheels",
    ]
    run(sys.executable, "-m", "pip", *download, wheel)
    inside("python3", "-m", "venv", "venv")
    inside("pip", "install", "--no-index", "--find-links", "wheels", "andiamo")
    inside("python", prepare_script(andiamo))
    check_result()
    inside("andiamo", "generate", "roof", "--resolution", 8, "-o", "roof.obj")
    assert "Converged" in inside("andiamo", "planarize", "roof.obj", "-o", "roof.vtkhdf")


@pytest.mark.parametrize(
    ("ranks", "options"),
    [(1, []), (2, ["--global", "multigrid"]), (3, [])],
)
def test_its_command_gives_what_the_program_gives(installed, andiamo, ranks, options):
    words = [andiamo.generate("roof", 16, "roof.obj"), "--free", *options]
    expected = andiamo.solve("planarize", *words)
    launch = [installed / "andiamo-mpiexec", "-n", ranks] * (ranks > 1)
    outputs = ["-o", "wheel.vtkhdf", "--summary", "wheel.json"]
    run(*launch, installed / "andiamo", "planarize", *words, *outputs)
    summary = json.loads(Path("wheel.json").read_text())
    assert (summary["ranks"], summary["energy"]) == (ranks, pytest.approx(expected.energy, 1e-3))
    assert read("wheel.vtkhdf").points.shape == read("result.vtu").points.shape


def test_its_python_runs_on_several_ranks(installed, andiamo):
    run(installed / "andiamo-mpiexec", "-n", 2, installed / "python", ROOT / "examples/drag.py")
    assert read("drag.vtkhdf").points[:, 1].max() > 4


def test_a_solver_that_is_left_out_is_named(installed, andiamo):
    words = ["wiremesh", andiamo.generate("roof", 4, "roof.obj"), "-o", "out.obj"]
    done = attempt(installed / "andiamo", *words, "--", "-pc_type", "hypre")
    assert done.returncode == 2 and "leaves out (HYPRE" in done.stderr
    assert not Path("out.obj").exists()


def test_under_a_foreign_launcher_it_joins_or_refuses(installed, andiamo):
    words = ["wiremesh", andiamo.generate("roof", 4, "roof.obj"), "-o", "out.obj"]
    done = attempt(MPIEXEC, "-n", 2, installed / "andiamo", *words, "--summary", "out.json")
    if "HYDRA" in run(MPIEXEC, "--version"):
        assert json.loads(Path("out.json").read_text())["ranks"] == 2
        return
    script = "import andiamo; andiamo.Mesh.generate('roof').write('out.obj')"
    for refused in done, attempt(MPIEXEC, "-n", 2, installed / "python", "-c", script):
        assert refused.returncode != 0 and "andiamo-mpiexec" in refused.stderr
    assert os.listdir() == ["roof.obj"]


SOLVE = """
import andiamo
roof = andiamo.Mesh.generate("roof", 12)
problem = andiamo.wiremesh(roof)
assert problem.solve(global_step="multigrid").stop_reason == "converged"
"""
OTHERS = """
import ctypes, os, sys, h5py, scipy.linalg, vtkmodules.vtkIOHDF
sys.setdlopenflags(os.RTLD_NOW | os.RTLD_GLOBAL)
from mpi4py import MPI
ctypes.CDLL({petsc!r}, os.RTLD_GLOBAL)  # With the system's HDF5, METIS and BLAS.
sys.setdlopenflags(os.RTLD_NOW)
"""
TOGETHER = """
problem.write("both.vtkhdf")
reader = vtkmodules.vtkIOHDF.vtkHDFReader(file_name="both.vtkhdf")
reader.Update()
with h5py.File("both.vtkhdf") as file:
    assert (file["VTKHDF/Points"][:] == problem.result().points).all()
assert reader.GetOutput().GetNumberOfPoints() == len(roof.points)
assert MPI.COMM_WORLD.allreduce(7) == 7
andiamo.wiremesh(andiamo.Mesh.read("both.vtkhdf", comm=MPI.COMM_WORLD)).solve()
"""


@pytest.mark.parametrize("parts", [(SOLVE, OTHERS), (OTHERS, SOLVE)], ids=["first", "last"])
def test_it_shares_a_process_with_other_copies_of_its_libraries(installed, andiamo, parts):
    petsc = re.search(r"libpetsc\S* => (\S+)", run("ldd", PROGRAM))[1]
    script = "".join(parts).format(petsc=petsc) + TOGETHER
    run(installed / "python", "-c", script)


BESIDE_MPI4PY = """
import andiamo, pytest
from mpi4py import MPI
for comm in None, MPI.COMM_WORLD:
    with pytest.raises(andiamo.Error, match="cannot share ranks"):
        andiamo.Mesh.generate("roof", comm=comm)
roof = andiamo.Mesh.generate("roof", 4 + MPI.COMM_WORLD.rank, comm=MPI.COMM_SELF)
andiamo.wiremesh(roof).solve()
assert MPI.COMM_WORLD.allgather(len(roof.points)) == [45, 66]
"""


def test_the_ranks_of_mpi4py_solve_alone_and_only_when_asked(installed, andiamo):
    run(installed / "python", "-c", BESIDE_MPI4PY, ranks=2)


def test_a_lone_process_listens_only_on_loopback(installed, andiamo):
    run("strace", "-f", "-e", "trace=bind", "-o", "calls", installed / "python", "-c", SOLVE)
    assert re.findall(r"AF_INET.*?\"(.*?)\"", Path("calls").read_text()) == ["127.0.0.1"]
