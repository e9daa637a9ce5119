"""Which column of a file holds what."""

import re
from collections.abc import Sequence
from functools import lru_cache

import attrs

from uavcb.errors import InputError, Mistake, suggestion
from uavcb.scenario.parsing.notation import METRES_PER_UNIT, tidy
from uavcb.scenario.types import Name

DEGREES = ("lat", "lon")
METRES = ("x", "y")
GRID = ("easting", "northing")
ONE_CELL = ("lat_lon", "lon_lat", "position")
"""Roles of a column that holds both coordinates. The last says nothing of their order."""
_ANGLE_WORDS = "deg degree degrees dd dms decimal gps wgs wgs84 84 in"
_LENGTH_WORDS = f"{' '.join(METRES_PER_UNIT)} in"
_THINGS = "sensor node device logger point base station mast tower uav drone"
_MORE_THINGS = "site gateway cell antenna pad well plot"
_LOOSELY = f"{_THINGS} {_MORE_THINGS} location position geo coord coordinate coordinates"
_BOTH = (
    "wkt geometry geom position location coordinates coords geopoint latlon latlng latlong lonlat"
)
# For each role: the words that name it, and those that may stand beside one.
_ROLES = {
    "lat": ("lat latitude", f"{_ANGLE_WORDS} n north"),
    "lon": ("lon lng long longitude", f"{_ANGLE_WORDS} e east"),
    "x": ("x", f"{_LENGTH_WORDS} east"),
    "y": ("y", f"{_LENGTH_WORDS} north"),
    "easting": ("easting eastings", f"{_LENGTH_WORDS} utm x e"),
    "northing": ("northing northings", f"{_LENGTH_WORDS} utm y n"),
    "z": ("z height agl hagl", f"{_LENGTH_WORDS} up level alt altitude"),
    "name": ("name", _THINGS),
    "id": ("id", _THINGS),
}
_DEGREE_WORDS = {"d", *_ANGLE_WORDS.split()}
_PARTS = (
    {"m", "min", "mins", "minute", "minutes"},
    {"s", "sec", "secs", "second", "seconds"},
    {"dir", "direction", "hem", "hemi", "hemisphere", "ns", "ew", "ref"},
)
_TELLING = {
    "datum": ("datum crs epsg srid", "horizontal geodetic map code coordinate"),
    "unit": ("unit units uom", "height z agl alt altitude length of"),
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
class ColumnRoles:
    """The ``columns`` key: each role's header, or number from 1. ``height_m`` stands for ``z``."""

    lat: Name | None = None
    lon: Name | None = None
    x: Name | None = None
    y: Name | None = None
    z: Name | None = None
    height_m: Name | None = None
    name: Name | None = None
    id: Name | None = None
    lat_lon: Name | None = None
    lon_lat: Name | None = None

    def __attrs_post_init__(self) -> None:
        if self.z and self.height_m:
            raise ValueError("z and height_m are the same; keep one")
        if (self.lat or self.lon) and (self.x or self.y):
            raise ValueError("name lat and lon, or x and y, not both")
        both = [each for each in (self.lat_lon, self.lon_lat) if each]
        if len(both) + any((self.lat, self.lon, self.x, self.y)) > 1:
            raise ValueError("lat_lon or lon_lat names the whole position; keep only that")

    @property
    def by_role(self) -> dict[str, str]:
        named = attrs.asdict(self)
        named["z"] = named.pop("height_m") or self.z
        return {role: header for role, header in named.items() if header}

    @property
    def pairs(self) -> list[tuple[str, ...]]:
        """The roles that may hold the position."""
        ways = DEGREES, METRES, *((role,) for role in ONE_CELL)
        return [way for way in ways if self.by_role.keys() & way] or [DEGREES, METRES]

    @property
    def numbered(self) -> list[int]:
        """The position's columns from 0, if they are given as numbers."""
        named = [self.by_role.get(role, "") for role in self.pairs[0]]
        return (
            [int(n) - 1 for n in named]
            if all(re.fullmatch(r"[1-9]\d{0,4}", n) for n in named)
            else []
        )


@lru_cache(maxsize=4096)
def header_words(header: str) -> set[str]:
    text = tidy(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header))
    text = re.sub(r"above[\W_]*ground", " agl ", text)
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[\W_])in\W*$", "inch", text)))


def unit_m(header: str) -> float | None:
    """The unit of length that a header names, if any."""
    return next(
        (METRES_PER_UNIT[w] for w in sorted(header_words(header)) if w in METRES_PER_UNIT), None
    )


def looks_vertical(header: str) -> bool:
    return bool(header_words(header) & _VERTICAL)


def _named(headers: Sequence[str], header: str) -> list[int]:
    exact = [index for index, each in enumerate(headers) if each.strip() == header.strip()]
    return exact or [index for index, each in enumerate(headers) if tidy(each) == tidy(header)]


def _candidates(
    headers: Sequence[str], role: str, columns: ColumnRoles, *, loosely: bool = False
) -> list[int]:
    named = columns.by_role
    if role in named:
        return _named(headers, named[role])
    taken = {index for header in named.values() for index in _named(headers, header)}
    own, beside = (set(words.split()) for words in _ROLES[role])
    beside |= set(_LOOSELY.split() * loosely)
    return [
        index
        for index, words in enumerate(map(header_words, headers))
        if words & own
        and words <= own | beside
        and index not in taken
        and ("agl" in words or not words & _SEA_LEVEL_WORDS)
    ]


