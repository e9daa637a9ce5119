"""First drafts of the swarm's tours: stay, shift, climb, send a few up, or gather."""

import math

import attrs
import numpy as np

from uavcb.model.legs import by_coordinate
from uavcb.model.links.arrays import Arrays
from uavcb.model.plan import Plan, collecting_m
from uavcb.physics.rows import peak_one
from uavcb.physics.units import Floats
from uavcb.scenario.schema import Region, Scenario
from uavcb.scenario.types import Interval
from uavcb.solver.algorithms.structured import shapes
from uavcb.solver.algorithms.structured.aims import Aims
from uavcb.solver.algorithms.structured.effort import Allowance
from uavcb.solver.algorithms.structured.routes import (
    Placing,
    bearing_sweep,
    bearings_rad,
    matched,
    visiting_orders,
)
from uavcb.solver.algorithms.structured.scoring import Tour, repaired

_WORTHWHILE = 5e-4
"""The share of a tour's cost that another must save to be tuned as well."""
_LAYER_SHARE, _SHAPE_SHARE, _PLACING_SHARE, _ROAMING_SHARE = 0.1, 0.8, 0.5, 0.4
"""Of what is left of the allowance, in turn."""
_CREWS = 3
"""How many sizes of crew are sent up alone."""
_THRIFTS, _LONE_THRIFTS = 2, 12
"""One UAV has nothing to tune, so its tours are cheap."""
_ROAMING_PRICE, _AMPLE_CROSSINGS = 0.01, 10
"""That price holds if a link lasts as long as so many flights across the region."""
_SLACK = 0.5
"""A lattice is looser than the separation by this share of it, or of a wavelength if less."""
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
        speaking=np.ones(shape, dtype=bool),
    )


def tour_of_plan(scenario: Scenario, plan: Plan) -> Tour:
    """A plan's tour. Its line of sight may hang on any UAV's height or silence, so those stay."""
    return Tour(
        start_m=collecting_m(scenario.swarm, plan),
        order=plan.order,
        positions_m=plan.positions_m,
        weights=peak_one(plan.uav_weights),
        floors_m=plan.positions_m[..., 2],
        speaking=plan.uav_weights > 0,
    )


def staying(scenario: Scenario, start_m: Floats) -> Tour:
    return tour_of(scenario, start_m, start_m, scenario.swarm.region.z[0])


def _fitted(positions_m: Floats, region: Region, scale: Floats) -> Floats:
    """Positions scaled about their middle, then shifted into the region."""
    middle_m = (positions_m.min(axis=0) + positions_m.max(axis=0)) / 2
    offsets_m = (positions_m - middle_m) * scale
    half_m = offsets_m.max(axis=0)
    inside_m = np.minimum(np.maximum(middle_m, region.low_m + half_m), region.high_m - half_m)
    return np.asarray((inside_m + offsets_m).clip(region.low_m, region.high_m))


def room_of(layer: Region) -> Floats:
    """A box that fits the layer whichever way it faces."""
    side_m = min(layer.size_m[:2]) / math.sqrt(2)
    return np.array([side_m, side_m, layer.size_m[2]])


def narrow_line(scenario: Scenario, aims: Aims, start_m: Floats) -> tuple[Floats, float] | None:
    """The stretch and the turn of a lattice against vague eavesdroppers, if any count.

    A null is wide where the array is narrow across the line to the eavesdropper. Height does not
    count, because an eavesdropper's error is horizontal.
    """
    if not (vague := [e for e in scenario.eavesdroppers if e.uncertainty_m and aims.quiet]):
        return None
    rays_m = np.array([e.position for e in vague]) - start_m.mean(axis=0)
    blur = np.array([e.uncertainty_m for e in vague]) / np.linalg.norm(rays_m, axis=1)
    # The mean line, with each weighted by its blur; doubled angles make opposite ones agree.
    doubled = blur**2 @ np.exp(2j * np.arctan2(rays_m[:, 1], rays_m[:, 0]))
    return _NARROW, float(np.angle(doubled)) / 2


