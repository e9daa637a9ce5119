"""The ground's lobes: no height suits every station, and changing height takes time.

A downlink's time is at least b - Σ_j σ_j A_j for any prices σ ≥ 0, where A_j is the UAVs' mean
amplitude in the j-th range of the ground's height. That is linear, so each UAV can be taken alone,
and dynamic programming finds its cheapest way through the heights.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from uavcb.model.bound.ends import LinkEnds
from uavcb.model.bound.ground_ray import GroundRay
from uavcb.numerics.arrays import Floats, Ints
from uavcb.physics.units import TOLERANCE

CELLS = 48
MOST_STATIONS = 8
"""In one tour, as its cost doubles with each."""
_WINDOWS = 12
_EDGE = 0.04
"""The chance of the ground heights beyond the outer windows, as a share of a window's."""
_STEP_RAD = 0.12
_MOST_NODES = 1_500_000
_AMPLITUDES = np.linspace(0, 2, 1001)
_ROUNDS = 60
_SOFTNESS = 0.02


class Lobes(NamedTuple):
    """One station's.

    Attributes:
        amplitudes: ``(window, cell)``: the most that a UAV has, in each cell of height.
        time_s: ``(amplitude,)``: the least airtime for each of ``_AMPLITUDES``.
    """

    amplitudes: Floats
    time_s: Floats

    @classmethod
    def of(
        cls, ends: LinkEnds, edges_m: Floats, time_s: Callable[[Floats], Floats]
    ) -> "Lobes | None":
        """None with no ground, or lobes too fine to count. ``time_s`` takes the power's gain."""
        ground, ray, span = ends.model.scenario.channel.ground, GroundRay.of(ends), ends.anywhere
        if not (ground and ray and span.near_m > 0 and ends.tail < 0.9):
            return None
        edge = _EDGE * ends.tail
        firsts = np.linspace(edge, 1 - edge - ends.tail, _WINDOWS if ground.unevenness_m else 1)
        windows_m = ground.unevenness_m * scipy.special.ndtri([firsts, firsts + ends.tail])
        station_m, deepest_m = ends.sites_m[0, 2], np.abs(windows_m).max()
        top_m = max(abs(span.low_m), abs(span.high_m)) + deepest_m
        slopes = ray.slopes(top_m, abs(station_m) + deepest_m, span.near_m)
        lengths_m = (
            span.high_m - span.low_m,
            span.far_m - span.near_m,
            np.ptp(windows_m, axis=0).max(),
        )
        turns_rad = np.multiply(slopes, lengths_m)
        counts = np.maximum(np.ceil(turns_rad / _STEP_RAD), [2 * CELLS, 1, 1]).astype(int) + 1
        if len(firsts) * counts.prod(dtype=float) > _MOST_NODES:
            return None
        heights_m = np.linspace(span.low_m, span.high_m, counts[0])
        ranges_m = np.linspace(span.near_m, span.far_m, counts[1])[:, None, None]
        grounds_m = np.linspace(windows_m[0], windows_m[1], counts[2])
        found = ray.amplitudes(heights_m, ranges_m, station_m, grounds_m)
        # Twice what a multilinear fit between the nodes may miss.
        found = found.max(axis=(0, 1)) + ((turns_rad / (counts - 1)) ** 2).sum() / 4
        lowest = (heights_m.searchsorted(edges_m[:-1] - ends.slack_m, "right") - 1).clip(0)
        highest = heights_m.searchsorted(edges_m[1:] + ends.slack_m) + 1
        each = [
            found[:, first:last].max(axis=1) for first, last in zip(lowest, highest, strict=True)
        ]
        return cls(np.minimum(np.transpose(each), ray.most), time_s(_AMPLITUDES**2))

    def prices(self, means: Floats) -> tuple[Floats, float]:
        """σ ``(window,)`` that suit these mean amplitudes, and b."""
        least = int(_AMPLITUDES.searchsorted(means.min()).clip(2, len(_AMPLITUDES) - 1))
        # Each time holds for the amplitudes up to its own.
        times_s, amplitudes = self.time_s[1:], _AMPLITUDES[:-1]
        finite = np.isfinite(times_s)
        least = max(least, int(finite.argmax()) + 2)
        gains = (times_s[least - 2] - times_s[least - 1 :]) / (
            amplitudes[least - 1 :] - amplitudes[least - 2]
        )
        price = float(gains.max(initial=0))
        shares = scipy.special.softmax(-means / _SOFTNESS)
        return price * shares, float((times_s + price * amplitudes).min())


def _cheapest_ways(flight_s: Floats, costs_s: Floats, starts: Ints) -> tuple[Floats, Ints]:
    """From each start, the least of flight and costs ``(station, cell)``; and the cells chosen."""
    count, cells = costs_s.shape
    sets, stations = np.arange(2**count), np.arange(count)
    has = (sets[:, None] >> stations & 1).astype(bool)
    rest_s = np.zeros((len(sets), cells))  # to serve a set of stations, from each cell
    goal, first = np.zeros((2, *rest_s.shape), dtype=np.intp)
    for size in range(1, count + 1):
        layer = sets[has.sum(axis=1) == size]
        each_s = np.where(
            has[layer, :, None], rest_s[layer[:, None] ^ 1 << stations] + costs_s, np.inf
        )
        first[layer], whole_s = each_s.argmin(axis=1), each_s.min(axis=1)[:, None] + flight_s
        goal[layer], rest_s[layer] = whole_s.argmin(axis=2), whole_s.min(axis=2)
    left, at, served = (
        np.full(len(starts), sets[-1]),
        starts,
        np.empty((count, len(starts)), np.intp),
    )
    for _ in stations:
        at = goal[left, at]
        station = first[left, at]
        served[station, np.arange(len(starts))], left = at, left ^ 1 << station
    return rest_s[-1, starts], served


def tour_s(lobes: Sequence[Lobes], flight_s: Floats, starts: Ints) -> float:
    """The least that these downlinks and the flights between them take.

    Args:
        flight_s: ``(cell, cell)``: the least time of a leg between two heights.
        starts: ``(uav,)``: the cell of each UAV that must send.
    """
    if not all(np.isfinite(each.time_s[-1]) for each in lobes):
        return math.inf
    means, best_s = [each.amplitudes.mean(axis=1) for each in lobes], 0.0
    for turn in range(_ROUNDS):
        prices, fixed_s = zip(*map(Lobes.prices, lobes, means), strict=True)
        costs_s = -np.array(
            [own @ each.amplitudes for own, each in zip(prices, lobes, strict=True)]
        )
        each_s, cells = _cheapest_ways(flight_s, costs_s, starts)
        best_s = max(best_s, sum(fixed_s) + float(each_s.mean()))
        for mean, each, at in zip(means, lobes, cells, strict=True):
            mean += (each.amplitudes[:, at].mean(axis=1) - mean) * 2 / (turn + 4)
    return best_s


def climbs_m(edges_m: Floats) -> Floats:
    """``(cell, cell)``: the least rise from one cell to another; below 0 for a descent."""
    steps = np.arange(len(edges_m) - 1) - np.arange(len(edges_m) - 1)[:, None]
    least_m = np.maximum((np.abs(steps) - 1) * (edges_m[1] - edges_m[0]), 2 * TOLERANCE)
    return np.asarray(np.sign(steps) * least_m)
