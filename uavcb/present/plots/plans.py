"""Plots of one plan: a beam, the map and the formations."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle
from matplotlib.ticker import MultipleLocator

from uavcb.analysis.beam import Axis, Beam, Marker
from uavcb.errors import printable
from uavcb.model.links.arrays import link_names
from uavcb.model.plan import Plan, collecting_m
from uavcb.model.seams import Model
from uavcb.model.zones import Zone
from uavcb.physics.geodesy import compass_deg
from uavcb.physics.units import Floats
from uavcb.present.plots.style import BLUE, GREEN, GREY, MOST_PANELS, ORANGE, RED, WIDTH_IN
from uavcb.scenario.schema import Scenario

_COLUMNS = 700
_CLOSE_STEPS = 24
_MOST_LABELS = 24
_WEIGHTS: dict[str, Any] = {
    "cmap": "viridis_r",
    "vmin": 0,
    "vmax": 1,
    "edgecolors": "black",
    "linewidths": 0.3,
}


def _cut(axes: Any, beam: Beam, axis: Axis, through: Marker, half_deg: float) -> None:
    middle_deg = 0 if half_deg == 90 else through.angle_deg(axis, 180)
    window = middle_deg - half_deg, middle_deg + half_deg
    cut = beam.cut(axis, through, window, _COLUMNS)
    axes.fill_between(
        cut.angles_deg, cut.nulls_db, cut.peaks_db, color=BLUE, alpha=0.25, linewidth=0
    )
    axes.plot(cut.angles_deg, cut.peaks_db, color=BLUE, linewidth=0.6)
    for index, marker in enumerate(beam.markers):
        colour = RED if index else GREEN
        face = colour if marker is through else "none"
        angle_deg = marker.angle_deg(axis, middle_deg)
        axes.plot(angle_deg, marker.level_db, "X" if index else "o", color=colour, mfc=face, ms=6)
    axes.set(xlim=window, xlabel="azimuth (compass °)" if axis == "azimuth" else "elevation (°)")
    axes.locator_params(axis="x", nbins=5)
    if half_deg == 180:
        axes.xaxis.set_major_locator(MultipleLocator(90))
    if axis == "azimuth":
        axes.xaxis.set_major_formatter(lambda angle, _: f"{round(angle, 6) % 360:g}")


def beam_plot(model: Model, plan: Plan, link: int, title: str) -> Figure:
    """Cuts through the target, and through the eavesdropper who hears most."""
    beam = Beam(model, plan, link)
    throughs = [beam.markers[0], *sorted(beam.markers[1:], key=lambda m: -m.level_db)[:1]]
    page = Figure(figsize=(WIDTH_IN, 2.2 * len(throughs) + 0.6))
    page.suptitle(printable(f"{title}: the beam of {link_names(model.scenario)[link]}"))
    grid = page.subplots(len(throughs), 3, sharey=True, squeeze=False, width_ratios=[1.5, 1, 1])
    for (whole, close, upright), through in zip(grid, throughs, strict=True):
        _cut(whole, beam, "azimuth", through, 180)
        _cut(close, beam, "azimuth", through, min(_CLOSE_STEPS * beam.step_deg, 45))
        _cut(upright, beam, "elevation", through, 90)
        whole.set(
            title=f"through {through.name}, {through.level_db:z.1f} dB", ylabel="dB from the target"
        )
        close.set_title("close up")
    page.supxlabel(
        "● target   ✖ eavesdropper   hollow: off this cut   shade: down to the nulls", fontsize=7
    )
    return page


def map_plot(scenario: Scenario, plan: Plan, title: str) -> Figure:
    """The site with the visiting order, then the swarm's start and each cluster close up."""
    clusters = scenario.clusters[: MOST_PANELS - 1]
    columns = min(len(clusters) + 1, 3)
    rows = math.ceil((len(clusters) + 1) / columns)
    page = Figure(figsize=(WIDTH_IN, 4.4 + 2.3 * rows))
    page.suptitle(printable(title))
    top, bottom = page.subfigures(2, height_ratios=[4.4, 2.3 * rows], squeeze=False).flat
    _site(top.subplots(), scenario, plan)
    panels = list(bottom.subplots(rows, columns, squeeze=False).flat)
    start_m, receivers = collecting_m(scenario.swarm, plan), np.unique(plan.receivers)
    panels[0].plot(*start_m.T[:2], "^", color=ORANGE)
    panels[0].plot(*start_m[receivers].T[:2], "o", color="black", mfc="none", ms=9)
    _ground(panels[0], scenario, plan)
    what = "pads (□), UAVs,\n" if scenario.swarm.pads else "the start, "
    panels[0].set_title(f"{what}receivers ringed")
    dots = None
    for index, (axes, cluster) in enumerate(zip(panels[1:], clusters, strict=False)):
        axes.plot(*cluster.positions_m.T[:2], ".", color=GREY, ms=2.5, zorder=0.9)
        selected_m = cluster.positions_m[plan.sensors[index]]
        dots = axes.scatter(*selected_m.T[:2], c=plan.sensor_weights[index], s=24, **_WEIGHTS)
        axes.set_title(
            printable(f"{cluster.name} to {scenario.swarm.names[plan.receivers[index]]}")
        )
    _finish(bottom, panels, len(clusters) + 1, dots, "north (m)")
    return page


