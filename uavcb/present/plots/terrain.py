"""Plots of real ground: a link's profile, where a swarm could hover, and its height over time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from uavcb.analysis.radio.exposure import Emission
from uavcb.analysis.radio.profile import PathProfile
from uavcb.analysis.site_survey import HeightTrace, SiteMap
from uavcb.errors import InputError, Mistake, printable
from uavcb.model.itinerary import plan_track_m
from uavcb.model.links.arrays import link_names
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.present.plots import ground
from uavcb.present.plots.style import BLUE, GREEN, ORANGE, RED, WIDTH_IN, check_panels

_EARTH = "#b9a888"
_LOST: dict[str, Any] = {"colors": "none", "hatches": ["xxxx"], "levels": [0.5, 2]}
_SLOWEST_PERCENTILE = 90


def draw_profile(axes: Any, profile: PathProfile) -> None:
    along_km, ray_m, ground_m = profile.distance_m / ground.KM, profile.ray_m, profile.ground_m
    low_m, high_m = (
        min(ground_m.min(), (ray_m - profile.fresnel_m).min()),
        max(ground_m.max() + profile.clutter_m, (ray_m + profile.fresnel_m).max()),
    )
    bottom_m = low_m - 0.08 * (high_m - low_m)
    if profile.clutter_m:
        axes.fill_between(
            along_km,
            ground_m,
            ground_m + profile.clutter_m,
            color=GREEN,
            alpha=0.4,
            lw=0,
            label="clutter",
        )
    axes.fill_between(along_km, bottom_m, ground_m, color=_EARTH, lw=0, label="ground")
    zone_m = ray_m - profile.fresnel_m, ray_m + profile.fresnel_m
    axes.fill_between(along_km, *zone_m, color=BLUE, alpha=0.2, lw=0, label="first Fresnel zone")
    axes.plot(along_km, ray_m, color=BLUE, lw=0.8, label="ray")
    for end, marker in (0, "^"), (-1, "s"):
        axes.plot(along_km[end], ray_m[end], marker, color="black", ms=4, clip_on=False)
    axes.set(xlabel="distance from the sender (km)", ylabel="height (m)", ylim=(bottom_m, None))
    axes.margins(x=0.01)


def profile_plot(model: Model, plan: Plan, links: Sequence[int], title: str) -> Figure:
    check_panels(len(links), "links", "pick one with --link")
    columns = 1 + (len(links) > 3)
    rows = math.ceil(len(links) / columns)
    page = Figure(figsize=(WIDTH_IN, 2.2 * rows + 0.8))
    page.suptitle(printable(f"{title}: path profiles, with the Earth's bulge"))
    panels = list(page.subplots(rows, columns, squeeze=False).flat)
    for axes, link in zip(panels, links, strict=False):
        draw_profile(axes, profile := PathProfile.of(model, plan, link))
        axes.set_title(
            printable(f"{Emission(link).title(model.scenario)}: {profile.summary}"), wrap=True
        )
    for axes in panels[len(links) :]:
        axes.set_axis_off()
    page.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return page


def draw_sites(
    page: Figure, axes: Any, model: Model, plan: Plan, found: SiteMap, *, exposure: bool
) -> list[Any]:
    """One estimate over the shaded region, with the plan's flight. Returns its key."""
    scenario, counts = model.scenario, np.array(found.lost.shape[::-1])
    half_m = np.maximum(np.diff(found.corners_m, axis=0)[0] / np.maximum(counts - 1, 1), 1) / 2
    (west, south), (east, north) = (found.corners_m + np.outer([-1, 1], half_m)) / ground.KM
    look: dict[str, Any] = {
        "origin": "lower",
        "extent": (west, east, south, north),
        "interpolation": "nearest",
        "zorder": 0.5,
    }
    if exposure:
        image = axes.imshow(
            100 * found.chance, cmap="magma_r", vmin=0, vmax=100, alpha=0.85, **look
        )
    else:
        known_s = found.time_s[np.isfinite(found.time_s)]
        top_s = np.percentile(known_s, _SLOWEST_PERCENTILE) if len(known_s) else 1
        image = axes.imshow(found.time_s, cmap="viridis_r", vmax=top_s, alpha=0.85, **look)
    title = "overheard (%)" if exposure else "mission time (s)"
    page.colorbar(
        image,
        ax=axes,
        label=f"{title}, estimated",
        shrink=0.8,
        extend="neither" if exposure else "max",
    )
    if found.lost.any() and counts.min() > 1:
        axes.contourf(found.lost, extent=look["extent"], origin="lower", zorder=0.6, **_LOST)
    ground.shade_relief(axes, scenario, ground.KM)
    ground.draw_airspace(axes, scenario, ground.KM)
    track_km = plan_track_m(scenario, plan).mean(axis=1)[:, :2] / ground.KM
    edged: dict[str, Any] = {"mec": "black", "mew": 0.6, "ls": "", "zorder": 3}
    handles = axes.plot(*track_km.T, color=RED, lw=0.9, label="this plan's track")
    handles += axes.plot(
        *plan.positions_m[plan.order].mean(axis=1).T[:2] / ground.KM,
        "^",
        color=ORANGE,
        ms=6,
        label="it delivers",
        **edged,
    )
    handles += axes.plot(
        *scenario.swarm.pilot_m[:2] / ground.KM, "s", color="white", ms=4, label="pilot", **edged
    )
    axes.set(xlabel="east (km)", ylabel="north (km)", aspect="equal")
    axes.grid(False)
    return [
        *handles,
        Patch(fc="none", hatch="xxxx", lw=0, label="the pilot loses it"),
        Patch(fc="0.75", label="no link"),
    ]


def sites_plot(model: Model, plan: Plan, link: int | None, title: str) -> Figure:
    scenario = model.scenario
    if link is not None and link < len(scenario.clusters):
        raise InputError(Mistake("--link", "is a cluster; with --kind sites, name a station"))
    found = SiteMap.of(model, None if link is None else link - len(scenario.clusters))
    page = Figure(figsize=(WIDTH_IN, 3.9 if scenario.eavesdroppers else 6))
    what = "deliver" if link is None else f"reach {link_names(scenario)[link]}"
    page.suptitle(printable(f"{title}: where a swarm could {what}"))
    for exposure, axes in enumerate(
        page.subplots(1, 1 + bool(scenario.eavesdroppers), squeeze=False).flat
    ):
        handles = draw_sites(page, axes, model, plan, found, exposure=bool(exposure))
    page.legend(handles=handles, loc="outside lower center", ncols=5)
    return page


def draw_heights(axes: Any, model: Model, trace: HeightTrace) -> list[Any]:
    """Each UAV's height above the ground, in the band. Returns the handles of its key."""
    floor = axes.fill_between(
        trace.at_s, 0, trace.floor_m.min(axis=0), color="0.85", lw=0, label="under the floor"
    )
    ceiling = axes.axhline(model.airspace.bounds.z[1], color=RED, lw=0.7, ls="--", label="ceiling")
    uavs = axes.plot(trace.at_s, trace.agl_m.T, color=BLUE, lw=0.5, label="each UAV")
    axes.set(xlabel="time from lift-off (s)", ylabel="height above ground (m)", ylim=(0, None))
    axes.margins(x=0)
    return [uavs[0], ceiling, floor]
