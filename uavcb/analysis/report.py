"""One plan in full: its figures, broken constraints, link budget and timeline."""

import copy
import math
from collections.abc import Iterator
from typing import Any, Literal

import attrs
import numpy as np

from uavcb.columns import Columns, Shown
from uavcb.model.airtime import uplink_times_s
from uavcb.model.batch import public_figures
from uavcb.model.evaluator import Evaluator
from uavcb.model.links.arrays import broadcasting, link_array, link_names
from uavcb.model.links.radios import LinkFigures
from uavcb.model.metrics import METRICS, listed
from uavcb.model.metrics.mission import UPLINK_S
from uavcb.model.own import is_absent
from uavcb.model.plan import SETTINGS, Plan, Plans
from uavcb.model.plan_file import check_shapes
from uavcb.model.privacy import is_private
from uavcb.model.seams import Model
from uavcb.model.workings import Workings
from uavcb.physics.units import TOLERANCE, to_db

_SHOWN_OF_LINKS = (
    "name",
    "gain_dbi",
    "snr_db",
    "rate_bps",
    "time_s",
    "leakage_db",
    "secrecy_rate_bps",
    "intercept_chance",
)
_BY_PATH = (
    *("snr_db", "rate_bps", "time_s", "secrecy_rate_bps", "eavesdropper_snr_db"),
    *("intercept_chance", "worst_spot_chance"),
    *("sharing_intercept_chance", "sharing_worst_spot_chance", "sharing_secrecy_rate_bps"),
)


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
    sidelobe_db: float | None = None
    power_dbm: float | None = None
    """What to set each radio to, at weight 1: after the plan's share and the EIRP cap."""
    at_eirp_cap: bool = False
    direct: bool = False
    """Whether every UAV decodes this uplink, so that no broadcast follows."""
    sharing_intercept_chance: float | None = None
    """This and the rest are of the worst sensor, as an uplink's cluster shares its data."""
    sharing_worst_spot_chance: float | None = None
    sharing_secrecy_rate_bps: float | None = None
    sharing_power_dbm: float | None = None


@attrs.frozen
class Step:
    """One step of the timeline. Only uplinks, sharing and the launch may run at once."""

    phase: Literal["sharing", "uplink", "broadcast", "flight", "downlink", "launch", "return"]
    name: str
    link: int
    """A row of the report's links. The launch has the first, and the return the last visited."""
    start_s: float
    duration_s: float
    wait_s: float = 0.0
    """The part of the duration that is pauses for the duty cycle."""


@attrs.frozen(kw_only=True)
class Report(Shown):
    """What one plan does. Each figure is an attribute too: ``report.time_s``."""

    figures: dict[str, float | None]
    violations: tuple[str, ...]
    links: tuple[Link, ...] = attrs.field(repr=False)
    """The clusters, then the stations served, in the scenario's order."""
    timeline: tuple[Step, ...] = attrs.field(repr=False)
    broadcasts: tuple[Link, ...] = attrs.field(default=(), repr=False)
    private: bool | None = None
    """None if the figures that decide it need a path loss that is not loaded."""

    @property
    def feasible(self) -> bool:
        return not self.violations

    def __getattr__(self, name: str) -> float | None:
        if name == "figures" or (name not in METRICS and name not in self.figures):
            raise AttributeError(f"a report has no {name!r}")
        return self.figures[name]

    def table(self) -> Columns:
        """A row for each link, and then each broadcast."""
        return Columns.of(attrs.asdict(link) for link in (*self.links, *self.broadcasts))

    def _shown(self) -> tuple[str, list[Columns]]:
        figures = {name: value for name, value in self.figures.items() if value is not None}
        links = Columns.of(map(attrs.asdict, self.links)).only(_SHOWN_OF_LINKS)
        title = (
            "A feasible plan"
            if self.feasible
            else f"An infeasible plan: {'; '.join(self.violations)}"
        )
        return title, [Columns(figure=[*figures], value=[*figures.values()]), links]

    def to_json(self) -> dict[str, Any]:
        """Plain data, with the figures at the top level."""
        times = ("start_s", "duration_s", "wait_s")
        return {
            **{name: self.figures[name] for name in (*METRICS, *self.figures)},
            "feasible": self.feasible,
            "private": self.private,
            "violations": list(self.violations),
            "links": [attrs.asdict(link) for link in self.links],
            "broadcasts": [attrs.asdict(link) for link in self.broadcasts],
            "timeline": [
                attrs.asdict(step) | {key: known(getattr(step, key)) for key in times}
                for step in self.timeline
            ],
        }


def report_plan(model: Model, plan: Plan, *, spots: bool = True) -> Report:
    """Score one plan, keeping the detail. ``spots`` asks for the worst spots and sidelobes."""
    model = model.with_links(model.links.with_spots().with_lobes()) if spots else model
    evaluator, plans = Evaluator(model), Plans.of(plan)
    check_shapes(plans, model.scenario)
    workings = evaluator.work_out(plans)
    scores = evaluator.judge(workings, whole=True)
    with np.errstate(all="ignore"):
        links = tuple(_links(workings))
        broadcasts = tuple(_broadcasts(workings, links))
        timeline = tuple(_timeline(workings, [link.name for link in links]))
    report = Report(
        figures=listed(
            {name: known(own[0]) for name, own in scores.figures.items()}, model.scenario
        ),
        violations=model.describe(workings),
        links=links,
        broadcasts=broadcasts,
        private=bool(is_private(scores.figures, model.scenario)[0]),
        timeline=timeline,
    )
    return _without_paths(report) if is_absent(model.scenario.own.path_loss) else report


