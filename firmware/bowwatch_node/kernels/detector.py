"""The peak detector: frames of counts in; OPEN, LIMIT, IMPACT, SECOND and GAP out.

`scan.py` does all the work that is done for every sample, and stops at each
sample where something turns: an event opens or ends, or a limit is crossed.
`Detector` handles those turns, for each panel apart, in the order of their
samples. Nothing depends on where the caller cuts its blocks.
"""

from bowwatch_node.compat import TYPE_CHECKING, Ints, Settings, ints
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import health, layout
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels import scan as k

if TYPE_CHECKING:
    from bowwatch_node.kernels.messages import Sink


class _Panel:
    def __init__(self, settings: Settings, index: int, own: Settings, sample: int) -> None:
        rules, limits, cells = settings["detector"], own["limits"], settings["cells"]
        self.index = index
        self.first: int = own["first"]
        self.normal: int = own["normal"]
        self.end: int = own["end"]
        if not 0 <= self.first <= self.normal < self.end <= len(cells) <= layout.MOST_CELLS:
            raise ValueError("a panel's cells are not in the frame")  # viper checks no index
        self.limits = (limits["near_n"], limits["yield_n"], limits["ultimate_n"], k.NEVER)
        self.trigger_n: int = rules["trigger_n"]
        self.zeroed_at = sample
        self.before: Ints | None = None  # with several panels, a copy of the state to go back to
        self.event = self.level = self.flags = self.loaded = self.reach = 0

        lanes = max(3, self.end - self.normal)
        s = self.s = ints(k.LANES + lanes * k.LANE)
        s[k.LANES_END] = len(s)
        s[k.WIDTH] = len(cells)
        s[k.SHIFT] = cells[self.normal]["shift"]
        s[k.RELEASE] = rules["release_n"]
        s[k.HOLD] = rules["hold_frames"]
        s[k.LONGEST] = rules["longest_frames"]
        s[k.LEAST_WIDTH] = rules.get("suspect_frames", 0)
        for i in range(lanes):
            at, cell = k.LANES + i * k.LANE, self.normal + i
            s[at + k.CELL] = self.normal
            s[at + k.RAIL] = k.NO_RAIL
            if cell < self.end:
                s[at + k.CELL] = cell
                s[at + k.FLIP] = cells[cell]["flip"]
                s[at + k.GAIN] = cells[cell]["gain"]


