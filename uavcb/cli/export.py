"""``uavcb export``."""

import sys
from pathlib import Path
from typing import Literal

from uavcb.cli.options import Code, PlanRow, ResultPath, Select, load_code, picked_plan
from uavcb.cli.output import note, warn
from uavcb.errors import InputError, Mistake

_FORMAT_OF_SUFFIX = {
    ".geojson": "geojson",
    ".csv": "csv",
    ".plan": "qgc",
    ".waypoints": "wpl",
    ".zip": "skybrush",
    ".nec": "nec",
}


def export(
    result: ResultPath,
    /,
    *,
    format: Literal["toml", "csv", "geojson", "qgc", "wpl", "skybrush", "schedule", "nec"]
    | None = None,
    out: Path | None = None,
    autopilot: Literal["arducopter", "px4"] | None = None,
    link: str | None = None,
    plan: PlanRow = None,
    select: Select = None,
    code: Code | None = None,
) -> None:
    """Write one plan for other tools.

    Parameters
    ----------
    format
        toml (the default): a plan file for `uavcb evaluate`.
        csv: timetables and sensors. geojson: a map.
        qgc, wpl: missions for QGroundControl and Mission Planner.
        skybrush: timed trajectories that keep a swarm in step.
        schedule: what each radio does and when, as CSV and JSON.
        nec: one link as a NEC-2 deck.
    out
        For csv, qgc and wpl, a folder. For skybrush, a zip file.
        For schedule, a folder, or a .csv or .json file.
        For the others a file; without one they are printed.
    autopilot
        Whose dialect and limits qgc, wpl, skybrush and schedule take.
        By default the scenario's, or else arducopter.
    link
        For nec: a cluster's or station's name. By default the first station visited.
    """
    from uavcb.labels import counted
    from uavcb.present.exporting import exported
    from uavcb.results.exports.writing import write_export
    from uavcb.results.outputs import with_checksum

    if format is None and out and (meant := _FORMAT_OF_SUFFIX.get(out.suffix.lower())):
        raise InputError(Mistake(f"--out {out}", f"would hold TOML; add --format {meant}"))
    load_code(code)
    run, row = picked_plan(result, plan, select)
    strategy = (select or run.scenario.selection.strategy) if plan is None else None
    made = exported(run, row, format or "toml", autopilot, link, picked_by=strategy)
    if out is not None:
        paths = write_export(made, out)
        files = f" ({counted(len(paths), 'file')})" if isinstance(made.content, dict) else ""
        note(f"Wrote plan {row} to {out}{files}")
    elif isinstance(made.content, str):
        sys.stdout.write(with_checksum(made.content.encode(), made.format).decode())
    elif isinstance(made.content, dict) and format == "schedule":
        sys.stdout.write(made.content["schedule.csv"])
    elif isinstance(made.content, bytes):
        raise InputError(Mistake(f"--format {format}", "writes a zip file; add --out FILE.zip"))
    else:
        raise InputError(
            Mistake(f"--format {format}", "writes a file for each UAV; add --out FOLDER")
        )
    for line in made.notes:
        note(line)
    for line in made.warnings:
        warn(line)
