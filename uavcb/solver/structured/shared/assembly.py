"""Whole plans from the clusters' designs, the tours and the speeds of their legs.

The model has scored every part. The table of metrics adds the parts up for each combination, which
is not charged; the combinations that are picked are then scored whole, and charged.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from uavcb.model.flight.dynamics import Flights
from uavcb.model.goal import TIE_BREAKS, costs
from uavcb.model.limits import Figures, within_limits
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.radios import SWARM
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.mission_model import Model
from uavcb.model.plan import SETTINGS, Plans
from uavcb.model.timetable import uplinks_combine
from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.numerics.memo import memoiser
from uavcb.solver.pareto import nondominated
from uavcb.solver.structured.shared.objectives import SubproblemObjectives, power_share
from uavcb.solver.structured.shared.thinning import combinations, distinct, step_sizes
from uavcb.solver.structured.shared.tour import ScoredTour
from uavcb.solver.structured.shared.uplinks import Uplinks

_ENERGY_WEIGHTS = np.linspace(0, 1, 9)[:, None, None]
"""How much a pace saves energy (1) rather than time (0)."""
# How many speeds are tried. An S-curve's energy is more expensive to work out.
_SLOWDOWNS = 120
_LIMITED_SLOWDOWNS = 24
_SLOWEST_M_S = 5.0
"""Paces go down to this speed, or to half the top speed if that is lower."""
_COMBINATIONS = 60
_COMBINATION_STEP = 0.1
"""Combinations of uplinks are told apart at this share of a whole plan's step."""
_SINGLE_UAV_STEP = 0.25
"""With one UAV there is no beam to shape, and the whole front is this much smaller."""
_UNLIKE_SHARE = 0.02
"""Of the region's diagonal."""
_ROUNDING = 1e-12
_KEPT_FLIGHTS = 16


def leg_time_options(model: Model, scored: ScoredTour) -> tuple[Floats, Flights]:
    """Times ``(pace, station)`` for a tour's legs, and their flights.

    They run from the fastest to that of least energy, and that of least drain on one UAV.
    """
    flight, legs = model.flight, scored.legs
    count = _LIMITED_SLOWDOWNS if flight.fixed_cost else _SLOWDOWNS
    slowdowns = max(flight.top_speed_m_s / _SLOWEST_M_S, 2) ** (np.arange(count) / (count - 1))
    times_s = slowdowns[:, None] * legs.leg_s
    # In seconds of hovering, (uav, slowdown, station).
    energy_s = flight.transit_energy_j(legs.paced(times_s)) / flight.hover_w
    blends = (1 - _ENERGY_WEIGHTS) * times_s + _ENERGY_WEIGHTS * energy_s.mean(axis=0)
    best = np.vstack([blends.argmin(axis=1), energy_s.max(axis=0).argmin(axis=0)])
    picks = np.array(sorted({*map(tuple, best.tolist())}))
    leg_s = np.take_along_axis(times_s, picks, axis=0)
    return leg_s, flight.fly(legs.paced(leg_s), scored.sortie)


class UplinkCombinations(NamedTuple):
    """Good combinations of the clusters' designs, with every link held to an EIRP."""

    cap_w: float
    members: list[Uplinks]
    """For each cluster, its design in each combination."""
    size: int

    @classmethod
    def of(
        cls,
        model: Model,
        criteria: SubproblemObjectives,
        designs: Sequence[Uplinks],
        cap_w: float,
        mission_s: float,
    ) -> "UplinkCombinations":
        if not designs:
            return cls(cap_w, [], 1)
        capped = [each.capped(model, index, cap_w) for index, each in enumerate(designs)]
        options = [each.costs(criteria) for each in capped]
        sizes = [TIME_S.step(mission_s)] * 2
        sizes += [c.metric.step(float(c.of(capped[0].links).min())) for c in criteria.columns]
        combines = [
            uplinks_combine(model.scenario),
            np.add,
            *(column.combine for column in criteria.columns),
        ]
        picks = combinations(
            [o / (_COMBINATION_STEP * np.array(sizes)) for o in options], combines, _COMBINATIONS
        )
        return cls(
            cap_w, [each.take(rows) for each, rows in zip(capped, picks.T, strict=True)], len(picks)
        )


