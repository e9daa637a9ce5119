"""Whole plans from the clusters' designs, the tours and the speeds of their legs."""

from collections.abc import Iterator, Sequence

import attrs
import moocore
import numpy as np

from uavcb.mission.evaluator import mission_figures
from uavcb.mission.legs import Flights, by_coordinate, fly, leg_starts_m, previous_columns
from uavcb.mission.plan import Plan, Plans
from uavcb.physics.flight import leg_energy_j
from uavcb.physics.units import Floats, Ints, norm
from uavcb.scenario.model import Scenario, Swarm
from uavcb.solver.algorithms.structured.clusters import Uplinks
from uavcb.solver.algorithms.structured.cost import PRICES
from uavcb.solver.algorithms.structured.tuning import Scored

RESOLUTION = {"time_s": 1e-3, "leakage_db": 0.5, "energy_j": 1e-3}
"""Plans nearer than this on every objective are copies: a share, or decibels for leakage."""
_THRIFTS = np.linspace(0, 1, 9)
_DEADLINES = 40
_SLIVER = 0.01
_EXACT = 1e-3


@attrs.frozen(eq=False)
class Paced:
    """A tour with times for its legs."""

    scored: Scored
    leg_s: Floats
    flights: Flights


def paces(swarm: Swarm, scored: Scored) -> Iterator[Paced]:
    """The tour from top speed to that of least energy, and at that of least drain on one UAV."""
    tour, craft = scored.tour, swarm.airframe.craft
    ends_m = by_coordinate(tour.positions_m[None])
    starts_m = leg_starts_m(swarm, ends_m, previous_columns(tour.order[None]))
    moves_m = ends_m - starts_m
    distance_m = norm(moves_m)
    times_s = np.geomspace(1, max(swarm.max_speed_m_s / 5, 2), 120)[:, None] * (
        distance_m.max(axis=0) / swarm.max_speed_m_s
    )
    # Energy in seconds of hovering, (time, uav, station).
    energy_s = leg_energy_j(craft, distance_m, moves_m[2], times_s[:, None]) / craft.hover_w
    costs = [(1 - thrift) * times_s + thrift * energy_s.mean(axis=1) for thrift in _THRIFTS]
    costs += [energy_s.max(axis=1)] if swarm.battery_j else []
    for picks in np.unique(np.argmin(costs, axis=1), axis=0):
        leg_s = times_s[picks, np.arange(len(picks))]
        yield Paced(scored, leg_s, fly(swarm, starts_m, ends_m, leg_s[None]))


def uplink_teams(designs: Sequence[Uplinks]) -> Ints:
    """Good combinations ``(team, cluster)`` of the clusters' designs.

    Only the slowest uplink counts, so for each deadline every cluster takes the design that is
    quietest, at some price in broadcast time, among those that meet it.
    """
    earliest_s = max(design.uplink_s.min() for design in designs)
    times_s = np.unique(np.concatenate([design.uplink_s for design in designs]).clip(earliest_s))
    deadlines_s = times_s[np.unique(np.linspace(0, len(times_s) - 1, _DEADLINES).astype(int))]
    scale_s = max(max(np.ptp(design.broadcast_s) for design in designs), 1e-9)
    prices_s_db = scale_s * np.array([1e-7, *np.geomspace(1e-3, 1, 7), 1e3])[:, None, None]
    picks = []
    for design in designs:
        cost_s = design.broadcast_s + prices_s_db * design.leakage_db
        picks.append(
            np.where(design.uplink_s <= deadlines_s[:, None], cost_s, np.inf).argmin(axis=2)
        )
    teams: Ints = np.unique(np.reshape(picks, (len(designs), -1)).T, axis=0)
    return teams


def distinct(scenario: Scenario, objectives: Floats, most: int) -> Ints:
    """At most ``most`` rows that leave no other row clearly better on any objective.

    The row that the picks cover worst is covered next, by the best all-round row that is a copy of
    it or better. So a sliver of time is never bought with a lot of leakage.
    """
    units = np.array(
        [
            RESOLUTION[name] * (1 if name == "leakage_db" else values.min())
            for name, values in zip(scenario.objectives, objectives.T, strict=True)
        ]
    )
    if scenario.swarm.count == 1:  # with no beam to shape, the whole front is that much smaller
        units /= 4
    if scenario.eavesdroppers:  # where little can be hidden, a little counts
        units[1] = min(units[1], max(np.ptp(objectives[:, 1]) / 30, 1e-3))
    steps = (objectives - objectives.min(axis=0)) / units
    # Where the front is long, its own extent decides which gap is the worst.
    spans = np.maximum(steps.max(axis=0) / most, 1)
    overall = steps.sum(axis=1)
    picks: list[int] = []
    # The first pick is the quietest, exactly: that end of a front is a promise about exposure.
    covers = steps[:, 1] <= (_EXACT if scenario.eavesdroppers else 1)
    worst = int(np.where(covers, overall, np.inf).argmin())
    gaps = np.full(len(steps), np.inf)
    while gaps.max() > 0 and len(picks) < most:
        picks.append(int(np.where(covers, overall, np.inf).argmin()))
        gaps = np.minimum(gaps, ((steps[picks[-1]] - steps - 1) / spans).max(axis=1))
        gaps[worst] = 0
        worst = int(gaps.argmax())
        covers = np.all(steps <= steps[worst] + 1, axis=1)
    return np.array(picks)


