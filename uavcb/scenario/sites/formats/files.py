"""The ``file`` key: opening a file of any format, as a table of points or as features."""

import os
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import attrs
import numpy as np

from uavcb.errors import InputError, Notify
from uavcb.scenario.parsing.notation import is_wkt, tidy
from uavcb.scenario.parsing.text import MAX_REGISTER_BYTES, OverLimit, decoded, read_bytes
from uavcb.scenario.sites.features import (
    Features,
    geojson_features,
    only_part,
    parse_json,
    points_sheet,
)
from uavcb.scenario.sites.formats import gis
from uavcb.scenario.sites.formats.archives import unzipped
from uavcb.scenario.sites.formats.ed269 import ed269_features
from uavcb.scenario.sites.formats.fences import (
    POLYGON_SUFFIXES,
    is_wpl,
    plan_features,
    polygon_features,
    wpl_features,
)
from uavcb.scenario.sites.formats.json_lists import list_sheet
from uavcb.scenario.sites.formats.kml import kml_features
from uavcb.scenario.sites.formats.openair import is_openair, openair_features
from uavcb.scenario.sites.formats.overpass import overpass_features
from uavcb.scenario.sites.formats.row_limit import csv_exceeds, geojson_exceeds
from uavcb.scenario.sites.formats.workbooks import workbook_layout, workbook_records
from uavcb.scenario.sites.frame.reach import Reach
from uavcb.scenario.sites.tables.keys import FileKeys
from uavcb.scenario.sites.tables.sheets import (
    Records,
    Sheet,
    csv_layout,
    csv_records,
    delimiter_of,
    read_table,
)
from uavcb.scenario.sites.tables.where import Where

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_OF_PLACES = (*gis.DRIVERS, *_WORKBOOKS, ".kmz", ".csv", ".tsv", ".geojson", ".json", ".plan")
_OF_TEXT = (".txt", ".dat", ".air", ".openair", ".waypoints", *POLYGON_SUFFIXES)


class OpenedFile(NamedTuple):
    """A file, out of any zip. ``files`` has it and a shapefile's others, by ending."""

    suffix: str
    files: dict[str, bytes]
    text: str | None = None
    more_kml: Sequence[bytes] = ()

    @property
    def is_json(self) -> bool:
        start = (self.text or "")[:1000].lstrip()
        return (
            self.suffix.endswith("json")
            or start.startswith("{")
            or (start[:1] == "[" and start[1:].lstrip()[:1] in "{[")
        )


def _beside(name: str, names: list[str], read: Callable[[str], bytes]) -> dict[str, bytes]:
    path = PurePosixPath(name.lower())
    wanted = {str(path.with_suffix(s)): s for s in gis.SIDE_FILES} if path.suffix == ".shp" else {}
    return {path.suffix: read(name)} | {
        wanted[n.lower()]: read(n) for n in names if n.lower() in wanted
    }


def _unpacked(suffix: str, files: dict[str, bytes], keys: FileKeys) -> tuple[OpenedFile, FileKeys]:
    """The source, and the keys that are left for it: ``layer`` may have picked a zip's file."""
    more_kml = []
    for packing in (".zip", ".kmz"):
        if suffix == packing:
            members = unzipped(files[suffix], keys.most_bytes)
            endings = [(".kml",)] if suffix == ".kmz" else [_OF_PLACES, _OF_TEXT]
            each = ([name for name in members if name.lower().endswith(own)] for own in endings)
            if not (names := next(filter(None, each), None)):
                raise InputError(
                    "holds no file of places, and a zip in a zip is not opened; unpack it"
                )
            if suffix == ".kmz":  # the format takes the first
                names, more_kml = names[:1], [members[name] for name in names[1:]]
            elif keys.layer and (
                named := [
                    n
                    for n in names
                    if tidy(keys.layer) in map(tidy, (n, Path(n).name, Path(n).stem))
                ]
            ):
                names, keys = named, attrs.evolve(keys, layer=None)
            name = only_part(names, names, None, "layer")
            suffix, files = (
                Path(name).suffix.lower(),
                _beside(name, [*members], members.__getitem__),
            )
    if suffix in (*gis.DRIVERS, *_WORKBOOKS):
        return OpenedFile(suffix, files, more_kml=more_kml), keys
    return OpenedFile(suffix, {}, decoded(files[suffix])), keys


