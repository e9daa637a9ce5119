"""Diffraction loss by the delta-Bullington method of ITU-R P.1812, section 4.3.

    Ld = B(real ground) + max(0, S - B(smooth ground))

B is the loss of one equivalent knife edge, and S that of a smooth sphere, for land and vertical
polarisation. A profile has ground heights h at distances x, from 0 to the path's level length D.
t and r are the antennas' heights, in h's frame. docs/terrain.md has every equation.
"""

import math
from typing import NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.numerics.compiling import helper, jitable, kernel
from uavcb.physics.geodesy import EFFECTIVE_RADIUS_M
from uavcb.physics.terrain.elevation import Grid, bilinear, cubic
from uavcb.physics.units import LIGHT_SPEED_M_S

jitable(cubic)
jitable(bilinear)

STEP_M = 30.0
_LEAST_STEPS = 16
MOST_STEPS = 16_384
_SHORTEST_M = 1.0
_LEAST_HEIGHT_M = 0.5
_CLEAR_OF_CLUTTER_M = 50.0
_PERMITTIVITY = 22.0
_CONDUCTIVITY_S_M = 0.003
_NO_LOSS_NU = -0.78
_MOST_PROFILES = 32


class Method(NamedTuple):
    """How the real ground counts.

    Attributes:
        cover_m: Added to the inner points that are over ``clear_m`` from both ends.
        edge_alone: Whether B(real ground) is the knife edge's J, with no correction.
        spare_from_m: Points this far from both ends stand on the ``raised`` ground of a kernel.
    """

    wavelength_m: float
    cover_m: float = 0.0
    clear_m: float = _CLEAR_OF_CLUTTER_M
    edge_alone: bool = False
    most_db: float = math.inf
    radius_m: float = EFFECTIVE_RADIUS_M
    spare_from_m: float = math.inf


@helper
def _edge_db(nu: float) -> float:
    """J(ν)."""
    return 6.9 + 20 / math.log(10) * math.asinh(nu - 0.1) if nu > _NO_LOSS_NU else 0.0


@helper
def _knife_edge_db(x: Floats, h: Floats, scale: float, t: float, r: float, method: Method) -> float:
    """J(ν) of ground ``scale`` × h, whose inner points stand u = h + x(D - x)/2a - ray above it."""
    length_m = x[-1]
    bulge, slope = 0.5 / method.radius_m, (r - t) / length_m
    from_t = from_r = 0.0  # max(u / x) and max(u / (D - x))
    clearance = 1e300  # min(u² / (x (D - x))), while no u is above 0
    for i in range(1, len(x) - 1):
        rest_m = length_m - x[i]
        u = scale * h[i] + x[i] * (rest_m * bulge - slope) - t
        # Products are compared, as a division is slow and seldom needed.
        if u > 0:
            if u > from_t * x[i]:
                from_t = u / x[i]
            if u > from_r * rest_m:
                from_r = u / rest_m
        elif u * u < clearance * x[i] * rest_m:
            clearance = u * u / (x[i] * rest_m)
    nu = math.sqrt(from_t * from_r) if from_t > 0 else -math.sqrt(clearance)
    return _edge_db(nu * math.sqrt(2 * length_m / method.wavelength_m))


@helper
def _bullington_db(edge_db: float, length_m: float) -> float:
    """B = J + (1 - exp(-J / 6)) (10 + D / 50 km)."""
    return edge_db + (1 - math.exp(-edge_db / 6)) * (10 + length_m / 50e3) if edge_db else 0.0


@helper
def _smooth_ends_m(x: Floats, h: Floats, t: float, r: float) -> tuple[float, float]:
    """The ends of the profile's least-squares line, lowered by the highest obstacle."""
    length_m = x[-1]
    slope = (r - t) / length_m
    area = moment = highest_m = from_t = from_r = 0.0
    for i in range(1, len(x)):
        step_m, over_m = x[i] - x[i - 1], h[i] - t - slope * x[i]
        area += step_m * (h[i] + h[i - 1])
        moment += step_m * (h[i] * (2 * x[i] + x[i - 1]) + h[i - 1] * (x[i] + 2 * x[i - 1]))
        if over_m > 0 and i < len(x) - 1:
            highest_m = max(highest_m, over_m)
            if over_m > from_t * x[i]:
                from_t = over_m / x[i]
            if over_m > from_r * (length_m - x[i]):
                from_r = over_m / (length_m - x[i])
    m0, m1 = area / (2 * length_m), moment / length_m**2
    share = from_t / (from_t + from_r) if highest_m > 0 else 0.0
    first_m, last_m = 4 * m0 - m1 - share * highest_m, m1 - 2 * m0 - (1 - share) * highest_m
    return min(first_m, h[0]), min(last_m, h[-1])


