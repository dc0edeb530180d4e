"""Holds a journal's events to account: none is missing, and every force belongs to one."""

from dataclasses import dataclass, field
from typing import Any

from bowwatch.logs.reader import Record
from bowwatch.logs.replay import Mismatch
from bowwatch_node.kernels import layout


@dataclass
class _Panel:
    event: list[Record] = field(default_factory=list)  # the OPEN and LIMITs of an open one
    watching: bool = False  # every event since the last SECOND was seen
    closed_peak_n: int = 0  # the highest since then
    owed_n: int = 0  # a force that the open event must reach


class Events:
    """Numbers are one series, and events on different panels overlap. Methods raise Mismatch."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        self.lose_track()

    def lose_track(self) -> None:
        self._panels = [_Panel() for _ in range(layout.MOST_PANELS)]
        self._last: int | None = None  # the number last opened
        self._known_from: int | None = None  # every event from this number on was seen to open

    def boot(self) -> None:
        self._last = self._known_from = 0
        for panel in self._panels:
            panel.watching = True

    def open(self, record: Record) -> None:
        panel, number = self._panels[record["panel"]], record["event"]
        last, unclosed = self._last, panel.event
        panel.event, self._last = [record], number
        if self._known_from is None:
            self._known_from = number
        if unclosed:
            raise Mismatch(f"impact {unclosed[0]['event']} is missing")
        if last is not None and number != last + 1:
            raise Mismatch(f"impact {last + 1} is missing")

    def limit(self, record: Record) -> None:
        if event := self._panels[record["panel"]].event:
            event.append(record)

    def is_open(self, number: int) -> bool:
        return any(panel.event[0]["event"] == number for panel in self._panels if panel.event)

    def records_of(self, impact: Record) -> list[Record]:
        """Its OPEN and LIMITs, if it was seen to open."""
        return self._panels[impact["panel"]].event

    def close(self, impact: Record) -> None:
        panel, number, peak_n = self._panels[impact["panel"]], impact["event"], impact["peak_n"]
        opened, owed_n = panel.event, panel.owed_n
        panel.event, panel.owed_n = [], 0
        panel.closed_peak_n = max(panel.closed_peak_n, peak_n)
        if not opened and self._known_from is not None and number >= self._known_from:
            raise Mismatch(f"impact {number} never opened")
        if owed_n > peak_n:
            raise Mismatch(f"impact {number} peaks below the {owed_n} N that was measured")

    def second(self, record: Record) -> None:
        """A force above the trigger must belong to an impact at least as large."""
        settings = self._settings
        listed = settings.get("panels", ())
        # With one panel the two fields agree, and kernel 1 had only the first.
        forces = record.cells("panel_max_n") if len(listed) > 1 else [record["force_max_n"]]
        for index, highest_n in enumerate(forces[: len(listed) or 1]):
            panel = self._panels[index]
            closed_n, watching = panel.closed_peak_n, panel.watching
            panel.closed_peak_n = 0
            panel.watching = watching or bool(panel.event) or not record["loaded"] >> index & 1
            trigger_n = settings["detector"]["trigger_n"]
            if record["settling"] >> index & 1:
                trigger_n = layout.settling_trigger_n(settings, layout.panels(settings)[index])
            if watching and highest_n >= trigger_n and highest_n > closed_n:
                if not panel.event:
                    raise Mismatch(
                        f"the force reached {highest_n} N, and no impact accounts for it"
                    )
                panel.owed_n = max(panel.owed_n, highest_n)
