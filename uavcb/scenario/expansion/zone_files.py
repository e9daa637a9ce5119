"""The tables that a file of zones stands for."""

from collections.abc import Sequence
from pathlib import Path

from uavcb.errors import InputError, Notify, first_of
from uavcb.labels import counted
from uavcb.scenario import schema
from uavcb.scenario.parsing.text import Document
from uavcb.scenario.sites.frame.reach import Reach
from uavcb.scenario.sites.tables.where import listed
from uavcb.scenario.sites.zones.reading import ZoneReader
from uavcb.scenario.sites.zones.shapes import Shape

_BESIDE_M = 100.0
"""A zone this near to the flight is never left out."""
_MOST_NAMED = 8


def nearest(shapes: list[Shape], reader: ZoneReader, reach: Reach, room: int) -> list[Shape]:
    """As many no-fly areas as a scenario has room for, in the file's order."""
    ranges_m = [0 if own.inclusion else own.geometry.distance(reach.flown) for own in shapes]
    if len(shapes) <= room:
        return shapes
    if (beyond_m := sorted(ranges_m)[max(room, 0)]) <= _BESIDE_M:
        raise InputError(
            f"has {sum(m <= _BESIDE_M for m in ranges_m):,} areas within {_BESIDE_M:g} m of the "
            f"flight, and the limit is {schema.MAX_AREAS}; pick some with where, or shrink "
            "swarm.region"
        )
    kept = [own for own, range_m in zip(shapes, ranges_m, strict=True) if range_m < beyond_m]
    reader.left_out[f"as {beyond_m:,.0f} m or more from the flight"] = len(shapes) - len(kept)
    return kept


def note_unresolved(shapes: Sequence[Shape], notify: Notify) -> None:
    for has_floor, closed in (False, "at every height"), (True, "from its floor up"):
        each = {
            f"{own.place} has {own.heights.unresolved}": None
            for own in shapes
            if own.heights.unresolved and bool(own.heights.floor_m) == has_floor
        }
        if each:
            notify(
                f"{listed([*each])}, which cannot be brought to a height above the ground, so it "
                f"is closed {closed}. A height above the sea needs site.elevation_m, or [terrain]"
            )


def summary(path: Path, tables: Sequence[Document], reader: ZoneReader, features: int) -> str:
    """What was taken from a file, for ``uavcb check``."""
    corners = sum(len(own.get("area") or own.get("line") or [0]) for own in tables)
    names = dict.fromkeys(str(own["name"]) for own in tables if "name" in own)
    taken = f"{counted(len(tables), 'shape')} with {counted(corners, 'corner')}"
    left = ", ".join(f"{count:,} {why}" for why, count in reader.left_out.items() if count)
    within = f" within {reader.reach}" if reader.reach and not reader.inclusion else ""
    named = f" ({', '.join(first_of([*names], _MOST_NAMED))})" * bool(names)
    source = f"of {counted(features, 'feature')}; left out {left or 'none'}"
    return f"{path.name}: {taken}{within}{named}, {source}"
