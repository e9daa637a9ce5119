"""Plots of where things are: the site, the pads, the clusters and the formations."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from uavcb.errors import printable
from uavcb.model.flight.no_fly import footprint
from uavcb.model.itinerary import plan_track_m
from uavcb.model.links.zones import Zone
from uavcb.model.plan import Plan, collecting_m
from uavcb.numerics.arrays import Floats
from uavcb.physics.geodesy import compass_deg
from uavcb.present.plots import ground
from uavcb.present.plots.style import BLUE, GREEN, GREY, MOST_PANELS, ORANGE, RED, WIDTH_IN
from uavcb.present.tables import area_title
from uavcb.scenario.schema import Scenario

MOST_NUMBERED = 48
_WEIGHTS: dict[str, Any] = {
    "cmap": "viridis_r",
    "vmin": 0,
    "vmax": 1,
    "edgecolors": "black",
    "linewidths": 0.3,
}
_UPWARD = {1: "north (m)", 2: "height (m)"}


def draw_site(axes: Any, scenario: Scenario, plan: Plan | None) -> list[Any]:
    """Everything, in kilometres. Returns the handles of its key."""
    names, swarm_m = scenario.base_stations.names, scenario.swarm.positions_m
    order, visits, senders_m = (
        np.arange(len(names)),
        [*map(str, names)],
        swarm_m[None].repeat(len(names), 0),
    )
    if plan:
        swarm_m, order = collecting_m(scenario.swarm, plan), plan.order
        senders_m = plan.positions_m[order]
        visits = [f"{names[station]} ({visit})" for visit, station in enumerate(order, 1)]
    swarm_km = swarm_m.mean(axis=0)[:2] / ground.KM
    stations_km = scenario.base_stations.positions_m[:, :2] / ground.KM
    centres_m = [cluster.positions_m.mean(axis=0) for cluster in scenario.clusters]
    zones = [Zone.of(listener) for listener in scenario.eavesdroppers]
    clusters_km = np.reshape(centres_m, (-1, 3))[:, :2] / ground.KM
    listeners_km = np.reshape([zone.middle_m for zone in zones], (-1, 3))[:, :2] / ground.KM
    interferers_km = (
        np.reshape([own.position[:2] for own in scenario.interferers], (-1, 2)) / ground.KM
    )
    ground.draw_zones(axes, zones, ground.KM)
    for zone in (zone for zone in zones if zone.filled and zone.shape.area):
        shape_km = shapely.orient_polygons(shapely.transform(zone.shape, lambda m: m / ground.KM))
        axes.add_patch(patch_from_polygon(shape_km, color=RED, alpha=0.12, linewidth=0))
    ground.draw_airspace(axes, scenario, ground.KM)
    ground.shade_relief(axes, scenario, ground.KM)
    senders_km = senders_m.mean(axis=1)[:, :2] / ground.KM
    for ends_km in (
        *zip(senders_km, stations_km[order], strict=True),
        *((swarm_km, each) for each in clusters_km),
    ):
        axes.plot(
            *np.transpose(ends_km),
            **ground.TRACK | ({"color": "black"} if scenario.terrain else {}),
        )
    handles = [
        axes.plot(*points_km.T, marker, color=colour, ms=5, label=name)[0]
        for points_km, marker, colour, name in (
            (stations_km, "s", BLUE, "station (visit)" if plan else "station"),
            (clusters_km, "o", GREEN, "cluster"),
            (listeners_km, "X", RED, "eavesdropper"),
            (interferers_km, "P", "black", "interferer"),
            (np.vstack([swarm_km, senders_km]), "^", ORANGE, "swarm"),
        )
        if len(points_km)
    ]
    axes.margins(0.14)
    axes.set(xlabel="east (km)", ylabel="north (km)", aspect="equal", adjustable="datalim")
    ground.label(
        axes,
        [*visits, *scenario.listener_names, *(cluster.name for cluster in scenario.clusters)],
        np.vstack([stations_km[order], listeners_km, clusters_km]),
    )
    return handles + _airspace_key(scenario)


def _airspace_key(scenario: Scenario) -> list[Any]:
    kinds = {ground.area_kind(area, scenario.swarm.region) for area in scenario.no_fly}
    areas = [Patch(label=kind, **look) for kind, look in ground.AREA_LOOKS.items() if kind in kinds]
    return [Patch(label="region", **ground.REGION), *areas]


def draw_flight(axes: Any, scenario: Scenario, plan: Plan) -> list[Any]:
    """The region in metres, with the pads, the tracks and who receives. Returns its key."""
    swarm, start_m = scenario.swarm, collecting_m(scenario.swarm, plan)
    east_m, north_m, _ = plan_track_m(scenario, plan).transpose(2, 0, 1)
    look = ground.TRACK | (
        {"color": BLUE} if scenario.terrain else {}
    )  # grey is lost on the relief
    track = axes.plot(east_m, north_m, label="track", **look)[0]
    ground.shade_relief(axes, scenario, 1)
    ground.draw_airspace(axes, scenario, 1)
    hollow: dict[str, Any] = {"color": "black", "mfc": "none", "mew": 0.6}
    handles = axes.plot(*start_m.T[:2], "^", color=ORANGE, label="UAV, collecting")
    if len(receivers := np.unique(plan.receivers)):
        handles += axes.plot(*start_m[receivers].T[:2], "o", ms=8, label="receiver", **hollow)
    if scenario.terrain:
        handles += axes.plot(
            *plan.positions_m[plan.order].reshape(-1, 3).T[:2],
            "^",
            color=BLUE,
            label="UAV, delivering",
        )
    if plan.waypoints_m is not None:
        handles += axes.plot(
            *plan.waypoints_m.mean(axis=1).T[:2], ".", color="black", label="waypoint"
        )
    if swarm.pads:
        handles += axes.plot(*swarm.positions_m.T[:2], "s", ms=3, label="pad", **hollow)
    _to_scale(axes)
    return [*handles, track, *_airspace_key(scenario)]


def _to_scale(axes: Any) -> None:
    axes.set(aspect="equal", adjustable="datalim")
    axes.margins(0.15)
    axes.locator_params(nbins=4)


def scenario_plot(scenario: Scenario) -> Figure:
    """The site before it is solved; and the region close up, with the areas about it by name."""
    page, swarm = Figure(figsize=(WIDTH_IN, 4.4)), scenario.swarm
    site, near = page.subplots(1, 2)
    handles = draw_site(site, scenario, None)
    start = {"color": "black", "mfc": "none", "mew": 0.6, "label": "pad" if swarm.pads else "start"}
    handles += near.plot(*swarm.positions_m.T[:2], "s", ms=3, **start)
    ground.shade_relief(near, scenario, 1)
    ground.draw_airspace(near, scenario, 1)
    flown_m = np.vstack([swarm.region.low_m, swarm.region.high_m, swarm.positions_m])[:, :2]
    middle_m, half_m = (
        (flown_m.min(axis=0) + flown_m.max(axis=0)) / 2,
        np.ptp(flown_m, axis=0).max() + 10,
    )
    low_m, high_m = middle_m - half_m, middle_m + half_m
    near.set(xlim=(low_m[0], high_m[0]), ylim=(low_m[1], high_m[1]), aspect="equal")
    near.set(xlabel="east (m)", ylabel="north (m)", title="about the region")
    seen = [(area, footprint(area) & shapely.box(*low_m, *high_m)) for area in scenario.no_fly]
    places_m = shapely.get_coordinates(
        [part.representative_point() for _, part in seen if part.area]
    )
    ground.label(near, [area_title(area) for area, part in seen if part.area], places_m, longest=48)
    site.set(title="the site", box_aspect=1)
    page.legend(handles=handles, loc="outside lower center", ncols=4)
    page.suptitle(printable(scenario.name))
    return page


def map_plot(scenario: Scenario, plan: Plan, title: str) -> Figure:
    """The site with the visiting order, then the swarm's region and each cluster close up."""
    clusters = scenario.clusters[: MOST_PANELS - 1]
    columns = min(len(clusters) + 1, 3)
    rows = math.ceil((len(clusters) + 1) / columns)
    page = Figure(figsize=(WIDTH_IN, 4.4 + 2.3 * rows))
    page.suptitle(printable(title))
    top, bottom = page.subfigures(2, height_ratios=[4.4, 2.3 * rows], squeeze=False).flat
    site, panels = top.subplots(), list(bottom.subplots(rows, columns, squeeze=False).flat)
    handles = draw_site(site, scenario, plan) + draw_flight(panels[0], scenario, plan)
    key = {handle.get_label(): handle for handle in handles}
    site.legend(handles=key.values(), loc="center left", bbox_to_anchor=(1, 0.5))
    panels[0].set_title("the swarm's region")
    dots = None
    for index, (axes, cluster) in enumerate(zip(panels[1:], clusters, strict=False)):
        axes.plot(*cluster.positions_m.T[:2], ".", color=GREY, ms=2.5, zorder=0.9)
        selected_m = cluster.positions_m[plan.sensors[index]]
        dots = axes.scatter(*selected_m.T[:2], c=plan.sensor_weights[index], s=24, **_WEIGHTS)
        receiver = scenario.swarm.names[plan.receivers[index]]
        axes.set_title(f"{ground.short(cluster.name)} to {ground.short(receiver)}")
        _to_scale(axes)
    for axes in panels[len(clusters) + 1 :]:
        axes.set_axis_off()
    bottom.supxlabel("east (m)", fontsize=8)
    bottom.supylabel("north (m)", fontsize=8)
    if dots:
        bottom.colorbar(dots, ax=panels, label="weight", aspect=30, fraction=0.03)
    return page


