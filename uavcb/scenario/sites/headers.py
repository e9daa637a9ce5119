"""Which column of a file holds what."""

import re
from collections.abc import Sequence

import attrs

from uavcb.errors import InputError, Mistake, suggestion
from uavcb.scenario.notation import METRES_PER_UNIT, tidy
from uavcb.scenario.types import Name

DEGREES, METRES = ("lat", "lon"), ("x", "y")
_ANGLE_WORDS = "deg degree degrees dd dms decimal gps wgs wgs84 84 in"
_LENGTH_WORDS = f"{' '.join(METRES_PER_UNIT)} in"
_THINGS = "sensor node device logger point base station mast tower uav drone"
# For each role: the words that name it, and those that may stand beside one.
_ROLES = {
    "lat": ("lat latitude", f"{_ANGLE_WORDS} n north"),
    "lon": ("lon lng long longitude", f"{_ANGLE_WORDS} e east"),
    "x": ("x", f"{_LENGTH_WORDS} east"),
    "y": ("y", f"{_LENGTH_WORDS} north"),
    "z": ("z height agl", f"{_LENGTH_WORDS} up level alt altitude"),
    "name": ("name", _THINGS),
    "id": ("id", _THINGS),
}
_SEA_LEVEL_WORDS = {"level", "alt", "altitude"}
"""Without AGL or 'above ground', these may mean height above the sea."""
_VERTICAL = {
    "z",
    "h",
    "height",
    "alt",
    "altitude",
    "ele",
    "elev",
    "elevation",
    "agl",
    "amsl",
    "msl",
}


@attrs.frozen(kw_only=True)
class Columns:
    """The ``columns`` key: the header of each role. ``height_m`` is another name for ``z``."""

    lat: Name | None = None
    lon: Name | None = None
    x: Name | None = None
    y: Name | None = None
    z: Name | None = None
    height_m: Name | None = None
    name: Name | None = None
    id: Name | None = None

    def __attrs_post_init__(self) -> None:
        if self.z and self.height_m:
            raise ValueError("z and height_m are the same; keep one")
        if (self.lat or self.lon) and (self.x or self.y):
            raise ValueError("name lat and lon, or x and y, not both")

    @property
    def by_role(self) -> dict[str, str]:
        named = attrs.asdict(self)
        named["z"] = named.pop("height_m") or self.z
        return {role: header for role, header in named.items() if header}

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The pairs of roles that may hold the position."""
        named = [pair for pair in (DEGREES, METRES) if self.by_role.keys() & pair]
        return named or [DEGREES, METRES]


def _words(header: str) -> set[str]:
    text = tidy(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header))
    text = re.sub(r"above[\W_]*ground", " agl ", text)
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[\W_])in\W*$", "inch", text)))


def unit_m(header: str) -> float | None:
    """The unit of length that a header names, if any."""
    return next((METRES_PER_UNIT[w] for w in sorted(_words(header)) if w in METRES_PER_UNIT), None)


def looks_vertical(header: str) -> bool:
    return bool(_words(header) & _VERTICAL)


def _named(headers: Sequence[str], header: str) -> list[int]:
    exact = [index for index, each in enumerate(headers) if each.strip() == header.strip()]
    return exact or [index for index, each in enumerate(headers) if tidy(each) == tidy(header)]


def _candidates(headers: Sequence[str], role: str, columns: Columns) -> list[int]:
    named = columns.by_role
    if role in named:
        return _named(headers, named[role])
    taken = {index for header in named.values() for index in _named(headers, header)}
    own, beside = (set(words.split()) for words in _ROLES[role])
    return [
        index
        for index, words in enumerate(map(_words, headers))
        if words & own
        and words <= own | beside
        and index not in taken
        and ("agl" in words or not words & _SEA_LEVEL_WORDS)
    ]


def position_columns(cells: Sequence[str], columns: Columns) -> list[int]:
    """If the cells are a header, the indices of a position's two columns."""
    for pair in columns.pairs:
        if all(found := [_candidates(cells, role, columns) for role in pair]):
            return [indices[0] for indices in found]
    return []


def find_column(headers: Sequence[str], header: str) -> int:
    """The index of the one column with this header, whatever its case."""
    found = _named(headers, header)
    if not found:
        known = [each.strip() for each in headers if each.strip()]
        raise InputError(f"has no column {header!r}; {suggestion(header, known[:30])}")
    if len(found) > 1:
        raise InputError(f"has {len(found)} columns headed {header!r}; rename all but one")
    return found[0]


def assign_roles(headers: Sequence[str], columns: Columns) -> dict[str, int]:
    """The column of each role that the file has: one of the pairs, and maybe z, name and id."""
    roles = {role: find_column(headers, header) for role, header in columns.by_role.items()}
    found = {role: _candidates(headers, role, columns) for role in _ROLES}
    pairs = [pair for pair in columns.pairs if all(found[role] for role in pair)]
    if len(pairs) != 1:
        fixes = (
            ", ".join(f'{role} = "{headers[found[role][0]].strip()}"' for role in pair)
            for pair in pairs
        )
        raise InputError(
            "has positions both in degrees and in metres; choose with "
            + " or ".join(f"columns = {{ {fix} }}" for fix in fixes)
            if pairs
            else Mistake("columns", "must name both lat and lon, or both x and y")
        )
    for role in (*pairs[0], "z"):
        if len(found[role]) > 1:
            rivals = [headers[index].strip() for index in found[role]]
            raise InputError(
                f"has several columns for {role}: {', '.join(map(repr, rivals))}; rename all but "
                f'one, or choose with columns = {{ {role} = "{rivals[0]}" }}'
            )
    labels = () if roles.keys() & {"name", "id"} else ("name", "id")
    roles |= {role: found[role][0] for role in (*pairs[0], "z", *labels) if found[role]}
    places = [roles[role] for role in (*pairs[0], "z") if role in roles]
    if len(set(places)) < len(places):
        raise InputError(
            Mistake("columns", "names one column for two coordinates; give each its own")
        )
    return roles
