"""Cards are formatted by MicroPython's own FAT driver, which also gives the true free space."""

import mmap
import struct

import pytest

from bowwatch.emulator.card_image import format_card
from bowwatch_node.drivers.fat import FreeSpace
from bowwatch_node.log.disk import UNCOUNTED
from tests.support import micropython

SIZE = 31_914_983_424  # a "32 GB" card
ENOUGH = 8 << 20


class Card:
    def __init__(self, image, size=SIZE, stores_count=False):
        format_card(micropython(), image, size, stores_count)
        with image.open("r+b") as file:
            self.data = mmap.mmap(file.fileno(), 0)
        self.reads = 0
        self.space = FreeSpace(self.read)

    def read(self, sector, buffer):
        self.reads += 1
        buffer[:] = self.data[512 * sector : 512 * sector + 512]

    def free(self):
        while (free := self.space.step(ENOUGH)) == UNCOUNTED:
            pass
        return free


def test_a_fresh_card_is_judged_by_a_few_dozen_sectors(tmp_path):
    card = Card(tmp_path / "card")
    assert card.space.slow
    assert card.free() == pytest.approx(SIZE, rel=0.01)
    assert card.reads < 40


@pytest.mark.parametrize("size", [SIZE, 64 << 20])
def test_a_stored_count_or_a_small_table_needs_no_help(tmp_path, size):
    assert not Card(tmp_path / "card", size, stores_count=True).space.slow


def test_a_nearly_full_card_is_counted_in_full(tmp_path):
    card = Card(tmp_path / "card", 4 << 30)
    boot = card.data.find(b"FAT32   ", 0, 1 << 20) - 82
    cluster, reserved = struct.unpack_from("<BH", card.data, boot + 13)
    (length,) = struct.unpack_from("<I", card.data, boot + 36)
    table = boot + 512 * reserved
    card.data[table : table + 512 * length] = b"\xff\xff\xff\x0f" * 128 * length
    card.data[table + 40_000 : table + 40_400] = b"\0\0\0\xf0" * 100  # the top bits are reserved
    assert card.free() == card.free() == 100 * 512 * cluster
