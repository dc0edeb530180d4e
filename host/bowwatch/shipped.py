"""Where the files that ship with Bowwatch are, in a wheel and in a checkout."""

from pathlib import Path

import bowwatch_node

_PACKAGE = Path(__file__).resolve().parent
_INSTALLED = (_PACKAGE / "board_configs").is_dir()

NODE_PACKAGE = Path(bowwatch_node.__file__).resolve().parent
CONFIGS = _PACKAGE / "board_configs" if _INSTALLED else _PACKAGE.parents[1] / "board_configs"
NODE_MAIN = _PACKAGE / "shipped_main.py" if _INSTALLED else NODE_PACKAGE.parent / "main.py"
DATA = _PACKAGE / "data"
FIELD_IMPACTS = DATA / "field-impacts.csv"
PENDULUM_IMPACTS = DATA / "pendulum-impacts.csv"
