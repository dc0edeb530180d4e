"""Up to four ADS1x15 chips as one source of frames: start-up, faults and recovery, for Pi and Pico.

Each normal cell has a chip that runs freely. The last chip takes any other cells in turn, one
conversion at a time, because a free-running chip's results do not say which input they are of.
A result is fetched only after its ready edge, so nothing ever waits for a chip.

No method allocates or raises. None may interrupt another.
"""

from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.compat import TYPE_CHECKING, Ints, Settings, const
from bowwatch_node.drivers.ads1x15 import MUX_SHIFT, SINGLE_SHOT, START, wiring
from bowwatch_node.drivers.aligner import Aligner
from bowwatch_node.kernels import messages as m

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Protocol

    class Chip(Protocol):
        """See `Ads1x15`."""

        def prepare(self) -> None: ...
        def start(self, mux: int) -> None: ...
        def free_run(self) -> None: ...
        def result(self) -> int: ...
        def config(self) -> int: ...


CHIPS = const(4)
TEND_US = const(4000)

_FIRST_INPUT = const(1)  # MUX codes 1 to 3 are A0, A1 and A2 against A3, the amplifiers' reference
_SETTLE_US = const(50_000)

# A chip's stage counts down at each ready edge. A conversion that was running when the
# settings changed ends with the old ones, so the first results are not used.
_DOWN = const(-1)
_RUNNING = const(0)
_PREPARED = const(3)

_REVIEW_US = const(25_000)  # one chip is checked this often; the next four are counts of reviews
_PILOT_REVIEWS = const(10)
_SECOND_REVIEWS = const(40)
_HOLD_REVIEWS = const(80)  # a fault is shown for 2 s after its last sign
_REST_REVIEWS = const(4)  # of its own, that a chip sits out after a failed restart


