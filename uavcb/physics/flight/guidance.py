"""How ArduCopter and PX4 fly one straight leg from rest, with their default parameters."""

import math
from typing import NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats, norm
from uavcb.numerics.loops import lazy_kernel
from uavcb.physics.flight.s_curve import SCurve
from uavcb.physics.units import TOLERANCE

_JERK_RISE_S = 0.3
"""ArduCopter's limit on snap gives jerk this long to rise: twice the default ATC_INPUT_TC."""
_HALVINGS = 40
_SAMPLES = 512
IN_PLACE_M = 0.1
"""PX4 nears a waypoint ever more slowly, so it counts as there within this."""
_STEP_S = 0.02
_MOST_STEPS = 2560
_AT_REST_M = 1e-3
# MPC_LAND_ALT1; MPC_TKO_SPEED; and that over MPC_TKO_RAMP_T.
_TAKE_OFF_BELOW_M = 10.0
_TAKE_OFF_M_S = 1.5
_TAKE_OFF_M_S2 = 0.5
_CLIMB_M_S2 = 4.0
"""MPC_ACC_UP_MAX."""


class Limits(NamedTuple):
    """An autopilot's limits on acceleration and jerk."""

    level_m_s2: float
    vertical_m_s2: float
    jerk_m_s3: float


class Guidance:
    """Each UAV's own flight along its move, at a level and a vertical speed ``(uav,)``.

    Attributes:
        level, vertical: The parts of each move's direction.
    """

    def __init__(self, limits: Limits, moves_m: Floats, *, take_off: bool) -> None:
        self._limits, self._take_off = limits, take_off
        self.length_m, self.climbs = np.maximum(norm(moves_m), TOLERANCE), moves_m[2] > 0
        self.level, self.vertical = (
            np.maximum(part_m / self.length_m, TOLERANCE)
            for part_m in (norm(moves_m[:2]), abs(moves_m[2]))
        )

    def duration_s(self, level_m_s: Floats, vertical_m_s: Floats) -> Floats:
        """``(uav,)``: the time until each is in place."""
        raise NotImplementedError

    def track(self, level_m_s: Floats, vertical_m_s: Floats) -> tuple[Floats, Floats]:
        """Rising times, and the share of the move flown by each: ``(uav, sample)`` both."""
        raise NotImplementedError


def _rise_s(speed_m_s: float, most_m_s2: float, jerk_m_s3: float) -> tuple[float, float]:
    """The time to this speed, and to the peak of acceleration."""
    knee_m_s2 = jerk_m_s3 * _JERK_RISE_S
    if speed_m_s >= 2 * knee_m_s2 * _JERK_RISE_S:
        peak_m_s2 = (math.sqrt(knee_m_s2**2 + 4 * jerk_m_s3 * speed_m_s) - knee_m_s2) / 2
    else:
        peak_m_s2 = (speed_m_s**2 * jerk_m_s3 / (4 * _JERK_RISE_S)) ** (1 / 3)
    peak_m_s2 = min(peak_m_s2, most_m_s2)
    if peak_m_s2 >= knee_m_s2:
        ramp_s = peak_m_s2 / jerk_m_s3 + _JERK_RISE_S
    else:
        ramp_s = 2 * math.sqrt(peak_m_s2 * _JERK_RISE_S / jerk_m_s3)
    return speed_m_s / peak_m_s2 + ramp_s, ramp_s


@lazy_kernel(_rise_s)
def _snap_limited_curves(legs: Floats, jerk_m_s3: float, curves_s: Floats) -> None:
    for uav in range(legs.shape[1]):
        length_m, speed_m_s, most_m_s2 = legs[:, uav]
        if speed_m_s * _rise_s(speed_m_s, most_m_s2, jerk_m_s3)[0] > length_m:
            low_m_s, speed_m_s = 0.0, math.sqrt(length_m * most_m_s2)
            for _ in range(_HALVINGS):  # to the most that so short a leg reaches
                middle_m_s = (low_m_s + speed_m_s) / 2
                if middle_m_s * _rise_s(middle_m_s, most_m_s2, jerk_m_s3)[0] > length_m:
                    speed_m_s = middle_m_s
                else:
                    low_m_s = middle_m_s
        curves_s[0, uav] = length_m / speed_m_s
        curves_s[1, uav], curves_s[2, uav] = _rise_s(speed_m_s, most_m_s2, jerk_m_s3)


