"""The deployed firmware on the emulated RP2040. Each boot costs most of a minute."""

import struct

import numpy as np
import pytest

from bowwatch.bench import load_scenario, stimuli
from bowwatch.config import load_config
from bowwatch.deploy import deploy, install
from bowwatch.emulator import boot_node
from bowwatch.emulator.files import read_files
from bowwatch.emulator.node import KEY
from bowwatch.errors import InputError
from bowwatch.logs import find_runs, read_voyage, verify
from bowwatch.sim.panel import to_counts
from bowwatch.sim.receiver import rmc
from bowwatch_node import buttons
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import lamps
from bowwatch_node.kernels import messages as m
from tests.host.emulator.usb import usb_on_socket


class Cruise:
    """A noisy, unloaded panel and five fixes a second, each 10 mm/s faster than the last."""

    def __init__(self, uf2):
        self.node = boot_node(load_config("pico"), uf2)
        self.pico = self.node.pico
        self.random = np.random.default_rng(1)
        self.blocks = 0

    def wait(self, seconds):
        for _ in range(round(seconds * 100)):
            if self.blocks % 20 == 0:
                self.node.apply(stimulus.NMEA, rmc(self.blocks / 100, 0.5 + self.blocks / 2000))
            self.node.apply(stimulus.FRAMES, self.counts(0, 80).tobytes())
            self.blocks += 1

    def counts(self, force_n, frames):
        forces = self.random.normal(0, 3, (frames, 6))
        forces[:, 3:] += force_n / 3
        return to_counts(self.node.config, forces)

    def faults(self, bits):
        self.node.apply(stimulus.ADC_FAULTS, struct.pack("<I", bits))

    def voyages(self, folder):
        self.node.finish(folder)
        verdict = verify(folder)
        assert verdict.ok, verdict.first()
        voyages = [read_voyage(run) for run in find_runs(folder)]
        assert not [note for voyage in voyages for note in voyage.notes if "exception" in note]
        return voyages


def test_a_hit_past_the_limit_lights_the_red_pin_and_leaves_a_log_that_verifies(uf2, tmp_path):
    config = load_config("pico")
    node = boot_node(config, uf2)
    for kind, payload in stimuli(load_scenario("one-hit"), config):
        node.apply(kind, payload)
    node.finish(tmp_path)

    verdict = verify(tmp_path)
    assert (verdict.ok, verdict.impacts, verdict.replayed_impacts) == (True, 1, 1)
    voyage = read_voyage(find_runs(tmp_path)[0])
    assert voyage.impacts[0].peak_n == pytest.approx(82_500, abs=50)
    assert voyage.impacts[0].speed_m_s is not None
    assert voyage.gaps == []
    (crossed_s,) = [alert.time_s for alert in voyage.alerts if alert.id == "hull_ultimate"]
    red = [clock for clock, lit in node.lamps[1:] if lit & lamps.HULL_RED]
    assert node.lamps[0][1] == 0xFF  # the self-test
    assert 0 < red[0] / 8000 - crossed_s < 0.010


def test_the_longest_erase_loses_no_sample_hit_or_fix_and_a_power_cut_no_alarm(uf2, tmp_path):
    cruise = Cruise(uf2)
    node, pico = cruise.node, cruise.pico
    cruise.wait(1.1)
    pico.erase_s = 0.4
    hit_s = []

    def during_the_erase():
        pico.on_erase = lambda: setattr(pico, "erase_s", 0.045)
        hit_s.append(pico.now_s + 0.05)
        quiet, hit = node.adc.counts, list(cruise.counts(80_000, 1)[0].tolist())
        node.adc.counts = lambda: hit if 0 <= pico.now_s - hit_s[0] < 0.005 else quiet()

    pico.on_erase = during_the_erase
    node.apply(stimulus.COMMAND, struct.pack("<I", m.ACKNOWLEDGE))  # which is committed at once
    cruise.wait(1.4)
    node.apply(stimulus.BUTTONS, struct.pack("<I", buttons.ICE))
    cruise.wait(0.1)
    node.apply(stimulus.BUTTONS, bytes(4))  # a command again, to commit the fixes since
    cruise.wait(0.7)
    assert max(end - start for start, end in pico.erases) == pytest.approx(0.4)
    red = next(clock for clock, lit in node.lamps[1:] if lit & lamps.HULL_RED)
    assert 0.35 < node.started_s + red / 8000 - hit_s[0] < 0.45

    node.apply(stimulus.POWER_CUT, bytes(4))
    node.lamps.clear()
    cruise.wait(1.2)
    assert any(lit & lamps.HULL_RED and lit != 0xFF for _, lit in node.lamps)
    first, _ = cruise.voyages(tmp_path)
    assert first.gaps == []
    assert [round(hit.peak_n, -3) for hit in first.impacts] == [80_000]
    steps = sorted({round(100 * ahead.speed_m_s) - 50 for ahead in first.forecasts} - {-50})
    assert steps == list(range(len(steps)))
    assert len(steps) > 9  # the erase came between fixes 5 and 9


