"""Writes formats/schema.py from kernels/fields.py.

A deployed node has its constants folded away, so it cannot read the fields' names at run time.
"""

import textwrap
from itertools import pairwise

from bowwatch.shipped import NODE_PACKAGE
from bowwatch_node.formats import records
from bowwatch_node.kernels import fields, messages

PATH = NODE_PACKAGE / "formats" / "schema.py"
_HEAD = '''"""The name of every integer record and of its fields. Each log segment carries a copy.

Every record starts with `sample`. `name*6` stands for six values in a row.
Written by `python -m tools.write_schema` from kernels/fields.py; make changes there.
"""

from bowwatch_node.formats import records as r
from bowwatch_node.kernels import messages as m

SCHEMA = {
'''


def _describe(record: str) -> str:
    places = sorted(
        (place, name.removeprefix(f"{record}_").lower())
        for name, place in vars(fields).items()
        if name.startswith(f"{record}_")
    )
    words = [record.lower()]
    for (place, name), (following, _) in pairwise(places):
        words.append(name if following - place == 1 else f"{name}*{following - place}")
    return " ".join(words)


def source() -> str:
    text = _HEAD
    for record in (name.removesuffix("_SIZE") for name in vars(fields) if name.endswith("_SIZE")):
        key = f"m.{record}" if hasattr(messages, record) else f"r.{record}"
        assert hasattr(messages, record) or hasattr(records, record), f"{record} is no kind"
        lines = textwrap.wrap(_describe(record), 78)
        text += f'    {key}: "' + '"\n    " '.join(lines) + '",\n'
    return text + "}\n"


if __name__ == "__main__":
    PATH.write_text(source())