class Bank:
    """`adc` is the compiled table of the converters. `pilot(level)` sets the pilot pin.

    Times are microseconds that wrap at TICKS_MASK.
    """

    def __init__(
        self,
        chips: "Sequence[Chip]",
        settings: Settings,
        adc: Settings,
        now_us: int,
        pilot: "Callable[[int], object] | None" = None,
    ) -> None:
        self._chips = chips
        self._pilot = pilot
        self._setup: int = adc["setup"]
        normal, others = wiring(settings)
        self._shared = CHIPS - 1 if others else -1
        self._fitted = [chip < len(normal) or chip == self._shared for chip in range(CHIPS)]
        self._most_missed: int = len(normal) * adc["data_rate"] // 100  # in a second
        self._aligner = Aligner(settings, 1_000_000 // adc["data_rate"], now_us)
        cells = settings["cells"]
        self._side_zeros = [cells[cell]["zero"] ^ cells[cell]["flip"] for cell in others]
        self._stage = [_DOWN] * CHIPS
        self._heard = [False] * CHIPS
        self._rest = [0] * CHIPS
        self._side = 0
        self._side_busy = True  # for ever, if no chip is shared
        self._reviews = 0
        self._reviewed_us = self._began_us = -1
        self._settled = False
        self._hold = 0
        self._missed_now = 0
        self.missed = 0  # results that were overwritten unread and bridged; wraps
        self.faults = 0  # ADC_* bits
        self.troubled = 0  # a mask of the chips that `faults` is known to be about
        for chip in range(CHIPS):
            if self._fitted[chip]:
                self._restart(chip)

    def ready(self, chip: int, at_us: int) -> None:
        """A chip's ready pin fell at `at_us`. Call it before the next result is due."""
        stage = self._stage[chip]
        try:
            if stage == _RUNNING:
                count = self._chips[chip].result()
                if chip == self._shared:
                    self._side_result(count)
                elif self._aligner.put(chip, count, at_us):
                    self.miss()
                self._heard[chip] = True
            elif stage != _DOWN:
                if chip == self._shared:
                    self._side_busy = False
                elif stage == _PREPARED:
                    self._chips[chip].free_run()
                self._stage[chip] = stage - 1
        except OSError:
            self._fault(m.ADC_BUS, 1 << chip)

    def miss(self) -> None:
        """Count a result that was overwritten before it was fetched."""
        self.missed = (self.missed + 1) & 0xFFFFFFF
        self._missed_now += 1
        if self._missed_now > self._most_missed:
            self._fault(m.ADC_BUS, 0)

    def tend(self, now_us: int) -> None:
        """Call it about every TEND_US; each call starts one conversion of the shared chip."""
        if self._began_us < 0:  # not from `now_us` in __init__: a collection there can take 25 ms
            self._reviewed_us = self._began_us = now_us
        if (now_us - self._reviewed_us) & TICKS_MASK >= _REVIEW_US:
            self._reviewed_us = now_us
            self._review()
        elif not self._side_busy and self._stage[self._shared] != _DOWN:
            try:
                self._chips[self._shared].start(_FIRST_INPUT + self._side)
                self._side_busy = True
            except OSError:
                self._fault(m.ADC_BUS, 1 << self._shared)

    def read(self, frames: Ints, first: int, most: int, now_us: int) -> int:
        """As `Board.read`. Every ready edge up to `now_us` must have been passed on."""
        aligner = self._aligner
        if not self._settled:  # the chips start one by one, which is no fault
            while aligner.read(frames, first, most, now_us):
                aligner.had_holes()
            began_us = self._began_us
            self._settled = began_us >= 0 and (now_us - began_us) & TICKS_MASK >= _SETTLE_US
            return 0
        count = aligner.read(frames, first, most, now_us)
        if aligner.had_holes():
            self._fault(m.ADC_SILENT, 0)
        return count

    def _side_result(self, count: int) -> None:
        if self._side_busy:
            self._side_busy = False
            self._aligner.put_side(self._side, count)
            self._side = (self._side + 1) % len(self._side_zeros)

    def _review(self) -> None:
        reviews = self._reviews = (self._reviews + 1) % _SECOND_REVIEWS
        if reviews == 0:
            self._missed_now = 0
        if self._pilot and reviews % _PILOT_REVIEWS == 0:
            self._pilot(reviews // _PILOT_REVIEWS & 1)
        if self._hold:
            self._hold -= 1
        else:
            self.faults = self.troubled = 0

        chip = reviews % CHIPS
        if not self._fitted[chip]:
            return
        if self._stage[chip] != _RUNNING and self._rest[chip]:
            self._rest[chip] -= 1
            self._fault(m.ADC_SILENT, 1 << chip)
            return
        fault = self._diagnose(chip)
        self._heard[chip] = False
        if fault:
            self._fault(fault, 1 << chip)
            self._restart(chip)

    def _diagnose(self, chip: int) -> int:
        """A chip has no ID or reset flag. Only its Config register shows that it was reset."""
        try:
            config = self._chips[chip].config() & ~START
        except OSError:
            return m.ADC_BUS
        if chip == self._shared:
            changed = config & 0xFFF != self._setup | SINGLE_SHOT
        else:
            changed = config != self._setup | _FIRST_INPUT << MUX_SHIFT
        if changed and self._stage[chip] == _RUNNING:
            return m.ADC_RESET
        return 0 if self._heard[chip] else m.ADC_SILENT

    def _restart(self, chip: int) -> None:
        self._rest[chip] = _REST_REVIEWS
        self._stage[chip] = _DOWN
        if chip == self._shared:
            self._side_busy = True
            for cell in range(len(self._side_zeros)):
                self._aligner.put_side(cell, self._side_zeros[cell])
        try:
            self._chips[chip].prepare()
            self._chips[chip].start(_FIRST_INPUT)
            self._stage[chip] = _PREPARED
        except OSError:
            self._fault(m.ADC_BUS, 1 << chip)

    def _fault(self, bit: int, chips: int) -> None:
        self.faults |= bit
        self.troubled |= chips
        self._hold = _HOLD_REVIEWS
