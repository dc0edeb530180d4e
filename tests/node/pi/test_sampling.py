"""The Pi board code and both chip drivers, on register-level models."""

import pytest

from bowwatch.logs import find_runs, read_voyage, verify
from bowwatch_node.kernels import messages as m
from tests.node.pi.rig import Boat, config_named
from tools.pi_field_trials import measured_peaks, play


def test_field_trials_finds_all_81_impacts(tmp_path):
    trace = play(config_named("pi-ads1115"), tmp_path).trace
    assert len(trace.impacts) == 81
    assert {alert.id for alert in trace.raised} == {"square_hit"}  # silent, at the trials' speeds
    for impact, peak_n in zip(trace.impacts, measured_peaks(), strict=True):
        # The synthetic teeth are sharp, and a 1.2 ms average blunts them by up to 12 %.
        assert 0.88 * peak_n < impact.peak_n < peak_n + 20
    verdict = verify(tmp_path)
    assert verdict.ok and verdict.impacts == 81


@pytest.mark.parametrize("config", ["pi-ads1115", "pi-ads1015"])
def test_each_cell_reaches_its_own_place(tmp_path, config, either_driver):
    boat = Boat(tmp_path, config)
    peaks = (1000, -2000, 3000, 4000, 5000, 6000)
    impact = boat.hit(1, 0.15, peaks)
    assert impact.cell_peaks_n == pytest.approx(peaks, abs=45)
    assert impact.peak_n == pytest.approx(15000, abs=110)
    assert impact.impulse_n_s == pytest.approx(15000 * 0.15 * 2 / 3.1416, rel=0.015)
    assert not boat.raised


def test_a_hit_lights_the_red_pin_and_the_button_answers_it(tmp_path):
    boat = Boat(tmp_path)
    boat.run(1.2)
    assert "ok" in boat.ever_lit(1.5)
    crossing_s = boat.pi.now_s + 0.3 + 0.05 / 6
    boat.hit(144_000 + 6000, 0.05)  # half of its peak, 75 kN, comes a sixth of the way in
    lit_s = next(at_s for at_s, lit in boat.trace.lamp("hull_red") if lit and at_s > 2)
    assert 0 < lit_s - crossing_s < 0.008
    boat.pi.grounded.add(20)
    boat.run(0.1)
    assert "buzzer" not in boat.ever_lit(1)
    assert 24 in boat.pi.high


def test_the_ice_button_steps_the_preset(tmp_path):
    boat = Boat(tmp_path)
    for down in (set(), {21}, set()):
        boat.pi.grounded = down
        boat.run(0.1)
    assert boat.trace.forecasts[-1].ice == "thin"


def test_an_amplifier_that_saturates_first_still_shows_as_clipped(tmp_path):
    config = tmp_path / "wide.toml"
    clips = "{ clip_low = 10384, clip_high = 55152 }"  # just within 1.4 V of 2.048 V, either way
    cells = "".join(f"{name} = {clips}\n" for name in ("fz1", "fx1", "fx2", "fy1", "fy2", "fy3"))
    config.write_text(f'include = ["pi-ads1115.toml"]\npi.adc.range = "2.048 V"\n[cells]\n{cells}')
    boat = Boat(tmp_path, str(config))
    assert boat.hit(45_000, shares=(0, 0, 0, 1, 0, 0)).at_least
    assert "hull_yield" in boat.raised


def recovers(boat):
    boat.run(3)
    assert "sensor_fault" not in boat.trace.active
    assert boat.hit(9000).peak_n == pytest.approx(9000, abs=40)


@pytest.mark.parametrize("chip", [1, 3])
def test_a_chip_that_stops_answering_is_a_fault_while_the_rest_still_alarm(
    tmp_path, chip, either_driver
):
    boat = Boat(tmp_path)
    boat.run(0.3)
    boat.chips[chip].answers = False
    boat.run(0.2)
    assert boat.trace.active == {"sensor_fault"}
    assert boat.board.report.faults & m.ADC_BUS
    assert boat.hit(90_000).peak_n == pytest.approx(60_000 if chip < 3 else 90_000, rel=0.01)
    assert "hull_yield" in boat.raised
    boat.chips[chip].answers = True
    recovers(boat)
    boat.node.shut_down()
    assert {"converters_at_fault": [hex(0x48 + chip)]} in read_voyage(find_runs(tmp_path)[0]).notes
    assert verify(tmp_path).ok


