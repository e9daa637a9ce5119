"""Where a feasible plan is unsafe, or will not do what it says."""

from collections.abc import Iterator

from uavcb.analysis.report import Report
from uavcb.errors import first_of
from uavcb.model.evaluator import Evaluator
from uavcb.model.links.arrays import link_array, link_names, served_links
from uavcb.model.metrics.exposure import LEAKAGE_DB, WORST_LEAKAGE_DB
from uavcb.model.plan import Plan, Plans
from uavcb.model.privacy import most_intercept_chance
from uavcb.model.seams import Model
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Scenario

WAVEFRONT_LOSS_DB = 3.0
NONE_FOUND = (
    "the search found no private plan, so encrypt the data, or change the swarm's region or radios"
)
_JUST_PAST_M = 1.0
_MOST_NAMED = 4


def exposures(report: Report) -> Iterator[tuple[str, float | None, float | None, float | None]]:
    """All that is sent: its name, two chances of being overheard, and its secrecy rate."""
    for link in (*report.links, *report.broadcasts):
        name = f"{link.name}'s broadcast" if link.kind == "broadcast" else link.name
        secrecy_bps = link.secrecy_rate_bps if link.rate_bps else None
        yield name, link.intercept_chance, link.worst_spot_chance, secrecy_bps
    for link in report.links:
        chances = link.sharing_intercept_chance, link.sharing_worst_spot_chance
        yield f"{link.name}'s sharing", *chances, link.sharing_secrecy_rate_bps


def privacy_warning(scenario: Scenario, report: Report, advice: str | None = None) -> str | None:
    """A line that names what keeps a feasible plan from being private, and the way to one."""
    if report.private is not False or not report.feasible:
        return None
    if scenario.rays:
        most = most_intercept_chance(scenario)
        names = [f"{name} ({p:.0%})" for name, p, _, _ in exposures(report) if (p or 0) > most]
        what = f"an eavesdropper decodes {', '.join(first_of(names, _MOST_NAMED))}"
        bound = f"intercept_chance = {{ max = {most:g} }}"
    else:
        names = [name for name, _, _, secrecy_bps in exposures(report) if secrecy_bps == 0]
        what = f"no secrecy on {', '.join(first_of(names, _MOST_NAMED))}"
        bound = "worst_secrecy_bps = { min = 1 }"
    return f"not private: {what}; {advice or f'solve with constraints = {{ {bound} }} in [goal]'}"


def wavefront_warning(model: Model, plan: Plan) -> str | None:
    """A line if a plan made for plane wavefronts leaks much more under true ones."""
    scenario = model.scenario
    if scenario.radio.wavefront != "plane" or scenario.rays or not scenario.eavesdroppers:
        return None
    planned, true = (Evaluator(each).work_out(Plans.of(plan)) for each in (model, model.spherical))
    planned_db, true_db = LEAKAGE_DB(planned)[0], LEAKAGE_DB(true)[0]
    each_db = (true_db - planned_db) / len(link_names(scenario))
    if each_db <= WAVEFRONT_LOSS_DB:
        return None
    return (
        f"Under true (spherical) wavefronts this plan leaks {true_db:.1f} dB, "
        f"{each_db:.1f} dB a link more, and its worst link {WORST_LEAKAGE_DB(true)[0]:.1f} dB; "
        'solve with radio.wavefront = "spherical" for a plan to fly.'
    )


def _on_a_step(model: Model, plan: Plan) -> Iterator[str]:
    """The ray model draws each array's height, so only the paper's can rest on a step."""
    scenario, floor_m = model.scenario, model.airspace.region.z[0]
    arrays = [link_array(scenario, plan, link) for link in served_links(scenario, plan)]
    heights_m = [(a.height_m if a.aloft else a.target_m[2])[0] for a in arrays if a.weights.any()]
    for step_m, past_m in model.links.sight_steps_m.items():
        sits = any(-TOLERANCE <= height_m - past_m < _JUST_PAST_M for height_m in heights_m)
        if sits and floor_m < past_m - TOLERANCE and not scenario.rays:
            yield (
                f"the plan hovers just past {step_m:g} m, where the "
                f"{scenario.channel.environment} chance of line of sight jumps, and a real swarm "
                'would drift below; raise the floor of swarm.region, or set radio.model = "rays"'
            )


def _mute(scenario: Scenario, plan: Plan) -> Iterator[str]:
    count, sending = scenario.swarm.count, int(plan.uav_weights[plan.order].any(axis=0).sum())
    if 0 < sending <= count / 2:
        yield (
            f"only {sending} of the {count} UAVs ever send{'s' * (sending == 1)} to a station, so "
            f"fewer may do better; try swarm.use = {sending}"
        )


def link_warnings(model: Model, plan: Plan) -> Iterator[str]:
    """Where a plan's links may not do what they say, or need not all its UAVs."""
    yield from _on_a_step(model, plan)
    yield from _mute(model.scenario, plan)


def plan_warnings(model: Model, plan: Plan, report: Report) -> Iterator[str]:
    """Every warning, for a plan that is to be flown."""
    swarm, clearance_m = model.scenario.swarm, report.figures["clearance_m"]
    if clearance_m is not None and clearance_m < swarm.min_separation_m - TOLERANCE:
        yield (
            f"clearance_m is {clearance_m:.2f} m, under the separation of "
            f"{swarm.min_separation_m:g} m: UAVs pass that near between formations; solve again "
            'with swarm.separation = "path"'
        )
    if caution := wavefront_warning(model, plan):
        yield caution
    yield from link_warnings(model, plan)
