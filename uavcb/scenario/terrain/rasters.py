"""Reading the window that a scenario needs from an elevation model's files, by rasterio."""

import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.extras import import_extra
from uavcb.numerics.arrays import Bools, Floats
from uavcb.physics.geodesy import Frame
from uavcb.physics.terrain.elevation import ElevationModel, cubic
from uavcb.scenario.schema import MAX_GROUND_CELLS
from uavcb.scenario.sites.frame.crs import system_of

# GDAL may use no other driver, as some formats name further files or addresses to read.
_DRIVERS = {
    ".tif": "GTiff",
    ".tiff": "GTiff",
    ".hgt": "SRTMHGT",
    ".hgt.zip": "SRTMHGT",
    ".asc": "AAIGrid",
    ".dt1": "DTED",
    ".dt2": "DTED",
}
_FOOT_M = 0.3048
_FEET = ("ft", "foot", "feet")
_ON_EARTH_M = (-500.0, 9000.0)
"""Any other height marks missing data, whatever the file says."""
_MAP_SHARE = 0.25
"""Of the needed box's longer side: read all round it, for maps, if that costs no resolution."""
_LATTICE = np.stack(np.meshgrid(*[np.linspace(0, 1, 9)] * 2), -1).reshape(-1, 2)
_SMALL_VOID_M = 100.0
_SMALL_VOID_CELLS = 2
"""In a small void, no place is farther than the greater of these from a known height."""

Unit = Literal["m", "ft"]


class Window(NamedTuple):
    """The cells read, as :class:`ElevationModel` takes them.

    Attributes:
        filled: ``(row, column)``: the small voids, whose heights are their neighbours'.
        coarsening: How many of the file's cells make the side of one of these.
    """

    elevations_m: Floats
    mapping: Floats
    highest_m: Floats | None
    filled: Bools
    tiles: int
    coarsening: int
    unit: Unit


def _driver(path: Path) -> str | None:
    return next((name for end, name in _DRIVERS.items() if path.name.lower().endswith(end)), None)


def _tile_paths(paths: Sequence[Path]) -> Iterator[Path]:
    kinds = "a GeoTIFF, an SRTM .hgt or .hgt.zip, an .asc grid or DTED"
    for path in paths:
        if path.is_dir():
            if not (found := sorted(p for p in path.rglob("[!.]*") if _driver(p) and p.is_file())):
                raise InputError(Mistake.of(path, f"holds no elevation model; give {kinds}"))
            yield from found
        elif not path.is_file():
            raise InputError(
                Mistake.of(path, "does not exist; paths are from the scenario's folder")
            )
        elif not _driver(path):
            raise InputError(Mistake.of(path, f"must be {kinds}; unpack or convert it"))
        else:
            yield path


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    rasterio = import_extra("rasterio", "terrain", "[terrain]")
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(path.resolve(), driver=_driver(path)) as source,
        ):
            yield source
    except rasterio.errors.RasterioError:
        fix = "download it again"
        if _driver(path) == "SRTMHGT":
            fix = f"an SRTM tile must keep its name, such as N50E007.hgt, which places it; or {fix}"
        raise InputError(Mistake.of(path, f"cannot be read as an elevation model; {fix}")) from None
    except InputError as error:
        raise error.within(path) from None


class _Tile(NamedTuple):
    """A file's header. ``transform`` takes a column and a row to its system's x and y."""

    path: Path
    crs: str
    transform: Any
    size: tuple[int, int]
    unit: Unit

    @classmethod
    def of(cls, path: Path, crs: str | None, unit: Unit | None) -> "_Tile":
        with _opened(path) as source:
            if source.count > 2 or source.dtypes[0] == "uint8":
                raise InputError(
                    "is a picture, and holds no heights; download the elevation model itself"
                )
            if source.transform.is_identity:
                raise InputError("does not say where it lies; export it as a GeoTIFF")
            if source.crs and (source.crs.is_geographic or source.crs.is_projected):
                crs = source.crs.to_string()
            elif not crs:
                raise InputError(
                    'names no coordinate system; add terrain.crs, such as "EPSG:4326" for '
                    'degrees, or "EPSG:32632" for a zone of UTM'
                )
            in_feet = any(word in (source.units[0] or "").lower() for word in _FEET)
            size = source.width, source.height
            return cls(path, crs, source.transform, size, unit or ("ft" if in_feet else "m"))

    def cells(self, degrees: Floats) -> Floats:
        """``(point, 2)``: the column and the row, counted from the first cell's corner."""
        system = system_of(self.crs)
        x, y = (system.from_degrees(degrees) if system else degrees[:, ::-1]).T
        if not (system and system.projected):  # some files count longitudes from 0 to 360
            x = x + 360 * np.round(
                (self.transform.c + self.transform.a * self.size[0] / 2 - x) / 360
            )
        inverse = np.reshape(~self.transform, (3, 3))[:2]
        return np.asarray(np.c_[x, y, np.ones_like(x)] @ inverse.T)

    def overlaps(self, degrees: Floats) -> bool:
        cells = self.cells(degrees)
        return bool((cells.min(axis=0) < self.size).all() and (cells.max(axis=0) > 0).all())

    def corners(self) -> Floats:
        """``(point, 2)``: latitudes and longitudes all over it."""
        points = (
            np.c_[_LATTICE * self.size, np.ones(len(_LATTICE))]
            @ np.reshape(self.transform, (3, 3))[:2].T
        )
        system = system_of(self.crs)
        return system.to_degrees(points) if system else points[:, ::-1]

    def read_m(self, onto: "_Tile", resampling: str) -> Floats:
        """Its heights in another's cells; NaN where it has none."""
        from rasterio.enums import Resampling
        from rasterio.vrt import WarpedVRT

        with _opened(self.path) as source:
            missing = (
                -32768 if source.nodata is None and source.dtypes[0] != "uint16" else source.nodata
            )
            with (
                WarpedVRT(
                    source,
                    src_crs=self.crs,
                    src_nodata=missing,
                    crs=onto.crs,
                    transform=onto.transform,
                    width=onto.size[0],
                    height=onto.size[1],
                    dtype="float32",
                    nodata=np.nan,
                    resampling=Resampling[resampling],
                ) as warped,
                np.errstate(all="ignore"),
            ):
                heights = warped.read(1).astype(float) * source.scales[0] + source.offsets[0]
        heights_m = heights * (_FOOT_M if self.unit == "ft" else 1)
        return np.where(
            (heights_m > _ON_EARTH_M[0]) & (heights_m < _ON_EARTH_M[1]), heights_m, np.nan
        )


