"""Straight flights over an elevation model: their clearance, and the quickest way along a band."""

import math
from typing import NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.compiling import helper, jitable, kernel
from uavcb.physics.terrain.elevation import Grid, bilinear, cubic

jitable(cubic)
jitable(bilinear)

_STRAIGHT_M = 200.0
"""Over this length a straight line is straight in the model's cells too, to a millimetre."""
_PAST = 1e-9
_LONGEST_M = 1e6


@helper
def _next_edge(at: float, way: float, reach: float, share: float) -> float:
    """The next share of a way at which it, or either side of it, passes a cell's centre."""
    found = 1.0
    for side in range(-1, 2 if way != 0 else -1):
        start = at + side * reach
        now = start + way * share
        edge = np.floor(now + _PAST) + 1 if way > 0 else np.ceil(now - _PAST) - 1
        found = min(found, (edge - start) / way)
    return found


@helper
def _peak_m(peaks_m: Floats, column: float, row: float, reach: Floats) -> float:
    rows, columns = peaks_m.shape
    if not (reach[0] <= column < columns - reach[0] and reach[1] <= row < rows - reach[1]):
        return math.inf
    peak_m = -math.inf
    for i in range(int(row - reach[1]), int(row + reach[1]) + 1):
        for j in range(int(column - reach[0]), int(column + reach[0]) + 1):
            peak_m = max(peak_m, peaks_m[i, j])
    return peak_m


@helper
def _clearance_m(
    grid: Grid, reach: Floats, from_m: Floats, to_m: Floats
) -> tuple[float, float, float]:
    """Between the lines through cells' centres the peak is one height, and g is a parabola."""
    east_m, north_m, up_m = to_m[0] - from_m[0], to_m[1] - from_m[1], to_m[2] - from_m[2]
    length_m = math.hypot(east_m, north_m)
    if not length_m < _LONGEST_M:
        return -math.inf, math.nan, math.nan
    parts, over_peak_m, least_m, most_m = (
        1 + int(length_m / _STRAIGHT_M),
        math.inf,
        math.inf,
        -math.inf,
    )
    columns, rows, heights_m = grid.mapping[0], grid.mapping[1], grid.heights_m
    for part in range(parts):
        x, y = from_m[0] + part / parts * east_m, from_m[1] + part / parts * north_m
        z, rise_m = from_m[2] + part / parts * up_m, up_m / parts
        column, row = cubic(columns, x, y), cubic(rows, x, y)
        x, y = x + east_m / parts, y + north_m / parts
        across, down = cubic(columns, x, y) - column, cubic(rows, x, y) - row
        begin, first_m = 0.0, z - bilinear(heights_m, column, row)
        while begin < 1:
            end = min(
                _next_edge(column, across, reach[0], begin), _next_edge(row, down, reach[1], begin)
            )
            middle = (begin + end) / 2
            peak_m = _peak_m(grid.peaks_m, column + middle * across, row + middle * down, reach)
            if peak_m == math.inf:
                return -math.inf, math.nan, math.nan
            over_peak_m = min(over_peak_m, z + min(begin * rise_m, end * rise_m) - peak_m)
            middle_m = (
                z
                + middle * rise_m
                - bilinear(heights_m, column + middle * across, row + middle * down)
            )
            last_m = z + end * rise_m - bilinear(heights_m, column + end * across, row + end * down)
            slope, curve = (last_m - first_m) / 2, first_m + last_m - 2 * middle_m
            turning_m = (
                middle_m - slope * slope / (2 * curve) if abs(slope) < abs(curve) else last_m
            )
            least_m = min(least_m, first_m, last_m, turning_m)
            most_m = max(most_m, first_m, last_m, turning_m)
            begin, first_m = end, last_m
    return over_peak_m, least_m, most_m


@kernel
def clearances_m(grid: Grid, reach: Floats, starts_m: Floats, ends_m: Floats, out: Floats) -> None:
    """Of straight flights ``(flight, 3)``, into ``(3, flight)``.

    The rows are the least height over the highest cell about it, which is -inf off the model, and
    the least and the greatest height over g. ``reach`` is a level margin, in columns and in rows.
    """
    for n in range(len(starts_m)):
        out[0, n], out[1, n], out[2, n] = _clearance_m(grid, reach, starts_m[n], ends_m[n])


class Pace(NamedTuple):
    """A transit in equal steps, and about what flying it takes.

    Attributes:
        step_m, rise_m: The level length and the climb of one step of the straight line.
        stop_s: What a leg takes beyond its length at full speed.
    """

    step_m: float
    rise_m: float
    speed_m_s: float
    climb_m_s: float
    descent_m_s: float
    stop_s: float


@helper
def _leg_s(pace: Pace, steps: float, lift_m: float) -> float:
    up_m = steps * pace.rise_m + lift_m
    if not steps and not up_m:
        return 0.0
    along_s = math.sqrt((steps * pace.step_m) ** 2 + up_m * up_m) / pace.speed_m_s
    return pace.stop_s + max(along_s, up_m / pace.climb_m_s, -up_m / pace.descent_m_s)


@kernel
def quickest_way(
    low_m: Floats, high_m: Floats, lifts_m: Floats, penalty_s: Floats, pace: Pace, before: Ints
) -> int:
    """The quickest legs through a corridor, by dynamic programming. Returns the last node.

    Heights are lifts from the straight line, which is where the way begins and ends.

    Args:
        low_m, high_m: ``(step,)``: the corridor all along each step.
        lifts_m: ``(step + 1, level)``: the nodes, which lie within the steps on both sides.
        penalty_s: The same shape: what a stop at each costs beyond its time.
        before: Gets the node before each, or -1, by flat index.
    """
    stations, levels = lifts_m.shape
    time_s = np.full(stations * levels, math.inf)
    for k in range(levels):
        time_s[k], before[k] = _leg_s(pace, 0.0, lifts_m[0, k]) + penalty_s[0, k], -1
    for i in range(stations - 1):
        for k in range(levels):
            node, from_m = i * levels + k, lifts_m[i, k]
            least, most = -math.inf, math.inf  # the slopes that have stayed in the corridor
            for j in range(i + 1, stations):
                steps = j - i
                for run in range(max(steps - 1, 1), steps + 1):
                    least = max(least, (low_m[j - 1] - from_m) / run)
                    most = min(most, (high_m[j - 1] - from_m) / run)
                if least > most + _PAST:
                    break
                for m in range(levels):
                    lift_m = lifts_m[j, m] - from_m
                    if least * steps - _PAST <= lift_m <= most * steps + _PAST:
                        there_s = (
                            time_s[node] + _leg_s(pace, float(steps), lift_m) + penalty_s[j, m]
                        )
                        if there_s < time_s[j * levels + m]:
                            time_s[j * levels + m], before[j * levels + m] = there_s, node
    last = time_s[-levels:]
    for k in range(levels):
        last[k] += _leg_s(pace, 0.0, -lifts_m[-1, k])
    return int((stations - 1) * levels + last.argmin())