class PointFiles:
    """The files beside a scenario. Each is read once, so that an edit cannot split a batch.

    Attributes:
        readings: For each key that names a file, a line on what was last read from it.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._known: dict[Hashable, tuple[Any, list[str]]] = {}
        self.readings: dict[str, str] = {}

    def path(self, name: str) -> Path:
        name = os.fsdecode(name.encode(errors="surrogateescape"))  # UTF-8 in any locale
        path = self._folder / os.path.expanduser(name)  # noqa: PTH111  (Path's raises on "~typo")
        from_windows = self._folder / name.replace("\\", "/")
        return from_windows if os.path.exists(from_windows) else path  # noqa: PTH110

    def once(self, key: Hashable, work: Callable[[Notify], Any], notify: Notify = print) -> Any:
        if key not in self._known:
            notices: list[str] = []
            try:
                self._known[key] = work(notices.append), notices
            except RecursionError:  # in reading a value, or in writing it as a cell
                raise InputError(
                    "is nested too deeply; remove the properties that hold tables"
                ) from None
        found, notices = self._known[key]
        for notice in notices:
            notify(notice)
        return found

    def beside(self, path: Path, suffix: str) -> Path | None:
        """The file of the same name with this ending, in any case."""
        wanted = path.with_suffix(suffix).name.lower()
        return next(
            (own for own in sorted(path.parent.iterdir()) if own.name.lower() == wanted), None
        )

    def text(self, path: Path) -> str:
        text: str = self.once(path, lambda _: decoded(read_bytes(path)))
        return text

    def _source(self, path: Path, keys: FileKeys) -> tuple[OpenedFile, FileKeys]:
        def read(_: Notify) -> tuple[OpenedFile, FileKeys]:
            is_set = path.suffix.lower() == ".shp" and path.parent.is_dir()
            names = [own.name for own in path.parent.iterdir()] if is_set else []
            try:
                files = _beside(
                    path.name,
                    names,
                    lambda n: read_bytes(
                        path.with_name(n) if n != path.name else path, keys.most_bytes
                    ),
                )
            except OverLimit as error:
                more = (
                    f"; with within_m it is {MAX_REGISTER_BYTES // 10**6} MB"
                    if not keys.within_m
                    else ""
                )
                raise InputError(f"{error}{more}") from None
            return _unpacked(PurePosixPath(path.name.lower()).suffix, files, keys)

        source, left = self.once((path, keys.layer, keys.most_bytes), read)
        return source, attrs.evolve(keys, layer=left.layer)

    def tables(self, path: Path) -> dict[str, Callable[[], Records]]:
        """The records of a text file, or of each sheet of a workbook, whatever they are of."""
        source, keys = self._source(path, FileKeys())
        if source.suffix in _WORKBOOKS:
            return workbook_records(source.files[source.suffix], keys.most_bytes)
        text = source.text or ""
        return {"": partial(csv_records, text, delimiter_of(text))}

    def exceeds(self, path: Path, keys: FileKeys, where: Where, most: int) -> bool:
        """Whether a quick look shows that ``where`` picks more than ``most`` points."""
        source, keys = self._source(path, keys)

        def look(_: Notify) -> bool:
            if (text := source.text) is None or keys.within_m or keys.distinct:
                return False
            if source.is_json:
                return geojson_exceeds(text, where, most)
            return csv_exceeds(text, csv_layout(text, keys.columns), where, most)

        return bool(self.once((path, keys, repr(where), most), look))

    def _opened(
        self,
        path: Path,
        keys: FileKeys,
        reach: Reach | None,
        notify: Notify,
        *,
        points: bool,
        aloft: bool,
    ) -> Sheet | Features:
        source, keys = self._source(path, keys)
        if source.suffix == ".kml" and not points:
            return kml_features([source.files[".kml"], *source.more_kml], keys.part)
        if source.suffix in gis.DRIVERS:
            return gis.read_gis(source.files, source.suffix, keys, reach, notify, points=points)
        if source.text is None:
            return read_table(
                workbook_layout(source.files[source.suffix], keys), keys, reach if points else None
            )
        if not (points or source.is_json) and (zones := _zones_in_text(source.text, source.suffix)):
            return zones
        if not source.is_json:
            return read_table(
                csv_layout(source.text, keys.columns), keys, reach if points else None
            )
        document = parse_json(source.text)
        if isinstance(document, dict) and document.get("fileType") == "Plan":
            return plan_features(document, points=points, aloft=aloft)
        if zones := None if points else ed269_features(document) or overpass_features(document):
            return zones
        return geojson_features(document, keys, notify) or list_sheet(
            document, keys, reach if points else None
        )

    def sheet(
        self, path: Path, keys: FileKeys, reach: Reach | None, notify: Notify, *, aloft: bool
    ) -> Sheet:
        """A row for each point. ``aloft`` asks for where UAVs start, which a mission may say."""

        def read(notify: Notify) -> Sheet:
            found = self._opened(path, keys, reach, notify, points=True, aloft=aloft)
            return found if isinstance(found, Sheet) else points_sheet(found, keys, reach, notify)

        sheet: Sheet = self.once((path, keys, reach, aloft), read, notify)
        return sheet

    def shapes(self, path: Path, keys: FileKeys, reach: Reach | None, notify: Notify) -> Features:
        def read(notify: Notify) -> Features:
            found = self._opened(path, keys, reach, notify, points=False, aloft=False)
            return _of_wkt(found) if isinstance(found, Sheet) else found

        features: Features = self.once((path, keys, reach), read, notify)
        return features


def _zones_in_text(text: str, suffix: str) -> Features | None:
    if is_wpl(text):
        return wpl_features(text)
    if suffix in POLYGON_SUFFIXES:
        return polygon_features(text, suffix)
    return openair_features(text) if is_openair(text) else None


def _of_wkt(sheet: Sheet) -> Features:
    """A table's rows as features, if it has a column of well-known text."""
    import shapely

    each = []
    for row in sheet.rows:
        texts = [cell.rpartition(";")[2] for cell in row.cells if is_wkt(cell)]
        shapes = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="fix")
        whole = len(shapes) and not shapely.is_missing(shapes).any()
        shape = (
            (shapes[0] if len(shapes) == 1 else shapely.GeometryCollection([*shapes]))
            if whole
            else None
        )
        cells = dict(zip(sheet.headers, row.cells, strict=True))
        each.append({"properties": cells, "geometry": shape.__geo_interface__ if shape else None})
    return Features(each, sheet.crs)
