"""What became of each line of a table: it is data, heading, blank, or skipped for a reason."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any

_MOST_SPANS = 5


class Reason(Enum):
    COMMENT = "a comment"
    TEXT = "text that is not a row of the table"
    OTHER_TABLE = "numbers that are not under the table's own heading"
    NO_VALUE = "no value is given, so what happened there is unknown"


@dataclass
class Skipped:
    """All are counted, and the first few stretches are kept by their first and last line."""

    count: int = 0
    spans: list[list[int]] = field(default_factory=list)

    def __str__(self) -> str:
        listed = ", ".join(f"{a} to {b}" if a < b else str(a) for a, b in self.spans)
        more = self.count - sum(last - first + 1 for first, last in self.spans)
        return f"line{'s' * (self.count > 1)} {listed}{f' and {more:,} more' * bool(more)}"


@dataclass
class Account:
    """Complete once the last row has been read. Its size does not grow with the file's."""

    data: int = 0
    heading: int = 0
    blank: int = 0
    skipped: dict[Reason, Skipped] = field(default_factory=dict)
    repeats: int = 0  # of the heading
    notes: list[str] = field(default_factory=list)  # on parts of a file that have no lines

    def skip(self, reason: Reason, line: int, count: int = 1) -> None:
        skipped = self.skipped.setdefault(reason, Skipped())
        skipped.count += count
        if skipped.spans and skipped.spans[-1][-1] == line - 1:
            skipped.spans[-1][-1] += count
        elif len(skipped.spans) < _MOST_SPANS:
            skipped.spans.append([line, line + count - 1])

    def warnings(self) -> list[str]:
        """On all that was left out and could have held a measurement."""
        return self.notes + [
            f"skipped {skipped}: {reason.value}"
            for reason, skipped in self.skipped.items()
            if reason is not Reason.COMMENT
        ]

    def __str__(self) -> str:
        counts = {"of data": self.data, "of heading": self.heading, "blank": self.blank}
        counts["skipped"] = sum(it.count for it in self.skipped.values())
        return ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)

    def as_json(self) -> dict[str, Any]:
        skipped = [
            {"reason": reason.name.lower(), "count": it.count, "first": it.spans}
            for reason, it in self.skipped.items()
        ]
        return {"data": self.data, "heading": self.heading, "blank": self.blank, "skipped": skipped}
