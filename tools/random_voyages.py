"""Seeded voyages of hits, faults, buttons, power cuts, damaged and changed cards and broken syncs.

After a hit above yield, the lamp must not be green without an acknowledgement, and no report may
be clear. Every fifth voyage has no fault, and must be green and clear. Exits with 1 otherwise.

    python -m tools.random_voyages [--voyages 10000] [--first 0]

What no node can know is left out; docs/log-format.md lists it.
"""

import argparse
import io
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bowwatch.cli.common import progress
from bowwatch.errors import InputError
from bowwatch.link.sources import CardSource
from bowwatch.link.sync import Sync
from bowwatch.logs.gaps import BERTH_M
from bowwatch.report.from_logs import account_of_logs
from bowwatch.report.judgement import judge_hull
from bowwatch.report.watch import Watch
from bowwatch_node import buttons
from bowwatch_node.formats import names, stimulus
from bowwatch_node.formats import records as r
from bowwatch_node.kernels import messages as m
from tools.rigged_boat import TWO_PANELS, Boat, boat_settings

STEPS = 12  # at most, before the boat berths and its log is fetched
TROUBLES = (stimulus.DISK_FULL, stimulus.DISK_FAILING, stimulus.DISK_STALLED)


class Broken(AssertionError):
    """A property does not hold. The message tells the voyage."""


def report_level(archive: Path) -> str:
    """The report's answer on the hull, without its page."""
    try:
        account = account_of_logs(archive, None, True, None)
    except InputError:
        return "none"
    return judge_hull(account, Watch(account.voyages)).level


