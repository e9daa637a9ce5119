"""Whole plans from the clusters' designs, the tours and the speeds of their legs.

The model has scored every part. The table of metrics adds the parts up for each combination, which
is not charged; the combinations that are picked are then scored whole, and charged.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uavcb.model.flight import Flights
from uavcb.model.goal import TIE_BREAKS, costs
from uavcb.model.legs import Legs
from uavcb.model.limits import Figures, within_limits
from uavcb.model.links.radios import LinkFigures
from uavcb.model.metrics.mission import TIME_S, uplinks_combine
from uavcb.model.plan import SETTINGS, Plans
from uavcb.model.seams import Model
from uavcb.model.workings import Workings
from uavcb.physics.units import Bools, Floats, Ints
from uavcb.solver.algorithms.structured.aims import Aims, power_share
from uavcb.solver.algorithms.structured.clusters import Uplinks
from uavcb.solver.algorithms.structured.scoring import Scored
from uavcb.solver.algorithms.structured.thinning import combinations, distinct, step_sizes
from uavcb.solver.encoding import may_be_direct
from uavcb.solver.pareto import nondominated

_THRIFTS = np.linspace(0, 1, 9)
"""How much a pace saves energy (1) rather than time (0)."""
_SLOWDOWNS, _LIMITED_SLOWDOWNS = 120, 24
"""An S-curve's energy is dearer to work out."""
_SLOWEST_M_S = 5.0
"""Paces go down to this speed, or to half the top speed if that is lower."""
_TEAMS = 60
_TEAM_STEP = 0.1
"""Teams are told apart at this share of a whole plan's step."""
_LONE_STEP = 0.25
"""With one UAV there is no beam to shape, and the whole front is this much smaller."""
_UNLIKE_SHARE = 0.02
"""Of the region's diagonal."""
_ROUNDING = 1e-12


def paces(model: Model, scored: Scored) -> tuple[Floats, Flights]:
    """Times ``(pace, station)`` for a tour's legs, and their flights.

    They run from the fastest to that of least energy, and that of least drain on one UAV.
    """
    flight, legs = model.flight, scored.legs
    count = _LIMITED_SLOWDOWNS if flight.fixed_cost else _SLOWDOWNS
    slowdowns = np.geomspace(1, max(flight.top_speed_m_s / _SLOWEST_M_S, 2), count)
    times_s = slowdowns[:, None] * legs.leg_s
    # In seconds of hovering, (uav, slowdown, station).
    energy_s = flight.leg_energy_j(legs.moves_m[:, :, None], times_s) / flight.hover_w
    blends = [(1 - thrift) * times_s + thrift * energy_s.mean(axis=0) for thrift in _THRIFTS]
    picks = np.unique(np.argmin([*blends, energy_s.max(axis=0)], axis=1), axis=0)
    leg_s = np.take_along_axis(times_s, picks, axis=0)
    paced = Legs._make([*(np.tile(part, len(leg_s)) for part in legs[:4]), leg_s])
    return leg_s, flight.fly(paced, scored.sortie)


class Teams(NamedTuple):
    """Good combinations of the clusters' designs, with every link held to an EIRP."""

    cap_w: float
    members: list[Uplinks]
    """For each cluster, its design in each team."""
    size: int

    @classmethod
    def of(
        cls, model: Model, aims: Aims, designs: Sequence[Uplinks], cap_w: float, mission_s: float
    ) -> "Teams":
        if not designs:
            return cls(cap_w, [], 1)
        capped = [own.capped(model, index, cap_w) for index, own in enumerate(designs)]
        options = [own.costs(aims) for own in capped]
        sizes = [TIME_S.step(mission_s)] * 2
        sizes += [c.metric.step(float(c.of(capped[0].links).min())) for c in aims.columns]
        combines = [
            uplinks_combine(model.scenario),
            np.add,
            *(column.combine for column in aims.columns),
        ]
        picks = combinations(
            [o / (_TEAM_STEP * np.array(sizes)) for o in options], combines, _TEAMS
        )
        return cls(
            cap_w, [own.take(rows) for own, rows in zip(capped, picks.T, strict=True)], len(picks)
        )