class Detector:
    """Finds impacts in blocks of frames and reports them to `sink`.

    With `only`, it watches that one panel, as the replay of an event does.
    """

    def __init__(
        self, settings: Settings, sink: "Sink", first_sample: int = 0, only: int = -1
    ) -> None:
        cells = self._cells = settings["cells"]
        self._sink = sink
        self._trigger_n: int = settings["detector"]["trigger_n"]
        self._pre: int = settings["detector"]["pre_frames"]
        self._window: int = settings["detector"]["window_frames"]
        self._most_pull: int = settings["detector"].get("most_pull_16ths", 12)
        self.width = len(cells)  # of a frame, in words
        self._wide = self.width > m.CELLS
        self._panels = [
            _Panel(settings, index, own, first_sample)
            for index, own in enumerate(layout.panels(settings))
            if only in (-1, index)
        ]
        if len(self._panels) > 1:
            for panel in self._panels:
                panel.before = ints(len(panel.s))
        self._out = ints(f.IMPACT_SIZE)  # the longest of its messages
        self._zero = ints(self.width)
        self._old_zero = ints(self.width)
        self._tallies = ints(k.TALLIES)
        self._sample = self._frame = first_sample
        self._open_panels = 0
        self._settling = 0
        self.event = 0
        self.follows: Ints | None = None  # starts with the zeros to take between events

        for i, cell in enumerate(cells):
            self._tallies[k.FLIPS + i] = cell["flip"]
            self._zero[i] = self._old_zero[i] = cell["zero"]
        for panel in self._panels:
            k.rebase(panel.s, self._zero)
            self._rest(panel)
        self._start_second()

    def follow(self, state: Ints, settings: Settings) -> None:
        """Take the zeros from `Health.state`, allowing for drift until it has found them."""
        self.follows = state
        self.set_zero(state, health.ZERO)
        for panel, own in zip(self._panels, layout.panels(settings)):
            panel.trigger_n = panel.s[k.STOP] = layout.settling_trigger_n(settings, own)
            if panel.trigger_n != self._trigger_n:
                self._settling |= 1 << panel.index
        self._settling_was = self._settling

    def sample(self) -> int:
        """The index of the next sample."""
        return self._sample

    def frame(self) -> int:
        """Like `sample`, but counting only the frames that were received."""
        return self._frame

    def is_open(self) -> bool:
        return self._open_panels != 0

    def age(self) -> int:
        """Frames since the oldest open event began, or -1."""
        age = -1
        for panel in self._panels:
            if panel.s[k.IS_OPEN]:
                age = max(age, panel.s[k.AGE])
        return age

    def slack(self) -> int:
        """Frames until a second or an event can next end, either of which is slow work."""
        left = self._second_left
        if self._open_panels:
            for panel in self._panels:
                s = panel.s
                if s[k.IS_OPEN]:
                    left = min(left, min(s[k.LOUD_AGE] + s[k.HOLD], s[k.LONGEST]) - s[k.AGE])
        return left

    def feed(self, frames: Ints, first: int, count: int) -> None:
        """Take `count` frames from `frames`, starting at frame number `first`."""
        panels = self._panels
        while count:
            most = done = count if count < self._second_left else self._second_left
            for panel in panels:
                if panel.before:
                    k.copy(panel.before, panel.s)
                panel.reach = k.scan(frames, first, panel.s, most)
                if panel.reach < done:
                    done = panel.reach
            turns = 0
            for panel in panels:
                if panel.reach > done:  # it ran past another's turn, so it goes again
                    k.copy(panel.s, panel.before)
                    k.scan(frames, first, panel.s, done)
                turns |= panel.s[k.TURN]
            if done:
                k.tally(first, done, frames, self._tallies, self.width)
            first += done
            count -= done
            self._sample = (self._sample + done) & m.SAMPLE_MASK
            self._frame = (self._frame + done) & m.SAMPLE_MASK
            self._second_frames += done
            self._second_left -= done
            if turns:
                # An end belongs to the frame before a crossing, which the next scan finds again.
                for panel in panels:
                    if panel.s[k.TURN] == k.EXPIRED:
                        self._expired(panel)
                    elif panel.s[k.TURN] == turns:
                        self._crossed(panel, frames, first)
            if self._second_left == 0:
                self._end_second()

    def skip(self, count: int, cause: int) -> None:
        """Let `count` samples pass unseen."""
        self.finish()
        self._out[f.GAP_FRAMES] = count
        self._out[f.GAP_CAUSE] = cause
        self._sink.take(m.GAP, self._sample, self._out, f.GAP_SIZE)
        for panel in self._panels:
            panel.s[k.AGE] = 0
        while count:
            step = min(count, self._second_left)
            count -= step
            self._sample = (self._sample + step) & m.SAMPLE_MASK
            self._second_left -= step
            if self._second_left == 0:
                self._end_second()

    def finish(self) -> None:
        """End the open events here, because no more of their samples will come."""
        for panel in self._panels:
            if panel.s[k.IS_OPEN]:
                self._close(panel, m.BROKEN)

    def set_zero(self, zero: Ints, at: int) -> None:
        """Take the zeros from `zero[at:]`. Call it only between events, once a second at most."""
        for panel in self._panels:
            self._set_zero(panel, zero, at)

    def resume(self, event: int, continued: bool, trigger_n: int = 0) -> None:
        """Stand as the detector did just before event number `event`, for a replay."""
        panel = self._panels[0]
        panel.trigger_n = panel.s[k.STOP] = trigger_n or self._trigger_n
        self.event = (event - 1) & m.SAMPLE_MASK
        if continued:
            self._open(panel, m.CONTINUED)

    def _set_zero(self, panel: _Panel, zero: Ints, at: int) -> None:
        for i in range(panel.first, panel.end):
            self._old_zero[i] = self._zero[i]
            self._zero[i] = zero[at + i]
        panel.zeroed_at = self._sample
        k.rebase(panel.s, self._zero)

    def _catch_up(self, panel: _Panel) -> None:
        """Take the newest zeros, between events."""
        if self.follows:
            self._set_zero(panel, self.follows, health.ZERO)
            bit = 1 << panel.index
            if self._settling & bit and self.follows[health.SETTLED] & bit:
                self._settling ^= bit
                panel.trigger_n = panel.s[k.STOP] = self._trigger_n
                panel.s[k.AGE] = 0  # so that a waveform has one trigger from its start

    def _crossed(self, panel: _Panel, frames: Ints, frame: int) -> None:
        s = panel.s
        force = s[k.STOPPED_FORCE] - k.OFFSET
        rails = 0
        lane = k.LANES
        for i in range(panel.normal, panel.end):
            if frames[frame * self.width + i] ^ s[lane + k.FLIP] >= s[lane + k.RAIL]:
                rails |= 1 << i
            lane += k.LANE
        if not s[k.IS_OPEN]:
            self._open(panel, 0)
        level = m.YIELD if rails else 0
        while force >= panel.limits[level]:
            level += 1
        if level > panel.level:
            panel.level = level
            out = self._out
            out[f.LIMIT_EVENT] = panel.event
            out[f.LIMIT_LEVEL] = level
            out[f.LIMIT_FORCE_N] = force
            out[f.LIMIT_RAILS] = rails
            out[f.LIMIT_PANEL] = panel.index
            self._sink.take(m.LIMIT, self._sample, out, f.LIMIT_SIZE)
        s[k.STOP] = panel.limits[panel.level]
        if panel.level >= m.YIELD:
            for i in range(panel.end - panel.normal):
                s[k.LANES + i * k.LANE + k.RAIL] = k.NO_RAIL

    def _expired(self, panel: _Panel) -> None:
        s = panel.s
        if s[k.AGE] - s[k.LOUD_AGE] >= s[k.HOLD]:
            self._close(panel, 0)
        elif s[k.AGE] >= s[k.LONGEST]:
            if s[k.LOUD_AGE] == s[k.AGE] and s[k.PEAK] - k.OFFSET >= self._trigger_n:
                self._close(panel, m.CUT)
                self._open(panel, m.CONTINUED)
            else:  # the load has gone, or is too small to have opened an event
                self._close(panel, 0)

    def _open(self, panel: _Panel, flags: int) -> None:
        s = panel.s
        out = self._out
        k.clear(out, f.OPEN_SIZE)
        k.fold(self._tallies, panel.first, panel.end, k.EVENT_LOW)
        panel.event = self.event = (self.event + 1) & m.SAMPLE_MASK
        panel.flags = flags
        panel.loaded = 1
        self._open_panels += 1
        pre = min(self._pre, s[k.AGE])
        step = max(0, pre - ((self._sample - panel.zeroed_at) & m.SAMPLE_MASK))
        out[f.OPEN_EVENT] = panel.event
        out[f.OPEN_FLAGS] = flags
        out[f.OPEN_FRAME] = self._frame
        out[f.OPEN_PRE_FRAMES] = pre
        out[f.OPEN_STEP_FRAMES] = step
        out[f.OPEN_PANEL] = panel.index
        out[f.OPEN_TRIGGER_N] = panel.trigger_n
        start_zero = self._old_zero if step else self._zero
        for i in range(panel.first, panel.end):
            out[f.START_ZERO_PLACES[i]] = start_zero[i]
            out[f.ZERO_PLACES[i]] = self._zero[i]
        s[k.IS_OPEN] = 1
        s[k.AGE] = s[k.LOUD_AGE] = s[k.PEAK] = s[k.IMPULSE_LOW] = s[k.IMPULSE_HIGH] = 0
        self._sink.take(
            m.OPEN, self._sample, out, f.OPEN_SIZE if self._wide else f.OPEN_MORE_START_ZERO
        )

    def _close(self, panel: _Panel, flags: int) -> None:
        s = panel.s
        t = self._tallies
        out = self._out
        k.clear(out, f.IMPACT_SIZE)
        k.fold(t, panel.first, panel.end, k.RUN_LOW)
        flags |= panel.flags
        if s[k.AGE]:  # a continuation may end before its first frame
            for i in range(panel.first, panel.end):
                cell = self._cells[i]
                low = t[k.EVENT_LOW + i]
                high = t[k.EVENT_HIGH + i]
                if high >= cell["clip_high"] or low <= cell["clip_low"]:
                    out[f.IMPACT_CLIPPED] |= 1 << i
                # A normal cell's peak is its highest compression; another's may have either sign.
                reach = high - self._zero[i]
                if i < panel.normal and self._zero[i] - low > reach:
                    reach = low - self._zero[i]
                peak_n = -(-reach * cell["gain"] >> cell["shift"])
                out[f.PEAK_PLACES[i]] = peak_n
                if i >= panel.normal:
                    out[f.IMPACT_CELL_SUM_N] += peak_n
            out[f.IMPACT_PEAK_FRAMES] = s[k.PEAK_AGE]
            out[f.IMPACT_PEAK_N] = s[k.PEAK] - k.OFFSET
            # A peak at a cut may be the edge of a wide pulse.
            whole = s[k.PEAK_AGE] >= s[k.LEAST_WIDTH] or not flags & m.CONTINUED
            if s[k.TOO_NARROW] and whole and s[k.AGE] - s[k.PEAK_AGE] >= s[k.LEAST_WIDTH]:
                flags |= m.SUSPECT
        out[f.IMPACT_EVENT] = panel.event
        out[f.IMPACT_FLAGS] = flags
        out[f.IMPACT_FRAMES] = s[k.AGE]
        out[f.IMPACT_LOUD_FRAMES] = s[k.LOUD_AGE]
        out[f.IMPACT_IMPULSE_HIGH] = s[k.IMPULSE_HIGH]
        out[f.IMPACT_IMPULSE_LOW] = s[k.IMPULSE_LOW]
        out[f.IMPACT_LEVEL] = panel.level
        out[f.IMPACT_PANEL] = panel.index
        self._open_panels -= 1
        self._rest(panel)
        self._catch_up(panel)
        self._sink.take(
            m.IMPACT, self._sample, out, f.IMPACT_SIZE if self._wide else f.IMPACT_MORE_CELL_PEAK_N
        )

    def _rest(self, panel: _Panel) -> None:
        s = panel.s
        panel.level = s[k.IS_OPEN] = s[k.AGE] = 0
        s[k.STOP] = panel.trigger_n
        lane = k.LANES
        for i in range(panel.normal, panel.end):
            s[lane + k.RAIL] = self._cells[i]["clip_high"]
            lane += k.LANE

    def _end_second(self) -> None:
        t = self._tallies
        out = self._out
        k.clear(out, f.SECOND_SIZE)
        k.fold(t, 0, self.width, k.RUN_LOW)
        frames = out[f.SECOND_FRAMES] = self._second_frames
        out[f.SECOND_SETTLING] = self._settling_was
        if frames:
            lowest = k.OFFSET
            highest = -k.OFFSET
            for panel in self._panels:
                out[f.SECOND_LOADED] |= panel.loaded << panel.index
                low = out[f.SECOND_PANEL_MIN_N + panel.index] = panel.s[k.FORCE_MIN] - k.OFFSET
                high = out[f.SECOND_PANEL_MAX_N + panel.index] = panel.s[k.FORCE_MAX] - k.OFFSET
                lowest = min(lowest, low)
                highest = max(highest, high)
                out[f.SECOND_PULLED] |= self._pulled(panel, high)
            out[f.SECOND_FORCE_MIN_N] = lowest
            out[f.SECOND_FORCE_MAX_N] = highest
            for i in range(self.width):
                low = t[k.SECOND_LOW + i]
                if low <= self._cells[i]["clip_low"]:
                    out[f.SECOND_RAILED] |= 1 << i
                mean = (t[k.SECOND_SUM + i] + (frames >> 1)) // frames
                out[f.MEAN_PLACES[i]] = mean
                out[f.SPAN_PLACES[i]] = t[k.SECOND_HIGH + i] - low
                t[k.SECOND_SUM + i] = 0
        self._sink.take(
            m.SECOND, self._sample, out, f.SECOND_SIZE if self._wide else f.SECOND_MORE_MEAN
        )
        for panel in self._panels:
            if not panel.s[k.IS_OPEN]:
                self._catch_up(panel)
        self._start_second()

    def _pulled(self, panel: _Panel, force_n: int) -> int:
        """The mask of normal cells that read a hit of this second as a pull, as if wired backwards.

        A sound cell pulls too: a little in a wave, by a share of `force_n` under a load at the far
        edge, and about as hard as it pushes while the panel rings.
        """
        t = self._tallies
        most_n = max(panel.limits[m.YIELD - 1] >> 3, (force_n >> 4) * self._most_pull)
        pulled = 0
        for i in range(panel.normal, panel.end):
            pull = self._zero[i] - t[k.SECOND_LOW + i]
            if pull > 2 * (t[k.SECOND_HIGH + i] - self._zero[i]):
                cell = self._cells[i]
                if pull * cell["gain"] >> cell["shift"] > most_n:
                    pulled |= 1 << i
        return pulled

    def _start_second(self) -> None:
        k.fold(self._tallies, 0, self.width, k.SECOND_LOW)
        self._second_left = self._window
        self._second_frames = 0
        self._settling_was = self._settling
        for panel in self._panels:
            panel.s[k.FORCE_MAX] = 0
            panel.s[k.FORCE_MIN] = 2 * k.OFFSET
            panel.loaded = panel.s[k.IS_OPEN]