@helper
def _height_gain_db(y: float, k: float) -> float:
    """G(Y), and at least 2 + 20 lg K."""
    if y > 2:
        gain_db = 17.6 * math.sqrt(y - 1.1) - 5 * math.log10(y - 1.1) - 8
    else:
        gain_db = 20 * math.log10(y + 0.1 * y**3)
    return max(gain_db, 2 + 20 * math.log10(k))


@helper
def _first_term_db(radius_m: float, length_m: float, h1: float, h2: float, ghz: float) -> float:
    """F(R) = -F(X) - G(Y1) - G(Y2), the first term of the sphere's residue series."""
    radius_km, loss = radius_m / 1e3, (18 * _CONDUCTIVITY_S_M / ghz) ** 2
    k = 0.036 / np.cbrt(radius_km * ghz) * math.sqrt(_PERMITTIVITY**2 + loss)
    k /= math.sqrt(math.sqrt((_PERMITTIVITY - 1) ** 2 + loss))
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * length_m / 1e3 * np.cbrt(ghz / radius_km**2)
    y_a_metre = 0.9575 * beta**2 * np.cbrt(ghz**2 / radius_km)
    if x >= 1.6:
        range_db = 11 + 10 * math.log10(x) - 17.6 * x
    else:
        range_db = -20 * math.log10(x) - 5.6488 * x**1.425
    return float(
        -range_db - _height_gain_db(y_a_metre * h1, k) - _height_gain_db(y_a_metre * h2, k)
    )


@helper
def _sphere_db(length_m: float, h1: float, h2: float, method: Method) -> float:
    """S, between antennas h1 and h2 above a smooth sphere."""
    a, ghz = method.radius_m, LIGHT_SPEED_M_S / method.wavelength_m / 1e9
    grazing_m = length_m**2 / (2 * (math.sqrt(h1) + math.sqrt(h2)) ** 2)
    if grazing_m >= a:
        return _first_term_db(a, length_m, h1, h2, ghz)
    c, m = (h1 - h2) / (h1 + h2), length_m**2 / (4 * a * (h1 + h2))
    turn = math.asin(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3)) / 3
    d1 = length_m * (0.5 + math.sqrt((m + 1) / (3 * m)) * math.sin(turn))
    d2 = length_m - d1
    clear_m = ((h1 - d1**2 / (2 * a)) * d2 + (h2 - d2**2 / (2 * a)) * d1) / length_m
    needed_m = 0.55201 * math.sqrt(method.wavelength_m * d1 * d2 / length_m)
    if clear_m >= needed_m:
        return 0.0
    return (1 - clear_m / needed_m) * max(0.0, _first_term_db(grazing_m, length_m, h1, h2, ghz))


@kernel
def profile_loss_db(
    x: Floats, h: Floats, covered: Floats, t: float, r: float, method: Method
) -> float:
    """Ld over one profile. ``covered`` is h with what stands on it."""
    t, r = max(t, h[0] + _LEAST_HEIGHT_M), max(r, h[-1] + _LEAST_HEIGHT_M)
    loss_db = _knife_edge_db(x, covered, 1.0, t, r, method)
    if not method.edge_alone:
        loss_db = _bullington_db(loss_db, x[-1])
    first_m, last_m = _smooth_ends_m(x, h, t, r)
    h1, h2 = t - first_m, r - last_m
    sphere_db = _sphere_db(x[-1], h1, h2, method)
    if sphere_db > 0:
        smooth_db = _bullington_db(_knife_edge_db(x, h, 0.0, h1, h2, method), x[-1])
        loss_db += max(0.0, sphere_db - smooth_db)
    return min(loss_db, method.most_db)


@helper
def _steps(length_m: float) -> int:
    return int(min(max(_LEAST_STEPS, np.ceil(length_m / STEP_M)), MOST_STEPS))


@helper
def _sample_in(steps: int, grid: Grid, from_m: Floats, to_m: Floats, x: Floats, h: Floats) -> None:
    east_m, north_m = to_m[0] - from_m[0], to_m[1] - from_m[1]
    length_m = math.hypot(east_m, north_m)
    columns, rows, step = grid.mapping[0], grid.mapping[1], 1 / steps
    for i in range(steps + 1):
        at_x, at_y = from_m[0] + i * step * east_m, from_m[1] + i * step * north_m
        x[i], h[i] = cubic(columns, at_x, at_y), cubic(rows, at_x, at_y)
    # In a loop of its own, so that the one above is vectorised.
    for i in range(steps + 1):
        x[i], h[i] = i * step * length_m, bilinear(grid.heights_m, x[i], h[i])


