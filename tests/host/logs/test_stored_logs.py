"""Logs written by each released format and kernel. Never edited, they must always verify."""

import pytest

from bowwatch.config import compile_settings, load_config
from bowwatch.logs import find_runs, read_voyage, verify
from bowwatch_node.formats.records import FORMAT_VERSION
from bowwatch_node.kernels import KERNEL_VERSION
from tests.support import ROOT

STORED = ROOT / "tests" / "stored_logs"
FOLDERS = sorted(STORED.glob("format-*"))

# Each as the release that wrote the log worked it out
DIGESTS = {
    "format-1-kernel-1": "8f30bfb46615d50944df3b2ded123d27c9a8ba4d038e3e958090fd5a8c2bc82a",
    "format-2-kernel-2": "3d925a901d1c02f15691c890f510d4cf205cb9a7138e91e570acd702785ee9f2",
}


def test_there_is_one_for_todays_versions():
    assert STORED / f"format-{FORMAT_VERSION}-kernel-{KERNEL_VERSION}" in FOLDERS


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
@pytest.mark.parametrize("plain", [True, False])
def test_it_opens_whole_and_verifies(folder, plain, monkeypatch):
    monkeypatch.setattr("bowwatch.fast.WORTHWHILE_FRAMES", 0)
    verdict = verify(str(folder), plain=plain)
    assert verdict.ok, verdict.first()
    assert (verdict.replayed_impacts, verdict.unchecked_records) == (5, 0)
    assert verdict.digest == DIGESTS[folder.name]
    voyages = [read_voyage(run) for run in find_runs(folder)]
    assert [hit.peak_n for v in voyages for hit in v.impacts] == [3000, 30_000, 80_000, 9000, 9000]
    assert "hull_ultimate" in [change.id for change in voyages[1].alerts if change.time_s == 0]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_its_config_still_loads(folder):
    for config in {folder / "boat.toml", *folder.glob("*.toml")}:
        settings = compile_settings(load_config(config))
        assert (settings["limits"]["yield_n"], settings["ice"][1]["floe_kg"]) == (55_000, 3800)
