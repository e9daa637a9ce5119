"""A Monte Carlo of one plan: errors are drawn and phasors summed, with no expectation taken."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from uavcb.analysis.stress.paper import PaperSampler
from uavcb.analysis.stress.sampler import Sampler
from uavcb.analysis.stress.wrong_ground import GROUND_DRAWS
from uavcb.errors import InputError, Mistake
from uavcb.model.constraints.basic import BATTERY, SEPARATION, no_fly_constraint
from uavcb.model.limits import within_limits
from uavcb.model.links.arrays import broadcasting, link_names, served_links
from uavcb.model.links.conditions import RAY_LEVELS, Conditions
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.exposure import WORST_LEAKAGE_DB
from uavcb.model.metrics.mission import PEAK_UAV_ENERGY_J, SORTIES, TIME_S
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.model.user_functions import is_unloaded, require_loaded
from uavcb.numerics.arrays import Floats, finite_or_none
from uavcb.physics.units import TOLERANCE, to_db
from uavcb.scenario.schema import DEFAULT_OBJECTIVES

DEFAULT_TRIALS = 2000
MAX_TRIALS = 10_000_000
PERCENTILES = (5, 50, 95)
MOST_DAYS = 0.95
_DELIVERY = "delivery_s"
"""``time_s``, but endless if the battery does not last."""
_LOSSES = {"rate_lost_chance": "rate_lost", "secrecy_lost_chance": "secrecy_lost"}
_BREAKABLE = (
    "separation",
    "limit",
    "battery",
    "link",
    "goal",
    "no_fly",
    "band",
    "rate",
    "secrecy",
    "mission",
)
"""``goal``, ``no_fly`` and ``band`` count where there are such rules, and the rest with rays."""


@attrs.frozen(kw_only=True)
class LinkStress:
    """Means over the trials, taken of powers and not of decibels."""

    name: str
    mean_gain_dbi: float | None
    power_kept: float | None
    """The mean power at the target, as a share of that with no errors."""
    mean_leakage_db: float | None
    zero_secrecy_chance: float
    rate_lost_chance: float | None = None
    secrecy_lost_chance: float | None = None


@attrs.frozen(kw_only=True)
class StressResult:
    """What a plan does under one set of conditions. A figure is None if it is not finite."""

    conditions: Conditions
    trials: int
    seed: int
    percentiles: dict[str, dict[str, float | None]]
    """For each of :func:`stressed_metrics`, ``p5``, ``p50`` and ``p95``."""
    chances: dict[str, float]
    """Such as ``separation_broken_chance``, for each of ``_BREAKABLE``."""
    delivered_chance: float
    """That the job is delivered with everyone home: no link is dead, and the batteries last."""
    time_95_s: float | None
    """The time by which that is so on 95% of days."""
    links: tuple[LinkStress, ...]
    broadcasts: tuple[dict[str, Any], ...] = ()
    """With rays, each one's ``name`` and two chances of a loss."""
    sharing: tuple[dict[str, Any], ...] = ()
    """The same for each cluster's most exposed sensor, as it shares its data."""

    @property
    def holds_chance(self) -> float | None:
        """With rays: that no link loses its rate or secrecy, and no flight rule breaks."""
        broken = self.chances.get("mission_broken_chance")
        return None if broken is None else round(1 - broken, 12)

    def to_json(self) -> dict[str, Any]:
        sampling = {"trials": self.trials, "seed": self.seed}
        levels, links = attrs.asdict(self.conditions), [attrs.asdict(link) for link in self.links]
        others = {"broadcasts": list(self.broadcasts), "sharing": list(self.sharing)}
        rest = {"mission_holds_chance": self.holds_chance, **others}
        if self.holds_chance is None:
            levels, rest = {k: v for k, v in levels.items() if k not in (*RAY_LEVELS, "ground")}, {}
            links = [{k: v for k, v in link.items() if k not in _LOSSES} for link in links]
        day = {"delivered_chance": self.delivered_chance, "time_95_s": self.time_95_s}
        return levels | sampling | self.percentiles | self.chances | day | {"links": links} | rest

    def flat(self) -> dict[str, Any]:
        """The same with its nesting in the keys: ``time_s.p50``, ``links.0.name``."""
        flat: dict[str, Any] = {}
        for key, value in self.to_json().items():
            if key in ("links", "broadcasts", "sharing"):
                flat |= {f"{key}.{i}.{k}": v for i, row in enumerate(value) for k, v in row.items()}
            elif key in self.percentiles:
                flat |= {f"{key}.{share}": v for share, v in value.items()}
            else:
                flat[key] = value
        return flat


