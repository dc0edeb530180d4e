"""A cell that is wired backwards reads a hit as a pull. A sound one pulls too, but less."""

import pytest

from bowwatch_node.kernels import health
from bowwatch_node.kernels import messages as m
from tests.node.kernels.rig import Kernels, boat

EIGHTH_N = 55_000 // 8  # of yield


def second_of(node, *frames):
    """Play these loads, a frame each, in a second. Returns the mask of cells that pulled."""
    node.ripples, ripples = [0] * node.width, node.ripples
    for loads in frames:
        node.frames(1, loads)
    node.ripples = ripples
    node.frames(100 - len(frames))
    return node.advisor.health.state[health.PULLED]


@pytest.mark.parametrize(
    ("loads", "pulled"),
    [
        ({3: -26_667, 4: -26_667, 5: -26_667}, 0b111000),
        ({3: 20_000, 4: -30_000, 5: 10_000}, 0b010000),  # the sum is zero
        ({3: 26_667, 4: 26_667, 5: -26_667}, 0b100000),  # the sum is a third of the hit
    ],
)
def test_a_hidden_hit_puts_out_green_until_it_is_acknowledged(loads, pulled):
    node = Kernels()
    assert second_of(node, loads) == pulled
    assert node.last(m.HEALTH)["pulled"] == pulled
    assert (node.state("sensor_fault"), node.state("hull_yield")) == ("V", "N")
    node.wait(90)
    assert node.state("sensor_fault") == "U"
    assert not node.green()
    node.command(m.ACKNOWLEDGE)
    assert node.green()
    second_of(node, loads)
    assert node.state("sensor_fault") == "V"


@pytest.mark.parametrize(("pull_n", "pulled"), [(EIGHTH_N, 0), (EIGHTH_N + 1, 2)])
def test_a_pull_of_an_eighth_of_yield_may_be_a_wave(pull_n, pulled):
    assert second_of(Kernels(boat((1, 2))), {0: -20_000, 1: -pull_n}) == pulled


@pytest.mark.parametrize(("sixteenths", "most_n"), [(12, 9600), (20, 16_000), (None, 9600)])
@pytest.mark.parametrize("over", [0, 1])
def test_a_load_at_the_far_edge_may_pull_by_a_share_of_its_force(sixteenths, most_n, over):
    settings = boat((0, 2), most_pull_16ths=sixteenths)
    if sixteenths is None:  # as the first release compiled them
        del settings["detector"]["most_pull_16ths"]
    pull_n = most_n + over
    assert second_of(Kernels(settings), {0: -pull_n, 1: 12_800 + pull_n}) == over


@pytest.mark.parametrize(("push_n", "pulled"), [(5000, 0), (4999, 2)])
def test_a_cell_that_pushes_half_as_hard_as_it_pulls_is_ringing(push_n, pulled):
    assert second_of(Kernels(boat((1, 1))), {1: -10_000}, {1: push_n}) == pulled


def test_each_panel_is_judged_by_its_own_force_limit_and_cells():
    settings = boat((0, 1), (1, 2), (0, 1))
    settings["panels"][1]["limits"] = settings["limits"] | {"near_n": 6000, "yield_n": 8000}
    settings["cells"][3] |= {"gain": 1024, "flip": 0xFFFF, "zero": 32767}
    assert second_of(Kernels(settings), {0: 30_000, 2: -1001, 3: 2000, 4: -7000}) == 0b10100
    assert second_of(Kernels(settings), {3: 2002, 4: -6000}) == 0b01000


def test_a_cell_that_stays_low_is_one_fault_and_soon_called_off_zero():
    node = Kernels(boat((0, 1)))
    node.wait(4, {0: -9000})
    assert [(it["pulled"], it["off_zero"]) for it in node.heard.of(m.HEALTH)] == [(1, 0), (0, 1)]
    assert [state for _, state in node.changes("sensor_fault")] == ["V"]


def test_a_cell_that_pulls_against_a_flat_load_is_later_named_for_that():
    node = Kernels(boat((0, 2), steady_s=3))
    node.wait(4, {0: -9000, 1: 12_000})
    assert [(it["pulled"], it["steady"]) for it in node.heard.of(m.HEALTH)] == [(1, 0), (0, 3)]


def test_a_second_with_a_pull_does_not_prove_the_cells():
    node = Kernels(boat((0, 1)), settle=False)
    second_of(node, {0: -9000})
    assert not node.advisor.sees_all()
    node.wait(1)
    assert node.advisor.sees_all()


def test_a_second_cell_is_news_under_an_acknowledged_fault():
    node = Kernels(boat((0, 2)))
    second_of(node, {0: -9000})
    node.command(m.ACKNOWLEDGE)
    second_of(node, {0: -9000})
    assert node.state("sensor_fault") == "A"
    second_of(node, {0: -9000, 1: -9000})
    assert node.state("sensor_fault") == "V"
