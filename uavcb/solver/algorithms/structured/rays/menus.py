"""A link's menu: what it achieves at each power and share of noise, on one set of trials."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from uavcb.model.goal import TIE_BREAKS
from uavcb.model.links.arrays import Arrays, link_array
from uavcb.model.links.radios import LinkFigures
from uavcb.model.links.rays.hearing import Heard, bracket, least_shares, play
from uavcb.model.links.rays.links import RayLinks
from uavcb.model.metrics.base import Metric
from uavcb.model.plan import SETTINGS, Plan
from uavcb.model.seams import Model
from uavcb.physics.units import TOLERANCE, Floats, Ints, from_db
from uavcb.solver.algorithms.structured.aims import Aims
from uavcb.solver.encoding import LEAST_POWER_SHARE, noise_helps
from uavcb.solver.pareto import nondominated
from uavcb.solver.problem import Problem


class Detail(NamedTuple):
    """The shares of noise that are tried, and how many rows of a table that are in reach."""

    noise: tuple[float, ...]
    rows: int


COARSE = Detail((0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9), 2)
FINE = Detail(
    (0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.26, 0.33, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97), 6
)
_SPARE = from_db(0.2)
"""Over the power that just keeps a row, beyond the guard."""
_UNDER_CAP = 1 - 1e-6
_SPOT_SETTINGS = 4
_SLOWDOWNS = np.array([1.03, 1.3, 2.5, 8.0, np.inf])
"""How much slower than its fastest a link may be, in the policies that favour another figure."""
_MOST_REMEMBERED = 5000
_ENDLESS = 1e30


def finite(values: Floats) -> Floats:
    """Costs with a huge one where there is none."""
    return np.fmin(values, _ENDLESS)


class Menu(NamedTuple):
    """Options for one link, the last axis. Of those that tie, the first is overheard least.

    Attributes:
        settings: ``(3, option)``, in the order of ``SETTINGS``.
        beams: Which of the arrays that were offered each option is of.
        hope_s: The link's time if a table's rates rose smoothly between its rows.
    """

    links: LinkFigures
    settings: Floats
    beams: Ints
    hope_s: Floats

    def take(self, rows: Ints) -> "Menu":
        return Menu(
            self.links.take(rows), self.settings[:, rows], self.beams[rows], self.hope_s[rows]
        )

    @classmethod
    def join(cls, menus: Sequence["Menu"]) -> "Menu":
        links, settings, _, hope_s = zip(*menus, strict=True)
        beams = np.repeat(np.arange(len(menus)), [len(menu.beams) for menu in menus])
        return cls(LinkFigures.join(links), np.hstack(settings), beams, np.concatenate(hope_s))


class Menus:
    """Makes and remembers menus on one set of draws, and charges for the trials.

    A *policy* picks from any link's menu: the fastest option, or the best on one of the goal's
    figures among those that are at most so much slower.
    """

    def __init__(self, problem: Problem, model: Model, aims: Aims, detail: Detail) -> None:
        assert isinstance(model.links, RayLinks) and isinstance(problem.model.links, RayLinks)
        self.model, self._links, self._problem, self._aims = model, model.links, problem, aims
        scenario = model.scenario
        helps = noise_helps(model) and (aims.quiet or model.links.radios.tabled.any())
        self._noise = np.array(detail.noise if helps else [0.0])
        # The slower rows serve only a figure that is sought or bounded.
        self._rows = detail.rows if aims.columns else 1
        arrays = len(scenario.clusters) + scenario.base_stations.count
        self._charge = self._links.trials / problem.model.links.trials / arrays
        self._known: dict[Hashable, Menu] = {}
        self.policies = 1 + len(_SLOWDOWNS) * len(aims.columns)
        self.spent = 0.0

    def _shares(self, heard: Heard, link: int) -> tuple[Floats, Floats]:
        """Full power, the least that keeps each row, and what fits each of the goal's caps."""
        radios, tails, noise = self._links.radios.only(link), self._links.tails, self._noise
        caps_w = [self._aims.cap_w] if radios.tabled.any() else self._aims.ladder_w
        shares = np.ones((1, len(noise)))
        floor = float(
            np.clip(radios.min_power_share[0] / heard.least_weight**2, LEAST_POWER_SHARE, 1)
        )
        if min(caps_w) < np.inf:
            full_w = tails.peak(bracket(heard, noise)) * radios.power_w * radios.efficiency + 1e-300
            shares = (_UNDER_CAP * np.array(caps_w)[:, None] / full_w).clip(floor, 1)
        if radios.tabled.any():
            needs = np.unique(radios.rows[0])
            best = radios.needed(tails.low(play(heard, radios, np.ones(1), np.zeros(1)).target))
            below = int(np.count_nonzero(needs <= best)) - 1
            needs = needs[np.unique(np.linspace(max(below, 0), 0, self._rows).round().astype(int))]
            least = least_shares(heard, radios, tails, needs * radios.margin, noise)
            least = np.where(least <= shares[0], np.minimum(_SPARE * least, shares[0]), np.inf)
            # Full power is of use only to show how near the next row is.
            shares = np.vstack([np.where(noise, np.inf, shares), np.maximum(least, floor)])
        usable = np.isfinite(shares)
        return shares[usable], np.broadcast_to(noise, shares.shape)[usable]

    def _spot_shares(self, heard: Heard, link: int) -> tuple[Floats, Floats]:
        power, noise = self._shares(heard, link)
        rows = np.unique(np.linspace(0, len(power) - 1, _SPOT_SETTINGS).astype(int))
        return power[rows], noise[rows]

    def of(self, sketch: Plan, link: int, nulling: float | None = None) -> Menu:
        """One link's unbeaten options. An uplink's exposure includes its sensors' sharing."""
        array = link_array(self.model.scenario, sketch, link)
        if nulling is not None:
            array = array._replace(settings={"nulling": np.array([nulling])})
        if array.aloft:
            return self._of(array, -1, None)
        return self._of(array, link, sketch.senders(link))

    @np.errstate(all="ignore")
    def _of(self, array: Arrays, link: int, senders: Ints | None) -> Menu:
        if (key := array.beam_key(link)) not in self._known:
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            self._problem.spend(self._charge)
            self.spent += self._charge
            heard = self._links.hear(array, link, lambda pilot: self._spot_shares(pilot, link))
            power, noise = self._shares(heard, link)
            links, radios = (
                self._links.price(heard, link, power, noise),
                self._links.radios.only(link),
            )
            links.sidelobe_db[:] = self._links.sidelobes_db(array, link)
            if senders is not None and (sharing := self._links.sharing(link, senders)):
                links = links.worst_with(sharing)
            hope_s = np.full(len(power), np.inf)
            if radios.tabled.any():
                hope_bps = np.minimum(
                    radios.smooth_bps(links.snr.max()),
                    radios.rows[1].max() * radios.duty.rate_factor,
                )
                hope_s[:] = radios.data_bits / hope_bps
            nulling = array.setting("nulling").repeat(len(power))
            settings = dict(power_share=power, noise_share=noise, nulling=nulling)  # noqa: C408
            menu = Menu(
                links, np.array([settings[k] for k in SETTINGS]), 0 * power.astype(np.intp), hope_s
            )
            self._known[key] = self.pruned(menu)
        return self._known[key]

    def costs(self, links: LinkFigures) -> Floats:
        """``(option, column)``: the time, then the goal's figures of links."""
        columns = [links.time_s, *(column.of(links) for column in self._aims.columns)]
        return finite(np.array(columns).T)

    def pruned(self, menu: Menu) -> Menu:
        """The unbeaten options among those that keep a link's bounds, or come nearest."""
        links, below_db = menu.links, menu.links.below_min_power_db
        breach = links.lack_db + sum(column.breach(links) for column in self._aims.columns)
        breach = finite(breach + np.where(below_db > TOLERANCE, below_db, 0))
        ties = [finite(tie.across.of(links)) for tie in TIE_BREAKS if tie.across]
        costs = self.costs(links)
        rows = np.lexsort([*ties[::-1], *costs.T[::-1]])
        rows = rows[breach[rows] == breach.min()]
        rows = rows[np.append(True, np.diff(costs[rows], axis=0).any(axis=1))]
        return menu.take(rows[nondominated(costs[rows])])

    def favouring(self, metrics: Sequence[Metric]) -> list[int]:
        """The policies that give up time for these figures."""
        each = enumerate(column for column in self._aims.columns for _ in _SLOWDOWNS)
        return [1 + index for index, column in each if column.metric in metrics]

    def picks(self, menu: Menu) -> Ints:
        """``(policy,)``: each one's option, from a pruned menu."""
        costs = self.costs(menu.links)
        time_s = costs[:, 0]
        allowed = time_s <= time_s.min() * _SLOWDOWNS[:, None]
        others = [np.where(allowed, column, np.inf).argmin(axis=1) for column in costs.T[1:]]
        return np.concatenate([[time_s.argmin()], *others])
