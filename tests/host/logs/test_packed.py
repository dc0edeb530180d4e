import tracemalloc
from dataclasses import dataclass

import pytest

from bowwatch.logs.packed import PackedList, rows_of


@dataclass(frozen=True, slots=True)
class Reading:
    time_s: float
    cells: tuple[int, ...]
    name: str | None


def readings(count):
    return (Reading(i / 7, (i, -i), None if i % 3 else "pack") for i in range(count))


def packed(count):
    result = PackedList()
    for reading in readings(count):
        result.append(reading)
    return result


@pytest.mark.parametrize("count", [1, 512, 513, 1300])
def test_it_reads_as_a_list(count):
    items, plain = packed(count), list(readings(count))
    assert items == plain
    assert [items[0], items[count // 2], items[-1]] == [plain[0], plain[count // 2], plain[-1]]
    assert items[-3:] == plain[-3:]
    assert list(rows_of(items, "name", "time_s")) == [(it.name, it.time_s) for it in plain]
    with pytest.raises(IndexError):
        items[count]


def test_it_takes_a_fraction_of_the_memory():
    tracemalloc.start()
    items = packed(10_000)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held / len(items) < 40  # as objects, each takes some 200 bytes
