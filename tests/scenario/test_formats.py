"""Positions in each form that people have them."""

import io
import json
import re
import sqlite3
import sys
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely

import uavcb
from tests.support import RAYS, write_tiny
from uavcb.scenario.sites.formats import archives
from uavcb.scenario.sites.tables import keys

NAMES = ["alder", "birch", "cedar"]
DEGREES = [(45.3004, 11.5993), (45.2996, 11.6008), (45.3009, 11.6011)]
UTM = [(703790.639, 5019608.819), (703911.111, 5019523.742), (703929.968, 5019668.921)]
LOCAL_M = np.array(
    [(-54.9, 44.46, 0), (62.75, -44.45, 0), (86.28, 100.02, 0)]
)  # by pyproj's geodesics
SITE = {"site.origin": {"lat": 45.3, "lon": 11.6}}
SQUARE = [(11.61, 45.31), (11.612, 45.31), (11.612, 45.312), (11.61, 45.312), (11.61, 45.31)]


def table(header, row):
    each = zip(NAMES, DEGREES, UTM, strict=True)
    rows = (row.format(name=n, lat=lat, lon=lon, x=x, y=y) for n, (lat, lon), (x, y) in each)
    return "\n".join([*filter(None, [header]), *rows, ""])


def kml(*more):
    mark = "<Placemark><name>{name}</name><LookAt><longitude>9</longitude></LookAt>"
    marks = table("", mark + "<Point><coordinates>{lon},{lat},0</coordinates></Point></Placemark>")
    return f'<kml xmlns="http://earth.google.com/kml/2.1"><Document><Folder>{marks}</Folder>{"".join(more)}</Document></kml>'


RING = " ".join(f"{lon},{lat}" for lon, lat in SQUARE)
FIELD = f"<Placemark><name>field</name><Polygon><outerBoundaryIs><LinearRing><coordinates>{RING}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in files.items():
            archive.writestr(name, contents)
    return packed.getvalue()


def ods(**sheets):
    def cell(text):
        if text[0].isdigit():
            return f'<table:table-cell office:value-type="float" office:value="{text}"/>'
        return f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'

    def rows(text):
        return "".join(
            f"<table:table-row>{''.join(map(cell, line.split(',')))}</table:table-row>"
            for line in text.split()
        )

    body = "".join(
        f'<table:table table:name="{n}">{rows(t)}</table:table>' for n, t in sheets.items()
    )
    content = f"<office:document-content><office:spreadsheet>{body}</office:spreadsheet></office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(mimetype=kind, **{"META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def write_gis(path, crs="EPSG:32632", shapes=None, **options):
    shapes = shapely.points(UTM) if shapes is None else shapes
    names = [np.array(NAMES[: len(shapes)], dtype=object)]
    kind = shapes[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), names, ["name"], geometry_type=kind, crs=crs, **options
    )


@pytest.fixture
def load(tmp_path):
    def loaded(name, contents=None, key="clusters", more=None, **options):
        if contents is not None:
            (tmp_path / name).write_bytes(
                contents.encode() if isinstance(contents, str) else contents
            )
        own = {"file": name, **options}
        own = {"clusters": [own | {"data_bits": 1, "select": 1}], "base_stations": own}.get(
            key, [own]
        )
        return uavcb.load_scenario(write_tiny(tmp_path, SITE | (more or {}) | {key: own}))

    return loaded


def assert_the_three(points, names=NAMES):
    assert points.positions_m == pytest.approx(LOCAL_M, abs=0.01)
    assert list(points.names) == (names or ["sensor-0", "sensor-1", "sensor-2"])


