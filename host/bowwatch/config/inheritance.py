"""What a config does not inherit: values that stop being true once a later file sets others."""

from functools import cache
from pathlib import Path

from bowwatch import shipped
from bowwatch.config.boat import PLACE_KEYS
from bowwatch.config.document import Document


def is_shipped(path: Path | None) -> bool:
    return path is not None and _is_shipped(path.absolute())


@cache
def _is_shipped(path: Path) -> bool:
    return path.resolve().is_relative_to(shipped.CONFIGS.resolve())


def drop_overridden(document: Document) -> None:
    if document.get("panels"):
        _drop_shipped_panel(document)
    for name in _names(document, "cells"):
        _settle_calibration(document, ("cells", name))
    panels = [("panels", name, "limits") for name in _names(document, "panels")]
    for limits in (("limits",), ("stem", "limits"), *panels):
        _drop_stale_label(document, limits, "name", ("yield", "ultimate"))
    for name in _names(document, "ice", "presets"):
        figures = ("kind", "thickness", "floe_mass")
        _drop_stale_label(document, ("ice", "presets", name), "description", figures)


def _names(document: Document, *key: str) -> list[str]:
    table = document.get(*key)
    return list(table) if isinstance(table, dict) else []


def _drop_shipped_panel(document: Document) -> None:
    """A config with panels of its own keeps nothing of the trial boat's panel and cells."""
    for name in _names(document, "cells"):
        for key in _names(document, "cells", name):
            if is_shipped(document.source("cells", name, key)):
                document.forget("cells", name, key)
        if is_shipped(document.source("cells", name)):
            document.forget("cells", name)
    for key in PLACE_KEYS:
        if document.source("boat", key) and not is_shipped(document.source("boat", key)):
            raise document.error(
                ("boat", key), "has no use beside [panels]; each panel has its own"
            )
        document.forget("boat", key)


def _settle_calibration(document: Document, cell: tuple[str, ...]) -> None:
    """The trial boat's slope, included or copied, is no calibration, and yields to a datasheet."""
    if not document.source(*cell, "slope"):
        return
    inherited = is_shipped(document.source(*cell, "slope"))
    if inherited and any(document.source(*cell, key) for key in ("capacity", "sensitivity")):
        document.forget(*cell, "slope")
        if is_shipped(document.source(*cell, "offset")):
            document.forget(*cell, "offset")
    elif inherited or all(
        document.get(*cell, key) == _trial_boat().get(*cell, key) for key in ("slope", "offset")
    ):
        document.get(*cell).setdefault("calibrated", False)


@cache
def _trial_boat() -> Document:
    return Document.load(shipped.CONFIGS / "boats" / "trial-lifeboat.toml")


def _drop_stale_label(
    document: Document, table: tuple[str, ...], label: str, figures: tuple[str, ...]
) -> None:
    if any(document.rank(*table, figure) > document.rank(*table, label) for figure in figures):
        document.forget(*table, label)
