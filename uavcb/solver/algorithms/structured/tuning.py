"""Tuning whole tours at a rising price on leakage, and recombining what that finds."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.mission.arrays import Arrays
from uavcb.mission.constraints import CONSTRAINTS
from uavcb.mission.legs import by_coordinate, leg_starts_m, previous_columns
from uavcb.mission.plan import Plan, Plans
from uavcb.mission.report import leakage_limit_db
from uavcb.physics.units import Bools, Floats, Ints
from uavcb.solver.algorithms.structured.cost import (
    DESPERATE_PRICES,
    PRICES,
    Terms,
    seconds_per_log_gain,
    softness_steps,
)
from uavcb.solver.algorithms.structured.effort import Allowance
from uavcb.solver.algorithms.structured.formations import Tuning
from uavcb.solver.algorithms.structured.routes import Tour, matched
from uavcb.solver.algorithms.structured.stretching import reaches_m, stretched
from uavcb.solver.algorithms.structured.tours import staying
from uavcb.solver.repair import peak_one

_SEPARATION = list(CONSTRAINTS).index("min_separation_m")
_NEAR_LIMIT_DB = 0.05
_LOUD_DB = 6
"""A link this far above its limit is worth another kind of formation."""
_HARD_DB = -20
_MOST_CALLS = 120
_MOST_MIXES = 5


class Scored(NamedTuple):
    """A tour and what the evaluator says of its links, ``(station,)`` each."""

    tour: Tour
    link_s: Floats
    leakage_db: Floats
    """0 where there is no eavesdropper."""
    worth_s: Floats
    loudest: Ints
    """The eavesdropper who hears most."""
    apart: bool
    """Whether it keeps the separation."""

    def cost_s(self, price_s_db: float) -> Floats:
        return self.link_s + price_s_db * self.leakage_db


def with_tour(plan: Plan, tour: Tour) -> Plan:
    return attrs.evolve(
        plan, order=tour.order, positions_m=tour.positions_m, uav_weights=tour.weights
    )


class TourSearch:
    """Tunes all formations of all tours as one batch."""

    def __init__(self, allowance: Allowance, hover: Plan, rng: np.random.Generator) -> None:
        self._allowance, self._hover, self._rng = allowance, hover, rng
        self._scenario = allowance.problem.scenario

    def score(self, tour: Tour) -> Scored:
        clusters = len(self._scenario.clusters)
        self._allowance.spend(clusters + len(tour.order))
        workings = self._allowance.problem.evaluator.work_out(
            Plans.of(with_tour(self._hover, tour)), clearance=False
        )
        links = workings.budget.time_s, workings.leakage_db, seconds_per_log_gain(workings.budget)
        link_s, leakage_db, worth_s = (np.nan_to_num(values[clusters:, 0]) for values in links)
        loudest = np.pad(workings.radiation.overheard[:, clusters:, 0], [(0, 1), (0, 0)]).argmax(
            axis=0
        )
        return Scored(
            tour, link_s, leakage_db, worth_s, loudest, not workings.excess[_SEPARATION, 0]
        )

    def run(self, drafts: Sequence[Tour]) -> Iterator[list[Scored]]:
        """Yield the tours found at each price. The first draft must be that of staying put."""
        scenario = self._scenario
        current = [self.score(tour) for tour in drafts]
        if scenario.swarm.count == 1:
            yield current
            return
        worth_s = float(current[0].worth_s.mean())
        # A tight battery may leave nothing to spend on quiet.
        prices = [0.0] if scenario.swarm.battery_j or not scenario.eavesdroppers else []
        prices += [*PRICES, *DESPERATE_PRICES] if scenario.eavesdroppers else []
        for rung, price in enumerate(prices):
            if price in DESPERATE_PRICES:
                current = [scored for scored in current if scored.leakage_db.max() > _HARD_DB]
            if not current:
                return
            before = current
            share = 0.9 / min(len(prices) - rung, 2.5)
            current = self._tuned(current, price * worth_s, share, first=rung == 0)
            found = [*current, *(before if rung == 0 else self._mixes(before, current))]
            if price == PRICES[1]:
                extra = self._for_hard_stations(current, 4 * price * worth_s)
                current, found = current + extra, found + extra
            yield found
            current = [scored for scored in current if not self._finished(scored)]

    def _finished(self, scored: Scored) -> bool:
        limit_db = leakage_limit_db(self._scenario, len(self._scenario.clusters))
        return scored.apart and scored.leakage_db.max() < limit_db + _NEAR_LIMIT_DB

    def _tuned(
        self, tours: Sequence[Scored], price_s_db: float, share: float, *, first: bool
    ) -> list[Scored]:
        """Descend in stages that sharpen the nulls and stiffen the separation."""
        scenario, swarm = self._scenario, self._scenario.swarm
        stations = scenario.base_stations.count
        softnesses = softness_steps(scenario)
        softnesses = [softnesses[0]] * (3 - len(softnesses) + first) + softnesses
        calls = (self._allowance.rounds(len(tours) * stations, share) - 2) // len(softnesses)
        if calls < 3:
            return list(tours)

        def each(values: Sequence[Floats]) -> Floats:
            return np.repeat(np.array(values).T, stations, axis=1)[:, None]

        arrays = Arrays(
            by_coordinate(np.array([scored.tour.positions_m for scored in tours])),
            np.concatenate([scored.tour.weights for scored in tours]).T,
            np.tile(scenario.base_stations.positions_m.T, len(tours)),
            scenario.wave(aloft=True),
        )
        worth_s = np.maximum(np.concatenate([scored.worth_s for scored in tours]), 1e-300)
        tuning = Tuning(
            allowance=self._allowance,
            rng=self._rng,
            separation_m=swarm.min_separation_m,
            low_m=each([scored.tour.region.low_m for scored in tours]),
            high_m=each([scored.tour.region.high_m for scored in tours]),
            anchor_m=arrays.positions_m,
            move_price=min(stations, 2) / (swarm.max_speed_m_s * worth_s),
        )
        previous = previous_columns(np.array([scored.tour.order for scored in tours]))
        prices = price_s_db / worth_s
        stiffest = 0.02 + 2 * float(prices.mean())
        stiffnesses = np.geomspace(stiffest / (50 if first else 5), stiffest, len(softnesses))
        for softness, stiffness in zip(softnesses, stiffnesses, strict=True):
            legs = (leg_starts_m(swarm, arrays.positions_m, previous), previous)
            arrays = tuning.run(
                arrays,
                Terms(prices, softness),
                stiffness,
                min(calls, _MOST_CALLS),
                legs if swarm.separation == "path" else None,
            )
        positions_m = arrays.positions_m.T.reshape(len(tours), stations, swarm.count, 3)
        weights = peak_one(arrays.weights.T).reshape(positions_m.shape[:3])
        return [
            self.score(attrs.evolve(scored.tour, positions_m=tuned_m, weights=tuned))
            for scored, tuned_m, tuned in zip(tours, positions_m, weights, strict=True)
        ]

    def _mixes(self, louder: Sequence[Scored], quieter: Sequence[Scored]) -> Iterator[Scored]:
        """Tours between two prices: the stations where quiet is cheapest take the higher one."""
        for loud, quiet in zip(louder, quieter, strict=True):
            gained_db = loud.leakage_db - quiet.leakage_db
            changed = np.flatnonzero(gained_db > 1)
            ranked = changed[((quiet.link_s - loud.link_s)[changed] / gained_db[changed]).argsort()]
            for count in np.unique(np.linspace(0, len(ranked), _MOST_MIXES + 2).astype(int))[1:-1]:
                if self._allowance.rounds(len(gained_db), 0.2):
                    yield self.score(_spliced(loud.tour, quiet.tour, ranked[:count]))

    def _for_hard_stations(self, tours: list[Scored], price_s_db: float) -> list[Scored]:
        """More tours, if the fastest cannot keep some station quiet.

        An eavesdropper nearly in line needs a wide array. Such stations are served first, from the
        start, before the swarm gathers; or last, from formations stretched for them.
        """
        best = min(tours, key=lambda scored: scored.link_s.sum())
        loud_db = leakage_limit_db(self._scenario, len(self._scenario.clusters)) + _LOUD_DB
        if best.leakage_db.max() < loud_db or self._allowance.rounds(len(best.link_s)) < 100:
            return []
        (stay,) = self._tuned([self.score(staying(self._scenario))], price_s_db, 0.15, first=True)
        drafts = []
        wider = stay.cost_s(price_s_db) < best.cost_s(price_s_db) - 3 * price_s_db
        if wider.any() and not wider.all():
            drafts.append(_reordered(_spliced(best.tour, stay.tour, wider.nonzero()[0]), ~wider))
        hard = np.minimum(best.leakage_db, stay.leakage_db) > max(loud_db, _HARD_DB)
        if hard.any():
            drafts += self._stretched(best, hard)
        swarm = self._scenario.swarm
        inside = (attrs.evolve(tour, region=swarm.region) for tour in drafts)
        return [self.score(self._parted(matched(swarm, tour))) for tour in inside]

    def _stretched(self, best: Scored, hard: Bools) -> list[Tour]:
        """For each reach, the tour with its hard stations served last, from wide formations."""
        scenario, tour = self._scenario, _reordered(best.tour, hard)
        easy = tour.order[: (~hard).sum()]
        anchor_m = tour.positions_m[easy[-1]] if len(easy) else scenario.swarm.positions_m
        positions_m = np.repeat(tour.positions_m[None], len(reaches_m(scenario)), axis=0)
        for left, station in zip(range(hard.sum(), 0, -1), hard.nonzero()[0], strict=True):
            part = self._allowance.split(0.25 / left)
            station_m = scenario.base_stations.positions_m[station]
            listener = scenario.eavesdroppers[best.loudest[station]]
            positions_m[:, station] = stretched(part, anchor_m, station_m, listener, self._rng)
            self._allowance.absorb(part)
        weights = np.where(hard[:, None], 1.0, tour.weights)
        return [attrs.evolve(tour, positions_m=wide_m, weights=weights) for wide_m in positions_m]

    def _parted(self, tour: Tour) -> Tour:
        repaired = self._allowance.problem.repair(Plans.of(with_tour(self._hover, tour)))
        return attrs.evolve(tour, positions_m=repaired.positions_m[0])


def _reordered(tour: Tour, last: Bools) -> Tour:
    return attrs.evolve(tour, order=tour.order[last[tour.order].argsort(kind="stable")])


def _spliced(tour: Tour, donor: Tour, stations: Ints) -> Tour:
    positions_m, weights = tour.positions_m.copy(), tour.weights.copy()
    positions_m[stations], weights[stations] = donor.positions_m[stations], donor.weights[stations]
    return attrs.evolve(tour, positions_m=positions_m, weights=weights)
