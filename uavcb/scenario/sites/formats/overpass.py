"""OpenStreetMap's ways, relations and tagged nodes, from the Overpass API's JSON."""

from typing import Any

from uavcb.errors import InputError
from uavcb.scenario.sites.features import FAULT, Features

_LINES = {"highway", "barrier", "railway", "waterway"}
"""A closed way with one of these tags is a loop, unless it says ``area=yes``."""
_INCOMPLETE = "lacks some of its nodes; end the query with `out geom;`"


class _Elements:
    def __init__(self, elements: list[dict[str, Any]]) -> None:
        self._by_id: dict[tuple[str, int], dict[str, Any]] = {}
        for own in elements:  # a recursing query gives an element again, without its tags
            self._by_id[own["type"], own["id"]] = own | self._by_id.get(
                (own["type"], own["id"]), {}
            )

    def _line(self, way: dict[str, Any]) -> list[Any]:
        """With None for each node that is missing."""
        nodes = way.get("geometry") or [
            self._by_id.get(("node", n)) for n in way.get("nodes", [None])
        ]
        return [[node["lon"], node["lat"]] if node and "lon" in node else None for node in nodes]

    def _lines(self, element: dict[str, Any]) -> dict[str, list[list[Any]]]:
        """By role."""
        if element["type"] == "way":
            return {"outer": [self._line(element)]}
        found: dict[str, list[list[Any]]] = {"outer": [], "inner": []}
        for member in (own for own in element.get("members", ()) if own["type"] == "way"):
            way = member if "geometry" in member else self._by_id.get(("way", member["ref"]), {})
            found["inner" if member.get("role") == "inner" else "outer"].append(self._line(way))
        return found

    def _geometry(self, element: dict[str, Any], lines: dict[str, list[list[Any]]]) -> Any:
        import shapely

        tags, outer = element.get("tags", {}), lines["outer"]
        if element["type"] == "way":
            closed = len(outer[0]) > 3 and outer[0][0] == outer[0][-1]
            is_area = closed and tags.get("area", "no" if _LINES & tags.keys() else "yes") != "no"
            return {"type": "Polygon" if is_area else "MultiLineString", "coordinates": outer}
        rings = {
            role: shapely.build_area(shapely.node(shapely.MultiLineString(each)))
            for role, each in lines.items()
        }
        if tags.get("type") in ("multipolygon", "boundary") and rings["outer"].area:
            return (rings["outer"] - rings["inner"]).__geo_interface__
        return {"type": "MultiLineString", "coordinates": outer}

    def features(self) -> list[dict[str, Any]]:
        """Nodes that only shape a way, and untagged ways that only shape a relation, are none."""
        each = self._by_id.values()
        used = {("node", node) for own in each for node in own.get("nodes", ())}
        used |= {
            (m["type"], m["ref"])
            for own in each
            for m in own.get("members", ())
            if ("way", m["ref"]) in self._by_id and "tags" not in self._by_id["way", m["ref"]]
        }
        found = []
        for key, element in self._by_id.items():
            if key in used or key[0] not in ("node", "way", "relation"):
                continue
            feature = {
                "place": f"{key[0]} {key[1]}",
                "properties": {"id": key[1]} | element.get("tags", {}),
            }
            if key[0] == "node":
                feature["geometry"] = {
                    "type": "Point",
                    "coordinates": [element["lon"], element["lat"]],
                }
            elif any(None in line for role in self._lines(element).values() for line in role):
                feature[FAULT] = _INCOMPLETE
            else:
                feature["geometry"] = self._geometry(element, self._lines(element))
            found.append(feature)
        return found


def overpass_features(document: Any) -> Features | None:
    """None if the document is not Overpass's."""
    if not isinstance(document, dict) or not isinstance(document.get("elements"), list):
        return None
    if "error" in str(document.get("remark")):
        raise InputError(f"is cut short ({str(document['remark'])[:120]}); run its query again")
    try:
        return Features(_Elements(document["elements"]).features())
    except (LookupError, TypeError, AttributeError, ValueError):
        raise InputError(
            "has an element that is not as Overpass writes it; export it again"
        ) from None
