"""The extended Popov forecast, after Kennedy (2010), in two solutions.

    published   F = vn sqrt(k mr (1 - e^2)) in pack ice
                F = min(vn sqrt(k me), 0.518 sf h^2) in level ice
                with 1/k = 1/(8 h^2 sc R) + 1/K
    envelope    F^2 (F / (6 h^2 sc^2 R) + 1/K) = mr vn^2

Each step rounds so that forces come out high and safe speeds low.
"""

from bowwatch_node.compat import Settings, const
from bowwatch_node.kernels.rounded import (
    DOWN,
    UP,
    add,
    cubic,
    cubic_root,
    div,
    mul,
    of,
    root,
    whole,
)

MOST_FORCE_N = const(0xFFFFFF)
MOST_SPEED_MM_S = const(100_000)
UNSCALED = const(1000)  # scales are in thousandths

_ONE = of(1, UP)
_THOUSAND = of(1000, UP)


def _thousandths(value: int, up: int) -> int:
    return div(of(value, up), _THOUSAND, up)


def _millionths(value: int, up: int) -> int:
    return div(_thousandths(value, up), _THOUSAND, up)


def _in_series(a: int, b: int) -> int:
    """a b / (a + b), rounded up, in a form that never falls as a or b rises."""
    return div(_ONE, add(div(_ONE, a, DOWN), div(_ONE, b, DOWN), DOWN), UP)


def scaled(force_n: int, scale: int) -> int:
    """A force times a scale in thousandths, rounded up."""
    if scale == UNSCALED:
        return force_n
    factor = div(of(scale, UP), _THOUSAND, UP)
    return min(MOST_FORCE_N, whole(mul(of(force_n, UP), factor, UP), UP))


def scale_to_cover(hit_n: int, force_n: int) -> int:
    """The scale in thousandths that lifts `force_n` to at least `hit_n`."""
    ratio = div(of(hit_n, UP), of(max(force_n, 1), DOWN), UP)
    return max(UNSCALED, whole(mul(ratio, _THOUSAND, UP), UP))


class Popov:
    """The forecast for one boat in one kind of ice.

    In `ice`, a floe of 0 kg is immovable and a crushing strength of 0 is rigid ice.
    """

    def __init__(self, boat: Settings, ice: Settings) -> None:
        self._boat = boat
        self.meet(ice)

    def meet(self, ice: Settings) -> None:
        """Change the ice, without allocating."""
        boat = self._boat
        mass = _thousandths(boat["effective_mass_g"], UP)
        if ice["floe_kg"] and not ice["level"]:
            mass = _in_series(mass, of(ice["floe_kg"], UP))
        normal = div(_millionths(boat["normal_ppm"], UP), _THOUSAND, UP)  # m/s per mm/s
        self._energy = mul(mass, mul(normal, normal, UP), UP)

        stiffness = of(boat["stiffness_n_m"], UP)
        self._bending = div(_ONE, stiffness, DOWN)
        self._crushing = 0
        thickness = _thousandths(ice["thickness_mm"], UP)
        section = mul(thickness, thickness, UP)
        if ice["crushing_pa"]:
            strength = of(ice["crushing_pa"], UP)
            term = mul(mul(section, strength, UP), _thousandths(boat["bow_radius_mm"], UP), UP)
            self._crushing = div(_ONE, mul(mul(term, strength, UP), of(6, UP), UP), DOWN)
            stiffness = _in_series(stiffness, mul(term, of(8, UP), UP))

        slope = mul(stiffness, self._energy, UP)
        self._cap_n = MOST_FORCE_N
        if ice["level"]:
            cap = mul(mul(_thousandths(518, UP), of(ice["flexural_pa"], UP), UP), section, UP)
            self._cap_n = min(MOST_FORCE_N, whole(cap, UP))
        else:
            slope = mul(slope, _millionths(boat["absorbed_ppm"], UP), UP)
        self._slope = root(slope, UP)

    def published_n(self, speed_mm_s: int) -> int:
        return min(self._cap_n, whole(mul(self._slope, of(speed_mm_s, UP), UP), UP))

    def envelope_n(self, speed_mm_s: int) -> int:
        """The least force whose work takes up the boat's energy."""
        if speed_mm_s == 0:
            return 0
        speed = of(speed_mm_s, UP)
        energy = mul(self._energy, mul(speed, speed, UP), UP)
        return min(MOST_FORCE_N, whole(cubic_root(energy, self._crushing, self._bending), UP))

    def safe_speed_mm_s(self, limit_n: int, scale: int = UNSCALED, published: bool = False) -> int:
        """A speed, close to the highest, whose scaled forecast stays under `limit_n`."""
        # The forecast rounds up, so aim one newton and 0.05 % short of the limit.
        target = of(limit_n - 1 - (limit_n >> 11), DOWN)
        target = div(target, div(of(scale, UP), _THOUSAND, UP), DOWN)
        target_n = whole(target, DOWN)
        target = of(target_n, DOWN)
        if not published:
            speed = root(
                div(cubic(target, self._crushing, self._bending), self._energy, DOWN), DOWN
            )
        elif self._cap_n <= target_n:
            return MOST_SPEED_MM_S
        else:
            speed = div(target, self._slope, DOWN)
        return min(MOST_SPEED_MM_S, whole(speed, DOWN))