def test_a_bus_that_is_dead_at_power_up_and_then_comes_back(tmp_path, either_driver):
    def connect(pi, answers=False):
        for chip in pi.cells.chips:
            chip.answers = answers

    boat = Boat(tmp_path, before=connect)
    boat.run(1.2)
    assert boat.ever_lit(2) >= {"fault"} and "ok" not in boat.ever_lit(1.5)
    connect(boat.pi, True)
    boat.run(2)
    recovers(boat)
    assert boat.trace.impacts[-1].time_s == pytest.approx(boat.pi.now_s - 0.4, abs=0.07)


@pytest.mark.parametrize("chip", [0, 3])
def test_a_chip_that_is_reset_is_set_up_again(tmp_path, chip, either_driver):
    boat = Boat(tmp_path)
    boat.run(0.3)
    boat.chips[chip].reset()
    boat.run(0.25)
    assert boat.raised == ["sensor_fault"]
    assert boat.board.report.troubled == 1 << chip
    recovers(boat)


def test_chips_left_running_with_other_settings_give_no_false_sample(tmp_path, either_driver):
    def leave_running(pi):
        for chip in pi.cells.chips:
            chip.write(b"\x02\x00\x00", 0)
            chip.write(b"\x03\x80\x00", 0)
            chip.write(b"\x01\x40\xa0", 0)  # A0 against ground, at 250 a second

    boat = Boat(tmp_path, before=leave_running)
    boat.run(1.2)
    assert not boat.raised and not boat.trace.impacts


@pytest.mark.parametrize(("volts", "soon_s"), [(0.001, 3), (-1.4, 1)], ids=["stuck", "open"])
def test_a_failed_cell_is_a_fault(tmp_path, volts, soon_s):
    boat = Boat(tmp_path)
    boat.run(1.1)  # in which the zeros are taken
    boat.cells.held_v[4] = volts
    boat.run(soon_s + 0.1)
    assert boat.trace.active == {"sensor_fault"}
    boat.cells.held_v.clear()
    recovers(boat)


def test_the_pilot_tells_a_quiet_ads1015_from_a_stuck_one(tmp_path):
    config = config_named("pi-ads1015")
    boat = Boat(tmp_path / "with", config, noise_counts=0)
    boat.run(3.1)
    assert not boat.raised
    boat.cells.held_v[5] = 0
    boat.run(3)
    assert boat.raised == ["sensor_fault"]

    pins = config.pi.pins.model_copy(update={"pilot": None})
    bare = config.model_copy(update={"pi": config.pi.model_copy(update={"pins": pins})})
    boat = Boat(tmp_path / "without", bare, noise_counts=0)
    boat.run(2.1)
    assert "sensor_fault" in boat.raised


def test_one_missed_result_is_counted_and_a_stall_is_a_gap_of_its_length(tmp_path):
    boat = Boat(tmp_path, clocks=(1, 1, 1, 1))
    boat.run(0.3)
    for step in range(10):
        boat.pi.now_s += 0.0012
        boat.run(0.05 + step / 1000)
    assert boat.board.report.missed and not boat.raised
    boat.pi.now_s += 0.2
    boat.run(0.1)
    assert boat.raised == ["sensor_fault"]
    recovers(boat)
    boat.node.shut_down()
    lost_s = sum(length_s for _, length_s in read_voyage(find_runs(tmp_path)[0]).gaps)
    assert lost_s == pytest.approx(0.2, abs=0.004)


@pytest.mark.parametrize(
    ("config", "overhead_s"),
    [("pi-ads1115", 270e-6), ("pi-ads1115", 900e-6), ("pi-ads1015", 100e-6)],
    ids=["some missed", "most missed", "each fetch late, and no edge unserved"],
)
def test_a_bus_too_slow_for_the_chips_is_a_fault(tmp_path, config, overhead_s):
    boat = Boat(tmp_path, config)
    boat.pi.overhead_s = overhead_s
    boat.run(1.1)
    assert "ok" not in boat.ever_lit(1.5)
    assert "sensor_fault" in boat.trace.active


def test_the_microsecond_counter_wraps_unnoticed(tmp_path):
    boat = Boat(tmp_path, before=lambda pi: setattr(pi, "now_s", 2**30 / 1e6 - 0.32))
    assert boat.hit(9000).peak_n == pytest.approx(9000, abs=40)
    assert not boat.raised