@np.errstate(all="ignore")
def _tally(source: Sampler, count: int) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The figures ``(trial,)`` of ``count`` missions, and sums over them."""
    model, samples = source.model, source.draw(count)
    scenario, missions = model.scenario, samples.inputs
    limits, bounds = (
        {name: limit for name, limit in each.items() if model.metrics[name].of_one_mission}
        for each in (scenario.selection.limits, scenario.goal.constraints)
    )
    # A dead link leaks nothing, which must not pass for a null: the mission ranks last.
    endless = ~np.isfinite(TIME_S(missions))
    ranked = dict.fromkeys([*stressed_metrics(model), WORST_LEAKAGE_DB.name])
    figures = {name: np.resize(model.metrics[name](missions), count) for name in (*ranked, *limits)}
    for name in ranked:
        applies = not METRICS[name].null_when(scenario)
        figures[name][endless & applies] = METRICS[name].sign * np.inf
    broken: dict[str, Any] = {
        "separation": np.resize(SEPARATION.excess(missions), count) > TOLERANCE,
        "battery": BATTERY.excess(missions) > TOLERANCE,
        "link": endless,
    }
    figures[_DELIVERY] = np.where(broken["battery"], np.inf, figures[TIME_S.name])
    if areas := model.airspace.areas:
        entered = sum(no_fly_constraint(area).excess(missions) for area in areas)
        broken["no_fly"] = np.resize(entered, count) > 0
    if scenario.terrain:
        broken["band"] = np.resize(source.off_band_m(missions), count) > TOLERANCE
    if samples.outages:
        broken |= {name: lapsed.any(axis=0) for name, lapsed in samples.outages.items()}
        broken["mission"] = np.any([*broken.values()], axis=0)
    broken["limit"] = ~within_limits(figures, limits)
    if bounds:
        broken["goal"] = ~within_limits(figures, bounds)
    sums: dict[str, Any] = {
        key: getattr(samples, key) for key in ("gain", "kept", "target_power", "eavesdropper_power")
    }
    sums |= {"exposed": missions.links.secrecy_bps <= 0, **broken}
    sums |= {f"{name}_lost": lapsed for name, lapsed in samples.outages.items()}
    return figures, {name: values.sum(axis=-1, dtype=float) for name, values in sums.items()}


def _sampler(model: Model, plan: Plan, conditions: Conditions, seed: int, draw: int = 0) -> Sampler:
    if not model.scenario.rays:
        return PaperSampler(model, plan, conditions, seed)
    from uavcb.analysis.stress.rays import RaySampler  # only now, as Numba is slow to import

    return RaySampler(model, plan, conditions, seed, draw)


def check_sampling(trials: int, seed: int) -> None:
    if not 1 <= trials <= MAX_TRIALS:
        raise InputError(Mistake("trials", f"must be from 1 to {MAX_TRIALS:,}, not {trials:,}"))
    if seed < 0:
        raise InputError(Mistake("seed", f"must be at least 0, not {seed}"))


def stressed_metrics(model: Model) -> list[str]:
    """The figures with percentiles: the paper's objectives, the goal's, and the battery's."""
    named = (
        metric.name
        for metric in model.goal.metrics
        if metric.of_one_mission and not is_unloaded(getattr(metric.name, "figure", None))
    )
    swarm = model.scenario.swarm
    drain = [PEAK_UAV_ENERGY_J.name] * bool(swarm.battery_j) + [SORTIES.name] * (
        swarm.most_sorties > 1
    )
    return list(dict.fromkeys([*DEFAULT_OBJECTIVES, *named, *drain]))


