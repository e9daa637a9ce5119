"""What maps share: zones, no-fly areas, the region and names, at any scale."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import Normalize
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from shapely.plotting import patch_from_polygon

from uavcb.errors import printable
from uavcb.model.flight.no_fly import footprint
from uavcb.model.links.zones import Zone
from uavcb.numerics.arrays import Floats
from uavcb.physics.terrain.elevation import FlatGround
from uavcb.present.plots.style import GREY, RED
from uavcb.scenario.schema import NoFly, Region, Scenario

KM = 1e3
NO_FLY: dict[str, Any] = {"fc": "none", "ec": "#882255", "hatch": "////", "linewidth": 0.6}
REGION: dict[str, Any] = {"fill": False, "ec": "#555555", "ls": "--", "linewidth": 0.7}
TRACK: dict[str, Any] = {"color": GREY, "linewidth": 0.4, "zorder": 1}
FENCE: dict[str, Any] = NO_FLY | {"fill": False, "hatch": None, "linestyle": "-."}
AREA_LOOKS = {
    "no-fly": NO_FLY,
    "no-fly at some heights": NO_FLY | {"fc": "#88225514", "hatch": None, "linestyle": ":"},
    "inclusion fence": FENCE,
}
_RELIEF_PIXELS = 400
_MOST_LABELS = 24
_LONGEST_LABEL = 24
_OFFSETS_PT = ((0, 5), (0, -11), (0, 14), (0, -20))


def short(name: str, longest: int = _LONGEST_LABEL) -> str:
    name = printable(name)
    return name if len(name) <= longest else f"{name[: longest - 1]}…"


def draw_zones(axes: Any, zones: Iterable[Zone], unit_m: float, colour: str = RED) -> None:
    for edge_m in (edge_m for zone in zones for edge_m in zone.edges_m):
        axes.plot(*edge_m.T / unit_m, color=colour, linewidth=0.9, zorder=1.5)


def shade_relief(axes: Any, scenario: Scenario, unit_m: float) -> None:
    """Hill shading under a map, lit from the north-west. It does not widen the view."""
    if scenario.terrain:
        axes.add_artist(_Relief(axes, scenario.ground, unit_m))
        axes.grid(False)


class _Relief(AxesImage):
    """It samples the ground when it is drawn, as only then are a map's limits settled."""

    def __init__(self, axes: Any, ground: FlatGround, unit_m: float) -> None:
        super().__init__(
            axes,
            cmap="gray",
            norm=Normalize(-0.6, 1),
            origin="lower",
            interpolation="bilinear",
            zorder=0,
        )
        self._ground, self._unit_m = ground, unit_m
        self.set_in_layout(False)
        self.set_data(np.zeros((2, 2)))

    def get_extent(self) -> tuple[float, float, float, float]:
        return (*self.axes.get_xlim(), *self.axes.get_ylim())

    def draw(self, renderer: Any) -> None:
        sides_m = [
            np.linspace(low, high, _RELIEF_PIXELS) * self._unit_m
            for low, high in np.reshape(self.get_extent(), (2, 2))
        ]
        places_m = np.stack(np.meshgrid(*sides_m), -1)
        by_north, by_east = np.gradient(self._ground.height_m(places_m), *sides_m[::-1])
        lit = (1 + (by_east - by_north) / np.sqrt(2)) / np.sqrt(2 * (1 + by_east**2 + by_north**2))
        self.set_data(np.where(self._ground.is_known(places_m), lit, np.nan))
        super().draw(renderer)


def area_kind(area: NoFly, region: Region) -> str:
    """One of ``AREA_LOOKS``."""
    if area.inclusion:
        return "inclusion fence"
    floor_m, ceiling_m = area.floor_m or 0, area.ceiling_m or np.inf
    return (
        "no-fly"
        if floor_m <= region.z[0] and ceiling_m >= region.z[1]
        else "no-fly at some heights"
    )


def draw_airspace(axes: Any, scenario: Scenario, unit_m: float) -> None:
    """The region, and the no-fly areas."""
    region = scenario.swarm.region
    (west, south, _), (width, depth, _) = region.low_m / unit_m, region.size_m / unit_m
    axes.add_patch(Rectangle((west, south), width, depth, **REGION))
    for area in scenario.no_fly:
        # As an artist, so that a far or a large area does not widen the view.
        shape = shapely.orient_polygons(shapely.transform(footprint(area), lambda m: m / unit_m))
        axes.add_artist(patch_from_polygon(shape, **AREA_LOOKS[area_kind(area, region)]))


def label(
    axes: Any, names: Sequence[str], places: Floats, size: float = 7, longest: int = _LONGEST_LABEL
) -> None:
    """Name places ``(place, 2)``, if they are few. Near neighbours get other lines."""
    if not 0 < len(names) <= _MOST_LABELS:
        return
    west, east = axes.get_xlim()
    span = max(east - west, np.ptp(axes.get_ylim()))
    quarters, lines = np.linspace(west, east, 5)[[1, 3]], list[int]()
    for name, place in zip(names, places, strict=True):
        apart = np.abs(places[: len(lines)] - place) / span
        near = (apart[:, 0] < 0.02 * len(short(name, longest))) & (apart[:, 1] < 0.05)
        taken = [line for line, close in zip(lines, near, strict=True) if close]
        lines.append(min(range(len(_OFFSETS_PT)), key=taken.count))
        axes.annotate(
            short(name, longest),
            place,
            _OFFSETS_PT[lines[-1]],
            textcoords="offset points",
            ha=("left", "center", "right")[np.searchsorted(quarters, place[0])],
            zorder=1.9,
            size=size,
            path_effects=[withStroke(linewidth=1.5, foreground="white")],
        ).set_in_layout(False)
