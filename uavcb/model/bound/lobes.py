"""The ground's lobes: no height suits every station, and changing height takes time.

A downlink's time is at least b - Σ_j σ_j A_j for any prices σ ≥ 0, where A_j is the UAVs' mean
amplitude in the j-th *window*: a set of the ground's heights that is likelier than the tail.
That is linear, so each UAV can be taken alone, and dynamic programming finds its cheapest way
through the heights.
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
_RANGES = 12
_SLICES_A_TAIL = 8
_EDGE = 0.04
"""The chance of the ground heights that are left out at each end, as a share of the tail."""
_STEP_RAD = 0.12
_MOST_NODES = 1_500_000
_AMPLITUDES = np.linspace(0, 2, 1001)
_ROUNDS = 60
_SOFTNESS = 0.02


def _windows(amplitudes: Floats) -> Floats:
    """From ``(slice, cell)``: each cell's own worst slices, and some runs of slices."""
    firsts = np.linspace(0, len(amplitudes) - _SLICES_A_TAIL, _RANGES).astype(int)
    runs = firsts[:, None] + np.arange(_SLICES_A_TAIL)
    worst = np.sort(amplitudes.argsort(axis=0)[:_SLICES_A_TAIL].T)
    return np.asarray(amplitudes[np.unique(np.vstack([runs, worst]), axis=0)].max(axis=1))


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
        edge, mass = _EDGE * ends.tail, ends.tail / _SLICES_A_TAIL
        chances = np.linspace(edge, 1 - edge, int((1 - 2 * edge) / mass) + 1)
        slices_m = ground.unevenness_m * scipy.special.ndtri(chances)
        station_m, deepest_m = ends.sites_m[0, 2], slices_m[-1]
        top_m = max(abs(span.low_m), abs(span.high_m)) + deepest_m
        slopes = ray.slopes(top_m, abs(station_m) + deepest_m, span.near_m)
        lengths_m = span.high_m - span.low_m, span.far_m - span.near_m, 2 * deepest_m
        turns_rad = np.multiply(slopes, lengths_m)
        counts = np.maximum(np.ceil(turns_rad / _STEP_RAD), [4 * CELLS, 1, 1]) + 1
        if counts[0] * counts[1] * (counts[2] + len(slices_m)) > _MOST_NODES:
            return None
        heights_m = np.linspace(span.low_m, span.high_m, int(counts[0]))
        ranges_m = np.linspace(span.near_m, span.far_m, int(counts[1]))[:, None]
        grounds_m = np.union1d(slices_m, np.linspace(-deepest_m, deepest_m, int(counts[2])))
        found = ray.amplitudes(heights_m, ranges_m, station_m, grounds_m).max(axis=0)
        found += ((turns_rad / (counts - 1)) ** 2).sum() / 4  # twice what lies between the nodes
        nodes = grounds_m.searchsorted(slices_m)
        found = np.maximum(np.maximum.reduceat(found, nodes[:-1]), found[nodes[1:]])
        lowest = (heights_m.searchsorted(edges_m[:-1] - ends.slack_m, "right") - 1).clip(0)
        highest = heights_m.searchsorted(edges_m[1:] + ends.slack_m) + 1
        each = [
            found[:, first:last].max(axis=1) for first, last in zip(lowest, highest, strict=True)
        ]
        return cls(_windows(np.minimum(np.transpose(each), ray.most)), time_s(_AMPLITUDES**2))

    def prices(self, means: Floats) -> tuple[Floats, float]:
        """σ ``(window,)`` that suit these mean amplitudes, and the b that goes with them."""
        # Each time holds for all the amplitudes since the one before.
        usable = np.isfinite(self.time_s[1:])
        times_s, amplitudes = self.time_s[1:][usable], _AMPLITUDES[:-1][usable]
        here = max(int(amplitudes.searchsorted(means.min())) - 2, 0)
        slopes = (times_s[here] - times_s[here + 1 :]) / (amplitudes[here + 1 :] - amplitudes[here])
        price = float(slopes.max(initial=0))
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
    if len(starts) == 1:  # a lone UAV needs no prices
        own_s = [own.time_s[_AMPLITUDES.searchsorted(own.amplitudes.min(axis=0))] for own in lobes]
        return float(_cheapest_ways(flight_s, np.array(own_s), starts)[0][0])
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
