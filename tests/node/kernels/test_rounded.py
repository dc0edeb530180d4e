from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from bowwatch_node.kernels import rounded
from bowwatch_node.kernels.rounded import DOWN, UP

numbers = st.builds(
    lambda exponent, fraction: exponent << 14 | fraction,
    st.integers(470, 540),
    st.integers(0, 0x3FFF) | st.sampled_from([0, 1, 0x3FFF]),
)


def exact(number):
    return (2**14 + number % 2**14) * Fraction(2) ** (number // 2**14 - 512) if number else 0


def assert_brackets(operation, true, power=1):
    below, above = operation(DOWN), operation(UP)
    assert exact(below) ** power <= true <= exact(above) ** power
    assert above - below == (exact(below) ** power != true)


@given(numbers, numbers)
def test_each_operation_gives_the_neighbours_of_the_exact_result(a, b):
    assert_brackets(lambda up: rounded.mul(a, b, up), exact(a) * exact(b))
    assert_brackets(lambda up: rounded.div(a, b, up), exact(a) / exact(b))
    assert_brackets(lambda up: rounded.add(a, b, up), exact(a) + exact(b))
    assert_brackets(lambda up: rounded.root(a, up), exact(a), power=2)


@given(st.integers(0, 2**30 - 1))
def test_from_whole_numbers(value):
    assert_brackets(lambda up: rounded.of(value, up), value)


@given(numbers)
def test_to_whole_numbers(a):
    assert rounded.whole(a, DOWN) == min(exact(a).__floor__(), rounded.LARGEST_INT)
    assert rounded.whole(a, UP) == min(exact(a).__ceil__(), rounded.LARGEST_INT)


@given(numbers | st.just(0), numbers | st.just(0), numbers)
def test_the_cubic_is_its_four_operations(x, a, b):
    factor = rounded.add(rounded.mul(x, a, DOWN), b, DOWN)
    assert rounded.cubic(x, a, b) == rounded.mul(rounded.mul(x, x, DOWN), factor, DOWN)


@given(numbers, numbers | st.just(0), numbers)
def test_the_cubics_root_is_the_least_that_reaches_it(y, a, b):
    x = rounded.cubic_root(y, a, b)
    assert 1 <= exact(x) < 2**32
    assert exact(x + 1) == 2**32 or rounded.cubic(x, a, b) >= y
    assert exact(x) == 1 or rounded.cubic(x - 1, a, b) < y


def test_the_cubics_root_at_both_ends_and_on_an_exact_value():
    one = rounded.of(1, UP)
    assert exact(rounded.cubic_root(0, 0, one)) == 1
    assert exact(rounded.cubic_root(rounded.of(36, UP), one, one)) == 3
    assert exact(rounded.cubic_root(600 << 14, 0, one) + 1) == 2**32


def test_zero_and_the_powers_of_two():
    three = rounded.of(3, UP)
    for up in (DOWN, UP):
        assert (rounded.whole(0, up), rounded.root(0, up), rounded.div(0, three, up)) == (0, 0, 0)
        assert rounded.mul(0, three, up) == rounded.mul(three, 0, up) == 0
    for power in range(29):
        number = rounded.of(2**power, UP)
        assert exact(number) == rounded.whole(number, DOWN) == 2**power
        assert exact(rounded.root(rounded.mul(number, number, UP), DOWN)) == 2**power
    assert_brackets(lambda up: rounded.of(2**15 + 1, up), 2**15 + 1)
    assert_brackets(lambda up: rounded.of(2**16 + 1, up), 2**16 + 1)
    large, small = rounded.of(2**14, UP), rounded.of(1, UP)
    assert exact(rounded.add(large, small, DOWN)) == 2**14 + 1


class Word(int):
    """An integer that, like all that is worked out from it, refuses a shift of 32 or more."""

    def __and__(self, other):
        return Word(int(self) & other)

    def __add__(self, other):
        return Word(int(self) + other)

    def __lshift__(self, count):
        assert count < 32
        return Word(int(self) << count)

    def __rshift__(self, count):
        assert count < 32
        return Word(int(self) >> count)


def test_no_shift_is_longer_than_a_machines_word():
    one, tiny = Word(rounded.of(1, UP)), Word(400 << 14)
    assert (rounded.add(one, tiny, UP), rounded.whole(tiny, UP)) == (one + 1, 1)
