import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def uf2():
    """The image is not ours to ship, so these tests skip without it, in CI too."""
    if not os.environ.get("PICO_UF2"):
        pytest.skip("needs PICO_UF2, MicroPython's image for the Pico")
    return Path(os.environ["PICO_UF2"])
