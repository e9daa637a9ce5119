"""Map: the whole site or who can listen there, and one array close up."""

from typing import ClassVar

import attrs
import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from uavcb.analysis.radio.exposure import Emission, Exposure, emissions, exposure
from uavcb.errors import printable
from uavcb.model.mission_model import Model
from uavcb.model.plan import collecting_m
from uavcb.model.user_functions import is_unloaded
from uavcb.numerics.arrays import Floats
from uavcb.present.exposure_words import measure, span_of
from uavcb.results.result import Result
from uavcb.scenario.schema import Region, Scenario
from uavcb.tui.chart import Chart, Drawing, Ink, Marks, padded
from uavcb.tui.views.base import ArrayList, ArrayView
from uavcb.tui.views.terrain import profile_drawing, relief_marks, track_marks

_START = -1
_STRONG_WEIGHT = 0.5
_EDGE_DOTS = 60
_CELLS = 48
_SHADES = "░▒▓█"
_CHANCE_LEVELS = (0.01, 0.1, 0.5, 0.9)
_NOWHERE = np.empty((0, 3))


def _edge_m(outline_m: Floats) -> Floats:
    """Dots along an outline, ``(dot, 3)``."""
    along_m = np.append(0, np.hypot(*np.diff(outline_m, axis=0).T).cumsum())
    at_m = np.linspace(0, along_m[-1], 4 * _EDGE_DOTS)
    return np.column_stack(
        [*(np.interp(at_m, along_m, m) for m in outline_m.T), np.zeros_like(at_m)]
    )


def _region_edge_m(region: Region, up: int = 1) -> Floats:
    """Dots round the region as seen with this axis upward, as columns 0 and 1."""
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    return _edge_m(region.low_m[[0, up]] + corners * region.size_m[[0, up]])


