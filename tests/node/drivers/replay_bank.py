"""In MicroPython: replays calls and bus traffic through a Bank, with the heap locked."""

import json
import sys

import micropython

from bowwatch_node.compat import frame_buffer
from bowwatch_node.drivers.ads1x15 import ADDRESSES, Ads1x15
from bowwatch_node.drivers.ads1x15_bank import Bank

with open(sys.argv[1]) as file:
    settings, calls, words = json.load(file)
NO_ANSWER = OSError(5)


class I2c:
    """Gives the recorded word for each transfer; -1 is one that failed."""

    done = 0

    def readfrom_into(self, address, buffer):
        word = words[self.done]
        self.done += 1
        if word < 0:
            raise NO_ANSWER
        buffer[0] = word >> 8
        buffer[1] = word & 0xFF

    def readfrom_mem_into(self, address, register, buffer):
        self.readfrom_into(address, buffer)

    def writeto(self, address, buffer):
        self.readfrom_into(address, buffer)


def replay(bank, frames, outcomes):
    first = 0
    for i in range(len(calls)):
        call = calls[i]
        if call[0] == "ready":
            bank.ready(call[1], call[2])
        elif call[0] == "tend":
            bank.tend(call[1])
        else:
            count = bank.read(frames, first, 128, call[1])
            first += max(0, count)
            outcomes[i] = count * 16 + bank.faults
    return first


i2c, adc = I2c(), settings["pi"]["adc"]
bank = Bank([Ads1x15(i2c, at, adc["setup"]) for at in ADDRESSES], settings, adc, 0, lambda _: None)
frames, outcomes, first = frame_buffer(4096), [0] * len(calls), 0
micropython.heap_lock()
first = replay(bank, frames, outcomes)
micropython.heap_unlock()
print(json.dumps([outcomes, list(frames[: 6 * first])]))