def draw_formation(above: Any, side: Any, uavs_m: Floats, weights: Floats | None) -> Any:
    """From above and from the south, with each UAV's number. Returns the dots, for a colour bar."""
    look = {"color": ORANGE} if weights is None else {"c": weights, **_WEIGHTS}
    for axes, up in (above, 1), (side, 2):
        dots = axes.scatter(uavs_m[:, 0], uavs_m[:, up], s=14, **look)
        _to_scale(axes)
        axes.margins(0.25)  # for the numbers
        # UAVs that hide each other in this view share one label.
        places = uavs_m[:, [0, up]] if len(uavs_m) <= MOST_NUMBERED else np.empty((0, 2))
        reach_m, piles = 0.05 * np.ptp(uavs_m[:, [0, up]], axis=0).max(), dict[int, list[str]]()
        for uav, place in enumerate(places):
            near = (first for first in piles if np.abs(places[first] - place).max() <= reach_m)
            piles.setdefault(next(near, uav), []).append(str(uav))
        for first, numbers in piles.items():
            text = axes.annotate(
                ",".join(numbers), places[first], (2.5, 2.5), textcoords="offset points", size=6
            )
            text.set_in_layout(False)
    return dots


def formation_title(scenario: Scenario, plan: Plan, visit: int) -> str:
    """Such as '2. north-mast, at 35°'."""
    station, stations = plan.order[visit], scenario.base_stations
    east_m, north_m, _ = stations.positions_m[station] - plan.positions_m[station].mean(axis=0)
    bearing_deg = compass_deg(east_m, north_m)
    return f"{visit + 1}. {ground.short(stations.names[station])}, at {bearing_deg:.0f}°"


