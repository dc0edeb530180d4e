"""The hits that the station has heard of, as the page lists them and puts them on the hull."""

import math
from collections.abc import Callable
from typing import Any

from bowwatch import words
from bowwatch.link import NodeInfo
from bowwatch.logs import Record
from bowwatch.logs.voyage import Impact, Shock
from bowwatch.station.series import Series
from bowwatch_node.kernels import layout
from bowwatch_node.kernels import messages as m

Row = dict[str, Any]
When = Callable[[float], tuple[float, str]]  # a run's seconds as the station's, and as a label

_OF_ANY = ("at_least", "level", "duration_s", "impulse_n_s", "speed_m_s", "lat_deg", "lon_deg")
_OF_IMPACTS = ("event", "peak_n", "continued", "suspect", "ice", "envelope_n")
_OF_SHOCKS = ("x_m", "y_m", "floe_kg")


class Hits:
    def __init__(self) -> None:
        # Apart, so that no number of light hits can push out a hard one
        self.series: dict[str, Series[Row]] = {
            "light": Series(1000),
            "hard": Series(500),
            "light_shocks": Series(300),
            "hard_shocks": Series(500),
        }
        self._latest: dict[str, tuple[float, str]] = {}

    def causes(self) -> dict[str, str]:
        """A sentence on the latest hit behind each hull alert."""
        return {name: text for name, (_, text) in self._latest.items()}

    def forget_causes(self) -> None:
        self._latest.clear()

    def take_limit(self, record: Record, node: NodeInfo, when: When) -> None:
        """A load that is still rising, whose impact is yet to come."""
        row = _on_panel(record, node) | _timed(when, record.sample / node.rate_hz)
        text = words.force(record["force_n"], bool(record["rails"]))
        self._blame(row | {"text": text, "level": record["level"]}, row["time_s"])

    def take_impact(self, record: Record, node: NodeInfo, when: When) -> Row:
        hit = Impact.of(record, node.rate_hz, node.ice_names, node.settings)
        row: Row = {name: getattr(hit, name) for name in _OF_ANY + _OF_IMPACTS}
        row |= _on_panel(record, node) | _timed(when, hit.peak_time_s)
        row["run"] = node.run
        row["text"] = words.force(hit.peak_n, hit.at_least, suspect=hit.suspect)
        row["model"] = hit.envelope_n is not None and words.force(hit.envelope_n)
        self._keep(row, "hard" if hit.level else "light")
        self._blame(row, when(record.sample / node.rate_hz)[0])
        return row

    def take_shock(self, record: Record, node: NodeInfo, when: When) -> None:
        """Where a panel felt the same hit, the panel's figure stands."""
        shock = Shock.of(record, node.rate_hz, node.ice_names)
        if shock.event:
            return
        row: Row = {name: getattr(shock, name) for name in _OF_ANY + _OF_SHOCKS}
        row |= _timed(when, shock.time_s) | {"estimated": True, "peak_n": shock.force_n}
        row["text"] = words.force(shock.force_n, shock.at_least, estimated=True)
        row["where"] = words.zone(shock.zone)
        self._keep(row, "hard_shocks" if shock.level else "light_shocks")
        self._blame(row, row["time_s"])

    def _keep(self, row: Row, series: str) -> None:
        row["level_text"] = words.HIT_LEVELS[row["level"]]
        row["place"] = row["lat_deg"] is not None and words.place(row["lat_deg"], row["lon_deg"])
        self.series[series].add(row)

    def _blame(self, row: Row, told_s: float) -> None:
        causes = {"hull_yield": m.YIELD, "hull_ultimate": m.ULTIMATE}
        for name, least in ({"hull_shock": m.YIELD} if "estimated" in row else causes).items():
            if row["level"] >= least and told_s >= self._latest.get(name, (-math.inf,))[0]:
                self._latest[name] = (
                    told_s,
                    f"Latest: {row['text']} at {row['at']}, {row['where']}.",
                )


def _timed(when: When, run_s: float) -> Row:
    return dict(zip(("time_s", "at"), when(run_s), strict=True))


def _on_panel(record: Record, node: NodeInfo) -> Row:
    panel = layout.panels(node.settings)[record["panel"]]
    return {"panel": record["panel"], "where": words.panel(str(panel["name"]))}
