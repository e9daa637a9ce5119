"""A zone of a file, and its keys in a scenario."""

from typing import Any, NamedTuple

import shapely

from uavcb.errors import InputError, Mistake
from uavcb.scenario.sites.frame.places import DECIMALS_M
from uavcb.scenario.sites.zones.heights import Heights
from uavcb.scenario.sites.zones.outlines import simplified, simplified_line


def _corners_m(shape: Any) -> list[list[float]]:
    """A ring's first is not repeated."""
    at_m = shapely.get_coordinates(shape).round(DECIMALS_M)
    corners_m: list[list[float]] = at_m[: -1 if shape.geom_type == "LinearRing" else None].tolist()
    return corners_m


class Shape(NamedTuple):
    """One zone, in the local frame.

    Attributes:
        name: Empty if its feature has none.
        place: Its feature, for messages.
        geometry: A polygon, a point, a line, or several lines.
        inclusion: Whether it is a fence to keep inside.
    """

    name: str
    place: str
    geometry: Any
    heights: Heights = Heights()
    inclusion: bool = False

    def tables(self, given: dict[str, Any]) -> list[dict[str, Any]]:
        """Its keys, beside those ``given`` for its whole file. A fence's holes are areas."""
        table, shape = ({"name": self.name} if self.name else {}) | given, self.geometry
        if shape.geom_type == "Point":
            return [table | {"position": _corners_m(shape)[0]}]
        if shape.geom_type != "Polygon":
            line, *branches = (_corners_m(simplified_line(own)) for own in shapely.get_parts(shape))
            return [table | {"line": line} | ({"branches": branches} if branches else {})]
        tables = []
        for part in shapely.get_parts(simplified(shape, inclusion=self.inclusion)):
            area, *holes = map(_corners_m, shapely.get_rings(part))
            if self.inclusion:
                tables += [
                    table | {"area": own, "inclusion": own is area} for own in (area, *holes)
                ]
            else:
                limits = {"floor_m": self.heights.floor_m, "ceiling_m": self.heights.ceiling_m}
                own = {key: value for key, value in (limits | {"holes": holes}).items() if value}
                tables.append(own | table | {"area": area})
        return tables


def joined(shapes: list[Shape], *, merge: bool | None) -> list[Shape]:
    """Lines of one name that meet end to end as one; with ``merge``, all the shapes as one zone."""
    if merge is False or len(shapes) < 2:
        return shapes
    if merge:
        first, each = (
            next((own for own in shapes if own.name), shapes[0]),
            [s.geometry for s in shapes],
        )
        if (kinds := {own.geom_type for own in each}) == {"LineString"}:
            return [first._replace(geometry=shapely.line_merge(_distinct_lines(each)))]
        if kinds == {"Polygon"} and (whole := shapely.union_all(each)).geom_type == "Polygon":
            return [first._replace(geometry=whole)]
        raise InputError(
            Mistake("merge", "needs lines alone, or areas that touch; pick those with where")
        )
    groups: dict[str | int, list[Shape]] = {}
    for index, own in enumerate(shapes):
        joins = own.name and own.geometry.geom_type == "LineString"
        groups.setdefault(own.name if joins else index, []).append(own)
    found = []
    for first, *others in groups.values():
        each = [first.geometry, *(own.geometry for own in others)]
        lines = shapely.get_parts(shapely.line_merge(_distinct_lines(each))) if others else each
        found += [first._replace(geometry=line) for line in lines]
    return found


def _distinct_lines(lines: list[Any]) -> Any:
    """A piece that a file has twice, as once for each direction, counts once."""
    return shapely.MultiLineString([*{line.normalize().wkb: line for line in lines}.values()])
