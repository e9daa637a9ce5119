"""Where a feasible plan is unsafe, or will not do what it says."""

from collections.abc import Iterator

from uavcb.analysis.report import Report
from uavcb.analysis.warnings.checks import model_checks
from uavcb.errors import first_of
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.model.privacy import most_intercept_chance, privacy_bound, privacy_metric
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Scenario

NONE_FOUND = (
    "the search found no private plan, so encrypt the data, or change the swarm's region or radios"
)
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
    if (metric := privacy_metric(scenario)).is_chance:
        most = most_intercept_chance(scenario)
        names = [f"{name} ({p:.0%})" for name, p, _, _ in exposures(report) if (p or 0) > most]
        what = f"an eavesdropper decodes {', '.join(first_of(names, _MOST_NAMED))}"
    else:
        names = [name for name, _, _, secrecy_bps in exposures(report) if secrecy_bps == 0]
        what = f"no secrecy on {', '.join(first_of(names, _MOST_NAMED))}"
    [(side, limit)] = privacy_bound(scenario).items()
    bound = f"{metric.name} = {{ {side} = {limit:g} }}"
    return f"not private: {what}; {advice or f'solve with constraints = {{ {bound} }} in [goal]'}"


def _idle_uavs(scenario: Scenario, plan: Plan) -> Iterator[str]:
    count, sending = scenario.swarm.count, int(plan.uav_weights[plan.order].any(axis=0).sum())
    if 0 < sending <= count / 2:
        yield (
            f"only {sending} of the {count} UAVs ever {'sends' if sending == 1 else 'send'} to a "
            f"station, so fewer may do better; try swarm.use = {sending}"
        )


def wavefront_warnings(model: Model, plan: Plan) -> Iterator[str]:
    """Where a plan made for approximate wavefronts leaks much more under true ones."""
    for check in model_checks(model).wavefronts:
        yield from check(model, plan)


def link_warnings(model: Model, plan: Plan) -> Iterator[str]:
    """Where a plan's links may not do what they say, or need not all its UAVs."""
    for check in model_checks(model).links:
        yield from check(model, plan)
    yield from _idle_uavs(model.scenario, plan)


def plan_warnings(model: Model, plan: Plan, report: Report) -> Iterator[str]:
    """Every warning, for a plan that is to be flown."""
    swarm, clearance_m = model.scenario.swarm, report.figures["clearance_m"]
    if clearance_m is not None and clearance_m < swarm.min_separation_m - TOLERANCE:
        yield (
            f"clearance_m is {clearance_m:.2f} m, under the separation of "
            f"{swarm.min_separation_m:g} m: UAVs pass that near between formations; solve again "
            'with swarm.separation = "path"'
        )
    yield from wavefront_warnings(model, plan)
    yield from link_warnings(model, plan)
