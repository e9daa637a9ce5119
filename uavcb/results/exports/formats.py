"""The export formats: one plan's files, with what their user should know."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from uavcb.analysis.autopilots import Autopilot
from uavcb.analysis.flight_check import (
    Replay,
    flight_faults,
    gps_faults,
    limit_faults,
    uncommanded_faults,
)
from uavcb.analysis.plan_warnings import plan_warnings
from uavcb.analysis.route import Route
from uavcb.analysis.timetable import Timetable
from uavcb.analysis.waypoints import Waypoints
from uavcb.errors import InputError, Mistake, RunError
from uavcb.model.links.arrays import find_link
from uavcb.model.plan_file import plan_toml
from uavcb.physics.geodesy import Frame
from uavcb.results.exports import cautions, missions, notes, tables
from uavcb.results.exports.fence import MOST_POINTS, fence_of
from uavcb.results.exports.geojson import geojson_text
from uavcb.results.exports.nec import Deck
from uavcb.results.exports.notes import PHASES_NOTE
from uavcb.results.exports.skybrush import trajectories_zip
from uavcb.results.folder import safe_name
from uavcb.scenario.schema import Limit
from uavcb.scenario.sources import default_names

SENSORS_FILE, FENCE_FILE = "selected-sensors.csv", "fence.waypoints"
FLOWN_FORMATS = ("skybrush", "qgc", "wpl")


class Export(NamedTuple):
    format: str
    content: str | bytes | dict[str, str]
    """One file, or the texts of a folder's files by name."""
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()


def _frame(timetable: Timetable, format: str) -> Frame:
    if timetable.scenario.site is None:
        raise InputError(
            Mistake(
                f"--format {format}",
                "needs latitudes and longitudes, and the scenario has no origin; "
                "add a [site] table with origin = { lat = ..., lon = ... }, and solve again",
            )
        )
    return timetable.scenario.site.frame


def _file_names(names: Sequence[str], suffix: str) -> list[str]:
    """A file for each UAV. The number keeps them in order, and apart whatever their names."""
    digits = max(2, len(str(len(names) - 1)))
    tails = [
        "" if name in ("", default) else f"-{safe_name(name)}"
        for name, default in zip(names, default_names("uav", len(names)), strict=True)
    ]
    return [f"uav-{uav:0{digits}}{tail}{suffix}" for uav, tail in enumerate(tails)]


def _in_ascii(name: str) -> str:
    return unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().strip()


def make_export(
    timetable: Timetable,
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
        return Export(format, plan_toml(timetable.plan))
    if format == "nec":
        index = find_link(timetable.scenario, timetable.plan, link, f"--link {link}")
        deck = Deck(timetable.model, timetable.plan, index)
        return Export(format, deck.text(), list(deck.warnings()), [PHASES_NOTE])
    warnings = list(plan_warnings(timetable.model, timetable.plan, timetable.report))
    if format == "csv":
        names = _file_names(timetable.scenario.swarm.names, ".csv")
        files = dict(zip(names, tables.uav_tables(timetable), strict=True))
        return Export(
            format, files | {SENSORS_FILE: tables.sensor_table(timetable)}, warnings, [PHASES_NOTE]
        )
    if format == "geojson":
        return Export(format, geojson_text(timetable, _frame(timetable, format)), warnings)
    made = (
        _trajectories(timetable, autopilot, limits or {})
        if format == "skybrush"
        else _missions(timetable, format, autopilot, limits or {})
    )
    return made._replace(warnings=[*warnings, *made.warnings])


def _refuse_unsafe(
    timetable: Timetable, replay: Replay, limits: Mapping[str, Limit], more: Iterable[str] = ()
) -> None:
    """The one gate of every format that an aircraft can load."""
    faults = [*flight_faults(replay), *more] or [
        f"the plan breaks {violation}; solve again" for violation in timetable.report.violations
    ]
    if not any("two UAVs come" in fault for fault in faults):
        faults += gps_faults(replay)
    planned = {name: own for name, own in timetable.report.figures.items() if own is not None}
    for fault in limit_faults(planned | replay.figures, limits, "selection.limits"):
        faults.append(f"{fault}, or name the plan with --plan to fly it all the same")
    if faults:
        raise RunError(f"no mission is written: {'. Also, '.join(faults)}")


def _trajectories(timetable: Timetable, named: str | None, limits: Mapping[str, Limit]) -> Export:
    swarm, route = timetable.scenario.swarm, Route.of(timetable)
    autopilot = Autopilot.of(swarm, named)
    replay = Replay.in_step(route, autopilot.in_step(swarm, strict=bool(named)))
    _refuse_unsafe(timetable, replay, limits)
    names = _file_names([*map(_in_ascii, swarm.names)], ".csv")
    content = trajectories_zip(route, replay.flight, names)
    warnings = list(cautions.retiming_warnings(route, replay.times, autopilot))
    told = list(notes.trajectory_notes(route, replay.times, autopilot))
    return Export("skybrush", content, warnings, told)


def _missions(
    timetable: Timetable, format: str, named: str | None, limits: Mapping[str, Limit]
) -> Export:
    swarm, frame = timetable.scenario.swarm, _frame(timetable, format)
    autopilot = Autopilot.of(swarm, named)
    route = Route.of(timetable, autopilot.lowest_take_off_m)
    waypoints = Waypoints.of(route, frame, autopilot)
    uncommanded = uncommanded_faults(swarm, autopilot)
    _refuse_unsafe(timetable, Replay.of_missions(waypoints), limits, uncommanded)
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
    return Export(format, files, warnings, list(notes.mission_notes(timetable, waypoints)))
