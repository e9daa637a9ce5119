"""UAS geographical zones in EUROCAE ED-269's JSON, as the features of its successor, ED-318."""

from typing import Any

from uavcb.scenario.parsing.notation import METRES_PER_UNIT
from uavcb.scenario.sites.features import Features

_LAYER = {
    "lowerLimit": "lower",
    "lowerVerticalReference": "lowerReference",
    "upperLimit": "upper",
    "upperVerticalReference": "upperReference",
    "uomDimensions": "uom",
}


def _volumes(zone: Any) -> list[dict[str, Any]]:
    given = zone.get("geometry") if isinstance(zone, dict) else None
    each = given if isinstance(given, list) else [given]
    return [own for own in each if isinstance(own, dict) and "horizontalProjection" in own]


def _geometry(volume: dict[str, Any]) -> dict[str, Any]:
    """A circle's radius is in the unit of its heights."""
    shape = volume["horizontalProjection"]
    shape = shape if isinstance(shape, dict) else {}
    layer = {"layer": {new: volume.get(old) for old, new in _LAYER.items()}}
    if str(shape.get("type")).lower() != "circle":
        return shape | layer
    unit = str(volume.get("uomDimensions")).lower()
    extent = {"radius": shape.get("radius") or 0, "uom": unit if unit in METRES_PER_UNIT else "m"}
    return {"type": "Point", "coordinates": shape.get("center"), "extent": extent} | layer


def ed269_features(document: Any) -> Features | None:
    """None if the document is no list of such zones, and holds none under any key."""
    lists = [document, [document], *(document.values() if isinstance(document, dict) else ())]
    zones = next((own for own in lists if isinstance(own, list) and any(map(_volumes, own))), None)
    if zones is None:
        return None
    return Features(
        [
            {
                "properties": {k: v for k, v in zone.items() if k not in ("geometry", "properties")}
                | (zone.get("properties") or {}),
                "geometry": {
                    "type": "GeometryCollection",
                    "geometries": [*map(_geometry, _volumes(zone))],
                },
            }
            if isinstance(zone, dict)
            else zone
            for zone in zones
        ]
    )
