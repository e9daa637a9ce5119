"""One plan, scored again with each uncertain input moved alone."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import attrs
import numpy as np

from uavcb.analysis.sensitivity.inputs import UncertainInput, uncertain_inputs, wind_from
from uavcb.analysis.stress.delivery import StressingEvaluator
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.exposure import INTERCEPT_CHANCE, WORST_LEAKAGE_DB
from uavcb.model.metrics.mission import PEAK_UAV_ENERGY_J, TIME_S
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, Plans, served
from uavcb.model.privacy import is_private
from uavcb.model.user_functions import require_loaded
from uavcb.numerics.arrays import finite_or_none
from uavcb.scenario.schema import Scenario

STEPS = 64
"""A breaking value is found to one of so many steps from the planned value to the range's end."""
_BEARINGS_DEG = (0, 90, 180, 270)
NOT_PRIVATE = "privacy: it is no longer private"


class Score(NamedTuple):
    """A plan at one value of an input.

    Attributes:
        figures: The time, and with eavesdroppers the exposure. None is endless.
    """

    value: float
    figures: dict[str, float | None]
    private: bool
    violations: tuple[str, ...]
    peak_uav_energy_j: float

    def fault(self, planned: "Score") -> str | None:
        """What breaks here, if the plan was sound."""
        if planned.violations:
            return None
        return next(iter(self.violations), NOT_PRIVATE if planned.private > self.private else None)


class Effect(NamedTuple):
    """What one input does. ``breaking`` is the nearest value at which the plan breaks, if any."""

    input: UncertainInput
    planned: Score
    low: Score
    high: Score
    breaking: Score | None

    @property
    def share_to_break(self) -> float:
        """Of the way from the planned value to the end of the range; infinite if it holds."""
        if not self.breaking:
            return np.inf
        moved = self.breaking.value - self.planned.value
        end = self.low if moved < 0 else self.high
        return moved / (end.value - self.planned.value)

    @property
    def swing(self) -> float:
        """The largest change of a figure, on the scale that puts all units alike."""
        changes = (
            np.inf if moved is None else abs(moved - planned) / METRICS[name].size(planned)
            for name, planned in self.planned.figures.items()
            for moved in (self.low.figures[name], self.high.figures[name])
            if planned is not None
        )
        return max(changes, default=0.0)

    def to_json(self) -> dict[str, Any]:
        row: dict[str, Any] = dict(zip(("input", "label", "unit"), self.input, strict=False))
        ends = {"planned": self.planned, "low": self.low, "high": self.high}
        row |= {end: score.value for end, score in ends.items()}
        for name in self.planned.figures:
            row |= {f"{name}_{end}": score.figures[name] for end, score in ends.items()}
        row |= {f"feasible_{end}": not score.violations for end, score in ends.items()}
        row |= {f"private_{end}": score.private for end, score in ends.items()}
        broken = self.breaking
        return row | {
            "breaks_at": broken and broken.value,
            "breaks": broken and broken.fault(self.planned),
        }


def _on_its_ground(scenario: Scenario) -> Scenario | None:
    """With the band that its keys now give; None if a path leaves the ground that it holds."""
    if not (band := scenario.swarm.band):
        return scenario
    from uavcb.scenario.terrain.extent import unknown_ground  # Shapely is slow to import
    from uavcb.scenario.terrain.grounding import standing_on

    return (
        None if any(unknown_ground(scenario, band.ground)) else standing_on(scenario, band.ground)
    )


def _score(model: Model, plan: Plan, value: float) -> Score:
    """A leg that a wind makes too quick is flown as fast as it can be."""
    scenario, leg_s, evaluator = model.scenario, plan.leg_s.copy(), StressingEvaluator(model)
    least_s = model.flight.least_s(model.router.legs_of(served(Plans.of(plan))))[0]
    stations = np.sort(plan.order)
    leg_s[stations] = np.maximum(leg_s[stations], least_s)
    inputs = evaluator.simulate(Plans.of(attrs.evolve(plan, leg_s=leg_s)))
    figures = evaluator.score(inputs).figures
    exposure = WORST_LEAKAGE_DB if INTERCEPT_CHANCE.null_when(scenario) else INTERCEPT_CHANCE
    shown = [metric.name for metric in (TIME_S, exposure) if not metric.null_when(scenario)]
    return Score(
        value,
        {name: finite_or_none(figures[name][0]) for name in shown},
        bool(is_private(figures, scenario)[0]),
        model.describe(inputs),
        float(figures[PEAK_UAV_ENERGY_J.name][0]),
    )


def _effect(model: Model, plan: Plan, planned: Score, moved: UncertainInput) -> Effect:
    planned = planned._replace(value=moved.planned)

    @cache
    def at(end: float, step: int) -> Score:
        """So many steps toward an end; or half as far, and so on, until the ground is known."""
        value = moved.planned + (end - moved.planned) * step / STEPS
        if value == moved.planned:
            return planned
        if not (scenario := _on_its_ground(moved.applied(value))):
            return at(end, step // 2)
        changed = Model(scenario)
        return _score(
            changed if moved.changes_links else changed.with_links(model.links), plan, value
        )

    def first_break(end: float) -> int:
        return bisect_left(
            range(STEPS), True, lo=1, key=lambda step: bool(at(end, step).fault(planned))
        )

    ends = moved.low, moved.high
    steps = {end: first_break(end) for end in ends if at(end, STEPS).fault(planned)}
    nearest = min(steps, key=steps.__getitem__, default=None)
    breaking = None if nearest is None else at(nearest, steps[nearest])
    return Effect(moved, planned, at(moved.low, STEPS), at(moved.high, STEPS), breaking)


def input_count(model: Model, plan: Plan) -> int:
    return len(uncertain_inputs(model, plan)) + 1


def input_effects(model: Model, plan: Plan) -> Iterator[Effect]:
    """Of each input in turn. Where the air is calm, wind comes from the quarter that costs most."""
    scenario = model.scenario
    require_loaded(scenario, figures=not model.named.isdisjoint(scenario.own.names))
    planned = _score(model, plan, np.nan)
    for moved in uncertain_inputs(model, plan):
        yield _effect(model, plan, planned, moved)
    bearings_deg = [scenario.wind.from_deg] if scenario.wind else _BEARINGS_DEG
    winds = (_effect(model, plan, planned, wind_from(scenario, deg)) for deg in bearings_deg)
    yield min(winds, key=lambda wind: (*_rank(wind), -wind.high.peak_uav_energy_j))


def _rank(effect: Effect) -> tuple[float, float]:
    return effect.share_to_break, -effect.swing


def ranked(effects: Iterable[Effect]) -> list[Effect]:
    """First those that break the plan, the soonest first; then by how far they move a figure."""
    return sorted(effects, key=_rank)
