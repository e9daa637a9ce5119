"""The plan file, and whether a plan has the shape that a scenario needs."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import attrs
import numpy as np
import tomli_w

from uavcb.errors import InputError, Mistake
from uavcb.model.plan import RAY_SETTINGS, SETTINGS, Plan, Plans
from uavcb.scenario.converter import structure
from uavcb.scenario.ray_checks import NEEDS_RAYS
from uavcb.scenario.schema import Scenario
from uavcb.scenario.text import parse_toml, read_text, without_format
from uavcb.scenario.types import Bounds

FORMAT = 3
Index = Annotated[int, Bounds(0, 2**31)]
Shape = tuple[tuple[int, str], ...]


@attrs.frozen(kw_only=True)
class _PlanFile:
    receivers: tuple[Index, ...] = ()
    sensors: tuple[tuple[Index, ...], ...] = ()
    sensor_weights: tuple[tuple[float, ...], ...] = ()
    order: tuple[Index, ...]
    positions_m: tuple[tuple[tuple[float, ...], ...], ...]
    uav_weights: tuple[tuple[float, ...], ...]
    leg_s: tuple[float, ...]
    collect_m: tuple[tuple[float, ...], ...] | None = None
    power_share: tuple[float, ...] | None = None
    noise_share: tuple[float, ...] | None = None
    nulling: tuple[float, ...] | None = None
    direct: tuple[bool, ...] | None = None


def read_plan(path: str | os.PathLike[str], scenario: Scenario) -> Plan:
    """Read a plan file made for this scenario.

    Raises:
        InputError: if it cannot be scored: a wrong shape, an index out of range, an order that is
            no permutation. A plan that only breaks a constraint is read, and scored as infeasible.
    """
    try:
        lists = structure(without_format(parse_toml(read_text(Path(path))), FORMAT), _PlanFile)
        mistakes = list(_shape_mistakes(lists, scenario)) or list(_index_mistakes(lists, scenario))
        if mistakes:
            raise InputError(*mistakes)
    except InputError as error:
        raise error.within(path) from None
    return Plan(**attrs.asdict(lists, recurse=False))


def plan_toml(plan: Plan) -> str:
    """The text of a plan file, with every number exact."""
    oldest_reader = 2 if plan.settings or plan.collect_m is not None else 1
    if plan.direct is not None:
        oldest_reader = FORMAT
    return tomli_w.dumps({"format": oldest_reader} | plan.to_lists(), indent=2)


def _shapes(scenario: Scenario, plan: Plans | _PlanFile) -> Iterator[tuple[str, int | None, Shape]]:
    """Each array of a plan: its key, its cluster if any, and its axes' sizes and meanings."""
    stations = (scenario.base_stations.count, "base station")
    uavs = (scenario.swarm.count, "UAV")
    yield "receivers", None, ((len(scenario.clusters), "cluster"),)
    any_one = scenario.base_stations.serve == "any"
    yield "order", None, ((1, "station served") if any_one else stations,)
    yield "positions_m", None, (stations, uavs, (3, "of x, y and z"))
    yield "uav_weights", None, (stations, uavs)
    yield "leg_s", None, (stations,)
    for key in ("sensors", "sensor_weights"):
        for index, cluster in enumerate(scenario.clusters):
            yield key, index, ((cluster.select, "selected sensor"),)
    if scenario.swarm.pads:
        yield "collect_m", None, (uavs, (3, "of x, y and z"))
    for key in SETTINGS:
        if getattr(plan, key) is not None:
            yield key, None, ((len(scenario.clusters) + stations[0], "cluster and base station"),)
    if plan.direct is not None:
        yield "direct", None, ((len(scenario.clusters), "cluster"),)


def _check_keys(plan: Plans | _PlanFile, scenario: Scenario) -> None:
    collect_m = plan.collect_m
    for key in () if scenario.rays else RAY_SETTINGS:
        if (values := getattr(plan, key)) is not None and np.any(values):
            raise InputError(Mistake(key, NEEDS_RAYS))
    if scenario.swarm.pads and collect_m is None:
        raise InputError(Mistake("collect_m", "is required, as the scenario has pads; add it"))
    if not scenario.swarm.pads and collect_m is not None:
        raise InputError(Mistake("collect_m", "goes only with swarm.pads; remove it"))


def check_shapes(plans: Plans, scenario: Scenario) -> None:
    """Raise InputError unless every array of the population fits the scenario."""
    _check_keys(plans, scenario)
    if not len(plans.sensors) == len(plans.sensor_weights) == len(scenario.clusters):
        raise InputError(
            Mistake("sensors and sensor_weights", f"need {len(scenario.clusters)} arrays each")
        )
    for array, (key, _, axes) in zip(plans.arrays(), _shapes(scenario, plans), strict=True):
        wanted = (len(plans), *(size for size, _ in axes))
        if array.shape != wanted:
            raise InputError(Mistake(key, f"has shape {array.shape}; this scenario needs {wanted}"))


def _length_mistake(values: Any, key: str, axes: Shape) -> Mistake | None:
    size, meaning = axes[0]
    if len(values) != size:
        return Mistake(
            key, f"has {len(values)} items; this scenario needs {size}, one for each {meaning}"
        )
    rows = enumerate(values) if axes[1:] else ()
    return next(filter(None, (_length_mistake(v, f"{key}.{i}", axes[1:]) for i, v in rows)), None)


def _shape_mistakes(lists: _PlanFile, scenario: Scenario) -> Iterator[Mistake]:
    _check_keys(lists, scenario)
    clusters = ((len(scenario.clusters), "cluster"),)
    for key, cluster, axes in _shapes(scenario, lists):
        values = getattr(lists, key)
        if cluster is None:
            mistake = _length_mistake(values, key, axes)
        elif len(values) == len(scenario.clusters):
            mistake = _length_mistake(values[cluster], f"{key}.{cluster}", axes)
        else:
            mistake = None if cluster else _length_mistake(values, key, clusters)
        if mistake:
            yield mistake


def _index_mistakes(lists: _PlanFile, scenario: Scenario) -> Iterator[Mistake]:
    groups = {"receivers": (lists.receivers, scenario.swarm.count, "UAVs")}
    if scenario.base_stations.serve == "any":
        groups["order"] = (lists.order, scenario.base_stations.count, "stations")
    for index, cluster in enumerate(scenario.clusters):
        groups[f"sensors.{index}"] = (lists.sensors[index], cluster.count, "sensors")
    for key, (indices, count, noun) in groups.items():
        if max(indices, default=0) >= count:
            yield Mistake(key, f"has {max(indices)}, but the {noun} are numbered 0 to {count - 1}")
    if "order" not in groups and sorted(lists.order) != list(range(len(lists.order))):
        yield Mistake("order", f"must hold each of the stations 0 to {len(lists.order) - 1} once")
