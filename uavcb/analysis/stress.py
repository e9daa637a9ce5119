"""A Monte Carlo of one plan: errors are drawn and phasors summed, with no expectation taken."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from uavcb.analysis.conditions import Conditions
from uavcb.analysis.report import known
from uavcb.model.constraints.basic import BATTERY, SEPARATION, keeping_out
from uavcb.model.evaluator import CHUNK_ELEMENTS, Evaluator
from uavcb.model.flight import Flights
from uavcb.model.legs import Legs
from uavcb.model.limits import within_limits
from uavcb.model.links.arrays import Arrays, link_array, link_names
from uavcb.model.links.base import Drawn, Radiation
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.exposure import WORST_LEAKAGE_DB
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import Plan, Plans, collecting_m
from uavcb.model.seams import Model
from uavcb.model.workings import Workings
from uavcb.physics.units import TOLERANCE, Floats, to_db
from uavcb.scenario.schema import DEFAULT_OBJECTIVES, Errors

MAX_TRIALS = 10_000_000
PERCENTILES = (5, 50, 95)
_BREAKABLE = ("separation", "limit", "battery", "link", "goal", "no_fly")
"""The last two count only where the scenario has such rules."""
_STREAMS = ("phase", "reference", "jitter", "eavesdropper", "silence")


@attrs.frozen(kw_only=True)
class StressedLink:
    """Means over the trials, taken of powers and not of decibels."""

    name: str
    mean_gain_dbi: float | None
    power_kept: float | None
    """The mean power at the target, as a share of that with no errors."""
    mean_leakage_db: float | None
    zero_secrecy_chance: float


@attrs.frozen(kw_only=True)
class Stressed:
    """What a plan does under one set of conditions. A figure is None if it is not finite."""

    conditions: Conditions
    trials: int
    seed: int
    percentiles: dict[str, dict[str, float | None]]
    """For each of :func:`stressed_figures`, ``p5``, ``p50`` and ``p95``."""
    chances: dict[str, float]
    """Such as ``separation_broken_chance``, for each of ``_BREAKABLE``."""
    links: tuple[StressedLink, ...]

    def to_json(self) -> dict[str, Any]:
        sampling = {"trials": self.trials, "seed": self.seed}
        links = {"links": [attrs.asdict(link) for link in self.links]}
        return attrs.asdict(self.conditions) | sampling | self.percentiles | self.chances | links


class _Trials:
    """Draws chunks of trials. Each kind of error has its own stream, so rows share their luck."""

    def __init__(self, model: Model, plan: Plan, conditions: Conditions, seed: int) -> None:
        scenario = model.scenario
        self._scenario, self._plan, self._conditions = scenario, plan, conditions
        self._rng = dict(
            zip(_STREAMS, np.random.default_rng(seed).spawn(len(_STREAMS)), strict=True)
        )
        self._planned = Evaluator(model).work_out(Plans.of(plan))
        # The errors are drawn here, so the model has none of its own.
        radio = attrs.evolve(scenario.radio, wavefront=conditions.wavefront)
        self.model = Model(attrs.evolve(scenario, radio=radio, errors=Errors()))
        self.arrays = [link_array(scenario, plan, i) for i in range(len(link_names(scenario)))]

    def _speaking(self, elements: int, silent: int, count: int) -> Floats:
        """``(element, trial)``: 0 for the silent ones, else 1."""
        draws = self._rng["silence"].random((elements, count))
        return np.asarray(draws >= np.partition(draws, silent, axis=0)[silent], dtype=float)

    def _jittered(self, positions_m: Floats, count: int) -> Floats:
        noise = self._rng["jitter"].standard_normal((*positions_m.shape[:2], count))
        return positions_m + self._conditions.jitter_m * noise

    def _listeners_m(self, count: int) -> Floats:
        """``(eavesdropper, 3, trial)``. Each stays in one place for a whole mission."""
        listeners, given_m = self._scenario.eavesdroppers, self._conditions.eavesdropper_m
        sigma_m = np.reshape(
            [e.uncertainty_m if given_m is None else given_m for e in listeners], (-1, 1, 1)
        )
        noise = self._rng["eavesdropper"].standard_normal((len(listeners), 3, count))
        noise[:, 2] = 0
        return np.asarray(np.reshape([e.position for e in listeners], (-1, 3, 1)) + sigma_m * noise)

    def _steering_turns(self, planned: Arrays, true_m: Floats, count: int) -> Floats:
        """The delays that the elements really apply."""
        conditions = self._conditions
        believed_m = true_m if conditions.tracked else planned.positions_m
        turns = self.model.links.delay_turns(planned, believed_m)
        if conditions.phase_bits:
            steps = 2**conditions.phase_bits
            turns = np.rint((turns + self._rng["reference"].random(count)) * steps) / steps
        sigma_rad, shape = math.radians(conditions.phase_deg), (len(turns), count)
        if conditions.phase_model == "von-mises" and sigma_rad > 1e-6:
            return turns + self._rng["phase"].vonmises(0, sigma_rad**-2, shape) / (2 * math.pi)
        return turns + sigma_rad / (2 * math.pi) * self._rng["phase"].standard_normal(shape)

    def _radiate(
        self, planned: Arrays, true_m: Floats, speaking: Floats, listeners_m: Floats
    ) -> Radiation:
        turns = self._steering_turns(planned, true_m, speaking.shape[1])
        drawn = Drawn(true_m, planned.weights * speaking, turns, listeners_m)
        return self.model.links.radiate_drawn(planned, drawn)

    def _legs(self, formations_m: list[Floats], count: int) -> tuple[Legs, Legs | None]:
        """The legs between the jittered formations; one mission's, if none are jittered."""
        swarm, plan = self._scenario.swarm, self._plan
        start_m = self._jittered(collecting_m(swarm, plan).T[:, :, None], count)
        differing = count if self._conditions.jitter_m else 1
        stops_m = np.stack([start_m, *(formations_m[s] for s in plan.order)], axis=-1)
        visits = plan.order.argsort()
        starts_m, ends_m = (
            stops_m[:, :, :differing, stops].reshape(3, swarm.count, -1)
            for stops in (visits, visits + 1)
        )
        legs = Legs.between(starts_m, ends_m, np.tile(plan.leg_s, (differing, 1)))
        first_m, last_m = (stops_m[:, :, :differing, stop] for stop in (0, -1))
        return legs, self.model.flight.sortie(first_m, last_m) if swarm.pads else None

    def _missions(self, count: int) -> tuple[Workings, Radiation]:
        """``count`` missions with drawn links, which fly as planned."""
        conditions, links, planned = self._conditions, self.model.links, self._planned
        clusters, listeners_m = len(self._scenario.clusters), self._listeners_m(count)
        uavs_speaking = self._speaking(self._scenario.swarm.count, conditions.silent_uavs, count)
        formations_m = [self._jittered(a.positions_m, count) for a in self.arrays[clusters:]]
        each = []
        for array in self.arrays[:clusters]:
            speaking = self._speaking(len(array.weights), conditions.silent_sensors, count)
            each.append(self._radiate(array, array.positions_m, speaking, listeners_m))
        for array, true_m in zip(self.arrays[clusters:], formations_m, strict=True):
            each.append(self._radiate(array, true_m, uavs_speaking, listeners_m))
        radiation = Radiation._make(np.stack(f, axis=-2) for f in zip(*each, strict=True))
        missions = Workings(
            model=self.model,
            links=links.figures(radiation, links.radios, listeners_m[:, :, None]),
            broadcast_s=np.repeat(planned.broadcast_s, count, axis=1),
            flights=Flights._make(np.repeat(values, count) for values in planned.flights),
            make_plans=lambda: planned.plans.take(np.zeros(count, dtype=np.intp)),
            given_legs=self._legs(formations_m, count),
        )
        return missions, radiation

    @np.errstate(all="ignore")
    def draw(self, count: int) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The figures ``(trial,)`` of ``count`` missions, and sums over them."""
        scenario, (missions, radiation) = self._scenario, self._missions(count)
        # A dead link leaks nothing, which must not pass for a null: the mission ranks last.
        endless = ~np.isfinite(TIME_S(missions))
        ranked = dict.fromkeys([*stressed_figures(self.model), WORST_LEAKAGE_DB.name])
        figures = {
            name: np.resize(METRICS[name](missions), count)
            for name in (*ranked, *scenario.selection.limits)
        }
        for name in ranked:
            figures[name] += np.where(endless, METRICS[name].sign * np.inf, 0)
        sums = {
            "gain": radiation.gain,
            "main": radiation.main,
            "heard": radiation.heard,
            "exposed": missions.links.secrecy_bps <= 0,
            "separation": np.resize(SEPARATION.excess(missions), count) > TOLERANCE,
            "limit": ~within_limits(figures, scenario.selection.limits),
            "link": endless,
            "battery": BATTERY.excess(missions) > TOLERANCE,
        }
        if areas := self.model.airspace.areas:
            entered = sum(keeping_out(area).excess(missions) for area in areas)
            sums["no_fly"] = np.resize(entered, count) > 0
        if scenario.goal.constraints:
            sums["goal"] = ~within_limits(figures, scenario.goal.constraints)
        return figures, {name: values.sum(axis=-1, dtype=float) for name, values in sums.items()}


def stressed_figures(model: Model) -> list[str]:
    """The figures whose percentiles are kept: the paper's objectives, and the goal's figures."""
    return list(dict.fromkeys([*DEFAULT_OBJECTIVES, *(m.name for m in model.goal.metrics)]))


def stress_plan(
    model: Model,
    plan: Plan,
    conditions: Conditions,
    trials: int,
    seed: int = 0,
    progress: Callable[[int], object] = lambda trials_done: None,
) -> Stressed:
    """Fly the plan ``trials`` times. Only each trial's :func:`stressed_figures` stay in memory.

    ``progress`` gets the number of trials done, and may raise to stop.
    """
    source, kept = _Trials(model, plan, conditions, seed), stressed_figures(model)
    chunk = max(1, 4 * CHUNK_ELEMENTS // sum(len(array.weights) for array in source.arrays))
    drawn = np.empty((len(kept), trials))
    totals: dict[str, Any] = {}
    for first in range(0, trials, chunk):
        figures, sums = source.draw(min(chunk, trials - first))
        drawn[:, first : first + chunk] = [figures[name] for name in kept]
        totals = {name: totals.get(name, 0) + total for name, total in sums.items()}
        progress(min(first + chunk, trials))
    means, flawless = {name: total / trials for name, total in totals.items()}, source.model.links
    with np.errstate(all="ignore"):
        levels_db = flawless.leakage_db(means["heard"] / means["main"])
    # An array that is silent in every trial has no level.
    levels_db[means["main"] < 1e-200] = np.nan
    ranked = np.percentile(drawn, PERCENTILES, axis=1, method="nearest", overwrite_input=True)
    return Stressed(
        conditions=conditions,
        trials=trials,
        seed=seed,
        percentiles={
            name: {
                f"p{share}": known(value) for share, value in zip(PERCENTILES, values, strict=True)
            }
            for name, values in zip(kept, ranked.T, strict=True)
        },
        chances={f"{k}_broken_chance": float(means[k]) for k in _BREAKABLE if k in means},
        links=tuple(
            StressedLink(
                name=name,
                mean_gain_dbi=known(to_db(means["gain"][link])),
                power_kept=known(means["main"][link] / flawless.radiate(array).main[0]),
                mean_leakage_db=known(levels_db[link]),
                zero_secrecy_chance=float(means["exposed"][link]),
            )
            for link, (name, array) in enumerate(
                zip(link_names(model.scenario), source.arrays, strict=True)
            )
        ),
    )
