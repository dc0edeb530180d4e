"""Writes a new boat's config, on `lifeboat`, from the few figures that its owner has to hand."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bowwatch.config.geometry import require_contact_on_hull
from bowwatch.config.keys import KeyInfo, model_keys, values
from bowwatch.config.loading import find_config, load_config
from bowwatch.config.model import Config
from bowwatch.config.units import format_quantity, in_unit
from bowwatch.errors import InputError
from bowwatch.files import replacing
from bowwatch_node.kernels.layout import MOST_CELLS

NO_BOARD = "lifeboat"
_GUESS = "ASSUMED: measure it, then delete this word"
_USUAL_CAPACITIES_N = (10e3, 20e3, 50e3, 100e3, 200e3, 500e3, 1e6, 2e6, 5e6)
_HEADROOM = 1.25  # of a panel's cells over its ultimate
_USUAL_SENSITIVITY = 2e-3
_USUAL_BRIDGE = {"excitation": 2.5, "range": 9.375e-3}  # an ADS131M08 at a gain of 128
_SENSE_PIN, _FREE_PIN = 28, 5
# What may follow a panel's name: each word's key, and the unit of a bare number.
_PLACE_WORDS = {
    "x": ("contact_x", "m"),
    "y": ("contact_y", "m"),
    "z": ("contact_z", "m"),
    "waterline": ("waterline_angle", "deg"),
    "frame": ("frame_angle", "deg"),
}


@dataclass(frozen=True)
class PanelSpec:
    name: str
    cells: int = 1
    place: dict[str, float] = field(default_factory=dict)  # in SI, by config key

    @classmethod
    def parse(cls, text: str) -> "PanelSpec":
        """From such as "port" or "port,cells=3,x=1.8,y=80cm,waterline=20". Raises ValueError."""
        name, *parts = (part.strip() for part in text.split(","))
        cells, place = 1, {}
        for word, _, value in (part.partition("=") for part in parts):
            if word.strip() == "cells":
                if value.strip() not in map(str, range(1, MOST_CELLS + 1)):
                    raise ValueError(f'cells must be 1 to {MOST_CELLS}, not "{value}"')
                cells = int(value)
            elif word.strip() in _PLACE_WORDS:
                key, unit = _PLACE_WORDS[word.strip()]
                number = in_unit(value, unit)
                place[key] = math.radians(number) if unit == "deg" else number
            else:
                raise ValueError(f'"{word}" is not one of cells, {", ".join(_PLACE_WORDS)}')
        return cls(name, cells, place)

    def cell_names(self) -> list[str]:
        name = self.name.lower()
        return [f"{name}{n + 1}" for n in range(self.cells)] if self.cells > 1 else [name]


@dataclass(frozen=True)
class Answers:
    """`figures` holds SI values by dotted key. Without `panels`, the trial boat's is kept."""

    name: str
    base: str = NO_BOARD
    figures: dict[str, float] = field(default_factory=dict)
    panels: tuple[PanelSpec, ...] = ()
    capacity: float | None = None
    sensitivity: float | None = None


def write_starter(path: Path | str, answers: Answers, overwrite: bool = False) -> Config:
    """Raises InputError, and writes nothing, unless the config would load and get a forecast."""
    path = Path(path)
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: a config's name must end in .toml")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: exists already; choose another name, or add --overwrite")
    if path.name == find_config(answers.base).name:
        raise InputError(f"{path}: would hide the shipped config that it builds on; rename it")
    names = [panel.name for panel in answers.panels]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"panel {twice[0]} is named twice; give each its own name")
    text = "\n".join(_Starter(answers).lines()) + "\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode())
        try:
            config = load_config(temporary)
            require_contact_on_hull(config)
        except InputError as error:
            cause = str(error).removeprefix(str(temporary)).split(": ", 1)
            where = cause[-1] if str(error).startswith(str(temporary)) else str(error)
            raise InputError(f"nothing was written: {where}") from None
    return config


