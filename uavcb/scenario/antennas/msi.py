"""Antenna patterns in the MSI (Planet) format: a header, then two cuts of losses by degree."""

import re
from typing import Any

import numpy as np

from uavcb.errors import InputError, Mistake, Notify
from uavcb.scenario.datasheets import DIPOLE_GAIN_DBI
from uavcb.scenario.parsing.converter import shown

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_GAIN = re.compile(rf"gain\s*(?:\(?(dbi|dbd)\)?)?[\s:=]*({_NUMBER})\s*\(?(dbi|dbd)?\)?")
_FREQUENCY = re.compile(rf"frequency[\s:=]*({_NUMBER})(?:\s*-\s*({_NUMBER}))?\s*([kmg]?hz)?")
_HERTZ = {"hz": 1.0, "khz": 1e3, "ghz": 1e9}
_BAND_RATIO = 1.2
_CUT = re.compile(r"(horizontal|vertical)(?:\s+(\d{1,9}))?")
_ROW = re.compile(rf"({_NUMBER})(?:\s*;\s*|,?\s+)({_NUMBER})[\s;]*")
_LEAST_ROWS = 4
_MOST_ROWS = 3601
_LONGEST_ROW = 80
_MOST_LEAST_LOSS_DB = 3.0


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def read_msi(text: str, notify: Notify, carrier_hz: float | None = None) -> dict[str, Any]:
    """The keys of an :class:`Antenna`. The gain is in dBd unless the file says dBi."""
    gain_dbi, cuts, promised, cut = None, dict[str, list[tuple[float, float]]](), {}, ""
    for number, raw in enumerate(text.split("\n"), 1):
        line, place = raw.strip().lower().replace("−", "-")[: _LONGEST_ROW + 1], f"line {number}"
        if head := _CUT.fullmatch(line):
            if (cut := head[1]) in cuts:
                raise InputError(Mistake(place, f"begins a second {cut} cut; keep one pattern"))
            cuts[cut], promised[cut] = [], head[2]
        elif re.match(r"gain(?![a-z_])", line):
            if not (gain := _GAIN.fullmatch(line)):
                raise InputError(Mistake(place, f"{shown(raw)} must read like GAIN 15.0 dBd"))
            unit = gain[1] or gain[3]
            gain_dbi = round(_number(gain[2]) + DIPOLE_GAIN_DBI * (unit != "dbi"), 6)
            if not unit:
                taken = f"so it is taken as dBd: {gain_dbi:g} dBi; write dBd or dBi after it"
                notify(f"{place}: GAIN has no unit, {taken}")
        elif band := _FREQUENCY.match(line):
            ends_hz = [_number(end) * _HERTZ.get(band[3], 1e6) for end in band.group(1, 2) if end]
            low_hz, high_hz = min(ends_hz) / _BAND_RATIO, max(ends_hz) * _BAND_RATIO
            if carrier_hz and high_hz and not low_hz <= carrier_hz <= high_hz:
                notify(
                    f"{place}: the pattern is for {ends_hz[0] / 1e6:g} MHz, but radio.carrier_hz "
                    f"is {carrier_hz / 1e6:g} MHz; use the antenna's file for that band"
                )
        elif cut and line and not line.startswith(("comment", "#")):
            if not (row := _ROW.fullmatch(line)):
                raise InputError(Mistake(place, f"{shown(raw)} must be an angle and a loss in dB"))
            cuts[cut].append((_number(row[1]), _number(row[2])))
            if len(cuts[cut]) > _MOST_ROWS:
                raise InputError(Mistake(place, f"a cut may have at most {_MOST_ROWS:,} rows"))
    missing = [name.upper() for name in ("horizontal", "vertical") if name not in cuts]
    if missing := missing + (["GAIN"] if gain_dbi is None else []):
        raise InputError(f"has no {' or '.join(missing)} line; save the pattern in MSI format")
    losses = {f"{name}_db": _losses_db(name, rows, promised[name]) for name, rows in cuts.items()}
    losses["vertical_db"] = _in_the_front_plane(**losses)
    return {"gain_dbi": gain_dbi} | losses


def _in_the_front_plane(horizontal_db: list[float], vertical_db: list[float]) -> list[float]:
    """The vertical cut at azimuth 0, where the model takes it. Makers cut through the peak."""
    front_db = horizontal_db[0]
    squint_db = front_db - max(min(horizontal_db), min(front_db, *vertical_db))
    in_front = np.cos(2 * np.pi * np.arange(len(vertical_db)) / len(vertical_db)) > 0
    return [round(loss, 4) for loss in (vertical_db + squint_db * in_front).tolist()]


def _losses_db(name: str, rows: list[tuple[float, float]], promised: str | None) -> list[float]:
    """At even steps of a degree or less, from 0."""
    key = name.upper()
    if len(rows) < _LEAST_ROWS or len(rows) - int(promised or len(rows)) not in (0, 1):
        text = f"has {len(rows)} rows, not {promised or 360}; the file may be cut short"
        raise InputError(Mistake(key, text))
    angles_deg, losses_db = np.array(rows).T
    if not np.isfinite([angles_deg, losses_db]).all():
        raise InputError(Mistake(key, "has a number that is too large"))
    if losses_db.max() <= 0:  # some makers write levels, not losses
        losses_db = -losses_db
    if not -0.1 < losses_db.min() <= _MOST_LEAST_LOSS_DB and name == "vertical":
        text = f"has a least loss of {losses_db.min():g} dB; give each as a loss from the peak"
        raise InputError(Mistake(key, text))
    if losses_db.min() < -0.1:
        raise InputError(Mistake(key, "mixes gains and losses; give each as a loss from the peak"))
    steps = max(360, len(np.unique(angles_deg % 360)))
    even_db = np.interp(np.arange(steps) * 360 / steps, angles_deg, losses_db.clip(0), period=360)
    return [round(loss, 4) for loss in even_db.tolist()]
