"""One plan in full: its figures, broken constraints, link budget and timeline."""

from collections.abc import Iterator
from typing import Any, Literal

import attrs
import numpy as np

from uavcb.analysis.stress.delivery import StressingEvaluator
from uavcb.columns import Columns, Shown
from uavcb.model.links.arrays import broadcasting, link_array, link_names
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.frames import NO_FRAME, Frame
from uavcb.model.links.public import public_figures
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.model.mission_model import Model
from uavcb.model.plan import SETTINGS, Plan, Plans
from uavcb.model.plan_shapes import check_shapes
from uavcb.model.privacy import is_private
from uavcb.model.timetable import Segment
from uavcb.model.user_functions import is_unloaded
from uavcb.numerics.arrays import finite_or_none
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
_OF_FRAME = ("element_snr_db", "phase_error_deg", "airtime_share", "frame_s", "pilot_s")
_BY_PATH = (
    *_OF_FRAME,
    *("snr_db", "median_snr_db", "rate_bps", "time_s", "secrecy_rate_bps", "eavesdropper_snr_db"),
    *("intercept_chance", "worst_spot_chance"),
    *("sharing_intercept_chance", "sharing_worst_spot_chance", "sharing_secrecy_rate_bps"),
)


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
    median_snr_db: float | None = None
    eavesdropper_snr_db: float | None = None
    intercept_chance: float | None = None
    worst_spot_chance: float | None = None
    power_share: float | None = None
    """This and the next two are the plan's; a broadcast has none."""
    noise_share: float | None = None
    nulling: float | None = None
    sidelobe_db: float | None = None
    diffraction_db: float | None = None
    """What terrain takes from the path to the target."""
    element_snr_db: float | None = None
    """This and the next four are of ``[radio.sync]``: one element's pilot at the target."""
    phase_error_deg: float | None = None
    """At the frame's end, with the hardware's floor."""
    airtime_share: float | None = 1.0
    """What pilots and feedback leave for data, which ``time_s`` counts and the rates do not."""
    frame_s: float | None = None
    pilot_s: float | None = None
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


@attrs.frozen(kw_only=True)
class Report(Shown):
    """What one plan does. Each figure is an attribute too: ``report.time_s``."""

    figures: dict[str, float | None]
    violations: tuple[str, ...]
    links: tuple[Link, ...] = attrs.field(repr=False)
    """The clusters, then the stations served, in the scenario's order."""
    timeline: tuple[Segment, ...] = attrs.field(repr=False)
    broadcasts: tuple[Link, ...] = attrs.field(default=(), repr=False)
    private: bool | None = None
    """None if the figures that decide it need a path loss that is not loaded."""

    @property
    def feasible(self) -> bool:
        return not self.violations

    def __getattr__(self, name: str) -> float | None:
        if name == "figures" or name not in self.figures:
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
            **self.figures,
            "feasible": self.feasible,
            "private": self.private,
            "violations": list(self.violations),
            "links": [attrs.asdict(link) for link in self.links],
            "broadcasts": [attrs.asdict(link) for link in self.broadcasts],
            "timeline": [
                attrs.asdict(step) | {key: finite_or_none(getattr(step, key)) for key in times}
                for step in self.timeline
            ],
        }


def report_plan(model: Model, plan: Plan, *, spots: bool = True) -> Report:
    """Score one plan, keeping the detail. ``spots`` asks for the worst spots and sidelobes."""
    model = model.with_links(model.links.with_worst_spots().with_sidelobes()) if spots else model
    evaluator, plans = StressingEvaluator(model), Plans.of(plan)
    check_shapes(plans, model.scenario)
    inputs = evaluator.simulate(plans)
    scores = evaluator.score(inputs, whole=True)
    with np.errstate(all="ignore"):
        links = tuple(_links(inputs))
        broadcasts = tuple(_broadcasts(inputs, links))
        timeline = tuple(inputs.timetable.segments([link.name for link in links]))
    report = Report(
        figures={name: finite_or_none(values[0]) for name, values in scores.figures.items()},
        violations=model.describe(inputs),
        links=links,
        broadcasts=broadcasts,
        private=bool(is_private(scores.figures, model.scenario)[0]),
        timeline=timeline,
    )
    return _without_paths(report) if is_unloaded(model.scenario.own.path_loss) else report


