"""What the engineering commands share: options for measured figures, and for files to write."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bowwatch.errors import InputError

if TYPE_CHECKING:
    from bowwatch.config import Config

Figure = float | None

PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Save a plot: .png, .svg or .pdf.")
]
OverwriteOption = Annotated[
    bool, typer.Option("--overwrite", help="Replace the --out file if it exists.")
]


def chosen_preset(config: "Config", name: str | None) -> str:
    """The name that --ice gives, or the config's default."""
    if name and name not in config.ice.presets:
        raise InputError(f"--ice: {name} is no preset; choose from {', '.join(config.ice.presets)}")
    return name or config.ice.default


def quantity(unit: str, text: str, *flags: str, **option: Any) -> Any:
    """An option for a float in `unit`, which may be given in another: 2.5, "5 kn" or 5kn."""

    def parse(value: str | float) -> float:
        from bowwatch.config.units import in_unit

        try:
            return in_unit(str(value), unit)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    metavar = unit.upper().replace("/", "_").replace("°", "").translate({0xB2: "2", 0xB3: "3"})
    option.setdefault("metavar", metavar or "X")
    return typer.Option(*flags, help=text, parser=parse, **option)


def number(unit: str, low: float, high: float, text: str, or_inf: bool = False) -> Any:
    """A `quantity` from `low` to `high`. Unlike typer's own range, it refuses nan."""

    def check(option: typer.CallbackParam, value: float | None) -> float | None:
        if value is not None and not low <= value <= high and not (or_inf and value == math.inf):
            span = f"{low:g} to {high:g} {unit}".rstrip()
            raise InputError(f"{option.opts[0]}: must be from {span}{', or inf' * or_inf}")
        return value

    return quantity(unit, text, callback=check)


def together(**options: float | None) -> list[float]:
    """The values of options that make sense only together; empty if none was given."""
    flags = {f"--{name.replace('_', '-')}": value for name, value in options.items()}
    given = {flag: value for flag, value in flags.items() if value is not None}
    if given and len(given) < len(flags):
        missing = [flag for flag in flags if flag not in given]
        raise InputError(f"{next(iter(given))} also needs {' and '.join(missing)}")
    return list(given.values())
