"""Choices in a config that are allowed but risky."""

from collections.abc import Iterator

from bowwatch.config.crabbing import square_limits
from bowwatch.config.geometry import doubtful_places
from bowwatch.config.model import Config
from bowwatch.config.peak_error import too_slow

_NOTABLE = 0.98  # a stem's limit that is lowered by less than this goes unremarked


def config_warnings(config: Config, at_sea: bool = False) -> list[str]:
    """`at_sea` adds those that matter only to a node on real cells."""
    warnings = [text for table in config.extensions().values() for text in table.warnings(config)]
    if not (config.pi or config.rp2):
        warnings += too_slow(config, config.sampling.rate, 0)
    warnings += map(str, doubtful_places(config))
    warnings += _of_limits(config)
    if config.alerts.forecast == "published":
        warnings.append(
            'alerts.forecast = "published" was below the measured force on most trial impacts'
        )
    if not config.detector.stuck_after:
        warnings.append('detector.stuck_after = "never": a dead cell at its zero will go unnoticed')
    if at_sea and (cells := config.uncalibrated_cells):
        warnings.append(
            f"uncalibrated cells: {', '.join(cells)}. Their slopes are a datasheet's or the trial "
            "boat's; run `bowwatch calibrate` before going to sea"
        )
    return warnings


def _of_limits(config: Config) -> Iterator[str]:
    square, own_n = square_limits(config), config.stem_limits.yield_
    if config.stem.limits and square.limits.yield_ < _NOTABLE * own_n:
        yield (
            f"stem.limits: the square hit is held to {square.limits.yield_ / 1e3:.1f} kN, not "
            f"{own_n / 1e3:g} kN, since a crabbing hit would make {square.set_by} yield first"
        )
    for panel in config.panels:
        reach_n = sum(config.cells[name].reach_n for name in panel.normal_cells)
        if reach_n < panel.limits.yield_:
            yield (
                f"the cells of panel {panel.name} clip at {reach_n / 1e3:.1f} kN together, below "
                f"its yield of {panel.limits.yield_ / 1e3:g} kN, so harmless hits will raise the "
                "hull alert; use larger cells or a lower gain"
            )