def test_each_fault_of_the_chip_is_shown_and_then_recovered_from(uf2, tmp_path):
    cruise = Cruise(uf2)
    cruise.wait(1.1)
    for bits, seconds in ((m.ADC_RESET, 0.02), (m.ADC_CRC, 0.05), (m.ADC_SILENT, 0.3)):
        cruise.faults(bits)
        cruise.wait(seconds)
        cruise.faults(0)
        cruise.wait(0.5)
    cruise.wait(2)
    (voyage,) = cruise.voyages(tmp_path)
    states = [alert for alert in voyage.alerts if alert.id == "sensor_fault"]
    assert [alert.state for alert in states] == ["V", "U"]
    assert states[0].time_s == pytest.approx(1.1, abs=0.02)
    assert any(lit == lamps.FAULT for _, lit in cruise.node.lamps)
    assert voyage.impacts == []  # as a wrong gain or a bad frame would have made
    assert 0.37 < sum(length for _, length in voyage.gaps) < 1.2
    assert voyage.duration_s == pytest.approx(cruise.blocks / 100, abs=0.1)
    assert cruise.pico.watchdog_resets == []


def test_a_lost_excitation_and_a_wrong_crystal_are_each_named(uf2, tmp_path):
    cruise = Cruise(uf2)
    cruise.wait(0.2)
    for bits, seconds in ((m.ADC_EXCITATION, 0.2), (m.ADC_RATE, 1.7), (0, 1.3)):
        cruise.faults(bits)
        cruise.wait(seconds)
    cruise.node.finish(tmp_path)
    records = find_runs(tmp_path)[0].records()
    told = [it["sensor"] for it in records if getattr(it, "kind", None) == m.FAULTS]
    assert told[0] == m.ADC_EXCITATION and told[-2:] == [m.ADC_RATE, 0]


def test_without_samples_the_watchdog_resets_the_node_once(uf2):
    cruise = Cruise(uf2)
    cruise.wait(0.3)
    cruise.node.catch_up()
    cruise.node.adc.connected = False
    silent_s = cruise.pico.now_s
    cruise.pico.run(11)
    assert [at - silent_s for at in cruise.pico.watchdog_resets] == [pytest.approx(4, abs=0.2)]
    assert not any(lit & lamps.OK and lit != 0xFF for _, lit in cruise.node.lamps)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be read"),
        (b"<html>", "is not a UF2"),
        (b"UF2\n" + struct.pack("<7I", 0, 0, 0, 0, 0, 1, 0xE48BFF59) + bytes(480), "another board"),
        (b"UF2\n" + struct.pack("<7I", 0, 0, 0, 0, 0, 2, 0xE48BFF56) + bytes(480), "cut short"),
    ],
    ids=["missing", "page", "pico2", "cut"],
)
def test_a_wrong_image_is_named(tmp_path, content, cause):
    if content:
        (tmp_path / "x.uf2").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        boot_node(load_config(), tmp_path / "x.uf2")


def test_a_build_that_the_emulator_lacks_is_refused(tmp_path):
    with pytest.raises(InputError, match="--config pico"):
        boot_node(load_config("pico2"), tmp_path / "x.uf2")


def test_deploy_replaces_the_config_of_a_running_node_and_keeps_its_log(uf2, tmp_path, monkeypatch):
    monkeypatch.setattr(install, "PATIENCE_S", 900)
    node = boot_node(load_config("pico"), uf2)
    node.pico.usb_send(b"\x03\x03")
    node.pico.run(0.7)
    assert b">>>" not in node.pico.usb_received  # Ctrl-C does not stop it
    before = read_files(node.pico, "/log")
    with usb_on_socket(node.pico) as port:
        done = deploy(load_config("pico").model_copy(update={"name": "renamed"}), KEY, port)
    assert (done.copied, done.removed, done.log_files_kept) == (1, 0, len(before))
    after = read_files(node.pico)
    assert before
    assert all(after[path].startswith(data) for path, data in before.items())
    assert b'"renamed"' in after["/settings.json"]
    assert node.pico.watchdog_resets == []
    node.finish(tmp_path)
    assert verify(tmp_path).ok
    assert len(find_runs(tmp_path)) == 2
