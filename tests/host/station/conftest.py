import pytest

from tests.host.station.watch import Watch


@pytest.fixture
def watch(tmp_path):
    return Watch(tmp_path).ready()
