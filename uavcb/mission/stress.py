"""A Monte Carlo of one plan: errors are drawn and phasors summed, with no expectation taken."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from uavcb.mission.arrays import Arrays, Radiation, link_array, link_names
from uavcb.mission.conditions import Conditions
from uavcb.mission.evaluator import CHUNK_ELEMENTS, Evaluator, mission_figures
from uavcb.mission.legs import nearest_m
from uavcb.mission.limits import within_limits
from uavcb.mission.links import leakage_db, secrecy_rate_bps, target_budget
from uavcb.mission.plan import Plan, Plans
from uavcb.mission.report import known
from uavcb.physics.array import Rays, Wave, main_power, power_toward, rays, total_power
from uavcb.physics.units import TOLERANCE, Floats, dot, to_db
from uavcb.scenario.model import OBJECTIVES, Scenario

MAX_TRIALS = 10_000_000
PERCENTILES = (5, 50, 95)
_BREAKABLE = ("separation", "limit", "battery", "link")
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
    """For each objective, ``p5``, ``p50`` and ``p95``."""
    chances: dict[str, float]
    """Such as ``separation_broken_chance``, for each of ``_BREAKABLE``."""
    links: tuple[StressedLink, ...]

    def to_json(self) -> dict[str, Any]:
        sampling = {"trials": self.trials, "seed": self.seed}
        links = {"links": [attrs.asdict(link) for link in self.links]}
        return attrs.asdict(self.conditions) | sampling | self.percentiles | self.chances | links


class _Trials:
    """Draws chunks of trials. Each kind of error has its own stream, so rows share their luck."""

    def __init__(self, scenario: Scenario, plan: Plan, conditions: Conditions, seed: int) -> None:
        self._scenario, self._plan, self._conditions = scenario, plan, conditions
        self._rng = dict(
            zip(_STREAMS, np.random.default_rng(seed).spawn(len(_STREAMS)), strict=True)
        )
        self._evaluator = Evaluator(scenario)
        self._planned = self._evaluator.work_out(Plans.of(plan))
        wave = Wave(scenario.radio.wavelength_m, conditions.wavefront == "spherical")
        links = range(len(link_names(scenario)))
        self.arrays = [link_array(scenario, plan, link)._replace(wave=wave) for link in links]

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

    def _steering_turns(
        self, believed_m: Floats, target_m: Floats, wave: Wave, count: int
    ) -> Floats:
        """The delays that the elements really apply."""
        conditions = self._conditions
        turns = rays(believed_m, target_m, wave.spherical).path_m / wave.wavelength_m
        if conditions.phase_bits:
            steps = 2**conditions.phase_bits
            turns = np.rint((turns + self._rng["reference"].random(count)) * steps) / steps
        sigma_rad, shape = math.radians(conditions.phase_deg), (len(turns), count)
        if conditions.phase_model == "von-mises" and sigma_rad > 1e-6:
            return turns + self._rng["phase"].vonmises(0, sigma_rad**-2, shape) / (2 * math.pi)
        return turns + sigma_rad / (2 * math.pi) * self._rng["phase"].standard_normal(shape)

    def _radiate(
        self, planned: Arrays, true_m: Floats, speaking: Floats, listeners_m: Floats
    ) -> tuple[Radiation, Floats]:
        """What one array radiates in each trial, and its powers at the target and the listeners."""
        wave, centre_m, count = planned.wave, planned.centre_m, speaking.shape[1]
        weights, target_m = planned.weights * speaking, planned.target_m - centre_m
        offsets_m = np.broadcast_to(true_m - centre_m[:, None], (3, *weights.shape))
        believed_m = (
            offsets_m if self._conditions.tracked else planned.positions_m - centre_m[:, None]
        )
        turns = self._steering_turns(believed_m, target_m, wave, count)
        steering = Rays(turns * wave.wavelength_m, np.ones(1))
        points_m = [target_m, *(listeners_m - centre_m)]
        powers = np.array([power_toward(offsets_m, weights, steering, p, wave) for p in points_m])
        # An array left with only zero weights has no gain, and its link never ends.
        main, total = powers[0] + 1e-300, total_power(offsets_m, weights, steering, wave) + 1e-150
        radiation = Radiation(
            np.broadcast_to(centre_m, (3, count)),
            np.nan_to_num(planned._replace(weights=weights).height_m),
            np.broadcast_to(planned.target_m, (3, count)),
            dot(weights, weights),
            self._scenario.radio.efficiency * main / total,
            powers[1:] / main,
        )
        return radiation, powers

    @np.errstate(all="ignore")
    def draw(self, count: int) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The figures ``(trial,)`` of ``count`` missions, and sums over them."""
        scenario, conditions, swarm = self._scenario, self._conditions, self._scenario.swarm
        clusters, listeners_m = len(scenario.clusters), self._listeners_m(count)
        uavs_speaking = self._speaking(swarm.count, conditions.silent_uavs, count)
        formations_m = [
            self._jittered(array.positions_m, count) for array in self.arrays[clusters:]
        ]
        links = [
            self._radiate(
                a,
                a.positions_m,
                self._speaking(len(a.weights), conditions.silent_sensors, count),
                listeners_m,
            )
            for a in self.arrays[:clusters]
        ]
        for array, true_m in zip(self.arrays[clusters:], formations_m, strict=True):
            links.append(self._radiate(array, true_m, uavs_speaking, listeners_m))
        radiation = Radiation(
            *(np.stack(f, axis=-2) for f in zip(*(r for r, _ in links), strict=True))
        )

        radios, planned = self._evaluator.radios, self._planned
        budget = target_budget(scenario, radios, radiation)
        figures = mission_figures(
            scenario,
            budget.time_s,
            leakage_db(scenario, radiation.overheard),
            np.repeat(planned.figures["broadcast_s"], count),
            np.repeat(planned.figures["flight_s"], count),
            planned.flights,
        )
        # A dead link leaks nothing, which must not pass for a null: the mission ranks last.
        endless = ~np.isfinite(figures["time_s"])
        for name in (*OBJECTIVES, "worst_leakage_db"):
            figures[name] = figures[name] + np.where(endless, np.inf, 0)
        clearance_m, apart_m = self._distances_m(formations_m, count)
        figures["clearance_m"] = np.where(swarm.count > 1, clearance_m, np.nan)
        secrecy_bps = secrecy_rate_bps(
            scenario, radios, radiation, budget.rate_bps, listeners_m[:, :, None]
        )
        sums = {
            "gain": radiation.gain,
            "powers": np.stack([powers for _, powers in links], axis=1),
            "exposed": secrecy_bps <= 0,
            "separation": apart_m < swarm.min_separation_m - TOLERANCE,
            "limit": ~within_limits(figures, scenario.selection.limits),
            "link": endless,
            "battery": figures["peak_uav_energy_j"] > (swarm.battery_j or np.inf) + TOLERANCE,
        }
        return figures, {name: values.sum(axis=-1, dtype=float) for name, values in sums.items()}

    def _distances_m(self, formations_m: list[Floats], count: int) -> tuple[Floats, Floats]:
        """Each trial's clearance, and its least distance where the scenario enforces one."""
        swarm = self._scenario.swarm
        start_m = self._jittered(swarm.positions_m.T[:, :, None], count)
        differing = count if self._conditions.jitter_m else 1
        stops_m = np.stack([start_m, *(formations_m[s] for s in self._plan.order)], axis=-1)[
            :, :, :differing
        ]
        starts_m, ends_m = (
            stops_m[..., legs].reshape(3, swarm.count, -1) for legs in (slice(-1), slice(1, None))
        )
        clearance_m = nearest_m(differing, ends_m, starts_m)
        apart_m = clearance_m if swarm.separation == "path" else nearest_m(differing, ends_m)
        return np.resize(clearance_m, count), np.resize(apart_m, count)


