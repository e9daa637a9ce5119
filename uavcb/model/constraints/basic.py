"""The constraints of Eq. 14, and the swarm's limits."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from uavcb.model.constraints.base import Constraint
from uavcb.model.flight.legs import by_coordinate
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.model.metrics.mission import ENERGY_J, PEAK_UAV_ENERGY_J, TIME_S
from uavcb.model.plan import Plans
from uavcb.numerics.arrays import Floats
from uavcb.numerics.rows import extremes, index_faults
from uavcb.scenario.schema import Scenario

if TYPE_CHECKING:
    from uavcb.model.flight.no_fly import Area

LEAST_PEAK_WEIGHT = 1e-3


def with_valid_indices(scenario: Scenario, plans: Plans) -> tuple[Plans, dict[str, Floats]]:
    """The plans with indices that can be looked up, and which had each fault."""
    stations = scenario.base_stations
    disordered = np.logical_or(*index_faults(plans.order, stations.count))
    faults = np.zeros((2, len(plans)), dtype=bool)
    faults[0] = index_faults(plans.receivers, scenario.swarm.count)[0]
    for cluster, chosen in zip(scenario.clusters, plans.sensors, strict=True):
        faults |= index_faults(chosen, cluster.count)
    stray, repeated = faults
    if (stray | disordered).any():
        plans = attrs.evolve(
            plans,
            receivers=plans.receivers % scenario.swarm.count,
            sensors=[s % c.count for s, c in zip(plans.sensors, scenario.clusters, strict=True)],
            order=np.where(disordered[:, None], np.arange(stations.visits), plans.order),
        )
    return plans, {"indices": 1.0 * stray, "order": 1.0 * disordered, "select": 1.0 * repeated}


def _index_constraint(name: str, message: str) -> Constraint:
    return Constraint(name, message, lambda inputs: inputs.index_errors[name])


def _weights(inputs: MetricInputs) -> Floats:
    plans = inputs.plans
    each = [extremes(weights)[:, None] for weights in plans.sensor_weights]
    smallest, largest = np.concatenate([extremes(plans.uav_weights).swapaxes(1, 2), *each], axis=1)
    beyond = np.maximum(np.maximum(largest - 1, LEAST_PEAK_WEIGHT - largest), -smallest)
    return np.asarray(beyond.max(axis=0))


def _outside_m(inputs: MetricInputs) -> Floats:
    """Formations keep to the region. Waypoints may also lie between it and the pads."""
    airspace, legs, plans = inputs.model.airspace, inputs.legs, inputs.plans
    ends_m = legs.ends_m if legs.firsts is None else by_coordinate(plans.positions_m)
    outside_m: Floats = airspace.outside_m(ends_m).reshape(legs.leg_s.shape).max(axis=1)
    if plans.collect_m is not None:
        outside_m = np.maximum(outside_m, airspace.outside_m(plans.collect_m.T))
    if any(each.firsts is not None for each in inputs.all_legs):
        strayed_m = inputs.worst_aloft(lambda each: airspace.outside_m(each.ends_m, airspace.reach))
        outside_m = np.maximum(outside_m, strayed_m)
    return outside_m


def _over_battery_j(inputs: MetricInputs) -> Floats:
    return PEAK_UAV_ENERGY_J(inputs) - (inputs.model.scenario.swarm.battery_j or np.inf)


def _more_sorties(scenario: Scenario) -> str:
    swarm = scenario.swarm
    if swarm.turnaround_s is not None:
        return f" (in the {swarm.max_sorties} sorties that swarm.max_sorties allows)"
    return " (in one sortie; swarm.turnaround_s allows more)" if swarm.pads else ""


def _too_near_m(inputs: MetricInputs) -> Floats:
    airspace = inputs.model.airspace
    if airspace.on_path:
        return airspace.separation_m - inputs.clearance_m
    return airspace.separation_m - inputs.least_gap_m(attrs.evolve(airspace, height_scale=1.0))


def _in_downwash_m(inputs: MetricInputs) -> Floats:
    airspace = inputs.model.airspace
    return (airspace.separation_m - inputs.least_gap_m(airspace)) / airspace.height_scale


def _not_finite(inputs: MetricInputs) -> Floats:
    """A link that carries nothing never ends, but that is a constraint of its own."""
    metrics = (TIME_S, ENERGY_J, *(METRICS[name] for name in inputs.model.scenario.objectives))
    total = sum(metric(inputs) for metric in metrics)
    if inputs.model.links.radios.may_fail:
        dead = (inputs.all_transmissions("shortfall_db") > 0).any(axis=0)
        total = np.where(dead, inputs.flights.energy_j + inputs.links.gain.sum(axis=0), total)
    return np.asarray(1.0 - np.isfinite(total))


INDICES = _index_constraint("indices", "a receiver or sensor index is out of range")
ORDER = _index_constraint("order", "it does not visit every station exactly once")
SELECT = _index_constraint("select", "a cluster selects the same sensor twice")
WEIGHTS = Constraint(
    "weights",
    "a weight is outside [0, 1], or an array's largest is under 0.001, by {:.3g}",
    _weights,
)
REGION = Constraint(
    "region",
    "a UAV is {:.3g} m outside the region",
    _outside_m,
)
LEG_S = Constraint(
    "leg_s",
    "a leg takes {:.3g} s less than the flight limits allow",
    lambda inputs: inputs.model.flight.time_deficit_s(inputs.legs).max(axis=1),
)
SPEED = Constraint(
    "max_speed_m_s",
    "a UAV flies {:.3g} m farther in a leg than the top speed allows",
    lambda inputs: inputs.model.flight.overrun_m(inputs.legs).max(axis=1),
)
BATTERY = Constraint(
    "battery_j",
    "a UAV spends {:.6g} J more than its battery holds: {value:.6g} J, of {bound:.6g}",
    _over_battery_j,
    size=lambda scenario: scenario.swarm.battery_j or 1.0,
    bounds=PEAK_UAV_ENERGY_J.name,
    bound=lambda scenario: scenario.swarm.battery_j or np.inf,
    cure=_more_sorties,
)
SEPARATION = Constraint(
    "min_separation_m",
    "two UAVs come {:.3g} m nearer than allowed: {value:z.4g} m, for a least of {bound:.4g}",
    _too_near_m,
    size=lambda scenario: scenario.separation_m,
    bound=lambda scenario: scenario.separation_m,
    sign=-1,
)
DOWNWASH = Constraint(
    "min_vertical_separation_m",
    "a UAV passes through another's downwash, and needs up to {:.3g} m more room",
    _in_downwash_m,
    size=lambda scenario: scenario.swarm.min_vertical_separation_m or 1.0,
    applies=lambda scenario: bool(scenario.downwash_scale[2] < 1),
)
FINITE = Constraint("finite", "a number in the plan, or a figure, is not finite", _not_finite)


def no_fly_constraint(area: "Area") -> Constraint:
    """No formation or leg enters this area. A search sees how many UAVs do, and how deep."""

    def excess(inputs: MetricInputs) -> Floats:
        each = [
            legs.by_plan(area.intrusion(legs.starts_m, legs.ends_m)) for legs in inputs.all_legs
        ]
        return np.asarray(sum(levels.sum(axis=(0, 2)) for levels in each))

    name = area.name.replace("{", "{{").replace("}", "}}")
    return Constraint("no_fly", f"a UAV {area.verb} {name}", excess, lambda s: s.swarm.count)
