"""The report's pictures. Each is small, so that its words can be read on a phone."""

import base64
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from uavcb.analysis.radio.exposure import Emission, Exposure
from uavcb.analysis.radio.profile import PathProfile
from uavcb.analysis.sensitivity.effects import Effect
from uavcb.analysis.site_survey import HeightTrace, SiteMap
from uavcb.errors import Notify, printable
from uavcb.labels import value_text
from uavcb.model.limits import within_limits
from uavcb.model.links.arrays import served_links
from uavcb.model.plan import collecting_m
from uavcb.present.exposure_words import measure, span_of
from uavcb.present.plots import maps
from uavcb.present.plots.exposure import draw_exposure
from uavcb.present.plots.sensitivity import draw_tornado
from uavcb.present.plots.style import BLUE, CHOSEN, GREY, ORANGE, add_legend, looks, rendered
from uavcb.present.plots.terrain import draw_heights, draw_profile, draw_sites
from uavcb.present.quantities import plotted_figures, quantity
from uavcb.present.report.lineup import Lineup
from uavcb.results.result import Result

MOST_FORMATIONS = 12
_WIDTH_IN = 3.5
_MOST_TICKS = 8
_UNSEEN = 0.02
"""A change of place in metres, or of weight, that a picture would not show."""


class Picture(NamedTuple):
    caption: str
    page: Figure

    def data_uri(self, notify: Notify) -> str:
        return (
            "data:image/png;base64," + base64.b64encode(rendered(self.page, "png", notify)).decode()
        )


def _page(height_in: float) -> tuple[Figure, Any]:
    page = Figure(figsize=(_WIDTH_IN, height_in))
    return page, page.subplots()


def site(result: Result, row: int) -> Iterator[Picture]:
    for caption, draw in ("The site", maps.draw_site), ("Where the swarm flies", maps.draw_flight):
        page, axes = _page(3.6)
        handles = draw(axes, result.scenario, result.plan(row))
        if not axes.get_xlabel():
            axes.set(xlabel="east (m)", ylabel="north (m)")
        page.legend(handles=handles, loc="outside lower center", ncols=3, columnspacing=0.8)
        yield Picture(caption, page)


def terrain(result: Result, row: int) -> Iterator[Picture]:
    """Where the swarm could hover, how high it flies, and each link's profile."""
    model, plan, scenario = result.model, result.plan(row), result.scenario
    if not scenario.terrain:
        return
    found = SiteMap.of(model)
    for exposure, caption in enumerate(
        ["How soon", "How privately"][: 1 + bool(scenario.eavesdroppers)]
    ):
        page, axes = _page(3.6)
        handles = draw_sites(page, axes, model, plan, found, exposure=bool(exposure))
        page.legend(handles=handles, loc="outside lower center", ncols=3, columnspacing=0.8)
        yield Picture(f"{caption} a swarm could deliver from each place", page)
    page, axes = _page(2.6)
    handles = draw_heights(axes, model, HeightTrace.of(model, plan))
    page.legend(handles=handles, loc="outside lower center", ncols=3, columnspacing=0.8)
    yield Picture("Height above the ground", page)
    for link in served_links(scenario, plan)[-MOST_FORMATIONS:]:
        page, axes = _page(2.4)
        draw_profile(axes, profile := PathProfile.of(model, plan, link))
        page.legend(loc="outside lower center", ncols=4, columnspacing=0.8, handlelength=1)
        yield Picture(printable(f"{Emission(link).title(scenario)}: {profile.summary}"), page)


def exposures(result: Result, found: dict[Emission, Exposure]) -> Iterator[Picture]:
    span = span_of(result.model, [*found.values()])
    for emission, own in found.items():
        page, axes = _page(2.9)
        image = draw_exposure(axes, result.model, own, span)
        axes.set(xlabel="east (km)", ylabel="north (km)")
        page.colorbar(image, label=measure(result.model).title, shrink=0.9)
        name = printable(emission.title(result.scenario))
        yield Picture(f"{name}, in cells of {own.cell_m:,.0f} m", page)


