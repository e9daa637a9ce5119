"""Gradient descent on whole tours at a rising weight on leakage, and crossover of the results."""

from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

from uavcb.model.flight.legs import by_coordinate, leg_starts_m, previous_columns
from uavcb.model.links.arrays import Arrays
from uavcb.model.links.radios import SWARM
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import Plan
from uavcb.numerics.arrays import Bools, Floats
from uavcb.numerics.rows import normalise_peak
from uavcb.solver.structured.gradient.cost import (
    EXTREME_LEAKAGE_WEIGHTS,
    LEAKAGE_WEIGHTS,
    CostWeights,
    smoothing_schedule,
)
from uavcb.solver.structured.gradient.formation_descent import FormationDescent
from uavcb.solver.structured.gradient.initial_tours import stationary_tour
from uavcb.solver.structured.gradient.wide_aperture import reaches_m, wide_formations
from uavcb.solver.structured.shared.budget import EvaluationBudget
from uavcb.solver.structured.shared.objectives import SubproblemObjectives
from uavcb.solver.structured.shared.routing import with_assigned_slots
from uavcb.solver.structured.shared.thinning import combinations
from uavcb.solver.structured.shared.tour import ScoredTour, Tour, repaired, score_tours

_NEAR_LIMIT_DB = 0.05
"""A tour whose links are all this near their limit is finished."""
_LEAKY_DB = 6
"""A link this far above its limit is worth another kind of formation."""
_HARD_DB = -20
"""A link above this is worth the extreme leakage weights, and a wide formation."""
# A leakage weight gets that share of what is left, split among at most so many to come.
_STAGE_SHARE = 0.9
_STAGES_AHEAD = 2.5
_LEAST_STAGES = 3
_LEAST_CALLS = 3
_MOST_CALLS = 120
# What touching the separation costs in the last stage, in ln(signal).
_STIFFNESS = 0.02
_STIFFNESS_PER_WEIGHT = 2.0
# How many times softer the first stage is: at the first leakage weight, and at later ones.
_FIRST_SOFTER = 50
_LATER_SOFTER = 5
# At most so many for each initial tour, and that share of the evaluations left for all.
_MIXES = 16
_MIXES_SHARE = 0.02
_HARD_WEIGHT = 4 * LEAKAGE_WEIGHTS[1]
"""Hard stations get their own tours after the second leakage weight, compared at this one."""
_HARD_LEAST_CALLS = 100
_STAYING_SHARE = 0.15
_STRETCHING_SHARE = 0.25
_WIDER_DB = 3
"""Staying put must be this much better at a station, for it to be served from the start."""


