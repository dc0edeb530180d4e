"""Finds and reads scenario files."""

import difflib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, StrictBool

from bowwatch.bench.features import Features
from bowwatch.bench.steps import VERBS, AlertName, Span, Step
from bowwatch.config import Config, load_config
from bowwatch.config.document import Document, Key, Section
from bowwatch.config.loading import find_config
from bowwatch.config.units import Frequency, Speed, between
from bowwatch.errors import InputError

SHIPPED = Path(__file__).resolve().parent / "scenarios"


class Head(Section):
    description: str = ""
    config: str | None = None
    needs: Features = ()
    each_panel: StrictBool = False
    duration: Span | None = None
    seed: int = Field(1, ge=0, strict=True)
    noise_counts: float = Field(2, ge=0, le=1000, strict=True)
    gps_rate: Annotated[Frequency, between("0.5 Hz", "10 Hz")] = 1
    gps_noise: Annotated[Speed, between("0 m/s", "2 m/s")] = 0
    allow: list[AlertName] = Field(default_factory=list)
    timeline: list[dict[str, Any]] = Field(min_length=1)


@dataclass(frozen=True)
class Scenario:
    name: str
    head: Head
    steps: list[Step]  # in the file's order
    document: Document

    def beside(self, name: str) -> Path:
        return self.document.path.parent / name

    def own_config(self) -> Config:
        """The config that the file names, beside it or shipped; else the trial boat."""
        name = self.head.config
        try:
            path = find_config(self.beside(name) if name and self.beside(name).is_file() else name)
        except InputError as error:
            raise self.document.error(("config",), str(error)) from None
        return load_config(path)


class _StepDocument(Document):
    """One step, whose errors are placed in the whole file."""

    def __init__(self, whole: Document, index: int) -> None:
        super().__init__(whole.path, whole.data["timeline"][index])
        self._whole = whole
        self._index = index

    def error(self, key: Key, message: str) -> InputError:
        return self._whole.error(("timeline", self._index, *key), message)

    def step(self) -> Step:
        verbs = [key for key in self.data if key in VERBS]
        if len(verbs) == 1:
            return self.checked(VERBS[verbs[0]])
        if verbs:
            raise self.error((), f"has both {verbs[0]} and {verbs[1]}; give each its own step")
        for key in self.data:
            if close := difflib.get_close_matches(key.lower(), VERBS, 1, 0.7):
                raise self.error((key,), f"is not a known key; did you mean {close[0]}?")
        raise self.error((), f"does nothing; add one of {', '.join(VERBS)}")


def shipped_scenarios() -> dict[str, Path]:
    return {file.stem: file for file in sorted(SHIPPED.glob("*.toml"))}


def load_scenario(name: Path | str) -> Scenario:
    """Read a scenario file, or a shipped scenario by its name. Raises InputError."""
    path = Path(name)
    if not path.is_file():
        choices = shipped_scenarios()
        if str(name).removesuffix(".toml") not in choices:
            raise InputError(
                f"{name}: no such scenario file; the shipped ones are acceptance (the suite), "
                + ", ".join(choices)
            )
        path = choices[str(name).removesuffix(".toml")]
    document = Document.load(path, SHIPPED)
    head = document.checked(Head)
    steps = [_StepDocument(document, index).step() for index in range(len(head.timeline))]
    return Scenario(path.stem, head, steps, document)