def _link_keys(links: LinkBudget, settings: dict[str, Any]) -> dict[str, Any]:
    """One link's figures, by the keys of :class:`Link`."""
    budget: dict[str, Any] = {
        k: finite_or_none(v) for k, v in (public_figures(links) | settings).items()
    }
    budget["eavesdropper_db"] = (
        tuple(map(finite_or_none, to_db(links.leakage_ratio))) if settings else ()
    )
    return budget


def _without_paths(report: Report) -> Report:
    """What still holds when the user's path loss is not loaded."""
    nulls: dict[str, Any] = dict.fromkeys(_BY_PATH)
    links = tuple(attrs.evolve(link, **nulls) for link in report.links)
    return Report(figures=dict.fromkeys(report.figures), violations=(), links=links, timeline=())


def _at_cap(inputs: MetricInputs, link: LinkBudget) -> bool:
    return bool(link.eirp_w >= inputs.model.links.radios.cap_w * (1 - TOLERANCE))


def _links(inputs: MetricInputs) -> Iterator[Link]:
    model, plan, scenario = inputs.model, inputs.plans[0], inputs.model.scenario
    names, clusters = link_names(scenario), len(scenario.clusters)
    assert inputs.stations is not None
    budgets = inputs.in_one_sortie(inputs.links)
    for row, link in enumerate([*range(clusters), *(clusters + inputs.stations[0])]):
        limit_db = model.links.leakage_limit_db(row) if scenario.eavesdroppers else None
        budget, array = budgets.take(row, 0), link_array(scenario, plan, row)
        if array.aloft:  # the plan has only the rows of the stations served
            array = array._replace(
                target_m=scenario.base_stations.positions_m[link - clusters, :, None]
            )
        valid = np.isfinite(budget.eirp_w * budget.gain) and array.weights.any()
        frame = model.links.frame(array, row) if valid else NO_FRAME
        yield Link(
            power_dbm=finite_or_none(to_db(model.links.power_w(array, row)) + 30)
            if valid
            else None,
            at_eirp_cap=_at_cap(inputs, budget),
            name=names[link],
            kind="uplink" if row < clusters else "downlink",
            target=scenario.swarm.names[plan.receivers[row]] if row < clusters else names[link],
            leakage_limit_db=finite_or_none(limit_db),
            direct=row < clusters and bool(plan.is_direct[row]),
            **_sharing(inputs, row),
            **_frame_keys(frame),
            **_link_keys(budget, {key: plan.filled(key)[row] for key in SETTINGS}),
        )


def _frame_keys(frame: Frame) -> dict[str, Any]:
    return {key: finite_or_none(getattr(frame, key)) for key in _OF_FRAME}


def _sharing(inputs: MetricInputs, row: int) -> dict[str, Any]:
    """The keys of :class:`Link` that an uplink has if its sensors share their data by radio."""
    links, clusters = inputs.model.links, len(inputs.model.scenario.clusters)
    if not inputs.sharing or row >= clusters or not (budget := inputs.sharing.take(row, 0)).eirp_w:
        return {}
    return {
        "sharing_intercept_chance": finite_or_none(budget.intercept_chance),
        "sharing_worst_spot_chance": finite_or_none(budget.worst_spot_chance),
        "sharing_secrecy_rate_bps": finite_or_none(budget.secrecy_bps),
        "sharing_power_dbm": finite_or_none(to_db(budget.eirp_w / links.element_gain(row)) + 30),
    }


def _broadcasts(inputs: MetricInputs, links: tuple[Link, ...]) -> Iterator[Link]:
    for row in broadcasting(inputs.model.scenario, inputs.plans[0]):
        budget = inputs.in_one_sortie(inputs.broadcasts).take(row, 0)
        power_w = inputs.model.links.broadcast_power_w(budget.eirp_w)
        yield Link(
            name=links[row].name,
            kind="broadcast",
            target="swarm",
            leakage_limit_db=None,
            power_dbm=finite_or_none(to_db(power_w) + 30),
            at_eirp_cap=_at_cap(inputs, budget),
            **_link_keys(budget, {}),
        )
