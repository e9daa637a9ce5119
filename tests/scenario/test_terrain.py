"""Elevation models as people download them."""

import sys
import warnings
import zipfile

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine

import uavcb
from tests import terrain_twins as twins
from tests.terrain_twins import RIDGE, write_raster
from uavcb.scenario.hashing import problem_hash
from uavcb.scenario.serialise import from_toml, to_toml

CELL_DEG = 1 / 1200
PLACES_M = np.array([[0, 0], [-1260, 120], [-2800, 18500], [3300, 0], [777, -1999]], dtype=float)
NEAR = {"base_stations.positions": [[900, 900, 30]], "eavesdroppers": [], "goal": {}} | {
    "swarm.region": {"x": [-300, 300], "y": [-300, 300], "z": [30, 120]}
}


def load(file, overrides=None, **keys):
    names = [*map(str, file)] if isinstance(file, list) else str(file)
    return uavcb.load_scenario(RIDGE, {"terrain": {"file": names, **keys}} | (overrides or {}))


def refusal(*arguments, **keys):
    with pytest.raises(uavcb.InputError) as error:
        load(*arguments, **keys)
    return str(error.value)


def part(path, rows=slice(0, None), columns=slice(0, None), heights=None, shift_deg=0, **options):
    whole, transform = twins.jacksboro()
    corner = transform.c + columns.start * CELL_DEG + shift_deg, transform.f - rows.start * CELL_DEG
    heights = whole.astype("int16") if heights is None else heights
    return write_raster(path, heights[rows, columns], *corner, CELL_DEG, **options)


def tiles(folder):
    """Four, which share their edges as SRTM's do, and meet near the origin."""
    (folder / "tiles").mkdir()
    (folder / "tiles" / "README.txt").write_text("no tile")
    halves = slice(0, 231), slice(230, None)
    return [
        part(folder / "tiles" / f"{i}{j}.TIF", halves[i], halves[j]) for i in (0, 1) for j in (0, 1)
    ]


def srtm(folder):
    whole, transform = twins.jacksboro()
    tile = np.full((1201, 1201), 300, dtype=">i2")
    row, column = (
        round((37 - transform.f) / CELL_DEG + 0.5),
        round((transform.c + 85) / CELL_DEG + 0.5),
    )
    tile[row : row + whole.shape[0], column : column + whole.shape[1]] = whole
    tile.tofile(folder / "N36W085.hgt")
    return folder / "N36W085.hgt"


def zipped(path):
    with zipfile.ZipFile(path.with_suffix(".hgt.zip"), "w") as archive:
        archive.write(path, path.name)
    return path.with_suffix(".hgt.zip")


def scaled(path):
    part(path, heights=(twins.jacksboro()[0] * 10 - 50).astype("uint16"))
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.1], [5]
    return path


