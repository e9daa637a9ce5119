"""What a plan comes to, in plain sentences, and what would stop anyone signing it off."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from uavcb.analysis.baselines.strategies import Outcome, fastest_baselines
from uavcb.analysis.report import Report
from uavcb.analysis.stress.monte_carlo import StressResult
from uavcb.analysis.warnings.plan import exposures, plan_warnings
from uavcb.analysis.warnings.scenario import scenario_warnings
from uavcb.errors import printable
from uavcb.labels import counted
from uavcb.model.bound.mission import time_bound_s
from uavcb.model.metrics.exposure import INTERCEPT_CHANCE, WORST_SECRECY_BPS
from uavcb.model.mission_model import Model
from uavcb.model.privacy import is_private, most_intercept_chance, privacy_metric
from uavcb.model.user_functions import is_unloaded
from uavcb.present.quantities import Values, duration, lacks_secrecy, percent
from uavcb.present.stress_tables import rule_name
from uavcb.present.tables import stale_notice
from uavcb.results.result import Result
from uavcb.scenario.schema import Scenario
from uavcb.solver.selection import choose

# A rival does as well within this factor of the time, and this much of the chance.
AS_FAST = 1.05
AS_QUIET = 0.01
# A sign-off stops at a worst spot of this chance, and at a mission that holds less often.
OPEN_SPOT = 0.1
RELIABLE = 0.9
_LOOSE_GAP = 0.1
_RIVALS = {"relay": "One relay UAV", "ferry": "A ferry that carries the data"}
_HAZARDS = {
    "separation": "two UAVs come nearer than the separation",
    "battery": "a UAV passes its battery's reserve",
    "no-fly": "a UAV enters a no-fly area",
    "band": "a UAV leaves the band of swarm.region.z",
    "link": "a link misses even its slowest rate, so the job is not delivered",
}
PAPER_MODEL = (
    "This plan was made in the paper's model, which has no antennas, ground or hovering. So there "
    "is no chance of being overheard, maps show mean SNR, and the nulls will not be real."
)


@lru_cache(maxsize=8)
def rivals(model: Model) -> list[Outcome]:
    return [] if is_unloaded(model.scenario.own.path_loss) else fastest_baselines(model)


def battery_share(scenario: Scenario, peak_j: float | None) -> float | None:
    """Of the energy above the reserve."""
    battery_j = scenario.swarm.battery_j
    return peak_j / battery_j if battery_j and peak_j is not None else None


def _delivery(scenario: Scenario, figures: Values) -> Iterator[str]:
    swarm, visits = scenario.swarm, scenario.base_stations.visits
    to = "one station" if visits == 1 else f"each of {visits} stations"
    sorties = int(figures.get("sorties") or 1)
    since = f" from the first of {sorties} take-offs" if sorties > 1 else " from take-off"
    yield (
        f"{counted(swarm.count, 'UAV')} deliver{'s' if swarm.count == 1 else ''} "
        f"{scenario.data_bits / 8e6:,.4g} MB to {to} in {duration(figures['time_s'] or 0)}"
        f"{since if swarm.pads else ''}."
    )
    peak_j = figures.get("peak_uav_energy_j") or 0
    who = "It" if swarm.count == 1 else "The busiest"
    until = " in each sortie" if sorties > 1 else " until it lands"
    spends = f"{who} spends {peak_j / 3600:,.3g} Wh{until if swarm.pads else ''}"
    if (share := battery_share(scenario, peak_j)) is None:
        yield f"{spends}; the scenario gives no battery."
    else:
        usable = " above the reserve" if swarm.battery_wh and swarm.reserve else ""
        yield f"{spends}, which is {percent(share)} of its battery{usable}."


def _overheard(scenario: Scenario, figures: Values) -> str:
    chance, spot = figures.get("intercept_chance"), figures.get("worst_spot_chance")
    if not scenario.eavesdroppers:
        return "The scenario names no eavesdropper, so the plan does nothing to avoid one."
    if chance is None:
        level_db = figures.get("worst_leakage_db") or 0
        level = f"{abs(level_db):.1f} dB {'weaker' if level_db < 0 else 'stronger'}"
        exposed = ", and a link has no secrecy" * lacks_secrecy(figures)
        return (
            f"The leakiest beam is {level} toward an eavesdropper than toward its target{exposed}."
        )
    trials = f"{scenario.radio.trials:,} trials"
    often = f"in {percent(chance)} of {trials}" if chance else f"in none of {trials}"
    there = "" if spot is None else f"; one who picks the worst spot there, in {percent(spot)}"
    return f"An eavesdropper somewhere in its zone decodes the most exposed link {often}{there}."


def _privacy(scenario: Scenario, figures: Values) -> Iterator[str]:
    if INTERCEPT_CHANCE.null_when(scenario):
        return
    most = percent(most_intercept_chance(scenario))
    if not is_private(figures, scenario):
        yield f"The plan is not private: it is overheard in over {most} of trials."
    elif lacks_secrecy(figures):
        yield (
            f"The plan is private: it is overheard in at most {most} of trials. That is by a "
            "receiver like yours; a perfect one needs less signal, and only secret coding or "
            "encryption stops it."
        )
    else:
        yield f"The plan is private: it is overheard in at most {most} of trials."


def _pilots(scenario: Scenario) -> Iterator[str]:
    if scenario.radio.sync and scenario.eavesdroppers:
        yield (
            "The pilots that keep each array in phase go out at full power and with no beam, so an "
            "eavesdropper may hear them far louder than the data. They carry none of it, but help "
            "a listener to find a lobe."
        )


def _bound(model: Model, time_s: float) -> Iterator[str]:
    if bound_s := time_bound_s(model):
        gap = time_s / bound_s - 1
        near = "as fast as that, to 0.1%" if gap < 1e-3 else f"{percent(gap)} slower"
        loose = (
            " The bound is generous, so a faster plan need not exist." if gap > _LOOSE_GAP else ""
        )
        least = f"No plan for this swarm can take less than {duration(bound_s)}"
        yield f"{least}, and this one is {near}.{loose}"


def _drawback(scenario: Scenario, figures: Values, rival: Outcome) -> str:
    """Why a rival that is as fast does not do as well; empty if it does."""
    if (battery_share(scenario, rival.peak_uav_energy_j) or 0) > 1:
        return "it would run out of battery"
    theirs = {name: getattr(rival, name) for name in ("intercept_chance", "worst_spot_chance")}
    for name, chance in theirs.items():
        bound = scenario.goal.constraints.get(name)
        counts = bound or (name == "intercept_chance" and scenario.radio.coding != "secret")
        allowed = bound.max if bound and bound.max is not None else figures.get(name)
        if counts and chance and chance > (allowed or 0) + (0 if bound else AS_QUIET):
            where = " at the worst spot" if name == "worst_spot_chance" else ""
            return f"it is overheard{where} in {percent(chance)} of trials"
    exposed = (
        scenario.eavesdroppers
        and privacy_metric(scenario) is WORST_SECRECY_BPS
        and not rival.worst_secrecy_bps
    )
    return "one of its hops has no secrecy" if exposed and not lacks_secrecy(figures) else ""


def _against(scenario: Scenario, figures: Values, rival: Outcome) -> str:
    name, time_s = _RIVALS[rival.mission], figures["time_s"] or 0
    if rival.time_s is None:
        return f"{name} cannot deliver at all."
    drawback, takes = _drawback(scenario, figures, rival), duration(rival.time_s)
    if rival.sorties > 1:
        takes += f" in {rival.sorties:.0f} sorties"
    if rival.time_s > AS_FAST * time_s:
        also = f", and {drawback}" if drawback else ""
        return f"{name} takes {takes}, {rival.time_s / time_s:,.1f} times as long{also}."
    if drawback:
        return f"{name} takes {takes}, but {drawback}."
    return f"{name} does as well, in {takes}, so beamforming is not needed here."


def verdict(result: Result, figures: Values) -> list[str]:
    """Of one plan of the result: time, battery, eavesdroppers, the bound, and simpler missions."""
    scenario, model = result.scenario, result.model
    simpler = [own for own in rivals(model) if own.mission == "ferry" or scenario.swarm.count > 1]
    return [
        *([] if result.header.feasible else ["This plan is infeasible, and must not be flown."]),
        *_delivery(scenario, figures),
        _overheard(scenario, figures),
        *_privacy(scenario, figures),
        *_pilots(scenario),
        *_bound(model, figures["time_s"] or 0),
        *(["With one UAV, this is a plain relay."] if scenario.swarm.count == 1 else []),
        *(_against(scenario, figures, rival) for rival in simpler),
        *([PAPER_MODEL] if not model.links.fit_to_fly else []),
    ]


def _under_stress(stressed: StressResult) -> Iterator[str]:
    chances = {rule_name(key): chance for key, chance in stressed.chances.items()}
    for rule, words in _HAZARDS.items():
        if chance := chances.get(rule):
            yield f"under the scenario's own errors, in {percent(chance)} of missions {words}"
    if stressed.holds_chance is not None and stressed.holds_chance < RELIABLE:
        yield (
            f"the whole mission holds in only {percent(stressed.holds_chance)} of trials: some "
            f"link loses its rate in {percent(chances['rate'])}, and its secrecy in "
            f"{percent(chances['secrecy'])}; raise radio.margin_db or confidence, and solve again"
        )


def blockers(
    result: Result, row: int, report: Report, stressed: Sequence[StressResult] = ()
) -> list[str]:
    """What stands in the way of flying one plan. ``stressed`` has the scenario's errors."""
    scenario, model = result.scenario, result.model
    alone = {name: values[row : row + 1] for name, values in result.figures.items()}
    open_to = [
        f"{name} ({percent(chance)})"
        for name, _, chance, _ in exposures(report)
        if chance is not None
        and chance >= OPEN_SPOT
        and "worst_spot_chance" not in scenario.goal.constraints
    ]
    doubts = {
        'the paper\'s model is not fit to fly; set radio.model = "rays"': (
            not model.links.fit_to_fly
        ),
        "there are no flight limits, so no real aircraft can follow; set swarm.autopilot": (
            not model.flight.limited
        ),
        "take-off and landing are not planned; give [swarm.pads]": not scenario.swarm.pads,
        "the battery is not checked; give swarm.battery_wh": not scenario.swarm.battery_j,
        f"someone who picks a spot in a zone often decodes {', '.join(open_to)}; bound "
        "worst_spot_chance in [goal], or encrypt": open_to,
        f"the search {result.header.remark}, so better plans may exist; raise the limit": (
            result.info.timed_out
        ),
    }
    lines = [
        *filter(None, [stale_notice(result, row, report)]),
        *(f"the plan breaks {violation}" for violation in report.violations),
        *(f"a limit is not met: {unmet}" for unmet in choose(alone, scenario).unmet),
        *(line for each in stressed for line in _under_stress(each)),
        *(line for line, holds in doubts.items() if holds),
        *filter(None, [result.privacy_warning(report)]),
        *plan_warnings(model, result.plan(row), report),
        *map(str, scenario_warnings(model)),
    ]
    return list(map(printable, lines))