class Block:
    """One tour at each of its paces with each team. A row is pace × team."""

    def __init__(self, model: Model, scored: Scored, paced: tuple[Floats, Flights], teams: Teams):
        self._model, self._scored, self._teams = model, scored, teams
        self._leg_s, self._flights = paced
        self._share = power_share(scored.links, teams.cap_w)
        self.size = len(self._leg_s) * teams.size

    def _split(self, rows: Ints) -> tuple[Ints, Ints]:
        return np.divmod(rows, self._teams.size)

    def workings(self) -> Workings:
        rows, members = np.arange(self.size), self._teams.members
        pace, team = self._split(rows)
        radios = self._model.links.radios.only(-1)
        downlinks = radios.turned_down(self._scored.links, self._share)
        parts = [member.links.take(team[None]) for member in members]
        stations = np.broadcast_to(
            np.arange(len(self._share))[:, None], (len(self._share), self.size)
        )
        links, start_m = self._model.links, self._scored.tour.start_m
        receivers = self._receivers(members, self._teams.size)
        bits = links.radios.data_bits[: len(members)]
        broadcasts = links.broadcasts(start_m, receivers, bits, self._direct(members))
        return Workings(
            model=self._model,
            links=LinkFigures.join([*parts, downlinks.take(stations)], axis=-2),
            broadcasts=broadcasts.take(team),
            flights=Flights._make(values[pace] for values in self._flights),
            make_plans=lambda: self.plans(rows),
            known={name: np.full(self.size, value) for name, value in self._scored.dear.items()},
        )

    @staticmethod
    def _receivers(members: list[Uplinks], count: int) -> Ints:
        return np.array([own.receivers for own in members], dtype=np.intp).reshape(-1, count).T

    def _direct(self, members: list[Uplinks]) -> Bools | None:
        if not may_be_direct(self._model.scenario):
            return None
        return np.column_stack([own.direct for own in members])

    def plans(self, rows: Ints) -> Plans:
        (pace, team), tour = self._split(rows), self._scored.tour
        members = [member.take(team) for member in self._teams.members]
        weights = tour.weights * np.sqrt(self._share)[:, None]
        downlinks = np.broadcast_to(
            self._scored.settings, (len(rows), *self._scored.settings.shape)
        )
        settings = np.concatenate([*(own.settings[:, None] for own in members), downlinks], axis=1)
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


class Standing(NamedTuple):
    """How some plans do, one a row."""

    costs: Floats
    violation: Floats
    passing: Bools
    """Whether each is within the ``[selection]`` limits."""
    ties: Floats
    """``(plan, figure)`` of ``TIE_BREAKS``; 0 in the paper's model."""


class Found(NamedTuple):
    """A search's plans, and what it makes of them."""

    plans: Plans
    costs: Floats
    violation: Floats


