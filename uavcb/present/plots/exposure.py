"""The map of who can listen."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from uavcb.analysis.radio.exposure import Emission, Exposure, exposure, map_listener
from uavcb.errors import printable
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.present.exposure_words import listener_sentence, measure, span_of
from uavcb.present.plots import ground
from uavcb.present.plots.style import BLUE, WIDTH_IN, check_panels

_CHANCE_GAMMA = 0.5
"""So that a few per cent can be seen."""
_UNKNOWN = "0.85"
KEY = "▲ sender   ⋯■ its target   ✖ each zone's worst spot"


def draw_exposure(axes: Any, model: Model, found: Exposure, span: tuple[float, float]) -> Any:
    """One map, in kilometres. Returns the image, for a colour bar."""
    scenario, shown = model.scenario, measure(model)
    (west, south), (east, north) = found.corners_m / ground.KM
    low, high = (shown.scale * end for end in span)
    image = axes.imshow(
        shown.scale * np.maximum(found.values, span[0]),
        origin="lower",
        extent=(west, east, south, north),
        cmap=colormaps["Oranges"].with_extremes(bad=_UNKNOWN),
        interpolation="nearest",
        norm=PowerNorm(_CHANCE_GAMMA if model.links.coverage_unit == "chance" else 1, low, high),
    )
    way_km = np.transpose([found.source_m[:2], found.target_m[:2]]) / ground.KM
    axes.plot(*way_km, color="black", linewidth=0.4, dashes=(1, 8))
    ground.draw_zones(axes, model.links.zones, ground.KM, BLUE)
    ground.draw_airspace(axes, scenario, ground.KM)
    for at_m, marker in (found.target_m, "s"), (found.source_m, "^"):
        axes.plot(*at_m[:2] / ground.KM, marker, color="black", mec="white", mew=0.6, ms=5.5)
    spots_km = np.reshape([at_m[:2] for at_m, _ in found.worst_spots], (-1, 2)) / ground.KM
    axes.plot(*spots_km.T, "X", color=BLUE, mec="white", mew=0.6, ms=7)
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.grid(False)
    axes.locator_params(nbins=5)
    names = zip(scenario.listener_names, found.worst_spots, strict=True)
    texts = [f"{ground.short(name)[:14]} {shown.amount(value)}" for name, (_, value) in names]
    ground.label(axes, texts, spots_km)
    return image


def exposure_plot(model: Model, plan: Plan, shown: Sequence[Emission], title: str) -> Figure:
    check_panels(len(shown), "links", "pick one with --link")
    maps = [exposure(model, plan, emission) for emission in shown]
    columns = min(len(maps), 2 if len(maps) == 4 else 3)
    rows, span = math.ceil(len(maps) / columns), span_of(model, maps)
    page = Figure(figsize=(WIDTH_IN, rows * min(6 / columns + 0.1, 5) + 1.2))
    page.suptitle(printable(f"{title}: who can listen"))
    panels = list(page.subplots(rows, columns, squeeze=False).flat)
    for axes, emission, found in zip(panels, shown, maps, strict=False):
        image = draw_exposure(axes, model, found, span)
        axes.set_title(printable(emission.title(model.scenario)), wrap=True)
    for axes in panels[len(maps) :]:
        axes.set_axis_off()
    page.colorbar(image, ax=panels, label=measure(model).title, aspect=30, shrink=0.8)
    note = listener_sentence(*map_listener(model), maps)
    page.supxlabel(f"east (km)\n\n{KEY}\n{note}", fontsize=8, wrap=True)
    for axes in panels[::columns]:
        axes.set_ylabel("north (km)")
    return page
