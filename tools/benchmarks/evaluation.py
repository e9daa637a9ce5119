"""The evaluator against one sine and square root a pair, and EMSSA against its evaluations."""

from functools import partial

import numpy as np

import uavcb
from tools.benchmarks.measure import (
    PAPER,
    Measure,
    best_seconds,
    overhead,
    scenario,
    solving_megabytes,
)


def population(case):
    problem = uavcb.Problem(case, np.random.default_rng(0))
    x = np.random.default_rng(0).random((problem.population, problem.n_variables))
    return problem.evaluator, problem.decode(x)


def against_sines(name, most):
    evaluator, plans = population(scenario(name))
    first, second = np.triu_indices(evaluator.scenario.swarm.count, 1)
    gaps_m = plans.positions_m[:, :, first] - plans.positions_m[:, :, second]
    x = (gaps_m**2).sum(axis=-1).ravel()
    sines_s, search_s, full_s = best_seconds(
        lambda: np.sin(np.sqrt(x)),
        lambda: evaluator(plans),
        lambda: evaluator(plans, whole=True),
        rounds=300,
    )
    detail = f"{search_s * 1e3:.2f} ms for {len(plans)} plans"
    yield Measure(f"{name}: evaluation / sin(sqrt) a pair", search_s / sines_s, most, detail=detail)
    yield Measure(f"{name}: the same with clearance_m, which search skips", full_s / sines_s)


def measures():
    yield from against_sines("paper-small-los", 4)
    yield from against_sines("paper-large-los", 2.5)
    for name in PAPER:
        wall_s, scoring_s, result = overhead(scenario(name), "emssa")
        detail = f"{wall_s:.1f} s; fastest plan {result.figures['time_s'][0]:.1f} s"
        yield Measure(f"{name}: EMSSA run / its evaluations", wall_s / scoring_s, 2, detail=detail)
    counts = (80, 320)
    cases = [population(scenario("paper-large-los", {"swarm.scatter.count": n})) for n in counts]
    few_s, many_s = best_seconds(*(partial(*case) for case in cases), rounds=7)
    growth = many_s / few_s / (320 * 319 / (80 * 79))
    yield Measure("80 to 320 UAVs: growth of time / growth of pairs", growth, 1)
    for name in ("paper-large-los", "field"):
        peak_mb = solving_megabytes(name, 320, algorithm="emssa", evaluations=150)
        yield Measure(f"{name} with 320 UAVs: EMSSA's peak memory, MB", peak_mb, 1000)
