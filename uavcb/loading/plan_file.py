"""Reading and writing the plan file."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import attrs
import tomli_w

from uavcb.errors import InputError, Mistake
from uavcb.model.plan import PLAN_KEYS, Plan, PlanKey
from uavcb.model.plan_shapes import Shape, check_keys, shape_of
from uavcb.scenario.parsing.converter import structure
from uavcb.scenario.parsing.text import parse_toml, read_text, without_format
from uavcb.scenario.schema import Scenario
from uavcb.scenario.types import Bounds

FORMAT = 3
Index = Annotated[int, Bounds(0, 2**31)]


def _field(key: PlanKey) -> Any:
    """A key as nested tuples. Those of clusters may be left out, as a scenario may have none."""
    kind: Any = Index if key.dtype is int else key.dtype
    for _ in key.axes:
        kind = tuple[kind, ...]
    if key.optional:
        return attrs.field(type=kind | None, default=None)
    return attrs.field(type=kind, default=() if key.axes[0] == "cluster" else attrs.NOTHING)


_PlanFile: Any = attrs.make_class(
    "_PlanFile", {name: _field(key) for name, key in PLAN_KEYS.items()}, kw_only=True
)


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
    return tomli_w.dumps({"format": FORMAT} | plan.to_lists(), indent=2)


def _length_mistake(values: Any, key: str, axes: Shape) -> Mistake | None:
    size, meaning = axes[0]
    if len(values) != size:
        return Mistake(
            key, f"has {len(values)} items; this scenario needs {size}, one for each {meaning}"
        )
    rows = enumerate(values) if axes[1:] else ()
    return next(filter(None, (_length_mistake(v, f"{key}.{i}", axes[1:]) for i, v in rows)), None)


def _shape_mistakes(lists: _PlanFile, scenario: Scenario) -> Iterator[Mistake]:
    present = attrs.asdict(lists, recurse=False, filter=lambda _, values: values is not None)
    check_keys(present, scenario)
    for name, values in present.items():
        if not (key := PLAN_KEYS[name]).is_ragged:
            shape = shape_of(key, scenario, waypoints=len(lists.waypoint_transits or ()))
            found = [_length_mistake(values, name, shape)]
        elif len(values) != len(scenario.clusters):
            found = [_length_mistake(values, name, ((len(scenario.clusters), "cluster"),))]
        else:
            found = [
                _length_mistake(row, f"{name}.{cluster}", shape_of(key, scenario, cluster))
                for cluster, row in enumerate(values)
            ]
        yield from filter(None, found)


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
