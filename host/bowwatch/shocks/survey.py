"""The shocks in a recorded table."""

from bisect import bisect_right
from dataclasses import replace

from bowwatch import fast
from bowwatch.config import Config, compile_settings
from bowwatch.config.motion import Motion, hull_problem
from bowwatch.errors import InputError
from bowwatch.shocks.recording import MotionRecording
from bowwatch.shocks.search import Shock, ShockSearch
from bowwatch_node.motion_ring import RATE_HZ

_BYTES_A_ROW = 60
_FRAMES_A_SAMPLE = 5  # a sample costs the kernel about as much as this many of the cells' frames
_CLIPPING_WITHIN_S = 0.1


def find_shocks(recording: MotionRecording, config: Config, speed: float) -> list[Shock]:
    """In the file's own time. Without a [motion] table, the sensor is taken to be amidships."""
    mounting = config.motion or Motion()
    if problem := hull_problem(config.boat):
        raise InputError(f"{config.name}: the shock kernel {problem}")
    search = ShockSearch(compile_settings(config) | {"motion": mounting.compiled(config)}, speed)
    shocks: list[Shock] = []
    fed = 0
    starts: list[float] = []  # of each block, in the kernel's time
    offsets: list[float] = []  # from there to the file's
    rows = recording.path.stat().st_size / _BYTES_A_ROW if recording.path.is_file() else 0
    with fast.compiled(rows * _FRAMES_A_SAMPLE):
        for first_s, counts in recording:
            starts.append(fed / RATE_HZ)
            offsets.append(first_s - fed / RATE_HZ)
            fed += len(counts)
            for shock in search.feed(counts):
                offset = offsets[bisect_right(starts, shock.time_s) - 1]
                shocks.append(replace(shock, time_s=shock.time_s + offset))
    return [
        replace(shock, at_least=True)
        if any(
            -_CLIPPING_WITHIN_S < time_s - shock.time_s < shock.length_s + _CLIPPING_WITHIN_S
            for time_s in recording.clipped
        )
        else shock
        for shock in shocks
    ]
