"""Transmit beamforming: the matched filter, and the artificial noise's projection.

With h what the array knows of the target's channel, q = conj(h) / mean|h|. Without nulling the
weights are w = q / |q|. An element with h = 0 is left out. Arrays are laid out as in ``two_ray``.
"""

from uavcb.numerics.arrays import Floats
from uavcb.numerics.compiling import inline, kernel
from uavcb.numerics.simd import WIDTH, Lanes, load, splat, sqrt, store, where_positive


@inline
def matched(
    channels: Floats, beam: int, weights: Floats, n: int, first: int
) -> tuple[Lanes, Lanes, Lanes]:
    """One element's conj(h), and |h|, from ``(beam, element, 2, trial)`` at weight 1."""
    weight = load(weights, (n, first))
    re, im = (
        weight * load(channels, (beam, n, 0, first)),
        weight * load(channels, (beam, n, 1, first)),
    )
    return re, -im, sqrt(re * re + im * im)


@kernel
def excite(
    channel: Floats,
    weights: Floats,
    errors: Floats,
    nulled: Floats,
    excitations: Floats,
    sums: Floats,
    start: int,
    stop: int,
) -> None:
    """Fill the ``excitations`` of ``two_ray.powers``: x = I e w, and y = I e q / ‖q‖.

    Args:
        channel: h at weight 1, ``(1, element, 2, trial)``.
        weights: I, ``(element, trial)``.
        errors: e, ``(element, 2, trial)``.
        nulled: w, the same; or empty, without nulling.
        sums: Gets Σ I|w|, Σ I² and Σ I²|w|², ``(3, trial)``.
    """
    for first in range(start, stop, WIDTH):
        total = coherent = units = spent = splat(0.0)
        for n in range(len(weights)):
            re, im, _ = matched(channel, 0, weights, n, first)
            total += re * re + im * im
        unit = where_positive(total, 1.0 / sqrt(total))
        for n in range(len(weights)):
            re, im, size = matched(channel, 0, weights, n, first)
            level = where_positive(size, load(weights, (n, first)))
            e_re, e_im = level * load(errors, (n, 0, first)), level * load(errors, (n, 1, first))
            store(excitations, (n, 2, first), unit * (e_re * re - e_im * im))
            store(excitations, (n, 3, first), unit * (e_re * im + e_im * re))
            if len(nulled):
                re, im = load(nulled, (n, 0, first)), load(nulled, (n, 1, first))
            else:
                scale = where_positive(size, 1.0 / size)
                re, im = re * scale, im * scale
            store(excitations, (n, 0, first), e_re * re - e_im * im)
            store(excitations, (n, 1, first), e_re * im + e_im * re)
            store(excitations, (n, 4, first), level * level)
            power = level * level * (re * re + im * im)
            coherent, units, spent = coherent + sqrt(power), units + level * level, spent + power
        store(sums, (0, first), coherent)
        store(sums, (1, first), units)
        store(sums, (2, first), spent)
