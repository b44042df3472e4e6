import importlib
import subprocess
import sys

import pytest

from runner import BUILD, SHARED, Andiamo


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
