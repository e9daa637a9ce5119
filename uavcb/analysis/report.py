"""One plan in full: its figures, broken constraints, link budget and timeline."""

import math
from collections.abc import Iterator
from typing import Any, Literal

import attrs
import numpy as np

from uavcb.model.evaluator import Evaluator
from uavcb.model.links.arrays import link_names
from uavcb.model.plan import Plan, Plans
from uavcb.model.plan_file import check_shapes
from uavcb.model.seams import Model
from uavcb.model.workings import Workings
from uavcb.physics.units import to_db


def known(value: Any) -> float | None:
    """A figure as a float, or None where it does not apply or is not finite."""
    return float(value) if value is not None and math.isfinite(value) else None


@attrs.frozen(kw_only=True)
class Link:
    """The budget of one array's link. A figure is None if it does not apply or is not finite."""

    name: str
    kind: Literal["uplink", "downlink"]
    target: str
    distance_m: float | None
    los_probability: float | None
    gain_dbi: float | None
    eirp_dbm: float | None
    snr_db: float | None
    rate_bps: float | None
    time_s: float | None
    leakage_db: float | None
    leakage_limit_db: float | None
    """The least that the errors or the floor allow."""
    eavesdropper_db: tuple[float | None, ...]
    """The level at each eavesdropper, relative to the target's."""
    secrecy_rate_bps: float | None


@attrs.frozen
class Step:
    """One step of the timeline. The clusters' uplinks run at once; all else runs in turn."""

    phase: Literal["uplink", "broadcast", "flight", "downlink", "launch", "return"]
    name: str
    link: int
    """The launch has the first cluster's, and the return the last station's."""
    start_s: float
    duration_s: float


@attrs.frozen(kw_only=True)
class Report:
    """What one plan does. Each figure is an attribute too: ``report.time_s``."""

    figures: dict[str, float | None]
    violations: tuple[str, ...]
    links: tuple[Link, ...]
    """The clusters, then the stations in the scenario's order."""
    timeline: tuple[Step, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations

    def __getattr__(self, name: str) -> float | None:
        if name == "figures" or name not in self.figures:
            raise AttributeError(f"a report has no {name!r}")
        return self.figures[name]

    def to_json(self) -> dict[str, Any]:
        """Plain data, with the figures at the top level."""
        times = ("start_s", "duration_s")
        return {
            **self.figures,
            "feasible": self.feasible,
            "violations": list(self.violations),
            "links": [attrs.asdict(link) for link in self.links],
            "timeline": [
                attrs.asdict(step) | {key: known(getattr(step, key)) for key in times}
                for step in self.timeline
            ],
        }


def report_plan(model: Model, plan: Plan) -> Report:
    """Score one plan, keeping the detail."""
    evaluator, plans = Evaluator(model), Plans.of(plan)
    check_shapes(plans, model.scenario)
    workings = evaluator.work_out(plans)
    scores = evaluator.judge(workings, whole=True)
    with np.errstate(all="ignore"):
        links = tuple(_links(workings))
    return Report(
        figures={name: known(values[0]) for name, values in scores.figures.items()},
        violations=model.describe(scores.excess[:, 0]),
        links=links,
        timeline=tuple(_timeline(workings)),
    )


def _links(workings: Workings) -> Iterator[Link]:
    model, plan, budget = workings.model, workings.plans[0], workings.links
    scenario = model.scenario
    columns = {
        "distance_m": budget.distance_m,
        "los_probability": budget.los_probability,
        "gain_dbi": to_db(budget.gain),
        "eirp_dbm": budget.eirp_dbm,
        "snr_db": to_db(budget.snr),
        "rate_bps": budget.rate_bps,
        "time_s": budget.time_s,
        "leakage_db": budget.leakage_db,
        "secrecy_rate_bps": budget.secrecy_bps,
    }
    levels_db = to_db(budget.overheard)
    for index, name in enumerate(link_names(scenario)):
        uplink = index < len(scenario.clusters)
        yield Link(
            name=name,
            kind="uplink" if uplink else "downlink",
            target=scenario.swarm.names[plan.receivers[index]] if uplink else name,
            leakage_limit_db=model.links.leakage_limit_db(index)
            if scenario.eavesdroppers
            else None,
            eavesdropper_db=tuple(map(known, levels_db[:, index, 0])),
            **{key: known(column[index, 0]) for key, column in columns.items()},
        )


def _timeline(workings: Workings) -> Iterator[Step]:
    scenario, plan = workings.model.scenario, workings.plans[0]
    names, clusters = link_names(scenario), len(scenario.clusters)
    link_s = workings.links.time_s[:, 0].tolist()
    launch_s, return_s = float(workings.flights.launch_s[0]), float(workings.flights.return_s[0])
    if scenario.swarm.pads:
        yield Step("launch", "pads", 0, 0.0, launch_s)
    for link in range(clusters):
        yield Step("uplink", names[link], link, launch_s, link_s[link])
    in_turn: list[tuple[Any, int, float]] = [
        ("broadcast", link, float(seconds))
        for link, seconds in enumerate(workings.broadcast_s[:, 0])
    ]
    for station in plan.order.tolist():
        link = clusters + station
        in_turn += [("flight", link, float(plan.leg_s[station])), ("downlink", link, link_s[link])]
    clock_s = launch_s + max(link_s[:clusters])
    for phase, link, duration_s in in_turn:
        yield Step(phase, names[link], link, clock_s, duration_s)
        clock_s += duration_s
    if scenario.swarm.pads:
        yield Step("return", "pads", link, clock_s, return_s)