class Block:
    """One tour at each of its speeds with each combination of uplinks: speed × combination rows."""

    def __init__(
        self,
        model: Model,
        scored: ScoredTour,
        paced: tuple[Floats, Flights],
        uplinks: UplinkCombinations,
    ):
        self._model, self._scored, self._uplinks = model, scored, uplinks
        self._leg_s, self._flights = paced
        self._share = power_share(scored.links, uplinks.cap_w)
        self.size = len(self._leg_s) * uplinks.size

    def _split(self, rows: Ints) -> tuple[Ints, Ints]:
        return np.divmod(rows, self._uplinks.size)

    def inputs(self) -> MetricInputs:
        rows, members = np.arange(self.size), self._uplinks.members
        pace, combination = self._split(rows)
        radios = self._model.links.radios.of_link(SWARM)
        downlinks = radios.backed_off(self._scored.links, self._share)
        parts = [member.links.take(combination[None]) for member in members]
        stations = np.broadcast_to(
            np.arange(len(self._share))[:, None], (len(self._share), self.size)
        )
        links, start_m = self._model.links, self._scored.tour.start_m
        receivers = self._receivers(members, self._uplinks.size)
        bits = links.radios.data_bits[: len(members)]
        broadcasts = links.broadcasts(start_m, receivers, bits, self._direct(members))
        return MetricInputs(
            model=self._model,
            links=LinkBudget.join([*parts, downlinks.take(stations)], axis=-2),
            broadcasts=broadcasts.take(combination),
            flights=Flights._make(values[pace] for values in self._flights),
            get_plans=lambda: self.plans(rows),
            cached={
                name: np.full(self.size, value) for name, value in self._scored.expensive.items()
            },
        )

    @staticmethod
    def _receivers(members: list[Uplinks], count: int) -> Ints:
        return np.array([each.receivers for each in members], dtype=np.intp).reshape(-1, count).T

    def _direct(self, members: list[Uplinks]) -> Bools | None:
        if not self._model.scenario.may_be_direct:
            return None
        return np.column_stack([each.direct for each in members])

    def plans(self, rows: Ints) -> Plans:
        (pace, combination), tour = self._split(rows), self._scored.tour
        members = [member.take(combination) for member in self._uplinks.members]
        weights = tour.weights * np.sqrt(self._share)[:, None]
        downlinks = np.broadcast_to(
            self._scored.settings, (len(rows), *self._scored.settings.shape)
        )
        settings = np.concatenate(
            [*(each.settings[:, None] for each in members), downlinks], axis=1
        )
        return Plans(
            receivers=self._receivers(members, len(rows)),
            sensors=[member.sensors for member in members],
            sensor_weights=[member.weights for member in members],
            order=np.broadcast_to(tour.order, (len(rows), *tour.order.shape)),
            positions_m=np.broadcast_to(tour.positions_m, (len(rows), *tour.positions_m.shape)),
            uav_weights=np.broadcast_to(weights, (len(rows), *weights.shape)),
            leg_s=self._leg_s[pace],
            collect_m=np.tile(tour.start_m, (len(rows), 1, 1)) if self._scored.sortie else None,
            direct=self._direct(members),
            **dict(zip(SETTINGS, np.moveaxis(settings, -1, 0), strict=False)),
        )


class CandidateScores(NamedTuple):
    """How some plans do, one a row."""

    costs: Floats
    violation: Floats
    passing: Bools
    """Whether each is within the ``[selection]`` limits."""
    ties: Floats
    """``(plan, figure)`` of ``TIE_BREAKS``; 0 in the paper's model."""


class Front(NamedTuple):
    """A search's plans, and what it makes of them."""

    plans: Plans
    costs: Floats
    violation: Floats


