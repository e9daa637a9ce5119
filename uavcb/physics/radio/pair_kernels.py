"""What two isotropic elements add to an array's power, and sums of that over all pairs.

``values`` is ``(quantity, element)``, with a set of lanes to spare in which amplitudes are 0. The
lanes run over an element's later partners.
"""

import math

from uavcb.numerics.arrays import Floats
from uavcb.numerics.compiling import helper, inline, kernel
from uavcb.numerics.elementary import cos_turns, exp, inverse_root, sin_turns
from uavcb.numerics.simd import (
    LANES,
    WIDTH,
    Lanes,
    is_single,
    lane_min,
    lane_sum,
    load,
    select,
    splat,
    splat_like,
    sqrt,
    store,
)

_TURN = 2 * math.pi
# Pairs for which Re(bᵀ Q⁻¹ b) is above this add under exp(-30), or exp(-15).
_NEGLIGIBLE = 60.0
_NEGLIGIBLE_IN_SINGLES = 30.0


@inline
def _sinc(x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """sinc(2π d), d and 1/d, for a gap in wavelengths. It is 1 for elements that share a place."""
    square = x * x + y * y + z * z + 1e-20
    near = inverse_root(square)
    turns = square * near
    return sin_turns(turns) * near * (1 / _TURN), turns, near


@helper
def mutual_power(values: Floats, count: int, ring: Floats) -> Lanes:
    """Σ sinc(2π |r_m - r_n|) Re(c_m conj(c_n)) over ordered pairs. Rows: r, then c's parts.

    Each element pairs with the half that follow it round a ring, which leaves fewer lanes idle than
    a triangle of pairs. ``ring`` is room for half as many elements again.
    """
    for row in range(5):
        for n in range(0, count, WIDTH):
            store(ring, (row, n), load(values, (row, n)))
        for n in range(0, count // 2, WIDTH):
            store(ring, (row, count + n), load(values, (row, n)))
    found = splat(0.0)
    for m in range(0, count, WIDTH):
        x, y, z = load(values, (0, m)), load(values, (1, m)), load(values, (2, m))
        re = im = splat(0.0)
        for n in range(m + 1, m + count // 2 + 1):
            gap = load(ring, (0, n)) - x, load(ring, (1, n)) - y, load(ring, (2, n)) - z
            # Opposite elements meet twice.
            sinc = _sinc(gap[0], gap[1], gap[2])[0] * (1.0 if 2 * (n - m) == count else 2.0)
            re, im = re + sinc * load(ring, (3, n)), im + sinc * load(ring, (4, n))
        found += re * load(values, (3, m)) + im * load(values, (4, m))
    return lane_sum(found)


@inline
def _gaps(values: Floats, m: int, n: int) -> tuple[Lanes, ...]:
    """m's phase in turns, and its five rows of spread, less those of the partners from n on."""
    return (
        values[1, m] - load(values, (1, n)),
        values[2, m] - load(values, (2, n)),
        values[3, m] - load(values, (3, n)),
        values[4, m] - load(values, (4, n)),
        values[5, m] - load(values, (5, n)),
        values[6, m] - load(values, (6, n)),
    )


@inline
def _is_negligible(gap: tuple[Lanes, ...]) -> Lanes:
    """Re(bᵀ Q⁻¹ b) is at least |b|² / (1 + ‖H‖²), so a wide array's far pairs add nothing."""
    _, bx, by, xx, xy, yy = gap
    enough = _NEGLIGIBLE_IN_SINGLES if is_single(bx) else _NEGLIGIBLE
    return lane_min(bx * bx + by * by - enough * (1.0 + xx * xx + 2.0 * xy * xy + yy * yy)) > 0


@inline
def _mean_phasor(gap: tuple[Lanes, ...]) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Z = exp(2πj turns - ½ bᵀ Q⁻¹ b) / √det Q, with Q = 1 - j H; and 1 / det Q.

    Z is the mean of a pair's phasor over the point's Gaussian error.
    """
    turns, bx, by, xx, xy, yy = gap
    # det Q = real - j trace, and bᵀ adj(Q) b = slope - j twist
    real, trace = 1.0 - xx * yy + xy * xy, xx + yy
    slope, twist = bx * bx + by * by, yy * bx * bx - 2.0 * xy * bx * by + xx * by * by
    inverse = 1.0 / (real * real + trace * trace)
    d_re, d_im = real * inverse, trace * inverse
    turns -= (slope * d_im - twist * d_re) * (0.5 / _TURN)
    twice = sqrt(2.0 * (sqrt(inverse) + abs(d_re)))
    large, small = 0.5 * twice, d_im / twice
    r_re, r_im = select(d_re, large, abs(small)), select(d_re, small, select(d_im, large, -large))
    size = exp(-0.5 * (slope * d_re + twist * d_im))
    re, im = size * cos_turns(turns), size * sin_turns(turns)
    return re * r_re - im * r_im, re * r_im + im * r_re, d_re, d_im


@helper
def mean_cross_power(values: Floats, count: int) -> Lanes:
    """Σ v_m v_n Re Z over ordered pairs. The rows are v, the phase in turns, and the spread."""
    found = splat(0.0)
    for m in range(count - 1):
        for n in range(m + 1, count, WIDTH):
            gap = _gaps(values, m, n)
            if not _is_negligible(gap):
                found += _mean_phasor(gap)[0] * (values[0, m] * load(values, (0, n)))
    return 2 * lane_sum(found)


@inline
def _push(gradients: Floats, row: int, n: int, slope: Lanes) -> Lanes:
    """The partner's gap has the other sign."""
    store(gradients, (row, n), load(gradients, (row, n)) - slope)
    return slope


@helper
def _mutual_gradients(values: Floats, count: int, gradients: Floats) -> None:
    """Of ½ Σ v_m v_n sinc(2π |r_m - r_n|) cos(2π (t_m - t_n)). The rows are v, t and r."""
    for m in range(count - 1):
        by_v = by_t = by_x = by_y = by_z = splat_like(load(values, (0, 0)), 0.0)
        for n in range(m + 1, count, LANES):
            lag, x = values[1, m] - load(values, (1, n)), values[2, m] - load(values, (2, n))
            y, z = values[3, m] - load(values, (3, n)), values[4, m] - load(values, (4, n))
            (sinc, turns, near), cos, other = _sinc(x, y, z), cos_turns(lag), load(values, (0, n))
            both = values[0, m] * other
            by_v += sinc * cos * other
            _push(gradients, 0, n, sinc * cos * -values[0, m])
            by_t += _push(gradients, 1, n, both * sinc * sin_turns(lag) * -_TURN)
            apart = both * cos * (cos_turns(turns) - sinc) * near * near
            by_x += _push(gradients, 2, n, apart * x)
            by_y += _push(gradients, 3, n, apart * y)
            by_z += _push(gradients, 4, n, apart * z)
        for row, by in enumerate((by_v, by_t, by_x, by_y, by_z)):
            gradients[row, m] += lane_sum(by)


@helper
def _cross_gradients(values: Floats, count: int, gradients: Floats) -> None:
    """The gradient of half of :func:`mean_cross_power`.

    d log Z = 2πj dt - p·db + ½ j tr((Q⁻¹ - p pᵀ) dH), with p = Q⁻¹ b.
    """
    for m in range(count - 1):
        by_v = by_t = by_x = by_y = by_xx = by_xy = by_yy = splat_like(load(values, (0, 0)), 0.0)
        for n in range(m + 1, count, LANES):
            gap = _gaps(values, m, n)
            if _is_negligible(gap):
                continue
            (_, bx, by, xx, xy, yy), (re, im, d_re, d_im) = gap, _mean_phasor(gap)
            other = load(values, (0, n))
            by_v += re * other
            _push(gradients, 0, n, re * -values[0, m])
            re, im = re * (values[0, m] * other), im * (values[0, m] * other)
            by_t += _push(gradients, 1, n, im * -_TURN)
            bent_x, bent_y = yy * bx - xy * by, xx * by - xy * bx
            px_re, px_im = bx * d_re + bent_x * d_im, bx * d_im - bent_x * d_re
            py_re, py_im = by * d_re + bent_y * d_im, by * d_im - bent_y * d_re
            x_re, x_im = re * px_re - im * px_im, re * px_im + im * px_re
            y_re, y_im = re * py_re - im * py_im, re * py_im + im * py_re
            re, im = re * d_re - im * d_im, re * d_im + im * d_re
            by_x += _push(gradients, 2, n, -x_re)
            by_y += _push(gradients, 3, n, -y_re)
            by_xx += _push(gradients, 4, n, 0.5 * (x_re * px_im + x_im * px_re - im + yy * re))
            by_xy += _push(gradients, 5, n, x_re * py_im + x_im * py_re - xy * re)
            by_yy += _push(gradients, 6, n, 0.5 * (y_re * py_im + y_im * py_re - im + xx * re))
        for row, each in enumerate((by_v, by_t, by_x, by_y, by_xx, by_xy, by_yy)):
            gradients[row, m] += lane_sum(each)


@kernel
def pair_gradients(values: Floats, count: int, gradients: Floats, first: int, last: int) -> None:
    """Half the gradients of pair sums ``(batch, quantity, element)``, in singles.

    Five quantities make the coupling, and seven the blurred sum.
    """
    for column in range(first, last):
        if values.shape[1] == 5:
            _mutual_gradients(values[column], count, gradients[column])
        else:
            _cross_gradients(values[column], count, gradients[column])
