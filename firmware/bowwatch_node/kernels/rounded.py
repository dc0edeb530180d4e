"""Integer arithmetic over a wide range, rounded in a chosen direction.

The forecast spans thirty orders of magnitude and has 31 bits to do it in. A
number is therefore held as `exponent << 14 | fraction`, standing for
`(2**14 + fraction) * 2**(exponent - 512)`, and 0 stands for zero. Such words
sort as the numbers do, and adding 1 steps to the next number.

Every operation gives the nearest number below (DOWN) or above (UP) the exact
result. That makes each one monotonic and accurate to 2**-14, so a formula can
be rounded toward warning as a whole. No intermediate reaches 2**30.
"""

from bowwatch_node.compat import const, micropython

DOWN = const(0)
UP = const(1)
LARGEST_INT = const(0x1FFFFFFF)

_BIAS = const(512)
_LEAD = const(0x4000)
_FRACTION = const(0x3FFF)


@micropython.viper
def of(value: int, up: int) -> int:
    """The number for a whole `value` from 0 to 2**30 - 1."""
    if value <= 0:
        return 0
    exponent = _BIAS
    while value < _LEAD:
        value <<= 1
        exponent -= 1
    dropped = 0
    while value >= 2 * _LEAD:
        dropped |= value & 1
        value >>= 1
        exponent += 1
    return (exponent << 14) + value - _LEAD + (dropped & up)


@micropython.viper
def whole(a: int, up: int) -> int:
    """The nearest whole number, at most LARGEST_INT."""
    if a == 0:
        return 0
    mantissa = (a & _FRACTION) + _LEAD
    shift = _BIAS - (a >> 14)
    if shift < -14:
        return LARGEST_INT
    if shift <= 0:
        return mantissa << (0 - shift)
    if shift > 15:
        return up
    value = mantissa >> shift
    if value << shift != mantissa:
        value += up
    return value


@micropython.viper
def mul(a: int, b: int, up: int) -> int:
    if a == 0 or b == 0:
        return 0
    product = ((a & _FRACTION) + _LEAD) * ((b & _FRACTION) + _LEAD)
    shift = 14 + (product >> 29)
    mantissa = product >> shift
    if mantissa << shift != product:
        mantissa += up
    return (((a >> 14) + (b >> 14) + shift - _BIAS) << 14) + mantissa - _LEAD


@micropython.viper
def div(a: int, b: int, up: int) -> int:
    """a / b, where b is not zero."""
    if a == 0:
        return 0
    top = (a & _FRACTION) + _LEAD
    bottom = (b & _FRACTION) + _LEAD
    shift = 14
    if top < bottom:
        shift = 15
    top <<= shift
    mantissa = top // bottom
    if mantissa * bottom != top:
        mantissa += up
    return (((a >> 14) - (b >> 14) - shift + _BIAS) << 14) + mantissa - _LEAD


@micropython.viper
def add(a: int, b: int, up: int) -> int:
    if a < b:
        larger = b
        b = a
        a = larger
    if b == 0:
        return a
    shift = (a >> 14) - (b >> 14)
    if shift > 14:
        return a + up
    total = (((a & _FRACTION) + _LEAD) << shift) + (b & _FRACTION) + _LEAD
    shift += total >> (shift + 15)
    mantissa = total >> shift
    if mantissa << shift != total:
        mantissa += up
    return (((b >> 14) + shift) << 14) + mantissa - _LEAD


@micropython.viper
def cubic(x: int, a: int, b: int) -> int:
    """x^2 (a x + b), where b is not zero: three `mul` and an `add`, all DOWN, in one call."""
    if x == 0:
        return 0
    mantissa = (x & _FRACTION) + _LEAD
    x = (x >> 14) - _BIAS
    if a:
        product = mantissa * ((a & _FRACTION) + _LEAD)
        shift = 14 + (product >> 29)
        b = int(add((x + (a >> 14) + shift << 14) + (product >> shift) - _LEAD, b, DOWN))
    mantissa *= mantissa
    shift = 14 + (mantissa >> 29)
    x += x + (b >> 14) + shift
    product = (mantissa >> shift) * ((b & _FRACTION) + _LEAD)
    shift = 14 + (product >> 29)
    return (x + shift << 14) + (product >> shift) - _LEAD


@micropython.viper
def cubic_root(y: int, a: int, b: int) -> int:
    """The least x from 1 up whose `cubic` reaches y, found one bit at a time; under 2**32."""
    too_low = (_BIAS - 14 << 14) - 1  # the number before 1
    step = 16 << 14
    while step:
        if int(cubic(too_low + step, a, b)) < y:
            too_low += step
        step >>= 1
    return too_low + 1


@micropython.viper
def root(a: int, up: int) -> int:
    if a == 0:
        return 0
    shift = 14 + ((a >> 14) & 1)  # leaves an even exponent to halve
    square = ((a & _FRACTION) + _LEAD) << shift
    mantissa = 0
    bit = _LEAD
    while bit:
        trial = mantissa | bit
        if trial * trial <= square:
            mantissa = trial
        bit >>= 1
    if mantissa * mantissa != square:
        mantissa += up
    return ((((a >> 14) - shift + _BIAS) >> 1) << 14) + mantissa - _LEAD