def _shades(model: Model, found: Exposure, columns: int) -> list[Marks]:
    """Stronger shades come later, so a character shows the worst of the cells under it."""
    shown, (low, high) = measure(model), span_of(model, [found])
    levels = (
        _CHANCE_LEVELS if model.links.coverage_unit == "chance" else np.linspace(low, high, 6)[1:5]
    )
    split = -(-columns // len(found.values))
    values = found.values.repeat(split, axis=0).repeat(split, axis=1)
    layers = []
    for level, symbol in zip(levels, _SHADES, strict=True):
        cells = np.argwhere(values >= level)[:, ::-1] + 0.5
        east_km, north_km = (found.corners_m[0] + cells * found.cell_m / split).T / 1e3
        name = f"≥{shown.scale * level:g} {shown.unit}".replace(" %", "%")
        layers.append(Marks(east_km, north_km, symbol, "warning", name))
    if len(cells := np.argwhere(np.isnan(values))[:, ::-1] + 0.5):
        east_km, north_km = (found.corners_m[0] + cells * found.cell_m / split).T / 1e3
        layers.append(Marks(east_km, north_km, "?", "faint", "unknown ground"))
    return layers


def _no_fly_marks(scenario: Scenario) -> list[Marks]:
    """The areas' edges, as far as they lie where the swarm may fly."""
    if not scenario.no_fly:
        return []
    swarm = scenario.swarm
    rings_m: list[Floats] = [
        np.array(ring)[:, :2]
        for area in scenario.no_fly
        for ring in (area.area, *(area.holes or ()))
    ]
    dots_m = np.concatenate([np.linspace(m, np.roll(m, 1, 0), _EDGE_DOTS) for m in rings_m], axis=1)
    reach_m = np.array([swarm.region.low_m, swarm.region.high_m, *swarm.positions_m])[:, :2]
    near = ((dots_m >= reach_m.min(axis=0)) & (dots_m <= reach_m.max(axis=0))).all(axis=2)
    east_m, north_m = dots_m[near].T
    return [Marks(east_m, north_m, "·", "error", "no-fly")] if near.any() else []


class MapView(ArrayView):
    """Steps through the clusters, the swarm's start and its formations."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("x", "exposure", "Who can listen"),
        Binding("g", "profile", "Ground"),
    ]

    _at_start = _exposing = _profiling = False
    _exposed: tuple[object, Drawing] | None = None

    def action_exposure(self) -> None:
        self._exposing, self._profiling = not self._exposing, False
        self.redraw()

    def action_profile(self) -> None:
        self._exposing, self._profiling = False, not self._profiling
        self.redraw()

    def compose(self) -> ComposeResult:
        yield ArrayList()
        yield Chart("site")
        with Vertical():
            yield Chart("above")
            yield Chart("side")

    def stops(self, result: Result) -> list[int]:
        stops = super().stops(result)
        stops.insert(len(result.scenario.clusters), _START)
        return stops

    def current_stop(self) -> int:
        return _START if self._at_start else self.state.link

    def go_to(self, stop: int) -> None:
        self._at_start = stop == _START
        if not self._at_start:
            super().go_to(stop)

    def stop_name(self, result: Result, stop: int) -> str:
        if stop != _START:
            return super().stop_name(result, stop)
        return "collecting" if result.scenario.swarm.pads else "the start"

    def show_result(self, result: Result) -> None:
        self.list_arrays(result)
        stop = self.current_stop()
        self.workers.cancel_node(self)
        self.query_one("#site", Chart).draw(self._overview(result, stop))
        title, groups = self._close_up(result, stop)
        for name, axis, y_title in (("above", 1, "north"), ("side", 2, "height")):
            marks = [Marks(p[:, 0], p[:, axis], *look) for p, look in groups if len(p)]
            # Over terrain the region is so large that the UAVs would be one dot in it.
            if stop not in range(len(result.scenario.clusters)) and not result.scenario.terrain:
                no_fly = _no_fly_marks(result.scenario) if name == "above" else []
                east_m, up_m, _ = _region_edge_m(result.scenario.swarm.region, axis).T
                marks = [Marks(east_m, up_m, "·", "faint", "region"), *no_fly, *marks]
            self.query_one(f"#{name}", Chart).draw(
                Drawing(
                    y_title=f"{y_title} (m): {title}", x_title="east (m)", marks=marks, square=True
                )
            )

    def _overview(self, result: Result, stop: int) -> Drawing:
        if self._profiling and stop != _START:
            return profile_drawing(result.model, self.state.plan, stop)
        site = self._site(result, stop)
        if self._exposing:
            return self._exposure(result, stop, site)
        shown_km = np.hstack([(marks.x, marks.y) for marks in site.marks])
        relief = relief_marks(result.scenario, 1e3 * shown_km.T)
        return attrs.evolve(
            site,
            marks=[*relief, *site.marks],
            x_span=padded(shown_km[0]),
            y_span=padded(shown_km[1]),
        )

    def _exposure(self, result: Result, stop: int, site: Drawing) -> Drawing:
        """The site under one emission's map; or, while that is worked out, the site alone."""
        scenario, plan, key = result.scenario, self.state.plan, (result, self.state.row, stop)
        if self._exposed and self._exposed[0] == key:
            return self._exposed[1]
        every = emissions(result.model, plan)
        wanted = [e for e in every if (e.kind != "beam" if stop == _START else e == Emission(stop))]
        if not wanted or is_unloaded(scenario.own.path_loss):
            why = "needs your path loss" if wanted else "there is no broadcast to overhear"
            return attrs.evolve(site, y_title=f"who can listen: {why}")

        def drawn() -> Drawing:
            maps = [exposure(result.model, plan, emission, _CELLS) for emission in wanted]
            found, emission = max(
                zip(maps, wanted, strict=True), key=lambda m: np.nansum(m[0].values)
            )
            spots_km = np.reshape([at_m for at_m, _ in found.worst_spots], (-1, 3)).T / 1e3
            worst = max((value for _, value in found.worst_spots), default=None)
            shown, (east_km, north_km) = (
                measure(result.model),
                (found.corners_m / 1e3).T.tolist(),
            )
            spot = f"worst spot {shown.amount(worst)}" if worst is not None else ""
            over = [attrs.evolve(marks, label="") for marks in site.marks]
            shades = _shades(result.model, found, self.size.width)
            return attrs.evolve(
                site,
                y_title=printable(f"{shown.label}: {emission.title(scenario)}"),
                marks=[*shades, *over, Marks(spots_km[0], spots_km[1], "×", "error", spot, True)],
                x_span=tuple(east_km),
                y_span=tuple(north_km),
            )

        def keep(drawing: Drawing) -> None:
            self._exposed = key, drawing
            self.redraw()

        self.in_background(drawn, keep)
        return attrs.evolve(site, y_title="working out who can listen…")

    def _site(self, result: Result, stop: int) -> Drawing:
        scenario, plan = result.scenario, self.state.plan
        clusters, station = scenario.clusters, stop - len(scenario.clusters)

        def marks(
            points_m: Floats, symbol: str, ink: Ink, label: str, highlight: bool = False
        ) -> Marks:
            east_km, north_km = points_m.reshape(-1, 3).T[:2] / 1e3
            return Marks(east_km, north_km, symbol, ink, label if len(east_km) else "", highlight)

        selected_m = [
            c.positions_m[chosen] for c, chosen in zip(clusters, plan.sensors, strict=True)
        ]
        swarm_m = plan.positions_m[station] if station >= 0 else collecting_m(scenario.swarm, plan)
        edges_m = [edge_m for zone in result.model.links.zones for edge_m in zone.edges_m]
        spreads_m = [_edge_m(edge_m) for edge_m in edges_m if edge_m.std(0).any()]
        layers = [
            marks(_region_edge_m(scenario.swarm.region), "·", "accent", "region"),
            *track_marks(scenario, plan),
            marks(np.vstack([_NOWHERE, *spreads_m]), "·", "error", "its zone"),
            marks(np.vstack([_NOWHERE, *(c.positions_m for c in clusters)]), "·", "faint", ""),
            marks(np.vstack([_NOWHERE, *selected_m]), "●", "success", "sensors"),
            marks(scenario.base_stations.positions_m, "B", "primary", "station"),
            marks(result.model.links.eavesdroppers_m, "E", "error", "eavesdropper"),
            *(
                [marks(result.model.links.interference.places_m, "I", "warning", "interferer")]
                if result.scenario.interferers
                else []
            ),
            marks(swarm_m.mean(axis=0), "▲", "accent", "swarm"),
        ]
        if station >= 0:
            layers.append(
                marks(scenario.base_stations.positions_m[station], "B", "primary", "", True)
            )
        elif stop != _START:
            layers.append(marks(selected_m[stop].mean(axis=0), "●", "success", "", True))
        return Drawing(
            y_title="north (km): the site", x_title="east (km)", marks=layers, square=True
        )

    def _close_up(
        self, result: Result, stop: int
    ) -> tuple[str, list[tuple[Floats, tuple[str, Ink, str]]]]:
        scenario, plan, name = result.scenario, self.state.plan, self.stop_name(result, stop)
        start_m, station = collecting_m(scenario.swarm, plan), stop - len(scenario.clusters)
        if stop == _START:
            receivers_m = start_m[plan.receivers]
            pads_m = scenario.swarm.positions_m if scenario.swarm.pads else start_m[:0]
            return name, [
                (pads_m, ("□", "plain", "pad")),
                (start_m, ("▲", "accent", "UAV")),
                (receivers_m, ("R", "success", "receiver")),
            ]
        if station < 0:
            sensors_m = scenario.clusters[stop].positions_m
            receiver = scenario.swarm.names[plan.receivers[stop]]
            return printable(f"{name} to {receiver}"), [
                (sensors_m, ("·", "plain", "idle")),
                (sensors_m[plan.sensors[stop]], ("●", "success", "selected")),
            ]
        uavs_m, strong = plan.positions_m[station], plan.uav_weights[station] >= _STRONG_WEIGHT
        visit = plan.order.tolist().index(station) + 1
        return f"{name}, {visit} of {len(plan.order)}", [
            (uavs_m[~strong], ("△", "plain", f"weight < {_STRONG_WEIGHT}")),
            (uavs_m[strong], ("▲", "accent", "UAV")),
        ]
