"""What to know before an exported plan is flown."""

from collections.abc import Iterator

import attrs
import numpy as np

from uavcb.analysis.report import report_plan
from uavcb.analysis.timetable import Timetable, Waypoints
from uavcb.analysis.warnings import secrecy_warning, wavefront_warning
from uavcb.model.seams import Model
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.types import Point, Points

GPS_CLEARANCE_M = 5.0
"""Two UAVs that each hold their place to 2.5 m."""
ACCELERATION_M_S2 = 2.5
CLIMB_M_S, DESCENT_M_S = 2.5, 1.5
"""These three are ArduCopter's defaults between waypoints."""
_ROUNDING_M = 0.02


def plan_warnings(timetable: Timetable) -> Iterator[str]:
    """Where the plan itself is unsafe, or will not do what it says."""
    swarm, clearance_m = timetable.scenario.swarm, timetable.report.figures["clearance_m"]
    if clearance_m is not None and clearance_m < swarm.min_separation_m - TOLERANCE:
        yield (
            f"clearance_m is {clearance_m:.2f} m, under the separation of "
            f"{swarm.min_separation_m:g} m: UAVs pass that near between formations; solve again "
            'with swarm.separation = "path"'
        )
    if clearance_m is not None and clearance_m < GPS_CLEARANCE_M - TOLERANCE:
        yield (
            f"clearance_m is {clearance_m:.2f} m, and ordinary GPS cannot keep UAVs apart under "
            f"{GPS_CLEARANCE_M:g} m; raise swarm.min_separation_m, or fly with RTK"
        )
    if caution := wavefront_warning(timetable.model, timetable.plan):
        yield caution
    if caution := secrecy_warning(timetable.report):
        yield caution


def mission_warnings(timetable: Timetable, waypoints: Waypoints) -> Iterator[str]:
    """Where the missions, or an autopilot flying them, depart from the plan."""
    planned_m, flown_m = timetable.report.figures["clearance_m"], waypoints.clearance_m()
    separation_m = timetable.scenario.swarm.min_separation_m
    if planned_m is not None and flown_m < min(planned_m, separation_m) - _ROUNDING_M:
        yield (
            f"the missions' clearance is {flown_m:.2f} m, not the plan's {planned_m:.2f} m, as "
            "UAVs too slow for an autopilot fly early and then wait"
        )
    up_m_s, down_m_s = waypoints.climb_m_s.max(initial=0), abs(waypoints.climb_m_s.min(initial=0))
    if up_m_s > CLIMB_M_S or down_m_s > DESCENT_M_S:
        yield (
            f"the missions climb at up to {up_m_s:.1f} m/s and descend at up to {down_m_s:.1f} "
            f"m/s, which overrides ArduCopter's usual {CLIMB_M_S:g} and {DESCENT_M_S:g}; unless "
            "your aircraft can, lower swarm.max_speed_m_s or make swarm.region flat"
        )
    late_s = waypoints.lateness_s(ACCELERATION_M_S2)
    if late_s.max() >= 0.1:
        span = " to ".join(dict.fromkeys(f"{s:.1f}" for s in (late_s.min(), late_s.max())))
        yield (
            f"the timetable allows no time to speed up or brake: at {ACCELERATION_M_S2:g} m/s² the "
            f"UAVs would end {span} s late. Clearance and beams hold only while they keep in step"
        )


def rounding_note(timetable: Timetable, waypoints: Waypoints) -> str:
    """What rounding the waypoints does to the plan, with the beams steered from where they are."""
    scenario, plan, positions_m = timetable.scenario, timetable.plan, waypoints.positions_m
    moved_mm = 1e3 * np.linalg.norm(positions_m - timetable.positions_m, axis=-1).max()
    start = Points(tuple(Point(tuple(each)) for each in positions_m[0].tolist()))
    rounded = report_plan(
        Model(attrs.evolve(scenario, swarm=attrs.evolve(scenario.swarm, positions=start))),
        attrs.evolve(plan, positions_m=positions_m[1:][np.argsort(plan.order)]),
    )
    planned = timetable.report
    effects = [f"the time needed from {planned.time_s:.2f} to {rounded.time_s:.2f} s"]
    if scenario.eavesdroppers:
        what = "plane-wave leakage" if scenario.radio.wavefront == "plane" else "leakage"
        effects.insert(0, f"{what} from {planned.leakage_db:.1f} to {rounded.leakage_db:.1f} dB")
    return (
        f"Rounding to 1e-7° moves a UAV by up to {moved_mm:.0f} mm, which takes "
        f"{' and '.join(effects)}. Autopilots hold position far worse than that: see what it "
        "costs with `uavcb stress --jitter-m`."
    )
