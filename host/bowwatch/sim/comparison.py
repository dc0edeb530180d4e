"""The default field of `bowwatch crossing`, crossed at each of the node's two speeds."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from bowwatch.config import Config
from bowwatch.sim.crossing import Crossing, cross
from bowwatch.sim.floes import Pack

FIELD = Pack(thickness=0.4, concentration=0.6)


def advised_and_green(
    config: Config,
    folder: Path | str,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> list[Crossing]:
    """Each crossing's log goes into a folder that is named after its helm."""

    def halfway(half: int, done: float, total: float) -> None:
        progress(half * total + done, 2 * total)

    return [
        cross(
            config, FIELD, True, Path(folder, helm), progress=partial(halfway, half), green=half > 0
        )
        for half, helm in enumerate(("obey", "green"))
    ]