def stress_plan(
    model: Model,
    plan: Plan,
    conditions: Conditions,
    trials: int,
    seed: int = 0,
    progress: Callable[[int], object] = lambda trials_done: None,
) -> StressResult:
    """Fly the plan ``trials`` times. Only each trial's :func:`stressed_metrics` stay in memory.

    ``progress`` gets the number of trials done, and may raise to stop.
    """
    bounded = {*model.scenario.goal.constraints, *model.scenario.selection.limits}
    require_loaded(model.scenario, figures=not bounded.isdisjoint(model.scenario.own.names))
    source, kept = _sampler(model, plan, conditions, seed), stressed_metrics(model)
    chunk, drawn = source.chunk, np.empty((len(kept) + 1, trials))
    totals: dict[str, Any] = {}
    if wrong_ground := conditions.ground != "given":
        chunk = min(chunk, -(-trials // GROUND_DRAWS))
    for draw, first in enumerate(range(0, trials, chunk)):
        if wrong_ground and draw:
            source = _sampler(model, plan, conditions, seed, draw)
        figures, sums = _tally(source, min(chunk, trials - first))
        drawn[:, first : first + chunk] = [figures[name] for name in (*kept, _DELIVERY)]
        totals = {name: totals.get(name, 0) + total for name, total in sums.items()}
        progress(min(first + chunk, trials))
    means, error_free = {name: total / trials for name, total in totals.items()}, source.model.links
    with np.errstate(all="ignore"):
        levels_db = error_free.leakage_db(means["eavesdropper_power"] / means["target_power"])
    # An array that is silent in every trial has no level.
    levels_db[means["target_power"] < 1e-200] = np.nan
    delivery_s = drawn[-1]
    ranked = np.percentile(drawn[:-1], PERCENTILES, axis=1, method="nearest", overwrite_input=True)
    scenario = model.scenario
    names = [link_names(scenario)[link] for link in served_links(scenario, plan)]
    losses = [
        dict(zip(_LOSSES, row, strict=True))
        for row in zip(
            *(means[key].tolist() for key in _LOSSES.values() if key in means), strict=True
        )
    ]

    def by_cluster(clusters: list[int], first_row: int) -> tuple[dict[str, Any], ...]:
        return tuple({"name": names[i]} | losses[first_row + i] for i in clusters if losses)

    return StressResult(
        conditions=conditions,
        trials=trials,
        seed=seed,
        percentiles={
            name: {
                f"p{share}": finite_or_none(value)
                for share, value in zip(PERCENTILES, values, strict=True)
            }
            for name, values in zip(kept, ranked.T, strict=True)
        },
        chances={f"{k}_broken_chance": float(means[k]) for k in _BREAKABLE if k in means},
        delivered_chance=float(np.isfinite(delivery_s).mean()),
        time_95_s=finite_or_none(np.quantile(delivery_s, MOST_DAYS, method="inverted_cdf")),
        links=tuple(
            LinkStress(
                name=name,
                mean_gain_dbi=finite_or_none(to_db(means["gain"][link])),
                power_kept=finite_or_none(means["kept"][link]),
                mean_leakage_db=finite_or_none(levels_db[link]),
                zero_secrecy_chance=float(means["exposed"][link]),
                **(losses[link] if losses else {}),
            )
            for link, name in enumerate(names)
        ),
        broadcasts=by_cluster(broadcasting(scenario, plan), len(names)),
        sharing=by_cluster(scenario.sharing_clusters, -len(scenario.clusters)),
    )
