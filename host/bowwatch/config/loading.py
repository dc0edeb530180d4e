"""Finds and loads a config, and points out choices in it that are allowed but risky."""

from pathlib import Path

from bowwatch import shipped
from bowwatch.config.document import Document
from bowwatch.config.inheritance import drop_overridden
from bowwatch.config.model import Config
from bowwatch.config.peak_error import too_slow
from bowwatch.errors import InputError

DEFAULT = "trial-boat"
MOST_CHARACTERS = 128 * 1024


def find_config(name: Path | str | None = None) -> Path:
    """A file, or the name of a shipped config."""
    path = Path(name or DEFAULT)
    if name and path.is_file():
        return path
    choices = {file.stem: file for file in sorted(shipped.CONFIGS.glob("*.toml"))}
    if str(path).removesuffix(".toml") in choices:
        return choices[str(path).removesuffix(".toml")]
    raise InputError(f"{path}: no such config file; the shipped ones are {', '.join(choices)}")


def read_config(name: Path | str | None = None) -> Document:
    """The files of a config merged, but not yet checked."""
    document = Document.load(find_config(name), shipped.CONFIGS, MOST_CHARACTERS)
    drop_overridden(document)
    return document


def load_config(name: Path | str | None = None) -> Config:
    """Load a file or a shipped config; the trial boat by default. Raises InputError."""
    return read_config(name).checked(Config)


def config_warnings(config: Config, at_sea: bool = False) -> list[str]:
    """`at_sea` adds those that matter only to a node on real cells."""
    warnings = [text for table in config.extensions().values() for text in table.warnings(config)]
    if not (config.pi or config.rp2):
        warnings += too_slow(config, config.sampling.rate, 0)
    if config.alerts.forecast == "published":
        warnings.append(
            'alerts.forecast = "published" was below the measured force on most trial impacts'
        )
    if not config.detector.stuck_after:
        warnings.append('detector.stuck_after = "never": a dead cell at its zero will go unnoticed')
    if at_sea and (cells := config.uncalibrated_cells):
        warnings.append(
            f"not calibrated: {', '.join(cells)}. Their forces rest on a datasheet or on the trial "
            "boat's cells; run `bowwatch calibrate` before going to sea"
        )
    return warnings
