import pytest


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8", name="boat.toml"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write
