"""Angles and lengths as people write them. Each reader raises ValueError with the cause."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

Axis = Literal["latitude", "longitude"]

METRES_PER_UNIT = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("inch", "inches"), 0.0254),
    **dict.fromkeys(("yd", "yard", "yards"), 0.9144),
    "km": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
}
_MOST_DEG = {"latitude": 90, "longitude": 180}
_HEMISPHERES = {"latitude": "ns", "longitude": "ew"}
_LOOK_ALIKES = str.maketrans("−–—‐‑º˚′’‘´″“”", "-----°°''''\"\"\"")
_PLAIN = r"(?:\d{1,20}\.?\d{0,40}|\.\d{1,40})"
_NUMBER = re.compile(rf"[+-]?{_PLAIN}(?:e[+-]?\d{{1,2}})?", re.ASCII)
_SIDE = "north|south|east|west|[nsew]"
_ANGLE = re.compile(
    rf"""(?P<before>{_SIDE})?\ ?(?P<sign>[+-])?\ ?(?P<degrees>{_PLAIN})
    (?:\ ?(?:°|deg|d|:|-|(?<=\ ))\ ?
      (?:(?P<minutes>{_PLAIN})
        (?:\ ?(?:'|(?P<lettered>m)|:|-|(?<=\ ))\ ?
          (?:(?P<seconds>{_PLAIN})\ ?(?(lettered)s?|(?:"|'')?))?
        )?
      )?
    )?\ ?(?P<after>{_SIDE})?""",
    re.VERBOSE | re.ASCII,
)
_SECONDS_OR_SOUTH = re.compile(r"'?\d.*[mM] ?[\d.,]+ ?S")
_BLANKS = {
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "null",
    "none",
    "nil",
    "-",
    "--",
    "?",
    "\\n",
    "<na>",
}
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


def tidy(text: str) -> str:
    """Lower case, with plain spaces, signs and quotes, and no invisible characters."""
    if text.isascii():  # most cells, and ten times faster
        return " ".join(text.lower().split())
    plain = unicodedata.normalize("NFKC", text.translate(_LOOK_ALIKES))
    visible = "".join(c for c in plain if unicodedata.category(c) != "Cf")
    return " ".join(visible.casefold().split())


def is_blank(cell: str) -> bool:
    """Empty, or one of the marks that programs write for a missing number."""
    return tidy(cell) in _BLANKS


def split_position(cell: str) -> tuple[str, str] | None:
    """Two coordinates from one cell, in its order: ``(11.6 45.3)``, ``45.3, 11.6`` or WKT."""
    text = re.sub(r"^(?:srid=\d+; ?)?point ?(?:zm?|m)?", "", tidy(cell)).strip(" ()[]")
    for separator in (r" ?[;/] ?", r", ", r"(?<=[nsew]) (?=[\d+-])", r" (?=[nsew] ?\d)", " ", ","):
        parts = [part.strip() for part in re.split(separator, text)]
        if len(parts) == 2 or (len(parts) in (3, 4) and is_wkt(cell)):
            return parts[0], parts[1]
    return None


def is_wkt(cell: str) -> bool:
    return bool(
        re.match(r"\s*(?:srid=\d+; ?)?(?:multi)?(?:point|linestring|polygon)\b", cell, re.I)
    )


def srid_of(cell: str) -> str | None:
    """The system that extended WKT names. 0 stands for none."""
    found = re.match(r"\s*srid=([1-9]\d*);", cell, re.I)
    return f"EPSG:{found[1]}" if found else None


def wkt_height(cell: str) -> float | None:
    """A point's third coordinate."""
    found = re.search(r"point ?(?:zm?)? ?\( ?\S+ \S+ ([^ )]+)", tidy(cell))
    return read_number(found[1]) if found else None


def _bare(text: str) -> str:
    """A cell without the apostrophe that keeps it text in a spreadsheet."""
    return tidy(text).removeprefix("'")


def read_number(text: str) -> float | None:
    """A plain number with a decimal point or comma, or None."""
    plain = _bare(text).replace(",", ".")
    return float(plain) if _NUMBER.fullmatch(plain) else None


def read_angle_deg(value: str | float, axis: Axis) -> float:
    """From ``38.43``, ``38,43``, ``38.43 N``, ``38°25.8'``, ``38°25'48"N`` and their kin."""
    angle_deg = read_number(value) if isinstance(value, str) else value
    if angle_deg is None:
        if axis == "latitude" and _SECONDS_OR_SOUTH.fullmatch(str(value).strip()):
            raise ValueError("is ambiguous, as S may be seconds or south; end it with sS or sN")
        angle_deg = _sexagesimal_deg(_bare(str(value)).replace(",", "."), axis)
    if not abs(angle_deg) <= _MOST_DEG[axis]:
        swapped = axis == "latitude" and abs(angle_deg) <= _MOST_DEG["longitude"]
        fix = "latitude and longitude may be swapped" if swapped else "give degrees of WGS 84"
        raise ValueError(f"is impossible, as a {axis} lies within ±{_MOST_DEG[axis]}°; {fix}")
    return angle_deg + 0.0


def _sexagesimal_deg(text: str, axis: Axis) -> float:
    match = _ANGLE.fullmatch(text)
    if not match or (match["before"] and match["after"]) or text.endswith(("-", ":")):
        side = _HEMISPHERES[axis][1].upper()
        raise ValueError(f"is not a {axis}; write -38.43, 38.43 {side} or 38°25'48\"{side}")
    side = (match["before"] or match["after"] or "")[:1]
    if side not in _HEMISPHERES[axis]:
        raise ValueError(f"is no {axis}'s hemisphere; latitude and longitude may be swapped")
    if side and match["sign"] == "-":
        raise ValueError("has both a minus sign and a hemisphere; keep one")
    # Fractions, so that an angle is the same float however it is written.
    parts = [Fraction(p) for p in match.group("degrees", "minutes", "seconds") if p]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError("needs minutes and seconds under 60, and decimals in its last part only")
    size_deg = float(sum(part / 60**place for place, part in enumerate(parts)))
    return -size_deg if match["sign"] == "-" or side in ("s", "w") else size_deg


def meanings_of_marks(columns: Sequence[Sequence[str]], delimiter: str) -> dict[str, str]:
    """What ``.`` and ``,`` become in a number such as 1,234: ``.`` if decimal, else nothing.

    A file's other numbers settle that, or else its delimiter. A mark left out is ambiguous.
    """
    decimal = set()
    numbers = [[_split_unit(cell)[0] for cell in column] for column in columns]
    for digits in itertools.chain(*numbers):
        last = re.search(r"([.,])\d+$", digits)
        if last and digits.count(last[1]) == 1 and not _EITHER_MARK.fullmatch(digits):
            decimal.add(last[1])
    if not decimal:
        # Tabs say nothing of the locale, and 950 beside 1.250 is no fixed number of decimals.
        if delimiter not in ",;" and any(map(_mixes_whole_numbers, numbers)):
            return {}
        return {"," if delimiter == ";" else ".": "."}
    return {mark: ("." if mark in decimal else "") for mark in ".,"} if len(decimal) == 1 else {}


def may_have_thousands(cell: str) -> bool:
    return bool(_EITHER_MARK.fullmatch(cell.strip()))


def _mixes_whole_numbers(column: Sequence[str]) -> bool:
    whole = any(re.fullmatch(r"[+-]?[1-9]\d{0,2}", digits) for digits in column)
    return whole and any(map(_EITHER_MARK.fullmatch, column))


def _split_unit(text: str) -> tuple[str, str]:
    plain = _bare(text)
    digits = plain.rstrip("abcdefghijklmnopqrstuvwxyz")
    return digits.strip(), plain[len(digits) :]


def read_length_m(text: str, unit_m: float | None, marks: dict[str, str]) -> float:
    """From ``1234.5``, ``1.234,5``, ``1 234,5``, ``12 m`` or ``40 ft``.

    ``unit_m`` is the unit that the header names, and ``marks`` is from :func:`meanings_of_marks`.
    """
    digits, unit = _split_unit(text)
    if either := _EITHER_MARK.fullmatch(digits):
        if either[1] not in marks:
            whole = digits.replace(either[1], "")
            raise ValueError(
                f"is ambiguous; write {whole} for thousands, or {digits}0 for decimals"
            )
        digits = digits.replace(either[1], marks[either[1]])
    elif grouped := re.fullmatch(
        r"[+-]?[1-9]\d{0,2}([ '.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", digits
    ):
        digits = digits.replace(grouped[1], "")
    number = read_number(digits)
    if number is None or (unit and unit not in METRES_PER_UNIT):
        raise ValueError("is not a length; write a number of metres, such as 12.5")
    if unit and unit_m not in (None, METRES_PER_UNIT[unit]):
        raise ValueError("has another unit than its header; use one")
    return number * (METRES_PER_UNIT[unit] if unit else unit_m or 1.0)
