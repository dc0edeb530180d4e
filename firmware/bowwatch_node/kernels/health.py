"""Once a second: follow each cell's drift, and notice one that is stuck, astray or reversed."""

from bowwatch_node.compat import Ints, Settings, const, ints
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import layout
from bowwatch_node.kernels import messages as m

# State slots; the first five hold one word for each cell.
ZERO = const(0)
SHIFT = const(8)  # of the drift band's centre from the calibrated zero, by re-zeroing
_STILL_S = const(16)
_ASTRAY_S = const(24)
_STEADY_S = const(32)
STUCK = const(40)  # mask of cells
OFF_ZERO = const(41)  # mask of cells
STEADY = const(42)  # mask of cells that have not come back to zero for a long time
PULLED = const(43)  # mask of the other cells that have just read a hit as a pull
SETTLED = const(44)  # mask of panels whose zeros have been found since power-up
PROVEN = const(45)  # a second has passed with nothing suspect
SLOTS = const(46)


class Health:
    def __init__(self, settings: Settings) -> None:
        rules = settings["detector"]
        self._cells: list[Settings] = settings["cells"]
        self._panels = [(p["first"], p["normal"], p["end"]) for p in layout.panels(settings)]
        self._trigger_n: int = rules["trigger_n"]
        self._stuck_s: int = rules["stuck_s"]
        self._astray_s: int = rules["off_zero_s"]
        self._steady_s: int = rules.get("steady_s", 20)
        self._offset = ints(layout.MOST_CELLS)  # each cell's mean, from the centre of its band
        self.state = ints(SLOTS)
        self.spare = 0  # mask of the cells that no alert uses, if their trouble is only a caution
        for first, normal, _ in self._panels if settings["alerts"].get("spare_caution") else ():
            self.spare |= (1 << normal) - (1 << first)
        for i in range(len(self._cells)):
            self.shift(i, 0)

    def shift(self, cell: int, counts: int) -> None:
        """Centre a cell's zero and drift band `counts` from its calibration, if that is allowed."""
        if cell < len(self._cells) and abs(counts) <= self._cells[cell].get("rezero_limit", 0):
            self.state[SHIFT + cell] = counts
            self.state[ZERO + cell] = max(0, min(0xFFFF, self._cells[cell]["zero"] + counts))

    def review(self, second: Ints) -> None:
        """Judge the values of a SECOND message."""
        if second[f.SECOND_FRAMES] == 0:
            return
        s = self.state
        offset = self._offset
        stuck = off_zero = steady = suspect = index = 0
        for first, normal, end in self._panels:
            # Ice only pushes. A panel that pulls on average is off its zero, whatever hit it.
            pushed = 0
            in_band = True
            for i in range(first, end):
                cell = self._cells[i]
                mean = second[f.MEAN_PLACES[i]]
                offset[i] = mean - cell["zero"] - s[SHIFT + i]
                if i >= normal:
                    pushed += offset[i] + cell["drift_band"]
                    in_band = in_band and abs(offset[i]) <= cell["drift_band"]
            # Drift alone can hold an event open, and must then still be followed.
            flat = self._is_flat(second, index)
            unloaded = not second[f.SECOND_LOADED] >> index & 1 or (flat and in_band)
            settled = s[SETTLED] >> index & 1
            if unloaded or flat:
                s[SETTLED] |= 1 << index
            index += 1

            for i in range(first, end):
                cell = self._cells[i]
                bit = 1 << i
                span = second[f.SPAN_PLACES[i]]
                still = s[_STILL_S + i] = 0 if span else min(s[_STILL_S + i] + 1, self._stuck_s)
                if still and still == self._stuck_s:
                    stuck |= bit

                band = cell["drift_band"]
                if (s[OFF_ZERO] | s[STEADY]) & bit:
                    band -= band >> 3  # so that a cell at its band's edge is one fault, not many
                astray = s[_ASTRAY_S + i]
                held = s[_STEADY_S + i]
                if abs(offset[i]) <= band:
                    astray = held = 0
                    if unloaded and cell["drift_step"]:
                        step = cell["drift_step"] if settled else 0xFFFF
                        error = cell["zero"] + s[SHIFT + i] + offset[i] - s[ZERO + i]
                        s[ZERO + i] += max(-step, min(step, error))
                else:
                    if pushed < 0 or unloaded:  # a load can put any one cell outside its band
                        astray = min(astray + 1, self._astray_s)
                    if span < abs(offset[i]):  # it was nowhere near its zero in this second
                        held = min(held + 1, self._steady_s)
                # A normal cell on its tension rail hides whatever the others carry.
                if i >= normal and second[f.SECOND_RAILED] & bit:
                    astray = self._astray_s
                s[_ASTRAY_S + i] = astray
                s[_STEADY_S + i] = held
                if astray == self._astray_s:
                    off_zero |= bit
                elif held == self._steady_s:
                    steady |= bit
                if still or astray or held:
                    suspect |= bit
        s[STUCK] = stuck
        s[OFF_ZERO] = off_zero
        s[STEADY] = steady
        s[PULLED] = second[f.SECOND_PULLED] & ~(off_zero | steady)
        if not (suspect | s[PULLED]) & ~self.spare:
            s[PROVEN] = 1

    def rezero(self, second: Ints) -> int:
        """Take a SECOND's means as the zeros; returns the outcome for ZEROED.

        Every normal cell must allow it. Another cell that does not keeps its zero.
        """
        if second[f.SECOND_FRAMES] == 0:
            return m.ZERO_UNSTEADY
        index = 0
        for _, normal, end in self._panels:
            if not self._is_flat(second, index):
                return m.ZERO_UNSTEADY
            index += 1
            for i in range(normal, end):
                if (self.state[STUCK] | second[f.SECOND_RAILED]) >> i & 1:
                    return m.ZERO_UNSTEADY
                if abs(self._moved(second, i)) > self._cells[i].get("rezero_limit", 0):
                    return m.ZERO_TOO_FAR
        for i in range(len(self._cells)):
            self.shift(i, self._moved(second, i))
        return m.ZERO_TAKEN

    def _moved(self, second: Ints, cell: int) -> int:
        calibrated: int = self._cells[cell]["zero"]
        return second[f.MEAN_PLACES[cell]] - calibrated

    def _is_flat(self, second: Ints, panel: int) -> bool:
        swing_n = second[f.SECOND_PANEL_MAX_N + panel] - second[f.SECOND_PANEL_MIN_N + panel]
        return swing_n < self._trigger_n