class Voyage:
    """Knows the truth, and holds the boat's lamp and reports against it."""

    def __init__(self, seed: int, folder: Path, counts: Counter[str]) -> None:
        chance = self._chance = random.Random(seed)
        self._counts = counts
        self._clean = seed % 5 == 0
        settings = boat_settings(
            chance.choice(["", TWO_PANELS]),
            commit_ms=chance.choice([1000, 10_000]),
            segment_bytes=chance.choice([6144, 1 << 18]),
        )
        # A checkpoint every 5 s, so that segments change within a short voyage
        settings["alerts"]["checkpoint_frames"] = 5 * settings["rate_hz"]
        self._panels = len(settings["panels"])
        self._boat = Boat(folder, settings, memo=chance.random() < 0.7)
        self._boat.chance = chance
        self._boat.gps_noise_m_s = chance.choice([0, 0.1])
        self._archive = folder / "archive"
        events = [self._damage_card, self._change_card, self._sail_unwatched]
        self._events_while_off = [None, *chance.sample(events, chance.randint(0, len(events)))]
        self._cards = [self._boat.card]
        self._story = [f"seed {seed}, memo {bool(self._boat.memo)}"]
        self._struck = False  # ever, above yield
        self._unanswered = False  # no acknowledgement since
        self._marked = False  # the node lived to note it, and nobody has reset the mark

    def run(self) -> None:
        boat = self._boat
        boat.switch_on()
        boat.wait(2)
        if self._clean:
            self._ordinary_trips()
            return
        steps: dict[Callable[[], None], float] = {
            self._change_speed: 3,
            self._light_hit: 1,
            self._hard_hit: 3,
            self._hit_cuts_the_power: 2,
            self._power_off: 3,
            self._acknowledge: 1.5,
            self._reset_mark: 1,
            self._other_command: 1,
            self._gps_trouble: 1,
            self._adc_trouble: 1,
            self._card_trouble: 1.5,
            self._sync: 1,
        }
        # Each voyage draws on a few kinds only, or one gap would nearly always hide the next.
        chance = self._chance
        kinds = [step for step in steps if chance.random() < 0.5] or [self._hit_cuts_the_power]
        for step in chance.choices(kinds, [steps[it] for it in kinds], k=chance.randint(2, STEPS)):
            self._do(step)
        for step in (self._berth, self._power_off, self._berth, self._sync):
            self._do(step)

    def _do(self, step: Callable[[], None]) -> None:
        self._tell(step.__name__.strip("_"))
        self._greens = self._boat.greens
        step()
        self._check_lamp()

    def _tell(self, event: str) -> None:
        self._story.append(event)
        self._counts[event] += 1

    def _require(self, holds: bool, otherwise: str) -> None:
        if not holds:
            raise Broken(f"{otherwise}: {'; '.join(self._story)}; alerts {self._boat.alerts()}")

    def _check_lamp(self) -> None:
        """Call it before the truth changes."""
        if self._unanswered or self._marked:
            self._counts["lamp checked"] += 1
            self._require(self._boat.greens == self._greens, "green after a hit above yield")
        self._greens = self._boat.greens

    def _ordinary_trips(self) -> None:
        boat, chance = self._boat, self._chance
        for trip in range(chance.randint(1, 3)):
            if trip:
                boat.wait(chance.uniform(10, 20_000))
                boat.switch_on()
                boat.wait(2)
            self._tell("trip")
            boat.sail(chance.uniform(0.6, 1.5), chance.uniform(2, 5))
            # Within the forecast for brash at any of these speeds, or `ice_heavier` would be right
            boat.hit(chance.uniform(1000, 3000), chance.randrange(self._panels))
            self._require(boat.is_green(), "not green on an ordinary trip")
            boat.sail(0, chance.uniform(4, 6))
            self._require(not boat.alerts(), "an alert on an ordinary trip")
            boat.switch_off(orderly=chance.random() < 0.3)
            if chance.random() < 0.5:
                self._fetch(chance.random() < 0.5)
        self._fetch(False)
        self._require(report_level(self._archive) == "clear", "an ordinary trip is not clear")

    def _change_speed(self) -> None:
        self._boat.sail(self._chance.choice([0, 0, 0.4, 1, 1.5, 3]), self._chance.uniform(1, 4))

    def _get_under_way(self) -> None:
        if self._boat.speed_m_s < 1:
            self._boat.sail(1.5, 3.5)

    def _light_hit(self) -> None:
        self._boat.hit(self._chance.uniform(1000, 9000), self._chance.randrange(-1, self._panels))

    def _strike(self) -> None:
        self._check_lamp()
        peak_n = self._chance.uniform(56_000, 100_000)
        self._boat.hit(peak_n, self._chance.randrange(-1, self._panels), then_s=0)
        self._struck = True
        # A crew that has acknowledged a blindness which still lasts knows that hits go unseen.
        self._unanswered |= self._boat.adc_alive or self._boat.alerts().get("sensor_fault") != "A"
        self._greens = self._boat.greens

    def _hard_hit(self) -> None:
        if self._chance.random() < 0.8:
            self._get_under_way()
        self._strike()
        self._boat.wait(1)
        self._marked = True

    def _hit_cuts_the_power(self) -> None:
        self._get_under_way()
        self._strike()
        if self._chance.random() < 0.5:
            self._boat.wait(0.2, 60_000)
        self._boat.switch_off()
        self._while_off()

    def _power_off(self) -> None:
        self._boat.switch_off(orderly=self._chance.random() < 0.3)
        self._while_off()

    def _while_off(self) -> None:
        boat, chance = self._boat, self._chance
        event = chance.choice(self._events_while_off)
        if event:
            self._tell(event.__name__.strip("_"))
            event()
        boat.speed_m_s *= chance.random() < 0.5
        boat.wait(chance.uniform(1, 300))
        # A board without a memo has its log in the flash that holds its program.
        boat.card_readable = not boat.memo or chance.random() < 0.9
        boat.card_condition = stimulus.DISK_SOUND if boat.card_readable else stimulus.DISK_FAILING
        self._story += ["card unreadable"] * (not boat.card_readable)
        boat.switch_on()
        boat.wait(chance.choice([0.3, 3, 3]))

    def _sail_unwatched(self) -> None:
        """Only the report can know of this hit, and only once the boat has had a fix since."""
        if any(self._boat.card.glob("*.bwl")):
            self._boat.north_m += self._chance.uniform(2, 20) * BERTH_M
            self._struck = True

    def _damage_card(self) -> None:
        chance, memo = self._chance, self._boat.memo
        files = sorted(self._boat.card.glob("*.bw?"))
        journal = [file for file in files if file.suffix == names.SEGMENT]
        if not journal:
            return
        path = chance.choice([journal[-1], chance.choice(files)])
        data = path.read_bytes()
        ends = {at for at, *_ in r.scan(io.BytesIO(data).read, 1 << 16)}
        at = chance.randrange(len(data) or 1)
        at += at in ends  # a cut between two records leaves no trace in the file
        way = chance.choice(["flip", "zero", "cut", "remove"][: 4 if memo else 3])
        self._story.append(f"{way} {path.name} at {at}")
        if way == "remove":
            path.unlink()
        elif way == "flip":
            path.write_bytes(
                data[:at] + bytes(byte ^ 8 for byte in data[at : at + 1]) + data[at + 1 :]
            )
        else:
            path.write_bytes(data[:at].ljust(len(data) if way == "zero" else 0, b"\0"))
        self._marked &= bool(memo)  # then the missed hit's warning stands in for the mark

    def _change_card(self) -> None:
        boat = self._boat
        if boat.memo:
            self._cards.append(boat.folder / f"card{len(self._cards)}")
            boat.card = self._chance.choice([card for card in self._cards if card != boat.card])
        else:
            # The node cannot know, but an archive that has seen both cards can.
            self._fetch(self._chance.random() < 0.5)
            boat.card = boat.folder / f"card{len(self._story)}"
            self._unanswered = self._marked = False

    def _acknowledge(self) -> None:
        self._unanswered = False
        self._boat.press(buttons.ACKNOWLEDGE)

    def _reset_mark(self) -> None:
        """It does nothing to a hit that is unacknowledged."""
        self._marked = False
        self._boat.command(m.RESET_MARK)

    def _other_command(self) -> None:
        self._boat.command(self._chance.choice([m.SILENCE, m.REZERO, m.TAKE_CHECKPOINT, m.SET_ICE]))

    def _gps_trouble(self) -> None:
        self._boat.gps_alive = not self._boat.gps_alive
        self._boat.wait(self._chance.uniform(0.3, 4))

    def _adc_trouble(self) -> None:
        boat = self._boat
        boat.adc_alive = False
        boat.wait(0.5)
        if self._chance.random() < 0.5:
            self._tell("hit while blind")
            self._strike()
        boat.wait(0.5)
        boat.adc_alive = True
        boat.wait(0.3)

    def _card_trouble(self) -> None:
        boat = self._boat
        if boat.memo and boat.card_readable:
            sound = boat.card_condition == stimulus.DISK_SOUND
            boat.card_condition = self._chance.choice(TROUBLES) if sound else stimulus.DISK_SOUND
            boat.wait(2.5)

    def _berth(self) -> None:
        self._boat.gps_alive = True
        self._boat.sail(0, 3)

    def _sync(self) -> None:
        boat = self._boat
        boat.card_readable, boat.card_condition = True, stimulus.DISK_SOUND
        boat.gps_alive = True
        boat.wait(2.5)
        boat.command(m.TAKE_CHECKPOINT)  # any command is committed at once
        self._fetch(self._chance.random() < 0.4)
        if self._struck:
            self._counts["report checked"] += 1
            self._require(report_level(self._archive) != "clear", "clear after a hit above yield")

    def _fetch(self, broken: bool) -> None:
        stop_at = self._chance.random() if broken else 2
        self._tell("broken sync" if broken else "whole sync")

        def interrupt(done: float, total: float) -> None:
            if done >= stop_at * total:
                raise KeyboardInterrupt

        with suppress(KeyboardInterrupt):
            Sync(CardSource(self._boat.card, "boat"), self._archive).fetch(interrupt)


def sail(seed: int, counts: Counter[str]) -> None:
    """Raises Broken."""
    memory = Path("/dev/shm")  # where a commit does not wait for a disk
    with tempfile.TemporaryDirectory(dir=memory if memory.is_dir() else None) as folder:
        Voyage(seed, Path(folder), counts).run()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n\n")[0])
    parser.add_argument("--voyages", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first voyage's seed")
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    failures = 0
    with progress("Sailing") as update:
        for done in range(options.voyages):
            try:
                sail(options.first + done, counts)
            except Broken as broken:
                failures += 1
                print(broken, flush=True)
            update(done + 1, options.voyages)
    print(", ".join(f"{event} {count}" for event, count in sorted(counts.items())))
    print(f"{failures} of {options.voyages} voyages broke a property")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
