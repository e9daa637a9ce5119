"""The export formats: one plan's files, with what their user should know."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from uavcb.analysis.autopilots import Autopilot
from uavcb.analysis.plan_warnings import plan_warnings
from uavcb.analysis.route import Route
from uavcb.analysis.timetable import Timetable
from uavcb.analysis.waypoints import Waypoints
from uavcb.errors import InputError, Mistake
from uavcb.model.links.arrays import find_link
from uavcb.model.plan_file import plan_toml
from uavcb.physics.geodesy import Frame
from uavcb.results.exports import cautions, missions, notes, tables
from uavcb.results.exports.fence import fence_of
from uavcb.results.exports.geojson import geojson_text
from uavcb.results.exports.nec import Deck
from uavcb.results.exports.notes import PHASES_NOTE
from uavcb.results.exports.skybrush import trajectories_zip
from uavcb.results.folder import safe_name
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
    timetable: Timetable, format: str, autopilot: str | None = None, link: str | None = None
) -> Export:
    """The plan in one format. ``autopilot`` stands in for the scenario's; ``link`` is a deck's."""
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
        _trajectories(timetable, autopilot)
        if format == "skybrush"
        else _missions(timetable, format, autopilot)
    )
    return made._replace(warnings=[*warnings, *made.warnings])


def _trajectories(timetable: Timetable, named: str | None) -> Export:
    swarm, route = timetable.scenario.swarm, Route.of(timetable)
    autopilot = Autopilot.of(swarm, named)
    flight = autopilot.in_step(swarm, strict=bool(named))
    names = _file_names([*map(_in_ascii, swarm.names)], ".csv")
    content, times = trajectories_zip(route, flight, names), route.in_step(flight)
    warnings = list(cautions.route_warnings(route, times, autopilot, flight))
    return Export(
        "skybrush", content, warnings, list(notes.trajectory_notes(route, times, autopilot))
    )


def _missions(timetable: Timetable, format: str, named: str | None) -> Export:
    swarm, frame = timetable.scenario.swarm, _frame(timetable, format)
    autopilot = Autopilot.of(swarm, named)
    route = Route.of(timetable, autopilot.lowest_take_off_m)
    waypoints, fence = Waypoints.of(route, frame, autopilot), fence_of(route, frame)
    if format == "qgc":
        names = _file_names(swarm.names, ".plan")
        files = {name: missions.qgc_text(waypoints, uav, fence) for uav, name in enumerate(names)}
    else:
        names = _file_names(swarm.names, ".waypoints")
        files = {name: missions.wpl_text(waypoints, uav) for uav, name in enumerate(names)}
        files[FENCE_FILE] = missions.wpl_fence_text(waypoints, fence)
    warnings = list(cautions.mission_warnings(waypoints))
    return Export(format, files, warnings, list(notes.mission_notes(waypoints)))