PLAIN = table("name,lat,lon", "{name},{lat},{lon}")
ITEMS = [{"lat": lat, "lng": lon} for lat, lon in DEGREES]
GRID = [
    {"type": "Feature", "id": n, "geometry": {"type": "Point", "coordinates": at}}
    for n, at in zip(NAMES, UTM, strict=True)
]
FORMS = {
    "spaces.txt": (table("# name  lat\tlon", " {name}   {lat} {lon} "), {}),
    "headless.csv": (table("", "{lon},{name},{lat}"), {"columns": {"lon": 1, "name": 2, "lat": 3}}),
    "headless.txt": (table("", "{name} {lat} {lon}"), {"columns": {"name": 1, "lat": 2, "lon": 3}}),
    "numbered.csv": (
        table("Name;Breite;Länge", "{name};{lat};{lon}").replace(".", ","),
        {"columns": {"lat": 2, "lon": 3}},
    ),
    "cell.csv": (table("name,at", "{name},({lon} {lat})"), {"columns": {"lon_lat": "at"}}),
    "says.csv": (table("name,Lat/Long", '{name},"{lat}, {lon}"'), {}),
    "wkt.csv": (table("WKT,name", "POINT Z ({lon} {lat} 0),{name}"), {}),
    "ewkt.csv": (table("geom,name", "SRID=32632;POINT({x} {y}),{name}"), {}),
    "parts.csv": (
        """name,Lat Deg,Lat Min,Lat Sec,Lat Dir,Long Deg,Long Min,Long Sec,Long Dir
        alder,45,18,1.44,N,11,35,57.48,E
        birch,45,17,58.56,N,11,36,2.88,E
        cedar,45,18.054,,N,11,36,3.96,E""",
        {},
    ),
    "grid-wkt.csv": (table("geometry,name", "POINT ({x} {y}),{name}"), {"crs": 32632}),
    "utm.csv": (table("SiteID,Easting,Northing", "{name},{x},{y}"), {"crs": "EPSG:32632"}),
    "both.csv": (table("Sensor,Easting,Northing,lat,lon,height", "{name},1,2,{lat},{lon},"), {}),
    "loose.csv": (table("site,Site Latitude,Site Longitude", "{name},{lat},{lon}"), {}),
    "list.json": (
        json.dumps(
            {"n": 3, "data": [{"id": n, "at": at} for n, at in zip(NAMES, ITEMS, strict=True)]}
        ),
        {},
    ),
    "keyed.json": (json.dumps(dict(zip(NAMES, ITEMS, strict=True))), {}),
    "pairs.json": (
        json.dumps([[n, *at] for n, at in zip(NAMES, DEGREES, strict=True)]),
        {"columns": {"name": 1, "lat": 2, "lon": 3}},
    ),
    "grid.geojson": (
        json.dumps(
            {
                "type": "FeatureCollection",
                "crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::32632"}},
                "features": GRID,
            }
        ),
        {},
    ),
    "a.kml": (kml(), {}),
    "a.KMZ": (zipped(**{"doc.kml": kml(), "files/icon.png": "x"}), {}),
    "a.gpx": (
        "<gpx>" + table("", '<wpt lat="{lat}" lon="{lon}"><name>{name}</name></wpt>') + "</gpx>",
        {},
    ),
    "a.ods": (ods(notes="read,me", points=PLAIN), {}),
    "two.ods": (ods(old="lat,lon 1,2", new=PLAIN), {"sheet": "New"}),
    "a.zip": (zipped(**{"in/a.csv": PLAIN, "readme.txt": "x", "__MACOSX/in/._a.csv": "x"}), {}),
    "two.zip": (zipped(**{"a.csv": "x", "b.kmz": zipped(**{"doc.kml": kml()})}), {"layer": "b"}),
}


@pytest.mark.parametrize("within", [{}, {"within_m": 500}], ids=["all", "near"])
@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_three_points(load, name, within):
    assert_the_three(load(name, FORMS[name][0], **FORMS[name][1], **within).clusters[0])


def test_shapefiles_and_geopackages_bring_their_own_system(load, tmp_path):
    write_gis(tmp_path / "a.shp")
    assert_the_three(load("a.shp").clusters[0])
    assert load("a.shp", within_m=60).clusters[0].names == ("alder", "birch")
    assert_the_three(
        load(
            "a.zip", zipped(**{p.name.upper(): p.read_bytes() for p in tmp_path.glob("a.*")})
        ).clusters[0]
    )
    (tmp_path / "a.prj").unlink()
    with pytest.raises(uavcb.InputError, match="crs: the file names no coordinate system"):
        load("a.shp")
    assert_the_three(load("a.shp", crs=32632).clusters[0])

    write_gis(tmp_path / "b.gpkg", layer="trees")
    write_gis(
        tmp_path / "b.gpkg", "EPSG:4326", [shapely.Polygon(SQUARE)], layer="fields", append=True
    )
    assert_the_three(load("b.gpkg").clusters[0])
    assert len(load("b.gpkg", key="no_fly", layer="fields").no_fly[0].area) == 4
    write_gis(tmp_path / "b.gpkg", layer="masts", append=True)
    with pytest.raises(uavcb.InputError, match=r"several that would do .*; add layer ="):
        load("b.gpkg")
    assert_the_three(load("b.gpkg", layer="masts").clusters[0])


def test_a_datum_is_shifted_or_refused(load):
    # The Ordnance Survey's worked example, whose Helmert shift is good to a few metres.
    origin = {"site.origin": {"lat": "52°39'28.723\"N", "lon": "1°42'57.787\"E"}}
    grid = load(
        "a.csv",
        "easting,northing\n651409.903,313177.270\n",
        more=origin | {"swarm.region.z": [90, 99]},
        crs=27700,
    )
    assert np.abs(grid.clusters[0].positions_m).max() < 5
    with pytest.raises(uavcb.InputError, match="no known shift to WGS 84"):
        load("a.csv", FORMS["utm.csv"][0], crs="+proj=utm +zone=32 +ellps=intl")


