"""Puts fitted cells into a config, and leaves the rest of its text as it was."""

import os
import shutil
from pathlib import Path
from typing import Any

import tomlkit

from bowwatch.calibration.fit import Fit
from bowwatch.config import load_config
from bowwatch.config.loading import find_config
from bowwatch.errors import InputError
from bowwatch.files import read_text, replacing


def destination(config: Path | str, out: Path | str | None) -> Path | None:
    """Where to write: `out`, or else `config` if that is a file and not a shipped name."""
    config, out = Path(config), None if out is None else Path(out)
    if out is None or (config.is_file() and out.resolve() == config.resolve()):
        return config if config.is_file() else None
    if out.exists():
        raise InputError(f"{out}: exists already; to update it, give it as --config without --out")
    if not out.parent.is_dir():
        raise InputError(f"{out.parent}: no such folder; give --out a file in one that exists")
    return out


def write_fits(config: Path | str, target: Path | str, fits: list[Fit]) -> Path | None:
    """A new file includes `config`. An old one is first copied; returns the copy's path."""
    config, target = Path(config), Path(target).resolve()
    document: Any
    if target.exists():
        document = tomlkit.parse(read_text(target))
    else:
        relative = Path(os.path.relpath(config.resolve(), target.parent)).as_posix()
        document = tomlkit.document()
        document["include"] = [relative if config.is_file() else find_config(config).name]
    if "cells" not in document:
        document["cells"] = tomlkit.table().comment("force = sign x (slope x counts + offset)")
    for fit in fits:
        values: dict[str, Any] = {"offset": f"{fit.offset_n:.8g} N"}
        if fit.largest_n:  # a zero alone must not make a cell count as calibrated
            values = {"slope": f"{fit.slope:g} N/count"} | values | {"sign": fit.sign}
        if fit.cell not in document["cells"]:
            document["cells"][fit.cell] = tomlkit.inline_table()
        for key, value in values.items():
            document["cells"][fit.cell][key] = value

    backup = target.with_name(target.name + ".bak") if target.exists() else None
    with replacing(target) as temporary:
        temporary.write_bytes(tomlkit.dumps(document).encode())
        try:
            load_config(temporary)
        except InputError as error:
            cause = str(error).replace(str(temporary), str(target))
            raise InputError(f"nothing was written, since the fit is not usable: {cause}") from None
        if backup:
            shutil.copy2(target, backup)
            shutil.copymode(target, temporary)
    return backup
