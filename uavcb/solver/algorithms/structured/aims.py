"""What a goal asks of the parts of a plan, read from the table of metrics."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavcb.model.constraints.basic import LEAST_PEAK_WEIGHT
from uavcb.model.links.radios import LinkFigures
from uavcb.model.metrics.base import Across, Metric
from uavcb.model.metrics.exposure import LEAKAGE_DB
from uavcb.model.seams import Model
from uavcb.physics.units import Floats, from_db
from uavcb.scenario.schema import Limit

_HEARD = ("leakage_db", "secrecy_bps", "intercept_chance", "worst_spot_chance")
"""The link figures that a price on leakage improves."""
_RATES = ("time_s", "secrecy_bps")
"""Those that improve near the station."""
_POWER = "eirp_dbm"
_CAPS, _MOST_NULLING = 12, 256
_LOWEST_CAP_DB = -3.0
"""Where the ladder of caps ends, from one antenna's power."""
_FAINT_CAPS_DB = (-10, -25, -70)
"""A few more below that, which take far longer, down to the least that a search may send."""
_UNDER_CAP = 1 - 1e-7
_UNSEEN_DB = -120.0


class Column(NamedTuple):
    """One figure of links as a cost. Below ``enough`` it meets its bound, and counts no more."""

    metric: Metric
    across: Across
    enough: float
    bound: float = np.inf
    """The cost that no single link may pass."""

    @property
    def combine(self) -> np.ufunc:
        return np.add if self.across.combine is np.add else np.maximum

    def of(self, links: LinkFigures) -> Floats:
        values = self.across.of(links)
        if self.across.combine is np.fmax:
            values = np.fmax(values, _UNSEEN_DB)
        return np.maximum(self.metric.sign * values, self.enough)

    def breach(self, links: LinkFigures) -> Floats:
        over = self.of(links) - self.bound
        return np.maximum(over, 0) / self.metric.size(self.bound if np.isfinite(self.bound) else 1)


class Aims:
    """Which levers the goal calls for. Any other figure or constraint is left to the refining.

    Attributes:
        columns: The goal's figures that combine all links.
        quiet: Whether leakage has a price.
        bounded: Whether some figure is bounded, so that there may be nothing to spend on quiet.
        roaming: Whether some figure gains from a long flight, and pays nothing for it.
        cap_w: The most EIRP that the goal allows.
    """

    def __init__(self, model: Model, *, may_null: bool = True) -> None:
        self._model, self._may_null, goal = model, may_null, model.goal
        self.columns: list[Column] = []
        self._least_power = False
        self.quiet = model.links.radios.secret and bool(model.scenario.eavesdroppers)
        self.bounded = bool(goal.bounds or model.scenario.swarm.battery_j)
        self.cap_w = np.inf
        # A user's figure may gain from any lever, so the parts offer their quiet options too.
        self.roaming, self.bounded = bool(goal.own), self.bounded or bool(goal.own)
        for metric in dict.fromkeys([*goal.metrics, *[LEAKAGE_DB] * bool(goal.own)]):
            if not (across := metric.across) or metric.null_when(model.scenario):
                continue
            limit, sought = goal.bounds.get(metric, Limit()), metric in goal.objectives
            bound = limit.min if metric.more_is_better else limit.max
            worst = across.combine is not np.add
            if across.link_figure in _HEARD and model.scenario.eavesdroppers:
                self.quiet = True
            self.roaming |= across.link_figure in _RATES
            if across.link_figure == _POWER:
                self._least_power = sought
                self.cap_w = np.inf if bound is None else from_db(min(bound, 300) - 30)
            # The paper's side turns whole plans down afterwards; with rays, noise forbids that.
            if across.links != "downlinks" and (
                across.link_figure != _POWER or model.scenario.rays
            ):
                most = np.inf if bound is None or not worst else metric.sign * bound
                met = -np.inf if sought or most == np.inf else most
                self.columns.append(Column(metric, across, met, most))

    def nulls(self, link: int) -> bool:
        """With rays: whether a link's nulling is worth its trials' cost, which grows with its size.

        A very large array has low side lobes, so it nulls only for a goal that names who hears.
        """
        scenario = self._model.scenario
        count = [*(c.select for c in scenario.clusters), scenario.swarm.count][
            min(link, len(scenario.clusters))
        ]
        helps = bool(scenario.eavesdroppers) and (self.quiet or self._model.links.radios.may_fail)
        named = any(column.across.link_figure in _HEARD for column in self.columns)
        return self._may_null and helps and count > 1 and (count <= _MOST_NULLING or named)

    def caps_w(self, loudest_w: float) -> list[float]:
        """The EIRPs to hold every link to: a ladder if less is sought, or else the goal's cap."""
        lowest_w = float(self._model.links.radios.power_w.min()) * from_db(_LOWEST_CAP_DB)
        highest_w = min(loudest_w, self.cap_w)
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


def power_share(links: LinkFigures, cap_w: float) -> Floats:
    """The share of each link's power that fits under a cap, as far as it can go down."""
    least = np.maximum(10 ** (links.below_min_power_db / 10), LEAST_PEAK_WEIGHT**2)
    return np.minimum(np.maximum(_UNDER_CAP * cap_w / (links.eirp_w + 1e-300), least), 1)
