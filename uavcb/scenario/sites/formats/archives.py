"""Zip files and XML, opened within limits and with nothing in them followed."""

import io
import zipfile
import zlib
from pathlib import PurePosixPath
from xml.etree import ElementTree
from xml.parsers import expat

from uavcb.errors import InputError

MAX_MEMBERS = 1000
MAX_XML_DEPTH = 64
ZIP_START = b"PK\x03\x04"
_KEPT = """kml Document Folder Placemark name description ExtendedData Data value Schema SimpleField
SchemaData SimpleData Point LineString LinearRing Polygon outerBoundaryIs innerBoundaryIs
MultiGeometry coordinates altitudeMode gpx wpt rte rtept trk trkseg trkpt ele cmt desc sym type"""
"""The elements of KML and GPX that hold places and their names. None of them can name a file."""
_KEPT_ELEMENTS = set(_KEPT.split())
_KEPT_ATTRIBUTES = ("name", "type", "id", "lat", "lon")
_ROOTS = {"kml": {"xmlns": "http://www.opengis.net/kml/2.2"}, "gpx": {"version": "1.1"}}


def unzipped(data: bytes, most_bytes: int) -> dict[str, bytes]:
    """A zip's files by name, without hidden ones. Nothing is written, so no link is made."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if len(members) > MAX_MEMBERS:
                raise InputError(f"holds {len(members):,} files; the limit is {MAX_MEMBERS:,}")
            if sum(member.file_size for member in members) > most_bytes:
                raise InputError(f"unpacks to over the limit of {most_bytes // 10**6} MB")
            found = {}
            for member in members:
                parts = PurePosixPath(member.filename.replace("\\", "/")).parts
                if not member.is_dir() and not any(
                    p.startswith((".", "__MACOSX")) and p != ".." for p in parts
                ):
                    with archive.open(member) as file:  # no more than it declares
                        found["/".join(parts)] = file.read(member.file_size)
            return found
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise InputError(f"is a zip that cannot be opened ({error}); make it again") from None


def bare_xml(data: bytes, root: str) -> tuple[bytes, int]:
    """KML or GPX with only its places left, and how many links to other files were dropped."""
    builder, kept, links = ElementTree.TreeBuilder(), list[bool](), 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal links
        tag, top = name.rpartition(":")[2], not kept
        if len(kept) >= MAX_XML_DEPTH:
            raise InputError(f"is nested over {MAX_XML_DEPTH} levels deep; flatten its folders")
        if top and tag != root:
            raise InputError(
                f"is not {root.upper()}, as it starts with <{tag[:40]}>; save it again"
            )
        links += tag == "NetworkLink"
        kept.append(tag in _KEPT_ELEMENTS and (top or kept[-1]))
        if kept[-1]:
            own = {key: attributes[key] for key in _KEPT_ATTRIBUTES if key in attributes}
            builder.start(tag, _ROOTS[root] if top else own)

    def refuse(*_: object) -> None:
        raise InputError("declares XML entities, which uavcb does not expand; remove its DOCTYPE")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse
    parser.EndElementHandler = lambda name: kept.pop() and builder.end(name.rpartition(":")[2])
    parser.CharacterDataHandler = lambda text: builder.data(text if kept[-1] else "")
    try:
        parser.Parse(data.lstrip(), True)
    except (expat.ExpatError, LookupError) as error:
        raise InputError(f"is not valid XML: {error}") from None
    return ElementTree.tostring(builder.close(), "utf-8", xml_declaration=True), links
