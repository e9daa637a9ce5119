"""The export formats, and writing one without losing a file that is not an export."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from uavcb.analysis.timetable import Timetable, Waypoints
from uavcb.errors import InputError, Mistake
from uavcb.model.plan_file import plan_toml
from uavcb.physics.geodesy import Frame
from uavcb.results.exports import cautions, missions, tables
from uavcb.results.exports.geojson import geojson_text
from uavcb.results.folder import safe_name, write_whole
from uavcb.scenario.sources import default_names

SENSORS_FILE = "selected-sensors.csv"
_UAV_FILE = re.compile(r"uav-\d+\b")
_OWN_FILE = {
    "toml": rb"uav_weights",
    "geojson": rb'"generator": "uavcb"',
    "csv": rb"\A(\xef\xbb\xbf)?(uav,name,stop|cluster,sensor,name),",
    "qgc": rb'"groundStation": "uavcb"',
    # The format has no room for a mark, so it goes by our commands and number of decimals.
    "wpl": rb"\AQGC WPL 110\n(\d+\t[01]\t[023]\t(16|22|178)(\t-?\d+\.\d{7}){7}\t1\n)+\Z",
}
"""What an earlier export holds, and so marks a file that may be replaced."""


class Export(NamedTuple):
    format: str
    content: str | dict[str, str]
    """One file's text, or the texts of a folder's files by name."""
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


def _by_uav(timetable: Timetable, suffix: str, text: Callable[[int], str]) -> dict[str, str]:
    """A file for each UAV. The number keeps them in order, and apart whatever their names."""
    names = timetable.scenario.swarm.names
    digits = max(2, len(str(len(names) - 1)))
    tails = [
        "" if name == default else f"-{safe_name(name)}"
        for name, default in zip(names, default_names("uav", len(names)), strict=True)
    ]
    return {f"uav-{uav:0{digits}}{tail}{suffix}": text(uav) for uav, tail in enumerate(tails)}


def make_export(timetable: Timetable, format: str) -> Export:
    """The plan in one format, with what its user should know."""
    if format == "toml":
        return Export(format, plan_toml(timetable.plan))
    warnings = list(cautions.plan_warnings(timetable))
    if format == "csv":
        files = _by_uav(timetable, ".csv", tables.uav_tables(timetable).__getitem__)
        return Export(format, files | {SENSORS_FILE: tables.sensor_table(timetable)}, warnings)
    frame = _frame(timetable, format)
    if format == "geojson":
        return Export(format, geojson_text(timetable, frame), warnings)
    suffix, text = (
        (".plan", missions.qgc_text) if format == "qgc" else (".waypoints", missions.wpl_text)
    )
    waypoints = Waypoints.of(timetable, frame)
    notes = [
        cautions.rounding_note(timetable, waypoints),
        "Start the missions together, with every UAV hovering at its start. They end in the air. "
        "These files have not been flown: try them in a simulator first.",
    ]
    warnings += cautions.mission_warnings(timetable, waypoints)
    return Export(
        format, _by_uav(timetable, suffix, lambda uav: text(waypoints, uav)), warnings, notes
    )


def _is_replaceable(path: Path, format: str) -> bool:
    if not path.exists():
        return path.suffix != ".parquet"
    return path.is_file() and bool(re.search(_OWN_FILE[format], path.read_bytes()))


def write_export(export: Export, out: Path) -> list[Path]:
    """Write to the file or folder ``out``, or raise InputError before writing anything."""
    content = export.content
    files = {out: content} if isinstance(content, str) else {out / n: t for n, t in content.items()}
    try:
        if isinstance(content, dict) and out.exists():
            _check_folder(out, files)
        kept = [path for path in files if not _is_replaceable(path, export.format)]
    except OSError as error:
        raise InputError(Mistake(f"--out {out}", f"cannot be used: {error.strerror}")) from None
    if kept:
        raise InputError(
            Mistake(
                "--out",
                f"{kept[0]} is not a {export.format} export, so it is kept; name another "
                + ("file" if isinstance(content, str) else "folder"),
            )
        )
    for path, text in files.items():
        # Excel reads a CSV's other characters as UTF-8 only after a byte-order mark.
        marked = export.format == "csv" and not text.isascii()
        write_whole(path, text.encode("utf-8-sig" if marked else "utf-8"))
    return list(files)


def _check_folder(out: Path, files: dict[Path, str]) -> None:
    if not out.is_dir():
        raise InputError(
            Mistake(f"--out {out}", "is a file, and this format writes several; name a folder")
        )
    suffix = next(iter(files)).suffix
    for path in sorted(out.iterdir()):
        if path.suffix == suffix and _UAV_FILE.match(path.name) and path not in files:
            raise InputError(
                Mistake(
                    f"--out {out}",
                    f"holds {path.name} from another swarm, which must not fly with this "
                    "one; remove it, or name another folder",
                )
            )
