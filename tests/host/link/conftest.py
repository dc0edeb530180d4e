import pytest

from tests.host.link.radio import key_file


@pytest.fixture(autouse=True)
def keys(tmp_path, monkeypatch):
    """No test may find, or make, a key of the user's."""
    monkeypatch.setenv("BOWWATCH_KEYS", str(tmp_path / "keys"))
    return tmp_path / "keys"


@pytest.fixture
def key(tmp_path):
    return key_file(tmp_path)