class Assembly:
    """Holds the parts and the whole plans found so far, and picks a front from them."""

    def __init__(self, model: Model, aims: Aims, mission_s: float) -> None:
        self._model, self._aims, self._mission_s = model, aims, mission_s
        self._designs: Sequence[Uplinks] = ()
        self._teams: list[Teams] = []
        self._sources: list[Block | Plans] = []
        self._standings: list[Standing] = []

    def use_designs(self, designs: Sequence[Uplinks]) -> None:
        """The clusters' designs for the tours that follow, which must start where those beam to."""
        self._designs, self._teams = designs, []

    def add_tours(self, tours: Sequence[Scored]) -> None:
        """Work out the figures of each tour, at each pace, with each team of clusters."""
        model, scenario = self._model, self._model.scenario
        if tours and not self._teams:
            parts = [*(each.links for each in tours), *(each.links for each in self._designs)]
            loudest_w = max(float(links.eirp_w.max()) for links in parts)
            self._teams = [
                Teams.of(model, self._aims, self._designs, cap_w, self._mission_s)
                for cap_w in ([np.inf] if scenario.rays else self._aims.caps_w(loudest_w))
            ]
        bounds = [constraint for constraint in model.constraints if constraint.bounds]
        names = (
            *scenario.objectives,
            *scenario.selection.limits,
            *(tie.name for tie in TIE_BREAKS),
        )
        for scored in tours:
            paced = paces(model, scored)
            for block in (Block(model, scored, paced, teams) for teams in self._teams):
                with np.errstate(all="ignore"):
                    workings = block.workings()
                    figures = {name: model.metrics[name](workings) for name in names}
                    violation = scored.violation + model.breaches(workings, bounds)[1]
                self.add(block, figures, violation)

    def add(self, source: Block | Plans, figures: Figures, violation: Floats) -> None:
        scenario = self._model.scenario
        values = costs(figures, scenario.objectives)
        violation = np.where(np.isfinite(values).all(axis=1) | (violation > 0), violation, np.inf)
        self._sources.append(source)
        ties = np.zeros((len(values), len(TIE_BREAKS)))
        if scenario.rays:
            ties = np.nan_to_num([figures[tie.name] for tie in TIE_BREAKS]).T
        passing = within_limits(figures, scenario.selection.limits)
        self._standings.append(Standing(values, violation, passing, ties))

    @property
    def feasible(self) -> bool:
        return any((each.violation <= 0).any() for each in self._standings)

    def front(self, most: int) -> Plans:
        return self.found(most).plans

    def found(self, most: int, rival: Floats | None = None) -> Found:
        """At most ``most`` distinct plans along the front, one of them no worse than ``rival``.

        If none is feasible, they are those that come nearest, each from formations of its own.
        """
        values, violation, passing, ties = map(np.concatenate, zip(*self._standings, strict=True))
        starts = np.cumsum([0, *(len(each.violation) for each in self._standings)])[:-1]
        rows = np.flatnonzero(violation <= 0)
        if not len(rows):
            rows = starts + [each.violation.argmin() for each in self._standings]
            rows = rows[violation[rows].argsort(kind="stable")]
            rows = rows[self._unlike(self._plans(starts, rows), most)]
            return Found(self._plans(starts, rows), values[rows], violation[rows])
        rows = rows[np.lexsort(ties[rows].T[::-1])]
        rows = rows[nondominated(values[rows])]
        front = values[rows]
        steps = front / step_sizes(self._model.goal.objectives, front)
        steps /= _LONE_STEP if self._model.scenario.swarm.count == 1 else 1
        picks = distinct(steps, most, passing[rows])
        if rival is not None:
            beats = np.all(front <= rival + _ROUNDING * np.abs(rival), axis=1)
            if beats.any() and not beats[picks].any():
                picks = distinct(steps, most, passing[rows], also=[int(beats.argmax())])
        return Found(self._plans(starts, rows[picks]), front[picks], violation[rows[picks]])

    def _unlike(self, plans: Plans, most: int) -> Ints:
        """The first plans whose UAVs are not about where an earlier one's are."""
        least_m = _UNLIKE_SHARE * self._model.airspace.region.diagonal_m
        picks: list[int] = []
        for row, at_m in enumerate(plans.positions_m):
            gaps_m = np.linalg.norm(plans.positions_m[picks] - at_m, axis=-1).mean(axis=(1, 2))
            if len(picks) < most and (gaps_m > least_m).all():
                picks.append(row)
        return np.array(picks)

    def _plans(self, starts: Ints, rows: Ints) -> Plans:
        parts = []
        for row, index in zip(rows, starts.searchsorted(rows, side="right") - 1, strict=True):
            source, own = self._sources[index], np.array([row - starts[index]])
            parts.append(source.plans(own) if isinstance(source, Block) else source.take(own))
        return Plans.join(parts)