def _flawless_power(array: Arrays) -> float:
    _, _, target = array.centred()
    return float(main_power(array.weights, target, array.wave)[0])


def stress_plan(
    scenario: Scenario,
    plan: Plan,
    conditions: Conditions,
    trials: int,
    seed: int = 0,
    progress: Callable[[int], object] = lambda trials_done: None,
) -> Stressed:
    """Fly the plan ``trials`` times. Only each trial's three objectives are kept in memory.

    ``progress`` gets the number of trials done, and may raise to stop.
    """
    source, names = _Trials(scenario, plan, conditions, seed), link_names(scenario)
    chunk = max(1, 4 * CHUNK_ELEMENTS // sum(len(array.weights) for array in source.arrays))
    objectives = np.empty((len(OBJECTIVES), trials))
    totals: dict[str, Any] = {}
    for first in range(0, trials, chunk):
        figures, sums = source.draw(min(chunk, trials - first))
        objectives[:, first : first + chunk] = [figures[name] for name in OBJECTIVES]
        totals = {name: totals.get(name, 0) + total for name, total in sums.items()}
        progress(min(first + chunk, trials))
    means = {name: total / trials for name, total in totals.items()}
    main, heard = means["powers"][0], means["powers"][1:]
    with np.errstate(all="ignore"):
        levels_db = leakage_db(scenario, heard / main)
    ranked = np.percentile(objectives, PERCENTILES, axis=1, method="nearest", overwrite_input=True)
    return Stressed(
        conditions=conditions,
        trials=trials,
        seed=seed,
        percentiles={
            name: {
                f"p{share}": known(value) for share, value in zip(PERCENTILES, values, strict=True)
            }
            for name, values in zip(OBJECTIVES, ranked.T, strict=True)
        },
        chances={f"{k}_broken_chance": float(means[k]) for k in _BREAKABLE},
        links=tuple(
            StressedLink(
                name=name,
                mean_gain_dbi=known(to_db(means["gain"][link])),
                power_kept=known(main[link] / _flawless_power(source.arrays[link])),
                mean_leakage_db=known(levels_db[link]),
                zero_secrecy_chance=float(means["exposed"][link]),
            )
            for link, name in enumerate(names)
        ),
    )
