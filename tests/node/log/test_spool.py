"""Files that grow at the same time, as the waveforms of two panels do."""

from collections import Counter
from random import Random

import pytest

from bowwatch_node.formats import records as r
from bowwatch_node.log.spool import Spool


class MemoryDisk:
    def __init__(self):
        self.files = {}
        self.writes = Counter()

    def append(self, name, pieces, start):
        assert start == len(self.files.setdefault(name, b""))
        self.files[name] += b"".join(pieces)
        self.writes[name] += 1

    def rename(self, name, new):
        self.files[new] = self.files.pop(name)

    def remove(self, name):
        self.files.pop(name, None)


@pytest.mark.parametrize("seed", range(5))
def test_interleaved_files_come_out_whole_with_one_write_each_a_commit(seed):
    chance = Random(seed)
    spool, disk = Spool(500), MemoryDisk()
    growing = {f"000001-{number}": b"" for number in range(3)}
    finished = {}
    past = 0
    for step in range(3, 1500):
        name = chance.choice(list(growing))
        payload = chance.randbytes(chance.randrange(40))
        if spool.add(name, 8, step, payload, offset=len(growing[name])):
            growing[name] += r.frame(8, step, payload)
            assert spool.holds(name)
        if growing[name] and chance.random() < 0.1:
            new = chance.choice([name + "N", ""])
            spool.rename(name, new)
            finished[new] = growing.pop(name)
            growing[f"000001-{step}"] = b""
        if chance.random() < 0.1:
            disk.writes.clear()
            spool.flush(disk, past, str)
            assert max(disk.writes.values(), default=0) <= 1
            past = spool.position()
    spool.flush(disk, spool.position(), str)
    assert disk.files == {
        name: data for name, data in (finished | growing).items() if name and data
    }
    assert not spool.used()
    assert not any(spool.holds(name) for name in disk.files)