def test_a_register_is_picked_by_distance_and_merged(load, cli):
    far = "".join(f"far-{i},{47 + i / 1e5},14,30\n" for i in range(3000))
    text = f"name,lat,lon,height\n{far}a,45.32,11.63,30\na2,45.32,11.630001,40\nb,45.28,11.56,0\nlost,NA,NA,9\n"
    with pytest.warns(UserWarning, match="has no position"):
        every = load("a.csv", text, "base_stations", within_m=5000, distinct=False).base_stations
        stations = load("a.csv", text, "base_stations", within_m=5000).base_stations
    assert every.count == 3
    assert stations.positions_m == pytest.approx(
        np.array([[2352.2, 2223.19, 40], [-3138.47, -2221.97, 0]]), abs=0.01
    )
    read = "2 stations from lat, lon, height, name; x -3138 to 2352, y -2222 to 2223, z 0 to 40 m; "
    assert (
        read + "left out 1 with no position, 3,000 by within_m, 1 as repeats"
        in cli("check", "tiny.toml").out
    )


def test_only_a_register_may_be_large(load, monkeypatch):
    monkeypatch.setattr(keys, "MAX_FILE_BYTES", 20)
    with pytest.raises(uavcb.InputError, match="with within_m it is 500 MB"):
        load("a.csv", PLAIN)
    assert_the_three(load("a.csv", within_m=900).clusters[0])


def test_lines_and_polygons_are_zones_and_areas(load):
    line = '<gpx><trk><name>road</name><trkseg><trkpt lat="45.31" lon="11.61"/><trkpt lat="45.32" lon="11.61"/></trkseg></trk></gpx>'
    [road] = load("a.gpx", line, "eavesdroppers", RAYS).eavesdroppers
    assert road.name == "road" and road.line[0][:2] == pytest.approx((784.2, 1111.4), abs=0.1)
    with pytest.raises(uavcb.InputError, match=r"'alder'.*is no polygon.*leave it out with where"):
        load("a.kml", kml(FIELD), "no_fly")
    with pytest.warns(UserWarning, match="is no point"):
        assert_the_three(load("a.kml").clusters[0])
    [field] = load("a.kml", key="no_fly", where={"name": "field"}).no_fly
    assert field.name == "field" and field.area[0] == road.line[0]
    far = shapely.Polygon(np.add(SQUARE, 3)).wkt
    text = f'name,wkt\nfield,"{shapely.Polygon(SQUARE).wkt}"\nfar,"{far}"\n'
    assert load("a.csv", text, "no_fly", within_m=9000).no_fly == (field,)


def test_a_plans_home_and_fences(load, tmp_path):
    fence = {
        "polygons": [{"inclusion": False, "polygon": [corner[::-1] for corner in SQUARE[:4]]}],
        "circles": [{"inclusion": False, "circle": {"center": [45.29, 11.6], "radius": 50}}],
    }
    take_off = {"command": 22, "frame": 3, "params": [0, 0, 0, None, 45.3, 11.6, 110]}
    plan = {
        "fileType": "Plan",
        "geoFence": fence,
        "mission": {"plannedHomePosition": [45.3, 11.6, 212], "items": [take_off]},
    }
    square, circle = load("a.plan", json.dumps(plan), "no_fly").no_fly
    assert len(square.area) == 4
    assert shapely.Polygon(circle.area).exterior.distance(
        shapely.Point(0, -1111.4)
    ) == pytest.approx(50, abs=0.1)
    for key, height_m in ("swarm.file", 110), ("swarm.pads.file", 0):
        assert uavcb.load_scenario(
            write_tiny(tmp_path, SITE | {key: "a.plan"})
        ).swarm.positions == ((0, 0, height_m),)


