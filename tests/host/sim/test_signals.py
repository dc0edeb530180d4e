"""What the cells and the receiver give the node."""

import math

import numpy as np
import pynmeagps
import pytest

from bowwatch.config import load_config
from bowwatch.sim import panel
from bowwatch.sim.impacts import floe_impact, sphere_impact
from bowwatch.sim.receiver import rmc
from bowwatch.sim.seaway import Seaway, hydrostatic_force

CONFIG = load_config()
BOAT = CONFIG.boat


def total(forces):
    return forces[:, 3:].sum(axis=1)


def test_the_cells_balance_the_load_and_both_its_moments():
    angles = np.radians([0, 120, 240])
    for fore, up in [(0, 0), (1, 0), (-0.7, 0.9)]:
        shares = panel.shares(fore, up)
        balance = [shares.sum(), shares @ np.cos(angles), shares @ np.sin(angles)]
        assert balance == pytest.approx([1, fore, up])


def test_a_step_overshoots_and_rings_as_a_damped_oscillator():
    rung = panel.ring(np.ones(8000), 1 / 16000)
    assert rung.max() == pytest.approx(1 + math.exp(-math.pi * 0.05 / math.sqrt(0.9975)), rel=0.005)
    assert rung.argmax() / 16000 == pytest.approx(1 / 400, rel=0.05)
    assert rung[7000] == pytest.approx(1)


def test_a_sliding_load_moves_aft_and_drags_the_panel_with_it():
    forces = panel.cell_forces(np.array([0, 0.2]), np.array([1e3, 1e3]), 1000, (1, 0), 1.5)
    assert forces[100] == pytest.approx([0, -50, -50, 667, 167, 167], abs=3)
    assert forces[199, 3:] == pytest.approx([333] * 3, abs=5)


@pytest.mark.parametrize("rate_hz", [2000, 8000])
def test_a_rigid_floe_gives_the_closed_form_peak_and_impulse(rate_hz):
    force = total(floe_impact(BOAT, CONFIG.ice.presets["glacial"], 2, rate_hz))
    closing = 2 * 0.32139
    assert force.max() == pytest.approx(closing * math.sqrt(2.91e6 * 2359.9), rel=0.02)
    assert force.sum() / rate_hz == pytest.approx(1.2 * 2359.9 * closing, rel=0.01)


def test_a_sphere_is_stopped_and_thrown_back_a_little():
    impulse = total(sphere_impact(BOAT, 90, 2, 8000)).sum() / 8000
    momentum = 2 / (1 / 90 + 1 / 2359.9)
    assert momentum < impulse < 1.21 * momentum


def test_counts_follow_the_calibration_and_clip():
    flipped = CONFIG.cells.fy2.model_copy(update={"sign": -1})
    config = CONFIG.model_copy(update={"cells": CONFIG.cells.model_copy(update={"fy2": flipped})})
    counts = panel.to_counts(config, np.array([[0, -2e4, 0, 1480, 1480, 6e4]], float))
    assert counts.tolist() == [[32852, 0, 32736, 33703, 31703, 65535]]


def test_a_seaway_is_the_same_however_it_is_cut():
    whole, cut = (Seaway(BOAT, 1000, 3, 1.0, 2.0, 0.5) for _ in range(2))
    whole.add(np.ones((900, 6)), 1500)
    pieces = [cut.take(700), cut.take(0), cut.take(700)]
    cut.add(np.ones((900, 6)), 100)
    assert np.allclose(whole.take(9000), np.concatenate([*pieces, cut.take(7600)]))


def test_the_engine_shakes_at_its_shaft_and_firing_rates():
    spectrum = abs(np.fft.rfft(total(Seaway(BOAT, 1000, throttle=1).take(4000)))) / 2000
    assert np.flatnonzero(spectrum > 5).tolist() == [4 * 40, 4 * 60]
    assert spectrum[[160, 240]] == pytest.approx([50, 100], abs=1)


def test_still_water_pushes_by_its_depth():
    weight = 1025 * 9.81 * 0.6
    at_rest = weight * 0.25**2 / 2
    assert hydrostatic_force(np.array([-1, 0, 1.0])) == pytest.approx(
        [-at_rest, 0, weight * 0.5 - at_rest]
    )


def test_waves_slap_harder_with_speed():
    calm, drifting, driven = (
        total(Seaway(BOAT, 1000, 0, height, speed).take(60_000))
        for height, speed in [(0, 3), (1, 0), (1, 3)]
    )
    assert calm.std() == pytest.approx(3 * math.sqrt(3), rel=0.02)
    extra = driven - drifting
    assert extra.max() > 300 and extra.min() > -30
    slaps = 1 + np.count_nonzero(np.diff(np.flatnonzero(extra > 10)) > 300)
    assert 60 / 5 <= slaps <= 60 / 2


def test_sentences_mean_what_was_asked_to_another_parser():
    fix = pynmeagps.NMEAReader.parse(rmc(13 * 3600 + 1, 1852 / 1800, north=1852, course_deg=-10))
    assert (str(fix.date), str(fix.time), fix.status) == ("2026-03-02", "01:00:01", "A")
    assert (fix.lat, fix.lon, fix.spd, fix.cog) == pytest.approx((49.52 + 1 / 60, -55.63, 2, 350))
    lost = pynmeagps.NMEAReader.parse(rmc(0, None))
    assert (lost.status, lost.spd, str(lost.date)) == ("V", "", "2026-03-01")
