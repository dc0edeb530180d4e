"""An archive's note of the files that a sync has still to fetch, which outlives the sync."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

from bowwatch.files import write_atomically
from bowwatch_node.formats import names

PARTIAL = ".partial"  # the folder, in a boat's archive, for all that is unfinished


@dataclass
class _Listing:
    runs: list[str] = field(default_factory=list)  # on the card, which is known by them
    sizes: dict[str, int] = field(default_factory=dict)  # of its files that the archive lacks


class Pending:
    """Each card has its own listing, so that a whole copy of one does not excuse another."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._path = folder / PARTIAL / "pending.json"
        self.unlisted = False  # a sync ended without knowing all that there was to fetch
        self._listings: list[_Listing] = []
        try:
            note = json.loads(self._path.read_bytes()) if self._path.is_file() else None
            if note is not None:
                self.unlisted = bool(note["unlisted"])
                self._listings = [_Listing(**listing) for listing in note["listings"]]
                self._prune()
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            self.unlisted, self._listings = True, []

    def lacking(self) -> list[str]:
        return sorted(name for listing in self._listings for name in listing.sizes)

    def begin(self) -> None:
        self.unlisted = True
        self.save()

    def listed(self, sizes: Mapping[str, int]) -> None:
        """Take a card's listing in place of its last. A newest run that has gone stays owed."""
        new = _Listing(sorted({names.run_of(name) for name in sizes}), dict(sizes))
        for old in [old for old in self._listings if set(old.runs) & set(new.runs)]:
            self._listings.remove(old)
            new.sizes |= {
                n: size for n, size in old.sizes.items() if names.run_of(n) > new.runs[-1]
            }
        self._listings.append(new)
        self.unlisted = False
        self.save()

    def save(self) -> None:
        self._prune()
        if self.unlisted or self._listings:
            listings = [asdict(listing) for listing in self._listings]
            write_atomically(
                self._path, json.dumps({"unlisted": self.unlisted, "listings": listings})
            )
        else:
            self._path.unlink(missing_ok=True)

    def _prune(self) -> None:
        for listing in self._listings:
            listing.runs = [str(run) for run in listing.runs]
            listing.sizes = {
                name: size
                for name, size in listing.sizes.items()
                if names.parse(name) and not self._holds(name, int(size))
            }
        self._listings = [listing for listing in self._listings if listing.sizes]

    def _holds(self, name: str, size: int) -> bool:
        path = self._folder / name
        return path.is_file() and path.stat().st_size >= size
