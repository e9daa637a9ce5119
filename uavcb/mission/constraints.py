"""The constraints of Eq. 14: how far each plan breaks each of them."""

import attrs
import numpy as np

from uavcb.mission.legs import Flights
from uavcb.mission.plan import Plans
from uavcb.physics.units import TOLERANCE, Floats
from uavcb.scenario.model import Scenario

LEAST_PEAK_WEIGHT = 1e-3

CONSTRAINTS = {
    "indices": "a receiver or sensor index is out of range",
    "order": "it does not visit every station exactly once",
    "select": "a cluster selects the same sensor twice",
    "weights": "a weight is outside [0, 1], or an array's largest is under 0.001, by {:.3g}",
    "region": "a UAV is {:.3g} m outside the region",
    "leg_s": "a leg takes {:.3g} s less than no time",
    "max_speed_m_s": "a UAV flies {:.3g} m farther in a leg than the top speed allows",
    "battery_j": "a UAV spends {:.6g} J more than its battery holds",
    "min_separation_m": "two UAVs come {:.3g} m nearer than allowed",
    "finite": "a number in the plan, or a figure, is not finite",
}
"""Each constraint's name, and the words for an excess over it."""


def describe(excess: Floats) -> tuple[str, ...]:
    """A line for each constraint that one plan breaks. ``excess`` is ``(constraint,)``."""
    return tuple(
        f"{name}: {words.format(amount)}"
        for (name, words), amount in zip(CONSTRAINTS.items(), excess, strict=True)
        if amount > 0
    )


def total_violation(scenario: Scenario, excess: Floats) -> Floats:
    """One number for each plan, 0 if it is feasible: its excesses, each on its own scale."""
    swarm = scenario.swarm
    scales = {"battery_j": swarm.battery_j or 1.0, "min_separation_m": swarm.min_separation_m}
    total: Floats = np.array([1 / scales.get(name, 1.0) for name in CONSTRAINTS]) @ excess
    return total


def usable_indices(scenario: Scenario, plans: Plans) -> tuple[Plans, dict[str, Floats]]:
    """The plans with indices that can be looked up, and the excesses of those that could not."""
    stations = np.arange(scenario.base_stations.count)
    disordered = (np.sort(plans.order, axis=1) != stations).any(axis=1)
    receivers = plans.receivers % scenario.swarm.count
    stray = (receivers != plans.receivers).any(axis=1)
    repeated = np.zeros(len(plans), dtype=bool)
    for cluster, chosen in zip(scenario.clusters, plans.sensors, strict=True):
        ranked = np.sort(chosen, axis=1)
        stray |= (ranked[:, 0] < 0) | (ranked[:, -1] >= cluster.count)
        repeated |= (ranked[:, 1:] == ranked[:, :-1]).any(axis=1)
    if stray.any() or disordered.any():
        plans = attrs.evolve(
            plans,
            receivers=receivers,
            sensors=[s % c.count for s, c in zip(plans.sensors, scenario.clusters, strict=True)],
            order=np.where(disordered[:, None], stations, plans.order),
        )
    return plans, {"indices": 1.0 * stray, "order": 1.0 * disordered, "select": 1.0 * repeated}


def weight_excess(weights: Floats) -> Floats:
    """How far each array's weights ``(element, batch)`` are from allowed."""
    largest: Floats = weights.max(axis=0)
    smallest: Floats = weights.min(axis=0)
    return np.maximum(np.maximum(largest - 1, LEAST_PEAK_WEIGHT - largest), -smallest)


def flight_excesses(
    scenario: Scenario, plans: Plans, ends_m: Floats, flights: Flights, peak_energy_j: Floats
) -> dict[str, Floats]:
    """The excesses over the swarm's limits. ``ends_m`` is ``(3, uav, plan × station)``."""
    swarm, shape = scenario.swarm, plans.order.shape
    below_m = swarm.region.low_m[:, None] - ends_m.min(axis=1)
    above_m = ends_m.max(axis=1) - swarm.region.high_m[:, None]
    return {
        "region": np.maximum(below_m, above_m).max(axis=0).reshape(shape).max(axis=1),
        "leg_s": -plans.leg_s.min(axis=1),
        "max_speed_m_s": flights.overrun_m,
        "battery_j": peak_energy_j - (swarm.battery_j or np.inf),
    }


def stack_excesses(excesses: dict[str, Floats]) -> Floats:
    """``(constraint, plan)``, with 0 where a constraint holds to the tolerance."""
    stacked = np.array([excesses[name] for name in CONSTRAINTS])
    return np.where(stacked > TOLERANCE, stacked, 0.0)
