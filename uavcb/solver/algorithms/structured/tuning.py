"""Tuning whole tours at a rising price on leakage, and recombining what that finds."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from uavcb.model.legs import by_coordinate, leg_starts_m, previous_columns
from uavcb.model.links.arrays import Arrays
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import Plan
from uavcb.physics.rows import peak_one
from uavcb.physics.units import Bools, Floats
from uavcb.solver.algorithms.structured.aims import Aims
from uavcb.solver.algorithms.structured.cost import DESPERATE_PRICES, PRICES, Terms, softness_steps
from uavcb.solver.algorithms.structured.effort import Allowance
from uavcb.solver.algorithms.structured.formations import Tuning
from uavcb.solver.algorithms.structured.routes import matched
from uavcb.solver.algorithms.structured.scoring import Scored, Tour, repaired, score
from uavcb.solver.algorithms.structured.stretching import reaches_m, stretched
from uavcb.solver.algorithms.structured.thinning import combinations
from uavcb.solver.algorithms.structured.tours import staying

_NEAR_LIMIT_DB = 0.05
"""A tour whose links are all this near their limit is finished."""
_LOUD_DB = 6
"""A link this far above its limit is worth another kind of formation."""
_HARD_DB = -20
"""A link above this is worth the desperate prices, and a stretched formation."""
_RUNG_SHARE, _RUNGS_AHEAD = 0.9, 2.5
"""A price gets that share of what is left, split among at most so many prices to come."""
_LEAST_STAGES, _LEAST_CALLS, _MOST_CALLS = 3, 3, 120
_STIFFNESS, _STIFFNESS_A_PRICE = 0.02, 2.0
"""What touching the separation costs in the last stage, in ln(signal)."""
_FIRST_SOFTER, _LATER_SOFTER = 50, 5
"""How many times softer the first stage is: at the first price, and at later ones."""
_MIXES, _MIXES_SHARE = 16, 0.02
"""At most so many for each draft, and that share of the evaluations left for all."""
_HARD_PRICE = 4 * PRICES[1]
"""Hard stations get their own tours after ``PRICES[1]``, compared at this price."""
_HARD_LEAST_CALLS, _STAYING_SHARE, _STRETCHING_SHARE = 100, 0.15, 0.25
_WIDER_DB = 3
"""Staying put must be this much better at a station, for it to be served from the start."""


class TourSearch:
    """Tunes all formations of all tours as one batch."""

    def __init__(self, allowance: Allowance, aims: Aims, hover: Plan, rng: np.random.Generator):
        self._allowance, self._aims, self._hover, self._rng = allowance, aims, hover, rng
        self._model, self._scenario = allowance.problem.model, allowance.problem.scenario
        self._limit_db = self._model.links.leakage_limit_db(-1)

    def _score(self, tour: Tour) -> Scored:
        return score(self._allowance, self._hover, tour)

    def run(self, drafts: Sequence[Tour]) -> Iterator[list[Scored]]:
        """Yield the drafts, the tours found at each price, and then mixes of those."""
        aims = self._aims
        lineages = [[self._score(tour)] for tour in drafts]
        yield [lineage[0] for lineage in lineages]
        if self._scenario.swarm.count == 1:
            return
        # A pinned tour is also tuned with a small move at each station, in case those pay.
        twins = {
            index: [own[0]._replace(tour=attrs.evolve(own[0].tour, pinned=False))]
            for index, own in enumerate(lineages)
            if own[0].tour.pinned and not own[0].tour.thrift
        }
        lineages += twins.values()
        worth_s = float(lineages[0][0].worth_s(self._model).mean())
        prices = [0.0] if aims.bounded or not aims.quiet else []
        prices += [*PRICES, *DESPERATE_PRICES] if aims.quiet else []
        active = list(lineages)
        for rung, price in enumerate(prices):
            if price in DESPERATE_PRICES:
                active = [own for own in active if own[-1].links.leakage_db.max() > _HARD_DB]
            if not active:
                break
            share = _RUNG_SHARE / min(len(prices) - rung, _RUNGS_AHEAD)
            found = self._tuned(
                [own[-1] for own in active], price * worth_s, share, first=rung == 0
            )
            for lineage, scored in zip(active, found, strict=True):
                lineage.append(scored)
            if price == PRICES[1]:
                extra = [[each] for each in self._for_hard_stations(found, _HARD_PRICE * worth_s)]
                active, lineages = active + extra, lineages + extra
            yield [own[-1] for own in active]
            active = [own for own in active if not self._finished(own[-1])]
        most = min(_MIXES, int(_MIXES_SHARE * self._allowance.problem.remaining / len(lineages)))
        pools = [own + twins.get(index, []) for index, own in enumerate(lineages)]
        yield [mix for pool in pools for mix in self._mixes(pool, most)]

    def _finished(self, scored: Scored) -> bool:
        quiet = scored.links.leakage_db.max() < self._limit_db + _NEAR_LIMIT_DB
        return bool(quiet and not scored.violation)

    def _tuned(
        self, tours: Sequence[Scored], price_s_db: float, share: float, *, first: bool
    ) -> list[Scored]:
        """Descend in stages that sharpen the nulls and stiffen the separation."""
        scenario, spacing = self._scenario, self._model.spacing
        stations, swarm = scenario.base_stations.count, scenario.swarm
        softnesses = softness_steps(self._model)
        softnesses = [softnesses[0]] * (_LEAST_STAGES - len(softnesses) + first) + softnesses
        calls = (self._allowance.rounds(len(tours) * stations, share) - 2) // len(softnesses)
        if calls < _LEAST_CALLS:
            return list(tours)

        def each(key: str) -> Floats:
            """A field of the tours as ``(uav, tour × station)``."""
            return np.concatenate([getattr(scored.tour, key) for scored in tours], dtype=float).T

        arrays = Arrays(
            by_coordinate(np.array([scored.tour.positions_m for scored in tours])),
            each("weights"),
            np.tile(scenario.base_stations.positions_m.T, len(tours)),
            aloft=True,
        )
        low_m = np.zeros_like(arrays.positions_m) + spacing.region.low_m[:, None, None]
        low_m[2] = each("floors_m")
        pinned = np.repeat([scored.tour.pinned for scored in tours], stations)
        worth_s = np.maximum(
            np.concatenate([scored.worth_s(self._model) for scored in tours]), 1e-300
        )
        flight_prices = np.repeat([scored.tour.flight_price for scored in tours], stations)
        # Moving a formation lengthens the leg into it, and the leg out of it if there is one.
        metre_s = min(stations, 2) / self._model.flight.top_speed_m_s
        tuning = Tuning(
            allowance=self._allowance,
            rng=self._rng,
            separation_m=spacing.separation_m,
            low_m=np.where(pinned, arrays.positions_m, low_m),
            high_m=np.where(pinned, arrays.positions_m, spacing.region.high_m[:, None, None]),
            most_weights=each("speaking"),
            anchor_m=arrays.positions_m,
            move_price=flight_prices * metre_s / worth_s,
        )
        previous = previous_columns(np.array([scored.tour.order for scored in tours]))
        prices = price_s_db / worth_s
        stiffest = _STIFFNESS + _STIFFNESS_A_PRICE * float(prices.mean())
        softest = stiffest / (_FIRST_SOFTER if first else _LATER_SOFTER)
        for softness, stiffness in zip(
            softnesses, np.geomspace(softest, stiffest, len(softnesses)), strict=True
        ):
            legs = (leg_starts_m(tours[0].tour.start_m, arrays.positions_m, previous), previous)
            arrays = tuning.run(
                arrays,
                Terms(prices, softness),
                stiffness,
                min(calls, _MOST_CALLS),
                legs if spacing.on_path else None,
            )
        positions_m = arrays.positions_m.T.reshape(len(tours), stations, swarm.count, 3)
        weights = peak_one(arrays.weights.T).reshape(positions_m.shape[:3])
        return [
            self._score(attrs.evolve(scored.tour, positions_m=tuned_m, weights=tuned))
            for scored, tuned_m, tuned in zip(tours, positions_m, weights, strict=True)
        ]

    def _mixes(self, rungs: Sequence[Scored], most: int) -> Iterator[Scored]:
        """One tour's formations at several prices, with each station at the price that suits it."""
        columns = self._aims.columns
        rungs = [scored for scored in rungs if not scored.violation]
        if len(rungs) < 2 or not columns or not most:
            return
        links = rungs[0].links
        sizes = [TIME_S.step(float(links.time_s.sum()))]
        sizes += [column.metric.step(float(column.of(links).min())) for column in columns]
        costs = np.array(
            [[s.links.time_s + s.legs.leg_s[0], *(c.of(s.links) for c in columns)] for s in rungs]
        )
        with np.errstate(invalid="ignore"):  # a link that carries nothing never ends
            options = np.nan_to_num(costs.transpose(2, 0, 1) / sizes)
        for picks in combinations(list(options), [np.add, *(c.combine for c in columns)], most):
            if np.ptp(picks):
                tour = rungs[0].tour
                for rung in np.unique(picks):
                    tour = tour.spliced(rungs[rung].tour, np.flatnonzero(picks == rung))
                # Stations that need no move of their own come first, from the pinned formation.
                moved = np.array([not rungs[rung].tour.pinned for rung in picks])
                yield self._score(_reordered(tour, moved))

    def _for_hard_stations(self, tours: list[Scored], price_s_db: float) -> list[Scored]:
        """More tours, if the fastest cannot keep some station quiet.

        An eavesdropper nearly in line needs a wide array. Such stations are served first, from the
        start, before the swarm gathers; or last, from formations stretched for them.
        """
        best = min(tours, key=lambda scored: scored.links.time_s.sum())
        levels_db, loud_db = best.links.leakage_db, self._limit_db + _LOUD_DB
        if levels_db.max() < loud_db or self._allowance.rounds(len(levels_db)) < _HARD_LEAST_CALLS:
            return []
        stay = self._score(staying(self._scenario, best.tour.start_m))
        (stay,) = self._tuned([stay], price_s_db, _STAYING_SHARE, first=True)
        drafts = self._served_first(best, stay, price_s_db)
        hard = np.minimum(levels_db, stay.links.leakage_db) > max(loud_db, _HARD_DB)
        if hard.any():
            drafts += self._stretched(best, hard)
        anywhere = (
            attrs.evolve(tour, floors_m=stay.tour.floors_m, pinned=False) for tour in drafts
        )
        return [
            self._score(repaired(self._allowance, self._hover, matched(self._model, t)))
            for t in anywhere
        ]

    def _served_first(self, best: Scored, stay: Scored, price_s_db: float) -> list[Tour]:
        wider = stay.cost_s(price_s_db) < best.cost_s(price_s_db) - _WIDER_DB * price_s_db
        if wider.all() or not wider.any():
            return []
        return [_reordered(best.tour.spliced(stay.tour, wider.nonzero()[0]), ~wider)]

    def _stretched(self, best: Scored, hard: Bools) -> list[Tour]:
        """For each reach, the tour with its hard stations served last, from wide formations."""
        scenario, tour = self._scenario, _reordered(best.tour, hard)
        easy = tour.order[: (~hard).sum()]
        anchor_m = tour.positions_m[easy[-1]] if len(easy) else tour.start_m
        positions_m = np.repeat(tour.positions_m[None], len(reaches_m(scenario)), axis=0)
        for left, station in zip(range(hard.sum(), 0, -1), hard.nonzero()[0], strict=True):
            part = self._allowance.split(_STRETCHING_SHARE / left)
            station_m = scenario.base_stations.positions_m[station]
            loudest = int(best.links.overheard[:, station].argmax())
            positions_m[:, station] = stretched(part, anchor_m, station_m, loudest, self._rng)
            self._allowance.absorb(part)
        weights, speaking = (
            np.where(hard[:, None], 1.0, tour.weights),
            tour.speaking | hard[:, None],
        )
        return [
            attrs.evolve(tour, positions_m=wide_m, weights=weights, speaking=speaking)
            for wide_m in positions_m
        ]


def _reordered(tour: Tour, last: Bools) -> Tour:
    return attrs.evolve(tour, order=tour.order[last[tour.order].argsort(kind="stable")])
