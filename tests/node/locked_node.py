"""Run by MicroPython: the node's sensing job through every turn, with the heap locked."""
# ruff: noqa: E402

import json
import sys

import micropython

from bowwatch_node.compat import collect_often, frame_buffer

collect_often(True)

from bowwatch_node.boards.base import Board
from bowwatch_node.kernels import messages as m
from bowwatch_node.log.disk import Disk
from bowwatch_node.node import Node

with open(sys.argv[1]) as file:
    settings = json.load(file)
CELLS = len(settings["cells"])


class ScriptedBoard(Board):
    history = frame_buffer(1024, CELLS)

    def __init__(self):
        self.count = self.now = self.down = self.lit = self.share = 0

    def ticks_ms(self):
        return self.now

    def read(self, frames, first, most):
        count = min(most, self.count)
        self.count -= count
        for i in range(CELLS * first, CELLS * (first + count)):
            frames[i] = 32768 + self.share + i // CELLS % 2
        return count

    def buttons(self):
        return self.down

    def show(self, lamps):
        self.lit = lamps


class Kinds(set):
    def on_message(self, kind, values):
        self.add(kind)

    def poll(self, elapsed_ms):
        pass


board = ScriptedBoard()
node = Node(settings, board, Disk(sys.argv[2]))
collect_often(False)
kinds = Kinds()
node.services.append(kinds)
RISE = {20: 300, 21: 15000, 22: 19000, 23: 26000}
for step in range(400):
    board.share = RISE.get(step, 32766 if 24 <= step < 54 else 0)
    board.now += 100
    board.count = -50 if step == 100 else 0 if 120 < step < 130 else 100
    board.down = 1 if 200 < step < 205 else 2 if 210 < step < 215 or 220 < step < 280 else 0
    if step % 5 == 0 and step < 300:
        node.post(m.SPEED, [1000 + 20 * step + step % 4 * 90 if step < 250 else 0, 0, step % 2])
        node.post(m.POSITION, [0, 0, 2, 49, 1, -55, -1, 0])
    micropython.heap_lock()
    node.sense()
    micropython.heap_unlock()
    node.serve()
    node.store()
print(json.dumps(sorted(kinds)))