def _budget(links: LinkFigures, settings: dict[str, Any]) -> dict[str, Any]:
    """One link's figures, by the keys of :class:`Link`."""
    budget: dict[str, Any] = {k: known(v) for k, v in (public_figures(links) | settings).items()}
    budget["eavesdropper_db"] = tuple(map(known, to_db(links.overheard))) if settings else ()
    return budget


def _without_paths(report: Report) -> Report:
    """What still holds when the user's path loss is not loaded."""
    nulls: dict[str, Any] = dict.fromkeys(_BY_PATH)
    links = tuple(attrs.evolve(link, **nulls) for link in report.links)
    figures = copy.copy(report.figures)
    figures.update(dict.fromkeys(figures))
    return Report(figures=figures, violations=(), links=links, timeline=())


def _at_cap(workings: Workings, link: LinkFigures) -> bool:
    return bool(link.eirp_w >= workings.model.links.radios.cap_w * (1 - TOLERANCE))


def _links(workings: Workings) -> Iterator[Link]:
    model, plan, scenario = workings.model, workings.plans[0], workings.model.scenario
    names, clusters = link_names(scenario), len(scenario.clusters)
    assert workings.stations is not None
    for row, link in enumerate([*range(clusters), *(clusters + workings.stations[0])]):
        limit_db = model.links.leakage_limit_db(row) if scenario.eavesdroppers else None
        own, array = workings.links.take(row, 0), link_array(scenario, plan, row)
        if array.aloft:  # the plan has only the rows of the stations served
            array = array._replace(
                target_m=scenario.base_stations.positions_m[link - clusters, :, None]
            )
        sound = np.isfinite(own.eirp_w * own.gain) and array.weights.any()
        yield Link(
            power_dbm=known(to_db(model.links.power_w(array, row)) + 30) if sound else None,
            at_eirp_cap=_at_cap(workings, own),
            name=names[link],
            kind="uplink" if row < clusters else "downlink",
            target=scenario.swarm.names[plan.receivers[row]] if row < clusters else names[link],
            leakage_limit_db=known(limit_db),
            direct=row < clusters and bool(plan.is_direct[row]),
            **_sharing(workings, row),
            **_budget(own, {key: plan.setting(key)[row] for key in SETTINGS}),
        )


def _sharing(workings: Workings, row: int) -> dict[str, Any]:
    """The keys of :class:`Link` that an uplink has if its sensors share their data by radio."""
    links, clusters = workings.model.links, len(workings.model.scenario.clusters)
    if not workings.sharing or row >= clusters or not (own := workings.sharing.take(row, 0)).eirp_w:
        return {}
    return {
        "sharing_intercept_chance": known(own.intercept_chance),
        "sharing_worst_spot_chance": known(own.worst_spot_chance),
        "sharing_secrecy_rate_bps": known(own.secrecy_bps),
        "sharing_power_dbm": known(to_db(own.eirp_w / links.element_gain(row)) + 30),
    }


def _broadcasts(workings: Workings, links: tuple[Link, ...]) -> Iterator[Link]:
    for row in broadcasting(workings.model.scenario, workings.plans[0]):
        own = workings.broadcasts.take(row, 0)
        power_w = workings.model.links.broadcast_power_w(own.eirp_w)
        yield Link(
            name=links[row].name,
            kind="broadcast",
            target="swarm",
            leakage_limit_db=None,
            power_dbm=known(to_db(power_w) + 30),
            at_eirp_cap=_at_cap(workings, own),
            **_budget(own, {}),
        )


def _timeline(workings: Workings, names: list[str]) -> Iterator[Step]:
    scenario, plan = workings.model.scenario, workings.plans[0]
    clusters, link_s = len(scenario.clusters), workings.links.time_s[:, 0].tolist()
    launch_s, return_s = float(workings.flights.launch_s[0]), float(workings.flights.return_s[0])
    if scenario.swarm.pads:
        yield Step("launch", "pads", 0, 0.0, launch_s)
    for link, cluster in enumerate(scenario.clusters):
        if cluster.ready_s:
            yield Step("sharing", names[link], link, 0.0, cluster.ready_s)
    duty, waits = workings.model.links.radios.duty, workings.waits
    for link, start_s in enumerate(uplink_times_s(workings)[0][:, 0].tolist()):
        wait_s = float(duty.wait_s(np.array(link_s[link])))
        yield Step("uplink", names[link], link, launch_s + start_s, link_s[link] + wait_s, wait_s)
    steps: list[tuple[Any, int, float, float]] = [
        ("broadcast", link, workings.broadcasts.time_s[link, 0], waits.broadcast_s[link, 0])
        for link in range(clusters)
        if not plan.is_direct[link]
    ]
    for station in plan.order.tolist():
        link = clusters + station
        steps.append(("flight", link, plan.leg_s[station], 0.0))
        steps.append(("downlink", link, link_s[link], waits.downlink_s[station, 0]))
    clock_s = launch_s + float(UPLINK_S(workings)[0])
    for phase, link, busy_s, wait_s in steps:
        yield Step(phase, names[link], link, clock_s, float(busy_s + wait_s), float(wait_s))
        clock_s += float(busy_s + wait_s)
    if scenario.swarm.pads:
        yield Step("return", "pads", link, clock_s, return_s)
