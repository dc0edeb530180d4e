import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import Figure, OverwriteOption, quantity
from bowwatch.errors import InputError

if TYPE_CHECKING:
    from bowwatch.config.starter import Answers, PanelSpec

Answer = TypeVar("Answer")

# Each question's key in the config, and the unit of a bare number.
_QUESTIONS = {
    "boat.length": ("Length at the waterline", "m"),
    "boat.beam": ("Beam", "m"),
    "boat.depth": ("Depth, keel to gunwale", "m"),
    "boat.draft": ("Draft, loaded", "m"),
    "boat.mass": ("Mass, loaded", "kg"),
    "boat.top_speed": ("Top speed", "kn"),
    "limits.yield": ("Force at which the laminate yields", "kN"),
    "limits.ultimate": ("Force at which it fails", "kN"),
}


def command(
    file: Annotated[Path | None, typer.Argument(help="To write. Default: NAME.toml.")] = None,
    name: Annotated[str | None, typer.Option(help="The boat's. Default: the file's name.")] = None,
    board: Annotated[
        str | None,
        typer.Option(metavar="CONFIG", help="A shipped config to build on. Default: lifeboat."),
    ] = None,
    length: Annotated[Figure, quantity("m", "At the waterline.")] = None,
    beam: Annotated[Figure, quantity("m", "The greatest breadth.")] = None,
    depth: Annotated[Figure, quantity("m", "From keel to gunwale.")] = None,
    draft: Annotated[Figure, quantity("m", "Loaded.")] = None,
    mass: Annotated[Figure, quantity("kg", "Loaded.")] = None,
    top_speed: Annotated[Figure, quantity("m/s", 'In open water, such as "6 kn".')] = None,
    yield_: Annotated[Figure, quantity("N", 'Of the laminate, such as "55 kN".', "--yield")] = None,
    ultimate: Annotated[Figure, quantity("N", "Of the laminate.")] = None,
    stiffness: Annotated[Figure, quantity("MN/m", "Of the laminate.")] = None,
    panel: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[,...]",
            help="Once for each panel: port, starboard, stem or another name, then any of cells=, "
            "x=, y=, z=, waterline= and frame=. Default: the trial boat's panel of six cells.",
        ),
    ] = None,
    capacity: Annotated[Figure, quantity("N", "Each cell's rated load.")] = None,
    sensitivity: Annotated[Figure, quantity("mV/V", "Each cell's rated output.")] = None,
    excitation: Annotated[Figure, quantity("V", "Across each cell. Default: the board's.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The same as FILE.")] = None,
    overwrite: OverwriteOption = False,
    as_json: common.JsonOption = False,
) -> None:
    """Write a commented config for your boat. With no option about the boat, it asks.

    Example: bowwatch config init my-boat.toml --length 7.5 --beam 2.9 --mass "5.2 t"
    --panel port,cells=3 --panel starboard,cells=3 --panel stem
    """
    from bowwatch.config.starter import NO_BOARD, Answers, PanelSpec, write_starter

    path = file or out
    figures = {
        "boat.length": length,
        "boat.beam": beam,
        "boat.depth": depth,
        "boat.draft": draft,
        "boat.mass": mass,
        "boat.top_speed": top_speed,
        "boat.stiffness": stiffness and stiffness * 1e6,
        "limits.yield": yield_,
        "limits.ultimate": ultimate,
        "bridge.excitation": excitation,
    }
    given = {key: value for key, value in figures.items() if value is not None}
    if not panel and (capacity, sensitivity, excitation) != (None, None, None):
        raise InputError("--capacity, --sensitivity and --excitation also need --panel")
    usual_name = re.sub(r"[^A-Za-z0-9_-]+", "-", path.stem)[:24] if path else "my-boat"
    if given or name or board or panel or as_json:
        try:
            panels = tuple(map(PanelSpec.parse, panel or ()))
        except ValueError as error:
            raise InputError(f"--panel: {error}") from None
        answers = Answers(
            name or usual_name,
            _shipped(board or NO_BOARD),
            given,
            panels,
            capacity,
            sensitivity and sensitivity / 1e3,
        )
    elif path and path.exists() and not overwrite:
        raise InputError(f"{path}: exists already; choose another name, or add --overwrite")
    else:
        answers = _interview(usual_name)
    path = path or Path(f"{answers.name}.toml")
    config = write_starter(path, answers, overwrite)
    if as_json:
        common.print_json({"file": str(path), "name": config.name, "cells": config.cell_names})
    else:
        print(f"Wrote {path}, with cells {', '.join(config.cell_names)}.")
        print(f"Fill in what you know, then see what is left: bowwatch config show {path}")


