"""Carrying a stored front over to a changed scenario. UAVs, sensors and stations go by name."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from uavcb.errors import InputError
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, Plans, collecting_m
from uavcb.model.plan_shapes import check_shapes
from uavcb.numerics.arrays import Floats, Ints, norm
from uavcb.scenario.schema import Scenario
from uavcb.solver.hover import hover_plan
from uavcb.solver.repair import repair
from uavcb.solver.structured.shared.moves import turned

_NEW = -1
_MOST_CARRIED = 12
_OF_CLUSTERS = ("receivers", "sensors", "sensor_weights")


def _matched(names: Sequence[str], before: Sequence[str]) -> Ints:
    """Each one's index before. A new name takes the place of one that has gone, or is ``_NEW``."""
    free, rows = dict(enumerate(before)), np.full(len(names), _NEW)
    for by_name in True, False:
        for index in np.flatnonzero(rows == _NEW).tolist():
            row = next((r for r, old in free.items() if not by_name or old == names[index]), _NEW)
            rows[index] = row
            free.pop(row, None)
    return rows


def fitted(plan: Plan, before: Scenario, model: Model) -> Plan:
    """The same decisions, for the UAVs, clusters and stations that there are now.

    Nothing is repaired. What the plan never had is as in the hovering plan, and a new UAV keeps its
    start's offset from the nearest known one.
    """
    scenario, hover = model.scenario, hover_plan(model)
    uavs, starts_m = _matched(scenario.swarm.names, before.swarm.names), scenario.swarm.positions_m
    known = np.flatnonzero(uavs != _NEW)
    leaders = known[norm((starts_m[:, None] - starts_m[known]).T).argmin(axis=0)]

    def formation_m(at_m: Floats) -> Floats:
        return np.asarray(at_m[..., uavs[leaders], :] + (starts_m - starts_m[leaders]))

    stations = _matched(scenario.base_stations.names, before.base_stations.names)
    clusters = _matched(*([c.name for c in each.clusters] for each in (scenario, before)))
    rows = np.where(stations == _NEW, plan.order[-1], stations)
    visited = [*(np.flatnonzero(stations == old) for old in plan.order), hover.order]
    order = [*dict.fromkeys(np.concatenate(visited).tolist())][: scenario.base_stations.visits]
    was_m, weights = collecting_m(before.swarm, plan), plan.uav_weights[rows][:, uavs[leaders]]
    keys: dict[str, Any] = {key: [*getattr(hover, key)] for key in _OF_CLUSTERS}
    for index, old in enumerate(clusters):
        if old == _NEW:
            continue
        keys["receivers"][index] = norm(
            (formation_m(was_m) - was_m[plan.receivers[old]]).T
        ).argmin()
        sensors = _matched(before.clusters[old].names, scenario.clusters[index].names)
        sensors = sensors[plan.sensors[old]]
        if len(sensors) == scenario.clusters[index].select and _NEW not in sensors:
            keys["sensors"][index], keys["sensor_weights"][index] = (
                sensors,
                plan.sensor_weights[old],
            )
    links = np.append(clusters, len(before.clusters) + rows)
    for key in plan.settings.keys() & model.links.settings:
        keys[key] = np.where(links == _NEW, hover.filled(key), plan.settings[key][links])
    if plan.direct is not None and scenario.may_be_direct:
        keys["direct"] = (clusters != _NEW) & plan.direct[clusters]
    if plan.waypoints_m is not None and np.array_equal(rows[order], plan.order):
        keys |= {"waypoints_m": formation_m(plan.waypoints_m)}
        keys |= {"waypoint_transits": plan.waypoint_transits}
    return Plan(
        order=order,
        positions_m=formation_m(plan.positions_m[rows]),
        uav_weights=np.where(weights.any(axis=1, keepdims=True), weights, hover.uav_weights),
        leg_s=plan.leg_s[rows],
        collect_m=formation_m(was_m) if scenario.swarm.pads else None,
        **keys,
    )


def as_it_stands(plan: Plan, before: Scenario, model: Model) -> Plan:
    """The plan with no decision changed, less the UAVs that stay on the ground.

    Raises:
        InputError: if the scenario now needs a decision that the plan has not made.
    """
    scenario = model.scenario
    if scenario.swarm.count < before.swarm.count:
        fewer = attrs.evolve(before, swarm=scenario.swarm)
        plan = fitted(plan, before, Model(fewer))
    try:
        check_shapes(Plans.of(plan), scenario)
    except InputError as error:
        text = f"the plan does not fit the changed scenario ({error}); use `uavcb solve --from`"
        raise InputError(text) from None
    return plan


def _followed(plan: Plan, before: Scenario, scenario: Scenario) -> Iterator[Plan]:
    """The plan where it was; moved with the starts; and turned with the stations' bearings."""
    yield plan
    uavs = _matched(scenario.swarm.names, before.swarm.names)
    moves_m = (scenario.swarm.first_hover_m - before.swarm.first_hover_m[uavs])[uavs != _NEW]
    if (shift_m := moves_m.mean(axis=0)).any():
        collect_m = None if plan.collect_m is None else plan.collect_m + shift_m
        yield attrs.evolve(plan, positions_m=plan.positions_m + shift_m, collect_m=collect_m)
    stations = _matched(scenario.base_stations.names, before.base_stations.names)
    middles_m = plan.positions_m.mean(axis=1)
    now, then = (
        (to_m - middles_m)[:, :2] @ [1, 1j]
        for to_m in (scenario.base_stations.positions_m, before.base_stations.positions_m[stations])
    )
    if (now != then).any():
        each = zip(plan.positions_m, middles_m, np.angle(now * then.conj()), strict=True)
        formations_m = [m + shift_m + turned(at_m - m, turn_rad) for at_m, m, turn_rad in each]
        yield attrs.evolve(plan, positions_m=formations_m)


def carried_over(plans: Plans, chosen: int, before: Scenario, scenario: Scenario) -> Plans:
    """The chosen plan and a spread of its front, in each way of following the change, repaired."""
    model, rows = Model(scenario), np.linspace(0, len(plans) - 1, _MOST_CARRIED).round()
    found = [
        each
        for row in dict.fromkeys([chosen, *rows.astype(int).tolist()])
        for each in _followed(
            fitted(plans[row].without_waypoints(), before, model), before, scenario
        )
    ]
    return repair(model, Plans.of(*found), np.random.default_rng(0))