VRT = "<OGRVRTDataSource><OGRVRTLayer name='a'><SrcDataSource>a.csv</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
REFUSED = {
    "order.csv": (table("position", "{lat} {lon}"), "nothing says which is first; add columns"),
    "grid.csv": (FORMS["utm.csv"][0], "add its code: crs ="),
    "grid-wkt.csv": (FORMS["grid-wkt.csv"][0], "add its code: crs ="),
    "headless.csv": (table("", "{lat},{lon}"), "columns = { lat = 1, lon = 2 }"),
    "two.ods": (FORMS["two.ods"][0], 'add sheet = "old"'),
    "other.json": ('{"a": [1, 2]}', "has no list of points"),
    "vrt.kml": (VRT, "is not KML"),
    "vrt.shp": (VRT, "is no ESRI Shapefile"),
    "vrt.gpkg": (VRT, "is no GPKG"),
    "entity.kml": (
        '<!DOCTYPE kml [<!ENTITY a SYSTEM "a.csv">]><kml>&a;</kml>',
        "declares XML entities",
    ),
    "deep.kml": ("<kml>" + "<Folder>" * 99, "nested over 64"),
    "cut.kml": (kml()[:-20], "is not valid XML"),
    "nested.zip": (zipped(**{"a.zip": FORMS["a.zip"][0]}), "zip in a zip"),
    "cut.zip": (FORMS["a.zip"][0][:60], "cannot be opened"),
    "vast.xlsx": (
        zipped(**{"xl/worksheets/sheet1.xml": '<c r="A1"/><c r="XFD1048576"/>'}),
        "spans over",
    ),
    "text.xlsx": (PLAIN, "workbook that cannot be read"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_unclear_or_unsafe_is_refused(load, name):
    with pytest.raises(uavcb.InputError) as error:
        load(name, REFUSED[name][0])
    assert name in str(error.value) and REFUSED[name][1] in str(error.value)


def test_nothing_in_a_file_is_followed(load, tmp_path):
    (tmp_path / "other.kml").write_text(kml())
    link = f"<NetworkLink><Link><href>{tmp_path}/other.kml</href></Link></NetworkLink>"
    with pytest.warns(UserWarning, match="not followed"):
        assert_the_three(load("a.kml", kml(link, VRT)).clusters[0])
    write_gis(tmp_path / "a.gpkg", layer="trees")
    with sqlite3.connect(tmp_path / "a.gpkg") as base:
        base.executescript(
            "create view seen as select * from trees; insert into gpkg_contents (table_name, data_type) values ('seen', 'features')"
        )
    with pytest.raises(uavcb.InputError, match="view or virtual table 'seen'"):
        load("a.gpkg", layer="trees")
    with pytest.raises(uavcb.InputError, match="unpacks to over"):
        archives.unzipped(zipped(a="0" * 2_000_000), 1_000_000)


def test_a_missing_extra_gives_the_install_line(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(uavcb.InputError, match=r"pip install '.\[sites\]'"):
        load("a.kml", kml())


@pytest.mark.parametrize("first", ["inf,11.5993", "about 45.3,near 11.6", "#DIV/0!,#DIV/0!"])
def test_a_spoilt_first_row_is_not_taken_for_a_header(tmp_path, first):
    (tmp_path / "a.csv").write_text(f"{first}\n{table('', '{lat},{lon}')}")
    own = {"base_stations.file": "a.csv", "base_stations.columns": {"lat": 1, "lon": 2}}
    with pytest.raises(uavcb.InputError, match=r"row 1: .* is not a latitude"):
        uavcb.load_scenario(write_tiny(tmp_path, SITE | own))


def test_a_misspelt_model_is_the_only_mistake(tmp_path):
    with pytest.raises(uavcb.InputError, match="did you mean") as caught:
        uavcb.load_scenario(write_tiny(tmp_path, RAYS | {"radio.model": "ray"}))
    assert len(caught.value.mistakes) == 1


@pytest.mark.parametrize("within", [{}, {"within_m": 500}], ids=["all", "near"])
def test_a_hemisphere_in_its_own_column_gives_the_sign(load, within):
    text = "lat,lat_dir,lon_deg,lon_min,lon_ew\n45.3,S,11,36,W\n"
    south = {"site.origin": {"lat": -45.3, "lon": -11.6}}
    assert load("a.csv", text, more=south, **within).clusters[0].positions == ((0, 0, 0),)


@pytest.mark.parametrize(
    ("header", "row", "said"),
    [
        ("WKT", "POINT Z ({lon} {lat} 212)", "third coordinate in 'WKT' is not used"),
        ("lat,lon,height,unit", "{lat},{lon},6 m,ft", None),
        ("lat,lon,datum,height,unit", "{lat},{lon},WGS 84,6,m", None),
    ],
)
def test_what_would_change_a_position_is_not_passed_over(load, recwarn, header, row, said):
    load("a.csv", table(header, row))
    assert [bool(re.search(said, str(each.message))) for each in recwarn] == [True] * bool(said)


def test_rows_in_two_systems_are_refused(load):
    with pytest.raises(uavcb.InputError, match="row 5: geom is in EPSG:32633"):
        load("a.csv", FORMS["ewkt.csv"][0] + "SRID=32633;POINT(233000 5022000),other\n")


def test_stations_a_few_metres_apart_may_be_one_mast(load):
    with pytest.warns(UserWarning, match="row 3: is within 15 m of an earlier station"):
        load("a.csv", "lat,lon\n45.32,11.63\n45.32005,11.63\n", "base_stations", distinct=True)


def test_degrees_written_as_metres_are_refused(tmp_path):
    with pytest.raises(uavcb.InputError, match=r"write \{ lat = 45.31, lon = 11.62 \}"):
        uavcb.load_scenario(write_tiny(tmp_path, SITE | {"eavesdroppers.position": [11.62, 45.31]}))
