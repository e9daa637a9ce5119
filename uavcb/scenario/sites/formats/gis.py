"""KML, GPX, shapefiles and GeoPackages, by pyogrio.

GDAL picks a driver by a file's contents, and some drivers open other files. So it only ever sees a
copy in an empty folder, whose start has been checked or written here.
"""

import contextlib
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any

from uavcb.errors import InputError, Mistake, Notify
from uavcb.extras import import_extra
from uavcb.scenario.sites.features import HEIGHT, Features, chosen_crs, only_part
from uavcb.scenario.sites.formats.archives import bare_xml
from uavcb.scenario.sites.frame.crs import system_of
from uavcb.scenario.sites.frame.reach import EVERYWHERE, Reach
from uavcb.scenario.sites.tables.keys import FileKeys

DRIVERS = {
    ".kml": ("LIBKML", "KML"),
    ".gpx": ("GPX",),
    ".shp": ("ESRI Shapefile",),
    ".gpkg": ("GPKG",),
}
SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")
_STARTS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3\0"}
_OF_THE_FORMAT = {"tessellate", "extrude", "visibility", "drawOrder", "altitudeMode"}


def _refuse_indirect(path: Path) -> None:
    """A view or a virtual table may read other files."""
    try:
        with contextlib.closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as base:
            tables = base.execute("select type, name, rootpage, sql from sqlite_master").fetchall()
            layers = {name for (name,) in base.execute("select table_name from gpkg_contents")}
    except sqlite3.Error as error:
        raise InputError(f"is not a GeoPackage ({error}); save it again") from None
    for kind, name, page, sql in tables:
        an_index = name.startswith("rtree_") and "".join(str(sql).lower().split()).endswith(
            "usingrtree(id,minx,maxx,miny,maxy)"
        )
        if (kind == "view" and (name in layers or name.lower().startswith(("gpkg", "rtree")))) or (
            kind == "table" and not page and not an_index
        ):
            raise InputError(f"has the view or virtual table {name!r}; export its layer as a table")


@contextlib.contextmanager
def _copied(files: Mapping[str, bytes], suffix: str, notify: Notify) -> Iterator[Path]:
    data = files[suffix]
    if suffix in (".kml", ".gpx"):
        data, links = bare_xml(data, suffix[1:])
        if links:
            notify("links to other files, which are not followed; save all points in one file")
    elif not data.startswith(_STARTS[suffix]) or b"<OGR" in data[:65_536]:
        raise InputError(f"is no {DRIVERS[suffix][0]} file, whatever its name; save it again")
    if suffix == ".shp" and ".shx" not in files:
        raise InputError("needs its .shx file beside it, and its .dbf and .prj; copy them too")
    with tempfile.TemporaryDirectory() as folder:
        for ending, contents in {**files, suffix: data}.items():
            Path(folder, f"data{ending}").write_bytes(contents)
        if suffix == ".gpkg":
            _refuse_indirect(Path(folder, "data.gpkg"))
        yield Path(folder, f"data{suffix}")


def _layers(
    listed: list[list[str | None]], suffix: str, part: str | None, *, points: bool
) -> dict[int, str]:
    """The names of those to read, by their numbers, as KML's folders may share a name."""
    every = {index: str(name) for index, (name, kind) in enumerate(listed) if kind}
    if not (names := [*every.values()]):
        raise InputError("holds no places; add some")
    if not part and suffix == ".kml":
        return {index: _unnumbered(name) for index, name in every.items()}
    if not part and suffix == ".gpx":
        wanted = ["waypoints"] if points else ["waypoints", "routes", "tracks"]
    else:
        kinds = [(str(name), kind) for name, kind in listed if kind]
        fitting = [n for n, kind in kinds if not points or kind == "Unknown" or "Point" in kind]
        named = part if suffix != ".shp" else None
        wanted = [only_part(fitting or names[:1], names, named, "layer")]
    # GDAL tells KML's folders of one name apart as "Name (#2)".
    return {i: own for i, name in every.items() if (own := _unnumbered(name, wanted)) in wanted}


def _unnumbered(name: str, wanted: Container[str] = ()) -> str:
    return name if name in wanted else re.sub(r" \(#\d+\)$", "", name)


def _features(found: tuple[Any, ...], extra: dict[str, str]) -> Iterator[dict[str, Any]]:
    import shapely

    meta, numbers, shapes, fields = found
    columns = {name: own.tolist() for name, own in zip(meta["fields"], fields, strict=True)}
    for row, shape in enumerate(shapely.from_wkb(shapes, on_invalid="fix")):
        cells = {
            name: own[row]
            for name, own in columns.items()
            if own[row] == own[row] and own[row] is not None
        }
        if cells.get("altitudeMode") == "relativeToGround" and shape and shape.geom_type == "Point":
            cells[HEIGHT], shape = shape.z if shape.has_z else 0, shapely.force_2d(shape)
        plain = {
            k: v if isinstance(v, int | float) else str(v)
            for k, v in cells.items()
            if k not in _OF_THE_FORMAT
        }
        geometry = shape.__geo_interface__ if shape else None
        yield {"properties": extra | plain, "geometry": geometry, "number": int(numbers[row])}


def read_gis(
    files: Mapping[str, bytes],
    suffix: str,
    keys: FileKeys,
    reach: Reach | None,
    notify: Notify,
    *,
    points: bool,
) -> Features:
    """``files`` has the file and a shapefile's others, by ending."""
    pyogrio = import_extra("pyogrio", "sites", "")
    features, crs, far = list[Any](), None, 0
    with (
        _copied(files, suffix, notify) as path,
        warnings.catch_warnings(action="ignore"),
    ):
        try:
            layers = _layers(pyogrio.list_layers(path).tolist(), suffix, keys.part, points=points)
            for layer, name in layers.items():
                info = pyogrio.read_info(path, layer, force_feature_count=bool(reach))
                if info["driver"] not in DRIVERS[suffix]:
                    raise InputError(f"is in the format {info['driver']}, whatever its name")
                own = info["crs"] if info["crs"] and "Undefined" not in info["crs"][:60] else None
                if not (crs := chosen_crs(own, keys.crs, notify)):
                    fix = (
                        'add it: "EPSG:4326" for degrees of WGS 84, or "EPSG:32632" for a UTM zone'
                    )
                    raise InputError(Mistake("crs", f"the file names no coordinate system; {fix}"))
                # A box would also drop a circle by its centre, and a shape that cannot be read.
                sure = points or (suffix in _STARTS and "Point" not in str(info["geometry_type"]))
                box = reach.box(system_of(crs), local=False) if reach and sure else EVERYWHERE
                found = pyogrio.raw.read(
                    path,
                    layer,
                    bbox=None if box == EVERYWHERE else box,
                    return_fids=True,
                    datetime_as_string=True,
                )
                features += _features(found, {"layer": name} if len(layers) > 1 else {})
                far += info["features"] - len(found[1]) if reach else 0
        except (
            pyogrio.errors.DataSourceError,
            pyogrio.errors.DataLayerError,
            UnicodeError,
        ) as error:
            reason = str(error).replace(str(path), "it")[:200]
            raise InputError(f"cannot be read: {reason}") from None
    if not features and not far and suffix == ".gpx":
        raise InputError(
            f"has no {' or '.join(layers.values())}; layer picks its route_points or track_points"
        )
    # A table's rows keep their numbers, which in a shapefile count from 0.
    numbers = [own["number"] + (suffix == ".shp") for own in features] if suffix in _STARTS else []
    return Features(features, crs, numbers, far, mixed=True)