@helper
def _sample(grid: Grid, from_m: Floats, to_m: Floats, x: Floats, h: Floats) -> int:
    """The profile in max(16, ⌈D / 30 m⌉) equal steps. Returns its points; 0 if D is under 1 m."""
    length_m = math.hypot(to_m[0] - from_m[0], to_m[1] - from_m[1])
    if not _SHORTEST_M <= length_m < math.inf:
        return 0
    _sample_in(_steps(length_m), grid, from_m, to_m, x, h)
    return _steps(length_m) + 1


@kernel
def losses_db(
    grid: Grid,
    raised: Grid,
    method: Method,
    from_m: Floats,
    to_m: Floats,
    out: Floats,
    start: int,
    stop: int,
) -> None:
    """Ld from each of ``(sender, 3)`` to each of ``(receiver, 3)``, into ``(receiver, sender)``."""
    x, h, covered = np.empty(MOST_STEPS + 1), np.empty(MOST_STEPS + 1), np.empty(MOST_STEPS + 1)
    for path in range(start, stop):
        p, n = divmod(path, len(from_m))
        out[p, n] = 0.0
        count = _sample(grid, from_m[n], to_m[p], x, h)
        if count:
            if method.spare_from_m < math.inf:
                _sample(raised, from_m[n], to_m[p], x, covered)
            for i in range(count):
                inside_m = min(x[i], x[count - 1] - x[i])
                ground_m = covered[i] if inside_m > method.spare_from_m else h[i]
                covered[i] = ground_m + (method.cover_m if inside_m > method.clear_m else 0.0)
            out[p, n] = profile_loss_db(
                x[:count], h[:count], covered[:count], from_m[n, 2], to_m[p, 2], method
            )


@kernel
def least_losses_db(
    grid: Grid, steepest: Grid, method: Method, from_m: Floats, to_m: Floats, out: Floats
) -> None:
    """The least Ld to one receiver, from within a radius of each place and no higher than it.

    Such a path's i-th point is within 1 - i / steps of that radius of this one's, if it has as many
    steps. Any one point's ν is at most the whole path's, and Ld is at least B of that.

    Args:
        steepest: At least the ground's slope, within the radius of any place.
        from_m: ``(place, 4)``: x, y, z and the radius.
    """
    x, h, slopes = np.empty(MOST_STEPS + 1), np.empty(MOST_STEPS + 1), np.empty(MOST_STEPS + 1)
    for place in range(len(from_m)):
        at_m, radius_m = from_m[place], from_m[place, 3]
        length_m = math.hypot(to_m[0] - at_m[0], to_m[1] - at_m[1])
        near_m, far_m, least = length_m - radius_m, length_m + radius_m, math.inf
        out[place] = 0.0
        if near_m < _SHORTEST_M or _steps(far_m) > _steps(near_m) + _MOST_PROFILES:
            continue
        for steps in range(_steps(near_m), _steps(far_m) + 1):
            _sample_in(steps, steepest, at_m, to_m, x, slopes)
            _sample_in(steps, grid, at_m, to_m, x, h)
            most = -math.inf  # of ν |ν|
            for i in range(1, steps):
                gone, left = i / steps, 1 - i / steps
                u = h[i] - slopes[i] * radius_m * left - at_m[2] * left - to_m[2] * gone
                u += near_m * near_m * gone * left / (2 * method.radius_m)
                u += method.cover_m if near_m * min(gone, left) > method.clear_m else 0.0
                most = max(most, u * abs(u) / (gone * left * (far_m if u > 0 else near_m)))
            least = min(least, math.copysign(math.sqrt(2 * abs(most) / method.wavelength_m), most))
        out[place] = _bullington_db(_edge_db(least), near_m)


@kernel
def horizons(grid: Grid, from_m: Floats, to_m: Floats, out: Floats) -> None:
    """The slopes (z - from_z) / x - x / 2a toward ``(receiver, 3)``, into ``(2, receiver)``.

    The first is the steepest of the bare ground on the way, and the second the receiver's own.
    """
    x, h = np.empty(MOST_STEPS + 1), np.empty(MOST_STEPS + 1)
    bulge = 0.5 / EFFECTIVE_RADIUS_M
    for p in range(len(to_m)):
        steepest, own = -1e300, 0.0
        count = _sample(grid, from_m, to_m[p], x, h)
        if count:
            own = (to_m[p, 2] - from_m[2]) / x[count - 1] - x[count - 1] * bulge
        for i in range(1, count - 1):
            rise_m = h[i] - from_m[2] - x[i] * x[i] * bulge
            if rise_m > steepest * x[i]:
                steepest = rise_m / x[i]
        out[0, p], out[1, p] = steepest, own
