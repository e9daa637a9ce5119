"""Antenna patterns in the MSI (Planet) format: a header, then two cuts of losses by degree."""

import re
from typing import Any

from uavcb.errors import InputError, Mistake, Notify
from uavcb.scenario.antennas.cuts import MOST_ROWS, NUMBER, cuts_of, number
from uavcb.scenario.datasheets import DIPOLE_GAIN_DBI
from uavcb.scenario.parsing.converter import shown

_GAIN = re.compile(rf"gain\s*(?:\(?(dbi|dbd)\)?)?[\s:=]*({NUMBER})\s*\(?(dbi|dbd)?\)?")
_FREQUENCY = re.compile(rf"frequency[\s:=]*({NUMBER})(?:\s*-\s*({NUMBER}))?\s*([kmg]?hz)?")
_HERTZ = {"hz": 1.0, "khz": 1e3, "ghz": 1e9}
_BAND_RATIO = 1.2
_CUT = re.compile(r"(horizontal|vertical)(?:\s+(\d{1,9}))?")
_ROW = re.compile(rf"({NUMBER})(?:\s*;\s*|,?\s+)({NUMBER})[\s;]*")
_LONGEST_ROW = 80


def is_msi(text: str) -> bool:
    return bool(re.search(r"(?im)^\s*(horizontal|vertical)(\s+\d+)?\s*$", text))


def read_msi(text: str, notify: Notify, carrier_hz: float | None = None) -> dict[str, Any]:
    """The keys of an :class:`Antenna`. The gain is in dBd unless the file says dBi."""
    gain_dbi, cuts, promised, cut = None, dict[str, list[tuple[float, float]]](), {}, ""
    for line_number, raw in enumerate(text.split("\n"), 1):
        line, place = (
            raw.strip().lower().replace("−", "-")[: _LONGEST_ROW + 1],
            f"line {line_number}",
        )
        if head := _CUT.fullmatch(line):
            if (cut := head[1]) in cuts:
                raise InputError(Mistake(place, f"begins a second {cut} cut; keep one pattern"))
            cuts[cut], promised[cut] = [], head[2]
        elif re.match(r"gain(?![a-z_])", line):
            if not (found := _GAIN.fullmatch(line)):
                raise InputError(Mistake(place, f"{shown(raw)} must read like GAIN 15.0 dBd"))
            unit = found[1] or found[3]
            gain_dbi = round(number(found[2]) + DIPOLE_GAIN_DBI * (unit != "dbi"), 6)
            if not unit:
                taken = f"so it is taken as dBd: {gain_dbi:g} dBi; write dBd or dBi after it"
                notify(f"{place}: GAIN has no unit, {taken}")
        elif band := _FREQUENCY.match(line):
            ends_hz = [number(end) * _HERTZ.get(band[3], 1e6) for end in band.group(1, 2) if end]
            low_hz, high_hz = min(ends_hz) / _BAND_RATIO, max(ends_hz) * _BAND_RATIO
            if carrier_hz and high_hz and not low_hz <= carrier_hz <= high_hz:
                notify(
                    f"{place}: the pattern is for {ends_hz[0] / 1e6:g} MHz, but radio.carrier_hz "
                    f"is {carrier_hz / 1e6:g} MHz; use the antenna's file for that band"
                )
        elif cut and line and not line.startswith(("comment", "#")):
            if not (row := _ROW.fullmatch(line)):
                raise InputError(Mistake(place, f"{shown(raw)} must be an angle and a loss in dB"))
            cuts[cut].append((number(row[1]), number(row[2])))
            if len(cuts[cut]) > MOST_ROWS:
                raise InputError(Mistake(place, f"a cut may have at most {MOST_ROWS:,} rows"))
    missing = [name.upper() for name in ("horizontal", "vertical") if name not in cuts]
    if missing:
        raise InputError(f"has no {' or '.join(missing)} line; save the pattern with both cuts")
    for name, rows in cuts.items():
        if len(rows) - int(promised[name] or len(rows)) not in (0, 1):
            text = f"has {len(rows)} rows, not {promised[name]}; the file may be cut short"
            raise InputError(Mistake(name.upper(), text))
    gain = {} if gain_dbi is None else {"gain_dbi": gain_dbi}
    return gain | cuts_of(cuts["horizontal"], cuts["vertical"])