class Assembly:
    """Holds the parts and the whole plans found so far, and picks a front from them."""

    def __init__(self, model: Model, criteria: SubproblemObjectives, mission_s: float) -> None:
        self._model, self._criteria, self._mission_s = model, criteria, mission_s
        self._designs: Sequence[Uplinks] = ()
        self._uplinks: list[UplinkCombinations] = []
        self._sources: list[Block | Plans] = []
        self._scores: list[CandidateScores] = []
        self._remember = memoiser(LRUCache(_KEPT_FLIGHTS))

    def use_designs(self, designs: Sequence[Uplinks]) -> None:
        """The clusters' designs for the tours that follow, which must start where those beam to."""
        self._designs, self._uplinks = designs, []

    def add_tours(self, tours: Sequence[ScoredTour]) -> None:
        """Work out the figures of each tour, at each speed, with each combination of uplinks."""
        model, scenario = self._model, self._model.scenario
        if tours and not self._uplinks:
            parts = [*(each.links for each in tours), *(each.links for each in self._designs)]
            highest_w = max(float(links.eirp_w.max()) for links in parts)
            self._uplinks = [
                UplinkCombinations.of(model, self._criteria, self._designs, cap_w, self._mission_s)
                for cap_w in self._criteria.assembly_caps_w(highest_w)
            ]
        bounds = [constraint for constraint in model.constraints if constraint.bounds]
        names = (
            *scenario.objectives,
            *scenario.selection.limits,
            *(tie.name for tie in TIE_BREAKS),
        )
        for scored in tours:
            flown = [*scored.legs[:2], scored.legs.leg_s, *(scored.sortie or ())[:2]]
            key = b"".join(part.tobytes() for part in flown)  # many tours differ only in weights
            paced = self._remember(key, partial(leg_time_options, model, scored))
            for block in (Block(model, scored, paced, uplinks) for uplinks in self._uplinks):
                with np.errstate(all="ignore"):
                    inputs = block.inputs()
                    figures = {name: model.metrics[name](inputs) for name in names}
                    violation = scored.violation + model.violations(inputs, bounds)[1]
                self.add(block, figures, violation)

    def add(self, source: Block | Plans, figures: Figures, violation: Floats) -> None:
        scenario = self._model.scenario
        values = costs(figures, scenario.objectives)
        violation = np.where(np.isfinite(values).all(axis=1) | (violation > 0), violation, np.inf)
        self._sources.append(source)
        ties = np.zeros((len(values), len(TIE_BREAKS)))
        if self._model.goal.tie_breaks:
            ties = np.nan_to_num([figures[tie.name] for tie in TIE_BREAKS]).T
        passing = within_limits(figures, scenario.selection.limits)
        self._scores.append(CandidateScores(values, violation, passing, ties))

    @property
    def feasible(self) -> bool:
        return any((each.violation <= 0).any() for each in self._scores)

    def front(self, most: int) -> Plans:
        return self.found(most).plans

    def found(self, most: int, rival: Floats | None = None) -> Front:
        """At most ``most`` distinct plans along the front, one of them no worse than ``rival``.

        If none is feasible, they are those that come nearest, each from formations of its own.
        """
        values, violation, passing, ties = map(np.concatenate, zip(*self._scores, strict=True))
        starts = np.cumsum([0, *(len(each.violation) for each in self._scores)])[:-1]
        rows = np.flatnonzero(violation <= 0)
        if not len(rows):
            rows = starts + [each.violation.argmin() for each in self._scores]
            rows = rows[violation[rows].argsort(kind="stable")]
            rows = rows[self._unlike(self._plans(starts, rows), most)]
            return Front(self._plans(starts, rows), values[rows], violation[rows])
        rows = rows[np.lexsort(ties[rows].T[::-1])]
        rows = rows[nondominated(values[rows])]
        front = values[rows]
        steps = front / step_sizes(self._model.goal.objectives, front)
        steps /= _SINGLE_UAV_STEP if self._model.scenario.swarm.count == 1 else 1
        picks = distinct(steps, most, passing[rows])
        if rival is not None:
            beats = np.all(front <= rival + _ROUNDING * np.abs(rival), axis=1)
            if beats.any() and not beats[picks].any():
                picks = distinct(steps, most, passing[rows], also=[int(beats.argmax())])
        return Front(self._plans(starts, rows[picks]), front[picks], violation[rows[picks]])

    def _unlike(self, plans: Plans, most: int) -> Ints:
        """The first plans whose UAVs are not about where an earlier one's are."""
        least_m = _UNLIKE_SHARE * self._model.airspace.bounds.diagonal_m
        picks: list[int] = []
        for row, at_m in enumerate(plans.positions_m):
            gaps_m = np.linalg.norm(plans.positions_m[picks] - at_m, axis=-1).mean(axis=(1, 2))
            if len(picks) < most and (gaps_m > least_m).all():
                picks.append(row)
        return np.array(picks)

    def _plans(self, starts: Ints, rows: Ints) -> Plans:
        parts = []
        for row, index in zip(rows, starts.searchsorted(rows, side="right") - 1, strict=True):
            source, local = self._sources[index], np.array([row - starts[index]])
            parts.append(source.plans(local) if isinstance(source, Block) else source.take(local))
        return Plans.join(parts)
