import pytest

from runner import SHARED, Andiamo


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