FEET = (twins.jacksboro()[0] / 0.3048).astype("float32")
FORMS = {
    "tiles": lambda folder: (tiles(folder), {}),
    "folder": lambda folder: (tiles(folder)[0].parent, {}),
    "hgt": lambda folder: (srtm(folder), {}),
    "zipped hgt": lambda folder: (zipped(srtm(folder)), {}),
    "feet by the file": lambda folder: (part(folder / "a.tif", heights=FEET, unit="foot"), {}),
    "feet by the key": lambda folder: (part(folder / "a.tif", heights=FEET), {"unit": "Feet"}),
    "scaled": lambda folder: (scaled(folder / "a.tif"), {}),
    "east to 360": lambda folder: (part(folder / "a.tif", shift_deg=360), {}),
    "no system": lambda folder: (part(folder / "a.asc", driver="AAIGrid", crs=None), {"crs": 4326}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_ground(tmp_path, form):
    file, keys = FORMS[form](tmp_path)
    expected_m = twins.elevation_m(*twins.degrees_of(PLACES_M)) - twins.elevation_m(*twins.ORIGIN)
    assert load(file, **keys).ground.height_m(PLACES_M) == pytest.approx(expected_m, abs=0.02)


def slope(path, crs, cell, side, spike_m=0):
    """A plane that rises 5 m in 100 to the grid's east and 2 m to its north, about the origin."""
    to_grid = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    x, y = to_grid.transform(*twins.ORIGIN[::-1])
    along = (np.arange(side, dtype="float32") + 0.5 - side / 2) * cell
    heights_m = 500 + 0.05 * along - 0.02 * along[:, None]
    heights_m[side // 2 + 100, side // 2 + 100] += spike_m
    write_raster(path, heights_m, x - side * cell / 2, y + side * cell / 2, cell, crs)
    east, north = to_grid.transform(*twins.degrees_of([[250, -120]])[::-1])
    return path, (0.05 * (east - x) + 0.02 * (north - y)).item()


@pytest.mark.parametrize("crs", ["EPSG:32616", "EPSG:5070", "EPSG:2274"])
def test_a_projected_model_is_turned_and_scaled_into_the_frame(tmp_path, crs):
    path, expected_m = slope(tmp_path / "a.tif", crs, 30, 400)
    assert load(path, NEAR).ground.height_m(np.array([250, -120])) == pytest.approx(
        expected_m, abs=0.02
    )


def test_a_model_too_fine_to_keep_is_averaged_and_its_floor_keeps_every_peak(tmp_path):
    path, expected_m = slope(tmp_path / "a.tif", "EPSG:32616", 0.6, 3400, spike_m=40)
    ground = load(path, NEAR).ground
    assert ground.cell_m == pytest.approx(1.2, abs=0.01)
    assert ground.height_m(np.array([250, -120])) == pytest.approx(expected_m, abs=0.02)
    assert ground.peak_m(np.array([60, -60]), 5) == pytest.approx(40 + 0.03 * 60, abs=0.5)


def test_only_the_window_of_a_huge_mosaic_is_read(tmp_path):
    (whole, transform), side = twins.jacksboro(), 100_000
    west, north = transform.c - 51_200 * CELL_DEG, transform.f + 51_200 * CELL_DEG
    corner = Affine(CELL_DEG, 0, west, 0, -CELL_DEG, north)
    keys = {
        "count": 1,
        "dtype": "int16",
        "crs": "EPSG:4326",
        "tiled": True,
        "sparse_ok": True,
        "nodata": -9999,
    }
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", side, side, transform=corner, bigtiff="yes", **keys
    ) as file:
        file.write(whole.astype("int16"), 1, window=((51_200, 51_544), (51_200, 51_603)))
    ground = load(tmp_path / "a.tif").ground
    assert ground.elevations_m.size < whole.size
    assert ground.height_m(PLACES_M) == pytest.approx(
        load(twins.JACKSBORO).ground.height_m(PLACES_M), abs=1e-3
    )


def holed(path, side, marker=-32768, at=(231, 224), **options):
    heights = twins.jacksboro()[0].astype("int16")
    heights[at[0] : at[0] + side, at[1] : at[1] + side] = marker
    return part(path, heights=heights, **options)


@pytest.mark.parametrize(("marker", "declared"), [(-32768, None), (-9999, None), (0, 0)])
def test_a_small_void_is_filled_with_a_warning(tmp_path, marker, declared):
    with pytest.warns(UserWarning, match="small voids of 4 cells"):
        ground = load(holed(tmp_path / "a.tif", 2, marker, nodata=declared)).ground
    assert ground.height_m(PLACES_M[1]) == pytest.approx(295.4, abs=25)


def test_a_large_void_is_an_error_that_names_its_place_unless_no_path_crosses_it(tmp_path):
    text = refusal(holed(tmp_path / "a.tif", 8))
    assert "has no heights at lat 36.53" in text and "lon -84.22" in text and "swarm.region" in text
    with warnings.catch_warnings(action="error"):
        ground = load(holed(tmp_path / "b.tif", 8, at=(40, 290))).ground
    assert np.isnan(ground.elevations_m).sum() == 64


def test_a_path_off_the_model_is_an_error_that_names_its_place(tmp_path):
    text = refusal(twins.JACKSBORO, {"base_stations.positions": [[0, 40e3, 30]]})
    assert (
        "does not reach lat 36.899" in text and "paths to mast" in text and "add the tile" in text
    )
    assert "missing tile" in refusal(tiles(tmp_path)[1:])
    assert "to 36.7329 and lon -84.41" in refusal(twins.JACKSBORO, {"site.origin.lon": 84.2})


def test_files_that_are_no_elevation_model_are_refused_with_the_cure(tmp_path):
    assert "add terrain.crs" in refusal(part(tmp_path / "a.asc", driver="AAIGrid", crs=None))
    assert "no known system" in refusal(tmp_path / "a.asc", crs="mine")
    assert "must keep its name" in refusal(srtm(tmp_path).rename(tmp_path / "valley.hgt"))
    assert "is a picture" in refusal(
        part(tmp_path / "b.tif", heights=np.zeros((344, 403), "uint8"))
    )
    assert "does not exist" in refusal(tmp_path / "none.tif")
    (tmp_path / "empty").mkdir()
    assert "holds no elevation model" in refusal(tmp_path / "empty")
    (tmp_path / "cut.tif").write_bytes(twins.JACKSBORO.read_bytes()[:30_000])
    assert "cut.tif: cannot be read" in refusal(tmp_path / "cut.tif")
    # GDAL would follow such a file to others.
    (tmp_path / "list.tif").write_text('<VRTDataset rasterXSize="9" rasterYSize="9"></VRTDataset>')
    assert "cannot be read" in refusal(tmp_path / "list.tif")


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"channel.ground": {}}, "channel.ground: does not go with [terrain]"),
        ({"terrain": {}}, "terrain.file: is required"),
        ({"terrain.files": "a"}, "did you mean 'file'"),
        ({"swarm.region.z": [30, 40]}, "swarm.region.z: leaves no room over pad"),
        ({"swarm.airframe.power": "paper"}, "wind: does not go with the paper's power"),
        ({"wind.speed_m_s": 18}, "could not hover"),
        ({"swarm.max_control_loss_db": -1}, "must be at least 0"),
        ({"swarm.pilot": [30e3, 0]}, "does not reach"),
    ],
)
def test_mistakes_name_their_key(overrides, words):
    assert words in refusal(twins.JACKSBORO, overrides)


