"""RandomLAA, the paper's plain rival: random choices, and a line of UAVs for each station."""

import math
from typing import Literal

import attrs
import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.model.flight.legs import Legs
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, Plans
from uavcb.numerics.arrays import Floats
from uavcb.numerics.rows import normalise_peak
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Scenario
from uavcb.solver.power_range import within_power_range
from uavcb.solver.problem import Problem
from uavcb.solver.stops import nearest_collect_m

_DRAWS = 20


@attrs.frozen(kw_only=True)
class RandomLaa:
    """One plan. It is drawn again, with a wider line, only while it is infeasible.

    Attributes:
        weights, centre: The paper says nothing of either.
    """

    weights: Literal["full", "random"] = "full"
    centre: Literal["start", "random"] = "start"

    def check(self, scenario: Scenario) -> None:
        spacings_m(Model(scenario))

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Plans:
        spacings = spacings_m(problem.model)
        for draw in range(_DRAWS):
            spacing_m = spacings[min(draw, len(spacings) - 1)]
            lines = lines_m(problem.model, spacing_m)
            if self.centre == "random":
                low_m, high_m = problem.model.airspace.shift_limits_m(lines)
                lines += (low_m + rng.random(low_m.shape) * (high_m - low_m))[:, None]
            if problem.model.screening:  # into the band above the ground there
                lines = np.array([*map(problem.model.airspace.shifted_inside, lines)])
            plans = Plans.of(_plan(problem.model, lines, rng))
            if self.weights == "random":
                drawn = [
                    normalise_peak(rng.random(w.shape))
                    for w in (plans.uav_weights, *plans.sensor_weights)
                ]
                plans = attrs.evolve(plans, uav_weights=drawn[0], sensor_weights=drawn[1:])
            plans = within_power_range(problem.model.links, plans)
            if draw >= _DRAWS // 2 and (problem.scenario.swarm.pads or problem.scenario.no_fly):
                plans = problem.repair(plans)  # no line may have a clear way there and home
            if problem.evaluate(plans).feasible[0]:
                break
        return plans


def lines_m(model: Model, spacing_m: float) -> Floats:
    """``(station, uav, 3)``: level lines broadside to each station, about one centre.

    The centre is as near the start's as lets every line fit.
    """
    scenario, region = model.scenario, model.airspace.envelope
    swarm = scenario.swarm
    places_m = (np.arange(swarm.count) - (swarm.count - 1) / 2) * spacing_m
    centre_m = start_m = model.hover_place_m
    for _ in range(8):  # moving the centre turns the lines a little, and so on
        rays_m = scenario.base_stations.positions_m - centre_m
        bearings = np.arctan2(rays_m[:, 1], rays_m[:, 0])
        across = np.column_stack([-np.sin(bearings), np.cos(bearings), np.zeros_like(bearings)])
        half_m = np.abs(across).max(axis=0) * places_m[-1]
        centre_m = start_m.clip(region.low_m + half_m, region.high_m - half_m)
    return np.asarray(centre_m + places_m[:, None] * across[:, None])


def spacings_m(model: Model) -> list[float]:
    """The spacings that fit the region, narrowest first.

    They are multiples of λ/2, where a broadside line has a gain of exactly N; or, if none of those
    fits, the least that keeps the separation.
    """
    scenario, spacing = model.scenario, model.search_airspace
    swarm, half_wave_m = scenario.swarm, scenario.radio.wavelength_m / 2
    turning = spacing.on_path and scenario.base_stations.visits > 1
    # A line turns by up to 90° between stations, and straight flights then shrink its gaps by √2.
    least_m = spacing.separation_m * (math.sqrt(2) if turning else 1)
    wider_m = {half_wave_m * math.ceil(least_m * 1.2**step / half_wave_m) for step in range(8)}
    for candidates_m in (sorted(wider_m), [least_m]):
        outside_m = [spacing.envelope.distance_m(lines_m(model, m)).max() for m in candidates_m]
        if fitting := [
            m for m, out in zip(candidates_m, outside_m, strict=True) if out <= TOLERANCE
        ]:
            return fitting
    why = " (√2 times the separation, so that it can turn)" if turning else ""
    raise InputError(
        Mistake(
            "swarm.region",
            f"cannot hold random-laa's line of {swarm.count} UAVs {least_m:.3g} m apart"
            f"{why}, which is {least_m * (swarm.count - 1):.4g} m long, facing every station; "
            "widen the region, or lower swarm.min_separation_m or the number of UAVs",
        )
    )


def _plan(model: Model, positions_m: Floats, rng: np.random.Generator) -> Plan:
    scenario, flight = model.scenario, model.flight
    swarm, clusters = scenario.swarm, scenario.clusters
    order = rng.permutation(scenario.base_stations.count)
    leg_s, order = np.zeros(len(order)), order[: scenario.base_stations.visits]
    collect_m = nearest_collect_m(model) if swarm.pads else None
    before_m = swarm.positions_m if collect_m is None else collect_m
    for station in order:
        # Taking places in the order in which the UAVs already lie along the line, none overtakes.
        line_m = positions_m[station]
        ranks = (before_m @ (line_m[-1] - line_m[0])).argsort(kind="stable").argsort()
        positions_m[station] = line_m[ranks]
        straight = Legs.between(
            before_m.T[..., None], positions_m[station].T[..., None], np.zeros((1, 1))
        )
        leg_s[station] = flight.least_s(
            model.router.routed(straight), flight.least_power_speed_m_s
        ).item()
        before_m = positions_m[station]
    return Plan(
        receivers=rng.integers(swarm.count, size=len(clusters)),
        sensors=[
            np.sort(model.uncoupled(index, rng.choice(c.count, (1, c.select), replace=False))[0])
            for index, c in enumerate(clusters)
        ],
        sensor_weights=[np.ones(cluster.select) for cluster in clusters],
        order=order,
        positions_m=positions_m,
        uav_weights=np.ones(positions_m.shape[:2]),
        leg_s=leg_s,
        collect_m=collect_m,
    )
