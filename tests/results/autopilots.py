"""Slow twins of ArduCopter and PX4, which read a mission's items and fly them."""

import numpy as np
import ruckig
from pymavlink.dialects.v20 import common as mav
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

from tests.results.flights import local_m

# Climb, descent, level and vertical acceleration, and jerk.
DEFAULTS = {"arducopter": (2.5, 1.5, 2.5, 1, 1), "px4": (3, 1.5, 3, 3, 4)}
SNAP_M_S4 = np.pi / (4 * 0.15)
STEP_S = 0.02


def jerk_pulse(gain_m_s2):
    """The rise time, peak and whole time of the raised-cosine pulse that gains this much."""
    rise_s = min(np.pi / (2 * SNAP_M_S4), np.sqrt(np.pi * gain_m_s2 / (2 * SNAP_M_S4)))
    peak_m_s3 = 2 * SNAP_M_S4 * rise_s / np.pi
    return rise_s, peak_m_s3, gain_m_s2 / peak_m_s3 + rise_s


def snap_limited(move_m, level_m_s, vertical_m_s):
    """Times, and the share of the move flown by each, by integrating the jerk."""
    distance_m = np.linalg.norm(move_m)
    parts = np.maximum([np.hypot(*move_m[:2]), abs(move_m[2])], 1e-12) / distance_m

    def speeding_up(speed_m_s):
        push_m_s2 = brentq(lambda a: a * jerk_pulse(a)[2] - speed_m_s, 1e-12, 99)
        push_m_s2 = min(push_m_s2, *([2.5, 1] / parts))
        return push_m_s2, speed_m_s / push_m_s2 + jerk_pulse(push_m_s2)[2]

    speed_m_s = brentq(lambda v: v * speeding_up(v)[1] - distance_m, 1e-9, 999)
    speed_m_s = min(speed_m_s, *([level_m_s, vertical_m_s] / parts))
    push_m_s2, rising_s = speeding_up(speed_m_s)
    (rise_s, peak_m_s3, pulse_s), at_s = jerk_pulse(push_m_s2), np.linspace(0, rising_s, 2000)

    def pulse(since_s):
        edge = (np.minimum(since_s, pulse_s - since_s) / rise_s).clip(0, 1)
        return peak_m_s3 * (1 - np.cos(np.pi * edge)) / 2

    flown_m = pulse(at_s) - pulse(rising_s - at_s)
    for _ in range(3):
        flown_m = cumulative_trapezoid(flown_m, at_s, initial=0)
    shares = flown_m / distance_m
    return np.r_[at_s, distance_m / speed_m_s + at_s], np.r_[shares, 1 - shares[::-1]]


def arducopter(items, home_m):
    speeds_m_s, late = {1: 5.0, 2: 2.5, 3: 1.5}, []
    rows, clock_s, has_done = [[0, *local_m(*items[0][2][4:6], home_m)]], 0.0, False
    for command, frame, params in items:
        if command == mav.MAV_CMD_DO_CHANGE_SPEED:
            assert (
                params[1] >= 0.2 if params[0] == 1 else 0 < params[1] <= (2.5, 1.5)[params[0] == 3]
            )
            # Only the first DO item since a NAV item starts before the next is planned.
            late += [params[:2]] * has_done
            speeds_m_s |= {} if has_done else {params[0]: params[1]}
            has_done = True
            continue
        if command == mav.MAV_CMD_NAV_DELAY:
            assert params[0] > 0 and frame == mav.MAV_FRAME_MISSION
            clock_s += params[0]
        else:
            assert frame == mav.MAV_FRAME_GLOBAL_RELATIVE_ALT
            assert command != mav.MAV_CMD_NAV_WAYPOINT or params[0] >= 1, "a fly-through"
            end_m = local_m(
                *params[4:6], home_m + int(np.float32(params[6]) * np.float32(100)) / 100
            )
            if (move_m := (end_m - rows[-1][1:]).round(9)).any():
                at_s, shares = snap_limited(move_m, speeds_m_s[1], speeds_m_s[3 - (move_m[2] > 0)])
                rows += np.c_[clock_s + at_s, end_m - np.outer(1 - shares, move_m)].tolist()
                clock_s += at_s[-1]
            clock_s += int(params[0])
        speeds_m_s, late, has_done = speeds_m_s | dict(late), [], False
    return np.array(rows)


def braking_m_s(distance_m, push_m_s2):
    return max(np.roots([1, push_m_s2**2, -2 * push_m_s2 * distance_m]))


def px4(items, home_m):
    """Three axes follow a wanted velocity together, each within its jerk and acceleration."""
    task, out = ruckig.InputParameter(3), ruckig.OutputParameter(3)
    task.control_interface, task.max_jerk = ruckig.ControlInterface.Velocity, [4] * 3
    task.synchronization, generator = ruckig.Synchronization.Phase, ruckig.Ruckig(3, STEP_S)
    task.current_position = local_m(*items[0][2][4:6], home_m)
    rows, cruise_m_s, clock_s = [[0, *task.current_position]], 5.0, 0.0
    for index, (command, _, params) in enumerate(items):
        if command == mav.MAV_CMD_DO_CHANGE_SPEED:
            cruise_m_s = params[1]
            continue
        end_m, until_s = local_m(*params[4:6], home_m + params[6]), np.inf
        while clock_s < until_s:
            left_m = end_m - task.current_position
            level_m, up = np.hypot(*left_m[:2]), left_m[2] > 0
            if until_s == np.inf and level_m < (params[1] or 2) and abs(left_m[2]) < 0.8:
                until_s = clock_s + (params[0] if index < len(items) - 1 else 99)
            if np.linalg.norm(left_m) < 1e-3 and until_s < np.inf:
                task.current_velocity = task.current_acceleration = [0] * 3
                rows.append([clock_s := until_s, *task.current_position])
                break
            slow = command == mav.MAV_CMD_NAV_TAKEOFF and task.current_position[2] < home_m + 10
            z_m_s, z_m_s2 = (1.5, 0.5) if slow else (3, 4) if up else (1.5, 3)
            z_m_s = min(z_m_s, braking_m_s(abs(left_m[2]), z_m_s2))
            xy_m_s = min(cruise_m_s, braking_m_s(level_m, 3))
            wanted = left_m / np.linalg.norm(left_m) * np.hypot(xy_m_s, z_m_s)
            wanted /= max(
                1, np.hypot(*wanted[:2]) / (xy_m_s + 1e-12), abs(wanted[2]) / (z_m_s + 1e-12)
            )
            task.target_velocity, task.max_acceleration = wanted, [3, 3, z_m_s2]
            generator.update(task, out)
            out.pass_to_input(task)
            rows.append([clock_s := clock_s + STEP_S, *task.current_position])
    return np.array(rows)


def fly(items, autopilot="arducopter", home_m=0.0):
    """Rows of a time and a position."""
    assert (items[0][0], items[-1][0]) == (mav.MAV_CMD_NAV_TAKEOFF, mav.MAV_CMD_NAV_LAND)
    return {"arducopter": arducopter, "px4": px4}[autopilot](items, home_m)
