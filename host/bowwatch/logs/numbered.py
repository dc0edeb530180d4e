"""Containers keyed by an event's or a file's number, for runs that have millions of them."""

from array import array
from collections.abc import Iterator, MutableMapping
from pathlib import Path

from bowwatch_node.formats import names

_BLOCK = 256
_ABSENT = -1
_MOST_PEAK_N = 1 << 29


class Numbers:
    """A set that takes little memory while its numbers lie close together."""

    def __init__(self) -> None:
        self._blocks: dict[int, int] = {}

    def add(self, number: int) -> None:
        block, bit = divmod(number, _BLOCK)
        self._blocks[block] = self._blocks.get(block, 0) | 1 << bit

    def __contains__(self, number: int) -> bool:
        block, bit = divmod(number, _BLOCK)
        return bool(self._blocks.get(block, 0) >> bit & 1)


class SampleFiles(MutableMapping[int, Path]):
    """A run's waveforms or shocks. A file under its usual name is held as four bytes."""

    def __init__(self, folder: Path, boot: int, run: str, kind: str) -> None:
        self._folders = (folder, folder / names.SYNCED)
        self._boot, self._run, self._kind = boot, run, kind
        self._blocks: dict[int, array[int]] = {}  # of twice the peak, plus 1 if it is synced
        self._others: dict[int, Path] = {}

    def put(self, number: int, name: str, peak_n: int, synced: bool) -> None:
        if 0 <= peak_n < _MOST_PEAK_N and name == self._name(number, peak_n):
            self._others.pop(number, None)
            block, place = divmod(number, _BLOCK)
            if block not in self._blocks:
                self._blocks[block] = array("i", [_ABSENT]) * _BLOCK
            self._blocks[block][place] = peak_n << 1 | synced
        else:
            self[number] = self._folders[synced] / name

    def __getitem__(self, number: int) -> Path:
        code = self._code(number)
        if code == _ABSENT:
            return self._others[number]
        return self._folders[code & 1] / self._name(number, code >> 1)

    def __contains__(self, number: object) -> bool:
        return isinstance(number, int) and (self._code(number) != _ABSENT or number in self._others)

    def __setitem__(self, number: int, path: Path) -> None:
        self.pop(number, None)
        self._others[number] = path

    def __delitem__(self, number: int) -> None:
        if self._code(number) == _ABSENT:
            del self._others[number]
        else:
            self._blocks[number // _BLOCK][number % _BLOCK] = _ABSENT

    def __iter__(self) -> Iterator[int]:
        for block, codes in sorted(self._blocks.items()):
            yield from (block * _BLOCK + at for at, code in enumerate(codes) if code != _ABSENT)
        yield from sorted(self._others)

    def __len__(self) -> int:
        usual = sum(_BLOCK - codes.count(_ABSENT) for codes in self._blocks.values())
        return usual + len(self._others)

    def _code(self, number: int) -> int:
        codes = self._blocks.get(number // _BLOCK)
        return codes[number % _BLOCK] if codes else _ABSENT

    def _name(self, number: int, peak_n: int) -> str:
        return names.with_peak(names.name(self._boot, self._run, number, self._kind), peak_n)
