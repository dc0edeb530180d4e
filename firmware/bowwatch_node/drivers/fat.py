"""The free space of a FAT32 card that stores no count of it, as some formatters leave it.

MicroPython would read the whole allocation table in one call, which takes over half a minute on
a 32 GB card. The layouts are those of Microsoft's FAT specification.
"""

import struct

from bowwatch_node.compat import TYPE_CHECKING, const, micropython, ptr8
from bowwatch_node.log.disk import UNCOUNTED

if TYPE_CHECKING:
    from collections.abc import Callable

_SECTOR = const(512)
_ENTRIES = const(128)  # in a sector of the table
_FIRST_CLUSTER = const(2)
_PARTITION_STARTS = (454, 470, 486, 502)
_STORED_COUNT = const(488)  # in the information sector
_AT_ONCE = const(2)  # sectors in one step
_SAMPLE = const(32)  # sectors, at least, behind an estimate
_STRIDE = const(1_000_003)  # a prime beyond any table's length, so each sector comes up once


@micropython.viper
def _unused(table: ptr8, end: int) -> int:
    count = 0
    while end:
        end -= 4
        if table[end] | table[end + 1] | table[end + 2] | table[end + 3] & 0x0F == 0:
            count += 1
    return count


class FreeSpace:
    """`read(sector, buffer)` is the card's. `slow` tells whether this is needed at all."""

    def __init__(self, read: "Callable[[int, bytearray], None]") -> None:
        self._read = read
        sector = self._sector = bytearray(_SECTOR)
        self._seen = self._found = self._next = 0
        read(0, sector)
        partitions = [struct.unpack_from("<I", sector, at)[0] for at in _PARTITION_STARTS]
        self.slow = False
        for start in [0] + partitions:
            if start:
                read(start, sector)
            if sector[0] in (0xE8, 0xE9, 0xEB) and sector[11:13] == b"\x00\x02":  # a boot sector
                self._survey(start)
                return

    def step(self, enough: int) -> int:
        """Read a little more of the table. Returns UNCOUNTED until there is an answer, in bytes.

        An answer below `enough` is a full count. One above it is an estimate from sectors spread
        over the table, in which at least `enough` was seen to be free.
        """
        for _ in range(_AT_ONCE):
            self._read(self._table + self._next, self._sector)
            entries = min(_ENTRIES, self._entries - self._next * _ENTRIES)
            self._found += _unused(self._sector, 4 * entries)
            self._next = (self._next + _STRIDE) % self._length
            self._seen += 1
            found = self._found * self._cluster_bytes
            if self._seen == self._length or (self._seen >= _SAMPLE and found >= enough):
                free: int = found * self._length // self._seen
                self._seen = self._found = self._next = 0
                return free
        return UNCOUNTED

    def _survey(self, start: int) -> None:
        sector = self._sector
        cluster, reserved, tables = struct.unpack_from("<BHB", sector, 13)
        short_length, _, total, length, _, information = struct.unpack_from("<H8sII8sH", sector, 22)
        if short_length or not cluster:  # FAT12 or FAT16, whose tables are small
            return
        clusters = (total - reserved - tables * length) // cluster
        self._cluster_bytes: int = cluster * _SECTOR
        self._table: int = start + reserved
        self._entries: int = _FIRST_CLUSTER + clusters
        self._length = (self._entries + _ENTRIES - 1) // _ENTRIES
        self._read(start + information, sector)
        stored = struct.unpack_from("<I", sector, _STORED_COUNT)[0]
        self.slow = sector[:4] != b"RRaA" or stored > clusters
