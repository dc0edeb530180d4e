"""Run by MicroPython: the node's sensing job through every turn, with the heap locked."""
# ruff: noqa: E402

import json
import sys
from array import array

import micropython

from bowwatch_node.compat import collect_often, frame_buffer

collect_often(True)

from bowwatch_node.boards.base import Board
from bowwatch_node.kernels import messages as m
from bowwatch_node.log.disk import Disk
from bowwatch_node.node import Node


class ScriptedBoard(Board):
    history = frame_buffer(1024)

    def __init__(self):
        self.count = self.now = self.down = self.lit = self.share = 0

    def ticks_ms(self):
        return self.now

    def read(self, frames, first, most):
        count = min(most, self.count)
        self.count -= count
        for i in range(6 * first, 6 * (first + count)):
            frames[i] = 32768 + self.share + i // 6 % 2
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


with open(sys.argv[1]) as file:
    board = ScriptedBoard()
    node = Node(json.load(file), board, Disk(sys.argv[2]))
collect_often(False)
kinds = Kinds()
node.services.append(kinds)
shares = array("i", [0] * 20 + [300, 15000, 19000, 26000] + [32766] * 30 + [0] * 346)
for step, board.share in enumerate(shares):
    board.now += 100
    board.count = -50 if step == 100 else 0 if 120 < step < 130 else 100
    board.down = 1 if 200 < step < 205 else 2 if 210 < step < 215 else 0
    if step % 5 == 0 and step < 300:
        node.post(m.SPEED, [1000 + 20 * step])
        node.post(m.POSITION, [0, 0, 2, 49, 1, -55, -1])
    micropython.heap_lock()
    node.sense()
    micropython.heap_unlock()
    node.serve()
    node.store()
print(json.dumps(sorted(kinds)))
