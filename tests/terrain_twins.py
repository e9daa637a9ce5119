"""Slow twins of the terrain's formulas, which share no code with uavcb; and test ground."""

import math
from functools import cache

import numpy as np
import pymap3d
import rasterio
from rasterio.transform import Affine
from scipy.interpolate import RegularGridInterpolator

from tests.support import SCENARIOS

RIDGE = SCENARIOS / "ridge.toml"
JACKSBORO = SCENARIOS / "ridge" / "jacksboro.tif"
ORIGIN = 36.539, -84.2128
RADIUS_M = 4 / 3 * 6371e3


@cache
def jacksboro():
    with rasterio.open(JACKSBORO) as source:
        return source.read(1).astype(float), source.transform


def degrees_of(places_m):
    east_m, north_m = np.asarray(places_m, dtype=float).T[:2]
    up_m = -(east_m**2 + north_m**2) / (2 * 6371e3)
    return pymap3d.enu2geodetic(east_m, north_m, up_m, *ORIGIN, 0)[:2]


def _cells(lat_deg, lon_deg):
    _, transform = jacksboro()
    return (lat_deg - transform.f) / transform.e - 0.5, (lon_deg - transform.c) / transform.a - 0.5


def elevation_m(lat_deg, lon_deg):
    heights_m, _ = jacksboro()
    between = RegularGridInterpolator([*map(np.arange, heights_m.shape)], heights_m)
    return between(np.stack(_cells(lat_deg, lon_deg), axis=-1))


def peak_m(lat_deg, lon_deg):
    """The highest of the four cells about each place."""
    row, column = (np.floor(at).astype(int) for at in _cells(lat_deg, lon_deg))
    return np.max([jacksboro()[0][row + i, column + j] for i in (0, 1) for j in (0, 1)], axis=0)


def clearances_m(track_m, step_m=0.25):
    """Along stops ``(stop, 3)``: the least height over the peaks, and the range over the ground."""
    each = zip(track_m, track_m[1:], strict=False)  # noqa: RUF007
    at_m = np.concatenate([np.linspace(a, b, 2 + int(math.dist(a, b) / step_m)) for a, b in each])
    degrees, z_m = degrees_of(at_m), at_m[:, 2] + elevation_m(*ORIGIN)
    agl_m = z_m - elevation_m(*degrees)
    return (z_m - peak_m(*degrees)).min(), agl_m.min(), agl_m.max()


def _edge_db(x, h, t, r, wavelength_m):
    d, inner = x[-1], x[1:-1]
    u = h[1:-1] + inner * (d - inner) / (2 * RADIUS_M) - (t + (r - t) * inner / d)
    if u.max() <= 0:
        nu = max(u / np.sqrt(inner * (d - inner)))
    else:
        nu = math.sqrt(max(u / inner) * max(u / (d - inner)))
    nu *= math.sqrt(2 * d / wavelength_m)
    return 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1) if nu > -0.78 else 0


def _first_term_db(radius_m, d, h1, h2, ghz):
    a, loss = radius_m / 1e3, 18 * 0.003 / ghz
    k = 0.036 * (a * ghz) ** (-1 / 3) * (21**2 + loss**2) ** -0.25 * math.hypot(22, loss)
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * d / 1e3 * (ghz / a**2) ** (1 / 3)
    fx = 11 + 10 * math.log10(x) - 17.6 * x if x >= 1.6 else -20 * math.log10(x) - 5.6488 * x**1.425

    def g(h):
        y = 0.9575 * beta**2 * h * (ghz**2 / a) ** (1 / 3)
        high = y > 2 and 17.6 * math.sqrt(y - 1.1) - 5 * math.log10(y - 1.1) - 8
        return max(high or 20 * math.log10(y + 0.1 * y**3), 2 + 20 * math.log10(k))

    return -fx - g(h1) - g(h2)


def _sphere_db(d, h1, h2, wavelength_m):
    ghz, a = 0.299792458 / wavelength_m, RADIUS_M
    if d >= math.sqrt(2 * a) * (math.sqrt(h1) + math.sqrt(h2)):
        return _first_term_db(a, d, h1, h2, ghz)
    c, m = (h1 - h2) / (h1 + h2), d**2 / (4 * a * (h1 + h2))
    angle = math.pi / 3 + math.acos(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3)) / 3
    d1 = d / 2 * (1 + 2 * math.sqrt((m + 1) / (3 * m)) * math.cos(angle))
    d2 = d - d1
    clear_m = ((h1 - d1**2 / (2 * a)) * d2 + (h2 - d2**2 / (2 * a)) * d1) / d
    needed_m = 0.55201 * math.sqrt(wavelength_m * d1 * d2 / d)
    grazing_m = (d / (math.sqrt(h1) + math.sqrt(h2))) ** 2 / 2
    return max(0, 1 - clear_m / needed_m) * max(0, _first_term_db(grazing_m, d, h1, h2, ghz))


def delta_bullington_db(x, h, covered, t, r, wavelength_m, *, edge_alone=False):
    d = x[-1]

    def corrected(edge_db):
        return edge_db + (1 - math.exp(-edge_db / 6)) * (10 + d / 50e3)

    fine = np.linspace(0, d, 40 * len(x))
    first_m, last_m = np.polyval(np.polyfit(fine, np.interp(fine, x, h), 1), [0, d])
    over_m = (h - t - (r - t) * x / d)[1:-1]
    if over_m.max() > 0:
        angles = np.array([max(over_m / x[1:-1]), max(over_m / (d - x[1:-1]))])
        first_m, last_m = [first_m, last_m] - over_m.max() * angles / angles.sum()
    h1, h2 = t - min(first_m, h[0]), r - min(last_m, h[-1])
    real_db = _edge_db(x, covered, t, r, wavelength_m)
    smooth_db = corrected(_edge_db(x, 0 * h, h1, h2, wavelength_m))
    extra_db = max(0, _sphere_db(d, h1, h2, wavelength_m) - smooth_db)
    return (real_db if edge_alone else corrected(real_db)) + extra_db


def path_loss_db(from_m, to_m, wavelength_m, clutter_m=0, lowered_m=None):
    """Over the ridge's ground. ``lowered_m`` makes it the cautious loss toward an eavesdropper."""
    length_m = math.dist(from_m[:2], to_m[:2])
    count = 1 + max(16, math.ceil(length_m / 30))
    x = np.linspace(0, length_m, count)
    h = elevation_m(*degrees_of(np.linspace(from_m, to_m, count))) - elevation_m(*ORIGIN)
    covered = (
        h + clutter_m * ((x > 50) & (x < length_m - 50)) if lowered_m is None else h - lowered_m
    )
    ends = max(from_m[2], h[0] + 0.5), max(to_m[2], h[-1] + 0.5)
    return delta_bullington_db(x, h, covered, *ends, wavelength_m, edge_alone=lowered_m is not None)


def write_raster(path, heights, west, north, cell, crs="EPSG:4326", unit=None, **options):
    rows, columns = heights.shape
    keys = {"driver": "GTiff", "count": 1, "dtype": heights.dtype, "crs": crs} | options
    with rasterio.open(
        path,
        "w",
        width=columns,
        height=rows,
        transform=Affine(cell, 0, west, 0, -cell, north),
        **keys,
    ) as file:
        file.write(heights, 1)
        if unit:
            file.units = [unit]
    return path