def formations_plot(scenario: Scenario, plan: Plan, title: str) -> Figure:
    """Each formation in visiting order, from above and from the south."""
    order = plan.order[:MOST_PANELS]
    columns = min(len(order), 4)
    rows = math.ceil(len(order) / columns)
    page = Figure(figsize=(min(WIDTH_IN, 2.2 * columns + 1.8), 3.7 * rows + 0.7))
    cut = f" (the first {len(order)})" if len(order) < len(plan.order) else ""
    page.suptitle(printable(f"{title}: formations{cut}"), wrap=True)
    grid = page.subplots(2 * rows, columns, squeeze=False)
    for visit in range(rows * columns):
        row, column = divmod(visit, columns)
        pair = grid[2 * row : 2 * row + 2, column]
        for axes, up in zip(pair, _UPWARD.values(), strict=True):
            axes.set(ylabel=up * (column == 0), visible=visit < len(order))
        if visit < len(order):
            station = order[visit]
            dots = draw_formation(
                pair[0], pair[1], plan.positions_m[station], plan.uav_weights[station]
            )
            pair[0].set_title(formation_title(scenario, plan, visit))
    page.supxlabel("east (m)", fontsize=8)
    page.colorbar(dots, ax=grid, label="weight", aspect=40, fraction=0.03)
    return page
