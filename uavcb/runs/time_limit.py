"""Fitting a search, and the scoring of what it finds, into a time limit."""

import time
import warnings

import attrs
import numpy as np

from uavcb.model.evaluator import Evaluator
from uavcb.model.links.base import LinkModel
from uavcb.model.plan import Plans
from uavcb.solver.hover import hover_plan
from uavcb.solver.problem import Problem

# Of a time limit, what is kept back for scoring the front.
_FINAL_SCORING_SHARE = 0.03
_MOST_FINAL_SCORING_SHARE = 0.7
_FINALISTS = 3
_PLAIN_MARGIN = 1.8
"""A large array's full scoring takes up to so much longer than a few trials suggest."""
# Nulling is timed on so many trials, the fewer the larger the swarm.
_ELEMENT_TRIALS = 2048
_TRIALS = (16, 256)


def _seconds(evaluator: Evaluator, nulling: float) -> float:
    plan = hover_plan(evaluator.model)
    if nulling:
        plan = attrs.evolve(plan, nulling=np.full_like(plan.filled("nulling"), nulling))
    began_s = time.perf_counter()
    evaluator(Plans.of(plan))
    return time.perf_counter() - began_s


def _monte_carlo_s(problem: Problem, links: LinkModel, limit_s: float) -> float:
    """About how long one plan takes at all its trials. If nulling would not fit, none nulls."""
    model, scenario = problem.model, problem.scenario
    plain_s = _seconds(Evaluator(model.with_links(links.for_search())), 0)
    plain_s *= _PLAIN_MARGIN * scenario.radio.trials / links.trials
    if not scenario.eavesdroppers or plain_s > limit_s:
        problem.disable_nulling()
        return plain_s
    trials = int(np.clip(_ELEMENT_TRIALS // scenario.swarm.count // 16 * 16, *_TRIALS))
    few = links.with_trials(trials)
    evaluator = Evaluator(model.with_links(few))
    _seconds(evaluator, 1)  # which finds where to null, as a full scoring does only once
    nulling_s = _seconds(evaluator, 0.99) * scenario.radio.trials / few.trials
    if nulling_s <= _MOST_FINAL_SCORING_SHARE * limit_s:
        return max(nulling_s, plain_s)
    problem.disable_nulling()
    warnings.warn(
        f"{scenario.name} is solved without nulling, as scoring one plan with it takes about "
        f"{nulling_s:.0f} s; raise the time limit, or lower radio.trials",
        stacklevel=2,
    )
    return plain_s


def fit_into(problem: Problem, limit_s: float) -> None:
    """Bring the search's deadline forward by a guess at the scoring of its first few plans."""
    if (links := problem.model.links).trials:
        needed_s = _monte_carlo_s(problem, links, limit_s)
        if needed_s > limit_s:
            warnings.warn(
                f"{problem.scenario.name} may overrun its time limit, as scoring one plan can take "
                f"{needed_s:.0f} s, and none will null; lower radio.trials",
                stacklevel=2,
            )
    else:
        needed_s = _FINALISTS * _seconds(problem.evaluator, 0)
    final_s = _FINAL_SCORING_SHARE * limit_s + needed_s
    problem.deadline_s -= min(final_s, _MOST_FINAL_SCORING_SHARE * limit_s)
