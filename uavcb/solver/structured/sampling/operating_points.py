"""A link's operating points: its budget at each power and share of noise, on one set of trials."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from uavcb.model.goal import TIE_BREAKS
from uavcb.model.links.arrays import Arrays, link_array
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.radios import SWARM
from uavcb.model.links.rays.sinr import TrialPowers, eirp_per_watt, least_power_shares, trial_sinrs
from uavcb.model.metrics.base import Metric
from uavcb.model.mission_model import Model
from uavcb.model.plan import SETTINGS, Plan
from uavcb.numerics.arrays import Floats, Ints
from uavcb.physics.units import TOLERANCE, from_db
from uavcb.solver.encoding import LEAST_POWER_SHARE
from uavcb.solver.pareto import nondominated
from uavcb.solver.problem import Problem
from uavcb.solver.structured.shared.objectives import SubproblemObjectives


class Resolution(NamedTuple):
    """The shares of noise that are tried, and how many rows of a table that are in reach."""

    noise: tuple[float, ...]
    rows: int


COARSE = Resolution((0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9), 2)
FINE = Resolution(
    (0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.26, 0.33, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97), 6
)
_SPARE = from_db(0.2)
"""Over the power that just keeps a row, beyond the guard."""
_UNDER_CAP = 1 - 1e-6
_SPOT_SETTINGS = 4
_SLOWDOWNS = np.array([1.03, 1.3, 2.5, 8.0, np.inf])
"""How much slower than its fastest a link may be, in the policies that favour another figure."""
_CACHE_SIZE = 5000
_ENDLESS = 1e30


def finite(values: Floats) -> Floats:
    """Costs with a huge one where there is none."""
    return np.fmin(values, _ENDLESS)


class OperatingPoints(NamedTuple):
    """Options for one link, the last axis. Of those that tie, the first is overheard least.

    Attributes:
        settings: ``(3, option)``, in the order of ``SETTINGS``.
        beams: Which of the arrays that were offered each option is of.
        relaxed_time_s: The link's time if a table's rates rose smoothly between its rows.
    """

    links: LinkBudget
    settings: Floats
    beams: Ints
    relaxed_time_s: Floats

    def take(self, rows: Ints) -> "OperatingPoints":
        return OperatingPoints(
            self.links.take(rows),
            self.settings[:, rows],
            self.beams[rows],
            self.relaxed_time_s[rows],
        )

    @classmethod
    def join(cls, cache: Sequence["OperatingPoints"]) -> "OperatingPoints":
        links, settings, _, relaxed_time_s = zip(*cache, strict=True)
        beams = np.repeat(np.arange(len(cache)), [len(points.beams) for points in cache])
        return cls(
            LinkBudget.join(links), np.hstack(settings), beams, np.concatenate(relaxed_time_s)
        )


class OperatingPointCache:
    """Simulates and remembers links on one set of draws, and charges for the trials.

    A *policy* picks one of any link's points: the fastest, or the best on one of the goal's
    figures among those that are at most so much slower.
    """

    def __init__(
        self, problem: Problem, model: Model, criteria: SubproblemObjectives, resolution: Resolution
    ) -> None:
        self.model, self._links, self._problem, self._criteria = (
            model,
            model.monte_carlo,
            problem,
            criteria,
        )
        scenario = model.scenario
        helps = model.links.noise_helps and (
            criteria.penalises_leakage or model.links.radios.has_table.any()
        )
        self._noise = np.array(resolution.noise if helps else [0.0])
        # The slower rows serve only a figure that is an objective or is bounded.
        self._rows = resolution.rows if criteria.columns else 1
        arrays = len(scenario.clusters) + scenario.base_stations.count
        self._charge = self._links.trials / problem.model.links.trials / arrays
        self._known: LRUCache[Hashable, OperatingPoints] = LRUCache(_CACHE_SIZE)
        self.policies = 1 + len(_SLOWDOWNS) * len(criteria.columns)
        self.spent = 0.0

    def _shares(self, powers: TrialPowers, link: int) -> tuple[Floats, Floats]:
        """Full power, the least that keeps each row, and what fits each of the goal's caps."""
        radios, estimator, noise = (
            self._links.radios.of_link(link),
            self._links.estimator,
            self._noise,
        )
        caps_w = [self._criteria.cap_w] if radios.has_table.any() else self._criteria.ladder_w
        shares = np.ones((1, len(noise)))
        floor = float(
            np.clip(radios.min_power_share[0] / powers.least_weight**2, LEAST_POWER_SHARE, 1)
        )
        if min(caps_w) < np.inf:
            full_w = (
                estimator.peak(eirp_per_watt(powers, noise)) * radios.power_w * radios.efficiency
                + 1e-300
            )
            shares = (_UNDER_CAP * np.array(caps_w)[:, None] / full_w).clip(floor, 1)
        if radios.has_table.any():
            needs = np.unique(radios.rows[0])
            best = radios.decoding_threshold(
                estimator.low(trial_sinrs(powers, radios, np.ones(1), np.zeros(1)).target)
            )
            below = int(np.count_nonzero(needs <= best)) - 1
            needs = needs[np.unique(np.linspace(max(below, 0), 0, self._rows).round().astype(int))]
            least = least_power_shares(powers, radios, estimator, needs * radios.margin, noise)
            least = np.where(least <= shares[0], np.minimum(_SPARE * least, shares[0]), np.inf)
            # Full power is of use only to show how near the next row is.
            shares = np.vstack([np.where(noise, np.inf, shares), np.maximum(least, floor)])
        usable = np.isfinite(shares)
        return shares[usable], np.broadcast_to(noise, shares.shape)[usable]

    def _spot_shares(self, link: int, powers: TrialPowers) -> tuple[Floats, Floats]:
        power, noise = self._shares(powers, link)
        rows = np.unique(np.linspace(0, len(power) - 1, _SPOT_SETTINGS).astype(int))
        return power[rows], noise[rows]

    def of(self, plan: Plan, link: int) -> OperatingPoints:
        """One link's unbeaten options. An uplink's exposure includes its sensors' sharing."""
        return self.of_links(plan, [link])[0]

    def of_links(
        self, plan: Plan, links: Sequence[int], nullings: Sequence[float] | None = None
    ) -> list[OperatingPoints]:
        """The same of several, which is quicker. ``nullings`` has one for each, for the plan's."""
        scenario, keys = self.model.scenario, []
        unknown: dict[int, dict[tuple[int, bytes], Arrays]] = defaultdict(dict)
        for index, link in enumerate(links):
            array = link_array(scenario, plan, link)
            if nullings is not None:
                array = array._replace(settings={"nulling": np.array([nullings[index]])})
            keys.append(key := array.beam_key(SWARM if array.aloft else link))
            if key not in self._known:
                unknown[key[0]][key] = array
        found = {key: self._known[key] for key in keys if key in self._known}
        for radio, arrays in unknown.items():
            self._problem.spend(self._charge * len(arrays))
            self.spent += self._charge * len(arrays)
            each, settings = [*arrays.items()], [partial(self._spot_shares, radio)] * len(arrays)
            senders = None if radio == SWARM else plan.senders(radio)
            for index, powers in self._links.trial_powers_of([*arrays.values()], radio, settings):
                key, array = each[index]
                found[key] = self._known[key] = self._points(array, radio, senders, powers)
        return [found[key] for key in keys]

    def under_nullings(self, plan: Plan, tried: Sequence[Sequence[float]]) -> list[OperatingPoints]:
        """Each link's options under all its own strengths of nulling, which are its ``beams``."""
        links = [link for link, nullings in enumerate(tried) for _ in nullings]
        found = iter(self.of_links(plan, links, [*itertools.chain(*tried)]))
        return [self.pruned(OperatingPoints.join([next(found) for _ in own])) for own in tried]

    @np.errstate(all="ignore")
    def _points(
        self, array: Arrays, link: int, senders: Ints | None, powers: TrialPowers
    ) -> OperatingPoints:
        (power, noise), radios = self._shares(powers, link), self._links.radios.of_link(link)
        links = self._links.link_budget(powers, link, power, noise)
        if self._links.finds_sidelobes:
            links.sidelobe_db[:] = self._links.sidelobes_db(array, link)
        if senders is not None and (sharing := self._links.sharing(link, senders)):
            links = links.worst_with(sharing)
        relaxed_time_s = np.full(len(power), np.inf)
        if radios.has_table.any():
            relaxed_bps = np.minimum(radios.smooth_bps(links.snr.max()), radios.rows[1].max())
            relaxed_time_s[:] = radios.airtime_s(relaxed_bps * powers.frame.airtime_share)
        nulling = array.setting("nulling").repeat(len(power))
        by_key = {"power_share": power, "noise_share": noise, "nulling": nulling}
        settings, beams = np.array([by_key[key] for key in SETTINGS]), np.zeros(len(power), np.intp)
        return self.pruned(OperatingPoints(links, settings, beams, relaxed_time_s))

    def costs(self, links: LinkBudget) -> Floats:
        """``(option, column)``: the time, then the goal's figures of links."""
        columns = [links.time_s, *(column.of(links) for column in self._criteria.columns)]
        return finite(np.array(columns).T)

    def pruned(self, points: OperatingPoints) -> OperatingPoints:
        """The unbeaten options among those that keep a link's bounds, or come nearest."""
        links, below_db = points.links, points.links.below_min_power_db
        breach = links.shortfall_db + sum(column.breach(links) for column in self._criteria.columns)
        for lack_db in below_db, links.sync_shortfall_db:
            breach = finite(breach + np.where(lack_db > TOLERANCE, lack_db, 0))
        ties = [finite(tie.reduction.of(links)) for tie in TIE_BREAKS if tie.reduction]
        costs = self.costs(links)
        rows = np.lexsort([*ties[::-1], *costs.T[::-1]])
        rows = rows[breach[rows] == breach.min()]
        rows = rows[np.append(True, np.diff(costs[rows], axis=0).any(axis=1))]
        return points.take(rows[nondominated(costs[rows])])

    def favouring(self, metrics: Sequence[Metric]) -> list[int]:
        """The policies that give up time for these figures."""
        each = enumerate(column for column in self._criteria.columns for _ in _SLOWDOWNS)
        return [1 + index for index, column in each if column.metric in metrics]

    def picks(self, points: OperatingPoints) -> Ints:
        """``(policy,)``: the point that each picks, of pruned ones."""
        costs = self.costs(points.links)
        time_s = costs[:, 0]
        allowed = time_s <= time_s.min() * _SLOWDOWNS[:, None]
        others = [np.where(allowed, column, np.inf).argmin(axis=1) for column in costs.T[1:]]
        return np.concatenate([[time_s.argmin()], *others])
