import gc
import os

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.support import Sea, run_cli

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
# For the mutation run, which needs to know only that a test fails
settings.register_profile(
    "mutants", settings.get_profile("seeded"), phases=[Phase.explicit, Phase.generate]
)
settings.load_profile("seeded")


# Collection and the libraries make millions of lasting objects, which are slow to search.
gc.set_threshold(50_000)


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since the tests that run in real time mostly wait."""
    return (yield) + 1


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def no_waiting_for_the_disk():
    """Power cuts are modelled, so no test can tell whether its files have reached the disk."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", os.fstat)  # which still refuses a closed file
        yield


@pytest.fixture
def cli(capsys):
    """Runs `bowwatch` in this process; the result has code, out, err and json."""
    return lambda *arguments: run_cli(capsys, *arguments)


@pytest.fixture
def sea(tmp_path):
    """A node that has passed its self-test and sees a healthy panel and GPS."""
    sea = Sea(tmp_path / "log")
    sea.wait(2)
    return sea
