"""Telling a flight's logs apart, and reading them all."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from uavcb.errors import InputError, Mistake, Notify
from uavcb.loading.logs.flight import READERS, Track, read_autopilot_log, read_track_table
from uavcb.loading.logs.radio import Reading, read_radio_log
from uavcb.scenario.schema import Scenario
from uavcb.scenario.sites.formats.files import PointFiles
from uavcb.scenario.sites.tables.keys import FileKeys

_NO_LOG = (
    "is no log that uavcb knows. A radio log has the columns link, and snr_db or rssi_dbm; a "
    "flight log is a .bin, .tlog or .ulg, or has time_s, lat and lon (or x and y), and height_m"
)


class Logs(NamedTuple):
    readings: list[Reading]
    tracks: list[Track]


def read_logs(paths: Iterable[Path], scenario: Scenario, notify: Notify) -> Logs:
    """Raises InputError, with every file's mistakes. A file that is named twice counts once."""
    logs, mistakes = Logs([], []), list[Mistake]()
    for path in {path.resolve(): path for path in paths}.values():
        try:
            _read(path, scenario, logs, lambda notice: notify(f"{path}: {notice}"))  # noqa: B023
        except InputError as error:
            mistakes += error.within(path).found
    if mistakes:
        raise InputError(*mistakes)
    return logs


def _read(path: Path, scenario: Scenario, into: Logs, notify: Notify) -> None:
    if path.suffix.lower() in READERS:
        into.tracks.extend(read_autopilot_log(path, scenario))
        return
    files = PointFiles(path.parent)
    each = [read_radio_log(records, scenario) for records in files.tables(path).values()]
    if any(found is not None for found in each):
        into.readings.extend(reading for found in each for reading in found or ())
        return
    try:
        sheet = files.sheet(path, FileKeys(), None, notify, aloft=False)
    except InputError as error:
        raise (
            error if any(mistake.key for mistake in error.found) else InputError(_NO_LOG)
        ) from None
    into.tracks.extend(read_track_table(sheet, str(path), scenario, notify))
