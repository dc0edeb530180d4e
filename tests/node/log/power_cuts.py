"""Run by MicroPython: the node on real littlefs, with the power cut at random flash writes.

Arguments: settings, a folder for copies of the log, the first seed, seeds, cuts for each seed.
"""

import json
import os
import random
import sys
from binascii import crc32

import vfs

from bowwatch_node.boards.base import Board
from bowwatch_node.compat import frame_buffer
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.log import doubts, logbook
from bowwatch_node.log.disk import Disk
from bowwatch_node.node import Node

BLOCK = 4096
BLOCKS = 40
DEAD = -5  # nothing that the program does after the cut reaches the flash
totals = {"cuts": 0, "torn": 0, "in_erase": 0, "files": 0, "latched": 0, "removals": 0}


class Flash:
    """NOR flash that dies in write or erase number `life`, leaving that one partly done."""

    def __init__(self, memory, life):
        self.memory = memory
        self.life = life

    def readblocks(self, block, buffer, offset=0):
        at = block * BLOCK + offset
        buffer[:] = self.memory[at : at + len(buffer)]

    def writeblocks(self, block, data, offset=0):
        return self._change(block * BLOCK + offset, data)

    def ioctl(self, operation, argument):
        if operation == 6:
            totals["in_erase"] += self.life == 1
            return self._change(argument * BLOCK, b"\xff" * BLOCK)
        return {4: BLOCKS, 5: BLOCK}.get(operation, 0)

    def _change(self, at, data):
        self.life -= 1
        if self.life < 0:
            return DEAD
        size = len(data) if self.life else random.randint(0, len(data))
        self.memory[at : at + size] = data[:size]
        if 0 < size < len(data):
            totals["torn"] += 1
            self.memory[at + size] ^= random.getrandbits(8)
        return 0 if self.life else DEAD


class RunIds:
    """In place of `os`. littlefs seeds its allocator from what it holds, names included."""

    count = 0

    @classmethod
    def urandom(cls, size):
        cls.count += 1
        return cls.count.to_bytes(size, "big")


def key(name):
    """The same before and after a waveform gains its peak."""
    return name[:23] + name[-4:]


class Witness(Disk):
    """Notes the size and CRC of all that a file has been told is durable."""

    def __init__(self, promised):
        super().__init__("/flash/log")
        self.promised = promised

    def append(self, name, pieces, start):
        size = super().append(name, pieces, start)
        crc = self.promised[key(name)][1] if start else 0
        for piece in pieces:
            crc = crc32(piece, crc)
        self.promised[key(name)] = size, crc
        return size

    def remove(self, name):
        totals["removals"] += self.promised.pop(key(name), None) is not None
        super().remove(name)


class Boat(Board):
    def __init__(self):
        self.history = frame_buffer(1024)
        self.now = self.share = self.left = 0

    def ticks_ms(self):
        return self.now

    def read(self, frames, first, most):
        count = min(most, self.left)
        self.left -= count
        for i in range(6 * first, 6 * (first + count)):
            frames[i] = 32768 + self.share + random.getrandbits(3)
        return count

    def show(self, lamps):
        pass


def hull(node):
    state = node.monitor.advisor.alerts.state
    return state[alerts.ACTIVE] & alerts.HULL, state[alerts.UNACKNOWLEDGED] & alerts.HULL


def check_files(disk):
    found = {key(name): name for synced in (0, 1) for name in disk.files(synced)}
    for file_key, (size, crc) in disk.promised.items():
        with disk.open(found[file_key]) as file:
            assert crc32(file.read(size)) == crc, file_key
        totals["files"] += 1


def sail(node, flash, possible):
    """Until the cut. `possible` keeps the hull states from the last one committed onward."""
    failing_steps = 0
    while flash.life > 0:
        board = node.board
        board.now += 200
        board.left = 20
        board.share = random.choice([0] * 12 + [1000, 3000, 19_000, 26_000])
        node.post(m.SPEED, [random.randint(0, 400)])
        if random.getrandbits(3) == 0:
            node.command(random.choice([m.ACKNOWLEDGE, m.RESET_MARK]), 0, m.FROM_LINK)
        for _ in range(2):
            node.sense()
            possible.append(hull(node))
        node.serve()
        if random.getrandbits(5) == 0:
            for name in list(node.log.disk.files(False))[:2]:
                node.log.retention.confirm(name, node.log.disk.size(name))
        node.store()
        failing_steps = failing_steps + 1 if node.log.writer.failing else 0
        assert failing_steps < 50, "a full disk must be cleared within 10 s"
        if not node.log.writer.journal.used():
            del possible[:-1]


def campaign(settings, memory, cuts, copy):
    for block in range(BLOCKS):
        Flash(memory, 2).ioctl(6, block)
    vfs.VfsLfs2.mkfs(Flash(memory, 1 << 20), progsize=256)
    promised = {}
    possible = [(0, 0)]
    for cut in range(cuts + 1):
        flash = Flash(memory, 1 << 20)
        vfs.mount(vfs.VfsLfs2(flash, progsize=256, mtime=False), "/flash")  # as on a Pico
        disk = Witness(promised)
        if cut == cuts:
            disk.prepare()
            break
        flash.life = random.randint(1, random.choice([30, 150, 500]))
        node = Node(settings, Boat(), disk)
        if flash.life > 0:
            doubt = node.log.carried[f.BOOT_DOUBT]
            assert not doubt & doubts.UNREADABLE
            check_files(disk)
            active, unanswered = hull(node)
            if doubt & doubts.AT_ODDS:  # a waveform without its record raises its alert anew
                assert any(not (a & ~active or u & ~unanswered) for a, u in possible), possible
            else:
                assert hull(node) in possible, (hull(node), possible)
            totals["latched"] += hull(node)[0] != 0
            possible = [hull(node)]
            sail(node, flash, possible)
        totals["cuts"] += 1
        vfs.umount("/flash")
    check_files(disk)
    os.mkdir(copy)
    for name in list(disk.files(False)) + list(disk.files(True)):
        with disk.open(name) as source, open(copy + "/" + name, "wb") as target:
            target.write(source.read())
    vfs.umount("/flash")


def main(settings_path, folder, first_seed, seeds, cuts):
    with open(settings_path) as file:
        settings = json.load(file)
    logbook.os = RunIds
    memory = memoryview(bytearray(BLOCK * BLOCKS))
    for seed in range(int(first_seed), int(first_seed) + int(seeds)):
        random.seed(seed)
        campaign(settings, memory, int(cuts), f"{folder}/{seed}")
    print(json.dumps(totals))


main(*sys.argv[1:])
