"""Airspace in the OpenAir format, whose lines aerofiles reads. Radii are in nautical miles."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from uavcb.extras import import_extra
from uavcb.numerics.arrays import Floats
from uavcb.physics.geodesy import Frame
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.parsing.notation import tidy
from uavcb.scenario.sites.features import FAULT, Features
from uavcb.scenario.sites.zones.parts import NAUTICAL_MILE_M

_PROPERTIES = {"AC": "class", "AY": "type", "AN": "name", "AI": "id", "AL": "lower", "AH": "upper"}
_DRAWING = ("V", "DP", "DA", "DB", "DC", "DY")
_LINE = re.compile(r"\s*([A-Za-z]{1,2})(?:\s+(.*?))?\s*(?:\*.*)?")
_SAGITTA_M = 0.5


def is_openair(text: str) -> bool:
    return bool(re.search(r"(?im)^\s*AC\s", text) and re.search(r"(?im)^\s*D[PABC]\s", text))


def _arc(centre: Frame, ends_m: Any, *, clockwise: bool) -> tuple[Floats, Floats]:
    """Corners in degrees: on the arc, and just outside it. Its ends are east + j north.

    An area may lie on either side of an arc, so it takes both rings to close all of it.
    """
    turn_rad = np.angle(ends_m[1] / ends_m[0]) % (2 * math.pi)
    turn_rad = turn_rad - 2 * math.pi if clockwise else turn_rad or 2 * math.pi
    radii_m = np.abs(ends_m)
    step_rad = 2 * math.acos(radii_m.max() / (radii_m.max() + _SAGITTA_M))
    along = np.linspace(0, 1, 2 + int(abs(turn_rad) / step_rad))
    on_m = np.interp(along, [0, 1], radii_m) * np.exp(1j * (np.angle(ends_m[0]) + along * turn_rad))
    both_m = np.r_[on_m, on_m[0], on_m * (1 + _SAGITTA_M / np.abs(on_m)), on_m[-1]]
    degrees = centre.to_degrees(np.c_[both_m.real, both_m.imag])
    return degrees[: len(on_m)], degrees[len(on_m) :]


class _Airspace:
    """One record, from its AC line on."""

    def __init__(self, number: int, centre: Frame | None) -> None:
        self.feature: dict[str, Any] = {"place": f"line {number}", "properties": {}}
        self.centre, self._clockwise = centre, True
        self._rings: tuple[list[Any], list[Any]] = [], []
        self._circles: list[dict[str, Any]] = []

    def draw(self, line: dict[str, Any]) -> None:
        """Raises ValueError for a line that cannot be drawn."""
        kind, centre = line["type"], self.centre
        if kind == "V":
            self.centre = Frame(*line["value"]) if line["name"] == "X" else centre
            self._clockwise = line["value"] if line["name"] == "D" else self._clockwise
            return
        if kind in ("DP", "DY"):
            self._extend([line["value"]], [line["value"]])
            if kind == "DY":
                raise ValueError("airways are not read")
            return
        if not centre:
            raise ValueError("no V X= gives its centre")
        if kind == "DC":
            extent = {"radius": line["value"] * NAUTICAL_MILE_M}
            self._circles.append({"type": "Point", "coordinates": centre[::-1], "extent": extent})
            return
        if kind == "DA":
            bearings_rad = np.radians([line["start"], line["end"]])
            ends_m = line["radius"] * NAUTICAL_MILE_M * 1j * np.exp(-1j * bearings_rad)
        else:
            ends_m = centre.to_local_m(np.array([line["start"], line["end"]])) @ [1, 1j]
        if not 0 < np.abs(ends_m).min() <= np.abs(ends_m).max() < 1e6:
            raise ValueError("its radius is 0, or over 1,000 km")
        self._extend(*_arc(centre, ends_m, clockwise=self._clockwise))

    def _extend(self, *corners: Any) -> None:
        for ring, more in zip(self._rings, corners, strict=True):
            ring += np.fliplr(more).tolist()

    def finished(self) -> dict[str, Any]:
        on, outside = self._rings
        rings = [on, outside] if len(outside) > len(on) else [on] * bool(on)
        each = [*self._circles, *({"type": "Polygon", "coordinates": [ring]} for ring in rings)]
        return self.feature | {"geometry": {"type": "GeometryCollection", "geometries": each}}


def _limit(text: str) -> str:
    """A bare number is in feet, and above the sea."""
    if not re.search(r"\d", text) or "fl" in (words := set(re.findall("[a-z]+", tidy(text)))):
        return text
    unit = "" if words & {"m", "ft", "f", "feet"} else " ft"
    return text + unit + ("" if words - {"m", "ft", "f", "feet"} else " AMSL")


def _in_minutes(angle: re.Match[str]) -> str:
    minutes = sum(float(part) * 60 ** (1 - i) for i, part in enumerate(angle[1].split(":")))
    return f"{minutes // 60:.0f}:{minutes % 60:.9f}{angle[2]}"


def _plain(value: str) -> str:
    """A drawing's line as the reader takes it: in capitals, with all its angles in one form."""
    plain = re.sub(r"(?<=\d) ?[°:'] ?(?=\d)", ":", tidy(value).upper())
    plain = re.sub(r" ?= ?", "=", re.sub(r"(?<=[NS]),|[\"'°]", "", plain))
    return re.sub(r"(?<![\d:.])((?:\d+:){0,2}\d+(?:\.\d+)?) ?([NSEW])", _in_minutes, plain)


def _airspaces(text: str) -> Iterator[dict[str, Any]]:
    reader = import_extra("aerofiles.openair.reader", "sites", "").LowLevelReader(())
    airspace, centre = None, None
    for number, raw in enumerate([*text.split("\n"), "TO"], 1):
        found = _LINE.fullmatch(raw)
        kind, value = (found[1].upper(), found[2] or "") if found else ("", "")
        if kind in ("AC", "TO", "TC"):  # the last two begin terrain, which is only drawn
            if airspace:
                centre = airspace.centre
                yield airspace.finished()
            airspace = _Airspace(number, centre) if kind == "AC" else None
        if not airspace:
            continue
        if kind in _PROPERTIES:
            airspace.feature["properties"][_PROPERTIES[kind]] = (
                _limit(value) if kind in ("AL", "AH") else value
            )
        elif kind in _DRAWING or re.match(r"(?i)\s*(D[PABCY]\s*\d|V\s*[XD]\s*=)", raw):
            try:
                if not kind:
                    raise ValueError("a space must follow its first word")
                airspace.draw(reader.parse_line(f"{kind} {_plain(value)}"))
            except (ValueError, TypeError) as error:
                why = f" ({error})" * bool(str(error))
                fault = f"line {number}, {shown(raw.strip())}, cannot be drawn{why}; correct it"
                airspace.feature.setdefault(FAULT, fault)


def openair_features(text: str) -> Features:
    return Features([*_airspaces(text)])