class Drafting:
    """Makes the families of drafts, and places the best of each."""

    def __init__(self, allowance: Allowance, aims: Aims, hover: Plan, rng: np.random.Generator):
        self._allowance, self._aims, self._rng = allowance, aims, rng
        self._model, self._scenario = allowance.problem.model, allowance.problem.scenario
        self._hover, self._start_m = hover, collecting_m(self._scenario.swarm, hover)
        self._line = narrow_line(self._scenario, aims, self._start_m)

    def run(self) -> list[Tour]:
        """The tours worth tuning, placed and ordered. Staying put is the first."""
        allowance, stay = self._allowance, self._rated(staying(self._scenario, self._start_m))
        layers = self._layers()
        loose = [(layer, tour) for layer in layers for tour in self._loose(layer, stay.eirp_w)]
        families = [[tour for _, tour in loose], self._crews(layers[1:])]
        gatherings = len(families)
        if len(self._start_m) > 1:
            layer = loose[Placing(allowance, families[0]).run(_LAYER_SHARE)[1].argmin()][0]
            families += [self._facing(layer), self._compact(layer), self._narrow(layer)]
        drafts = [
            (index, matched(self._model, variant))
            for index, family in enumerate(families)
            for tour in family
            for variant in self._variants(tour)
        ]
        placed, costs_s = Placing(allowance, [tour for _, tour in drafts]).run(_PLACING_SHARE)
        family_of = np.array([index for index, _ in drafts])
        best = [
            int(np.where(family_of == i, costs_s, np.inf).argmin()) for i in np.unique(family_of)
        ]
        stay_s = Placing(allowance, [stay]).run(0)[1][0]
        # A gathering that costs time may still be the only way to a wide null.
        kept = [
            placed[i]
            for i in best
            if costs_s[i] < stay_s * (1 - _WORTHWHILE)
            or (self._line and family_of[i] >= gatherings)
        ]
        ranked = [placed[i] for i in sorted(best, key=lambda i: costs_s[i])]
        moving = [*kept, *self._roaming(ranked), *self._thriftier(ranked)]
        return [
            attrs.evolve(stay, pinned=self._model.flight.fixed_cost),
            *map(self._cleared, moving),
        ]

    def _variants(self, tour: Tour) -> list[Tour]:
        """The tour in each order. Where every move has a price, it may also stay as it is."""
        orders = visiting_orders(self._scenario, self._start_m)
        alike = len(tour.order) > 1 and (tour.positions_m == tour.positions_m[0]).all()
        pinned = [attrs.evolve(tour, pinned=True)] * bool(alike and self._model.flight.fixed_cost)
        return [*pinned, *(attrs.evolve(tour, order=order) for order in orders)]

    def _cleared(self, tour: Tour) -> Tour:
        """Drafts know nothing of no-fly areas, or of the way home, so the repair sees to those."""
        if not (self._scenario.no_fly or self._scenario.swarm.pads):
            return tour
        return repaired(self._allowance, self._hover, tour)

    def _rated(self, tour: Tour) -> Tour:
        """The tour with the EIRP that the model gives its formations."""
        self._allowance.spend(len(tour.order))
        stations_m = self._scenario.base_stations.positions_m
        arrays = Arrays(by_coordinate(tour.positions_m[None]), tour.weights.T, stations_m.T, True)
        eirp_w = float(self._model.links.score(arrays, -1).eirp_w.mean())
        return attrs.evolve(tour, eirp_w=min(eirp_w, self._aims.cap_w))

    def _layers(self) -> list[Region]:
        """The region, and its parts above each height where line of sight jumps."""
        region = self._scenario.swarm.region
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

    def _crews(self, layers: list[Region]) -> list[Tour]:
        """Only the highest few climb into a layer and transmit, which saves the others' climb."""
        stay, count = staying(self._scenario, self._start_m), len(self._start_m)
        ranks = (-self._start_m[:, 2]).argsort(kind="stable").argsort()
        tours = []
        for layer in layers if count > 1 else ():
            for size in np.unique(np.geomspace(1, count - 1, _CREWS).round()):
                crew = stay.speaking & (ranks < size)
                floors_m = np.where(crew, layer.z[0], stay.floors_m)
                lifted_m = stay.positions_m.copy()
                lifted_m[..., 2] = np.maximum(lifted_m[..., 2], floors_m)
                changes = {"positions_m": lifted_m, "weights": 1.0 * crew, "floors_m": floors_m}
                tours.append(self._rated(attrs.evolve(stay, speaking=crew, **changes)))
        return tours

    def _gathered(self, layer: Region, shapes_m: Floats) -> list[Tour]:
        centre_m = self._start_m.mean(axis=0).clip(layer.low_m, layer.high_m)
        return [
            self._rated(tour_of(self._scenario, self._start_m, centre_m + shapes_m, layer.z[0]))
        ]

    def _facing(self, layer: Region) -> list[Tour]:
        """The shape of most gain, turned to face each station."""
        scenario, separation_m = self._scenario, self._model.spacing.separation_m
        if self._model.spacing.on_path and scenario.base_stations.count > 1:
            # Straight flights through a turn shrink every gap by cos(turn / 2). Dealing the places
            # anew shrinks them by at most √2.
            turn_rad = np.sort(bearing_sweep(scenario, self._start_m)[1])[-2]
            separation_m /= math.cos(min(turn_rad, math.pi / 2) / 2)
        rays_m = scenario.base_stations.positions_m - self._start_m.mean(axis=0)
        target_m = np.median([np.hypot(*rays_m.T[:2]) + 1, 0 * rays_m[:, 0], rays_m[:, 2]], axis=1)
        search = self._allowance.split(_SHAPE_SHARE)
        shape_m = shapes.strongest_shape(search, separation_m, room_of(layer), target_m, self._rng)
        self._allowance.absorb(search)
        if shape_m is None:
            return []
        facing_m = np.array(
            [shapes.turned(shape_m, angle) for angle in bearings_rad(scenario, self._start_m)]
        )
        return self._gathered(layer, facing_m)

    def _block(self, layer: Region, stretch: Floats, room_m: Floats, turn_rad: float) -> list[Tour]:
        """A lattice that stays as it is from station to station."""
        separation_m = self._model.spacing.separation_m
        wavelength_m = self._scenario.radio.wavelength_m
        spacing_m = separation_m + _SLACK * min(wavelength_m, separation_m)
        shape_m = shapes.block(len(self._start_m), spacing_m, stretch, room_m)
        return [] if shape_m is None else self._gathered(layer, shapes.turned(shape_m, turn_rad))

    def _compact(self, layer: Region) -> list[Tour]:
        return self._block(layer, np.ones(3), layer.size_m, 0.0)

    def _narrow(self, layer: Region) -> list[Tour]:
        if not self._line:
            return []
        return self._block(layer, self._line[0], room_of(layer), self._line[1])

    def _roaming(self, ranked: list[Tour]) -> list[Tour]:
        """Each family's best, placed as if flying were nearly free, for a goal that has it so."""
        if not self._aims.roaming:
            return []
        # Flying must be cheap beside the links, however little data those carry.
        scenario, region = self._scenario, self._model.airspace.region
        ends_m = self._start_m.mean(axis=0)[:, None], scenario.base_stations.positions_m.T
        rates_bps = self._model.links.guessed_bps(*ends_m, np.array(ranked[0].eirp_w))
        crossing_s = max(region.diagonal_m, 1) / self._model.flight.top_speed_m_s
        share = np.fmin(scenario.data_bits / rates_bps.max() / (_AMPLE_CROSSINGS * crossing_s), 1)
        tours = [attrs.evolve(tour, flight_price=_ROAMING_PRICE * share) for tour in ranked]
        placed, costs_s = Placing(self._allowance, tours).run(_ROAMING_SHARE)
        # With little data no gathering pays in time, so none has been kept but these.
        return placed if share < 1 else [placed[costs_s.argmin()]]

    def _thriftier(self, ranked: list[Tour]) -> list[Tour]:
        """The best tours placed again to save energy, where that saves enough to matter."""
        alone = len(self._start_m) == 1
        thrifts = np.linspace(0, 1, 1 + (_LONE_THRIFTS if alone else _THRIFTS))[1:]
        tours = [attrs.evolve(tour, thrift=thrift) for tour in ranked for thrift in thrifts]
        fastest_s = Placing(self._allowance, tours[: len(thrifts)]).run(0)[1]
        placed, costs_s = Placing(self._allowance, tours).run(1)
        best = costs_s.reshape(-1, len(thrifts)).argmin(axis=0) * len(thrifts) + np.arange(
            len(thrifts)
        )
        saved = 1 - costs_s[best] / fastest_s
        return [placed[i] for i in best[saved > (0 if alone else _WORTHWHILE)]]
