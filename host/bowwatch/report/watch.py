"""How the watch was kept: each alert from raising to answer, and the time spent blind."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

from bowwatch.logs import Voyage
from bowwatch.logs.packed import rows_of
from bowwatch_node.kernels import alerts

Spans = list[tuple[float, float]]

CAUTIONS = {name for i, name in enumerate(alerts.NAMES) if alerts.CAUTIONS >> i & 1}


@dataclass
class Episode:
    """Times are from the run's power-up, and None for what had not happened by its end."""

    id: str
    voyage: Voyage
    raised_s: float
    needs_answer: bool
    answered_s: float | None = None
    ended_s: float | None = None

    @property
    def carried(self) -> bool:
        """A hull alert that already stood at power-up, or where the log takes up."""
        return self.id.startswith("hull") and (self.raised_s == 0 or not self.needs_answer)

    @property
    def span(self) -> tuple[float, float]:
        return self.raised_s, self.voyage.duration_s if self.ended_s is None else self.ended_s

    @property
    def delay_s(self) -> float | None:
        return None if self.answered_s is None else self.answered_s - self.raised_s


@dataclass(frozen=True)
class Tally:
    """All the episodes of one alert."""

    id: str
    times: int
    active_s: float
    median_delay_s: float | None
    longest_delay_s: float | None
    unanswered: int


def episodes_of(voyage: Voyage) -> list[Episode]:
    episodes: list[Episode] = []
    states: dict[str, str] = {}
    latest: dict[str, Episode] = {}
    waiting: dict[str, list[Episode]] = {}  # one press answers every raising since the last
    for change in voyage.alerts:
        name, state, time_s = change.id, change.state, change.time_s
        before, states[name] = states.get(name, "N"), state
        raised = change.active and (before in "NU" or (before, state) == ("A", "V"))
        if name in latest and (raised or not change.active):
            latest.pop(name).ended_s = time_s
        if raised:
            latest[name] = Episode(name, voyage, time_s, needs_answer=state != "A")
            episodes.append(latest[name])
            if state != "A":
                waiting.setdefault(name, []).append(latest[name])
        if state in "AN":
            for episode in waiting.pop(name, []):
                episode.answered_s = time_s
    return episodes


def tallies(episodes: list[Episode]) -> list[Tally]:
    """Gravest first."""
    result = []
    present = dict.fromkeys(episode.id for episode in episodes)
    for name in (it for it in dict.fromkeys([*alerts.NAMES, *present]) if it in present):
        own = [episode for episode in episodes if episode.id == name]
        delays = [delay for episode in own if (delay := episode.delay_s) is not None]
        result.append(
            Tally(
                name,
                sum(not episode.carried for episode in own),
                length(episode.span for episode in own),
                median(delays) if delays else None,
                max(delays, default=None),
                sum(episode.needs_answer for episode in own) - len(delays),
            )
        )
    return result


@dataclass(frozen=True)
class Blindness:
    """Stretches of one run, in seconds from its power-up."""

    no_force: Spans  # a sensor was at fault, or samples were lost
    no_speed: Spans
    unrecorded: Spans  # the log has no once-a-second record, and no gap explains that

    @property
    def any(self) -> Spans:
        return merged(self.no_force + self.no_speed + self.unrecorded)


def blindness_of(voyage: Voyage, episodes: list[Episode]) -> Blindness:
    gaps = [(start, min(start + lost, voyage.duration_s)) for start, lost in voyage.gaps]
    seconds = ((end_s - 1, end_s) for end_s, _ in rows_of(voyage.seconds, "time_s", "max_n"))
    seen = merged(gaps + _joined(seconds))
    ends = [0, *(end for _, end in seen)]
    starts = [*(start for start, _ in seen), voyage.duration_s]
    return Blindness(
        merged(gaps + [episode.span for episode in episodes if episode.id == "sensor_fault"]),
        [episode.span for episode in episodes if episode.id == "no_speed"],
        [(end, start) for end, start in zip(ends, starts, strict=True) if start - end >= 1],
    )


def merged(spans: Spans) -> Spans:
    return _joined(sorted(spans))


def _joined(spans: Iterable[tuple[float, float]]) -> Spans:
    """Each span that starts within the one before it becomes part of it."""
    result: Spans = []
    for start, end in spans:
        if result and result[-1][0] <= start <= result[-1][1] + 1e-6:
            result[-1] = (result[-1][0], max(result[-1][1], end))
        else:
            result.append((start, end))
    return result


def length(spans: Iterable[tuple[float, float]]) -> float:
    return sum(end - start for start, end in spans)


class Watch:
    """Of several runs."""

    def __init__(self, voyages: list[Voyage]) -> None:
        each = [episodes_of(voyage) for voyage in voyages]
        self.episodes = [episode for episodes in each for episode in episodes]
        self.blind = [blindness_of(*pair) for pair in zip(voyages, each, strict=True)]
        self.running_s = sum(voyage.duration_s for voyage in voyages)
        self.blind_s = sum(length(it.any) for it in self.blind)
        self.no_force_s = sum(length(it.no_force) for it in self.blind)
        self.no_speed_s = sum(length(it.no_speed) for it in self.blind)
        self.unrecorded_s = sum(length(it.unrecorded) for it in self.blind)

    def raised(self, *names: str) -> list[Episode]:
        return [episode for episode in self.episodes if episode.id in names]