def test_a_resolved_scenario_needs_neither_the_file_nor_rasterio(monkeypatch):
    scenario = load(twins.JACKSBORO)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert "needs uavcb's terrain extra" in refusal(twins.JACKSBORO)
    again = from_toml(to_toml(scenario))
    assert again == scenario and problem_hash(again) == problem_hash(scenario)
    assert again.channel.environment == "open" and again.base_stations.positions[0][2] == 30
    assert again.base_stations.positions_m[0, 2] == pytest.approx(94.09, abs=0.01)
    moved = uavcb.load_scenario(again, {"base_stations.positions": [[3300, 0, 10]]})
    assert moved.base_stations.positions_m[0, 2] == pytest.approx(-273.6, abs=0.01)
    with pytest.raises(uavcb.InputError, match="does not reach"):
        uavcb.load_scenario(again, {"base_stations.positions": [[12e3, 0, 10]]})
    with pytest.raises(uavcb.InputError, match=r"terrain\.grid: is damaged"):
        uavcb.load_scenario(again, {"terrain.grid.elevations": "AAAA"})


def test_other_ground_is_another_problem_but_another_name_for_it_is_not(tmp_path):
    heights = twins.jacksboro()[0].astype("int16")
    same = problem_hash(load(part(tmp_path / "same.tif")))
    heights[200, 220] += 1
    other = problem_hash(load(part(tmp_path / "other.tif", heights=heights)))
    moved = problem_hash(load(twins.JACKSBORO, {"site.origin.lat": 36.53901}))
    assert same == problem_hash(load(twins.JACKSBORO)) and len({same, other, moved}) == 3