def _window_of(tiles: Sequence[_Tile], degrees: Floats) -> tuple[_Tile, int]:
    """The first tile's cells, over what the tiles hold of some places; and their coarsening."""
    first = tiles[0]
    wanted, held = first.cells(degrees), np.vstack([first.cells(tile.corners()) for tile in tiles])
    low = np.maximum(np.floor(wanted.min(axis=0)) - 2, held.min(axis=0).round())
    size = np.minimum(np.ceil(wanted.max(axis=0)) + 2, held.max(axis=0).round()) - low
    coarsening = math.ceil(math.sqrt(size.prod() / MAX_GROUND_CELLS))
    cropping = [[coarsening, 0, low[0]], [0, coarsening, low[1]], [0, 0, 1]]
    transform = type(first.transform)(*(np.reshape(first.transform, (3, 3)) @ cropping).flat[:6])
    columns, rows = np.maximum(size // coarsening, 2).astype(int).tolist()
    return first._replace(transform=transform, size=(columns, rows)), coarsening


def _mosaic_m(tiles: Sequence[_Tile], window: _Tile, resampling: str) -> Floats:
    heights_m = np.full(window.size[::-1], np.nan)
    for tile in tiles:
        heights_m = np.where(np.isnan(heights_m), tile.read_m(window, resampling), heights_m)
    return heights_m


def _fill_small_voids(heights_m: Floats, cell_m: float) -> Bools:
    """In place. Returns the cells filled. What lies along the edge may be the end of the data."""
    from rasterio.fill import fillnodata
    from scipy import ndimage

    if not (void := np.isnan(heights_m)).any():
        return void
    labels, most = ndimage.label(void)[0], max(_SMALL_VOID_M / cell_m, _SMALL_VOID_CELLS)
    deep = labels[ndimage.distance_transform_edt(void) > most]
    small = void & ~np.isin(
        labels, np.r_[deep, labels[[0, -1]].ravel(), labels[:, [0, -1]].ravel()]
    )
    if small.any():
        heights_m[small] = fillnodata(heights_m.astype("float32"), ~void, 2 * most)[small]
    return small


def read_window(
    paths: Sequence[Path], crs: str | None, unit: Unit | None, frame: Frame, box_m: Sequence[float]
) -> Window:
    """The ground in a box of west, south, east and north, as far as the files have it.

    Where tiles overlap the finest counts. Too many cells are averaged, and their highest kept too.
    """
    every = [_Tile.of(path, crs, unit) for path in _tile_paths(paths)]
    low_m, high_m = np.reshape(box_m, (2, 2))
    for margin_m in (_MAP_SHARE * (high_m - low_m).max(), 0):
        places_m = low_m - margin_m + _LATTICE * (high_m - low_m + 2 * margin_m)
        degrees = frame.to_degrees(places_m)
        if not (tiles := [tile for tile in every if tile.overlaps(degrees)]):
            (south, west), (north, east) = np.percentile(every[0].corners(), [0, 100], axis=0)
            raise InputError(
                f"does not reach the site: {every[0].path.name} covers lat {south:.4f} to "
                f"{north:.4f} and lon {west:.4f} to {east:.4f}; check site.origin and "
                "terrain.crs, or download the tile that holds the site"
            )
        tiles.sort(key=lambda tile: -round(float(np.ptp(tile.cells(degrees), axis=0).prod()), 3))
        window, coarsening = _window_of(tiles, degrees)
        if coarsening == 1:
            break
    terms = cubic(np.eye(10)[:, :, None], *places_m.T).T
    mapping = np.linalg.lstsq(terms, window.cells(degrees) - 0.5)[0].T.round(9)
    heights_m = _mosaic_m(tiles, window, "bilinear" if coarsening == 1 else "average")
    filled = _fill_small_voids(heights_m, ElevationModel(heights_m, mapping, None).cell_m)
    highest_m = None if coarsening == 1 else _mosaic_m(tiles, window, "max")
    return Window(heights_m, mapping, highest_m, filled, len(tiles), coarsening, tiles[0].unit)
