"""First drafts of the swarm's tours: stay, shift, climb or gather."""

import math

import attrs
import numpy as np

from uavcb.physics.channel import LOS_STEPS_M
from uavcb.physics.units import Floats
from uavcb.scenario.model import Region, Scenario
from uavcb.scenario.types import Interval
from uavcb.solver.algorithms.structured import shapes
from uavcb.solver.algorithms.structured.effort import Allowance
from uavcb.solver.algorithms.structured.routes import (
    Placing,
    Tour,
    bearing_sweep,
    bearings_rad,
    matched,
    visiting_orders,
)

_WORTHWHILE = 5e-4
"""The share of a tour's cost that another must save to be tuned as well."""


def tour_of(
    scenario: Scenario, positions_m: Floats, region: Region, units_gain: float | None = None
) -> Tour:
    """A tour at full weight of these formations, or of this one for every station."""
    swarm, stations = scenario.swarm, scenario.base_stations.count
    return Tour(
        order=np.arange(stations),
        positions_m=np.broadcast_to(positions_m, (stations, swarm.count, 3)).copy(),
        weights=np.ones((stations, swarm.count)),
        region=region,
        units_gain=units_gain or scenario.radio.efficiency * swarm.count**2,
    )


def staying(scenario: Scenario) -> Tour:
    return tour_of(scenario, scenario.swarm.positions_m, scenario.swarm.region)


def _fitted(positions_m: Floats, region: Region, scale: Floats) -> Floats:
    """Positions scaled about their middle, then shifted into the region."""
    middle_m = (positions_m.min(axis=0) + positions_m.max(axis=0)) / 2
    offsets_m = (positions_m - middle_m) * scale
    half_m = offsets_m.max(axis=0)
    inside_m: Floats = np.minimum(
        np.maximum(middle_m, region.low_m + half_m), region.high_m - half_m
    )
    return np.asarray((inside_m + offsets_m).clip(region.low_m, region.high_m))


def layers(scenario: Scenario) -> list[Region]:
    """The region, and its parts above each height where line of sight jumps."""
    region = scenario.swarm.region
    aerial_m, certain_m = LOS_STEPS_M[scenario.channel.environment]
    floors_m = [z for z in (aerial_m + 1e-6, certain_m) if region.z[0] < z <= region.z[1]]
    return [region, *(attrs.evolve(region, z=Interval((z, region.z[1]))) for z in floors_m)]


def _loose(scenario: Scenario, layer: Region) -> list[Tour]:
    """The start as it is, to be shifted whole; and levelled, to climb as high as it may."""
    start_m = scenario.swarm.positions_m
    squeeze = np.minimum(layer.size_m / np.maximum(np.ptp(start_m, axis=0), 1e-9), 1)
    scales = [squeeze, squeeze * np.array([1, 1, 0])][: min(2, len(start_m))]
    return [tour_of(scenario, _fitted(start_m, layer, scale), layer) for scale in scales]


def _room_m(layer: Region) -> Floats:
    """A box that fits the layer whichever way it faces."""
    side_m = min(layer.size_m[:2]) / math.sqrt(2)
    return np.array([side_m, side_m, layer.size_m[2]])


def _gathered(
    scenario: Scenario, layer: Region, shapes_m: Floats, gain: float | None = None
) -> Tour:
    centre_m = scenario.swarm.positions_m.mean(axis=0).clip(layer.low_m, layer.high_m)
    return tour_of(scenario, centre_m + shapes_m, layer, gain)


def _facing(allowance: Allowance, layer: Region, rng: np.random.Generator) -> list[Tour]:
    """The shape of most gain, turned to face each station."""
    scenario = allowance.problem.scenario
    swarm = scenario.swarm
    separation_m = swarm.min_separation_m
    if swarm.separation == "path" and scenario.base_stations.count > 1:
        # Straight flights through a turn shrink every gap by cos(turn / 2). Dealing the places
        # anew shrinks them by at most √2.
        turn_rad = np.sort(bearing_sweep(scenario)[1])[-2]
        separation_m /= math.cos(min(turn_rad, math.pi / 2) / 2)
    rays_m = scenario.base_stations.positions_m - swarm.positions_m.mean(axis=0)
    target_m = np.median([np.hypot(*rays_m.T[:2]) + 1, 0 * rays_m[:, 0], rays_m[:, 2]], axis=1)
    found = shapes.strongest_shape(allowance, separation_m, _room_m(layer), target_m, rng)
    if found is None:
        return []
    facing_m = np.array([shapes.turned(found[0], angle) for angle in bearings_rad(scenario)])
    return [_gathered(scenario, layer, facing_m, found[1])]


