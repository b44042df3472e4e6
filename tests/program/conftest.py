import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from runner import BUILD, SANITIZED, SHARED, Andiamo


def pytest_configure(config):
    config.addinivalue_line("markers", "soak: takes too long for every run")


def pytest_runtest_setup(item):
    if item.get_closest_marker("soak") and "ANDIAMO_SOAK" not in os.environ:
        pytest.skip("./quickstart soak runs it")


@pytest.fixture
def andiamo(tmp_path, monkeypatch):
    """The program, in an empty working folder."""
    monkeypatch.chdir(tmp_path)
    return Andiamo()


@pytest.fixture
def data():
    if not (SHARED / "data").is_dir() or not (SHARED / "check").is_dir():
        pytest.skip(f"no real meshes in {SHARED}")
    return SHARED / "data"


@pytest.fixture(scope="session")
def package_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("python")
    install = ["cmake", "--install", BUILD, "--component", "python", "--prefix", folder]
    subprocess.run(install, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="session")
def library(package_folder):
    """The Python package."""
    sys.path.insert(0, str(package_folder))
    return importlib.import_module("andiamo")


@pytest.fixture(scope="session")
def shim(tmp_path_factory):
    path, source = (
        tmp_path_factory.mktemp("shim") / "faults.so",
        Path(__file__).with_name("faults.c"),
    )
    compiler = os.environ.get("CC", "cc").split()
    flags = ["-D_GNU_SOURCE", "-shared", "-fPIC"]
    subprocess.run([*compiler, *flags, source, "-o", path, "-ldl"], check=True)
    return path


@pytest.fixture
def faults(shim, andiamo, tmp_path_factory):
    """The environment for the faults of faults.c. FAULT_LOG lies outside the working folder."""

    def environment(log=False, **settings):
        variables = {"LD_PRELOAD": str(shim), "FAULT_FOLDER": os.getcwd()}
        if SANITIZED:
            variables["ASAN_OPTIONS"] = "detect_leaks=0:verify_asan_link_order=0"
        if log:
            variables["FAULT_LOG"] = str(tmp_path_factory.mktemp("log") / "rank")
        return variables | {f"FAULT_{name.upper()}": str(value) for name, value in settings.items()}

    return environment
