"""Whether a plan has the keys and the shapes that a scenario needs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.model.plan import NO_TRANSIT, PLAN_KEYS, SETTINGS, WAYPOINT_KEYS, PlanKey, Plans
from uavcb.model.system_model import LINK_MODELS
from uavcb.scenario.checks.radio import NEEDS_RAYS
from uavcb.scenario.schema import Scenario

Shape = tuple[tuple[int, str], ...]
"""Each axis's size, and what it has one item for."""


def shape_of(key: PlanKey, scenario: Scenario, cluster: int = 0, waypoints: int = 0) -> Shape:
    """A key's shape in one plan. That of a ragged key is one cluster's array."""
    stations, clusters = scenario.base_stations, len(scenario.clusters)
    if key.is_ragged:
        return ((scenario.clusters[cluster].select, "selected sensor"),)
    each_station = stations.count, "base station"
    sizes = {
        "cluster": (clusters, "cluster"),
        "station": each_station,
        "visit": (1, "station served") if stations.serve == "any" else each_station,
        "link": (clusters + stations.count, "cluster and base station"),
        "waypoint": (waypoints, "of waypoint_transits"),
        "uav": (scenario.swarm.count, "UAV"),
        "xyz": (3, "of x, y and z"),
    }
    return tuple(sizes[axis] for axis in key.axes)


def check_keys(values: Mapping[str, Any], scenario: Scenario) -> None:
    """Raise InputError if a plan's keys, those that it has, do not go with the scenario."""
    for name in SETTINGS:
        supported = name in LINK_MODELS[scenario.radio.model].settings
        if not supported and name in values and np.any(values[name]):
            raise InputError(Mistake(name, NEEDS_RAYS))
    if scenario.swarm.pads and "collect_m" not in values:
        raise InputError(Mistake("collect_m", "is required, as the scenario has pads; add it"))
    if not scenario.swarm.pads and "collect_m" in values:
        raise InputError(Mistake("collect_m", "goes only with swarm.pads; remove it"))
    if len(lacking := [key for key in WAYPOINT_KEYS if key not in values]) == 1:
        raise InputError(Mistake(lacking[0], "is required with waypoints; add it, or remove them"))
    pads, visits = bool(scenario.swarm.pads), scenario.base_stations.visits
    transits = range(1 - pads, 1 + visits + pads)
    if not lacking and not np.isin(values["waypoint_transits"], [NO_TRANSIT, *transits]).all():
        text = f"must be from {transits[0]} to {transits[-1]}, which are this scenario's transits"
        raise InputError(Mistake("waypoint_transits", text))


def check_shapes(plans: Plans, scenario: Scenario) -> None:
    """Raise InputError unless every array of the population fits the scenario."""
    check_keys(present := plans.present(), scenario)
    if not len(plans.sensors) == len(plans.sensor_weights) == len(scenario.clusters):
        text = f"need {len(scenario.clusters)} arrays each"
        raise InputError(Mistake("sensors and sensor_weights", text))
    for name, values in present.items():
        key = PLAN_KEYS[name]
        for cluster, array in enumerate(values if key.is_ragged else (values,)):
            wanted = (
                len(plans),
                *(size for size, _ in shape_of(key, scenario, cluster, plans.waypoint_count)),
            )
            if array.shape != wanted:
                text = f"has shape {array.shape}; this scenario needs {wanted}"
                raise InputError(Mistake(name, text))
