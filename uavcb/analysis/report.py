"""One plan in full: its figures, broken constraints, link budget and timeline."""

import math
from collections.abc import Iterator
from typing import Any, Literal

import attrs
import numpy as np

from uavcb.model.evaluator import Evaluator
from uavcb.model.limits import Figures
from uavcb.model.links.arrays import link_names
from uavcb.model.links.radios import LinkFigures
from uavcb.model.metrics import METRICS, listed
from uavcb.model.metrics.exposure import WORST_SPOT_CHANCE
from uavcb.model.metrics.mission import UPLINK_S
from uavcb.model.plan import SETTINGS, Plan, Plans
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
    kind: Literal["uplink", "downlink", "broadcast"]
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
    eavesdropper_snr_db: float | None = None
    intercept_chance: float | None = None
    worst_spot_chance: float | None = None
    power_share: float | None = None
    """This and the next two are the plan's; a broadcast has none."""
    noise_share: float | None = None
    nulling: float | None = None


@attrs.frozen
class Step:
    """One step of the timeline. Only uplinks may run at once."""

    phase: Literal["uplink", "broadcast", "flight", "downlink", "launch", "return"]
    name: str
    link: int
    """A row of the report's links. The launch has the first, and the return the last visited."""
    start_s: float
    duration_s: float


@attrs.frozen(kw_only=True)
class Report:
    """What one plan does. Each figure is an attribute too: ``report.time_s``."""

    figures: dict[str, float | None]
    violations: tuple[str, ...]
    links: tuple[Link, ...]
    """The clusters, then the stations served, in the scenario's order."""
    timeline: tuple[Step, ...]
    broadcasts: tuple[Link, ...] = ()

    @property
    def feasible(self) -> bool:
        return not self.violations

    def __getattr__(self, name: str) -> float | None:
        if name not in METRICS:
            raise AttributeError(f"a report has no {name!r}")
        return self.figures[name]

    def to_json(self) -> dict[str, Any]:
        """Plain data, with the figures at the top level."""
        times = ("start_s", "duration_s")
        return {
            **{name: self.figures[name] for name in METRICS},
            "feasible": self.feasible,
            "violations": list(self.violations),
            "links": [attrs.asdict(link) for link in self.links],
            "broadcasts": [attrs.asdict(link) for link in self.broadcasts],
            "timeline": [
                attrs.asdict(step) | {key: known(getattr(step, key)) for key in times}
                for step in self.timeline
            ],
        }


def report_plan(model: Model, plan: Plan, *, spots: bool = True) -> Report:
    """Score one plan, keeping the detail. ``spots`` asks for the dear ``worst_spot_chance``."""
    model = model.with_links(model.links.with_spots()) if spots else model
    evaluator, plans = Evaluator(model), Plans.of(plan)
    check_shapes(plans, model.scenario)
    workings = evaluator.work_out(plans)
    scores = evaluator.judge(workings, whole=True)
    with np.errstate(all="ignore"):
        links = tuple(_links(workings))
        broadcasts = tuple(_broadcasts(workings, links))
    return Report(
        figures=listed(
            {name: known(own[0]) for name, own in scores.figures.items()}, model.scenario
        ),
        violations=model.describe(workings),
        links=links,
        broadcasts=broadcasts,
        timeline=tuple(_timeline(workings, [link.name for link in links])),
    )


def lacks_worst_spot(model: Model, figures: Figures, row: int) -> bool:
    left_out = np.isnan(figures[WORST_SPOT_CHANCE.name][row])
    return bool(left_out) and not WORST_SPOT_CHANCE.null_when(model.scenario)


def add_worst_spot(model: Model, plans: Plans, figures: Figures, row: int) -> None:
    """Fill in one plan's ``worst_spot_chance``, if it applies and has been left out."""
    if lacks_worst_spot(model, figures, row):
        name = WORST_SPOT_CHANCE.name
        figures[name][row] = report_plan(model, plans[row]).figures[name]


def _budget(links: LinkFigures, settings: dict[str, Any]) -> dict[str, Any]:
    """One link's figures, by the keys of :class:`Link`."""
    same = ("distance_m", "los_probability", "eirp_dbm", "rate_bps", "time_s", "leakage_db")
    figures = {key: getattr(links, key) for key in (*same, "intercept_chance", "worst_spot_chance")}
    figures |= {"gain_dbi": to_db(links.gain), "secrecy_rate_bps": links.secrecy_bps}
    figures |= {f"{key}_db": to_db(getattr(links, key)) for key in ("snr", "eavesdropper_snr")}
    budget: dict[str, Any] = {key: known(value) for key, value in (figures | settings).items()}
    budget["eavesdropper_db"] = tuple(map(known, to_db(links.overheard))) if settings else ()
    return budget


def _links(workings: Workings) -> Iterator[Link]:
    model, plan, scenario = workings.model, workings.plans[0], workings.model.scenario
    names, clusters = link_names(scenario), len(scenario.clusters)
    assert workings.stations is not None
    for row, link in enumerate([*range(clusters), *(clusters + workings.stations[0])]):
        limit_db = model.links.leakage_limit_db(row) if scenario.eavesdroppers else None
        yield Link(
            name=names[link],
            kind="uplink" if row < clusters else "downlink",
            target=scenario.swarm.names[plan.receivers[row]] if row < clusters else names[link],
            leakage_limit_db=known(limit_db),
            **_budget(
                workings.links.take(row, 0), {key: plan.setting(key)[row] for key in SETTINGS}
            ),
        )


def _broadcasts(workings: Workings, links: tuple[Link, ...]) -> Iterator[Link]:
    scenario = workings.model.scenario
    for row in range(len(scenario.clusters) * (scenario.swarm.count > 1)):
        budget = _budget(workings.broadcasts.take(row, 0), {})
        yield Link(
            name=links[row].name, kind="broadcast", target="swarm", leakage_limit_db=None, **budget
        )


def _timeline(workings: Workings, names: list[str]) -> Iterator[Step]:
    scenario, plan = workings.model.scenario, workings.plans[0]
    clusters, link_s = len(scenario.clusters), workings.links.time_s[:, 0].tolist()
    launch_s, return_s = float(workings.flights.launch_s[0]), float(workings.flights.return_s[0])
    if scenario.swarm.pads:
        yield Step("launch", "pads", 0, 0.0, launch_s)
    in_turn = scenario.radio.uplink == "in-turn"
    for link in range(clusters):
        yield Step(
            "uplink", names[link], link, sum(link_s[: link * in_turn], launch_s), link_s[link]
        )
    steps: list[tuple[Any, int, float]] = [
        ("broadcast", link, float(seconds))
        for link, seconds in enumerate(workings.broadcasts.time_s[:, 0])
    ]
    for station in plan.order.tolist():
        link = clusters + station
        steps += [("flight", link, float(plan.leg_s[station])), ("downlink", link, link_s[link])]
    clock_s = launch_s + float(UPLINK_S(workings)[0])
    for phase, link, duration_s in steps:
        yield Step(phase, names[link], link, clock_s, duration_s)
        clock_s += duration_s
    if scenario.swarm.pads:
        yield Step("return", "pads", link, clock_s, return_s)