class TourDescent:
    """Descends on all formations of all tours as one batch."""

    def __init__(
        self,
        budget: EvaluationBudget,
        criteria: SubproblemObjectives,
        hover: Plan,
        rng: np.random.Generator,
    ):
        self._budget, self._criteria, self._hover, self._rng = budget, criteria, hover, rng
        self._model, self._scenario = budget.problem.model, budget.problem.scenario
        self._limit_db = self._model.links.leakage_limit_db(SWARM)

    def _score(self, tours: Iterable[Tour]) -> list[ScoredTour]:
        return score_tours(self._budget, self._hover, [*tours])

    def run(self, initial: Sequence[Tour]) -> Iterator[list[ScoredTour]]:
        """Yield the initial tours, those found at each leakage weight, and then mixes of those."""
        criteria = self._criteria
        histories = [[scored] for scored in self._score(initial)]
        yield [history[0] for history in histories]
        if self._scenario.swarm.count == 1:
            return
        # A fixed formation also descends with a small move at each station, in case those pay.
        twins = {
            index: [h[0]._replace(tour=attrs.evolve(h[0].tour, fixed_formation=False))]
            for index, h in enumerate(histories)
            if h[0].tour.fixed_formation and not h[0].tour.energy_weight
        }
        histories += twins.values()
        marginal_s = float(histories[0][0].marginal_s(self._model).mean())
        leakage_weights = [0.0] if criteria.bounded or not criteria.penalises_leakage else []
        leakage_weights += (
            [*LEAKAGE_WEIGHTS, *EXTREME_LEAKAGE_WEIGHTS] if criteria.penalises_leakage else []
        )
        active = list(histories)
        for stage, leakage_weight in enumerate(leakage_weights):
            if leakage_weight in EXTREME_LEAKAGE_WEIGHTS:
                active = [h for h in active if h[-1].links.leakage_db.max() > _HARD_DB]
            if not active:
                break
            share = _STAGE_SHARE / min(len(leakage_weights) - stage, _STAGES_AHEAD)
            found = self._descend(
                [h[-1] for h in active], leakage_weight * marginal_s, share, first=stage == 0
            )
            for history, scored in zip(active, found, strict=True):
                history.append(scored)
            if leakage_weight == LEAKAGE_WEIGHTS[1]:
                extra = [
                    [each] for each in self._for_hard_stations(found, _HARD_WEIGHT * marginal_s)
                ]
                active, histories = active + extra, histories + extra
            yield [h[-1] for h in active]
            active = [h for h in active if not self._finished(h[-1])]
        most = min(_MIXES, int(_MIXES_SHARE * self._budget.problem.remaining / len(histories)))
        pools = [h + twins.get(index, []) for index, h in enumerate(histories)]
        yield self._score(mix for pool in pools for mix in self._mixes(pool, most))

    def _finished(self, scored: ScoredTour) -> bool:
        penalises_leakage = scored.links.leakage_db.max() < self._limit_db + _NEAR_LIMIT_DB
        return bool(penalises_leakage and not scored.violation)

    def _descend(
        self, tours: Sequence[ScoredTour], penalty_s_db: float, share: float, *, first: bool
    ) -> list[ScoredTour]:
        """Descend in stages that sharpen the nulls and stiffen the separation."""
        scenario, spacing = self._scenario, self._model.search_airspace
        stations, swarm = scenario.base_stations.count, scenario.swarm
        smoothings = smoothing_schedule(self._model)
        smoothings = [smoothings[0]] * (_LEAST_STAGES - len(smoothings) + first) + smoothings
        calls = (self._budget.rounds(len(tours) * stations, share) - 2) // len(smoothings)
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
        low_m = np.zeros_like(arrays.positions_m) + spacing.bounds.low_m[:, None, None]
        low_m[2] = each("floors_m")
        fixed_formation = np.repeat([scored.tour.fixed_formation for scored in tours], stations)
        marginal_s = np.maximum(
            np.concatenate([scored.marginal_s(self._model) for scored in tours]), 1e-300
        )
        flight_weights = np.repeat([scored.tour.flight_weight for scored in tours], stations)
        # Moving a formation lengthens the leg into it, and the leg out of it if there is one.
        metre_s = min(stations, 2) / self._model.flight.top_speed_m_s
        descent = FormationDescent(
            budget=self._budget,
            rng=self._rng,
            separation_m=spacing.separation_m,
            low_m=np.where(fixed_formation, arrays.positions_m, low_m),
            high_m=np.where(
                fixed_formation, arrays.positions_m, spacing.bounds.high_m[:, None, None]
            ),
            most_weights=each("active"),
            anchor_m=arrays.positions_m,
            move_weight=flight_weights * metre_s / marginal_s,
        )
        previous = previous_columns(np.array([scored.tour.order for scored in tours]))
        leakage_weights = penalty_s_db / marginal_s
        stiffest = _STIFFNESS + _STIFFNESS_PER_WEIGHT * float(leakage_weights.mean())
        softest = stiffest / (_FIRST_SOFTER if first else _LATER_SOFTER)
        for smoothing, stiffness in zip(
            smoothings, np.geomspace(softest, stiffest, len(smoothings)), strict=True
        ):
            legs = (leg_starts_m(tours[0].tour.start_m, arrays.positions_m, previous), previous)
            arrays = descent.run(
                arrays,
                CostWeights(leakage_weights, smoothing),
                stiffness,
                min(calls, _MOST_CALLS),
                legs if spacing.on_path else None,
            )
        positions_m = arrays.positions_m.T.reshape(len(tours), stations, swarm.count, 3)
        weights = normalise_peak(arrays.weights.T).reshape(positions_m.shape[:3])
        return self._score(
            attrs.evolve(scored.tour, positions_m=tuned_m, weights=tuned)
            for scored, tuned_m, tuned in zip(tours, positions_m, weights, strict=True)
        )

    def _mixes(self, stages: Sequence[ScoredTour], most: int) -> Iterator[Tour]:
        """Mixes of one tour's stages, with each station at the leakage weight that suits it."""
        columns = self._criteria.columns
        stages = [scored for scored in stages if not scored.violation]
        if len(stages) < 2 or not columns or not most:
            return
        links = stages[0].links
        sizes = [TIME_S.step(float(links.time_s.sum()))]
        sizes += [column.metric.step(float(column.of(links).min())) for column in columns]
        costs = np.array(
            [[s.links.time_s + s.legs.leg_s[0], *(c.of(s.links) for c in columns)] for s in stages]
        )
        with np.errstate(invalid="ignore"):  # a link that carries nothing never ends
            options = np.nan_to_num(costs.transpose(2, 0, 1) / sizes)
        for picks in combinations(list(options), [np.add, *(c.combine for c in columns)], most):
            if np.ptp(picks):
                tour = stages[0].tour
                for stage in np.unique(picks):
                    tour = tour.spliced(stages[stage].tour, np.flatnonzero(picks == stage))
                # Stations that need no move of their own come first, from the fixed formation.
                moved = np.array([not stages[stage].tour.fixed_formation for stage in picks])
                yield _reordered(tour, moved)

    def _for_hard_stations(self, tours: list[ScoredTour], penalty_s_db: float) -> list[ScoredTour]:
        """More tours, if the fastest cannot keep some station quiet.

        An eavesdropper nearly in line needs a wide array. Such stations are served first, from the
        start, before the swarm gathers; or last, from formations stretched for them.
        """
        best = min(tours, key=lambda scored: scored.links.time_s.sum())
        levels_db, leaky_db = best.links.leakage_db, self._limit_db + _LEAKY_DB
        if levels_db.max() < leaky_db or self._budget.rounds(len(levels_db)) < _HARD_LEAST_CALLS:
            return []
        staying = self._score([stationary_tour(self._model, best.tour.start_m)])
        (stay,) = self._descend(staying, penalty_s_db, _STAYING_SHARE, first=True)
        initial = self._served_first(best, stay, penalty_s_db)
        hard = np.minimum(levels_db, stay.links.leakage_db) > max(leaky_db, _HARD_DB)
        if hard.any():
            initial += self._stretched(best, hard)
        anywhere = (
            attrs.evolve(tour, floors_m=stay.tour.floors_m, fixed_formation=False)
            for tour in initial
        )
        return self._score(
            repaired(self._budget, self._hover, with_assigned_slots(self._model, tour))
            for tour in anywhere
        )

    def _served_first(self, best: ScoredTour, stay: ScoredTour, penalty_s_db: float) -> list[Tour]:
        wider = stay.cost_s(penalty_s_db) < best.cost_s(penalty_s_db) - _WIDER_DB * penalty_s_db
        if wider.all() or not wider.any():
            return []
        return [_reordered(best.tour.spliced(stay.tour, wider.nonzero()[0]), ~wider)]

    def _stretched(self, best: ScoredTour, hard: Bools) -> list[Tour]:
        """For each reach, the tour with its hard stations served last, from wide formations."""
        scenario, tour = self._scenario, _reordered(best.tour, hard)
        easy = tour.order[: (~hard).sum()]
        anchor_m = tour.positions_m[easy[-1]] if len(easy) else tour.start_m
        positions_m = np.repeat(tour.positions_m[None], len(reaches_m(self._model)), axis=0)
        for left, station in zip(range(hard.sum(), 0, -1), hard.nonzero()[0], strict=True):
            part = self._budget.split(_STRETCHING_SHARE / left)
            station_m = scenario.base_stations.positions_m[station]
            loudest = int(best.links.leakage_ratio[:, station].argmax())
            positions_m[:, station] = wide_formations(part, anchor_m, station_m, loudest, self._rng)
            self._budget.absorb(part)
        weights, active = (
            np.where(hard[:, None], 1.0, tour.weights),
            tour.active | hard[:, None],
        )
        return [
            attrs.evolve(tour, positions_m=wide_m, weights=weights, active=active)
            for wide_m in positions_m
        ]


def _reordered(tour: Tour, last: Bools) -> Tour:
    return attrs.evolve(tour, order=tour.order[last[tour.order].argsort(kind="stable")])
