"""Initial tours to descend from: the swarm stays, shifts, climbs, sends a few up, or gathers."""

import math

import attrs
import numpy as np

from uavcb.model.flight.legs import by_coordinate
from uavcb.model.links.arrays import Arrays
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.radios import SWARM
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, collecting_m
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Region, Scenario
from uavcb.scenario.types import Interval
from uavcb.solver.structured.gradient import shapes
from uavcb.solver.structured.shared.budget import EvaluationBudget
from uavcb.solver.structured.shared.moves import turned
from uavcb.solver.structured.shared.objectives import SubproblemObjectives
from uavcb.solver.structured.shared.routing import (
    Placement,
    bearing_sweep,
    bearings_rad,
    visiting_orders,
    with_assigned_slots,
)
from uavcb.solver.structured.shared.tour import Tour, repaired

_WORTHWHILE = 5e-4
"""The share of a tour's cost that another must save to be kept as well."""
# Of what is left of the budget, in turn.
_LAYER_SHARE = 0.1
_SHAPE_SHARE = 0.8
_PLACEMENT_SHARE = 0.5
_FREE_FLIGHT_SHARE = 0.4
_SUBSET_SIZES = 3
"""How many sizes of subset are sent up alone."""
# How many weights on energy are tried. One UAV has no beam to shape, so its tours are cheap.
_ENERGY_WEIGHTS = 2
_SINGLE_UAV_ENERGY_WEIGHTS = 12
# That weight holds if a link lasts as long as so many flights across the region.
_FREE_FLIGHT_WEIGHT = 0.01
_AMPLE_CROSSINGS = 10
_SLACK = 0.5
"""A lattice is looser than the separation by this share of it, or of a wavelength if less."""
_MOST_LN_GAIN = 5.0
"""No shape has been found whose ln(gain / N) passes this times ∛N / (k · separation)."""
_NARROW = np.array([8.0, 1, 200])
"""How far a narrow lattice reaches along the line to the eavesdroppers, across it, and up."""


def tour_of(scenario: Scenario, start_m: Floats, positions_m: Floats, floor_m: float) -> Tour:
    """A tour at full weight of these formations, or of this one for every station."""
    shape = scenario.base_stations.count, scenario.swarm.count
    return Tour(
        start_m=start_m,
        order=np.arange(shape[0]),
        positions_m=np.broadcast_to(positions_m, (*shape, 3)).copy(),
        weights=np.ones(shape),
        floors_m=np.full(shape, floor_m),
        active=np.ones(shape, dtype=bool),
    )


def stationary_tour(model: Model, start_m: Floats) -> Tour:
    return tour_of(model.scenario, start_m, start_m, model.airspace.bounds.z[0])


def _fitted(positions_m: Floats, region: Region, scale: Floats) -> Floats:
    """Positions scaled about their middle, then shifted into the region."""
    middle_m = (positions_m.min(axis=0) + positions_m.max(axis=0)) / 2
    offsets_m = (positions_m - middle_m) * scale
    half_m = offsets_m.max(axis=0)
    inside_m = np.minimum(np.maximum(middle_m, region.low_m + half_m), region.high_m - half_m)
    return np.asarray((inside_m + offsets_m).clip(region.low_m, region.high_m))


def inscribed_box_m(layer: Region) -> Floats:
    """A box that fits the layer whichever way it faces."""
    side_m = min(layer.size_m[:2]) / math.sqrt(2)
    return np.array([side_m, side_m, layer.size_m[2]])


def narrow_line(
    scenario: Scenario, criteria: SubproblemObjectives, start_m: Floats
) -> tuple[Floats, float] | None:
    """The stretch and the turn of a lattice against vague eavesdroppers, if any count.

    A null is wide where the array is narrow across the line to the eavesdropper. Height does not
    count, because an eavesdropper's error is horizontal.
    """
    if not (
        vague := [
            e for e in scenario.eavesdroppers if e.uncertainty_m and criteria.penalises_leakage
        ]
    ):
        return None
    rays_m = np.array([e.position for e in vague]) - start_m.mean(axis=0)
    blur = np.array([e.uncertainty_m for e in vague]) / np.linalg.norm(rays_m, axis=1)
    # The mean line, with each weighted by its blur; doubled angles make opposite ones agree.
    doubled = blur**2 @ np.exp(2j * np.arctan2(rays_m[:, 1], rays_m[:, 0]))
    return _NARROW, float(np.angle(doubled)) / 2