def _boards() -> list[str]:
    """The shipped configs that are meant to be built on."""
    from bowwatch import shipped

    names = sorted(file.stem for file in shipped.CONFIGS.glob("*.toml"))
    return [name for name in names if not name.startswith("trial-") and "bench" not in name]


def _shipped(name: str) -> str:
    if name.removesuffix(".toml") not in _boards():
        raise InputError(f"--board: {name} is not one of {', '.join(_boards())}")
    return name.removesuffix(".toml")


def _interview(usual_name: str) -> "Answers":
    from bowwatch.config.starter import NO_BOARD, Answers

    print(
        "Press Enter to leave a question for later. A figure may carry another unit, as in 24 ft."
    )
    name = _ask(f"The boat's name [{usual_name}]", _name) or usual_name
    board = _ask(f"Board: {', '.join(_boards())} [{NO_BOARD}, which has none]", _shipped)
    asked = {key: _ask_figure(*question, key) for key, question in _QUESTIONS.items()}
    names = _ask("Panels, such as: port starboard stem [one of six cells, to port]", _panel_names)
    panels = tuple(map(_ask_panel, names or ()))
    capacity = (
        _ask_figure("Each cell's rated load", "kN", "cells.NAME.capacity") if panels else None
    )
    output = _ask_figure("Its rated output", "mV/V", "cells.NAME.sensitivity") if panels else None
    figures = {key: value for key, value in asked.items() if value is not None}
    return Answers(name, board or NO_BOARD, figures, panels, capacity, output)


def _name(text: str) -> str:
    from bowwatch.config.names import plain_name

    return plain_name(text)


def _panel_names(text: str) -> list[str]:
    from bowwatch_node.kernels.layout import MOST_PANELS

    names = list(dict.fromkeys(map(_name, text.replace(",", " ").split())))
    if len(names) > MOST_PANELS:
        raise ValueError(f"a node watches {MOST_PANELS} panels at most")
    return names


def _ask_panel(name: str) -> "PanelSpec":
    from bowwatch.config.starter import PanelSpec

    question = f"How many cells carry the {name} panel, square to it [1]"
    return _ask(question, lambda text: PanelSpec.parse(f"{name},cells={text}")) or PanelSpec(name)


def _ask_figure(question: str, unit: str, key: str) -> float | None:
    """The answer in SI, held to the range of `key`."""
    from bowwatch.config.keys import model_keys
    from bowwatch.config.model import Config
    from bowwatch.config.units import in_unit

    info = next(info for info in model_keys(Config) if ".".join(info.key) == key)
    return _ask(f"{question}, in {unit}", lambda text: info.read(f"{in_unit(text, unit)} {unit}"))


def _ask(question: str, parse: Callable[[str], Answer]) -> Answer | None:
    """Asks until the answer will do. None for an empty one, or if there is no more input."""
    while True:
        try:
            text = input(f"{question}: ").strip()
        except (EOFError, OSError):
            print()
            return None
        try:
            return parse(text) if text else None
        except (ValueError, InputError) as error:
            print(f"  {str(error).removeprefix('--board: ')}")
