"""A published zone's floor and ceiling, as heights above the ground that close no less."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from uavcb.scenario.parsing.notation import METRES_PER_UNIT, tidy
from uavcb.scenario.sites.features import cell_text
from uavcb.scenario.sites.frame.reach import Box

Elevations = Callable[[Box], tuple[float, float] | None]
"""The least and the greatest height above the sea of the ground in a box, if that is known."""
PRESSURE_MARGIN_M = 600.0
"""A flight level is a pressure, whose height moves by about this much from 950 to 1,050 hPa."""
GEOID_MARGIN_M = 110.0
"""The most that the sea lies off WGS 84's ellipsoid."""
_FOOT_M = METRES_PER_UNIT["ft"]
_SIDES = {"floor": "(?:lower|floor|base|bottom)", "ceiling": "(?:upper|ceiling|top)"}
# What may follow a side's word, in a key without its punctuation.
_VALUE = r"(?:limit)?(?:val|value|alt|altitude|height)?(m|ft)?(agl|amsl|msl)?"
_UNIT = r"(?:limit)?(?:alt)?(?:unit|uom)"
_REFERENCE = r"(?:limit)?(?:vertical|alt|altitude)?(?:ref|reference|code|datum)"
_SHARED_UNITS = ("uom", "uomdimensions", "unit")
_WORDS = {
    **dict.fromkeys(("agl", "gnd", "sfc", "asfc", "ground", "surface", "agnd"), "ground"),
    **dict.fromkeys(("amsl", "msl", "alt", "qnh", "asl"), "sea"),
    **dict.fromkeys(("fl", "std"), "pressure"),
    "wgs": "ellipsoid",
}
_MARGINS_M = {"sea": 0.0, "pressure": PRESSURE_MARGIN_M, "ellipsoid": GEOID_MARGIN_M}


class Heights(NamedTuple):
    """Above the ground; None is the ground, or no ceiling.

    Attributes:
        unresolved: The limits that could not be brought to the ground, as the file has them.
    """

    floor_m: float | None = None
    ceiling_m: float | None = None
    unresolved: str = ""


def _limit_text(cells: Mapping[str, str], side: str) -> str | None:
    """Its number, unit and reference in one text, such as '120 m agl'; None if it has none."""

    def cell(ending: str) -> tuple[re.Match[str], str] | None:
        each = ((re.fullmatch(_SIDES[side] + ending, key), text) for key, text in cells.items())
        return next(((found, text) for found, text in each if found), None)

    if not (value := cell(_VALUE)):
        return None
    (key, text), unit, reference = value, cell(_UNIT), cell(_REFERENCE)
    shared = next((cells[name] for name in _SHARED_UNITS if name in cells), "")
    words = [text, key[1] or (unit[1] if unit else shared), reference[1] if reference else key[2]]
    if key[0] == f"{side}m" and not reference:  # the scenario's own key
        words.append("agl")
    return tidy(" ".join(filter(None, words)))


def _above_ground_m(
    text: str, sign: int, elevations_m: Callable[[], tuple[float, float] | None]
) -> float | None:
    """Erring downward for a floor (``sign`` -1), and upward for a ceiling. None if unresolved."""
    plain = re.sub(r"(?<=\d)[, ](?=\d{3}(?!\d))|(?<=wgs)\W?84", "", text)
    numbers, words = re.findall(r"-?\d+(?:[.,]\d+)?", plain), set(re.findall("[a-z]+", plain))
    datums = {_WORDS[word] for word in words & _WORDS.keys()}
    units_m = {METRES_PER_UNIT.get(word, _FOOT_M) for word in words & {*METRES_PER_UNIT, "f"}}
    if any(word.startswith("unl") for word in words):
        return float("inf") if sign > 0 else None
    values = [float(number.replace(",", ".")) for number in numbers]
    if sign < 0 and (values == [0] or (not values and datums == {"ground"})):
        return 0.0
    if "fl" in words:
        units_m, datums = {100 * _FOOT_M}, {"pressure"}
    if len(values) != 1 or len(units_m) != 1 or len(datums) != 1:
        return None
    height_m, datum = values[0] * units_m.pop(), datums.pop()
    if datum == "ground":
        return height_m
    if not (ground_m := elevations_m()):
        return None
    return height_m + sign * _MARGINS_M[datum] - ground_m[sign < 0]


def heights_of(properties: Mapping[str, Any], elevations: Elevations, box: Box) -> Heights:
    """Of a zone that lies in this box of the local frame.

    A ceiling counts only beside a floor, or as ``ceiling_m``: alone it may be the height up to
    which flight is allowed, as on the FAA's facility maps.
    """
    cells = {
        re.sub(r"[^a-z]", "", key.lower()): cell_text(value)
        for key, value in properties.items()
        if value not in (None, "")
    }
    floor, ceiling = (_limit_text(cells, side) for side in _SIDES)
    if floor is None and "ceilingm" not in cells:
        return Heights()
    floor_m = 0.0 if floor is None else _above_ground_m(floor, -1, lambda: elevations(box))
    if floor_m is None:
        return Heights(unresolved=f"a floor of {floor}")
    lowest_m = round(floor_m, 3) if floor_m > 0 else None
    ceiling_m = (
        float("inf") if ceiling is None else _above_ground_m(ceiling, 1, lambda: elevations(box))
    )
    # Publishers write a ceiling of 0 for none.
    if ceiling_m is None or ceiling_m <= (lowest_m or 0):
        return Heights(lowest_m, unresolved=f"a ceiling of {ceiling}")
    return Heights(lowest_m, round(ceiling_m, 3) if ceiling_m < 1e5 else None)
