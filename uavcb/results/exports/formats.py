"""The export formats: one plan's files, with what their user should know."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from uavcb.analysis.trajectory.autopilots import Autopilot
from uavcb.analysis.trajectory.flight_check import (
    Replay,
    flight_faults,
    gps_faults,
    limit_faults,
    separation_faults,
    uncommanded_faults,
)
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.analysis.trajectory.route import Route
from uavcb.analysis.trajectory.waypoints import Waypoints
from uavcb.analysis.warnings.plan import plan_warnings
from uavcb.errors import InputError, Mistake, RunError
from uavcb.loading.plan_file import plan_toml
from uavcb.model.links.arrays import find_link
from uavcb.physics.geodesy import Frame
from uavcb.results.exports import cautions, missions, notes, schedule, tables
from uavcb.results.exports.fence import MOST_POINTS, fence_of
from uavcb.results.exports.geojson import geojson_text
from uavcb.results.exports.nec import Deck
from uavcb.results.exports.notes import PHASES_NOTE
from uavcb.results.exports.skybrush import trajectories_zip
from uavcb.results.folder import safe_name
from uavcb.scenario.expansion.point_sets import default_names
from uavcb.scenario.schema import Limit

SENSORS_FILE = "selected-sensors.csv"
FENCE_FILE = "fence.waypoints"
FLOWN_FORMATS = ("skybrush", "qgc", "wpl", "schedule")
"""Those that go on aircraft."""


class Export(NamedTuple):
    format: str
    content: str | bytes | dict[str, str]
    """One file, or the texts of a folder's files by name."""
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()


def _frame(flight_plan: FlightPlan, format: str) -> Frame:
    if flight_plan.scenario.site is None:
        raise InputError(
            Mistake(
                f"--format {format}",
                "needs latitudes and longitudes, and the scenario has no origin; "
                "add a [site] table with origin = { lat = ..., lon = ... }, and solve again",
            )
        )
    return flight_plan.scenario.site.frame


def _file_names(names: Sequence[str], suffix: str) -> list[str]:
    """A file for each UAV. The number keeps them in order, and apart whatever their names."""
    digits = max(2, len(str(len(names) - 1)))
    estimator = [
        "" if name in ("", default) else f"-{safe_name(name)}"
        for name, default in zip(names, default_names("uav", len(names)), strict=True)
    ]
    return [f"uav-{uav:0{digits}}{tail}{suffix}" for uav, tail in enumerate(estimator)]


def _in_ascii(name: str) -> str:
    return unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().strip()


def make_export(
    flight_plan: FlightPlan,
    format: str,
    autopilot: str | None = None,
    link: str | None = None,
    limits: Mapping[str, Limit] | None = None,
) -> Export:
    """The plan in one format. ``autopilot`` stands in for the scenario's; ``link`` is a deck's.

    Raises:
        RunError: if an aircraft could load it, and its replay breaks a rule or one of ``limits``.
    """
    if format == "toml":
        return Export(format, plan_toml(flight_plan.plan))
    if format == "nec":
        index = find_link(flight_plan.scenario, flight_plan.plan, link, f"--link {link}")
        deck = Deck(flight_plan.model, flight_plan.plan, index)
        return Export(format, deck.text(), list(deck.warnings()), [PHASES_NOTE])
    warnings = list(plan_warnings(flight_plan.model, flight_plan.plan, flight_plan.report))
    if format == "csv":
        names = _file_names(flight_plan.scenario.swarm.names, ".csv")
        files = dict(zip(names, tables.uav_tables(flight_plan), strict=True))
        return Export(
            format,
            files | {SENSORS_FILE: tables.sensor_table(flight_plan)},
            warnings,
            [PHASES_NOTE, *notes.sorties_note(flight_plan.itinerary)],
        )
    if format == "geojson":
        return Export(format, geojson_text(flight_plan, _frame(flight_plan, format)), warnings)
    if format in ("qgc", "wpl"):
        made = _missions(flight_plan, format, autopilot, limits or {})
    else:
        made = _timed(flight_plan, format, autopilot, limits or {})
    told = [*notes.sorties_note(flight_plan.itinerary), *made.notes]
    return made._replace(warnings=[*warnings, *made.warnings], notes=told)


def _refuse_unsafe(
    flight_plan: FlightPlan, replay: Replay, limits: Mapping[str, Limit], more: Iterable[str] = ()
) -> None:
    """The one gate of every format that an aircraft can load."""
    faults = [*flight_faults(replay), *more] or [
        f"the plan breaks {violation}; solve again" for violation in flight_plan.report.violations
    ]
    if not any(separation_faults(replay)):
        faults += gps_faults(replay)
    planned = {name: own for name, own in flight_plan.report.figures.items() if own is not None}
    for fault in limit_faults(planned | replay.figures, limits, "selection.limits"):
        faults.append(f"{fault}, or name the plan with --plan to fly it all the same")
    if faults:
        raise RunError(f"no mission is written: {'. Also, '.join(faults)}")


def _timed(
    flight_plan: FlightPlan, format: str, named: str | None, limits: Mapping[str, Limit]
) -> Export:
    """The trajectories that keep a swarm in step, or the radios' schedule that goes with them."""
    swarm, route = (
        flight_plan.scenario.swarm,
        Route.of(flight_plan.model, flight_plan.plan, flight_plan.itinerary),
    )
    autopilot = Autopilot.of(swarm, named)
    replay = Replay.in_step(route, autopilot.in_step(flight_plan.model.flight, strict=bool(named)))
    _refuse_unsafe(flight_plan, replay, limits)
    if format == "schedule":
        return Export(format, schedule.schedule_files(flight_plan, named), notes=[schedule.NOTE])
    names = _file_names([*map(_in_ascii, swarm.names)], ".csv")
    content = trajectories_zip(route, replay.flight, names)
    warnings = list(cautions.retiming_warnings(route, replay.times, autopilot))
    told = list(notes.trajectory_notes(route, replay.times, autopilot))
    return Export("skybrush", content, warnings, told)


def _missions(
    flight_plan: FlightPlan, format: str, named: str | None, limits: Mapping[str, Limit]
) -> Export:
    swarm, frame = flight_plan.scenario.swarm, _frame(flight_plan, format)
    autopilot = Autopilot.of(swarm, named)
    route = Route.of(
        flight_plan.model, flight_plan.plan, flight_plan.itinerary, autopilot.lowest_take_off_m
    )
    waypoints = Waypoints.of(route, frame, autopilot)
    uncommanded = uncommanded_faults(swarm, autopilot)
    _refuse_unsafe(flight_plan, Replay.of_missions(waypoints), limits, uncommanded)
    if (fence := fence_of(route, frame)) is None:
        raise RunError(
            f"no mission is written: the no-fly areas beside the flight need a fence of over "
            f"{MOST_POINTS} points, more than a small board holds; draw fewer, simpler areas"
        )
    if format == "qgc":
        names = _file_names(swarm.names, ".plan")
        files = {name: missions.qgc_text(waypoints, uav, fence) for uav, name in enumerate(names)}
    else:
        names = _file_names(swarm.names, ".waypoints")
        files = {name: missions.wpl_text(waypoints, uav) for uav, name in enumerate(names)}
        files[FENCE_FILE] = missions.wpl_fence_text(waypoints, fence)
    warnings = list(cautions.mission_warnings(waypoints))
    return Export(format, files, warnings, list(notes.mission_notes(flight_plan, waypoints)))
