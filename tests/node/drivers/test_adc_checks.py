import pytest

from bowwatch_node.drivers.adc_checks import ExcitationCheck, RateCheck
from bowwatch_node.kernels import messages as m

SIZE = 3328


def faults(check, rate_hz, times_ms):
    seen = []
    for now_ms in times_ms:
        check.look(int(now_ms * rate_hz / 1000) % SIZE, (now_ms - 700) % 2**30)
        seen.append(check.fault)
    return seen


@pytest.mark.parametrize("clock_mhz", [0.3, 4.096, 8.0, 8.09, 8.3])
def test_a_wrong_crystal_is_a_fault_within_1_2_s_until_it_is_right_again(clock_mhz):
    check = RateCheck(8000, SIZE)
    assert faults(check, 8000 * clock_mhz / 8.192, range(0, 1200, 50))[-1] == m.ADC_RATE
    check.restart()
    assert check.fault == m.ADC_RATE
    assert faults(check, 8000, range(2000, 3200, 50))[-1] == 0


@pytest.mark.parametrize("rate_hz", [7940, 8000, 8060])
def test_a_good_clock_is_no_fault_however_long_the_looks_are_apart(rate_hz):
    times_ms = [1000 * second + at for second in range(20) for at in (0, 47, 95, 300, 730, 785)]
    assert not any(faults(RateCheck(8000, SIZE), rate_hz, times_ms))


def test_a_chip_that_falls_silent_is_not_blamed_on_its_clock():
    check = RateCheck(8000, SIZE)
    for now_ms in range(0, 1050, 50):
        check.look(8 * min(now_ms, 900) % SIZE, now_ms)
    assert not check.fault


@pytest.mark.parametrize(
    ("count", "fault"),
    [(99, m.ADC_EXCITATION), (100, 0), (200, 0), (201, m.ADC_EXCITATION), (m.UNKNOWN, 0)],
)
def test_the_excitation_is_held_to_its_band_and_a_fault_stands_for_a_second(count, fault):
    readings = iter([count, 150, 150])
    check = ExcitationCheck(lambda: next(readings), 100, 200)
    seen = [check.look(now_ms) or check.fault for now_ms in (5000, 5999, 6000)]
    assert seen == [fault, fault, 0]