class _Starter:
    def __init__(self, answers: Answers) -> None:
        self._answers = answers
        self._base = load_config(answers.base)
        self._inherited = {".".join(info.key): value for info, value in values(self._base)}
        self._keys = {".".join(info.key): info for info in model_keys(Config)}

    def lines(self) -> Iterator[str]:
        answers = self._answers
        yield "# A key with a # before it shows the trial boat's value. That holds until"
        yield "# you remove the # and put in your own. `bowwatch config show` lists what is left,"
        yield "# and docs/config.md explains every key."
        yield f"include = [{json.dumps(find_config(answers.base).name)}]"
        yield ""
        yield f"name = {json.dumps(answers.name)}"
        yield from self._boat()
        yield from self._table("limits", "", ("yield", "ultimate"))
        yield from self._stem()
        if answers.panels:
            for panel in answers.panels:
                yield from self._panel(panel)
            yield from self._bridge()
            yield from self._excitation_pin()
            yield from self._cells()
        else:
            yield from ("", "# `bowwatch calibrate` adds the six cells here. For other cells or")
            yield "# panels, see [panels] in docs/config.md, or run `config init` with --panel."

    def _figure(self, key: str) -> float:
        return float(self._answers.figures.get(key, self._inherited[key]))

    def _line(self, info: KeyInfo, value: Any, note: str = "", active: bool = True) -> str:
        text = info.written(value)
        plain = text.replace(".", "").isdigit()
        setting = f"{'' if active else '# '}{info.key[-1]} = {text if plain else json.dumps(text)}"
        return f"{setting:32} # {note or info.description}"

    def _table(self, table: str, heading: str, keys: tuple[str, ...]) -> Iterator[str]:
        yield from ("", *([heading] if heading else []), f"[{table}]")
        for key in (f"{table}.{key}" for key in keys):
            yield self._line(
                self._keys[key], self._figure(key), active=key in self._answers.figures
            )

    def _boat(self) -> Iterator[str]:
        keys = [info.key[1] for info in self._keys.values() if info.key[0] == "boat"]
        place = [key for key, _ in _PLACE_WORDS.values()]
        heading = (
            "# Axes: x forward, y to port, z up, from amidships on the centreline at the waterline."
        )
        yield from self._table("boat", heading, tuple(key for key in keys if key not in place))
        if not self._answers.panels:
            for key, value in self._guess_place("port").items():
                yield self._line(self._keys[f"boat.{key}"], value, _GUESS)

    def _stem(self) -> Iterator[str]:
        yield from self._table("stem", "", ("rake",))
        yield "# Add `radius`, `stiffness` and [stem.limits] if they differ from the hull's above."

    def _guess_place(self, name: str) -> dict[str, float]:
        """Where the trial boat has its panel or its stem, scaled to this hull."""
        stem = "stem" in name.lower()
        trial = self._base.stem_boat if stem else self._base.boat
        side = -1 if any(word in name.lower() for word in ("starboard", "stbd")) else 1
        return {
            "contact_x": round(trial.contact_x / trial.length * self._figure("boat.length"), 3),
            "contact_y": round(side * trial.contact_y / trial.beam * self._figure("boat.beam"), 3),
            "contact_z": 0,
            "waterline_angle": trial.waterline_angle,
            "frame_angle": self._figure("stem.rake") if stem else trial.frame_angle,
        }

    def _panel(self, panel: PanelSpec) -> Iterator[str]:
        yield from ("", f"[panels.{_bare(panel.name)}]")
        for key, value in (self._guess_place(panel.name) | panel.place).items():
            note = "" if key in panel.place or key == "contact_z" else _GUESS
            yield self._line(self._keys[f"panels.NAME.{key}"], value, note)
        yield f"normal_cells = {json.dumps(panel.cell_names())}   # their sum is the panel's force"

    def _bridge(self) -> Iterator[str]:
        yield from ("", "[bridge]")
        figures, board = self._answers.figures, self._answers.base != NO_BOARD
        for key, usual in _USUAL_BRIDGE.items():
            info, dotted = self._keys[f"bridge.{key}"], f"bridge.{key}"
            if dotted in figures:
                yield self._line(info, figures[dotted])
            elif self._inherited[dotted]:
                yield self._line(info, self._inherited[dotted], active=False)
            elif key == "excitation" or not board:
                yield self._line(info, usual, f"ASSUMED. {info.description}")

    def _excitation_pin(self) -> Iterator[str]:
        """A Pico watches the excitation on a spare channel, and eight cells leave none."""
        rp2, cells = self._base.rp2, sum(panel.cells for panel in self._answers.panels)
        if not (rp2 and rp2.ads131m08 and rp2.ads131m08.has_spare and cells >= MOST_CELLS):
            return
        yield from ("", "[rp2.ads131m08]")
        yield f'excitation_sense = "GP{_SENSE_PIN}"   # no channel is spare; wire the divider here'
        if rp2.buttons.ice == _SENSE_PIN:
            yield from ("", "[rp2.buttons]")
            yield f"ice = {_FREE_PIN}   # moved for the divider; with a radio, choose another"

    def _cells(self) -> Iterator[str]:
        answers = self._answers
        yield from (
            "",
            "# From each cell's datasheet. `bowwatch calibrate` adds the measured slope",
        )
        yield "# and offset. The cells take the converter's channels in this order."
        yield "[cells]"
        sensitivity = format_quantity(
            _given(answers.sensitivity, _USUAL_SENSITIVITY), "sensitivity"
        )
        note = "" if answers.capacity and answers.sensitivity else "   # ASSUMED"
        for panel in answers.panels:
            needed = _HEADROOM * self._figure("limits.ultimate") / panel.cells
            usual = next((each for each in _USUAL_CAPACITIES_N if each >= needed), needed)
            capacity = format_quantity(_given(answers.capacity, usual), "force")
            for name in panel.cell_names():
                figures = f'capacity = "{capacity}", sensitivity = "{sensitivity}"'
                yield f"{_bare(name)} = {{ {figures} }}{note}"


def _given(answer: float | None, usual: float) -> float:
    return usual if answer is None else answer


def _bare(name: str) -> str:
    """A key as TOML takes it: in quotes unless it is a plain word."""
    plain = name.isascii() and name.replace("-", "").replace("_", "").isalnum()
    return name if plain else json.dumps(name)
