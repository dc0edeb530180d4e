import json
from pathlib import Path

import pytest

from bowwatch.logs import verify
from tests.support import run_micropython, unit_settings


@pytest.mark.parametrize("first_seed", [0, 10])
def test_five_hundred_power_cuts_on_littlefs(tmp_path, first_seed):
    """The script asserts, at each boot, that every commit is there and the latch is as it was."""
    settings = tmp_path / "settings.json"
    settings.write_text(json.dumps(unit_settings(rate_hz=100, segment=8192, reserve=32 * 1024)))
    script = Path(__file__).with_name("power_cuts.py")
    totals = json.loads(
        run_micropython(script, settings, tmp_path, first_seed, 10, 50, timeout=1200)
    )
    assert totals["cuts"] == 500
    assert min(totals.values()) > 20
    for seed in range(first_seed, first_seed + 10):
        verdict = verify(tmp_path / str(seed))
        assert verdict.ok, verdict.first()