class SnapLimited(Guidance):
    """ArduCopter's S-curve. Its jerk rises and falls as a raised cosine, which lengthens each ramp.

    Reaching an acceleration a takes a / J + T, where T is the jerk's rise; or 2 √(a T / J) if the
    jerk never gets to J. The positions take each ramp as straight, which errs by millimetres.
    """

    def __init__(self, limits: Limits, moves_m: Floats, *, take_off: bool) -> None:
        super().__init__(limits, moves_m, take_off=take_off)
        self._most_m_s2 = np.minimum(
            limits.level_m_s2 / self.level, limits.vertical_m_s2 / self.vertical
        )

    def _curve(self, level_m_s: Floats, vertical_m_s: Floats) -> SCurve:
        along_m_s = np.minimum(level_m_s / self.level, vertical_m_s / self.vertical)
        legs = np.array([self.length_m, along_m_s, self._most_m_s2])
        _snap_limited_curves(legs, float(self._limits.jerk_m_s3), curves_s := np.empty(legs.shape))
        return SCurve(*curves_s)

    def duration_s(self, level_m_s: Floats, vertical_m_s: Floats) -> Floats:
        return self._curve(level_m_s, vertical_m_s).duration_s

    def track(self, level_m_s: Floats, vertical_m_s: Floats) -> tuple[Floats, Floats]:
        curve = self._curve(level_m_s, vertical_m_s)
        rising_s = np.linspace(0, curve.rise_s, _SAMPLES // 2)
        at_s = np.vstack([rising_s, np.maximum(curve.pace_s, curve.rise_s) + rising_s])
        return at_s.T, curve.progress(at_s).T


def _braking_m_s(left_m: float, most_m_s2: float, jerk_m_s3: float) -> float:
    """The speed v from which v² / 2a + 2 a v / J is the way left."""
    lag_m_s = 2 * most_m_s2 * most_m_s2 / jerk_m_s3
    return math.sqrt(lag_m_s * lag_m_s + 2 * most_m_s2 * left_m) - lag_m_s


@lazy_kernel(_braking_m_s)
def _follow_braking_curve(
    legs: Floats, level_m_s2: float, jerk_m_s3: float, slow_m: float, rows: Floats
) -> None:
    for uav in range(legs.shape[1]):
        length_m, level, vertical, level_m_s, vertical_m_s, vertical_m_s2 = legs[:, uav]
        along_m_s3 = jerk_m_s3 / max(level, vertical)
        clock_s = flown_m = speed_m_s = push_m_s2 = 0.0
        for step in range(rows.shape[2]):
            rows[0, uav, step], rows[1, uav, step] = clock_s, flown_m
            left_m, slow = length_m - flown_m, flown_m < slow_m
            if left_m < _AT_REST_M:
                rows[0, uav, step:], rows[1, uav, step + 1 :] = clock_s, length_m
                break
            up_m_s = min(vertical_m_s, _TAKE_OFF_M_S) if slow else vertical_m_s
            up_m_s2 = _TAKE_OFF_M_S2 if slow else vertical_m_s2
            cruise_m_s = min(level_m_s / level, up_m_s / vertical)
            xy_m_s = min(level_m_s, _braking_m_s(left_m * level, level_m_s2, jerk_m_s3))
            z_m_s = min(up_m_s, _braking_m_s(left_m * vertical, up_m_s2, jerk_m_s3))
            wanted_m_s = math.hypot(xy_m_s, z_m_s)
            if level > 1e-3:
                wanted_m_s = min(wanted_m_s, xy_m_s / level)
            if vertical > 1e-3:
                wanted_m_s = min(wanted_m_s, z_m_s / vertical)
            error_m_s = wanted_m_s - speed_m_s
            # No braking curve bites farther out than this, so the cruise up to there is one step.
            steady_m = left_m - speed_m_s * (speed_m_s / min(level_m_s2, up_m_s2) + 4)
            if abs(cruise_m_s - speed_m_s) < 1e-9 and steady_m > 1 and not slow:
                clock_s, flown_m = clock_s + steady_m / speed_m_s, flown_m + steady_m
                push_m_s2 = 0.0
                continue
            needed_m_s2 = min(
                min(level_m_s2 / level, up_m_s2 / vertical),
                min(math.sqrt(2 * along_m_s3 * abs(error_m_s)), abs(error_m_s) / _STEP_S),
            )
            change_m_s2 = math.copysign(needed_m_s2, error_m_s) - push_m_s2
            push_m_s2 += max(-along_m_s3 * _STEP_S, min(along_m_s3 * _STEP_S, change_m_s2))
            flown_m += max(speed_m_s + push_m_s2 * _STEP_S / 2, 0.0) * _STEP_S
            clock_s, speed_m_s = clock_s + _STEP_S, speed_m_s + push_m_s2 * _STEP_S


class BrakingCurve(Guidance):
    """PX4 follows, within its jerk and acceleration, a speed that falls with the way left."""

    def track(self, level_m_s: Floats, vertical_m_s: Floats) -> tuple[Floats, Floats]:
        limits, rows = self._limits, np.empty((2, len(self.length_m), _MOST_STEPS))
        vertical_m_s2 = np.where(self.climbs, _CLIMB_M_S2, limits.vertical_m_s2)
        legs = (self.length_m, self.level, self.vertical, level_m_s, vertical_m_s, vertical_m_s2)
        slow_m = _TAKE_OFF_BELOW_M if self._take_off else 0.0
        _follow_braking_curve(
            np.array(legs), float(limits.level_m_s2), float(limits.jerk_m_s3), slow_m, rows
        )
        return rows[0], np.minimum(rows[1] / self.length_m[:, None], 1)

    def duration_s(self, level_m_s: Floats, vertical_m_s: Floats) -> Floats:
        return time_at_s(*self.track(level_m_s, vertical_m_s), 1 - IN_PLACE_M / self.length_m)


def time_at_s(at_s: Floats, shares: Floats, wanted: Floats) -> Floats:
    """``(uav,)``: when each track reaches its share of the move."""
    each = zip(wanted, shares, at_s, strict=True)
    return np.array([np.interp(share, flown, own_s) for share, flown, own_s in each])
