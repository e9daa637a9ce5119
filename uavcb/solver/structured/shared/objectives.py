"""What a goal asks of the parts of a plan, read from the table of metrics."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavcb.model.constraints.basic import LEAST_PEAK_WEIGHT
from uavcb.model.links.budget import LinkBudget
from uavcb.model.metrics.base import LinkReduction, Metric
from uavcb.model.metrics.exposure import LEAKAGE_DB
from uavcb.model.mission_model import Model
from uavcb.numerics.arrays import Floats
from uavcb.physics.units import from_db
from uavcb.scenario.schema import Limit

_EXPOSURE_FIGURES = ("leakage_db", "secrecy_bps", "intercept_chance", "worst_spot_chance")
"""The link figures that a weight on leakage improves."""
_RATES = ("time_s", "secrecy_bps")
"""Those that improve near the station."""
_POWER = "eirp_dbm"
_CAPS = 12
_LOWEST_CAP_DB = -3.0
"""Where the ladder of caps ends, from one antenna's power."""
_FAINT_CAPS_DB = (-10, -25, -70)
"""A few more below that, which take far longer, down to the least that a search may send."""
_UNDER_CAP = 1 - 1e-7
_UNSEEN_DB = -120.0


class LinkObjective(NamedTuple):
    """One figure of links as a cost. Below ``enough`` it meets its bound, and counts no more."""

    metric: Metric
    reduction: LinkReduction
    enough: float
    bound: float = np.inf
    """The cost that no single link may pass."""

    @property
    def combine(self) -> np.ufunc:
        return np.add if self.reduction.combine is np.add else np.maximum

    def of(self, links: LinkBudget) -> Floats:
        values = self.reduction.of(links)
        if self.reduction.combine is np.fmax:
            values = np.fmax(values, _UNSEEN_DB)
        return np.maximum(self.metric.sign * values, self.enough)

    def breach(self, links: LinkBudget) -> Floats:
        over = self.of(links) - self.bound
        return np.maximum(over, 0) / self.metric.size(self.bound if np.isfinite(self.bound) else 1)


class SubproblemObjectives:
    """The goal, as objectives of single links. Whatever else it names is left to the local search.

    Attributes:
        columns: The goal's figures that combine all links.
        penalises_leakage: Whether leakage has a weight in the subproblems' costs.
        bounded: Whether some figure is bounded, so that there may be nothing to spend on quiet.
        free_flight: Whether some figure gains from a long flight, and pays nothing for it.
        cap_w: The most EIRP that the goal allows.
    """

    def __init__(self, model: Model, *, may_null: bool = True) -> None:
        self._model, self._may_null, goal = model, may_null, model.goal
        self.columns: list[LinkObjective] = []
        self._least_power = False
        self.penalises_leakage = model.links.radios.secret and bool(model.scenario.eavesdroppers)
        self.bounded = bool(goal.bounds or model.scenario.swarm.battery_j)
        self.cap_w = np.inf
        settings_chosen = "noise_share" in model.links.settings
        # A user's figure may gain from anything, so the parts offer their quiet options too.
        self.free_flight, self.bounded = (
            bool(goal.user_metrics),
            self.bounded or bool(goal.user_metrics),
        )
        metrics = (*goal.metrics, LEAKAGE_DB) if goal.user_metrics else goal.metrics
        for metric in dict.fromkeys(metrics):
            if not (reduction := metric.reduction) or metric.null_when(model.scenario):
                continue
            limit, is_objective = goal.bounds.get(metric, Limit()), metric in goal.objectives
            bound = limit.min if metric.more_is_better else limit.max
            worst = reduction.combine is not np.add
            if reduction.link_figure in _EXPOSURE_FIGURES and model.scenario.eavesdroppers:
                self.penalises_leakage = True
            self.free_flight |= reduction.link_figure in _RATES
            if reduction.link_figure == _POWER:
                self._least_power = is_objective
                self.cap_w = np.inf if bound is None else from_db(min(bound, 300) - 30)
            # Whole plans can be backed off afterwards only if none of their power is noise.
            if reduction.links != "downlinks" and (
                reduction.link_figure != _POWER or settings_chosen
            ):
                most = np.inf if bound is None or not worst else metric.sign * bound
                met = -np.inf if is_objective or most == np.inf else most
                self.columns.append(LinkObjective(metric, reduction, met, most))

    def nulls(self, link: int) -> bool:
        """With rays: whether a link may gain from nulling."""
        scenario = self._model.scenario
        count = [*(c.select for c in scenario.clusters), scenario.swarm.count][
            min(link, len(scenario.clusters))
        ]
        helps = bool(scenario.eavesdroppers) and (
            self.penalises_leakage or self._model.links.radios.may_fail
        )
        return self._may_null and helps and count > 1

    def assembly_caps_w(self, highest_w: float) -> list[float]:
        """The EIRPs that whole plans are backed off to, where links have not chosen their own."""
        return [np.inf] if "noise_share" in self._model.links.settings else self.caps_w(highest_w)

    def caps_w(self, highest_w: float) -> list[float]:
        """The EIRPs to hold every link to: a ladder if it is an objective, or else the cap."""
        lowest_w = float(self._model.links.radios.power_w.min()) * from_db(_LOWEST_CAP_DB)
        highest_w = min(highest_w, self.cap_w)
        if not self._least_power or highest_w <= lowest_w:
            return [self.cap_w]
        faint_w = [lowest_w * from_db(level_db) for level_db in _FAINT_CAPS_DB]
        return [self.cap_w, *np.geomspace(highest_w, lowest_w, _CAPS)[1:].tolist(), *faint_w]

    @cached_property
    def ladder_w(self) -> list[float]:
        """The same, from the most that any array could radiate."""
        scenario, radios = self._model.scenario, self._model.links.radios
        counts = [*(cluster.select for cluster in scenario.clusters), scenario.swarm.count]
        return self.caps_w(min(2 * max(counts) ** 2 * float(radios.power_w.max()), radios.cap_w))


def power_share(links: LinkBudget, cap_w: float) -> Floats:
    """The share of each link's power that fits under a cap, as far as it can go down."""
    least = np.maximum(10 ** (links.below_min_power_db / 10), LEAST_PEAK_WEIGHT**2)
    return np.minimum(np.maximum(_UNDER_CAP * cap_w / (links.eirp_w + 1e-300), least), 1)
