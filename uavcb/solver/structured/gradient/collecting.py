"""Where a swarm that starts from pads may collect the data."""

import attrs
import numpy as np

from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import Plans
from uavcb.numerics.arrays import Floats
from uavcb.solver.hover import hover_plan
from uavcb.solver.problem import Problem
from uavcb.solver.stops import assign_slots, nearest_collect_m
from uavcb.solver.structured.gradient import shapes
from uavcb.solver.structured.gradient.initial_tours import inscribed_box_m, narrow_line
from uavcb.solver.structured.shared.moves import turned
from uavcb.solver.structured.shared.objectives import SubproblemObjectives

_SHARE = 0.05
"""Of the budget."""
_ROUNDS = 8
_MOST_TRIALS = 24
# Of the shifts that are tried, in sides of the region.
_FIRST_SPREAD = 0.5
_LAST_SPREAD = 0.01
_SPACINGS = (1.05, 1.45)
"""In separations. Paths into the looser lattice always stay apart; into the tighter, often."""
_WORTHWHILE_STEPS = 10
"""Another formation is designed for if it is this much better on an objective."""


def collecting_formations(
    problem: Problem, criteria: SubproblemObjectives, rng: np.random.Generator
) -> list[Floats]:
    """The fastest formation to collect and deliver from, and those that suit other aims."""
    model, over_m = problem.model, problem.scenario.swarm.over_pads_m
    region, nearest_m = model.airspace.bounds, nearest_collect_m(model)
    layouts = {"compact": (np.ones(3), region.size_m, 0.0)}
    if line := narrow_line(problem.scenario, criteria, nearest_m):
        layouts["narrow"] = (line[0], inscribed_box_m(region), line[1])
    starts = [("pads", nearest_m)]
    for name, (stretch, room_m, turn_rad) in layouts.items() if len(over_m) > 1 else ():
        for spacing in _SPACINGS:
            spacing_m = spacing * model.search_airspace.separation_m
            if (shape_m := shapes.block(len(over_m), spacing_m, stretch, room_m)) is not None:
                shape_m = turned(shape_m, turn_rad) + nearest_m.mean(axis=0)
                starts.append((name, shape_m[assign_slots(over_m, shape_m)]))
    count = min(int(_SHARE * problem.budget / (_ROUNDS * len(starts))), _MOST_TRIALS)
    if count < 2:
        return [nearest_m]
    found = [_shifted(problem, start_m, count, rng) for _, start_m in starts]
    formations_m, violation, costs = map(np.concatenate, zip(*found, strict=True))

    def best(column: int, among: Floats | float = 0.0) -> int:
        return int(np.lexsort([costs[:, column], violation + among])[0])

    picks = [best(0)]
    narrow = np.repeat([0 if name == "narrow" else np.inf for name, _ in starts], _ROUNDS * count)
    if not (violation + narrow).min():
        picks.append(best(0, narrow))
    for column, metric in enumerate(model.goal.objectives, start=1):
        reached = costs[picks, column].min()
        gain = reached - costs[best(column), column]
        # A formation's link figures are known only after descent.
        if not metric.reduction and gain > _WORTHWHILE_STEPS * metric.step(reached):
            picks.append(best(column))
    return [formations_m[row] for row in dict.fromkeys(picks)]


def _shifted(
    problem: Problem, start_m: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Every shift tried in a search for the fastest place to hover in this formation.

    Returns the formations, what rules they break, and their time followed by their objectives.
    """
    model, region = problem.model, problem.model.airspace.bounds
    rules = [constraint for constraint in model.constraints if not constraint.bounds]
    low_m, high_m = model.airspace.shift_limits_m(start_m)
    heights_m = np.array([region.z[0], *model.links.useful_heights_m]) - start_m[:, 2].min()
    hovering = Plans.of(*[hover_plan(model, start_m)] * count)
    best_m, parts = np.zeros(3), []
    for spread in np.geomspace(_FIRST_SPREAD, _LAST_SPREAD, _ROUNDS):
        shifts_m = best_m + spread * region.size_m * rng.normal(size=(count, 3)) * (
            rng.random((count, 3)) < 0.5
        )
        shifts_m[1::3, 2] = rng.choice(heights_m, len(shifts_m[1::3]))
        shifts_m[0] = best_m
        shifts_m = shifts_m.clip(low_m, np.maximum(high_m, low_m))
        at_m = model.airspace.clip(start_m + shifts_m[:, None])
        stations_m = np.broadcast_to(at_m[:, None], hovering.positions_m.shape)
        problem.spend(count)
        inputs = problem.margin_evaluator.simulate(
            attrs.evolve(hovering, collect_m=at_m, positions_m=stations_m)
        )
        objectives = problem.margin_evaluator.score(inputs).objectives
        violation, time_s = model.violations(inputs, rules)[1], TIME_S(inputs)
        parts.append((at_m, violation, np.column_stack([time_s, objectives])))
        best_m = shifts_m[np.lexsort([time_s, violation])[0]]
    formations_m, violation, costs = map(np.concatenate, zip(*parts, strict=True))
    return formations_m, violation, costs
