"""KML's shapes. GDAL, which reads its points, drops open rings and a placemark's second shape."""

import re
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree import ElementTree

from uavcb.errors import InputError
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.parsing.notation import tidy
from uavcb.scenario.sites.features import FAULT, Features, only_part
from uavcb.scenario.sites.formats.archives import bare_xml

_KINDS = ("Polygon", "LinearRing", "LineString", "Point")


def _tag(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def _positions(element: Any) -> list[list[float]]:
    """Tuples are parted by spaces, and their numbers by commas; but people put spaces by commas."""
    text = (element.findtext(".//{*}coordinates") or "").strip()
    words = [word.strip(",") for word in text.split() if word.strip(",")]
    if not all("," in word for word in words):
        words = re.sub(r"\s*,\s*", ",", text).split()
    tuples = [word.strip(",").split(",") for word in words]
    if not tuples or not all(len(own) in (2, 3) for own in tuples):
        raise ValueError(text)
    try:
        return [[float(own[0]), float(own[1])] for own in tuples]
    except ValueError:
        raise ValueError(text) from None


def _geometries(element: Any) -> Iterator[dict[str, Any]]:
    for child in element:
        kind = _tag(child)
        if kind == "Polygon":
            holes = child.findall("{*}innerBoundaryIs/{*}LinearRing")
            for outer in child.findall("{*}outerBoundaryIs") or [child]:
                yield {"type": kind, "coordinates": [*map(_positions, (outer, *holes))]}
        elif kind == "LinearRing":
            yield {"type": "Polygon", "coordinates": [_positions(child)]}
        elif kind in _KINDS:
            positions = _positions(child)
            yield {"type": kind, "coordinates": positions[0] if kind == "Point" else positions}
        elif kind == "MultiGeometry":
            yield from _geometries(child)


def _feature(placemark: Any, folders: Sequence[str]) -> dict[str, Any]:
    cells = {own.get("name"): own.findtext("{*}value") for own in placemark.findall(".//{*}Data")}
    cells |= {own.get("name"): own.text for own in placemark.findall(".//{*}SimpleData")}
    cells |= {
        key: text for key in ("name", "description") if (text := placemark.findtext(f"{{*}}{key}"))
    }
    layer = {"layer": folders[-1]} if folders else {}
    feature = {
        "properties": layer | {key: (text or "").strip() for key, text in cells.items() if key},
        "folders": folders,
    }
    try:
        return feature | {
            "geometry": {"type": "GeometryCollection", "geometries": [*_geometries(placemark)]}
        }
    except ValueError as error:
        return feature | {
            FAULT: f"has the coordinates {shown(str(error))}; write lon,lat lon,lat ..."
        }


def _placemarks(element: Any, folders: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    for child in element:
        if _tag(child) == "Placemark":
            yield _feature(child, folders)
        elif _tag(child) in ("Document", "Folder"):
            name = (child.findtext("{*}name") or "").strip()
            yield from _placemarks(child, (*folders, name) if name else folders)


def kml_features(files: Sequence[bytes], layer: str | None) -> Features:
    """Of a KML file, or of all in a KMZ. ``layer`` picks the folders of one name."""
    each, links = list[dict[str, Any]](), 0
    for data in files:
        bare, more = bare_xml(data, "kml")
        each, links = [*each, *_placemarks(ElementTree.fromstring(bare), ())], links + more
    if links >= len(files):
        raise InputError("links to other files, whose shapes it lacks; save them in one file")
    if not layer:
        return Features(each)
    names = [*dict.fromkeys(name for own in each for name in own["folders"])]
    wanted = tidy(only_part(names, names, layer, "layer"))
    numbers = [n for n, own in enumerate(each, 1) if wanted in map(tidy, own["folders"])]
    return Features([each[number - 1] for number in numbers], numbers=numbers)