class InitialTours:
    """Makes the families of initial tours, and places the best of each."""

    def __init__(
        self,
        budget: EvaluationBudget,
        criteria: SubproblemObjectives,
        hover: Plan,
        rng: np.random.Generator,
    ):
        self._budget, self._criteria, self._rng = budget, criteria, rng
        self._model, self._scenario = budget.problem.model, budget.problem.scenario
        self._hover, self._start_m = hover, collecting_m(self._scenario.swarm, hover)
        self._line = narrow_line(self._scenario, criteria, self._start_m)

    def run(self) -> list[Tour]:
        """The tours worth descending from, placed and ordered. Staying put is the first."""
        budget, stay = self._budget, self._rated(stationary_tour(self._model, self._start_m))
        layers = self._layers()
        loose = [(layer, tour) for layer in layers for tour in self._loose(layer, stay.eirp_w)]
        families = [[tour for _, tour in loose], self._raised_subsets(layers[1:])]
        gatherings = len(families)
        if len(self._start_m) > 1:
            layer = loose[Placement(budget, families[0]).run(_LAYER_SHARE)[1].argmin()][0]
            facing = self._facing(layer) if self._facing_may_pay(stay) else []
            families += [facing, self._compact(layer), self._narrow(layer)]
        initial = [
            (index, with_assigned_slots(self._model, variant))
            for index, family in enumerate(families)
            for tour in family
            for variant in self._variants(tour)
        ]
        placed, costs_s = Placement(budget, [tour for _, tour in initial]).run(_PLACEMENT_SHARE)
        family_of = np.array([index for index, _ in initial])
        best = [
            int(np.where(family_of == i, costs_s, np.inf).argmin()) for i in np.unique(family_of)
        ]
        stay_s = Placement(budget, [stay]).run(0)[1][0]
        # A gathering that costs time may still be the only way to a wide null.
        kept = [
            placed[i]
            for i in best
            if costs_s[i] < stay_s * (1 - _WORTHWHILE)
            or (self._line and family_of[i] >= gatherings)
        ]
        ranked = [placed[i] for i in sorted(best, key=lambda i: costs_s[i])]
        moving = [*kept, *self._free_flight(ranked), *self._energy_saving(ranked)]
        return [
            attrs.evolve(stay, fixed_formation=self._model.flight.fixed_cost),
            *map(self._cleared, moving),
        ]

    def _variants(self, tour: Tour) -> list[Tour]:
        """The tour in each order. Where every move takes a while, it may also stay as it is."""
        orders = visiting_orders(self._model, self._start_m)
        alike = len(tour.order) > 1 and (tour.positions_m == tour.positions_m[0]).all()
        ordered = [attrs.evolve(tour, order=order) for order in orders]
        if alike and self._model.flight.fixed_cost:
            return [attrs.evolve(tour, fixed_formation=True), *ordered]
        return ordered

    def _cleared(self, tour: Tour) -> Tour:
        """Initial tours ignore no-fly areas and the way home, so the repair sees to those."""
        if not (self._scenario.no_fly or self._scenario.swarm.pads):
            return tour
        return repaired(self._budget, self._hover, tour)

    def _links_of(self, tour: Tour) -> LinkBudget:
        self._budget.spend(len(tour.order))
        stations_m = self._scenario.base_stations.positions_m
        arrays = Arrays(by_coordinate(tour.positions_m[None]), tour.weights.T, stations_m.T, True)
        return self._model.links.score(arrays, SWARM)

    def _rated(self, tour: Tour) -> Tour:
        """The tour with the EIRP that the model gives its formations."""
        eirp_w = float(self._links_of(tour).eirp_w.mean())
        return attrs.evolve(tour, eirp_w=min(eirp_w, self._criteria.cap_w))

    def _layers(self) -> list[Region]:
        """The region, and its parts above each height where line of sight jumps."""
        region = self._model.airspace.bounds
        floors_m = [z for z in self._model.links.useful_heights_m if region.z[0] < z <= region.z[1]]
        return [region, *(attrs.evolve(region, z=Interval((z, region.z[1]))) for z in floors_m)]

    def _loose(self, layer: Region, eirp_w: float) -> list[Tour]:
        """The start as it is, to be shifted whole; and levelled, to climb as high as it may."""
        start_m = self._start_m
        squeeze = np.minimum(layer.size_m / np.maximum(np.ptp(start_m, axis=0), 1e-9), 1)
        scales = [squeeze, squeeze * np.array([1, 1, 0])][: len(start_m)]
        tours = (
            tour_of(self._scenario, self._start_m, _fitted(start_m, layer, s), layer.z[0])
            for s in scales
        )
        return [attrs.evolve(tour, eirp_w=eirp_w) for tour in tours]

    def _raised_subsets(self, layers: list[Region]) -> list[Tour]:
        """Only the highest few climb into a layer and transmit, which saves the others' climb."""
        stay, count = stationary_tour(self._model, self._start_m), len(self._start_m)
        ranks = (-self._start_m[:, 2]).argsort(kind="stable").argsort()
        tours = []
        for layer in layers if count > 1 else ():
            for size in np.unique(np.geomspace(1, count - 1, _SUBSET_SIZES).round()):
                raised = stay.active & (ranks < size)
                floors_m = np.where(raised, layer.z[0], stay.floors_m)
                lifted_m = stay.positions_m.copy()
                lifted_m[..., 2] = np.maximum(lifted_m[..., 2], floors_m)
                changes = {"positions_m": lifted_m, "weights": 1.0 * raised, "floors_m": floors_m}
                tours.append(self._rated(attrs.evolve(stay, active=raised, **changes)))
        return tours

    def _gathered(self, layer: Region, shapes_m: Floats) -> list[Tour]:
        centre_m = self._start_m.mean(axis=0).clip(layer.low_m, layer.high_m)
        return [
            self._rated(tour_of(self._scenario, self._start_m, centre_m + shapes_m, layer.z[0]))
        ]

    def _facing_may_pay(self, stay: Tour) -> bool:
        """Whether the gain that a shape can add may be worth turning it at every station."""
        scenario, separation_m = self._scenario, self._model.search_airspace.separation_m
        stations_m, radios = scenario.base_stations.positions_m, self._model.links.radios
        if self._criteria.free_flight or radios.may_fail:
            return True
        turn_s = self._model.flight.least_leg_s(np.array([[separation_m], [0], [0]]))
        spacing_rad = 2 * np.pi * separation_m / scenario.radio.wavelength_m
        most_ln_gain = _MOST_LN_GAIN * np.cbrt(scenario.swarm.count) / spacing_rad
        saved_s = most_ln_gain * radios.of_link(SWARM).marginal_s(self._links_of(stay)).sum()
        return not saved_s < turn_s * (len(stations_m) - 1)

    def _facing(self, layer: Region) -> list[Tour]:
        """The shape of most gain, turned to face each station."""
        scenario, separation_m = self._scenario, self._model.search_airspace.separation_m
        if self._model.search_airspace.on_path and scenario.base_stations.count > 1:
            # Straight flights through a turn shrink every gap by cos(turn / 2). Assigning slots
            # anew shrinks them by at most √2.
            turn_rad = np.sort(bearing_sweep(scenario, self._start_m)[1])[-2]
            separation_m /= math.cos(min(turn_rad, math.pi / 2) / 2)
        rays_m = scenario.base_stations.positions_m - self._start_m.mean(axis=0)
        target_m = np.median(
            [np.hypot(*rays_m.T[:2]) + 1, np.zeros(len(rays_m)), rays_m[:, 2]], axis=1
        )
        search = self._budget.split(_SHAPE_SHARE)
        shape_m = shapes.highest_gain_shape(
            search, separation_m, inscribed_box_m(layer), target_m, self._rng
        )
        self._budget.absorb(search)
        if shape_m is None:
            return []
        facing_m = np.array(
            [turned(shape_m, angle) for angle in bearings_rad(scenario, self._start_m)]
        )
        return self._gathered(layer, facing_m)

    def _block(self, layer: Region, stretch: Floats, room_m: Floats, turn_rad: float) -> list[Tour]:
        """A lattice that stays as it is from station to station."""
        separation_m = self._model.search_airspace.separation_m
        wavelength_m = self._scenario.radio.wavelength_m
        spacing_m = separation_m + _SLACK * min(wavelength_m, separation_m)
        shape_m = shapes.block(len(self._start_m), spacing_m, stretch, room_m)
        return [] if shape_m is None else self._gathered(layer, turned(shape_m, turn_rad))

    def _compact(self, layer: Region) -> list[Tour]:
        return self._block(layer, np.ones(3), layer.size_m, 0.0)

    def _narrow(self, layer: Region) -> list[Tour]:
        if not self._line:
            return []
        return self._block(layer, self._line[0], inscribed_box_m(layer), self._line[1])

    def _free_flight(self, ranked: list[Tour]) -> list[Tour]:
        """Each family's best, placed as if flying were nearly free, for a goal that has it so."""
        if not self._criteria.free_flight:
            return []
        # Flying must be cheap beside the links, however little data those carry.
        scenario, region = self._scenario, self._model.airspace.bounds
        ends_m = self._start_m.mean(axis=0)[:, None], scenario.base_stations.positions_m.T
        links_s = self._model.links.estimated_airtime_s(*ends_m, np.array(ranked[0].eirp_w))
        crossing_s = max(region.diagonal_m, 1) / self._model.flight.top_speed_m_s
        share = np.fmin(links_s.min() / (_AMPLE_CROSSINGS * crossing_s), 1)
        tours = [attrs.evolve(tour, flight_weight=_FREE_FLIGHT_WEIGHT * share) for tour in ranked]
        placed, costs_s = Placement(self._budget, tours).run(_FREE_FLIGHT_SHARE)
        # With little data no gathering pays in time, so none has been kept but these.
        return placed if share < 1 else [placed[costs_s.argmin()]]

    def _energy_saving(self, ranked: list[Tour]) -> list[Tour]:
        """The best tours placed again to save energy, where that saves enough to matter."""
        alone = len(self._start_m) == 1
        energy_weights = np.linspace(
            0, 1, 1 + (_SINGLE_UAV_ENERGY_WEIGHTS if alone else _ENERGY_WEIGHTS)
        )[1:]
        tours = [
            attrs.evolve(tour, energy_weight=energy_weight)
            for tour in ranked
            for energy_weight in energy_weights
        ]
        fastest_s = Placement(self._budget, tours[: len(energy_weights)]).run(0)[1]
        placed, costs_s = Placement(self._budget, tours).run(1)
        best = costs_s.reshape(-1, len(energy_weights)).argmin(axis=0) * len(
            energy_weights
        ) + np.arange(len(energy_weights))
        saved = 1 - costs_s[best] / fastest_s
        return [placed[i] for i in best[saved > (0 if alone else _WORTHWHILE)]]