def _one_cell(headers: Sequence[str]) -> dict[str, list[int]]:
    """A column for both coordinates, under the role that its header gives it."""
    for index, header in enumerate(headers):
        letters = re.sub(r"[^a-z]", "", tidy(header))
        if re.fullmatch(r"lat(itude)?(lon|lng|long|longitude)", letters):
            return {"lat_lon": [index]}
        if re.fullmatch(r"(lon|lng|long|longitude)lat(itude)?", letters):
            return {"lon_lat": [index]}
    fillers = {*_LOOSELY.split(), "the", "gps", "2d", *_BOTH.split()}
    found = [
        i
        for i, w in enumerate(map(header_words, headers))
        if w & set(_BOTH.split()) and w <= fillers
    ]
    found.sort(
        key=lambda index: (
            not header_words(headers[index]) & {"wkt", "geometry", "geom", "coordinates"}
        )
    )
    return {"position": found[:1]} if found else {}


def _ways(
    headers: Sequence[str], columns: ColumnRoles, *, loosely: bool, projected: bool = False
) -> list[dict[str, list[int]]]:
    """Each way in which the headers hold a position: the columns that may have each of its roles.

    The less usual ways count only ``loosely``, and only if there is no usual one.
    """

    def whole(pairs: Sequence[tuple[str, ...]], *, loosely: bool) -> list[dict[str, list[int]]]:
        each = (
            {r: _candidates(headers, r, columns, loosely=loosely) for r in pair} for pair in pairs
        )
        return [way for way in each if all(way.values())]

    if len(columns.pairs) == 1:
        return whole(columns.pairs, loosely=False)
    planes = projected and (whole([METRES], loosely=True) or whole([GRID], loosely=True))
    if (found := planes or whole(columns.pairs, loosely=False)) or not loosely:
        return found
    others = (whole([pair], loosely=True) for pair in (DEGREES, METRES, GRID))
    return next(filter(None, others), None) or [*filter(None, [_one_cell(headers)])]


def position_columns(
    cells: Sequence[str], columns: ColumnRoles, *, loosely: bool = False
) -> list[int]:
    """If the cells are a header, the indices of a position's columns."""
    ways = _ways(cells, columns, loosely=loosely)
    return [indices[0] for indices in ways[0].values()] if ways else []


def find_column(headers: Sequence[str], header: str) -> int:
    """The index of the one column with this header, whatever its case."""
    found = _named(headers, header)
    if not found:
        known = [each.strip() for each in headers if each.strip()]
        raise InputError(f"has no column {header!r}; {suggestion(header, known[:30])}")
    if len(found) > 1:
        raise InputError(f"has {len(found)} columns headed {header!r}; rename all but one")
    return found[0]


def assign_roles(
    headers: Sequence[str], columns: ColumnRoles, *, projected: bool
) -> dict[str, int]:
    """The column of each coordinate, the position's first. ``projected`` prefers x and y."""
    for header in columns.by_role.values():
        find_column(headers, header)
    ways = _ways(headers, columns, loosely=True, projected=projected)
    if len(ways) != 1:
        fixes = (
            ", ".join(f'{role} = "{headers[own[0]].strip()}"' for role, own in way.items())
            for way in ways
        )
        raise InputError(
            "has positions both in degrees and in metres; choose with "
            + " or ".join(f"columns = {{ {fix} }}" for fix in fixes)
            if ways
            else Mistake("columns", "must name both lat and lon, or both x and y")
        )
    found = {
        dict(zip(GRID, METRES, strict=True)).get(role, role): own for role, own in ways[0].items()
    }
    found["z"] = _candidates(headers, "z", columns)
    for role, own in found.items():
        if len(own) > 1:
            rivals = [headers[index].strip() for index in own]
            raise InputError(
                f"has several columns for {role}: {', '.join(map(repr, rivals))}; rename all but "
                f'one, or choose with columns = {{ {role} = "{rivals[0]}" }}'
            )
    roles = {role: own[0] for role, own in found.items() if own}
    if len(set(roles.values())) < len(roles):
        fix = "give each its own, or name a cell that holds both as lat_lon or lon_lat"
        raise InputError(Mistake("columns", f"names one column for two coordinates; {fix}"))
    return roles


def angle_parts(headers: Sequence[str], role: str, column: int) -> list[int]:
    """The columns of an angle's minutes, seconds and hemisphere, as registers keep them apart."""
    own, found = set(_ROLES[role][0].split()) | header_words(headers[column]) - _DEGREE_WORDS, []
    others = {i: words for i, words in enumerate(map(header_words, headers)) if i != column}
    for part in _PARTS:
        fitting = [i for i, w in others.items() if w & own and w & part and w <= own | part]
        found += fitting[:1]
    return found


def telling_columns(headers: Sequence[str], kind: str) -> list[int]:
    """Those that may give each row's ``datum``, or the ``unit`` of its lengths."""
    own, beside = (set(words.split()) for words in _TELLING[kind])
    return [i for i, w in enumerate(map(header_words, headers)) if w & own and w <= own | beside]


def name_columns(headers: Sequence[str], columns: ColumnRoles) -> tuple[list[int], list[int]]:
    """Those that hold names; and those that may, as ``SiteID`` and ``Sensor`` do."""
    if named := [find_column(headers, own) for own in (columns.name, columns.id) if own]:
        return named, []
    sure = [i for role in ("name", "id") for i in _candidates(headers, role, columns)[:1]]
    things = {*_THINGS.split(), *_MORE_THINGS.split(), "label", "title", "siteid", "code"}
    fillers = things | {"id", "name", "no", "number"}
    return sure, [
        i
        for i, words in enumerate(map(header_words, headers))
        if words & things and words <= fillers
    ]
