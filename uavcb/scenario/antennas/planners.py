"""Patterns in the formats of coverage planners: Atoll, Radio Mobile and SPLAT!."""

import csv
import re
from typing import Any

import numpy as np

from uavcb.errors import InputError, Mistake, Notify
from uavcb.numerics.arrays import Floats
from uavcb.scenario.antennas.cuts import MOST_ROWS, Rows, cuts_of, numbers_in
from uavcb.scenario.datasheets import DIPOLE_GAIN_DBI
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.parsing.notation import tidy
from uavcb.scenario.sites.features import only_part

_ATOLL_HEADER = re.compile(
    r'(?im)^(?=.*\bgain\b)(?:.*?([\t;,])"?\s*pattern"?\s*(?:\1|$)|"?pattern"?([\t;,]))'
)
_DEEPEST_DB = 60.0
_ALIGNED_DEG = 5.0


def is_atoll(text: str) -> bool:
    return bool(_ATOLL_HEADER.search(text[:20_000]))


def _atoll_cuts(text: str) -> dict[str, list[float]]:
    """2, and then for each cut: its plane, 0, its count, and so many angles and losses."""
    values, at, cuts = numbers_in(text) or [], 1, dict[float, Rows]()
    while len(head := values[at : at + 3]) == 3 and 0 < head[2] <= MOST_ROWS:
        at, pairs = at + 3 + 2 * int(head[2]), values[at + 3 : at + 3 + 2 * int(head[2])]
        if len(pairs) == 2 * head[2]:
            cuts[head[0]] = [*zip(pairs[::2], pairs[1::2], strict=True)]
    if cuts.keys() != {0, 1}:
        raise InputError(
            Mistake("Pattern", "lacks a whole horizontal and vertical cut; export it again")
        )
    return cuts_of(cuts[0], cuts[1])


def read_atoll(text: str, wanted: str | None) -> dict[str, Any]:
    """From an export of the antennas' table, with a row for each. Its gain is in dBi."""
    found = _ATOLL_HEADER.search(text)
    assert found
    lines = text[found.start() :].split("\n")
    try:
        header, *rows = (
            row for row in csv.reader(lines, delimiter=found[1] or found[2]) if any(map(tidy, row))
        )
    except csv.Error:
        raise InputError("has a cell that never ends; close its quote") from None
    tables = [dict(zip(map(tidy, header), row, strict=False)) for row in rows]
    names = [own.get("name", "").strip() or str(number) for number, own in enumerate(tables, 1)]
    if not tables:
        raise InputError("has no row under its header; export an antenna")
    row = tables[names.index(only_part(names, names, wanted, "name"))]
    key = next((key for key in row if key.startswith("gain")), "")
    gain = numbers_in(row.get(key, "")) or []
    gain_dbi = {"gain_dbi": gain[0] + DIPOLE_GAIN_DBI * ("dbd" in key)} if len(gain) == 1 else {}
    return gain_dbi | _atoll_cuts(row.get("pattern", ""))


