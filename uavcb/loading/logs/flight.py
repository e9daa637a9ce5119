"""A flight log: where a UAV believed that it was, and what it drew from its battery."""

import contextlib
import io
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uavcb.errors import InputError, Mistake, Notify
from uavcb.extras import import_extra
from uavcb.loading.logs.columns import find_name, log_columns, log_number
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Scenario
from uavcb.scenario.sites.points import read_points
from uavcb.scenario.sites.tables.sheets import Sheet

MAX_LOG_BYTES = 2_000_000_000
Samples = tuple[Any, Any]
"""Rows of time, latitude, longitude and height over the take-off; and rows of time and watts."""


class Track(NamedTuple):
    """One UAV's flight, by rising time.

    Attributes:
        positions_m: ``(sample, 3)``: east and north of the origin, and up from its take-off.
        power_w: ``(sample,)``; NaN where it is not known.
        uav: Which one, if the log says.
    """

    source: str
    time_s: Floats
    positions_m: Floats
    power_w: Floats
    uav: int | None = None


def _dataflash(path: Path) -> Iterator[Samples]:
    """ArduPilot's own log. POS is the estimator's position, and BAT has volts and amperes."""
    log = import_extra("pymavlink.DFReader", "logs", "").DFReader_binary(str(path))
    places, powers = [], []
    with contextlib.closing(log):
        while message := log.recv_match(type=["POS", "BAT"]):
            row = message.to_dict()
            if message.get_type() == "POS":
                places.append([row["TimeUS"] / 1e6, row["Lat"], row["Lng"], row["RelHomeAlt"]])
            elif not row.get("Inst", row.get("Instance")):
                powers.append([row["TimeUS"] / 1e6, row["Volt"] * row["Curr"]])
    yield places, powers


def _telemetry(path: Path) -> Iterator[Samples]:
    """A ground station's log, which may hold several UAVs. MAVLink counts in mm, mV and cA."""
    log = import_extra("pymavlink.mavutil", "logs", "").mavlogfile(str(path))
    systems: dict[int, Samples] = defaultdict(lambda: ([], []))
    with contextlib.closing(log):
        while message := log.recv_match(type=["GLOBAL_POSITION_INT", "SYS_STATUS"]):
            (places, powers), at_s = systems[message.get_srcSystem()], message._timestamp
            if message.get_type() == "SYS_STATUS":
                powers.append([at_s, message.voltage_battery * message.current_battery / 1e5])
            else:
                places.append(
                    [at_s, message.lat / 1e7, message.lon / 1e7, message.relative_alt / 1e3]
                )
    yield from systems.values()


def _ulog(path: Path) -> Iterator[Samples]:
    """PX4's. Its heights are above the sea, so they count from its home, or its first."""
    wanted = ["vehicle_global_position", "battery_status", "home_position"]
    log = import_extra("pyulog", "logs", "").ULog(str(path), wanted)
    topics = {each.name: each.data for each in log.data_list if not each.multi_id}
    place, battery, home = map(topics.get, wanted)
    if place:
        up_m = place["alt"].astype(float) - (home or place)["alt"][-1 if home else 0]
        places = np.c_[place["timestamp"] / 1e6, place["lat"], place["lon"], up_m]
        powers = (
            battery
            and np.c_[battery["timestamp"] / 1e6, battery["voltage_v"] * battery["current_a"]]
        )
        yield places, [] if powers is None else powers


READERS: dict[str, Callable[[Path], Iterator[Samples]]] = {
    ".bin": _dataflash,
    ".tlog": _telemetry,
    ".ulg": _ulog,
}


def read_autopilot_log(path: Path, scenario: Scenario) -> list[Track]:
    """A track for each UAV that the log has positions of."""
    if not scenario.site:
        raise InputError("is in latitudes and longitudes, and the result's scenario has no [site]")
    if not path.is_file():
        raise InputError("no such file; check the path")
    if path.stat().st_size > MAX_LOG_BYTES:
        raise InputError(f"is over the limit of {MAX_LOG_BYTES // 10**9} GB")
    try:
        # The libraries print a line for each damaged record, and skip it.
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            found = list(READERS[path.suffix.lower()](path))
    except InputError:
        raise
    except Exception as error:  # they raise whatever the damage leads to
        raise InputError(
            f"cannot be read as a {path.suffix} log ({error}); download it again"
        ) from None
    tracks = []
    for places, powers in found:
        places, powers = np.reshape(places, (-1, 4)), np.reshape(powers, (-1, 2))
        places = places[np.isfinite(places).all(axis=1) & places[:, 1:3].any(axis=1)]  # with a fix
        places, powers = places[places[:, 0].argsort(kind="stable")], powers[powers[:, 1] > 0]
        if len(places):
            at_m = np.c_[scenario.site.frame.to_local_m(places[:, 1:3]), places[:, 3]]
            power_w = np.interp(places[:, 0], *powers.T) if len(powers) else places[:, 0] * np.nan
            tracks.append(Track(str(path), places[:, 0], at_m, power_w))
    if not tracks:
        raise InputError("holds no position with a satellite fix; is it this flight's whole log?")
    return tracks


def read_track_table(sheet: Sheet, source: str, scenario: Scenario, notify: Notify) -> list[Track]:
    """From a table with ``time_s``, a position and a height; perhaps ``uav`` and ``power_w``."""
    columns, frame = log_columns(sheet.headers), scenario.site.frame if scenario.site else None
    if "time_s" not in columns:
        raise InputError("has positions, but no column time_s; add one, in seconds")
    at_m = read_points(sheet, {}, frame, None, notify, masts=True).positions_m
    if not at_m[:, 2].any():
        raise InputError("has no heights; add a column height_m, above the take-off")
    rows = []
    for row in sheet.rows:
        cells = {name: row.cells[index] for name, index in columns.items()}
        try:
            uav = find_name(cells["uav"], scenario.swarm.names, "UAV") if "uav" in cells else -1
            rows.append(
                [uav, *(log_number(cells.get(name, ""), name) for name in ("time_s", "power_w"))]
            )
        except ValueError as error:
            raise InputError(Mistake(row.place, str(error))) from None
    uavs, time_s, power_w = np.array(rows).T
    tracks = []
    for uav in np.unique(uavs).astype(int).tolist():
        own = np.flatnonzero((uavs == uav) & ~np.isnan(time_s))
        own = own[time_s[own].argsort(kind="stable")]
        if uav < 0 and 2 * len(np.unique(time_s[own])) <= len(own):
            raise InputError(
                "has several positions at each time; add a column uav, with their names"
            )
        tracks.append(Track(source, time_s[own], at_m[own], power_w[own], None if uav < 0 else uav))
    return tracks