def _blocks(scenario: Scenario, layer: Region) -> list[list[Tour]]:
    """Lattices that do not turn: a compact one and, against vague eavesdroppers, narrow ones.

    A null is wide where the array is narrow across the line to the eavesdropper, and height does
    not count, because an eavesdropper's error is horizontal.
    """
    swarm, wavelength_m = scenario.swarm, scenario.radio.wavelength_m
    spacing_m = swarm.min_separation_m + min(0.5 * wavelength_m, 0.5 * swarm.min_separation_m)
    drafts = [shapes.block(swarm.count, spacing_m, np.ones(3), layer.size_m)]
    if vague := [e for e in scenario.eavesdroppers if e.uncertainty_m]:
        rays_m = np.array([e.position for e in vague]) - swarm.positions_m.mean(axis=0)
        blur = np.array([e.uncertainty_m for e in vague]) / np.linalg.norm(rays_m, axis=1)
        # The mean line, with each weighted by its blur; doubled angles make opposite ones agree.
        line_rad = (
            float(np.angle(blur**2 @ np.exp(2j * np.arctan2(rays_m[:, 1], rays_m[:, 0])))) / 2
        )
        narrow_m = shapes.block(swarm.count, spacing_m, np.array([8.0, 1, 200]), _room_m(layer))
        drafts.append(None if narrow_m is None else shapes.turned(narrow_m, line_rad))
    # Tuning in place gains about a decibel where the spacing is a wavelength or two.
    hoped = (
        scenario.radio.efficiency * swarm.count**2 * (1 + min(0.4 * wavelength_m / spacing_m, 1))
    )
    return [[_gathered(scenario, layer, draft, hoped)] for draft in drafts if draft is not None]


def draft_tours(allowance: Allowance, rng: np.random.Generator) -> list[Tour]:
    """The tours worth tuning, placed and ordered. Staying put is the first."""
    scenario = allowance.problem.scenario
    swarm, stay = scenario.swarm, staying(scenario)
    loose = [tour for layer in layers(scenario) for tour in _loose(scenario, layer)]
    families = [loose]
    if swarm.count > 1:
        placed, costs_s = Placing(allowance, loose).run(0.1)
        layer = placed[costs_s.argmin()].region
        search = allowance.split(0.8)
        families += [_facing(search, layer, rng), *_blocks(scenario, layer)]
        allowance.absorb(search)
    families = [family for family in families if family]

    orders = visiting_orders(scenario)
    drafts = [
        (index, matched(swarm, attrs.evolve(tour, order=order)))
        for index, family in enumerate(families)
        for tour in family
        for order in orders
    ]
    placed, costs_s = Placing(allowance, [tour for _, tour in drafts]).run(0.5)
    family_of = np.array([index for index, _ in drafts])
    best = [int(np.where(family_of == i, costs_s, np.inf).argmin()) for i in range(len(families))]
    stay_s = Placing(allowance, [stay]).run(0)[1][0]
    # A gathering that costs time may still be the only way to a wide null.
    vague = any(eavesdropper.uncertainty_m for eavesdropper in scenario.eavesdroppers)
    kept = [i for i in best if costs_s[i] < stay_s * (1 - _WORTHWHILE) or (vague and family_of[i])]
    return [
        stay,
        *(placed[i] for i in kept),
        *_thriftier(allowance, placed[min(best, key=lambda i: costs_s[i])]),
    ]


def _thriftier(allowance: Allowance, fastest: Tour) -> list[Tour]:
    """The fastest tour placed again to save energy, where that saves enough to matter."""
    alone = allowance.problem.scenario.swarm.count == 1  # nothing to tune, so tours are cheap
    thrifts = np.linspace(0, 1, 13 if alone else 3)[1:]
    tours = [attrs.evolve(fastest, thrift=thrift) for thrift in thrifts]
    before_s = Placing(allowance, tours).run(0)[1]
    placed, after_s = Placing(allowance, tours).run(1)
    least = 0 if alone else _WORTHWHILE
    return [t for t, saved in zip(placed, 1 - after_s / before_s, strict=True) if saved > least]