def front(result: Result, row: int) -> Iterator[Picture]:
    names = plotted_figures(result.scenario.objectives)
    names = [name for name in names if np.isfinite(result.figures[name]).any()]
    passing = within_limits(result.figures, result.scenario.selection.limits)
    for pair in itertools.combinations(names, 2):
        page, axes = _page(2.4)
        across, up = map(quantity, pair)
        points = np.array([quantity(name).scale * result.figures[name] for name in pair])
        axes.plot(*points[:, ~passing], "x", color=GREY)
        axes.plot(*points[:, passing], "o", color=BLUE, mfc="none")
        axes.plot(*points[:, row], color=ORANGE, **CHOSEN)
        axes.set(xlabel=across.title, ylabel=up.title)
        axes.locator_params(nbins=4)
        yield Picture(f"{up.label} against {across.label}", page)


def formations(result: Result, row: int) -> Iterator[Picture]:
    scenario, plan = result.scenario, result.plan(row)
    stops = [("Collecting", collecting_m(scenario.swarm, plan), None)] if scenario.clusters else []
    shown = np.c_[plan.positions_m, plan.uav_weights[..., None]][plan.order]
    changes = np.flatnonzero(np.abs(np.diff(shown, axis=0)).max(axis=(1, 2)) > _UNSEEN) + 1
    stays = np.split(np.arange(len(shown)), changes)
    sending = []
    for first, *others in stays[:MOST_FORMATIONS]:
        also = f", and kept for visits up to {others[-1] + 1}" if others else ""
        caption = maps.formation_title(scenario, plan, first) + also
        sending.append((caption, shown[first, :, :3], shown[first, :, 3]))
    for caption, uavs_m, weights in (*stops, *sending):
        page = Figure(figsize=(_WIDTH_IN, 3.7))
        above, side = page.subplots(2, height_ratios=[3, 2])
        dots = maps.draw_formation(above, side, uavs_m, weights)
        above.set(xlabel="east (m)", ylabel="north (m)", title="from above")
        side.set(xlabel="east (m)", ylabel="height (m)", title="from the south")
        if weights is not None:
            page.colorbar(dots, ax=[above, side], label="weight", aspect=35)
        yield Picture(caption, page)


def tornado(effects: Sequence[Effect]) -> Iterator[Picture]:
    for figure in effects[0].planned.figures:
        page, axes = _page(1.2 + 0.17 * len(effects))
        handles = draw_tornado(axes, effects, figure)
        page.legend(handles=handles, loc="outside lower center", ncols=3, columnspacing=0.8)
        yield Picture(f"{quantity(figure).label} at each end of an input's range", page)


def sweep(lineup: Lineup) -> Iterator[Picture]:
    lines = lineup.lines()
    values = [value for line in lines.values() for value, _ in line]
    numeric = all(type(value) in (int, float) for value in values)
    ticks = list(dict.fromkeys(map(value_text, values)))
    places = {tick: float(tick) if numeric else index for index, tick in enumerate(ticks)}
    series, key = looks(lines), printable(lineup.swept)
    for name, shown in lineup.columns.items() if lineup.swept else ():
        page, axes = _page(2.2 + 0.2 * len(lines) * (len(lines) > 1))
        for label, line in lines.items():
            points = np.array([(places[value_text(x)], own.get(name)) for x, own in line], float)
            x, y = points[points[:, 0].argsort()].T
            axes.plot(x, shown.scale * y, color=series[label].colour, marker=series[label].marker)
        axes.set(xlabel=key, ylabel=shown.title)
        if shown.unit != "dB":  # from zero, so that a small change looks small
            axes.set_ylim(0, max(1.08 * axes.get_ylim()[1], 1))
        if not numeric or len(ticks) <= _MOST_TICKS:
            axes.set_xticks([*places.values()], ticks)
        if len(lines) > 1:
            add_legend(page, series)
        yield Picture(f"{shown.label} against {key}", page)
