"""The ADS1115 build, with models of its converters and SD card on the emulated I2C and SPI."""

import math
import random

import pytest

from bowwatch.config import load_config
from bowwatch.deploy.bundle import build_bundle
from bowwatch.emulator.ads1x15 import ChipModel
from bowwatch.emulator.card_image import copy_log, format_card
from bowwatch.emulator.files import write_files
from bowwatch.emulator.node import KEY
from bowwatch.emulator.pico import Pico
from bowwatch.emulator.sd_card import CardModel
from bowwatch.logs import find_runs, read_voyage, verify
from bowwatch.sim.receiver import rmc
from bowwatch_node.boards.rp2 import STARTED, STOPPED, stop_phrase
from tests.support import micropython

BYTE_NS = 9 / 400_000 * 1e9


class Converters:
    def __init__(self, pico, config, force_n):
        self.pico = pico
        self.bus = bus = pico.rp2040.i2c[1]
        cells = config.cells.in_order()

        def volts(chip, pin, start, end):
            if pin == 3 or (chip < 3 and pin):
                return 0
            cell = cells[3 + chip if chip < 3 else pin]
            force = force_n((start + end) / 2) / 3 if chip < 3 else 0
            return (cell.zero_counts + force / cell.slope + random.gauss(0, 2) - 32768) / 32000

        self.chips = [
            ChipModel("ADS1115", lambda *at, chip=chip: volts(chip, *at), clock)
            for chip, clock in enumerate((1.08, 0.93, 1, 1))
        ]
        self.pins = [pico.rp2040.gpio[pin] for pin in config.rp2.ads1x15.ready]
        self.alarm = pico.clock.create_alarm(self.advance)
        self.chip, self.written, self.unread = None, bytearray(), []
        bus.on_connect, bus.on_write_byte, bus.on_read_byte = self.connect, self.write, self.read
        bus.on_stop = self.stop

    def advance(self):
        for chip, pin in zip(self.chips, self.pins, strict=True):
            chip.advance(self.pico.now_s + 1e-8)
            if chip.edges:
                chip.edges.clear()
                pin.set_input_value(False)
                pin.set_input_value(True)
        if (next_s := min(chip.next_ready_s for chip in self.chips)) < math.inf:
            self.alarm.schedule((next_s - self.pico.now_s) * 1e9)

    def later(self, action, *arguments):
        self.pico.clock.create_alarm(lambda: action(*arguments)).schedule(BYTE_NS)

    def flush(self):
        if self.written:
            self.chip.write(bytes(self.written), self.pico.now_s)
            self.written.clear()
            self.advance()

    def connect(self, address, reading):
        self.flush()
        self.chip = self.chips[address - 0x48]
        self.unread = list(self.chip.read(2, self.pico.now_s)) if reading else []
        self.later(self.bus.complete_connect, True)

    def write(self, value):
        self.written.append(value)
        self.later(self.bus.complete_write, True)

    def read(self, acknowledge):
        self.later(self.bus.complete_read, self.unread.pop(0))

    def stop(self):
        self.flush()
        self.bus.complete_stop()


def run_until(pico, words):
    end_s = pico.now_s + 6
    while words.encode() not in pico.usb_received:
        assert pico.now_s < end_s, bytes(pico.usb_received[-600:])
        pico.run(0.02)


def test_a_stalled_card_delays_no_alarm_and_a_loose_one_loses_no_record(uf2, tmp_path):
    config = load_config("pico-ads1115")
    image, log = tmp_path / "card.img", tmp_path / "log"
    format_card(micropython(), image, 8 << 20)
    pico = Pico(uf2)
    write_files(pico, build_bundle(config, KEY))
    hit_s, red_s = math.inf, []
    Converters(pico, config, lambda t: 80e3 * math.sin(math.pi * min(1, max(0, t - hit_s) / 0.05)))
    card, spi = CardModel(image.read_bytes(), lambda: pico.now_s), pico.rp2040.spi[0]
    spi.on_transmit = lambda byte: spi.complete_transmit(card.exchange(byte))
    pico.rp2040.gpio[config.rp2.sd.cs].add_listener(lambda state, was: card.select(state != 0))

    run_until(pico, STARTED)
    started_s = pico.now_s
    pico.uarts[0].send(rmc(0, 0.8))
    pico.run(1.1)
    pico.uarts[0].send(rmc(1, 0.9))
    pico.rp2040.gpio[config.rp2.lamps.hull_red].add_listener(lambda *_: red_s.append(pico.now_s))
    busy_s = pico.busy_s
    pico.run(0.5)
    assert (pico.busy_s - busy_s) / 0.5 < 0.6
    card.write_s = 0.5
    due_s = pico.now_s + config.storage.commit_every
    while pico.now_s + 0.4 > card.busy_until_s:
        assert pico.now_s < due_s
        pico.run(0.01)
    card.write_s = 0.001
    hit_s = pico.now_s + 0.05
    pico.run(1)
    card.present = False
    pico.rp2040.gpio[config.rp2.buttons.acknowledge].set_input_value(False)  # to be committed
    pico.uarts[0].send(rmc(3, 0.9))
    pico.run(0.4)
    card.present = True
    pico.run(1.5)
    pico.usb_send(stop_phrase(KEY))
    run_until(pico, STOPPED)

    crossed_s = hit_s + 0.05 * math.asin(75 / 80) / math.pi
    assert 0 < red_s[0] - crossed_s < 0.02
    # The memo's first two writes need no erase, and later ones lose samples only while they last.
    erases_s = [start - started_s for start, _ in pico.erases if start > started_s]
    assert all(at_s > hit_s + 0.9 - started_s for at_s in erases_s)
    image.write_bytes(card.image)
    copy_log(micropython(), image, log)
    assert verify(log).ok
    voyage = read_voyage(find_runs(log)[0])
    assert [hit.peak_n for hit in voyage.impacts] == [pytest.approx(80e3, rel=0.03)]
    assert voyage.notes == [{"reset": "power"}]
    assert all(any(abs(at_s - it) < 0.15 for it in erases_s) for at_s, _ in voyage.gaps)
    faults = [(alert.id, alert.state) for alert in voyage.alerts if alert.id == "log_fault"]
    assert faults == [("log_fault", "A"), ("log_fault", "N")]
