"""Run by MicroPython: the motion sensor's part of `sense`, with the heap locked."""

import json
import sys

import micropython

from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.monitor import Monitor
from bowwatch_node.mailbox import Mailbox
from bowwatch_node.motion import Motion
from bowwatch_node.motion_ring import MotionRing

with open(sys.argv[1]) as file:
    settings = json.load(file)
ring, journal = MotionRing(), Mailbox(1024)
motion = Motion(settings, ring, Monitor(settings, journal), None)
zones = []
with open(sys.argv[2], "rb") as file:
    for step in range(40):
        ring.extend(file.read(12 * 40))
        if step % 10 == 5:
            motion.on_message(m.SPEED, [0, 2000, 0, 0])
        micropython.heap_lock()
        motion.sense(48)
        micropython.heap_unlock()
        while journal.get() >= 0:
            if journal.kind() == m.SHOCK:
                zones.append(journal.values[f.SHOCK_ZONE])
print(json.dumps(zones))
