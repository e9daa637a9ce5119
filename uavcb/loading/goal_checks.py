"""Mistakes in a scenario that only the model can see, as it knows the figures."""

from collections.abc import Iterator, Mapping

from uavcb.errors import Mistake, suggestion
from uavcb.model.metrics import FROM_STRESS, METRICS, metrics_of
from uavcb.model.metrics.base import Metric
from uavcb.model.plan import PLAN_KEYS
from uavcb.model.privacy import privacy_metric
from uavcb.scenario.checks.radio import NEEDS_RAYS
from uavcb.scenario.schema import DEFAULT_OBJECTIVES, MAX_OBJECTIVES, PRIVATE, Limit, Scenario

SHORT_STRATEGIES = {"time": "time_s", "leakage": "leakage_db", "energy": "energy_j"}
BLENDED_STRATEGIES = ("weighted", "grey", "topsis")
_OWN_HINT = " (a figure of your own needs --figure MODULE:NAME)"
_TAKEN = """scenario problem overrides algorithm label seed run plan chosen objectives fronts_so_far
evaluations budget seeds hypervolume igd_plus wall_time_s feasible private violations links
broadcasts timeline front figures trials reference"""
"""Keys that stand beside figures in results, reports and comparisons."""


def model_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    goal, selection = scenario.goal, scenario.selection
    metrics = metrics_of(scenario) | FROM_STRESS
    yield from _own_mistakes(scenario)
    in_goal = list(_objective_mistakes(scenario))
    yield from in_goal
    for key, limits in (
        ("goal.constraints", goal.constraints),
        ("selection.limits", selection.limits),
    ):
        for figure, limit in limits.items():
            if text := limit_mistake(figure, limit, metrics):
                yield Mistake(f"{key}.{figure}", text)
            elif _needs_trials(metrics[figure], scenario):
                yield Mistake(f"{key}.{figure}", NEEDS_RAYS)
    for name in (name for name in goal.reference or () if name not in metrics):
        yield Mistake(f"goal.reference.{name}", f"unknown figure; {suggestion(name, metrics)}")
    if text := strategy_mistake(selection.strategy, metrics):
        yield Mistake("selection.strategy", text)
    elif selection.strategy in METRICS and _needs_trials(METRICS[selection.strategy], scenario):
        yield Mistake("selection.strategy", NEEDS_RAYS)
    if in_goal:
        return
    if len(selection.weights) != len(goal.objectives):
        yield Mistake(
            "selection.weights",
            f"needs a number for each objective, in order: {', '.join(goal.objectives)}",
        )
    elif not any(scenario.objective_weights):
        yield Mistake(
            "selection.weights", "needs a weight above 0 on an objective that this scenario has"
        )
    if scenario.solver.archive < len(scenario.objectives):
        yield Mistake(
            "solver.archive",
            f"must be at least {len(scenario.objectives)}, to hold the best plan on each objective",
        )


def _needs_trials(metric: Metric, scenario: Scenario) -> bool:
    return metric.is_chance and not privacy_metric(scenario).is_chance


def _own_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    taken = {
        *_TAKEN.split(),
        *PLAN_KEYS,
        *METRICS,
        *FROM_STRESS,
        *SHORT_STRATEGIES,
        *BLENDED_STRATEGIES,
    }
    for name in scenario.own.names:
        if name in taken:
            yield Mistake(f"figure {name}", "has a name that is taken; give it another")
        taken.add(name)


def _objective_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    names, metrics = scenario.goal.objectives, metrics_of(scenario)
    if not 1 <= len(names) <= MAX_OBJECTIVES:
        yield Mistake(
            "goal.objectives",
            f'has {len(names)} figures; name 1 to {MAX_OBJECTIVES}, such as ["time_s", "energy_j"]',
        )
        return
    for index, name in enumerate(names):
        key = f"goal.objectives.{index}"
        if name not in metrics:
            yield Mistake(key, f"{name!r} is no figure; {suggestion(name, metrics)}{_OWN_HINT}")
        elif name in names[:index]:
            yield Mistake(key, f"names {name} twice; remove one")
        elif metrics[name].from_stress:
            yield Mistake(key, f"{name} cannot be searched for; bound it in goal.constraints")
        elif names != DEFAULT_OBJECTIVES and (why := metrics[name].null_when(scenario)):
            yield Mistake(key, f"{name} is null, as {why}; name another figure")


def limit_mistake(figure: str, limit: Limit, metrics: Mapping[str, Metric]) -> str | None:
    """What is wrong with a limit on a figure, if anything."""
    if figure not in metrics:
        return f"unknown figure; {suggestion(figure, metrics)}{_OWN_HINT}"
    if limit.min is None and limit.max is None:
        return "needs min or max, such as { max = 300 }"
    if limit.min is not None and limit.max is not None and limit.min > limit.max:
        return f"min ({limit.min:g}) is above max ({limit.max:g}); swap them"
    if metrics[figure].is_chance and not all(0 <= (x or 0) <= 1 for x in (limit.min, limit.max)):
        return "is a chance, from 0 to 1; write 5% as 0.05"
    return None


def strategy_mistake(strategy: str, metrics: Mapping[str, Metric]) -> str | None:
    """What is wrong with a way to choose a plan, if anything."""
    known = [PRIVATE, *SHORT_STRATEGIES, *BLENDED_STRATEGIES, *metrics]
    return None if strategy in known else f"cannot be {strategy!r}; {suggestion(strategy, known)}"