def _not_needlessly_loud(objectives: Floats, price_s_db: float) -> Ints:
    """The rows, less those that a quieter one nearly matches.

    That is when it costs under 1% more time and energy, and less than the price for each decibel.
    """
    if not price_s_db:
        return np.arange(len(objectives))
    kept: list[int] = []
    for row in objectives[:, 1].argsort(kind="stable"):
        quieter, (time_s, leakage_db, energy_j) = objectives[kept], objectives[row]
        extra = np.maximum(quieter[:, 0] / time_s, quieter[:, 2] / energy_j) - 1
        affordable = np.minimum(price_s_db * (leakage_db - quieter[:, 1]) / time_s, _SLIVER)
        if not (extra < affordable).any():
            kept.append(row)
    return np.array(kept)


class Assembly:
    """Holds the parts found so far, and combines them."""

    def __init__(self, scenario: Scenario, designs: Sequence[Uplinks]) -> None:
        self._scenario, self._designs = scenario, designs
        self._teams = uplink_teams(designs)
        picked = [design.take(rows) for design, rows in zip(designs, self._teams.T, strict=True)]
        self._uplink_s = np.array([design.uplink_s for design in picked])
        self._leakage_db = np.array([design.leakage_db for design in picked])
        self._broadcast_s = np.sum([design.broadcast_s for design in picked], axis=0)
        self._least_price_s_db = 0.0
        self._paced: list[Paced] = []
        self._objectives: list[Floats] = []
        self._overdraft_j: list[Floats] = []

    def add(self, tours: Sequence[Scored]) -> None:
        """Work out the figures of each tour, at each pace, with each team of clusters."""
        scenario, teams = self._scenario, len(self._teams)
        if scenario.eavesdroppers and scenario.swarm.count > 1:
            self._least_price_s_db = PRICES[0] * float(tours[0].worth_s.mean())
        for scored in (scored for scored in tours if scored.apart):
            link_s = np.concatenate([self._uplink_s, np.tile(scored.link_s[:, None], teams)])
            levels_db = np.concatenate(
                [self._leakage_db, np.tile(scored.leakage_db[:, None], teams)]
            )
            for paced in paces(scenario.swarm, scored):
                figures = mission_figures(
                    scenario, link_s, levels_db, self._broadcast_s, paced.leg_s.sum(), paced.flights
                )
                self._paced.append(paced)
                self._objectives.append(np.column_stack([figures[n] for n in scenario.objectives]))
                self._overdraft_j.append(
                    figures["peak_uav_energy_j"] - (scenario.swarm.battery_j or np.inf)
                )

    def plans(self, most: int, rival: Floats | None = None) -> Plans:
        """At most ``most`` distinct plans along the front, one of them no worse than ``rival``.

        If none fits the battery, it is the one that comes nearest.
        """
        objectives, overdraft_j = (
            np.concatenate(self._objectives),
            np.concatenate(self._overdraft_j),
        )
        rows = np.flatnonzero((overdraft_j <= 0) & np.isfinite(objectives).all(axis=1))
        if not len(rows):
            return Plans.of(self._plan(int(overdraft_j.argmin())))
        rows = rows[moocore.is_nondominated(objectives[rows])]
        picks = rows[distinct(self._scenario, objectives[rows], most)]
        picks = picks[_not_needlessly_loud(objectives[picks], self._least_price_s_db)]
        if rival is not None:
            beats = np.all(objectives <= rival + 1e-12 * np.abs(rival), axis=1)
            if beats[rows].any() and not beats[picks].any():
                picks = np.append(picks[: most - 1], rows[beats[rows]][0])
        return Plans.of(*map(self._plan, picks))

    def _plan(self, row: int) -> Plan:
        paced, team = self._paced[row // len(self._teams)], self._teams[row % len(self._teams)]
        picks = list(zip(self._designs, team, strict=True))
        ranks = [design.sensors[pick].argsort() for design, pick in picks]
        return Plan(
            receivers=[design.receivers[pick] for design, pick in picks],
            sensors=[d.sensors[pick, rank] for (d, pick), rank in zip(picks, ranks, strict=True)],
            sensor_weights=[
                d.weights[pick, rank] for (d, pick), rank in zip(picks, ranks, strict=True)
            ],
            order=paced.scored.tour.order,
            positions_m=paced.scored.tour.positions_m,
            uav_weights=paced.scored.tour.weights,
            leg_s=paced.leg_s,
        )
