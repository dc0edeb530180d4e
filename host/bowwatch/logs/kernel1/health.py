"""Once a second: follow each cell's drift, and notice one that is stuck or off its zero."""

from bowwatch_node.compat import Ints, Settings, const, ints
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels.messages import CELLS, FIRST_Y

# State slots; the first three hold one word for each cell.
ZERO = const(0)  # first, because the detector follows the start of the state
_STILL_S = const(6)
_ASTRAY_S = const(12)
STUCK = const(18)  # mask of cells
OFF_ZERO = const(19)  # mask of cells
PROVEN = const(20)  # a second has passed with nothing suspect
_SLOTS = const(21)


class Health:
    def __init__(self, settings: Settings) -> None:
        cells = settings["cells"]
        self._calibrated: list[int] = [cell["zero"] for cell in cells]
        self._band: list[int] = [cell["drift_band"] for cell in cells]
        self._step: list[int] = [cell["drift_step"] for cell in cells]
        self._stuck_s: int = settings["detector"]["stuck_s"]
        self._astray_s: int = settings["detector"]["off_zero_s"]
        self.state = ints(_SLOTS)
        for i in range(CELLS):
            self.state[ZERO + i] = self._calibrated[i]

    def review(self, second: Ints) -> None:
        """Judge the values of a SECOND message."""
        if second[f.SECOND_FRAMES] == 0:
            return
        s = self.state
        stuck = off_zero = suspect = 0
        # Ice only pushes. A panel that pulls on average is off its zero, whatever hit it meanwhile.
        pushed = 0
        for i in range(FIRST_Y, CELLS):
            pushed += second[f.SECOND_MEAN + i] - self._calibrated[i] + self._band[i]
        for i in range(CELLS):
            still = min(s[_STILL_S + i] + 1, self._stuck_s) if second[f.SECOND_SPAN + i] == 0 else 0
            s[_STILL_S + i] = still
            if still and still == self._stuck_s:
                stuck |= 1 << i

            mean = second[f.SECOND_MEAN + i]
            astray = s[_ASTRAY_S + i]
            if abs(mean - self._calibrated[i]) <= self._band[i]:
                astray = 0
                if not second[f.SECOND_LOADED]:
                    step = self._step[i]
                    s[ZERO + i] += max(-step, min(step, mean - s[ZERO + i]))
            elif (
                pushed < 0 or not second[f.SECOND_LOADED]
            ):  # a load can put any one cell outside its band
                astray = min(astray + 1, self._astray_s)
            # A y cell on its tension rail hides whatever the other two carry.
            if i >= FIRST_Y and second[f.SECOND_RAILED] >> i & 1:
                astray = self._astray_s
            s[_ASTRAY_S + i] = astray
            if astray == self._astray_s:
                off_zero |= 1 << i
            suspect |= still | astray
        s[STUCK] = stuck
        s[OFF_ZERO] = off_zero
        if not suspect:
            s[PROVEN] = 1