def _lines(text: str, count: int, what: str) -> list[list[float]]:
    """The numbers of each line, from the first that has only numbers."""
    rows: list[list[float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("#")[0]
        values = numbers_in(line if count == 1 else re.sub(r"(?<=\d),(?=-|\d*\.)", " ", line))
        if values and (len(values) == count or not rows):
            rows.append(values)
        elif rows and line.strip(" \t;,"):
            raise InputError(Mistake(f"line {number}", f"{shown(line)} must be {what}"))
        if len(rows) > 3 * MOST_ROWS:
            raise InputError(f"has over {3 * MOST_ROWS:,} rows")
    return rows


def _all_round(level_db: Floats, down_deg: Floats, front_db: Floats) -> Rows:
    """A vertical cut from its front half. The back is as much lower as the level cut's is."""
    behind_db = front_db + level_db[len(level_db) // 2] - level_db[0]
    inside = np.abs(down_deg) < 90
    return [
        *zip(
            np.r_[down_deg, 180 - down_deg[inside]],
            np.r_[front_db, behind_db[inside].clip(0)],
            strict=True,
        )
    ]


def read_radio_mobile(text: str) -> dict[str, Any]:
    """A level in dB a line: 360 clockwise; then none, 180 or 360 from the zenith, front first."""
    losses_db = np.abs([row[0] for row in _lines(text, 1, "one level in dB")], dtype=float)
    if len(losses_db) not in (360, 540, 541, 720):
        raise InputError(
            f"has {len(losses_db)} levels, and a Radio Mobile pattern has 360, 540 or 720; "
            "uavcb reads that, MSI, Atoll and SPLAT!"
        )
    level_db, upright_db = losses_db[:360], losses_db[360:]
    down_deg: Floats = np.arange(len(upright_db), dtype=float) - 90
    if not len(upright_db):
        down_deg, upright_db = np.linspace(-90, 90, 181), np.full(181, level_db.min())
    vertical = (
        [*zip(down_deg, upright_db, strict=True)]
        if len(upright_db) == 360
        else _all_round(level_db, down_deg, upright_db)
    )
    return cuts_of([*enumerate(level_db.tolist())], vertical)


def _splat_rows(text: str) -> tuple[list[float], Floats, Floats]:
    """The first line, the angles, and the losses of the fields, which are from 0 to 1."""
    first, *rows = _lines(text, 2, "an angle and a field from 0 to 1") or [[]]
    angles_deg, fields = np.reshape(sorted(rows), (-1, 2)).T
    if len(rows) < 2 or not 0 <= fields.min() <= fields.max() <= 1.001 or not fields.max():
        raise InputError("needs rows of an angle and a field from 0 to 1, under its first line")
    return first, angles_deg, -20 * np.log10(fields.clip(10 ** (_DEEPEST_DB / -20), 1))


def read_splat(azimuth: str | None, elevation: str | None, notify: Notify) -> dict[str, Any]:
    """From an ``.az`` and an ``.el`` file, whose patterns multiply. An absent one is all round.

    The second ends 10° above the horizon. Above that, it is taken for its own mirror image.
    """
    level_db, keys = np.zeros(360), dict[str, Any]()
    down_deg, upright_db = np.linspace(-90, 90, 181), np.zeros(181)
    if azimuth is not None:
        (turn_deg, *_), angles_deg, losses_db = _splat_rows(azimuth)
        level_db = np.interp(np.arange(360), angles_deg, losses_db, period=360)
        # With no turn and its peak ahead, the file says nothing of where the antenna points.
        if turn_deg or level_db[0] > level_db.min() + 0.1:
            keys["bearing_deg"] = turn_deg % 360
    if elevation is not None:
        (tilt_deg, *toward_deg), angles_deg, losses_db = _splat_rows(elevation)
        down_deg = np.linspace(-90, 90, 1801)
        mirrored_deg = 2 * angles_deg[losses_db.argmin()] - down_deg
        upright_db = np.interp(
            np.where(down_deg < angles_deg[0], mirrored_deg, down_deg), angles_deg, losses_db
        )
        if tilt_deg:
            aim_deg = toward_deg[0] if toward_deg else 0.0
            bearing_deg = keys.setdefault("bearing_deg", 0.0 if np.ptp(level_db) else aim_deg % 360)
            keys["tilt_deg"] = round(tilt_deg * float(np.cos(np.radians(aim_deg - bearing_deg))), 6)
            if abs(np.sin(np.radians(aim_deg - bearing_deg))) > np.sin(np.radians(_ALIGNED_DEG)):
                notify(
                    f"is tilted toward {aim_deg:g}°, and only the part along its bearing is used"
                )
    vertical = _all_round(level_db, down_deg, upright_db + level_db.min())
    return keys | cuts_of([*enumerate(level_db.tolist())], vertical)