def _ground(axes: Any, scenario: Scenario, plan: Plan) -> None:
    """The pads, and the no-fly areas with the region and the tracks that pass them."""
    swarm = scenario.swarm
    if swarm.pads:
        axes.plot(*swarm.positions_m.T[:2], "s", color="black", mfc="none", mew=0.5, ms=3)
    if not (swarm.pads or scenario.no_fly):
        return
    stops_m = [swarm.positions_m, collecting_m(swarm, plan), *plan.positions_m[plan.order]]
    east_m, north_m, _ = np.array([*stops_m, *stops_m[: bool(swarm.pads)]]).transpose(2, 0, 1)
    axes.plot(east_m, north_m, color=GREY, linewidth=0.4, zorder=1)
    (west_m, south_m, _), (width_m, depth_m, _) = swarm.region.low_m, swarm.region.size_m
    axes.add_patch(Rectangle((west_m, south_m), width_m, depth_m, fill=False, ec=GREY, ls="--"))
    for area in scenario.no_fly:
        # As an artist, so that a far or a large area does not widen the view.
        axes.add_artist(Polygon(np.array(area.area)[:, :2], color=RED, alpha=0.25, linewidth=0))


def _site(axes: Any, scenario: Scenario, plan: Plan) -> None:
    swarm_km = scenario.swarm.positions_m.mean(axis=0)[:2] / 1e3
    stations_km = scenario.base_stations.positions_m[:, :2] / 1e3
    centres_m = [cluster.positions_m.mean(axis=0) for cluster in scenario.clusters]
    zones = [Zone.of(listener) for listener in scenario.eavesdroppers]
    clusters_km = np.reshape(centres_m, (-1, 3))[:, :2] / 1e3
    listeners_km = np.reshape([zone.middle_m for zone in zones], (-1, 3))[:, :2] / 1e3
    for zone in zones:
        axes.plot(*zone.outline_m.T / 1e3, color=RED, linewidth=0.8)
        if zone.filled:
            axes.fill(*zone.outline_m.T / 1e3, color=RED, alpha=0.12, linewidth=0)
    for point_km in (*stations_km[plan.order], *clusters_km):
        axes.plot(*np.transpose([swarm_km, point_km]), color=GREY, linewidth=0.4)
    for points_km, marker, colour, label in (
        (stations_km, "s", BLUE, "station (visit)"),
        (clusters_km, "o", GREEN, "cluster"),
        (listeners_km, "X", RED, "eavesdropper"),
        (swarm_km[None], "^", ORANGE, "swarm"),
    ):
        if len(points_km):
            axes.plot(*points_km.T, marker, color=colour, ms=6, label=label)
    for visit, station in enumerate(plan.order if len(plan.order) <= _MOST_LABELS else [], 1):
        name = printable(f"{scenario.base_stations.names[station]} ({visit})")
        axes.annotate(
            name, stations_km[station], (0, 5), textcoords="offset points", ha="center", size=7
        )
    axes.margins(0.1)
    axes.set(xlabel="east (km)", ylabel="north (km)", aspect="equal", adjustable="datalim")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def _finish(page: Any, panels: list[Any], used: int, dots: Any, up: str) -> None:
    """Give close-ups one scale on both axes, their labels, and the key to the weights."""
    for axes in panels[used:]:
        axes.set_axis_off()
    for axes in panels[:used]:
        axes.set(aspect="equal", adjustable="datalim")
        axes.margins(0.12)
        axes.locator_params(nbins=4)
    page.supxlabel("east (m)", fontsize=8)
    page.supylabel(up, fontsize=8)
    if dots:
        page.colorbar(dots, ax=panels, label="weight", aspect=30, fraction=0.03)


def formations_plot(scenario: Scenario, plan: Plan, title: str) -> Figure:
    """Each formation in visiting order, from above and from the south."""
    order = plan.order[:MOST_PANELS]
    columns = min(len(order), 4)
    rows = math.ceil(len(order) / columns)
    page = Figure(figsize=(min(WIDTH_IN, 2.2 * columns + 1.8), 2 * (1.7 * rows + 0.5)))
    cut = f" (the first {len(order)})" * (len(order) < len(plan.order))
    page.suptitle(printable(f"{title}: formations{cut}"))
    for half, axis, up in zip(
        page.subfigures(2, squeeze=False).flat, (1, 2), ("north (m)", "height (m)"), strict=True
    ):
        panels = list(half.subplots(rows, columns, squeeze=False).flat)
        for visit, (axes, station) in enumerate(zip(panels, order, strict=False), 1):
            uavs_m: Floats = plan.positions_m[station]
            dots = axes.scatter(
                uavs_m[:, 0], uavs_m[:, axis], c=plan.uav_weights[station], s=14, **_WEIGHTS
            )
            east_m, north_m, _ = scenario.base_stations.positions_m[station] - uavs_m.mean(axis=0)
            bearing = f", at {compass_deg(east_m, north_m):.0f}°"
            axes.set_title(printable(f"{visit}. {scenario.base_stations.names[station]}{bearing}"))
        _finish(half, panels, len(order), dots, up)
    return page
